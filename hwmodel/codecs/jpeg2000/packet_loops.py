"""Reading and writing packets (T.800, B.9 and B.10), with every index checked.

The fields of a header have one function for both. It is given a value, and goes on with the one that comes back: the
same one when writing, and the one in the file when reading.
"""

from typing import Any, NamedTuple

import numpy as np

from hwmodel.catalog.jpeg2000 import mq_loops, styles
from hwmodel.catalog.jpeg2000.mq_loops import end_of_segment, segment_of
from hwmodel.engines.jit import compiler_watching, integer
from hwmodel.fixed import Array

_checked = compiler_watching(mq_loops, styles, boundscheck=True, _nrt=False)
_helper = compiler_watching(
    mq_loops, styles, boundscheck=True, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True
)

_AT, _LEFT, _AFTER_FF = range(3)  # The next byte; the unused bits of the one before; and whether that is ff.
_SOP, _EPH = 0x91, 0x92
_SOP_BYTES = 6
_FIRST_LENGTH_BITS, _LONGEST_LENGTH = 3, 40
_NEVER = 1 << 20  # The value of a tag tree's node until a leaf lowers it.
NODE = np.dtype([("value", "i4"), ("bound", "i4"), ("is_exact", "?")], align=True)
"""A tag tree's node: the least `value` below it, if writing; and the lower `bound` that has been coded so far."""

PIECE = np.dtype([("start", "i8"), ("size", "i4"), ("block", "i4"), ("segment", "i4")], align=True)
"""Some bytes that a packet's body has for one segment of a block."""


class BrokenPacketError(Exception):
    """Packets that break the standard."""


class Stream(NamedTuple):
    """Bytes, and a place in them. In a header the top bit comes first, and a byte after ff has only seven."""

    data: Array
    place: Array
    is_written: bool

    @classmethod
    def of(cls, data: Array, is_written: bool = False) -> "Stream":
        """Return one that is at the start of `data`."""
        return cls(data, np.zeros(3, np.int64), is_written)

    @property
    def used(self) -> int:
        """The number of bytes so far."""
        return int(self.place[_AT])


class Blocks(NamedTuple):
    """The headers' state: for each block its bit `planes`, `passes` and Lblock; and the nodes of the two tag trees."""

    planes: Array
    passes: Array
    length_bits: Array
    first_layers: Array
    zero_planes: Array

    @classmethod
    def before_any_packet(cls, planes: Array, passes: Array, nodes: int) -> "Blocks":
        """Return the first state. To read, give arrays of zeros."""
        trees = np.zeros((2, nodes), NODE)
        trees["value"] = _NEVER
        return cls(planes, passes, np.full(len(planes), _FIRST_LENGTH_BITS, np.uint8), trees[0], trees[1])


class Codes(NamedTuple):
    """The blocks' bytes, end to end in `data`, and the bytes `needed` up to the end of each pass.

    `first_byte` and `first_pass` say where each block starts in those two.
    """

    data: Array
    needed: Array
    first_byte: Array
    first_pass: Array


@_helper
def _advance(stream: Stream, count: int) -> int:
    """Pass over bytes, and return the place of the first."""
    at = stream.place[_AT]
    if at + count > len(stream.data):
        raise BrokenPacketError("a tile is cut short")
    stream.place[_AT] = at + count
    return integer(at)


@_helper
def _bits(stream: Stream, value: int, count: int) -> int:
    data, place, result = stream.data, stream.place, 0
    for position in range(count - 1, -1, -1):
        if place[_LEFT] == 0:
            _advance(stream, integer(1))
            place[_LEFT] = 7 if place[_AFTER_FF] else 8
        place[_LEFT] -= 1
        if stream.is_written:
            data[place[_AT] - 1] |= (value >> position & 1) << place[_LEFT]
        byte = data[place[_AT] - 1]
        place[_AFTER_FF] = byte == 0xFF
        result = result << 1 | byte >> place[_LEFT] & 1
    return result


@_helper
def _read(stream: Stream, count: int) -> int:
    return _bits(stream, integer(0), count)


@_helper
def _flag(stream: Stream, value: bool) -> bool:
    return _bits(stream, integer(value), integer(1)) == 1


@_helper
def _end_header(stream: Stream) -> None:
    """End on a byte's boundary. The last byte must not be ff."""
    _advance(stream, stream.place[_AFTER_FF])
    stream.place[_LEFT] = stream.place[_AFTER_FF] = 0


@_helper
def _skip_marker(stream: Stream, code: int, size: int) -> None:
    at = stream.place[_AT]
    if at + 1 < len(stream.data) and stream.data[at] == 0xFF and stream.data[at + 1] == code:
        _advance(stream, size)


@_helper
def _root_level(patch: Any) -> int:
    level = 0
    while (max(patch.rows, patch.columns) - 1) >> level:
        level += 1
    return level


@_helper
def _node(patch: Any, level: int, first: int, row: int, column: int) -> tuple[int, int]:
    """Return a leaf's ancestor on the level that starts at the node `first`, and the start of the level below."""
    rows, columns = ((patch.rows - 1) >> level) + 1, ((patch.columns - 1) >> level) + 1
    return first + (row >> level) * columns + (column >> level), first + rows * columns


@_helper
def _set_leaf(tree: Array, patch: Any, row: int, column: int, value: int) -> None:
    first = integer(patch.first_node)
    for level in range(_root_level(patch), -1, -1):
        at, first = _node(patch, level, first, row, column)
        tree[at].value = min(tree[at].value, value)


@_helper
def _leaf(stream: Stream, tree: Array, patch: Any, row: int, column: int, limit: int) -> int:
    """Code and return a leaf's value if it is below `limit`. Otherwise code only that, and return more (B.10.2)."""
    first, least = integer(patch.first_node), 0
    for level in range(_root_level(patch), -1, -1):
        at, first = _node(patch, level, first, row, column)
        node = tree[at]
        least = max(least, node.bound)
        while least < limit and not node.is_exact:
            node.is_exact = _flag(stream, least >= node.value)
            if not node.is_exact:
                least += 1
        node.bound = least
        if least >= limit:
            break
    return least


@_helper
def _pass_count(stream: Stream, passes: int) -> int:
    """Code a number of new passes (Table B.4). A field of all ones means that another follows."""
    count = 1
    for width in (1, 1, 2, 5, 7):
        all_ones = (1 << width) - 1
        more = _bits(stream, min(passes - count, all_ones), width)
        count += more
        if more < all_ones:
            break
    return count


@_helper
def _length_width(length_bits: int, passes: int) -> int:
    """Return the number of bits in the length of so many passes (B.10.7)."""
    while passes > 1:
        length_bits, passes = length_bits + 1, passes >> 1
    return length_bits


@_helper
def _is_included(headers: Stream, blocks: Blocks, patch: Any, row: int, column: int, layer: int) -> bool:
    """Code whether a block that no earlier layer has is in this one, and if so, its number of bit planes."""
    if _leaf(headers, blocks.first_layers, patch, row, column, layer + 1) > layer:
        return False
    zeros = _leaf(headers, blocks.zero_planes, patch, row, column, integer(patch.planes))
    blocks.planes[patch.first_block + row * patch.stride + column] = max(patch.planes - zeros, 0)
    return True


@_helper
def _read_lengths(headers: Stream, blocks: Blocks, block: int, style: int, pieces: Array, count: int) -> int:
    """Read a block's new passes, and add a piece for each of their segments that has bytes. Return the new count."""
    number = integer(blocks.passes[block])
    passes = number + _pass_count(headers, integer(0))
    if passes > 3 * blocks.planes[block] - 2:
        raise BrokenPacketError("a code block has more passes than its bit planes allow")
    blocks.passes[block] = passes
    while _read(headers, integer(1)):
        blocks.length_bits[block] += 1
        if blocks.length_bits[block] > _LONGEST_LENGTH:
            raise BrokenPacketError("a code block's length is too long")
    while number < passes:
        end = end_of_segment(style, number, passes)
        size = _read(headers, _length_width(integer(blocks.length_bits[block]), end - number))
        if size >> 31 or (size and count == len(pieces)):
            raise BrokenPacketError("a tile is cut short")
        if size:
            piece = pieces[count]
            piece.block, piece.segment, piece.size = block, segment_of(style, number), size
            count += 1
        number = end
    return count


@_checked
def read(
    headers: Stream, bodies: Stream, order: tuple[Array, Array], patches: Array, blocks: Blocks, pieces: Array
) -> int:
    """Read the packets of these precincts and layers into `blocks` and `pieces`. Return the number of pieces.

    The two streams are one, unless the headers are packed elsewhere.
    """
    count = integer(0)
    for packet in range(len(order[0])):
        precinct, layer, first_piece = order[0][packet], integer(order[1][packet]), count
        _skip_marker(bodies, integer(_SOP), integer(_SOP_BYTES))
        has_data = _read(headers, integer(1)) == 1
        for band in range(3 if has_data else 0):
            patch = patches[precinct, band]
            for leaf in range(patch.rows * patch.columns):
                row, column = divmod(leaf, integer(patch.columns))
                block = patch.first_block + row * patch.stride + column
                if blocks.passes[block]:
                    is_included = _read(headers, integer(1)) == 1
                else:
                    is_included = _is_included(headers, blocks, patch, row, column, layer)
                if is_included:
                    count = _read_lengths(headers, blocks, block, integer(patch.style), pieces, count)
        _end_header(headers)
        _skip_marker(headers, integer(_EPH), integer(2))
        for at in range(first_piece, count):
            pieces[at].start = _advance(bodies, integer(pieces[at].size))
    return count


@_helper
def _write_lengths(stream: Stream, needed: Array, style: int) -> None:
    """Write the number of a block's passes, and the lengths of their segments. `needed` has an entry for each pass."""
    passes, length_bits = len(needed), integer(_FIRST_LENGTH_BITS)
    number, start = integer(0), 0
    while number < passes:
        end = end_of_segment(style, number, passes)
        while (needed[end - 1] - start) >> _length_width(length_bits, end - number):
            length_bits += 1
        number, start = end, needed[end - 1]
    _pass_count(stream, passes)
    gained = length_bits - _FIRST_LENGTH_BITS
    _bits(stream, (1 << gained) - 1 << 1, gained + 1)  # A one for each bit that Lblock gains, and a zero.
    number, start = integer(0), 0
    while number < passes:
        end = end_of_segment(style, number, passes)
        _bits(stream, needed[end - 1] - start, _length_width(length_bits, end - number))
        number, start = end, needed[end - 1]


@_checked
def write(stream: Stream, precincts: Array, patches: Array, blocks: Blocks, codes: Codes, included: Array) -> None:
    """Write one packet for each of these precincts, with the first `passes` of each block, to a stream of zeros.

    `included` is room for the numbers of a packet's blocks.
    """
    for precinct in precincts:
        count = 0
        for band in range(3):
            patch = patches[precinct, band]
            for leaf in range(patch.rows * patch.columns):
                row, column = divmod(leaf, integer(patch.columns))
                block = patch.first_block + row * patch.stride + column
                _set_leaf(blocks.zero_planes, patch, row, column, integer(patch.planes - blocks.planes[block]))
                if blocks.passes[block]:
                    _set_leaf(blocks.first_layers, patch, row, column, integer(0))
                    included[count] = block
                    count += 1
        for band in range(3 if _flag(stream, count > 0) else 0):
            patch = patches[precinct, band]
            for leaf in range(patch.rows * patch.columns):
                row, column = divmod(leaf, integer(patch.columns))
                block = patch.first_block + row * patch.stride + column
                if _is_included(stream, blocks, patch, row, column, integer(0)):
                    first = codes.first_pass[block]
                    _write_lengths(stream, codes.needed[first : first + blocks.passes[block]], integer(patch.style))
        _end_header(stream)
        for block in included[:count]:
            size = integer(codes.needed[codes.first_pass[block] + blocks.passes[block] - 1])
            at = _advance(stream, size)
            for offset in range(size):
                stream.data[at + offset] = codes.data[codes.first_byte[block] + offset]
