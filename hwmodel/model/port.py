"""What a model says of each signal that users can reach."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, Format, from_fxp
from hwmodel.fixed.fxp import is_fxp
from hwmodel.fixed.raw import as_integers, carrier, compact, first_outside, subscript


@dataclass(frozen=True)
class Port:
    """An input, an output or a tap. A packed word has `fields`: the names of its parts, top first.

    A `variable` port carries any number of items of `shape` in one transaction.
    """

    name: str
    format: Format
    shape: tuple[int, ...]
    limits: tuple[int, int] | None = None
    fields: tuple[str, ...] = ()
    variable: bool = False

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
        return "x".join(["n"] * self.variable + [str(length) for length in self.shape]) or "1"

    def accept(self, values: object) -> Array:
        """A caller's values as raw integers of shape (n, *shape); anything else is refused."""
        raw = from_fxp(values, self.format)[0] if is_fxp(values) else as_integers(values)
        if raw.ndim != len(self.shape) + 1 or raw.shape[1:] != self.shape:
            wanted = ", ".join(["n", *map(str, self.shape)]) + ("" if self.shape else ",")
            cure = "; for one transaction, put it in a list" if raw.shape == self.shape else ""
            raise HwmodelError(f"the shape must be ({wanted}) for n transactions, not {raw.shape}{cure}")
        low, high = self.range
        if (index := first_outside(raw, low, high)) is not None:
            raise HwmodelError(
                f"this {self.format} port takes the raw integers {low} to {high}, "
                f"but vector {index[0]}{' ' if self.shape else ''}{subscript(index[1:])} is {raw[index]}"
            )
        return raw


def pack_fields(fields: Sequence[tuple[Format, Array]]) -> Array:
    """The fields' bits side by side, the first on top."""
    host = carrier(1 << sum(format.width for format, _ in fields))
    word: Array = np.zeros(fields[0][1].shape, host)
    for format, values in fields:
        word = word << format.width | values.astype(host) & ((1 << format.width) - 1)
    return word


def unpack_fields(word: Array, formats: Sequence[Format]) -> list[Array]:
    """The inverse of `pack_fields`."""
    rest: Array = word.astype(carrier(2 << sum(format.width for format in formats)))
    fields = []
    for format in reversed(formats):
        fields.append(compact((rest - format.min) % (1 << format.width) + format.min))
        rest = rest >> format.width
    return fields[::-1]
