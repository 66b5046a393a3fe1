"""The design under test, from a design file, the short options that amend it, and what a pack stores."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from hwmodel.api.arguments import PathLike, Settings, as_path, by_port, listed, mapping
from hwmodel.dut import ports
from hwmodel.dut.connections import OPEN, inner_paths, written_connections
from hwmodel.dut.design_file import read_design_file, with_build_settings
from hwmodel.dut.file_lists import expand_sources
from hwmodel.dut.interface import Interface
from hwmodel.dut.parameters import parameter_texts
from hwmodel.dut.plan import Plan
from hwmodel.dut.planning import make_plan
from hwmodel.dut.ports import Module
from hwmodel.dut.side_planning import ModelPort
from hwmodel.dut.sources import Sources
from hwmodel.errors import HwmodelError, located
from hwmodel.model import Model
from hwmodel.model.port import RESTART
from hwmodel.rtl import declarations
from hwmodel.rtl.names import module_name


def short_options(
    top: str | None = None,
    latency: int | None = None,
    beats: Mapping[str, object] | str | int | None = None,
    pins: Settings = None,
    reset: str | None = None,
    rtl_parameters: Settings = None,
) -> dict[str, object]:
    """Return those of the design's short options that were given, as `Interface.amended` takes them."""
    options = {
        "top": top,
        "latency": latency,
        "reset": reset,
        "beats": by_port(beats) or None,
        "pins": dict(mapping("--map", pins)) or None,
        "parameters": dict(mapping("-P", rtl_parameters)) or None,
    }
    return {name: value for name, value in options.items() if value is not None}


def given_sources(rtl: object, defines: object = (), includes: object = ()) -> Sources:
    """Return the sources that the options `rtl`, `defines` and `includes` name. A `.f` file is a list of others."""
    files = [as_path(file, "an RTL file") for file in listed(rtl)]
    sources = Sources(files)
    if any(file.suffix.lower() == ".f" or (not file.exists() and "*" in str(file)) for file in files):
        sources = expand_sources(map(str, files), Path())
    folders = [as_path(include) for include in listed(includes)]
    return replace(sources, defines=[*sources.defines, *_macros(defines)], includes=[*sources.includes, *folders])


def _macros(defines: object) -> list[str]:
    if not isinstance(defines, Mapping):
        return listed(defines)
    texts = {name: int(value) if isinstance(value, bool) else value for name, value in defines.items()}
    return [name if text is None else f"{name}={text}" for name, text in texts.items()]


@dataclass(frozen=True)
class Design:
    """All that is known of a design.

    Attributes:
        interface: How a bench connects to it.
        sources: Its files, of which there may be none, and how to build them.
        simulator: The simulator that its design file asks for, or "".
        module: Its ports, or None if they were not read.
        unread: Why the ports were not read, if there are sources.
        notes: What the user should know of how it was found.
    """

    interface: Interface
    sources: Sources
    simulator: str = ""
    module: Module | None = None
    unread: HwmodelError | None = None
    notes: list[str] = field(default_factory=list)

    @classmethod
    def given(
        cls,
        path: PathLike | None,
        changes: Mapping[str, object],
        stored: Interface | None = None,
        rtl: Sources | None = None,
        *,
        needs_files: bool = True,
    ) -> "Design":
        """Return the design that a user described. Its source is not yet read.

        Args:
            path: A design file, which takes the place of `stored`; or None.
            changes: The short options, as `short_options` gives them.
            stored: What a pack says of the design.
            rtl: The sources that the user gave apart. Their files take the place of the design file's.
            needs_files: Whether it is an error if the design file's sources are not there.
        """
        rtl = rtl or Sources([])
        interface, sources, simulator = stored or Interface(), rtl, ""
        if path is not None:
            file = read_design_file(as_path(path, "a design file"))
            interface, simulator = file.interface, file.simulator
            own = file.sources(with_files=False)
            with contextlib.suppress(*(() if needs_files else (HwmodelError,))):
                own = file.sources(with_files=not rtl.files)
            sources = replace(
                own,
                files=[*own.files, *rtl.files],
                defines=[*own.defines, *rtl.defines],
                includes=[*own.includes, *rtl.includes],
                libraries=[*own.libraries, *rtl.libraries],
            )
            if not needs_files and not all(source.is_file() for source in sources.files):
                sources = replace(sources, files=[])
        interface = interface.amended(changes)
        return cls(interface, with_build_settings(sources, interface), simulator)

    def top(self, model_name: str) -> str:
        """Return the name of the design's module or entity."""
        return self.interface.top or module_name(model_name)

    def read(self, model_name: str) -> "Design":
        """Return the design with its ports, which its interface then stores. Without sources it stays as it is."""
        if not self.sources.files:
            return self
        try:
            return self._with_ports(model_name)
        except HwmodelError as error:
            if self.interface.file is not None and not isinstance(error, declarations.UnreadableSourceError):
                raise
            return replace(self, unread=error)  # A simulator may still take what is not understood here.

    def _with_ports(self, model_name: str) -> "Design":
        interface, sources = self.interface, self.sources
        top, notes = self.top(model_name), []
        is_absent = not interface.top and top.lower() not in map(str.lower, declarations.all_modules(sources))
        if is_absent and len(tops := declarations.top_modules(sources)) == 1:
            notes.append(f"no module is called {top}, so the design is {tops[0]}, the only top one")
            top = tops[0]
        paths = {written: written.removeprefix(".") for written in inner_paths(interface)}
        with located(interface.origin.name if interface.origin.text else ""):
            types = declarations.read_module(sources, top, {}).parameters if interface.parameter_table.content else {}
        values = parameter_texts(interface.parameter_table, types, sources.is_vhdl)
        with located(interface.origin.name if interface.origin.text else ""):
            module = declarations.read_module(sources, top, values, list(dict.fromkeys(paths.values())))
        signals = {written: module.signals[path] for written, path in paths.items() if path in module.signals}
        module = replace(module, signals=signals, is_vhdl=sources.is_vhdl)
        interface = replace(interface, top=module.name, ports=ports.document(module))
        sources = replace(sources, standard=sources.standard or module.standard)
        return replace(self, interface=interface, sources=sources, module=module, notes=notes)

    def taps_of(self, model: Model) -> list[str]:
        """Return those of a model's taps that the design file connects."""
        subjects = dict.fromkeys(connection.subject for connection in written_connections(self.interface))
        return [name for name in subjects if name in model.taps and not model.is_input(name)]

    def plan(self, model_name: str, signals: Mapping[str, ModelPort], module: Module | None = None) -> Plan:
        """Return the plan for a model's signals. `module` stands in for the design's ports."""
        top = self.top(model_name)
        return make_plan(self.interface, signals, top, module=module or self.module, is_vhdl=self.sources.is_vhdl)


def signals_of(model: Model) -> dict[str, ModelPort]:
    """Return every signal of a model, as a plan may use it."""
    signals = {name: ModelPort(port, "tap") for name, port in model.taps.items()}
    signals |= {
        name: ModelPort(port, "in", is_restart=model.has_registers and name == RESTART)
        for name, port in model.inputs.items()
    }
    return signals | {name: ModelPort(port, "out") for name, port in model.outputs.items()}


def unconnected_notes(plan: Plan) -> list[str]:
    """Return the warnings for a plan's inputs that nothing drives, and its outputs that nothing checks."""
    notes = []
    if plan.undriven:
        notes.append(
            f"warning: nothing drives {', '.join(plan.undriven)}; held at 0. A design file can tie or connect them"
        )
    if plan.unread:
        notes.append(
            f'warning: nothing checks {", ".join(plan.unread)}. A design file can connect them, or say "{OPEN}"'
        )
    return notes
