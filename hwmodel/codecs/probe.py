"""Watching what each model of a codec is given."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hwmodel.fixed import Array
from hwmodel.images.tiling import Grid, Run, Tiling
from hwmodel.model import Model
from hwmodel.model.ragged import joined

ORDERS = ("planes", "mcu")


class Plane(NamedTuple):
    """A component of a JPEG scan. Its vectors are recorded in raster order, whatever the order of the pack.

    Attributes:
        grid: Its blocks. Their `group` is the component's part of an MCU.
        scan: The number of its scan.
    """

    grid: Grid
    scan: int


class StageVectors(NamedTuple):
    """All the `inputs` that a stage's `model` got, and the `pictures` that they make up."""

    model: Model
    inputs: dict[str, Any]
    pictures: list[Tiling]


class _Record(NamedTuple):
    inputs: Mapping[str, Any]
    place: Grid | Plane | None


class Probe:
    """Records the inputs of every stage, or of the stage named `only`.

    If a stage runs several models, each gets the stage's name and a number. With `in_mcus`, a JPEG codec runs whole
    MCUs, and the probe interleaves the components of each scan. `notes` name the stages that were not recorded.
    """

    def __init__(self, only: str | None = None, in_mcus: bool = False) -> None:
        self.in_mcus = in_mcus
        self.notes: set[str] = set()
        self._only = only
        self._seen: dict[str, dict[Model, list[_Record]]] = {}

    def record(self, stage: str, model: Model, inputs: Mapping[str, Any], place: Grid | Plane | None = None) -> None:
        """Record the inputs of one run. If they are tiles of a picture, they are the next ones of `place`."""
        if self._only in (None, stage):
            self._seen.setdefault(stage, {}).setdefault(model, []).append(_Record(inputs, place))

    def stages(self) -> dict[str, tuple[Model, dict[str, Any]]]:
        """Return each stage's model and its joined inputs, in the order of first use."""
        return {name: (stage.model, stage.inputs) for name, stage in self.stage_vectors().items()}

    def stage_vectors(self) -> dict[str, StageVectors]:
        """Return the same, with the pictures."""
        stages = {}
        for stage, models in self._seen.items():
            for number, (model, records) in enumerate(models.items(), 1):
                stages[f"{stage}{number}" if len(models) > 1 else stage] = self._joined(model, records)
        return stages

    def _joined(self, model: Model, records: list[_Record]) -> StageVectors:
        inputs = {name: joined([record.inputs[name] for record in records]) for name in records[0].inputs}
        runs = _runs_by_place(records)
        planes = {place: own for place, own in runs.items() if isinstance(place, Plane)}
        if self.in_mcus and planes:
            order, pictures = _interleaved(planes)
            return StageVectors(model, {name: values[order] for name, values in inputs.items()}, pictures)
        pictures = []
        for place, own in runs.items():
            grid = place.grid._replace(group=(1, 1)) if isinstance(place, Plane) else place
            if sum(run.vectors for run in own) == grid.vectors:  # A model that got only some tiles has no picture.
                pictures.append(Tiling(grid, tuple(own)))
        return StageVectors(model, inputs, pictures)


def _runs_by_place(records: list[_Record]) -> dict[Grid | Plane, list[Run]]:
    """Return where the vectors of each picture lie among the joined records."""
    runs: dict[Grid | Plane, list[Run]] = {}
    first = 0
    for inputs, place in records:
        count = len(next(iter(inputs.values())))
        if place is not None:
            own = runs.setdefault(place, [])
            if own and own[-1].end == first:
                own[-1] = Run(own[-1].first, own[-1].vectors + count)
            else:
                own.append(Run(first, count))
        first += count
    return runs


def _interleaved(planes: Mapping[Plane, list[Run]]) -> tuple[Array, list[Tiling]]:
    """Return the recorded vectors' numbers in MCU order (T.81, A.2.3), and the pictures in that order."""
    order, pictures = [], []
    first = 0
    for scan in dict.fromkeys(plane.scan for plane in planes):
        components = {plane.grid: _by_mcu(plane.grid, runs) for plane, runs in planes.items() if plane.scan == scan}
        mcus = np.hstack(list(components.values()))
        start = first
        for grid, own in components.items():
            if len(mcus) > 1:
                run = Run(start, own.shape[1], repeats=len(mcus), stride=mcus.shape[1])
            else:
                run = Run(start, own.size)
            pictures.append(Tiling(grid, (run,)))
            start += own.shape[1]
        order.append(mcus.reshape(-1))
        first += mcus.size
    return np.concatenate(order), pictures


def _by_mcu(grid: Grid, runs: list[Run]) -> Array:
    """Return the numbers of one component's vectors, with a row for each MCU."""
    down, across = grid.group
    rows, columns = grid.rows // down, grid.columns // across
    raster = np.concatenate([np.arange(run.first, run.end) for run in runs])
    return raster.reshape(rows, down, columns, across, grid.vectors_per_tile).swapaxes(1, 2).reshape(rows * columns, -1)
