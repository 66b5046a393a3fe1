"""A model's netlist as an analysis sees it: with narrower inputs, or behind its encoder, and never stopping."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hwmodel.analysis import ieee1180
from hwmodel.catalog import BUILT_IN
from hwmodel.errors import HwmodelError, located, unknown
from hwmodel.model import Model, Port
from hwmodel.netlist import Builder, Signal, ops, select
from hwmodel.netlist.record import Netlist


class Feed(NamedTuple):
    """What a decoder gets: the encoder's outputs through a quantiser of this step, or as they are if it is 0."""

    encoder: Model
    step: float = 0
    dead_zone: bool = False


class View(NamedTuple):
    """`netlist` has the model's names. `inputs` are what drives it: the model's own ports, or its encoder's."""

    netlist: Netlist
    inputs: dict[str, Port]


def encoder_of(model: Model) -> Model | None:
    """The model's source; or for an 8x8 inverse DCT, which has none, JPEG's forward one."""
    if (source := model._source()) or not ieee1180.applies(model):
        return source
    return BUILT_IN["jpeg.fdct"].build({}, hints={"depth": model.parameters.get("depth", 8)})


def view(
    model: Model,
    ranges: Mapping[str, tuple[int, int]] | None = None,
    feed: Feed | None = None,
    rewrites: Mapping[int, Sequence[ops.Op]] | None = None,
) -> View:
    """`ranges` narrow the driving inputs. A cast that would stop a run wraps instead, as its hardware would.

    `rewrites` replace some of the model's nodes, as for `instance`.
    """
    d, ports = Builder(), dict((feed.encoder if feed else model).inputs)
    for name, (low, high) in (ranges or {}).items():
        if name not in ports:
            raise HwmodelError(f"--range: {unknown('input', name, ports)}")
        if not ports[name].range[0] <= low <= high <= ports[name].range[1]:
            raise HwmodelError(
                "--range: {} takes the raw integers {} to {}; stay within them".format(name, *ports[name].range)
            )
        ports[name] = replace(ports[name], limits=(low, high))
    values = {name: d.input(name, port.format, port.shape, limits=port.limits) for name, port in ports.items()}
    if feed:
        made = instance(d, feed.encoder._netlist, values)
        with located(f"{feed.encoder.name} must feed {model.name}"):
            values = {name: _channel(d, made, feed, port) for name, port in model.inputs.items()}
    return View(instance(d, model._netlist, values, rewrites), ports)


def instance(
    d: Builder, netlist: Netlist, inputs: Mapping[str, Signal], rewrites: Mapping[int, Sequence[ops.Op]] | None = None
) -> Netlist:
    """Record a copy of the netlist on the builder's graph, and return its names there.

    A node in `rewrites` becomes a chain of operations, and its name stays with the one that has it.
    """
    graph = d._netlist.graph
    moved, named = np.zeros((2, netlist.graph.size), np.int64)
    for index, node in enumerate(netlist.graph.nodes):
        own, operands = slice(node.first, node.first + node.size), [moved[wires.ids] for wires in node.operands]
        for place, op in enumerate((rewrites or {}).get(index, [node.op])):
            if isinstance(op, ops.Cast) and op.rule.overflow == "error":
                op = replace(op, rule=replace(op.rule, overflow="wrap"), keep_overflow=False)
            ids = inputs[op.name]._ids if isinstance(op, ops.Input) else graph.add(op, node.size, *operands)
            operands = [ids.reshape(-1)]
            if not place or getattr(op, "name", None):
                named[own] = operands[0]
        moved[own] = operands[0]
    signals = {
        name: replace(signal, wires=graph.wires((moved if signal.kind == "signal" else named)[signal.wires.ids]))
        for name, signal in netlist.signals.items()
    }
    return replace(netlist, graph=graph, signals=signals)


def _channel(d: Builder, made: Netlist, feed: Feed, port: Port) -> Signal:
    source = made.signals.get(port.name)
    if source is None or source.shape != port.shape or port.name not in made.outputs:
        raise HwmodelError(f"it has no output {port.name} of the shape {port.spelt_shape}; choose another --encoder")
    x = Signal(d, source.wires.ids.reshape(source.shape), source.format, True)
    given, taken = (np.resize(scale or 1.0, port.shape) for scale in (made.scales.get(port.name), port.scale))
    with d.scope(f"channel.{port.name}"):
        if feed.step:
            x *= d.constant("reciprocal", 1 / (feed.step * given), frac=36, round="away_from_zero")
            x = x.to_integer("levels", round="toward_zero" if feed.dead_zone else "half_away")
            if feed.dead_zone:
                x += select(x < 0, -1, x > 0) / 2
        factors = taken * feed.step if feed.step else taken / given
        if (factors != 1).any():
            x *= d.constant("step", factors, frac=16 * bool((factors % 1).any()))
        x = x.cast("port", port.format, round="half_away", overflow="saturate", keep_round=True, keep_overflow=True)
    return x.clamp(*port.limits) if port.limits else x
