"""Parsing Verilog and SystemVerilog files with slang, and finding the syntax errors that matter."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pyslang
from pyslang import parsing, syntax

from hwmodel.dut.sources import Sources
from hwmodel.files import read_text

_KEYWORDS = {"1995": "1364-1995", "2001": "1364-2001", "2005": "1364-2005"}
_SYSTEMVERILOG_SUFFIXES = (".sv", ".svh")
_LIBRARY_SUFFIXES = (".v", ".sv")


class ParsedFiles:
    """Source files, parsed as one compilation unit, so that a file sees the macros of those before it.

    Attributes:
        standard: The standard whose keywords apply outside the `.sv` files, or "" for SystemVerilog.
        tree: slang's syntax tree.
        modules: The syntax of each module, by name.
        packages: The syntax of each package.
        instantiated: The names of the modules of which another has an instance.
        errors: The syntax errors.
    """

    def __init__(self, files: Sequence[Path], sources: Sources, standard: str) -> None:
        self.standard = standard
        self._manager: Any = pyslang.SourceManager()
        self._manager.setDisableProximatePaths(True)
        options = parsing.PreprocessorOptions()
        options.predefines = list(sources.defines)
        options.additionalIncludePaths = list(dict.fromkeys([Path(), *sources.includes, *(f.parent for f in files)]))
        distinct_files = {file.resolve(): file for file in files}.values()
        self._texts = {file: self._text(file) for file in distinct_files}
        buffers: Any = [self._manager.assignText(str(file), text) for file, text in self._texts.items()]
        self.tree: Any = syntax.SyntaxTree.fromBuffers(buffers, self._manager, pyslang.Bag([options]))
        self.errors = [diagnostic for diagnostic in self.tree.diagnostics if diagnostic.isError()]

        root: Any = self.tree.root
        members = list(root.members)
        self.packages = [member for member in members if member.kind == syntax.SyntaxKind.PackageDeclaration]
        self.modules: dict[str, Any] = {}
        self.instantiated: set[str] = set()
        for member in members:
            if member.kind == syntax.SyntaxKind.ModuleDeclaration and (name := member.header.name.valueText):
                self.modules[name] = member
                self.instantiated |= _instantiated_in(member) - {name}

    def first_error_in(self, nodes: Iterable[Any], errors: Iterable[Any]) -> Any | None:
        """Return the first of `errors` that lies in one of these syntax nodes, if there is one."""
        spans = [(self._position(node.sourceRange.start), self._position(node.sourceRange.end)) for node in nodes]
        for error in errors:
            position = self._position(error.location)
            if any(start <= position <= end for start, end in spans):
                return error
        return None

    def mentions_module(self, name: str) -> bool:
        """Return whether the text seems to declare this module, even where a syntax error hides it from the parser."""
        pattern = re.compile(rf"\bmodule\s+{re.escape(name)}\b")
        return any(pattern.search(text) for text in self._texts.values())

    def place(self, location: Any) -> str:
        """Return a location as `file:line`."""
        location = self._manager.getFullyExpandedLoc(location)
        return f"{self._manager.getFileName(location)}:{self._manager.getLineNumber(location)}"

    def describe(self, diagnostic: Any) -> str:
        """Return a diagnostic's place and message."""
        message = pyslang.DiagnosticEngine(self._manager).formatMessage(diagnostic)
        return f"{self.place(diagnostic.location)}: {message}"

    def _text(self, file: Path) -> str:
        text = read_text(file) + "\n"
        if self.standard in _KEYWORDS and file.suffix.lower() not in _SYSTEMVERILOG_SUFFIXES:
            # The directive shares the first line, so that the line numbers stay right.
            return f'`begin_keywords "{_KEYWORDS[self.standard]}" {text}`end_keywords\n'
        return text

    def _position(self, location: Any) -> tuple[int, ...]:
        """Return a key that sorts locations: the outermost file, then the offset at each level of inclusion."""
        location = self._manager.getFullyExpandedLoc(location)
        if self._manager.isIncludedFileLoc(location):
            return (*self._position(self._manager.getIncludedFrom(location.buffer)), location.offset)
        return (location.buffer.id, location.offset)


def parse_files(sources: Sources, top: str = "") -> ParsedFiles:
    """Parse the design's files, and those in its library folders that define `top` or a module that it lacks."""
    files = list(sources.files)
    while True:
        parsed = _parse_in_best_standard(files, sources)
        missing = sorted({top, *parsed.instantiated} - {"", *parsed.modules})
        found = [_library_file(name, sources.libraries) for name in missing]
        new_files = [file for file in found if file and file not in files]
        if not new_files:
            return parsed
        files += new_files


def _parse_in_best_standard(files: Sequence[Path], sources: Sources) -> ParsedFiles:
    """Parse as the user asks, or else as SystemVerilog unless Verilog-2005 gives fewer errors."""
    parsed = ParsedFiles(files, sources, sources.standard)
    if parsed.errors and not sources.standard:
        as_verilog = ParsedFiles(files, sources, "2005")
        if len(as_verilog.errors) < len(parsed.errors):
            return as_verilog
    return parsed


def _library_file(module: str, folders: Sequence[Path]) -> Path | None:
    candidates = (folder / f"{module}{suffix}" for folder in folders for suffix in _LIBRARY_SUFFIXES)
    return next((file for file in candidates if file.is_file()), None)


def _instantiated_in(module: Any) -> set[str]:
    names: set[str] = set()
    module.visit(lookup_table={syntax.SyntaxKind.HierarchyInstantiation: lambda node: names.add(node.type.valueText)})
    return names
