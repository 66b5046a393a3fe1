"""Reading an image file, recognised by its content. Only a frame with no header goes by its name."""

import io
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from hwmodel.errors import HwmodelError, located
from hwmodel.files import reading
from hwmodel.images import libraries, pnm, video
from hwmodel.images.image import Image
from hwmodel.spelling import option

Readers = Mapping[tuple[bytes, ...], Callable[[bytes], Image]]
"""What reads a file's bytes, by the magic numbers with which it may start."""

_HEAD_LENGTH = 4096
_READERS = {**libraries.READERS, (b"P1", b"P2", b"P3", b"P4", b"P5", b"P6"): pnm.decode}


def read_image(path: Path, depth: int | None = None, more_readers: Readers | None = None) -> Image:
    """Read an image's samples as stored. `depth` declares how many bits they have, where the file's words are wider.

    The path of a video may end in options, as in `clip.yuv:1920x1080:nv12:frame=3`. `more_readers` are for
    formats that only a codec can read.
    """
    path, words = video.split_options(path)
    with _opened(path) as file, located(path):
        return _with_depth(_read(file, path, words, depth, {**_READERS, **(more_readers or {})}), depth)


def image_from_array(samples: object, depth: int | None = None) -> Image:
    """Return the image of an array of shape (height, width) or (height, width, channels). See `read_image`."""
    array = np.asarray(samples)
    if array.dtype == object or array.dtype.kind in "SU":
        raise HwmodelError(f"an image is a path, or an array of integers, not {type(samples).__name__}")
    return _with_depth(libraries.from_array(array), depth)


def _with_depth(image: Image, depth: int | None) -> Image:
    if depth is None:
        return image
    maxval = image.maxval if depth == image.depth else (1 << depth) - 1
    notes = [note for note in image.notes if libraries.DEPTH_ASSUMED not in note]
    with located(option("--image-depth", depth)):
        declared = Image.of(image.samples, maxval, notes, cure="give a greater depth, as samples are never scaled")
    return replace(declared, ycbcr=image.ycbcr)


def _opened(path: Path) -> BinaryIO:
    """Open a file so that it can seek. A pipe cannot, so it is read whole."""
    with reading(path):
        return path.open("rb") if path.is_file() else io.BytesIO(path.read_bytes())


def _read(file: BinaryIO, path: Path, words: list[str], depth: int | None, readers: Readers) -> Image:
    if not (start := file.read(_HEAD_LENGTH)):
        raise HwmodelError("the file is empty; copy or export the image again")
    if start.startswith(video.Y4M_MAGIC):
        return video.read_y4m(file, words)
    reader = next((reader for magic, reader in readers.items() if start.startswith(magic)), None)
    if reader is None and video.is_text_frame(start, path.name, words):
        return video.read_text_frame(file, path.name, words, depth)
    if video.is_raw(path.name, words, has_magic_number=reader is not None):
        return video.read_raw(file, path.name, words, depth)
    if reader is None:
        raise HwmodelError(
            "not a PNG, TIFF, BMP, JPEG, PBM, PGM, PPM, .npy or .y4m image; convert it, or give raw video its size"
        )
    if words:
        raise HwmodelError(f"only .y4m, raw and text frames take options; drop :{':'.join(words)}")
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    return reader(file.read(size))  # Without the size, Python would copy the bytes once more.
