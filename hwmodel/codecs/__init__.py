"""Whole images and their files. A codec only tiles, runs models and packs bits: it has no arithmetic."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from hwmodel.codecs import st
from hwmodel.errors import HwmodelError
from hwmodel.images.image import Image


class Codec(NamedTuple):
    """An image and parameters to a file's bytes, and back."""

    encode: Callable[[Image, Mapping[str, object]], bytes]
    decode: Callable[[bytes], Image]


_BY_EXTENSION = {".stc": Codec(st.encode, st.decode)}


def codec_for(path: Path) -> Codec:
    """The codec that the file's extension names."""
    if path.suffix.lower() not in _BY_EXTENSION:
        raise HwmodelError(f"{path}: the extension chooses the codec, and must be {' or '.join(_BY_EXTENSION)}")
    return _BY_EXTENSION[path.suffix.lower()]
