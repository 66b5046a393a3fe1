"""The primitive operations. All work wire by wire on raw integers; binary points live in signals."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from hwmodel.fixed import Array, Rule


@dataclass(frozen=True)
class Input:
    """An input port, whose values lie in `low..high`. If it `is_state`, it is the present value of a register."""

    name: str
    low: int
    high: int
    is_state: bool = field(default=False, repr=False)


@dataclass(frozen=True, eq=False)
class Const:
    """Fixed values. `real` is the twin's, as exact fractions in raw units; None where it equals `raw`."""

    raw: Array
    real: Array | None = None
    name: str | None = None

    @functools.cached_property
    def twin_floats(self) -> Array:
        """The twin's values in float64."""
        return (self.raw if self.real is None else self.real).astype(np.float64)


@dataclass(frozen=True)
class Add:
    """a + b"""


@dataclass(frozen=True)
class Sub:
    """a - b"""


@dataclass(frozen=True)
class Mul:
    """a * b"""


@dataclass(frozen=True)
class Shift:
    """a << bits"""

    bits: int


@dataclass(frozen=True)
class Cast:
    """Drop `shift` bits (or append them, if negative) and fit the result, both by `rule`.

    `declared` is the rule before any override. The twin applies the parts of it that are marked kept.
    A bit slice is a cast without a name. `stored` marks a result that is kept in memory between passes.
    """

    name: str | None
    shift: int
    rule: Rule
    declared: Rule
    keep_round: bool
    keep_overflow: bool
    stored: bool = False

    @classmethod
    def plain(cls, shift: int, rule: Rule) -> "Cast":
        """Return a cast without a name, which the twin skips."""
        return cls(None, shift, rule, rule, False, False)

    @property
    def regrid(self) -> int:
        """How many fraction bits the result has beyond those declared."""
        return self.rule.format.frac - self.declared.format.frac

    @property
    def twin_round(self) -> str | None:
        """The rounding that the twin does, if any."""
        return self.declared.round if self.keep_round else None

    @property
    def twin_overflow(self) -> str | None:
        """The overflow mode that the twin applies, if any."""
        if self.keep_overflow and self.declared.overflow != "error":
            return self.declared.overflow
        return None


@dataclass(frozen=True)
class Compare:
    """1 if `a relation b`, else 0. `mutated` says that the twin has another relation."""

    relation: Literal["<", "<=", "==", "!="]
    mutated: bool = field(default=False, repr=False)


@dataclass(frozen=True)
class Select:
    """a if the condition is 1, else b.

    `idiom` adds no meaning: it notes that the result is min(a, b), max(a, b) or abs(b), for readers that
    can do better with that knowledge.
    """

    idiom: Literal["min", "max", "abs", None] = None


@dataclass(frozen=True, eq=False)
class Lookup:
    """table[index], where the second operand is the whole table and the index is clamped to it.

    The twin calls `function`, if there is one, with the index, and gets real values back. The table has `frac`
    fraction bits. If it `folds`, a fixed index gives a fixed range, as where a constant drives an instance's input.
    """

    function: Callable[[Array], Array] | None = None
    frac: int = 0
    folds: bool = False


@dataclass(frozen=True)
class Join:
    """The bits of a above those of b, where b is unsigned and has `bits` bits."""

    bits: int


Op = Input | Const | Add | Sub | Mul | Shift | Cast | Compare | Select | Lookup | Join
