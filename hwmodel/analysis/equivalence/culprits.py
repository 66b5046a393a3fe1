"""Where two netlists that differ first part."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hwmodel.analysis.equivalence.miter import Miter
from hwmodel.analysis.equivalence.netlist_forms import WireFacts
from hwmodel.analysis.equivalence.samples import Partners, Samples
from hwmodel.fixed import Array, Format
from hwmodel.netlist.record import Named, Netlist

_LEAST_AGREEMENT = 0.3  # Of the vectors in which a wire is not at its most common value.
_MOST_VECTORS = 256
_MOST_COMPARED = 400


class Culprit(NamedTuple):
    """A `signal` of the second netlist that has no partner in the first, and one there that it is often `like`.

    The `earlier` signals on the way to the same output have no partner either. They resemble nothing in the first
    netlist, so they may be wrong or only computed in another way.
    """

    signal: Named
    like: Named | None
    earlier: Sequence[Named] = ()


def named_wires(netlist: Netlist) -> dict[int, Named]:
    """Return the first signal that each named wire belongs to, constants apart."""
    signals = reversed(netlist.signals.values())
    return {wire: signal for signal in signals if signal.kind != "constant" for wire in signal.wires.ids.tolist()}


def first_without_partner(miter: Miter, example: Array, rows: Array) -> Culprit:
    """Return the first signal that has no partner, between the last that have one and an output that differs."""
    rows = np.concatenate([example[None], miter.telling(rows)[:_MOST_VECTORS]])
    first, second = WireFacts(miter.first, miter.first_places), WireFacts(miter.second, miter.second_places)
    own, others = Samples(second, rows), Samples(first, rows)
    partners = Partners(others, list(range(miter.first.graph.size)))
    output = miter.outputs[int(np.not_equal(*miter.results(example[None]))[0].argmax())]

    def readings(wire: int) -> list[Array]:
        values = own.values[wire]
        width = Format.holding(values.min(), values.max()).width
        half = 1 << width - 1
        return [values, (values + half) % (2 * half) - half, values % (2 * half)]

    def has_partner(wire: int) -> bool:
        values = own.values[wire]
        return bool(own.is_known[wire]) and (
            (values == values[0]).all() or any(any(partners.of(each)) for each in readings(wire))
        )

    lost, waiting = {output.second}, [output.second]
    while waiting:
        sources = [source for source in second.sources[waiting.pop()] if source not in lost and not has_partner(source)]
        lost.update(sources)
        waiting += sources
    names, first_names = named_wires(miter.second), named_wires(miter.first)
    suspects = [wire for wire in sorted(lost) if wire in names]
    candidates = np.array(
        [wire for wire in first.cone([output.first]) if wire in first_names and first.low[wire] < first.high[wire]], int
    )
    for wire in suspects[:_MOST_COMPARED] if len(candidates) else ():
        for values in readings(wire):
            distinct, counts = np.unique(values, return_counts=True)
            is_telling = values != distinct[counts.argmax()]
            if len(distinct) > 2:
                agreement = (others.values[candidates][:, is_telling] == values[is_telling]).mean(axis=1)
                like = int(candidates[agreement.argmax()])
                if agreement.max() >= _LEAST_AGREEMENT and others.values[like, 0] != values[0]:
                    earlier = {names[other].name: names[other] for other in suspects[: suspects.index(wire)]}
                    earlier.pop(names[wire].name, None)
                    return Culprit(names[wire], first_names[like], list(earlier.values()))
    return Culprit(names[suspects[0]], None)
