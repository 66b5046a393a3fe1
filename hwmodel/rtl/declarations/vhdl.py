"""Reading the ports of a VHDL entity."""

from collections.abc import Iterable, Mapping

from hwmodel.dut.ports import DesignPort, Direction, Module
from hwmodel.dut.sources import Sources
from hwmodel.errors import HwmodelError, located, unknown
from hwmodel.files import read_text
from hwmodel.rtl.declarations.design import UnreadableSourceError
from hwmodel.rtl.declarations.vhdl_expressions import NotStaticError, evaluate
from hwmodel.rtl.declarations.vhdl_scope import Scope
from hwmodel.rtl.declarations.vhdl_tokens import Tokens, split, tokenize
from hwmodel.rtl.declarations.vhdl_types import describe, generic_type
from hwmodel.rtl.declarations.vhdl_units import Declaration, Instance, Unit, read_units

_DIRECTIONS: dict[str, Direction] = {"in": "in", "out": "out", "buffer": "out", "inout": "inout", "linkage": "inout"}


class VhdlDesign:
    """VHDL sources, in any order. Of two units with one name, or two architectures of an entity, the last counts."""

    def __init__(self, sources: Sources) -> None:
        units = [unit for file in sources.files for unit in read_units(tokenize(read_text(file), str(file)))]
        self._entities = _by_key(units, "entity")
        self._architectures = _by_key(units, "architecture")
        self._instantiated = {
            instance.target for unit in units for _, instance in unit.instances if instance.target != unit.name.key
        }
        bodies = _by_key(units, "body")
        self._packages: dict[str, Scope] = {}
        for key, package in _by_key(units, "package").items():
            self._packages[key] = Scope([package, bodies[key]] if key in bodies else [package], self._packages)

    def names(self) -> list[str]:
        """Return the names of the entities, in the order of the files."""
        return [entity.name.text for entity in self._entities.values()]

    def is_instantiated(self, name: str) -> bool:
        """Return whether any other entity has an instance of this one."""
        return _key_of(name, self._entities) in self._instantiated

    def module(self, top: str, parameters: Mapping[str, str], signals: Iterable[str]) -> Module:
        """Return the ports of `top` for these values of its generics, and the signals at these paths."""
        entity = self._entities.get(_key_of(top, self._entities))
        if entity is None:
            raise HwmodelError(unknown("entity", top, self.names()))
        if entity.error:
            raise entity.error
        defaults = Scope([entity], self._packages)
        types = {generic.name.text: _generic_type(generic, defaults) for generic in entity.declared("generic")}
        with located(entity.name.text):
            generics = _overrides(parameters, types, defaults)
        scope = Scope([entity], self._packages, generics)
        ports = tuple(_port(port, scope) for port in entity.declared("port"))
        inside = self._inside(entity, generics)
        found = {path: signal for path in signals if (signal := self._signal(inside, path))}
        return Module(entity.name.text, ports, types, found)

    def _inside(self, entity: Unit, generics: Mapping[str, int | None]) -> Scope:
        """Return the scope of an entity's architecture."""
        units = [entity]
        if entity.name.key in self._architectures:
            units.append(self._architectures[entity.name.key])
        return Scope(units, self._packages, generics)

    def _signal(self, scope: Scope, path: str) -> DesignPort | None:
        *labels, name = path.split(".")
        for label in labels:
            instances = dict(scope.units[-1].instances)
            instance = instances.get(_key_of(label, instances))
            if instance is None or instance.target not in self._entities:
                return None
            entity = self._entities[instance.target]
            scope = self._inside(entity, _mapped_generics(instance, entity, scope))
        declaration = scope.declarations.get(_key_of(name, scope.declarations))
        if declaration is None or declaration.role not in ("signal", "port"):
            return None
        try:
            return describe(declaration.name.text, "out", scope.type_of(declaration))
        except HwmodelError:
            return None


def _by_key(units: Iterable[Unit], kind: str) -> dict[str, Unit]:
    return {unit.name.key: unit for unit in units if unit.kind == kind}


def _key_of(name: str, known: Mapping[str, object]) -> str:
    """Return the key for a name that the user gives, which may be an extended identifier without its backslashes."""
    for key in (name, f"\\{name}\\"):
        if key in known:
            return key
    return name.lower()


def _port(port: Declaration, scope: Scope) -> DesignPort:
    direction = _DIRECTIONS[port.mode]
    with located(f"{port.name.place}: the port {port.name.text}"):
        return describe(port.name.text, direction, scope.type_of(port), direction == "in" and bool(port.value))


def _generic_type(generic: Declaration, scope: Scope) -> str:
    try:
        return generic_type(scope.type_of(generic))
    except UnreadableSourceError:
        return "other"


def _value_if_static(tokens: Tokens, scope: Scope) -> int | None:
    try:
        return evaluate(tokens, scope)
    except NotStaticError:
        return None


def _overrides(parameters: Mapping[str, str], types: Mapping[str, str], scope: Scope) -> dict[str, int | None]:
    """Return the values that the user gives to the top's generics, by key."""
    values = {}
    for name, text in parameters.items():
        generic = scope.declarations.get(_key_of(name, scope.declarations))
        if generic is None or generic.role != "generic":
            raise HwmodelError(unknown("generic", name, types))
        value = values[generic.name.key] = _value_if_static(tokenize(text), scope)
        if types[generic.name.text] != "integer":
            continue
        if value is None:
            raise HwmodelError(f"the generic {name} cannot be {text!r}; give an integer, such as 8 or 16#ff#")
        limits = scope.type_of(generic).limits
        depends_on_others = any(token.key in scope.declarations for token in generic.definition)
        if limits and not depends_on_others and value not in limits.indices:
            raise HwmodelError(f"the generic {name} cannot be {text}; choose from {min(limits)} to {max(limits)}")
    return values


def _mapped_generics(instance: Instance, entity: Unit, parent: Scope) -> dict[str, int | None]:
    """Return the values that an instance gives to its entity's generics, by key."""
    component = parent.component(instance.target) if instance.is_component else None
    formals = (component or entity).declared("generic")
    values: dict[str, int | None] = {}
    if component:
        # A component's defaults replace the entity's. One that names something else is taken as not known.
        nothing = Scope([], {})
        values = {formal.name.key: _value_if_static(formal.value, nothing) for formal in formals}
    for position, association in enumerate(split(instance.generic_map, ",")):
        *formal, actual = split(association, "=>")
        if not actual or actual[0].key == "open":
            continue
        if formal and formal[0]:
            values[formal[0][0].key] = _value_if_static(actual, parent)
        elif position < len(formals):
            values[formals[position].name.key] = _value_if_static(actual, parent)
    return values
