"""What a netlist costs, as a count of bits. Every wire is as wide as its interval, and nothing is shared."""

from typing import NamedTuple, assert_never

import numpy as np

from hwmodel.fixed import Array
from hwmodel.fixed.overflow import limits, wraps
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph, Node
from hwmodel.netlist.ranges import Bounds
from hwmodel.netlist.record import Netlist


class Cost(NamedTuple):
    """Bits of each kind, for one transaction. `products` has the adders of constant products too."""

    adders: int = 0
    products: int = 0
    comparators: int = 0
    selectors: int = 0
    storage: int = 0

    @property
    def total(self) -> int:
        """All kinds together."""
        return sum(self)


def signed_digits(value: int) -> int:
    """Return the number of non-zero digits in the canonical signed-digit form."""
    return (3 * abs(value) ^ abs(value)).bit_count()


def cost_of(netlist: Netlist) -> Cost:
    """Return the cost of all the nodes that the outputs need."""
    graph = netlist.graph
    needed = graph.cone(netlist.signals[name].wires for name in netlist.results)
    costs = [_node_cost(graph, graph.nodes[index]) for index in needed]
    for name, register in netlist.registers.items():  # Its cast counts the first stage of a delay line.
        costs.append(Cost(storage=(register.delay - 1) * register.reset.size * netlist.signals[name].format.width))
    return Cost(*map(sum, zip(*costs, strict=True)))


def _widths(bounds: Bounds) -> Array:
    """Return the number of bits that each wire's range needs, with a sign bit where it may be negative."""
    reach = np.maximum(np.maximum(~bounds.low, bounds.high), 0)
    bits = np.frexp(reach.astype(float))[1] if reach.max() < 1 << 52 else [int(value).bit_length() for value in reach]
    return np.asarray(bits + (bounds.low < 0))


def _node_cost(graph: Graph, node: Node) -> Cost:
    varies = np.asarray(node.bounds.low != node.bounds.high)
    widths = _widths(node.bounds) * varies  # A wire that never changes costs nothing.
    match op := node.op:
        case ops.Add() | ops.Sub():
            left_is_zero, right_is_zero = ((low == 0) & (high == 0) for low, high in map(graph.bounds, node.operands))
            is_free = left_is_zero | right_is_zero if isinstance(op, ops.Add) else right_is_zero
            return Cost(adders=int(widths[~is_free].sum()))
        case ops.Mul():
            return Cost(products=int(_product_costs(widths, *map(graph.bounds, node.operands))[varies].sum()))
        case ops.Compare():
            left, right = (_widths(graph.bounds(wires)) for wires in node.operands)
            return Cost(comparators=int(np.maximum(left, right).sum()))
        case ops.Select():
            return Cost(selectors=int(widths.sum()))
        case ops.Lookup():
            return Cost(selectors=int(widths.sum()) * (len(node.operands[1].ids) - 1))
        case ops.Cast():
            return _cast_cost(op, graph.bounds(node.operands[0]), widths, varies)
        case ops.Input() | ops.Const() | ops.Shift() | ops.Join():
            return Cost()
    assert_never(op)


def _cast_cost(op: ops.Cast, operand: Bounds, widths: Array, varies: Array) -> Cost:
    """Count an adder for rounding, and a comparator and a selector for each limit of a clamp that can be passed."""
    rule = op.rule
    rounded = Bounds(*(rule.rounded(end.astype(object), op.shift) for end in operand))
    rounded_widths = _widths(rounded) * varies
    adders = comparators = selectors = storage = 0
    if op.shift > 0 and rule.round not in ("floor", "jam"):
        adders = int(rounded_widths.sum())
    if not wraps(rule.overflow) and rule.overflow != "error":
        low, high = limits(rule.format, rule.overflow)
        limits_passed = (rounded.low < low).astype(int) + (rounded.high > high)
        comparators = int((rounded_widths * limits_passed).sum())
        selectors = int((widths * limits_passed).sum())
    if op.stored:
        storage = len(widths) * rule.format.width
    return Cost(adders=adders, comparators=comparators, selectors=selectors, storage=storage)


def _product_costs(widths: Array, a: Bounds, b: Bounds) -> Array:
    """Return the cost of each product, whose results have these `widths`.

    A product with a constant needs an adder for each signed digit after the first. Each adder is as wide as the
    product, less the constant's trailing zeros. Any other product is an array multiplier.
    """
    constants, places = np.unique(np.where(b.low == b.high, b.low, a.low), return_inverse=True)
    adders = np.array([signed_digits(value) - 1 for value in constants.tolist()])[places]
    trailing_zeros = np.array([(value & -value).bit_length() - 1 for value in constants.tolist()])[places]
    has_constant = (a.low == a.high) | (b.low == b.high)
    return np.where(has_constant, adders * (widths - trailing_zeros), _widths(a) * _widths(b))
