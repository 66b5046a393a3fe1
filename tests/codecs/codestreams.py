"""Rewriting a codestream, by T.800's Annex A, into forms that OpenJPEG reads but does not write.

This shares no code with the codec. It takes one part for each tile, and finds packets by their SOP and EPH markers.
"""

import re
import struct
from dataclasses import dataclass

SIZ, COD, COC, QCD, QCC, RGN, POC, PPM, PPT = 0x51, 0x52, 0x53, 0x5C, 0x5D, 0x5E, 0x5F, 0x60, 0x61
SOT, SOD = 0x90, 0x93


@dataclass
class Part:
    tile: int
    segments: list
    data: bytes


@dataclass
class Codestream:
    segments: list
    parts: list

    @classmethod
    def of(cls, data):
        segments, at = _segments(data, 2, SOT)
        parts = []
        while data[at + 1] == SOT:
            tile, size = struct.unpack_from(">HI", data, at + 4)
            own, start = _segments(data, at + 12, SOD)
            parts.append(Part(tile, own, data[start + 2 : at + size]))
            at += size
        return cls(segments, parts)

    def __bytes__(self):
        data = b"\xff\x4f" + _joined(self.segments)
        for part in self.parts:
            body = _joined(part.segments) + b"\xff\x93" + part.data
            data += _joined([(SOT, struct.pack(">HIBB", part.tile, 12 + len(body), 0, 1))]) + body
        return data + b"\xff\xd9"

    def __getitem__(self, marker):
        return dict(self.segments)[marker]

    def __setitem__(self, marker, body):
        self.segments = [(own, body if own == marker else old) for own, old in self.segments]


def _segments(data, at, last):
    segments = []
    while data[at + 1] != last:
        end = at + 2 + int.from_bytes(data[at + 2 : at + 4])
        segments.append((data[at + 1], data[at + 4 : end]))
        at = end
    return segments, at


def _joined(segments):
    return b"".join(struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body for marker, body in segments)


def packets(part):
    """Each packet, with its SOP segment."""
    return re.findall(rb"\xff\x91\x00\x04...*?(?=\xff\x91\x00\x04|\Z)", part.data, re.DOTALL)


def with_packed_headers(data, marker):
    """Move the packets' headers to PPM or PPT segments of at most 30 bytes."""
    stream, in_main = Codestream.of(data), []
    for part in stream.parts:
        cuts = [(packet, packet.index(b"\xff\x92", 6) + 2) for packet in packets(part)]
        headers = b"".join(packet[6:end] for packet, end in cuts)
        part.data = b"".join(packet[:6] + packet[end:] for packet, end in cuts)
        pieces = [headers[at : at + 30] for at in range(0, len(headers), 30)]
        if marker == PPT:
            part.segments += [(PPT, bytes([number]) + piece) for number, piece in enumerate(pieces)]
        else:
            in_main += [len(headers).to_bytes(4) + pieces[0], *pieces[1:]]
    stream.segments += [(PPM, bytes([number]) + piece) for number, piece in enumerate(in_main)]
    return bytes(stream)


def with_tiles_from(first, second):
    """Take the odd tiles from the second stream, whose settings then go in those tiles' headers."""
    stream, other = Codestream.of(first), Codestream.of(second)
    for part in other.parts[1::2]:
        part.segments += [(COD, other[COD]), (QCD, other[QCD])]
        stream.parts[part.tile] = part
    return bytes(stream)


def of_components(greys, in_tile):
    """Join grey streams of one tile and one layer, in the order CPRL. Each keeps its settings in a COC and a QCC."""
    streams = [Codestream.of(data) for data in greys]
    stream = Codestream.of(greys[0])
    stream[SIZ] = stream[SIZ][:34] + len(streams).to_bytes(2) + b"".join(each[SIZ][36:] for each in streams)
    stream.parts[0].data = b"".join(each.parts[0].data for each in streams)
    header = stream.parts[0].segments if in_tile else stream.segments
    for number, each in list(enumerate(streams))[1:]:
        header.append((COC, bytes([number, each[COD][0] & 1]) + each[COD][5:]))
        header.append((QCC, bytes([number]) + each[QCD]))
    return bytes(stream)


def as_region_of_interest(data, shift):
    """Say that the whole of a grey image was raised by `shift` planes, which were then not sent."""
    stream = Codestream.of(data)
    stream.segments.append((RGN, bytes([0, 0, shift])))
    return bytes(stream)


def with_changes_of_order(data, layers, resolutions, in_tile):
    """Take a grey LRCP stream with one precinct a resolution. Send its first layer so, and the others as RLCP."""
    stream = Codestream.of(data)
    changes = struct.pack(">BBHBBB", 0, 0, 1, resolutions, 1, 0) + struct.pack(">BBHBBB", 0, 0, layers, 33, 1, 1)
    for part in stream.parts:
        old = packets(part)
        later = [old[layer * resolutions + number] for number in range(resolutions) for layer in range(1, layers)]
        part.data = b"".join(old[:resolutions] + later)
        if in_tile:
            part.segments.append((POC, changes))
    if not in_tile:
        stream.segments.append((POC, changes))
    return bytes(stream)
