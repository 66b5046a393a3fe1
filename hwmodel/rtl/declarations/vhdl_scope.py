"""Looking up VHDL names, and working out the types and values that they stand for."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from hwmodel.dut.ports import Range
from hwmodel.rtl.declarations.design import UnreadableSourceError
from hwmodel.rtl.declarations.vhdl_expressions import NotStaticError, evaluate, evaluate_range
from hwmodel.rtl.declarations.vhdl_tokens import Cursor, Tokens, split
from hwmodel.rtl.declarations.vhdl_types import STANDARD_TYPES, VhdlType
from hwmodel.rtl.declarations.vhdl_units import Declaration, Unit

_FIXED_AND_FLOAT = ("sfixed", "ufixed", "float", "float32", "float64")


class Scope:
    """The names of an entity with its architecture, or of a package with its body. Each is worked out on demand.

    Args:
        units: The primary unit, then its secondary one if there is one.
        packages: The scope of every package in the design, by key.
        generics: Values that replace the defaults of generics, by key. None is a value that is not known.
    """

    def __init__(
        self, units: Sequence[Unit], packages: Mapping[str, "Scope"], generics: Mapping[str, int | None] | None = None
    ) -> None:
        self.units = units
        self.declarations = {key: declaration for unit in units for key, declaration in unit.declarations.items()}
        self._packages = packages
        self._generics = generics or {}
        self._values: dict[str, int] = {}
        self._in_progress: set[str] = set()

    def value_of(self, name: Tokens) -> int:
        """Return the value of a constant or a generic, or raise `NotStaticError`."""
        found = self._find(name)
        if found is None:
            raise NotStaticError
        scope, declaration = found
        return scope._value(declaration)

    def range_of(self, name: Tokens, dimension: int) -> Range:
        """Return an index range of an array or its type, or the range of an integer type. Dimensions count from 1."""
        data_type = self._named_type(name)
        ranges = data_type.ranges or (data_type.limits,)
        span = ranges[dimension - 1] if 1 <= dimension <= len(ranges) else None
        if span is None:
            raise NotStaticError
        return span

    def type_of(self, declaration: Declaration) -> VhdlType:
        """Return the type that this scope declares, or the type of an object that it declares."""
        if not declaration.definition:
            raise UnreadableSourceError(f"{declaration.name.text} is a generic type; wrap the entity to set it")
        with self._working_on(declaration):
            if declaration.role == "type":
                return self._type_definition(Cursor(declaration.definition))
            return self._subtype(Cursor(declaration.definition))

    def component(self, key: str) -> Unit | None:
        """Return the declaration of a component, from here or from a package."""
        units = [unit for scope in (self, *self._used_packages()) for unit in scope.units]
        return next((unit.components[key] for unit in units if key in unit.components), None)

    def _used_packages(self) -> list["Scope"]:
        return [self._packages[key] for unit in self.units for key in unit.uses if key in self._packages]

    def _find(self, name: Tokens) -> tuple["Scope", Declaration] | None:
        key = name[-1].key
        if len(name) > 1:
            scopes = [self._packages[name[-2].key]] if name[-2].key in self._packages else []
        elif key in self.declarations:
            scopes = [self]
        else:
            scopes = [package for package in self._used_packages() if package._exports(key)]
            if not scopes and key not in STANDARD_TYPES:
                # A context can make a package visible with no use clause here. Only a single candidate is safe.
                candidates = [package for package in self._packages.values() if package._exports(key)]
                scopes = candidates if len(candidates) == 1 else []
        if scopes and key in scopes[0].declarations:
            return scopes[0], scopes[0].declarations[key]
        return None

    def _exports(self, key: str) -> bool:
        return key in self.units[0].declarations

    @contextmanager
    def _working_on(self, declaration: Declaration) -> Iterator[None]:
        name = declaration.name
        if name.key in self._in_progress:
            raise UnreadableSourceError(f"{name.text} is defined in terms of itself at {name.place}; check the VHDL")
        self._in_progress.add(name.key)
        try:
            yield
        finally:
            self._in_progress.remove(name.key)

    def _value(self, declaration: Declaration) -> int:
        key = declaration.name.key
        if key in self._generics:
            value = self._generics[key]
            if value is None:
                raise NotStaticError
            return value
        if declaration.role not in ("constant", "generic"):
            raise NotStaticError
        if key not in self._values:
            with self._working_on(declaration):
                self._values[key] = evaluate(declaration.value, self)
        return self._values[key]

    def _named_type(self, name: Tokens) -> VhdlType:
        if found := self._find(name):
            scope, declaration = found
            return scope.type_of(declaration)
        last = name[-1]
        if last.key in STANDARD_TYPES:
            return STANDARD_TYPES[last.key]
        if last.key in _FIXED_AND_FLOAT:
            raise UnreadableSourceError(f"the type {last.text} is not supported; convert it to a vector in a wrapper")
        for package in self._used_packages():
            if error := package.units[0].error:
                raise UnreadableSourceError(f"the type {last.text} was not found before this error: {error}")
        raise UnreadableSourceError(f"the type {last.text} is not known; add the file of its package to the sources")

    def _type_definition(self, cursor: Cursor) -> VhdlType:
        word = cursor.take().key
        if word == "array":
            ranges = tuple(evaluate_range(index, self) for index in split(cursor.parenthesized(), ","))
            cursor.expect("of")
            return VhdlType("array", ranges, self._subtype(cursor))
        if word == "range":
            return VhdlType("user-defined numeric", limits=evaluate_range(cursor.until(), self))
        return VhdlType("enumeration" if word == "(" else word)

    def _subtype(self, cursor: Cursor) -> VhdlType:
        """Read a type's name with its constraints."""
        if cursor.peek() == "(":  # The resolution function of the elements.
            cursor.parenthesized()
        name = cursor.selected_name()
        if cursor.is_at_name() and cursor.peek() != "range":  # The first name was a resolution function.
            name = cursor.selected_name()
        data_type = self._named_type(name)
        if cursor.accept("'"):
            cursor.expect("subtype")
        if cursor.accept("range"):
            return replace(data_type, limits=evaluate_range(cursor.until(), self))
        data_type = self._constrained(data_type, cursor)
        if cursor.peek():
            raise cursor.error("the end of the type")
        return data_type

    def _constrained(self, data_type: VhdlType, cursor: Cursor) -> VhdlType:
        """Apply constraints such as `(0 to 3)(7 downto 0)`: first to an array, then to its elements."""
        if cursor.peek() != "(":
            return data_type
        indices = split(cursor.parenthesized(), ",")
        if data_type.ranges and Cursor(indices[0]).peek() != "open":
            data_type = replace(data_type, ranges=tuple(evaluate_range(index, self) for index in indices))
        if data_type.element:
            return replace(data_type, element=self._constrained(data_type.element, cursor))
        return data_type
