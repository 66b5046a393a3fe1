"""A netlist as a combinational SystemVerilog module.

Each value is computed once, and only if a named signal needs it: a search over hundreds of candidates repeats most of
its sums, and simulators take minutes over what synthesis would merge.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, Format
from hwmodel.fixed.overflow import limits, wraps
from hwmodel.fixed.rounding import biases
from hwmodel.model import Model
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Node
from hwmodel.netlist.record import Named
from hwmodel.rtl.names import TEMPLATES, module_name, plain_names

MOST_WIRES = 500_000
MOST_BITS = 512  # Of a signed product in Verilator.
_PAGE = 5  # Bits of a table's index that its inner case takes.


class _Net(NamedTuple):
    """A wire's name and format, or if it has no name, its value."""

    name: str
    format: Format
    value: int = 0


class _Line(NamedTuple):
    """A statement that drives `target` from `reads`. Unless `kept`, it goes when nothing reads the target."""

    text: str
    target: str = ""
    reads: tuple[str, ...] = ()
    kept: bool = True


def export_sv(model: Model) -> dict[str, str]:
    """The module's file, by name."""
    graph = model._netlist.graph
    if graph.size > MOST_WIRES or max(node.peak for node in graph.nodes).bit_length() >= MOST_BITS:
        raise HwmodelError(
            f"SystemVerilog takes up to {MOST_WIRES:,} wires of {MOST_BITS} bits; make {model.name} smaller"
        )
    module = f"{plain_names([module_name(model.name)]).popitem()[1]}_model"
    body = _pruned(list(_Writer(model, module).lines()))
    return {f"{module}.sv": TEMPLATES.get_template("model.sv.j2").render(model=model, module=module, body=body)}


def _pruned(lines: list[_Line]) -> list[str]:
    read: set[str] = set()
    body, unread = [], []
    for line in reversed(lines):
        if line.kept or line.target in read:
            body.append(line.text)
            read.update(line.reads)
            if line.target and line.target not in read:
                unread.append(line.target)
    return [
        *reversed(body),
        *["// Read by nothing else, and kept to be looked at."] * bool(unread),
        *(f"wire Unused_unused{i} = |{{{', '.join(unread[i : i + 8])}}};" for i in range(0, len(unread), 8)),
    ]


def _read(net: _Net, bits: int) -> str:
    """The value as a signed expression of this width."""
    if not net.name:
        return _literal(net.value, bits)
    return f"{bits}'($signed({net.name}))" if net.format.signed else f"$signed({bits}'({net.name}))"


def _copy(net: _Net, width: int) -> str:
    return (
        net.name
        if net.name and net.format.width == width
        else f"{width}'({_read(net, max(width, net.format.width) + 1)})"
    )


def _passed(op: ops.Op, nets: list[_Net]) -> _Net | None:
    """The operand that the operation hands on unchanged, if there is one."""
    known = [None if net.name else net.value for net in nets]
    match op:
        case ops.Add() | ops.Mul() if (unit := int(isinstance(op, ops.Mul))) in known:
            return nets[known[0] == unit]
        case ops.Sub() if known[1] == 0:
            return nets[0]
        case ops.Select() if known[0] is not None or nets[1] == nets[2]:
            return nets[1 if known[0] else 2]
    return None


def _literal(value: int, bits: int) -> str:
    if value >= 0:
        return f"{bits}'sd{value}"
    return f"{bits}'sh{value % (1 << bits):x}" if -value >> bits - 1 else f"(-{bits}'sd{-value})"


def _declared(format: Format) -> str:
    return f"wire {'signed ' * format.signed}[{format.width - 1}:0]"


class _Writer:
    """Users' names are lower case and escaped, so they clash neither with keywords nor with the names made here."""

    def __init__(self, model: Model, module: str) -> None:
        self._model, self._graph = model, model._netlist.graph
        self._taken = {
            module,
            "this",
            "super",
            *(f"in_{name}" for name in model.inputs),
            *(f"out_{name}" for name in model.outputs),
        }
        self._nets: dict[int, _Net] = {}
        self._computed: dict[str, _Net] = {}

    def lines(self) -> Iterator[_Line]:
        signals = [signal for signal in self._model._netlist.signals.values() if signal.kind != "constant"]
        drivers = {signal.wires.nodes[0]: signal for signal in signals if signal.kind != "signal"}
        for index in self._graph.cone(signal.wires for signal in signals):
            yield from self._node(self._graph.nodes[index], drivers.get(index))
        for signal in signals:
            width = signal.format.width
            if signal.kind == "signal":
                yield self._array(signal)
            for i, net in enumerate(self._nets[wire] for wire in signal.wires.ids.tolist()):
                element = self._element(signal, i)
                if signal.kind == "signal":
                    yield _Line(f"assign {element} = {_copy(net, width)};", element, (net.name,))
                if signal.name in self._model.outputs:
                    yield _Line(
                        f"assign out_{signal.name}[{width * (i + 1) - 1}:{width * i}] = {element};", "", (element,)
                    )

    def _name(self, signal: Named) -> str:
        return f"\\{signal.name}{'.Signal' * (signal.name in self._taken)} "

    def _element(self, signal: Named, i: int) -> str:
        return self._name(signal) + f"[{i}]" * (len(signal.wires.ids) > 1)

    def _array(self, signal: Named) -> _Line:
        size = f"[0:{len(signal.wires.ids) - 1}]" * (len(signal.wires.ids) > 1)
        return _Line(f"{_declared(signal.format)} {self._name(signal)}{size};  // {signal.format}")

    def _node(self, node: Node, signal: Named | None) -> Iterator[_Line]:
        op, table = node.op, f"Table{node.first}" * isinstance(node.op, ops.Lookup)
        operands = [wires.ids.tolist() for wires in node.operands[: 1 if table else 3]]
        given = np.stack(self._graph.bounds(node.operands[0]), 1) if isinstance(op, ops.Cast) else None
        if table:
            yield _Line("\n  ".join(self._table(node)), table, kept=False)
        if signal:
            yield self._array(signal)
        for i, (low, high) in enumerate(zip(node.bounds.low.tolist(), node.bounds.high.tolist(), strict=True)):
            nets, format = [self._nets[ids[i]] for ids in operands], Format.holding(low, high)
            net = _Net("", format, low) if low == high and not isinstance(op, ops.Input) else _passed(op, nets)
            name = self._element(signal, i) if signal else f"W{node.first + i}"
            format = signal.format if signal else format
            start = f"assign {name}" if signal else f"{_declared(format)} {name}"
            if net is None:
                value = f"{format.width}'({_value(node, i, nets, format, given)})"
                net = self._computed.setdefault(f"{format.signed}{value}", _Net(name, format))
                if net.name == name or signal:  # Verilator takes a copy within one array for a loop.
                    yield _Line(f"{start} = {value};", name, (table, *(net.name for net in nets)), bool(signal))
            elif signal:
                yield _Line(f"{start} = {_copy(net, format.width)};", name, (net.name,))
            self._nets[node.first + i] = net

    def _table(self, node: Node) -> Iterator[str]:
        """A case within a case, for simulators try the items one by one."""
        entries, bits = self._graph.bounds(node.operands[1]).low.tolist(), node.peak.bit_length() + 2
        name, ((usual, _),) = f"Table{node.first}", Counter(entries).most_common(1)
        otherwise = f"default: {name} = {_literal(usual, bits)};"
        yield f"function automatic signed [{bits - 1}:0] {name}(input signed [{bits - 1}:0] Index);"
        yield from ["  /* verilator no_inline_task */"] * (bits <= 64)  # It can only inline a wider one.
        yield f"  case (Index >>> {_PAGE})"
        for first in range(0, min(len(entries), 1 << bits - 1), 1 << _PAGE):
            page = entries[first : min(first + (1 << _PAGE), 1 << bits - 1)]
            if items := [(i, entry) for i, entry in enumerate(page, first) if entry != usual]:
                yield f"    {_literal(first >> _PAGE, bits)}: case (Index)"
                yield from (f"      {_literal(i, bits)}: {name} = {_literal(entry, bits)};" for i, entry in items)
                yield from (f"      {otherwise}", "    endcase")
        yield from (f"    {otherwise}", "  endcase", "endfunction")


def _value(node: Node, i: int, nets: list[_Net], format: Format, given: Array | None) -> str:
    """Wire i of a node. `given` is the range of each operand of a cast."""
    op = node.op
    # Wide enough for every operand and result, so that no step of the expression can overflow.
    bits = max(net.format.width for net in (*nets, _Net("", format))) + 1
    bits = (
        node.peak.bit_length() + 2
        if isinstance(op, ops.Lookup)
        else max(bits, (node.peak.bit_length() + 1) * isinstance(op, ops.Cast))
    )
    x = [_read(net, bits) for net in nets]
    match op:
        case ops.Input():
            return f"in_{op.name}[{format.width * (i + 1) - 1}:{format.width * i}]"
        case ops.Add() | ops.Sub() | ops.Mul():
            return f"{x[0]} {'+' if isinstance(op, ops.Add) else '-' if isinstance(op, ops.Sub) else '*'} {x[1]}"
        case ops.Shift() | ops.Join():
            return " + ".join([f"({x[0]} <<< {op.bits})", *x[1:]])
        case ops.Compare():
            return f"{x[0]} {op.relation} {x[1]}"
        case ops.Select():
            return f"{'|' * (nets[0].format.width > 1)}{nets[0].name} ? {x[1]} : {x[2]}"
        case ops.Cast() if given is not None:
            return _cast(op, x[0], bits, op.rule.rounded(given[i].astype(object), op.shift).tolist())
    return f"Table{node.first}({x[0]})"


def _cast(op: ops.Cast, x: str, bits: int, ends: list[int]) -> str:
    """The value, of which the caller keeps the format's low bits."""
    zero = _literal(0, bits)
    if op.shift > 0:
        otherwise, then, test = biases(op.shift)[str(op.rule.round)]
        chosen = f"{x} < {zero}" if test == "sign" else f"(({x} >>> {op.shift}) & {_literal(1, bits)}) != {zero}"
        bias = (
            f"({chosen} ? {_literal(then, bits)} : {_literal(otherwise, bits)})" if test else _literal(otherwise, bits)
        )
        x = f"(({x} + {bias}) >>> {op.shift})" if test or otherwise else f"({x} >>> {op.shift})"
    elif op.shift:
        x = f"({x} <<< {-op.shift})"
    low, high = limits(op.rule.format, op.rule.overflow)
    least, most = _literal(low, bits), _literal(high, bits)
    if op.rule.overflow == "keep_sign" and op.rule.format.signed:
        return f"({x} & {most}) + ({x} < {zero} ? {least} : {zero})"
    if wraps(op.rule.overflow) or op.rule.overflow == "error":
        return x
    return f"{x} < {least} ? {least} : " * (ends[0] < low) + f"{x} > {most} ? {most} : " * (ends[1] > high) + x
