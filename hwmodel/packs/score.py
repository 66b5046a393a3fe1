"""Which mutants a set of vectors catches, and aiming vectors at the rest."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from hwmodel.analysis.mutation.hunt import Hunt
from hwmodel.analysis.mutation.mutants import KINDS, Mutant
from hwmodel.fixed import Array
from hwmodel.model import Model
from hwmodel.packs import stimulus
from hwmodel.packs.stimulus import Batch

STATUSES = ("caught", "equivalent", "open")
Progress = Callable[[range], Iterable[int]]


class Fate(NamedTuple):
    """A mutant is caught by a `vector`, or proved equivalent in the way `how`, or else open."""

    mutant: Mutant
    vector: int | None
    how: str

    @property
    def status(self) -> Literal["caught", "equivalent", "open"]:
        """One of STATUSES."""
        return "caught" if self.vector is not None else "equivalent" if self.how else "open"


@dataclass(frozen=True)
class Score:
    """The fate of every mutant."""

    fates: list[Fate]

    def counts(self, kind: str | None = None) -> dict[str, int]:
        """How many have each status."""
        statuses: list[str] = [fate.status for fate in self.fates if kind in (None, fate.mutant.kind)]
        return {status: statuses.count(status) for status in STATUSES}

    def kinds(self) -> dict[str, dict[str, int]]:
        """The counts for each kind that has a mutant."""
        return {kind: counts for kind in KINDS if any((counts := self.counts(kind)).values())}


class Scorer:
    """The mutants of one model."""

    def __init__(self, model: Model, progress: Progress = iter) -> None:
        self._hunt, self._progress = Hunt(model, (batch.inputs for batch in stimulus.corner_batches(model))), progress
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
        return Score([Fate(mutant, caught.get(mutant), hunt.equivalent.get(mutant, "")) for mutant in hunt.mutants])
