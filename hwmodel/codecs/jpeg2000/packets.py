"""Between a tile's packets and its blocks' codes."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hwmodel.catalog.jpeg2000 import styles
from hwmodel.codecs.jpeg2000.geometry import Layout
from hwmodel.codecs.jpeg2000.header import TileHeader, corrupt
from hwmodel.codecs.jpeg2000.progression import packet_order
from hwmodel.fixed import Array

if TYPE_CHECKING:
    from hwmodel.codecs.jpeg2000.packet_loops import Codes

_MOST_BLOCK_HEADER_BYTES = 16  # Beside the lengths.
_MOST_LENGTH_BYTES = 4


class Received(NamedTuple):
    """From so many `packets`: each block's `planes` and `passes`, and its `pieces` of `data`, from `first_piece`."""

    planes: Array
    passes: Array
    first_piece: Array
    pieces: Array
    data: Array
    packets: int

    def code(self, block: int) -> tuple[Array, Array]:
        """Return a block's bytes, and the segment of each."""
        pieces = self.pieces[self.first_piece[block] : self.first_piece[block + 1]]
        parts = [self.data[piece["start"] :][: piece["size"]] for piece in pieces]
        return np.concatenate([self.data[:0], *parts]), np.repeat(pieces["segment"], pieces["size"])


def read_packets(layout: Layout, header: TileHeader, data: bytearray, packed_headers: bytearray | None) -> Received:
    """Read a tile's packets."""
    from hwmodel.codecs.jpeg2000 import packet_loops as loops

    bodies = loops.Stream.of(np.frombuffer(data, np.uint8))
    headers = bodies if packed_headers is None else loops.Stream.of(np.frombuffer(packed_headers, np.uint8))
    order = packet_order(layout.precincts(), header, most_packets=len(headers.data))
    patches, nodes = layout.patches()
    planes, passes = np.zeros((2, layout.block_count), np.int16)
    blocks = loops.Blocks.before_any_packet(planes, passes, nodes)
    most_pieces = min(len(data), layout.block_count * styles.MOST_PASSES)
    pieces = np.empty(most_pieces, loops.PIECE)  # Only those that are used take memory.
    try:
        pieces = pieces[: loops.read(headers, bodies, order, patches, blocks, pieces)]
    except loops.BrokenPacketError as error:
        raise corrupt(str(error)) from None
    pieces = pieces[np.argsort(pieces["block"], kind="stable")]
    first_piece = np.concatenate([[0], np.bincount(pieces["block"], minlength=layout.block_count).cumsum()])
    return Received(blocks.planes, blocks.passes, first_piece, pieces, bodies.data, len(order[0]))


class PacketWriter:
    """Writes a tile's packets, all in one layer, for any choice of its blocks' passes."""

    def __init__(self, layout: Layout, header: TileHeader, planes: Array, codes: "Codes") -> None:
        self._planes, self._codes = planes, codes
        self._order, _ = packet_order(layout.precincts(), header, layout.precinct_count)
        self._patches, self._nodes = layout.patches()
        headers = _MOST_BLOCK_HEADER_BYTES * layout.block_count + _MOST_LENGTH_BYTES * len(codes.needed)
        self._room = len(codes.data) + headers + 2 * layout.precinct_count

    def __call__(self, passes: Array) -> bytes:
        """Return the packets that have the first `passes` of each block."""
        from hwmodel.codecs.jpeg2000 import packet_loops as loops

        stream = loops.Stream.of(np.zeros(self._room, np.uint8), is_written=True)
        blocks = loops.Blocks.before_any_packet(self._planes, passes.astype(np.int16), self._nodes)
        loops.write(stream, self._order, self._patches, blocks, self._codes, np.empty(len(passes), np.int32))
        return stream.data[: stream.used].tobytes()
