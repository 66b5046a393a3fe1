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
_MOST_CASES = 1 << 24
_CASES_AT_ONCE = 1 << 16
_MOST_EVALUATIONS = 400_000_000  # For one wire.
_EFFORT = 1_000_000
_MOST_QUERIES = 2000  # For the whole netlist.
_COST_OF_GIVING_UP = 200  # A query that z3 gives up on counts as this many.
_MOST_SOLVED_INPUTS = 24

Apply = Callable[[int, ops.Op, list[Any]], Any]
"""Computes a wire from an operation and its operands, which are arrays or z3 terms."""

Example = dict[int, int]
"""A value for each of some wires."""


class Finding(NamedTuple):
    """Either `how` the mutant is proved equivalent, or an `example` of inputs for which the difference spreads."""

    how: str = ""
    example: dict[int, int] | None = None


class WindowProver:
    """The window proofs of one netlist."""

    def __init__(self, netlist: Netlist, proof: Proof) -> None:
        self._netlist = netlist
        self._solver = Solver(proof)
        self._wiring = self._solver.wiring
        self._queries_left = _MOST_QUERIES
        self._named = np.zeros(netlist.graph.size, bool)
        for signal in netlist.signals.values():
            self._named[signal.wires.ids] |= signal.kind != "constant"
        self._low, self._high = proof.bounds(netlist.graph.wires(np.arange(netlist.graph.size)))
        self._last_values: dict[int, Array] = {}
        self._last_computed: set[int] = set()

    def examine(self, mutant: Mutant, differing_nodes: Collection[int]) -> Finding:
        """Try to prove that the mutant changes nothing beyond the nodes that simulation has shown to differ."""
        changed, edge = self._changed_and_edge_wires(mutant, differing_nodes)
        if len(edge) > _MOST_EDGE_WIRES:
            return Finding()
        methods: set[str] = set()
        exhausted: dict[object, Example | None] = {}
        for wire in edge:
            finding = self._examine_wire(mutant, changed, wire, exhausted)
            if not finding.how:
                return finding
            methods.add(finding.how)
        method = " and ".join(sorted(methods)) or "structure"
        return Finding(f"{method}: the difference dies out before any output")

    def _changed_and_edge_wires(self, mutant: Mutant, differing_nodes: Collection[int]) -> tuple[Array, list[int]]:
        """Return a mask of the wires that may differ, and a list of the wires that must be proved not to."""
        graph = self._netlist.graph
        changed = np.zeros(graph.size, bool)
        edge = []
        for index, node in enumerate(graph.nodes[mutant.node :], mutant.node):
            is_mutated = index == mutant.node
            if is_mutated and isinstance(node.op, ops.Const) and isinstance(mutant.ops[0], ops.Const):
                touched = np.asarray(node.op.raw != mutant.ops[0].raw)
            else:
                touched = np.full(node.size, is_mutated)
            for place, wires in enumerate(node.operands):
                is_table = place > 0 and isinstance(node.op, ops.Lookup)
                touched |= changed[wires.ids].any() if is_table else changed[wires.ids]
            if index in differing_nodes:
                changed[node.first : node.first + node.size] = touched
            else:
                edge += (node.first + np.flatnonzero(touched)).tolist()
        outputs = np.concatenate([self._netlist.signals[name].wires.ids for name in self._netlist.outputs])
        return changed, edge + outputs[changed[outputs]].tolist()

    def _examine_wire(
        self, mutant: Mutant, changed: Array, wire: int, exhausted: dict[object, Example | None]
    ) -> Finding:
        """Try to prove one wire unchanged. `exhausted` caches the results of `_exhaust` by each cone's signature."""

        def is_unchanged(other: int) -> bool:
            return not changed[other] and other != wire

        def is_constant(other: int) -> bool:
            return is_unchanged(other) and self._low[other] == self._high[other]

        def is_constant_or_named(other: int) -> bool:
            return is_constant(other) or (is_unchanged(other) and self._named[other])

        def differs(encoding: Encoding) -> Any:
            return self._rerun(mutant, changed, wire, encoding.terms, encoding.apply) != encoding.terms[wire]

        # Wires at which a cone stops may take any value in their ranges. Wider cones know more, and cost more.
        stops = (is_unchanged, is_constant_or_named, is_constant)
        cones = {stop: cone for stop in stops if (cone := self._wiring.cone([wire], stop))}
        for stop, cone in cones.items():
            free = [w for w in cone if stop(w) or isinstance(self._wiring.op(w), ops.Input)]
            signature = self._signature(cone, free, changed)
            if signature not in exhausted:
                exhausted[signature] = self._exhaust(mutant, changed, cone, free)
            example = exhausted[signature]
            if example == {}:
                return Finding("exhaustion")
            if example and stop is is_constant:  # Only the widest cone is sure to start from the inputs.
                return Finding(example={w: value for w, value in example.items() if not is_constant(w)})
        for stop, cone in cones.items():
            inputs = [w for w in cone if isinstance(self._wiring.op(w), ops.Input)]
            if self._queries_left <= 0 or len(inputs) > _MOST_SOLVED_INPUTS:
                continue
            if any(self._table_changed(w, changed) for w in cone):
                continue
            answer = self._solver.ask([wire], differs, _EFFORT, stop, followed=lambda other: not is_unchanged(other))
            self._queries_left -= _COST_OF_GIVING_UP if answer.gave_up else 1
            if answer.impossible:
                return Finding("z3")
        return Finding()

    def _table_changed(self, wire: int, changed: Array) -> bool:
        node = self._netlist.graph.nodes[self._wiring.owner[wire]]
        return isinstance(node.op, ops.Lookup) and bool(changed[node.operands[1].ids].any())

    def _signature(self, cone: list[int], free: list[int], changed: Array) -> object:
        """Return a key that is equal for two cones that are the same circuit."""
        place = {wire: i for i, wire in enumerate(cone)}
        sources = [() if wire in free else tuple(map(place.get, self._wiring.operands(wire))) for wire in cone]
        return tuple(sources), *(tuple(x[cone].tolist()) for x in (self._wiring.owner, self._low, self._high, changed))

    def _rerun(self, mutant: Mutant, changed: Array, last: int, original: dict[int, Any], apply: Apply) -> Any:
        """Return the mutated value of the wire `last`, given the `original` values of its cone."""
        values = dict(original)
        for wire in original:
            if not changed[wire] and wire != last:
                continue
            node = self._netlist.graph.nodes[self._wiring.owner[wire]]
            is_mutated = self._wiring.owner[wire] == mutant.node
            if is_mutated and isinstance(constant := mutant.ops[0], ops.Const):
                values[wire] = apply(wire, ops.Const(constant.raw[wire - node.first, None]), [])
                continue
            operands = [values[other] for other in self._wiring.operands(wire)] or [original[wire]]
            for op in mutant.ops if is_mutated else (node.op,):
                operands = [apply(wire, op, operands)]
            values[wire] = operands[0]
        return values[last]

    def _exhaust(self, mutant: Mutant, changed: Array, cone: list[int], free: list[int]) -> Example | None:
        """Try every value of the `free` wires, and return values for which the cone's last wire differs.

        The result is empty if it never differs, and None if there are too many cases to try.
        """
        ranges = self._ranges_to_try(changed, cone, free)
        count = math.prod(max(values.stop - values.start, 0) for values in ranges.values())
        if count > min(_MOST_CASES, _MOST_EVALUATIONS // len(cone)):
            return None
        for start in range(0, count, _CASES_AT_ONCE):
            given = _cases(ranges, range(start, min(start + _CASES_AT_ONCE, count)))
            original = self._original_values(cone, given)
            mutated = self._rerun(mutant, changed, cone[-1], original, functools.partial(self._mutated_value, mutant))
            differing = np.flatnonzero(mutated != original[cone[-1]])
            if differing.size:
                return {wire: int(values[differing[0] % len(values)]) for wire, values in given.items()} or None
        return {}

    def _ranges_to_try(self, changed: Array, cone: list[int], free: list[int]) -> dict[int, range]:
        """Return the values that each free wire must take."""
        ranges = {wire: range(int(self._low[wire]), int(self._high[wire]) + 1) for wire in free}
        lookups = [wire for wire in cone if wire not in free and self._table_changed(wire, changed)]
        if len(lookups) != 1:
            return ranges
        (lookup,) = lookups
        index = self._wiring.operands(lookup)[0]
        if index not in free:
            return ranges
        entries = self._netlist.graph.nodes[self._wiring.owner[lookup]].operands[1].ids
        places = np.flatnonzero(changed[entries])
        is_constant_table = isinstance(self._wiring.op(int(entries[places[0]])), ops.Const)
        if is_constant_table and not changed[cone[: cone.index(lookup)]].any():
            # The table is the mutant, so only the index of its changed entry matters.
            start, stop = ranges[index].start, ranges[index].stop
            if places[0] > 0:  # An index beyond the table reads the entry at that end.
                start = max(start, int(places[0]))
            if places[-1] < len(entries) - 1:
                stop = min(stop, int(places[-1]) + 1)
            ranges[index] = range(start, stop)
        return ranges

    def _original_values(self, cone: list[int], given: Mapping[int, Array]) -> dict[int, Array]:
        """Return the values of the cone's wires without the mutant, from those `given` for its free wires.

        The cones of an array's elements mostly overlap, so a wire keeps its last values if its operands kept theirs.
        """
        values: dict[int, Array] = {}
        kept: set[int] = set()
        for wire in cone:
            if wire in given:
                values[wire] = given[wire]
                if wire in self._last_values and np.array_equal(given[wire], self._last_values[wire]):
                    kept.add(wire)
                continue
            operands = self._wiring.operands(wire)
            if wire in self._last_computed and kept.issuperset(operands):
                values[wire] = self._last_values[wire]
                kept.add(wire)
            else:
                values[wire] = self._original_value(wire, [values[other] for other in operands])
        self._last_values = values
        self._last_computed = values.keys() - given.keys()
        return values

    def _original_value(self, wire: int, x: list[Array]) -> Array:
        op = self._wiring.op(wire)
        if isinstance(op, ops.Const):
            return np.asarray(self._low[wire : wire + 1])
        if isinstance(op, ops.Lookup):
            x = [x[0], self._wiring.table(wire)[:, None]]
        return evaluated(op, x)

    def _mutated_value(self, mutant: Mutant, wire: int, op: ops.Op, x: list[Array]) -> Array:
        if isinstance(op, ops.Const):
            return op.raw
        if isinstance(op, ops.Lookup):
            graph = self._netlist.graph
            x = [x[0], table_entries(graph, graph.nodes[self._wiring.owner[wire]], {mutant.node: mutant.ops})[:, None]]
        return evaluated(op, x)


def _cases(ranges: Mapping[int, range], numbers: range) -> dict[int, Array]:
    """Return each wire's value in the combinations with these numbers. The last wire counts fastest.

    A wire that has the same value in all of them gets an array of that one value.
    """
    given: dict[int, Array] = {}
    run = 1  # How many combinations in a row give this wire the same value.
    for wire, values in reversed(list(ranges.items())):
        first, last = numbers[0] // run, numbers[-1] // run
        turns = last - first + 1
        offsets = np.arange(first, first + min(turns, len(values))) % len(values)
        column: Array = offsets.astype(carrier(max(-values.start, values.stop))) + values.start
        if len(column) > 1:
            skipped = numbers[0] - first * run
            column = np.tile(column, turns // len(column) + 1)[:turns].repeat(run)[skipped : skipped + len(numbers)]
        given[wire] = column
        run *= len(values)
    return dict(reversed(given.items()))
