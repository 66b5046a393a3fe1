"""Trying a change by rewriting single nodes, which is far quicker than calling the datapath again."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from hwmodel.checking.fitting.changes import Change, Kind
from hwmodel.checking.fitting.effort import Effort
from hwmodel.checking.fitting.evidence import Results
from hwmodel.checking.fitting.models import constant_of, fits_netlist, with_fraction_bits, with_range
from hwmodel.engines.exact import evaluated
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, Rule
from hwmodel.fixed.raw import compact
from hwmodel.netlist import ops
from hwmodel.netlist.record import Netlist

Rewrites = Mapping[int, tuple[ops.Op, ...]]
"""By node, the operations that stand in for it, each feeding the next."""

_SPARE_BITS = 8


def rewrites_for(netlist: Netlist, changes: Iterable[Change]) -> Rewrites | None:
    """Return the rewrites that make changes of casts and elements, or None if one needs the datapath called again.

    The formats downstream stay, where overrides might move them. So a rewrite gives an estimate, never a verdict.
    """
    by_name: dict[str, list[Change]] = {}
    for change in changes:
        if not fits_netlist(change, netlist):
            return None
        by_name.setdefault(change.knob.name, []).append(change)
    rewrites = {}
    for name, own in by_name.items():
        op = netlist.op(name)
        try:
            chain = _changed_cast(op, own) if isinstance(op, ops.Cast) else _changed_constant(netlist, name, own)
        except HwmodelError:  # No bit would be left.
            return None
        if not chain:
            return None
        rewrites[netlist.signals[name].wires.nodes[0]] = chain
    return rewrites


def _changed_constant(netlist: Netlist, name: str, changes: list[Change]) -> tuple[ops.Op, ...]:
    if any(change.knob.kind != Kind.ELEMENT for change in changes):
        return ()
    raw = constant_of(netlist, name).astype(object)
    for knob, step in changes:
        raw[knob.element] += step
    return (ops.Const(compact(raw.reshape(-1))),)


def _changed_cast(op: ops.Cast, changes: list[Change]) -> tuple[ops.Op, ...]:
    rule = op.rule
    for knob, value in changes:
        if knob.kind == Kind.FRACTION_BITS:
            rule = Rule(with_fraction_bits(rule.format, value), rule.round or "floor", rule.overflow)
        elif knob.kind == Kind.ROUNDING:
            rule = replace(rule, round=value)
        else:
            rule = Rule(with_range(rule.format, value), rule.round, value.overflow)
    lost = op.rule.format.frac - rule.format.frac
    if lost < 0:
        return ()
    changed = _never_stopping(ops.Cast.plain(op.shift + lost, rule))
    return (changed, ops.Shift(lost)) if lost else (changed,)


def _never_stopping(op: ops.Op) -> ops.Op:
    """Widen a cast that would stop the run. Most such formats follow from the ranges, and would grow in a new build."""
    if not isinstance(op, ops.Cast) or op.rule.overflow != "error":
        return op
    wider = replace(op.rule.format, signed=True, width=op.rule.format.width + _SPARE_BITS)
    return ops.Cast.plain(op.shift, Rule(wider, op.rule.round, "wrap"))


class NodeValues:
    """Every node's values for some vectors, from which a rewrite recomputes only what it changes."""

    def __init__(
        self, netlist: Netlist, inputs: Mapping[str, Array], names: Iterable[str], effort: Effort, rewrites: Rewrites
    ) -> None:
        self._nodes = netlist.graph.nodes
        self._inputs = inputs
        self._effort = effort
        self._count = len(next(iter(inputs.values())))
        self._targets = {name: netlist.signals[name].wires for name in names}
        self._order = netlist.graph.cone(self._targets.values())
        self._sources = {i: {node for wires in self._nodes[i].operands for node in wires.nodes} for i in self._order}
        self._chains = {i: rewrites.get(i) or (_never_stopping(self._nodes[i].op),) for i in self._order}
        self._values: dict[int, Array] = {}
        for index in self._order:
            self._values[index] = self._computed(index, self._chains[index], self._values)

    def operand(self, index: int) -> Array:
        """Return a node's first operand, with a row for each wire."""
        return self._nodes[index].operands[0].gather(self._values.__getitem__)

    def results(self, rewrites: Rewrites) -> Results:
        """Return the named signals' values, with further rewrites."""
        values = dict(self._values)
        changed: set[int] = set()
        for index in self._order:
            if index in rewrites or not changed.isdisjoint(self._sources[index]):
                new = self._computed(index, rewrites.get(index) or self._chains[index], values)
                if (new != values[index]).any():
                    values[index] = new
                    changed.add(index)
        return {
            name: np.broadcast_to(wires.gather(values.__getitem__), (len(wires.ids), self._count)).T
            for name, wires in self._targets.items()
        }

    def _computed(self, index: int, chain: tuple[ops.Op, ...], values: Mapping[int, Array]) -> Array:
        node = self._nodes[index]
        self._effort.count_values(len(chain), node.size * self._count)
        if isinstance(node.op, ops.Input):
            return np.ascontiguousarray(self._inputs[node.op.name].reshape(self._count, -1).T)
        operands = [wires.gather(values.__getitem__) for wires in node.operands]
        for op in chain:
            operands = [evaluated(op, operands)]
        return operands[0]
