"""The models that the encoder and the decoder both run."""

import functools

import numpy as np

from hwmodel.catalog.wavelet import stages
from hwmodel.catalog.wavelet.design import Design
from hwmodel.codecs.built_in import build_model
from hwmodel.codecs.jpeg2000.header import Area, TileComponent
from hwmodel.codecs.probe import Probe
from hwmodel.codecs.wavelet import PlaneTransform
from hwmodel.fixed import Array

MOST_RECORDED_SAMPLES = 1 << 19  # A larger tile has more wires than one netlist may.

model_of = functools.lru_cache(maxsize=256)(build_model)
_plane_transform = functools.lru_cache(maxsize=1024)(PlaneTransform)


class Wavelet:
    """The wavelet transform of a tile's component. It has a bit to spare for chroma, and for ringing."""

    def __init__(self, component: TileComponent, area: Area, inverse: bool, headroom: int = 0) -> None:
        depth, levels = component.size.depth, component.coding.levels
        finest = min(depth - step.exponent for step in component.steps)
        self._parameters = {
            "wavelet": "5/3" if component.coding.reversible else "9/7",
            "shape": tuple(map(len, area)),
            "levels": levels,
            "depth": depth + 1 + headroom + component.extra,
            "origin": tuple(axis.start % (1 << levels) for axis in area),
            "data_frac": max(11, 1 - finest) - component.extra,
        }
        if headroom:  # The constants keep their default precision, which follows the depth.
            self._parameters["const_frac"] = depth + 1 + component.extra + 7
        self._direction = "inverse" if inverse else "forward"
        self._transform = _plane_transform(Design(**self._parameters), inverse)  # type: ignore[arg-type]
        self.source, self.format = self._transform.source, self._transform.format

    def __call__(self, plane: Array, probe: Probe | None) -> Array:
        """Transform a plane of raw integers."""
        if probe and plane.size > MOST_RECORDED_SAMPLES:
            probe.notes.add(
                f"a tile of more than {MOST_RECORDED_SAMPLES:,} samples has no pack for its wavelet transform; "
                "encode the image in smaller tiles to get one"
            )
        elif probe:
            model = model_of(f"dwt.{self._direction}", **self._parameters)
            probe.record(f"dwt_{self._direction}", model, dict.fromkeys(model.inputs, plane[None].copy()))
        return self._transform(plane)


@functools.cache
def norm(kind: int, level: int) -> float:
    """Return the L2 norm of a 9/7 band's synthesis filter: how much a unit in the band changes the image."""
    if level == 0:
        return 1.0
    design = Design("9/7")
    synthesis = stages.lifting(design.taps, design.scales, by_line=False, inverse=True)
    result = 1.0
    for high in (kind >> 1, kind & 1):
        x = np.eye(1, 32, 16 + high)[0]
        for _ in range(level):
            stages.apply_all(synthesis, stages.Line(0, len(x), periodic=True), x)
            x = np.stack([x, 0 * x], 1).reshape(-1)
        result *= float(np.sqrt((x * x).sum()))
    return result
