"""Merging a sum, the rounding after it and its overflow mode into one instruction.

An instruction's time goes mostly to storing its result, so fewer and longer ones are quicker.
"""

import numpy as np

from hwmodel.engines.fast import kernel as k
from hwmodel.fixed import Array


def fuse(rows: Array, live: Array, dtype: type) -> None:
    """Rewrite instructions in place, so that each also does the work of one that nothing else reads.

    Args:
        rows: A program's instructions, in single-assignment form.
        live: The numbers of those that are needed.
        dtype: The type of the registers.
    """
    operands = rows[live, k.A : k.C + 1]
    readers = np.bincount(operands[operands >= 0], minlength=len(rows))

    def pairs(opcode: int) -> tuple[Array, Array]:
        """Return the instructions with this opcode that alone read their operand, and those that make it."""
        chosen = live[rows[live, k.OP] == opcode]
        chosen = chosen[readers[rows[chosen, k.A]] == 1]
        return chosen, rows[rows[chosen, k.A]]

    _absorb_sums(rows, *pairs(k.SCALE), dtype)
    _absorb_into_clamps(rows, *pairs(k.CLAMP))
    _absorb_into_wraps(rows, *pairs(k.WRAP), dtype)


def _absorb_sums(rows: Array, scalings: Array, makers: Array, dtype: type) -> None:
    """Turn each rounding of a sum of two terms into a BLEND, with limits that hold nothing back."""
    opcodes = makers[:, k.OP]
    is_plain = (opcodes == k.ADD) | (opcodes == k.SUB)
    is_weighted = (opcodes == k.SCALE_ADD) & (makers[:, k.K2] == 0)
    fuses = (is_plain | is_weighted) & (rows[scalings, k.K0] == 1)
    scalings, makers, is_weighted = scalings[fuses], makers[fuses], is_weighted[fuses]
    rows[scalings, k.OP] = k.BLEND
    rows[scalings, k.A : k.B + 1] = makers[:, k.A : k.B + 1]
    rows[scalings, k.K0] = np.where(is_weighted, makers[:, k.K0], 1)
    rows[scalings, k.K1] += np.where(is_weighted, makers[:, k.K1], 0)
    rows[scalings, k.K3] = np.where(makers[:, k.OP] == k.SUB, -1, 1)
    rows[scalings, k.K4] = np.iinfo(dtype).min
    rows[scalings, k.K5] = np.iinfo(dtype).max


def _absorb_into_clamps(rows: Array, clamps: Array, makers: Array) -> None:
    """Turn each clamp of a scaling or of a BLEND into a BLEND with the clamp's limits."""
    is_scaling = makers[:, k.OP] == k.SCALE
    fuses = is_scaling | (makers[:, k.OP] == k.BLEND)
    makers[is_scaling, k.B] = makers[is_scaling, k.A]  # Its weight, k3, is 0.
    makers[:, k.OP] = k.BLEND
    makers[:, k.K4] = rows[clamps, k.K0]
    makers[:, k.K5] = rows[clamps, k.K1]
    rows[clamps[fuses]] = makers[fuses]


def _absorb_into_wraps(rows: Array, wraps: Array, makers: Array, dtype: type) -> None:
    """Turn each wrap of a BLEND that does not clamp into a BLEND_WRAP."""
    is_unlimited = (makers[:, k.K4] == np.iinfo(dtype).min) & (makers[:, k.K5] == np.iinfo(dtype).max)
    fuses = (makers[:, k.OP] == k.BLEND) & is_unlimited
    makers[:, k.OP] = k.BLEND_WRAP
    makers[:, k.K4] = rows[wraps, k.K0]
    makers[:, k.K5] = rows[wraps, k.K1]
    rows[wraps[fuses]] = makers[fuses]
