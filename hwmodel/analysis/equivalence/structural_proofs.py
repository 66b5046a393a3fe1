"""Short proofs that a mutant changes no output, from the netlist's structure and its proved ranges."""

from typing import assert_never

import numpy as np

from hwmodel.analysis.mutation.mutants import Mutant
from hwmodel.analysis.ranges.range_proof import Proof
from hwmodel.fixed import Array, Rule
from hwmodel.fixed.overflow import wraps
from hwmodel.fixed.rounding import biases, drop_bits
from hwmodel.netlist import ops
from hwmodel.netlist.ranges import Bounds
from hwmodel.netlist.record import Netlist

_SAME = 1 << 20  # More agreeing low bits than any wire has.


def prove_by_structure(netlist: Netlist, proof: Proof, mutant: Mutant) -> str:
    """Return why the mutant is equivalent, or an empty string if none of these proofs shows it."""
    node = netlist.graph.nodes[mutant.node]
    facts = proof.facts[mutant.node]
    if mutant.kind == "wrap" and not facts.spills.any():
        return "range: it never saturates"
    if mutant.kind == "sign extension" and facts.bounds.low.min() >= 0:
        return "range: it is never negative"
    if mutant.kind == "comparison" and only_picks_extremes(netlist, mutant.node):
        return "structure: it chooses between values that are then equal"
    op, mutated = node.op, mutant.ops[0]
    if isinstance(op, ops.Cast) and isinstance(mutated, ops.Cast):
        zeros = int(proof.zeros(node.operands[0]).min())
        if mutant.kind == "rounding" and _round_alike(op, mutated, proof.bounds(node.operands[0]), zeros):
            return "range: the two modes agree on every sign and remainder that can occur"
        if (
            mutant.kind == "fraction bit"
            and zeros > op.shift
            and mutated.rule.round != "jam"
            and not facts.spills.any()
        ):
            return "range: that bit is always 0"
    if _outputs_keep_only_intact_bits(netlist, mutant):
        return "modular: only top bits differ, and later wraps drop them"
    return ""


def _round_alike(op: ops.Cast, other: ops.Cast, operand: Bounds, zeros: int) -> bool:
    """Return whether two casts round alike every operand that lies within its bounds and ends in `zeros` zero bits.

    A mode looks only at the sign, the parity, and how the remainder compares with 0 and a half. So it is enough to
    try one value for each such case.
    """
    one = 1 << op.shift
    grain = 1 << min(zeros, op.shift)
    remainders = [rest for rest in (0, grain, one // 2, one - grain) if rest % grain == 0 and rest < one]
    whole_parts = []
    if operand.low.min() < 0:
        whole_parts += [-2, -1]
    if operand.high.max() >= 0:
        whole_parts += [0, 1]
    values = np.array([whole * one + rest for whole in whole_parts for rest in remainders], object)
    rounded = drop_bits(values, op.shift, str(op.rule.round))
    return bool((rounded == drop_bits(values, op.shift, str(other.rule.round))).all())


def only_picks_extremes(netlist: Netlist, index: int) -> bool:
    """Return whether the comparison at node `index` only steers minima, maxima and absolute values."""
    readers = [node.op for node in netlist.graph.nodes if any(index in wires.nodes for wires in node.operands)]
    is_output = any(index in netlist.signals[name].wires.nodes for name in netlist.outputs)
    return not is_output and all(isinstance(op, ops.Select) and op.idiom for op in readers)


def _intact_bits(op: ops.Op, mutant: Mutant) -> int:
    """Return how many low bits of its own node the mutant is sure to leave alone."""
    narrow = mutant.ops[-1] if mutant.kind == "sign extension" else mutant.ops[0]
    if mutant.kind not in ("sign extension", "integer bit") or not isinstance(narrow, ops.Cast):
        return 0
    if mutant.kind == "integer bit" and not (isinstance(op, ops.Cast) and wraps(op.rule.overflow)):
        return 0
    return _low_bits_kept(narrow.rule)


def _low_bits_kept(rule: Rule) -> int:
    """Return how many low bits the overflow mode always passes on."""
    if not wraps(rule.overflow):
        return 0
    if rule.overflow == "keep_sign" and rule.format.signed:
        return rule.format.width - 1
    return rule.format.width


def _outputs_keep_only_intact_bits(netlist: Netlist, mutant: Mutant) -> bool:
    """Track how many low bits of each wire are sure to agree, and return whether those cover every output."""
    nodes = netlist.graph.nodes
    mutated_node = nodes[mutant.node]
    intact = _intact_bits(mutated_node.op, mutant)
    if not intact:
        return False
    agreeing = np.full(netlist.graph.size, _SAME)
    agreeing[mutated_node.first : mutated_node.first + mutated_node.size] = intact
    for node in nodes[mutant.node + 1 :]:
        operands = [agreeing[wires.ids] for wires in node.operands]
        if any(bits.min() < _SAME for bits in operands):
            agreeing[node.first : node.first + node.size] = _agreeing(node.op, operands)
    outputs = [netlist.signals[name] for name in netlist.outputs]
    return all(agreeing[signal.wires.ids].min() >= signal.format.width for signal in outputs)


def _agreeing(op: ops.Op, x: list[Array]) -> Array:
    """Return how many low bits of each result agree, given that for the operands."""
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
