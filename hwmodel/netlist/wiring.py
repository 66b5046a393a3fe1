"""What the operations on signals share: operands, alignment, recording, and joining arrays."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, Format
from hwmodel.fixed.raw import as_integers, compact, extremes
from hwmodel.netlist import ops
from hwmodel.netlist.graph import require_room

if TYPE_CHECKING:
    from hwmodel.netlist.signal import Signal


def operands(*values: object) -> list[Signal]:
    """Return the values as signals of one datapath. Integers become unnamed constants."""
    from hwmodel.netlist.signal import Signal

    first = next((value for value in values if isinstance(value, Signal)), None)
    if first is None:
        raise HwmodelError("at least one operand must be a signal; use NumPy for plain numbers")
    signals = [value if isinstance(value, Signal) else _literal(first, value) for value in values]
    for signal in signals:
        first.builder._require_own(signal)
    return signals


def _literal(like: Signal, value: object) -> Signal:
    try:
        raw = compact(as_integers(value))
    except HwmodelError:
        if isinstance(value, list | tuple) and any(isinstance(item, type(like)) for item in value):
            raise HwmodelError("a list of signals is not a signal; join them with hw.stack") from None
        shown = repr(value) if np.isscalar(value) else "values"
        detail = shown if np.isscalar(value) else "of other numbers"
        raise HwmodelError(
            f"an operand must be a signal or an integer, not {type(value).__name__} {detail}; "
            f'give a real number its precision with d.constant("name", {shown}, frac=...)'
        ) from None
    ids = like.builder._netlist.graph.add(ops.Const(raw.reshape(-1)), raw.size)
    return like._like(ids.reshape(raw.shape), Format.holding(raw.min(), raw.max()), True)


def record(op: ops.Op, signals: Sequence[Signal], format: Format | int, exact: bool | None = None) -> Signal:
    """Record `op` over the broadcast signals. An int for `format` is the fraction bits; the rest is derived."""
    shape = common_shape(signals)
    graph = signals[0].builder._netlist.graph
    operand_ids = [signal._ids if signal.shape == shape else np.broadcast_to(signal._ids, shape) for signal in signals]
    ids = graph.add(op, math.prod(shape), *operand_ids)
    if not isinstance(format, Format):
        low, high = graph.nodes[-1].bounds
        format = Format.holding(extremes(low)[0], extremes(high)[1], format)
    exact = all(signal._exact for signal in signals) if exact is None else exact
    return signals[0]._like(ids.reshape(shape), format, exact)


def range_of(signal: Signal) -> tuple[int, int]:
    """Return bounds on the raw integers of all the signal's wires, for any input."""
    graph = signal.builder._netlist.graph
    low, high = graph.bounds(graph.wires(signal._ids))
    return int(low.min()), int(high.max())


def common_shape(signals: Sequence[Signal]) -> tuple[int, ...]:
    """Return the shape that the signals broadcast to."""
    try:
        distinct = {signal.shape for signal in signals}
        shape = np.broadcast_shapes(*distinct) if len(distinct) > 1 else distinct.pop()
    except ValueError:
        shapes = " and ".join(str(signal.shape) for signal in signals)
        raise HwmodelError(f"the shapes {shapes} do not broadcast; slice or reshape the signals") from None
    require_room(math.prod(shape))
    return shape


def aligned(*values: object) -> list[Signal]:
    """Return the operands with one binary point, the finest among them."""
    signals = operands(*values)
    frac = max(signal.format.frac for signal in signals)
    return [
        signal if signal.format.frac == frac else record(ops.Shift(frac - signal.format.frac), [signal], frac)
        for signal in signals
    ]


def rewired(arrange: Callable[[list[Array]], Array], values: Iterable[object]) -> Signal:
    """Return a signal made of the wires of several, in a format that holds them all."""
    signals = aligned(*values)
    low = min(signal.format.min for signal in signals)
    high = max(signal.format.max for signal in signals)
    return signals[0]._like(
        arrange([signal._ids for signal in signals]),
        Format.holding(low, high, signals[0].format.frac),
        all(signal._exact for signal in signals),
    )


def stack(signals: Iterable[object], axis: int = 0) -> Signal:
    """Join signals along a new axis, as `numpy.stack` does. The result's format holds them all.

    Args:
        signals: Signals or integers that broadcast to one shape. At least one must be a signal.
        axis: The position of the new axis in the result.
    """
    return rewired(lambda ids: np.stack(np.broadcast_arrays(*ids), axis), signals)


def concatenate(signals: Iterable[object], axis: int = 0) -> Signal:
    """Join signals along an existing axis, as `numpy.concatenate` does. The result's format holds them all.

    Args:
        signals: Signals or arrays of integers, whose shapes differ only along `axis`. At least one must be a signal.
        axis: The axis to join along.
    """
    return rewired(lambda ids: np.concatenate(ids, axis), signals)
