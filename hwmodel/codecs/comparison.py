"""Every method on one image: real rate, error and work, beside JPEG at the same size."""

import bisect
import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hwmodel.codecs import Codec, codec_for
from hwmodel.codecs.built_in import build_model
from hwmodel.codecs.probe import Probe
from hwmodel.codecs.stc import simple_methods, st_study
from hwmodel.errors import HwmodelError, unknown
from hwmodel.fixed import Array
from hwmodel.images.image import Image
from hwmodel.images.metrics import decibels
from hwmodel.images.tiles import from_blocks, to_blocks
from hwmodel.model import Model, NetlistModel
from hwmodel.netlist import ops

METHODS: dict[str, dict[str, object]] = {
    **{name: {"profile": name} for name in ("five", "fixed128", *st_study.PROFILES)},
    "ycbcr": {"profile": "lines", "color": "ycbcr"},
    **{name: {"profile": name} for name in simple_methods.METHODS},
}
_RGB_ONLY = ("fixed128", "joint", "ycbcr")
_STC, _JPEG = codec_for(Path("x.stc")), codec_for(Path("x.jpg"))
CROP = 48
_FITS_SHOWN = ("segments", "lines", "quadratic", "quadratics", "monotone_search")


@dataclass(frozen=True, eq=False)
class MethodFigures:
    """How one method does on one image. `bits` and `operations` are per pixel, and `peak` is the greatest error.

    `busy_psnr` covers only the 4x4 blocks that are not flat. `crop` is the most detailed part of the image, decoded.
    """

    bits: float
    psnr: float
    busy_psnr: float
    peak: int
    operations: float
    crop: Array


class Comparison:
    """Measures methods on one image. `window` selects the crop, and `jpeg(quality)` gives JPEG's figures."""

    def __init__(self, image: Image) -> None:
        self.image = image
        height, width, _ = image.samples.shape
        blocks = to_blocks(image.samples, 4, 4)
        varied = (blocks.max(axis=(2, 3)) != blocks.min(axis=(2, 3))).any(axis=0)
        self._busy = from_blocks(np.broadcast_to(varied[None, :, None, None], blocks[:1].shape), height, width)[..., 0]
        areas = to_blocks(image.samples[..., :1], CROP, CROP)[0].astype(np.int32)
        edges = np.minimum(*(np.abs(np.diff(areas, axis=axis)).sum(axis=(1, 2)) for axis in (1, 2)))
        row, column = (CROP * place for place in divmod(int(edges.argmax()), -(-width // CROP)))
        self.window = slice(row, row + CROP), slice(column, column + CROP)
        self.jpeg = functools.cache(lambda quality: self._measure(_JPEG, {"quality": quality, "subsampling": "4:4:4"}))

    def methods(
        self, names: Sequence[str], progress: Callable[[Sequence[str]], Iterable[str]]
    ) -> dict[str, MethodFigures]:
        """Measure the named methods, or with no names all that suit the image."""
        if unknown_names := [name for name in names if name not in METHODS]:
            raise HwmodelError(unknown("method", unknown_names[0], METHODS))
        suited = [name for name in METHODS if self._suits(name)]
        return {name: self._measure(_STC, METHODS[name]) for name in progress(names or suited)}

    def _suits(self, name: str) -> bool:
        channels, depth = self.image.samples.shape[2], self.image.depth
        if name in simple_methods.METHODS:
            return simple_methods.METHODS[name].takes(channels, depth)
        return (channels == 3 or name not in _RGB_ONLY) and (depth == 8 or name != "fixed128")

    def _measure(self, codec: Codec, parameters: Mapping[str, object]) -> MethodFigures:
        """Write a file, and read it back."""
        probe = Probe()
        pixels = self._busy.size
        data = codec.encode(self.image, parameters, probe)
        decoded = codec.decode(data, {}, None).samples
        errors = decoded.astype(np.int32) - self.image.samples
        squares = np.einsum("yxc,yxc->yx", errors, errors, dtype=np.int64)
        whole, busy = (
            decibels(int(part.sum()), part.size * errors.shape[2], self.image.maxval)
            for part in (squares, squares[self._busy])
        )
        work = sum(_operations(model) * len(next(iter(inputs.values()))) for model, inputs in probe.stages().values())
        peak = int(np.abs(errors).max())
        crop = decoded[self.window].copy()
        return MethodFigures(8 * len(data) / pixels, whole, busy, peak, work / pixels, crop)

    @property
    def suits_jpeg(self) -> bool:
        """Whether JPEG can take the image's depth."""
        return self.image.depth in (8, 12)

    def fitted_block(self) -> tuple[list[int], dict[str, Array]]:
        """Return the sorted values of the crop's busiest block, and what each of some fits decodes them to."""
        blocks = to_blocks(self.image.samples[self.window], 4, 4)[0]
        block = blocks[blocks.var(axis=(1, 2)).argmax()]
        fitted = {}
        for name in _FITS_SHOWN:
            fit, unfit = (build_model(model, preset=name, depth=self.image.depth) for model in ("st.fit", "st.unfit"))
            fitted[name] = unfit.run(fit.run({"pixels": [block]}), taps="points")["points"].reshape(-1)
        return sorted(block.reshape(-1).tolist()), fitted

    def jpeg_within(self, bits: float) -> int | None:
        """Return the highest quality at which JPEG needs at most `bits` a pixel, or None if there is none."""
        if not self.suits_jpeg:
            return None
        if self.jpeg(100).bits <= bits:
            return 100
        return bisect.bisect(range(1, 100), bits, key=lambda quality: self.jpeg(quality).bits) or None


def _operations(model: Model) -> int:
    """Count the wires that compute something in one transaction. A sequential model has none."""
    if not isinstance(model, NetlistModel):
        return 0
    netlist = model.netlist
    cone = netlist.graph.cone([netlist.signals[name].wires for name in model.outputs])
    return sum(
        int((node.bounds.low != node.bounds.high).sum())
        for node in (netlist.graph.nodes[index] for index in cone)
        if not isinstance(node.op, ops.Input | ops.Shift | ops.Join)
    )
