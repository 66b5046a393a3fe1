"""Comparing one port's values with a pack's, and putting the difference in words."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from hwmodel.fixed import Array
from hwmodel.fixed.raw import subscript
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


def compare(
    column: Column, values: Array, faults: dict[int, str] | None = None, place: Callable[[int], str] | None = None
) -> Verdict:
    """Compare flat values with a column. `faults` are places that hold no value; `place(i)` says where `i` is."""
    faults = faults or {}
    expected, count = column.values, min(len(values), len(column.values))
    wrong = np.asarray(values[:count] != expected[:count])
    wrong[[i for i in faults if i < count]] = True
    verdict = Verdict(column.port.name, count, int(wrong.sum()), width=column.port.format.width)
    if len(values) < len(expected):
        stop = f"it stops at vector {column.locate(count)[0]}" if count else "it is empty"
        verdict.problems.append(f"{len(values):,} values where the pack has {len(expected):,}: {stop}")
    elif len(values) > len(expected):
        verdict.problems.append(f"{len(values):,} values where the pack has {len(expected):,}: it is too long")
    for i in np.flatnonzero(wrong)[:MOST_SHOWN].tolist():
        got = faults.get(i) or int(values[i])
        verdict.differences.append(Difference(*column.locate(i), int(expected[i]), got, place(i) if place else ""))
    if verdict.differences:
        first = verdict.differences[0]
        verdict.problems.append(
            f"{verdict.differing:,} of {count:,} values differ, first at vector {first.vector} "
            f"{subscript(first.index)}".strip()
        )
    return verdict
