"""The cheapest widths that meet requirements, by annealing over casts and constants."""

import contextlib
import copy
import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple, TypeVar

import numpy as np

from hwmodel.analysis.cost import cost_of, signed_digits
from hwmodel.analysis.randomness import Stream
from hwmodel.analysis.search.cast_groups import named_alike, summed_together
from hwmodel.analysis.search.move_memory import MoveMemory, Outcome
from hwmodel.analysis.search.requirements import Requirement
from hwmodel.analysis.search.tied_constants import TiedConstant, with_value
from hwmodel.analysis.search.tightening import adjustable_casts, is_safe, port_casts, tightened, with_same_ports
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Format, Rule
from hwmodel.fixed.raw import subscript
from hwmodel.model import NetlistModel
from hwmodel.netlist import ops

T = TypeVar("T")

_MOST_GROUPS = 64
_MOST_BITS_ADDED = 16
_MOST_CONFIRMATIONS = 12
_START_TEMPERATURE = 0.0007  # As a share of the cost.
_END_TEMPERATURE = 0.0001
_PRICE = 0.15  # What using all of a limit is taken to cost at the start. This saves the limit for where it buys most.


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
    """A design, its cost, and the greatest share of a limit that it uses.

    `operand_fracs` has the number of fraction bits that come to each cast. Keeping more than those changes no value.
    """

    choice: Choice
    cost: int
    used: float
    operand_fracs: Mapping[str, int]


class Proposal(NamedTuple):
    """A design to try. One that costs more than `most_cost` is not worth measuring."""

    choice: Choice
    most_cost: float


Judge = Callable[[Iterable[Proposal]], Iterable[tuple[Trial, bool]]]


class _Move(NamedTuple):
    """A proposal, which is accepted if its score at this `price` of error is at most `highest_score`.

    `changes` tells it from other moves, whatever the rest of the design is. It is empty if nothing changes.
    """

    proposal: Proposal
    price: float
    highest_score: float
    changes: tuple[Hashable, ...]

    def accepts(self, cost: int, used: float) -> bool:
        return used <= 1 and _score(cost, used, self.price) <= self.highest_score


class Result(NamedTuple):
    """`start` is the given model with tight integer widths. `best` is None if no design was confirmed."""

    start: NetlistModel
    best: NetlistModel | None
    trials: list[Trial]


def _score(cost: int, used: float, price: float) -> float:
    """Return what annealing minimises: the logarithm of the cost, plus a price on the share of a limit used."""
    return math.log(max(cost, 1)) + price * used


def _changes(before: Choice, after: Choice) -> tuple[Hashable, ...]:
    """Return each cast and each element of a constant that differs, with its old and new values."""
    changes: list[Hashable] = []
    for name, rule in before.casts.items():
        if rule != after.casts[name]:
            changes.append((name, rule, after.casts[name]))
    for name, old in before.constants.items():
        new = after.constants[name]
        if old.frac != new.frac:
            changes.append((name, old, new))
        elif old != new:
            pairs = enumerate(zip(old.raws, new.raws, strict=True))
            changes += [(name, place, old_raw, new_raw) for place, (old_raw, new_raw) in pairs if old_raw != new_raw]
    return tuple(changes)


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
        self._known: dict[object, tuple[Outcome, dict[str, int]]] = {}  # Of each design built, with `operand_fracs`.
        self._memory = MoveMemory()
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
        self._named_alike = named_alike(list(casts))
        self._summed_together = summed_together(list(casts), netlist)

    def run(
        self,
        effort: int,
        progress: Callable[[range], Iterable[int]] = iter,
        judge: Judge | None = None,
        at_once: Callable[[], int] = lambda: 1,
    ) -> Result:
        """Draw `effort` moves, and try those that may be taken.

        `judge` maps `self.judge` over proposals, `at_once()` of them in parallel. Most moves are turned down, so the
        next few are judged ahead as if all would be. When one is taken, the rest are dropped. So the result does not
        depend on how many are tried at once.
        """
        judge = judge or (lambda proposals: map(self.judge, proposals))
        current = self._coarsest(self._widened(self._feasible()))
        can_move = current.used <= 1 and (current.choice.casts or current.choice.constants)
        judged: dict[int, tuple[Trial, bool]] = {}
        for step in progress(range(effort if can_move else 0)):
            move = self._propose(current, step / effort)
            if not self._is_promising(move, current):
                continue
            if step not in judged:
                moves = {step: move} | self._moves_after(step, effort, current, at_once() - 1)
                judged = dict(zip(moves, judge([each.proposal for each in moves.values()]), strict=True))
            trial, measured = judged[step]
            if measured:
                self.trials.append(trial)
            is_too_costly = trial.cost > move.proposal.most_cost
            outcome = Outcome(trial.cost, None if is_too_costly else trial.used)
            self._memory.record(move.changes, current.cost, current.used, outcome)
            if move.accepts(trial.cost, trial.used):
                current = trial
                judged = {}
        passing = sorted((trial for trial in self.trials if trial.used <= 1), key=lambda trial: trial.cost)
        return Result(self._start, self._confirmed(passing), self.trials)

    def _is_promising(self, move: _Move, current: Trial) -> bool:
        """Return whether a move changes something, and is either new or likely to be taken."""
        if not move.changes:
            return False
        likely = self._memory.predict(move.changes, current.cost, current.used)
        if likely is None:
            return True
        if likely.used is None:
            return likely.cost <= move.proposal.most_cost
        return move.accepts(likely.cost, likely.used)

    def _moves_after(self, step: int, effort: int, current: Trial, count: int) -> dict[int, _Move]:
        """Return the next `count` promising moves by their steps, and leave the random stream as it is."""
        stream = copy.copy(self._stream)
        moves: dict[int, _Move] = {}
        for later in range(step + 1, effort):
            if len(moves) == count:
                break
            move = self._propose(current, later / effort)
            if self._is_promising(move, current):
                moves[later] = move
        self._stream = stream
        return moves

    def _propose(self, current: Trial, done: float) -> _Move:
        """Draw a move from the current design. `done` is the share of the search that is over."""
        price = _PRICE * (1 - done)
        temperature = _START_TEMPERATURE * (_END_TEMPERATURE / _START_TEMPERATURE) ** done
        chance = self._pick(range(1, 1000)) / 1000
        highest_score = _score(current.cost, current.used, price) - temperature * math.log(chance)
        most_cost = math.exp(highest_score - price * current.used / 2)
        choice = self._moved(current, done)
        if any(rule.format.frac < current.choice.casts[name].format.frac for name, rule in choice.casts.items()):
            most_cost = min(most_cost, current.cost - 1)  # A cut that saves nothing would only use up the limit.
        return _Move(Proposal(choice, most_cost), price, highest_score, _changes(current.choice, choice))

    def _confirmed(self, passing: list[Trial]) -> NetlistModel | None:
        """Return the cheapest design that is confirmed. After a failure, the next one tried must have more margin."""
        most_used = 1.0
        for _ in range(_MOST_CONFIRMATIONS):
            trial = next((trial for trial in passing if trial.used <= most_used), None)
            if trial is None:
                break
            with contextlib.suppress(HwmodelError):
                model = tightened(self._model(trial.choice))
                if is_safe(model) and all(requirement.confirmed(model) for requirement in self._requirements):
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

    def _widened(self, best: Trial) -> Trial:
        """Return the design with a bit added to each cast where that is worth its price.

        Later on, the errors of many cuts would hide that gain.
        """
        if not best.used <= 1:
            return best
        for name, rule in best.choice.casts.items():
            if rule.format.frac < best.operand_fracs[name]:
                casts = best.choice.casts | {name: _with_more_fraction(rule, 1)}
                trial = self._try(replace(best.choice, casts=casts), math.inf)
                if trial.used <= 1 and _score(trial.cost, trial.used, _PRICE) < _score(best.cost, best.used, _PRICE):
                    best = trial
        return best

    def _coarsest(self, start: Trial) -> Trial:
        """Return the best design with the same number of bits cut from every constant. Single moves are too slow."""
        if not start.used <= 1:
            return start
        fracs = {name: constant.frac for name, constant in start.choice.constants.items()}
        found = [start]
        for cut in range(1, max(fracs.values(), default=0)):
            constants = {name: self._rounded(name, frac - cut) for name, frac in fracs.items()}
            found.append(self._try(replace(start.choice, constants=constants), start.cost))
        return min(found, key=lambda trial: (trial.used > 1, _score(trial.cost, trial.used, _PRICE)))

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
        known = self._known.get(key)
        try:
            if known is None or (known[0].used is None and known[0].cost <= most_cost):
                known = self._known[key] = self._evaluate(choice, most_cost)
        except HwmodelError:  # Not every change makes sense; a port must stay, and an index be an integer.
            return Trial(choice, 0, math.inf, {}), False
        (cost, used), operand_fracs = known
        if used is None or cost > most_cost:
            return Trial(choice, cost, math.inf, operand_fracs), False
        return Trial(choice, cost, used, operand_fracs), True

    def _evaluate(self, choice: Choice, most_cost: float) -> tuple[Outcome, dict[str, int]]:
        """Build a design, and measure it unless it costs too much. Return its `operand_fracs` too."""
        model = self._model(choice)
        cost = cost_of(model.netlist).total
        used = max(wanted.used(model) for wanted in self._requirements) if cost <= most_cost else None
        casts = model.netlist.casts()
        return Outcome(cost, used), {name: rule.format.frac + casts[name].shift for name, rule in choice.casts.items()}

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

    def _moved(self, current: Trial, done: float) -> Choice:
        """Return the design with one random change: to a constant, to a rounding, or to fraction bits."""
        choice, operand_fracs = current.choice, current.operand_fracs
        if choice.constants and (not choice.casts or self._pick(range(5)) < 2):
            name = self._pick(list(choice.constants))
            constant = self._moved_constant(name, *choice.constants[name])
            return replace(choice, constants=choice.constants | {name: constant})
        name = self._pick(list(choice.casts))
        kind = self._pick(range(8))  # 0 changes the rounding, 1 to 3 a group's fraction bits, and the rest one cast's.
        if kind == 0:
            rule = choice.casts[name]
            if rule.format.frac >= operand_fracs[name]:  # It has nothing to round.
                return choice
            other = replace(_with_more_fraction(rule, 0), round="half_up" if rule.round in ("floor", None) else "floor")
            return replace(choice, casts=choice.casts | {name: other})
        step = self._pick([-4, -2, -1, -1, 1] if done < 0.2 else [-1, -1, 1])
        if kind == 1:
            group = self._summed_together[name]
        elif kind < 4:
            group = self._named_alike[name]
        else:
            group = [name]
        kept = {member: min(choice.casts[member].format.frac, operand_fracs[member]) for member in group}
        most_frac = max(kept.values()) + step
        moved = {}
        for member in group:
            rule = choice.casts[member]
            frac = min(kept[member] + max(step, 0), most_frac, operand_fracs[member])
            if frac != rule.format.frac:
                moved[member] = _with_more_fraction(rule, frac - rule.format.frac)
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
        saved_digits = signed_digits(old) - signed_digits(new)
        if saved_digits > 0 and self._pick(range(3)) == 0:  # A second error may offset that of the cheaper value.
            other = self._pick(groups)
            other_old = raws[other.places[0]]
            other_new = other_old + (new - old) * self._pick([-1, 1])
            if signed_digits(other_new) - signed_digits(other_old) <= saved_digits:
                raws = with_value(raws, other, other_new)
        return ConstantChoice(frac, with_value(raws, group, new))
