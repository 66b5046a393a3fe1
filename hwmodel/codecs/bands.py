"""An image's wavelet bands: their statistics, and their mosaic as a picture."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hwmodel.catalog.wavelet import dwt
from hwmodel.catalog.wavelet.design import Design
from hwmodel.codecs.wavelet import PlaneTransform
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.images.image import Image
from hwmodel.netlist.overrides import Override
from hwmodel.spelling import option


def analyse_bands(
    image: Image, parameters: Mapping[str, object], overrides: Sequence[Override]
) -> tuple[list[dict[str, Any]], Image]:
    """Return a row of statistics, in real values, for each channel and band; and a picture of all the bands."""
    height, width, _ = image.samples.shape
    values, _ = dwt.forward.settle({**parameters, "shape": (height, width)}, {"depth": image.depth})
    design = Design(**values)
    if design.depth != image.depth:
        raise HwmodelError(
            f"the image has {image.depth} bits a sample; give depth={image.depth}, or {option('--image-depth')}"
        )
    transform = PlaneTransform(design, inverse=False, overrides=overrides)
    rows = []
    mosaic: Array = np.empty(image.samples.shape, np.uint8)
    for index, channel in enumerate(image.channels):
        plane = transform(image.samples[..., index].astype(np.int32) - (1 << image.depth - 1))
        for band in design.bands():
            real = np.ldexp(plane[band.region].astype(float), -transform.format.frac) / band.scale
            figures = {"minimum": real.min(), "maximum": real.max(), "mean": real.mean(), "variance": real.var()}
            rows.append({"channel": channel, "band": band.name, "width": real.shape[1], "height": len(real), **figures})
            mosaic[..., index][band.region] = np.rint(127.5 + 127.5 * real / (np.abs(real).max() or 1))
    return rows, Image.of(mosaic, 255)
