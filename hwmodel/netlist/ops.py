"""The primitive operations. All work wire by wire on raw integers; binary points live in signals."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from hwmodel.fixed import Array, Rule


@dataclass(frozen=True)
class Input:
    """An input port, whose values lie in `low..high`."""

    name: str
    low: int
    high: int


@dataclass(frozen=True, eq=False)
class Const:
    """Fixed values. `real` is the twin's, in raw units; None where it equals `raw`."""

    raw: Array
    real: Array | None = None
    name: str | None = None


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
    A cast without a name is a bit slice. `stored` marks a result that is kept in memory between passes.
    """

    name: str | None
    shift: int
    rule: Rule
    declared: Rule
    keep_round: bool
    keep_overflow: bool
    stored: bool = False


@dataclass(frozen=True)
class Compare:
    """1 if `a relation b`, else 0."""

    relation: Literal["<", "<=", "==", "!="]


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

    The twin calls `function`, if there is one, with the index, and gets raw units back.
    """

    function: Callable[[Array], Array] | None = None


@dataclass(frozen=True)
class Join:
    """The bits of a above those of b, where b is unsigned and has `bits` bits."""

    bits: int


Op = Input | Const | Add | Sub | Mul | Shift | Cast | Compare | Select | Lookup | Join
