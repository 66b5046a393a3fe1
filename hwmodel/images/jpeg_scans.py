"""Finding out whether a JPEG file holds all of its samples.

libjpeg makes up the samples of a scan that ends early, and its Python bindings drop its warning. So the file is
decoded a second time, with filler after each entropy-coded segment. A whole segment ends before the decoder reaches
the filler, so the two images differ only if data is missing.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from hwmodel.errors import HwmodelError

NO_END_NOTE = "the end marker is missing, but all samples are there"

_CURE = "copy or export the file again"
_MARKER = re.compile(rb"\xff([\xc0-\xfe])")
_RST0, _RST7, _SOI, _EOI, _SOS = 0xD0, 0xD7, 0xD8, 0xD9, 0xDA
_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}  # The SOF markers (T.81, Table B.1).
_PROGRESSIVE_FRAMES = (0xC2, 0xCA)
_FIRST_ARITHMETIC_FRAME = 0xC9
_END = b"\xff\xd9"
# libjpeg supplies zeros for missing bits, so the filler starts with ones. The rest is arbitrary, and has no ff.
_FILLER = b"\xff\x00" + bytes(167 * number % 251 for number in range(1, 31))
_MOST_FINAL_ZEROS = 2


class _Segment(NamedTuple):
    """A marker's second byte, where the marker starts, and the bytes that its length covers."""

    marker: int
    start: int
    body: bytes


def without_padding(data: bytes) -> bytes:
    """Return a file that has no end marker, less the bytes 00 or ff that fill its last word or its buffer.

    Zeros are also valid codes, so a run of them could stand in for lost data. Only a few are kept, as a scan's own.
    """
    data = data.rstrip(b"\xff")
    return data[: len(data.rstrip(b"\0")) + _MOST_FINAL_ZEROS]


@dataclass(frozen=True)
class Scans:
    """The first image of a JPEG file.

    Attributes:
        data: Its bytes, with an end marker even if the file has none.
        frame: Its frame header.
        filled: The same bytes, with filler after each entropy-coded segment.
        headers: The body of each scan header.
        has_end: Whether the file has the end marker.
    """

    data: bytes
    frame: _Segment
    filled: bytes
    headers: list[bytes]
    has_end: bool

    @classmethod
    def of(cls, data: bytes) -> "Scans":
        """Return the scans of a file's bytes."""
        segments = list(_segments(data))
        has_end = bool(segments) and segments[-1].marker == _EOI
        if segments and segments[-1].marker in (_SOI, _EOI):
            data = data[: segments.pop().start]
        if not has_end:
            data = without_padding(data)
        frame = next((segment for segment in segments if segment.marker in _FRAMES), None)
        headers = [segment.body for segment in segments if segment.marker == _SOS]
        if frame is None or not headers:
            raise HwmodelError(f"cut short: the JPEG frame or its first scan is missing; {_CURE}")
        filled = _filled(data, [*segments, _Segment(_EOI, len(data), b"")])
        return cls(data + _END, frame, filled + _END, headers, has_end)

    @property
    def is_arithmetic(self) -> bool:
        """Whether the scans are arithmetic-coded. Those may leave out their last zeros, so filler tells nothing."""
        return self.frame.marker >= _FIRST_ARITHMETIC_FRAME

    def checked_notes(self) -> list[str]:
        """Refuse a file that lacks a whole scan, and return the notes on one that does not."""
        components = self.frame.body[6::3]
        if sum(len(header[1:-3:2]) for header in self.headers) < len(components):
            raise HwmodelError(f"cut short: the image ends before every component has a scan; {_CURE}")
        lacks_detail = self._is_progressive and self._whole_coefficients() < 64 * len(set(components))
        if self.has_end:
            return ["its progressive scans stop before the last detail; some may be lost"] if lacks_detail else []
        if lacks_detail or self.is_arithmetic:
            raise HwmodelError(f"cut short: the file ends at byte {len(self.data) - 2:,}, with no end marker; {_CURE}")
        return [NO_END_NOTE]

    @property
    def _is_progressive(self) -> bool:
        return self.frame.marker in _PROGRESSIVE_FRAMES

    def _whole_coefficients(self) -> int:
        """Return how many coefficients, over all components, the scans give down to the last bit (T.81, G.1.1)."""
        whole: set[tuple[int, int]] = set()
        for header in self.headers:
            first, last, approximation = header[-3:]
            if approximation & 15 == 0:
                whole.update((component, k) for component in header[1:-3:2] for k in range(first, last + 1))
        return len(whole)


def _segments(data: bytes) -> Iterator[_Segment]:
    """Yield the markers after the first, up to the end of the image or the start of the next."""
    at = 2
    while found := _MARKER.search(data, at):
        marker, at = found[1][0], found.end()
        length = 0 if _RST0 <= marker <= _EOI else int.from_bytes(data[at : at + 2])
        if at + length > len(data):
            raise HwmodelError(f"cut short: the file ends within the segment at byte {found.start():,}; {_CURE}")
        yield _Segment(marker, found.start(), data[at + 2 : at + length])
        if marker in (_SOI, _EOI):
            return
        at += length


def _filled(data: bytes, segments: list[_Segment]) -> bytes:
    """Return the data with filler after each entropy-coded segment, and one more restart interval after each scan."""
    parts, copied = [], 0
    is_in_scan, restarts = False, 0
    for segment in segments:
        is_restart = _RST0 <= segment.marker <= _RST7
        if is_in_scan:
            parts += [data[copied : segment.start].rstrip(b"\xff"), _FILLER]
            copied = segment.start
            next_restart = _RST0 + restarts % 8
            if not is_restart:
                parts += [bytes([0xFF, next_restart]), _FILLER]
            elif segment.marker != next_restart:
                raise HwmodelError(f"the restart marker at byte {segment.start:,} is out of sequence; {_CURE}")
        if is_restart:
            restarts += 1
        else:
            is_in_scan, restarts = segment.marker == _SOS, 0
    return b"".join([*parts, data[copied:]])
