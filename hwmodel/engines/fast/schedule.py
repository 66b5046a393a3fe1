"""Ordering a program's instructions, and giving them registers."""

import numpy as np

from hwmodel.engines.fast import kernel as k
from hwmodel.engines.fast.fusion import fuse
from hwmodel.engines.fast.program import INNER, INT32_MAX, SIZE, Program
from hwmodel.engines.jit import compiled
from hwmodel.fixed import Array

_WIDE_FORMS = {k.SCALE: k.SCALE_WIDE, k.LIFT: k.LIFT_WIDE}
_ALWAYS_WIDE = [k.SCALE_WRAP, k.SCALE_BY_SIGN]


def schedule(program: Program) -> tuple[Array, int, type]:
    """Return the code for the kernel, its number of registers, and their type."""
    rows = program.rows
    roots = np.flatnonzero((rows[:, k.OP] == k.STORE) | (rows[:, k.OP] == k.CHECK))
    live = _depth_first(_operands(rows), roots)
    dtype = _settle_width(rows, live)
    fuse(rows, live, dtype)
    operands = _operands(rows)
    order = _brought_forward(operands, _depth_first(operands, roots))
    register = _allocate(operands, order)
    code = rows[order, :SIZE]
    code[:, k.A : k.C + 1] = register[code[:, k.A : k.C + 1]]
    code[:, k.RESULT] = register[order]
    return np.ascontiguousarray(code), int(register.max()) + 1, dtype


def _operands(rows: Array) -> Array:
    return np.ascontiguousarray(rows[:, k.A : k.C + 1])


def _settle_width(rows: Array, live: Array) -> type:
    """Return the registers' type. An instruction with a wide product takes its wide form, if that allows 32 bits."""
    wide = live[rows[live, INNER] > INT32_MAX]
    if rows[live, SIZE].max() > INT32_MAX or not _WIDE_FORMS.keys() >= set(rows[wide, k.OP].tolist()):
        return np.int64
    wide_products = np.concatenate([wide, live[np.isin(rows[live, k.OP], _ALWAYS_WIDE)]])
    if (np.abs(rows[wide_products, k.K0]) > INT32_MAX).any() or (rows[wide_products, k.K2] > 32).any():
        return np.int64  # As `wide_product` and `narrow_shifted` require.
    for usual, wide_form in _WIDE_FORMS.items():
        rows[wide[rows[wide, k.OP] == usual], k.OP] = wide_form
    return np.int32


@compiled
def _depth_first(operands: Array, roots: Array) -> Array:
    """Return the instructions that the roots need, each as late as may be, so that few values are live at once."""
    placed = np.zeros(len(operands), np.bool_)
    order, stack = np.empty(len(operands), np.int64), np.empty(len(operands), np.int64)
    length = 0
    for root in roots:
        stack[0] = root
        top = 0
        while top >= 0:
            for operand in operands[stack[top]]:
                if operand >= 0 and not placed[operand]:
                    top += 1
                    stack[top] = operand
                    break
            else:
                placed[stack[top]] = True
                order[length] = stack[top]
                length += 1
                top -= 1
    return order[:length]


@compiled
def _brought_forward(operands: Array, order: Array) -> Array:
    """Return the order, with each instruction brought forward to when it is ready and the last reader of some value.

    That never adds to the values live, and it finishes a butterfly while its operands are in the first cache.
    """
    # For each value: how many readers are not yet placed, and the sum of their numbers. When one reader is left,
    # the sum is that reader.
    readers = np.zeros(len(operands), np.int64)
    reader_sum = np.zeros(len(operands), np.int64)
    for value in order:
        for operand in operands[value]:
            if operand >= 0:
                readers[operand] += 1
                reader_sum[operand] += value
    placed = np.zeros(len(operands), np.bool_)
    result = np.empty_like(order)
    length = 0
    for first in order:
        waiting = [first]
        while waiting:
            value = waiting.pop()
            ready = not placed[value]
            for operand in operands[value]:
                ready &= operand < 0 or placed[operand]
            if ready:
                placed[value] = True
                result[length] = value
                length += 1
                for operand in operands[value]:
                    if operand >= 0:
                        readers[operand] -= 1
                        reader_sum[operand] -= value
                        if readers[operand] == 1:
                            waiting.append(reader_sum[operand])
                if readers[value] == 1:
                    waiting.append(reader_sum[value])
    return result


@compiled
def _allocate(operands: Array, order: Array) -> Array:
    """Return a register for each value, reused after its last reader but never by that reader itself."""
    last_reader = np.full(len(operands), -1)
    for value in order:
        for operand in operands[value]:
            if operand >= 0:
                last_reader[operand] = value
    register = np.zeros(len(operands), np.int64)
    free = np.empty(len(order), np.int64)  # A stack of free registers, `spare` deep.
    spare = 0
    total = 1  # Register 0 takes the results that nothing reads.
    for value in order:
        if last_reader[value] >= 0:
            if spare:
                spare -= 1
                register[value] = free[spare]
            else:
                register[value] = total
                total += 1
        for operand in operands[value]:
            if operand >= 0 and last_reader[operand] == value:
                last_reader[operand] = -1
                free[spare] = register[operand]
                spare += 1
    return register
