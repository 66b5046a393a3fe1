"""Zero-run coding: each run of zeros becomes 0 and its length. A transaction is one list of levels."""

from typing import Annotated

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, Format
from hwmodel.model import Port
from hwmodel.model.ragged import Ragged
from hwmodel.model.sequential import Draw, Loop, Values, coder, stream

Bits = Annotated[int, range(2, 25), "bits of a level, and of a symbol"]


def _per_transaction(counts: Array, port: Ragged) -> Array:
    return np.diff(np.concatenate([[0], np.cumsum(counts)])[port.starts])


def _coded(levels: Ragged, longest: int) -> Ragged:
    values = levels.values.astype(np.int32)
    zero, places = values == 0, np.arange(len(values))
    fresh = ~zero | np.r_[True, ~zero][:-1]
    fresh[levels.starts[levels.starts < len(values)]] = True
    heads = (places - np.maximum.accumulate(places * fresh)) % longest == 0
    pairs = np.stack([values[heads], np.diff(np.r_[places[heads], len(values)])], axis=1)
    kept = np.stack([np.ones(len(pairs), bool), zero[heads]], axis=1)
    return Ragged(pairs[kept], _per_transaction(heads * (1 + zero), levels))


def _decoded(symbols: Ragged, count: Array) -> dict[str, Ragged]:
    values = symbols.values.astype(np.int32)
    marks = np.flatnonzero(values == 0)
    if np.isin(marks + 1, symbols.starts).any() or (values[marks + 1] < 1).any():
        raise HwmodelError("each 0 must be followed by the length of its run, 1 or more")
    repeats = np.ones(len(values), np.int64)
    repeats[marks], repeats[marks + 1] = values[marks + 1], 0
    lengths = _per_transaction(repeats, symbols)
    for wrong in np.flatnonzero(lengths != count):
        raise HwmodelError(f"the symbols of vector {wrong} stand for {lengths[wrong]:,} levels, not {count[wrong]:,}")
    return {"levels": Ragged(values.repeat(repeats), lengths)}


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
    return Ragged(draw(~top, top, shape) * (draw(0, 7, shape) < draw(0, 8, (count,)).repeat(lengths)), lengths)


@coder()
def zero_runs(loop: Loop, bits: Bits = 12) -> None:
    """Levels to symbols: each run of zeros becomes 0 and its length. Sequential."""
    top = (1 << bits - 1) - 1
    loop.inputs, loop.outputs = stream("levels", f"s{bits}/0"), stream("symbols", f"s{bits}/0")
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
