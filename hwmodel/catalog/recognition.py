"""Recognising a user's datapath as a stage of JPEG, when it declares nothing.

This is the only place that infers what a model is. It goes by what the twin computes, and never by names.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from hwmodel.catalog import BUILT_IN
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.model import Model, NetlistModel, Port

_PROBES = 16
_AMPLITUDE = 40  # Of a signed probe. It is far from any clamp, and far above any rounding.
_LARGEST_STEP = 8
_TOLERANCES = {
    "jpeg.idct": 4.0,
    "jpeg.quantize": 1.0,
    "jpeg.dequantize": 0.5,
    "jpeg.zigzag": 0.0,
    "jpeg.unzigzag": 0.0,
    "jpeg.range_limit": 0.0,
}
"""How far a twin may be from each stage's. A real core's has rounded constants, and may keep roundings."""


class Recognised(NamedTuple):
    """A built-in model that computes the same. `inputs` maps each of its inputs to the user's name for it."""

    name: str
    inputs: dict[str, str]


def recognise(model: Model) -> Recognised | None:
    """Return the stage of JPEG that the model's twin computes, if there is one."""
    if not isinstance(model, NetlistModel) or model.has_registers or len(model.outputs) != 1:
        return None
    for name in _TOLERANCES:
        stage = _stage(name)
        if len(model.inputs) != len(stage.inputs):
            continue
        for order in itertools.permutations(model.inputs):
            inputs = dict(zip(stage.inputs, order, strict=True))
            if _has_shapes_of(model, stage, inputs) and _computes_as(model, stage, inputs):
                return Recognised(name, inputs)
    return None


@functools.cache
def _stage(name: str) -> Model:
    return BUILT_IN[name].build({})


def _has_shapes_of(model: Model, stage: Model, inputs: dict[str, str]) -> bool:
    own = [*(model.inputs[name].shape for name in inputs.values()), *(port.shape for port in model.outputs.values())]
    if own == [port.shape for port in (stage.inputs | stage.outputs).values()]:
        return True
    # A quantiser works on each element alone, so it may take any part of a block at a time.
    is_elementwise = len(stage.inputs) > 1
    return is_elementwise and len(set(own)) == 1 and 64 % int(np.prod(own[0])) == 0


def _computes_as(model: Model, stage: Model, inputs: dict[str, str]) -> bool:
    probes = {name: _probe(port) for name, port in stage.inputs.items()}
    (expected,) = stage.ideal(probes, real=True).values()
    own_inputs = {}
    for name, values in probes.items():
        port = model.inputs[inputs[name]]
        own_inputs[port.name] = values.reshape(-1, *port.shape) * _scales(port)
        if port.range[0] >= 0 > values.min():
            return False
    (output,) = model.outputs.values()
    try:
        got = (model.ideal(own_inputs, real=True)[output.name] / _scales(output)).reshape(expected.shape)
    except HwmodelError:
        return False
    if stage.name != "jpeg.idct":
        return bool(np.abs(got - expected).max() <= _TOLERANCES[stage.name] + 1e-9)
    # Cores also give the samples level-shifted, or transposed.
    differences = (got - expected, got - expected.swapaxes(1, 2))
    return any(np.ptp(difference) <= 2 * _TOLERANCES[stage.name] for difference in differences)


def _probe(port: Port) -> Array:
    """Whole numbers with no pattern, the same on every machine."""
    low, high = (-_AMPLITUDE, _AMPLITUDE) if port.format.signed else (1, _LARGEST_STEP)
    scrambled = np.arange(1, _PROBES * port.size + 1) ** 3 % 65521
    return (scrambled % (high - low + 1) + low).reshape(_PROBES, *port.shape)


def _scales(port: Port) -> Array:
    return np.resize(port.scale or 1.0, port.shape)
