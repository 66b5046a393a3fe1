"""The ports of a design, as its source declares them."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

Direction = Literal["in", "out", "inout"]
Kind = Literal["logic", "signed", "unsigned", "integer", "boolean", "bit"]


class Range(NamedTuple):
    """A declared range, such as `[7:0]` or `(0 to 7)`. Both ends are included."""

    left: int
    right: int

    @property
    def length(self) -> int:
        """How many indices it has."""
        return abs(self.left - self.right) + 1

    @property
    def indices(self) -> range:
        """Its indices, from the least to the greatest."""
        return range(min(self), max(self) + 1)


@dataclass(frozen=True)
class DesignPort:
    """One port of a module or an entity, or a signal inside it.

    A bench sees a port as one flat word. An array's element with the least index is in the word's low bits.

    Attributes:
        name: The name as it is declared, without the marks of an escaped identifier.
        direction: "in", "out" or "inout".
        bits: The packed dimensions of one element, outermost first. There are none for a single bit. It is None if
            the source does not tell, as for an unconstrained VHDL port.
        arrays: The unpacked dimensions in SystemVerilog, or those of an array of vectors or integers in VHDL.
        kind: The VHDL type of an element. "logic" is `std_logic`, `std_ulogic` and their vectors, and "bit" is `bit`
            and `bit_vector`. A Verilog port is "logic", or "signed" if it is declared so.
        limits: The least and the greatest value of an "integer". Its `bits` are the fewest that hold them.
        has_default: Whether the input has a value of its own when nothing drives it.
        is_nested: Whether VHDL indexes it as `a(i)(j)`, and not as `a(i, j)`.
    """

    name: str
    direction: Direction
    bits: tuple[Range, ...] | None = ()
    arrays: tuple[Range, ...] = ()
    kind: Kind = "logic"
    limits: tuple[int, int] | None = None
    has_default: bool = False
    is_nested: bool = False

    @property
    def element_width(self) -> int:
        """The bits in one element of an array, or in the whole of any other port. It is 0 if they are not known."""
        if self.bits is None:
            return 0
        return math.prod(dimension.length for dimension in self.bits)

    @property
    def width(self) -> int:
        """The bits in the flat word, or 0 if they are not known."""
        return self.element_width * math.prod(dimension.length for dimension in self.arrays)

    def array_indices(self) -> Iterator[tuple[int, ...]]:
        """Yield the index of each element, from the low end of the flat word. A plain port has one, which is ()."""
        return itertools.product(*(dimension.indices for dimension in self.arrays))


@dataclass(frozen=True)
class Module:
    """A module or an entity.

    Attributes:
        name: Its name, as it is declared.
        ports: Its ports, in their order.
        parameters: The type of each parameter or generic that can be set: "integer", "string", "boolean", "logic",
            "vector", "real" or "other".
        signals: The signals inside it that were asked for, by hierarchical path.
        standard: The language standard under which the sources could be read, such as "2005", or "" for the default.
    """

    name: str
    ports: tuple[DesignPort, ...]
    parameters: dict[str, str]
    signals: dict[str, DesignPort]
    standard: str = ""
