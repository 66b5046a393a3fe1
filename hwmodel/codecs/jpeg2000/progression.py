"""The order of a tile's packets (T.800, B.12)."""

import numpy as np

from hwmodel.codecs.jpeg2000.header import Order, Progression, TileHeader, corrupt
from hwmodel.fixed import Array

# What precincts are sorted by. Those of one resolution of one component already are in raster order.
_KEYS: dict[Order, tuple[str, ...]] = {
    "LRCP": ("resolution", "component"),
    "RLCP": ("resolution", "component"),
    "RPCL": ("resolution", "y", "x", "component"),
    "PCRL": ("y", "x", "component", "resolution"),
    "CPRL": ("component", "y", "x", "resolution"),
}


def packet_order(precincts: Array, header: TileHeader, most_packets: int) -> tuple[Array, Array]:
    """Return the precinct and the layer of each packet. More than `most_packets` cannot be in the data."""
    next_layer = np.zeros(len(precincts), np.int32)
    numbers, layers = [], []
    for progression in header.progressions:
        end = min(progression.layers, header.layers)
        chosen = _sorted(precincts, np.flatnonzero(next_layer < end), progression)
        counts = end - next_layer[chosen]
        most_packets -= int(counts.sum())
        if most_packets < 0:
            raise corrupt("a tile is cut short")
        number = np.repeat(chosen.astype(np.int32), counts)
        layer = np.arange(len(number), dtype=np.int32) - np.repeat(counts.cumsum(dtype=np.int32) - end, counts)
        order: Array | slice = slice(None)  # The other orders have the layers innermost.
        if progression.order == "LRCP":
            order = np.argsort(layer, kind="stable")
        elif progression.order == "RLCP":
            order = np.lexsort((layer, precincts["resolution"][number]))
        numbers.append(number[order])
        layers.append(layer[order])
        next_layer[chosen] = end
    return np.concatenate(numbers), np.concatenate(layers)


def _sorted(precincts: Array, candidates: Array, progression: Progression) -> Array:
    """Return those of the candidates that a progression covers, in its order."""
    for key, bounds in (("resolution", progression.resolutions), ("component", progression.components)):
        values = precincts[key][candidates]
        candidates = candidates[(values >= bounds.start) & (values < bounds.stop)]
    return np.asarray(candidates[np.lexsort([precincts[key][candidates] for key in _KEYS[progression.order][::-1]])])
