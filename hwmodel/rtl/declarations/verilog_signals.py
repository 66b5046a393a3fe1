"""Describing the ports and signals that slang has elaborated, and finding a signal by its hierarchical path."""

import re
from typing import Any

from pyslang.ast import SymbolKind

from hwmodel.dut.ports import DesignPort, Direction, Range
from hwmodel.errors import HwmodelError, unknown

_STEP = re.compile(r"(?:\\(?P<escaped>\S+)\s*|(?P<plain>[A-Za-z_][\w$]*))(?P<indices>(?:\[-?\d+\])*)(?:\.(?=.)|\Z)")
_SIGNALS = (SymbolKind.Net, SymbolKind.Variable, SymbolKind.Field)
_SCOPES = (SymbolKind.Instance, SymbolKind.InstanceArray, SymbolKind.GenerateBlock, SymbolKind.GenerateBlockArray)
_PATH_MEMBERS = (*_SIGNALS, *_SCOPES, SymbolKind.StatementBlock, SymbolKind.UninstantiatedDef)


def describe(name: str, direction: Direction, data_type: Any, has_default: bool = False) -> DesignPort | None:
    """Return the port that has this type, or None if the type is not made of bits, such as `real`."""
    data_type = data_type.canonicalType
    arrays = []
    while data_type.kind == SymbolKind.FixedSizeUnpackedArrayType:
        arrays.append(_range_of(data_type))
        data_type = data_type.elementType.canonicalType
    if not data_type.isIntegral:
        return None
    is_signed = data_type.isSigned
    bits = []
    while data_type.kind == SymbolKind.PackedArrayType:
        bits.append(_range_of(data_type))
        data_type = data_type.elementType.canonicalType
    if data_type.bitWidth > 1:  # A packed structure, an enumeration or an integer.
        bits.append(Range(data_type.bitWidth - 1, 0))
    kind: Any = "signed" if is_signed else "logic"
    return DesignPort(name, direction, tuple(bits), tuple(arrays), kind, has_default=has_default)


def find_signal(body: Any, path: str) -> DesignPort | None:
    """Return the signal at `path` below a module's body, or None if the sources are not enough to tell its type."""
    here = body  # A scope, or from the signal onwards a type.
    name = ""
    for name, indices in _steps(path):
        members = _members(here)
        if name not in members:
            raise HwmodelError(unknown("signal or instance", name, members))
        here = members[name]
        if here.kind == SymbolKind.UninstantiatedDef:
            return None
        if here.kind in _SIGNALS:
            here = here.type.canonicalType
            if here.isError:
                return None
        for index in indices:
            here = _element(here, name, index)
    if not here.isType:
        raise HwmodelError(f"{name} is not a signal; add the name of a signal inside it")
    signal = describe(name, "out", here)
    if signal is None:
        raise HwmodelError(f"{name} has the type {here}, which is not made of bits; choose another signal")
    return signal


def _range_of(array_type: Any) -> Range:
    return Range(array_type.fixedRange.left, array_type.fixedRange.right)


def _steps(path: str) -> list[tuple[str, list[int]]]:
    """Split a path into its names, each with the indices that follow it."""
    steps: list[tuple[str, list[int]]] = []
    position = 0
    while position < len(path) or not steps:
        step = _STEP.match(path, position)
        if not step:
            raise HwmodelError("not a hierarchical path; join names with dots, as in u_rows.result or g[1].u.z")
        indices = [int(index) for index in re.findall(r"-?\d+", step["indices"])]
        steps.append((step["escaped"] or step["plain"], indices))
        position = step.end()
    return steps


def _members(here: Any) -> dict[str, Any]:
    """Return what a path can name next, in a scope or a structure."""
    if here.kind == SymbolKind.Instance:
        here = here.body
    if here.kind in (SymbolKind.GenerateBlockArray, SymbolKind.InstanceArray):
        raise HwmodelError(f"{here.name} is an array; give an index, as in {here.name}[0]")
    if not here.isScope:
        return {}
    members = {}
    for member in here:
        is_left_out = member.kind == SymbolKind.GenerateBlock and member.isUninstantiated
        if member.kind in _PATH_MEMBERS and member.name and not is_left_out:
            members[member.name] = member
    return members


def _element(here: Any, name: str, index: int) -> Any:
    """Return one block of a generate loop, one instance of an array, or the type of an array's element."""
    if here.kind == SymbolKind.GenerateBlockArray:
        elements = {int(block.arrayIndex): block for block in here.entries}
    elif here.kind == SymbolKind.InstanceArray:
        elements = dict(enumerate(here.elements, here.range.lower))
    elif here.kind in (SymbolKind.FixedSizeUnpackedArrayType, SymbolKind.PackedArrayType):
        indices = _range_of(here).indices
        if index not in indices:
            raise HwmodelError(f"{name} has no index {index}; choose from {indices[0]} to {indices[-1]}")
        return here.elementType.canonicalType
    else:
        raise HwmodelError(f"{name} has no dimension for the index [{index}]; remove it")
    if index not in elements:
        raise HwmodelError(unknown("block or instance", f"{name}[{index}]", [f"{name}[{i}]" for i in elements]))
    return elements[index]
