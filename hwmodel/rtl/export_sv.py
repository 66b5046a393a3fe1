"""A netlist as a SystemVerilog module, which is combinational unless the netlist has registers.

Each value is computed once, and only if a named signal needs it: a search over hundreds of candidates repeats most of
its sums, and simulators take minutes over what synthesis would merge.
"""

from collections.abc import Iterator
from typing import NamedTuple, assert_never

import numpy as np

from hwmodel.analysis.views import view
from hwmodel.engines.tables import table_entries
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, Format
from hwmodel.fixed.overflow import limits, wraps
from hwmodel.fixed.rounding import biases
from hwmodel.model import NetlistModel
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph, Node
from hwmodel.netlist.record import Named, Netlist
from hwmodel.rtl.names import TEMPLATES, plain_model_name

MOST_WIRES = 500_000
MOST_BITS = 512  # Of a signed product in Verilator.
_NO_RANGES = np.zeros((0, 2), np.int64)
_BITS_IN_A_LINE = 3  # Of a table's index.


class _Net(NamedTuple):
    """A wire's name and format. A constant has no name, and has a `value` instead."""

    name: str
    format: Format
    value: int = 0


class _Line(NamedTuple):
    """A statement that drives `target` from `reads`. Unless `kept`, it is dropped if nothing reads `target`."""

    text: str
    target: str = ""
    reads: tuple[str, ...] = ()
    kept: bool = True


def export_sv(model: NetlistModel) -> dict[str, str]:
    """Return the module's text, by file name."""
    _require_room(model.name, model.netlist.graph)
    netlist = view(model).netlist  # In which a cast of the mode `error` wraps, and the ranges allow for that.
    _require_room(model.name, netlist.graph)
    module = f"{plain_model_name(model.name)}_model"
    body = _pruned(list(_Writer(model, netlist, module).lines()))
    return {f"{module}.sv": TEMPLATES.get_template("model.sv.j2").render(model=model, module=module, body=body)}


def _require_room(name: str, graph: Graph) -> None:
    if graph.size > MOST_WIRES or max(node.peak for node in graph.nodes).bit_length() >= MOST_BITS:
        raise HwmodelError(f"SystemVerilog takes up to {MOST_WIRES:,} wires of {MOST_BITS} bits; make {name} smaller")


def _pruned(lines: list[_Line]) -> list[str]:
    """Return the text of the lines that are needed, and a dummy reader for wires that lint would call unused."""
    read: set[str] = set()
    body = []
    unread = []
    for line in reversed(lines):
        if line.kept or line.target in read:
            body.append(line.text)
            read.update(line.reads)
            if line.target and line.target not in read:
                unread.append(line.target)
    body.reverse()
    if unread:
        body.append("// Read by nothing else, and kept to be looked at.")
    for i in range(0, len(unread), 8):
        body.append(f"wire Unused_unused{i} = |{{{', '.join(unread[i : i + 8])}}};")
    return body


def _read(net: _Net, bits: int) -> str:
    """Return the net as a signed expression of `bits` bits."""
    if not net.name:
        return _literal(net.value, bits)
    return f"{bits}'($signed({net.name}))" if net.format.signed else f"$signed({bits}'({net.name}))"


def _copy(net: _Net, width: int) -> str:
    """Return the net as an expression of exactly `width` bits."""
    if net.name and net.format.width == width:
        return net.name
    return f"{width}'({_read(net, max(width, net.format.width) + 1)})"


def _unchanged_operand(op: ops.Op, nets: list[_Net]) -> _Net | None:
    """Return the operand that is also the result, as in `x + 0`, or None if there is none."""
    constants = [None if net.name else net.value for net in nets]
    match op:
        case ops.Add() | ops.Mul():
            identity = 1 if isinstance(op, ops.Mul) else 0
            if constants[0] == identity:
                return nets[1]
            if constants[1] == identity:
                return nets[0]
        case ops.Sub() if constants[1] == 0:
            return nets[0]
        case ops.Select() if constants[0] is not None or nets[1] == nets[2]:
            return nets[1] if constants[0] else nets[2]
    return None


def _literal(value: int, bits: int) -> str:
    if value >= 0:
        return f"{bits}'sd{value}"
    if -value >= 1 << (bits - 1):  # Its magnitude does not fit, so it cannot be written with a minus.
        return f"{bits}'sh{value % (1 << bits):x}"
    return f"(-{bits}'sd{-value})"


def _stages(register: str) -> str:
    return f"\\{register}.Stages "


def _declared(format: Format) -> str:
    kind = "wire signed" if format.signed else "wire"
    return f"{kind} [{format.width - 1}:0]"


class _Writer:
    """Writes the statements of a module.

    Users' names are lower case and escaped, so they clash neither with keywords nor with the names made here.
    """

    def __init__(self, model: NetlistModel, netlist: Netlist, module: str) -> None:
        self._model = model
        self._netlist = netlist
        self._graph = netlist.graph
        self._taken = {
            module,
            "this",
            "super",
            *(("clk", "rst_n", "in_valid", "in_ready", "out_valid", "out_ready") if model.has_registers else ()),
            *(f"in_{name}" for name in model.inputs),
            *(f"out_{name}" for name in model.outputs),
        }
        self._nets: dict[int, _Net] = {}  # By wire ID.
        self._computed: dict[str, _Net] = {}  # By signedness and expression.

    def lines(self) -> Iterator[_Line]:
        signals = [signal for signal in self._netlist.signals.values() if signal.kind != "constant"]
        drivers = {signal.wires.nodes[0]: signal for signal in signals if signal.kind != "signal"}
        for name, register in self._netlist.registers.items():
            bits = register.reset.size * self._netlist.signals[name].format.width
            yield _Line(
                f"reg [{register.delay * bits - 1}:0] {_stages(name)};  // Its oldest value is in the low bits."
            )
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

        for name in self._netlist.registers:
            yield from self._update(self._netlist.signals[name])

    def _update(self, signal: Named) -> Iterator[_Line]:
        """Yield the process that resets a register, or shifts its next value into it."""
        register, width = self._netlist.registers[signal.name], signal.format.width
        stages, bits = _stages(signal.name), register.reset.size * width
        elements = [self._element(signal, i) for i in reversed(range(register.reset.size))]
        older = [f"{stages}[{register.delay * bits - 1}:{bits}]"] if register.delay > 1 else []
        resets = ", ".join(f"{width}'h{raw % (1 << width):x}" for raw in register.reset.tolist()[::-1])
        yield _Line("always @(posedge clk)")
        yield _Line(
            f"  if (!rst_n) for (int i = 0; i < {register.delay}; i++) {stages}[i*{bits}+:{bits}] <= {{{resets}}};"
        )
        following = ",\n      ".join([*elements, *older])
        yield _Line(f"  else if (in_valid && out_ready) {stages} <= {{{following}}};", "", tuple(elements))
        yield _Line(f"wire Unused_unused_{signal.wires.ids[0]} = |{stages}[{bits - 1}:0];")

    def _name(self, signal: Named) -> str:
        suffix = ".Signal" if signal.name in self._taken else ""
        return f"\\{signal.name}{suffix} "

    def _element(self, signal: Named, i: int) -> str:
        index = f"[{i}]" if len(signal.wires.ids) > 1 else ""
        return self._name(signal) + index

    def _array(self, signal: Named) -> _Line:
        size = len(signal.wires.ids)
        dimension = f"[0:{size - 1}]" if size > 1 else ""
        return _Line(f"{_declared(signal.format)} {self._name(signal)}{dimension};  // {signal.format}")

    def _node(self, node: Node, signal: Named | None) -> Iterator[_Line]:
        """Yield the statements for a node's wires. `signal` is the named signal that the node drives, if any."""
        op = node.op
        operands = node.operands
        table = ""
        if isinstance(op, ops.Lookup):
            table = f"Table{node.first}"
            operands = operands[:1]  # The entries are in the table's function.
            yield _Line("\n  ".join(self._table(node)), table, kept=False)
        operand_ids = [wires.ids.tolist() for wires in operands]
        operand_ranges = _NO_RANGES
        if isinstance(op, ops.Cast | ops.Lookup):
            operand_ranges = np.stack(self._graph.bounds(operands[0]), 1)
        if signal:
            yield self._array(signal)
        for i, (low, high) in enumerate(zip(node.bounds.low.tolist(), node.bounds.high.tolist(), strict=True)):
            nets = [self._nets[ids[i]] for ids in operand_ids]
            format = Format.holding(low, high)
            is_constant = low == high and not isinstance(op, ops.Input)
            net = _Net("", format, low) if is_constant else _unchanged_operand(op, nets)
            if signal:
                name = self._element(signal, i)
                format = signal.format
                start = f"assign {name}"
            else:
                name = f"W{node.first + i}"
                start = f"{_declared(format)} {name}"
            if net is None:
                value = f"{format.width}'({_value(node, i, nets, format, operand_ranges)})"
                net = self._computed.setdefault(f"{format.signed}{value}", _Net(name, format))
                is_new = net.name == name
                # A signal repeats the expression, because Verilator mistakes a copy within one array for a loop.
                if is_new or signal:
                    reads = (table, *(operand.name for operand in nets))
                    yield _Line(f"{start} = {value};", name, reads, kept=signal is not None)
            elif signal:
                yield _Line(f"{start} = {_copy(net, format.width)};", name, (net.name,))
            self._nets[node.first + i] = net

    def _table(self, node: Node) -> Iterator[str]:
        """Yield a lookup table as a function: a binary tree of tests on the index's bits.

        Simulators try a `case`'s items one by one, and Verilator 5.052 refuses one in a function that is not inlined.
        """
        name = f"Table{node.first}"
        entries = table_entries(self._graph, node).tolist()
        bits = _table_bits(node)
        index_bits = _index_bits(node)
        yield f"function automatic signed [{bits - 1}:0] {name}(input [{index_bits - 1}:0] Index);"
        if bits <= 64:  # Verilator can only inline a wider one.
            yield "  /* verilator no_inline_task */"
        yield f"  {name} = {bits}'(Index);"  # The tree may leave a bit of it unread, which lint would report.
        yield from _branches(name, entries, index_bits, bits, "  ")
        yield "endfunction"


def _index_bits(lookup: Node) -> int:
    return max((len(lookup.operands[1].ids) - 1).bit_length(), 1)


def _table_bits(lookup: Node) -> int:
    """Return a signed width that holds every entry and every index."""
    return max(lookup.peak, len(lookup.operands[1].ids)).bit_length() + 2


def _branches(name: str, entries: list[int], index_bits: int, bits: int, indent: str) -> Iterator[str]:
    """Yield statements that set `name` to the entry that the index's low `index_bits` choose."""
    half = 1 << (index_bits - 1)
    if index_bits <= _BITS_IN_A_LINE or len(set(entries)) == 1:
        yield f"{indent}{name} = {_choice(entries, bits)};"
    elif len(entries) <= half:
        yield from _branches(name, entries, index_bits - 1, bits, indent)
    else:
        yield f"{indent}if (!Index[{index_bits - 1}])"
        yield from _branches(name, entries[:half], index_bits - 1, bits, indent + " ")
        yield f"{indent}else"
        yield from _branches(name, entries[half:], index_bits - 1, bits, indent + " ")


def _choice(entries: list[int], bits: int) -> str:
    """Return an expression for the entry that the index's low bits choose."""
    if len(set(entries)) == 1:
        return _literal(entries[0], bits)
    top = (len(entries) - 1).bit_length() - 1
    return f"(Index[{top}] ? {_choice(entries[1 << top :], bits)} : {_choice(entries[: 1 << top], bits)})"


def _value(node: Node, i: int, nets: list[_Net], format: Format, operand_ranges: Array) -> str:
    """Return an expression for wire i of a node, from the `nets` of its operands.

    For a cast or a lookup, `operand_ranges[i]` is the least and the greatest value of the first operand.
    """
    op = node.op
    # Wide enough for every operand and result, so that no step of the expression can overflow.
    bits = max(net.format.width for net in (*nets, _Net("", format))) + 1
    if isinstance(op, ops.Lookup):
        bits = _table_bits(node)
    elif isinstance(op, ops.Cast):
        bits = max(bits, node.peak.bit_length() + 1)
    x = [_read(net, bits) for net in nets]
    match op:
        case ops.Input():
            source = _stages(op.name) if op.is_state else f"in_{op.name}"
            return f"{source}[{format.width * (i + 1) - 1}:{format.width * i}]"
        case ops.Add():
            return f"{x[0]} + {x[1]}"
        case ops.Sub():
            return f"{x[0]} - {x[1]}"
        case ops.Mul():
            return f"{x[0]} * {x[1]}"
        case ops.Shift():
            return f"({x[0]} <<< {op.bits})"
        case ops.Join():
            return f"({x[0]} <<< {op.bits}) + {x[1]}"
        case ops.Compare():
            return f"{x[0]} {op.relation} {x[1]}"
        case ops.Select():
            condition = f"|{nets[0].name}" if nets[0].format.width > 1 else nets[0].name
            return f"{condition} ? {x[1]} : {x[2]}"
        case ops.Cast():
            return _cast(op, x[0], bits, op.rule.rounded(operand_ranges[i].astype(object), op.shift).tolist())
        case ops.Lookup():  # Behind a mutant or a wrapped overflow, the index may leave the table.
            index = _clamped(x[0], bits, operand_ranges[i].tolist(), 0, len(node.operands[1].ids) - 1)
            return f"Table{node.first}({_index_bits(node)}'({index}))"
        case ops.Const():
            return _literal(int(op.raw[i]), bits)
    assert_never(op)


def _clamped(x: str, bits: int, ends: list[int], low: int, high: int) -> str:
    """Return an expression that clamps `x` to `low` and `high`. `ends` are its least and greatest values."""
    clamped = x
    if ends[1] > high:
        clamped = f"{x} > {_literal(high, bits)} ? {_literal(high, bits)} : {clamped}"
    if ends[0] < low:
        clamped = f"{x} < {_literal(low, bits)} ? {_literal(low, bits)} : {clamped}"
    return clamped


def _cast(op: ops.Cast, x: str, bits: int, ends: list[int]) -> str:
    """Return an expression for the cast of `x`, of which the caller keeps the format's low bits.

    `bits` is the width to compute in. `ends` are the least and greatest values after rounding.
    """
    zero = _literal(0, bits)
    if op.shift > 0:
        otherwise, then, test = biases(op.shift)[str(op.rule.round)]
        if test:
            condition = f"{x} < {zero}" if test == "sign" else f"(({x} >>> {op.shift}) & {_literal(1, bits)}) != {zero}"
            x = f"({x} + ({condition} ? {_literal(then, bits)} : {_literal(otherwise, bits)}))"
        elif otherwise:
            x = f"({x} + {_literal(otherwise, bits)})"
        x = f"({x} >>> {op.shift})"
    elif op.shift:
        x = f"({x} <<< {-op.shift})"
    low, high = limits(op.rule.format, op.rule.overflow)
    least, most = _literal(low, bits), _literal(high, bits)
    if op.rule.overflow == "keep_sign" and op.rule.format.signed:
        return f"({x} & {most}) + ({x} < {zero} ? {least} : {zero})"
    return x if wraps(op.rule.overflow) else _clamped(x, bits, ends, low, high)
