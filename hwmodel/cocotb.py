"""A driver and a scoreboard for cocotb that call the live model. They need the `cocotb` extra.

They follow a design file, as the testbenches do. Without one, the design has the default ports of docs/rtl.md.
"""

import random
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import cocotb
import numpy as np
from cocotb.simtime import get_sim_time
from cocotb.triggers import FallingEdge, ReadOnly, RisingEdge

from hwmodel.api.arguments import PathLike
from hwmodel.api.designs import Design, short_options, signals_of
from hwmodel.checking.cycles import WIDEST_IN_INT64, Cycles
from hwmodel.checking.monitor import Monitor, watched_pins
from hwmodel.checking.observed import ObservedRun
from hwmodel.checking.run_check import expected_for
from hwmodel.dut.failures import Failures
from hwmodel.dut.plan import Plan, Rule
from hwmodel.dut.ports import DesignPort, Module, Range
from hwmodel.dut.roles import Role
from hwmodel.errors import HwmodelError
from hwmodel.model import Model
from hwmodel.rtl.pin_values import PinValues, Source

__all__ = ["Driver", "Scoreboard"]

_CYCLES_AFTER_LAST_RESULT = 64
_KNOWN_BITS = str.maketrans("LHUXZW-", "0100000")
_UNKNOWN_BITS = str.maketrans("01LHUXZW-", "000011111")


def _plan_for(dut: Any, model: Model, design: PathLike | None, pins: Mapping[str, str] | None) -> Plan:
    """Return the plan, without its taps. The widths are the simulator's, unless the design file has sources."""
    renamed = dict(pins or {})
    if design is None:
        renamed.setdefault("rst_n", "none")  # The test resets the design itself.
    described = Design.given(design, short_options(pins=renamed), needs_files=False).read(model.name)
    signals = signals_of(model)
    module = described.module
    if module is None:
        names = [*described.plan(model.name, signals).pins, "in_valid", "in_ready", "out_valid", "out_ready"]
        handles = {name: getattr(dut, name) for name in names if "." not in name and hasattr(dut, name)}
        ports = (DesignPort(name, "inout", (Range(len(handle) - 1, 0),)) for name, handle in handles.items())
        module = Module(dut._name, tuple(ports), {}, {})
    plan = described.plan(model.name, signals, module)
    if not plan.has(Role.CLOCK) or any(port.arrays for port in plan.ports):
        raise HwmodelError("cocotb is for a design with a clock and no array among its ports; use hwmodel sim")
    return replace(plan, taps=())


class _Bench:
    """What the driver and the scoreboard share: the design's pins, and a seeded source of stalls."""

    def __init__(self, dut: Any, model: Model, plan: Plan, stalls: float, seed: str) -> None:
        self._dut = dut
        self._model = model
        self._plan = plan
        self._stalls = stalls
        self._random = random.Random(seed)
        self._values = PinValues()
        self._cycle = 0

    def _stalls_now(self) -> bool:
        return self._random.random() < self._stalls

    def _between_edges(self) -> Any:
        """Return the trigger for the clock's edge at which the design does nothing."""
        clock = self._plan.control(Role.CLOCK)
        return (RisingEdge if clock.is_inverted else FallingEdge)(getattr(self._dut, clock.bits.pin))

    def _write(self) -> None:
        for pin, word in self._values.changes().items():
            getattr(self._dut, pin).value = word

    def _read(self, pins: list[str]) -> Cycles:
        """Return what is on some pins now, as one cycle."""
        values, unknown = {}, {}
        for pin in pins:
            value, width = getattr(self._dut, pin).value, self._plan.pins[pin].width
            bits = f"{value % (1 << width):b}" if isinstance(value, int) else str(value).upper()
            kind = np.int64 if width <= WIDEST_IN_INT64 else object
            values[pin] = np.array([int(bits.translate(_KNOWN_BITS), 2)], kind)
            unknown[pin] = np.array([int(bits.translate(_UNKNOWN_BITS), 2)], kind)
        now = np.array([get_sim_time("ns")])
        return Cycles(np.array([self._cycle]), now, values, unknown, lambda time: f"at {time:,} ns")

    def _is_true(self, role: Role) -> bool:
        """A role that the design lacks is always true."""
        if not self._plan.has(role):
            return True
        control = self._plan.control(role)
        return bool(self._read([control.bits.pin]).is_true(control)[0])


class Driver(_Bench):
    """Sends transactions to a design, and drives its ties, flags and tables. It changes them at falling edges.

    Args:
        dut: cocotb's handle to the design.
        model: The model, which gives the ports' names and formats.
        design: A design file. The test itself drives the clock and the reset.
        pins: The design's name for each signal that it names differently, such as `{"clk": "clock"}`.
        stalls: The probability of a gap in a cycle in which a beat could move, and of a low clock enable.
        seed: The seed for the stalls.
    """

    def __init__(
        self,
        dut: Any,
        model: Model,
        *,
        design: PathLike | None = None,
        pins: Mapping[str, str] | None = None,
        stalls: float = 0.25,
        seed: int = 1,
    ) -> None:
        super().__init__(dut, model, _plan_for(dut, model, design, pins), stalls, f"in {seed}")
        self._monitor: Monitor | None = None
        self._source = Source(self._plan, self._values, self._stalls_now, self._in_flight)
        self._write()

    def _in_flight(self) -> int:
        return self._monitor.waiting if self._monitor else 0

    async def send(self, inputs: Mapping[str, object]) -> None:
        """Send transactions, and return when the design has taken the last one.

        Args:
            inputs: The raw values for each input port, as `Model.run` takes them.
        """
        if self._monitor is None and self._source.needs_to_see_results:
            self._monitor = Monitor(replace(self._plan, rules=frozenset()))
            cocotb.start_soon(self._count_results(self._monitor))
        self._source.queue(self._model.accept(inputs))
        while True:
            await self._between_edges()
            is_done = not self._source.next_cycle(self._is_true(Role.IN_READY))
            while not is_done and self._plan.has(Role.ENABLE) and self._stalls_now():
                self._values.put_role(self._plan, Role.ENABLE, False)
                self._write()
                await self._between_edges()
            self._values.put_role(self._plan, Role.ENABLE, True)
            self._write()
            if is_done:
                return
            await ReadOnly()
            self._source.end_cycle(self._is_true(Role.IN_READY))

    async def _count_results(self, monitor: Monitor) -> None:
        pins = watched_pins(self._plan)
        while not monitor.failure:
            await self._between_edges()
            await ReadOnly()
            list(monitor.watch(self._read(pins)))
            self._cycle += 1
        raise AssertionError(monitor.failure)


class Scoreboard(_Bench):
    """Runs the model on whatever the design takes in, and fails the test on a wrong output or a broken rule.

    Create it after reset. It drives `@out.ready`. Any driver may drive the inputs.

    Args:
        dut: cocotb's handle to the design.
        model: The model that gives the expected outputs.
        design, pins: As for `Driver`.
        stalls: The probability of holding `@out.ready` low in a cycle.
        seed: The seed for the stalls.
        timeout: The test fails after this many cycles in which an input or a result waits, and nothing moves.

    Attributes:
        checked: How many results have matched so far.
    """

    def __init__(
        self,
        dut: Any,
        model: Model,
        *,
        design: PathLike | None = None,
        pins: Mapping[str, str] | None = None,
        stalls: float = 0.25,
        seed: int = 1,
        timeout: int = 10_000,
    ) -> None:
        super().__init__(dut, model, _plan_for(dut, model, design, pins), stalls, f"out {seed}")
        self.checked = 0
        self._timeout = timeout
        self._monitor = Monitor(self._plan)
        cocotb.start_soon(self._watch())

    async def finish(self) -> None:
        """Wait for every result, and a little longer to catch an extra one. Fail if nothing was checked."""
        while self._plan.latency is None and self._monitor.waiting > self._plan.inputs.timing.flush:
            await self._between_edges()
        for _ in range(_CYCLES_AFTER_LAST_RESULT + (self._plan.latency or 0) + self._plan.outputs.beats):
            await self._between_edges()
        if not self.checked:
            raise AssertionError("the design took no input, so nothing was checked")
        if problem := self._monitor.conclusion():
            raise AssertionError(problem)

    async def _watch(self) -> None:
        plan, monitor, pins = self._plan, self._monitor, watched_pins(self._plan)
        can_wait = plan.can_stall and Rule.VALID_BEFORE_READY in plan.rules and self._stalls > 0
        idle, was_stalled = 0, False
        while True:
            await self._between_edges()
            waits_for_valid = can_wait and self.checked % 16 >= 12
            is_ready = was_stalled if waits_for_valid else not self._stalls_now()
            self._values.put_role(plan, Role.OUT_READY, is_ready)
            self._write()
            await ReadOnly()
            was_stalled = not is_ready and self._is_true(Role.OUT_VALID)
            cycle, beats = self._read(pins), monitor.beats_moved
            for run in monitor.watch(cycle):
                self._compare(run)
            if monitor.failure:
                raise AssertionError(monitor.failure)
            if monitor.beats_moved != beats:
                idle = 0
            elif monitor.waiting > plan.inputs.timing.flush or (
                plan.has(Role.IN_VALID) and self._is_true(Role.IN_VALID)
            ):
                idle += 1
            if idle > self._timeout and waits_for_valid:
                raise AssertionError(Failures(plan).valid_before_ready().at(cycle.when(0)))
            if idle > self._timeout:
                raise AssertionError(f"time-out: no transfer for {self._timeout} cycles, after {self.checked} results")
            self._cycle += 1

    def _compare(self, run: ObservedRun) -> None:
        expected = expected_for(self._model, run, self.checked)
        for bus in self._plan.outputs.buses:
            seen, wanted = run.ports[bus.name], expected.columns[bus.name].values.tolist()
            if seen.unknown_mask().any():
                raise AssertionError(f"{bus.name} is unknown in transaction {self.checked}, {seen.place(0)}")
            if (got := seen.values.tolist()) != wanted:
                raise AssertionError(f"{bus.name} of result {self.checked}: expected {wanted}, got {got}")
        self.checked += run.count
