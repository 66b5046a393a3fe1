"""A netlist as a combinational SystemVerilog module, with a wire for each of its wires."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Format
from hwmodel.fixed.overflow import limits, wraps
from hwmodel.fixed.rounding import biases
from hwmodel.model import Model
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Node
from hwmodel.netlist.record import Named
from hwmodel.rtl.names import TEMPLATES, module_name, plain_names

MOST_WIRES = 200_000
MOST_BITS = 512  # Of a signed product in Verilator.


class _Net(NamedTuple):
    """A wire's name and format, or if it has no name, its value."""

    name: str
    format: Format
    value: int = 0


def export_sv(model: Model) -> dict[str, str]:
    """The module's file, by name."""
    graph = model._netlist.graph
    if graph.size > MOST_WIRES or max(node.peak for node in graph.nodes).bit_length() >= MOST_BITS:
        raise HwmodelError(
            f"SystemVerilog takes up to {MOST_WIRES:,} wires of {MOST_BITS} bits; make {model.name} smaller"
        )
    module = f"{plain_names([module_name(model.name)]).popitem()[1]}_model"
    body = list(_Writer(model, module).lines())
    return {f"{module}.sv": TEMPLATES.get_template("model.sv.j2").render(model=model, module=module, body=body)}


def _literal(value: int, bits: int) -> str:
    return (
        f"{bits}'sd{value}"
        if value >= 0
        else f"{bits}'sh{value % (1 << bits):x}"
        if -value >> bits - 1
        else f"(-{bits}'sd{-value})"
    )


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
        self._unread: dict[str, None] = {}

    def lines(self) -> Iterator[str]:
        signals = [signal for signal in self._model._netlist.signals.values() if signal.kind != "constant"]
        drivers = {signal.wires.nodes[0]: signal for signal in signals if signal.kind != "signal"}
        for index in self._graph.cone(signal.wires for signal in signals):
            yield from self._node(self._graph.nodes[index], drivers.get(index))
        for signal in signals:
            nets = [self._nets[wire] for wire in signal.wires.ids.tolist()]
            if signal.kind == "signal":
                yield from self._array(
                    signal, [f"{signal.format.width}'({self._read(net, signal.format.width + 1)})" for net in nets]
                )
            for i, width in ((i, signal.format.width) for i in range(len(nets)) if signal.name in self._model.outputs):
                self._unread.pop(element := self._element(signal, i), None)
                yield f"assign out_{signal.name}[{width * (i + 1) - 1}:{width * i}] = {element};"
        if self._unread:
            yield "// Read by nothing else, and kept to be looked at."
            yield from (f"wire Unused_unused{i} = |{name};" for i, name in enumerate(self._unread))

    def _name(self, signal: Named) -> str:
        return f"\\{signal.name}{'.Signal' * (signal.name in self._taken)} "

    def _element(self, signal: Named, i: int) -> str:
        return self._name(signal) + f"[{i}]" * (len(signal.wires.ids) > 1)

    def _array(self, signal: Named, values: list[str]) -> Iterator[str]:
        size = f"[0:{len(values) - 1}]" * (len(values) > 1)
        yield f"{_declared(signal.format)} {self._name(signal)}{size};  // {signal.format}"
        for i, value in enumerate(values):
            self._unread[element := self._element(signal, i)] = None
            yield f"assign {element} = {value};"

    def _read(self, net: _Net, bits: int) -> str:
        """The value as a signed expression of this width."""
        self._unread.pop(net.name, None)
        if not net.name:
            return _literal(net.value, bits)
        return f"{bits}'($signed({net.name}))" if net.format.signed else f"$signed({bits}'({net.name}))"

    def _node(self, node: Node, signal: Named | None) -> Iterator[str]:
        lows, highs, op = node.bounds.low.tolist(), node.bounds.high.tolist(), node.op
        if isinstance(op, ops.Lookup):
            yield from self._table(node)
        live = [i for i in range(node.size) if signal or lows[i] != highs[i]]
        self._nets |= {node.first + i: _Net("", Format.holding(low, low), low) for i, low in enumerate(lows)}
        formats = {i: signal.format if signal else Format.holding(lows[i], highs[i]) for i in live}
        values = [f"{formats[i].width}'({self._value(node, i, formats[i])})" for i in live]
        if signal:
            yield from self._array(signal, values)
        for i, value in zip(live, values, strict=True):
            name = self._element(signal, i) if signal else f"W{node.first + i}"
            self._nets[node.first + i], self._unread[name] = _Net(name, formats[i]), None
            if not signal:
                yield f"{_declared(formats[i])} {name} = {value};"

    def _table(self, node: Node) -> Iterator[str]:
        entries, bits = self._graph.bounds(node.operands[1]).low.tolist(), node.peak.bit_length() + 2
        yield f"function automatic signed [{bits - 1}:0] Table{node.first}(input signed [{bits - 1}:0] Index);"
        yield from ("  /* verilator no_inline_task */", "  case (Index)")
        yield from (
            f"    {_literal(i, bits)}: Table{node.first} = {_literal(entry, bits)};"
            for i, entry in enumerate(entries[:-1])
            if not i >> bits - 1
        )
        yield from (f"    default: Table{node.first} = {_literal(entries[-1], bits)};", "  endcase", "endfunction")

    def _value(self, node: Node, i: int, format: Format) -> str:
        op = node.op
        nets = [self._nets[int(wires.ids[i])] for wires in node.operands[: 1 if isinstance(op, ops.Lookup) else 3]]
        # Wide enough for every operand and result, so that no step of the expression can overflow.
        bits = max(net.format.width for net in (*nets, _Net("", format))) + 1
        bits = (
            node.peak.bit_length() + 2
            if isinstance(op, ops.Lookup)
            else max(bits, (node.peak.bit_length() + 1) * isinstance(op, ops.Cast))
        )
        x = [self._read(net, bits) for net in nets]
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
                return f"{x[0]} != {_literal(0, bits)} ? {x[1]} : {x[2]}"
            case ops.Cast():
                given = np.array([int(end[i]) for end in self._graph.bounds(node.operands[0])], object)
                return _cast(op, x[0], bits, op.rule.rounded(given, op.shift).tolist())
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
