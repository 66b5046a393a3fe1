"""Nodes and the wires between them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.fixed.raw import extremes
from hwmodel.netlist import ops
from hwmodel.netlist.ranges import Bounds, propagate

MAX_WIRES = 50_000_000


class Part(NamedTuple):
    """The wires of a list that one node drives: their places in the list, and their places in the node."""

    node: int
    in_list: Array | slice
    in_node: Array | slice


def require_room(wires: int) -> None:
    """Refuse a netlist too large to hold, before it is allocated."""
    if wires > MAX_WIRES:
        raise HwmodelError(
            f"a netlist may have {MAX_WIRES:,} wires, and this one needs {wires:,} or more; "
            "describe one block, line or tile, and run it many times"
        )


@dataclass(frozen=True, eq=False)
class Wires:
    """A flat list of wires, split into a part for each node that drives some of them."""

    ids: Array
    parts: tuple[Part, ...]

    @property
    def nodes(self) -> list[int]:
        """The nodes that drive these wires."""
        return [part.node for part in self.parts]

    def gather(self, values_of: Callable[[int], Array]) -> Array:
        """Return a row for each of these wires. `values_of` gives a node's array, with a row for each of its wires."""
        if len(self.parts) == 1:
            part = self.parts[0]
            return values_of(part.node)[part.in_node]
        pieces = [values_of(part.node)[part.in_node] for part in self.parts]
        row_shape = np.broadcast_shapes(*(piece.shape[1:] for piece in pieces))
        result = np.empty((len(self.ids), *row_shape), np.result_type(*{piece.dtype for piece in pieces}))
        for part, piece in zip(self.parts, pieces, strict=True):
            result[part.in_list] = piece
        return result


@dataclass(frozen=True, eq=False)
class Node:
    """One operation over an array. It drives the wires `first` to `first + size - 1`."""

    op: ops.Op
    operands: tuple[Wires, ...]
    first: int
    size: int
    bounds: Bounds
    peak: int
    """No integer met in computing the node is greater than this in magnitude."""


class Graph:
    """Nodes in the order recorded, so that each follows those that it reads."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.size = 0
        self._firsts = np.zeros(64, np.int64)

    def __copy__(self) -> "Graph":
        """Return a graph that can grow apart from this one."""
        other = Graph()
        other.nodes = list(self.nodes)
        other.size = self.size
        other._firsts = self._firsts.copy()
        return other

    def add(self, op: ops.Op, size: int, *operands: Array) -> Array:
        """Record a node, and return the ids of its wires."""
        require_room(self.size + size)
        wires = tuple(self.wires(ids) for ids in operands)
        bounds, peak = propagate(op, [self.bounds(operand) for operand in wires], size)
        if len(self.nodes) == len(self._firsts):
            self._firsts = np.tile(self._firsts, 2)
        self._firsts[len(self.nodes)] = self.size
        self.nodes.append(Node(op, wires, self.size, size, bounds, peak))
        self.size += size
        return np.arange(self.size - size, self.size)

    def wires(self, ids: Array) -> Wires:
        """Find the nodes that drive the wires `ids`."""
        ids = ids.reshape(-1)
        firsts = self._firsts[: len(self.nodes)]
        earliest, latest = (firsts.searchsorted(extremes(ids), "right") - 1).tolist()
        if earliest == latest:
            is_whole_node = len(ids) == self.nodes[latest].size and bool((ids[1:] > ids[:-1]).all())
            in_node = slice(None) if is_whole_node else ids - firsts[latest]
            return Wires(ids, (Part(latest, slice(None), in_node),))
        owners = firsts.searchsorted(ids, "right") - 1
        parts = []
        for node in np.flatnonzero(np.bincount(owners)).tolist():
            places = np.flatnonzero(owners == node)
            parts.append(Part(node, places, ids[places] - firsts[node]))
        return Wires(ids, tuple(parts))

    def bounds(self, wires: Wires) -> Bounds:
        """Return the proved range of each wire."""
        return Bounds(
            wires.gather(lambda node: self.nodes[node].bounds.low),
            wires.gather(lambda node: self.nodes[node].bounds.high),
        )

    def cone(self, targets: Iterable[Wires]) -> list[int]:
        """Return the nodes that the targets depend on, in order."""
        needed = {node for wires in targets for node in wires.nodes}
        for index in range(max(needed, default=-1), -1, -1):
            if index in needed:
                needed.update(node for operand in self.nodes[index].operands for node in operand.nodes)
        return sorted(needed)
