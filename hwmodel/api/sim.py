"""`sim`."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from hwmodel.api.arguments import (
    ModelLike,
    PathLike,
    Settings,
    as_path,
    command,
    design_changes,
    listed,
    mapping,
    require_choice,
    require_number,
)
from hwmodel.api.pack_models import explain, sources_of
from hwmodel.api.staleness import staleness_of
from hwmodel.checking.comparison import Verdict
from hwmodel.errors import HwmodelError
from hwmodel.packs.reader import PackReader
from hwmodel.report.checks import SimResult
from hwmodel.report.junit import recording
from hwmodel.rtl.simulation import Job, Simulation, simulate
from hwmodel.rtl.simulators import SIMULATORS, Options, Sources
from hwmodel.spelling import option

_MOST_LOG_LINES = 20


@command
def sim(
    pack: PathLike,
    rtl: PathLike | Iterable[PathLike],
    *,
    simulator: str | None = None,
    top: str | None = None,
    latency: int | None = None,
    beats: Mapping[str, object] | str | int | None = None,
    pins: Settings = None,
    reset: str | None = None,
    rtl_parameters: Settings = None,
    defines: Mapping[str, object] | str | Iterable[str] = (),
    includes: PathLike | Iterable[PathLike] = (),
    output: PathLike | None = None,
    waves: PathLike | None = None,
    no_stalls: bool = False,
    timeout: int = 10_000,
    max_seconds: float | None = None,
    model: ModelLike | Iterable[ModelLike] = (),
    junit: PathLike | None = None,
) -> SimResult:
    """Run a pack's testbench on your RTL, and explain a difference.

    Args:
        pack: The pack's folder. It is never written to.
        rtl: The design's source files.
        simulator: "icarus", "verilator" or "ghdl". The default is Icarus, or GHDL for VHDL.
        top, latency, beats, pins, reset: As for `vectors`. They amend what the pack has.
        rtl_parameters: Values of the design's parameters or generics, by name.
        defines: Macros, by name, or each as "NAME" or "NAME=VALUE".
        includes: Folders to look for included files in.
        output: A folder in which to keep the dumps and the log.
        waves: A VCD file to write.
        no_stalls: Hold `in_valid` and `out_ready` high.
        timeout: Fail after this many cycles without a transfer.
        max_seconds: Fail if the simulation takes longer.
        model, junit: As for `check`.

    Returns:
        Whether it `passed`, the testbench's own `failure`, a verdict for each of the `ports`, and the `diagnosis`.
    """
    folder = as_path(pack, "a pack")
    with recording(None if junit is None else as_path(junit), f"hwmodel sim {folder}") as cases:
        require_choice("--simulator", simulator, SIMULATORS)
        require_number("--timeout", timeout, 1, 1 << 30)
        require_number("--max-seconds", max_seconds, 0, whole=False)
        files = [as_path(file, "an RTL file") for file in listed(rtl)]
        if not files:
            raise HwmodelError(f"{option('--rtl')} names no file; give the design's sources")
        is_vhdl = files[0].suffix.lower() in (".vhd", ".vhdl")
        job = Job(
            simulator=SIMULATORS[simulator or ("ghdl" if is_vhdl else "icarus")],
            sources=Sources(files, _macros(defines), [as_path(include) for include in listed(includes)]),
            design=design_changes(top, latency, beats, pins, reset),
            parameters={name: str(value) for name, value in mapping("-P", rtl_parameters).items()},
            options=Options(Path(), stalls=not no_stalls, cycles=timeout, seconds=max_seconds),
            keep=None if output is None else as_path(output),
            waves=None if waves is None else as_path(waves),
        )
        reader, sources = PackReader(folder), sources_of(model)
        run = simulate(reader, job)
        staleness = staleness_of(reader, sources)
        result = SimResult(
            count=reader.outline.count,
            ports={verdict.name: verdict for verdict in _worth_showing(run, job)},
            diagnosis=explain(folder, run.check, sources),
            staleness=staleness,
            failure=run.failure,
            simulator=job.simulator.title,
            has_kept_files=job.keep is not None,
            notes=[*run.messages[-_MOST_LOG_LINES:], *staleness.notes()],
        )
        cases += result.junit_cases()
    return result


def _macros(defines: object) -> list[str]:
    if isinstance(defines, Mapping):
        return [name if value is None else f"{name}={_verilog_text(value)}" for name, value in defines.items()]
    return listed(defines)


def _verilog_text(value: object) -> str:
    return str(int(value)) if isinstance(value, bool) else str(value)


def _worth_showing(run: Simulation, job: Job) -> list[Verdict]:
    verdicts = run.check.verdicts
    if run.failure:  # The dumps of a run that stopped are short, which is no news.
        verdicts = [verdict for verdict in verdicts if verdict.differences or verdict.passed]
    if job.keep is None:  # A line of a dump that is gone is of no use.
        verdicts = [replace(v, differences=[replace(d, place="") for d in v.differences]) for v in verdicts]
    return verdicts
