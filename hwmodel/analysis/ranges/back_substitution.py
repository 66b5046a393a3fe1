"""Ranges for all time where counters steer the data, as at a picture's edges or in an accumulator that is cleared.

A wire is written as a weighted sum of earlier wires, then of still earlier ones, and so on back through the registers.
Every such sum bounds it. Where the next substitution depends on the schedule, the proof splits into cases.
"""

import heapq
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple, assert_never

import numpy as np

from hwmodel.analysis.ranges.range_proof import Proof
from hwmodel.analysis.ranges.schedules import Ages, Schedule
from hwmodel.fixed.overflow import limits
from hwmodel.netlist import ops
from hwmodel.netlist.ranges import Bounds
from hwmodel.netlist.record import Netlist

_MOST_SUBSTITUTIONS = 400_000
_EXACT_NOISE_BITS = 48  # The bound on a longer rounding was itself rounded to a float.
_NEAR_ENOUGH = Fraction(65, 64)  # A case is left when its bound is within this factor of a case that is finished.

Term = tuple[int, int]
"""A wire, and how many steps ago."""


class Hint(NamedTuple):
    """A sequence of so many `steps` that should give an extreme. `inputs` says which terms are high, and which low."""

    steps: int
    inputs: dict[Term, bool]


class Extremes(NamedTuple):
    """`lemmas` has proved ranges by node: for a cast, before its overflow mode acts."""

    lemmas: dict[int, Bounds]
    hints: list[Hint]


def prove_by_schedule(netlist: Netlist, schedule: Schedule, proof: Proof, names: Sequence[str]) -> Extremes:
    """Return ranges for the signals of these names. `proof` has facts that hold in every step.

    The casts among them are first taken not to overflow, which keeps them linear. If the ranges bear that out, none
    can be the first to overflow. One for which they do not is dropped, and the rest are proved again.
    """
    nodes = sorted({node for name in names for node in netlist.signals[name].wires.nodes})
    operations = {node: netlist.graph.nodes[node].op for node in nodes}
    rooms = {
        node: limits(op.rule.format, op.rule.overflow) for node, op in operations.items() if isinstance(op, ops.Cast)
    }
    hints: list[Hint] = []
    budget = _MOST_SUBSTITUTIONS
    while True:
        substitution = _Substitution(netlist, schedule, proof, rooms, budget)
        lemmas = {node: substitution.prove(node, hints) for node in nodes}
        failed = [
            node
            for node, (low, high) in rooms.items()
            if lemmas[node].low.min() < low or lemmas[node].high.max() > high
        ]
        if not failed:
            return Extremes(lemmas, hints)
        budget = substitution.budget
        rooms = {node: room for node, room in rooms.items() if node not in failed}


@dataclass
class _Case:
    """At these `ages`, the value is at most a constant plus the weighted `terms`.

    `greatest` is the most that this sum can be, and `bound` the least such figure so far. `queue` has the terms, the
    latest wire first. `inputs` says which input wires the constant takes to be high.
    """

    ages: Ages
    bound: Fraction | float = math.inf
    greatest: Fraction = Fraction(0)
    terms: dict[Term, Fraction] = field(default_factory=dict)
    queue: list[Term] = field(default_factory=list)
    inputs: dict[Term, bool] = field(default_factory=dict)

    def at(self, ages: Ages) -> "_Case":
        """Return this case if the ages are its own, and otherwise a copy for them."""
        if ages is self.ages:
            return self
        return replace(self, ages=ages, terms=dict(self.terms), queue=list(self.queue), inputs=dict(self.inputs))


class _Substitution:
    """Proves nodes in dataflow order. Each range that it proves shortens the proofs that follow."""

    def __init__(
        self, netlist: Netlist, schedule: Schedule, proof: Proof, linear: Collection[int], budget: int
    ) -> None:
        self._netlist = netlist
        self._schedule = schedule
        self._facts = proof.facts
        self._linear = linear
        self.budget = budget
        nodes = netlist.graph.nodes
        self._node_of: list[int] = np.repeat(np.arange(len(nodes)), [node.size for node in nodes]).tolist()
        self._fits: list[bool] = [not spills for facts in proof.facts for spills in facts.spills.tolist()]
        self._low: list[int] = [value for facts in proof.facts for value in facts.bounds.low.tolist()]
        self._high: list[int] = [value for facts in proof.facts for value in facts.bounds.high.tolist()]

    def prove(self, index: int, hints: list[Hint]) -> Bounds:
        """Return the range of a node's wires, and add a hint for each end of it."""
        node, known = self._netlist.graph.nodes[index], self._facts[index].wanted
        ends = []
        for sign, old_ends in ((-1, known.low), (1, known.high)):
            found = [
                self._greatest(node.first + place, sign, sign * old) for place, old in enumerate(old_ends.tolist())
            ]
            ends.append(np.array([sign * value for value, _ in found], object))
            if hint := max(found, key=lambda each: each[0])[1]:
                hints.append(hint)
        if not isinstance(node.op, ops.Cast) or index in self._linear:
            for wire, (low, high) in enumerate(zip(*ends, strict=True), node.first):
                self._low[wire], self._high[wire] = max(self._low[wire], low), min(self._high[wire], high)
        return Bounds(*ends)

    def _greatest(self, wire: int, sign: int, known: int) -> tuple[int, Hint | None]:
        """Return a bound on `sign` times a wire, which is at most the `known` one."""
        first = _Case(self._schedule.all_ages, known)
        if isinstance(self._netlist.graph.nodes[self._node_of[wire]].op, ops.Cast):
            self._through_rounding(first, wire, 0, Fraction(sign))
        else:
            self._add(first, wire, 0, Fraction(sign))
        cases, hint = [first], None
        greatest: Fraction | float = -math.inf
        finished: Fraction | float = -math.inf
        enough: Fraction | float = -math.inf
        while cases:
            case = cases.pop()
            case.bound = min(case.bound, case.greatest)
            if case.queue and case.bound > enough and self.budget > 0:
                self.budget -= 1
                cases += reversed(list(self._substituted(case)))
                continue
            greatest = max(greatest, case.bound)
            if not case.queue and case.greatest > finished:
                finished, hint = case.greatest, Hint(case.ages.least + 1, case.inputs)
                same_width = (1 << max(math.floor(case.bound), 0).bit_length()) - 1
                enough = max(enough, min(case.bound * _NEAR_ENOUGH, same_width), case.bound)
        return math.floor(greatest), hint

    def _most(self, wire: int, weight: Fraction) -> Fraction:
        return weight * (self._high[wire] if weight > 0 else self._low[wire])

    def _add(self, case: _Case, wire: int, steps_ago: int, weight: Fraction) -> None:
        if self._low[wire] == self._high[wire]:
            case.greatest += weight * self._low[wire]
            return
        if (earlier := case.terms.get((wire, steps_ago))) is None:
            # A register's present value stands for a later wire than its own number says, so it goes first.
            op = self._netlist.graph.nodes[self._node_of[wire]].op
            is_state = isinstance(op, ops.Input) and op.is_state
            heapq.heappush(case.queue, (-wire - len(self._low) * is_state, steps_ago))
        else:
            case.greatest -= self._most(wire, earlier)
            weight += earlier
        case.terms[wire, steps_ago] = weight
        case.greatest += self._most(wire, weight)

    def _substituted(self, case: _Case) -> Iterator[_Case]:
        """Take the first term out, and yield the cases with what stands for it. One that is not linear stays."""
        key, steps_ago = heapq.heappop(case.queue)
        wire = -key % len(self._low)
        weight = case.terms.pop((wire, steps_ago))
        index = self._node_of[wire]
        if weight == 0:
            yield case
            return
        if index in self._schedule.nodes:
            low, high = case.ages.range_of(wire, steps_ago)
            case.greatest += max(weight * low, weight * high) - self._most(wire, weight)
            yield case
            return
        node = self._netlist.graph.nodes[index]
        if isinstance(node.op, ops.Input) and not node.op.is_state:
            case.inputs[wire, steps_ago] = weight > 0
        if isinstance(node.op, ops.Cast) and (index in self._linear or self._fits[wire]):
            case.greatest -= self._most(wire, weight)
            self._through_rounding(case, wire, steps_ago, weight)
            yield case
        elif sums := list(self._sums(wire, steps_ago, case.ages)):
            case.greatest -= self._most(wire, weight)
            self.budget -= (len(sums) - 1) * (1 + len(case.terms) // 64)
            for part, (_, constant, terms) in zip([case.at(ages) for ages, _, _ in sums], sums, strict=True):
                part.greatest += weight * constant
                for source, source_steps_ago, factor in terms:
                    self._add(part, source, source_steps_ago, weight * factor)
                yield part
        else:
            yield case

    def _through_rounding(self, case: _Case, wire: int, steps_ago: int, weight: Fraction) -> None:
        """Add a cast's value before its overflow mode acts."""
        index = self._node_of[wire]
        node, noise = self._netlist.graph.nodes[index], self._facts[index].noise
        assert isinstance(node.op, ops.Cast)
        assert noise is not None
        place = wire - node.first
        error = noise[1][place] if weight > 0 else noise[0][place]
        if node.op.shift > _EXACT_NOISE_BITS:
            error += math.copysign(2.0**-_EXACT_NOISE_BITS, weight)
        case.greatest += weight * Fraction(error)
        self._add(case, int(node.operands[0].ids[place]), steps_ago, weight / Fraction(2) ** node.op.shift)

    def _sums(self, wire: int, ago: int, ages: Ages) -> Iterator[tuple[Ages, int, list[tuple[int, int, int]]]]:
        """Yield a wire as a constant plus terms with factors, for each part of the ages; or nothing if it is none."""
        node = self._netlist.graph.nodes[self._node_of[wire]]
        place = wire - node.first
        if isinstance(node.op, ops.Lookup):
            return
        operands = [int(wires.ids[place]) for wires in node.operands]
        match op := node.op:
            case ops.Input():
                register = self._netlist.registers.get(op.name)
                if register and ago + register.delay <= self._schedule.horizon:
                    given = int(self._netlist.signals[op.name].wires.ids[place])
                    for has_value, part in ages.by_whether_at_least(ago + register.delay):
                        if has_value:
                            yield part, 0, [(given, ago + register.delay, 1)]
                        else:
                            yield part, int(register.reset[place]), []
            case ops.Add():
                yield ages, 0, [(operands[0], ago, 1), (operands[1], ago, 1)]
            case ops.Sub():
                yield ages, 0, [(operands[0], ago, 1), (operands[1], ago, -1)]
            case ops.Shift():
                yield ages, 0, [(operands[0], ago, 1 << op.bits)]
            case ops.Join():
                yield ages, 0, [(operands[0], ago, 1 << op.bits), (operands[1], ago, 1)]
            case ops.Mul():
                for factor, other in (operands, operands[::-1]):
                    if parts := self._by_value(factor, ago, ages):
                        yield from ((part, 0, [(other, ago, value)]) for value, part in parts)
                        return
            case ops.Select():
                for value, part in self._by_value(operands[0], ago, ages):
                    yield part, 0, [(operands[1] if value else operands[2], ago, 1)]
            case ops.Const() | ops.Cast() | ops.Compare():
                pass
            case _:
                assert_never(op)

    def _by_value(self, wire: int, steps_ago: int, ages: Ages) -> list[tuple[int, Ages]]:
        """Split the ages by a wire's value. There is no such split if it depends on an input."""
        if self._low[wire] == self._high[wire]:
            return [(self._low[wire], ages)]
        if self._node_of[wire] in self._schedule.nodes:
            return ages.by_value(wire, steps_ago)
        return []
