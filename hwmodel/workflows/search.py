"""A search for widths: its requirements, and its designs tried on a farm."""

import functools
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hwmodel.analysis import ieee1180, requirements
from hwmodel.analysis.requirements import Requirement
from hwmodel.analysis.search import Proposal, Result, Search, Trial
from hwmodel.catalog import BUILT_IN, build
from hwmodel.errors import HwmodelError
from hwmodel.model import Model
from hwmodel.workflows.data import Data
from hwmodel.workflows.farm import Farm


@dataclass(frozen=True)
class Goal:
    """What a design must meet: IEEE 1180, and `limits` on its `peak` error, `SQNR` and `PSNR`, measured on `data`."""

    standard: bool
    limits: dict[str, float]
    data: Data

    def requirements(self, model: Model) -> list[Requirement]:
        """For designs derived from this model."""
        limits, data = self.limits, self.data
        if not (limits or self.standard or ieee1180.applies(model)):
            raise HwmodelError("say what the design must meet: --peak-error, --sqnr, --psnr or --ieee1180")
        if "PSNR" in limits and not data.images:
            raise HwmodelError("a PSNR is measured on pictures; add --image FILE")
        wanted = [requirements.ieee(model, data.seed)] if self.standard or not limits else []
        for kind, limit in limits.items():
            proved = requirements.proved_peak(model, limit) if kind == "peak" and not data.images else None
            wanted.append(proved or requirements.measured(model, kind, limit, data.samples(model)))
        return wanted


@dataclass(frozen=True)
class _Trying:
    """A model cannot be pickled, so each worker sets the search up for itself."""

    model: str
    parameters: dict[str, Any]
    overrides: dict[str, str | int]
    goal: Goal

    @functools.cached_property
    def _search(self) -> Search:
        model = build(self.model, overrides=self.overrides, **self.parameters)
        return Search(model, self.goal.requirements(model), self.goal.data.seed)

    def __call__(self, proposal: Proposal) -> tuple[Trial, bool]:
        return self._search.judge(proposal)


def search(
    model: Model, goal: Goal, effort: int, farm: Farm, progress: Callable[[range], Iterable[int]]
) -> tuple[Result, list[Requirement]]:
    """The cheapest design found, and what it was held to."""
    wanted = goal.requirements(model)
    annealing = Search(model, wanted, goal.data.seed)
    job = _Trying(name_from(model, Path()), model.parameters, model.overrides, goal)
    with farm.crew(annealing.judge if farm == Farm() else job) as crew:
        return annealing.run(effort, progress, crew.map, crew.size), wanted


def name_from(model: Model, folder: Path) -> str:
    """A built-in name, or a user's datapath by its path from the folder."""
    if model.name in BUILT_IN:
        return model.name
    return f"{Path(os.path.relpath(model._datapath.file, folder.resolve())).as_posix()}:{model.name.rpartition(':')[2]}"
