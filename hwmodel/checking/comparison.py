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
    """One wrong value. `got` is text where it is no legal value; `place` is its line in a dump."""

    vector: int
    index: tuple[int, ...]
    expected: int
    got: int | str
    place: str


@dataclass
class Verdict:
    """The result for one port. It passes only if there are no `problems`; `notes` only inform."""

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
        """For JSON."""
        return {"name": self.name, "passed": self.passed, **asdict(self)}

    def lines(self) -> Iterator[str]:
        """For people."""
        first, *rest = self.problems or [f"{self.compared:,} values match"]
        yield f"{'PASS' if self.passed else 'FAIL'} {self.name}: {first}"
        for d in self.differences:
            where = f"vector {d.vector} {subscript(d.index)}".strip()
            rest.append(f"{where}: expected {self._spelt(d.expected)}   got {self._spelt(d.got)}   {d.place}".strip())
        yield from (f"     {line}" for line in (*rest, *self.notes))

    def _spelt(self, value: int | str) -> str:
        return value if isinstance(value, str) else f"{value} ({hexfile.word(value, self.width)})"


class Comparison:
    """One port's verdict, gathered over a pack's parts."""

    def __init__(self, port: Port) -> None:
        self._verdict = Verdict(port.name, width=port.format.width)
        self._expected = self._given = 0
        self._stop: int | None = None

    def add(self, column: Column, got: Array | Dump, path: Path | None = None) -> None:
        """Compare the next part with flat values, or with what the dump at `path` has for it."""
        dump, values = (got, got.values) if isinstance(got, Dump) else (None, got)
        verdict, expected, count = self._verdict, column.values, min(len(values), len(column.values))
        wrong = np.asarray(values[:count] != expected[:count])
        if dump:
            wrong |= dump.faulty[:count]
        verdict.compared, verdict.differing = verdict.compared + count, verdict.differing + int(wrong.sum())
        self._expected, self._given = self._expected + len(expected), self._given + len(values)
        if count < len(expected) and self._stop is None:
            self._stop = column.locate(count)[0]
        for i in np.flatnonzero(wrong)[: MOST_SHOWN - len(verdict.differences)].tolist():
            fault = dump.faults[i] if dump else None
            place = f"{path} line {dump.lines[i]}" if dump and path else ""
            verdict.differences.append(Difference(*column.locate(i), int(expected[i]), fault or int(values[i]), place))

    def verdict(self, surplus: int = 0) -> Verdict:
        """So far. `surplus` values came after the last part."""
        verdict, given = replace(self._verdict, problems=[]), self._given + surplus
        counts = f"{given:,} values where the pack has {self._expected:,}"
        if given < self._expected:
            verdict.problems.append(f"{counts}: " + (f"it stops at vector {self._stop}" if given else "it is empty"))
        elif given > self._expected:
            verdict.problems.append(f"{counts}: it is too long")
        for first in verdict.differences[:1]:
            verdict.problems.append(
                f"{verdict.differing:,} of {verdict.compared:,} values differ, first at vector {first.vector} "
                f"{subscript(first.index)}".strip()
            )
        return verdict
