"""The ports of a design, as its source declares them."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple, get_args

from hwmodel.errors import HwmodelError

Direction = Literal["in", "out", "inout"]
Kind = Literal["logic", "signed", "unsigned", "integer", "boolean", "bit"]
MOST_PIN_BITS = 1 << 24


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
        is_vhdl: Whether it is an entity.
    """

    name: str
    ports: tuple[DesignPort, ...]
    parameters: dict[str, str]
    signals: dict[str, DesignPort]
    standard: str = ""
    is_vhdl: bool = False


def document(module: Module) -> dict[str, Any]:
    """Return what a pack stores of a module, so that its benches fit the design without its source."""

    def described(port: DesignPort) -> dict[str, Any]:
        default = asdict(DesignPort("", port.direction)) | {"direction": None}
        return {key: _with_lists(value) for key, value in asdict(port).items() if value != default[key]}

    return {
        "ports": [described(port) for port in module.ports],
        "signals": {path: described(signal) for path, signal in module.signals.items()},
        "parameters": module.parameters,
        "standard": module.standard,
        "is_vhdl": module.is_vhdl,
    }


def _with_lists(value: Any) -> Any:
    return [_with_lists(item) for item in value] if isinstance(value, tuple) else value


def module_from(name: str, stored: dict[str, Any]) -> Module:
    """Return the module of which `document` gave `stored`. That comes from a manifest, so all of it is checked."""
    try:
        ports = tuple(_port_from(port) for port in stored["ports"])
        signals = {path: _port_from(signal) for path, signal in stored["signals"].items()}
        return Module(
            name, ports, dict(stored["parameters"]), signals, str(stored["standard"]), bool(stored["is_vhdl"])
        )
    except (KeyError, TypeError, ValueError, AttributeError):
        raise HwmodelError("the pack's list of the design's ports is damaged; write the pack again") from None


def _port_from(stored: dict[str, Any]) -> DesignPort:
    fields = dict(stored)
    for key in ("bits", "arrays", "limits"):
        if fields.get(key) is not None:
            pairs = [fields[key]] if key == "limits" else fields[key]
            ranges = tuple(Range(int(left), int(right)) for left, right in pairs)
            fields[key] = tuple(ranges[0]) if key == "limits" else ranges
    port = DesignPort(**fields)
    has_known_words = port.direction in get_args(Direction) and port.kind in get_args(Kind)
    is_complete = port.kind != "integer" or port.limits is not None
    if not (has_known_words and is_complete and re.fullmatch(r"[!-~]+", port.name) and port.width <= MOST_PIN_BITS):
        raise ValueError(port)
    return port
