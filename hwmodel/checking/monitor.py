"""Reading transactions off a design's pins by its plan, from a waveform, a log of cycles or a live simulation."""

from collections.abc import Iterable, Iterator

import numpy as np

from hwmodel.checking.assembly import TableWatcher, TapWatcher, side_assembler
from hwmodel.checking.cycles import Cycles
from hwmodel.checking.observed import ObservedRun, PortValues, RunQueue
from hwmodel.checking.transfers import Transfers, handshake_roles
from hwmodel.dut.failures import Failures
from hwmodel.dut.plan import Bits, Plan, Rule
from hwmodel.dut.roles import Role
from hwmodel.errors import HwmodelError, counted
from hwmodel.fixed import Array
from hwmodel.model.port import RESTART

_MOST_WAITING_VALUES = 1 << 23


def watched_bits(plan: Plan) -> Iterator[Bits]:
    """Yield all the bits that a monitor reads, the clock apart."""
    for role, controls in plan.controls.items():
        is_unused_flag = (
            role in (Role.IN_ROW_FIRST, Role.IN_ROW_LAST) and role.removeprefix("in.") not in plan.passed_flags
        )
        if role is not Role.CLOCK and not is_unused_flag:
            yield controls[0].bits
    others = [load.bus for load in plan.loads] + [tap.bus for tap in plan.taps]
    for bus in (*plan.inputs.buses, *plan.outputs.buses, *others):
        yield from (lanes.bits for lanes in bus.lanes)
    for load in plan.loads:
        yield from (bits for bits in (load.enable.bits, load.address) if bits)
    yield from (control.bits for tap in plan.taps for control in tap.valid)


def watched_pins(plan: Plan) -> list[str]:
    """Return the pins that a monitor needs."""
    return list(dict.fromkeys(bits.pin for bits in watched_bits(plan)))


class Monitor:
    """Give it every cycle in order with `watch`, and then call `conclusion`. It stops at the first broken rule.

    Attributes:
        failure: The first broken rule, with its cycle; or "".
        count: The vectors that were given out.
        dropped: The inputs that a reset left without a result.
    """

    def __init__(self, plan: Plan) -> None:
        for side in plan.sides:
            if side.variable_port and not plan.has(side.role("last")):
                raise HwmodelError(f'{side.variable_port} has a variable length, so a pin must be "@{side.name}.last"')
        self._plan = plan
        self._failures = Failures(plan)
        self.failure = ""
        self.count = 0
        self.dropped = 0
        self._wrong_padding = ""
        self._has_started = False
        self._has_seen_reset = False
        self._tables = [TableWatcher(load) for load in plan.loads]
        self._restart()

    def _restart(self) -> None:
        plan = self._plan
        self._transfers = Transfers(plan)
        self._is_from_reset = True
        self._inputs = side_assembler(plan, plan.inputs)
        self._outputs = side_assembler(plan, plan.outputs)
        self._taps = [TapWatcher(tap, plan.inputs) for tap in plan.taps]
        for table in self._tables:
            table.queue = RunQueue()

    @property
    def waiting(self) -> int:
        """How many whole inputs have no result yet."""
        return max(self._inputs.queue.count - self._outputs.queue.count, 0)

    @property
    def beats_moved(self) -> int:
        """How many beats have moved on both sides, since the last reset."""
        return sum(self._transfers.beats_moved.values())

    @property
    def may_recover(self) -> bool:
        """Whether the failure came before the first reset and the first result, so that a reset would undo it."""
        return self._plan.has(Role.RESET) and not self._has_seen_reset and not self.count

    def runs(self, stream: Iterable[Cycles]) -> Iterator[ObservedRun]:
        """Watch all of some cycles, and yield their transactions."""
        for cycles in stream:
            yield from self.watch(cycles)
            if self.failure and not self.may_recover:
                return

    def watch(self, cycles: Cycles) -> Iterator[ObservedRun]:
        """Yield the transactions that the next cycles complete."""
        in_reset = np.zeros(len(cycles), bool)
        if self._plan.has(Role.RESET):
            in_reset = cycles.is_true(self._plan.control(Role.RESET))
        changes = (np.flatnonzero(in_reset[1:] != in_reset[:-1]) + 1).tolist()
        for start, end in zip([0, *changes], [*changes, len(cycles)], strict=True):
            if in_reset[start] and (not self.failure or self.may_recover):
                self._reset()
            elif not self.failure:
                self._follow(cycles[start:end])
                yield from self._whole_transactions()

    def _reset(self) -> None:
        if self._has_seen_reset or self.count:
            self.dropped += self.waiting
        self.failure = self._lacking_tap() if self._has_seen_reset or self.count else ""
        self._has_started = self._has_seen_reset = True
        self._restart()

    def _follow(self, cycles: Cycles) -> None:
        plan = self._plan
        if not self._has_started:  # A design that was never reset may be unknown at first.
            is_known = ~self._any_unknown(cycles, [Role.RESET, Role.ENABLE, *handshake_roles(plan)])
            self._has_started = bool(is_known.any())
            cycles = cycles[int(is_known.argmax()) if self._has_started else len(cycles) :]
        for role in (Role.RESET, Role.ENABLE):
            if (unknown := self._any_unknown(cycles, [role])).any():
                self.failure = self._failures.unknown(role).at(cycles.when(int(unknown.argmax())))
                cycles = cycles[: int(unknown.argmax())]
        if plan.has(Role.ENABLE):
            cycles = cycles[cycles.is_true(plan.control(Role.ENABLE))]
        if len(cycles):
            self._collect(cycles)

    def _any_unknown(self, cycles: Cycles, roles: Iterable[Role]) -> Array:
        unknown = np.zeros(len(cycles), bool)
        for role in roles:
            if self._plan.has(role):
                unknown |= cycles.is_unknown(self._plan.control(role).bits)
        return unknown

    def _collect(self, cycles: Cycles) -> None:
        plan = self._plan
        inputs, outputs, broken = self._transfers.follow(cycles)
        if broken:
            row, failure = min(broken, key=lambda found: found[0])
            self.failure = failure.at(cycles.when(row))
            for mask in (*inputs, *outputs):
                mask[row:] = False
        for side, assembler, beats in ((plan.inputs, self._inputs, inputs), (plan.outputs, self._outputs, outputs)):
            if beats.moves.any():
                is_last = beats.is_last[beats.moves] if side.variable_port else None
                if when := assembler.add(cycles[beats.moves], is_last):
                    self.failure = self._failures.index(side.name).at(when)
        for table in self._tables:
            table.add(cycles, inputs)
        for tap in self._taps:
            tap.add(cycles, inputs)
        if Rule.PADDING in plan.rules and not self._wrong_padding:
            self._check_padding(cycles, outputs.moves, outputs.is_last)

    def _check_padding(self, cycles: Cycles, moves: Array, is_last: Array) -> None:
        for bus in self._plan.outputs.buses:
            for lanes in bus.lanes:
                if lanes.has_padding:
                    beats = cycles[moves if bus.streams else is_last]
                    if (is_wrong := beats.has_wrong_padding(lanes)).any():
                        self._wrong_padding = self._failures.padding(bus, lanes).at(beats.when(int(is_wrong.argmax())))

    def _queues(self) -> list[RunQueue]:
        tables = [table.queue for table in self._tables]
        return [self._inputs.queue, *tables, self._outputs.queue, *(tap.queue for tap in self._taps)]

    def _whole_transactions(self) -> Iterator[ObservedRun]:
        queues = self._queues()
        if count := min(queue.count for queue in queues):
            self.count += count
            ports = {name: port for queue in queues for name, port in queue.take(count).ports.items()}
            if self._plan.has_registers:
                ports[RESTART] = self._restarts(count, ports.get(RESTART))
            yield ObservedRun(count, ports)
        if sum(queue.size for queue in queues if queue.count > 1) > _MOST_WAITING_VALUES:
            self.failure = self.failure or self._lacking() or "a tap has far more values than there are inputs"

    def _restarts(self, count: int, on_a_pin: PortValues | None) -> PortValues:
        """Return where the next vectors start a sequence: after a reset, and where a pin says so."""
        restarts = on_a_pin or PortValues(np.zeros(count, np.int64), lambda _: "a reset")
        restarts.values[0] |= self._is_from_reset
        self._is_from_reset = False
        return restarts

    def _lacking(self) -> str:
        """Return what the inputs so far have not had, or ""."""
        plan = self._plan
        if self.waiting > plan.inputs.timing.flush and plan.latency is None:
            announcer = Role.OUT_VALID if plan.has(Role.OUT_VALID) else Role.OUT_FIRST
            return (
                f"{counted(self.waiting, 'input')} had no result, after {self.count:,} that had; "
                f"run the simulation for longer, or look at {plan.pin_name(announcer)}"
            )
        return self._lacking_tap()

    def _lacking_tap(self) -> str:
        """Results are checked together with their taps, so a tap may be no further behind than its latency."""
        results = min(self._inputs.queue.count, self._outputs.queue.count)
        for tap, watcher in zip(self._plan.taps, self._taps, strict=True):
            on_their_way = 0
            if tap.latency is not None and self.count > 0:
                on_their_way = (tap.latency // tap.beats + 1) * self._plan.inputs.vectors
            if watcher.queue.count + on_their_way < results:
                return f"the tap {tap.bus.name} has fewer values than there are results; check its `valid` and `beat`"
        return ""

    def conclusion(self) -> str:
        """Return why the cycles so far fail, apart from their values; or "" if they do not."""
        if problem := self.failure or self._lacking() or self._wrong_padding:
            return problem
        if self.count:
            return ""
        if not self._has_started:
            roles = [role for role in (Role.RESET, Role.ENABLE, *handshake_roles(self._plan)) if self._plan.has(role)]
            pins = " or ".join(self._plan.pin_name(role).removeprefix("!") for role in roles)
            return f"there is no transaction: the clock never rises while {pins or 'the inputs'} is known"
        return "there is no transaction, so nothing was checked; check the clock, the level of the reset, and the roles"
