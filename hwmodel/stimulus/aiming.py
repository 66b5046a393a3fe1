"""Which mutants a set of vectors catches, and aiming vectors at the rest."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from hwmodel.analysis.mutation.mutants import KINDS, Mutant
from hwmodel.analysis.mutation.vector_search import Hunt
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
        """How many have each status."""
        statuses: list[str] = [result.status for result in self.results if kind in (None, result.mutant.kind)]
        return {status.value: statuses.count(status) for status in MutantStatus}

    def kinds(self) -> dict[str, dict[str, int]]:
        """The counts for each kind that has a mutant."""
        return {kind: counts for kind in KINDS if any((counts := self.counts(kind)).values())}


class Scorer:
    """The mutants of one model."""

    def __init__(self, model: NetlistModel, progress: Progress = iter) -> None:
        self._hunt, self._progress = Hunt(model, (batch.inputs for batch in corner_batches(model))), progress
        self._hunted, self._seen = False, 0
        self._caught: dict[Mutant, int] = {}

    def aim(self, known: Sequence[Batch], seed: int) -> list[Batch]:
        """Few vectors, each with its purpose, that catch what the `known` ones miss."""
        hunt, rows = self._hunt, [self._hunt.space.flat(batch.inputs) for batch in known]
        caught = hunt.first_catches(np.concatenate(rows), hunt.mutants) if rows else {}
        purposes: dict[str, list[Array]] = {}
        for purpose, vector in hunt.aim([m for m in hunt.mutants if m not in caught], seed, self._progress):
            purposes.setdefault(f"aimed: {purpose}", []).append(vector)
        self._hunted = True
        return [Batch(purpose, hunt.space.shaped(np.array(vectors))) for purpose, vectors in purposes.items()]

    def watch(self, inputs: Mapping[str, Array]) -> None:
        """Try a pack's next vectors on the mutants that none has caught yet."""
        hunt, rows = self._hunt, self._hunt.space.flat(inputs)
        found = hunt.first_catches(rows, [mutant for mutant in hunt.mutants if mutant not in self._caught])
        self._caught |= {mutant: self._seen + vector for mutant, vector in found.items()}
        self._seen += len(rows)

    def score(self) -> Score:
        """Of the vectors watched. A mutant is caught only if an output differs, and equivalent only by a proof."""
        hunt, caught = self._hunt, self._caught
        if not self._hunted:  # The hunt is what finds the proofs.
            hunt.aim([mutant for mutant in hunt.mutants if mutant not in caught], 1, self._progress)
        return Score(
            [MutantResult(mutant, caught.get(mutant), hunt.equivalent.get(mutant, "")) for mutant in hunt.mutants]
        )
