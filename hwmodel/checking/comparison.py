"""Comparing one port's values with a pack's, and putting the difference in words."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from hwmodel.checking.dump import Dump
from hwmodel.fixed import Array
from hwmodel.fixed.raw import subscript
from hwmodel.model import Port
from hwmodel.packs import hexfile
from hwmodel.packs.pack import Column

MOST_SHOWN = 5


@dataclass(frozen=True)
class Difference:
    """One value that differs from the expected one.

    Attributes:
        vector: The number of its vector in the pack, from 0.
        index: Its index within that vector. It is empty for a scalar port.
        expected: The raw integer that the pack has.
        got: The raw integer that the design gave, or a description if that is not a legal value, such as `xx`.
        place: The dump's file and line, or "" for values in memory.
    """

    vector: int
    index: tuple[int, ...]
    expected: int
    got: int | str
    place: str


@dataclass
class Verdict:
    """The result of checking one port.

    Attributes:
        name: The port's name.
        compared: How many values were compared.
        differing: How many of those differ.
        problems: Each reason why the port fails. It passes only if there are none.
        differences: The first few values that differ.
        notes: Hints for finding the fault. They do not affect `passed`.
        width: The port's width in bits, for showing values in hex.
    """

    name: str
    compared: int = 0
    differing: int = 0
    problems: list[str] = field(default_factory=list)
    differences: list[Difference] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    width: int = 0

    @property
    def passed(self) -> bool:
        """Whether the port is right."""
        return not self.problems

    def document(self) -> dict[str, Any]:
        """Return the verdict as data for JSON."""
        return {"name": self.name, "passed": self.passed, **asdict(self)}

    def lines(self) -> Iterator[str]:
        """Yield the verdict as lines of text."""
        first, *rest = self.problems or [f"{self.compared:,} values match"]
        yield f"{'PASS' if self.passed else 'FAIL'} {self.name}: {first}"
        for difference in self.differences:
            where = f"vector {difference.vector} {subscript(difference.index)}".strip()
            values = f"expected {self._spelt(difference.expected)}   got {self._spelt(difference.got)}"
            rest.append(f"{where}: {values}   {difference.place}".strip())
        yield from (f"     {line}" for line in (*rest, *self.notes))

    def _spelt(self, value: int | str) -> str:
        return value if isinstance(value, str) else f"{value} ({hexfile.word(value, self.width)})"


class Comparison:
    """Builds one port's verdict, one part of a pack at a time."""

    def __init__(self, port: Port) -> None:
        self._verdict = Verdict(port.name, width=port.format.width)
        self._expected = self._given = 0
        self._first_missing_vector: int | None = None

    def add(self, column: Column, got: Array | Dump, path: Path | None = None) -> None:
        """Compare the next part with flat values, or with what the dump at `path` has for it."""
        dump = got if isinstance(got, Dump) else None
        values = got.values if isinstance(got, Dump) else got
        verdict = self._verdict
        expected = column.values
        count = min(len(values), len(expected))
        wrong = np.asarray(values[:count] != expected[:count])
        if dump:
            wrong |= dump.faulty[:count]
        verdict.compared += count
        verdict.differing += int(wrong.sum())
        self._expected += len(expected)
        self._given += len(values)
        if count < len(expected) and self._first_missing_vector is None:
            self._first_missing_vector = column.locate(count)[0]
        for i in np.flatnonzero(wrong)[: MOST_SHOWN - len(verdict.differences)].tolist():
            fault = dump.faults[i] if dump else None
            place = f"{path} line {dump.lines[i]}" if dump and path else ""
            verdict.differences.append(Difference(*column.locate(i), int(expected[i]), fault or int(values[i]), place))

    def verdict(self, surplus: int = 0) -> Verdict:
        """Return the verdict so far. `surplus` is how many values the dump has after the last part."""
        verdict = replace(self._verdict, problems=[])
        given = self._given + surplus
        counts = f"{given:,} values where the pack has {self._expected:,}"
        if given < self._expected:
            reason = f"it stops at vector {self._first_missing_vector}" if given else "it is empty"
            verdict.problems.append(f"{counts}: {reason}")
        elif given > self._expected:
            verdict.problems.append(f"{counts}: it is too long")
        if verdict.differences:
            first = verdict.differences[0]
            verdict.problems.append(
                f"{verdict.differing:,} of {verdict.compared:,} values differ, first at vector {first.vector} "
                f"{subscript(first.index)}".strip()
            )
        return verdict
