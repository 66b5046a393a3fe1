"""`sim`."""

import shutil
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from hwmodel.api.arguments import ModelLike, PathLike, Settings, as_path, command, require_choice, require_number
from hwmodel.api.designs import Design, given_sources, short_options, unconnected_notes
from hwmodel.api.fitting import FitRequest
from hwmodel.api.pack_models import Sources, explain, rebuild, sources_of
from hwmodel.api.staleness import staleness_of
from hwmodel.api.tolerances import Limits, tolerance_for_pack
from hwmodel.checking.comparison import Verdict
from hwmodel.checking.diagnosis import Diagnosis
from hwmodel.checking.dump_check import Check, check_dumps
from hwmodel.checking.tolerance import Tolerance
from hwmodel.dut.pin_table import WidthError
from hwmodel.errors import HwmodelError
from hwmodel.files import writing
from hwmodel.packs.reader import PackReader
from hwmodel.report.checks import SimResult, Staleness
from hwmodel.report.junit import recording
from hwmodel.rtl.bench import signals_in
from hwmodel.rtl.simulation import CompiledBench, Run, compiled_bench
from hwmodel.rtl.simulators import SIMULATORS, Options, Simulator
from hwmodel.spelling import option

_MOST_LOG_LINES = 20
_LONGEST_LOG_LINE = 400


@command
def sim(
    pack: PathLike,
    rtl: PathLike | Iterable[PathLike] = (),
    *,
    design: PathLike | None = None,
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
    tolerance: Limits = None,
    against: str | None = None,
    model: ModelLike | Iterable[ModelLike] = (),
    fit: PathLike | None = None,
    tell_apart: PathLike | None = None,
    junit: PathLike | None = None,
    html: PathLike | None = None,
) -> SimResult:
    """Run a pack's testbench on your RTL, and explain a difference.

    Args:
        pack: The pack's folder. It is never written to.
        rtl: The design's source files, or `.f` lists of them. The default is those of the design file.
        design: A design file. It takes the place of what the pack says of the design.
        simulator: "icarus", "verilator" or "ghdl". The default is Icarus, or GHDL for VHDL.
        top, latency, beats, pins, reset: As for `vectors`. They amend the design file, or what the pack has.
        rtl_parameters: Values of the design's parameters or generics, by name.
        defines: Macros, by name, or each as "NAME" or "NAME=VALUE".
        includes: Folders to look for included files in.
        output: A folder in which to keep the dumps and the log.
        waves: A waveform file to write: FST if its name ends in .fst, and else VCD.
        no_stalls: Send the vectors once, as fast as the design takes them, and try nothing else.
        timeout: Fail after this many cycles without a transfer.
        max_seconds: Fail if the simulation takes longer.
        tolerance, against, model, fit, tell_apart, junit, html: As for `check`.

    Returns:
        Whether it `passed`, the testbench's own `failure`, a verdict for each of the `ports`, and the `diagnosis`.
    """
    folder = as_path(pack, "a pack")
    with recording(None if junit is None else as_path(junit), f"hwmodel sim {folder}") as cases:
        require_choice("--simulator", simulator, SIMULATORS)
        require_number("--timeout", timeout, 1, 1 << 30)
        require_number("--max-seconds", max_seconds, 0, whole=False)
        changes = short_options(top, latency, beats, pins, reset, rtl_parameters)
        given = given_sources(rtl, defines, includes)
        reader, models = PackReader(folder), sources_of(model)
        described = Design.given(design, changes, reader.outline.interface, given)
        has_tolerance = tolerance not in (None, {})
        job = _Job(
            reader=reader,
            models=models,
            simulator=simulator_for(described, simulator),
            options=Options(
                Path(),
                stalls=not no_stalls,
                cycles=timeout,
                seconds=max_seconds,
                waves=waves is not None,
                fst=waves is not None and _names_fst(as_path(waves)),
            ),
            tolerance=tolerance_for_pack(tolerance, against, reader, models),
            fitting=FitRequest.given(fit, tell_apart, has_tolerance, lambda: (rebuild(reader.outline, models), reader)),
            keep=None if output is None else as_path(output),
            waves=None if waves is None else as_path(waves),
            html=None if html is None else as_path(html),
        )
        reader.verify()
        result = job.simulate(described.read(reader.outline.model))
        cases += result.junit_cases()
    return result


def _names_fst(waves: Path) -> bool:
    """Return whether a waveform's name asks for FST. Refuse one that asks for a format that is not written."""
    suffix = waves.suffix.lower()
    if suffix in (".ghw", ".wlf", ".fsdb", ".vpd", ".shm", ".wdb", ".lxt", ".lxt2", ".vzt", ".gz"):
        raise HwmodelError(f"{waves}: {option('--waves')} writes VCD or FST, not {suffix}; name a .vcd or .fst file")
    return suffix == ".fst"


def simulator_for(design: Design, name: str | None) -> Simulator:
    """Return the simulator of a name, or else that of the design. It must be installed, and take the design's files."""
    if not design.sources.files:
        raise HwmodelError(f"{option('--rtl')} names no file; give the design's sources, there or in a design file")
    simulator = SIMULATORS[name or design.simulator or ("ghdl" if design.sources.is_vhdl else "icarus")]
    simulator.require(design.sources)
    return simulator


@dataclass(frozen=True)
class _Job:
    """One call of `sim`, whose arguments the fields follow."""

    reader: PackReader
    models: Sources
    simulator: Simulator
    options: Options
    tolerance: Tolerance | None
    fitting: FitRequest
    keep: Path | None
    waves: Path | None
    html: Path | None

    def simulate(self, design: Design) -> SimResult:
        """Compile, run and judge."""
        pack = replace(self.reader.outline, interface=design.interface)
        try:
            plan = design.plan(pack.model, signals_in(pack))
        except WidthError as error:
            if design.interface.file is not None:
                raise
            # With no design file a width is not the user's word, so a wrong one is the design's fault.
            return SimResult(pack.count, {}, Diagnosis(), Staleness(None), str(error), self.simulator.title, True)
        options = replace(self.options, taps=bool(plan.taps))
        try:
            with compiled_bench(self.reader, pack, plan, self.simulator, design.sources, options) as bench:
                result = self._judge(bench)
        except HwmodelError as error:
            if design.unread:
                error.args = (f"{design.unread}\n{error}",)
            raise
        return replace(result, notes=[*design.notes, *unconnected_notes(plan), *result.notes])

    def _judge(self, bench: CompiledBench) -> SimResult:
        run = self._run(bench)
        dumps = self._kept(bench, run)
        notes = [textwrap.shorten(line, _LONGEST_LOG_LINE) for line in bench.messages(run)[-_MOST_LOG_LINES:]]
        if bench.plan.taps and (not run.failure or run.only_values_differ):
            from hwmodel.rtl.taps import dump_taps

            tap_dumps, timings = dump_taps(bench, self.reader)
            dumps |= self._copied(tap_dumps, self.keep)
            notes += timings
        check = self._check(bench, dumps)
        diagnosis = Diagnosis()
        if not run.failure or any(verdict.differences for verdict in check.verdicts):
            diagnosis = explain(self.reader.folder, check, self.models)
        if run.only_values_differ and not diagnosis.causes and self._is_right_without_stalls(bench):
            diagnosis = Diagnosis(remark="All values match with no stalls and no gaps, so the fault is in the control.")
        staleness = staleness_of(self.reader, self.models)
        result = SimResult(
            count=self.reader.outline.count,
            ports={verdict.name: verdict for verdict in self._worth_showing(check, run)},
            diagnosis=diagnosis,
            staleness=staleness,
            failure=run.failure,
            simulator=self.simulator.title,
            has_kept_files=self.keep is not None,
            notes=[*notes, *(f"{name} is skipped" for name in bench.plan.skipped), *staleness.notes()],
        )
        result = self.fitting.applied(result)
        if self.html is None:
            return result
        from hwmodel.report.check_page import write_check_page

        return replace(
            result, notes=[*result.notes, *write_check_page(self.html, self.reader, dumps, repr(result), "hex")]
        )

    def _check(self, bench: CompiledBench, dumps: Mapping[str, Path]) -> Check:
        skipped = [name for name in bench.plan.skipped if name in self.reader.outline.facing("out")]
        return check_dumps(self.reader, dumps, skipped, "hex", tolerance=self.tolerance)

    def _run(self, bench: CompiledBench) -> Run:
        run = bench.run(stalls=self.options.stalls)
        if self.tolerance and run.only_values_differ and self._passes(bench):
            # The bench is exact. For its other checks, it runs again and expects the design's own results.
            for name, dump in bench.dumps().items():
                shutil.copyfile(dump, bench.options.work / f"{name}.hex")
            return bench.run(stalls=self.options.stalls)
        return run

    def _passes(self, bench: CompiledBench) -> bool:
        return all(verdict.passed for verdict in self._check(bench, bench.dumps()).verdicts)

    def _is_right_without_stalls(self, bench: CompiledBench) -> bool:
        return self.options.stalls and bench.plan.has_stalls and not bench.run(stalls=False).failure

    def _kept(self, bench: CompiledBench, run: Run) -> dict[str, Path]:
        """Save what the user wants of this run, and return its dumps, where a later run will not replace them."""
        work = bench.options.work
        if self.waves and bench.options.wave_file.exists():
            with writing(self.waves):
                shutil.copyfile(bench.options.wave_file, self.waves)
        dumps = self._copied(bench.dumps(), self.keep or work / "first")
        if self.keep:
            with writing(self.keep):
                (self.keep / "sim.log").write_text(bench.warnings + run.log, encoding="utf-8")
        return dumps

    def _copied(self, dumps: Mapping[str, Path], folder: Path | None) -> dict[str, Path]:
        if folder is None:
            return dict(dumps)
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            for dump in dumps.values():
                dump.touch()
            return {name: Path(shutil.copyfile(dump, folder / dump.name)) for name, dump in dumps.items()}

    def _worth_showing(self, check: Check, run: Run) -> list[Verdict]:
        verdicts = check.verdicts
        if run.failure:  # The dumps of a run that stopped are short, which is no news.
            verdicts = [verdict for verdict in verdicts if verdict.differences or verdict.passed]
        if self.keep is None:  # A line of a dump that is gone is of no use.
            verdicts = [replace(v, differences=[replace(d, place="") for d in v.differences]) for v in verdicts]
        return verdicts
