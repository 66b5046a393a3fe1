"""Where floating point matters to the twin: which values are too large for it, and which carry its noise."""

from hwmodel.fixed.overflow import wraps
from hwmodel.fixed.raw import magnitude
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph, Node

EXACT_LIMIT = 2.0**48
"""In raw units, where every bit counts. Beyond it, the twin's allowance for noise at a tie would hide real bits."""

_COARSE_LIMIT = 2.0**256
_WIDEST_COARSE_CONSTANT = 1 << 32


def float_limits(graph: Graph) -> list[float]:
    """Return the limit for each node.

    Behind a constant that was rounded to 32 bits or fewer, the design's own error is far above float64's. So a value
    there may be wide, unless a rounding, a wrap or a choice of the twin depends on its low bits.
    """
    is_coarse: list[bool] = []
    for node in graph.nodes:
        if isinstance(node.op, ops.Const):
            is_coarse.append(node.op.real is not None and magnitude(node.op.raw) < _WIDEST_COARSE_CONSTANT)
        else:
            is_coarse.append(any(is_coarse[source] for wires in node.operands for source in wires.nodes))
    sensitive = set()
    for index in reversed(range(len(graph.nodes))):
        node = graph.nodes[index]
        if index in sensitive or _reads_low_bits(node):
            sensitive.add(index)
            sensitive.update(source for wires in node.operands for source in wires.nodes)
    return [
        _COARSE_LIMIT if coarse and index not in sensitive else EXACT_LIMIT for index, coarse in enumerate(is_coarse)
    ]


def nodes_behind_floats(graph: Graph) -> set[Node]:
    """Return the nodes whose twin depends on a float that the datapath gave: in a constant, or by a function."""
    found: set[Node] = set()
    for node in graph.nodes:
        sources = (graph.nodes[source] for wires in node.operands for source in wires.nodes)
        if _gives_floats(node.op) or not found.isdisjoint(sources):
            found.add(node)
    return found


def _gives_floats(op: ops.Op) -> bool:
    if isinstance(op, ops.Const) and op.real is not None:
        return all(value.denominator.bit_count() == 1 for value in op.real)  # Unlike a Fraction such as 1/7.
    return isinstance(op, ops.Lookup) and op.function is not None


def _reads_low_bits(node: Node) -> bool:
    if isinstance(node.op, ops.Cast):
        return bool(node.op.twin_round) or wraps(node.op.twin_overflow or "")
    return isinstance(node.op, ops.Compare | ops.Lookup)
