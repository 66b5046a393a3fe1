"""Reading the ports of a Verilog or SystemVerilog module, as slang elaborates them."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import pyslang
from pyslang import ast
from pyslang.syntax import SyntaxKind, SyntaxTree

from hwmodel.dut.ports import DesignPort, Direction, Module
from hwmodel.dut.sources import Sources
from hwmodel.errors import HwmodelError, located, unknown
from hwmodel.rtl.declarations.design import UnreadableSourceError
from hwmodel.rtl.declarations.verilog_signals import describe, find_signal
from hwmodel.rtl.declarations.verilog_syntax import ParsedFiles, parse_files

_DIRECTIONS: dict[ast.ArgumentDirection, Direction] = {
    ast.ArgumentDirection.In: "in",
    ast.ArgumentDirection.Out: "out",
    ast.ArgumentDirection.InOut: "inout",
    ast.ArgumentDirection.Ref: "inout",
}
_MAY_SHAPE_A_PORT = (
    SyntaxKind.PortDeclaration,
    SyntaxKind.ParameterDeclarationStatement,
    SyntaxKind.TypedefDeclaration,
)
_CURE = "correct it, or give the file, macro or include folder that it needs"
_WRAP = "wrap the module in one whose ports are plain vectors"


class VerilogDesign:
    """Verilog or SystemVerilog sources. An error in them is ignored unless it could change a port."""

    def __init__(self, sources: Sources) -> None:
        self._sources = sources

    @cached_property
    def _parsed(self) -> ParsedFiles:
        return parse_files(self._sources)

    def names(self) -> list[str]:
        """Return the names of the modules, in the order of the files."""
        if self._parsed.errors and not self._parsed.modules:
            raise UnreadableSourceError(f"{self._parsed.describe(self._parsed.errors[0])}; {_CURE}")
        return list(self._parsed.modules)

    def is_instantiated(self, name: str) -> bool:
        """Return whether any other module has an instance of this one."""
        return name in self._parsed.instantiated

    def module(self, top: str, parameters: Mapping[str, str], signals: Iterable[str]) -> Module:
        """Return the ports of `top` for these values of its parameters, and the signals at these paths."""
        parsed = parse_files(self._sources, top)
        _require_sound_declaration(parsed, top)
        elaborated = _Elaboration(parsed, top, parameters)
        parameter_types = elaborated.parameter_types()
        ports = elaborated.ports()
        found = {}
        for path in signals:
            with located(f"{top}.{path}"):
                if signal := find_signal(elaborated.body, path):
                    found[path] = signal
        return Module(top, ports, parameter_types, found, parsed.standard)


def _require_sound_declaration(parsed: ParsedFiles, top: str) -> None:
    """Raise an error if `top` is absent, or has a syntax error from which slang might recover with a wrong port."""
    if top not in parsed.modules:
        message = unknown("module", top, parsed.modules)
        if parsed.errors and parsed.mentions_module(top):
            raise UnreadableSourceError(f"{parsed.describe(parsed.errors[0])}; that may be the cause of: {message}")
        raise HwmodelError(message)
    module = parsed.modules[top]
    members = [member for package in parsed.packages for member in package.members]
    members += parsed.tree.root.members
    if module.header.ports and module.header.ports.kind != SyntaxKind.AnsiPortList:
        members += module.members
    declarations = [member for member in members if member.kind in _MAY_SHAPE_A_PORT]
    error = parsed.first_error_in([module.header, *declarations], parsed.errors)
    if error is not None:
        raise UnreadableSourceError(f"{parsed.describe(error)}, so the ports of {top} cannot be read; {_CURE}")


class _Elaboration:
    """One module with values for its parameters. slang's symbols are valid only as long as this object lives."""

    def __init__(self, parsed: ParsedFiles, top: str, overrides: Mapping[str, str]) -> None:
        self._parsed = parsed
        self._top = top
        self._overrides = overrides
        options: Any = ast.CompilationOptions()
        options.topModules = {top}
        options.paramOverrides = [f"{name}={value}" for name, value in overrides.items()]
        options.flags = (
            ast.CompilationFlags.AllowInvalidTop
            | ast.CompilationFlags.AllowTopLevelIfacePorts
            | ast.CompilationFlags.AllowUseBeforeDeclare
            | ast.CompilationFlags.AllowHierarchicalConst
            | ast.CompilationFlags.AllowMergingAnsiPorts
            | ast.CompilationFlags.RelaxEnumConversions
            | ast.CompilationFlags.RelaxStringConversions
        )
        self._compilation: Any = ast.Compilation(pyslang.Bag([options]))
        self._compilation.addSyntaxTree(parsed.tree)
        instances = self._compilation.getRoot().topInstances
        if not instances:
            raise self._unreadable(f"{top} cannot be elaborated")
        self.body = instances[0].body

    def parameter_types(self) -> dict[str, str]:
        """Return the type of each parameter that can be set. Refuse an override that has no effect."""
        settable = {parameter.name: parameter for parameter in self.body.parameters if not parameter.isLocalParam}
        for name, text in self._overrides.items():
            if name not in settable:
                raise HwmodelError(f"{self._top}: {unknown('parameter', name, settable)}")
            parameter = settable[name]
            if parameter.kind != ast.SymbolKind.Parameter:
                raise HwmodelError(f"{self._top}: {name} is a type parameter; set it in a module that wraps this one")
            if not _is_expression(text) or parameter.value.value is None:
                raise HwmodelError(
                    f"{self._top}: the parameter {name} cannot be {text!r}; "
                    'write a Verilog constant, such as 8, 8\'hff or "text" with its quotes'
                )
        return {name: _parameter_type(parameter) for name, parameter in settable.items()}

    def ports(self) -> tuple[DesignPort, ...]:
        """Return the ports, without the empty ones that a spare comma makes."""
        return tuple(self._port(port) for port in self.body.portList if not getattr(port, "isNullPort", False))

    def _port(self, port: Any) -> DesignPort:
        place = self._parsed.place(port.location)
        if port.kind == ast.SymbolKind.InterfacePort:
            if port.interfaceDef is None and not port.isGeneric:
                raise self._unreadable(f"the port {port.name} has an unknown type or interface")
            raise HwmodelError(f"{place}: the port {port.name} is an interface, which a bench cannot drive; {_WRAP}")
        if not port.name:
            raise UnreadableSourceError(f"{place}: a port of {self._top} has no name; {_WRAP}")
        if port.type.isError:
            raise self._unreadable(f"the type of the port {port.name} is not known")
        direction = _DIRECTIONS[port.direction]
        has_default = direction == "in" and getattr(port, "initializer", None) is not None
        described = describe(port.name, direction, port.type, has_default)
        if described is None:
            raise HwmodelError(f"{place}: the port {port.name} has the type {port.type}, not a packed one; {_WRAP}")
        return described

    def _unreadable(self, consequence: str) -> UnreadableSourceError:
        """Return an error that gives slang's own reason, from the top's header if it has one there."""
        errors = [error for error in self._compilation.getAllDiagnostics() if error.isError()]
        header = self._parsed.modules[self._top].header
        cause = self._parsed.first_error_in([header], errors)
        if cause is None and errors:
            cause = errors[0]
        if cause is None:
            place = self._parsed.place(header.name.location)
            return UnreadableSourceError(f"{place}: {consequence}; give a value to each parameter that has no default")
        return UnreadableSourceError(f"{self._parsed.describe(cause)}, so {consequence}; {_CURE}")


def _is_expression(text: str) -> bool:
    """Return whether slang can parse an override. It keeps the default in place of one that it cannot."""
    manager = pyslang.SourceManager()
    tree = SyntaxTree.fromText(f"module probe; localparam P = ({text}); endmodule", manager)
    return not any(diagnostic.isError() for diagnostic in tree.diagnostics)


def _parameter_type(parameter: Any) -> str:
    if parameter.kind != ast.SymbolKind.Parameter:
        return "other"
    data_type = parameter.type.canonicalType
    default = parameter.syntax.initializer
    if data_type.isString or (default and default.expr.kind == SyntaxKind.StringLiteralExpression):
        return "string"
    if data_type.isFloating:
        return "real"
    if not data_type.isIntegral:
        return "other"
    if data_type.isPredefinedInteger or (data_type.isSigned and data_type.bitWidth == 32):
        return "integer"
    if data_type.bitWidth == 1:
        return "logic"
    return "vector"
