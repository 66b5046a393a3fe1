"""The search itself: which candidate to improve next, and when to stop.

A candidate's depth is the number of moves to it that clearly lowered the cost. Each sweep takes the most promising task
at every depth in turn. So the first sweep is a greedy descent, and later ones recover from a move that only seemed to
help. Any other move stays at its depth, with a handicap, as it may pay only together with a further one.
"""

import contextlib
import hashlib
import heapq
import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hwmodel.checking.fitting import cast_moves, constant_moves
from hwmodel.checking.fitting.changes import LAYOUT_KINDS, Candidate, Change, Kind
from hwmodel.checking.fitting.effort import Effort, OutOfEffortError
from hwmodel.checking.fitting.evidence import COST_OF_A_BIT, Evidence, costs_by_vector
from hwmodel.checking.fitting.layout_moves import try_layouts
from hwmodel.checking.fitting.models import Models
from hwmodel.checking.fitting.parameter_moves import ParameterMoves, choices_of
from hwmodel.checking.fitting.screen import Move, Screen, sample_for
from hwmodel.fixed import Array

_MOST_DEPTH = 12
_CLEAR_GAIN = 0.88  # Times the cost before the move.
_SIDEWAYS_HANDICAP = 1.2
_HANDICAP_OF_A_TRY = 1.3
_HANDICAP_OF_A_CHANGE = 1.03
_SWEEPS_BETWEEN_RETREATS = 3
_FIRST = -1.0  # A priority.
_MOVES_KEPT = 24
_MOVES_MEASURED = 4
_EXACT_MOVES_MEASURED = 16
_FAR_WORSE = 4  # Times the least cost.
_BITS_FOR_EACH_CHANGE = 16
_VALUES_FOR_EACH_CHANGE = 4  # With fewer, the changes could fit anything.


class Limits(NamedTuple):
    """How far a search may go.

    Attributes:
        effort, tasks: For finding the closest candidate.
        tidying_effort, tidying_tasks: For making an exact one simpler, and as much again for its alternatives.
    """

    effort: int
    tasks: int
    tidying_effort: int
    tidying_tasks: int


QUICK = Limits(effort=3_000_000, tasks=16, tidying_effort=1_500_000, tidying_tasks=8)
THOROUGH = Limits(effort=28_000_000, tasks=600, tidying_effort=5_000_000, tidying_tasks=100)


class Stage(IntEnum):
    """A group of moves. The later ones are slower, or less likely."""

    NODES = 0
    PARAMETERS = 1
    FORMATS = 2


class Measured(NamedTuple):
    """A candidate's errors over all the vectors.

    `chance` is the cost that it has against other vectors' values, which is what a model of no use would have.
    Candidates with the same `signature` have the same cost in each vector.
    """

    candidate: Candidate
    cost: int
    chance: int
    compared: int
    is_wrong: Array
    signature: bytes


class _Task(NamedTuple):
    """One stage of moves to try from a candidate.

    `number` keeps equal priorities in the order of their making. The best of many estimates is too good, so a task
    goes back a depth if its true cost reaches the `ceiling`. Its priority allows for so many `tries` of its theme.
    """

    priority: float
    number: int
    candidate: Candidate
    stage: Stage
    estimate: int = 0
    handicap: float = 1
    ceiling: float = math.inf
    tries: int = 0


class Search:
    """Looks for the candidate that is closest to the evidence. `exact` is the simplest so far that has no error."""

    def __init__(self, evidence: Evidence, limits: Limits) -> None:
        self.effort = Effort(limits.effort)
        self.models = Models(evidence, self.effort)
        self._limits = limits
        self._tasks_left = limits.tasks
        self._parameter_moves = ParameterMoves()
        self._measured: dict[Candidate, Measured | None] = {}
        self._queues: list[list[_Task]] = [[] for _ in range(_MOST_DEPTH + 1)]
        self._sweeps = 0
        self._tries: Counter[object] = Counter()
        self._queued: set[Candidate] = set()
        self._moves: dict[tuple[Candidate, Stage], list[Move]] = {}
        self._first_with_signature: dict[bytes, Candidate] = {}
        self._numbers = itertools.count()
        self.exact: Candidate | None = None
        self._values = sum(int(seen.is_known.sum()) for seen in evidence.seen.values())
        start = self.measure(Candidate())
        assert start is not None, "the check has run this model"
        self.start = start

    def closest(self) -> Candidate:
        """Search, and return the smallest exact candidate; failing that, the one that best repays its changes."""
        self._push(Candidate(), self.start.cost, 0, 1)
        while self.exact is None and self._has_hope() and self._sweep():
            pass
        if self.exact is None:
            useful = [each for each in self._all_measured() if _beats_chance(each, 0.6)]
            return min([self.start, *useful], key=_price).candidate
        self._allow_tidying()
        while self._sweep():
            pass
        return self.exact

    def alternatives(self, exact: Candidate) -> Iterator[tuple[Change, Candidate]]:
        """Yield each change of an exact candidate, with each exact candidate that has one other change in its place."""
        self._allow_tidying()
        for stage in (Stage.NODES, Stage.PARAMETERS):
            for change in exact.changes:
                rest = exact.without(change)
                for move in self._moves_from(rest, stage):
                    is_swap = len(move.candidate.without(*rest.changes)) == 1 and len(move.candidate) == len(exact)
                    if not move.cost and is_swap and move.candidate != exact and self._is_exact(move.candidate):
                        yield change, move.candidate

    def measure(self, candidate: Candidate) -> Measured | None:
        """Build the candidate's model and run it on all the vectors. Return None if that fails."""
        if candidate not in self._measured:
            self._measured[candidate] = measured = self._run(candidate)
            if measured and not measured.cost:
                self._consider_exact(candidate)
        return self._measured[candidate]

    def _run(self, candidate: Candidate) -> Measured | None:
        evidence = self.models.evidence
        rows = np.arange(evidence.count)
        model = self.models.model(candidate)
        results = self.models.run(model, evidence.inputs_at(candidate, rows)) if model else None
        if results is None or (candidate and _VALUES_FOR_EACH_CHANGE * len(candidate) > self._values):
            return None
        targets = evidence.targets(candidate, rows)
        self.effort.count_values(16 * len(results), 12 * sum(values.size for values in results.values()))
        costs = costs_by_vector(targets, results)
        others = {name: np.roll(values, evidence.count // 3 + 1, axis=0) for name, values in results.items()}
        if evidence.count < 3:
            others = {name: np.roll(values, 1) for name, values in others.items()}
        chance = int(costs_by_vector(targets, others).sum())
        cost = int(costs.sum())
        # Among so many layouts, one will suit a few values by luck.
        if candidate.only(*LAYOUT_KINDS) and chance - cost < _BITS_FOR_EACH_CHANGE * COST_OF_A_BIT * len(candidate):
            return None
        compared = sum(int(target.is_known.sum()) for target in targets.values())
        return Measured(candidate, cost, chance, compared, costs > 0, hashlib.sha256(costs.tobytes()).digest())

    def _has_hope(self) -> bool:
        """Return whether it is too early to judge, or something has done better than chance."""
        return self._sweeps < 2 or any(_beats_chance(each, 0.9) for each in self._all_measured())

    def _all_measured(self) -> list[Measured]:
        return [measured for measured in self._measured.values() if measured]

    def _is_exact(self, candidate: Candidate) -> bool:
        measured = self.measure(candidate)
        return measured is not None and not measured.cost

    def _consider_exact(self, candidate: Candidate) -> None:
        """Keep an exact candidate if it is the simplest so far, and look for simpler ones near it."""
        if self.exact is not None and _preference(candidate) >= _preference(self.exact):
            return
        self.exact = candidate
        for change in candidate.changes:
            if self._is_exact(candidate.without(change)):
                return
        # One move from these might give an exact candidate that is simpler.
        rests = [
            _without_elements(candidate),
            candidate.only(*LAYOUT_KINDS),
            candidate.only(*LAYOUT_KINDS, Kind.PARAMETER),
        ]
        rests += [candidate.without(*pair) for pair in itertools.combinations(candidate.changes[:5], 2)]
        rests += [candidate.without(change) for change in candidate.changes if change.knob.kind > Kind.PARAMETER]
        layout = candidate.only(*LAYOUT_KINDS)
        tasks = [(rest, Stage.NODES) for rest in rests if rest.only(*LAYOUT_KINDS) != layout]  # These are quick.
        # A parameter may stand for two changes of the layout, as for the order of two passes, but hardly for one.
        tasks += [(rest, Stage.PARAMETERS) for rest in rests if len(layout.without(*rest.changes)) != 1]
        tasks += itertools.product(rests, [Stage.NODES])
        for rest, stage in dict.fromkeys(tasks):
            heapq.heappush(self._queues[0], _Task(_FIRST, next(self._numbers), rest, stage))

    def _allow_tidying(self) -> None:
        self.effort.limit = self.effort.spent + self._limits.tidying_effort
        self._tasks_left = self._limits.tidying_tasks

    def _sweep(self) -> bool:
        """Do the best task at each depth. Return whether there was one, and effort to do it with."""
        has_worked = False
        known_exact = self.exact
        self._sweeps += 1
        for depth, queue in enumerate(self._queues[:_MOST_DEPTH]):
            if self.effort.is_used_up or not self._tasks_left or self.exact != known_exact:
                break
            least = min(measured.cost for measured in self._all_measured())
            is_retreat = bool(queue and least) and queue[0].estimate > _FAR_WORSE * least
            if is_retreat and self._sweeps % _SWEEPS_BETWEEN_RETREATS:
                has_worked = True  # Its turn will come.
            elif task := self._next_task(depth):
                self._tasks_left -= 1
                self._tries[_theme(task, depth)] += 1
                self._expand(task, depth)
                has_worked = True
        return has_worked

    def _next_task(self, depth: int) -> _Task | None:
        queue = self._queues[depth]
        while queue and not self.effort.is_used_up:
            task = heapq.heappop(queue)
            if (task.candidate, task.stage) in self._moves:
                continue
            if self.exact is not None and not _could_lead_to_simpler(task, self.exact):
                continue
            if task.priority == _FIRST:
                return task
            if self.exact is not None and task.candidate.only(*LAYOUT_KINDS) != self.exact.only(*LAYOUT_KINDS):
                continue
            # Countless variants of one wrong idea may all come close. Each that is tried sets the others back.
            if (tries := self._tries[_theme(task, depth)]) > task.tries:
                priority = task.priority * _HANDICAP_OF_A_TRY ** (tries - task.tries)
                heapq.heappush(queue, task._replace(priority=priority, tries=tries))
                continue
            measured = self.measure(task.candidate)
            if measured is None or not measured.cost:
                continue
            twin = self._first_with_signature.setdefault(measured.signature, task.candidate)
            if measured.cost != task.estimate:
                priority = task.priority * (measured.cost + 1) / (task.estimate + 1)
                if twin != task.candidate:  # It may part from its twin later, but seldom does.
                    priority *= 2
                task = task._replace(priority=priority, estimate=measured.cost)
                if measured.cost < task.ceiling:
                    heapq.heappush(queue, task)
                else:
                    handicap = task.handicap * _SIDEWAYS_HANDICAP
                    task = task._replace(priority=priority * _SIDEWAYS_HANDICAP, handicap=handicap, ceiling=math.inf)
                    heapq.heappush(self._queues[depth - 1], task)
                continue
            return task
        return None

    def _expand(self, task: _Task, depth: int) -> None:
        """Try one stage of moves, and queue the best."""
        parent = self.measure(task.candidate)
        moves = sorted(
            self._moves_from(task.candidate, task.stage), key=lambda move: (move.cost, _complexity(move.candidate))
        )
        if parent is None:
            return
        if (
            self.exact is not None
            and task.stage == Stage.PARAMETERS
            and task.candidate == _without_elements(self.exact)
        ):
            self._try_other_grids(self.exact, moves)
        for move in moves[:_EXACT_MOVES_MEASURED]:
            if not move.cost and self._is_exact(move.candidate):
                break
        ranked = self._ranked(task.candidate, moves)[:_MOVES_KEPT]
        for move in [*moves[:1], *(move for _, move in ranked[:_MOVES_MEASURED])]:
            if move.cost < parent.cost:
                self.measure(move.candidate)
        for handicap, move in ranked:
            measured = self._measured.get(move.candidate)
            cost = measured.cost if measured else move.cost
            if cost < _CLEAR_GAIN * parent.cost:
                self._push(move.candidate, cost, depth + 1, handicap, _CLEAR_GAIN * parent.cost)
            else:
                self._push(move.candidate, cost, depth, handicap * max(task.handicap, 1) * _SIDEWAYS_HANDICAP)

    def _try_other_grids(self, exact: Candidate, moves: list[Move]) -> None:
        """Measure each move of a parameter with which fewer steps give the exact candidate's constants."""
        for move in moves:
            other = constant_moves.with_constants_of(self.models, exact, move.candidate)
            if other is not None and len(other) < len(exact) and not self.effort.is_used_up:
                self.measure(other)

    def _ranked(self, parent: Candidate, moves: list[Move]) -> list[tuple[float, Move]]:
        """Give each move a factor on its cost, so that moves of many kinds get a turn. Return them best first."""
        parameters = self.models.given.definition.parameters
        families: Counter[object] = Counter()
        signatures: Counter[bytes] = Counter()
        ranked = []
        for move in moves:
            handicap = 1 + 0.1 * families[move.family] + 0.5 * signatures[move.signature]
            # A parameter is what the model's author expects to vary. Another structure may pay only with further moves.
            for name in move.candidate.without(*parent.changes).values(Kind.PARAMETER):
                handicap *= 0.8 if choices_of(parameters[name]) else 0.95
            if move.candidate.only(Kind.INPUT_ORDER) != parent.only(Kind.INPUT_ORDER):
                handicap *= _SIDEWAYS_HANDICAP  # Where an output's order does as well, that is the simpler account.
            families[move.family] += 1
            signatures[move.signature] += 1
            ranked.append((handicap, move))
        return sorted(
            ranked, key=lambda each: each[0] * _HANDICAP_OF_A_CHANGE ** len(each[1].candidate) * (each[1].cost + 1)
        )

    def _push(
        self, candidate: Candidate, estimate: int, depth: int, handicap: float, ceiling: float = math.inf
    ) -> None:
        if candidate in self._queued:
            return
        self._queued.add(candidate)
        for stage, factor in ((Stage.NODES, 1), (Stage.PARAMETERS, 1), (Stage.FORMATS, 1.1)):
            priority = handicap * factor * _HANDICAP_OF_A_CHANGE ** len(candidate) * (estimate + 1)
            task = _Task(priority, next(self._numbers), candidate, stage, estimate, handicap, ceiling)
            heapq.heappush(self._queues[depth], task)

    def _moves_from(self, candidate: Candidate, stage: Stage) -> list[Move]:
        """Return the moves of one stage, or as many as there was effort for."""
        if (candidate, stage) in self._moves:
            return self._moves[candidate, stage]
        measured, model = self.measure(candidate), self.models.model(candidate)
        if measured is None or model is None or not measured.cost or self.effort.is_used_up:
            return []
        screen = Screen(self.models, candidate, model, sample_for(self.models, measured.is_wrong))
        with contextlib.suppress(OutOfEffortError):
            if stage == Stage.NODES and not _beats_chance(measured, 0.05):
                try_layouts(screen)
                if any(2 * move.cost < screen.cost for move in screen.moves):  # The rest can wait for that layout.
                    self._moves[candidate, stage] = screen.moves
                    return screen.moves
            for try_moves in self._steps_of(stage):
                try_moves(screen)
            self._moves[candidate, stage] = screen.moves
        return screen.moves

    def _steps_of(self, stage: Stage) -> list[Callable[[Screen], None]]:
        if stage == Stage.NODES:
            return [
                _try_undoing,
                constant_moves.try_elements,
                cast_moves.try_roundings,
                cast_moves.try_ranges,
                cast_moves.try_fewer_fraction_bits,
            ]
        if stage == Stage.PARAMETERS:
            return [self._parameter_moves.try_all]
        return [
            cast_moves.try_pairs_of_roundings,
            self._parameter_moves.try_choices_with_integers,
            constant_moves.try_rounding_constants,
            cast_moves.try_more_fraction_bits,
            cast_moves.try_far_fewer_fraction_bits,
        ]


def _try_undoing(screen: Screen) -> None:
    """Take back each change, which later ones may have made needless."""
    if len(screen.candidate.arithmetic) > 1:
        for change in screen.candidate.arithmetic.changes:
            screen.try_candidate(screen.candidate.without(change), change.knob)


def _theme(task: _Task, depth: int) -> object:
    """Return what tasks have in common that change the same things, whatever the values and the elements."""
    return depth, task.stage, frozenset((knob.kind, knob.name) for knob, _ in task.candidate.changes)


def _without_elements(candidate: Candidate) -> Candidate:
    return candidate.without(*candidate.only(Kind.ELEMENT).changes)


def _beats_chance(measured: Measured, share: float) -> bool:
    return measured.cost <= share * measured.chance


def _price(measured: Measured) -> float:
    """Return the cost of a value, with a charge for each change: a tenth of the errors, and a few bits more."""
    changes = len(measured.candidate)
    return (measured.cost + 4 * COST_OF_A_BIT * changes) * 1.1**changes / max(measured.compared, 1)


def _could_lead_to_simpler(task: _Task, exact: Candidate) -> bool:
    """Return whether one more change could give a candidate that is simpler than the exact one."""
    changes, minus_parameters = _complexity(task.candidate)
    if task.stage == Stage.PARAMETERS:
        minus_parameters -= 1
    return (changes + 1, minus_parameters) < _complexity(exact)


def _complexity(candidate: Candidate) -> tuple[int, int]:
    """Fewer changes are simpler, and of as many, more parameters."""
    return len(candidate), -len(candidate.only(Kind.PARAMETER))


def _preference(candidate: Candidate) -> tuple[int, ...]:
    """Of exact candidates that are as simple, prefer other modes to other formats, and the usual modes."""
    widths = [value for value in candidate.values(Kind.RANGE).values() if value.integer_bits is not None]
    rarity = sum(cast_moves.ROUNDINGS.index(value) for _, value in candidate.changes if value in cast_moves.ROUNDINGS)
    return *_complexity(candidate), len(widths) + len(candidate.only(Kind.FRACTION_BITS)), rarity
