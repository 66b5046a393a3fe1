"""A netlist as C99: a loop for each node, over one array of wires."""

import textwrap
from collections.abc import Iterator
from typing import assert_never

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.fixed.overflow import limits, wraps
from hwmodel.fixed.raw import INT64_MAX
from hwmodel.fixed.rounding import biases
from hwmodel.model import NetlistModel
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Node
from hwmodel.rtl.names import TEMPLATES, module_name, plain_names

MOST_WIRES = 500_000  # They lie on the stack.


def export_c(model: NetlistModel) -> dict[str, str]:
    """The source, its header, a DPI-C package and a scoreboard that uses it."""
    netlist, graph = model.netlist, model.netlist.graph
    order = graph.cone(netlist.signals[name].wires for name in (*model.inputs, *model.outputs))
    if (bits := max(graph.nodes[index].peak for index in order).bit_length() + 1) > INT64_MAX.bit_length() + 1:
        raise HwmodelError(
            f"{model.name} needs {bits}-bit signed arithmetic, and C99 has 64; narrow it, or export --to sv"
        )
    if graph.size > MOST_WIRES:
        raise HwmodelError(
            f"C takes a netlist of {MOST_WIRES:,} wires, and this has {graph.size:,}; choose a smaller shape"
        )
    body = [line for index in order for line in _node(graph.nodes[index])]
    for name, port in model.outputs.items():
        body += _loop(port.size, f"out_{name}[i] = {{0}};", [netlist.signals[name].wires.ids])
    (prefix,) = plain_names([module_name(model.name)]).values()
    context = {"model": model, "prefix": prefix, "top": module_name(model.name), "wires": graph.size, "body": body}
    return {
        f"{prefix}_{name}": TEMPLATES.get_template(f"{name}.j2").render(context)
        for name in ("model.c", "model.h", "dpi.sv", "scoreboard.sv")
    }


def _array(kind: str, name: str, values: Array) -> list[str]:
    numbers = ", ".join(f"{value}{'LL' * (abs(value) >> 31 > 0)}" for value in values.tolist())
    return textwrap.wrap(f"static const {kind} {name}[] = {{{numbers}}};", 110, subsequent_indent="    ")


def _loop(size: int, statement: str, operands: list[Array], before: list[str] | None = None) -> list[str]:
    """`statement` for each i, with `{0}`, `{1}` … as the operands' wires."""
    lines, wires = list(before or ()), []
    for name, ids in zip("abc", operands, strict=False):
        step = int(ids[-1] - ids[0]) // max(size - 1, 1)
        if np.array_equal(ids, ids[0] + step * np.arange(size)):
            wires.append(f"w[{ids[0]}{f' + {step} * i'.replace(' 1 * ', ' ') * bool(step)}]")
        else:
            lines += _array("long", name, ids)
            wires.append(f"w[{name}[i]]")
    once = statement.format(*wires)
    loop = f"for (i = 0; i < {size}; i++) {once}" if size > 1 else once.replace(" + i]", "]").replace("[i]", "[0]")
    return ["{", *(f"  {line}" for line in (*lines, loop)), "}"] if lines else [loop]


def _node(node: Node) -> Iterator[str]:
    op, own, operands = node.op, f"w[{node.first} + i]", [wires.ids for wires in node.operands]
    if name := getattr(op, "name", None):
        yield f"// {name}"
    match op:
        case ops.Input():
            yield from _loop(node.size, f"if (in_{name}[i] < {op.low}LL || in_{name}[i] > {op.high}LL) return 1;", [])
            yield from _loop(node.size, f"{own} = in_{name}[i];", [])
        case ops.Const() if node.size == 1:
            yield f"w[{node.first}] = {op.raw[0]}LL;"
        case ops.Const():
            yield from _loop(node.size, f"{own} = k[i];", [], _array("long long", "k", op.raw))
        case ops.Lookup():
            entry = f"w[t[clamp({{0}}, 0, {len(operands[1]) - 1})]]"
            yield from _loop(node.size, f"{own} = {entry};", operands[:1], _array("long", "t", operands[1]))
        case ops.Cast():
            yield from _loop(node.size, f"{own} = {_rounded(op)};", operands)
            low, high = limits(op.rule.format, op.rule.overflow)
            if op.rule.overflow == "error":
                yield from _loop(node.size, f"if ({own} < {low}LL || {own} > {high}LL) return 2;", [])
            elif op.rule.overflow == "keep_sign" and op.rule.format.signed:
                yield from _loop(node.size, f"{own} = wrap({own}, {own} < 0 ? {low}LL : 0, {high}ULL);", [])
            else:
                fit = (
                    f"wrap({own}, {low}LL, {high - low}ULL)"
                    if wraps(op.rule.overflow)
                    else f"clamp({own}, {low}LL, {high}LL)"
                )
                yield from _loop(node.size, f"{own} = {fit};", [])
        case ops.Compare() if np.array_equal(operands[0], operands[1]):  # Compilers warn of x < x.
            yield from _loop(node.size, f"{own} = {op.relation in ('<=', '=='):d};", [])
        case _:
            yield from _loop(node.size, f"{own} = {_expression(op)};", operands)


def _expression(op: ops.Add | ops.Sub | ops.Mul | ops.Shift | ops.Join | ops.Compare | ops.Select) -> str:
    match op:
        case ops.Add() | ops.Sub() | ops.Mul():
            return f"{{0}} {'+' if isinstance(op, ops.Add) else '-' if isinstance(op, ops.Sub) else '*'} {{1}}"
        case ops.Shift() | ops.Join():  # A left shift of a negative value is undefined.
            return f"{{0}} * {1 << op.bits}LL{' + {1}' * isinstance(op, ops.Join)}"
        case ops.Compare():
            return f"{{0}} {op.relation} {{1}}"
        case ops.Select():
            return "{0} ? {1} : {2}"
    assert_never(op)


def _rounded(op: ops.Cast) -> str:
    if op.shift <= 0:
        return "{0}" + f" * {1 << -op.shift}LL" * bool(op.shift)
    otherwise, then, test = biases(op.shift)[str(op.rule.round)]
    chosen = "{0} < 0" if test == "sign" else f"shift({{0}}, {op.shift}) % 2"
    bias = f"({chosen} ? {then}LL : {otherwise}LL)" if test else f"{otherwise}LL"
    return f"shift({{0}} + {bias}, {op.shift})"
