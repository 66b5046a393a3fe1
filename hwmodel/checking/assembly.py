"""Putting the beats that were seen on a design's pins together into vectors."""

from collections.abc import Callable, Sequence

import numpy as np

from hwmodel.checking.cycles import Cycles
from hwmodel.checking.observed import ObservedRun, PortValues, RunQueue
from hwmodel.checking.transfers import Beats, Burst, Delay
from hwmodel.dut.plan import Bus, Control, Load, Plan, Side, Tap
from hwmodel.fixed import Array


class Assembler:
    """Collects the beats of some buses, and adds each transaction to its `queue` when it is whole.

    `index` is a pin that says which beat of its transaction each one is. Without it they come in order.
    """

    def __init__(self, buses: Sequence[Bus], beats: int, vectors: int = 1, index: Control | None = None) -> None:
        self.queue = RunQueue()
        self._buses = buses
        self._beats = beats
        self._vectors = vectors
        self._index = index
        pins = [lanes.bits.pin for bus in buses for lanes in bus.lanes]
        self._pins = list(dict.fromkeys([*pins, index.bits.pin] if index else pins))
        self._unfinished: Cycles | None = None

    def add(self, beats: Cycles, is_last: Array | None = None) -> str:
        """Take the next beats. `is_last` ends the transactions of a variable port.

        Returns when an index was first wrong, or "". That transaction and the later ones are left out.
        """
        held = beats.only(self._pins).after(self._unfinished)
        if is_last is None:
            ends = np.arange(self._beats, len(held) + 1, self._beats)
        else:
            ends = np.flatnonzero(is_last) + 1 + len(held) - len(beats)
        end = int(ends[-1]) if len(ends) else 0
        whole, self._unfinished = held[:end], held[end:]
        wrong_index = ""
        if self._index and end:
            whole, wrong_index = self._in_order(whole, self._index)
            ends = ends[: len(whole) // self._beats]
        if self._index and not wrong_index:
            wrong_index = self._first_wrong_index(self._unfinished, self._index)
        if len(ends):
            ports = {bus.name: self._values(bus, whole, ends) for bus in self._buses}
            self.queue.add(ObservedRun(len(ends) * self._vectors, ports))
        return wrong_index

    def _in_order(self, beats: Cycles, index: Control) -> tuple[Cycles, str]:
        numbers = beats.number(index).reshape(-1, self._beats)
        order = np.argsort(numbers, axis=1, kind="stable")
        is_wrong = (np.take_along_axis(numbers, order, axis=1) != np.arange(self._beats)).any(axis=1)
        rows = order + self._beats * np.arange(len(order))[:, None]
        if not is_wrong.any():
            return beats[rows.reshape(-1)], ""
        transaction = int(is_wrong.argmax())
        wrong = beats[transaction * self._beats : (transaction + 1) * self._beats]
        return beats[rows[:transaction].reshape(-1)], self._first_wrong_index(wrong, index)

    def _first_wrong_index(self, beats: Cycles, index: Control) -> str:
        """Return when the beats of one transaction, or its first few, repeat an index or exceed the last; or ""."""
        seen: set[int] = set()
        for beat, number in enumerate(beats.number(index).tolist()):
            if number >= self._beats or number in seen:
                return beats.when(beat)
            seen.add(number)
        return ""

    def _values(self, bus: Bus, beats: Cycles, ends: Array) -> PortValues:
        lengths = np.diff(ends, prepend=0)
        if not bus.streams:
            beats = beats[ends - 1]
        values, unknown = beats.elements(bus)
        in_raster_order = np.argsort(bus.order)
        size, times, place = bus.port.size, beats.times, beats.place

        def place_of(number: int) -> str:
            item, element = divmod(number, size)
            return place(int(times[(item * size + in_raster_order[element]) // bus.elements]))

        return PortValues(
            values=values.reshape(-1, size)[:, in_raster_order].reshape(-1),
            place=place_of,
            unknown=unknown.reshape(-1, size)[:, in_raster_order].reshape(-1),
            lengths=lengths if bus.port.variable else None,
        )


def side_assembler(plan: Plan, side: Side) -> Assembler:
    """Return the assembler of the inputs or the outputs."""
    is_indexed = plan.has(side.role("index")) and side.frame_beats == side.beats and not side.variable_port
    return Assembler(side.buses, side.beats, side.vectors, plan.control(side.role("index")) if is_indexed else None)


class TableWatcher:
    """Follows the writes to a loaded table, and adds its content to its `queue` at the start of each transaction."""

    def __init__(self, load: Load) -> None:
        self.queue = RunQueue()
        self._load = load
        self._words = np.zeros((load.words, load.bus.elements), object)
        self._unknown = np.ones(self._words.shape, bool)
        self._writes = 0

    def add(self, cycles: Cycles, inputs: Beats) -> None:
        """Take the next cycles, and the beats of the inputs in them."""
        rows = np.flatnonzero(cycles.is_true(self._load.enable))
        starts = np.flatnonzero(inputs.is_first)
        values, unknown = cycles[rows].elements(self._load.bus)
        addresses = self._addresses(cycles[rows])
        done = 0
        for writes, count in zip(*np.unique(rows.searchsorted(starts), return_counts=True), strict=True):
            self._write(addresses[done:writes], values[done:writes], unknown[done:writes])
            done = writes
            first_start = starts[rows.searchsorted(starts) == writes][0]
            self._record(int(count), cycles.place(int(cycles.times[first_start])))
        self._write(addresses[done:], values[done:], unknown[done:])

    def _addresses(self, writes: Cycles) -> list[int]:
        self._writes += len(writes)
        if self._load.address is None:
            return [number % self._load.words for number in range(self._writes - len(writes), self._writes)]
        return [address - self._load.base for address in writes.word(self._load.address).tolist()]

    def _write(self, addresses: list[int], values: Array, unknown: Array) -> None:
        for address, word, mask in zip(addresses, values, unknown, strict=True):
            if 0 <= address < self._load.words:
                self._words[address] = word
                self._unknown[address] = mask

    def _record(self, count: int, place: str) -> None:
        order = np.argsort(self._load.bus.order)
        values = np.tile(np.array(self._words.reshape(-1)[order].tolist()), count)
        unknown = np.tile(self._unknown.reshape(-1)[order], count)
        table = PortValues(values, lambda _: place, unknown, fault=lambda _: "not yet written, or unknown")
        self.queue.add(ObservedRun(count, {self._load.bus.name: table}))


class TapWatcher:
    """Collects a tap's beats, at the times that its plan gives."""

    def __init__(self, tap: Tap, inputs: Side) -> None:
        self._tap = tap
        self._assembler = Assembler([tap.bus], tap.beats, tap.vectors)
        self.queue = self._assembler.queue
        self._delay = Delay(tap.latency or 0)
        self._follows_each_beat = (tap.beats, tap.vectors) == (inputs.beats, inputs.vectors)
        self._burst: Callable[[Array], Array] = Burst(tap.beats * max(inputs.vectors // tap.vectors, 1))

    def add(self, cycles: Cycles, inputs: Beats) -> None:
        """Take the next cycles, and the beats of the inputs in them."""
        if self._tap.valid:
            moves = self._delay(np.logical_and.reduce([cycles.is_true(control) for control in self._tap.valid]))
        elif self._follows_each_beat:
            moves = self._delay(inputs.moves)
        else:
            moves = self._burst(self._delay(inputs.is_first))
        self._assembler.add(cycles[moves])
