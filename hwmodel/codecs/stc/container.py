"""The `.stc` container, as docs/formats.md lays it out."""

import json
import struct
import zlib
from typing import Any, NamedTuple

from hwmodel.errors import HwmodelError
from hwmodel.images.image import require_size

MAGIC = b"\x89STC\r\n\x1a\n"
VERSION = 1
_HEAD = struct.Struct(">8sBBHIIH")
_CHECKSUM = struct.Struct(">I")


class Contents(NamedTuple):
    """What a file holds."""

    channels: int
    maxval: int
    width: int
    height: int
    method: str
    parameters: dict[str, Any]
    payload: bytes


def wrap(contents: Contents) -> bytes:
    """Return the file's bytes."""
    method = json.dumps([contents.method, contents.parameters], separators=(",", ":")).encode()
    head = _HEAD.pack(MAGIC, VERSION, contents.channels, contents.maxval, contents.width, contents.height, len(method))
    body = head + method + contents.payload
    return body + _CHECKSUM.pack(zlib.crc32(body))


def unwrap(data: bytes) -> Contents:
    """Return the contents of an intact file."""
    if not data.startswith(MAGIC[:4]):
        raise HwmodelError("not an .stc file: its magic number is missing; make one with hwmodel encode")
    if data.startswith(MAGIC) and (version := data[8:9]) and version[0] > VERSION:
        raise HwmodelError(f"this release reads .stc version {VERSION}, not {version[0]}; upgrade hwmodel")
    body = data[: -_CHECKSUM.size]
    if len(body) < _HEAD.size or data[len(body) :] != _CHECKSUM.pack(zlib.crc32(body)):
        raise HwmodelError("the checksum is wrong, so the file is damaged or cut short; copy or encode it again")
    magic, number, channels, maxval, width, height, length = _HEAD.unpack_from(body)
    try:
        description = json.loads(body[_HEAD.size :][:length])
    except (ValueError, RecursionError):
        description = None
    match description:
        case [str(method), dict(parameters)] if (magic, number) == (MAGIC, VERSION) and channels in (1, 3) and maxval:
            require_size(width, height)
            return Contents(channels, maxval, width, height, method, parameters, body[_HEAD.size + length :])
    raise HwmodelError("the header is corrupt; encode the image again")
