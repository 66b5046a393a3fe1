"""Operations built from the primitives: choices, reductions, sorting and tables."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Literal

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, Format
from hwmodel.netlist import ops
from hwmodel.netlist.casts import require_exact
from hwmodel.netlist.graph import require_room
from hwmodel.netlist.wiring import aligned, concatenate, operands, range_of, record, rewired

if TYPE_CHECKING:
    from hwmodel.netlist.signal import Signal


def select(condition: object, a: object, b: object) -> Signal:
    """Return `a` where the condition holds, and `b` elsewhere: a multiplexer.

    Args:
        condition: A `u1/0` signal, such as the result of a comparison; or a NumPy mask, which only chooses wires.
        a: A signal or integers, for where the condition is 1.
        b: A signal or integers, for where it is 0.
    """
    if isinstance(condition, bool | np.bool_ | np.ndarray) and np.asarray(condition).dtype == bool:
        return rewired(lambda ids: np.where(condition, *ids), (a, b))
    test, a, b = operands(condition, a, b)
    return _choose(require_bit(test), a, b)


def require_bit(signal: Signal) -> Signal:
    """Refuse a condition that is not one bit."""
    if signal.format != Format(False, 1, 0):
        raise HwmodelError(f"a condition must be u1/0, not {signal.format}; compare it, as in `x != 0`")
    require_exact(signal, "a condition")
    return signal


def _choose(test: Signal, a: Signal, b: Signal, idiom: Literal["min", "max", "abs", None] = None) -> Signal:
    a, b = aligned(a, b)
    return record(ops.Select(idiom), [test, a, b], a.format.frac)


def minimum(a: object, b: object) -> Signal:
    """Return the lesser of each pair of elements.

    Args:
        a, b: Signals or integers that broadcast together. At least one must be a signal.
    """
    a, b = aligned(a, b)
    return _choose(a < b, a, b, "min")


def maximum(a: object, b: object) -> Signal:
    """Return the greater of each pair of elements.

    Args:
        a, b: Signals or integers that broadcast together. At least one must be a signal.
    """
    a, b = aligned(a, b)
    return _choose(a < b, b, a, "max")


def absolute(signal: Signal) -> Signal:
    """Return the magnitude."""
    return _choose(signal < 0, -signal, signal, "abs")


def lookup(table: Signal, index: Signal, function: Callable[[Array], Array] | None) -> Signal:
    """Return the entry of a constant table at each index."""
    table, index = operands(table, index)
    graph = table.builder._netlist.graph
    sources = graph.cone([graph.wires(table._ids)])
    if table.ndim != 1 or any(isinstance(graph.nodes[node].op, ops.Input) for node in sources):
        raise HwmodelError("a table must be a constant with one axis; to choose among signals, use .take")
    _require_index(index, len(table))
    if function is None:
        require_exact(index, "a table's index", ", or give the table a function")
    op = ops.Lookup(function, table.format.frac)
    ids = graph.add(op, index._ids.size, index._ids, table._ids).reshape(index.shape)
    return table._like(ids, table.format, table._exact and function is None)


def _require_index(index: Signal, length: int) -> None:
    low, high = range_of(index)
    if index.format.frac != 0:
        raise HwmodelError(f"an index must be an integer, not {index.format}; use .to_integer or .raw")
    if low < 0 or high >= length:
        raise HwmodelError(
            f"an index must stay within 0 to {length - 1}, and this one may run from {low} to {high}; "
            f"limit it with .clamp(0, {length - 1})"
        )


def fold(combine: Callable[[Signal, Signal], Signal], signal: Signal, axis: int | None) -> Signal:
    """Reduce an axis, or all of them, by a balanced tree."""
    rest = signal.reshape(-1) if axis is None else signal.moveaxis(axis, 0)
    while len(rest) > 1:
        pairs = combine(rest[:-1:2], rest[1::2])
        rest = concatenate([pairs, rest[-1:]]) if len(rest) % 2 else pairs
    return rest[0]


def matmul(left: object, right: object) -> Signal:
    """Return the matrix product, by NumPy's rules."""
    a, b = operands(left, right)
    if not a.ndim or not b.ndim or a.shape[-1] != b.shape[-min(b.ndim, 2)]:
        raise HwmodelError(f"the shapes {a.shape} and {b.shape} do not fit a matrix product")
    if b.ndim == 1:
        return (a * b).sum(-1)
    if a.ndim == 1:
        return (a[:, None] * b).sum(-2)
    return (a[..., None] * b[..., None, :, :]).sum(-2)


def take(signal: Signal, index: Signal, axis: int) -> Signal:
    """Return a multiplexer along an axis. The index broadcasts against the other axes."""
    signal, index = operands(signal, index)
    options = signal.moveaxis(axis, 0)
    _require_index(index, len(options))
    require_exact(index, "an index")
    chosen = rewired(lambda ids: np.broadcast_arrays(ids[0], index._ids)[0], [options[0]])
    for place in range(1, len(options)):
        chosen = select(index == place, options[place], chosen)
    return chosen


def argmin(signal: Signal, axis: int) -> Signal:
    """Return the first place of the least value along an axis."""
    values = signal.moveaxis(axis, 0)
    least = values[0]
    _, place = operands(signal, np.zeros(values.shape[1:], np.int64))
    for later in range(1, len(values)):
        better = values[later] < least
        place = select(better, later, place)
        if later + 1 < len(values):
            least = _choose(better, values[later], least, "min")
    return place


def rank(signal: Signal, axis: int) -> Signal:
    """Return each value's place after a stable sort: how many values come before it."""
    values = signal.moveaxis(axis, -1)
    count = values.shape[-1]
    if count == 1:
        return argmin(values, -1)[..., None].moveaxis(-1, axis)
    require_room(values._ids.size * count)
    earlier, later = np.triu_indices(count, 1)
    swapped = values[..., later] < values[..., earlier]
    # Each comparison adds 1 to the rank of one of its two values: the one that sorts last.
    votes = concatenate([swapped, ~swapped], -1)
    votes_of_each_value = np.argsort(np.concatenate([earlier, later]), kind="stable").reshape(count, -1)
    return votes[..., votes_of_each_value].sum(-1).moveaxis(-1, axis)


def sort(signal: Signal, axis: int) -> Signal:
    """Sort upwards with a comparator network."""
    values = signal.moveaxis(axis, 0)
    ids = values._ids.copy()
    for lower, upper in _merge_exchanges(len(values)):
        a, b = values._like(ids[lower]), values._like(ids[upper])
        swap = b < a
        ids[lower] = _choose(swap, b, a, "min")._ids
        ids[upper] = _choose(swap, a, b, "max")._ids
    return values._like(ids).moveaxis(0, axis)


def _merge_exchanges(count: int) -> Iterator[tuple[Array, Array]]:
    """Yield the layers of Batcher's merge exchange, which sorts any count, and 8 with 19 comparators."""
    strides = [1 << bit for bit in reversed(range((count - 1).bit_length()))]
    for stride in strides:
        for distance, side in [(stride, 0)] + [(wider - stride, stride) for wider in strides if wider > stride]:
            lower = np.flatnonzero(np.arange(count - distance) & stride == side)
            if lower.size:
                yield lower, lower + distance
