"""Evaluating a netlist node by node with NumPy: the part that the exact engine and the twin share."""

import operator
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from hwmodel.fixed import Array
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph, Node, Wires

_CHUNK_VALUES = 1 << 17  # In the largest node; small enough to stay in cache.
_FEWEST_IN_CHUNK = 16

Step = Callable[[Node, list[Array], int], Array]
"""A node's values from its operands, for a chunk that starts at the given transaction. The batch axis is last."""

RELATIONS = {"<": operator.lt, "<=": operator.le, "==": operator.eq, "!=": operator.ne}


def walk(
    graph: Graph, inputs: Mapping[str, Array], targets: Sequence[Wires], step: Step, dtype_of: Callable[[Wires], type]
) -> list[Array]:
    """Evaluate what the targets need, a chunk of transactions at a time."""
    order = graph.cone(targets)
    last_reader = {source: i for i in order for wires in graph.nodes[i].operands for source in wires.nodes}
    last_reader |= {source: -1 for wires in targets for source in wires.nodes}
    count = len(next(iter(inputs.values())))
    results: list[Array] = [np.empty((count, len(wires.ids)), dtype_of(wires)) for wires in targets]
    chunk = max(_CHUNK_VALUES // max((graph.nodes[i].size for i in order), default=1), _FEWEST_IN_CHUNK)
    for start in range(0, count, chunk):
        values: dict[int, Array] = {}
        for index in order:
            node = graph.nodes[index]
            operands = [wires.gather(values.__getitem__) for wires in node.operands]
            if isinstance(node.op, ops.Input):
                operands = [np.ascontiguousarray(inputs[node.op.name][start : start + chunk].T)]
            values[index] = step(node, operands, start)
            for source in {source for wires in node.operands for source in wires.nodes}:
                if last_reader[source] == index:
                    del values[source]
        for result, wires in zip(results, targets, strict=True):
            result[start : start + chunk] = wires.gather(values.__getitem__).T
    return results


def look_up(table: Array, index: Array) -> Array:
    """Return the entries of a table, which has no batch, at an index that is clamped to it."""
    return table[:, 0][np.clip(index, 0, len(table) - 1).astype(np.intp)]
