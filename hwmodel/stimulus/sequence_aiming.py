"""Aiming sequences at the mutants of a model with registers, and scoring a pack of them."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from hwmodel.analysis.mutation.mutants import Mutant
from hwmodel.analysis.mutation.sequence_runs import SequenceRuns, sequence_mutants
from hwmodel.analysis.randomness import Stream
from hwmodel.analysis.ranges.over_time import analyse_widths_over_time
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.model import NetlistModel
from hwmodel.stimulus.aiming import MutantResult, Progress, Score
from hwmodel.stimulus.batches import Batch, combine
from hwmodel.stimulus.sequences import random_sequence, settling_steps

_LONGEST_AIMED = 4096
_RANDOM_SEQUENCES = 16
_SHORTEST_RANDOM = 256


class SequenceScorer:
    """As `Scorer`, for a model with registers. It proves no mutant equivalent."""

    def __init__(self, model: NetlistModel, progress: Progress = iter) -> None:
        self._model = model
        self._progress = progress
        self._findings = analyse_widths_over_time(model)
        widths = {name: [width.bits[0] - 1] for name, width in self._findings.widths.items()}
        self._mutants = sequence_mutants(model, widths)
        self._caught: dict[Mutant, int] = {}
        self._vectors_watched = 0

    def aim(self, known: Sequence[Batch], seed: int) -> list[Batch]:
        """Return sequences that catch what the `known` ones miss. Each ends with the last vector that it needs."""
        missed = self._mutants
        if any(batch.vectors for batch in known):
            runs = SequenceRuns(self._model, combine(known)[0])
            missed = [mutant for mutant in missed if runs.first_catch(mutant) is None]
        candidates = list(self._candidates(seed))
        if not missed or not candidates:
            return []
        inputs, purposes = combine(candidates)
        runs = SequenceRuns(self._model, inputs)
        starts = np.array([purpose.first for purpose in purposes])
        lengths = [0] * len(candidates)
        for number in self._progress(range(len(missed))):
            if (vector := runs.first_catch(missed[number])) is not None:
                place = int(starts.searchsorted(vector, "right")) - 1
                lengths[place] = max(lengths[place], vector - int(starts[place]) + 1)
        return [batch.at(slice(length)) for batch, length in zip(candidates, lengths, strict=True) if length]

    def _candidates(self, seed: int) -> Iterator[Batch]:
        """Yield the witnesses and some random sequences, except those on which the model would stop."""
        model, stream = self._model, Stream(seed, "sequences")
        batches = [
            Batch(f"aimed: {purpose}", self._findings.inputs(witness))
            for purpose, witness in self._findings.distinct().items()
        ]
        steps = max(settling_steps(model), _SHORTEST_RANDOM)
        for number in range(_RANDOM_SEQUENCES):
            batches.append(Batch("aimed: a random sequence", dict(random_sequence(model, stream, steps, number // 2))))
        for batch in batches:
            if batch.vectors <= max(_LONGEST_AIMED, steps):
                try:
                    model.run(batch.inputs)
                except HwmodelError:
                    continue
                yield batch

    def watch(self, inputs: Mapping[str, Array]) -> None:
        """Try a pack's next vectors, which start from reset, on the mutants that none has caught yet."""
        runs = SequenceRuns(self._model, inputs)
        for mutant in self._mutants:
            if mutant not in self._caught and (vector := runs.first_catch(mutant)) is not None:
                self._caught[mutant] = self._vectors_watched + vector
        self._vectors_watched += len(next(iter(inputs.values())))

    def score(self) -> Score:
        """Score the vectors watched."""
        return Score([MutantResult(mutant, self._caught.get(mutant), "") for mutant in self._mutants])
