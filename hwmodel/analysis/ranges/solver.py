"""Small parts of a netlist as integer constraints for z3. Its effort is limited by a count, never by the clock."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, assert_never

import numpy as np
import z3

from hwmodel.analysis.ranges.range_proof import Proof
from hwmodel.engines.tables import table_entries
from hwmodel.engines.walk import RELATIONS
from hwmodel.fixed import Array
from hwmodel.fixed.overflow import limits, wraps
from hwmodel.fixed.rounding import biases
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph

MOST_WIRES = 1500
_MOST_DROPPED_BITS = 72  # In a cone. Beyond it, z3 can work for minutes on huge numbers while its count stands still.
_FEWEST_SORTED, _MOST_SORTED = 4, 16

Term = Any


class Answer(NamedTuple):
    """`impossible` is a proof. Otherwise `inputs` has the input wires' values for an example, if one was found."""

    impossible: bool
    inputs: dict[int, int] | None = None
    gave_up: bool = False


class Wiring:
    """A graph, a wire at a time."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.owner = np.repeat(np.arange(len(graph.nodes)), [node.size for node in graph.nodes])
        self._tables: dict[int, Array] = {}

    def op(self, wire: int) -> ops.Op:
        """What drives a wire."""
        return self.graph.nodes[int(self.owner[wire])].op

    def operands(self, wire: int) -> list[int]:
        """The wires that it reads, a table aside."""
        node = self.graph.nodes[self.owner[wire]]
        operands = node.operands[:1] if isinstance(node.op, ops.Lookup) else node.operands
        return [int(wires.ids[wire - node.first]) for wires in operands]

    def table(self, wire: int) -> Array:
        """The entries that a lookup's wire chooses among."""
        index = int(self.owner[wire])
        if index not in self._tables:
            self._tables[index] = table_entries(self.graph, self.graph.nodes[index])
        return self._tables[index]

    def cone(self, wires: Iterable[int], stop: Callable[[int], bool] = lambda _: False) -> list[int] | None:
        """The wires that these depend on, in order; None if they are too many."""
        seen, waiting = set[int](), list(wires)
        while waiting and len(seen) <= MOST_WIRES:
            if (wire := waiting.pop()) not in seen:
                seen.add(wire)
                waiting += [] if stop(wire) else self.operands(wire)
        return None if waiting else sorted(seen)


class Solver:
    """Asks whether some input makes a claim about wires true."""

    def __init__(self, proof: Proof) -> None:
        self._proof, self.wiring = proof, Wiring(proof.graph)
        self._known_leaves: dict[int, frozenset[int]] = {}

    def ask(
        self,
        wires: Sequence[int],
        claim: Callable[["Encoding"], Term],
        effort: int,
        free: Callable[[int], bool] | None = None,
        followed: Callable[[int], bool] = lambda _: False,
    ) -> Answer:
        """Sorted values stand as unknowns that are only in order; then also as some of what was sorted.

        So do any `free` wires. Without those, the whole cone comes last, and may give an example. Wires that are
        `followed` never stand as unknowns for being sorted.
        """

        def loose(wire: int) -> bool:
            return (self._is_sorted(wire) and not followed(wire)) or bool(free and free(wire))

        for stop, traced in [(loose, False), (loose, True) if free else (lambda _: False, False)]:
            if (cone := self.wiring.cone(wires, stop)) is None:
                break
            sorted_wires = [wire for wire in cone if stop(wire) and self._is_sorted(wire)]
            leaves = [leaf for wire in sorted_wires for leaf in self._leaves(wire)]
            if traced and not (leaves and (cone := self.wiring.cone([*wires, *leaves], stop))):
                break
            unknowns = [wire for wire in cone if stop(wire)]
            roundings = [
                op for w in cone if isinstance(op := self.wiring.op(w), ops.Cast) and op.shift > 0 and not stop(w)
            ]
            if sum(op.shift for op in roundings) > _MOST_DROPPED_BITS:
                break
            encoding = Encoding(self._proof, self.wiring, cone, unknowns)
            solver = z3.SimpleSolver(ctx=encoding.context)
            solver.set(rlimit=effort)
            solver.add(claim(encoding), *encoding.facts, *self._orders(encoding, sorted_wires, traced))
            verdict = solver.check()
            if verdict == z3.sat and not unknowns:
                inputs, model = [wire for wire in cone if isinstance(self.wiring.op(wire), ops.Input)], solver.model()
                return Answer(False, {wire: model.eval(encoding.terms[wire], True).as_long() for wire in inputs})
            if verdict != z3.sat:
                return Answer(verdict == z3.unsat, gave_up=verdict == z3.unknown)
        return Answer(False)

    def _is_sorted(self, wire: int) -> bool:
        return _FEWEST_SORTED <= len(self._leaves(wire)) <= _MOST_SORTED

    def _leaves(self, wire: int) -> frozenset[int]:
        """The wires that a network of minima and maxima picks this one from; only enough of them, if too many."""
        known, waiting = self._known_leaves, [wire]
        while waiting:
            last = waiting.pop()
            op = self.wiring.op(last)
            if last in known:
                continue
            if not (isinstance(op, ops.Select) and op.idiom in ("min", "max")):
                known[last] = frozenset([last])
                continue
            a, b = self.wiring.operands(last)[1:]
            if a not in known or b not in known:
                waiting += [last, a, b]
            else:
                known[last] = known[a] if len(known[a]) > _MOST_SORTED else known[a] | known[b]
        return known[wire]

    def _orders(self, encoding: "Encoding", wires: list[int], traced: bool) -> Iterator[Term]:
        """What a network of minima and maxima does for all inputs of 0 and 1, it does for any."""
        terms = encoding.terms
        for leaves in dict.fromkeys(map(self._leaves, wires)):
            tables = {leaf: np.arange(1 << len(leaves)) >> bit & 1 for bit, leaf in enumerate(sorted(leaves))}
            ones, group = sum(tables.values()), [wire for wire in wires if self._leaves(wire) == leaves]
            for wire in self.wiring.cone(group, tables.__contains__) or ():
                if wire not in tables and self._leaves(wire) <= leaves:
                    pick = np.minimum if self.wiring.op(wire) == ops.Select("min") else np.maximum
                    tables[wire] = pick(*(tables[operand] for operand in self.wiring.operands(wire)[1:]))
            group = [wire for wire in group if wire in tables]
            yield from (terms[a] <= terms[b] for a in group for b in group if a != b and (tables[a] <= tables[b]).all())
            # Wires that are the k-th greatest, for different k, are different leaves.
            ranks = {
                k: w for w in group * traced for k in range(1, len(leaves) + 1) if (tables[w] == (ones >= k)).all()
            }
            which = {wire: z3.Int(f"leaf{wire}", encoding.context) for wire in ranks.values()}
            yield from (
                z3.Or([z3.And(which[w] == leaf, terms[w] == terms[leaf]) for leaf in sorted(leaves)]) for w in which
            )
            yield from (a != b for a, b in itertools.combinations(which.values(), 2))


class Encoding:
    """A term for each wire of a cone, and what is already proved of them."""

    def __init__(self, proof: Proof, wiring: Wiring, cone: list[int], unknowns: list[int]) -> None:
        self.context, self._proof, self._wiring = z3.Context(), proof, wiring
        self.terms: dict[int, Term] = {}
        self.facts: list[Term] = []
        for wire in cone:
            facts, place = proof.facts[wiring.owner[wire]], wire - proof.graph.nodes[wiring.owner[wire]].first
            low, high, op = int(facts.bounds.low[place]), int(facts.bounds.high[place]), wiring.op(wire)
            if low == high:
                self.terms[wire] = z3.IntVal(low, self.context)
            elif wire in unknowns or isinstance(op, ops.Input):
                self.terms[wire] = term = z3.Int(f"w{wire}", self.context) * (1 << int(facts.zeros[place]))
                self.facts += [term >= low, term <= high]
            else:
                wanted = int(facts.wanted.low[place]), int(facts.wanted.high[place])
                self.terms[wire] = self.apply(wire, op, [self.terms[w] for w in wiring.operands(wire)], wanted)

    def wanted(self, wire: int) -> Term:
        """The wire's value; for a cast, before overflow."""
        op = self._wiring.op(wire)
        return (
            _rounded(op, self.terms[self._wiring.operands(wire)[0]]) if isinstance(op, ops.Cast) else self.terms[wire]
        )

    def apply(self, wire: int, op: ops.Op, x: list[Term], wanted: tuple[int, int] | None = None) -> Term:
        """An operation on terms. A cast skips its overflow mode if `wanted` is a range that fits."""
        match op:
            case ops.Input():
                return self.terms[wire]
            case ops.Const():  # A mutant's value for this wire. A constant's own comes from its range.
                return z3.IntVal(int(op.raw[0]), self.context)
            case ops.Add():
                return x[0] + x[1]
            case ops.Sub():
                return x[0] - x[1]
            case ops.Mul():
                return x[0] * x[1]
            case ops.Shift() | ops.Join():
                return x[0] * (1 << op.bits) + sum(x[1:])
            case ops.Cast():
                return _fitted(op, _rounded(op, x[0]), wanted)
            case ops.Compare():
                return z3.If(RELATIONS[op.relation](x[0], x[1]), 1, 0)
            case ops.Select():
                return z3.If(x[0] != 0, x[1], x[2])
            case ops.Lookup():
                return self._entry(self._wiring.table(wire).tolist(), x[0], 0)
        assert_never(op)

    def _entry(self, table: list[int], index: Term, first: int) -> Term:
        if len(set(table)) == 1:
            return z3.IntVal(table[0], self.context)
        half = len(table) // 2
        return z3.If(
            index < first + half,
            self._entry(table[:half], index, first),
            self._entry(table[half:], index, first + half),
        )


def _rounded(op: ops.Cast, x: Term) -> Term:
    if op.shift <= 0:
        return x * (1 << -op.shift)
    (otherwise, then, test), unit = biases(op.shift)[str(op.rule.round)], 1 << op.shift
    return (
        x + (otherwise if test is None else z3.If(x < 0 if test == "sign" else x / unit % 2 == 1, then, otherwise))
    ) / unit


def _fitted(op: ops.Cast, x: Term, wanted: tuple[int, int] | None) -> Term:
    format, mode = op.rule.format, op.rule.overflow
    low, high = limits(format, mode)
    if wanted and low <= wanted[0] and wanted[1] <= high:
        return x
    if not wraps(mode):
        return z3.If(x < low, low, z3.If(x > high, high, x))
    if mode == "keep_sign" and format.signed:
        return x % -low + z3.If(x < 0, low, 0)
    return (x - low) % (1 << format.width) + low
