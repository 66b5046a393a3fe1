"""The twin: the same dataflow on real numbers, in raw units, with only the marked casts.

It runs in float64. Vectors whose values are too wide for that are run again in exact fractions.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, assert_never

import numpy as np

from hwmodel.engines.float_limits import EXACT_LIMIT, float_limits, nodes_behind_floats
from hwmodel.engines.walk import RELATIONS, look_up, walk
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.fixed.overflow import fit, limits
from hwmodel.fixed.reals import round_fractions
from hwmodel.fixed.rounding import round_reals
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph, Node, Wires

# A product with a real constant such as 1/49 can miss a whole number or a tie by a few last places.
_NOISE = 2.0**-50
_LONGEST_FLOAT_SHIFT = 256


def _as_fraction(number: Any) -> Any:
    return number if isinstance(number, float) and not math.isfinite(number) else Fraction(number)


as_fractions = np.frompyfunc(_as_fraction, 1, 1)
"""An array's numbers as exact fractions. An infinity or a NaN stays."""


def run(graph: Graph, inputs: Mapping[str, Array], targets: Sequence[Wires]) -> list[Array]:
    """Return the twin's value on each target, in units of the target's last bit.

    The arrays are float64, or hold exact fractions if any vector needed them.
    """
    floats = _Floats(graph, len(next(iter(inputs.values()))))
    try:
        with np.errstate(all="ignore"):
            results = walk(graph, inputs, targets, floats.step, lambda _: np.float64)
    except OverflowError:
        return walk(graph, inputs, targets, _Fractions(graph).step, lambda _: object)
    rows = np.flatnonzero(floats.too_wide & ~floats.undefined)
    if not rows.size:
        return results
    wide_inputs = {name: values[rows] for name, values in inputs.items()}
    results = [np.asarray(as_fractions(values)) for values in results]
    exact_results = walk(graph, wide_inputs, targets, _Fractions(graph).step, lambda _: object)
    for values, exact in zip(results, exact_results, strict=True):
        values[rows] = exact
    return results


def real_values(raw_units: Array, frac: int) -> Array:
    """Return results of `run` as real values in float64, for a signal with `frac` fraction bits."""
    try:
        if raw_units.dtype == object:
            return np.asarray(raw_units / Fraction(2) ** frac, np.float64)
        with np.errstate(over="raise"):
            return np.asarray(np.ldexp(raw_units, -frac))
    except (OverflowError, FloatingPointError, ZeroDivisionError):
        raise HwmodelError("real values are given as float64, which ends at 2^1024; narrow the datapath") from None


class _Arithmetic(ABC):
    """The twin's operations, on some kind of number."""

    def step(self, node: Node, x: list[Array], start: int) -> Array:
        """Return a node's values from its operands, for the vectors from `start`."""
        match op := node.op:
            case ops.Input():
                return self.numbers(x[0])
            case ops.Const():
                return self.constant(op)[:, None]
            case ops.Add():
                return np.asarray(x[0] + x[1])
            case ops.Sub():
                return np.asarray(x[0] - x[1])
            case ops.Mul():
                return np.asarray(x[0] * x[1])
            case ops.Shift():
                return self.scaled(x[0], op.bits)
            case ops.Join():
                return np.asarray(self.scaled(x[0], op.bits) + x[1])
            case ops.Cast():
                return self._cast(node, op, x[0])
            case ops.Compare():
                return self.numbers(np.asarray(RELATIONS[op.relation](x[0], x[1]), np.int64))
            case ops.Select():
                return np.where(x[0] != 0, x[1], x[2])
            case ops.Lookup() if op.function:
                return self.scaled(self.results(_call_function(op, x[0]), start), op.frac)
            case ops.Lookup():
                return look_up(x[1], x[0])
        assert_never(op)

    def _cast(self, node: Node, op: ops.Cast, operand: Array) -> Array:
        values = self.scaled(operand, -op.shift - op.regrid)
        if op.twin_round:
            values = self.rounded(node, values, op.twin_round)
        if op.twin_overflow:
            low, high = limits(op.declared.format, op.twin_overflow)
            outside = (values < low) | (values > high)
            values = np.where(outside, fit(values, op.declared.format, op.twin_overflow), values)
        return self.scaled(values, op.regrid)

    @abstractmethod
    def numbers(self, integers: Array) -> Array: ...

    @abstractmethod
    def constant(self, op: ops.Const) -> Array: ...

    @abstractmethod
    def results(self, floats: Array, start: int) -> Array:
        """Convert what a table's function returned for the vectors from `start`."""

    @abstractmethod
    def scaled(self, values: Array, exponent: int) -> Array: ...

    @abstractmethod
    def rounded(self, node: Node, values: Array, mode: str) -> Array: ...


class _Floats(_Arithmetic):
    """The twin in float64. It marks the vectors that are `too_wide`, or where a table's function is `undefined`."""

    def __init__(self, graph: Graph, count: int) -> None:
        self._limits = dict(zip(graph.nodes, float_limits(graph), strict=True))
        self.too_wide, self.undefined = np.zeros(count, bool), np.zeros(count, bool)

    def step(self, node: Node, x: list[Array], start: int) -> Array:
        values = super().step(node, x, start)
        limit = self._limits[node]
        if not -limit < values.min() <= values.max() < limit:
            _mark(self.too_wide, start, ~(np.abs(values) < limit))
        return values

    def numbers(self, integers: Array) -> Array:
        return integers.astype(np.float64)

    def constant(self, op: ops.Const) -> Array:
        return op.twin_floats

    def results(self, floats: Array, start: int) -> Array:
        _mark(self.undefined, start, ~np.isfinite(floats))
        return floats

    def scaled(self, values: Array, exponent: int) -> Array:
        if abs(exponent) > _LONGEST_FLOAT_SHIFT:
            raise OverflowError
        return np.asarray(np.ldexp(values, exponent)) if exponent else values

    def rounded(self, node: Node, values: Array, mode: str) -> Array:
        halves = np.rint(2 * values) / 2
        return round_reals(np.where(np.abs(values - halves) <= _NOISE * np.abs(values), halves, values), mode)


def _mark(vectors: Array, start: int, wires: Array) -> None:
    """Mark the vectors in which any wire is marked. A single column stands for all from `start`."""
    marked = np.asarray(wires.any(axis=0))
    end = None if len(marked) == 1 else start + len(marked)
    vectors[start:end] |= marked


class _Fractions(_Arithmetic):
    """The twin in exact fractions."""

    def __init__(self, graph: Graph) -> None:
        self._behind_floats = nodes_behind_floats(graph)

    def numbers(self, integers: Array) -> Array:
        return np.asarray(as_fractions(integers)) if integers.dtype.kind == "f" else integers.astype(object)

    def constant(self, op: ops.Const) -> Array:
        return op.raw.astype(object) if op.real is None else op.real

    def results(self, floats: Array, start: int) -> Array:
        if not np.isfinite(floats).all():
            raise HwmodelError("a table's function gave an infinity or a NaN; make it finite for every index")
        return np.asarray(as_fractions(floats))

    def scaled(self, values: Array, exponent: int) -> Array:
        return values * (1 << exponent) if exponent >= 0 else values * Fraction(1, 1 << -exponent)

    def rounded(self, node: Node, values: Array, mode: str) -> Array:
        if node in self._behind_floats:  # The datapath's own floats have noise, however exactly they are used.
            halves = round_fractions(values, 1, "half_even").astype(object) * Fraction(1, 2)
            is_near = np.abs(values - halves) <= np.minimum(np.abs(values), int(EXACT_LIMIT)) * Fraction(_NOISE)
            values = np.where(is_near, halves, values)
        return round_fractions(values, 0, mode).astype(object)


def _call_function(op: ops.Lookup, index: Array) -> Array:
    assert op.function
    try:
        return np.broadcast_to(np.asarray(op.function(index.astype(np.float64)), np.float64), index.shape)
    except Exception as error:
        raise HwmodelError(
            f"a table's function failed ({type(error).__name__}: {error}); "
            "it must take a NumPy array of indices, and return an array of real values"
        ) from error
