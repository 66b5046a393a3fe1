"""Which mutants a set of vectors catches, and aiming vectors at the rest."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from hwmodel.analysis.mutation.mutants import KINDS, Mutant
from hwmodel.analysis.mutation.vector_search import VectorSearch
from hwmodel.fixed import Array
from hwmodel.model import NetlistModel
from hwmodel.stimulus.batches import Batch
from hwmodel.stimulus.corners import corner_batches

Progress = Callable[[range], Iterable[int]]


class MutantStatus(StrEnum):
    """A mutant is `EQUIVALENT` only by a proof, and `OPEN` if it is neither that nor caught."""

    CAUGHT = "caught"
    EQUIVALENT = "equivalent"
    OPEN = "open"


class MutantResult(NamedTuple):
    """A mutant is caught by a `vector`, or proved equivalent in the way `how`, or else open."""

    mutant: Mutant
    vector: int | None
    how: str

    @property
    def status(self) -> MutantStatus:
        """What the vectors and the proofs made of it."""
        if self.vector is not None:
            return MutantStatus.CAUGHT
        return MutantStatus.EQUIVALENT if self.how else MutantStatus.OPEN


@dataclass(frozen=True)
class Score:
    """The result for every mutant."""

    results: list[MutantResult]

    def counts(self, kind: str | None = None) -> dict[str, int]:
        """Return how many mutants have each status: of one `kind`, or of all."""
        statuses: list[str] = [result.status for result in self.results if kind in (None, result.mutant.kind)]
        return {status.value: statuses.count(status) for status in MutantStatus}

    def kinds(self) -> dict[str, dict[str, int]]:
        """Return the counts for each kind that has a mutant."""
        return {kind: counts for kind in KINDS if any((counts := self.counts(kind)).values())}


class Scorer:
    """Aims vectors at the mutants of one model, and records which of them a pack catches.

    `is_light` is as for `VectorSearch`.
    """

    def __init__(self, model: NetlistModel, progress: Progress = iter, is_light: bool = False) -> None:
        self._search = VectorSearch(model, (batch.inputs for batch in corner_batches(model)), is_light)
        self._progress = progress
        self._has_searched = False
        self._vectors_watched = 0
        self._caught: dict[Mutant, int] = {}

    def aim(self, known: Sequence[Batch], seed: int) -> list[Batch]:
        """Return a few vectors, grouped by purpose, that catch what the `known` ones miss."""
        search = self._search
        rows = [search.space.flat(batch.inputs) for batch in known]
        caught = search.first_catches(np.concatenate(rows), search.mutants) if rows else {}
        missed = [mutant for mutant in search.mutants if mutant not in caught]
        purposes: dict[str, list[Array]] = {}
        for purpose, vector in search.aim(missed, seed, self._progress):
            purposes.setdefault(f"aimed: {purpose}", []).append(vector)
        self._has_searched = True
        return [Batch(purpose, search.space.shaped(np.array(vectors))) for purpose, vectors in purposes.items()]

    def watch(self, inputs: Mapping[str, Array]) -> None:
        """Try a pack's next vectors on the mutants that none has caught yet."""
        rows = self._search.space.flat(inputs)
        found = self._search.first_catches(rows, self._uncaught())
        self._caught |= {mutant: self._vectors_watched + vector for mutant, vector in found.items()}
        self._vectors_watched += len(rows)

    @property
    def waiting(self) -> int:
        """How many mutants `watch` still has to try: those neither caught nor proved equivalent so far."""
        return sum(mutant not in self._search.equivalent for mutant in self._uncaught())

    def score(self) -> Score:
        """Score the vectors watched. A mutant is caught only if an output differs, and equivalent only by a proof."""
        search = self._search
        if not self._has_searched:  # The search for vectors is also what finds the proofs.
            search.aim(self._uncaught(), seed=1, progress=self._progress)
        results = [
            MutantResult(mutant, self._caught.get(mutant), search.equivalent.get(mutant, ""))
            for mutant in search.mutants
        ]
        return Score(results)

    def _uncaught(self) -> list[Mutant]:
        return [mutant for mutant in self._search.mutants if mutant not in self._caught]
