"""The entropy coder as sequential models. A transaction is a segment: all the blocks between two restarts."""

from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, Any, Literal

import numpy as np

from hwmodel.catalog.jpeg import codes
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, Format
from hwmodel.model import Port
from hwmodel.model.ragged import Ragged
from hwmodel.model.sequential import Draw, Loop, Values, coder, stream

Depth = Annotated[Literal[8, 12], "bits a sample"]
Tables = Annotated[tuple[str, ...] | None, "DHT bytes in hex: DC then AC for each component; the last pair repeats"]
Mcu = Annotated[tuple[int, ...], range(4), "the component of each block, repeating"]

_SYMBOL = {"context": "u3/0", "run": "u4/0", "size": "u4/0", "amplitude": "u15/0"}
_MCU = (0, 0, 1, 2)
_FAULTS = (
    "",
    "the bits match no Huffman code",
    "a run of zeros passes the end of the block",
    "a level is out of range for the depth",
    "the data ends too soon",
    "data is left over",
    "a byte ff is not followed by 00",
)


def _symbol_ports() -> dict[str, Port]:
    return {name: stream(name, format)[name] for name, format in _SYMBOL.items()}


def _to_symbols(zigzag: Ragged, component: Ragged) -> dict[str, Ragged]:
    from hwmodel.catalog.jpeg import entropy_loops as loops

    blocks = _as(zigzag, np.int16)
    rows = np.empty((len(_SYMBOL), np.count_nonzero(blocks) + loops.MOST_OTHER_SYMBOLS * len(blocks)), np.uint16)
    lengths = loops.to_symbols(blocks, _as(component, np.uint8), zigzag.starts, rows)
    return {name: Ragged(row[: lengths.sum()], lengths) for name, row in zip(_SYMBOL, rows, strict=True)}


def _as(port: Ragged, dtype: type) -> Array:
    """Return a port's values as a writable array of one fixed type, so that each loop is compiled once."""
    return np.require(port.values, dtype, ["C", "W"])


def _contexts(loop: Loop, depth: int, tables: Sequence[str] | None) -> list[list[codes.CodeWord]]:
    """Return the code words of the eight contexts: DC and AC for each of four components."""
    try:
        given = [*codes.default_tables(depth)] if tables is None else [bytes.fromhex(table) for table in tables]
    except ValueError:
        raise HwmodelError("each of `tables` must be pairs of hex digits") from None
    if len(given) not in (2, 4, 6, 8):
        raise HwmodelError(f"give a DC and an AC table for each of 1 to 4 components, not {len(given)} tables")
    while given[-2:] == given[-4:-2]:  # The last pair repeats anyway, so copies of it are dropped.
        given = given[:-2]
    loop.resolved["tables"] = tuple(table.hex() for table in given)
    while len(given) < 8:
        given += given[-2:]
    return [codes.code_words(table) for table in given]


def _to_bytes(contexts: list[list[codes.CodeWord]], symbols: Values) -> Ragged:
    from hwmodel.catalog.jpeg import entropy_loops as loops

    table = np.zeros((8, 256), np.int64)
    for row, words in zip(table, contexts, strict=True):
        for symbol, length, code in words:
            row[symbol] = code << 5 | length
    context, run, size, amplitude = (_as(symbols[name], np.uint16) for name in _SYMBOL)
    data, lengths, stuck = loops.to_bytes(context, run, size, amplitude, symbols["context"].starts, table)
    if stuck >= 0:
        raise HwmodelError(
            f"symbol {stuck} has the run {run[stuck]} and the size {size[stuck]}, for which the table of "
            f"context {context[stuck]} has no code; give tables that have one"
        )
    return Ragged(data, lengths)


def _corner_blocks(depth: int) -> Iterator[tuple[str, list[Array]]]:
    top = (1 << depth + 2) - 1
    edges = [sign * value for size in range(depth + 2) for value in (1 << size, (2 << size) - 1) for sign in (1, -1)]
    lone = np.eye(64, dtype=np.int64)
    yield "a block of zeros, and one with none", [0 * lone[:1], np.full((1, 64), top)]
    yield "every run, with and without ZRL and EOB", [lone[k : k + 4] for k in range(0, 64, 4)]
    yield "both ends of every size, of both signs", [np.resize(edges, (2, 64))]
    yield "the widest DC differences", [lone[[0] * 8] * np.resize([top, ~top, ~top], (8, 1))]


def _random_blocks(draw: Draw, count: int, depth: int) -> list[Array]:
    """Return `count` short segments, whose blocks are of every density and amplitude."""
    lengths = draw(1, 4, (count,))
    top = (1 << depth + 2) - 1
    shape = (int(lengths.sum()), 64)
    shift = np.maximum(draw(0, depth + 1, (shape[0], 1)), draw(0, depth + 1, shape))
    levels = draw(-top, top, shape) // (1 << shift)
    is_kept = draw(0, 63, shape) < 1 << draw(0, 6, (shape[0], 1))
    blocks = levels * is_kept
    return list(Ragged(blocks, lengths))


def _stimulus(loop: Loop, depth: int, mcu: Sequence[int], inputs_for: Callable[..., Values]) -> None:
    """Give a coder the corner and random blocks, as `inputs_for(zigzag, component)` turns them into its inputs."""

    def inputs(segments: list[Array]) -> Values:
        return inputs_for(zigzag=Ragged.of(segments), component=Ragged.of(np.resize(mcu, len(s)) for s in segments))

    loop.corners = lambda: [(purpose, inputs(segments)) for purpose, segments in _corner_blocks(depth)]
    loop.random = lambda draw, count: inputs(_random_blocks(draw, count, depth))


@coder(image_feed="jpeg.symbols")
def symbols(loop: Loop, depth: Depth = 8) -> None:
    """Blocks to DC differences and AC (run, size) symbols. Sequential."""
    loop.inputs = stream("zigzag", f"s{depth + 3}/0", (64,)) | stream("component", "u2/0")
    loop.outputs = _symbol_ports()
    loop.run = _to_symbols
    _stimulus(loop, depth, _MCU, dict)


@coder(image_feed="jpeg.huffman")
def huffman(loop: Loop, depth: Depth = 8, tables: Tables = None) -> None:
    """Symbols to Huffman-coded bytes, stuffed and padded. Sequential."""
    contexts = _contexts(loop, depth, tables)
    loop.inputs = _symbol_ports()
    loop.outputs = stream("stream", "u8/0")
    loop.run = lambda **symbols: {"stream": _to_bytes(contexts, symbols)}
    _stimulus(loop, depth, _MCU, _to_symbols)


@coder(image_feed="jpeg.huffman_decode")
def huffman_decode(loop: Loop, depth: Depth = 8, mcu: Mcu = (0, 0, 0, 0, 1, 2), tables: Tables = None) -> None:
    """Huffman-coded bytes to blocks in zigzag order. Sequential."""
    if not 1 <= len(mcu) <= 10:
        raise HwmodelError(f"an MCU has 1 to 10 blocks, not {len(mcu)}")
    contexts = _contexts(loop, depth, tables)
    loop.inputs = stream("stream", "u8/0") | {"blocks": Port("blocks", Format(False, 24), ())}
    loop.outputs = stream("zigzag", f"s{depth + 4}/0", (64,))

    def run(stream: Ragged, blocks: Array) -> dict[str, Ragged]:
        from hwmodel.catalog.jpeg import entropy_loops as loops

        counts = blocks.astype(np.int64)
        # A block takes two bits at least, so a false count cannot claim much memory.
        if (short := np.flatnonzero(counts > 4 * stream.lengths)).size:
            raise HwmodelError(f"segment {short[0]}: {_FAULTS[loops.SHORT]} for {counts[short[0]]:,} blocks")
        lookup = np.zeros((8, 1 << 16), np.int16)
        for row, words in zip(lookup, contexts, strict=True):
            for symbol, length, code in words:
                row[code << 16 - length : code + 1 << 16 - length] = symbol << 5 | length
        top = loop.outputs["zigzag"].format.max
        out = np.zeros((counts.sum(), 64), np.int16)
        fault, segment, block = loops.from_bytes(
            _as(stream, np.uint8), stream.starts, counts, np.array(mcu), lookup, top, out
        )
        if fault:
            raise HwmodelError(f"segment {segment}, block {block}: {_FAULTS[fault]}")
        return {"zigzag": Ragged(out, counts)}

    def coded(zigzag: Ragged, component: Ragged) -> dict[str, Any]:
        return {"stream": _to_bytes(contexts, _to_symbols(zigzag, component)), "blocks": zigzag.lengths}

    loop.run = run
    _stimulus(loop, depth, mcu, coded)
