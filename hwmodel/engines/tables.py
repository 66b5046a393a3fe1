"""The entries of a lookup's table. Every reader gets them here, because a table's ranges are only bounds on them."""

from collections.abc import Mapping, Sequence

from hwmodel.engines.exact import evaluated
from hwmodel.fixed import Array
from hwmodel.fixed.raw import compact
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph, Node


def table_entries(graph: Graph, lookup: Node, rewrites: Mapping[int, Sequence[ops.Op]] | None = None) -> Array:
    """Compute the raw integers of the table that the node `lookup` reads.

    `rewrites` applies a mutant: each node listed is replaced by a chain of operations.
    """
    table = lookup.operands[1]
    values: dict[int, Array] = {}
    for index in graph.cone([table]):
        node = graph.nodes[index]
        operands = [wires.gather(values.__getitem__) for wires in node.operands]
        for op in (rewrites or {}).get(index, [node.op]):
            operands = [evaluated(op, operands)]
        values[index] = operands[0]
    return compact(table.gather(values.__getitem__)[:, 0])
