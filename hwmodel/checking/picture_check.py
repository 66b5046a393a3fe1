"""Comparing a dump with each whole image of a pack, a part at a time."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hwmodel.checking.canvas import Canvas, Mark, Values
from hwmodel.checking.dump import ArrayDump, Dump, DumpFile
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.images.tiling import Places, Tiling
from hwmodel.packs.pack import Column
from hwmodel.packs.reader import PackReader

MOST_BITS = 256  # The squares of wider values might overflow a float.
_MOST_BITS_IN_INT64 = 62  # A difference needs one more.


class FirstDifference(NamedTuple):
    """The `vector` of a picture's first wrong value, and that value's `row` and `column` in the picture."""

    vector: int
    row: int
    column: int


@dataclass
class Figures:
    """How a dump differs from one picture.

    Attributes:
        counts: How many values have each mark.
        squares, worst: The sum of the squared errors and the greatest error, in raw units.
        first: The first value that is different or unknown.
    """

    counts: dict[Mark, int] = field(default_factory=lambda: dict.fromkeys(Mark, 0))
    squares: float = 0
    worst: float = 0
    first: FirstDifference | None = None

    @property
    def passed(self) -> bool:
        """Whether every value is there and right."""
        return self.counts[Mark.EQUAL] == sum(self.counts.values())

    def psnr(self, peak: int) -> float | None:
        """Return the PSNR in dB over the values that are there and known; None if there are none."""
        count = self.counts[Mark.EQUAL] + self.counts[Mark.DIFFERENT]
        if not count:
            return None
        return 10 * math.log10(peak**2 * count / self.squares) if self.squares else math.inf

    def add(self, canvas: Canvas, places: Places, values: Values) -> None:
        """Count the picture's next vectors."""
        for mark in Mark:
            self.counts[mark] += int(np.count_nonzero(values.marks == mark))
        self.squares += float(np.square(values.errors).sum())
        self.worst = max(self.worst, float(values.errors.max()))
        if self.first is None:
            wrong = np.argwhere((values.marks == Mark.DIFFERENT) | (values.marks == Mark.UNKNOWN))
            if len(wrong):
                vector, element = wrong[0]
                rows, columns, _ = canvas.cell.coordinates(places, values.marks.shape[1])
                row, column = int(rows[vector, element]), int(columns[vector, element])
                self.first = FirstDifference(int(places.vectors[vector]), row, column)


class ComparedPicture(NamedTuple):
    """The `canvas` and the `figures` of the pack's picture with this `number`."""

    number: int
    canvas: Canvas
    figures: Figures


class PictureCheck:
    """One port's dump against a pack's pictures. The port must be of fixed length, and at most `MOST_BITS` wide.

    `dump` is a path or values in memory. From where a file cannot be read, its values count as missing, and
    `problem` says why.
    """

    def __init__(self, pack: PackReader, name: str, dump: object, radix: str | None) -> None:
        self.problem = ""
        self._pack = pack
        self._column = pack.outline.columns[name]
        self._dump = dump
        self._radix = radix

    def pictures(self) -> Iterator[ComparedPicture]:
        """Yield each whole picture as soon as it is complete."""
        return self._compare(dict.fromkeys(range(len(self._pack.outline.pictures))))

    def close_ups(self, differences: Mapping[int, FirstDifference]) -> dict[int, Canvas]:
        """Read the dump again, and return the surroundings of a difference in some pictures, by their numbers."""
        centres = {number: (first.row, first.column) for number, first in differences.items()}
        return {picture.number: picture.canvas for picture in self._compare(centres)}

    def _compare(self, centres: Mapping[int, tuple[int, int] | None]) -> Iterator[ComparedPicture]:
        """Compare the pictures with these numbers. Only those that have begun and not ended are in memory."""
        tilings: dict[int, Tiling] = {number: self._pack.outline.pictures[number] for number in centres}
        spans = {number: range(tiling.first, tiling.end) for number, tiling in tilings.items()}
        begun: dict[int, ComparedPicture] = {}
        parts = self._parts()
        while spans:
            column, dump = next(parts)
            first, end = column.first, column.first + len(column.values) // column.port.size
            numbers = [number for number, span in spans.items() if span.start < end]
            if not numbers:
                continue
            values = _compared(column, dump)
            for number in numbers:
                if number not in begun:
                    canvas = Canvas(column.port, tilings[number].grid, centres[number])
                    begun[number] = ComparedPicture(number, canvas, Figures())
                picture = begun[number]
                for places in tilings[number].places(first, end):
                    own = values.at(places.vectors - first)
                    picture.canvas.add(places, own)
                    picture.figures.add(picture.canvas, places, own)
                if spans[number].stop <= end:
                    del spans[number]
                    yield begun.pop(number)

    def _parts(self) -> Iterator[tuple[Column, Dump | None]]:
        """Yield each part of the port's values, with the dump's if it can be read."""
        name = self._column.port.name
        cursor = None
        try:
            cursor = self._opened().open(self._radix)
        except HwmodelError as error:
            self.problem = str(error)
        for part in self._pack.parts([name]):
            column, dump = part.columns[name], None
            if cursor is not None:
                try:
                    dump = cursor.take(len(column.values))
                except HwmodelError as error:
                    self.problem, cursor = str(error), None
            yield column, dump

    def _opened(self) -> DumpFile | ArrayDump:
        if isinstance(self._dump, Path):
            return DumpFile(self._dump, self._column.port, self._pack.outline.count, self._column.layout)
        return ArrayDump(self._dump, self._column.port)


def _compared(column: Column, dump: Dump | None) -> Values:
    """Compare one part exactly, and return it in floats. A dump may stop short."""
    expected, format = column.values, column.port.format
    got: Array = np.zeros(len(expected))
    errors: Array = np.zeros(len(expected))
    marks = np.full(len(expected), Mark.MISSING, np.uint8)
    if dump is not None:
        count = len(dump.values)
        is_unknown = dump.faulty | (dump.values < format.min) | (dump.values > format.max)
        host = np.int64 if format.width <= _MOST_BITS_IN_INT64 else object
        exact = expected[:count].astype(host)
        known = exact.copy()
        known[~is_unknown] = dump.values[~is_unknown]
        got[:count] = known
        errors[:count] = np.abs(known - exact)
        marks[:count] = np.where(errors[:count] > 0, Mark.DIFFERENT, Mark.EQUAL)
        marks[:count][is_unknown] = Mark.UNKNOWN
    return Values(*(flat.reshape(-1, column.port.size) for flat in (expected.astype(float), got, errors, marks)))
