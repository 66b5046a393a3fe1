"""The codestream's markers (T.800, Annex A), and the boxes of a .jp2 file (Annex I)."""

import struct
from collections.abc import Iterator, Sequence

from hwmodel.codecs.jpeg2000.geometry import MOST_SIDE, Header, Step
from hwmodel.codecs.jpeg2000.packets import corrupt
from hwmodel.errors import HwmodelError
from hwmodel.images.image import require_size

_SIGNATURE = b"\0\0\0\x0cjP  \r\n\x87\n"
_SIZ, _COD, _QCD, _SOT, _SOD, _EOC = 0xFF51, 0xFF52, 0xFF5C, 0xFF90, 0xFF93, 0xFFD9
_SOC = 0xFF4F
_NO_QUANTISER, _DERIVED_STEPS, _LISTED_STEPS = 0, 1, 2  # The styles of a QCD segment.
_HARMLESS = (0xFF55, 0xFF57, 0xFF58, 0xFF63, 0xFF64)  # Lengths, registration and comments.
_UNSUPPORTED = {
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


def _unsupported(option: str) -> HwmodelError:
    return HwmodelError(f"{option} is not supported; encode the image again without it")


def _segment(marker: int, body: bytes) -> bytes:
    return struct.pack(">HH", marker, len(body) + 2) + body


def write(header: Header, tiles: Sequence[bytes]) -> bytes:
    """Return a codestream with one layer, and one part for each tile. `tiles` has each tile's packets."""
    parts = [_SOC.to_bytes(2), _size_segment(header), _coding_segment(header), _quantiser_segment(header)]
    for number, data in enumerate(tiles):
        parts += [_segment(_SOT, struct.pack(">HIBB", number, len(data) + 14, 0, 1)), _SOD.to_bytes(2), data]
    parts.append(_EOC.to_bytes(2))
    return b"".join(parts)


def _size_segment(header: Header) -> bytes:
    rows, columns = header.image
    grid = (columns.stop, rows.stop, columns.start, rows.start, *header.tile[::-1], *header.tile_origin[::-1])
    components = b"".join(bytes([header.depth - 1, across, down]) for down, across in header.sampling)
    return _segment(_SIZ, struct.pack(">H8IH", 0, *grid, len(header.sampling)) + components)


def _coding_segment(header: Header) -> bytes:
    down, across = (side.bit_length() - 3 for side in header.block)
    body = struct.pack(">BBH6B", 0, 0, 1, header.colour_transform, header.levels, across, down, 0, header.reversible)
    return _segment(_COD, body)


def _quantiser_segment(header: Header) -> bytes:
    if header.reversible:
        style = _NO_QUANTISER
        steps = bytes(step.exponent << 3 for step in header.steps)
    else:
        style = _LISTED_STEPS
        steps = b"".join((step.exponent << 11 | step.mantissa).to_bytes(2) for step in header.steps)
    return _segment(_QCD, bytes([header.guard << 5 | style]) + steps)


def read(data: bytes) -> tuple[Header, list[bytes]]:
    """Return a codestream's header, and each tile's packets."""
    if not data.startswith(struct.pack(">HH", _SOC, _SIZ)):
        raise HwmodelError("not a JPEG 2000 file; check the file, and its extension")
    main: dict[int, bytes] = {}  # The main header's segments, by marker.
    tiles: dict[int, list[bytes]] = {}  # Each tile's parts.
    at = 2
    tile = -1  # Until the main header ends.
    end = 0  # Of the current tile part.
    try:
        while (marker := struct.unpack_from(">H", data, at)[0]) != _EOC:
            if marker == _SOD and end > at + 1:
                tiles.setdefault(tile, []).append(data[at + 2 : end])
                at = end
                continue
            length = struct.unpack_from(">H", data, at + 2)[0]
            if marker == _SOT:
                tile, size = struct.unpack_from(">HI", data, at + 4)
                end = at + size if size else len(data) - 2
            elif marker in (_SIZ, _COD, _QCD) and tile < 0:
                main[marker] = data[at + 4 : at + 2 + length]
            elif marker in _UNSUPPORTED:
                raise _unsupported(_UNSUPPORTED[marker])
            elif marker not in _HARMLESS:
                raise corrupt(f"byte {at:,} should start a marker")
            at += 2 + length
        header = _read_size(main[_SIZ])
        _read_coding_style(header, main[_COD])
        _read_quantiser(header, main[_QCD])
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


def _read_size(body: bytes) -> Header:
    capabilities, x1, y1, x0, y0, across, down, left, top, count = struct.unpack_from(">H8IH", body)
    components = list(struct.iter_unpack("BBB", body[36:]))
    if count != len(components) or not (left <= x0 < min(x1, left + across) and top <= y0 < min(y1, top + down)):
        raise corrupt("its sizes contradict each other")
    require_size(x1 - x0, y1 - y0)
    if count not in (1, 3) or capabilities >> 14:
        raise _unsupported("an extension of Part 1" if capabilities >> 14 else f"an image of {count} components")
    if len({depth for depth, _, _ in components}) > 1 or components[0][0] > 15:
        raise _unsupported("a signed component, a depth over 16, or a mix of depths")
    if max(x1, y1) > MOST_SIDE or components[0][1:] != (1, 1) or not all(x * y for _, x, y in components):
        raise _unsupported(f"a subsampled first component, or a coordinate past {MOST_SIDE:,},")
    return Header(
        image=(range(y0, y1), range(x0, x1)),
        tile=(down, across),
        tile_origin=(top, left),
        depth=components[0][0] + 1,
        sampling=[(y, x) for _, x, y in components],
    )


def _read_coding_style(header: Header, body: bytes) -> None:
    flags, order, layers, colour, levels, across, down, options, wavelet = struct.unpack_from(">BBH6B", body)
    if flags & 1 and {*body[10:]} != {255}:
        raise _unsupported("a precinct partition")
    if options:
        raise _unsupported(
            f"the code block style {', '.join(name for i, name in enumerate(_STYLES) if options >> i & 1)}"
        )
    if levels > 8:
        raise _unsupported("more than 8 levels")
    if order in (2, 3, 4):
        raise _unsupported(f"the progression {('RPCL', 'PCRL', 'CPRL')[order - 2]}")
    if (
        order > 1
        or across + down > 8
        or max(colour, wavelet) > 1
        or not layers
        or (colour and header.sampling != [(1, 1)] * 3)
    ):
        raise corrupt("its coding style is not a legal one")
    header.layers = layers
    header.levels = levels
    header.block = (4 << down, 4 << across)
    header.reversible = bool(wavelet)
    header.colour_transform = bool(colour)
    header.by_resolution = bool(order)


def _read_quantiser(header: Header, body: bytes) -> None:
    header.guard = body[0] >> 5
    style = body[0] & 31
    bands = 3 * header.levels + 1
    if style == _NO_QUANTISER:
        steps = [Step(byte >> 3, 0) for byte in body[1:]]
    else:
        steps = [Step(*divmod(word, 2048)) for (word,) in struct.iter_unpack(">H", body[1:])]
    if style == _DERIVED_STEPS:  # Only the first is stored. The exponent falls by one for each level.
        first = steps[0]
        steps = [Step(first.exponent - max(i - 1, 0) // 3, first.mantissa) for i in range(bands)]
    header.steps = steps
    suits_wavelet = header.reversible == (style == _NO_QUANTISER)
    if style > _LISTED_STEPS or len(steps) < bands or not suits_wavelet or min(steps).exponent < 0:
        raise corrupt("its quantiser does not fit its wavelet")


def _box(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body) + 8) + kind + body


def jp2_head(header: Header) -> bytes:
    """Return all that comes before the codestream in a .jp2 file. The codestream's box runs to the end of the file."""
    components = len(header.sampling)
    if components == 1:
        space = GREY
    elif header.sampling[1] == (1, 1):
        space = SRGB
    else:
        space = SYCC
    image = _box(b"ihdr", struct.pack(">IIH4B", *map(len, header.image), components, header.depth - 1, 7, 0, 0))
    colour = _box(b"colr", struct.pack(">3BI", 1, 0, 0, space))
    return _SIGNATURE + _box(b"ftyp", b"jp2 \0\0\0\0jp2 ") + _box(b"jp2h", image + colour) + b"\0\0\0\0jp2c"


def unboxed(data: bytes) -> tuple[bytes, int | None]:
    """Return a file's codestream, and its colour space if it names one."""
    if not data.startswith(_SIGNATURE):
        return data, None
    boxes = dict(reversed([*_boxes(data)]))  # The first box of each kind counts.
    inner = dict(reversed([*_boxes(boxes.get(b"jp2h", b""))]))
    if b"jp2c" not in boxes:
        raise corrupt("it has no codestream")
    channels = list(struct.iter_unpack(">3H", inner[b"cdef"][2:])) if len(inner.get(b"cdef", b"")) % 6 == 2 else []
    if b"pclr" in inner or any(kind or colour != channel + 1 for channel, kind, colour in channels):
        raise _unsupported("a palette, an opacity, or a reordering of the channels")
    space = int.from_bytes(inner[b"colr"][3:7]) if inner.get(b"colr", b"").startswith(b"\1") else None
    if space not in (None, 0, SRGB, GREY, SYCC):
        raise _unsupported(f"the colour space {space}")
    return boxes[b"jp2c"], space


def _boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    at = 0
    while at < len(data):
        length = int.from_bytes(data[at : at + 4]) or len(data) - at
        head = 8
        if length == 1:  # The true length follows, in 64 bits.
            length = int.from_bytes(data[at + 8 : at + 16])
            head = 16
        if not head <= length <= len(data) - at:
            raise corrupt("the file is cut short, or a box's length is wrong")
        yield data[at + 4 : at + 8], data[at + head : at + length]
        at += length
