"""The results of `vectors` and `regress`."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any

from hwmodel.checking.comparison import Verdict
from hwmodel.errors import counted
from hwmodel.packs.pack import Purpose, summary
from hwmodel.report.junit import Case
from hwmodel.report.result import Result
from hwmodel.report.text import table


@dataclass(frozen=True, eq=False, repr=False)
class VectorsResult(Result):
    """A pack that was written.

    Attributes:
        pack: Its folder.
        model: The model's name.
        count: The number of vectors.
        purposes: Why each run of them is there.
        score: The counts of `caught`, `equivalent` and `open` mutants; None if the pack was not aimed.
        top: The module that its testbench expects.
    """

    pack: Path
    model: str
    count: int
    purposes: list[Purpose]
    score: dict[str, int] | None
    top: str
    design: Path | None = None

    def __fspath__(self) -> str:
        """The result may stand for its pack's path."""
        return str(self.pack)

    def document(self) -> dict[str, Any]:
        return {
            "pack": str(self.pack),
            "model": self.model,
            "count": self.count,
            "purposes": [purpose.document() for purpose in self.purposes],
            "score": self.score,
            "notes": self.notes,
        }

    def summary(self) -> Iterator[str]:
        yield f"{self.pack}: {counted(self.count, 'vector')} for {self.model}"
        yield from table([(f"{purpose.vectors:>7,}", purpose.purpose) for purpose in self.purposes], "  ")
        if self.score:
            yield f"It {summary(self.score)}."
            if self.score["open"]:
                yield f"hwmodel score names the {self.score['open']:,} that it misses."
        sources = f"--design {self.design}" if self.design else f"--rtl FILE... --top {self.top}"
        yield f"Next: hwmodel sim {self.pack} {sources}"


class PackStatus(StrEnum):
    """What a regression made of a pack."""

    PASS = "pass"
    FAIL = "fail"
    BLESSED = "blessed"


@dataclass(frozen=True)
class PackOutcome:
    """One pack of a regression.

    Attributes:
        changes: A verdict for each signal that changed, in dataflow order.
        error: Why the pack could not be compared, if it could not.
        settings: A line for each default or preset value that changed.
        constants: A line for each value in `constants.*` that is outdated.
        is_aimed_earlier: Whether a blessed pack has vectors that were aimed at the model before its change.
    """

    folder: Path
    status: PackStatus
    count: int = 0
    changes: list[Verdict] = field(default_factory=list)
    error: str = ""
    settings: list[str] = field(default_factory=list)
    constants: list[str] = field(default_factory=list)
    is_aimed_earlier: bool = False

    def document(self) -> dict[str, Any]:
        """Return its entry in the JSON document."""
        return {
            "pack": str(self.folder),
            "status": self.status,
            "count": self.count,
            "error": self.error,
            "changes": [change.document() for change in self.changes],
            "settings": self.settings,
            "constants": self.constants,
            "is_aimed_earlier": self.is_aimed_earlier,
        }

    def __str__(self) -> str:
        findings = [*self.settings, *self.constants]
        if self.error:
            findings.append(self.error)
        if self.changes:
            first, *later = self.changes
            title, *details = first.lines()
            findings += [title.removeprefix("FAIL "), *(line.lstrip() for line in details)]
            if later:
                findings.append(f"Also changed, later in the dataflow: {', '.join(change.name for change in later)}")
        lines = findings or [counted(self.count, "vector")]
        if self.is_aimed_earlier:
            lines.append("Its vectors were aimed at the old model. Before it checks RTL, write it again with vectors.")
        return f"{self.status.upper()} {self.folder}: " + "\n     ".join(lines)


@dataclass(frozen=True, eq=False, repr=False)
class RegressResult(Result):
    """`packs` has the outcome of each pack. `bless` says whether changed ones were to be rewritten."""

    packs: list[PackOutcome]
    bless: bool

    @property
    def passed(self) -> bool:
        return all(outcome.status != PackStatus.FAIL for outcome in self.packs)

    def document(self) -> dict[str, Any]:
        return {"passed": self.passed, "packs": [outcome.document() for outcome in self.packs]}

    def summary(self) -> list[str]:
        return [*map(str, self.packs), *self.totals()]

    def totals(self) -> Iterator[str]:
        """Yield the lines that follow those of the packs."""
        statuses = [outcome.status for outcome in self.packs]
        counts = f"{statuses.count(PackStatus.PASS)} passed, {statuses.count(PackStatus.FAIL)} failed"
        if self.bless:
            yield f"{counts}, {statuses.count(PackStatus.BLESSED)} blessed"
            return
        yield counts
        if any(outcome.changes or outcome.settings or outcome.constants for outcome in self.packs):
            yield "If the change is meant, accept it with --bless."

    def junit_cases(self) -> list[Case]:
        """Return a test case for each pack."""
        return [
            Case(str(outcome.folder), "failure" if outcome.status == PackStatus.FAIL else "passed", str(outcome))
            for outcome in self.packs
        ]
