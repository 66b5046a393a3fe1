"""VHDL types, and how a bench sees a port of each."""

from dataclasses import dataclass, replace
from typing import cast, get_args

from hwmodel.dut.ports import DesignPort, Direction, Kind, Range
from hwmodel.errors import HwmodelError
from hwmodel.rtl.declarations.design import UnreadableSourceError

_INTEGER_HIGH = 2**31 - 1
_WRAP = "wrap the entity in one whose ports are vectors"


@dataclass(frozen=True)
class VhdlType:
    """A type with its constraints.

    Attributes:
        kind: A `Kind` of port, "array", or a word for any other type, such as "record" or "real".
        ranges: The index ranges of an array or a vector. One that is not known is None.
        element: The type of an element, for an "array". The standard vectors are not arrays in this sense.
        limits: The range of an integer, if it is known.
    """

    kind: str
    ranges: tuple[Range | None, ...] = ()
    element: "VhdlType | None" = None
    limits: Range | None = None


_INTEGER = VhdlType("integer", limits=Range(-_INTEGER_HIGH - 1, _INTEGER_HIGH))
STANDARD_TYPES = {
    **dict.fromkeys(["std_logic", "std_ulogic", "x01", "x01z", "ux01", "ux01z"], VhdlType("logic")),
    **dict.fromkeys(["std_logic_vector", "std_ulogic_vector"], VhdlType("logic", (None,))),
    **dict.fromkeys(["signed", "u_signed", "unresolved_signed"], VhdlType("signed", (None,))),
    **dict.fromkeys(["unsigned", "u_unsigned", "unresolved_unsigned"], VhdlType("unsigned", (None,))),
    "bit": VhdlType("bit"),
    "bit_vector": VhdlType("bit", (None,)),
    "boolean": VhdlType("boolean"),
    "boolean_vector": VhdlType("array", (None,), VhdlType("boolean")),
    "integer": _INTEGER,
    "integer_vector": VhdlType("array", (None,), _INTEGER),
    "natural": replace(_INTEGER, limits=Range(0, _INTEGER_HIGH)),
    "positive": replace(_INTEGER, limits=Range(1, _INTEGER_HIGH)),
    "string": VhdlType("string", (None,)),
    "character": VhdlType("character"),
    "real": VhdlType("real"),
    "time": VhdlType("time"),
}


def generic_type(data_type: VhdlType) -> str:
    """Return the word that `Module.parameters` has for a generic of this type."""
    if data_type.kind in ("integer", "string", "boolean", "real"):
        return data_type.kind
    if data_type.kind in ("logic", "bit", "signed", "unsigned"):
        return "vector" if data_type.ranges else "logic"
    return "other"


def describe(name: str, direction: Direction, data_type: VhdlType, has_default: bool = False) -> DesignPort:
    """Return the port that has this type, or raise an error if a bench cannot connect to it."""
    levels = []
    while data_type.element:
        levels.append(data_type.ranges)
        data_type = data_type.element
    if data_type.kind not in get_args(Kind):
        raise HwmodelError(f"a bench cannot connect to its {data_type.kind} type; {_WRAP}")
    is_nested = len(levels) > 1
    if is_nested and any(len(level) > 1 for level in levels):
        raise UnreadableSourceError(f"it is indexed both as a(i, j) and as a(i)(j); {_WRAP}")

    bits = _if_all_known(data_type.ranges)
    limits = None
    if data_type.kind == "integer":
        bits = None
        if data_type.limits:
            limits = (min(data_type.limits), max(data_type.limits))
            bits = (Range(_integer_width(*limits) - 1, 0),)
    arrays = _if_all_known(tuple(span for level in levels for span in level))
    if arrays is None:
        bits, arrays = None, ()
    return DesignPort(name, direction, bits, arrays, cast(Kind, data_type.kind), limits, has_default, is_nested)


def _if_all_known(ranges: tuple[Range | None, ...]) -> tuple[Range, ...] | None:
    known = tuple(span for span in ranges if span)
    return known if len(known) == len(ranges) else None


def _integer_width(low: int, high: int) -> int:
    """Return the fewest bits that hold a range, in two's complement if it has negative values."""
    if low >= 0:
        return max(high.bit_length(), 1)
    return max((~low).bit_length(), max(high, 0).bit_length()) + 1
