"""Whole images and their files. A codec only tiles, runs models and packs bits: it has no arithmetic."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from hwmodel.codecs.probe import Probe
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


# Each codec loads when it is first needed, so that a command starts with only its own.
def _stc() -> Codec:
    from hwmodel.codecs.stc import methods

    return Codec(methods.encode, methods.decode)


def _jpeg() -> Codec:
    from hwmodel.codecs import jpeg

    return Codec(jpeg.encode, jpeg.decode, jpeg.DECODING, has_mcus=True)


def _j2k() -> Codec:
    from hwmodel.codecs import jpeg2000

    return Codec(jpeg2000.encode, jpeg2000.decode)


def _jp2() -> Codec:
    from hwmodel.codecs import jpeg2000

    return Codec(jpeg2000.encode_jp2, jpeg2000.decode)


def _jpeg2000_image(data: bytes) -> Image:
    return replace(_j2k().decode(data, {}, None), components=())


IMAGE_READERS: dict[tuple[bytes, ...], Callable[[bytes], Image]] = {
    (b"\xff\x4f\xff\x51", b"\0\0\0\x0cjP  "): _jpeg2000_image
}
"""The image formats that only a codec reads, by their magic numbers."""

_BY_EXTENSION = {".stc": _stc, ".jpg": _jpeg, ".jpeg": _jpeg, ".j2k": _j2k, ".j2c": _j2k, ".jp2": _jp2}


def codec_for(path: Path) -> Codec:
    """Return the codec that the file's extension names."""
    if path.suffix.lower() not in _BY_EXTENSION:
        raise HwmodelError(f"{path}: the extension chooses the codec, and must be {' or '.join(_BY_EXTENSION)}")
    return _BY_EXTENSION[path.suffix.lower()]()
