"""Zero-run coding: each run of zeros becomes 0 and its length. A transaction is one list of levels."""

from typing import Annotated

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, Format
from hwmodel.model import Port
from hwmodel.model.ragged import Ragged
from hwmodel.model.sequential import Draw, Loop, Values, coder, stream

Bits = Annotated[int, range(2, 25), "bits of a level, and of a symbol"]


def _coded(levels: Ragged, longest: int) -> Ragged:
    from hwmodel.catalog.image.loops import to_runs

    return Ragged(*to_runs(np.require(levels.values, np.int32, ["C", "W"]), levels.starts, longest))


def _decoded(symbols: Ragged, count: Array) -> dict[str, Ragged]:
    from hwmodel.catalog.image.loops import from_runs

    values = np.require(symbols.values, np.int32, ["C", "W"])
    lengths = from_runs(values, symbols.starts, np.zeros(0, np.int32))
    if (lengths < 0).any():
        raise HwmodelError("each 0 must be followed by the length of its run, 1 or more")
    if (mismatches := np.flatnonzero(lengths != count)).size:
        first = mismatches[0]
        raise HwmodelError(f"the symbols of vector {first} stand for {lengths[first]:,} levels, not {count[first]:,}")
    levels = np.zeros(lengths.sum(), np.int32)
    from_runs(values, symbols.starts, levels)
    return {"levels": Ragged(levels, lengths)}


def _corners(top: int) -> list[tuple[str, Ragged]]:
    cases = {
        "no zeros, and only zeros": [[top, ~top, 1, -1], [0] * 64],
        "runs at each end and between": [[0, 1, 0, 0, -1, 0], [0], [0, 0, top]],
    }
    if top < 1 << 8:
        cases["the longest run, and one more"] = [[0] * top, [0] * (top + 1)]
    return [(purpose, Ragged.of(map(np.array, lists))) for purpose, lists in cases.items()]


def _random(draw: Draw, count: int, top: int) -> Ragged:
    lengths = draw(1, 32, (count,))
    shape = (int(lengths.sum()),)
    levels = draw(~top, top, shape)
    is_kept = draw(0, 7, shape) < draw(0, 8, (count,)).repeat(lengths)  # Each list has a density of its own.
    return Ragged(levels * is_kept, lengths)


@coder()
def zero_runs(loop: Loop, bits: Bits = 12) -> None:
    """Levels to symbols: each run of zeros becomes 0 and its length. Sequential."""
    top = (1 << bits - 1) - 1
    loop.inputs = stream("levels", f"s{bits}/0")
    loop.outputs = stream("symbols", f"s{bits}/0")
    loop.run = lambda levels: {"symbols": _coded(levels, top)}
    loop.corners = lambda: [(purpose, {"levels": levels}) for purpose, levels in _corners(top)]
    loop.random = lambda draw, count: {"levels": _random(draw, count, top)}


@coder()
def zero_runs_decode(loop: Loop, bits: Bits = 12) -> None:
    """Zero-run symbols back to a stated count of levels. Sequential."""
    top = (1 << bits - 1) - 1

    def inputs(levels: Ragged) -> Values:
        return {"symbols": _coded(levels, top), "count": levels.lengths}

    loop.inputs = stream("symbols", f"s{bits}/0") | {"count": Port("count", Format(False, 31), ())}
    loop.outputs = stream("levels", f"s{bits}/0")
    loop.run = _decoded
    loop.corners = lambda: [(purpose, inputs(levels)) for purpose, levels in _corners(top)]
    loop.random = lambda draw, count: inputs(_random(draw, count, top))
