"""Running the mutants of a model with registers. A change in one step reaches later ones, so each is run whole."""

from collections.abc import Iterable, Mapping

import numpy as np

from hwmodel.analysis.mutation.mutants import Mutant, mutants_of, with_mutant
from hwmodel.analysis.views import view
from hwmodel.fixed import Array
from hwmodel.model import NetlistModel


def sequence_mutants(model: NetlistModel, widths: Mapping[str, Iterable[int]]) -> list[Mutant]:
    """Return the model's mutants. `widths` has widths to try for each cast."""
    return list(mutants_of(view(model).netlist, widths))


class SequenceRuns:
    """A model's results for some vectors in order, and its mutants'. `taps` count beside the outputs."""

    def __init__(self, model: NetlistModel, inputs: Mapping[str, Array], taps: Iterable[str] = ()) -> None:
        self._model = model
        self._netlist = view(model).netlist
        self._inputs = inputs
        self._taps = list(taps)
        self._expected = model.run(inputs, taps=self._taps)

    def results(self, mutant: Mutant) -> dict[str, Array]:
        """Return what the model gives with a mutant."""
        return with_mutant(self._model, self._netlist, mutant).run(self._inputs, taps=self._taps, engine="fast")

    def first_catch(self, mutant: Mutant) -> int | None:
        """Return the first vector in which a result differs, or None."""
        results = self.results(mutant)
        differs = [(results[name] != raw).reshape(len(raw), -1).any(axis=1) for name, raw in self._expected.items()]
        vectors = np.flatnonzero(np.any(differs, axis=0))
        return int(vectors[0]) if vectors.size else None
