"""The mutants of single wires, named or not: what they are called, and what each does to its wire."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import IntEnum
from typing import Any, NamedTuple, assert_never

import numpy as np

from hwmodel.fixed import Array, Format, Rule
from hwmodel.fixed.raw import compact, subscript
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph
from hwmodel.netlist.instance import Rewrite
from hwmodel.netlist.record import Netlist


class Fault(IntEnum):
    """What goes wrong on a wire. `WireMutant.number` and `.step` say more."""

    NARROW_SIGNED = 0  # It has `number` bits.
    NARROW_UNSIGNED = 1
    STUCK_AT_0 = 2  # The bit `number` is.
    STUCK_AT_1 = 3
    SHORT_ROUNDING = 4  # A cast adds one less before it drops bits.
    SHORT_OFFSET = 5  # A sum with a constant is one less.
    NO_CARRY = 6  # A difference is a + ~b.
    OTHER_RELATION = 7  # < for <=, or the reverse.
    LITERAL = 8  # It is off by `step`.
    ALWAYS_FIRST_ARM = 9
    ALWAYS_SECOND_ARM = 10
    VALUE = 11  # Where it is `number`, it is off by `step`.
    BOUNDARY = 12  # The same, for a dividend times its reciprocal.


_KINDS = {
    Fault.NARROW_SIGNED: "narrow wire",
    Fault.NARROW_UNSIGNED: "narrow wire",
    Fault.STUCK_AT_0: "stuck bit",
    Fault.STUCK_AT_1: "stuck bit",
    Fault.SHORT_ROUNDING: "rounding offset",
    Fault.SHORT_OFFSET: "rounding offset",
    Fault.NO_CARRY: "carry",
    Fault.OTHER_RELATION: "one comparison",
    Fault.LITERAL: "literal",
    Fault.ALWAYS_FIRST_ARM: "select arm",
    Fault.ALWAYS_SECOND_ARM: "select arm",
    Fault.VALUE: "control value",
    Fault.BOUNDARY: "quotient boundary",
}
WIRE_KINDS = tuple(dict.fromkeys(_KINDS.values()))

# For each fault: the end of its ID, and its description. `n` is the number, `s` the step, and `to` their sum.
_SPELLINGS = {
    Fault.NARROW_SIGNED: ("s{n}", "has only {n} bits, with a sign"),
    Fault.NARROW_UNSIGNED: ("u{n}", "has only {n} bits"),
    Fault.STUCK_AT_0: ("bit{n}=0", "has bit {n} stuck at 0"),
    Fault.STUCK_AT_1: ("bit{n}=1", "has bit {n} stuck at 1"),
    Fault.SHORT_ROUNDING: ("offset-1", "has a rounding offset that is one short"),
    Fault.SHORT_OFFSET: ("sum-1", "adds a constant that is one short"),
    Fault.NO_CARRY: ("no_carry", "lacks the carry of its subtraction"),
    Fault.OTHER_RELATION: ("tie", "goes the other way on a tie"),
    Fault.LITERAL: ("literal{s:+}", "is off by {s:+}"),
    Fault.ALWAYS_FIRST_ARM: ("always_first", "always takes its first arm"),
    Fault.ALWAYS_SECOND_ARM: ("always_second", "always takes its second arm"),
    Fault.VALUE: ("value{n}{s:+}", "is {to} where it should be {n}"),
    Fault.BOUNDARY: ("boundary{n}{s:+}", "gives a dividend of {dividend} the quotient of its neighbour"),
}


class WireNames:
    """Names for all the wires of a netlist. An unnamed one is counted on the way to the next named signal."""

    def __init__(self, netlist: Netlist) -> None:
        self._netlist = netlist
        nodes = netlist.graph.nodes
        self.node_of = np.repeat(np.arange(len(nodes)), [node.size for node in nodes])
        # An input, a constant or a cast gives a better name than a signal that only shares its wires.
        self._signals = sorted(netlist.signals.values(), key=lambda signal: signal.kind != "signal")
        self._signal_of, self._place_of = np.full((2, netlist.graph.size), -1)
        for number, signal in enumerate(self._signals):
            self._signal_of[signal.wires.ids] = number
            self._place_of[signal.wires.ids] = np.arange(len(signal.wires.ids))
        ends = sorted((max(each.wires.nodes), each.name) for each in self._signals if each.kind != "constant")
        self._labels: list[tuple[str, str, int]] = []  # For each node: a later signal, its operation, and their count.
        counts: Counter[tuple[str, str]] = Counter()
        following = np.searchsorted([last for last, _ in ends], np.arange(len(nodes))).clip(max=len(ends) - 1)
        for node, place in zip(nodes, following.tolist(), strict=True):
            key = ends[place][1], _word_for(node.op)
            counts[key] += 1
            self._labels.append((*key, counts[key]))

    def name(self, wire: int) -> str:
        """Return a name such as `rows.out[3,4]` or `rows.out@sum2[5]`."""
        if self._signal_of[wire] >= 0:
            signal = self._signals[int(self._signal_of[wire])]
            index = np.unravel_index(self._place_of[wire], signal.shape or (1,))
            return signal.name + subscript(tuple(map(int, index)))
        later, word, count = self._labels[self.node_of[wire]]
        return f"{later}@{word}{count}[{self._place_in_node(wire)}]"

    def description(self, wire: int) -> str:
        """Return the wire in words."""
        if self._signal_of[wire] >= 0:
            return self.name(wire)
        later, word, count = self._labels[self.node_of[wire]]
        return f"element {self._place_in_node(wire)} of {word} {count} on the way to {later}"

    def find(self, name: str) -> int | None:
        """Return the wire that has this name, if any."""
        if not (match := re.fullmatch(r"([\w.]+)(?:@([a-z]+)(\d{1,9}))?\[([\d,]{1,60})\]", name)):
            return None
        wires: Any = ()
        if match[2] and (label := (match[1], match[2], int(match[3]))) in self._labels:
            node = self._netlist.graph.nodes[self._labels.index(label)]
            wires = np.arange(node.first, node.first + node.size)
        elif not match[2] and (signal := self._netlist.signals.get(match[1])):
            wires = signal.wires.ids.reshape(signal.shape or (1,))
        try:
            return int(wires[tuple(map(int, match[4].split(",")))].item())
        except (IndexError, TypeError, ValueError, OverflowError):
            return None

    def op(self, wire: int) -> ops.Op:
        """Return the operation that drives a wire."""
        return self._netlist.graph.nodes[int(self.node_of[wire])].op

    def _place_in_node(self, wire: int) -> int:
        return int(wire - self._netlist.graph.nodes[self.node_of[wire]].first)


def _word_for(op: ops.Op) -> str:
    match op:
        case ops.Input():
            return "present"
        case ops.Const():
            return "literal"
        case ops.Add():
            return "sum"
        case ops.Sub():
            return "difference"
        case ops.Mul():
            return "product"
        case ops.Shift():
            return "shift"
        case ops.Cast():
            return "slice"
        case ops.Compare():
            return "comparison"
        case ops.Select():
            return "select"
        case ops.Lookup():
            return "lookup"
        case ops.Join():
            return "join"
    assert_never(op)


class WireMutant(NamedTuple):
    """One likely mistake on one wire. It has the `id`, `kind`, `description` and `node` that a `Mutant` has."""

    names: WireNames
    wire: int
    fault: Fault
    number: int = 0
    step: int = 0

    @property
    def id(self) -> str:
        """The name that users give it by, such as `rows.out[3,4]:s12`."""
        return f"{self.names.name(self.wire)}:{_SPELLINGS[self.fault][0].format(n=self.number, s=self.step)}"

    @property
    def kind(self) -> str:
        """One of `WIRE_KINDS`."""
        return _KINDS[self.fault]

    @property
    def description(self) -> str:
        """The mistake, in words."""
        dividend = self.number // abs(self.step or 1)
        text = _SPELLINGS[self.fault][1].format(
            n=self.number, s=self.step, to=self.number + self.step, dividend=dividend
        )
        return f"{self.names.description(self.wire)} {text}"

    @property
    def node(self) -> int:
        """The index of the node that drives the wire."""
        return int(self.names.node_of[self.wire])

    @property
    def setting(self) -> str:
        """No override does the same."""
        return ""


def wire_mutant(names: WireNames, id: str) -> WireMutant | None:
    """Return the mutant that an ID stands for, if it stands for one of a single wire."""
    name, _, ending = id.partition(":")
    if (wire := names.find(name)) is None:
        return None
    for fault, (spelling, _) in _SPELLINGS.items():
        pattern = spelling.replace("{n}", r"(?P<n>-?\d{1,30})").replace("{s:+}", r"(?P<s>[+-]\d{1,30})")
        if match := re.fullmatch(pattern, ending):
            numbers = match.groupdict()
            mutant = WireMutant(names, wire, fault, int(numbers.get("n", 0)), int(numbers.get("s", 0)))
            return mutant if _makes_sense(mutant, names.op(wire)) else None
    return None


def _makes_sense(mutant: WireMutant, op: ops.Op) -> bool:
    if mutant.fault in (Fault.NARROW_SIGNED, Fault.NARROW_UNSIGNED):
        return 1 <= mutant.number <= 1000
    if mutant.fault in (Fault.STUCK_AT_0, Fault.STUCK_AT_1):
        return 0 <= mutant.number < 1000
    if mutant.fault is Fault.SHORT_ROUNDING:
        return isinstance(op, ops.Cast) and op.shift > 0
    if mutant.fault is Fault.OTHER_RELATION:
        return isinstance(op, ops.Compare) and op.relation in ("<", "<=")
    if mutant.fault in (Fault.ALWAYS_FIRST_ARM, Fault.ALWAYS_SECOND_ARM):
        return isinstance(op, ops.Select)
    return True


def wire_rewrites(netlist: Netlist, mutant: WireMutant) -> dict[int, Sequence[ops.Op] | Rewrite]:
    """Return the rewrites for `instance` that put a mutant into a copy of the netlist."""
    node = netlist.graph.nodes[mutant.node]
    place = mutant.wire - node.first

    def record(graph: Graph, add_node: Callable[[ops.Op], Array], operands: list[Array]) -> tuple[Array, Array]:
        op = node.op
        if isinstance(op, ops.Cast):
            right = add_node(replace(op, name=None))
        else:
            right = add_node(ops.Select() if isinstance(op, ops.Select) else op)
        one_wire = [ids[place : place + 1] for ids in (right, *operands)]
        faulty = _faulty_value(mutant, one_wire[0], one_wire[1:], lambda op, *ids: graph.add(op, 1, *ids))
        # The twin has no such choice, which is what tells the analyses that its error has no bound.
        is_place = graph.add(ops.Const((np.arange(node.size) == place).astype(np.int64)), node.size)
        ones = graph.add(ops.Const(np.ones(1, np.int64)), 1).repeat(node.size)
        is_faulty = graph.add(ops.Compare("==", mutated=True), node.size, is_place, ones)
        read = graph.add(ops.Select(), node.size, is_faulty, faulty.repeat(node.size), right)
        if not isinstance(op, ops.Cast) or not op.name:
            return read, right
        named = replace(op, shift=0, rule=Rule(op.rule.format, None, "wrap"), keep_round=False, keep_overflow=False)
        return read, graph.add(named, node.size, read)

    # Behind the fault, a select need no longer be the minimum, the maximum or the magnitude that it was.
    rewrites: dict[int, Sequence[ops.Op] | Rewrite] = {
        index: [ops.Select()] for index, later in enumerate(netlist.graph.nodes) if isinstance(later.op, ops.Select)
    }
    return rewrites | {mutant.node: record}


def _faulty_value(mutant: WireMutant, right: Array, operands: list[Array], apply: Callable[..., Array]) -> Array:
    """Return what the wire has in place of its `right` value. `apply(op, *operands)` records a primitive."""

    def constant(value: int) -> Array:
        return apply(ops.Const(compact(np.array([value], object))))

    def bits(low: int, width: int, signed: bool) -> Array:
        return apply(ops.Cast.plain(low, Rule(Format(signed, width), "floor", "wrap")), right)

    op, number = mutant.names.op(mutant.wire), mutant.number
    match mutant.fault:
        case Fault.NARROW_SIGNED | Fault.NARROW_UNSIGNED:
            return bits(0, number, mutant.fault is Fault.NARROW_SIGNED)
        case Fault.STUCK_AT_0 | Fault.STUCK_AT_1:
            cleared = apply(ops.Sub(), right, apply(ops.Shift(number), bits(number, 1, False)))
            return cleared if mutant.fault is Fault.STUCK_AT_0 else apply(ops.Add(), cleared, constant(1 << number))
        case Fault.SHORT_ROUNDING:
            assert isinstance(op, ops.Cast)
            return apply(ops.Cast.plain(op.shift, op.rule), apply(ops.Sub(), operands[0], constant(1)))
        case Fault.SHORT_OFFSET | Fault.NO_CARRY:
            return apply(ops.Sub(), right, constant(1))
        case Fault.OTHER_RELATION:
            assert isinstance(op, ops.Compare)
            return apply(ops.Compare("<=" if op.relation == "<" else "<", mutated=True), *operands)
        case Fault.LITERAL:
            return apply(ops.Add(), right, constant(mutant.step))
        case Fault.ALWAYS_FIRST_ARM:
            return operands[1]
        case Fault.ALWAYS_SECOND_ARM:
            return operands[2]
        case Fault.VALUE | Fault.BOUNDARY:
            is_there = apply(ops.Compare("=="), right, constant(number))
            return apply(ops.Select(), is_there, constant(number + mutant.step), right)
    assert_never(mutant.fault)
