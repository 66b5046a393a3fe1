"""A proved bound on the distance from the twin, where the datapath is linear, and what each loss adds to it."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import assert_never

import numpy as np

from hwmodel.analysis.error.continuous_choices import continuous_choices
from hwmodel.analysis.ranges.affine import Forms, gathered
from hwmodel.analysis.ranges.gains import Gains
from hwmodel.analysis.ranges.range_proof import MOST_BITS, Proof
from hwmodel.engines.float_limits import EXACT_LIMIT, float_limits
from hwmodel.fixed import Array
from hwmodel.fixed.overflow import limits, wraps
from hwmodel.fixed.raw import subscript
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
        """Return the bound for each wire of a signal, as a real value, with any scale taken out."""
        worst = self.worst[self.netlist.signals[name].wires.ids]
        with np.errstate(invalid="ignore", over="ignore"):
            least = np.where(worst < np.inf, 2.0**-1022, worst)  # A bound too small for float64 is still not 0.
            return np.where(worst == 0, 0, np.fmax(worst * self._units(name), least))

    def shares(self, name: str) -> dict[str, float]:
        """Return the most that each cast and constant alone can add, at the signal's worst wire; the largest first."""
        graph = self.netlist.graph
        place = int(self.of(name).argmax())
        cone = graph.cone([self.netlist.signals[name].wires])
        if all(_is_linear(graph, graph.nodes[index]) for index in cone):
            found = self._linear_shares(name, place)
        else:
            found = self._isolated_shares(name, place, cone)
        return {key: found[key] for key in sorted(found, key=lambda key: -found[key]) if found[key]}

    def _isolated_shares(self, name: str, place: int, cone: list[int]) -> dict[str, float]:
        """Return the bound again for each loss, with all the others left out."""
        found = {}
        for index in cone:
            op = self.netlist.graph.nodes[index].op
            rounds = isinstance(op, ops.Cast) and op.shift > 0
            is_inexact = isinstance(op, ops.Const) and op.real is not None
            if isinstance(op, ops.Cast | ops.Const) and op.name and (rounds or is_inexact):
                found[op.name] = float(self._with_one_loss(index).of(name)[place])
        return {key: share for key, share in found.items() if math.isfinite(share)}

    def _with_one_loss(self, index: int) -> "ErrorBounds":
        return bound_errors(self.netlist, index, self.safe_casts)

    def _linear_shares(self, name: str, place: int) -> dict[str, float]:
        """Return each loss times its gain to element `place` of the signal."""
        graph = self.netlist.graph
        gains = Gains(graph)
        gain = gains.of(self.netlist.signals[name].wires.ids[place], self._units(name)[place])
        found = {}
        for node, facts in zip(graph.nodes, self.proof.facts, strict=True):
            op = node.op
            if isinstance(op, ops.Cast) and op.name and facts.noise and self.worst[node.first]:
                found[op.name] = _extreme(gain[node.first : node.first + node.size], *facts.noise)
            elif isinstance(op, ops.Const) and op.name and op.real is not None:
                errors = (op.raw - op.real).astype(float)
                if 1 < node.size <= _MOST_ELEMENTS_APART:
                    for element, index in enumerate(np.ndindex(self.netlist.signals[op.name].shape)):
                        one_error = errors * (np.arange(node.size) == element)
                        found[op.name + subscript(index)] = self._constant_share(gains, gain, node, one_error)
                else:
                    found[op.name] = self._constant_share(gains, gain, node, errors)
        return found

    def _constant_share(self, gains: Gains, gain: Array, constant: Node, errors: Array) -> float:
        """Return the most that these `errors` in a constant add to one wire. `gain` leads from every wire to it."""
        graph = self.netlist.graph
        weights = np.zeros(len(gain))  # Of each wire that the constant multiplies.
        for node in graph.nodes:
            if not isinstance(node.op, ops.Mul):
                continue
            node_gain = gain[node.first : node.first + node.size]
            for factor, other in (node.operands, node.operands[::-1]):
                is_constant = (factor.ids >= constant.first) & (factor.ids < constant.first + constant.size)
                factor_errors = errors[factor.ids[is_constant] - constant.first]
                np.add.at(weights, other.ids[is_constant], node_gain[is_constant] * factor_errors)
        if not weights.any():  # It is added, not multiplied.
            return abs(float(gain[constant.first : constant.first + constant.size] @ errors))
        gain_to_error = gains.of(np.arange(len(weights)), weights)
        inputs = [node for node in graph.nodes if isinstance(node.op, ops.Input)]
        low = np.concatenate([node.bounds.low for node in inputs]).astype(float)
        high = np.concatenate([node.bounds.high for node in inputs]).astype(float)
        return _extreme(np.concatenate([gain_to_error[wires] for wires in gains.inputs.values()]), low, high)

    def _units(self, name: str) -> Array:
        """Return the real value of one raw unit of each element, with any scale taken out."""
        signal = self.netlist.signals[name]
        scales = np.resize(self.netlist.scales.get(name, 1.0), len(signal.wires.ids))
        return np.asarray(np.ldexp(1 / scales, -signal.format.frac))


def _extreme(gains: Array, low: Array, high: Array) -> float:
    """Return the greatest magnitude of `gains @ x`, for any x between `low` and `high`."""
    return float(abs(gains @ (low + high)) + np.abs(gains) @ (high - low)) / 2


def _is_linear(graph: Graph, node: Node) -> bool:
    """Return whether `Gains` is exact for the node. Of a product, one factor must be a constant as it was declared."""
    if isinstance(node.op, ops.Mul):
        return any(all(isinstance(graph.nodes[i].op, ops.Const) for i in wires.nodes) for wires in node.operands)
    return isinstance(node.op, ops.Input | ops.Const | ops.Add | ops.Sub | ops.Shift | ops.Cast)


def bound_errors(netlist: Netlist, only: int | None = None, safe_casts: Collection[str] = ()) -> ErrorBounds:
    """Carry a form for each wire's error beside the form for its value.

    With `only`, that node's loss is the one that counts: other casts and constants are taken to be exact.
    `safe_casts` are already proved never to overflow.
    """
    proof = Proof(netlist.graph)
    worst = np.concatenate([size_of(error) for _, error in error_forms(proof, only, safe_casts)])
    return ErrorBounds(netlist, proof, worst, safe_casts)


def size_of(error: Forms) -> Array:
    """Return a bound on the magnitude of each wire's error, which may be infinite."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.asarray(np.nan_to_num(error.magnitude, nan=np.inf, posinf=np.inf))


def error_forms(
    proof: Proof,
    only: int | None,
    safe_casts: Collection[str] = (),
    register_errors: Mapping[str, Array] | None = None,
) -> Iterator[tuple[int, Forms]]:
    """Carry out a new proof, and yield each node's index and the forms of its error.

    `register_errors` bounds the error of each register's present value. The rest is as for `bound_errors`.
    """
    graph = proof.graph
    errors: dict[int, Forms] = {}
    limits_of_floats = float_limits(graph)
    continuous = continuous_choices(graph)
    for index, values, finished_nodes in proof.steps():
        node = graph.nodes[index]
        with np.errstate(invalid="ignore", over="ignore"):
            operand_errors = [gathered(wires, errors) for wires in node.operands]
            if isinstance(node.op, ops.Input) and node.op.is_state:
                assert register_errors is not None
                radius = register_errors[node.op.name]
                finite = np.where(np.isfinite(radius), radius, 0)
                error = proof.symbols.between(-finite, finite).widened(radius - finite)
            elif only in (None, index) or not isinstance(node.op, ops.Cast | ops.Const):
                error = _error(proof, index, values, operand_errors, safe_casts, continuous.get(index, False))
            elif isinstance(node.op, ops.Cast):
                error = operand_errors[0] * 2.0**-node.op.shift
            else:
                error = proof.symbols.between(np.zeros(node.size), np.zeros(node.size))
            errors[index] = error.widened(_twin_noise(proof.facts[index].bounds, error, limits_of_floats[index]))
        yield index, errors[index]
        for source in finished_nodes:
            del errors[source]


def _twin_noise(bounds: Bounds, error: Forms, float_limit: float) -> Array:
    """Return what the twin's floating point may lose in one step. Where it equals the integers, it loses nothing."""
    size = error.magnitude
    reach = np.maximum(-bounds.low, bounds.high).astype(float) + size
    return np.where(size == 0, 0, _TWIN_ROUNDOFF * np.minimum(reach, float_limit))


def _error(
    proof: Proof,
    index: int,
    values: list[Forms],
    errors: list[Forms],
    safe_casts: Collection[str] = (),
    is_continuous: Array | bool = False,
) -> Forms:
    """Return the error of node `index`, from the values and the errors of its operands.

    `is_continuous` marks the wires of a select whose operands are equal where its condition changes.
    """
    node = proof.graph.nodes[index]
    zero = proof.symbols.between(np.zeros(node.size), np.zeros(node.size))
    match op := node.op:
        case ops.Input():
            return zero
        case ops.Const():
            rounding = np.zeros(node.size) if op.real is None else (op.raw - op.real).astype(float)
            return proof.symbols.between(rounding, rounding)
        case ops.Add():
            return errors[0] + errors[1]
        case ops.Sub():
            return errors[0] + errors[1] * -1
        case ops.Shift():
            return errors[0] * 2.0**op.bits
        case ops.Mul():
            return _product_error(values, errors)
        case ops.Cast():
            error = _rounding_error(proof, index, op, errors[0], zero)
            if op.name in safe_casts and not op.twin_overflow:
                return error
            return _fitting_error(proof, index, op, error, zero)
        case ops.Select() if op.idiom:
            return zero.widened(np.maximum(errors[1].magnitude, errors[2].magnitude))
        case ops.Select():
            larger = np.maximum(errors[1].magnitude, errors[2].magnitude)
            return zero.widened(np.where((errors[0].magnitude == 0) | is_continuous, larger, np.inf))
        case ops.Lookup():
            return zero.widened(np.inf if op.function or errors[0].magnitude.any() else errors[1].magnitude.max())
        case ops.Compare() if op.mutated:
            return zero.widened(np.inf)
        case ops.Compare() | ops.Join():
            return zero.widened(np.where(errors[0].magnitude + errors[1].magnitude == 0, 0, np.inf))
    assert_never(op)


def _product_error(values: list[Forms], errors: list[Forms]) -> Forms:
    """Return the error of a·b: the error of a times the twin's b, plus a times the error of b."""
    a, b = values
    a_error, b_error = errors
    if not b.radius.sum() <= a.radius.sum():  # Let b be the factor that varies less.
        a, b = b, a
        a_error, b_error = b_error, a_error
    twin_b = b + b_error * -1
    linear = a_error * twin_b.centre + a * b_error.centre
    from_a_error = _times(a_error.magnitude, twin_b.radius + twin_b.slack)
    from_b_error = _times(a.magnitude, b_error.radius + b_error.slack)
    return linear.widened(from_a_error + from_b_error)


def _times(a: Array, b: Array) -> Array:
    """Multiply, taking 0 times infinity to be 0."""
    return np.where((a == 0) | (b == 0), 0, a * b)


def _rounding_error(proof: Proof, index: int, op: ops.Cast, operand_error: Forms, zero: Forms) -> Forms:
    """Return a cast's error before its overflow mode acts."""
    facts = proof.facts[index]
    error = operand_error * 2.0**-op.shift
    if facts.noise and op.shift > 0:
        error = proof.symbols.add_noise(error, *facts.noise)
    if not op.twin_round:
        return error
    if op.shift > 0:
        rounds_alike = op.rule.round == op.twin_round
    else:  # There is nothing to round, and only `jam` would change a whole number.
        rounds_alike = op.twin_round != "jam"
    alike = (operand_error.magnitude == 0) & (rounds_alike and op.regrid == 0)
    step = np.ldexp(np.full(len(alike), 0.5 if op.twin_round.startswith("half") else 1.0), op.regrid)
    # The twin takes a value that is very near a boundary to lie on it.
    step += _SNAP_IN_ROUNDOFFS * _twin_noise(facts.wanted, error, EXACT_LIMIT)
    return zero.where(alike, proof.symbols.add_noise(error, -step, step))


def _fitting_error(proof: Proof, index: int, op: ops.Cast, error: Forms, zero: Forms) -> Forms:
    """Return a cast's error after its overflow mode acts, given the `error` before."""
    wanted = proof.facts[index].wanted
    rule, declared = op.rule, op.declared
    own_limits = limits(rule.format, rule.overflow)
    if not op.twin_overflow:
        spills = np.asarray((wanted.low < own_limits[0]) | (wanted.high > own_limits[1]))
        return error.widened(np.where(spills & (rule.overflow != "error"), np.inf, 0))
    if wraps(declared.overflow) or wraps(rule.overflow):
        fits_alike = (rule.format, rule.overflow) == (declared.format, declared.overflow)
        return error.widened(np.where((error.magnitude == 0) & fits_alike, 0, np.inf))
    # After two clamps, values differ by no more than they did before, or than the limits of the clamps differ.
    ends = zip(own_limits, limits(declared.format, declared.overflow), strict=True)
    gap = max(abs(own - theirs * Fraction(2) ** op.regrid) for own, theirs in ends)
    return zero.widened(np.maximum(error.magnitude, float(gap) if gap < 1 << MOST_BITS else np.inf))
