"""The formats that a library reads whole: PNG, BMP, JPEG, TIFF and .npy."""

import io
import logging
import math
import re
import struct
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.images import bmp_length, tiff_colour
from hwmodel.images.image import (
    ALPHA_NOTE,
    FIRST_NOTE,
    MAX_DEPTH,
    MAX_PIXELS,
    Image,
    require_size,
)
from hwmodel.images.jpeg_scans import Scans
from hwmodel.spelling import option

if TYPE_CHECKING:
    import PIL.Image

DEPTH_ASSUMED = "bits are assumed"  # Part of a note, which is dropped if the user declares the depth.

_ORIENTATION = 0x0112
_PALETTE_NOTE = "the palette is expanded to its RGB colours"


@contextmanager
def _guarded() -> Iterator[None]:
    """Turn a library's errors into `HwmodelError`, even those that tifffile only logs.

    Warnings are dropped, because they concern metadata.
    """
    records: list[logging.LogRecord] = []
    loggers = [logging.getLogger(name) for name in ("tifffile", "imagecodecs")]

    def hold(record: logging.LogRecord) -> bool:
        records.append(record)
        return False

    for logger in loggers:
        logger.addFilter(hold)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
        if errors := [record.getMessage() for record in records if record.levelno >= logging.ERROR]:
            raise ValueError(re.sub(r"<tifffile[^>]*> ", "", errors[0]))
    except (HwmodelError, MemoryError):
        raise
    except Exception as error:  # The libraries raise many kinds for a damaged file.
        raise HwmodelError(f"damaged or unsupported ({error}); copy or export the image again") from error
    finally:
        for logger in loggers:
            logger.removeFilter(hold)


@_guarded()
def _png(data: bytes) -> Image:
    import imagecodecs
    from PIL.PngImagePlugin import PngImageFile

    picture = PngImageFile(io.BytesIO(data))
    require_size(*picture.size)
    picture.load()
    samples = imagecodecs.png_decode(data)  # Pillow keeps only 8 bits of colour, and takes missing rows for black.
    notes = _notes(picture)
    if picture.mode == "P":
        return _from_palette(picture, [*notes, ALPHA_NOTE] if "transparency" in picture.info else notes)
    depth = data[24]
    return Image.of(samples >> max(8 - depth, 0), (1 << depth) - 1, notes)  # libpng stretches 1, 2 and 4 bits to 8.


@_guarded()
def _bmp(data: bytes) -> Image:
    from PIL.BmpImagePlugin import BmpImageFile

    notes = bmp_length.checked_notes(data)
    picture = BmpImageFile(io.BytesIO(data))
    header = int.from_bytes(data[14:18], "little")  # The size of the DIB header, which the palette follows.
    require_size(*picture.size)
    if picture.mode == "P":
        return _from_palette(picture, notes)
    if picture.mode in ("1", "L"):
        # Here the indices are the samples. Pillow takes their width from a grey palette, not from the header,
        # so it is given a palette that is not grey.
        tinted = BmpImageFile(io.BytesIO(data[: 14 + header] + b"\1" + data[15 + header :]))
        return Image.of(np.asarray(tinted), 1 if picture.mode == "1" else 255, notes)
    if header >= 40 and data[28] == 16:
        notes.append("the channels have 5 or 6 bits, and are stretched to 8")
    return Image.of(np.asarray(picture), 255, notes)


@_guarded()
def _jpeg(data: bytes) -> Image:
    scans = Scans.of(data)
    depth, height, width, channels = struct.unpack_from(">BHHB", scans.frame.body)
    if height == 0:
        raise HwmodelError("the JPEG frame header must give the height, not leave it to a DNL marker; convert it")
    if channels == 4:
        raise HwmodelError("images must be grey or RGB, not CMYK; convert it")
    require_size(width, height)
    scan_notes = scans.checked_notes()
    depth_place = scans.frame.start + 4
    samples, notes = _decoded_jpeg(data if scans.has_end else scans.data, depth_place)
    if not scans.is_arithmetic:
        made_up = samples != _decoded_jpeg(scans.filled, depth_place)[0]
        if made_up.any():
            row, column, *_ = np.unravel_index(made_up.argmax(), made_up.shape)
            raise HwmodelError(
                f"cut short: a scan ends early, and samples are missing from about row {row}, column {column}; "
                "copy or export the file again"
            )
    return Image.of(samples, (1 << depth) - 1, [*notes, *scan_notes])


def _decoded_jpeg(data: bytes, depth_place: int) -> tuple[Array, list[str]]:
    """Return libjpeg's samples, and the notes. `depth_place` is where the frame header gives the depth."""
    from PIL.JpegImagePlugin import jpeg_factory

    as_8_bits = data[:depth_place] + b"\x08" + data[depth_place + 1 :]  # Pillow opens no other depth.
    picture = jpeg_factory(io.BytesIO(as_8_bits))
    if data[depth_place] == 8:
        return np.asarray(picture), _notes(picture)
    import imagecodecs

    return imagecodecs.jpeg8_decode(data), _notes(picture)


def _notes(picture: "PIL.Image.Image") -> list[str]:
    notes = [FIRST_NOTE] if getattr(picture, "is_animated", False) else []
    with suppress(SyntaxError, struct.error):  # Unreadable EXIF data harms no sample.
        notes += _orientation_notes(picture.getexif().get(_ORIENTATION))
    return notes


def _orientation_notes(orientation: object) -> list[str]:
    return [] if orientation in (None, 1) else [f"orientation {orientation} is ignored; rows are used as stored"]


def _require_samples(count: int, what: str) -> None:
    """Refuse too many samples. Fields other than the width and the height can also make a reader allocate memory."""
    if count > 4 * MAX_PIXELS:
        raise HwmodelError(f"{what} may have {4 * MAX_PIXELS:,} samples, not {count:,}; cut it into parts")


def _from_palette(picture: "PIL.Image.Image", notes: list[str]) -> Image:
    colours = np.array(picture.getpalette("RGB"), np.uint8).reshape(-1, 3)
    return Image.of(colours[np.asarray(picture)], 255, [*notes, _PALETTE_NOTE])


@_guarded()
def _tiff(data: bytes) -> Image:
    import tifffile

    with tifffile.TiffFile(io.BytesIO(data)) as file:
        if not file.pages:
            raise HwmodelError("cut short: the TIFF directory is not in the file; copy the file again")
        page = file.pages.first
        require_size(page.imagewidth, page.imagelength)
        _require_samples(math.prod(page.shaped), "an image")
        _require_samples(math.prod(page.chunks), "a tile")
        orientation = page.tags.valueof(_ORIENTATION)
        notes = _orientation_notes(orientation and int(orientation))
        if len(file.pages) > 1:
            notes.append(FIRST_NOTE)
        kind = tifffile.PHOTOMETRIC(page.photometric).name
        is_ycbcr = kind == "YCBCR" and tiff_colour.needs_conversion(page)
        if kind == "YCBCR":
            kind = "RGB"
        if kind not in ("MINISBLACK", "MINISWHITE", "RGB", "PALETTE"):
            raise HwmodelError(f"images must be grey, RGB or palette, not {kind}; convert it")
        if page.sampleformat != tifffile.SAMPLEFORMAT.UINT or not isinstance(page.bitspersample, int):
            raise HwmodelError(f"samples must be unsigned integers of one depth, not {page.dtype}; convert it")
        for number, (start, size) in enumerate(zip(page.dataoffsets, page.databytecounts, strict=False)):
            if not 0 < start < start + size <= len(data):  # tifffile would fill in what is missing.
                raise HwmodelError(f"cut short: strip or tile {number} is not all in the file; copy the file again")
        samples = page.asarray()
        colours = page.colormap
        maxval = (1 << page.bitspersample) - 1
        channels = page.samplesperpixel
        if page.planarconfig == tifffile.PLANARCONFIG.SEPARATE and channels > 1:
            samples = np.moveaxis(samples, 0, -1)
        samples = samples.reshape(page.imagelength, page.imagewidth, channels)
        if is_ycbcr:
            samples[..., :3] = tiff_colour.to_rgb(samples[..., :3], page)
            notes.append(tiff_colour.NOTE)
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


@_guarded()
def _npy(data: bytes) -> Image:
    file = io.BytesIO(data)
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, kind = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, kind = np.lib.format.read_array_header_2_0(file)
    if len(shape) > 1 and min(shape) > 0:
        require_size(shape[1], shape[0])
    if not kind.hasobject and (needed := math.prod(shape) * kind.itemsize) > (held := len(data) - file.tell()):
        raise HwmodelError(f"cut short: {held:,} of {needed:,} bytes of samples; copy the file again")
    return from_array(np.load(io.BytesIO(data), allow_pickle=False))


def from_array(samples: Array) -> Image:
    """Return the image of an array. Its type gives the depth; where it cannot, a note says which was taken."""
    if samples.dtype.kind == "b":
        return Image.of(samples.astype(np.uint8), 1)
    if samples.dtype.kind not in "iu":
        raise HwmodelError(f"samples must be integers, not {samples.dtype}; scale and round them, then save as uint16")
    if samples.dtype.kind == "u" and samples.itemsize <= 2:
        return Image.of(samples, int(np.iinfo(samples.dtype).max))
    depth = 8 if samples.max(initial=0) < 256 else MAX_DEPTH
    note = f"{samples.dtype} gives no depth, so {depth} {DEPTH_ASSUMED}; {option('--image-depth')} sets another"
    return Image.of(samples, (1 << depth) - 1, [note], cure="offset or scale them, then save as uint16")


READERS: dict[tuple[bytes, ...], Callable[[bytes], Image]] = {
    (b"\x89PNG",): _png,
    (b"BM",): _bmp,
    (b"\xff\xd8",): _jpeg,
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): _tiff,
    (b"\x93NUMPY",): _npy,
}
