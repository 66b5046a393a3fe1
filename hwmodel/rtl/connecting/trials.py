"""Short simulations of a draft: to record what the design does, and to see whether it passes."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hwmodel.checking.cycles import Cycles
from hwmodel.checking.transfers import Transfers
from hwmodel.checking.wave_cycles import with_head
from hwmodel.checking.waveform import Waveform
from hwmodel.dut.design_file import parse_design_file
from hwmodel.dut.plan import Plan
from hwmodel.dut.planning import make_plan
from hwmodel.dut.ports import Module
from hwmodel.dut.roles import Role
from hwmodel.dut.sources import Sources
from hwmodel.fixed import Array, Format
from hwmodel.model import Port
from hwmodel.packs import store
from hwmodel.packs.pack import Column, Pack
from hwmodel.packs.reader import PackReader
from hwmodel.rtl.bench import Bench, signals_in
from hwmodel.rtl.connecting.draft import PINS, TOP, Draft
from hwmodel.rtl.connecting.wirings import always_ready
from hwmodel.rtl.simulation import CompiledBench, compiled_bench
from hwmodel.rtl.simulators import Options, Simulator

_UNWATCHED = Port("hwmodel_unwatched", Format(False, 1), ())
_MOST_SECONDS = 120
_MOST_CYCLES = 1 << 22
_PATIENCE = 2000
_GAP_AFTER_TAIL = 8


class Recording(NamedTuple):
    """Every pin of a design in each cycle after its reset, while it took transactions one at a time.

    Attributes:
        cycles: The pins' values.
        rows: For each transaction, the rows of `cycles` from its first beat on, until the next one starts.
    """

    cycles: Cycles
    rows: Array


def plan_for(draft: Draft, pack: Pack, module: Module, path: Path) -> tuple[Pack, Plan]:
    """Return the pack with the interface that a draft's text gives, and its plan. Messages call the text `path`."""
    interface = parse_design_file(draft.completed(module).text(), path).interface
    return replace(pack, interface=interface), make_plan(interface, signals_in(pack), module.name, module=module)


@dataclass(frozen=True)
class Trials:
    """A design and its simulator. `path` is the design file that is being drafted."""

    simulator: Simulator
    sources: Sources
    module: Module
    path: Path

    @contextmanager
    def _compiled(self, pack: Pack, plan: Plan, *, records: bool) -> Iterator[CompiledBench]:
        options = Options(Path(), cycles=_PATIENCE + plan.inputs.timing.gap, seconds=_MOST_SECONDS, taps=records)
        with tempfile.TemporaryDirectory(prefix="hwmodel-") as folder:
            store.write_pack(Path(folder, "pack"), pack, {})
            reader = PackReader(Path(folder, "pack"))
            with compiled_bench(reader, pack, plan, self.simulator, self.sources, options) as bench:
                yield bench

    def failure(self, draft: Draft, pack: Pack) -> str:
        """Run the whole bench, and return why it fails, or ""."""
        with self._compiled(*plan_for(draft, pack, self.module, self.path), records=False) as bench:
            return bench.run(stalls=True).failure

    def recording_plan(self, draft: Draft, pack: Pack, gap: int) -> tuple[Pack, Plan]:
        """Return a pack and a plan that drive a draft's inputs as gently as can be, and judge no output."""
        outputs = {port.name: port for port in self.module.ports if port.direction == "out" and port.width}
        vectors = draft.value("in", "vectors") or 1
        assert isinstance(vectors, int)
        # A plan needs an output. One bit of any pin will do, for each vector of a beat.
        any_pin = ",".join([draft.unused(self.module, "out")[0].name] * vectors)
        draft = always_ready(draft) | Draft.of(TOP, "latency", 0) | Draft.of("out", "vectors", vectors)
        draft |= Draft.of(PINS, any_pin, {"signal": _UNWATCHED.name, "lane": 1, "pad": "any"})
        if draft.pin_for("@clock"):
            draft |= Draft.of("in", "gapless", True) | Draft.of("in", "gap", gap) | Draft.of("in", "idle", "hold")
        if draft.value("in", "tail"):
            draft |= Draft.of("in", "tail", gap) | Draft.of("in", "gap", _GAP_AFTER_TAIL)
        unwatched = Column.of(_UNWATCHED, "out", np.zeros(pack.count, np.int64))
        pack = replace(pack, columns=pack.facing("in") | {_UNWATCHED.name: unwatched})
        pack, plan = plan_for(draft, pack, self.module, self.path)
        return pack, replace(plan, pins=plan.pins | outputs)

    def record(self, pack: Pack, plan: Plan) -> Recording | None:
        """Run what `recording_plan` gave. Return None if the design did not take all the vectors."""
        with self._compiled(pack, plan, records=True) as bench:
            bench.run(stalls=False, taps=True)
            waves = bench.options.work / self.simulator.tap_file
            cycles = _every_pin(Waveform(waves), plan) if waves.is_file() else None
        if cycles is None:
            return None
        if plan.has(Role.RESET):
            cycles = cycles[~cycles.is_true(plan.control(Role.RESET))]
        count = pack.count // plan.inputs.vectors
        starts = _starts(cycles, plan, pack.inputs(), count)[:count]
        if len(starts) < count:
            return None
        return Recording(cycles, starts[:-1, None] + np.arange(np.diff(starts).min()))


def _every_pin(waves: Waveform, plan: Plan) -> Cycles | None:
    scope = next(scope for scope in waves.scopes() if scope.endswith("hwmodel_tb"))
    wires = Bench(plan, {})
    names = {pin: f"{scope}.{wires.pin(pin)}" for pin in plan.pins}
    clock = names[plan.control(Role.CLOCK).bits.pin] if plan.has(Role.CLOCK) else ""

    def chunks() -> Iterator[Cycles]:
        for samples in waves.sample(clock, list(names.values())):
            values = {pin: samples.values[name] for pin, name in names.items()}
            unknown = {pin: samples.unknown[name] for pin, name in names.items()}
            yield Cycles(samples.times, samples.times, values, unknown, str)

    return with_head(chunks(), _MOST_CYCLES)[0]


def _starts(cycles: Cycles, plan: Plan, inputs: Mapping[str, Array], count: int) -> Array:
    """Return the row of each transaction's first beat. Where no pin announces it, its values do."""
    if len(cycles) and any(plan.has(role) for role in (Role.IN_VALID, Role.IN_FIRST, Role.IN_READY)):
        return np.flatnonzero(Transfers(plan).follow(cycles)[0].is_first)
    buses = [bus for bus in plan.inputs.buses if bus.streams]
    seen = np.concatenate([cycles.elements(bus)[0] for bus in buses], axis=1)
    sent = np.concatenate([inputs[bus.name].reshape(count, -1, bus.elements) for bus in buses], axis=2)
    starts = [-1]
    for beats in sent:
        rows = np.flatnonzero((seen == beats[0]).all(axis=1)).tolist()
        later = (row for row in rows if row > starts[-1] and np.array_equal(seen[row : row + len(beats)], beats))
        if (start := next(later, None)) is None:
            break
        starts.append(start)
    return np.array(starts[1:], int)
