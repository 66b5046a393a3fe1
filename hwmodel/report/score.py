"""The result of `score`."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hwmodel.packs.pack import summary
from hwmodel.report.result import Result
from hwmodel.report.text import table
from hwmodel.stimulus.aiming import MutantResult, MutantStatus, Score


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
        """How many mutants are `caught`, `equivalent` and `open`."""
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
        return {**self.counts, "passed": self.passed, "kinds": self.score.kinds(), "mutants": mutants}

    def summary(self) -> Iterator[str]:
        results = sorted(self.score.results, key=lambda result: list(MutantStatus).index(result.status))
        yield from table([(result.mutant.id, result.status, _detail(result)) for result in results])
        yield ""
        yield from table(
            [("kind", *MutantStatus), *((kind, *row.values()) for kind, row in self.score.kinds().items())]
        )
        yield f"{self.pack} {summary(self.counts)}"


def _detail(result: MutantResult) -> str:
    if result.vector is not None:
        return f"by vector {result.vector}"
    return result.how or result.mutant.description
