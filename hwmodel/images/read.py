"""Reading an image file, recognised by its content. Each format goes to a library that reads it whole."""

import io
import warnings
from pathlib import Path

import numpy as np

from hwmodel.errors import HwmodelError, located
from hwmodel.files import read_bytes
from hwmodel.images import pnm
from hwmodel.images.image import ALPHA_NOTE, FIRST_NOTE, MAX_DEPTH, Image, orientation_notes, require_size

_ORIENTATION = 0x0112
_PALETTE_NOTE = "the palette is expanded to its RGB colours"


def read_image(path: Path, depth: int | None = None) -> Image:
    """The samples as stored. `depth` declares how many bits they have, where the file's container is wider."""
    data = read_bytes(path)
    with located(path):
        reader = next((reader for magic, reader in _READERS.items() if data.startswith(magic)), None)
        if reader is None:
            raise HwmodelError("not a PNG, TIFF, BMP, JPEG, PBM, PGM, PPM or .npy image; convert it to one")
        try:
            image = reader(data)
        except HwmodelError:
            raise
        except Exception as error:  # The libraries raise many kinds for a damaged file.
            raise HwmodelError(f"damaged or unsupported ({error}); export the image again") from error
        if depth is None or depth == image.depth:
            return image
        with located(f"--image-depth {depth}"):
            return Image.of(image.samples, (1 << depth) - 1, list(image.notes))


def _pillow(data: bytes) -> Image:
    """PNG, BMP and JPEG."""
    import PIL.Image

    with warnings.catch_warnings(action="ignore"):  # Of size and of metadata; neither changes a sample.
        picture = PIL.Image.open(io.BytesIO(data), formats=("PNG", "BMP", "JPEG"))
        require_size(*picture.size)
        notes = orientation_notes(picture.getexif().get(_ORIENTATION))
    if getattr(picture, "is_animated", False):
        notes.append(FIRST_NOTE)
    if "transparency" in picture.info:
        notes.append(ALPHA_NOTE)
    if picture.mode == "P":
        colours = np.array(picture.getpalette("RGB"), np.uint8).reshape(-1, 3)
        return Image.of(colours[np.asarray(picture)], 255, [*notes, _PALETTE_NOTE])
    if picture.mode == "CMYK":
        raise HwmodelError("images must be grey or RGB, not CMYK; convert it")
    depth = data[24] if picture.format == "PNG" else 1 if picture.mode == "1" else 8
    if depth == 16:  # Pillow keeps only the high byte of these.
        import imagecodecs

        samples = imagecodecs.png_decode(data)
        return Image.of(samples, 65535, [note for note in notes if note != ALPHA_NOTE])
    if picture.format == "BMP" and data[14] >= 40 and data[28] == 16:
        notes.append("the channels have 5 or 6 bits, and are stretched to 8")
    if picture.mode == "1":
        return Image.of(np.asarray(picture.convert("L")) >> 7, 1, notes)
    return Image.of(np.asarray(picture) >> (8 - depth), (1 << depth) - 1, notes)  # Pillow stretches 2 and 4 bits.


def _tiff(data: bytes) -> Image:
    import tifffile

    with tifffile.TiffFile(io.BytesIO(data)) as file:
        page = file.pages.first
        require_size(page.imagewidth, page.imagelength)
        orientation = page.tags.valueof(_ORIENTATION)
        notes = orientation_notes(orientation and int(orientation))
        if len(file.pages) > 1:
            notes.append(FIRST_NOTE)
        kind = tifffile.PHOTOMETRIC(page.photometric).name
        if kind == "YCBCR" and page.compression == tifffile.COMPRESSION.JPEG:
            kind = "RGB"  # The JPEG decoder converts it.
        if kind not in ("MINISBLACK", "MINISWHITE", "RGB", "PALETTE"):
            raise HwmodelError(f"images must be grey, RGB or palette, not {kind}; convert it")
        if page.sampleformat != tifffile.SAMPLEFORMAT.UINT or not isinstance(page.bitspersample, int):
            raise HwmodelError(f"samples must be unsigned integers of one depth, not {page.dtype}; convert it")
        samples, colours, maxval = page.asarray(), page.colormap, (1 << page.bitspersample) - 1
        channels = page.samplesperpixel
        if page.planarconfig == tifffile.PLANARCONFIG.SEPARATE and channels > 1:
            samples = np.moveaxis(samples, 0, -1)
        samples = samples.reshape(page.imagelength, page.imagewidth, channels)
    colour_channels = 3 if kind == "RGB" else 1
    if channels > colour_channels:
        samples = samples[..., :colour_channels]
        notes.append(ALPHA_NOTE if channels == colour_channels + 1 else "the extra channels are dropped")
    samples = samples.astype(np.uint8) if samples.dtype == bool else samples
    if kind == "PALETTE" and colours is not None:
        # A TIFF palette always has 16 bits. Writers put an 8-bit one in the high byte, or in both.
        if not (colours % 257).any() or not (colours % 256).any():
            return Image.of(colours.T[samples[..., 0]] >> 8, 255, [*notes, _PALETTE_NOTE])
        return Image.of(colours.T[samples[..., 0]], 65535, [*notes, _PALETTE_NOTE])
    if kind == "MINISWHITE":
        samples = maxval - samples
        notes.append("the file stores white as 0; the samples are inverted, so that 0 is black")
    return Image.of(samples, maxval, notes)


def _npy(data: bytes) -> Image:
    samples = np.load(io.BytesIO(data), allow_pickle=False)
    if samples.dtype.kind == "b":
        return Image.of(samples.astype(np.uint8), 1)
    if samples.dtype.kind not in "iu":
        raise HwmodelError(f"samples must be integers, not {samples.dtype}; scale and round them, then save as uint16")
    if samples.dtype.kind == "u" and samples.itemsize <= 2:
        return Image.of(samples, int(np.iinfo(samples.dtype).max))
    depth = 8 if samples.max(initial=0) < 256 else MAX_DEPTH
    note = f"{samples.dtype} gives no depth, so {depth} bits are assumed; --image-depth sets another"
    return Image.of(samples, (1 << depth) - 1, [note])


_READERS = {
    (b"\x89PNG", b"BM", b"\xff\xd8"): _pillow,
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): _tiff,
    (b"P1", b"P2", b"P3", b"P4", b"P5", b"P6"): pnm.decode,
    (b"\x93NUMPY",): _npy,
}
