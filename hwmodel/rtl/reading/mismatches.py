"""Places in a design's source at which simulation and synthesis are known to part."""

import itertools
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from pyslang.syntax import SyntaxKind

from hwmodel.dut.sources import Sources
from hwmodel.files import read_text
from hwmodel.rtl.declarations.verilog_syntax import parse_files
from hwmodel.rtl.declarations.vhdl_tokens import Cursor, Tokens, tokenize

_DIRECTIVE = re.compile(
    r"(?://|/\*|--)\s*(?:synthesis|synopsys|pragma)\s+(translate_off|synthesis_off|full_case|parallel_case)"
    r"|\(\*\s*(full_case|parallel_case)"
    r"|(`ifn?def\s+SYNTHESIS)\b",
    re.IGNORECASE,
)
_SIGNAL_DECLARATIONS = (
    SyntaxKind.DataDeclaration,
    SyntaxKind.NetDeclaration,
    SyntaxKind.PortDeclaration,
    SyntaxKind.ImplicitAnsiPort,
)
_NAMES = (SyntaxKind.IdentifierName, SyntaxKind.IdentifierSelectName)
_ASSIGNMENTS = (SyntaxKind.AssignmentExpression, SyntaxKind.NonblockingAssignmentExpression)
_VHDL_EDGES = {"rising_edge", "falling_edge", "event", "stable"}
_BEFORE_A_VHDL_STATEMENT = (";", "begin", "then", "else", "=>", "loop")


class Unlisted(NamedTuple):
    """A `signal` that the combinational process at `place` reads, and that its sensitivity list lacks."""

    place: str
    signal: str


def directives(sources: Sources) -> list[str]:
    """Return each directive that only synthesis obeys, with its file and line."""
    found = []
    for file in sources.files:
        for number, line in enumerate(read_text(file).splitlines(), 1):
            if match := _DIRECTIVE.search(line):
                found.append(f"{match[1] or match[2] or match[3]} at {file}:{number}")
    return found


def first_unlisted(sources: Sources, top: str) -> Unlisted | None:
    """Return the first signal that a sensitivity list lacks. Synthesis ignores the list, and a simulator obeys it."""
    if sources.is_vhdl:
        found = (each for file in sources.files for each in _in_vhdl(tokenize(read_text(file), str(file))))
    else:
        found = (each for each in _in_verilog(sources, top))
    return next(found, None)


def _nodes(root: Any, *kinds: SyntaxKind) -> list[Any]:
    found: list[Any] = []
    root.visit(lookup_table=dict.fromkeys(kinds, found.append))
    return found


def _names(root: Any) -> set[str]:
    return {node.identifier.valueText for node in _nodes(root, *_NAMES)}


def _in_verilog(sources: Sources, top: str) -> Iterator[Unlisted]:
    parsed = parse_files(sources, top)
    for name, module in parsed.modules.items():
        if name != top and name not in parsed.instantiated:
            continue
        signals = {
            declarator.name.valueText
            for declarator in _nodes(module, SyntaxKind.Declarator)
            if declarator.parent.kind in _SIGNAL_DECLARATIONS and not len(declarator.dimensions)
        }
        for block in _nodes(module, SyntaxKind.AlwaysBlock):
            if block.statement.kind != SyntaxKind.TimingControlStatement:
                continue
            control, body = block.statement.timingControl, block.statement.statement
            events = _nodes(control, SyntaxKind.SignalEventExpression)
            if not events or any(event.edge.valueText for event in events):
                continue
            targets = {name for assignment in _nodes(body, *_ASSIGNMENTS) for name in _targets(assignment.left)}
            own = {declarator.name.valueText for declarator in _nodes(body, SyntaxKind.Declarator)}
            for signal in sorted((_names(body) & signals) - targets - own - _names(control)):
                yield Unlisted(parsed.place(block.keyword.location), signal)


def _targets(left: Any) -> set[str]:
    """Return the names that an assignment writes, without those in its indices."""
    indices = {name for select in _nodes(left, SyntaxKind.ElementSelect) for name in _names(select)}
    return _names(left) - indices


def _in_vhdl(tokens: Tokens) -> Iterator[Unlisted]:
    keys = [token.key for token in tokens]
    signals: set[str] = set()
    for at, key in enumerate(keys):
        following = keys[at + 1 : at + 2]
        if key == "entity" and keys[at + 2 : at + 3] == ["is"]:
            signals = set()
        elif key == ":" and following in (["in"], ["inout"], ["buffer"]):
            signals.update(_names_before(keys, at))
        elif key == "signal":
            signals.update(token.key for token in Cursor(tokens, at + 1).until(":") if token.kind == "name")
        elif key == "process" and following == ["("]:
            listed = {token.key for token in Cursor(tokens, at + 1).parenthesized()}
            end = next((i for i in range(at, len(keys)) if keys[i : i + 2] == ["end", "process"]), len(keys))
            if "all" not in listed and not _VHDL_EDGES & {*keys[at:end]}:
                for signal in sorted((_read_in_process(keys[at:end]) & signals) - listed):
                    yield Unlisted(tokens[at].place, signal)


def _names_before(keys: list[str], colon: int) -> Iterator[str]:
    """Yield the names that a declaration lists before its colon."""
    at = colon - 1
    yield keys[at]
    while keys[at - 1] == ",":
        at -= 2
        yield keys[at]


def _read_in_process(keys: list[str]) -> set[str]:
    """Return the words that are not a variable, the start of a statement, or the prefix of an attribute."""
    variables = {name for at, key in enumerate(keys) if key == ":" for name in _names_before(keys, at)}
    read = set()
    for (before, key), after in zip(itertools.pairwise(keys), keys[2:], strict=False):
        if before not in (*_BEFORE_A_VHDL_STATEMENT, ".") and after != "'":
            read.add(key)
    return read - variables
