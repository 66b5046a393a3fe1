"""Vectors that put a cast's operand just beside a step in its result, where a small difference is not rounded away."""

from typing import NamedTuple

import numpy as np

from hwmodel.analysis.mutation import fault_loops as k
from hwmodel.analysis.mutation import search_loops
from hwmodel.analysis.mutation.candidates import RandomVectors
from hwmodel.analysis.mutation.fault_simulator import FaultSimulator
from hwmodel.fixed import Array

_FEWEST_RARE_BITS = 4  # An edge that one vector in so many powers of two is on comes up by itself.
_FEWEST_PAIRED_BITS = 11
_MOST_PAIRED = 1 << 12  # Variations of each half.
_WANTED = 3  # Vectors on each edge, in one round.
_MOST_FOUND_VALUES = 1 << 21


class Edge(NamedTuple):
    """A vector is on it if the `wire` plus the `offset`, under the `mask`, is less than the `distance`."""

    wire: int
    offset: int
    mask: int
    distance: int

    @property
    def rarity(self) -> int:
        """One random vector in two to this power is on it."""
        return self.mask.bit_length() - self.distance.bit_length() + 1


def blocking_edges(simulator: FaultSimulator) -> list[Edge]:
    """Return both sides of the steps at which the last faults that were followed in detail were rounded away."""
    circuit, edges = simulator.circuit, []
    for cast in np.flatnonzero(circuit.blocked).tolist():
        operand, shift, bias, other_bias = circuit.code[cast, [k.A, k.SHIFT, k.BIAS, k.OTHER_BIAS]].tolist()
        levels = int(circuit.blocked[cast])
        least = levels & -levels
        for distance in dict.fromkeys([least, (levels & -(least << 3)) & -(levels & -(least << 3))]):
            for offset in dict.fromkeys([bias, other_bias, bias + distance, other_bias + distance]):
                if distance and (edge := Edge(operand, offset, (1 << shift) - 1, distance)).rarity >= _FEWEST_RARE_BITS:
                    edges.append(edge)
    return list(dict.fromkeys(edges))


def every_edge(simulator: FaultSimulator, distance: int) -> list[Edge]:
    """Return both sides of the steps of every rounding, unless a random vector is often within this distance."""
    edges = []
    code = simulator.circuit.code[simulator.live]
    roundings = code[(code[:, k.OP] == k.CAST) & (code[:, k.SHIFT] >= _FEWEST_RARE_BITS)]
    for operand, shift, bias in roundings[:, [k.A, k.SHIFT, k.BIAS]].tolist():
        edges += [Edge(operand, offset, (1 << shift) - 1, distance) for offset in (bias, bias + distance)]
    return [edge for edge in dict.fromkeys(edges) if edge.rarity >= _FEWEST_RARE_BITS]


class EdgeFinder:
    """Finds vectors on edges."""

    def __init__(self, simulator: FaultSimulator, random: RandomVectors) -> None:
        self._simulator = simulator
        self._random = random
        self._halves: dict[int, tuple[int, int] | None] = {}

    def vectors(self, edges: list[Edge], effort: int) -> Array:
        """Return a few vectors on each edge, as far as so many evaluations of a wire can find them."""
        by_halves: dict[tuple[int, int] | None, list[Edge]] = {}
        for edge in edges:
            halves = self._halves_of(edge.wire) if edge.rarity >= _FEWEST_PAIRED_BITS else None
            by_halves.setdefault(halves, []).append(edge)
        found = [self._random.block[:0]]
        share = effort // max(len(by_halves), 1)
        for halves, group in by_halves.items():
            found.append(self._paired(group, halves[0], share) if halves else self._screened(group, effort))
        return np.concatenate(found)

    def _screened(self, edges: list[Edge], effort: int) -> Array:
        simulator, block = self._simulator, self._random.block
        cone = simulator.cone(edge.wire for edge in edges)
        enough = 4 * _WANTED << max(edge.rarity for edge in edges)
        blocks = min(effort // (len(cone) + len(edges) + 4 * block.shape[1]), enough) // k.LANES + 1
        table = np.array([(*edge, _WANTED) for edge in edges], np.int64)
        found = np.empty((min(_WANTED * len(edges), _MOST_FOUND_VALUES // block.shape[1]), block.shape[1]), np.int64)
        return found[: search_loops.screen(simulator.circuit, cone, self._random.inputs, table, blocks, block, found)]

    def _halves_of(self, wire: int) -> tuple[int, int] | None:
        """Return two sets of inputs, as bits, whose effects on a wire only add; or None if there are no such sets."""
        if wire not in self._halves:
            groups: list[int] = []
            for term in self._terms(wire):
                inputs = self._simulator.supports[term]
                joined = [group for group in groups if group & inputs]
                for group in joined:
                    inputs |= group
                groups = [*(group for group in groups if group not in joined), inputs]
            groups.sort()
            middle = len(groups) // 2
            self._halves[wire] = (sum(groups[:middle]), sum(groups[middle:])) if middle else None
        return self._halves[wire]

    def _terms(self, wire: int) -> set[int]:
        """Return the live wires that a wire is a weighted sum of."""
        simulator, terms, seen, waiting = self._simulator, set(), {wire}, [wire]
        while waiting:
            wire = waiting.pop()
            op, shift = simulator.circuit.code[wire, [k.OP, k.SHIFT]].tolist()
            live = [source for source in simulator.sources[wire] if simulator.supports[source]]
            if op in (k.ADD, k.SUB) or (op == k.CAST and shift <= 0) or (op == k.MUL and len(live) == 1):
                waiting += set(live) - seen
                seen.update(live)
            else:
                terms.add(wire)
        return terms

    def _paired(self, edges: list[Edge], first_half: int, effort: int) -> Array:
        """Vary each half of the inputs alone. Among the many pairs of variations, some sum to a value on the edge."""
        simulator, random = self._simulator, self._random
        wires, rows_of = np.unique([edge.wire for edge in edges], return_inverse=True)
        cone = simulator.cone(wires.tolist())
        enough = 4 << (max(edge.rarity for edge in edges) + 1) // 2
        count = max(min(effort // (2 * len(cone)), enough, _MOST_PAIRED), k.LANES)
        variations = random.draw(count)
        base = variations[0]
        is_first = np.array([first_half >> wire & 1 for wire in range(len(base))], bool)
        firsts = simulator.read(wires, np.where(is_first, variations, base), cone)
        seconds = simulator.read(wires, np.where(is_first, base, variations), cone)
        pairs = []
        for edge, row in zip(edges, rows_of.tolist(), strict=True):
            residues = seconds[row] & edge.mask
            order = residues.argsort(kind="stable")
            needed = (firsts[row, 0] - firsts[row] - edge.offset) & edge.mask
            partners = order[residues[order].searchsorted(needed) % count]
            hits = np.flatnonzero((residues[partners] - needed) & edge.mask < edge.distance)
            hits = hits[:: len(hits) // _WANTED + 1]
            pairs.append(np.stack([hits, partners[hits]]))
        first, second = np.concatenate(pairs, axis=1)
        return np.where(is_first, variations[first], variations[second])
