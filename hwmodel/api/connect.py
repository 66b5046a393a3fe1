"""`connect`."""

import itertools
import os
import shutil
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from hwmodel.api.arguments import (
    ModelLike,
    PathLike,
    Settings,
    as_path,
    build_model,
    command,
    listed,
    require_choice,
)
from hwmodel.api.designs import Design, given_sources, short_options
from hwmodel.api.sim import simulator_for
from hwmodel.dut.design_file import FORMAT
from hwmodel.dut.ports import Module
from hwmodel.errors import HwmodelError
from hwmodel.files import read_bytes, write_bytes
from hwmodel.model import Model
from hwmodel.report.connection import ConnectResult, Evidence
from hwmodel.rtl.connecting import control_names
from hwmodel.rtl.connecting.concessions import with_concessions
from hwmodel.rtl.connecting.draft import TOP, Draft
from hwmodel.rtl.connecting.probing import probe, random_pack
from hwmodel.rtl.connecting.trials import Trials, plan_for
from hwmodel.rtl.connecting.wirings import by_names_alone, wirings
from hwmodel.rtl.simulators import SIMULATORS
from hwmodel.spelling import option

_CODER_VECTORS = 8


@command
def connect(
    model: ModelLike,
    rtl: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    top: str | None = None,
    simulator: str | None = None,
    rtl_parameters: Settings = None,
    defines: Mapping[str, object] | str | Iterable[str] = (),
    includes: PathLike | Iterable[PathLike] = (),
    no_simulation: bool = False,
    parameters: Settings = None,
    overrides: Settings = None,
    mutant: str | None = None,
) -> ConnectResult:
    """Draft a design file for your RTL, from its ports and a short simulation.

    Args:
        model, parameters, overrides, mutant: As for `describe`.
        rtl, simulator, rtl_parameters, defines, includes: As for `sim`. The file records them.
        output: The `.toml` file to write. A file that is there is kept, with `.bak` after its name.
        top: The module or entity. The default is the one with the model's name, or the only top one.
        no_simulation: Go by the pins' names and widths alone.

    Returns:
        The file's `path` and `text`, its `unsure` lines, and the `evidence` of the simulation.
    """
    require_choice("--simulator", simulator, SIMULATORS)
    path = as_path(output, "a design file")
    if path.suffix.lower() != ".toml" or path.is_dir():
        raise HwmodelError(f"{path}: a design file's name ends in .toml; give such a name to {option('-o')}")
    built = build_model(model, parameters, overrides, mutant)
    sources = given_sources(rtl, defines, includes)
    if not sources.files:
        raise HwmodelError(f"{option('--rtl')} names no file; give the design's sources")
    design = Design.given(None, short_options(top, rtl_parameters=rtl_parameters), rtl=sources).read(built.name)
    if design.module is None:
        raise design.unread or HwmodelError("the design's ports cannot be read")
    notes = []
    trials = None
    if not no_simulation:
        chosen = SIMULATORS[simulator or ("ghdl" if sources.is_vhdl else "icarus")]
        if simulator or shutil.which(chosen.program):
            trials = Trials(simulator_for(design, simulator), design.sources, design.module, path)
        else:
            notes.append(f"{chosen.program} is not installed, so the draft goes by names and widths alone")
    head = _build_lines(design, path.parent, listed(rtl), given_sources((), defines).defines, listed(includes))
    if simulator:
        head |= Draft.of(TOP, "simulator", simulator)
    result = _drafted(built, design.module, head, trials, path)
    notes += _write(path, result.text)
    return replace(result, notes=notes)


def _build_lines(
    design: Design, folder: Path, files: Iterable[PathLike], defines: Iterable[str], includes: Iterable[PathLike]
) -> Draft:
    """Return the lines that say how to build the design. Their paths count from `folder`."""

    def relative(paths: Iterable[PathLike]) -> list[str]:
        return [Path(os.path.relpath(as_path(path).resolve(), folder.resolve())).as_posix() for path in paths]

    values = {
        "format": FORMAT,
        "top": design.interface.top,
        "sources": relative(files),
        "includes": relative(includes),
        "defines": list(defines),
        "standard": design.sources.standard,
    }
    draft = Draft()
    for key, value in values.items():
        if value:
            draft |= Draft.of(TOP, key, value)
    for name, value in design.interface.parameters.items():
        draft |= Draft.of(
            "parameters", name, int(value) if str(value).isdecimal() and value == str(int(value)) else value
        )
    return draft


def _drafted(model: Model, module: Module, head: Draft, trials: Trials | None, path: Path) -> ConnectResult:
    guesses = [wiring._replace(draft=head | wiring.draft) for wiring in wirings(model, module)]
    has_variable_port = any(port.variable for port in (model.inputs | model.outputs).values())
    result = ConnectResult(path, module.name, "", {}, Evidence.NOT_SIMULATED)
    if trials and guesses and not has_variable_port:
        if finding := probe(model, guesses, trials):
            draft, failure = with_concessions(finding, trials)
            evidence = Evidence.NEAR if finding.largest_error else Evidence.EQUAL
            result = replace(result, evidence=evidence, count=finding.pack.count, failure=failure)
            return _with_text(replace(result, largest_error=finding.largest_error), draft, module)
        result = replace(result, evidence=Evidence.NOT_FOUND)

    if not guesses:
        ports = ", ".join(f"{name} ({port.spelt_shape} of {port.format})" for name, port in model.inputs.items())
        lacking = f"its pins have no room for the model's inputs, {ports}; check the model's parameters"
        return _with_text(replace(result, lacking=lacking), head | control_names.clocks(module), module)
    draft = by_names_alone(model, module, guesses[0], "by name and width alone")
    pack = random_pack(model, _CODER_VECTORS)
    try:
        plan_for(draft, pack, module, path)
    except HwmodelError as error:
        return _with_text(replace(result, lacking=str(error)), draft, module)
    if trials and has_variable_port:
        result = replace(result, failure=trials.failure(draft, pack))
        if not result.failure:
            draft = by_names_alone(model, module, guesses[0], "")
            result = replace(result, evidence=Evidence.EQUAL, count=pack.count)
    return _with_text(result, draft, module)


def _with_text(result: ConnectResult, draft: Draft, module: Module) -> ConnectResult:
    draft = draft.completed(module)
    return replace(result, text=draft.text(), unsure=dict(draft.doubts()))


def _write(path: Path, text: str) -> list[str]:
    """Write the file, and return a note if another was there."""
    notes = []
    if path.is_file() and (old := read_bytes(path)) != text.encode():
        names = (f"{path.name}.bak{number or ''}" for number in itertools.count())
        backup = next(path.with_name(name) for name in names if not path.with_name(name).exists())
        write_bytes(backup, old)
        notes.append(f"the old {path.name} is now {backup}")
    write_bytes(path, text.encode())
    return notes
