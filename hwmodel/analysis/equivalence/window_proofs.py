"""Proving that a mutant's effect dies out, by exhaustion or z3 on a small window round it.

Simulation shows which nodes the mutant has been seen to change. If every wire that reads those, and is not one of them,
is proved unchanged, then nothing beyond differs. A wrong guess at those nodes can only make the proof fail.
"""

import functools
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from hwmodel.analysis.mutation.mutants import Mutant
from hwmodel.analysis.ranges.range_proof import Proof
from hwmodel.analysis.ranges.solver import Encoding, Solver
from hwmodel.engines.exact import evaluated
from hwmodel.engines.tables import table_entries
from hwmodel.fixed import Array
from hwmodel.fixed.raw import carrier
from hwmodel.netlist import ops
from hwmodel.netlist.record import Netlist

_MOST_EDGE_WIRES = 256
_MOST_CASES, _CASES_AT_ONCE = 1 << 24, 1 << 16
_MOST_EVALUATIONS = 400_000_000  # For one wire.
_EFFORT = 1_000_000
_MOST_QUERIES, _COST_OF_GIVING_UP = 2000, 200  # For the whole netlist.
_MOST_SOLVED_INPUTS = 24

Apply = Callable[[int, ops.Op, list[Any]], Any]


class Finding(NamedTuple):
    """`how` the mutant is proved equivalent, or an `example` of input wires' values that take it further."""

    how: str = ""
    example: dict[int, int] | None = None


class Windows:
    """The window proofs of one netlist."""

    def __init__(self, netlist: Netlist, proof: Proof) -> None:
        self._netlist, self._proof, self._solver = netlist, proof, Solver(proof)
        self._wiring, self._queries = self._solver.wiring, _MOST_QUERIES
        self._named = np.zeros(netlist.graph.size, bool)
        for signal in netlist.signals.values():
            self._named[signal.wires.ids] |= signal.kind != "constant"
        self._low, self._high = proof.bounds(netlist.graph.wires(np.arange(netlist.graph.size)))

    def examine(self, mutant: Mutant, seen: Collection[int]) -> Finding:
        """Try each wire at the edge of the nodes `seen` to differ."""
        changed, edge = self._spread(mutant, seen)
        methods, settled = set[str](), dict[object, dict[int, int] | None]()
        for wire in edge if len(edge) <= _MOST_EDGE_WIRES else ():
            finding = self._one_wire(mutant, changed, wire, settled)
            if not finding.how:
                return finding
            methods.add(finding.how)
        if len(edge) > _MOST_EDGE_WIRES:
            return Finding()
        return Finding(f"{' and '.join(sorted(methods)) or 'structure'}: the difference dies out before any output")

    def _spread(self, mutant: Mutant, seen: Collection[int]) -> tuple[Array, list[int]]:
        """The wires that may differ, and those that must be shown not to."""
        graph = self._netlist.graph
        changed, edge = np.zeros(graph.size, bool), []
        for index, node in enumerate(graph.nodes[mutant.node :], mutant.node):
            touched = np.full(node.size, index == mutant.node)
            if (
                index == mutant.node
                and isinstance(node.op, ops.Const)
                and isinstance(other := mutant.ops[0], ops.Const)
            ):
                touched = np.asarray(node.op.raw != other.raw)
            for place, wires in enumerate(node.operands):
                touched |= changed[wires.ids].any() if place and isinstance(node.op, ops.Lookup) else changed[wires.ids]
            if index in seen:
                changed[node.first : node.first + node.size] = touched
            else:
                edge += (node.first + np.flatnonzero(touched)).tolist()
        outputs = np.concatenate([self._netlist.signals[name].wires.ids for name in self._netlist.outputs])
        return changed, edge + outputs[changed[outputs]].tolist()

    def _one_wire(
        self, mutant: Mutant, changed: Array, wire: int, settled: dict[object, dict[int, int] | None]
    ) -> Finding:
        def next_door(other: int) -> bool:
            return not changed[other] and other != wire

        def fixed(other: int) -> bool:
            return next_door(other) and self._low[other] == self._high[other]

        def named(other: int) -> bool:
            return fixed(other) or (next_door(other) and self._named[other])

        def differs(encoding: Encoding) -> Any:
            return self._rerun(mutant, changed, wire, encoding.terms, encoding.apply) != encoding.terms[wire]

        # Wires at which a cone stops may take any value in their ranges. Wider cones know more, and cost more.
        cones = {stop: cone for stop in (next_door, named, fixed) if (cone := self._wiring.cone([wire], stop))}
        for stop, cone in cones.items():
            free = [w for w in cone if stop(w) or isinstance(self._wiring.op(w), ops.Input)]
            key = self._signature(cone, free, changed)
            if key not in settled:
                settled[key] = self._exhaust(mutant, changed, cone, free)
            if (example := settled[key]) == {}:
                return Finding("exhaustion")
            if example and stop is fixed:
                return Finding(example={w: value for w, value in example.items() if not fixed(w)})
        for stop, cone in cones.items():
            inputs = sum(isinstance(self._wiring.op(w), ops.Input) for w in cone)
            if (
                self._queries > 0
                and inputs <= _MOST_SOLVED_INPUTS
                and not any(self._table_changed(w, changed) for w in cone)
            ):
                answer = self._solver.ask([wire], differs, _EFFORT, stop, followed=lambda other: not next_door(other))
                self._queries -= _COST_OF_GIVING_UP if answer.gave_up else 1
                if answer.impossible:
                    return Finding("z3")
        return Finding()

    def _table_changed(self, wire: int, changed: Array) -> bool:
        node = self._netlist.graph.nodes[self._wiring.owner[wire]]
        return isinstance(node.op, ops.Lookup) and bool(changed[node.operands[1].ids].any())

    def _signature(self, cone: list[int], free: list[int], changed: Array) -> object:
        """Equal for two cones that are the same circuit."""
        place = {wire: i for i, wire in enumerate(cone)}
        sources = [() if wire in free else tuple(map(place.get, self._wiring.operands(wire))) for wire in cone]
        return tuple(sources), *(tuple(x[cone].tolist()) for x in (self._wiring.owner, self._low, self._high, changed))

    def _rerun(self, mutant: Mutant, changed: Array, last: int, usual: dict[int, Any], apply: Apply) -> Any:
        """The mutated value of the wire `last`, given the usual values of its cone."""
        values = dict(usual)
        for wire in (wire for wire in usual if changed[wire] or wire == last):
            node, own = self._netlist.graph.nodes[self._wiring.owner[wire]], self._wiring.owner[wire] == mutant.node
            op = node.op
            x = [values[other] for other in self._wiring.operands(wire)] or [usual[wire]]
            if own and isinstance(other := mutant.ops[0], ops.Const):
                values[wire] = apply(wire, ops.Const(other.raw[wire - node.first, None]), [])
                continue
            for step in mutant.ops if own else (op,):
                x = [apply(wire, step, x)]
            values[wire] = x[0]
        return values[last]

    def _exhaust(self, mutant: Mutant, changed: Array, cone: list[int], free: list[int]) -> dict[int, int] | None:
        """Free wires' values for which the last wire differs: empty if none do, None if they are too many."""
        ranges = {wire: range(int(self._low[wire]), int(self._high[wire]) + 1) for wire in free}
        tables = [wire for wire in cone if wire not in free and self._table_changed(wire, changed)]
        if len(tables) == 1 and (index := self._wiring.operands(tables[0])[0]) in free:
            # The table is the mutant, so only the index of its changed entry matters.
            entries = self._netlist.graph.nodes[self._wiring.owner[tables[0]]].operands[1].ids
            places = np.flatnonzero(changed[entries])
            if (
                isinstance(self._wiring.op(int(entries[places[0]])), ops.Const)
                and not changed[cone[: cone.index(tables[0])]].any()
            ):
                start, stop = ranges[index].start, ranges[index].stop
                if places[0] > 0:  # An index beyond the table reads the entry at that end.
                    start = max(start, int(places[0]))
                if places[-1] < len(entries) - 1:
                    stop = min(stop, int(places[-1]) + 1)
                ranges[index] = range(start, stop)
        spans = [max(values.stop - values.start, 0) for values in ranges.values()]
        if math.prod(spans) > min(_MOST_CASES, _MOST_EVALUATIONS // len(cone)):
            return None
        for start in range(0, math.prod(spans), _CASES_AT_ONCE):
            given = _cases(ranges, np.arange(start, min(start + _CASES_AT_ONCE, math.prod(spans))))
            usual: dict[int, Array] = {}
            for wire in cone:
                operands = [] if wire in free else [usual[other] for other in self._wiring.operands(wire)]
                usual[wire] = given[wire] if wire in free else self._usual(wire, operands)
            wrong = np.flatnonzero(
                self._rerun(mutant, changed, cone[-1], usual, functools.partial(self._mutated, mutant))
                != usual[cone[-1]]
            )
            if wrong.size:
                return {wire: int(values[wrong[0]]) for wire, values in given.items()} or None
        return {}

    def _usual(self, wire: int, x: list[Array]) -> Array:
        op = self._wiring.op(wire)
        if isinstance(op, ops.Const):
            return np.asarray(self._low[wire : wire + 1])
        if isinstance(op, ops.Lookup):
            x = [x[0], self._wiring.table(wire)[:, None]]
        return evaluated(op, x)

    def _mutated(self, mutant: Mutant, wire: int, op: ops.Op, x: list[Array]) -> Array:
        if isinstance(op, ops.Const):
            return op.raw
        if isinstance(op, ops.Lookup):
            graph = self._netlist.graph
            x = [x[0], table_entries(graph, graph.nodes[self._wiring.owner[wire]], {mutant.node: mutant.ops})[:, None]]
        return evaluated(op, x)


def _cases(ranges: Mapping[int, range], numbers: Array) -> dict[int, Array]:
    """Each wire's value in the combinations with these numbers. The last wire counts fastest."""
    given: dict[int, Array] = {}
    for wire, values in reversed(list(ranges.items())):
        numbers, offsets = np.divmod(numbers, len(values))
        given[wire] = offsets.astype(carrier(max(-values.start, values.stop))) + values.start
    return dict(reversed(given.items()))
