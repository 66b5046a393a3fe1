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
# A wire counts as sorted if a network of minima and maxima picks it from this many others.
_FEWEST_SORTED = 4
_MOST_SORTED = 16

Term = Any


class Answer(NamedTuple):
    """`impossible` is a proof. Otherwise `inputs` has the input wires' values for an example, if one was found."""

    impossible: bool
    inputs: dict[int, int] | None = None
    gave_up: bool = False


class Wiring:
    """A graph, read one wire at a time. `owner` has the node that drives each wire."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.owner = np.repeat(np.arange(len(graph.nodes)), [node.size for node in graph.nodes])
        self._tables: dict[int, Array] = {}

    def op(self, wire: int) -> ops.Op:
        """Return the operation that drives a wire."""
        return self.graph.nodes[int(self.owner[wire])].op

    def operands(self, wire: int) -> list[int]:
        """Return the wires that a wire is computed from. For a lookup, that is only the index."""
        node = self.graph.nodes[self.owner[wire]]
        operands = node.operands[:1] if isinstance(node.op, ops.Lookup) else node.operands
        return [int(wires.ids[wire - node.first]) for wires in operands]

    def table(self, wire: int) -> Array:
        """Return the entries that a lookup's wire chooses among."""
        index = int(self.owner[wire])
        if index not in self._tables:
            self._tables[index] = table_entries(self.graph, self.graph.nodes[index])
        return self._tables[index]

    def cone(self, wires: Iterable[int], stop: Callable[[int], bool] = lambda _: False) -> list[int] | None:
        """Return the wires that these depend on, in order, or None if they are too many.

        A wire for which `stop` is true is included, but its operands are not followed.
        """
        seen: set[int] = set()
        waiting = list(wires)
        while waiting and len(seen) <= MOST_WIRES:
            wire = waiting.pop()
            if wire not in seen:
                seen.add(wire)
                if not stop(wire):
                    waiting += self.operands(wire)
        return None if waiting else sorted(seen)


class Solver:
    """Asks whether some input makes a claim about wires true."""

    def __init__(self, proof: Proof) -> None:
        self._proof = proof
        self.wiring = Wiring(proof.graph)
        self._known_leaves: dict[int, frozenset[int]] = {}

    def ask(
        self,
        wires: Sequence[int],
        claim: Callable[["Encoding"], Term],
        effort: int,
        free: Callable[[int], bool] | None = None,
        followed: Callable[[int], bool] = lambda _: False,
    ) -> Answer:
        """Ask z3 whether some input makes the claim true.

        There are up to two attempts. In the first, the outputs of a sorting network are unknowns of which only the
        order is known. The second knows more. With `free`, it also knows that each sorted value is one of the values
        that were sorted. Without, it encodes the whole cone, and so may give an example.

        Args:
            wires: The wires that the claim reads.
            claim: Makes the claim from the encoding of their cone.
            effort: z3's resource limit for each attempt.
            free: Says which wires may take any value in their ranges, so that the cone stops there.
            followed: Says which wires must be encoded in full even if they are sorted.
        """

        def is_unknown(wire: int) -> bool:
            return (self._is_sorted(wire) and not followed(wire)) or bool(free and free(wire))

        def never(_: int) -> bool:
            return False

        second_attempt = (is_unknown, True) if free else (never, False)
        for stop, with_leaves in [(is_unknown, False), second_attempt]:
            cone = self.wiring.cone(wires, stop)
            if cone is None:
                break
            sorted_wires = [wire for wire in cone if stop(wire) and self._is_sorted(wire)]
            if with_leaves:
                leaves = [leaf for wire in sorted_wires for leaf in self._leaves(wire)]
                cone = self.wiring.cone([*wires, *leaves], stop) if leaves else None
                if not cone:
                    break
            unknowns = [wire for wire in cone if stop(wire)]
            encoded_ops = [self.wiring.op(wire) for wire in cone if not stop(wire)]
            dropped_bits = sum(op.shift for op in encoded_ops if isinstance(op, ops.Cast) and op.shift > 0)
            if dropped_bits > _MOST_DROPPED_BITS:
                break
            encoding = Encoding(self._proof, self.wiring, cone, unknowns)
            solver = z3.SimpleSolver(ctx=encoding.context)
            solver.set(rlimit=effort)
            solver.add(claim(encoding), *encoding.facts, *self._orders(encoding, sorted_wires, with_leaves))
            verdict = solver.check()
            if verdict == z3.sat and not unknowns:
                inputs = [wire for wire in cone if isinstance(self.wiring.op(wire), ops.Input)]
                model = solver.model()
                return Answer(False, {wire: model.eval(encoding.terms[wire], True).as_long() for wire in inputs})
            if verdict != z3.sat:
                return Answer(verdict == z3.unsat, gave_up=verdict == z3.unknown)
        return Answer(False)

    def _is_sorted(self, wire: int) -> bool:
        return _FEWEST_SORTED <= len(self._leaves(wire)) <= _MOST_SORTED

    def _leaves(self, wire: int) -> frozenset[int]:
        """Return the wires that a network of minima and maxima picks this one from.

        Once there are more than `_MOST_SORTED`, the rest may be left out.
        """
        known = self._known_leaves
        waiting = [wire]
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

    def _orders(self, encoding: "Encoding", wires: list[int], with_leaves: bool) -> Iterator[Term]:
        """Yield what is known of the order of sorted wires; `with_leaves`, also that each equals a different leaf.

        This uses the zero-one principle: what a network of minima and maxima does for all inputs of 0 and 1, it does
        for any inputs.
        """
        terms = encoding.terms
        for leaves in dict.fromkeys(map(self._leaves, wires)):
            group = [wire for wire in wires if self._leaves(wire) == leaves]
            tables = self._truth_tables(group, leaves)
            group = [wire for wire in group if wire in tables]
            for a, b in itertools.product(group, group):
                if a != b and (tables[a] <= tables[b]).all():
                    yield terms[a] <= terms[b]
            if not with_leaves:
                continue
            # Wires that are the k-th greatest, for different k, are different leaves.
            ones = sum(tables[leaf] for leaf in leaves)
            ranks = {k: w for w in group for k in range(1, len(leaves) + 1) if (tables[w] == (ones >= k)).all()}
            leaf_of = {wire: z3.Int(f"leaf{wire}", encoding.context) for wire in ranks.values()}
            for wire, chosen in leaf_of.items():
                yield z3.Or([z3.And(chosen == leaf, terms[wire] == terms[leaf]) for leaf in sorted(leaves)])
            yield from (a != b for a, b in itertools.combinations(leaf_of.values(), 2))

    def _truth_tables(self, wires: list[int], leaves: frozenset[int]) -> dict[int, Array]:
        """Return the value of each wire between the leaves and `wires`, for every input of 0s and 1s to the leaves."""
        tables = {leaf: (np.arange(1 << len(leaves)) >> bit) & 1 for bit, leaf in enumerate(sorted(leaves))}
        for wire in self.wiring.cone(wires, tables.__contains__) or ():
            if wire not in tables and self._leaves(wire) <= leaves:
                pick = np.minimum if self.wiring.op(wire) == ops.Select("min") else np.maximum
                tables[wire] = pick(*(tables[operand] for operand in self.wiring.operands(wire)[1:]))
        return tables


class Encoding:
    """A term for each wire of a cone, and what is already proved of them."""

    def __init__(self, proof: Proof, wiring: Wiring, cone: list[int], unknowns: list[int]) -> None:
        self.context = z3.Context()
        self._wiring = wiring
        self.terms: dict[int, Term] = {}
        self.facts: list[Term] = []
        for wire in cone:
            op = wiring.op(wire)
            facts = proof.facts[wiring.owner[wire]]
            place = wire - proof.graph.nodes[wiring.owner[wire]].first
            low, high = int(facts.bounds.low[place]), int(facts.bounds.high[place])
            if low == high:
                self.terms[wire] = z3.IntVal(low, self.context)
            elif wire in unknowns or isinstance(op, ops.Input):
                self.terms[wire] = term = z3.Int(f"w{wire}", self.context) * (1 << int(facts.zeros[place]))
                self.facts += [term >= low, term <= high]
            else:
                wanted = int(facts.wanted.low[place]), int(facts.wanted.high[place])
                self.terms[wire] = self.apply(wire, op, [self.terms[w] for w in wiring.operands(wire)], wanted)

    def wanted(self, wire: int) -> Term:
        """Return the wire's value; for a cast, the value before its overflow mode acts."""
        op = self._wiring.op(wire)
        if isinstance(op, ops.Cast):
            return _rounded(op, self.terms[self._wiring.operands(wire)[0]])
        return self.terms[wire]

    def apply(self, wire: int, op: ops.Op, x: list[Term], wanted: tuple[int, int] | None = None) -> Term:
        """Return an operation on terms. A cast skips its overflow mode if `wanted` is a range that fits."""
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
        """Return a lookup as a binary tree of choices. `table` has the entries from the index `first` on."""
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
    otherwise, then, test = biases(op.shift)[str(op.rule.round)]
    unit = 1 << op.shift
    if test is None:
        return (x + otherwise) / unit
    condition = x < 0 if test == "sign" else x / unit % 2 == 1
    return (x + z3.If(condition, then, otherwise)) / unit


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
