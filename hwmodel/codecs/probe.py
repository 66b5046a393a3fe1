"""Watching what each model of a codec is given."""

from collections.abc import Mapping
from typing import Any

from hwmodel.model import Model
from hwmodel.model.ragged import joined


class Probe:
    """Keeps the inputs of every stage, or of `only` one. A stage of several models gets a numbered name for each."""

    def __init__(self, only: str | None = None) -> None:
        self._only = only
        self._seen: dict[str, dict[Model, list[Mapping[str, Any]]]] = {}

    def record(self, stage: str, model: Model, inputs: Mapping[str, Any]) -> None:
        """Note one run."""
        if self._only in (None, stage):
            self._seen.setdefault(stage, {}).setdefault(model, []).append(inputs)

    def stages(self) -> dict[str, tuple[Model, dict[str, Any]]]:
        """Each stage's model and inputs, in the order of first use."""
        return {
            f"{stage}{i or ''}": (model, {name: joined([run[name] for run in runs]) for name in runs[0]})
            for stage, models in self._seen.items()
            for i, (model, runs) in enumerate(models.items(), len(models) > 1)
        }
