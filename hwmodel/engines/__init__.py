"""Running a netlist. Inputs and results have a row for each transaction and a column for each wire."""

import os
import sys
from collections.abc import Iterator, Mapping, Sequence

from hwmodel.engines import exact
from hwmodel.errors import HwmodelError, unknown
from hwmodel.fixed import Array
from hwmodel.netlist.graph import Graph, Wires

ENGINES = ("numpy", "fast")

# Wire evaluations at which the fast engine repays its start-up: with Numba to load, and with it loaded.
_COLD_BREAK_EVEN = 100_000_000
_WARM_BREAK_EVEN = 2_000_000
_FEWEST_TRANSACTIONS = 64
_VALUES_AT_ONCE = 1 << 22


def run(
    graph: Graph,
    inputs: Mapping[str, Array],
    targets: Sequence[Wires],
    *,
    engine: str | None = None,
    threads: int | None = None,
    piped: bool = False,
) -> list[Array]:
    """The raw integers on each target. Every engine gives the same; the default goes by the job's size.

    With `piped`, results may be narrower than int64 and have the transactions adjacent in memory.
    """
    if engine is not None and engine not in ENGINES:
        raise HwmodelError(unknown("engine", engine, ENGINES))
    if threads is not None and (not isinstance(threads, int) or threads < 1):
        raise HwmodelError(f"threads must be a whole number from 1, not {threads!r}")
    if (engine or engine_for(graph, len(next(iter(inputs.values()))))) == "numpy":
        return exact.run(graph, inputs, targets)
    from hwmodel.engines import fast

    return fast.run(graph, inputs, targets, threads or _cores(), piped)


def engine_for(graph: Graph, count: int) -> str:
    """The engine that will be done first with `count` transactions."""
    return engine_for_work(count * graph.size) if count >= _FEWEST_TRANSACTIONS else "numpy"


def engine_for_work(wires: int) -> str:
    """The engine that will be done first with so many evaluations of a wire."""
    return (
        "fast"
        if wires >= (_WARM_BREAK_EVEN if "hwmodel.engines.fast" in sys.modules else _COLD_BREAK_EVEN)
        else "numpy"
    )


def batches(count: int, each: int, fewest: int = 1, *, values: int = _VALUES_AT_ONCE) -> Iterator[slice]:
    """Runs of `count` transactions of `each` values, with about so many `values` in a run."""
    step = max(values // max(each, 1), fewest)
    return (slice(start, start + step) for start in range(0, count, step))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
