"""What a model says of each signal that users can reach."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, Format, from_fxp
from hwmodel.fixed.raw import as_integers, carrier, compact, first_outside, is_fxp, subscript
from hwmodel.fixed.reals import as_reals
from hwmodel.model.ragged import Ragged
from hwmodel.netlist import ops
from hwmodel.netlist.record import Netlist

_MOST_FLOAT_SHIFT = 256
RESTART = "restart"
"""The input that a model with registers gains. Where it is 1, they are reset before that vector."""


@dataclass(frozen=True)
class Port:
    """An input, an output or a tap. A packed word has `fields`: the names of its parts, top first.

    A `variable` port carries any number of items of `shape` in one transaction. With a `scale`, each element
    stands for its value divided by that element's scale.
    """

    name: str
    format: Format
    shape: tuple[int, ...]
    limits: tuple[int, int] | None = None
    fields: tuple[str, ...] = ()
    variable: bool = False
    scale: tuple[float, ...] | None = None

    @property
    def size(self) -> int:
        """Elements in one transaction, or in one item of a variable port."""
        return math.prod(self.shape)

    @property
    def range(self) -> tuple[int, int]:
        """The least and greatest legal raw integer."""
        return self.limits or (self.format.min, self.format.max)

    @property
    def spelt_shape(self) -> str:
        """`4x4`, `2`, `1` for a scalar, and `n` for an axis of variable length."""
        lengths = ("n", *self.shape) if self.variable else self.shape
        return "x".join(map(str, lengths)) or "1"

    def is_one_value(self, values: Any) -> bool:
        """Return whether a caller's values have no axis of vectors: they are a number, or have the port's own shape."""
        if self.variable:
            return False
        if is_fxp(values):
            values = values.val
        axes = 0
        while isinstance(values, list | tuple) and values:
            values = values[0]
            axes += 1
        return axes + np.ndim(values) in (0, len(self.shape))

    def accept_real(self, values: object, is_one_value: bool = False) -> Array:
        """Return real values in raw units, of shape (n, *shape). They need not be whole, or lie within the port."""
        if isinstance(values, np.ndarray) and values.dtype.kind == "f" and abs(self.format.frac) < _MOST_FLOAT_SHIFT:
            if not np.isfinite(values).all():
                raise HwmodelError("real values must be finite")
            return self._batch(np.ldexp(values.astype(np.float64), self.format.frac), is_one_value)
        return self._batch(np.asarray(as_reals(values) * Fraction(2) ** self.format.frac), is_one_value)

    def _batch(self, values: Array, is_one_value: bool) -> Array:
        """Return the values, if they have the shape of a batch. One value for all vectors becomes a batch of one."""
        if is_one_value and values.shape in ((), self.shape):
            return np.broadcast_to(values, (1, *self.shape))
        if values.ndim != len(self.shape) + 1 or values.shape[1:] != self.shape:
            wanted = ", ".join(["n", *map(str, self.shape)]) + ("" if self.shape else ",")
            cure = "; for one transaction, put it in a list" if values.shape == self.shape else ""
            raise HwmodelError(f"the shape must be ({wanted}) for n transactions, not {values.shape}{cure}")
        return values

    def accept(self, values: object, is_one_value: bool = False) -> Any:
        """Return a caller's values as raw integers of shape (n, *shape), or as a `Ragged`. Anything else is refused."""
        if self.variable:
            return self._accept_ragged(values)
        raw = from_fxp(values, self.format)[0] if is_fxp(values) else as_integers(values)
        raw = self._batch(np.asarray(raw), is_one_value)
        low, high = self.range
        if (index := first_outside(raw, low, high)) is not None:
            raise HwmodelError(
                f"this {self.format} port takes the raw integers {low} to {high}, "
                f"but vector {index[0]}{' ' if self.shape else ''}{subscript(index[1:])} is {raw[index]}"
            )
        return raw

    def _accept_ragged(self, values: Any) -> Ragged:
        item = replace(self, variable=False)
        if isinstance(values, Ragged):
            return Ragged(item.accept(values.values), values.lengths)
        if not isinstance(values, list | tuple | np.ndarray) or not len(values):
            raise HwmodelError("a port of variable length takes a list, with an array for each transaction")
        return Ragged.of(item.accept(items) for items in values)


def ports_of(netlist: Netlist) -> Iterator[tuple[str, Port]]:
    """Yield every named signal but the constants, in dataflow order, and then the packed words."""
    if netlist.registers:
        yield RESTART, Port(RESTART, Format(False, 1), ())
    for name, signal in netlist.signals.items():
        limits = None
        op = netlist.op(name) if signal.kind == "input" else None
        if isinstance(op, ops.Input) and (op.low, op.high) != (signal.format.min, signal.format.max):
            limits = (op.low, op.high)
        if signal.kind != "constant":
            yield name, Port(name, signal.format, signal.shape, limits, scale=netlist.scales.get(name))
    for name, fields in netlist.words.items():
        parts = [netlist.signals[field] for field in fields]
        yield name, Port(name, Format(False, sum(part.format.width for part in parts)), parts[0].shape, fields=fields)


def pack_fields(fields: Sequence[tuple[Format, Array]]) -> Array:
    """Return the fields' bits side by side, the first on top."""
    host = carrier(1 << sum(format.width for format, _ in fields))
    word: Array = np.zeros(fields[0][1].shape, host)
    for format, values in fields:
        bits = values.astype(host) & ((1 << format.width) - 1)
        word = (word << format.width) | bits
    return word


def unpack_fields(word: Array, formats: Sequence[Format]) -> list[Array]:
    """Return the fields of a packed word, top first: the inverse of `pack_fields`."""
    rest: Array = word.astype(carrier(2 << sum(format.width for format in formats)))
    fields = []
    for format in reversed(formats):
        fields.append(compact((rest - format.min) % (1 << format.width) + format.min))
        rest = rest >> format.width
    return fields[::-1]
