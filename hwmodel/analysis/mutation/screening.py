"""Random vectors of every amplitude, and picking out the rare ones that land on a tie or a clamp's edge."""

from collections.abc import Iterator

import numpy as np

from hwmodel.analysis.randomness import Stream
from hwmodel.analysis.ranges.witnesses import Space, evaluate
from hwmodel.engines import batches
from hwmodel.fixed import Array
from hwmodel.fixed.overflow import limits
from hwmodel.fixed.raw import carrier, magnitude
from hwmodel.netlist import ops
from hwmodel.netlist.graph import Graph

_FEWEST_RARE_BITS = 5  # Ties in fewer dropped bits come up by themselves.
_MOST_A_CASE = 48


def graded(space: Space, stream: Stream, count: int, about_zero: bool = False) -> Array:
    """Each vector has an amplitude of its own, log-uniform, about 0 or about some level."""
    rows, bits = space.random(stream, count), space.bits
    shifts = np.maximum(stream.integers(-bits // 3, bits - 1, (count, 1)), 0).astype(rows.dtype)
    centres = rows[:, :1] * stream.integers(0, int(not about_zero), (count, 1))
    return space.within(centres + ((rows - centres) >> shifts))


class Screen:
    """Watches the operands of the casts that round off many bits or that clamp."""

    def __init__(self, graph: Graph, space: Space) -> None:
        self._graph, self._space = graph, space
        casts = [(node, node.op) for node in graph.nodes if isinstance(node.op, ops.Cast) and node.op.name]
        self._casts = [(node, op) for node, op in casts if op.shift >= _FEWEST_RARE_BITS or _clamps(op)]
        self._edges_found: set[str] = set()

    def ties(self, rows: Array) -> Iterator[tuple[str, Array]]:
        """Vectors on a tie, or one short of where the result steps, under their purposes."""
        found: dict[str, list[Array]] = {}
        for part, op, operand in self._operands(rows):
            if op.shift >= _FEWEST_RARE_BITS:
                half, low = 1 << op.shift - 1, operand & ((1 << op.shift) - 1)
                step = half if str(op.rule.round).startswith("half") else 2 * half
                wires, places = np.nonzero(((low == half) | (low == step - 1) | (low == step % (2 * half))).T)
                values, rests = operand[places, wires], low[places, wires]
                cases = {
                    "a tie, positive": (rests == half) & (values > 0),
                    "a tie, negative": (rests == half) & (values < 0),
                    "the edge of a rounding step": (rests != half) & (values != 0),
                }
                for case, mask in cases.items():
                    found.setdefault(f"{op.name} on {case}", []).append(part[np.unique(places[mask])[:_MOST_A_CASE]])
        yield from ((purpose, np.concatenate(parts)[:_MOST_A_CASE]) for purpose, parts in found.items())

    def edges(self, rows: Array) -> Iterator[tuple[str, Array]]:
        """One vector for each limit of each clamp that is met exactly, and one that passes it by 1."""
        for part, op, operand in self._operands(rows):
            if _clamps(op):
                wanted = op.rule.rounded(operand.astype(carrier(op.rule.peak(magnitude(operand), op.shift))), op.shift)
                low, high = limits(op.rule.format, op.rule.overflow)
                for value in (low - 1, low, high, high + 1):
                    purpose, hits = (
                        f"{op.name} is asked for {value}, at its clamp's edge",
                        (wanted == value).any(axis=1),
                    )
                    if purpose not in self._edges_found and hits.any():
                        self._edges_found.add(purpose)
                        yield purpose, part[hits][:1]

    def _operands(self, rows: Array) -> Iterator[tuple[Array, ops.Cast, Array]]:
        size = sum(node.size for node, _ in self._casts)
        for part in map(rows.__getitem__, batches(len(rows) if size else 0, size, 128)):
            operands = evaluate(self._graph, self._space, part, [node.operands[0] for node, _ in self._casts])
            for (_, op), operand in zip(self._casts, operands, strict=True):
                host = object if op.shift > 61 else np.int64 if op.shift > 29 else operand.dtype  # To hold the mask.
                yield part, op, operand.astype(np.result_type(operand, host), copy=False)


def _clamps(op: ops.Cast) -> bool:
    return op.rule.overflow.startswith("saturate")
