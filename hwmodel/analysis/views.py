"""A model's netlist as an analysis sees it: with narrower inputs, or behind its encoder, and never stopping."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hwmodel.errors import HwmodelError, located, unknown
from hwmodel.model import NetlistModel, Port
from hwmodel.netlist import Builder, Signal, ops, select
from hwmodel.netlist.instance import instance, signal_of
from hwmodel.netlist.record import Netlist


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
        made = instance(d, feed.encoder.netlist, values)
        with located(f"{feed.encoder.name} must feed {model.name}"):
            values = {}
            for name, port in model.inputs.items():
                is_only_pair = len(model.inputs) == len(made.outputs) == 1  # Then the names need not agree.
                values[name] = _channel(d, made, feed, made.outputs[0] if is_only_pair else name, port)
    return View(instance(d, model.netlist, values, rewrites), ports)


def _channel(d: Builder, made: Netlist, feed: Feed, output_name: str, port: Port) -> Signal:
    source = made.signals.get(output_name)
    if source is None or source.shape != port.shape or output_name not in made.outputs:
        raise HwmodelError(f"it has no output {port.name} of the shape {port.spelt_shape}; choose another --encoder")
    x = signal_of(d, source)
    given, taken = (np.resize(scale or 1.0, port.shape) for scale in (made.scales.get(output_name), port.scale))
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
