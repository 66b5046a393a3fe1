"""An array of wires with one format: what a datapath computes with."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, NoReturn

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, Format
from hwmodel.fixed.format import MAX_WIDTH
from hwmodel.netlist import bit_operations, casts, circuits, library, ops
from hwmodel.netlist.wiring import aligned, operands, record

if TYPE_CHECKING:
    from hwmodel.netlist.builder import Builder


def _refusal(message: str) -> Callable[..., NoReturn]:
    def refuse(*_: object, **__: object) -> NoReturn:
        raise HwmodelError(message)

    return refuse


class Signal:
    """One transaction's worth of wires. Arithmetic on signals widens, and only a cast loses bits."""

    __array_ufunc__ = None  # Makes `array * signal` come here instead of going to NumPy.

    def __init__(self, builder: Builder, ids: Array, format: Format, exact: bool, name: str | None = None) -> None:
        if ids.size == 0:
            raise HwmodelError(f"a signal needs at least one wire, and this has the shape {ids.shape}")
        self.builder = builder
        self.format = format
        self.name = name
        self._ids = ids
        self._exact = exact  # Whether the twin's value is a whole number of raw units.

    def _like(self, ids: Array, format: Format | None = None, exact: bool | None = None) -> Signal:
        return Signal(self.builder, np.asarray(ids), format or self.format, self._exact if exact is None else exact)

    def __repr__(self) -> str:
        return f"<Signal {self.name + ' ' if self.name else ''}{self.format} {self.shape}>"

    # Rearranging wires records nothing.

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one transaction."""
        return tuple(self._ids.shape)

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return self._ids.ndim

    @property
    def T(self) -> Signal:
        """The transpose."""
        return self.transpose()

    @property
    def raw(self) -> Signal:
        """The same bits, read as an integer. An override of the format leaves each bit at its declared place."""
        return bit_operations.raw(self)

    def __len__(self) -> int:
        if not self.ndim:
            raise HwmodelError("this signal is a single value, and has no axis to count or loop over")
        return len(self._ids)

    def __iter__(self) -> Iterator[Signal]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, index: Any) -> Signal:
        if any(isinstance(part, Signal) for part in (index if isinstance(index, tuple) else (index,))):
            raise HwmodelError("a signal cannot stand in [ ]; use x.take(index), or table.lookup(index)")
        return self._like(self._ids[index])

    def reshape(self, *shape: Any) -> Signal:
        """Return the same wires in another shape, in row-major order.

        Args:
            *shape: The new lengths, or one tuple of them. One length may be -1, as in NumPy.
        """
        return self._like(self._ids.reshape(*shape))

    def transpose(self, *axes: Any) -> Signal:
        """Return the same wires with the axes in another order.

        Args:
            *axes: The new order of the axes. The default reverses them.
        """
        return self._like(self._ids.transpose(*axes))

    def moveaxis(self, source: int, destination: int) -> Signal:
        """Return the same wires with one axis moved. The other axes keep their order.

        Args:
            source: The axis to move.
            destination: Its position in the result.
        """
        return self._like(np.moveaxis(self._ids, source, destination))

    def pad(self, width: Any, mode: Literal["reflect", "symmetric", "edge", "wrap"]) -> Signal:
        """Return the signal with its edges extended by its own wires, as `numpy.pad` does.

        Args:
            width: How many elements to add: one number, a (before, after) pair, or such a pair for each axis.
            mode: "reflect" mirrors about the edge element, "symmetric" mirrors and includes it, "edge" repeats it,
                and "wrap" continues from the opposite edge.
        """
        if mode not in ("reflect", "symmetric", "edge", "wrap"):
            raise HwmodelError(
                f"the mode must be reflect, symmetric, edge or wrap, not {mode!r}; pad zeros with hw.concatenate"
            )
        return self._like(np.pad(self._ids, width, mode))

    # Names and casts.

    def named(self, name: str) -> Signal:
        """Return the same signal under a name that users can tap.

        Args:
            name: Lower-case identifiers joined by dots. The current scope is put before it.
        """
        return self.builder._name(self, self.builder._claim(name), "signal")

    def cast(
        self,
        name: str,
        format: str | Format | None = None,
        *,
        frac: int | None = None,
        round: str | None = None,
        overflow: str = "error",
        keep_round: bool = False,
        keep_overflow: bool = False,
        stored: bool = False,
    ) -> Signal:
        """Round, and then handle overflow. Return the result, which users can tap and override by name.

        With neither `format` nor `frac`, the cast loses nothing until a user overrides it.

        Args:
            name: The cast's name, within the current scope.
            format: The result's format, such as "s13/2".
            frac: In place of a format, the result's fraction bits. Its width is then enough never to overflow.
            round: A rounding mode. It is needed if any bit is dropped.
            overflow: An overflow mode. The default stops a run at a value that does not fit.
            keep_round: The rounding is part of the algorithm, so the twin does it too.
            keep_overflow: The clamp or wrap is part of the algorithm, so the twin does it too.
            stored: The result is kept in memory between passes, which counts in the cost.
        """
        if format is not None and frac is not None:
            raise HwmodelError("a cast takes a format or frac=, not both")
        if format is None:
            target: Format | int = self.format.frac if frac is None else Format(False, 1, frac).frac
        else:
            target = Format.parse(format)
        return casts.cast(self, name, target, round, overflow, keep_round, keep_overflow, stored)

    def to_integer(self, name: str, *, round: str) -> Signal:
        """Return the value rounded to an integer as part of the algorithm, so that the twin rounds it too.

        Args:
            name: The cast's name, within the current scope.
            round: A rounding mode.
        """
        return self.cast(name, frac=0, round=round, keep_round=True)

    def divide(
        self,
        name: str,
        divisor: object,
        format: str | Format,
        *,
        round: str,
        overflow: str = "error",
        keep_round: bool = False,
        keep_overflow: bool = False,
    ) -> Signal:
        """Return the quotient by constant integers: a product with a reciprocal, and then a cast.

        The reciprocal is the shortest for which the result equals exact division.

        Args:
            name: The cast's name. The reciprocal is the constant `<name>_reciprocal`.
            divisor: A positive integer, or an array of them that broadcasts against the signal.
            format: The quotient's format.
            round: "toward_zero" or "half_away"; for a signal that is never negative, also "floor" or "half_up".
            overflow, keep_round, keep_overflow: As for `cast`.
        """
        target = Format.parse(format)
        product = casts.times_reciprocal(self, name, divisor, target.frac, round)
        return casts.cast(product, name, target, round, overflow, keep_round, keep_overflow)

    def bits(self, high: int, low: int | None = None) -> Signal:
        """Return a slice of the two's complement as an unsigned integer, like Verilog's `x[high:low]`.

        Args:
            high: The top bit of the slice. Bit 0 is the last bit of the declared format.
            low: The bottom bit. The default is `high`, which gives one bit.
        """
        return bit_operations.bits(self, high, high if low is None else low)

    def leading_zeros(self) -> Signal:
        """Return the number of 0 bits above the highest 1 in the declared format.

        Zero gives the format's width, and a negative value gives 0.
        """
        return circuits.leading_zeros(self)

    def shift_right(
        self, name: str, amount: object, *, round: str, frac: int | None = None, keep_round: bool = False
    ) -> Signal:
        """Return the value divided by `2**amount` and rounded once: a barrel shifter, and then a cast.

        Args:
            name: The cast's name, within the current scope.
            amount: An integer signal, or integers, within 0 to 255. It broadcasts against this signal.
            round: A rounding mode. "floor" is Verilog's `>>>`.
            frac: The result's fraction bits. The default is this signal's own.
            keep_round: The rounding is part of the algorithm, so the twin does it too.
        """
        result_frac = self.builder._declared_format(self).frac if frac is None else frac
        return circuits.shift_right(self, amount).cast(name, frac=result_frac, round=round, keep_round=keep_round)

    # Arithmetic.

    def __add__(self, other: object) -> Signal:
        a, b = aligned(self, other)
        return record(ops.Add(), [a, b], a.format.frac)

    def __sub__(self, other: object) -> Signal:
        a, b = aligned(self, other)
        return record(ops.Sub(), [a, b], a.format.frac)

    def __rsub__(self, other: object) -> Signal:
        return operands(other, self)[0] - self

    def __mul__(self, other: object) -> Signal:
        a, b = operands(self, other)
        return record(ops.Mul(), [a, b], a.format.frac + b.format.frac)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Signal:
        return 0 - self

    def __abs__(self) -> Signal:
        return library.absolute(self)

    def __lshift__(self, bits: int | Signal) -> Signal:
        if isinstance(bits, Signal):
            return circuits.shift_left(self, bits)
        if not isinstance(bits, int | np.integer) or not 0 <= bits <= MAX_WIDTH:
            raise HwmodelError(f"a shift must be a signal or an integer, 0 or more and up to {MAX_WIDTH}, not {bits!r}")
        return record(ops.Shift(int(bits)), [self], self.format.frac)

    def __rlshift__(self, other: object) -> Signal:
        return circuits.shift_left(other, self)

    def __truediv__(self, divisor: int) -> Signal:
        if not isinstance(divisor, int | np.integer) or divisor < 1 or divisor & (divisor - 1):
            raise HwmodelError(
                f"/ moves the binary point, so it takes an integer power of two, not {divisor!r}; "
                "use .divide for another integer, hw.divmod for a signal, or multiply by a reciprocal"
            )
        return self._like(self._ids, replace(self.format, frac=self.format.frac + int(divisor).bit_length() - 1))

    def __matmul__(self, other: object) -> Signal:
        return library.matmul(self, other)

    def __rmatmul__(self, other: object) -> Signal:
        return library.matmul(other, self)

    # Comparisons give u1/0. &, |, ^ and ~ combine those, and work on each bit of a wider integer.

    def __lt__(self, other: object) -> Signal:
        return _compare("<", self, other)

    def __le__(self, other: object) -> Signal:
        return _compare("<=", self, other)

    def __gt__(self, other: object) -> Signal:
        return _compare("<", other, self)

    def __ge__(self, other: object) -> Signal:
        return _compare("<=", other, self)

    def __eq__(self, other: object) -> Signal:  # type: ignore[override]
        return _compare("==", self, other)

    def __ne__(self, other: object) -> Signal:  # type: ignore[override]
        return _compare("!=", self, other)

    def __invert__(self) -> Signal:
        return circuits.invert(self)

    def __and__(self, other: object) -> Signal:
        return circuits.bitwise("&", self, other)

    def __or__(self, other: object) -> Signal:
        return circuits.bitwise("|", self, other)

    def __xor__(self, other: object) -> Signal:
        return circuits.bitwise("^", self, other)

    __rand__ = __and__
    __ror__ = __or__
    __rxor__ = __xor__

    # The library.

    def sum(self, axis: int | None = None) -> Signal:
        """Return the sum, computed by a balanced adder tree.

        Args:
            axis: The axis to sum along. The default sums every element.
        """
        return library.fold(operator.add, self, axis)

    def min(self, axis: int | None = None) -> Signal:
        """Return the least value.

        Args:
            axis: The axis to reduce. The default reduces every axis.
        """
        return library.fold(library.minimum, self, axis)

    def max(self, axis: int | None = None) -> Signal:
        """Return the greatest value.

        Args:
            axis: The axis to reduce. The default reduces every axis.
        """
        return library.fold(library.maximum, self, axis)

    def clamp(self, low: object, high: object) -> Signal:
        """Return the value, held between two limits.

        Args:
            low: The least result: a signal, or an integer that stands for its own value and is not raw.
            high: The greatest result, given in the same way.
        """
        return library.minimum(library.maximum(self, low), high)

    def argmin(self, axis: int = -1) -> Signal:
        """Return the index of the least value. Among equal values, the first wins.

        Args:
            axis: The axis to search along.
        """
        return library.argmin(self, axis)

    def sort(self, axis: int = -1) -> Signal:
        """Return the values in rising order, sorted by a comparator network.

        Args:
            axis: The axis to sort along.
        """
        return library.sort(self, axis)

    def rank(self, axis: int = -1) -> Signal:
        """Return the index that each value would have in rising order. Equal values keep their order.

        Args:
            axis: The axis to rank along.
        """
        return library.rank(self, axis)

    def take(self, index: Signal, axis: int = -1) -> Signal:
        """Return the element that a signal points at: a multiplexer.

        Args:
            index: An integer signal whose range lies within the axis. It broadcasts against the other axes.
            axis: The axis to choose along.
        """
        return library.take(self, index, axis)

    def lookup(self, index: Signal, function: Callable[[Array], Array] | None = None) -> Signal:
        """Return the entries of this table, which must be a constant with one axis.

        Args:
            index: An integer signal whose range lies within the table. The result has its shape.
            function: What the table approximates. The twin calls it with an array of its own indices, in place of
                reading the table, and it returns real values.
        """
        return library.lookup(self, index, function)

    # Common mistakes, each refused with advice.

    __bool__ = _refusal(
        "a signal has no value yet, so it cannot steer `if`, `and`, `or`, min() or max(); "
        "use hw.select(condition, a, b), & and | between bracketed comparisons, or hw.minimum and hw.maximum"
    )
    __int__ = __index__ = __float__ = __round__ = _refusal(
        "a signal has no value yet, so it is no Python number; use its methods, such as .to_integer or .lookup"
    )
    __array__ = _refusal("NumPy's functions do not take signals; use the signal's methods, or hw.stack")
    __setitem__ = _refusal("a signal cannot be assigned to; build a new one with hw.stack or hw.concatenate")
    __rshift__ = __rrshift__ = __floordiv__ = __mod__ = _refusal(
        '>>, // and % lose bits, which only a named cast may; write (x / 8).to_integer("name", round="floor"), '
        "or use .shift_right, .divide, hw.divmod or .bits"
    )
    __rtruediv__ = __rfloordiv__ = __rmod__ = _refusal(
        "there is no division by a signal with /, // or %; use hw.divmod, or a table of reciprocals with .lookup"
    )
    __divmod__ = __rdivmod__ = _refusal("Python's divmod does not take signals; use hw.divmod")
    __pow__ = __rpow__ = _refusal("there are no powers; multiply, shift with <<, or use a table with .lookup")


def _compare(relation: Literal["<", "<=", "==", "!="], a: object, b: object) -> Signal:
    return record(ops.Compare(relation), aligned(a, b), 0, True)
