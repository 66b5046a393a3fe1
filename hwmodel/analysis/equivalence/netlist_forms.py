"""The normal form of each wire of a netlist."""

from collections.abc import Mapping
from typing import assert_never

import numpy as np

from hwmodel.analysis.equivalence.normal_forms import Atoms, Form
from hwmodel.analysis.ranges.range_proof import Proof, is_narrow_enough
from hwmodel.analysis.ranges.solver import Wiring
from hwmodel.fixed import Rule
from hwmodel.fixed.overflow import limits, wraps
from hwmodel.fixed.rounding import biases
from hwmodel.netlist import ops
from hwmodel.netlist.record import Netlist


class WireFacts:
    """A view's netlist a wire at a time, with the proved ranges. `places` has each input wire's place in a vector."""

    def __init__(self, netlist: Netlist, places: Mapping[int, int]) -> None:
        graph = netlist.graph
        self.netlist = netlist
        self.places = places
        self.wiring = Wiring(graph)
        self.ops = [node.op for node in graph.nodes for _ in range(node.size)]
        self.sources: list[list[int]] = []
        for node in graph.nodes:
            operands = node.operands[:1] if isinstance(node.op, ops.Lookup) else node.operands
            self.sources += np.array([wires.ids for wires in operands], np.int64).T.reshape(node.size, -1).tolist()
        every_wire = graph.wires(np.arange(graph.size))
        self.fits = [False] * graph.size
        bounds = graph.bounds(every_wire)
        if is_narrow_enough(graph):
            proof = Proof.of(graph)
            bounds = proof.bounds(every_wire)
            self.fits = [not spills for facts in proof.facts for spills in facts.spills.tolist()]
        self.low, self.high = (end.tolist() for end in bounds)

    def cone(self, wires: list[int]) -> list[int]:
        """Return the wires that these depend on, with themselves, in order."""
        seen, waiting = set(wires), list(wires)
        while waiting:
            new = set(self.sources[waiting.pop()]) - seen
            seen |= new
            waiting += new
        return sorted(seen)


def wire_form(atoms: Atoms, facts: WireFacts, wire: int, forms: Mapping[int, Form]) -> Form:
    """Return a wire's form, given those of the wires that it reads."""
    if facts.low[wire] == facts.high[wire]:
        return Form(facts.low[wire])
    form = _result(atoms, facts, wire, [forms[source] for source in facts.sources[wire]])
    atoms.note_range(form, facts.low[wire], facts.high[wire])
    return form


def _result(atoms: Atoms, facts: WireFacts, wire: int, x: list[Form]) -> Form:
    match op := facts.ops[wire]:
        case ops.Input() | ops.Const():
            return atoms.input(facts.places[wire], facts.low[wire], facts.high[wire])
        case ops.Add():
            return x[0].plus(x[1])
        case ops.Sub():
            return x[0].plus(x[1], -1)
        case ops.Mul():
            return atoms.product(x[0], x[1])
        case ops.Shift():
            return x[0].times(1 << op.bits)
        case ops.Join():
            return x[1].plus(x[0], 1 << op.bits)
        case ops.Cast():
            return _cast(atoms, op, x[0], facts.fits[wire])
        case ops.Compare():
            gap = x[0].plus(x[1], -1)
            if op.relation in ("<", "<="):
                return atoms.negative(gap if op.relation == "<" else gap.offset(-1))
            return atoms.is_zero(gap) if op.relation == "==" else Form(1).plus(atoms.is_zero(gap), -1)
        case ops.Select():
            condition = facts.sources[wire][0]
            if facts.low[condition] < 0 or facts.high[condition] > 1:  # As behind a mutant.
                return atoms.choice(atoms.is_zero(x[0]), x[2], x[1])
            return atoms.choice(*x)
        case ops.Lookup():
            return atoms.table(tuple(facts.wiring.table(wire).tolist()), x[0])
    assert_never(op)


def _cast(atoms: Atoms, op: ops.Cast, form: Form, fits: bool) -> Form:
    if op.shift <= 0:
        form = form.times(1 << -op.shift)
    else:
        otherwise, then, test = biases(op.shift)[str(op.rule.round)]
        if test == "sign":
            form = form.plus(atoms.negative(form), then - otherwise)
        elif test == "parity":
            form = form.plus(atoms.wrap(atoms.floor(form, op.shift), 1, False), then - otherwise)
        form = form.offset(otherwise)
        if op.rule.overflow == "wrap" and not fits and op.rule.format.max == 1 and op.rule.format.min == 0:
            # A bit is what a rounding adds to the floor above it. So `x[h:k] + x[k-1]` gets the form of that rounding.
            rounded = atoms.floor(form.offset(1 << op.shift), op.shift + 1)
            return rounded.plus(atoms.floor(form, op.shift + 1), -1)
        if op.rule.overflow == "wrap" and not fits:  # Wrapping first drops what earlier wraps left in the top bits.
            form = atoms.wrap(form, op.shift + op.rule.format.width, op.rule.format.signed)
            return atoms.floor(form, op.shift)
        form = atoms.floor(form, op.shift)
    return form if fits else _fitted(atoms, form, op.rule)


def _fitted(atoms: Atoms, form: Form, rule: Rule) -> Form:
    format = rule.format
    low, high = limits(format, rule.overflow)
    if not wraps(rule.overflow):
        lowered = atoms.choice(atoms.negative(Form(high).plus(form, -1)), Form(high), form)
        return atoms.choice(atoms.negative(form.offset(-low)), Form(low), lowered)
    if rule.overflow == "keep_sign" and format.signed:
        rest = atoms.wrap(form, format.width - 1, False) if format.width > 1 else Form(0)
        return rest.plus(atoms.negative(form), low)
    return atoms.wrap(form, format.width, format.signed)
