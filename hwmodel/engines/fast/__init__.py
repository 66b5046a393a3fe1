"""The `fast` engine: one compiled interpreter over a flat program, so a new netlist costs no compile."""

import functools
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from hwmodel.engines import exact
from hwmodel.engines.fast import kernel
from hwmodel.engines.fast.lanes import LANES
from hwmodel.engines.fast.lower import lower
from hwmodel.engines.fast.schedule import schedule
from hwmodel.fixed import Array
from hwmodel.fixed.raw import INT64_MAX
from hwmodel.netlist.graph import Graph, Wires

_CHUNK_VALUES = 1 << 17  # Inputs converted at a time; small enough to stay in cache.


@functools.lru_cache(maxsize=16)
def _plan(graph: Graph, targets: tuple[Wires, ...]) -> tuple[Array, int, type, list[str], Array] | None:
    order = graph.cone(targets)
    if any(graph.nodes[index].peak > INT64_MAX for index in order):
        return None
    program = lower(graph, order, targets)
    return *schedule(program), program.inputs, program.tables


def run(graph: Graph, inputs: Mapping[str, Array], targets: Sequence[Wires], threads: int) -> list[Array]:
    """The raw integers on each target. A netlist that may need more than 64 bits goes to the exact engine."""
    if (plan := _plan(graph, tuple(targets))) is None:
        return exact.run(graph, inputs, targets)
    code, registers, dtype, loaded, tables = plan
    count = len(next(iter(inputs.values())))
    sizes = [len(wires.ids) for wires in targets]
    results = np.empty(count * sum(sizes), np.int64)
    columns = sum(inputs[name].shape[1] for name in loaded)
    chunk = max(_CHUNK_VALUES // max(columns, 1) // LANES, 1) * LANES
    starts = range(0, count, chunk)

    def work(share: range) -> bool:
        file = kernel.register_file(registers, dtype)
        staged = np.zeros((chunk, columns), dtype)
        for start in share:
            rows = min(chunk, count - start)
            if columns:
                pieces = [inputs[name][start : start + rows] for name in loaded]
                np.concatenate(pieces, axis=1, out=staged[:rows], casting="unsafe")
            if not kernel.execute(code, tables, file, staged, results, start, rows, count):
                return False
        return True

    workers = min(threads, len(starts))
    if workers <= 1:
        fitted = work(starts)
    else:
        with ThreadPoolExecutor(workers) as pool:
            fitted = all(pool.map(work, [starts[i::workers] for i in range(workers)]))
    if not fitted:  # A cast overflowed in the mode `error`. The exact engine says where.
        return exact.run(graph, inputs, targets)
    parts = np.split(results, count * np.cumsum(sizes[:-1], dtype=np.int64))
    return [part.reshape(count, size) for part, size in zip(parts, sizes, strict=True)]
