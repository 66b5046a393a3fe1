"""Sending a circuit symbolic transactions, back to back, until its control repeats."""

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from hwmodel.checking.cycles import Cycles
from hwmodel.checking.transfers import Transfers
from hwmodel.dut.plan import Bits, Bus, Lanes, Plan
from hwmodel.dut.roles import Role
from hwmodel.fixed import Array
from hwmodel.model import Port
from hwmodel.rtl.pin_values import PinValues, Source
from hwmodel.rtl.reading.bits import Reading, Vector, X, extended, from_number, from_word, to_number, to_word
from hwmodel.rtl.reading.circuit import Circuit, Nets, UnreadableDesignError
from hwmodel.rtl.reading.machine import Machine
from hwmodel.rtl.reading.words import Words

_CYCLES_AFTER_RESET = 2
_MOST_TRANSACTIONS = 1100
_MOST_IDLE_CYCLES = 10_000
_MOST_WORK = 20_000_000  # Cells computed.
_MOST_WORDS = 3_000_000


class Followed(NamedTuple):
    """What a design gave.

    Attributes:
        results: For each vector, the words of each output, in row-major order.
        vectors_a_transaction: How many vectors the design takes at once.
        cycles: How many clock cycles were run.
        repeats: Whether every later vector meets the same control as one of these.
        obstacle: Why no more could be followed, or "".
    """

    results: list[dict[str, list[int]]]
    vectors_a_transaction: int
    cycles: int
    repeats: bool
    obstacle: str = ""


class _ObstacleError(Exception):
    """The design cannot be followed any further."""


class _SymbolicPins(PinValues):
    """Drives a machine's inputs. A beat's elements are numbers, which say which symbols to put.

    `offered` is the first vector of a transaction whose first beat was just put, or None.
    """

    def __init__(self, machine: Machine, circuit: Circuit, words: Words, plan: Plan, ports: Mapping[str, Port]) -> None:
        self.offered: int | None = None
        self.is_running = False
        self._machine = machine
        self._circuit = circuit
        self._symbols = words
        self._ports = ports
        self._settings = {bus.name for bus in plan.inputs.buses if bus.is_static} | {
            load.bus.name for load in plan.loads
        }
        self._latest = -1
        self._vectors = plan.inputs.vectors

    def numbers(self, count: int) -> dict[str, Array]:
        """Return the numbers that stand for each input's elements in so many vectors."""
        return {
            name: np.arange(port.size) + port.size * np.arange(count)[:, None] * (name not in self._settings)
            for name, port in self._ports.items()
        }

    def nets(self, bits: Bits) -> Nets:
        """Return the nets of some bits of a pin."""
        ports = self._circuit.ports
        nets = ports.get(bits.pin, ports.get(bits.pin.lower(), ()))[bits.low : bits.low + bits.width]
        if len(nets) != bits.width:
            raise UnreadableDesignError(
                f"as synthesised, the design has no pin {bits.text or bits.pin} of that width; check it with sim"
            )
        return nets

    def put(self, bits: Bits, value: int) -> None:
        self._machine.put(self.nets(bits), from_number(int(value), bits.width))

    def put_unknown(self, bits: Bits) -> None:
        self._machine.put(self.nets(bits), (X,) * bits.width)

    def put_beat(self, bus: Bus, elements: Array) -> None:
        if not self.is_running:
            for lanes in bus.lanes:
                self.put(lanes.bits, 0)
            return
        words, port = self._symbols, self._ports[bus.name]
        words.origin = None
        numbers = [divmod(number, port.size) for number in elements.tolist()]
        if bus.name in self._settings:
            symbols = [words.symbol(("setting", bus.name, element), *port.range) for _, element in numbers]
        else:
            symbols = [words.symbol(("input", bus.name, element, vector), *port.range) for vector, element in numbers]
            if (first := numbers[0][0] // self._vectors * self._vectors) > self._latest:
                self.offered = self._latest = first
        for lanes in bus.lanes:
            for element in range(lanes.count):
                place = Bits(lanes.bits.pin, lanes.lane_of(element), lanes.lane_width, "")
                self._machine.put(self.nets(place), self._lane(lanes, symbols[lanes.first + element]))

    def _lane(self, lanes: Lanes, symbol: int) -> Vector:
        words = self._symbols
        value = words.add(
            words.slice(symbol, lanes.low_bit, lanes.width, lanes.is_signed), words.constant(lanes.offset)
        )
        if lanes.pad == "zero":
            value = words.slice(value, 0, lanes.width, False)
        return (0,) * lanes.shift + from_word(words, value, lanes.lane_width - lanes.shift)

    def beat(self, bus: Bus) -> list[int]:
        """Return the words of the elements that are on an output's lanes."""
        words, format = self._symbols, bus.port.format
        elements = [[0] * format.width for _ in range(bus.elements)]
        for lanes in bus.lanes:
            for element in range(lanes.count):
                nets = self.nets(Bits(lanes.bits.pin, lanes.lane_of(element), lanes.lane_width, ""))
                bits = extended(self._machine.get(nets)[lanes.shift :], lanes.width, lanes.extends_by_sign)
                if lanes.offset:
                    value = words.sub(to_word(words, bits, Reading.MODULAR), words.constant(lanes.offset))
                    bits = from_word(words, value, lanes.width)
                elements[lanes.first + element][lanes.low_bit : lanes.low_bit + lanes.width] = bits
        return [to_word(words, tuple(bits), Reading.SIGNED if format.signed else Reading.UNSIGNED) for bits in elements]


class Follower:
    """Follows one design. `ports` are the model's inputs, with the limits that may be assumed."""

    def __init__(self, circuit: Circuit, words: Words, plan: Plan, ports: Mapping[str, Port]) -> None:
        self._plan = plan
        self._words = words
        self._machine = Machine(circuit, words)
        self._pins = _SymbolicPins(self._machine, circuit, words, plan, ports)
        clock = plan.control(Role.CLOCK) if plan.has(Role.CLOCK) else None
        circuit.require_clock(clock and self._pins.nets(clock.bits)[0], bool(clock and clock.is_inverted))
        self._transfers = Transfers(plan)
        self._source = Source(plan, self._pins, lambda: False, self._in_flight)
        self._cycle = 0
        self._beats: list[tuple[int, dict[str, list[int]]]] = []  # Of the result that is coming: each one's place.
        self._results: list[dict[str, list[int]]] = []
        timings = (plan.inputs.timing, plan.outputs.timing)
        memory = sum(timing.ready_latency + timing.lead for timing in timings)
        self._recent: deque[object] = deque(
            maxlen=memory + (0 if plan.latency is None else plan.latency + plan.outputs.beats)
        )

    def follow(self, progress: Callable[[Iterable[int]], Iterable[int]] = iter) -> Followed:
        """Reset the design, and run it until it has given the result of each vector that came before a repeat."""
        plan, pins = self._plan, self._pins
        self._reset()
        pins.is_running = True
        self._source.queue(pins.numbers(_MOST_TRANSACTIONS * plan.inputs.vectors))
        states: set[object] = set()
        needed, idle, obstacle = None, 0, ""
        try:
            for _ in progress(itertools.count()):
                if needed is not None and len(self._results) >= needed:
                    break
                is_ready = plan.inputs.timing.wait and self._is_ready()
                if not self._source.next_cycle(is_ready):
                    raise _ObstacleError(f"its control does not repeat within {_MOST_TRANSACTIONS:,} transactions")
                if (vector := pins.offered) is not None:
                    pins.offered = None
                    state = self._machine.carry_over(vector), self._bench_state(vector)
                    if needed is None and state in states:
                        needed = vector
                    states.add(state)
                idle = 0 if self._run_cycle() else idle + 1
                if idle > _MOST_IDLE_CYCLES + (plan.latency or 0):
                    raise _ObstacleError(f"nothing moves for {_MOST_IDLE_CYCLES:,} cycles")
                if self._machine.work > _MOST_WORK or len(self._words.all) > _MOST_WORDS:
                    raise _ObstacleError(
                        f"its control has not repeated after {self._cycle:,} cycles, the most that fit"
                    )
        except _ObstacleError as error:
            obstacle = str(error)
        return Followed(self._results[:needed], plan.inputs.vectors, self._cycle, not obstacle, obstacle)

    def _reset(self) -> None:
        self._pins.put_role(self._plan, Role.OUT_READY, True)
        for cycle in range(self._plan.bench.reset_cycles + _CYCLES_AFTER_RESET):
            self._pins.put_role(self._plan, Role.RESET, cycle < self._plan.bench.reset_cycles)
            self._machine.settle()
            self._machine.clock()

    def _in_flight(self) -> int:
        return self._transfers.inputs_done * self._plan.inputs.vectors - len(self._results)

    def _bench_state(self, vector: int) -> object:
        """Return all that decides what the bench does next, and which result it takes the next beats for."""
        plan, moved = self._plan, self._transfers.beats_moved
        places = vector % plan.unit, moved["out"] % plan.outputs.frame_beats, tuple(place for place, _ in self._beats)
        return places, vector - len(self._results), tuple(self._recent)

    def _is_ready(self) -> bool:
        self._machine.settle()
        return self._level(Role.IN_READY)

    def _level(self, role: Role) -> bool:
        if not self._plan.has(role):
            return True
        control = self._plan.control(role)
        return bool(self._number(control.bits)) != control.is_inverted

    def _number(self, bits: Bits) -> int:
        values = self._machine.get(self._pins.nets(bits))
        if (number := to_number(values)) is None:
            cause = "is unknown" if X in values else "depends on the data"
            raise _ObstacleError(f"{bits.text} {cause} in cycle {self._cycle:,}")
        return number

    def _run_cycle(self) -> bool:
        """Return whether a beat moved."""
        plan = self._plan
        self._machine.settle()
        self._source.end_cycle(self._level(Role.IN_READY))
        cycles = self._controls()
        inputs, outputs, broken = self._transfers.follow(cycles)
        if broken:
            raise _ObstacleError(broken[0][1].at(f"in cycle {self._cycle:,}"))
        self._recent.append((bool(inputs.moves[0]), bool(outputs.moves[0]), self._level(Role.IN_READY)))
        if outputs.moves[0]:
            place = (
                int(cycles.number(plan.control(Role.OUT_INDEX))[0]) if plan.index_places_outputs else len(self._beats)
            )
            self._words.origin = None
            is_last = len(self._beats) == plan.outputs.beats - 1
            self._beats.append(
                (place, {bus.name: self._pins.beat(bus) for bus in plan.outputs.buses if bus.streams or is_last})
            )
            if is_last:
                self._finish_result()
        self._machine.clock()
        self._cycle += 1
        return bool(inputs.moves[0] or outputs.moves[0])

    def _controls(self) -> Cycles:
        """Return this cycle's control pins. A bit that is not a number is unknown, which the rules may allow."""
        values: dict[str, int] = {}
        unknown: dict[str, int] = {}
        for role in (Role.IN_VALID, Role.IN_READY, Role.OUT_VALID):
            self._level(role)
        for bits in (controls[0].bits for controls in self._plan.controls.values()):
            for place, bit in enumerate(self._machine.get(self._pins.nets(bits)), bits.low):
                values[bits.pin] = values.get(bits.pin, 0) | (bit == 1) << place
                unknown[bits.pin] = unknown.get(bits.pin, 0) | (bit > 1) << place
        if not self._plan.has(Role.IN_VALID):  # Then the data says in which cycles there is an input.
            for bits in (lanes.bits for bus in self._plan.inputs.buses for lanes in bus.lanes):
                is_unknown = X in self._machine.get(self._pins.nets(bits))
                values.setdefault(bits.pin, 0)
                unknown[bits.pin] = unknown.get(bits.pin, 0) | is_unknown * ((1 << bits.width) - 1) << bits.low
        now = np.array([self._cycle])
        words, masks = ({pin: np.array([word], object) for pin, word in each.items()} for each in (values, unknown))
        return Cycles(now, now, words, masks, lambda _: "")

    def _finish_result(self) -> None:
        side, beats, self._beats = self._plan.outputs, self._beats, []
        if sorted(place for place, _ in beats) != list(range(side.beats)):
            raise _ObstacleError(f"{self._plan.pin_name(Role.OUT_INDEX)} does not give each beat of a result once")
        vectors: list[dict[str, list[int]]] = [{} for _ in range(side.vectors)]
        for bus in side.buses:
            words = [word for _, beat in sorted(beats, key=lambda each: each[0]) for word in beat.get(bus.name, ())]
            for vector, row in zip(vectors, np.reshape(words, (side.vectors, -1)), strict=True):
                vector[bus.name] = row[np.argsort(bus.order)].tolist()
        self._results += vectors
