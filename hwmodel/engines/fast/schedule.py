"""Ordering a program's instructions, and giving them registers."""

import numpy as np

from hwmodel.engines.fast import kernel as k
from hwmodel.engines.fast.program import INNER, INT32_MAX, SIZE, Program
from hwmodel.engines.jit import compiled
from hwmodel.fixed import Array

_WIDE_FORMS = {k.SCALE: k.SCALE_WIDE, k.LIFT: k.LIFT_WIDE}


def schedule(program: Program) -> tuple[Array, int, type]:
    """Return the code for the kernel, its number of registers, and their type."""
    rows = program.rows
    operands = np.ascontiguousarray(rows[:, k.A : k.C + 1])
    order = _depth_first(operands, np.flatnonzero(np.isin(rows[:, k.OP], (k.STORE, k.CHECK))))
    order = _brought_forward(operands, order)
    register = _allocate(operands, order)
    code = rows[order]
    code[:, k.A : k.C + 1] = register[code[:, k.A : k.C + 1]]
    code[:, k.RESULT] = register[order]
    # Some instructions have a form of their own for a wide product, which lets all else stay in 32 bits.
    has_wide_form = np.isin(code[:, k.OP], list(_WIDE_FORMS))
    narrow = max(code[:, SIZE].max(), code[~has_wide_form, INNER].max()) <= INT32_MAX
    if narrow:
        for usual, wide in _WIDE_FORMS.items():
            code[(code[:, k.OP] == usual) & (code[:, INNER] > INT32_MAX), k.OP] = wide
    return np.ascontiguousarray(code[:, :SIZE]), int(register.max()) + 1, np.int32 if narrow else np.int64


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
