"""Finding the cycles in which a beat moves, and those in which a design breaks a rule of its handshake."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hwmodel.checking.cycles import Cycles
from hwmodel.dut.failures import Failure, Failures
from hwmodel.dut.plan import Plan, Rule, Side
from hwmodel.dut.roles import Role
from hwmodel.fixed import Array


class Beats(NamedTuple):
    """For each of some cycles: whether a beat `moves`, and whether it is the first or the last of its transaction."""

    moves: Array
    is_first: Array
    is_last: Array


class Delay:
    """Delays a stream of truth values by some cycles. It starts with False."""

    def __init__(self, cycles: int) -> None:
        self._waiting = np.zeros(cycles, bool)

    def __call__(self, values: Array) -> Array:
        joined = np.concatenate([self._waiting, values])
        self._waiting = joined[len(values) :]
        return joined[: len(values)]


class Burst:
    """Turns each strobe into `beats` cycles that are True. It then ignores strobes for `pause` cycles more."""

    def __init__(self, beats: int, pause: int = 0) -> None:
        self._beats = beats
        self._period = beats + pause
        self._start = -self._period  # Of the last burst, counted from the next cycle.

    def __call__(self, strobes: Array) -> Array:
        moves = np.zeros(len(strobes), bool)
        moves[: max(self._start + self._beats, 0)] = True
        candidates = np.flatnonzero(strobes)
        while (number := candidates.searchsorted(self._start + self._period)) < len(candidates):
            self._start = int(candidates[number])
            moves[self._start : self._start + self._beats] = True
        self._start = max(self._start - len(strobes), -self._period)
        return moves


class Transfers:
    """Follows a design from a reset on. Give it the cycles that count, in order.

    Attributes:
        inputs_done: The input transactions that are complete.
        outputs_done: The output transactions that are complete.
        beats_moved: The beats so far, by side.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._failures = Failures(plan)
        self.inputs_done = 0
        self.outputs_done = 0
        self.beats_moved = {"in": 0, "out": 0}
        self._is_open = {"in": False, "out": False}
        self._previous: Cycles | None = None
        inputs, outputs = plan.sides
        is_by_first_flag = not plan.has(Role.IN_VALID) and plan.has(Role.IN_FIRST)
        pause = inputs.timing.tail if plan.has(Role.IN_VALID) or is_by_first_flag else inputs.timing.gap
        self._input_burst = Burst(inputs.frame_beats if is_by_first_flag else inputs.beats, pause)
        is_by_first_flag = plan.latency is None and not plan.has(Role.OUT_VALID)
        self._output_burst = Burst(outputs.frame_beats if is_by_first_flag else outputs.beats)
        self._latency = Delay(plan.latency or 0)
        self._ready_latency = Delay(outputs.timing.ready_latency)
        self._leads = {side.name: Delay(side.timing.lead) for side in plan.sides}
        self._was_valid = True
        self._credited = 1
        self._flags_on_their_way = {flag: np.zeros(0, bool) for flag in plan.passed_flags}

    def follow(self, cycles: Cycles) -> tuple[Beats, Beats, list[tuple[int, Failure]]]:
        """Return the beats of the inputs and of the outputs, and each broken rule with the row where it first is."""
        plan = self._plan
        offered, taken = self._input_moves(cycles)
        inputs = self._beats(plan.inputs, cycles, taken)
        wrong: list[tuple[Array, Failure]] = list(self._unknown_controls(cycles))
        given = self._output_moves(cycles, inputs, wrong)
        places = self.beats_moved["out"] + np.cumsum(given) - 1
        is_output_open = self._open_before("out", outputs := self._beats(plan.outputs, cycles, given))
        if plan.outputs.timing.gapless and plan.latency is None and not plan.output_is_strobed:
            wrong.append((is_output_open & ~self._level(cycles, Role.OUT_VALID), self._failures.output_gap()))
        for flag, waiting in self._flags_on_their_way.items():
            self._flags_on_their_way[flag] = np.r_[waiting, self._level(cycles, plan.inputs.role(flag))[taken]]
        wrong += self._wrong_flags(cycles, outputs, places)

        inputs_begun = self.inputs_done + np.cumsum(inputs.is_last) - inputs.is_last
        inputs_begun += self._open_before("in", inputs) | offered
        outputs_before = self.outputs_done + np.cumsum(outputs.is_last) - outputs.is_last
        has_no_input = outputs_before * plan.outputs.vectors >= inputs_begun * plan.inputs.vectors
        wrong.append((outputs.is_first & has_no_input, self._failures.too_many_outputs()))
        if plan.outputs.timing.ready_latency:
            needs_ready = outputs.is_first if plan.outputs.timing.burst else outputs.moves
            was_ready = self._ready_latency(self._level(cycles, Role.OUT_READY))
            wrong.append((needs_ready & ~was_ready, self._failures.out_of_turn()))
        if plan.ready_is_a_credit:
            lacks_credit = self._lacks_credit(cycles, inputs_begun, outputs_before)
            wrong.append((outputs.is_first & lacks_credit, self._failures.without_credit()))

        for side, beats in (("in", inputs), ("out", outputs)):
            self.beats_moved[side] += int(beats.moves.sum())
            if beats.moves.any():
                self._is_open[side] = not beats.is_last[beats.moves][-1]
        self.inputs_done += int(inputs.is_last.sum())
        self.outputs_done += int(outputs.is_last.sum())
        self._previous = cycles[-1:]
        return inputs, outputs, [(int(rows.argmax()), failure) for rows, failure in wrong if rows.any()]

    def _level(self, cycles: Cycles, role: Role) -> Array:
        """A role that the design lacks is always true."""
        return cycles.is_true(self._plan.control(role)) if self._plan.has(role) else np.ones(len(cycles), bool)

    def _unknown_controls(self, cycles: Cycles) -> Iterator[tuple[Array, Failure]]:
        for role in handshake_roles(self._plan):
            yield cycles.is_unknown(self._plan.control(role).bits), self._failures.unknown(role)

    def _input_moves(self, cycles: Cycles) -> tuple[Array, Array]:
        """Return where a beat is offered, and where it is taken."""
        plan, timing = self._plan, self._plan.inputs.timing
        offered = self._level(cycles, Role.IN_VALID if plan.has(Role.IN_VALID) else Role.IN_FIRST)
        offered = self._leads["in"](offered)
        is_announced = plan.has(Role.IN_VALID) or plan.has(Role.IN_FIRST)
        if plan.can_idle and not is_announced:  # Nothing but an unknown input tells of a cycle without one.
            for bus in plan.inputs.buses:
                offered = offered & ~cycles.elements(bus)[1].any(axis=1)
        taken = offered if timing.ready_latency else offered & self._level(cycles, Role.IN_READY)
        is_strobed = not plan.has(Role.IN_VALID) and (is_announced or timing.gap)
        if (timing.burst or timing.tail or is_strobed) and not plan.inputs.variable_port:
            taken = self._input_burst(taken)
        return offered | taken, taken

    def _output_moves(self, cycles: Cycles, inputs: Beats, wrong: list[tuple[Array, Failure]]) -> Array:
        plan, timing = self._plan, self._plan.outputs.timing
        valid = self._level(cycles, Role.OUT_VALID)
        if plan.latency is not None:
            due = self._latency(inputs.moves if plan.latency_is_per_beat else inputs.is_first)
            given = due if plan.latency_is_per_beat else self._output_burst(due)
            if plan.has(Role.OUT_VALID):
                wrong.append((given & ~valid, self._failures.wrong_latency(0)))
            if plan.has(Role.OUT_VALID) and not timing.hold:
                wrong.append((valid & ~given, self._failures.wrong_latency(1)))
            return given
        if not plan.has(Role.OUT_VALID):
            announced = self._leads["out"](self._level(cycles, Role.OUT_FIRST))
            given = self._output_burst(announced)
            if timing.lead and Rule.FLAGS in plan.rules:
                places = (self.beats_moved["out"] + np.cumsum(given) - 1) % plan.outputs.frame_beats
                wrong.append((announced & (places > 0), self._failures.early_announcement()))
            return given
        if timing.hold:
            rises = valid & ~np.concatenate([[self._was_valid], valid[:-1]])
            self._was_valid = bool(valid[-1])
            return self._output_burst(rises)
        if not plan.can_stall:
            return valid
        wrong += self._broken_while_stalled(cycles)
        return np.asarray(valid & self._level(cycles, Role.OUT_READY))

    def _lacks_credit(self, cycles: Cycles, inputs_begun: Array, outputs_before: Array) -> Array:
        """Return where a result may not begin. Ready admits those of the inputs so far, and of one more."""
        plan = self._plan
        granted = np.where(self._level(cycles, Role.OUT_READY), inputs_begun + 1, self._credited)
        credited = np.maximum.accumulate(granted)
        self._credited = int(credited[-1])
        return np.asarray(outputs_before * plan.outputs.vectors >= credited * plan.inputs.vectors)

    def _broken_while_stalled(self, cycles: Cycles) -> Iterator[tuple[Array, Failure]]:
        both = cycles.after(self._previous)
        valid = self._level(both, Role.OUT_VALID)
        was_stalled = (valid & ~self._level(both, Role.OUT_READY))[:-1]
        lacking = np.zeros(len(cycles) - len(was_stalled), bool)  # The first cycle has none before it.
        if Rule.VALID_HOLDS in self._plan.rules:
            yield np.concatenate([lacking, was_stalled & ~valid[1:]]), self._failures.valid_holds()
        if Rule.DATA_HOLDS in self._plan.rules and (rows := np.flatnonzero(was_stalled & valid[1:])).size:
            before, after = both[rows], both[rows + 1]
            changed = np.zeros(len(was_stalled), bool)
            for bits in self._plan.held_output_bits():
                changed[rows] |= before.word(bits) != after.word(bits)
                changed[rows] |= before.is_unknown(bits) != after.is_unknown(bits)
            yield np.concatenate([lacking, changed]), self._failures.data_holds()

    def _beats(self, side: Side, cycles: Cycles, moves: Array) -> Beats:
        if side.variable_port:
            is_last = moves & self._level(cycles, side.role("last"))
        else:
            is_last = moves & ((self.beats_moved[side.name] + np.cumsum(moves)) % side.beats == 0)
        is_first = np.zeros(len(moves), bool)
        is_first[moves] = np.concatenate([[not self._is_open[side.name]], is_last[moves]])[:-1]
        return Beats(moves, is_first, is_last)

    def _open_before(self, side: str, beats: Beats) -> Array:
        """Return where a transaction has begun in an earlier cycle, and has not ended in one."""
        change = beats.is_first.astype(np.int64) - beats.is_last
        return np.asarray(self._is_open[side] + np.cumsum(change) - change > 0)

    def _wrong_flags(self, cycles: Cycles, beats: Beats, places: Array) -> Iterator[tuple[Array, Failure]]:
        plan, side = self._plan, self._plan.outputs
        for name in plan.flags(side):
            role = side.role(name)
            if Rule.FLAGS not in plan.rules and not (side.variable_port and name == "last"):
                continue
            if side.variable_port:
                wanted = beats.is_first if "first" in name else beats.is_last
            else:
                length = side.row_beats if "row" in name else side.frame_beats
                wanted = places % length == (0 if "first" in name else length - 1)
            if name in self._flags_on_their_way:  # The user's frames and packets may have any length.
                waiting = self._flags_on_their_way[name]
                rows = np.flatnonzero(beats.moves)[: len(waiting)]
                wanted[rows], self._flags_on_their_way[name] = waiting[: len(rows)], waiting[len(rows) :]
            level = self._level(cycles, role)
            yield beats.moves & cycles.is_unknown(plan.control(role).bits), self._failures.unknown(role)
            yield beats.moves & level & ~wanted, self._failures.flag(role, 1)
            yield beats.moves & wanted & ~level, self._failures.flag(role, 0)
        if plan.has(Role.OUT_INDEX):
            index = plan.control(Role.OUT_INDEX)
            yield beats.moves & cycles.is_unknown(index.bits), self._failures.unknown(Role.OUT_INDEX)
            if not plan.index_places_outputs and not side.variable_port and Rule.FLAGS in plan.rules:
                yield beats.moves & (cycles.number(index) != places % side.frame_beats), self._failures.index()


def handshake_roles(plan: Plan) -> list[Role]:
    """Return the roles that say when beats move. Their pins must be known in every cycle."""
    roles = [Role.IN_VALID, Role.IN_READY, Role.OUT_VALID, Role.OUT_READY]
    if not plan.has(Role.IN_VALID):
        roles.append(Role.IN_FIRST)
    if not plan.has(Role.OUT_VALID) and plan.latency is None:
        roles.append(Role.OUT_FIRST)
    return [role for role in roles if plan.has(role)]
