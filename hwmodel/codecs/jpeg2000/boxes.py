"""The boxes of a .jp2 file (T.800, Annex I)."""

import struct

from hwmodel.codecs.jpeg2000.header import Sizes, corrupt, unsupported

_SIGNATURE = b"\0\0\0\x0cjP  \r\n\x87\n"
SRGB, GREY, SYCC = 16, 17, 18
ICC_PROFILE = -1  # In place of a colour space.
_COLOUR_CHANNEL = 0


def _box(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body) + 8) + kind + body


def jp2_head(sizes: Sizes) -> bytes:
    """Return all that comes before the codestream in a .jp2 file. The codestream's box runs to the end of the file."""
    components = sizes.components
    if len(components) == 1:
        space = GREY
    elif components[1].sampling == (1, 1):
        space = SRGB
    else:
        space = SYCC
    image = struct.pack(">IIH4B", *map(len, sizes.image), len(components), components[0].depth - 1, 7, 0, 0)
    head = _box(b"ihdr", image) + _box(b"colr", struct.pack(">3BI", 1, 0, 0, space))
    return _SIGNATURE + _box(b"ftyp", b"jp2 \0\0\0\0jp2 ") + _box(b"jp2h", head) + b"\0\0\0\0jp2c"


def unboxed(data: bytes) -> tuple[bytes, int | None]:
    """Return a file's codestream, and its colour space if it names one."""
    if not data.startswith(_SIGNATURE):
        return data, None
    boxes = _boxes(data)
    inner = _boxes(boxes.get(b"jp2h", b""))
    if b"jp2c" not in boxes:
        raise corrupt("it has no codestream")
    channels = list(struct.iter_unpack(">3H", inner[b"cdef"][2:])) if len(inner.get(b"cdef", b"")) % 6 == 2 else []
    is_reordered = any(kind == _COLOUR_CHANNEL and colour != channel + 1 for channel, kind, colour in channels)
    if b"pclr" in inner or is_reordered:
        raise unsupported("a palette, or a reordering of the channels,")
    colour = inner.get(b"colr", b"")
    if not colour.startswith(b"\1"):
        return boxes[b"jp2c"], ICC_PROFILE if colour else None
    space = int.from_bytes(colour[3:7])
    if space not in (0, SRGB, GREY, SYCC):
        raise unsupported(f"the colour space {space}")
    return boxes[b"jp2c"], space


def _boxes(data: bytes) -> dict[bytes, bytes]:
    """Return the first box of each kind, as far as the header and the codestream. Padding may follow those."""
    boxes: dict[bytes, bytes] = {}
    at = 0
    while at < len(data) and not (b"jp2h" in boxes and b"jp2c" in boxes):
        length = int.from_bytes(data[at : at + 4]) or len(data) - at
        head = 8
        if length == 1:  # The true length follows, in 64 bits.
            length = int.from_bytes(data[at + 8 : at + 16])
            head = 16
        is_cut = length > len(data) - at and data[at + 4 : at + 8] != b"jp2c"  # A codestream shows that itself.
        if length < head or is_cut:
            raise corrupt("the file is cut short, or a box's length is wrong")
        boxes.setdefault(data[at + 4 : at + 8], data[at + head : at + length])
        at += length
    return boxes
