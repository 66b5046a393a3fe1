"""A flat program under construction, with the simplifications that are made as instructions are added."""

import numpy as np

from hwmodel.engines.fast import kernel as k
from hwmodel.fixed import Array

Column = Array | int

# Beside the kernel's columns, what the ranges prove of an instruction: a bound on the magnitude of its
# result, and of every other integer in it. These decide between 32 and 64 bits.
SIZE, INNER = k.RESULT + 1, k.RESULT + 2
_SAFE = 2.0**62


class Program:
    """Instructions in single-assignment form. A value is the number of the instruction that makes it.

    Every method works on whole arrays of values. An instruction that is absorbed into a later one stays in
    the list; scheduling drops it if nothing else reads it.
    """

    def __init__(self) -> None:
        self._rows = np.empty((1024, INNER + 1), np.int64)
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
        inner: Column = 0,
    ) -> Array:
        """Add one instruction for each element of `size`, and return their values."""
        start, self._length = self._length, self._length + len(size)
        if self._length > len(self._rows):
            self._rows = np.resize(self._rows, (2 * self._length, INNER + 1))
        for column, values in enumerate((op, a, b, c, k0, k1, k2, 0, size, inner)):
            self._rows[start : self._length, column] = values
        return np.arange(start, self._length)

    def size(self, values: Array) -> Array:
        """A bound on each value's magnitude."""
        return np.asarray(self._rows[values, SIZE])

    def constant(self, numbers: Array) -> Array:
        """Values for these numbers, one instruction for each that is distinct."""
        distinct, places = np.unique(numbers, return_inverse=True)
        return self.emit(k.CONST, np.abs(distinct), k0=distinct)[places]

    def scale(self, size: Array, a: Array, factor: Column = 1, bias: Column = 0, shift: int = 0) -> Array:
        """(a * factor + bias) >> shift, folded into the instruction that makes `a` if that is of this form."""
        made = self._rows[a]
        reach = made[:, INNER] * np.abs(np.asarray(factor, float)) + np.abs(np.asarray(bias, float))
        folds = (made[:, k.OP] == k.SCALE) & (made[:, k.K2] == 0) & (reach < _SAFE)
        source = np.where(folds, made[:, k.A], a)
        k0: Array = np.where(folds, made[:, k.K0], 1) * factor
        k1: Array = np.where(folds, made[:, k.K1], 0) * factor + bias
        inner = np.maximum(self.size(source), 1) * np.abs(k0) + np.abs(k1)
        # A product that is already a multiple of the divisor needs no shift.
        whole = k0 & ((1 << shift) - 1) == 0
        k0, k1, inner = (np.where(whole, part >> shift, part) for part in (k0, k1, inner))
        k2 = np.where(whole, 0, shift)
        inner = np.maximum(inner + (whole & (shift > 0)), 1 << k2)
        result = self.emit(k.SCALE, size, source, k0=k0, k1=k1, k2=k2, inner=inner)
        return np.where((k0 == 1) & (k1 == 0) & (k2 == 0), source, result)

    def multiply(self, size: Array, a: Array, b: Array) -> Array:
        """a * b"""
        a, b = self._last(k.CONST, a, b)
        fixed = self._rows[b, k.OP] == k.CONST
        scaled = self.scale(size, a, np.where(fixed, self._rows[b, k.K0], 1)) if fixed.any() else a
        return np.where(fixed, scaled, self.emit(k.MUL, size, a, b))

    def add(self, size: Array, a: Array, b: Array, sign: int = 1) -> Array:
        """a + sign * b, as one instruction with the scaling of `b` if that fits 32 bits."""
        if sign > 0:
            a, b = self._last(k.CONST, *self._last(k.SCALE, a, b))
        made = self._rows[b]
        fixed = made[:, k.OP] == k.CONST
        offset = self.scale(size, a, 1, np.where(fixed, sign * made[:, k.K0], 0)) if fixed.any() else a
        fuses = (made[:, k.OP] == k.SCALE) & (made[:, INNER] < 1 << 31)
        fused = self.emit(
            k.SCALE_ADD if sign > 0 else k.SCALE_SUB,
            size,
            made[:, k.A],
            a,
            k0=made[:, k.K0],
            k1=made[:, k.K1],
            k2=made[:, k.K2],
        )
        return np.where(fixed, offset, np.where(fuses, fused, self.emit(k.ADD if sign > 0 else k.SUB, size, a, b)))

    def absolute(self, size: Array, a: Array) -> Array:
        """abs(a), as one instruction with the subtraction that makes `a`, if there is one."""
        made = self._rows[a]
        fuses = made[:, k.OP] == k.SUB
        zero = self.constant(np.zeros(1, np.int64))
        return self.emit(k.DISTANCE, size, np.where(fuses, made[:, k.A], a), np.where(fuses, made[:, k.B], zero))

    def _last(self, op: int, a: Array, b: Array) -> tuple[Array, Array]:
        """Commutative operands, swapped so that one made by `op` comes second."""
        swap = self._rows[a, k.OP] == op
        return np.where(swap, b, a), np.where(swap, a, b)
