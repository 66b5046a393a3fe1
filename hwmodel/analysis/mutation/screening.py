"""Random vectors of every amplitude, and picking out the rare ones that land on a tie or a clamp's edge."""

from collections.abc import Iterator

import numpy as np

from hwmodel.analysis.randomness import Stream
from hwmodel.analysis.ranges.witnesses import InputSpace, evaluate
from hwmodel.engines import batches
from hwmodel.fixed import Array
from hwmodel.fixed.overflow import limits
from hwmodel.fixed.raw import carrier, magnitude
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph

_FEWEST_RARE_BITS = 5  # Ties in fewer dropped bits come up by themselves.
_MOST_PER_PURPOSE = 48  # Vectors kept for one purpose.


def random_amplitudes(space: InputSpace, stream: Stream, count: int, about_zero: bool = False) -> Array:
    """Return random vectors, each with a log-uniform amplitude of its own, about 0 or about some level."""
    rows = space.random(stream, count)
    shifts = np.maximum(stream.integers(-space.bits // 3, space.bits - 1, (count, 1)), 0).astype(rows.dtype)
    has_level = stream.integers(0, 0 if about_zero else 1, (count, 1))
    centres = rows[:, :1] * has_level
    return space.within(centres + ((rows - centres) >> shifts))


class RareCaseScreen:
    """Watches the operands of the casts that round off many bits or that clamp."""

    def __init__(self, graph: Graph, space: InputSpace) -> None:
        self._graph = graph
        self._space = space
        casts = [(node, node.op) for node in graph.nodes if isinstance(node.op, ops.Cast) and node.op.name]
        self._casts = [(node, op) for node, op in casts if op.shift >= _FEWEST_RARE_BITS or _clamps(op)]
        self.has_clamps = any(_clamps(op) for _, op in casts)
        self._edges_found: set[str] = set()

    def ties(self, rows: Array) -> Iterator[tuple[str, Array]]:
        """Yield (purpose, vectors) for the `rows` that put a cast on a tie, or next to a step in its result."""
        found: dict[str, list[Array]] = {}
        for part, op, operand in self._operands(rows):
            if op.shift >= _FEWEST_RARE_BITS:
                half = 1 << (op.shift - 1)
                dropped = operand & ((1 << op.shift) - 1)
                step = half if str(op.rule.round).startswith("half") else 2 * half  # Where the result changes.
                is_rare = (dropped == half) | (dropped == step - 1) | (dropped == step % (2 * half))
                wires, places = np.nonzero(is_rare.T)
                values = operand[places, wires]
                remainders = dropped[places, wires]
                cases = {
                    "a tie, positive": (remainders == half) & (values > 0),
                    "a tie, negative": (remainders == half) & (values < 0),
                    "the edge of a rounding step": (remainders != half) & (values != 0),
                }
                for case, mask in cases.items():
                    found.setdefault(f"{op.name} on {case}", []).append(
                        part[np.unique(places[mask])[:_MOST_PER_PURPOSE]]
                    )
        yield from ((purpose, np.concatenate(parts)[:_MOST_PER_PURPOSE]) for purpose, parts in found.items())

    def edges(self, rows: Array) -> Iterator[tuple[str, Array]]:
        """Yield (purpose, one vector) for each limit of each clamp that is met exactly, and that is passed by 1."""
        for part, op, operand in self._operands(rows):
            if _clamps(op):
                wanted = op.rule.rounded(operand.astype(carrier(op.rule.peak(magnitude(operand), op.shift))), op.shift)
                low, high = limits(op.rule.format, op.rule.overflow)
                for value in (low - 1, low, high, high + 1):
                    purpose = f"{op.name} is asked for {value}, at its clamp's edge"
                    hits = (wanted == value).any(axis=1)
                    if purpose not in self._edges_found and hits.any():
                        self._edges_found.add(purpose)
                        yield purpose, part[hits][:1]

    def _operands(self, rows: Array) -> Iterator[tuple[Array, ops.Cast, Array]]:
        """Yield a batch of the vectors, a cast, and the cast's operand for that batch."""
        if not self._casts:
            return
        size = sum(node.size for node, _ in self._casts)
        for batch in batches(len(rows), size, 128):
            part = rows[batch]
            operands = evaluate(self._graph, self._space, part, [node.operands[0] for node, _ in self._casts])
            for (_, op), operand in zip(self._casts, operands, strict=True):
                yield part, op, _with_room_for_mask(operand, op.shift)


def _with_room_for_mask(values: Array, bits: int) -> Array:
    """Return the values in a type that also holds a mask of so many bits."""
    if bits > 61:
        return values.astype(object, copy=False)
    if bits > 29:
        return values.astype(np.result_type(values, np.int64), copy=False)
    return values


def _clamps(op: ops.Cast) -> bool:
    return op.rule.overflow.startswith("saturate")
