"""Recording a copy of a finished netlist on another builder."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hwmodel.fixed import Array
from hwmodel.netlist import ops
from hwmodel.netlist.builder import Builder
from hwmodel.netlist.graph import Graph
from hwmodel.netlist.record import Named, Netlist
from hwmodel.netlist.signal import Signal

Rewrite = Callable[[Graph, Callable[[ops.Op], Array], list[Array]], tuple[Array, Array]]
"""Records a node in another way. It gets the graph, a function that adds an operation on the node's operands, and those
operands. It returns the wires that later nodes read, and those that bear the node's name."""


def instance(
    d: Builder,
    netlist: Netlist,
    inputs: Mapping[str, Signal],
    rewrites: Mapping[int, Sequence[ops.Op] | Rewrite] | None = None,
) -> Netlist:
    """Record a copy of `netlist` on the builder's graph, driven by `inputs`, and return its names there.

    A cast that would stop a run wraps in the copy, as its hardware would. A node in `rewrites` is recorded by a
    `Rewrite`, or becomes a chain of operations: later nodes read the last, and its name stays with the one that has it.
    """
    graph = d._netlist.graph

    def add(size: int, operands: list[Array], op: ops.Op) -> Array:
        if isinstance(op, ops.Input) and not op.is_state:
            return inputs[op.name]._ids.reshape(-1)
        return graph.add(_never_stopping(op), size, *operands)

    # For each wire of `netlist`: the new wire that later nodes read, and the new wire that bears its name.
    read_wires, named_wires = np.zeros((2, netlist.graph.size), np.int64)
    for index, node in enumerate(netlist.graph.nodes):
        own_wires = slice(node.first, node.first + node.size)
        operands = [read_wires[wires.ids] for wires in node.operands]
        rewrite = (rewrites or {}).get(index, [node.op])
        if callable(rewrite):
            read_wires[own_wires], named_wires[own_wires] = rewrite(graph, partial(add, node.size, operands), operands)
            continue
        for place, op in enumerate(rewrite):
            operands = [add(node.size, operands, op)]
            if place == 0 or getattr(op, "name", None):
                named_wires[own_wires] = operands[0]
        read_wires[own_wires] = operands[0]
    signals = {}
    for name, signal in netlist.signals.items():
        new_wires = read_wires if signal.kind == "signal" else named_wires
        signals[name] = replace(signal, wires=graph.wires(new_wires[signal.wires.ids]))
    return replace(netlist, graph=graph, signals=signals)


def signal_of(d: Builder, named: Named) -> Signal:
    """Return a signal that `instance` recorded on the builder, for further arithmetic."""
    return Signal(d, named.wires.ids.reshape(named.shape), named.format, True)


def _never_stopping(op: ops.Op) -> ops.Op:
    if isinstance(op, ops.Cast) and op.rule.overflow == "error":
        return replace(op, rule=replace(op.rule, overflow="wrap"), keep_overflow=False)
    return op
