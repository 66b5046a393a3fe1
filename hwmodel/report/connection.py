"""The result of `connect`."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Any

from hwmodel.errors import counted
from hwmodel.report.result import Result
from hwmodel.spelling import option


class Evidence(StrEnum):
    """What a short simulation showed of a draft."""

    EQUAL = "equal"
    NEAR = "near"
    NOT_FOUND = "not found"
    NOT_SIMULATED = "not simulated"


@dataclass(frozen=True, eq=False, repr=False)
class ConnectResult(Result):
    """A drafted design file. It has `passed` if a bench can be made from it; only `sim` judges the design.

    Attributes:
        path: The file.
        top: The design's module or entity.
        text: The file's text.
        unsure: The lines that may be wrong, each with the reason.
        evidence: Whether the design's results were "equal" to the model's or "near" them, or were "not found" on its
            outputs; or "not simulated".
        count: The vectors that were compared.
        largest_error: The greatest difference among them, in LSBs.
        failure: Why the bench fails the design under this draft, whatever its values are; or "".
        lacking: What the user must add before the file can be used, or "".
    """

    path: Path
    top: str
    text: str
    unsure: dict[str, str]
    evidence: Evidence
    count: int = 0
    largest_error: int = 0
    failure: str = ""
    lacking: str = ""

    @property
    def passed(self) -> bool:
        return not self.lacking

    def document(self) -> dict[str, Any]:
        return {
            "passed": self.passed,
            "file": str(self.path),
            "top": self.top,
            "unsure": self.unsure,
            "evidence": self.evidence,
            "count": self.count,
            "largest_error": self.largest_error,
            "failure": self.failure,
            "lacking": self.lacking,
        }

    def summary(self) -> Iterator[str]:
        yield f"{self.path}: {counted(len(self.text.splitlines()), 'line')} for {self.top}"
        yield from (f"  unsure: {line}: {reason}" for line, reason in self.unsure.items())
        vectors = counted(self.count, "random vector")
        if self.evidence is Evidence.EQUAL:
            yield f"{'With these lines, its' if self.unsure else 'Its'} results equal the model's on {vectors}."
        elif self.evidence is Evidence.NEAR:
            error = counted(self.largest_error, "LSB")
            yield f"Its results follow the model's on {vectors}, but differ by up to {error}."
        elif self.evidence is Evidence.NOT_FOUND:
            yield (
                "The model's results were not found on its outputs, so the draft goes by names and widths alone. "
                f"Check the model's parameters ({option('-p')}), and the inputs that are tied to 0."
            )
        if self.failure:
            yield f"But it fails the whole bench, which also sends vectors back to back and with stalls: {self.failure}"
        if self.lacking:
            yield f"INCOMPLETE: {self.lacking}"
        else:
            yield f"Next: read the file, write a pack with {option('--design', str(self.path))}, and run sim on it."
