"""The `fast` engine: one compiled interpreter over a flat program, so a new netlist costs no compile."""

import functools
import itertools
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from hwmodel.engines import exact
from hwmodel.engines.fast import kernel
from hwmodel.engines.fast.kernel import LANES
from hwmodel.engines.fast.lower import lower
from hwmodel.engines.fast.schedule import schedule
from hwmodel.fixed import Array
from hwmodel.fixed.raw import INT64_MAX
from hwmodel.netlist.graph import Graph, Wires

_CHUNK_VALUES = 1 << 17  # Inputs and outputs handled at a time; small enough to stay in cache.
_SKEW = 16  # Keeps staged wires from lying a power of two apart, where they would share cache sets.
_FEWEST_CHUNKS_A_THREAD = 4
_STRETCHES_A_THREAD = 8


class _Plan(NamedTuple):
    """The kernel's code and registers, the names of the inputs that it loads, and its tables end to end."""

    code: Array
    registers: int
    dtype: type
    inputs: list[str]
    tables: Array


@functools.lru_cache(maxsize=32)
def plan_for(graph: Graph, targets: tuple[Wires, ...]) -> _Plan | None:
    """Return the plan that computes the targets, or None if it may need more than 64 bits."""
    order = graph.cone(targets)
    if any(graph.nodes[index].peak > INT64_MAX for index in order):
        return None
    program = lower(graph, order, targets)
    code, registers, dtype = schedule(program)
    return _Plan(code, registers, dtype, program.inputs, program.tables)


def run(graph: Graph, inputs: Mapping[str, Array], targets: Sequence[Wires], threads: int, piped: bool) -> list[Array]:
    """Return the raw integers on each target. A netlist that may need more than 64 bits goes to the exact engine."""
    if (plan := plan_for(graph, tuple(targets))) is None:
        return exact.run(graph, inputs, targets)
    code, registers, dtype, loaded, tables = plan
    count = len(next(iter(inputs.values())))
    ends = np.cumsum([0, *(len(wires.ids) for wires in targets)]).tolist()
    spans = [slice(*pair) for pair in itertools.pairwise(ends)]
    whole: Array = np.empty((ends[-1], count if piped else 0), dtype)  # Piped results are views of this.
    results: list[Array]
    if piped:
        results = [whole[span].T for span in spans]
    else:
        results = [np.empty((count, span.stop - span.start), np.int64) for span in spans]
    columns = sum(inputs[name].shape[1] for name in loaded)
    chunk = max(min(_CHUNK_VALUES // (columns + ends[-1]), count + LANES - 1) // LANES, 1) * LANES
    starts = range(0, count, chunk)

    def work(share: Iterable[int]) -> bool:
        """Run the chunks that start at these transactions. Return False if a cast overflowed."""
        file = kernel.register_file(registers, dtype)
        staged: Array = np.empty((columns, chunk + _SKEW), dtype)
        out: Array = whole if piped else np.empty((ends[-1], chunk + _SKEW), dtype)
        for start in share:
            rows = min(chunk, count - start)
            column = 0
            for piece in (inputs[name][start : start + rows] for name in loaded):
                if piece.strides[0] <= piece.itemsize or piece.shape[1] < 8:
                    staged[column : column + piece.shape[1], :rows] = piece.T
                else:
                    kernel.transpose(np.require(piece, dtype, ["C", "W"]), staged[column:], *piece.shape)
                column += piece.shape[1]
            if not kernel.execute(code, tables, file, staged, out, start if piped else 0, rows):
                return False
            if not piped:
                for span, result in zip(spans, results, strict=True):
                    kernel.transpose(out[span], result[start:], result.shape[1], rows)
        return True

    workers = min(threads, len(starts) // _FEWEST_CHUNKS_A_THREAD)
    if workers <= 1:
        fitted = work(starts)
    else:
        # Threads take long stretches: in a page of results that they share, one waits for the other's first touch.
        stretch = -(-len(starts) // (_STRETCHES_A_THREAD * workers))
        stretches = iter([starts[first : first + stretch] for first in range(0, len(starts), stretch)])
        with ThreadPoolExecutor(workers) as pool:
            fitted = all(pool.map(work, [itertools.chain.from_iterable(stretches) for _ in range(workers)]))
    # Otherwise a cast overflowed in the mode `error`, and the exact engine says where.
    return results if fitted else exact.run(graph, inputs, targets)
