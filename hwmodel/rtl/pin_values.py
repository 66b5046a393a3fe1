"""Driving a design's inputs by its plan from Python, one cycle at a time. It knows no simulator."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from hwmodel.checking.cycles import to_lanes
from hwmodel.dut.plan import Bits, Bus, Control, Plan
from hwmodel.dut.roles import Role
from hwmodel.errors import HwmodelError, counted
from hwmodel.fixed import Array

_SETTLING_CYCLES = 4
_PATIENCE = 5000  # Cycles without ready, after which it is taken to wait for valid.


class PinValues:
    """The words on some pins. Several of these may share the `words`, and each put its own bits."""

    def __init__(self, words: dict[str, int]) -> None:
        self._words = words
        self._unknown: dict[str, int] = {}
        self._touched: dict[str, None] = {}

    def put(self, bits: Bits, value: int) -> None:
        """Put a number on some bits."""
        mask = ((1 << bits.width) - 1) << bits.low
        self._words[bits.pin] = self._words.get(bits.pin, 0) & ~mask | (int(value) << bits.low) & mask
        self._unknown[bits.pin] = self._unknown.get(bits.pin, 0) & ~mask
        self._touched[bits.pin] = None

    def put_unknown(self, bits: Bits) -> None:
        """Put x on some bits."""
        self.put(bits, 0)
        self._unknown[bits.pin] |= ((1 << bits.width) - 1) << bits.low

    def put_control(self, control: Control, value: int) -> None:
        """Put a truth value or an index on a control pin."""
        self.put(control.bits, ~int(value) if control.is_inverted else value)

    def put_role(self, plan: Plan, role: Role, value: int) -> None:
        """Put it on every pin that has a role."""
        for control in plan.controls.get(role, []):
            self.put_control(control, value)

    def put_beat(self, bus: Bus, elements: Array) -> None:
        """Put a beat's raw integers on the lanes of a bus."""
        for lanes in bus.lanes:
            values = elements[lanes.first : lanes.first + lanes.count].astype(object)
            carried = (values >> lanes.low_bit) & ((1 << lanes.width) - 1)
            for element, lane in enumerate(to_lanes(lanes, carried).tolist()):
                self.put(Bits(lanes.bits.pin, lanes.lane_of(element), lanes.lane_width, ""), lane)

    def changes(self) -> list[tuple[str, int, int]]:
        """Return each pin that was put since the last call, with its word and the mask of its unknown bits."""
        touched, self._touched = self._touched, {}
        return [(pin, self._words[pin], self._unknown[pin]) for pin in touched]


class Source:
    """Sends transactions. For each cycle that counts, call `next_cycle`, write the `values`, and call `end_cycle`.

    Args:
        plan: The design's plan.
        values: Where to put the pins' words.
        leaves_a_gap: Says at random whether to leave a gap where the plan allows one.
        in_flight: Gives the number of whole inputs that have no result yet. Under a fixed latency it is not called.
    """

    def __init__(
        self, plan: Plan, values: PinValues, leaves_a_gap: Callable[[], bool], in_flight: Callable[[], int]
    ) -> None:
        self._plan = plan
        self._side = plan.inputs
        self._values = values
        self._leaves_a_gap = leaves_a_gap
        self._seen_in_flight = in_flight
        self._cycle = 0
        self._results_due: deque[int] = deque()  # Under a fixed latency, the cycle by which each result is out.
        self._settings: dict[str, list[int]] = {}
        self._is_ready = False
        self._ready_needs_valid = False
        self._ready_history: deque[bool] = deque(maxlen=max(self._side.timing.ready_latency, 1))
        self._place = 0
        self._cycles: Iterator[None] = iter(())
        for tie in plan.ties:
            values.put(tie.bits, tie.value)
        for load in plan.loads:
            values.put_control(load.enable, False)
        for bus in self._side.buses:
            if not bus.streams:
                values.put_beat(bus, np.zeros(bus.elements, np.int64))
        values.put_role(plan, Role.IN_INDEX, 0)
        values.put_role(plan, Role.ENABLE, True)
        self._put_idle()

    @property
    def needs_to_see_results(self) -> bool:
        """Whether `in_flight` is ever called."""
        if self._plan.latency is not None:
            return False
        has_static_input = any(bus.is_static for bus in self._side.buses)
        return bool(self._plan.loads or self._side.timing.outstanding or has_static_input)

    def restart(self) -> None:
        """Take note of a reset, after which a frame starts and the tables are written again."""
        self._settings.clear()
        self._results_due.clear()
        self._place = 0

    def queue(self, inputs: Mapping[str, Any]) -> None:
        """Take the vectors to send next, as a model accepts them."""
        count = len(next(iter(inputs.values())))
        if count % self._side.vectors:
            raise HwmodelError(f"a beat holds {counted(self._side.vectors, 'vector')}; send a multiple of that")
        self._ready_history.clear()
        self._cycles = self._send(inputs, count)

    def next_cycle(self, is_ready: bool) -> bool:
        """Set the pins for the next cycle, given `@in.ready` at its start. Return False if all has been sent."""
        self._is_ready = is_ready
        if next(self._cycles, True) is None:
            return True
        self._put_idle()
        return False

    def end_cycle(self, is_ready: bool) -> None:
        """Take `@in.ready` as it is just before the clock's edge."""
        self._ready_history.append(is_ready)
        self._cycle += 1
        while self._results_due and self._results_due[0] <= self._cycle:
            self._results_due.popleft()

    def _in_flight(self) -> int:
        if self._plan.latency is None:
            return self._seen_in_flight()
        return len(self._results_due) * self._side.vectors

    def _put_idle(self, valid: bool = False) -> None:
        self._values.put_role(self._plan, Role.IN_VALID, valid)
        self._values.put_role(self._plan, Role.IN_FIRST, False)
        for flag in self._plan.flags(self._side):
            self._values.put_role(self._plan, self._side.role(flag), False)
        idle = self._side.timing.idle
        for bits in (lanes.bits for bus in self._side.buses if bus.streams for lanes in bus.lanes):
            if valid or idle == "zero":
                self._values.put(bits, 0)
            elif idle == "x":
                self._values.put_unknown(bits)

    def _idle(self, cycles: int, valid: bool = False) -> Iterator[None]:
        for _ in range(cycles):
            self._put_idle(valid)
            yield

    def _send(self, inputs: Mapping[str, Any], count: int) -> Iterator[None]:
        side, timing = self._side, self._side.timing
        buses = [*side.buses, *(load.bus for load in self._plan.loads)]
        for first in range(0, count, side.vectors):
            beats = {bus.name: _as_beats(bus, inputs[bus.name], range(first, first + side.vectors)) for bus in buses}
            yield from self._change_settings(beats)
            while timing.outstanding and self._in_flight() >= timing.outstanding * side.vectors:
                yield from self._idle(1)
            length = len(beats[side.variable_port]) if side.variable_port else side.beats
            for beat in range(length):
                yield from self._wait_for_turn(beat)
                for cycle in range(timing.lead if self._place == 0 else 0):
                    self._put_idle()
                    self._values.put_role(self._plan, Role.IN_FIRST, cycle == 0)
                    yield
                self._put_beat(beats, beat, length)
                yield
                while not (self._ready_history[-1] or timing.ready_latency or (timing.burst and beat > 0)):
                    yield
            if self._plan.latency is not None:
                self._results_due.append(self._cycle + self._plan.latency + self._plan.outputs.beats - 1)
            yield from self._idle(timing.tail, valid=True)
            yield from self._idle(timing.gap)

    def _wait_for_turn(self, beat: int) -> Iterator[None]:
        plan, timing = self._plan, self._side.timing
        is_free = not (timing.gapless and beat > 0)
        can_leave_gaps = plan.has(Role.IN_VALID) or (plan.has(Role.IN_FIRST) and self._place == 0)
        waited = 0
        while True:
            must_wait = is_free and can_leave_gaps and self._leaves_a_gap()
            if timing.ready_latency:
                must_wait = must_wait or len(self._ready_history) < timing.ready_latency or not self._ready_history[0]
            elif timing.wait and is_free and not self._ready_needs_valid:
                must_wait = must_wait or not self._is_ready
            if not must_wait:
                return
            waited += 1
            self._ready_needs_valid = self._ready_needs_valid or waited > _PATIENCE
            yield from self._idle(1)

    def _put_beat(self, beats: Mapping[str, Array], beat: int, length: int) -> None:
        plan, side = self._plan, self._side
        for bus in side.buses:
            self._values.put_beat(bus, beats[bus.name][beat if bus.streams else 0])
        place, frame, row = self._place, side.frame_beats, side.row_beats
        if side.variable_port:
            place, frame, row = beat, length, length
        levels = {
            Role.IN_VALID: True,
            Role.IN_FIRST: place == 0 and not side.timing.lead,
            Role.IN_LAST: place == frame - 1,
            Role.IN_ROW_FIRST: place % row == 0,
            Role.IN_ROW_LAST: place % row == row - 1,
            Role.IN_INDEX: place,
        }
        for role, level in levels.items():
            self._values.put_role(plan, role, level)
        self._place = (self._place + 1) % side.frame_beats

    def _change_settings(self, beats: Mapping[str, Array]) -> Iterator[None]:
        """Wait until the design is empty, and then change each static input or table that has to."""
        static = [bus for bus in self._side.buses if bus.is_static]
        names = [bus.name for bus in static] + [load.bus.name for load in self._plan.loads]
        changed = [name for name in names if self._settings.get(name) != beats[name].reshape(-1).tolist()]
        if not changed:
            return
        while self._in_flight():
            yield from self._idle(1)
        self._settings |= {name: beats[name].reshape(-1).tolist() for name in changed}
        for bus in static:
            self._values.put_beat(bus, beats[bus.name][0])
        for load in self._plan.loads:
            for word in range(load.words if load.bus.name in changed else 0):
                self._values.put_beat(load.bus, beats[load.bus.name][word])
                if load.address:
                    self._values.put(load.address, load.base + word)
                self._values.put_control(load.enable, True)
                yield from self._idle(1)
            self._values.put_control(load.enable, False)
            for lanes in load.bus.lanes:
                self._values.put_unknown(lanes.bits)
        yield from self._idle(_SETTLING_CYCLES)


def _as_beats(bus: Bus, values: Any, vectors: range) -> Array:
    """Return some vectors of a port in the bus's order, with a row for each beat."""
    items = np.concatenate([np.reshape(values[vector], (-1, bus.port.size)) for vector in vectors])
    return np.asarray(items[:, list(bus.order)].reshape(-1, bus.elements))
