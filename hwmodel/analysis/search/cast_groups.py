"""Casts that may pay only when cut together, because an adder is as fine as its finest operand."""

from collections.abc import Sequence

from hwmodel.netlist import ops
from hwmodel.netlist.record import Netlist


def named_alike(casts: Sequence[str]) -> dict[str, list[str]]:
    """Return for each cast those whose names differ only in a final number, such as a pass's products."""
    families: dict[str, list[str]] = {}
    groups = {}
    for name in casts:
        groups[name] = families.setdefault(name.rstrip("0123456789_"), [])
        groups[name].append(name)
    return groups


def summed_together(casts: Sequence[str], netlist: Netlist) -> dict[str, list[str]]:
    """Return for each cast those that meet it in some sum, comparison or selection. Each is in its own group."""
    terms = {netlist.signals[name].wires.nodes[0]: {name} for name in casts}  # The casts that each node is a sum of.
    partners = {name: {name} for name in casts}
    for index, node in enumerate(netlist.graph.nodes):
        if not isinstance(node.op, ops.Add | ops.Sub | ops.Shift | ops.Select | ops.Compare):
            continue
        met = {name for wires in node.operands for source in wires.nodes for name in terms.get(source, ())}
        for name in met:
            partners[name] |= met
        if not isinstance(node.op, ops.Compare):
            terms[index] = met
    return {name: [other for other in casts if other in partners[name]] for name in casts}
