"""Checking what was seen on a design's pins, in a waveform or in a log of cycles, against a model."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from hwmodel.api.arguments import PathLike
from hwmodel.api.check_runs import check_runs
from hwmodel.api.designs import Design, signals_of
from hwmodel.checking.column_choice import Pick
from hwmodel.checking.cycles import Cycles
from hwmodel.checking.log_cycles import CycleLog
from hwmodel.checking.monitor import Monitor, watched_pins
from hwmodel.checking.observed import ObservedRun
from hwmodel.checking.pin_latency import better_latency
from hwmodel.checking.run_check import expected_for
from hwmodel.checking.tap_timing import TRIAL_CYCLES, with_tap_timing
from hwmodel.checking.tolerance import Tolerance
from hwmodel.checking.wave_cycles import find_scope, full_name, module_in, read_cycles, with_head
from hwmodel.checking.waveform import Waveform
from hwmodel.dut.connections import OPEN, inner_paths, written_connections
from hwmodel.dut.plan import Plan
from hwmodel.dut.roles import Role
from hwmodel.dut.side_planning import ModelPort
from hwmodel.errors import HwmodelError, counted
from hwmodel.fixed import Array
from hwmodel.model import Model
from hwmodel.packs.pack import Pack
from hwmodel.report.checks import CheckResult
from hwmodel.rtl.bench import signals_in
from hwmodel.rtl.taps import names_in_bench
from hwmodel.spelling import option


@dataclass(frozen=True)
class PinCheck:
    """A model and a design, and how to judge the design's values. The last three fields are as for `check_runs`."""

    model: Model
    signals: Mapping[str, ModelPort]
    design: Design
    skipped: Sequence[str] = ()
    tolerance: Tolerance | None = None
    no_score: bool = False

    @classmethod
    def given(cls, model: Model, pack: Pack | None, design: PathLike | None, changes: Mapping[str, object]) -> Self:
        """Return the check for a design file or else a pack's design, as the short options in `changes` amend it."""
        signals = signals_of(model) | (signals_in(pack) if pack else {})
        described = Design.given(design, changes, pack.interface if pack else None, needs_files=False)
        return cls(model, signals, described.read(model.name))

    def of_waveform(self, path: Path, scope: str | None) -> CheckResult:
        """Check a waveform. With no `scope`, it is the one that has the design's pins."""
        waves = Waveform(path)
        design = _without_ties(self.design)
        paths = inner_paths(design.interface)
        notes: list[str] = []
        if scope is None:
            pins = [pin.name for each in written_connections(design.interface) for pin in each.pins if not pin.is_path]
            # Without the design's ports, only the scope can tell which of the default names it has.
            if design.interface.ports is not None or not pins:
                guess = self._plan(design)
                if any(pin.arrays for pin in guess.pins.values()) and (names := names_in_bench(waves, guess)):
                    return self._check(guess, read_cycles(waves, guess, names), notes)
                pins = [pin for pin in watched_pins(guess) if pin not in guess.inner_signals]
            scope = find_scope(waves, pins, paths)
            notes.append(f"{path}: the design's pins were read in the scope {scope!r}")
        # A waveform has the true widths, but only the source tells which bits a slice or an index stands for.
        has_selects = any(pin.selects for each in written_connections(design.interface) for pin in each.pins)
        if not has_selects or design.interface.ports is None:
            design = replace(design, module=module_in(waves, scope, paths))
        plan = self._plan(design)
        stream = read_cycles(waves, plan, {pin: full_name(scope, pin) for pin in plan.pins})
        return self._check(plan, stream, notes)

    def of_log(self, path: Path, picks: Mapping[str, Pick], radix: str | None) -> CheckResult:
        """Check a log or a CSV with a row for each clock cycle."""
        plan = self._plan(_without_ties(self.design))
        log = CycleLog(path, plan, picks, radix)
        result = self._check(log.plan, log.cycles(), [])
        return replace(result, notes=[*log.notes(), *result.notes])

    def _plan(self, design: Design) -> Plan:
        plan = design.plan(self.model.name, self.signals)
        if unseen := [name for name in plan.skipped if self.model.is_input(name)]:
            raise HwmodelError(f"the input {unseen[0]} is skipped, so its values cannot be seen; connect it to a pin")
        if not plan.has(Role.CLOCK) and plan.latency != 0:
            raise HwmodelError("no pin is the clock; name it in a design file")
        return plan

    def _check(self, plan: Plan, stream: Iterator[Cycles], notes: list[str]) -> CheckResult:
        head, stream = with_head(stream, TRIAL_CYCLES if plan.taps or plan.latency is not None else 1)
        if head is not None and plan.taps:
            plan, timings = with_tap_timing(plan, head, self._expected_tap)
            notes += timings
        monitor = Monitor(plan)
        result = check_runs(
            self.model,
            monitor.runs(stream),
            skipped=list(dict.fromkeys([*self.skipped, *plan.skipped])),
            tolerance=self.tolerance,
            no_score=self.no_score,
            failure=monitor.conclusion,
        )
        if head is not None and plan.latency is not None:
            result = self._with_latency_hint(result, plan, head)
        if monitor.dropped:
            notes.append(f"a reset came before the results of {counted(monitor.dropped, 'input')}")
        return replace(result, notes=[*notes, *result.notes])

    def _with_latency_hint(self, result: CheckResult, plan: Plan, head: Cycles) -> CheckResult:
        """Return the result with a hint if its values differ, and those in the first cycles suit another latency."""
        has_differences = any(verdict.differences for verdict in result.ports.values())
        if not has_differences or any(cause.mutant for cause in result.diagnosis.causes):
            return result
        better = better_latency(self.model, plan, head, result.skipped, self.tolerance)
        if better is None:
            return result
        outcome = f"only {counted(better.differing, 'value')} would be wrong" if better.differing else "all would pass"
        hint = (
            f"With a latency of {better.latency}, not {plan.latency}, {outcome} in the first "
            f"{counted(better.vectors, 'vector')}: set `latency` in the design file, or give "
            f"{option('--latency', better.latency)}."
        )
        return replace(result, diagnosis=replace(result.diagnosis, latency_hint=hint))

    def _expected_tap(self, run: ObservedRun, name: str) -> Array:
        return expected_for(self.model, run, 0).columns[name].values


def _without_ties(design: Design) -> Design:
    """Tied and open pins need not have been recorded."""
    file = design.interface.file
    if file is None:
        return design
    pins = design.interface.tables.table("pins").content
    connected = {pin: value for pin, value in pins.items() if not isinstance(value, int) and value != OPEN}
    return replace(design, interface=replace(design.interface, file=file | {"pins": connected}))
