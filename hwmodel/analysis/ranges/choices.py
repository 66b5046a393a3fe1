"""Ranges that follow a select's condition.

A condition says that some wire, or the difference of two, lies in a range. Where a select passes on an operand, that
constraint holds, and it bounds the operand as far as their affine forms are alike.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hwmodel.analysis.ranges.affine import Forms, integer_bounds
from hwmodel.fixed import Array
from hwmodel.fixed.raw import compact
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph, Node, Wires
from hwmodel.netlist.ranges import Bounds

_MOST_CONSTRAINTS = 4  # For one value of a condition.
_MOST_CASES = 4  # For one operand of a select.
_STEEPEST_SLOPE = 2.0**60
_ROUNDOFF = 2.0**-50

Rows = Array | slice


class Constraint(NamedTuple):
    """For each wire, the integer that `form` describes lies in `low..high`. Where `low > high`, it never holds."""

    form: Forms
    low: Array
    high: Array

    def at(self, rows: Rows) -> "Constraint":
        """Return the constraint for some of the wires."""
        return Constraint(self.form[rows], self.low[rows], self.high[rows])


class Condition(NamedTuple):
    """The constraints that hold where a wire is not 0, and those that hold where it is."""

    if_true: tuple[Constraint, ...] = ()
    if_false: tuple[Constraint, ...] = ()


class Case(NamedTuple):
    """A value that a select may pass on, and its range whenever it does. Where `low > high`, it never does."""

    form: Forms
    low: Array
    high: Array

    def at(self, rows: Rows) -> "Case":
        """Return the case for some of the wires."""
        return Case(self.form[rows], self.low[rows], self.high[rows])

    def given(self, constraints: Sequence[Constraint]) -> "Case":
        """Return the case with the range that it has where the constraints hold."""
        if not constraints:
            return self
        low, high = self.low, self.high
        for constraint in constraints:
            if (low < high).any():
                least, most = integer_bounds(*_constrained_bounds(self.form, constraint))
                low, high = np.maximum(low, least), np.minimum(high, most)
            is_impossible = np.asarray(constraint.low > constraint.high)
            low, high = np.where(is_impossible, 1, low), np.where(is_impossible, 0, high)
        return Case(self.form, low, high)


def _constrained_bounds(value: Forms, constraint: Constraint) -> tuple[Array, Array]:
    """Bound a value as `slope * tested + rest`, where the constraint bounds `tested` and the forms bound the rest.

    That holds for any slope. The slopes tried cancel `tested` if the value contains it once, or is a multiple of it.
    """
    tested = constraint.form
    ratio = np.minimum(value.radius / np.maximum(tested.radius, 0.5), _STEEPEST_SLOPE)
    sizes: list[Array | float] = [1.0] if (ratio == 1).all() else [1.0, ratio]
    low, high = value.bounds
    for slope in (sign * size for size in sizes for sign in (1, -1)):
        rest_low, rest_high = (value + tested * -slope).bounds
        ends = np.stack([slope * constraint.low.astype(float), slope * constraint.high.astype(float)])
        least, most = ends.min(axis=0), ends.max(axis=0)
        low = np.maximum(low, rest_low + least - _ROUNDOFF * (np.abs(rest_low) + np.abs(least)))
        high = np.minimum(high, rest_high + most + _ROUNDOFF * (np.abs(rest_high) + np.abs(most)))
    return low, high


def hull(cases: Sequence[Case], known: Bounds) -> Bounds:
    """Return the range that covers every case that can occur. `known` is already proved, and covers them too."""
    low, high = known.high, known.low
    for case in cases:
        can_occur = np.asarray(case.low <= case.high)
        low = np.where(can_occur, np.minimum(low, case.low), low)
        high = np.where(can_occur, np.maximum(high, case.high), high)
    return Bounds(compact(np.maximum(low, known.low)), compact(np.minimum(high, known.high)))


class Choices:
    """The conditions and the cases of a graph's nodes, gathered as a proof goes through them in order.

    `bounds_of` gives the range that is proved of earlier wires.
    """

    def __init__(self, graph: Graph, bounds_of: Callable[[Wires], Bounds]) -> None:
        self._graph = graph
        self._bounds_of = bounds_of
        self._conditions: dict[int, Condition] = {}
        self._cases: dict[int, list[Case]] = {}
        self._followed = _nodes_to_follow(graph)

    def forget(self, index: int) -> None:
        """Free what is held for a node that nothing later reads."""
        self._conditions.pop(index, None)
        self._cases.pop(index, None)

    def note_comparison(self, index: int, op: ops.Compare, operands: list[Forms], ranges: list[Bounds]) -> None:
        """Record what a comparison says of the difference of its operands."""
        if index not in self._followed:
            return
        a, b = (Bounds(low.astype(object), high.astype(object)) for low, high in ranges)
        difference = operands[0] + operands[1] * -1
        least, most = integer_bounds(*difference.bounds)
        low, high = np.maximum(a.low - b.high, least), np.minimum(a.high - b.low, most)
        if op.relation in ("<", "<="):
            below, above = _split(difference, low, high, 0 if op.relation == "<" else 1)
            self._conditions[index] = Condition((below,), (above,))
            return
        equal = Constraint(difference, compact(np.maximum(low, 0)), compact(np.minimum(high, 0)))
        unequal = Constraint(difference, compact(np.where(low == 0, 1, low)), compact(np.where(high == 0, -1, high)))
        sides = ((equal,), (unequal,)) if op.relation == "==" else ((unequal,), (equal,))
        self._conditions[index] = Condition(*sides)

    def note_cast(self, index: int, op: ops.Cast, operand: Forms, given: Bounds) -> None:
        """Record what a slice of one bit says, if it is a sign or a top bit."""
        rule = op.rule
        is_one_bit = rule.format.width == 1 and rule.overflow == "wrap" and rule.round == "floor" and op.shift >= 0
        if index not in self._followed or not is_one_bit:
            return
        weight = 1 << op.shift
        low, high = given.low.astype(object), given.high.astype(object)
        if -weight <= low.min() and high.max() < weight:
            negative, not_negative = _split(operand, low, high, 0)
            self._conditions[index] = Condition((negative,), (not_negative,))
        elif low.min() >= 0 and high.max() < 2 * weight:
            below, above = _split(operand, low, high, weight)
            self._conditions[index] = Condition((above,), (below,))

    def select_bounds(self, index: int, operands: list[Forms], known: Bounds) -> Bounds:
        """Record the cases of a select, and return its range. `known` is the range that is already proved."""
        if index not in self._followed:
            return known
        node = self._graph.nodes[index]
        condition = self._condition(node.operands[0])
        cases = []
        for wires, form, constraints in zip(node.operands[1:], operands[1:], condition, strict=True):
            whole = Case(form, *self._bounds_of(wires)).given(constraints)
            inner_cases = [case.given(constraints) for case in self._inner_cases(wires)]
            cases += [_clipped(case, whole) for case in inner_cases] or [whole]
        if len(cases) <= _MOST_CASES:
            self._cases[index] = cases
        self._note_logic(index, node, condition)
        return hull(cases, known)

    def bounds_less(self, index: int, operands: list[Forms], offset: Forms, known: Bounds) -> Bounds:
        """Return the range of a select's result less `offset`. `known` is a range that is already proved of that."""
        condition = self._condition(self._graph.nodes[index].operands[0])
        cases = [
            Case(form + offset * -1, *known).given(constraints)
            for form, constraints in zip(operands[1:], condition, strict=True)
        ]
        return hull(cases, known)

    def _note_logic(self, index: int, node: Node, condition: Condition) -> None:
        """Record what a select says as a condition. With a constant operand, it is an `and`, an `or` or a `not`."""
        if node.bounds.low.min() < 0 or node.bounds.high.max() > 1:
            return
        chosen, other = node.operands[1:]
        if_true: tuple[Constraint, ...] = ()
        if_false: tuple[Constraint, ...] = ()
        # A result that one operand never gives comes from the opposite operand.
        for wires, opposite, constraints in ((chosen, other, condition.if_false), (other, chosen, condition.if_true)):
            low, high = self._bounds_of(wires)
            if high.max() == 0:
                if_true = constraints + self._condition(opposite).if_true
            if low.min() == 1:
                if_false = constraints + self._condition(opposite).if_false
        self._conditions[index] = Condition(if_true[:_MOST_CONSTRAINTS], if_false[:_MOST_CONSTRAINTS])

    def _condition(self, wires: Wires) -> Condition:
        part, *other_parts = wires.parts
        if other_parts or part.node not in self._conditions:
            return Condition()
        sides = self._conditions[part.node]
        return Condition(*(tuple(constraint.at(part.in_node) for constraint in side) for side in sides))

    def _inner_cases(self, wires: Wires) -> list[Case]:
        """Return the cases of an operand that is itself a select; otherwise none."""
        part, *other_parts = wires.parts
        if other_parts:
            return []
        return [case.at(part.in_node) for case in self._cases.get(part.node, [])]


def _split(form: Forms, low: Array, high: Array, threshold: int) -> tuple[Constraint, Constraint]:
    """Return the constraints that a value within `low..high` is below the threshold, and that it is not."""
    below = Constraint(form, compact(low), compact(np.minimum(high, threshold - 1)))
    return below, Constraint(form, compact(np.maximum(low, threshold)), compact(high))


def _clipped(case: Case, whole: Case) -> Case:
    return Case(case.form, np.maximum(case.low, whole.low), np.minimum(case.high, whole.high))


def _nodes_to_follow(graph: Graph) -> set[int]:
    """Return the selects that a datapath wrote itself, with the selects and the conditions that lead straight to them.

    A minimum, a maximum or a magnitude has a good interval already, so a sorting network costs no time here.
    """
    followed = set()
    for index in reversed(range(len(graph.nodes))):
        node = graph.nodes[index]
        if not isinstance(node.op, ops.Select):
            continue
        if not node.op.idiom:
            followed.add(index)
        if index in followed:
            read = node.operands[:1] if node.op.idiom else node.operands
            followed.update(wires.nodes[0] for wires in read if len(wires.parts) == 1)
    return followed
