"""Running tens of thousands of mutants on many vectors, in 64-bit integers."""

import copy
import functools
import operator
from collections.abc import Iterable, Sequence
from typing import assert_never

import numpy as np

from hwmodel.analysis.mutation import fault_loops as k
from hwmodel.analysis.mutation.fault_loops import Circuit, Faults
from hwmodel.analysis.mutation.mutants import Mutant
from hwmodel.analysis.mutation.wire_mutants import Fault, WireMutant
from hwmodel.engines.lanes import aligned_rows
from hwmodel.fixed import Array
from hwmodel.fixed.overflow import limits, wraps
from hwmodel.fixed.rounding import biases
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph
from hwmodel.netlist.record import Netlist

MOST_BITS = 60
NOT_CAUGHT, UNKNOWN = -1, -2
_MOST_TABLE_READS = 1 << 22  # Entries times lookups.


def can_simulate(netlist: Netlist) -> bool:
    """Return whether the fault simulator takes a netlist."""
    nodes = netlist.graph.nodes
    table_reads = sum(node.size * len(node.operands[1].ids) for node in nodes if isinstance(node.op, ops.Lookup))
    if table_reads > _MOST_TABLE_READS:
        return False
    return all(node.peak.bit_length() <= MOST_BITS and _instruction(node.op) is not None for node in nodes)


def _instruction(op: ops.Op) -> Array | None:
    """Return the instruction for an operation, less what differs between its wires; or None if it is too wide."""
    row = np.zeros(k.COLUMNS, np.int64)
    match op:
        case ops.Input():
            row[k.OP] = k.KEEP
        case ops.Const():
            row[k.OP] = k.CONST
        case ops.Add():
            row[k.OP] = k.ADD
        case ops.Sub():
            row[k.OP] = k.SUB
        case ops.Mul():
            row[k.OP] = k.MUL
        case ops.Shift() | ops.Join() if op.bits > MOST_BITS:
            return None
        case ops.Shift():
            row[[k.OP, k.SHIFT]] = k.CAST, -op.bits
        case ops.Join():
            row[[k.OP, k.SHIFT]] = k.ADD, op.bits
        case ops.Cast():
            return _cast_instruction(op)
        case ops.Compare():
            row[[k.OP, k.BIAS]] = k.LESS if "<" in op.relation else k.EQUAL, op.relation in ("<=", "!=")
        case ops.Select():
            row[k.OP] = k.SELECT
        case ops.Lookup():
            row[k.OP] = k.LOOKUP
        case _:
            assert_never(op)
    return row


def _cast_instruction(op: ops.Cast) -> Array | None:
    format, mode = op.rule.format, op.rule.overflow
    if abs(op.shift) > MOST_BITS or (format.width > MOST_BITS and not format.signed):
        return None
    row = np.zeros(k.COLUMNS, np.int64)
    row[[k.OP, k.SHIFT]] = k.CAST, op.shift
    if op.shift > 0:
        otherwise, then, test = biases(op.shift)[str(op.rule.round)]
        row[[k.BIAS, k.OTHER_BIAS, k.TEST]] = otherwise, then, k.BY_SIGN if test == "sign" else k.BY_PARITY
    if format.width <= MOST_BITS + 2:  # A wider one holds all that the simulator can.
        fit = k.WRAP if wraps(mode) else k.CLAMP
        row[[k.FIT, k.LOW, k.HIGH]] = (
            k.KEEP_SIGN if mode == "keep_sign" and format.signed else fit,
            *limits(format, mode),
        )
    return row


class FaultSimulator:
    """A view's netlist, ready to run with faults.

    Attributes:
        circuit: Its wires and their values.
        live: The wires that depend on an input, the inputs too.
        sources: The wires that each wire reads. For a lookup, that is only the index.
        supports: The inputs that each wire depends on, with a bit for each.
    """

    def __init__(self, netlist: Netlist) -> None:
        self._graph = graph = netlist.graph
        code, tables, edges, is_live = _lowered(graph)
        edges = edges[:, np.argsort(edges[0], kind="stable")]
        output_masks = np.zeros(graph.size, np.int64)
        for signal in map(netlist.signals.__getitem__, netlist.outputs):
            output_masks[signal.wires.ids] |= (1 << signal.format.width) - 1 if signal.format.width < 63 else -1
        low, high = graph.bounds(graph.wires(np.arange(graph.size)))
        self.circuit = Circuit(
            code=code,
            tables=tables,
            first_reader=edges[0].searchsorted(np.arange(graph.size + 1)),
            readers=np.ascontiguousarray(edges[1]),
            output_masks=output_masks,
            sizes=np.tile(np.maximum(-low, high).astype(float), 2),
            values=aligned_rows(2 * graph.size, k.LANES, np.int64),
            rows=np.arange(graph.size),
            changed=np.zeros(graph.size + 1, np.int64),
            pending=np.zeros(graph.size // 64 + 1, np.int64),
            furthest=aligned_rows(1, k.LANES, np.int64),
            blocked=np.zeros(graph.size, np.int64),
        )
        k.settle(self.circuit, np.flatnonzero(~is_live))
        self.live = np.flatnonzero(is_live)
        counts = np.repeat(
            [_sources_of(node.op, len(node.operands)) for node in graph.nodes], [n.size for n in graph.nodes]
        )
        self.sources = [
            row[:count] for row, count in zip(code[:, k.A : k.C + 1].tolist(), counts.tolist(), strict=True)
        ]

        self.supports = [0] * graph.size
        for wire in self.live.tolist():
            self.supports[wire] = (
                functools.reduce(operator.or_, map(self.supports.__getitem__, self.sources[wire]), 0) or 1 << wire
            )

    def part(self, wires: Array, output_masks: Array) -> "FaultSimulator":
        """Return a simulator that computes only these wires, and has other outputs. It shares this one's values."""
        part = copy.copy(self)
        part.live, part.circuit = wires, self.circuit._replace(output_masks=output_masks)
        return part

    def support(self, wire: int) -> Array:
        """Return the inputs that a wire depends on."""
        return self.inputs_in(self.supports[wire])

    @staticmethod
    def inputs_in(bits: int) -> Array:
        """Return the inputs in one of `supports`."""
        as_bytes = np.frombuffer(bits.to_bytes(bits.bit_length() // 8 + 1, "little"), np.uint8)
        return np.flatnonzero(np.unpackbits(as_bytes, bitorder="little"))

    def cone(self, wires: Iterable[int]) -> Array:
        """Return the live wires that these depend on, with themselves, in order."""
        seen = set(wires)
        waiting = list(seen)
        while waiting:
            for source in self.sources[waiting.pop()]:
                if source not in seen:
                    seen.add(source)
                    waiting.append(source)
        return np.intersect1d(np.fromiter(seen, np.int64), self.live, assume_unique=True)

    def faults(self, mutants: Sequence[Mutant], wire_mutants: Sequence[WireMutant]) -> Faults:
        """Return the faults of the mutants, and then those of the wires' mutants. One that is too wide has no wire."""
        count = len(mutants)
        total = count + len(wire_mutants)
        faults = Faults(np.zeros(total, np.int64), np.ones(total, np.int64), np.zeros((total, 2, k.COLUMNS), np.int64))
        for number, mutant in enumerate(mutants):
            self._describe(mutant, faults, number)
        numbers = np.array([mutant[1:] for mutant in wire_mutants], np.int64).reshape(-1, 4)
        faults.wires[count:] = numbers[:, 0]
        for fault in Fault:
            places = np.flatnonzero(numbers[:, 1] == fault)
            wires, _, values, steps = numbers[places].T
            faults.code[count + places] = _wire_fault(fault, self.circuit.code[wires], values, steps)
        return faults

    def _describe(self, mutant: Mutant, faults: Faults, number: int) -> None:
        node = self._graph.nodes[mutant.node]
        faults.wires[number], faults.counts[number] = node.first, node.size
        if isinstance(changed := mutant.ops[0], ops.Const) and isinstance(node.op, ops.Const):
            place = int(np.argmax(changed.raw != node.op.raw))
            faults.wires[number], faults.counts[number] = node.first + place, 1
            faults.code[number, 0, [k.OP, k.LOW]] = k.CONST, changed.raw[place]
            return
        for slot, op in enumerate(mutant.ops):
            if (row := _instruction(op)) is None:
                faults.counts[number] = 0
            else:
                faults.code[number, slot] = row

    def catchers(
        self, faults: Faults, chosen: Array, rows: Array, keeps_few: bool = False, best: Array | None = None
    ) -> Array:
        """Return a row that catches each chosen fault, or `NOT_CAUGHT`, or `UNKNOWN`. See `run_faults`."""
        best = np.zeros((0, 2), np.int64) if best is None else best
        work = np.zeros((3, len(chosen) + k.LANES), np.int64)
        k.run_faults(self.circuit, self.live, faults, chosen, as_vectors(rows), keeps_few, work, best)
        found = work[0, : len(chosen)]
        return np.where(faults.counts[chosen] == 0, UNKNOWN, found)

    def read(self, wires: Array, rows: Array, cone: Array | None = None) -> Array:
        """Return a row of values for each wire, with a column for each vector. `cone` is theirs, if it is known."""
        results = np.empty((len(wires), len(rows)), np.int64)
        k.read_wires(self.circuit, self.live if cone is None else cone, as_vectors(rows), wires, results)
        return results


def as_vectors(rows: Array) -> Array:
    """Return flat input vectors in the one form that the loops are compiled for."""
    return np.require(rows, np.int64, ["C", "W"])


def _sources_of(op: ops.Op, operands: int) -> int:
    return 1 if isinstance(op, ops.Lookup) else operands


def _lowered(graph: Graph) -> tuple[Array, Array, Array, Array]:
    """Return the instructions, the tables, a column for each wire and one of its readers, and which wires are live."""
    code = np.zeros((graph.size, k.COLUMNS), np.int64)
    is_live = np.zeros(graph.size, bool)
    tables: list[Array] = [np.zeros(0, np.int64)]
    edges: list[Array] = [np.zeros((2, 0), np.int64)]
    for node in graph.nodes:
        own = np.arange(node.first, node.first + node.size)
        instruction = _instruction(node.op)
        assert instruction is not None
        code[own] = instruction
        is_live[own] = isinstance(node.op, ops.Input)
        if isinstance(node.op, ops.Const):
            code[own, k.LOW] = node.op.raw
        for column, wires in enumerate(node.operands[: _sources_of(node.op, 3)], k.A):
            code[own, column] = wires.ids
            is_live[own] |= is_live[wires.ids]
            edges.append(np.stack([wires.ids, own]))
        if isinstance(node.op, ops.Lookup):
            entries = node.operands[1].ids
            code[own, k.LOW], code[own, k.HIGH] = sum(map(len, tables)), len(entries) - 1
            tables.append(entries)
            edges.append(np.stack([entries.repeat(len(own)), np.tile(own, len(entries))]))
    return code, np.concatenate(tables), np.concatenate(edges, axis=1), is_live


def _wire_fault(fault: Fault, own: Array, numbers: Array, steps: Array) -> Array:
    """Return the two instructions of some mutants of one fault, whose wires have the instructions `own`."""
    code = np.zeros((len(own), 2, k.COLUMNS), np.int64)
    instead, after = code[:, 0].T, code[:, 1].T
    match fault:
        case Fault.NARROW_SIGNED | Fault.NARROW_UNSIGNED:
            low = -(1 << numbers - 1) if fault is Fault.NARROW_SIGNED else 0
            after[k.OP], after[k.FIT], after[k.LOW], after[k.HIGH] = k.CAST, k.WRAP, low, low + (1 << numbers) - 1
        case Fault.STUCK_AT_0 | Fault.STUCK_AT_1:
            after[k.OP], after[k.LOW] = k.MASK, ~(1 << numbers)
            after[k.HIGH] = 1 << numbers if fault is Fault.STUCK_AT_1 else 0
        case Fault.SHORT_ROUNDING:
            instead[:] = own.T
            instead[k.BEFORE] = -1
        case Fault.SHORT_OFFSET | Fault.NO_CARRY | Fault.LITERAL:
            after[k.OP] = k.OFFSET
            after[k.BIAS] = steps if fault is Fault.LITERAL else -1
        case Fault.OTHER_RELATION:
            instead[:] = own.T
            instead[k.BIAS] ^= 1
        case Fault.ALWAYS_FIRST_ARM | Fault.ALWAYS_SECOND_ARM:
            instead[k.OP], instead[k.BIAS] = k.TAKE, fault is Fault.ALWAYS_SECOND_ARM
        case Fault.VALUE | Fault.BOUNDARY:
            after[k.OP], after[k.LOW], after[k.BIAS] = k.OFFSET_AT, numbers, steps
        case _:
            assert_never(fault)
    return code
