"""Writing a frame of one scan as a JFIF file (T.81, Annex B)."""

import struct

from hwmodel.codecs.jpeg import markers
from hwmodel.codecs.jpeg.frame import Frame
from hwmodel.model.element_orders import ZIGZAG


def _segment(marker: int, *parts: bytes) -> bytes:
    body = b"".join(parts)
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def write(frame: Frame) -> bytes:
    """Return the file's bytes: baseline where the frame allows, and extended sequential otherwise."""
    (scan,) = frame.scans
    count = bytes([len(frame.components)])
    steps = {c.table: table for c, table in zip(frame.components, scan.steps, strict=True)}
    precisions = {number: 1 if table.max() > 255 else 0 for number, table in steps.items()}  # 1 is 16 bits.
    last_slot = 1 if scan.codes[1:2] == scan.codes[2:] else 2  # Cb and Cr share their Huffman tables if they can.
    slots = [min(i, last_slot) for i in range(len(scan.codes))]
    parts = [
        bytes([0xFF, markers.SOI]),
        _segment(markers.APP0, b"JFIF\0", struct.pack(">BBBHHBB", 1, 1, 0, 1, 1, 0, 0)),
    ]
    for number, table in steps.items():
        values = table.reshape(64)[ZIGZAG].astype(">u2" if precisions[number] else "u1")
        parts.append(_segment(markers.DQT, bytes([precisions[number] << 4 | number]), values.tobytes()))
    baseline = frame.depth == 8 and not any(precisions.values()) and max(slots) < 2
    size = struct.pack(">BHH", frame.depth, frame.height, frame.width)
    sampling = [bytes([c.id, c.across << 4 | c.down, c.table]) for c in frame.components]
    parts.append(_segment(markers.SOF0 if baseline else markers.SOF1, size, count, *sampling))
    for slot, pair in dict(zip(slots, scan.codes, strict=True)).items():
        parts += [_segment(markers.DHT, bytes([ac << 4 | slot]), table) for ac, table in enumerate(pair)]
    if scan.restart:
        parts.append(_segment(markers.DRI, struct.pack(">H", scan.restart)))
    selectors = [bytes([c.id, slot << 4 | slot]) for c, slot in zip(frame.components, slots, strict=True)]
    parts.append(_segment(markers.SOS, count, *selectors, bytes([0, 63, 0])))
    for number, data in enumerate(scan.segments):
        parts += [data, bytes([0xFF, markers.RST0 + number % 8])]
    parts[-1] = bytes([0xFF, markers.EOI])  # In place of a restart marker after the last segment.
    return b"".join(parts)
