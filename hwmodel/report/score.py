"""The result of `score`."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hwmodel.analysis.mutation.wire_mutants import WIRE_KINDS
from hwmodel.packs.pack import summary
from hwmodel.report.result import Result
from hwmodel.report.text import table
from hwmodel.stimulus.scores import MutantResult, MutantStatus, Score

_MOST_WIRES = 40


@dataclass(frozen=True, eq=False, repr=False)
class ScoreResult(Result):
    """What the `pack` does to each mutant. It passes if it catches `at_least` so many percent of the live ones."""

    pack: Path
    score: Score
    at_least: float

    @property
    def mutants(self) -> dict[str, MutantResult]:
        """Each mutant's `status`, with the `vector` that catches it or `how` it is proved equivalent, by ID."""
        return {result.mutant.id: result for result in self.score.results}

    @property
    def counts(self) -> dict[str, int]:
        """How many mutants are `caught`, `equivalent` and `open`; and `unexposed`, if any is."""
        return self.score.counts()

    @property
    def passed(self) -> bool:
        counts = self.counts
        return 100 * counts["caught"] >= self.at_least * (counts["caught"] + counts["open"])

    def document(self) -> dict[str, Any]:
        mutants = [
            {
                "id": result.mutant.id,
                "kind": result.mutant.kind,
                "description": result.mutant.description,
                "status": result.status,
                "vector": result.vector,
                "proof": result.how,
            }
            for result in self.score.results
        ]
        kinds, not_covered = self.score.kinds(), self.score.not_covered
        return {**self.counts, "passed": self.passed, "kinds": kinds, "not_covered": not_covered, "mutants": mutants}

    def summary(self) -> Iterator[str]:
        of_wires = [result for result in self.score.results if result.mutant.kind in WIRE_KINDS]
        of_signals = [result for result in self.score.results if result.mutant.kind not in WIRE_KINDS]
        missed = [result for result in of_wires if result.status is MutantStatus.OPEN]
        shown = sorted(of_signals, key=lambda result: list(MutantStatus).index(result.status)) + missed[:_MOST_WIRES]
        yield from table([(result.mutant.id, result.status, _detail(result)) for result in shown])
        if of_wires:
            which = f"the first {_MOST_WIRES} open ones" if len(missed) > _MOST_WIRES else "only open ones"
            yield f"Of the {len(of_wires):,} mutants of single wires, {which} are shown. The JSON has them all."
        yield ""
        statuses = [status for status in MutantStatus if status in self.counts]
        rows = [(kind, *(row.get(status, 0) for status in statuses)) for kind, row in self.score.kinds().items()]
        yield from table([("kind", *statuses), *rows])
        yield f"Not covered: {self.score.not_covered}."
        yield f"{self.pack} {summary(self.counts)}"


def _detail(result: MutantResult) -> str:
    if result.vector is not None:
        return f"by vector {result.vector}"
    return result.how or result.mutant.description
