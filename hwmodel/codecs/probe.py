"""Watching what each model of a codec is given."""

from collections.abc import Mapping
from typing import Any

from hwmodel.model import Model
from hwmodel.model.ragged import joined


class Probe:
    """Records the inputs of every stage, or of the stage named `only`.

    If a stage runs several models, each gets the stage's name and a number.
    """

    def __init__(self, only: str | None = None) -> None:
        self._only = only
        self._seen: dict[str, dict[Model, list[Mapping[str, Any]]]] = {}

    def record(self, stage: str, model: Model, inputs: Mapping[str, Any]) -> None:
        """Record the inputs of one run."""
        if self._only in (None, stage):
            self._seen.setdefault(stage, {}).setdefault(model, []).append(inputs)

    def stages(self) -> dict[str, tuple[Model, dict[str, Any]]]:
        """Return each stage's model and its joined inputs, in the order of first use."""
        stages = {}
        for stage, models in self._seen.items():
            for number, (model, runs) in enumerate(models.items(), 1):
                inputs = {name: joined([run[name] for run in runs]) for name in runs[0]}
                stages[f"{stage}{number}" if len(models) > 1 else stage] = (model, inputs)
        return stages
