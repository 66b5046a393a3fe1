"""The results of `check` and `sim`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from hwmodel.checking.comparison import Verdict
from hwmodel.checking.diagnosis import Diagnosis
from hwmodel.errors import counted
from hwmodel.report.junit import Case
from hwmodel.report.result import Result
from hwmodel.report.stimulus import StimulusScore


class Staleness(NamedTuple):
    """Whether today's model no longer gives a pack. It has no part in the verdict.

    `stale` is None if the model was not at hand. `reason` is the first difference, or why the model did not load.
    `is_aimed_earlier` is as for a `Pack`.
    """

    stale: bool | None
    reason: str = ""
    is_aimed_earlier: bool = False

    def notes(self) -> list[str]:
        """Return what a user should be told."""
        notes = []
        if self.stale:
            notes.append(f"the model no longer gives this pack ({self.reason}); see hwmodel regress")
        elif self.reason:
            notes.append(f"the pack was not compared with its model: {self.reason}")
        if self.is_aimed_earlier:
            notes.append("this pack was aimed at an earlier model, and may miss bugs; write it again with vectors")
        return notes


@dataclass(frozen=True, eq=False, repr=False)
class ComparedPorts(Result):
    """A design's values against the expected ones.

    Attributes:
        count: The number of vectors.
        ports: The verdict of each port, by name, with its first `differences`.
        diagnosis: The `causes` that would explain a difference.
        staleness: Whether the model still gives the pack.
    """

    count: int
    ports: dict[str, Verdict]
    diagnosis: Diagnosis
    staleness: Staleness

    @property
    def passed(self) -> bool:
        return all(verdict.passed for verdict in self.ports.values())

    @property
    def has_tolerance(self) -> bool:
        """Whether some port was checked with a tolerance, so that a pass does not mean bit-exact."""
        return any(verdict.errors for verdict in self.ports.values())

    def _pass_line(self, subject: str) -> str:
        line = f"{counted(self.count, 'vector')} on {subject}"
        return (
            f"PASS within tolerance: {line}; this is not a bit-exact check" if self.has_tolerance else f"PASS: {line}"
        )

    def document(self) -> dict[str, Any]:
        return {
            "passed": self.passed,
            "has_tolerance": self.has_tolerance,
            "count": self.count,
            "ports": [verdict.document() for verdict in self.ports.values()],
            **self.diagnosis.document(),
            "stale": self.staleness.stale,
            "stale_reason": self.staleness.reason,
        }

    def summary(self) -> Iterator[str]:
        for verdict in self.ports.values():
            yield from verdict.lines()
        yield from self.diagnosis.lines()

    def junit_cases(self) -> list[Case]:
        """Return a test case for each port."""
        return [
            Case(
                name, "passed" if verdict.passed else "failure", "\n".join([*verdict.lines(), *self.diagnosis.lines()])
            )
            for name, verdict in self.ports.items()
        ]


@dataclass(frozen=True, eq=False, repr=False)
class CheckResult(ComparedPorts):
    """A design's values against a pack or a model.

    Attributes:
        skipped: The outputs that were left out.
        failure: A fault that is no one port's, such as a broken handshake or no vector at all; "" if there is none.
        score: After a pass against a model, the mutants that the stimulus would have `missed`. Otherwise None.
    """

    skipped: Sequence[str]
    failure: str = ""
    score: StimulusScore | None = None

    @property
    def passed(self) -> bool:
        return not self.failure and super().passed

    def document(self) -> dict[str, Any]:
        score = self.score.document() if self.score else None
        return super().document() | {"skipped": self.skipped, "failure": self.failure, "score": score}

    def summary(self) -> Iterator[str]:
        yield from super().summary()
        yield from (f"SKIP {name}: not checked" for name in self.skipped)
        if self.score:
            yield from self.score.lines()
        ports = counted(len(self.ports), "port")
        if self.passed:
            yield self._pass_line(ports)
        if failed := sum(not verdict.passed for verdict in self.ports.values()):
            yield f"FAIL: {failed} of {ports}"
        if self.failure:
            yield f"FAIL: {self.failure}"

    def junit_cases(self) -> list[Case]:
        cases = super().junit_cases() + [Case(name, "skipped", "--skip") for name in self.skipped]
        if self.failure:
            cases.insert(0, Case("transactions", "failure", self.failure))
        return cases


@dataclass(frozen=True, eq=False, repr=False)
class SimResult(ComparedPorts):
    """A simulation. The testbench and the check of its dumps must both pass. `notes` has what the design printed.

    Attributes:
        failure: The testbench's own verdict; "" for a pass.
        simulator: The simulator's title.
        has_kept_files: Whether the dumps and the log were kept.
    """

    failure: str
    simulator: str
    has_kept_files: bool

    @property
    def passed(self) -> bool:
        return not self.failure and super().passed

    def document(self) -> dict[str, Any]:
        return super().document() | {"failure": self.failure}

    def summary(self) -> Iterator[str]:
        yield from super().summary()
        if self.passed:
            yield self._pass_line(self.simulator)
            return
        yield f"FAIL: {self.failure or 'the testbench passed, but its dumps differ from the pack'}"
        if not self.has_kept_files:
            yield "      -o DIR keeps the dumps and the simulator's log."

    def junit_cases(self) -> list[Case]:
        return [Case("testbench", "failure" if self.failure else "passed", self.failure), *super().junit_cases()]
