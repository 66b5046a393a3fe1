"""Finding the design units of a VHDL file, and what they declare. Types and values are left as tokens."""

import itertools
from dataclasses import dataclass, field
from typing import NamedTuple

from hwmodel.rtl.declarations.design import UnreadableSourceError
from hwmodel.rtl.declarations.vhdl_tokens import Cursor, Token, Tokens, split

_MODES = ("in", "out", "inout", "buffer", "linkage")
_SUBPROGRAMS = ("function", "procedure", "pure", "impure")


class Declaration(NamedTuple):
    """One declared name.

    Attributes:
        role: "generic", "port", "constant", "signal", "subtype" or "type".
        name: Its name.
        definition: The subtype of an object, or what follows `is` for a type or a subtype.
        value: The value or default, if it has one.
        mode: The mode of a port.
    """

    role: str
    name: Token
    definition: Tokens
    value: Tokens = ()
    mode: str = "in"


class Instance(NamedTuple):
    """An instance of the entity or component whose key is `target`."""

    target: str
    is_component: bool
    generic_map: Tokens


@dataclass
class Unit:
    """A design unit, or a component.

    Attributes:
        kind: "entity", "architecture", "package", "body" (of a package), "configuration" or "component".
        name: Its name. For an architecture, the name of its entity.
        uses: The keys of the packages that it uses.
        declarations: What it declares, by key and in order.
        components: The components that it declares, by key.
        instances: The instances in it, each with the key of its label.
        error: Why the reading stopped early, if it did.
    """

    kind: str
    name: Token
    uses: list[str] = field(default_factory=list)
    declarations: dict[str, Declaration] = field(default_factory=dict)
    components: dict[str, "Unit"] = field(default_factory=dict)
    instances: list[tuple[str, Instance]] = field(default_factory=list)
    error: UnreadableSourceError | None = None

    def declared(self, role: str) -> list[Declaration]:
        """Return the declarations that have this role."""
        return [declaration for declaration in self.declarations.values() if declaration.role == role]


def read_units(tokens: Tokens) -> list[Unit]:
    """Return the design units in a file. A syntax error spoils only the rest of its own unit."""
    starts = [index for index in range(len(tokens)) if _starts_unit(tokens, index)]
    units = []
    for start, end in itertools.pairwise([*starts, len(tokens)]):
        cursor = Cursor(tokens[start:end])
        heading = cursor.until("is")
        unit = Unit("body" if heading[1].key == "body" else heading[0].key, heading[-1], _uses_before(tokens, start))
        try:
            cursor.expect("is")
            if unit.kind == "architecture":
                unit.instances = _instances(tokens[start:end])
            _read_declarations(cursor, unit)
        except UnreadableSourceError as error:
            unit.error = error
        units.append(unit)
    return units


def _starts_unit(tokens: Tokens, index: int) -> bool:
    cursor = Cursor(tokens, index)
    if cursor.peek() in ("architecture", "configuration"):
        return cursor.peek(2) == "of" and cursor.peek(4) == "is"
    if cursor.peek() == "package" and cursor.peek(1) == "body":
        return cursor.peek(3) == "is"
    is_outermost = index == 0 or tokens[index - 1].key != "("  # A package can also be a generic.
    return cursor.peek() in ("entity", "package") and cursor.peek(2) == "is" and is_outermost


def _uses_before(tokens: Tokens, start: int) -> list[str]:
    """Return the packages in the use clauses between the previous unit and the one at `start`."""
    first = start
    while first > 0 and tokens[first].key != "end":
        first -= 1
    clauses = [clause for clause in split(tokens[first:start], ";") if clause and clause[0].key == "use"]
    return [package for clause in clauses for package in _packages_in(clause[1:])]


def _packages_in(use_clause: Tokens) -> list[str]:
    names = [split(name, ".") for name in split(use_clause, ",")]
    return [parts[1][0].key for parts in names if len(parts) > 1 and parts[1]]


def _read_declarations(cursor: Cursor, unit: Unit) -> None:
    """Read declarations into `unit`, up to the `begin` or `end` that closes them."""
    while cursor.peek() not in ("begin", "end"):
        word = cursor.take().key
        if word in ("generic", "port") and cursor.peek() == "(":
            for item in split(cursor.parenthesized(), ";"):
                _read_objects(item, word, unit)
            cursor.expect(";")
            continue
        if word in ("constant", "signal"):
            _read_objects(cursor.until(";"), word, unit)
        elif word in ("type", "subtype"):
            _read_type(cursor, word, unit)
        elif word == "component":
            component = Unit(word, cursor.name())
            cursor.accept("is")
            _read_declarations(cursor, component)
            unit.components[component.name.key] = component
        elif word == "use":
            unit.uses += _packages_in(cursor.until(";"))
        elif word in _SUBPROGRAMS:
            _skip_subprogram(cursor, unit)
        elif word == "new":  # An instance of a generic package declares nothing that can be read here.
            return
        elif unit.kind == "entity" and word not in ("attribute", "alias", "shared", "file", "group", "disconnect"):
            raise UnreadableSourceError(f"{unit.name.place}: {word!r} is out of place in this entity; check the VHDL")
        cursor.until(";")
        cursor.expect(";")
        if word == "for" and cursor.peek() == "end" and cursor.peek(1) == "for":
            cursor.until(";")
            cursor.expect(";")


def _read_objects(tokens: Tokens, role: str, unit: Unit) -> None:
    """Read a declaration such as `a, b : in bit := '0'`."""
    cursor = Cursor(tokens)
    if not tokens or cursor.peek() in (*_SUBPROGRAMS, "package"):
        return
    if cursor.accept("type"):
        name = cursor.name()
        unit.declarations[name.key] = Declaration(role, name, ())
        return
    cursor.accept("signal", "constant")
    names = [cursor.name()]
    while cursor.accept(","):
        names.append(cursor.name())
    cursor.expect(":")
    mode = cursor.accept(*_MODES) or "in"
    if not cursor.is_at_name() and cursor.peek() != "(":
        raise cursor.error("a type")
    definition = cursor.until(":=", ":", "bus", "register")
    cursor.accept("bus", "register")
    value = cursor.until(":") if cursor.accept(":=") else ()
    if cursor.peek():
        raise cursor.error("';' and a name")
    for name in names:
        unit.declarations[name.key] = Declaration(role, name, definition, value, mode)


def _read_type(cursor: Cursor, role: str, unit: Unit) -> None:
    """Read a type or a subtype, up to its last semicolon."""
    name = cursor.name()
    if not cursor.accept("is"):
        return
    definition = cursor.until(";")
    unit.declarations[name.key] = Declaration(role, name, definition)
    for block in ("record", "protected", "units"):
        if any(token.key == block for token in definition):
            while not (cursor.take().key == "end" and cursor.peek() == block):
                pass


def _skip_subprogram(cursor: Cursor, unit: Unit) -> None:
    """Step to the last `end` of a function or a procedure, if it has a body."""
    cursor.until(";", "is")
    if not cursor.accept("is") or cursor.peek() == "new":
        return
    _read_declarations(cursor, Unit("body", unit.name))
    while not (cursor.take().key == "end" and cursor.peek() not in ("if", "loop", "case")):
        pass


def _instances(tokens: Tokens) -> list[tuple[str, Instance]]:
    """Return the instances in an architecture, each with its label."""
    instances = []
    for index, token in enumerate(tokens):
        if token.key != ":":
            continue
        cursor = Cursor(tokens, index + 1)
        keyword = cursor.accept("entity", "component")
        if not cursor.is_at_name():
            continue
        target = cursor.selected_name()[-1].key
        if keyword == "entity" and cursor.peek() == "(":
            cursor.parenthesized()
        has_map = cursor.peek() in ("generic", "port") and cursor.peek(1) == "map"
        is_bare = cursor.peek() == ";" and tokens[index - 2].key in (";", "begin", "generate")
        if has_map or is_bare:
            generic_map = cursor.parenthesized() if cursor.accept("generic") and cursor.accept("map") else ()
            instances.append((tokens[index - 1].key, Instance(target, keyword != "entity", generic_map)))
    return instances
