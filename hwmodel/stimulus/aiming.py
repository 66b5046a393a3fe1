"""Which mutants a set of vectors catches, and aiming vectors at the rest."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from hwmodel.analysis.mutation.fault_simulator import NOT_CAUGHT, UNKNOWN, can_simulate
from hwmodel.analysis.mutation.mutants import AnyMutant
from hwmodel.analysis.mutation.vector_search import Aimed, VectorSearch
from hwmodel.analysis.mutation.wire_search import WireSearch
from hwmodel.fixed import Array
from hwmodel.model import NetlistModel
from hwmodel.packs.pack import AIMED
from hwmodel.stimulus.batches import Batch
from hwmodel.stimulus.corners import corner_batches
from hwmodel.stimulus.scores import MutantResult, Score

Progress = Callable[[range], Iterable[int]]

_WORK_OF_A_FAULT = 3  # For one vector, in evaluations of a wire by NumPy.
_COMPILED_SPEED = 6


class Scorer:
    """Aims vectors at the mutants of one model, and records which of them a pack catches.

    The fault simulator does the work. Mutants of whole signals that it leaves, or that are too wide for it, go to the
    search in NumPy, which also has a solver. `is_light` is as for `VectorSearch`.
    """

    def __init__(self, model: NetlistModel, progress: Progress = iter, is_light: bool = False) -> None:
        pool = [batch.inputs for batch in corner_batches(model)]
        self._signals = signals = VectorSearch(model, pool, is_light)
        self._wires: WireSearch | None = None
        self._mutants: list[AnyMutant] = list(signals.mutants)
        if can_simulate(signals.netlist):
            self._wires = WireSearch(signals.view, signals.proof, signals.mutants, map(signals.space.flat, pool))
            self._mutants = self._wires.mutants
        self._progress = progress
        self._has_searched = False
        self._kept_by_numpy: list[Aimed] = []
        self._vectors_watched = 0
        self._catchers = np.full(len(self._mutants), NOT_CAUGHT)
        self._is_exposed = np.zeros(len(self._mutants), bool)

    def aim(self, known: Sequence[Batch], seed: int) -> list[Batch]:
        """Return a few vectors, grouped by purpose, that catch what the `known` ones miss."""
        space, missed = self._signals.space, self._uncaught()
        if known:
            rows = np.concatenate([space.flat(batch.inputs) for batch in known])
            missed = missed[self._first_catches(rows, missed) < 0]
        vectors = self._search(missed, seed)
        if self._wires:
            vectors = self._wires.fewest(vectors, missed[self._is_exposed[missed]])
            vectors += self._wires.beside_steps(seed)
        purposes: dict[str, list[Array]] = {}
        for purpose, vector in [*self._signals.clamp_edges(seed), *self._kept_by_numpy, *vectors]:
            purposes.setdefault(AIMED + purpose, []).append(vector)
        return [Batch(purpose, space.shaped(np.array(rows))) for purpose, rows in purposes.items()]

    def watch(self, inputs: Mapping[str, Array]) -> None:
        """Try a pack's next vectors on the mutants that none has caught yet."""
        rows, waiting = self._signals.space.flat(inputs), self._uncaught()
        found = self._first_catches(rows, waiting)
        self._catchers[waiting[found >= 0]] = self._vectors_watched + found[found >= 0]
        self._vectors_watched += len(rows)

    @property
    def work(self) -> int:
        """The work of watching one more vector, in evaluations of a wire by NumPy. It is 0 if nothing is left."""
        waiting, wires = len(self._uncaught()), self._signals.netlist.graph.size
        if not waiting:
            return 0
        return wires // _COMPILED_SPEED + _WORK_OF_A_FAULT * waiting if self._wires else wires * (waiting + 1)

    def score(self) -> Score:
        """Score the vectors watched. A mutant is caught only if an output differs, and equivalent only by a proof."""
        if not self._has_searched:  # The search for vectors is also what finds the proofs.
            self._search(self._uncaught(), seed=1)
        proofs = self._proofs()
        is_unexposed = ~self._is_exposed
        is_unexposed[: len(self._signals.mutants)] = False
        rows = enumerate(zip(self._mutants, self._catchers.tolist(), is_unexposed.tolist(), strict=True))
        results = [
            MutantResult(mutant, vector if vector >= 0 else None, proofs.get(number, ""), unexposed)
            for number, (mutant, vector, unexposed) in rows
        ]
        return Score(results, covers_wires=self._wires is not None)

    def _search(self, wanted: Array, seed: int) -> list[Aimed]:
        """Search for these mutants, and return what the fault simulator found."""
        signals, vectors = self._signals, []
        self._has_searched = True
        is_too_wide = np.ones(len(wanted), bool)
        if self._wires:
            vectors = self._wires.aim(wanted, seed, self._progress)
            self._is_exposed[self._wires.exposed] = True
            wanted = np.setdiff1d(wanted, [*self._wires.exposed, *self._wires.equivalent])
            is_too_wide = np.isin(wanted, list(self._wires.too_wide))
        is_of_a_signal = wanted < len(signals.mutants)
        for_a_search, for_a_proof = (
            [signals.mutants[number] for number in wanted[is_of_a_signal & mask]]
            for mask in (is_too_wide, ~is_too_wide)
        )
        self._kept_by_numpy = [*signals.prove(for_a_proof, seed), *signals.aim(for_a_search, seed, self._progress)]
        return vectors

    def _first_catches(self, rows: Array, chosen: Array) -> Array:
        signals = self._signals
        found = self._wires.first_catches(rows, chosen) if self._wires else np.full(len(chosen), UNKNOWN)
        places = {
            signals.mutants[chosen[place]]: place
            for place in np.flatnonzero((found == UNKNOWN) & (chosen < len(signals.mutants)))
        }
        for mutant, row in signals.first_catches(rows, places).items():
            found[places[mutant]] = row
        return found

    def _proofs(self) -> dict[int, str]:
        equivalent = self._signals.equivalent
        proofs = {number: equivalent[each] for number, each in enumerate(self._signals.mutants) if each in equivalent}
        return proofs | (self._wires.equivalent if self._wires else {})

    def _uncaught(self) -> Array:
        """Return the numbers of the mutants that are neither caught nor proved equivalent."""
        is_waiting = self._catchers < 0
        is_waiting[list(self._proofs())] = False
        return np.flatnonzero(is_waiting)
