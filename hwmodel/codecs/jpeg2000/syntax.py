"""The codestream's markers (T.800, Annex A), and the boxes of a .jp2 file (Annex I)."""

import struct
from collections.abc import Iterator, Sequence

from hwmodel.codecs.jpeg2000.geometry import MOST_SIDE, Header
from hwmodel.codecs.jpeg2000.packets import corrupt
from hwmodel.errors import HwmodelError
from hwmodel.images.image import require_size

_SIGNATURE = b"\0\0\0\x0cjP  \r\n\x87\n"
_SIZ, _COD, _QCD, _SOT = 0xFF51, 0xFF52, 0xFF5C, 0xFF90
_HARMLESS = (0xFF55, 0xFF57, 0xFF58, 0xFF63, 0xFF64)  # Lengths, registration and comments.
_LACKING = {
    0xFF50: "high-throughput coding (CAP)",
    0xFF53: "a coding style for one component (COC)",
    0xFF5D: "a quantiser for one component (QCC)",
    0xFF5E: "a region of interest (RGN)",
    0xFF5F: "a change of progression (POC)",
    **dict.fromkeys((0xFF60, 0xFF61), "packed packet headers (PPM, PPT)"),
    **dict.fromkeys((_COD, _QCD), "a coding style or quantiser for one tile"),
}
_STYLES = (
    "bypass",
    "context reset",
    "termination on each pass",
    "vertical causality",
    "predictable termination",
    "segmentation symbols",
    "high-throughput",
)
SRGB, GREY, SYCC = 16, 17, 18


def _lacking(option: str) -> HwmodelError:
    return HwmodelError(f"{option} is not supported; encode the image again without it")


def _segment(marker: int, body: bytes) -> bytes:
    return struct.pack(">HH", marker, len(body) + 2) + body


def write(h: Header, tiles: Sequence[bytes]) -> bytes:
    """A codestream with one layer, and one part for each tile."""
    grid = (h.image[1].stop, h.image[0].stop, h.image[1].start, h.image[0].start, *h.tile[::-1], *h.tile_origin[::-1])
    size = struct.pack(">H8IH", 0, *grid, len(h.sampling)) + b"".join(bytes([h.depth - 1, x, y]) for y, x in h.sampling)
    style = struct.pack(
        ">BBH6B", 0, 0, 1, h.colour_transform, h.levels, *(n.bit_length() - 3 for n in h.block[::-1]), 0, h.reversible
    )
    steps = b"".join(bytes([e << 3]) if h.reversible else (e << 11 | m).to_bytes(2) for e, m in h.steps)
    head = (
        _segment(_SIZ, size)
        + _segment(_COD, style)
        + _segment(_QCD, bytes([h.guard << 5 | 2 * (not h.reversible)]) + steps)
    )
    parts = (
        _segment(_SOT, struct.pack(">HIBB", i, len(data) + 14, 0, 1)) + b"\xff\x93" + data
        for i, data in enumerate(tiles)
    )
    return b"\xff\x4f" + head + b"".join(parts) + b"\xff\xd9"


def read(data: bytes) -> tuple[Header, list[bytes]]:
    """The header, and each tile's packets."""
    if not data.startswith(b"\xff\x4f\xff\x51"):
        raise HwmodelError("not a JPEG 2000 file; check the file, and its extension")
    main, tiles = dict[int, bytes](), dict[int, list[bytes]]()
    at, tile, end = 2, -1, 0
    try:
        while (marker := struct.unpack_from(">H", data, at)[0]) != 0xFFD9:
            if marker == 0xFF93 and end > at + 1:
                tiles.setdefault(tile, []).append(data[at + 2 : end])
                at = end
                continue
            length = struct.unpack_from(">H", data, at + 2)[0]
            if marker == _SOT:
                tile, size = struct.unpack_from(">HI", data, at + 4)
                end = at + size if size else len(data) - 2
            elif marker in (_SIZ, _COD, _QCD) and tile < 0:
                main[marker] = data[at + 4 : at + 2 + length]
            elif marker in _LACKING:
                raise _lacking(_LACKING[marker])
            elif marker not in _HARMLESS:
                raise corrupt(f"byte {at:,} should start a marker")
            at += 2 + length
        header = _size(main[_SIZ])
        _coding(header, main[_COD], main[_QCD])
    except (struct.error, KeyError, IndexError):
        raise corrupt(f"the file is cut short, or its header is incomplete, at byte {min(at, len(data)):,}") from None
    header.require_few_blocks()
    down, across = (
        -(-(axis.stop - first) // n)
        for axis, first, n in zip(header.image, header.tile_origin, header.tile, strict=True)
    )
    if len(tiles) != down * across or max(tiles) >= len(tiles):
        raise corrupt(f"it holds {len(tiles):,} of its {down * across:,} tiles")
    return header, [b"".join(tiles[number]) for number in sorted(tiles)]


def _size(body: bytes) -> Header:
    capabilities, x1, y1, x0, y0, across, down, left, top, count = struct.unpack_from(">H8IH", body)
    components = list(struct.iter_unpack("BBB", body[36:]))
    if count != len(components) or not (left <= x0 < min(x1, left + across) and top <= y0 < min(y1, top + down)):
        raise corrupt("its sizes contradict each other")
    require_size(x1 - x0, y1 - y0)
    if count not in (1, 3) or capabilities >> 14:
        raise _lacking("an extension of Part 1" if capabilities >> 14 else f"an image of {count} components")
    if len({depth for depth, _, _ in components}) > 1 or components[0][0] > 15:
        raise _lacking("a signed component, a depth over 16, or a mix of depths")
    if max(x1, y1) > MOST_SIDE or components[0][1:] != (1, 1) or not all(x * y for _, x, y in components):
        raise _lacking(f"a subsampled first component, or a coordinate past {MOST_SIDE:,},")
    return Header(
        (range(y0, y1), range(x0, x1)),
        (down, across),
        (top, left),
        components[0][0] + 1,
        [(y, x) for _, x, y in components],
    )


def _coding(h: Header, style: bytes, quantiser: bytes) -> None:
    flags, order, h.layers, colour, h.levels, across, down, options, wavelet = struct.unpack_from(">BBH6B", style)
    if flags & 1 and {*style[10:]} != {255}:
        raise _lacking("a precinct partition")
    if options:
        raise _lacking(f"the code block style {', '.join(name for i, name in enumerate(_STYLES) if options >> i & 1)}")
    if order in (2, 3, 4) or h.levels > 8:
        raise _lacking(
            "more than 8 levels" if h.levels > 8 else f"the progression {('RPCL', 'PCRL', 'CPRL')[order - 2]}"
        )
    if (
        order > 1
        or across + down > 8
        or max(colour, wavelet) > 1
        or not h.layers
        or (colour and h.sampling != [(1, 1)] * 3)
    ):
        raise corrupt("its coding style is not a legal one")
    h.block, h.reversible, h.colour_transform, h.by_resolution = (
        (4 << down, 4 << across),
        bool(wavelet),
        bool(colour),
        bool(order),
    )
    h.guard, kind, count = quantiser[0] >> 5, quantiser[0] & 31, 3 * h.levels + 1
    h.steps = (
        [divmod(word, 2048) for (word,) in struct.iter_unpack(">H", quantiser[1:])]
        if kind
        else [(e >> 3, 0) for e in quantiser[1:]]
    )
    if kind == 1:
        h.steps = [(h.steps[0][0] - max(i - 1, 0) // 3, h.steps[0][1]) for i in range(count)]
    if kind > 2 or len(h.steps) < count or h.reversible == bool(kind) or min(h.steps)[0] < 0:
        raise corrupt("its quantiser does not fit its wavelet")


def _box(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body) + 8) + kind + body


def jp2_head(h: Header) -> bytes:
    """All that comes before the codestream, whose box runs to the end of the file."""
    space = GREY if len(h.sampling) == 1 else SRGB if h.sampling[1] == (1, 1) else SYCC
    image = _box(b"ihdr", struct.pack(">IIH4B", *map(len, h.image), len(h.sampling), h.depth - 1, 7, 0, 0))
    colour = _box(b"colr", struct.pack(">3BI", 1, 0, 0, space))
    return _SIGNATURE + _box(b"ftyp", b"jp2 \0\0\0\0jp2 ") + _box(b"jp2h", image + colour) + b"\0\0\0\0jp2c"


def unboxed(data: bytes) -> tuple[bytes, int | None]:
    """A file's codestream, and its colour space if it names one."""
    if not data.startswith(_SIGNATURE):
        return data, None
    boxes = dict(reversed([*_boxes(data)]))
    inner = dict(reversed([*_boxes(boxes.get(b"jp2h", b""))]))
    if b"jp2c" not in boxes:
        raise corrupt("it has no codestream")
    channels = list(struct.iter_unpack(">3H", inner[b"cdef"][2:])) if len(inner.get(b"cdef", b"")) % 6 == 2 else []
    if b"pclr" in inner or any(kind or colour != channel + 1 for channel, kind, colour in channels):
        raise _lacking("a palette, an opacity, or a reordering of the channels")
    space = int.from_bytes(inner[b"colr"][3:7]) if inner.get(b"colr", b"").startswith(b"\1") else None
    if space not in (None, 0, SRGB, GREY, SYCC):
        raise _lacking(f"the colour space {space}")
    return boxes[b"jp2c"], space


def _boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    at = 0
    while at < len(data):
        length, head = int.from_bytes(data[at : at + 4]) or len(data) - at, 8
        if length == 1:
            length, head = int.from_bytes(data[at + 8 : at + 16]), 16
        if not head <= length <= len(data) - at:
            raise corrupt("the file is cut short, or a box's length is wrong")
        yield data[at + 4 : at + 8], data[at + head : at + length]
        at += length
