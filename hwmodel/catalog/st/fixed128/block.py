"""`st.encode128` and `st.decode128`: the choice of a mode, and the layout of its fields."""

from typing import NamedTuple

from hwmodel.catalog.st.fixed128.arithmetic import distance
from hwmodel.catalog.st.fixed128.line import Line, Lines
from hwmodel.catalog.st.fixed128.palette import Palette
from hwmodel.catalog.st.fixed128.transform import Transform
from hwmodel.model import datapath
from hwmodel.netlist import Builder, Signal, join, stack


class Mode(NamedTuple):
    """A way to code a block, and the leading bits that announce it."""

    name: str
    tag: str
    coder: Lines | Palette | Transform


# The tags are a complete prefix code. Among equal errors, the earlier mode wins.
MODES = (
    Mode("palette", "10", Palette()),
    Mode("line", "0", Lines((Line((0, 1, 2), 8, 5, refits=2),))),
    Mode("apart", "110", Lines(tuple(Line((channel,), 5, 2) for channel in range(3)))),
    Mode("detail", "1110", Transform(8, (6, 5, 4, 4, 3, 3), (4, 2))),
    Mode("tint", "1111", Transform(7, (6, 4, 3, 3, 2, 2), (5, 4))),
)


@datapath
def encode128(d: Builder) -> None:
    """Fixed-rate compressor: a 4x4 RGB block to 128 bits, in the mode with the least squared error."""
    pixels = d.input("rgb", "u8/0", shape=(4, 4, 3)).reshape(16, 3)
    errors, candidates = [], []
    for mode in MODES:
        with d.scope(mode.name):
            fields = mode.coder.fit(d, pixels).named("fields")
            errors.append(distance(mode.coder.paint(d, fields), pixels).sum().named("error"))
            candidates.append(_pack(mode, fields))
    best = stack(errors).argmin().named("mode")
    d.output(stack(candidates).take(best, axis=0).cast("words", "u32/0"))


@datapath(source=encode128)
def decode128(d: Builder) -> None:
    """Fixed-rate decompressor: any 128 bits to a 4x4 RGB block."""
    words = d.input("words", "u32/0", shape=(4,))
    blocks = []
    for mode in MODES:
        with d.scope(mode.name):
            blocks.append(mode.coder.paint(d, _unpack(mode, words).named("fields")))
    tags = [words[0].bits(31, 32 - len(mode.tag)) == int(mode.tag, 2) for mode in MODES]
    chosen = (~stack(tags)).argmin().named("mode")
    pixels = stack(blocks).take(chosen, axis=0).reshape(4, 4, 3)
    d.output(pixels.cast("rgb", "u8/0"))


class _Piece(NamedTuple):
    """The part of a field that lies in one 32-bit word. The two offsets are those of its lowest bit."""

    word: int
    word_offset: int
    field_offset: int
    width: int


def _pieces(mode: Mode) -> list[list[_Piece]]:
    """Return the pieces of each of the mode's fields, most significant first."""
    fields = []
    top = 128 - len(mode.tag)
    for width in mode.coder.widths:
        bottom = top - width
        pieces = []
        for word, base in enumerate((96, 64, 32, 0)):
            low, high = max(bottom, base), min(top, base + 32)
            if low < high:
                pieces.append(_Piece(word, low - base, low - bottom, high - low))
        fields.append(pieces)
        top = bottom
    return fields


def _pack(mode: Mode, fields: Signal) -> Signal:
    parts_by_word: list[list[Signal]] = [[], [], [], []]
    for field, pieces in zip(fields, _pieces(mode), strict=True):
        for piece in pieces:
            bits = field.bits(piece.field_offset + piece.width - 1, piece.field_offset)
            parts_by_word[piece.word].append(bits << piece.word_offset)
    words = [stack(parts).sum() for parts in parts_by_word]
    tag = int(mode.tag, 2) << (32 - len(mode.tag))
    return stack([words[0] + tag, *words[1:]])


def _unpack(mode: Mode, words: Signal) -> Signal:
    def bits_of(piece: _Piece) -> Signal:
        return words[piece.word].bits(piece.word_offset + piece.width - 1, piece.word_offset)

    fields = [[bits_of(piece) for piece in pieces] for pieces in _pieces(mode)]
    return stack([join(*parts) for parts in fields])
