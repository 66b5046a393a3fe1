"""A driver and a scoreboard for cocotb that call the live model. They need the `cocotb` extra.

They follow a design file, as the testbenches do. Without one, the design has the default ports of docs/rtl.md.
"""

import random
from collections.abc import Mapping, Sized
from dataclasses import replace
from typing import Any, NamedTuple

import cocotb
import numpy as np
from cocotb.handle import IntegerObject, ValueObjectBase
from cocotb.simtime import get_sim_time
from cocotb.triggers import FallingEdge, ReadOnly, RisingEdge

from hwmodel.api.arguments import PathLike
from hwmodel.api.live_design import live_plan
from hwmodel.checking.cycles import WIDEST_IN_INT64, Cycles
from hwmodel.checking.monitor import Monitor, watched_pins
from hwmodel.checking.observed import ObservedRun
from hwmodel.checking.run_check import expected_for
from hwmodel.checking.transfers import handshake_roles
from hwmodel.dut.failures import Failures
from hwmodel.dut.plan import Plan, Rule
from hwmodel.dut.ports import Range
from hwmodel.dut.roles import Role
from hwmodel.errors import HwmodelError
from hwmodel.model import Model
from hwmodel.rtl.pin_values import PinValues, Source

__all__ = ["Driver", "Scoreboard"]

_CYCLES_AFTER_LAST_RESULT = 64
_MOST_UNSEEN_CYCLES = 64  # A monitor takes about as long for so many cycles as for one.
_KNOWN_BITS = str.maketrans("LHUXZW-", "0100000")
_UNKNOWN_BITS = str.maketrans("01LHUXZW-", "000011111")
_WORDS: dict[object, dict[str, int]] = {}
"""What is on each design's inputs, by its handle. A driver and a scoreboard may each have some bits of one pin."""


def _plan_for(dut: Any, model: Model, design: PathLike | None, pins: Mapping[str, str] | None) -> Plan:
    if model.has_registers:
        raise HwmodelError(f"{model.name} has registers; check its design with hwmodel sim, or from a waveform")

    def bits_of(name: str) -> Range | None:
        handle = getattr(dut, name, None)
        if isinstance(handle, IntegerObject):
            return Range(31, 0)
        if not isinstance(handle, ValueObjectBase) or not isinstance(handle, Sized):
            return None
        declared = getattr(handle, "range", None)
        if declared is not None and len(declared) == len(handle):
            return Range(declared.left, declared.right)
        return Range(len(handle) - 1, 0)

    return live_plan(bits_of, model, design, pins or {})


class _Sample(NamedTuple):
    """One cycle: its number, its time in ns, and each pin's word and mask of unknown bits."""

    cycle: int
    time: float
    pins: dict[str, tuple[int, int]]


class _Bench:
    """What the driver and the scoreboard share: the design's pins, and a seeded source of stalls."""

    def __init__(self, dut: Any, model: Model, plan: Plan, stalls: float, seed: str) -> None:
        self._dut = dut
        self._model = model
        self._plan = plan
        self._stalls = stalls
        self._random = random.Random(seed)
        self._values = PinValues(_WORDS.setdefault(dut, {}))
        self._cycle = 0
        self._pins = watched_pins(plan)
        self._unseen: list[_Sample] = []

    def _stalls_now(self) -> bool:
        return self._random.random() < self._stalls

    def _between_edges(self) -> Any:
        """Return the trigger for the clock's edge at which the design does nothing."""
        clock = self._plan.control(Role.CLOCK)
        return (RisingEdge if clock.is_inverted else FallingEdge)(getattr(self._dut, clock.bits.pin))

    def _write(self) -> None:
        for pin, word, unknown in self._values.changes():
            port, handle = self._plan.pins[pin], getattr(self._dut, pin)
            if port.kind == "integer" or isinstance(handle, IntegerObject):  # It has no x.
                is_signed = port.limits is None or port.limits[0] < 0
                is_negative = is_signed and word >> (port.width - 1)
                handle.value = word - (1 << port.width) if is_negative else word
            elif unknown:
                bits = zip(f"{word:0{port.width}b}", f"{unknown:0{port.width}b}", strict=True)
                handle.value = "".join("X" if is_unknown == "1" else bit for bit, is_unknown in bits)
            else:
                handle.value = word

    def _read(self, pin: str) -> tuple[int, int]:
        """Return the word on a pin now, and the mask of its unknown bits."""
        value, width = getattr(self._dut, pin).value, self._plan.pins[pin].width
        if isinstance(value, int):
            return value % (1 << width), 0
        bits = str(value).upper()[-width:]  # A VHDL integer may be shown in 32 bits, whatever its range.
        return int(bits.translate(_KNOWN_BITS), 2), int(bits.translate(_UNKNOWN_BITS), 2)

    def _level(self, role: Role) -> bool | None:
        """Return whether a role is true now, or None if its pin is unknown. One that the design lacks is true."""
        if not self._plan.has(role):
            return True
        control = self._plan.control(role)
        word, unknown = self._read(control.bits.pin)
        if unknown >> control.bits.low & 1:
            return None
        return bool(word >> control.bits.low & 1) != control.is_inverted

    def _is_true(self, role: Role) -> bool:
        return self._level(role) is True

    def _record(self) -> None:
        """Add this cycle to those that the monitor has yet to see."""
        self._unseen.append(_Sample(self._cycle, get_sim_time("ns"), {pin: self._read(pin) for pin in self._pins}))
        self._cycle += 1

    def _take_cycles(self) -> Cycles:
        """Return the recorded cycles, and forget them."""
        samples, self._unseen = self._unseen, []
        values, unknown = {}, {}
        for pin in self._pins:
            kind = np.int64 if self._plan.pins[pin].width <= WIDEST_IN_INT64 else object
            values[pin], unknown[pin] = np.array([sample.pins[pin] for sample in samples], kind).T
        numbers, times = np.array([sample.cycle for sample in samples]), np.array([sample.time for sample in samples])
        return Cycles(numbers, times, values, unknown, lambda time: f"at {time:,} ns")


class Driver(_Bench):
    """Sends transactions to a design, and drives its ties, flags and tables. It changes them between clock edges.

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
        if self._plan.has(Role.RESET):
            cocotb.start_soon(self._follow_resets())

    def _in_flight(self) -> int:
        assert self._monitor is not None
        if self._unseen:
            list(self._monitor.watch(self._take_cycles()))
        if self._monitor.failure:
            raise AssertionError(self._monitor.failure)
        return self._monitor.waiting

    async def _follow_resets(self) -> None:
        reset = self._plan.control(Role.RESET)
        while True:
            await (FallingEdge if reset.is_inverted else RisingEdge)(getattr(self._dut, reset.bits.pin))
            self._source.restart()

    async def send(self, inputs: Mapping[str, object]) -> None:
        """Send transactions, and return when the design has taken the last one.

        Args:
            inputs: The raw values for each input port, as `Model.run` takes them.
        """
        if self._monitor is None and self._source.needs_to_see_results:
            self._monitor = Monitor(replace(self._plan, rules=frozenset()))
            cocotb.start_soon(self._count_results())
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

    async def _count_results(self) -> None:
        while True:
            await self._between_edges()
            await ReadOnly()
            self._record()
            if len(self._unseen) >= _MOST_UNSEEN_CYCLES:
                self._in_flight()


class Scoreboard(_Bench):
    """Runs the model on whatever the design takes in, and fails the test on a wrong output or a broken rule.

    Create it after reset, and before any table is written. It drives `@out.ready`. Any driver may drive the inputs.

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
        self._was_reset = design is None or self._plan.has(Role.RESET)
        cocotb.start_soon(self._watch())

    async def finish(self) -> None:
        """Wait for every result, and a little longer to catch an extra one. Fail if nothing was checked.

        With `flush` in the design file, so many of the last inputs need no result.
        """
        while self._plan.latency is None and self._monitor.waiting > self._plan.inputs.timing.flush:
            await self._between_edges()
        for _ in range(_CYCLES_AFTER_LAST_RESULT + (self._plan.latency or 0) + self._plan.outputs.beats):
            await self._between_edges()
        self._check_cycles()
        if not self.checked:
            raise AssertionError("the design took no input, so nothing was checked")
        if problem := self._monitor.conclusion():
            raise AssertionError(problem)

    async def _watch(self) -> None:
        plan = self._plan
        can_wait = plan.can_stall and Rule.VALID_BEFORE_READY in plan.rules and self._stalls > 0
        idle, was_stalled, was_quiet = 0, False, False
        while True:
            await self._between_edges()
            waits_for_valid = can_wait and self.checked % 16 >= 12  # For a quarter of the results.
            is_ready = was_stalled if waits_for_valid else not self._stalls_now()
            self._values.put_role(plan, Role.OUT_READY, is_ready)
            self._write()
            await ReadOnly()
            self._require_known_handshake()
            self._record()
            was_stalled = not is_ready and self._is_true(Role.OUT_VALID)
            beats, is_quiet = self._monitor.beats_moved, self._is_quiet()
            if not (is_quiet and was_quiet) or len(self._unseen) >= _MOST_UNSEEN_CYCLES:
                self._check_cycles()
            was_quiet = is_quiet
            if self._monitor.beats_moved != beats:
                idle = 0
            elif self._has_work():
                idle += 1
            if idle > self._timeout:
                message = f"time-out: no transfer for {self._timeout} cycles, after {self.checked} results"
                if waits_for_valid and self._monitor.waiting:
                    message += f"; if the result is there, {Failures(plan).valid_before_ready().at(self._now())}"
                raise AssertionError(message)

    def _now(self) -> str:
        return f"in cycle {self._cycle:,} ({get_sim_time('ns'):,.0f} ns)"

    def _is_quiet(self) -> bool:
        """Return whether it is plain that no beat moves in this cycle."""
        timing = self._plan.inputs.timing
        if self._plan.latency is not None or self._plan.output_is_strobed or timing.burst or timing.tail:
            return False
        return self._level(Role.IN_VALID) is False and self._level(Role.OUT_VALID) is False

    def _check_cycles(self) -> None:
        if self._unseen:
            for run in self._monitor.watch(self._take_cycles()):
                self._compare(run)
        if self._monitor.failure:
            raise AssertionError(self._monitor.failure)

    def _require_known_handshake(self) -> None:
        """The monitor lets a design be unknown until it sees a reset, but that came before this scoreboard."""
        plan = self._plan
        if not self._was_reset or (plan.has(Role.RESET) and self._is_true(Role.RESET)):
            return
        for role in handshake_roles(plan):
            if self._level(role) is None:
                raise AssertionError(Failures(plan).unknown(role).at(self._now()))

    def _has_work(self) -> bool:
        """Return whether an input or a result waits."""
        plan = self._plan
        if self._monitor.waiting > plan.inputs.timing.flush:
            return True
        if plan.inputs.timing.ready_latency:  # An input may not be offered before ready.
            return not self._is_true(Role.IN_READY)
        return plan.has(Role.IN_VALID) and self._is_true(Role.IN_VALID)

    def _compare(self, run: ObservedRun) -> None:
        expected = expected_for(self._model, run, self.checked)
        for bus in self._plan.outputs.buses:
            seen, wanted = run.ports[bus.name], expected.columns[bus.name].values.tolist()
            if seen.unknown_mask().any():
                raise AssertionError(f"{bus.name} is unknown in transaction {self.checked}, {seen.place(0)}")
            if (got := seen.values.tolist()) != wanted:
                raise AssertionError(f"{bus.name} of result {self.checked}: expected {wanted}, got {got}")
        self.checked += run.count
