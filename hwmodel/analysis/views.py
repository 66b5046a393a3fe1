"""A model's netlist as an analysis sees it: with narrower inputs, or behind its encoder, and never stopping."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hwmodel.errors import HwmodelError, located, unknown
from hwmodel.model import NetlistModel, Port
from hwmodel.model.model import shared_inputs
from hwmodel.netlist import Builder, Signal, ops, select
from hwmodel.netlist.instance import instance, signal_of
from hwmodel.netlist.record import Netlist
from hwmodel.spelling import option


class Feed(NamedTuple):
    """What a decoder gets: the encoder's outputs through a quantiser of this step, or as they are if it is 0."""

    encoder: NetlistModel
    step: float = 0
    dead_zone: bool = False
    remark: str = ""
    """Why this is taken to be the encoder, if the model does not declare it."""

    def __str__(self) -> str:
        quantiser = f"a step of {self.step:g}" if self.step else "no quantiser"
        return f"{self.encoder.name} and {quantiser}{self.remark}"


class View(NamedTuple):
    """`netlist` has the model's names. `inputs` are what drives it: the model's own ports, or its encoder's."""

    netlist: Netlist
    inputs: dict[str, Port]


def view(
    model: NetlistModel,
    ranges: Mapping[str, tuple[int, int]] | None = None,
    feed: Feed | None = None,
    rewrites: Mapping[int, Sequence[ops.Op]] | None = None,
) -> View:
    """Return a copy of the model's netlist, in which a cast that would stop a run wraps, as its hardware would.

    Args:
        model: The model to copy.
        ranges: Narrower raw limits for some of the driving inputs.
        feed: An encoder to put in front of the model. Its inputs then drive the view.
        rewrites: Replacements for some of the model's nodes, as for `instance`.
    """
    d = Builder()
    ports = dict(feed.encoder.inputs if feed else model.inputs)
    for name, (low, high) in (ranges or {}).items():
        if name not in ports:
            raise HwmodelError(f"{option('--range')}: {unknown('input', name, ports)}")
        least, most = ports[name].range
        if low > high:
            raise HwmodelError(f"{option('--range')}: {name} runs from {low} down to {high}; give the lower end first")
        if not least <= low <= high <= most:
            raise HwmodelError(
                f"{option('--range')}: {name} takes the raw integers {least} to {most}; stay within them"
            )
        ports[name] = replace(ports[name], limits=(low, high))
    values = {name: d.input(name, port.format, port.shape, limits=port.limits) for name, port in ports.items()}
    if feed:
        encoder_netlist = instance(d, feed.encoder.netlist, values)
        with located(f"{feed.encoder.name} must feed {model.name}"):
            values = {name: values[name] for name in shared_inputs(model, feed.encoder)}
            for name, port in model.inputs.items():
                if name in values:
                    continue
                is_only_pair = len(model.inputs) == len(encoder_netlist.outputs) == 1  # Then the names need not agree.
                output_name = encoder_netlist.outputs[0] if is_only_pair else name
                values[name] = _channel(d, encoder_netlist, feed, output_name, port)
    return View(instance(d, model.netlist, values, rewrites), ports)


def _channel(d: Builder, encoder_netlist: Netlist, feed: Feed, output_name: str, port: Port) -> Signal:
    """Record the quantiser and dequantiser between an output of the encoder and the decoder's `port`."""
    source = encoder_netlist.signals.get(output_name)
    if source is None or source.shape != port.shape or output_name not in encoder_netlist.outputs:
        raise HwmodelError(
            f"it has no output {port.name} of the shape {port.spelt_shape}; choose another {option('--encoder')}"
        )
    x = signal_of(d, source)
    output_scale = np.resize(encoder_netlist.scales.get(output_name) or 1.0, port.shape)
    input_scale = np.resize(port.scale or 1.0, port.shape)
    with d.scope(f"channel.{port.name}"):
        if feed.step:
            x *= d.constant("reciprocal", 1 / (feed.step * output_scale), frac=36, round="away_from_zero")
            x = x.to_integer("levels", round="toward_zero" if feed.dead_zone else "half_away")
            if feed.dead_zone:
                x += select(x < 0, -1, x > 0) / 2
        factors = input_scale * feed.step if feed.step else input_scale / output_scale
        if (factors != 1).any():
            has_fractions = (factors % 1).any()
            x *= d.constant("step", factors, frac=16 if has_fractions else 0)
        x = x.cast("port", port.format, round="half_away", overflow="saturate", keep_round=True, keep_overflow=True)
    return x.clamp(*port.limits) if port.limits else x
