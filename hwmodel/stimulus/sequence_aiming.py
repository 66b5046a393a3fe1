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
from hwmodel.model.port import RESTART
from hwmodel.stimulus.aiming import MutantResult, Progress, Score
from hwmodel.stimulus.batches import Batch, combine
from hwmodel.stimulus.sequences import random_sequences, settling_steps

_LONGEST_WITNESS = 4096
_AMPLITUDE_SHIFTS = (0, 1, 3, 6)
_MOST_SEQUENCES = 256
_RANDOM_WIRES = 1 << 22


class SequenceScorer:
    """As `Scorer`, for a model with registers. It proves no mutant equivalent."""

    def __init__(self, model: NetlistModel, progress: Progress = iter) -> None:
        self._model = model
        self._progress = progress
        self._findings = analyse_widths_over_time(model)
        widths = {name: [min(width.bits[0], width.format.width) - 1] for name, width in self._findings.widths.items()}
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
        starts = np.flatnonzero(inputs[RESTART])
        is_needed = np.zeros(len(inputs[RESTART]), bool)
        for number in self._progress(range(len(missed))):
            if (vector := runs.first_catch(missed[number])) is not None:
                is_needed[starts[starts.searchsorted(vector, "right") - 1] : vector + 1] = True
        return [
            batch.at(np.flatnonzero(is_needed[purpose.first : purpose.first + purpose.vectors]))
            for batch, purpose in zip(candidates, purposes, strict=True)
        ]

    def _candidates(self, seed: int) -> Iterator[Batch]:
        """Yield the witnesses and some random sequences, except those on which the model would stop."""
        model, stream = self._model, Stream(seed, "sequences")
        batches = [
            Batch(f"aimed: {purpose}", self._findings.inputs(witness))
            for purpose, witness in self._findings.distinct().items()
        ]
        batches = [batch for batch in batches if batch.vectors <= _LONGEST_WITNESS]
        # Many short sequences meet the rare cases, such as ties, and cost few vectors where they do.
        steps = settling_steps(model)
        count = min(
            max(_RANDOM_WIRES // (steps * model.netlist.graph.size * len(_AMPLITUDE_SHIFTS)), 1), _MOST_SEQUENCES
        )
        for shift in _AMPLITUDE_SHIFTS:
            batches.append(Batch("aimed: random sequences", random_sequences(model, stream, count, steps, shift)))
        for batch in batches:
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
