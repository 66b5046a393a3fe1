"""Short proofs that a mutant changes no output, from the netlist's structure and its proved ranges."""

from typing import assert_never

import numpy as np

from hwmodel.analysis.mutation.mutants import Mutant
from hwmodel.analysis.ranges.range_proof import Proof
from hwmodel.fixed import Array, Rule
from hwmodel.fixed.overflow import wraps
from hwmodel.fixed.rounding import biases, drop_bits
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Wires
from hwmodel.netlist.record import Netlist

_SAME = 1 << 20  # More agreeing low bits than any wire has.


def argue(netlist: Netlist, proof: Proof, mutant: Mutant) -> str:
    """Why the mutant is equivalent; empty if none of these arguments shows it."""
    node, facts, first = netlist.graph.nodes[mutant.node], proof.facts[mutant.node], mutant.ops[0]
    if mutant.kind == "wrap" and not facts.spills.any():
        return "range: it never saturates"
    if mutant.kind == "sign extension" and facts.bounds.low.min() >= 0:
        return "range: it is never negative"
    if mutant.kind == "comparison" and _only_picks_extremes(netlist, mutant.node):
        return "structure: it chooses between values that are then equal"
    if isinstance(op := node.op, ops.Cast) and isinstance(first, ops.Cast):
        (low, high), zeros = proof.bounds(node.operands[0]), int(proof.zeros(node.operands[0]).min())
        if mutant.kind == "rounding" and _round_alike(op, first, bool(low.min() < 0), bool(high.max() >= 0), zeros):
            return "range: the two modes agree on every sign and remainder that can occur"
        if mutant.kind == "fraction bit" and zeros > op.shift and first.rule.round != "jam" and not facts.spills.any():
            return "range: that bit is always 0"
    if _absorbed(netlist, mutant):
        return "modular: only top bits differ, and later wraps drop them"
    return ""


def _round_alike(op: ops.Cast, other: ops.Cast, negative: bool, positive: bool, zeros: int) -> bool:
    """A mode looks only at the sign, the parity, and where the remainder stands against 0 and a half."""
    one, grain = 1 << op.shift, 1 << min(zeros, op.shift)
    rests = [rest for rest in (0, grain, one // 2, one - grain) if rest % grain == 0 and rest < one]
    values = np.array(
        [whole * one + rest for whole in [-2, -1] * negative + [0, 1] * positive for rest in rests], object
    )
    return bool(
        (drop_bits(values, op.shift, str(op.rule.round)) == drop_bits(values, op.shift, str(other.rule.round))).all()
    )


def _only_picks_extremes(netlist: Netlist, index: int) -> bool:
    readers = [node.op for node in netlist.graph.nodes if any(index in wires.nodes for wires in node.operands)]
    shown = any(index in netlist.signals[name].wires.nodes for name in netlist.outputs)
    return not shown and all(isinstance(op, ops.Select) and op.idiom for op in readers)


def _intact_bits(op: ops.Op, mutant: Mutant) -> int:
    """How many low bits of its own node the mutant is sure to leave alone."""
    narrow = mutant.ops[-1] if mutant.kind == "sign extension" else mutant.ops[0]
    if mutant.kind not in ("sign extension", "integer bit") or not isinstance(narrow, ops.Cast):
        return 0
    if mutant.kind == "integer bit" and not (isinstance(op, ops.Cast) and wraps(op.rule.overflow)):
        return 0
    return _low_bits_kept(narrow.rule)


def _low_bits_kept(rule: Rule) -> int:
    """How many low bits the overflow mode always passes on."""
    if not wraps(rule.overflow):
        return 0
    if rule.overflow == "keep_sign" and rule.format.signed:
        return rule.format.width - 1
    return rule.format.width


def _absorbed(netlist: Netlist, mutant: Mutant) -> bool:
    """Follow, for each wire, how many low bits are sure to agree."""
    nodes, own = netlist.graph.nodes, netlist.graph.nodes[mutant.node]
    if not (intact := _intact_bits(own.op, mutant)):
        return False
    agreeing = np.full(netlist.graph.size, _SAME)
    agreeing[own.first : own.first + own.size] = intact

    def of(wires: Wires) -> Array:
        return np.asarray(agreeing[wires.ids])

    for node in nodes[mutant.node + 1 :]:
        if node.operands and min(of(wires).min() for wires in node.operands) < _SAME:
            agreeing[node.first : node.first + node.size] = _agreeing(node.op, [of(wires) for wires in node.operands])
    return all(
        of(signal.wires).min() >= signal.format.width for signal in map(netlist.signals.__getitem__, netlist.outputs)
    )


def _agreeing(op: ops.Op, x: list[Array]) -> Array:
    """How many low bits of each result agree, given that for the operands."""
    match op:
        case ops.Add() | ops.Sub() | ops.Mul() | ops.Join():
            return np.asarray(np.minimum(*x))
        case ops.Shift():
            return np.asarray(np.minimum(x[0] + op.bits, _SAME))
        case ops.Cast() if op.rule.overflow == "wrap":
            test = biases(op.shift)[str(op.rule.round)].test if op.shift > 0 else None
            kept = np.zeros_like(x[0]) if test == "sign" else np.maximum(x[0] - op.shift, 0)
            return np.where((x[0] == _SAME) | (kept >= op.rule.format.width), _SAME, kept)
        case ops.Cast() | ops.Compare():
            return np.where(np.minimum.reduce(x) == _SAME, _SAME, 0)
        case ops.Select():
            return np.where(x[0] == _SAME, np.minimum(x[1], x[2]), 0)
        case ops.Lookup():
            return np.where(x[0] == _SAME, x[1].min(), 0)
        case ops.Input() | ops.Const():
            return np.asarray(_SAME)
    assert_never(op)
