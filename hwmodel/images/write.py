"""Writing an image in the format that its extension names, without scaling a sample."""

import io
from pathlib import Path

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.files import write_bytes
from hwmodel.images import pgx, pnm
from hwmodel.images.image import Image


def write_image(path: Path, image: Image) -> list[str]:
    """Write the file, and return what the user should know of it."""
    suffix = path.suffix.lower()
    if suffix == ".pgx":
        return pgx.write_components(path, image)
    height, width, channels = image.samples.shape
    samples = image.samples[..., 0] if channels == 1 else image.samples
    stored = 8 * samples.itemsize  # Bits a sample in the file.
    file = io.BytesIO()
    keeps_maxval = suffix in (".pgm", ".ppm", ".pnm")
    if keeps_maxval:
        if suffix == (".ppm" if channels == 1 else ".pgm"):
            raise HwmodelError(f"{path}: the image is {image}; write {'.pgm' if channels == 1 else '.ppm'} instead")
        file.write(pnm.encode(image))
    elif suffix == ".png":
        import png

        stored = image.depth if channels == 1 and image.depth in (1, 2, 4) else stored
        writer = png.Writer(width, height, greyscale=channels == 1, bitdepth=stored)
        if stored < 8:
            writer.write(file, samples)
        else:
            writer.write_packed(file, (row.astype(f">u{stored // 8}").tobytes() for row in samples))
    elif suffix in (".tif", ".tiff"):
        import tifffile

        tifffile.imwrite(file, samples, photometric="minisblack" if channels == 1 else "rgb", metadata=None)
    elif suffix == ".bmp":
        import PIL.Image

        if stored > 8:
            raise HwmodelError(f"{path}: BMP holds 8 bits a sample, and the image is {image}; write .png or .pnm")
        PIL.Image.fromarray(samples).save(file, "BMP")
    elif suffix == ".npy":
        np.save(file, samples)
    else:
        raise HwmodelError(f"{path}: the name must end in .png, .tif, .bmp, .pgm, .ppm, .pnm, .pgx or .npy")
    write_bytes(path, file.getvalue())
    if keeps_maxval or image.maxval == (1 << stored) - 1:
        return []
    return [
        f"samples up to {image.maxval} are stored unscaled in {stored} bits, so they look dark; .pnm keeps the maxval"
    ]
