"""Giving each inner cast the integer bits that it is proved to need, and leaving the ports as they are."""

import contextlib
from collections.abc import Mapping
from dataclasses import replace

from hwmodel.analysis.ranges.over_time import analyse_over_time
from hwmodel.analysis.ranges.range_proof import is_narrow_enough
from hwmodel.analysis.ranges.widths import Width, WidthAnalysis
from hwmodel.analysis.views import View, view
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Format, Rule
from hwmodel.model import NetlistModel
from hwmodel.netlist import ops

_SPARE_BITS = 32  # For a cast that may overflow, while what it needs is worked out.
_MOST_WIDENINGS = 6


def with_same_ports(model: NetlistModel, overrides: Mapping[str, str | int]) -> NetlistModel:
    """Return the model with these overrides instead of its own. They are refused if they change a port."""
    changed = model.with_overrides(overrides)
    for name in _kept_ports(model):
        before, after = model.signals[name], changed.signals[name]
        if after != before:
            raise HwmodelError(f"the port {name} would change from {before.format} to {after.format}")
    return changed


def _kept_ports(model: NetlistModel) -> list[str]:
    """Return the outputs, and the ports of every instance, so that each stage of a result still fits its neighbours."""
    names = list(model.outputs)
    for instance in model.netlist.instances.values():
        names += [*instance.inputs, *instance.outputs]
    return names


def adjustable_casts(model: NetlistModel) -> dict[str, ops.Cast]:
    """Return the casts on the way to an output or a register, other than deliberate clamps and wraps."""
    netlist = model.netlist
    needed = (netlist.graph.nodes[i].op for i in netlist.graph.cone(netlist.signals[n].wires for n in netlist.results))
    return {op.name: op for op in needed if isinstance(op, ops.Cast) and op.name and not op.keep_overflow}


def port_casts(model: NetlistModel) -> set[str]:
    """Return the casts whose wires are an output's or those of an instance's port, under any name."""
    signals = model.netlist.signals
    drivers = {node for name in _kept_ports(model) for node in signals[name].wires.nodes}
    return {name for name, signal in signals.items() if signal.kind == "cast" and signal.wires.nodes[0] in drivers}


def tightened(model: NetlistModel) -> NetlistModel:
    """Return the same arithmetic with each inner cast at its proved width, and no clamp that cannot act.

    A cast stays as it is where the datapath cannot be built with the change, or a port would follow it.
    """
    casts = adjustable_casts(model)
    ports = port_casts(model)
    widths = _needed_widths(model, {name: op for name, op in casts.items() if name not in ports})
    port_rules, inner_rules = {}, {}
    for name, op in casts.items():
        needs_rounding = op.shift > 0 or op.declared.round is not None
        round = op.rule.round if needs_rounding else None
        if name in ports:
            port_rules[name] = str(Rule(op.rule.format, round, "wrap" if widths[name].is_safe else op.rule.overflow))
        else:
            inner_rules[name] = str(Rule(Format.holding(*widths[name].proved, op.rule.format.frac), round, "wrap"))
    with contextlib.suppress(HwmodelError):
        return with_same_ports(model, model.overrides | port_rules | inner_rules)
    for name, rule in (port_rules | inner_rules).items():
        with contextlib.suppress(HwmodelError):
            model = with_same_ports(model, model.overrides | {name: rule})
    return model


def _needed_widths(model: NetlistModel, inner: Mapping[str, ops.Cast]) -> dict[str, Width]:
    """Return each signal's range when no inner cast overflows.

    Without registers, only the graph is widened, for the datapath may refuse that.
    """
    formats: dict[str, Format] = {}
    widths: dict[str, Width] = {}
    for _ in range(_MOST_WIDENINGS):
        seen = _widened(model, formats)
        if widths and not is_narrow_enough(seen.netlist.graph):
            break
        widths = _widths_of(seen)
        unsafe = [widths[name] for name in inner if not widths[name].is_safe]
        if not unsafe:
            break
        for width in unsafe:
            signed = width.format.signed or width.proved[0] < 0
            formats[width.name] = Format(signed, width.bits[1] + _SPARE_BITS, width.format.frac)
    return widths


def is_safe(model: NetlistModel) -> bool:
    """Return whether no input can overflow the model. The slow part of the proof runs only if it is needed."""
    seen = view(model)
    if not model.has_registers and all(width.is_safe for width in WidthAnalysis(seen).widths()):
        return True
    return all(width.is_safe for width in _widths_of(seen).values())


def _widths_of(seen: View) -> dict[str, Width]:
    if seen.netlist.registers:
        return analyse_over_time(seen).widths
    return {width.name: width for width in WidthAnalysis(seen).refine().widths()}


def _widened(model: NetlistModel, formats: Mapping[str, Format]) -> View:
    netlist = model.netlist
    casts = netlist.casts()
    if model.has_registers and formats:  # A register's present value must widen with its cast.
        rules = {name: str(Rule(format, casts[name].rule.round, "wrap")) for name, format in formats.items()}
        return view(model.with_overrides(model.overrides | rules))
    rewrites = {}
    for name, format in formats.items():
        rule = Rule(format, casts[name].rule.round, "wrap")
        rewrites[netlist.signals[name].wires.nodes[0]] = [replace(casts[name], rule=rule)]
    seen = view(model, rewrites=rewrites)
    for name, format in formats.items():
        seen.netlist.signals[name] = replace(seen.netlist.signals[name], format=format)
    return seen
