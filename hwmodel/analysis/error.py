"""A proved bound on the distance from the twin, where the datapath is linear, and what each loss adds to it."""

from dataclasses import dataclass

import numpy as np

from hwmodel.analysis.affine import Forms, gathered
from hwmodel.analysis.gains import Gains
from hwmodel.analysis.proof import Proof
from hwmodel.fixed import Array
from hwmodel.fixed.overflow import limits, wraps
from hwmodel.fixed.raw import subscript
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Node
from hwmodel.netlist.record import Netlist

_TWIN_NOISE = 2.0**-44  # Of a signal's range: the twin's own floating point.
_MOST_ELEMENTS_APART = 16


@dataclass(frozen=True)
class ErrorBounds:
    """`worst` bounds each wire's error in raw units. It is infinite where a choice or an overflow may differ."""

    netlist: Netlist
    proof: Proof
    worst: Array

    def of(self, name: str) -> Array:
        """The bound for each wire of a signal, as a real value, with any scale taken out."""
        return np.asarray(self.worst[self.netlist.signals[name].wires.ids] * self._units(name))

    def shares(self, name: str) -> dict[str, float]:
        """The most that each cast and constant alone can add, at the signal's worst wire; the largest first."""
        graph, place = self.netlist.graph, int(self.of(name).argmax())
        gains = Gains(graph)
        gain = gains.of(self.netlist.signals[name].wires.ids[place], self._units(name)[place])
        found = {}
        for node, facts in zip(graph.nodes, self.proof.facts, strict=True):
            own = gain[node.first : node.first + node.size]
            if isinstance(op := node.op, ops.Cast) and op.name and facts.noise and self.worst[node.first]:
                found[op.name] = _extreme(own, *facts.noise)
            elif isinstance(op, ops.Const) and op.name and op.real is not None:
                shape, apart = self.netlist.signals[op.name].shape, 1 < node.size <= _MOST_ELEMENTS_APART
                for element in range(node.size if apart else 1):
                    slips = (op.raw - op.real).astype(float) * ((np.arange(node.size) == element) | (not apart))
                    label = subscript(tuple(map(int, np.unravel_index(element, shape)))) * apart
                    found[op.name + label] = self._constant_share(gains, gain, node, slips)
        return {key: found[key] for key in sorted(found, key=lambda key: -found[key]) if found[key]}

    def _constant_share(self, gains: Gains, gain: Array, constant: Node, slips: Array) -> float:
        graph, seeds = self.netlist.graph, np.zeros(len(gain))
        for node in graph.nodes:
            for own, other in (node.operands, node.operands[::-1]) if isinstance(node.op, ops.Mul) else ():
                mine = (own.ids >= constant.first) & (own.ids < constant.first + constant.size)
                weights = gain[node.first : node.first + node.size][mine] * slips[own.ids[mine] - constant.first]
                np.add.at(seeds, other.ids[mine], weights)
        if not seeds.any():  # It is added, not multiplied.
            return abs(float(gain[constant.first : constant.first + constant.size] @ slips))
        back = gains.of(np.arange(len(seeds)), seeds)
        inputs = [node for node in graph.nodes if isinstance(node.op, ops.Input)]
        ends = [np.concatenate([node.bounds[end] for node in inputs]).astype(float) for end in (0, 1)]
        return _extreme(np.concatenate([back[wires] for wires in gains.inputs.values()]), *ends)

    def _units(self, name: str) -> Array:
        signal = self.netlist.signals[name]
        return np.asarray(
            2.0**-signal.format.frac / np.resize(self.netlist.scales.get(name, 1.0), len(signal.wires.ids))
        )


def _extreme(gains: Array, low: Array, high: Array) -> float:
    return float(abs(gains @ (low + high)) + np.abs(gains) @ (high - low)) / 2


def bound_errors(netlist: Netlist) -> ErrorBounds:
    """Carry a form for each wire's error beside the form for its value."""
    proof, errors, worst = Proof(netlist.graph), dict[int, Forms](), np.zeros(netlist.graph.size)
    with np.errstate(invalid="ignore"):
        for index, values, done in proof.steps():
            node = netlist.graph.nodes[index]
            errors[index] = _error(proof, index, values, [gathered(wires, errors) for wires in node.operands])
            size, reach = np.nan_to_num(errors[index].magnitude, nan=np.inf, posinf=np.inf), proof.facts[index].bounds
            noise = _TWIN_NOISE * np.maximum(-reach.low, reach.high).astype(float)
            worst[node.first : node.first + node.size] = size + noise * (size > 0)
            for source in done:
                del errors[source]
    return ErrorBounds(netlist, proof, worst)


def _error(proof: Proof, index: int, v: list[Forms], e: list[Forms]) -> Forms:
    node = proof.graph.nodes[index]
    none = proof.symbols.between(np.zeros(node.size), np.zeros(node.size))
    match op := node.op:
        case ops.Input():
            return none
        case ops.Const():
            slip = np.zeros(node.size) if op.real is None else (op.raw - op.real).astype(float)
            return proof.symbols.between(slip, slip).widened(0 if op.real is None else np.abs(op.real) * 2.0**-52)
        case ops.Add() | ops.Sub():
            return e[0] + e[1] * (1 if isinstance(op, ops.Add) else -1)
        case ops.Shift():
            return e[0] * 2.0**op.bits
        case ops.Mul():
            a, b = (0, 1) if v[1].radius.sum() <= v[0].radius.sum() else (1, 0)
            twin = v[b] + e[b] * -1  # The error of a·b is that of a times the twin's b, plus a times that of b.
            rest = _times(e[a].magnitude, twin.radius + twin.slack) + _times(v[a].magnitude, e[b].radius + e[b].slack)
            return (e[a] * twin.centre + v[a] * e[b].centre).widened(rest)
        case ops.Cast():
            return _cast(proof, index, op, e[0], none)
        case ops.Select(idiom="min" | "max" | "abs"):
            return none.widened(np.maximum(e[1].magnitude, e[2].magnitude))
        case ops.Select():
            return none.widened(np.where(e[0].magnitude == 0, np.maximum(e[1].magnitude, e[2].magnitude), np.inf))
        case ops.Lookup():
            return none.widened(np.inf if op.function or e[0].magnitude.any() else e[1].magnitude.max())
    return none.widened(np.where(e[0].magnitude + e[1].magnitude == 0, 0, np.inf))


def _times(a: Array, b: Array) -> Array:
    return np.where((a == 0) | (b == 0), 0, a * b)


def _cast(proof: Proof, index: int, op: ops.Cast, given: Forms, none: Forms) -> Forms:
    facts, rule, declared = proof.facts[index], op.rule, op.declared
    error, regrid = given * 2.0**-op.shift, rule.format.frac - declared.format.frac
    if facts.noise and op.shift > 0:
        error += proof.symbols.between(*facts.noise)
    if op.keep_round and declared.round:
        alike = (given.magnitude == 0) & ((regrid, rule.round) == (0, declared.round))
        step = np.full(len(alike), 2.0**regrid / (1 + declared.round.startswith("half")))
        error = none.where(alike, error + proof.symbols.between(-step, step))
    low, high = limits(rule.format, rule.overflow)
    spills = np.asarray((facts.wanted.low < low) | (facts.wanted.high > high))
    if not op.keep_overflow or declared.overflow == "error":
        return error.widened(np.where(spills & (rule.overflow != "error"), np.inf, 0))
    if wraps(declared.overflow) or wraps(rule.overflow):
        return error.widened(np.where((error.magnitude == 0) & (rule == declared), 0, np.inf))
    # Two clamps part two values by no more than they were apart, or than the clamps' own limits are.
    ends = zip((low, high), limits(declared.format, declared.overflow), strict=True)
    return none.widened(np.maximum(error.magnitude, max(abs(own - theirs * 2.0**regrid) for own, theirs in ends)))
