"""A proved bound on the distance from the twin, where the datapath is linear, and what each loss adds to it."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from fractions import Fraction
from typing import assert_never

import numpy as np

from hwmodel.analysis.ranges.affine import Forms, gathered
from hwmodel.analysis.ranges.gains import Gains
from hwmodel.analysis.ranges.range_proof import MOST_BITS, Proof
from hwmodel.analysis.ranges.widths import Analysis, holds
from hwmodel.analysis.views import view
from hwmodel.engines.ideal import FLOAT_LIMIT
from hwmodel.fixed import Array
from hwmodel.fixed.overflow import limits, wraps
from hwmodel.fixed.raw import subscript
from hwmodel.model import NetlistModel
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph, Node
from hwmodel.netlist.ranges import Bounds
from hwmodel.netlist.record import Netlist

_TWIN_ROUNDOFF = 2.0**-52
_SNAP_IN_ROUNDOFFS = 8
_MOST_ELEMENTS_APART = 16


@dataclass(frozen=True)
class ErrorBounds:
    """`worst` bounds each wire's error in raw units. It is infinite where a choice or an overflow may differ."""

    netlist: Netlist
    proof: Proof
    worst: Array
    safe_casts: Collection[str]

    def of(self, name: str) -> Array:
        """The bound for each wire of a signal, as a real value, with any scale taken out."""
        worst = self.worst[self.netlist.signals[name].wires.ids]
        with np.errstate(invalid="ignore", over="ignore"):
            # A bound too small for float64 is still not 0.
            return np.where(
                worst == 0, 0, np.fmax(worst * self._units(name), np.where(worst < np.inf, 2.0**-1022, worst))
            )

    def shares(self, name: str) -> dict[str, float]:
        """The most that each cast and constant alone can add, at the signal's worst wire; the largest first."""
        graph, place = self.netlist.graph, int(self.of(name).argmax())
        cone = graph.cone([self.netlist.signals[name].wires])
        if all(_is_linear(graph, graph.nodes[index]) for index in cone):
            found = self._linear_shares(name, place)
        else:
            found = self._isolated_shares(name, place, cone)
        return {key: found[key] for key in sorted(found, key=lambda key: -found[key]) if found[key]}

    def _isolated_shares(self, name: str, place: int, cone: list[int]) -> dict[str, float]:
        """The bound again for each loss, with all the others left out."""
        found = {}
        for index in cone:
            op = self.netlist.graph.nodes[index].op
            rounds = isinstance(op, ops.Cast) and op.shift > 0
            is_inexact = isinstance(op, ops.Const) and op.real is not None
            if isinstance(op, ops.Cast | ops.Const) and op.name and (rounds or is_inexact):
                found[op.name] = float(bound_errors(self.netlist, index, self.safe_casts).of(name)[place])
        return {key: share for key, share in found.items() if math.isfinite(share)}

    def _linear_shares(self, name: str, place: int) -> dict[str, float]:
        graph = self.netlist.graph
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
        return found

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
        scales = np.resize(self.netlist.scales.get(name, 1.0), len(signal.wires.ids))
        return np.asarray(np.ldexp(1 / scales, -signal.format.frac))


def _extreme(gains: Array, low: Array, high: Array) -> float:
    return float(abs(gains @ (low + high)) + np.abs(gains) @ (high - low)) / 2


def _is_linear(graph: Graph, node: Node) -> bool:
    """Whether `Gains` is exact for the node. Of a product, one factor must be a constant as it was declared."""
    if isinstance(node.op, ops.Mul):
        return any(all(isinstance(graph.nodes[i].op, ops.Const) for i in wires.nodes) for wires in node.operands)
    return isinstance(node.op, ops.Input | ops.Const | ops.Add | ops.Sub | ops.Shift | ops.Cast)


def best_bounds(model: NetlistModel) -> ErrorBounds:
    """`bound_errors`, helped by the slower analysis of `widths` where an overflow seems to stand in the way."""
    bounds = bound_errors(model.netlist)
    doubtful = [
        name
        for name, op in model.netlist.casts().items()
        if not op.twin_overflow and op.rule.overflow != "error"
        if bounds.proof.facts[model.netlist.signals[name].wires.nodes[0]].spills.any()
    ]
    if not doubtful:
        return bounds
    seen = view(model)
    safe = {width.name for width in Analysis(seen).refine().widths() if width.is_safe}
    return bound_errors(model.netlist, safe_casts=safe & holds(seen).keys())


def bound_errors(netlist: Netlist, only: int | None = None, safe_casts: Collection[str] = ()) -> ErrorBounds:
    """Carry a form for each wire's error beside the form for its value.

    With `only`, that node's loss is the one that counts: other casts and constants are taken to be exact.
    `safe_casts` are already proved never to overflow.
    """
    proof, errors, worst = Proof(netlist.graph), dict[int, Forms](), np.zeros(netlist.graph.size)
    with np.errstate(invalid="ignore", over="ignore"):
        for index, values, done in proof.steps():
            node = netlist.graph.nodes[index]
            given = [gathered(wires, errors) for wires in node.operands]
            if only in (None, index) or not isinstance(node.op, ops.Cast | ops.Const):
                error = _error(proof, index, values, given, safe_casts)
            elif isinstance(node.op, ops.Cast):
                error = given[0] * 2.0**-node.op.shift
            else:
                error = proof.symbols.between(np.zeros(node.size), np.zeros(node.size))
            errors[index] = error.widened(_twin_noise(proof.facts[index].bounds, error))
            size = np.nan_to_num(errors[index].magnitude, nan=np.inf, posinf=np.inf)
            worst[node.first : node.first + node.size] = size
            for source in done:
                del errors[source]
    return ErrorBounds(netlist, proof, worst, safe_casts)


def _twin_noise(bounds: Bounds, error: Forms) -> Array:
    """What the twin's own floating point may lose in one step. Where it equals the integers, it loses nothing."""
    size = error.magnitude
    reach = np.maximum(-bounds.low, bounds.high).astype(float) + size
    return np.where(size == 0, 0, _TWIN_ROUNDOFF * np.minimum(reach, FLOAT_LIMIT))


def _error(proof: Proof, index: int, v: list[Forms], e: list[Forms], safe_casts: Collection[str] = ()) -> Forms:
    """The error of a node, from its operands' values `v` and errors `e`."""
    node = proof.graph.nodes[index]
    none = proof.symbols.between(np.zeros(node.size), np.zeros(node.size))
    match op := node.op:
        case ops.Input():
            return none
        case ops.Const():
            slip = np.zeros(node.size) if op.real is None else (op.raw - op.real).astype(float)
            return proof.symbols.between(slip, slip)
        case ops.Add():
            return e[0] + e[1]
        case ops.Sub():
            return e[0] + e[1] * -1
        case ops.Shift():
            return e[0] * 2.0**op.bits
        case ops.Mul():
            a, b = (0, 1) if v[1].radius.sum() <= v[0].radius.sum() else (1, 0)
            twin = v[b] + e[b] * -1  # The error of a·b is that of a times the twin's b, plus a times that of b.
            rest = _times(e[a].magnitude, twin.radius + twin.slack) + _times(v[a].magnitude, e[b].radius + e[b].slack)
            return (e[a] * twin.centre + v[a] * e[b].centre).widened(rest)
        case ops.Cast():
            error = _rounding_error(proof, index, op, e[0], none)
            if op.name in safe_casts and not op.twin_overflow:
                return error
            return _fitting_error(proof, index, op, error, none)
        case ops.Select() if op.idiom:
            return none.widened(np.maximum(e[1].magnitude, e[2].magnitude))
        case ops.Select():
            return none.widened(np.where(e[0].magnitude == 0, np.maximum(e[1].magnitude, e[2].magnitude), np.inf))
        case ops.Lookup():
            return none.widened(np.inf if op.function or e[0].magnitude.any() else e[1].magnitude.max())
        case ops.Compare() if op.mutated:
            return none.widened(np.inf)
        case ops.Compare() | ops.Join():
            return none.widened(np.where(e[0].magnitude + e[1].magnitude == 0, 0, np.inf))
    assert_never(op)


def _times(a: Array, b: Array) -> Array:
    return np.where((a == 0) | (b == 0), 0, a * b)


def _rounding_error(proof: Proof, index: int, op: ops.Cast, given: Forms, none: Forms) -> Forms:
    """A cast's error before its overflow mode acts."""
    facts = proof.facts[index]
    error = given * 2.0**-op.shift
    if facts.noise and op.shift > 0:
        error = proof.symbols.add_noise(error, *facts.noise)
    if not op.twin_round:
        return error
    if op.shift > 0:
        rounds_alike = op.rule.round == op.twin_round
    else:  # There is nothing to round, and only `jam` would change a whole number.
        rounds_alike = op.twin_round != "jam"
    alike = (given.magnitude == 0) & (rounds_alike and op.regrid == 0)
    step = np.ldexp(np.full(len(alike), 0.5 if op.twin_round.startswith("half") else 1.0), op.regrid)
    # The twin takes a value that is very near a boundary to lie on it.
    step += _SNAP_IN_ROUNDOFFS * _twin_noise(facts.wanted, error)
    return none.where(alike, proof.symbols.add_noise(error, -step, step))


def _fitting_error(proof: Proof, index: int, op: ops.Cast, error: Forms, none: Forms) -> Forms:
    """A cast's error, given that before its overflow mode acts."""
    wanted, rule, declared = proof.facts[index].wanted, op.rule, op.declared
    own_limits = limits(rule.format, rule.overflow)
    if not op.twin_overflow:
        spills = np.asarray((wanted.low < own_limits[0]) | (wanted.high > own_limits[1]))
        return error.widened(np.where(spills & (rule.overflow != "error"), np.inf, 0))
    if wraps(declared.overflow) or wraps(rule.overflow):
        fits_alike = (rule.format, rule.overflow) == (declared.format, declared.overflow)
        return error.widened(np.where((error.magnitude == 0) & fits_alike, 0, np.inf))
    # Two clamps part two values by no more than they were apart, or than the clamps' own limits are.
    ends = zip(own_limits, limits(declared.format, declared.overflow), strict=True)
    gap = max(abs(own - theirs * Fraction(2) ** op.regrid) for own, theirs in ends)
    return none.widened(np.maximum(error.magnitude, float(gap) if gap < 1 << MOST_BITS else np.inf))
