"""The floating-point twin: the same dataflow in float64, in raw units, with only the marked casts."""

from collections.abc import Mapping, Sequence
from typing import assert_never

import numpy as np

from hwmodel.engines.walk import RELATIONS, look_up, walk
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.fixed.overflow import fit
from hwmodel.fixed.rounding import round_reals
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph, Node, Wires

# A product with a real constant such as 1/49 can miss a whole number or a tie by a few last places.
_NOISE = 2.0**-50


def run(graph: Graph, inputs: Mapping[str, Array], targets: Sequence[Wires]) -> list[Array]:
    """The twin's value on each target, in units of the target's last bit."""
    try:
        with np.errstate(over="raise"):
            return walk(graph, inputs, targets, _step, lambda _: np.float64)
    except (OverflowError, FloatingPointError):
        raise HwmodelError("the twin computes in float64, which ends at 1,024 bits; narrow the datapath") from None


def _step(node: Node, x: list[Array], _start: int) -> Array:
    match op := node.op:
        case ops.Input():
            return x[0].astype(np.float64)
        case ops.Const():
            return (op.raw.astype(np.float64) if op.real is None else op.real)[:, None]
        case ops.Add():
            return np.asarray(x[0] + x[1])
        case ops.Sub():
            return np.asarray(x[0] - x[1])
        case ops.Mul():
            return np.asarray(x[0] * x[1])
        case ops.Shift():
            return np.asarray(np.ldexp(x[0], op.bits))
        case ops.Join():
            return np.asarray(np.ldexp(x[0], op.bits) + x[1])
        case ops.Cast():
            return _cast(op, x[0])
        case ops.Compare():
            return np.asarray(RELATIONS[op.relation](x[0], x[1]), np.float64)
        case ops.Select():
            return np.where(x[0] != 0, x[1], x[2])
        case ops.Lookup():
            return look_up(x[1], x[0]) if op.function is None else op.function(x[0])
    assert_never(op)


def _cast(op: ops.Cast, operand: Array) -> Array:
    # The twin follows the declared rule, so an override shows as error instead of moving the target.
    declared = op.declared
    regrid = op.rule.format.frac - declared.format.frac
    values = np.ldexp(operand, -op.shift - regrid)
    if op.keep_round and declared.round:
        # Where no bit is dropped, `jam` leaves a whole number alone, as every other mode does.
        mode = "to_odd" if declared.round == "jam" and op.shift + regrid <= 0 else declared.round
        values = round_reals(values if op.name is None else _denoised(values), mode)
    if op.keep_overflow and declared.overflow != "error":
        values = fit(values, declared.format, declared.overflow)
    return np.asarray(np.ldexp(values, regrid))


def _denoised(values: Array) -> Array:
    halves = np.rint(2 * values) / 2
    return np.where(np.abs(values - halves) <= _NOISE * np.abs(values), halves, values)
