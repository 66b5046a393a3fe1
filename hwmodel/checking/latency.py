"""Finding the latency at which the rows of a log would pass."""

from collections.abc import Iterator

from hwmodel.checking.comparison import Comparison
from hwmodel.checking.observed import ObservedRun
from hwmodel.checking.tolerance import Tolerance
from hwmodel.packs.pack import Pack

MOST_LATENCY = 256
_FIRST_VECTORS = 8


def fitting_latencies(expected: Pack, rows: ObservedRun, tolerance: Tolerance | None) -> Iterator[int]:
    """Yield each latency at which the first rows of a log have the results that are expected of the first vectors.

    At least half of the rows must be left to compare, or a chance match would do.
    """

    def fits(latency: int, count: int) -> bool:
        part = expected.head(count)
        for name, observed in rows.between(latency, latency + count).ports.items():
            column = part.columns.get(name)
            if column and column.direction != "in":
                comparison = Comparison(column.port, tolerance.meter(column) if tolerance else None)
                comparison.add_observed(part, observed)
                if not comparison.verdict().passed:
                    return False
        return True

    for latency in range(min(MOST_LATENCY, rows.count // 2) + 1):
        count = min(rows.count - latency, expected.count)
        if fits(latency, min(count, _FIRST_VECTORS)) and fits(latency, count):
            yield latency
