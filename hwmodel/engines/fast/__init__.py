"""The `fast` engine: one compiled interpreter over a flat program, so a new netlist costs no compile."""

import functools
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hwmodel.engines import exact
from hwmodel.engines.fast import kernel, staging
from hwmodel.engines.fast.kernel import LANES
from hwmodel.engines.fast.lower import lower
from hwmodel.engines.fast.schedule import schedule
from hwmodel.fixed import Array
from hwmodel.fixed.raw import INT64_MAX
from hwmodel.netlist.graph import Graph, Wires

_CHUNK_VALUES = 1 << 17  # Inputs and outputs handled at a time; small enough to stay in cache.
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
    count = len(next(iter(inputs.values())))
    widths = [len(wires.ids) for wires in targets]
    results: list[Array]
    if piped:
        whole: Array = np.empty((sum(widths), count), plan.dtype)
        results = [whole[span].T for span in _spans(widths)]
        fitted = _fill(plan, inputs, [whole.T], threads)
    else:
        results = [np.empty((count, width), np.int64) for width in widths]
        fitted = _fill(plan, inputs, results, threads)
    # Otherwise a cast overflowed in the mode `error`, and the exact engine says where.
    return results if fitted else exact.run(graph, inputs, targets)


def run_into(graph: Graph, inputs: Mapping[str, Array], target: Wires, result: Array, threads: int) -> None:
    """Write the raw integers on the target into `result`, which may be one of the inputs."""
    plan = plan_for(graph, (target,))
    if plan is None or (plan.code[:, kernel.OP] == kernel.CHECK).any():  # A failed check needs the inputs again.
        result[:] = run(graph, inputs, [target], threads, piped=True)[0]
    else:
        _fill(plan, inputs, [result], threads)


def _spans(widths: Sequence[int]) -> list[slice]:
    """Return where parts of these widths lie, when they are laid end to end."""
    return [slice(*pair) for pair in itertools.pairwise([0, *itertools.accumulate(widths)])]


def _fill(plan: _Plan, inputs: Mapping[str, Array], results: Sequence[Array], threads: int) -> bool:
    """Run the plan, and store its wires in the columns of `results`, in order. Return False if a cast overflowed."""
    sources = [inputs[name] for name in plan.inputs]
    source_spans = _spans([source.shape[1] for source in sources])
    result_spans = _spans([result.shape[1] for result in results])
    loaded, stored = sum(source.shape[1] for source in sources), result_spans[-1].stop
    count = len(results[0])
    chunk = max(min(_CHUNK_VALUES // (loaded + stored), count + LANES - 1) // LANES, 1) * LANES
    starts = range(0, count, chunk)
    # The kernel itself can store into a result that has its type and its layout.
    is_direct = len(results) == 1 and results[0].dtype == plan.dtype and results[0].T.flags.c_contiguous

    def work(share: Iterable[int]) -> bool:
        """Run the chunks that start at these transactions. Return False if a cast overflowed."""
        file = kernel.register_file(plan.registers, plan.dtype)
        staged = staging.rows_for(loaded, chunk, plan.dtype)
        out = results[0].T if is_direct else staging.rows_for(stored, chunk, plan.dtype)
        for start in share:
            rows = min(chunk, count - start)
            for source, span in zip(sources, source_spans, strict=True):
                staging.copy_in(source[start : start + rows], staged[span])
            if not kernel.execute(plan.code, plan.tables, file, staged, out, start if is_direct else 0, rows):
                return False
            if not is_direct:
                for result, span in zip(results, result_spans, strict=True):
                    staging.copy_out(out[span], result[start : start + rows])
        return True

    workers = min(threads, len(starts) // _FEWEST_CHUNKS_A_THREAD)
    if workers <= 1:
        return work(starts)
    from concurrent.futures import ThreadPoolExecutor

    # Threads take long stretches: in a page of results that they share, one waits for the other's first touch.
    stretch = -(-len(starts) // (_STRETCHES_A_THREAD * workers))
    stretches = iter([starts[first : first + stretch] for first in range(0, len(starts), stretch)])
    with ThreadPoolExecutor(workers) as pool:
        return all(pool.map(work, [itertools.chain.from_iterable(stretches) for _ in range(workers)]))
