"""What each move of a search did when it was last tried, so that a hopeless one is not built and measured again."""

from collections.abc import Hashable
from typing import NamedTuple

_MOST_DRIFT = 0.05  # An outcome is trusted until the current design's cost has moved by this share.


class Outcome(NamedTuple):
    """A design's cost, and the share of a limit that it uses. `used` is None if it was too costly to measure."""

    cost: int
    used: float | None


class _Entry(NamedTuple):
    cost_before: int
    added_cost: int
    added_use: float | None


class MoveMemory:
    """Predicts a move's outcome. In designs that are alike, the same move adds about the same cost and error."""

    def __init__(self) -> None:
        self._entries: dict[Hashable, _Entry] = {}

    def record(self, move: Hashable, cost: int, used: float, outcome: Outcome) -> None:
        """Note the `outcome` of a move from a design with this `cost` and share `used`."""
        added_use = None if outcome.used is None else outcome.used - used
        self._entries[move] = _Entry(cost, outcome.cost - cost, added_use)

    def predict(self, move: Hashable, cost: int, used: float) -> Outcome | None:
        """Return the likely outcome of a move from such a design, or None if it was not tried on one like it."""
        entry = self._entries.get(move)
        if entry is None or abs(cost - entry.cost_before) > _MOST_DRIFT * cost:
            return None
        return Outcome(cost + entry.added_cost, None if entry.added_use is None else used + entry.added_use)
