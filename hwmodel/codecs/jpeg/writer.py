"""Writing a frame of one scan as a JFIF file (T.81, Annex B)."""

import struct

from hwmodel.codecs.jpeg.frame import Frame
from hwmodel.model.element_orders import ZIGZAG


def _segment(marker: int, *parts: bytes) -> bytes:
    body = b"".join(parts)
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def write(frame: Frame) -> bytes:
    """The file's bytes: baseline where the frame allows, and extended sequential otherwise."""
    (scan,), count = frame.scans, bytes([len(frame.components)])
    steps = {c.table: table for c, table in zip(frame.components, scan.steps, strict=True)}
    wide = {number: bool(table.max() > 255) for number, table in steps.items()}
    slots = [min(i, 1 if scan.codes[1:2] == scan.codes[2:] else 2) for i in range(len(scan.codes))]
    parts = [b"\xff\xd8", _segment(0xE0, b"JFIF\0", struct.pack(">BBBHHBB", 1, 1, 0, 1, 1, 0, 0))]
    for number, table in steps.items():
        values = table.reshape(64)[ZIGZAG].astype(">u2" if wide[number] else "u1")
        parts.append(_segment(0xDB, bytes([wide[number] << 4 | number]), values.tobytes()))
    baseline = frame.depth == 8 and not any(wide.values()) and max(slots) < 2
    size = struct.pack(">BHH", frame.depth, frame.height, frame.width)
    sampling = [bytes([c.id, c.across << 4 | c.down, c.table]) for c in frame.components]
    parts.append(_segment(0xC0 if baseline else 0xC1, size, count, *sampling))
    for slot, pair in dict(zip(slots, scan.codes, strict=True)).items():
        parts += [_segment(0xC4, bytes([ac << 4 | slot]), table) for ac, table in enumerate(pair)]
    if scan.restart:
        parts.append(_segment(0xDD, struct.pack(">H", scan.restart)))
    selectors = [bytes([c.id, slot * 0x11]) for c, slot in zip(frame.components, slots, strict=True)]
    parts.append(_segment(0xDA, count, *selectors, bytes([0, 63, 0])))
    for number, data in enumerate(scan.segments):
        parts += [data, bytes([0xFF, 0xD0 + number % 8])]
    return b"".join(parts[:-1]) + b"\xff\xd9"
