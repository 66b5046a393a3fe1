"""Watching what each model of a codec is given."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hwmodel.engines import engine_for
from hwmodel.fixed import Array
from hwmodel.model import Model
from hwmodel.model.ragged import joined

_CHUNK = 1 << 16


class Probe:
    """Keeps every stage's inputs, in order. A stage that runs as several models gets a numbered name for each."""

    def __init__(self) -> None:
        self._seen: dict[str, dict[Model, list[Mapping[str, Any]]]] = {}

    def record(self, stage: str, model: Model, inputs: Mapping[str, Any]) -> None:
        """Note one run."""
        self._seen.setdefault(stage, {}).setdefault(model, []).append(inputs)

    def stages(self) -> dict[str, tuple[Model, dict[str, Any]]]:
        """Each stage's model and inputs, in the order of first use."""
        return {
            f"{stage}{i or ''}": (model, {name: joined([run[name] for run in runs]) for name in runs[0]})
            for stage, models in self._seen.items()
            for i, (model, runs) in enumerate(models.items(), len(models) > 1)
        }


def run_in_chunks(stage: str, model: Model, inputs: Mapping[str, Array], probe: Probe | None) -> dict[str, Array]:
    """The model's outputs, each in the narrowest type that holds it."""
    if probe:
        probe.record(stage, model, inputs)
    count = len(next(iter(inputs.values())))
    kinds = {name: np.result_type(*map(np.min_scalar_type, port.range)) for name, port in model.outputs.items()}
    results = {name: np.empty((count, *port.shape), kinds[name]) for name, port in model.outputs.items()}
    engine = engine_for(model._netlist.graph, count)
    for start in range(0, count, _CHUNK):
        for name, values in model._pipe(
            {name: x[start : start + _CHUNK] for name, x in inputs.items()}, engine
        ).items():
            results[name][start : start + _CHUNK] = values
    return results
