"""Whole images and their files. A codec only tiles, runs models and packs bits: it has no arithmetic."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from hwmodel.codecs import jpeg, jpeg2000
from hwmodel.codecs.probe import Probe
from hwmodel.codecs.stc import methods
from hwmodel.errors import HwmodelError
from hwmodel.images.image import Image


class Codec(NamedTuple):
    """The functions that write and read one kind of file.

    `decoding` names the parameters that `decode` takes. `encode` accepts them too. `has_mcus` says whether a probe
    may ask for whole MCUs.
    """

    encode: Callable[[Image, Mapping[str, object], Probe | None], bytes]
    decode: Callable[[bytes, Mapping[str, object], Probe | None], Image]
    decoding: tuple[str, ...] = ()
    has_mcus: bool = False


_JPEG = Codec(jpeg.encode, jpeg.decode, jpeg.DECODING, has_mcus=True)
_BY_EXTENSION = {
    ".stc": Codec(methods.encode, methods.decode),
    ".jpg": _JPEG,
    ".jpeg": _JPEG,
    ".j2k": Codec(jpeg2000.encode, jpeg2000.decode),
    ".jp2": Codec(jpeg2000.encode_jp2, jpeg2000.decode),
}


def codec_for(path: Path) -> Codec:
    """Return the codec that the file's extension names."""
    if path.suffix.lower() not in _BY_EXTENSION:
        raise HwmodelError(f"{path}: the extension chooses the codec, and must be {' or '.join(_BY_EXTENSION)}")
    return _BY_EXTENSION[path.suffix.lower()]
