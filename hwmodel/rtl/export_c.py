"""A netlist as C99: a loop for each node, over one array of wires."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import assert_never

import numpy as np

from hwmodel.dut.plan import Plan
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.fixed.overflow import limits, wraps
from hwmodel.fixed.rounding import biases
from hwmodel.model import NetlistModel
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Node
from hwmodel.rtl.bench import Bench, render
from hwmodel.rtl.names import plain_model_name, plain_names
from hwmodel.spelling import option

MOST_WIRES = 500_000  # They lie on the stack.
_MOST_BITS = 64  # Of a `long long`.


def export_c(model: NetlistModel, plan: Plan) -> dict[str, str]:
    """Return the C source, its header, a DPI-C package and a scoreboard that follows `plan`, by file name."""
    netlist, graph = model.netlist, model.netlist.graph
    ports = [name for name in model.inputs if name in netlist.signals]
    order = graph.cone(netlist.signals[name].wires for name in (*ports, *netlist.results))
    bits = max(graph.nodes[index].peak for index in order).bit_length() + 1
    if bits > _MOST_BITS:
        raise HwmodelError(
            f"{model.name} needs {bits}-bit signed arithmetic, and C99 has {_MOST_BITS}; "
            f"narrow it, or export {option('--to', 'sv')}"
        )
    if graph.size > MOST_WIRES:
        raise HwmodelError(
            f"C takes a netlist of {MOST_WIRES:,} wires, and this has {graph.size:,}; choose a smaller shape"
        )
    members = {name: f"r_{plain}" for name, plain in plain_names(netlist.registers).items()}
    body = [line for index in order for line in _node(graph.nodes[index], members)]
    for name, port in model.outputs.items():
        body += _loop(port.size, f"out_{name}[i] = {{0}};", [netlist.signals[name].wires.ids])
    for name, register in netlist.registers.items():
        body += _loop(register.reset.size, f"{_present(members[name])} = {{0}};", [netlist.signals[name].wires.ids])
        body.append(f"state->at_{members[name]} = (state->at_{members[name]} + 1) % {register.delay};")
    resets = []
    for name, register in netlist.registers.items():
        stages = f"for (stage = 0; stage < {register.delay}; stage++) state->{members[name]}[stage][i] = k[i];"
        resets += _loop(register.reset.size, stages, [], _array("long long", "k", register.reset))
        resets.append(f"state->at_{members[name]} = 0;")
    prefix = plain_model_name(model.name)
    bench = Bench(plan, {})
    context = {"model": model, "prefix": prefix, "wires": graph.size, "body": body, "with_taps": False}
    context |= {"members": members, "resets": resets}
    files = ["model.c", "model.h"] if model.has_registers else ["model.c", "model.h", "dpi.sv", "scoreboard.sv"]
    return {f"{prefix}_{name}": render(name, bench, **context) for name in files}


def _present(member: str) -> str:
    """Return element i of a register's oldest stage, which is read and then replaced."""
    return f"state->{member}[state->at_{member}][i]"


def _array(kind: str, name: str, values: Array) -> list[str]:
    """Return the lines that declare a constant array of the C type `kind`."""
    numbers = ", ".join(f"{value}LL" if abs(value) >= 1 << 31 else str(value) for value in values.tolist())
    return textwrap.wrap(f"static const {kind} {name}[] = {{{numbers}}};", 110, subsequent_indent="    ")


def _loop(size: int, statement: str, operands: list[Array], declarations: list[str] | None = None) -> list[str]:
    """Return the lines that run `statement` for each i below `size`, after any `declarations`.

    In it, `{0}`, `{1}` and `{2}` stand for wire i of each operand. `operands` has the wires' IDs.
    """
    lines = list(declarations or ())
    wires = []
    for name, ids in zip("abc", operands, strict=False):
        step = int(ids[-1] - ids[0]) // max(size - 1, 1)
        if not np.array_equal(ids, ids[0] + step * np.arange(size)):
            lines += _array("long", name, ids)
            wires.append(f"w[{name}[i]]")
        elif step == 0:
            wires.append(f"w[{ids[0]}]")
        elif step == 1:
            wires.append(f"w[{ids[0]} + i]")
        else:
            wires.append(f"w[{ids[0]} + {step} * i]")
    body = statement.format(*wires)
    if size > 1:
        loop = f"for (i = 0; i < {size}; i++) {body}"
    else:
        loop = body.replace(" + i]", "]").replace("[i]", "[0]")
    if not lines:
        return [loop]
    return ["{", *(f"  {line}" for line in (*lines, loop)), "}"]


def _node(node: Node, members: Mapping[str, str]) -> Iterator[str]:
    """Yield the lines that compute a node's wires. `members` has each register's name in the state."""
    op = node.op
    target = f"w[{node.first} + i]"
    operands = [wires.ids for wires in node.operands]
    if name := getattr(op, "name", None):
        yield f"// {name}"
    match op:
        case ops.Input(is_state=True):
            yield from _loop(node.size, f"{target} = {_present(members[op.name])};", [])
        case ops.Input():
            yield from _loop(node.size, f"if (in_{name}[i] < {op.low}LL || in_{name}[i] > {op.high}LL) return 1;", [])
            yield from _loop(node.size, f"{target} = in_{name}[i];", [])
        case ops.Const() if node.size == 1:
            yield f"w[{node.first}] = {op.raw[0]}LL;"
        case ops.Const():
            yield from _loop(node.size, f"{target} = k[i];", [], _array("long long", "k", op.raw))
        case ops.Lookup():
            entry = f"w[t[clamp({{0}}, 0, {len(operands[1]) - 1})]]"
            yield from _loop(node.size, f"{target} = {entry};", operands[:1], _array("long", "t", operands[1]))
        case ops.Cast():
            yield from _loop(node.size, f"{target} = {_rounded(op)};", operands)
            yield from _loop(node.size, _overflow_statement(op, target), [])
        case ops.Compare() if np.array_equal(operands[0], operands[1]):  # Compilers warn of x < x.
            yield from _loop(node.size, f"{target} = {op.relation in ('<=', '=='):d};", [])
        case _:
            yield from _loop(node.size, f"{target} = {_expression(op)};", operands)


def _overflow_statement(op: ops.Cast, wire: str) -> str:
    """Return the statement that applies a cast's overflow mode to a rounded wire, in place."""
    low, high = limits(op.rule.format, op.rule.overflow)
    if op.rule.overflow == "error":
        return f"if ({wire} < {low}LL || {wire} > {high}LL) return 2;"
    if op.rule.overflow == "keep_sign" and op.rule.format.signed:
        return f"{wire} = wrap({wire}, {wire} < 0 ? {low}LL : 0, {high}ULL);"
    if wraps(op.rule.overflow):
        return f"{wire} = wrap({wire}, {low}LL, {high - low}ULL);"
    return f"{wire} = clamp({wire}, {low}LL, {high}LL);"


def _expression(op: ops.Add | ops.Sub | ops.Mul | ops.Shift | ops.Join | ops.Compare | ops.Select) -> str:
    """Return the operation in C, with `{0}`, `{1}` and `{2}` for its operands."""
    match op:
        case ops.Add():
            return "{0} + {1}"
        case ops.Sub():
            return "{0} - {1}"
        case ops.Mul():
            return "{0} * {1}"
        case ops.Shift():  # It multiplies, because a left shift of a negative value is undefined.
            return f"{{0}} * {1 << op.bits}LL"
        case ops.Join():
            return f"{{0}} * {1 << op.bits}LL + {{1}}"
        case ops.Compare():
            return f"{{0}} {op.relation} {{1}}"
        case ops.Select():
            return "{0} ? {1} : {2}"
    assert_never(op)


def _rounded(op: ops.Cast) -> str:
    """Return an expression for the operand `{0}`, rounded to the cast's fraction bits."""
    if op.shift == 0:
        return "{0}"
    if op.shift < 0:
        return f"{{0}} * {1 << -op.shift}LL"
    otherwise, then, test = biases(op.shift)[str(op.rule.round)]
    condition = "{0} < 0" if test == "sign" else f"shift({{0}}, {op.shift}) % 2"
    bias = f"({condition} ? {then}LL : {otherwise}LL)" if test else f"{otherwise}LL"
    return f"shift({{0}} + {bias}, {op.shift})"
