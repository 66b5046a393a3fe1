"""The cheapest widths that meet requirements, by annealing over casts and constants."""

import contextlib
import copy
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple, TypeVar

import numpy as np

from hwmodel.analysis.cost import cost_of, signed_digits
from hwmodel.analysis.randomness import Stream
from hwmodel.analysis.ranges.widths import WidthAnalysis
from hwmodel.analysis.search.requirements import Requirement
from hwmodel.analysis.search.tied_constants import TiedConstant, with_value
from hwmodel.analysis.search.tightening import adjustable_casts, port_casts, tightened, with_same_ports
from hwmodel.analysis.views import view
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Format, Rule
from hwmodel.fixed.raw import subscript
from hwmodel.model import NetlistModel
from hwmodel.netlist import ops

T = TypeVar("T")

_MOST_GROUPS = 64
_MOST_BITS_ADDED = 16
_MOST_CONFIRMATIONS = 12
_START_TEMPERATURE = 0.002  # As a share of the cost.
_END_TEMPERATURE = 0.0002
_PRICE = 0.5  # What using all of a limit is taken to cost at the start. This saves the limit for where it buys most.


class ConstantChoice(NamedTuple):
    """The fraction bits of a constant, and its raw integers, flat."""

    frac: int
    raws: tuple[int, ...]


@dataclass(frozen=True)
class Choice:
    """A design: a rule for each cast, and the values of each constant."""

    casts: dict[str, Rule]
    constants: dict[str, ConstantChoice]


class Trial(NamedTuple):
    """A design, its cost, and the greatest share of a limit that it uses."""

    choice: Choice
    cost: int
    used: float


class Proposal(NamedTuple):
    """A design to try. One that costs more than `most_cost` is not worth measuring."""

    choice: Choice
    most_cost: float


Judge = Callable[[Iterable[Proposal]], Iterable[tuple[Trial, bool]]]


class _Move(NamedTuple):
    """A proposal, which is accepted if its score at this `price` of error is at most `highest_score`.

    `stream` is the random stream as it stood after the move was drawn.
    """

    proposal: Proposal
    price: float
    highest_score: float
    stream: Stream


class Result(NamedTuple):
    """`start` is the given model with tight integer widths. `best` is None if no design was confirmed."""

    start: NetlistModel
    best: NetlistModel | None
    trials: list[Trial]


def _score(trial: Trial, price: float) -> float:
    """Return what annealing minimises: the logarithm of the cost, plus a price on the share of a limit used."""
    return math.log(trial.cost or 1) + price * trial.used


def _is_safe(model: NetlistModel) -> bool:
    """Return whether no input can overflow the model. The slow part of the proof runs only if it is needed."""
    analysis = WidthAnalysis(view(model))
    if all(width.is_safe for width in analysis.widths()):
        return True
    return all(width.is_safe for width in analysis.refine().widths())


def _with_more_fraction(rule: Rule, bits: int) -> Rule:
    form = rule.format
    return Rule(Format(form.signed, max(form.width + bits, 1), form.frac + bits), rule.round or "floor", "wrap")


class Search:
    """Simulated annealing over one model. Ports, exact divisions, and casts of the algorithm stay as they are."""

    def __init__(self, model: NetlistModel, requirements: Sequence[Requirement], seed: int) -> None:
        self._start = tightened(model)
        self._requirements = requirements
        self._stream = Stream(seed, "search")
        self.trials: list[Trial] = []
        # The cost of each design tried, and the share of a limit that it uses if it was measured.
        self._known: dict[object, tuple[int | None, float | None]] = {}
        netlist = self._start.netlist
        ports = port_casts(self._start)
        self._tied: dict[str, TiedConstant] = {}
        constants = {}
        for name, signal in netlist.signals.items():
            op = netlist.op(name)
            if signal.kind != "constant" or name in netlist.divisions.values():
                continue
            if isinstance(op, ops.Const) and op.real is not None:
                self._tied[name] = TiedConstant(op.real / Fraction(2) ** signal.format.frac)
                constants[name] = ConstantChoice(signal.format.frac, tuple(op.raw.tolist()))
        casts = {}
        self._fixed = dict(self._start.overrides)
        for name, cast in adjustable_casts(self._start).items():
            if name in ports:  # It keeps its format, so it must round if more fraction bits come to it.
                self._fixed[name] = str(replace(cast.rule, round=cast.rule.round or "floor"))
            elif not cast.keep_round and name not in netlist.divisions:
                casts[name] = cast.rule
        self._first = Choice(casts, constants)

    def run(
        self,
        effort: int,
        progress: Callable[[range], Iterable[int]] = iter,
        judge: Judge | None = None,
        at_once: Callable[[], int] = lambda: 1,
    ) -> Result:
        """Try about `effort` designs. `judge` maps `self.judge` over proposals, `at_once()` of them in parallel.

        Most moves are turned down, so the next few are drawn as if all would be. When one is taken, the rest are
        dropped and the random stream goes back. So the result does not depend on how many are tried at once.
        """
        judge = judge or (lambda proposals: map(self.judge, proposals))
        current = self._coarsest(self._feasible())
        can_move = current.used <= 1 and (current.choice.casts or current.choice.constants)
        judged: list[tuple[_Move, tuple[Trial, bool]]] = []
        for step in progress(range(effort if can_move else 0)):
            if not judged:
                moves = [self._propose(current, later / effort) for later in range(step, effort)[: at_once()]]
                judged = list(zip(moves, judge([move.proposal for move in moves]), strict=True))
            move, (trial, measured) = judged.pop(0)
            if measured:
                self.trials.append(trial)
            if trial.used <= 1 and _score(trial, move.price) <= move.highest_score:
                current = trial
                judged = []
                self._stream = move.stream
        passing = sorted((trial for trial in self.trials if trial.used <= 1), key=lambda trial: trial.cost)
        return Result(self._start, self._confirmed(passing), self.trials)

    def _propose(self, current: Trial, done: float) -> _Move:
        """Draw a move from the current design. `done` is the share of the search that is over."""
        price = _PRICE * (1 - done)
        temperature = _START_TEMPERATURE * (_END_TEMPERATURE / _START_TEMPERATURE) ** done
        chance = self._pick(range(1, 1000)) / 1000
        highest_score = _score(current, price) - temperature * math.log(chance)
        most_cost = math.exp(highest_score - price * current.used / 2)
        proposal = Proposal(self._moved(current.choice, done), most_cost)
        return _Move(proposal, price, highest_score, copy.copy(self._stream))

    def _confirmed(self, passing: list[Trial]) -> NetlistModel | None:
        """Return the cheapest design that is confirmed. After a failure, the next one tried must have more margin."""
        most_used = 1.0
        for _ in range(_MOST_CONFIRMATIONS):
            trial = next((trial for trial in passing if trial.used <= most_used), None)
            if trial is None:
                break
            with contextlib.suppress(HwmodelError):
                model = tightened(self._model(trial.choice))
                if _is_safe(model) and all(requirement.confirmed(model) for requirement in self._requirements):
                    return model
            most_used = trial.used - 0.02
        return None

    def _feasible(self) -> Trial:
        """Return the start, with bits added until it passes."""
        for extra in range(_MOST_BITS_ADDED + 1):
            casts = {name: _with_more_fraction(rule, extra) for name, rule in self._first.casts.items()}
            constants = {name: self._rounded(name, frac + extra) for name, (frac, _) in self._first.constants.items()}
            trial = self._try(Choice(casts, constants) if extra else self._first, math.inf)
            if trial.used <= 1:
                break
        return trial

    def _coarsest(self, start: Trial) -> Trial:
        """Return the best design with the same number of bits cut from every constant. Single moves are too slow."""
        if not start.used <= 1:
            return start
        fracs = {name: constant.frac for name, constant in start.choice.constants.items()}
        found = [start]
        for cut in range(1, max(fracs.values(), default=0)):
            constants = {name: self._rounded(name, frac - cut) for name, frac in fracs.items()}
            found.append(self._try(replace(start.choice, constants=constants), start.cost))
        return min(found, key=lambda trial: (trial.used > 1, _score(trial, _PRICE)))

    def _try(self, choice: Choice, most_cost: float) -> Trial:
        trial, measured = self.judge(Proposal(choice, most_cost))
        if measured:
            self.trials.append(trial)
        return trial

    def judge(self, proposal: Proposal) -> tuple[Trial, bool]:
        """Return the design's trial, and whether it was measured.

        It depends on nothing else, so any process may judge.
        """
        choice, most_cost = proposal
        key = (*choice.casts.values(), *choice.constants.values())
        cost, used = self._known.get(key, (None, None))  # Late in a search, many moves have been tried before.
        try:
            if cost is None or (used is None and cost <= most_cost):
                model = self._model(choice)
                cost = cost_of(model.netlist).total
                used = max(wanted.used(model) for wanted in self._requirements) if cost <= most_cost else None
                self._known[key] = cost, used
        except HwmodelError:  # Not every change makes sense; a port must stay, and an index be an integer.
            return Trial(choice, 0, math.inf), False
        if used is None or cost > most_cost:
            return Trial(choice, cost, math.inf), False
        return Trial(choice, cost, used), True

    def _model(self, choice: Choice) -> NetlistModel:
        overrides = self._fixed | {name: str(rule) for name, rule in choice.casts.items()}
        for name, (frac, raws) in choice.constants.items():
            if (frac, raws) != self._first.constants[name]:
                overrides = {key: value for key, value in overrides.items() if key.partition("[")[0] != name}
                shape = self._start.netlist.signals[name].shape
                nearest_raws = self._tied[name].rounded_apart(frac)
                overrides[name] = f"{Format.holding(min(raws), max(raws), frac)}:half_away"
                for index, raw, nearest in zip(np.ndindex(shape or (1,)), raws, nearest_raws, strict=True):
                    if raw != nearest:
                        overrides[name + subscript(index)] = raw
        return with_same_ports(self._start, overrides)

    def _rounded(self, name: str, frac: int) -> ConstantChoice:
        return ConstantChoice(frac, self._tied[name].rounded(frac))

    def _pick(self, options: Sequence[T]) -> T:
        return options[int(self._stream.integers(0, len(options) - 1, ()))]

    def _moved(self, choice: Choice, done: float) -> Choice:
        """Return the design with one random change: to a constant, to a rounding, or to fraction bits."""
        if choice.constants and (not choice.casts or self._pick(range(5)) < 2):
            name = self._pick(list(choice.constants))
            constant = self._moved_constant(name, *choice.constants[name])
            return replace(choice, constants=choice.constants | {name: constant})
        name = self._pick(list(choice.casts))
        kind = self._pick(range(8))  # 0 changes the rounding, 1 to 3 a family's fraction bits, and the rest one cast's.
        if kind == 0:
            rule = choice.casts[name]
            other = replace(_with_more_fraction(rule, 0), round="half_up" if rule.round in ("floor", None) else "floor")
            return replace(choice, casts=choice.casts | {name: other})
        # Casts named alike, such as a pass's products, feed the same adders, and pay only when cut together.
        group = [n for n in choice.casts if _family(n) == _family(name)] if kind < 4 else [name]
        step = self._pick([-4, -2, -1, -1, 1] if done < 0.2 else [-1, -1, 1])
        most_frac = max(choice.casts[member].format.frac for member in group) + step
        moved = {}
        for member in group:
            rule = choice.casts[member]
            moved[member] = _with_more_fraction(rule, min(most_frac - rule.format.frac, max(step, 0)))
        return replace(choice, casts=choice.casts | moved)

    def _moved_constant(self, name: str, frac: int, raws: tuple[int, ...]) -> ConstantChoice:
        """Change the precision, or move one group of tied elements to a nearby value with few signed digits."""
        groups = self._tied[name].groups
        is_array = bool(self._start.netlist.signals[name].shape)
        if not (is_array and 1 <= len(groups) <= _MOST_GROUPS) or self._pick(range(12)) == 0:
            return self._rounded(name, frac + self._pick([-1, -1, 1]))
        group = self._pick(groups)
        reach = self._pick([1, 1, 2, 2, 4, 8, 32])
        real = group.real * Fraction(2) ** frac
        old = raws[group.places[0]]
        near = [raw for raw in range(round(real) - reach, round(real) + reach + 1) if raw != old]
        new = min(near, key=lambda raw: (signed_digits(raw) if reach > 1 else 0, abs(raw - real)))
        if self._pick(range(3)) == 0:  # One error may offset another.
            other = self._pick(groups)
            raws = with_value(raws, other, raws[other.places[0]] + (new - old) * self._pick([-1, 1]))
        return ConstantChoice(frac, with_value(raws, group, new))


def _family(name: str) -> str:
    return name.rstrip("0123456789_")
