"""Comparing one port's values with a pack's, and putting the difference in words."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from hwmodel.checking.observed import PortValues
from hwmodel.checking.tolerance import ErrorFigures, ErrorMeter
from hwmodel.errors import counted
from hwmodel.fixed import Array
from hwmodel.fixed.raw import carrier, magnitude, subscript
from hwmodel.model import Port
from hwmodel.packs import hexfile
from hwmodel.packs.pack import Column, Pack

MOST_SHOWN = 5
_FEW_VECTORS = 4  # One in so many, or fewer.
_LARGEST_REAL = 1 << 52  # A float shows no fraction of a larger number.


@dataclass(frozen=True)
class Difference:
    """One value that differs from the expected one.

    Attributes:
        vector: The number of its vector in the pack, from 0.
        index: Its index within that vector. It is empty for a scalar port.
        expected: The raw integer that the pack has. Against the twin, it is a real number of LSBs.
        got: The raw integer that the design gave, or a description if that is not a legal value, such as `xx`.
        place: The file and line or the simulation time, or "" for values in memory.
    """

    vector: int
    index: tuple[int, ...]
    expected: int | float
    got: int | str
    place: str


@dataclass
class Verdict:
    """The result of checking one port.

    Attributes:
        name: The port's name.
        compared: How many values were compared.
        differing: How many of those differ: at all, or with a tolerance, by more than that.
        problems: Each reason why the port fails. It passes only if there are none.
        differences: The first few values that differ.
        notes: Hints for finding the fault. They do not affect `passed`.
        width: The port's width in bits, for showing values in hex.
        errors: The error figures if the port was checked with a tolerance, and else None.
        largest_error: The largest difference in LSBs, among the values that are numbers. It is 0 with a tolerance,
            whose `errors` have the peak.
    """

    name: str
    compared: int = 0
    differing: int = 0
    problems: list[str] = field(default_factory=list)
    differences: list[Difference] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    width: int = 0
    errors: ErrorFigures | None = None
    largest_error: int = 0

    @property
    def passed(self) -> bool:
        """Whether the port is right."""
        return not self.problems

    def document(self) -> dict[str, Any]:
        """Return the verdict as data for JSON."""
        return {"name": self.name, "passed": self.passed, **asdict(self)}

    def lines(self) -> Iterator[str]:
        """Yield the verdict as lines of text."""
        agreement = f"are within {self.errors.bound}" if self.errors else "match"
        first, *rest = self.problems or [f"{self.compared:,} values {agreement}"]
        yield f"{'PASS' if self.passed else 'FAIL'} {self.name}: {first}"
        for difference in self.differences:
            where = f"vector {difference.vector} {subscript(difference.index)}".strip()
            values = f"expected {self._spelt(difference.expected)}   got {self._spelt(difference.got)}"
            rest.append(f"{where}: {values}   {difference.place}".strip())
        if self.errors and self.compared:
            rest.append(str(self.errors))
        elif self.largest_error:
            rest.append(f"Largest error: {counted(self.largest_error, 'LSB')}.")
        yield from (f"     {line}" for line in (*rest, *self.notes))

    def _spelt(self, value: int | float | str) -> str:
        if isinstance(value, float):
            return f"{value:.3f}"
        return value if isinstance(value, str) else f"{value} ({hexfile.word(value, self.width)})"


class Comparison:
    """Builds one port's verdict, one part of a pack at a time. With a `meter`, values near the reference pass."""

    def __init__(self, port: Port, meter: ErrorMeter | None = None) -> None:
        self._verdict = Verdict(port.name, width=port.format.width)
        self._meter = meter
        self._expected = self._given = 0
        self._first_missing_vector: int | None = None
        self._wrong_length = ""
        self._wrong_vectors = self._last_wrong_vector = self._last_vector = 0

    def add(self, column: Column, got: Array) -> None:
        """Compare the next part with flat values in memory, bit for bit."""
        count = min(len(got), len(column.values))
        self._record(column, PortValues(got, lambda _: ""), column.values, got[:count] != column.values[:count])

    def add_observed(self, part: Pack, got: PortValues) -> None:
        """Compare the next part with what the design gave for it, which may stop early."""
        column = part.columns[self._verdict.name]
        if got.lengths is not None and column.lengths is not None and (got.lengths != column.lengths).any():
            self._wrong_length = self._wrong_length or _first_wrong_length(column, column.lengths, got, got.lengths)
            got = _with_lengths(got, got.lengths * column.port.size, column.lengths * column.port.size)
        values = got.values[: len(column.values)]
        unknown = got.unknown_mask()[: len(values)]
        if self._meter:
            reference, wrong = self._meter.measure(part, values, ~unknown)
        else:
            reference = column.values
            wrong = np.asarray(values != reference[: len(values)])
        self._record(column, got, reference, wrong | unknown)

    def _record(self, column: Column, got: PortValues, reference: Array, wrong: Array) -> None:
        verdict = self._verdict
        verdict.compared += len(wrong)
        verdict.differing += int(wrong.sum())
        self._expected += len(column.values)
        self._given += len(got.values)
        if len(wrong) < len(column.values) and self._first_missing_vector is None:
            self._first_missing_vector = column.locate(len(wrong))[0]
        if len(wrong):
            self._last_vector = column.locate(len(wrong) - 1)[0]
        if wrong.any():
            self._record_extent(column, got, np.flatnonzero(wrong))
        for i in np.flatnonzero(wrong)[: MOST_SHOWN - len(verdict.differences)].tolist():
            is_real = self._meter and self._meter.twin and abs(reference[i]) < _LARGEST_REAL
            expected = float(reference[i]) if is_real else int(reference[i])
            value = got.fault(i) if got.unknown is not None and got.unknown[i] else int(got.values[i])
            verdict.differences.append(Difference(*column.locate(i), expected, value, got.place(i)))

    def _record_extent(self, column: Column, got: PortValues, places: Array) -> None:
        """Note how large the errors at these places are, and in which vectors."""
        self._last_wrong_vector = column.locate(int(places[-1]))[0]
        if column.lengths is None:
            self._wrong_vectors += 1 + int(np.count_nonzero(np.diff(places // column.port.size)))
        if not self._meter:
            known = places[~got.unknown_mask()[places]]
            dtype = carrier(magnitude(got.values[known]) + magnitude(column.values[known]))
            errors: Array = got.values[known].astype(dtype) - column.values[known].astype(dtype)
            self._verdict.largest_error = max(self._verdict.largest_error, magnitude(errors))

    def _note_on_the_ends(self, first_wrong: int) -> str:
        """Return a note if a few vectors at the start are wrong, or a few at the end, and no others."""
        count = self._wrong_vectors
        is_one_run = count == self._last_wrong_vector - first_wrong + 1
        if not is_one_run or _FEW_VECTORS * count > self._last_vector + 1:
            return ""
        vectors = "vector is" if count == 1 else f"{count:,} vectors are"
        if first_wrong == 0:
            return f"Only the first {vectors} wrong. A wrong latency or reset can do that."
        if self._last_wrong_vector == self._last_vector:
            return f"Only the last {vectors} wrong. A wrong latency, or a pipeline that is not flushed, can do that."
        return ""

    def verdict(self, surplus: int = 0, excused: int = 0) -> Verdict:
        """Return the verdict so far.

        Args:
            surplus: How many values the dump has after the last part.
            excused: How many values it may lack at its end, as a latency puts them past it. It may never lack all.
        """
        verdict = replace(self._verdict, problems=[], notes=[])
        given = self._given + surplus
        counts = f"{given:,} values where {self._expected:,} are expected"
        if given < self._expected - excused or (self._expected and not given):
            reason = f"it stops at vector {self._first_missing_vector}" if given else "it is empty"
            verdict.problems.append(f"{counts}: {reason}")
        elif given > self._expected:
            verdict.problems.append(f"{counts}: it is too long")
        if self._wrong_length:
            verdict.problems.append(self._wrong_length)
        if self._meter:
            verdict.errors = self._meter.figures()
            if self._meter.undefined:
                verdict.notes.append(
                    f"The twin has no finite number for {counted(self._meter.undefined, 'value')}, "
                    "so the model is the reference there."
                )
        if verdict.differences:
            first = verdict.differences[0]
            how = f"are not within {verdict.errors.bound}" if verdict.errors else "differ"
            verdict.problems.append(
                f"{verdict.differing:,} of {verdict.compared:,} values {how}, first at vector {first.vector} "
                f"{subscript(first.index)}".strip()
            )
            if note := self._note_on_the_ends(first.vector):
                verdict.notes.append(note)
        return verdict


def _first_wrong_length(column: Column, expected: Array, got: PortValues, lengths: Array) -> str:
    vector = int((lengths != expected).argmax())
    problem = f"vector {column.first + vector} has {counted(int(lengths[vector]), 'item')}, not {expected[vector]:,}"
    if not len(got.values):
        return problem
    last = max(got.start_of(vector + 1, len(lengths)) - 1, 0)
    return f"{problem}   {got.place(last)}".strip()


def _with_lengths(got: PortValues, sizes: Array, wanted_sizes: Array) -> PortValues:
    """Cut or pad each vector to its wanted count of values, so that one wrong length does not shift the later ones."""
    vectors = np.repeat(np.arange(len(sizes)), wanted_sizes)
    offsets = np.arange(len(vectors)) - (np.cumsum(wanted_sizes) - wanted_sizes)[vectors]
    is_padding = offsets >= sizes[vectors]
    sources = np.where(is_padding, len(got.values), (np.cumsum(sizes) - sizes)[vectors] + offsets)
    return PortValues(
        values=np.append(got.values, 0)[sources],
        place=lambda number: "" if is_padding[number] else got.place(int(sources[number])),
        unknown=np.append(got.unknown_mask(), True)[sources],
        fault=lambda number: "nothing" if is_padding[number] else got.fault(int(sources[number])),
    )
