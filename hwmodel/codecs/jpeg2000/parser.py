"""Splitting a codestream into its headers' segments and its tiles' data (T.800, A.3 and A.4)."""

import struct
from dataclasses import dataclass, field

from hwmodel.codecs.jpeg2000 import markers
from hwmodel.codecs.jpeg2000.header import corrupt, unsupported
from hwmodel.errors import HwmodelError

Segments = dict[int, list[bytes]]
"""The bodies of a header's marker segments, by marker."""

_SETTINGS = (markers.COD, markers.COC, markers.QCD, markers.QCC, markers.RGN, markers.POC)
_SOT_BYTES = 12


@dataclass
class Tile:
    """All the parts of one tile: their `segments`, their packets' `data`, and any `packed_headers` of those."""

    segments: Segments = field(default_factory=dict)
    data: bytearray = field(default_factory=bytearray)
    packed_headers: bytearray | None = None


@dataclass
class Codestream:
    """The `main` header's segments, and the `tiles` by number. `has_end` says whether the EOC marker is there."""

    main: Segments
    tiles: dict[int, Tile]
    has_end: bool


def parse(data: bytes) -> Codestream:
    """Split a codestream. Whatever follows its end is ignored."""
    if not data.startswith(struct.pack(">HH", markers.SOC, markers.SIZ)):
        raise HwmodelError("not a JPEG 2000 file; check the file, and its extension")
    main, at = _header(data, 2, (markers.SIZ, markers.PPM, *_SETTINGS), markers.SOT)
    packed = _joined_in_order(main[markers.PPM]) if markers.PPM in main else None
    tiles: dict[int, Tile] = {}
    while _number(data, at, 2) == markers.SOT:
        tile = tiles.setdefault(_number(data, at + 4, 2), Tile())
        end = _end_of_part(data, at)
        segments, at = _header(data, at + _SOT_BYTES, (markers.PPT, *_SETTINGS), markers.SOD)
        if at + 2 > end:
            raise corrupt(f"the header that ends at byte {at:,} is longer than its tile-part")
        tile.data += memoryview(data)[at + 2 : end]
        if packed is not None:
            size = int.from_bytes(packed[:4])
            _add_headers(tile, packed[4 : 4 + size])
            del packed[: 4 + size]
        elif markers.PPT in segments:
            _add_headers(tile, _joined_in_order(segments.pop(markers.PPT)))
        for marker, bodies in segments.items():
            tile.segments.setdefault(marker, []).extend(bodies)
        at = end
    has_end = _number(data, at, 2) == markers.EOC
    if not has_end and data[at:].strip(b"\0\xff"):
        raise corrupt(f"byte {at:,} should start a marker")
    return Codestream(main, tiles, has_end)


def _number(data: bytes, at: int, size: int) -> int:
    return int.from_bytes(data[at : at + size])


def _cut_short(data: bytes) -> HwmodelError:
    return corrupt(f"the file is cut short, at byte {len(data):,}")


def _header(data: bytes, at: int, wanted: tuple[int, ...], last: int) -> tuple[Segments, int]:
    """Return the segments from `at` up to the marker `last`, and the place of that."""
    segments: Segments = {}
    while (marker := _number(data, at, 2)) != last:
        if marker in markers.WITHOUT_SEGMENT:
            at += 2
            continue
        if at + 4 > len(data):
            raise _cut_short(data)
        end = at + 2 + _number(data, at + 2, 2)
        if marker == markers.CAP:
            raise unsupported("high-throughput coding (CAP)")
        if marker in wanted:
            segments.setdefault(marker, []).append(data[at + 4 : end])
        elif marker not in markers.HARMLESS:
            raise corrupt(f"byte {at:,} should start a marker")
        at = end
    return segments, at


def _end_of_part(data: bytes, start: int) -> int:
    size = _number(data, start + 6, 4)
    if start + size > len(data):
        raise _cut_short(data)
    if size:
        return start + size
    end = data.rfind(markers.EOC.to_bytes(2), start)  # The last part need not give its size.
    return len(data) if end < 0 else end


def _joined_in_order(bodies: list[bytes]) -> bytearray:
    """Join PPM or PPT segments, each of which starts with its number."""
    return bytearray().join(body[1:] for body in sorted(bodies, key=lambda body: body[:1]))


def _add_headers(tile: Tile, headers: bytearray) -> None:
    if tile.packed_headers is None:
        tile.packed_headers = bytearray()
    tile.packed_headers += headers
