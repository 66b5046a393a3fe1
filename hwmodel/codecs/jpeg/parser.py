"""Reading a JPEG file's markers into a frame (T.81, Annex B)."""

import re
import struct

import numpy as np

from hwmodel.catalog.jpeg import codes
from hwmodel.codecs.jpeg import markers
from hwmodel.codecs.jpeg.frame import Component, Frame, Scan
from hwmodel.errors import HwmodelError, located
from hwmodel.fixed import Array
from hwmodel.images.image import require_size
from hwmodel.images.jpeg_scans import without_padding
from hwmodel.model.element_orders import ZIGZAG

CURE = "copy or export the file again"
_NEXT_MARKER = re.compile(rb"\xff++([^\x00])")
_END_OF_DATA = re.compile(rb"\xff[^\x00\xff]")
_UNSUPPORTED = {
    0xC2: "progressive",
    0xC3: "lossless",
    **dict.fromkeys((0xC5, 0xC6, 0xC7, 0xDE), "hierarchical"),
    **dict.fromkeys((0xC9, 0xCA, 0xCB, 0xCC, 0xCD, 0xCE, 0xCF), "arithmetic-coded"),
    0xF7: "JPEG-LS",
}


def corrupt(problem: str) -> HwmodelError:
    """Return the error for a file that breaks the standard."""
    return HwmodelError(f"corrupt: {problem}; {CURE}")


def _unsupported(kind: str) -> HwmodelError:
    return HwmodelError(f"{kind} JPEG is not supported; convert it to sequential Huffman, grey or three-channel")


def parse(data: bytes) -> Frame:
    """Return the frame, with every component in exactly one scan."""
    if not data.startswith(b"\xff\xd8"):
        raise HwmodelError("not a JPEG file: it does not start with ff d8; check the file, and its extension")
    parser = _Parser(data)
    at = 2
    while True:
        with located(f"byte {at:,}"):
            if not (found := _NEXT_MARKER.match(data, at)):
                if parser.frame and not parser.frame.has_end:
                    return parser.finish()
                raise corrupt("a marker should be here" if data[at:].strip(b"\xff") else "the file is cut short")
            marker = found[1][0]
            at = found.end()
            if marker == markers.EOI:
                return parser.finish()
            if marker != markers.TEM and not markers.RST0 <= marker <= markers.RST7:  # Those have no body.
                at = parser.segment(marker, at)


class _Parser:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.frame: Frame | None = None
        self.steps: dict[int, Array] = {}
        self.codes = dict(zip((0x00, 0x10, 0x01, 0x11), codes.STANDARD, strict=True))  # Motion JPEG leaves them out.
        self.restart = 0
        self.jfif = False
        self.adobe_transform: int | None = None

    def segment(self, marker: int, at: int) -> int:
        """Read one segment, and return where the next marker is."""
        if marker in _UNSUPPORTED:
            raise _unsupported(_UNSUPPORTED[marker])
        end = at + int.from_bytes(self.data[at : at + 2])
        if end < at + 2 or end > len(self.data):
            raise corrupt("the file is cut short, or a segment's length is wrong")
        body = self.data[at + 2 : end]
        match marker:
            case markers.SOF0 | markers.SOF1:
                self._frame(body)
            case markers.DHT:
                self._codes(body)
            case markers.DQT:
                self._steps(body)
            case markers.DRI if len(body) == 2:
                self.restart = int.from_bytes(body)
            case markers.SOS:
                return self._scan(body, end)
            case markers.APP0 if body.startswith(b"JFIF\0"):
                self.jfif = True
            case markers.APP14 if body.startswith(b"Adobe") and len(body) >= 12:
                self.adobe_transform = body[11]
            case _ if not (markers.APP0 <= marker <= markers.APP15 or marker in (markers.DNL, markers.COM)):
                raise corrupt(f"the marker ff {marker:02x} is unknown, or malformed")
        return end

    def finish(self) -> Frame:
        frame = self.frame
        if frame is None or sum(len(scan.components) for scan in frame.scans) != len(frame.components):
            raise corrupt("the file is cut short: the image ends before every component has a scan")
        if self.jfif:
            frame.ycbcr = True
        elif self.adobe_transform is not None:
            frame.ycbcr = self.adobe_transform != 0
        else:
            frame.ycbcr = bytes(component.id for component in frame.components) != b"RGB"
        return frame

    def _frame(self, body: bytes) -> None:
        if self.frame or len(body) < 6 or len(body) != 6 + 3 * body[5]:
            raise corrupt("the frame header is repeated, or of the wrong length")
        depth, height, width, count = struct.unpack_from(">BHHB", body)
        if count not in (1, 3):
            raise _unsupported("four-channel (CMYK)" if count == 4 else f"{count}-channel")
        if height == 0:
            raise HwmodelError("a height left to a DNL marker is not supported; export the file with its height")
        require_size(width, height)
        components = [Component(id, f & 15, f >> 4, table) for id, f, table in struct.iter_unpack("BBB", body[6:])]
        if depth not in (8, 12) or not all(1 <= c.down <= 4 and 1 <= c.across <= 4 for c in components):
            raise corrupt("the depth must be 8 or 12, and each sampling factor from 1 to 4")
        self.frame = Frame(depth, height, width, components)
        max_down, max_across = self.frame.max_sampling
        if any(max_down % c.down or max_across % c.across for c in components):
            raise _unsupported("fractionally sampled")

    def _codes(self, body: bytes) -> None:
        while body:
            end = 17 + sum(body[1:17])
            if body[0] & 0xEC or end > len(body):
                raise corrupt("a Huffman table is malformed")
            self.codes[body[0]] = body[1:end]
            body = body[end:]

    def _steps(self, body: bytes) -> None:
        while body:
            dtype = np.dtype(">u2" if body[0] >> 4 else "u1")
            end = 1 + 64 * dtype.itemsize
            if body[0] & 0xEC or end > len(body) or not (steps := np.frombuffer(body[1:end], dtype)).all():
                raise corrupt("a quantiser table is malformed, or has a step of 0")
            self.steps[body[0] & 3] = steps[ZIGZAG.argsort()].astype(np.int32).reshape(8, 8)
            body = body[end:]

    def _scan(self, body: bytes, at: int) -> int:
        if self.frame is None or len(body) < 6 or len(body) != 4 + 2 * body[0]:
            raise corrupt("a scan header comes before the frame's, or is of the wrong length")
        scan = Scan([], [], [], self.restart, [])
        self.frame.scans.append(scan)
        for id, selectors in struct.iter_unpack("BB", body[1:-3]):
            done = [i for earlier in self.frame.scans for i in earlier.components]
            free = [i for i, component in enumerate(self.frame.components) if component.id == id and i not in done]
            if not free:
                raise corrupt(f"a scan names component {id}, which is not in the frame or already has a scan")
            try:
                scan.steps.append(self.steps[self.frame.components[free[0]].table])
                scan.codes.append((self.codes[selectors >> 4], self.codes[0x10 | selectors & 15]))
            except KeyError:
                raise corrupt(f"component {id} uses a table that is not defined") from None
            scan.components.append(free[0])
        while found := _END_OF_DATA.search(self.data, at):
            scan.segments.append(self.data[at : found.start()].rstrip(b"\xff"))
            marker = found[0][1]
            if not markers.RST0 <= marker <= markers.RST7:
                return found.start()
            if marker != markers.RST0 + (len(scan.segments) - 1) % 8:
                raise corrupt(f"the restart marker at byte {found.start():,} is out of sequence")
            at = found.end()
        scan.segments.append(without_padding(self.data[at:]))
        self.frame.has_end = False  # The decoder finds out whether all blocks are there.
        return len(self.data)
