"""Merging vectors that catch their mutants through different inputs."""

import numpy as np

from hwmodel.analysis.mutation.fault_loops import Faults
from hwmodel.analysis.mutation.fault_simulator import FaultSimulator
from hwmodel.fixed import Array

_MOST_CATCHES = 12  # A vector that catches more mutants is worth keeping as it is.
_MOST_OPEN_VECTORS = 256


def merged(simulator: FaultSimulator, faults: Faults, chosen: Array, catchers: Array, rows: Array) -> Array:
    """Return vectors that each copy, from several rows, the inputs on which those rows' faults act.

    `catchers` has the row that catches each chosen fault. Whether the new vectors catch them is for a run to show.
    """
    needs: dict[int, list[int]] = {}
    for fault, row in zip(chosen.tolist(), catchers.tolist(), strict=True):
        needs.setdefault(row, []).append(fault)
    parts: set[tuple[int, int]] = set()
    for row, caught in needs.items():
        if len(caught) <= _MOST_CATCHES:
            parts.update(
                (simulator.supports[faults.wires[fault]], row) for fault in caught if faults.counts[fault] == 1
            )
    size = rows.shape[1]
    vectors: Array = np.zeros((len(parts), size), np.int64)
    is_set = np.zeros(vectors.shape, np.bool_)
    counts: list[int] = []
    for inputs, row in sorted(parts, key=lambda part: (-part[0].bit_count(), part[1], part[0])):
        if not 0 < inputs.bit_count() < size:
            continue
        support = simulator.inputs_in(inputs)
        latest = slice(max(len(counts) - _MOST_OPEN_VECTORS, 0), len(counts))
        clashes = (is_set[latest, support] & (vectors[latest, support] != rows[row, support])).any(axis=1)
        if clashes.all():
            place = len(counts)
            counts.append(0)
            vectors[place] = rows[row]
        else:
            place = latest.start + int(clashes.argmin())
        vectors[place, support], is_set[place, support] = rows[row, support], True
        counts[place] += 1
    sizes = np.array(counts, int)
    return np.asarray(vectors[np.argsort(-sizes, kind="stable")[: (sizes > 1).sum()]])
