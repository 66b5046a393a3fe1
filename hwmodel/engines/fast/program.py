"""A flat program under construction, with the simplifications that are made as instructions are added."""

import numpy as np

from hwmodel.engines.fast import kernel as k
from hwmodel.fixed import Array

Column = Array | int

# Beside the kernel's columns, what the ranges prove of an instruction: a bound on the magnitude of its
# result, and of every other integer in it. These decide between 32 and 64 bits.
SIZE, INNER = k.RESULT + 1, k.RESULT + 2
_SAFE = 2.0**62
INT32_MAX = (1 << 31) - 1


class Program:
    """Instructions in single-assignment form. A value is the number of the instruction that makes it.

    Every method works on whole arrays of values. An instruction that is absorbed into a later one stays in
    the list; scheduling drops it if nothing else reads it.
    """

    def __init__(self) -> None:
        self._rows = np.zeros((1024, INNER + 1), np.int64)
        self._length = 0
        self.inputs: list[str] = []
        self.tables = np.zeros(0, np.int64)

    @property
    def rows(self) -> Array:
        """The instructions so far."""
        return self._rows[: self._length]

    def emit(
        self,
        op: Column,
        size: Array,
        a: Column = -1,
        b: Column = -1,
        c: Column = -1,
        *,
        k0: Column = 0,
        k1: Column = 0,
        k2: Column = 0,
        k3: Column = 0,
        inner: Column = 0,
    ) -> Array:
        """Add one instruction for each element of `size`, and return their values.

        `size` and `inner` fill the columns SIZE and INNER. The kernel describes the other columns.
        """
        start = self._length
        self._length += len(size)
        if self._length > len(self._rows):
            earlier = self._rows[:start]
            self._rows = np.zeros((2 * self._length, INNER + 1), np.int64)
            self._rows[:start] = earlier
        added = self._rows[start : self._length]
        for column, values in enumerate((op, a, b, c, k0, k1, k2, k3)):
            added[:, column] = values
        added[:, SIZE] = size
        added[:, INNER] = inner
        return np.arange(start, self._length)

    def size(self, values: Array) -> Array:
        """Return a bound on each value's magnitude."""
        return np.asarray(self._rows[values, SIZE])

    def constant(self, numbers: Array) -> Array:
        """Return values for these numbers, with one instruction for each that is distinct."""
        distinct, places = np.unique(numbers, return_inverse=True)
        return self.emit(k.CONST, np.abs(distinct), k0=distinct)[places]

    def scale(self, size: Array, a: Array, factor: Column = 1, bias: Column = 0, shift: int = 0) -> Array:
        """Emit (a * factor + bias) >> shift, folded into the instruction that makes `a` if that has this form."""
        maker = self._rows[a]
        reach = maker[:, INNER] * np.abs(np.asarray(factor, float)) + np.abs(np.asarray(bias, float))
        folds = (maker[:, k.OP] == k.SCALE) & (maker[:, k.K2] == 0) & (reach < _SAFE)
        source = np.where(folds, maker[:, k.A], a)
        k0: Array = np.where(folds, maker[:, k.K0], 1) * factor
        k1: Array = np.where(folds, maker[:, k.K1], 0) * factor + bias
        inner = np.maximum(self.size(source), 1) * np.abs(k0) + np.abs(k1)
        # A product that is already a multiple of the divisor needs no shift.
        whole = k0 & ((1 << shift) - 1) == 0
        k0, k1, inner = (np.where(whole, part >> shift, part) for part in (k0, k1, inner))
        k2 = np.where(whole, 0, shift)
        inner = np.maximum(inner + (whole & (shift > 0)), 1 << k2)
        result = self.emit(k.SCALE, size, source, k0=k0, k1=k1, k2=k2, inner=inner)
        return np.where((k0 == 1) & (k1 == 0) & (k2 == 0), source, result)

    def multiply(self, size: Array, a: Array, b: Array) -> Array:
        """Emit a * b, as a scaling where either is a constant."""
        a, b = self._put_second(k.CONST, a, b)
        fixed = self._rows[b, k.OP] == k.CONST
        scaled = self.scale(size, a, np.where(fixed, self._rows[b, k.K0], 1)) if fixed.any() else a
        if fixed.all():
            return scaled
        return np.where(fixed, scaled, self.emit(k.MUL, size, a, b))

    def add(self, size: Array, a: Array, b: Array, sign: int = 1) -> Array:
        """Emit a + sign * b, as one instruction with those that make an operand where the kernel has one."""
        total = self._add_scaled(size, a, b, sign)
        if sign > 0:
            self._lift(total, size, b, a, sign)
        self._lift(total, size, a, b, sign)
        return total

    def wrap(self, size: Array, a: Array, low: int, high: int) -> Array:
        """Emit `a` wrapped into low..high, as one instruction with the scaling or lifting step that makes it."""
        wrapped = self.emit(k.WRAP, size, a, k0=low, k1=high - low)
        maker = self._rows[a]
        is_lift = (maker[:, k.OP] == k.LIFT) & (maker[:, k.K3] == 0)
        fuses = is_lift | ((maker[:, k.OP] == k.SCALE) & (maker[:, INNER] > INT32_MAX))
        if low == -high - 1 and fuses.any():
            maker[:, k.OP] = np.where(is_lift, k.LIFT, k.SCALE_WRAP)
            maker[:, k.K3] = -low
            maker[:, SIZE] = size
            maker[~is_lift, INNER] = 0  # It always works in 64 bits.
            self._rows[wrapped[fuses]] = maker[fuses]
        return wrapped

    def round_by_sign(self, size: Array, a: Array, otherwise: int, if_negative: int, shift: int) -> Array:
        """Emit (a + a bias chosen by its sign) >> shift, as one instruction with a wide product that makes `a`."""
        inner = self.size(a) + (1 << shift)
        rounded = self.emit(k.ROUND_BY_SIGN, size, a, k0=otherwise, k1=if_negative, k2=shift, inner=inner)
        maker = self._rows[a]
        is_product = (maker[:, k.OP] == k.SCALE) & (maker[:, k.K1] == 0) & (maker[:, k.K2] == 0)
        if (fuses := is_product & (inner > INT32_MAX)).any():
            source, factor = maker[fuses, k.A], maker[fuses, k.K0]
            rounded[fuses] = self.emit(
                k.SCALE_BY_SIGN, size[fuses], source, k0=factor, k1=otherwise, k2=shift, k3=if_negative
            )
        return rounded

    def absolute(self, size: Array, a: Array) -> Array:
        """Emit abs(a), as one instruction with the subtraction that makes `a`, if there is one."""
        maker = self._rows[a]
        fuses = maker[:, k.OP] == k.SUB
        zero = self.constant(np.zeros(1, np.int64))
        return self.emit(k.DISTANCE, size, np.where(fuses, maker[:, k.A], a), np.where(fuses, maker[:, k.B], zero))

    def _lift(self, total: Array, size: Array, own: Array, term: Array, sign: int) -> None:
        """Put a LIFT in `total`, which is own + sign * term, wherever the term is a sum that is scaled and rounded."""
        if not self._rows[term, k.K2].any():
            return
        scaling = self._rows[term]
        pair = self._rows[np.maximum(scaling[:, k.A], 0)]
        is_rounded = (scaling[:, k.OP] == k.SCALE) & (scaling[:, k.K2] > 0) & (scaling[:, INNER] < _SAFE)
        fuses = is_rounded & (pair[:, k.OP] == k.ADD) & (pair[:, SIZE] <= INT32_MAX)
        if not fuses.any():
            return
        scaling, pair = scaling[fuses], pair[fuses]
        factor, bias, shift, inner = (scaling[:, column] for column in (k.K0, k.K1, k.K2, INNER))
        if sign < 0:  # -(x >> shift) is (2**shift - 1 - x) >> shift.
            remainder = (1 << shift) - 1
            factor, bias, inner = -factor, remainder - bias, inner + remainder
        total[fuses] = self.emit(
            k.LIFT, size[fuses], pair[:, k.A], pair[:, k.B], own[fuses], k0=factor, k1=bias, k2=shift, inner=inner
        )

    def _add_scaled(self, size: Array, a: Array, b: Array, sign: int) -> Array:
        """Emit a + sign * b, as one instruction with the scaling of `b` if that fits 32 bits."""
        if sign > 0:
            a, b = self._put_second(k.CONST, *self._put_second(k.SCALE, a, b))
        maker = self._rows[b]
        fixed = maker[:, k.OP] == k.CONST
        offset = self.scale(size, a, 1, np.where(fixed, sign * maker[:, k.K0], 0)) if fixed.any() else a
        fuses = (maker[:, k.OP] == k.SCALE) & (maker[:, INNER] < 1 << 31)
        plain, with_scaling = (k.ADD, k.SCALE_ADD) if sign > 0 else (k.SUB, k.SCALE_SUB)
        k0, k1, k2 = (maker[:, k.K0 : k.K2 + 1] * fuses[:, None]).T
        first, second = np.where(fuses, maker[:, k.A], a), np.where(fuses, a, b)
        total = self.emit(np.where(fuses, with_scaling, plain), size, first, second, k0=k0, k1=k1, k2=k2)
        return np.where(fixed, offset, total)

    def _put_second(self, op: int, a: Array, b: Array) -> tuple[Array, Array]:
        """Return commutative operands, swapped so that one made by `op` comes second."""
        swap = self._rows[a, k.OP] == op
        return np.where(swap, b, a), np.where(swap, a, b)
