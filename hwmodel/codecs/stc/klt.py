"""Images through `color.klt`, on the axes of their own colours."""

from dataclasses import dataclass

import numpy as np

from hwmodel.catalog.color.karhunen_loeve import Keep, find_basis
from hwmodel.codecs.built_in import build_model, run_model
from hwmodel.codecs.probe import Probe
from hwmodel.codecs.stc.payload import Reader, Shape, pack_list
from hwmodel.fixed import Array
from hwmodel.images.image import Image
from hwmodel.images.tiling import Grid
from hwmodel.model import Model

_CONST_FRAC = 22


@dataclass(frozen=True)
class Settings:
    """How much is kept."""

    keep: Keep = 2


def _model(name: str, depth: int, mean: Array, basis: Array) -> Model:
    return build_model(
        name, depth=depth, keep=len(basis), const_frac=_CONST_FRAC, mean=mean.tolist(), basis=basis.tolist()
    )


def write(image: Image, settings: Settings, probe: Probe | None) -> bytes:
    """Encode the image, and return the payload."""
    mean, basis = find_basis(image.samples.reshape(-1, 3), _CONST_FRAC)
    basis = basis[: settings.keep]
    grid = Grid.covering(image.samples.shape, (1, 1))
    components = run_model(_model("color.klt", image.depth, mean, basis), probe, image.samples, grid=grid)
    return b"".join([mean.astype(">u2").tobytes(), basis.astype(">i4").tobytes(), *map(pack_list, components.T)])


def read(reader: Reader, settings: Settings, shape: Shape, depth: int, probe: Probe | None) -> Array:
    """Decode the payload, and return the samples."""
    mean = reader.array(3, ">u2")
    basis = reader.array(3 * settings.keep, ">i4").reshape(-1, 3)
    count = shape[0] * shape[1]
    components = np.stack([reader.read_list(count, count) for _ in basis], axis=1)
    model = _model("color.klt_inverse", depth, mean, basis)
    return run_model(model, probe, components, grid=Grid.covering(shape, (1, 1))).reshape(shape)
