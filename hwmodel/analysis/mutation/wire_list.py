"""Which mutants each wire of a netlist gets."""

import bisect
from collections.abc import Iterator

import numpy as np

from hwmodel.analysis.equivalence.observed_bits import ObservedBits
from hwmodel.analysis.equivalence.structural_proofs import only_picks_extremes
from hwmodel.analysis.mutation.wire_mutants import Fault, WireMutant, WireNames
from hwmodel.analysis.ranges.range_proof import Proof
from hwmodel.fixed import Format
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Node
from hwmodel.netlist.ranges import Bounds
from hwmodel.netlist.record import Netlist

_MOST_INDEX_VALUES = 16
_MOST_CONFIGURATION_VALUES = 64
_MOST_CONFIGURATION_WIRES = 4  # In a port.
_MOST_LITERALS = 256  # Of one table.
_FIRST_BOUNDARIES = 16  # Beyond these, those at the powers of two, and the last.


def wire_mutants_of(netlist: Netlist, proof: Proof, reached: Bounds) -> list[WireMutant]:
    """Return the mutants of the wires that can reach an output. `reached` has each wire's extremes on real inputs."""
    return _Lister(netlist, proof, reached).mutants()


class _Lister:
    def __init__(self, netlist: Netlist, proof: Proof, reached: Bounds) -> None:
        self._netlist = netlist
        self._names = WireNames(netlist)
        every_wire = netlist.graph.wires(np.arange(netlist.graph.size))
        self._low, self._high = (end.tolist() for end in proof.bounds(every_wire))
        self._least, self._most = (end.tolist() for end in reached)
        nodes = netlist.graph.nodes
        self._only_for_extremes = {  # On a tie, either way gives the same.
            node
            for index, node in enumerate(nodes)
            if isinstance(node.op, ops.Compare) and only_picks_extremes(netlist, index)
        }
        self._zeros = proof.zeros(every_wire).tolist()
        self._first_bit, self._bits = (counts.tolist() for counts in ObservedBits.of(netlist, proof))

    def mutants(self) -> list[WireMutant]:
        found: list[WireMutant] = []
        for node in self._netlist.graph.nodes:
            if isinstance(node.op, ops.Const):
                found += self._literals(node, node.op)
            elif not isinstance(node.op, ops.Shift):  # That only renumbers another wire's bits.
                for place, wire in enumerate(range(node.first, node.first + node.size)):
                    if self._matters(wire):
                        found += self._of_the_bits(wire)
                        found += self._of_the_operation(node, place)
        return [*found, *self._control_values(), *self._quotient_boundaries()]

    def _matters(self, wire: int) -> bool:
        return bool(self._bits[wire] and self._low[wire] < self._high[wire])

    def _literals(self, node: Node, op: ops.Const) -> Iterator[WireMutant]:
        if op.name is None and node.size <= _MOST_LITERALS:
            for wire in range(node.first, node.first + node.size):
                if self._bits[wire]:
                    yield from (WireMutant(self._names, wire, Fault.LITERAL, step=step) for step in (-1, 1))

    def _of_the_bits(self, wire: int) -> Iterator[WireMutant]:
        """Yield the faults of the highest and the lowest bit that both vary and are read."""
        is_signed = self._least[wire] < 0
        width = min(Format.holding(self._least[wire], self._most[wire]).width, self._bits[wire])
        low_bit = max(self._zeros[wire], self._first_bit[wire])
        if width > low_bit + 1:
            yield WireMutant(self._names, wire, Fault.NARROW_SIGNED if is_signed else Fault.NARROW_UNSIGNED, width - 1)
        if low_bit < width:
            yield WireMutant(self._names, wire, Fault.STUCK_AT_0, low_bit)
            yield WireMutant(self._names, wire, Fault.STUCK_AT_1, low_bit)

    def _of_the_operation(self, node: Node, place: int) -> Iterator[WireMutant]:
        op, faults = node.op, []
        if isinstance(op, ops.Cast) and op.shift > 0 and str(op.rule.round).startswith(("half", "ceil")):
            faults = [Fault.SHORT_ROUNDING]
        elif isinstance(op, ops.Add):
            addends = (int(wires.ids[place]) for wires in node.operands)
            if any(self._low[addend] == self._high[addend] != 0 for addend in addends):
                faults = [Fault.SHORT_OFFSET]
        elif isinstance(op, ops.Sub):
            faults = [Fault.NO_CARRY]
        elif isinstance(op, ops.Compare) and op.relation in ("<", "<=") and node not in self._only_for_extremes:
            faults = [Fault.OTHER_RELATION]
        elif isinstance(op, ops.Select):
            condition = int(node.operands[0].ids[place])
            if self._low[condition] < self._high[condition]:
                faults = [Fault.ALWAYS_FIRST_ARM, Fault.ALWAYS_SECOND_ARM]
        return (WireMutant(self._names, node.first + place, fault) for fault in faults)

    def _control_values(self) -> Iterator[WireMutant]:
        """Yield a fault for each value of each small input, index and named signal."""
        most_values: dict[int, int] = {}
        for node in self._netlist.graph.nodes:
            if isinstance(node.op, ops.Lookup):
                most_values |= dict.fromkeys(node.operands[0].ids.tolist(), _MOST_INDEX_VALUES)
        for signal in self._netlist.signals.values():
            is_setting = signal.kind == "input" and len(signal.wires.ids) <= _MOST_CONFIGURATION_WIRES
            for wire in signal.wires.ids.tolist():
                most = _MOST_CONFIGURATION_VALUES if is_setting else _MOST_INDEX_VALUES
                most_values[wire] = max(most_values.get(wire, 0), most)
        for wire, most in sorted(most_values.items()):
            grain = 1 << self._zeros[wire]
            values = range(self._least[wire], self._most[wire] + 1, grain)
            if self._matters(wire) and 2 < len(values[: most + 1]) <= most:
                for value in values:
                    yield WireMutant(self._names, wire, Fault.VALUE, value, -grain if value > values[0] else grain)

    def _quotient_boundaries(self) -> Iterator[WireMutant]:
        """Yield a fault on each side of the places where a quotient by a constant steps."""
        netlist, seen = self._netlist, set()
        for name in netlist.divisions:
            cast = netlist.graph.nodes[netlist.signals[name].wires.nodes[0]]
            assert isinstance(cast.op, ops.Cast)
            for product in cast.operands[0].ids.tolist():
                node = netlist.graph.nodes[self._names.node_of[product]]
                if isinstance(node.op, ops.Mul) and self._matters(product) and product not in seen:
                    seen.add(product)
                    dividend, reciprocal = (int(wires.ids[product - node.first]) for wires in node.operands)
                    factor = self._low[reciprocal]
                    for value in _boundaries(cast.op, factor, range(self._least[dividend], self._most[dividend] + 1)):
                        yield WireMutant(self._names, product, Fault.BOUNDARY, value * factor, -factor)
                        yield WireMutant(self._names, product, Fault.BOUNDARY, (value - 1) * factor, factor)


def _boundaries(op: ops.Cast, factor: int, dividends: range) -> list[int]:
    """Return some dividends whose quotient is greater than that of the dividend before."""

    def quotient(dividend: int) -> int:
        return int(op.rule.rounded(np.array([dividend * factor], object), op.shift)[0])

    if op.shift <= 0 or not 0 < factor < 1 << op.shift:  # Every dividend has a quotient of its own.
        return []
    least, most = quotient(dividends[0]), quotient(dividends[-1])
    sizes = {*range(_FIRST_BOUNDARIES + 1), *(1 << bit for bit in range(max(-least, most).bit_length()))}
    wanted = sorted({least + 1, most, *sizes, *(1 - size for size in sizes)})
    return [dividends[bisect.bisect_left(dividends, q, key=quotient)] for q in wanted if least < q <= most]
