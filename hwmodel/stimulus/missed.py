"""Which mutants a user's own stimulus would have missed, with a cap on the work."""

from collections.abc import Mapping

from hwmodel.fixed import Array
from hwmodel.model import NetlistModel
from hwmodel.stimulus.aiming import Scorer
from hwmodel.stimulus.scores import Score

MOST_WIRES = 2_000_000_000
"""Evaluations of a wire, over all the mutants and vectors. They take a few seconds."""
_FIRST_VECTORS = 64


class CappedScorer:
    """Scores the first vectors of a stimulus: all of them, unless the uncaught mutants make that too much work.

    Attributes:
        scored: How many vectors the score stands for.
    """

    def __init__(self, model: NetlistModel) -> None:
        self.scored = 0
        self._scorer = Scorer(model, is_light=True)
        self._wires_left = MOST_WIRES

    def watch(self, inputs: Mapping[str, Array]) -> None:
        """Try the next vectors on the mutants that none has caught yet."""
        count = len(next(iter(inputs.values())))
        start = 0
        while start < count and self._wires_left > 0:
            wires_a_vector = self._scorer.work
            if not wires_a_vector:
                self.scored += count - start
                return
            # The first few vectors catch most mutants, so the steps start small.
            step = max(min(3 * self.scored, self._wires_left // wires_a_vector), _FIRST_VECTORS)
            step = min(step, count - start)
            self._scorer.watch({name: values[start : start + step] for name, values in inputs.items()})
            self._wires_left -= step * wires_a_vector
            self.scored += step
            start += step

    def score(self) -> Score:
        """Return the result for every mutant."""
        return self._scorer.score()
