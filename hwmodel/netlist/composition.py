"""Using one model inside another.

The inner model is recorded by itself, so every format in it is the one that it has alone. Its netlist is then copied
into the outer graph under a prefix.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from hwmodel.errors import HwmodelError, located, unknown
from hwmodel.fixed import Array
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph, require_room
from hwmodel.netlist.overrides import Override
from hwmodel.netlist.record import Instance, Named, Netlist
from hwmodel.netlist.signal import Signal
from hwmodel.netlist.wiring import range_of, record

if TYPE_CHECKING:
    from hwmodel.netlist.builder import Builder


class InnerModel(ABC):
    """A model with its settings, ready to be recorded inside another."""

    @abstractmethod
    def netlist(self, overrides: tuple[Override, ...]) -> Netlist:
        """Return its netlist, with `overrides` amending its own."""


Opener = Callable[[object, Mapping[str, object], frozenset[str]], InnerModel]
"""Gives the inner model for the `model` and keywords of `Builder.instance`, and the names of the inexact inputs."""

_openers: list[Opener] = []


def open_models_with(opener: Opener) -> None:
    """Say how an instance's model is found. The catalog, which lies above this package, calls this."""
    _openers[:] = [opener]


def record_instance(
    d: Builder, name: str, model: object, inputs: Mapping[str, Signal], keywords: Mapping[str, object]
) -> dict[str, Signal]:
    """Record an instance under its full `name`, and return its outputs."""
    outer = d._netlist
    if name in outer.instances:
        raise HwmodelError(f"there is already an instance named {name!r}; choose another name")
    with located(f"instance {name}"):
        if not isinstance(inputs, Mapping):
            raise HwmodelError('the inputs are a mapping by port, such as {"samples": x}')
        for port_name, signal in inputs.items():
            with located(f"input {port_name}"):
                d._require_own(signal)
        if outer.declared and name in outer.declared.instances:  # An override changes no instance's parameters.
            inner_model = outer.declared.instances[name].model
        elif isinstance(model, InnerModel):
            inner_model = model
        else:
            inexact = frozenset(port for port, signal in inputs.items() if not signal._exact)
            inner_model = _openers[0](model, keywords, inexact)
        inner = inner_model.netlist(d._overrides.inside(name, inner_model.netlist(()).signals))
        ports = _input_ports(inner, inputs)
        driving = {port.name: _fitted(inputs[port.name], port, inner) for port in ports}
        copies = _copies_shape(ports, inputs)
        for port in ports:
            driving[port.name] = np.broadcast_to(driving[port.name], (*copies, *port.shape))
        new_wires, is_shared = _copy_graph(outer.graph, inner, name, driving, int(np.prod(copies, dtype=int)))
        _copy_names(d, inner, name, new_wires, is_shared, copies)
    outer.instances[name] = Instance(inner_model, tuple(driving), tuple(inner.outputs)).inside(name)
    for inner_name, nested in inner.instances.items():
        outer.instances[f"{name}.{inner_name}"] = nested.inside(name)

    outputs = {}
    for port in map(inner.signals.__getitem__, inner.outputs):
        tap = outer.signals[f"{name}.{port.name}"]
        ids = new_wires[:, port.wires.ids].reshape((*copies, *port.shape))
        outputs[port.name] = Signal(d, ids, port.format, port.exact, tap.name if ids.shape == tap.shape else None)
    return outputs


def _input_ports(inner: Netlist, inputs: Mapping[str, Signal]) -> list[Named]:
    """Return the inner model's input ports. Refuse `inputs` unless it has exactly those."""
    ports = {name: signal for name, signal in inner.signals.items() if signal.kind == "input"}
    if unknown_names := [name for name in inputs if name not in ports]:
        raise HwmodelError(unknown("input", unknown_names[0], ports))
    if missing := [name for name in ports if name not in inputs]:
        raise HwmodelError(f"every input needs a signal; add {', '.join(missing)}")
    return list(ports.values())


def _fitted(signal: Signal, port: Named, inner: Netlist) -> Array:
    """Return wires that carry the signal in the port's format. Refuse a signal of which that would lose anything."""
    legal = inner.op(port.name)
    assert isinstance(legal, ops.Input)
    added_bits = port.format.frac - signal.format.frac
    if added_bits < 0:
        raise HwmodelError(
            f"the input {port.name} is {port.format}, and a signal of {signal.format} has more fraction bits; "
            f'cast it first, as in .cast("name", "{port.format}", round=..., overflow=...)'
        )
    low, high = (end << added_bits for end in range_of(signal))
    if low < legal.low or high > legal.high:
        cure = f'cast it first, as in .cast("name", "{port.format}", overflow="saturate")'
        if (legal.low, legal.high) != (port.format.min, port.format.max):
            cure = "cast it to a format within those limits, or use .clamp"
        raise HwmodelError(
            f"the input {port.name} is {port.format} and takes the raw integers {legal.low} to {legal.high}, "
            f"but the signal may run from {low} to {high}; {cure}"
        )
    return record(ops.Shift(added_bits), [signal], port.format)._ids if added_bits else signal._ids


def _copies_shape(ports: list[Named], inputs: Mapping[str, Signal]) -> tuple[int, ...]:
    """Return the axes that the signals have before those of their ports. The model is copied along them."""
    leading = []
    for port in ports:
        shape = inputs[port.name].shape
        extra_axes = len(shape) - len(port.shape)
        if extra_axes < 0 or shape[extra_axes:] != port.shape:
            raise HwmodelError(
                f"the input {port.name} has the shape {port.shape}, and the signal's shape {shape} does not end so; "
                "slice, reshape or transpose it"
            )
        leading.append(shape[:extra_axes])
    try:
        return np.broadcast_shapes(*leading)
    except ValueError:
        shapes = " and ".join(map(str, leading))
        raise HwmodelError(f"the inputs' leading axes {shapes} do not broadcast; slice or reshape them") from None


def _copy_graph(
    graph: Graph, inner: Netlist, prefix: str, driving: Mapping[str, Array], copies: int
) -> tuple[Array, list[bool]]:
    """Add `copies` of the inner graph, side by side in each node. A node that depends on no input is shared.

    Return the new wire for each copy and inner wire, and whether each inner node is shared.
    """
    require_room(copies * inner.graph.size)
    new_wires = np.zeros((copies, inner.graph.size), np.int64)
    is_shared: list[bool] = []
    for node in inner.graph.nodes:
        own_wires = slice(node.first, node.first + node.size)
        if isinstance(node.op, ops.Input) and not node.op.is_state:
            new_wires[:, own_wires] = driving[node.op.name].reshape(copies, -1)
            is_shared.append(False)
            continue
        is_register = getattr(node.op, "name", None) in inner.registers  # Each copy has its own.
        is_shared.append(
            not is_register and all(is_shared[source] for wires in node.operands for source in wires.nodes)
        )
        rows = 1 if is_shared[-1] else copies
        operands = [new_wires[:rows, wires.ids] for wires in node.operands]
        if isinstance(node.op, ops.Lookup):  # All copies read one table.
            operands[1] = operands[1][0]
        new_wires[:, own_wires] = graph.add(_inside(node.op, prefix), rows * node.size, *operands).reshape(rows, -1)
    return new_wires, is_shared


def _inside(op: ops.Op, prefix: str) -> ops.Op:
    """Return the operation as it is inside an instance."""
    if isinstance(op, ops.Cast | ops.Const | ops.Input) and op.name:
        return replace(op, name=f"{prefix}.{op.name}")
    if isinstance(op, ops.Lookup):
        return replace(op, folds=True)
    return op


def _copy_names(
    d: Builder, inner: Netlist, prefix: str, new_wires: Array, is_shared: list[bool], copies: tuple[int, ...]
) -> None:
    """Give the outer netlist each name of the inner one, under the prefix. The inner ports become taps."""
    outer = d._netlist
    for name, signal in inner.signals.items():
        full = d._claim(f"{prefix}.{name}", scoped=False, site=signal.site)
        has_one_copy = all(is_shared[node] for node in signal.wires.nodes)
        ids = new_wires[: 1 if has_one_copy else None, signal.wires.ids]
        outer.signals[full] = replace(
            signal,
            name=full,
            kind="signal" if signal.kind == "input" else signal.kind,
            shape=signal.shape if has_one_copy else (*copies, *signal.shape),
            wires=outer.graph.wires(ids),
        )
        if name in inner.scales:
            outer.scales[full] = inner.scales[name] * len(ids)
    for name, fields in inner.words.items():
        full_fields = tuple(f"{prefix}.{field}" for field in fields)
        if len({outer.signals[field].shape for field in full_fields}) == 1:  # Copies share a constant field.
            outer.words[d._claim(f"{prefix}.{name}", scoped=False)] = full_fields
    for name, register in inner.registers.items():
        outer.registers[f"{prefix}.{name}"] = replace(register, reset=np.tile(register.reset, len(new_wires)))
    for cast, reciprocal in inner.divisions.items():
        outer.divisions[f"{prefix}.{cast}"] = f"{prefix}.{reciprocal}"
