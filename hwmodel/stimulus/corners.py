"""Corner cases for any model."""

from collections.abc import Iterator

import numpy as np

from hwmodel.errors import located
from hwmodel.fixed import Array
from hwmodel.fixed.raw import carrier
from hwmodel.model import Model, Port, require_netlist
from hwmodel.model.sequential import SequentialModel
from hwmodel.stimulus.batches import Batch, evenly, through_source
from hwmodel.stimulus.sequences import corner_sequences

_MOST_LONE_ELEMENTS = 16
_MOST_WALKING_BITS = 1024


def corner_batches(model: Model) -> Iterator[Batch]:
    """Yield the ports' extremes in common patterns, the datapath's own cases, and those of its source."""
    if isinstance(model, SequentialModel):
        yield from (Batch(f"corner: {purpose}", model.accept(inputs)) for purpose, inputs in model.loop.corners())
        return
    if model.has_registers:
        yield from corner_sequences(require_netlist(model, may_have_registers=True))
        yield from _own_corners(model)
        return
    patterns = {name: dict(_patterns(port)) for name, port in model.inputs.items()}
    seen: set[tuple[object, ...]] = set()
    for purpose in next(iter(patterns.values())):
        rows = {name: cases[purpose] for name, cases in patterns.items()}
        count = max(map(len, rows.values()))
        # A port with fewer cases than another repeats them.
        rows = {name: values[np.arange(count) % len(values)] for name, values in rows.items()}
        fresh = []
        for i in range(count):
            vector = tuple(value for values in rows.values() for value in values[i : i + 1].flat)
            if vector not in seen:
                seen.add(vector)
                fresh.append(i)
        yield Batch(f"corner: {purpose}", {name: values[fresh] for name, values in rows.items()})
    if len(model.inputs) > 1:
        yield Batch("corner: one port at an extreme, the rest at the other", _lone_ports(model))
    yield from _own_corners(model)


def _own_corners(model: Model) -> Iterator[Batch]:
    for corner in require_netlist(model, may_have_registers=True).netlist.corners:
        with located(corner.site):
            yield Batch(f"corner: {corner.purpose}", model.accept(corner.inputs))
    if source := model.source_model():
        yield from (through_source(model, source, batch) for batch in _own_corners(source))


def _patterns(port: Port) -> Iterator[tuple[str, Array]]:
    """Yield each kind of corner case for one port: its purpose, and its vectors."""
    low, high = port.range
    ends = np.array([low, high], dtype=object)  # Indexed by `stripes` and `lone`, which hold 0 and 1.
    places = np.arange(port.size)
    axes = np.indices(port.shape).reshape(-1, port.size)
    stripes = np.array([axes.sum(axis=0), *axes]) & 1  # A checkerboard, and then stripes along each axis.
    lone = (places == places[evenly(port.size, _MOST_LONE_ELEMENTS), None]).astype(int)
    ramp = low + places.astype(object) * (high - low) // max(port.size - 1, 1)
    bits = [1 << bit for bit in evenly(port.format.width, _MOST_WALKING_BITS).tolist()]
    cases = {
        "flat, at the extremes and around zero": [[v] for v in (low, high, 0, 1, -1, (low + high + 1) // 2)],
        "alternating extremes": ends[np.r_[stripes, 1 - stripes]],
        "one element at an extreme, the rest at the other": ends[np.r_[lone, 1 - lone]],
        "ramps": [ramp, ramp[::-1]],
        "a walking bit": [[-bit if bit > high and low < 0 else bit] for bit in bits],
    }
    for purpose, rows in cases.items():
        values = np.minimum(np.maximum(np.array(rows, dtype=object), low), high).astype(carrier(max(-low, high)))
        yield purpose, np.broadcast_to(values, (len(values), port.size)).reshape(-1, *port.shape)


def _lone_ports(model: Model) -> dict[str, Array]:
    """Return vectors with each port in turn at one extreme, and all the others at the opposite one."""
    lone = np.eye(len(model.inputs), dtype=int)
    inputs = {}
    for port, choice in zip(model.inputs.values(), np.c_[lone, 1 - lone], strict=True):
        values = np.array(port.range, carrier(max(map(abs, port.range))))[choice]
        inputs[port.name] = values.repeat(port.size).reshape(-1, *port.shape)
    return inputs
