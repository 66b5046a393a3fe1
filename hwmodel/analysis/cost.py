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
    """The non-zero digits of the canonical signed-digit form."""
    return (3 * abs(value) ^ abs(value)).bit_count()


def cost_of(netlist: Netlist) -> Cost:
    """The cost of all that the outputs need."""
    graph = netlist.graph
    costs = [_node(graph, graph.nodes[i]) for i in graph.cone(netlist.signals[name].wires for name in netlist.outputs)]
    return Cost(*map(sum, zip(*costs, strict=True)))


def _widths(bounds: Bounds) -> Array:
    reach = np.maximum(np.maximum(~bounds.low, bounds.high), 0)
    bits = np.frexp(reach.astype(float))[1] if reach.max() < 1 << 52 else [int(value).bit_length() for value in reach]
    return np.asarray(bits + (bounds.low < 0))


def _node(graph: Graph, node: Node) -> Cost:
    live = np.asarray(node.bounds.low != node.bounds.high)
    own = _widths(node.bounds) * live
    match op := node.op:
        case ops.Add() | ops.Sub():
            zero = [(low == 0) & (high == 0) for low, high in map(graph.bounds, node.operands)]
            return Cost(adders=int(own[~(zero[1] | (zero[0] & isinstance(op, ops.Add)))].sum()))
        case ops.Mul():
            return Cost(products=int(_products(own, *map(graph.bounds, node.operands))[live].sum()))
        case ops.Compare():
            return Cost(comparators=int(np.maximum(*(_widths(graph.bounds(wires)) for wires in node.operands)).sum()))
        case ops.Select():
            return Cost(selectors=int(own.sum()))
        case ops.Lookup():
            return Cost(selectors=int(own.sum()) * (len(node.operands[1].ids) - 1))
        case ops.Cast():
            given = Bounds(*(op.rule.rounded(end.astype(object), op.shift) for end in graph.bounds(node.operands[0])))
            wide, (low, high) = _widths(given) * live, limits(op.rule.format, op.rule.overflow)
            clamps = not wraps(op.rule.overflow) and op.rule.overflow != "error"
            ends = ((given.low < low).astype(int) + (given.high > high)) * clamps
            return Cost(
                adders=int(wide.sum()) * (op.shift > 0 and op.rule.round not in ("floor", "jam")),
                comparators=int((wide * ends).sum()),
                selectors=int((own * ends).sum()),
                storage=node.size * op.rule.format.width * op.stored,
            )
        case ops.Input() | ops.Const() | ops.Shift() | ops.Join():
            return Cost()
    assert_never(op)


def _products(own: Array, a: Bounds, b: Bounds) -> Array:
    """A constant's digits are summed at the product's width, less the zeros that the constant ends in."""
    constants, places = np.unique(np.where(b.low == b.high, b.low, a.low), return_inverse=True)
    adds, zeros = np.array([(signed_digits(c) - 1, (c & -c).bit_length() - 1) for c in constants.tolist()]).T[:, places]
    return np.where((a.low == a.high) | (b.low == b.high), adds * (own - zeros), _widths(a) * _widths(b))
