"""Runs of transactions that were seen on a design's ports, as a log or a waveform gives them."""

import bisect
import itertools
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hwmodel.fixed import Array
from hwmodel.model.ragged import joined

_MOST_RUNS_JOINED = 4096


def _unknown_bits(number: int) -> str:
    return "x or z, which is unknown"


@dataclass(frozen=True, eq=False)
class PortValues:
    """One port's values for a run of whole vectors.

    Attributes:
        values: The raw integers, flat and in raster order. Those of a signed port are signed.
        place: Names where `values[i]` was seen, such as "run.log line 12" or "at 1,245 ns". It is called for few
            values, and may be called after later runs were read.
        unknown: True where there is no legal value, such as for an x or a z. None stands for all False.
        lengths: For a port of variable length, its count of items in each vector.
        fault: Says what stood in place of the unknown `values[i]`.
    """

    values: Array
    place: Callable[[int], str]
    unknown: Array | None = None
    lengths: Array | None = None
    fault: Callable[[int], str] = _unknown_bits

    def unknown_mask(self) -> Array:
        """Return `unknown` as an array."""
        return np.zeros(len(self.values), bool) if self.unknown is None else self.unknown

    def start_of(self, vector: int, count: int) -> int:
        """Return the index of a vector's first value. `count` is the number of vectors in the run."""
        if not len(self.values):
            return 0
        if self.lengths is None:
            return vector * (len(self.values) // count)
        item_size = len(self.values) // int(self.lengths.sum())
        return int(self.lengths[:vector].sum()) * item_size

    def between(self, first: int, end: int, count: int) -> "PortValues":
        """Return the vectors from `first` up to `end`, of the `count` that there are."""
        start = self.start_of(first, count)
        stop = self.start_of(end, count)
        place, fault = self.place, self.fault
        return PortValues(
            values=self.values[start:stop],
            place=lambda number: place(start + number),
            unknown=None if self.unknown is None else self.unknown[start:stop],
            lengths=None if self.lengths is None else self.lengths[first:end],
            fault=lambda number: fault(start + number),
        )

    @classmethod
    def joined(cls, pieces: Sequence["PortValues"]) -> "PortValues":
        """Return the pieces end to end. There must be at least one."""
        starts = [0, *itertools.accumulate(len(piece.values) for piece in pieces[:-1])]

        def across(texts: list[Callable[[int], str]]) -> Callable[[int], str]:
            def text(number: int) -> str:
                piece = bisect.bisect_right(starts, number) - 1
                return texts[piece](number - starts[piece])

            return text

        lengths = [piece.lengths for piece in pieces if piece.lengths is not None]
        return cls(
            values=joined([piece.values for piece in pieces]),
            place=across([piece.place for piece in pieces]),
            unknown=np.concatenate([piece.unknown_mask() for piece in pieces]),
            lengths=np.concatenate(lengths) if lengths else None,
            fault=across([piece.fault for piece in pieces]),
        )


@dataclass(frozen=True, eq=False)
class ObservedRun:
    """Consecutive transactions, with the inputs and the results of each side by side.

    Attributes:
        count: The number of vectors, which every port has.
        ports: The values of inputs, outputs and taps, by name. All the runs of one check have the same names.
    """

    count: int
    ports: Mapping[str, PortValues]

    @property
    def size(self) -> int:
        """The number of values on all ports."""
        return sum(len(port.values) for port in self.ports.values())

    def between(self, first: int, end: int) -> "ObservedRun":
        """Return the vectors from `first` up to `end`."""
        if (first, end) == (0, self.count):
            return self
        ports = {name: port.between(first, end, self.count) for name, port in self.ports.items()}
        return ObservedRun(end - first, ports)

    def only(self, names: Collection[str]) -> "ObservedRun":
        """Return the same vectors on those of the ports that are in `names`."""
        return ObservedRun(self.count, {name: port for name, port in self.ports.items() if name in names})


class RunQueue:
    """Takes runs of any lengths, and gives their vectors out in runs of other lengths.

    Attributes:
        count: The number of vectors that wait.
        size: The number of their values.
    """

    def __init__(self) -> None:
        self.count = 0
        self.size = 0
        self._runs: deque[ObservedRun] = deque()
        self._taken = 0  # Vectors of the first run.

    @property
    def run_count(self) -> int:
        """The number of runs that wait."""
        return len(self._runs)

    def add(self, run: ObservedRun) -> None:
        """Put a run at the end."""
        if run.count:
            self._runs.append(run)
            self.count += run.count
            self.size += run.size

    def take(self, count: int) -> ObservedRun:
        """Remove and return the first `count` vectors: at least one, and no more than wait."""
        pieces = []
        wanted = count
        while wanted:
            run = self._runs[0]
            end = min(self._taken + wanted, run.count)
            pieces.append(run.between(self._taken, end))
            wanted -= end - self._taken
            self._taken = end
            if end == run.count:
                self._runs.popleft()
                self._taken = 0
        ports = {name: PortValues.joined([piece.ports[name] for piece in pieces]) for name in pieces[0].ports}
        taken = ObservedRun(count, ports)
        self.count -= count
        self.size -= taken.size
        return taken


def regrouped(runs: Iterable[ObservedRun], size: int) -> Iterator[ObservedRun]:
    """Yield the same vectors in runs of about `size` values. None of them is empty."""
    queue = RunQueue()
    for run in runs:
        queue.add(run)
        while queue.size >= size:
            yield queue.take(max(queue.count * size // queue.size, 1))
        if queue.run_count >= _MOST_RUNS_JOINED:
            yield queue.take(queue.count)
    if queue.count:
        yield queue.take(queue.count)


def as_one_run(runs: Iterable[ObservedRun]) -> Iterator[ObservedRun]:
    """Yield all the vectors as one run, if there are any."""
    queue = RunQueue()
    for run in runs:
        queue.add(run)
    if queue.count:
        yield queue.take(queue.count)


def aligned(cycles: Iterable[ObservedRun], input_names: Collection[str], latency: int) -> Iterator[ObservedRun]:
    """Pair the inputs of each cycle with the other ports' values `latency` cycles later.

    The first `latency` results belong to no input, and the last `latency` inputs have no result. Both are left out.
    """
    inputs = RunQueue()
    to_ignore = latency
    for run in cycles:
        inputs.add(run.only(input_names))
        ignored = min(to_ignore, run.count)
        to_ignore -= ignored
        if ignored < run.count:
            results = run.between(ignored, run.count)
            yield ObservedRun(results.count, {**results.ports, **inputs.take(results.count).ports})
