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
    """Return the raw integers on each target. Every engine gives the same; the default goes by the job's size.

    With `piped`, results may be narrower than int64 and have the transactions adjacent in memory.
    """
    if engine is not None and engine not in ENGINES:
        raise HwmodelError(unknown("engine", engine, ENGINES))
    if threads is not None and (not isinstance(threads, int) or threads < 1):
        raise HwmodelError(f"threads must be a whole number from 1, not {threads!r}")
    count = len(next(iter(inputs.values())))
    if (engine or engine_for(graph, count)) == "numpy":
        return exact.run(graph, inputs, targets)
    from hwmodel.engines import fast

    return fast.run(graph, inputs, targets, threads or _cores(), piped)


def run_into(graph: Graph, inputs: Mapping[str, Array], target: Wires, result: Array, engine: str) -> None:
    """Write the raw integers on the target into `result`, which may have any layout, and any type that holds them.

    It may be one of the inputs, which are then changed in place.
    """
    if engine == "fast":
        from hwmodel.engines import fast

        fast.run_into(graph, inputs, target, result, _cores())
        return
    for part in batches(len(result), result.shape[1]):
        result[part] = exact.run(graph, {name: values[part] for name, values in inputs.items()}, [target])[0]


def engine_for(graph: Graph, count: int) -> str:
    """Return the engine that will be done first with `count` transactions."""
    return engine_for_work(count * graph.size) if count >= _FEWEST_TRANSACTIONS else "numpy"


def engine_for_work(wires: int) -> str:
    """Return the engine that will finish first, for so many evaluations of a wire."""
    is_loaded = "hwmodel.engines.fast" in sys.modules
    break_even = _WARM_BREAK_EVEN if is_loaded else _COLD_BREAK_EVEN
    return "fast" if wires >= break_even else "numpy"


def batches(count: int, each: int, fewest: int = 1, *, values: int = _VALUES_AT_ONCE) -> Iterator[slice]:
    """Split `count` transactions into slices that fit in memory.

    Args:
        count: The number of transactions.
        each: The number of values in one transaction.
        fewest: The fewest transactions in a slice, other than the last.
        values: About how many values a slice should hold.
    """
    step = max(values // max(each, 1), fewest)
    return (slice(start, start + step) for start in range(0, count, step))


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
