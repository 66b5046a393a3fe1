"""The mutants of a netlist."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from hwmodel.analysis.mutation.wire_mutants import WireMutant, WireNames, wire_mutant, wire_rewrites
from hwmodel.analysis.views import view
from hwmodel.errors import HwmodelError, unknown
from hwmodel.fixed import Format, Rule
from hwmodel.fixed.raw import compact, subscript
from hwmodel.fixed.rounding import MODES
from hwmodel.model import NetlistModel
from hwmodel.netlist import Builder, ops
from hwmodel.netlist.instance import instance
from hwmodel.netlist.record import Named, Netlist

KINDS = ("rounding", "integer bit", "fraction bit", "wrap", "constant", "comparison", "sign extension")
_MOST_ELEMENTS = 4096  # Of one constant.


@dataclass(frozen=True, eq=False)
class Mutant:
    """One likely mistake in the RTL, as a rewrite of one node.

    Attributes:
        id: The name that users give it by, such as `rows.out:floor`.
        kind: One of `KINDS`.
        description: The mistake, in words.
        node: The index of the node that it replaces.
        ops: The operations that stand in for the node, each feeding the next.
        setting: The override that does the same, if there is one.
    """

    id: str
    kind: str
    description: str
    node: int
    ops: tuple[ops.Op, ...]
    setting: str = ""


AnyMutant = Mutant | WireMutant


def mutants_of(netlist: Netlist, widths: Mapping[str, Iterable[int]]) -> Iterator[Mutant]:
    """Yield the mutants that can reach an output, in dataflow order. `widths` has widths to try for each cast."""
    graph = netlist.graph
    named = {signal.wires.nodes[0]: signal for signal in netlist.signals.values() if signal.kind != "signal"}
    last_nodes = sorted(
        (max(signal.wires.nodes), name) for name, signal in netlist.signals.items() if signal.kind != "constant"
    )
    comparison_counts: dict[str, int] = {}
    for index in graph.cone(netlist.signals[name].wires for name in netlist.results):
        op, signal = graph.nodes[index].op, named.get(index)
        if isinstance(op, ops.Compare) and op.relation in ("<", "<="):
            name = next(name for last, name in last_nodes if last >= index)
            number = comparison_counts.get(name, 0) + 1
            comparison_counts[name] = number
            other = ops.Compare("<=" if op.relation == "<" else "<", mutated=True)
            text = f"comparison {number} on the way to {name} has {other.relation} for {op.relation}"
            yield Mutant(f"{name}:compare{number}", "comparison", text, index, (other,))
        if signal and isinstance(op, ops.Const):
            yield from _constant_mutants(signal, index, op)
        if signal and isinstance(op, ops.Cast):
            yield from _cast_mutants(signal.name, index, op, widths.get(signal.name, ()))
        if signal and signal.format.signed and signal.kind != "constant" and signal.name not in netlist.results:
            bits = ops.Cast.plain(0, Rule(replace(signal.format, signed=False), None, "wrap"))
            yield Mutant(
                f"{signal.name}:unsigned", "sign extension", f"{signal.name} is not sign-extended", index, (op, bits)
            )


def _cast_mutants(name: str, index: int, op: ops.Cast, widths: Iterable[int]) -> Iterator[Mutant]:
    rule, format = op.rule, op.rule.format
    for mode in MODES:
        if op.shift > 0 and mode != rule.round:
            changed = replace(op, rule=replace(rule, round=mode))
            text = f"{name} rounds {mode} instead of {rule.round}"
            yield Mutant(f"{name}:{mode}", "rounding", text, index, (changed,), f"{name}={mode}")
    for width in widths:
        if 1 <= width < format.width:
            overflow = rule.overflow if op.keep_overflow else "wrap"
            narrow = replace(rule, format=replace(format, width=width), overflow=overflow)
            chain = ops.Cast.plain(op.shift, narrow), replace(op, shift=0)
            text = f"{name} has only {width} bits ({narrow.format})"
            yield Mutant(f"{name}:width={width}", "integer bit", text, index, chain)
    if format.frac > 0 and format.width > 1:
        coarse = Rule(Format(format.signed, format.width - 1, format.frac - 1), rule.round or "floor", rule.overflow)
        chain = ops.Cast.plain(op.shift + 1, coarse), replace(op, shift=-1)
        text = f"{name} has a fraction bit fewer ({coarse.format})"
        yield Mutant(f"{name}:frac={format.frac - 1}", "fraction bit", text, index, chain)
    if rule.overflow.startswith("saturate"):
        changed = replace(op, rule=replace(rule, overflow="wrap"))
        yield Mutant(f"{name}:wrap", "wrap", f"{name} wraps instead of saturating", index, (changed,), f"{name}=wrap")


def _constant_mutants(signal: Named, index: int, op: ops.Const) -> Iterator[Mutant]:
    real = op.raw.astype(object) if op.real is None else op.real
    stride = -(-op.raw.size // _MOST_ELEMENTS)  # Rounded up.
    for place in range(0, op.raw.size, stride):
        key = signal.name + subscript(tuple(map(int, np.unravel_index(place, signal.shape))))
        for step in (-1, 1):
            value = int(op.raw[place]) + step
            raw = op.raw.copy() if abs(value) < 1 << 62 else op.raw.astype(object)
            raw[place] = value
            changed = replace(op, raw=compact(raw), real=real)
            text = f"{key} is {value} instead of {value - step}"
            yield Mutant(f"{key}{step:+}", "constant", text, index, (changed,), f"{key}={value}")


def mutated(model: NetlistModel, id: str) -> NetlistModel:
    """Return the model with one mutant applied. Its ports and taps keep their formats."""
    netlist = view(model).netlist
    if of_a_wire := wire_mutant(WireNames(netlist), id):
        return with_mutant(model, netlist, of_a_wire)
    widths = {}
    if match := re.fullmatch(r"(.*):width=(\d{1,5})", id):
        widths[match[1]] = [int(match[2])]
    known = {mutant.id: mutant for mutant in mutants_of(netlist, widths)}
    if id not in known:
        raise HwmodelError(f"in {model.name}: {unknown('mutant', id, known)}; hwmodel score lists them")
    return with_mutant(model, netlist, known[id])


def with_mutant(model: NetlistModel, netlist: Netlist, mutant: AnyMutant) -> NetlistModel:
    """Return the model with one of the mutants of `netlist`, which is its view."""
    d = Builder()
    inputs = {name: d.input(name, port.format, port.shape, limits=port.limits) for name, port in model.inputs.items()}
    rewrites = {mutant.node: mutant.ops} if isinstance(mutant, Mutant) else wire_rewrites(netlist, mutant)
    changed = instance(d, netlist, inputs, rewrites)
    for name, signal in changed.signals.items():
        low, high = changed.graph.bounds(signal.wires)
        if signal.kind == "signal" and not signal.format.min <= low.min() <= high.max() <= signal.format.max:
            ids = changed.graph.add(ops.Cast.plain(0, Rule(signal.format, None, "wrap")), len(low), signal.wires.ids)
            changed.signals[name] = replace(signal, wires=changed.graph.wires(ids))
    changed.declared = model.netlist.as_declared
    return NetlistModel(model.definition, model.parameters, model.overrides, changed, model.request, mutant.id)
