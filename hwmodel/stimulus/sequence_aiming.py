"""Aiming sequences at the mutants of a model with registers, and scoring a pack of them."""

import functools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from hwmodel import engines
from hwmodel.analysis.mutation.fault_simulator import NOT_CAUGHT, UNKNOWN, can_simulate
from hwmodel.analysis.mutation.mutants import AnyMutant
from hwmodel.analysis.mutation.sequence_runs import SequenceRuns, sequence_mutants
from hwmodel.analysis.mutation.sequence_simulator import SequenceSimulator
from hwmodel.analysis.mutation.wire_list import wire_mutants_of
from hwmodel.analysis.randomness import Stream
from hwmodel.analysis.ranges.over_time import FindingsOverTime, analyse_over_time
from hwmodel.analysis.ranges.schedules import schedule_of
from hwmodel.analysis.ranges.witnesses import InputSpace
from hwmodel.analysis.views import view
from hwmodel.engines.sequences import ages_of, with_present_values
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.model import NetlistModel
from hwmodel.model.port import RESTART
from hwmodel.netlist.ranges import Bounds
from hwmodel.stimulus.aiming import Progress
from hwmodel.stimulus.batches import Batch, combine
from hwmodel.stimulus.corners import corner_batches
from hwmodel.stimulus.scores import MutantResult, Score
from hwmodel.stimulus.sequences import bursts, random_sequences, settling_steps

_LONGEST_WITNESS = 4096
_AMPLITUDE_SHIFTS = (0, 1, 3, 6)
_MOST_SEQUENCES = 256
_RANDOM_WIRES = 1 << 21
_LONG_STEPS = 1 << 12
_LONGEST = 1 << 17
_LONG_WIRES = 1 << 25  # In the longest sequence.


class SequenceScorer:
    """As `Scorer`, for a model with registers. It proves no mutant equivalent."""

    def __init__(self, model: NetlistModel, progress: Progress = iter) -> None:
        self._model = model
        self._progress = progress
        self._view = view(model)
        analysis = analyse_over_time(self._view)
        self._findings = FindingsOverTime(model, None, analysis.view, analysis.widths, analysis.growth)
        widths = {name: [min(width.bits[0], width.format.width) - 1] for name, width in analysis.widths.items()}
        self._of_signals = sequence_mutants(model, widths)
        self._mutants: list[AnyMutant] = list(self._of_signals)
        self._simulator = None
        if can_simulate(self._view.netlist):
            reached = self._extremes([*corner_batches(model), *self._candidates(1)])
            of_wires = wire_mutants_of(self._view.netlist, analysis.proof.proof, reached)
            self._simulator = SequenceSimulator(self._view.netlist, self._of_signals, of_wires)
            self._mutants += of_wires
        self._catchers = np.full(len(self._mutants), NOT_CAUGHT)
        self._is_exposed: Array | None = None
        self._vectors_watched = 0

    def aim(self, known: Sequence[Batch], seed: int) -> list[Batch]:
        """Return sequences that catch what the `known` ones miss. Each ends with the last vector that it needs."""
        missed = np.flatnonzero(self._catchers < 0)
        if any(batch.vectors for batch in known):
            missed = missed[self._first_catches(combine(known)[0], missed) < 0]
        self._is_exposed = np.zeros(len(self._mutants), bool)
        candidates, kept = list(self._candidates(seed)), []
        for number in self._progress(range(len(candidates))):
            batch = candidates[number]
            found = self._first_catches(batch.inputs, missed)
            starts = np.flatnonzero(batch.inputs[RESTART])
            is_needed = np.zeros(batch.vectors, bool)
            for vector in np.unique(found[found >= 0]).tolist():
                is_needed[starts[starts.searchsorted(vector, "right") - 1] : vector + 1] = True
            kept.append(batch.at(np.flatnonzero(is_needed)))
            self._is_exposed[missed[found >= 0]] = True
            missed = missed[found < 0]
        return kept

    def watch(self, inputs: Mapping[str, Array]) -> None:
        """Try a pack's next vectors, which start from reset, on the mutants that none has caught yet."""
        waiting = np.flatnonzero(self._catchers < 0)
        found = self._first_catches(inputs, waiting)
        self._catchers[waiting[found >= 0]] = self._vectors_watched + found[found >= 0]
        self._vectors_watched += len(inputs[RESTART])

    def score(self) -> Score:
        """Score the vectors watched."""
        if self._is_exposed is None:
            self.aim([], seed=1)
        assert self._is_exposed is not None
        is_unexposed = ~self._is_exposed
        is_unexposed[: len(self._of_signals)] = False
        if self._long_steps is None:  # Then no search has seen all that the counters do.
            is_unexposed[:] = False
        rows = zip(self._mutants, self._catchers.tolist(), is_unexposed.tolist(), strict=True)
        results = [
            MutantResult(each, vector if vector >= 0 else None, "", unexposed) for each, vector, unexposed in rows
        ]
        return Score(results, covers_wires=self._simulator is not None)

    def _first_catches(self, inputs: Mapping[str, Array], chosen: Array) -> Array:
        found = np.full(len(chosen), UNKNOWN)
        if self._simulator:
            found = self._simulator.first_catches(InputSpace(self._view).flat(inputs), inputs[RESTART], chosen)
        if (places := np.flatnonzero((found == UNKNOWN) & (chosen < len(self._of_signals)))).size:
            runs = SequenceRuns(self._model, inputs)
            for place in places:
                if (vector := runs.first_catch(self._of_signals[chosen[place]])) is not None:
                    found[place] = vector
        return found

    def _extremes(self, batches: list[Batch]) -> Bounds:
        """Return the least and the greatest value of each wire in some sequences."""
        netlist, space = self._view.netlist, InputSpace(self._view)
        inputs = space.ports(space.flat(combine(batches)[0]))
        known = with_present_values(netlist, inputs, ages_of(inputs[RESTART][:, 0]), engines.run, "fast")
        every_wire = [netlist.graph.wires(np.arange(netlist.graph.size))]
        ends = []
        for part in engines.batches(len(inputs[RESTART]), netlist.graph.size):
            (values,) = engines.run(netlist.graph, {name: rows[part] for name, rows in known.items()}, every_wire)
            ends += [values.min(axis=0), values.max(axis=0)]
        return Bounds(np.min(ends, axis=0), np.max(ends, axis=0))

    @functools.cached_property
    def _long_steps(self) -> int | None:
        """Return a length of sequence in which the counters go round twice, or None if that is too long."""
        schedule = schedule_of(self._view.netlist)
        steps = 2 * (schedule.cycle.start + schedule.cycle.period) + settling_steps(self._model) if schedule else 0
        return steps if steps <= min(_LONGEST, _LONG_WIRES // self._view.netlist.graph.size) else None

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
        # Long ones take counters round, and adaptive registers to their ends.
        batches.append(Batch("aimed: bursts of every amplitude", bursts(model, stream, 8, _LONG_STEPS // 8)))
        longest = max(self._long_steps or 0, _LONG_STEPS)
        batches.append(Batch("aimed: a long random sequence", random_sequences(model, stream, 1, longest, 0)))
        batches.append(Batch("aimed: a long sequence of bursts", bursts(model, stream, 1, _LONG_STEPS)))
        for batch in batches:
            try:
                model.run(batch.inputs)
            except HwmodelError:
                continue
            yield batch
