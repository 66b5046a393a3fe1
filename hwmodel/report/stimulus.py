"""What `check` says of the mutants that a passing stimulus would have missed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from hwmodel.errors import counted

if TYPE_CHECKING:
    from hwmodel.analysis.mutation.mutants import AnyMutant

_MOST_SHOWN = 5


@dataclass(frozen=True)
class StimulusScore:
    """What a stimulus does to a model's mutants.

    Attributes:
        caught: How many mutants change an output.
        equivalent: How many are proved to change none, for any input.
        missed: The rest, less the mutants of single wires that no search exposes. Each has
            an `id`, a `kind` and a `description`.
        vectors: How many vectors were tried on them, from the first.
        is_complete: Whether those are all the vectors.
    """

    caught: int
    equivalent: int
    missed: "list[AnyMutant]"
    vectors: int
    is_complete: bool

    def document(self) -> dict[str, Any]:
        """Return the score as data for JSON."""
        return {
            "caught": self.caught,
            "equivalent": self.equivalent,
            "missed": [{"id": each.id, "kind": each.kind, "description": each.description} for each in self.missed],
            "vectors": self.vectors,
            "complete": self.is_complete,
        }

    def lines(self) -> Iterator[str]:
        """Yield the score as lines of text."""
        live = counted(self.caught + len(self.missed), "mutant")
        if not self.missed:
            yield f"This stimulus misses none of the {live} that could change an output."
            return
        if self.is_complete:
            yield f"This stimulus would have missed {len(self.missed):,} of {live}:"
        else:
            yield (
                f"The first {counted(self.vectors, 'vector')} would have missed {len(self.missed):,} of {live} "
                "(to save time, the later vectors were not scored):"
            )
        yield from (f"     {mutant.description}" for mutant in self.missed[:_MOST_SHOWN])
        if len(self.missed) > _MOST_SHOWN:
            yield f"     and {len(self.missed) - _MOST_SHOWN:,} more, which the JSON lists"
        yield "     hwmodel vectors writes a pack that is aimed at them."
