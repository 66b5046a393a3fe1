"""Scoring the stimulus of a check against a model, where a score would be true and affordable."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from hwmodel.checking.tolerance import Tolerance
from hwmodel.fixed import Array
from hwmodel.model import Model, NetlistModel
from hwmodel.report.stimulus import StimulusScore

if TYPE_CHECKING:
    from hwmodel.stimulus.missed import CappedScorer


class StimulusWatch:
    """Is shown the inputs of a check, and scores them if it passes. It does no work until it sees the first."""

    def __init__(self, model: Model, skipped: Sequence[str], tolerance: Tolerance | None, no_score: bool) -> None:
        self._model = model
        self._obstacle = "" if no_score else _obstacle(model, skipped, tolerance)
        self._is_scoring = not no_score and not self._obstacle
        self._scorer: CappedScorer | None = None
        self._count = 0

    def watch(self, inputs: Mapping[str, Array]) -> None:
        """Take in the next vectors."""
        if not self._is_scoring or not isinstance(self._model, NetlistModel):
            return
        if self._scorer is None:
            from hwmodel.stimulus import missed

            self._scorer = missed.CappedScorer(self._model)
        self._scorer.watch(inputs)
        self._count += len(next(iter(inputs.values())))

    def notes(self) -> list[str]:
        """Return why there is no score, unless there is one or the user wanted none."""
        return [f"the stimulus has no score of mutants, because {self._obstacle}"] if self._obstacle else []

    def score(self) -> StimulusScore | None:
        """Return the score of the vectors so far, if there is one."""
        if self._scorer is None:
            return None
        score = self._scorer.score()
        counts = score.counts()
        missed = [result.mutant for result in score.results if result.status == "open"]
        scored = self._scorer.scored
        return StimulusScore(counts["caught"], counts["equivalent"], missed, scored, scored == self._count)


def _obstacle(model: Model, skipped: Sequence[str], tolerance: Tolerance | None) -> str:
    if not isinstance(model, NetlistModel):
        return f"{model.name} is a sequential coder"
    if model.has_registers:
        return f"{model.name} has registers"
    if tolerance:
        return "a mutant may stay within the tolerance"
    if any(name in model.outputs for name in skipped):
        return "a mutant may show only on a skipped output"
    from hwmodel.api.vectors import MOST_AIMED_BITS, MOST_AIMED_WIRES

    graph = model.netlist.graph
    if graph.size > MOST_AIMED_WIRES or max(node.peak for node in graph.nodes).bit_length() > MOST_AIMED_BITS:
        return "the netlist is too large or wide to aim at"
    return ""
