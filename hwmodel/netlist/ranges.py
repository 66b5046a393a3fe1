"""Interval bounds on each wire. They set derived formats, and the integer type an engine may use."""

from collections.abc import Sequence
from typing import NamedTuple, assert_never

import numpy as np

from hwmodel.fixed.overflow import fit, limits, wraps
from hwmodel.fixed.raw import Array, carrier, compact, magnitude
from hwmodel.netlist import ops


class Bounds(NamedTuple):
    """The least and greatest raw integer of each wire."""

    low: Array
    high: Array


def propagate(op: ops.Op, operands: Sequence[Bounds], size: int) -> tuple[Bounds, int]:
    """Return the bounds of a node's wires, and a bound on the magnitude of any integer met in computing them."""
    peak = peak_of(op, [magnitude(*bounds) for bounds in operands])
    host = carrier(peak)
    widened = [Bounds(low.astype(host, copy=False), high.astype(host, copy=False)) for low, high in operands]
    low, high = _bounds(op, widened, size, host)
    if low.dtype == high.dtype == np.int64:
        return Bounds(low, high), peak
    return Bounds(compact(low), compact(high)), peak


def peak_of(op: ops.Op, sizes: list[int]) -> int:
    """Return a bound on any integer met in the operation, given its operands' magnitudes."""
    match op:
        case ops.Input():
            return max(-op.low, op.high)
        case ops.Const():
            return magnitude(op.raw)
        case ops.Add() | ops.Sub():
            return sum(sizes)
        case ops.Mul():
            return max(sizes[0] * sizes[1], *sizes)
        case ops.Shift():
            return (sizes[0] + 1) << op.bits
        case ops.Join():  # Behind a mutant, the low field may pass its width.
            return (sizes[0] << op.bits) + max(sizes[1], 1 << op.bits)
        case ops.Cast():
            return op.rule.peak(sizes[0], op.shift)
        case ops.Compare() | ops.Select() | ops.Lookup():
            return max(sizes)
    assert_never(op)


def _bounds(op: ops.Op, operands: list[Bounds], size: int, host: type) -> tuple[Array, Array]:
    match op:
        case ops.Input():
            return np.full(size, op.low, host), np.full(size, op.high, host)
        case ops.Const():
            return op.raw, op.raw
        case ops.Add():
            a, b = operands
            return a.low + b.low, a.high + b.high
        case ops.Sub():
            a, b = operands
            return a.low - b.high, a.high - b.low
        case ops.Mul():
            corners = np.stack([x * y for x in operands[0] for y in operands[1]])
            return corners.min(axis=0), corners.max(axis=0)
        case ops.Shift():
            return operands[0].low << op.bits, operands[0].high << op.bits
        case ops.Join():
            a, b = operands
            return (a.low << op.bits) + b.low, (a.high << op.bits) + b.high
        case ops.Cast():
            return _cast(op, operands[0])
        case ops.Compare():
            return np.zeros(size, np.int64), np.ones(size, np.int64)
        case ops.Select():
            return _select(op, operands[1], operands[2])
        case ops.Lookup():
            return _lookup(op, operands[0], operands[1], host)
    assert_never(op)


def _cast(op: ops.Cast, operand: Bounds) -> tuple[Array, Array]:
    # Every rounding mode is monotone, so the ends map to the ends.
    low, high = (op.rule.rounded(end, op.shift) for end in operand)
    target, mode = op.rule.format, op.rule.overflow
    if not wraps(mode):
        return fit(low, target, mode), fit(high, target, mode)
    least, most = limits(target, mode)
    spills = (low < least) | (high > most)
    return np.where(spills, least, low), np.where(spills, most, high)


def _lookup(op: ops.Lookup, index: Bounds, table: Bounds, host: type) -> tuple[Array, Array]:
    low: Array = np.full(len(index.low), table.low.min(), host)
    high: Array = np.full(len(index.low), table.high.max(), host)
    if op.folds:
        is_fixed = index.low == index.high
        places = np.clip(index.low[is_fixed], 0, len(table.low) - 1).astype(np.int64)
        low[is_fixed], high[is_fixed] = table.low[places], table.high[places]
    return low, high


def _select(op: ops.Select, a: Bounds, b: Bounds) -> tuple[Array, Array]:
    if op.idiom == "abs":
        return np.maximum(np.maximum(b.low, -b.high), 0), np.maximum(-b.low, b.high)
    lower = np.maximum if op.idiom == "max" else np.minimum
    upper = np.minimum if op.idiom == "min" else np.maximum
    return lower(a.low, b.low), upper(a.high, b.high)
