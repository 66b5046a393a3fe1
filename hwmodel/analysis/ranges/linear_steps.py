"""One step's affine forms, read as a linear system whose states are the registers."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hwmodel.analysis.ranges.affine import Forms
from hwmodel.analysis.ranges.feedback import Affine, Response, bounds_for_all_time
from hwmodel.fixed import Array
from hwmodel.netlist.record import Register

_MOST_ENTRIES = 1 << 23


class LinearPart(NamedTuple):
    """What the impulse response proved.

    Attributes:
        response: For the wires of the signals, one after another.
        rows: The place of each signal's wires in the response.
        input_symbols: For each input port, the symbol of each of its wires, or -1 for one that cannot vary.
    """

    response: Response
    rows: dict[str, slice]
    input_symbols: dict[str, Array]


def linear_part(
    signals: Mapping[str, Forms], inputs: Mapping[str, Forms], registers: Mapping[str, Register], is_exact: bool = False
) -> LinearPart | None:
    """Return bounds on the signals for all time, or None unless the system is shown to be stable.

    Args:
        signals: The forms of the signals to bound. Each register's next value is among them.
        inputs: The forms of the input ports and of the registers' present values, with a symbol for each wire.
        registers: Their delays and reset values.
        is_exact: Floating point has lost nothing in the forms, whatever their slack says.
    """
    forms = list(signals.values())
    ends = np.cumsum([0, *(len(form.centre) for form in forms)]).tolist()
    rows = {name: slice(start, end) for name, start, end in zip(signals, ends, ends[1:], strict=False)}
    symbols = np.unique(np.concatenate([form.symbols for form in (*forms, *inputs.values())]))
    if ends[-1] * len(symbols) > _MOST_ENTRIES:
        return None
    weights = np.concatenate([_dense(form, symbols) for form in forms])
    centre, slack = (np.concatenate([getattr(form, part) for form in forms]) for part in ("centre", "slack"))

    # A state's symbol stands for (value - centre) / radius. Put the value itself in its place.
    presents = [inputs[name] for name in registers]
    columns = symbols.searchsorted(np.concatenate([form.symbols for form in presents]))
    radii, centres = (np.concatenate([getattr(form, part) for form in presents]) for part in ("radius", "centre"))
    states = weights[:, columns] / np.where(radii > 0, radii, np.inf)
    weights[:, columns] = 0
    slack = slack + 2.0**-48 * (np.abs(centre) + np.abs(states) @ (np.abs(centres) + radii) * len(columns))
    if is_exact:
        slack = np.zeros_like(slack)
    used = np.flatnonzero(weights.any(axis=0))
    watched = Affine(centre - states @ centres, states, weights[:, used], slack)

    register_rows = np.concatenate([np.arange(rows[name].start, rows[name].stop) for name in registers])
    delays = np.concatenate([np.full(each.reset.size, each.delay) for each in registers.values()])
    resets = np.concatenate([each.reset.astype(float) for each in registers.values()])
    response = bounds_for_all_time(
        Affine(*(part[register_rows] for part in watched)), delays, resets, watched, is_exact
    )
    if response is None or not np.isfinite([response.low, response.high]).all():
        return None
    numbers = dict(zip(symbols[used].tolist(), range(len(used)), strict=True))
    input_symbols = {
        name: np.array([numbers.get(symbol, -1) for symbol in form.symbols.tolist()])
        for name, form in inputs.items()
        if name not in registers
    }
    return LinearPart(response, rows, input_symbols)


def _dense(forms: Forms, symbols: Array) -> Array:
    """Return the weights of the forms, with a column for each of the sorted `symbols`."""
    weights = np.zeros((len(forms.centre), len(symbols)))
    for row, (begin, end) in enumerate(zip(forms.begin.tolist(), forms.end.tolist(), strict=True)):
        columns = symbols.searchsorted(forms.symbols[begin:end])
        np.add.at(weights[row], columns, forms.weights[begin:end] * forms.factor[row])
    return weights
