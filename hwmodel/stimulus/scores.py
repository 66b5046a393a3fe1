"""What became of each mutant of a model."""

from collections import Counter
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

from hwmodel.analysis.mutation.mutants import KINDS, AnyMutant
from hwmodel.analysis.mutation.wire_mutants import WIRE_KINDS

_NOT_COVERED = (
    "several slips at once, wires that are crossed, parts that only the RTL has, and its handshake and timing"
)


class MutantStatus(StrEnum):
    """A mutant is `EQUIVALENT` only by a proof, and `OPEN` if it is neither that nor caught.

    A mutant of a single wire is `UNEXPOSED` instead of open if no search found a vector that catches it.
    """

    CAUGHT = "caught"
    EQUIVALENT = "equivalent"
    OPEN = "open"
    UNEXPOSED = "unexposed"


class MutantResult(NamedTuple):
    """A mutant is caught by a `vector`, or proved equivalent in the way `how`, or else open or unexposed."""

    mutant: AnyMutant
    vector: int | None
    how: str
    is_unexposed: bool = False

    @property
    def status(self) -> MutantStatus:
        """What the vectors and the proofs made of it."""
        if self.vector is not None:
            return MutantStatus.CAUGHT
        if self.how:
            return MutantStatus.EQUIVALENT
        return MutantStatus.UNEXPOSED if self.is_unexposed else MutantStatus.OPEN


@dataclass(frozen=True)
class Score:
    """The result for every mutant. `covers_wires` is false if the netlist is too wide for mutants of single wires."""

    results: list[MutantResult]
    covers_wires: bool

    @cached_property
    def _tally(self) -> Counter[tuple[str, MutantStatus]]:
        return Counter((result.mutant.kind, result.status) for result in self.results)

    def counts(self, kind: str | None = None) -> dict[str, int]:
        """Return how many mutants have each status: of one `kind`, or of all. `unexposed` is left out if it is 0."""
        counts = {status.value: 0 for status in MutantStatus if status is not MutantStatus.UNEXPOSED}
        for (own_kind, status), count in self._tally.items():
            if kind in (None, own_kind):
                counts[status.value] = counts.get(status, 0) + count
        return counts

    def kinds(self) -> dict[str, dict[str, int]]:
        """Return the counts for each kind that has a mutant."""
        return {kind: counts for kind in (*KINDS, *WIRE_KINDS) if any((counts := self.counts(kind)).values())}

    @property
    def not_covered(self) -> str:
        """What no mutant stands for, in words."""
        return _NOT_COVERED if self.covers_wires else f"single wires, as the netlist is too wide; {_NOT_COVERED}"
