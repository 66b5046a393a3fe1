"""`sweep`."""

import itertools
import math
import re
import typing
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hwmodel.analysis.cost import cost_of
from hwmodel.analysis.error import ieee1180 as standard
from hwmodel.analysis.error import measurement
from hwmodel.api.arguments import (
    ModelLike,
    PathLike,
    Recipe,
    Settings,
    as_path,
    command,
    image_notes,
    mapping,
    recipe_for,
    require_choice,
)
from hwmodel.api.measurement_data import MeasurementData
from hwmodel.api.overflow_notes import overflow_notes
from hwmodel.api.workers import Workers
from hwmodel.catalog import definition_of
from hwmodel.errors import HwmodelError, located
from hwmodel.files import write_bytes
from hwmodel.model import Definition, require_netlist
from hwmodel.report.progress import counter
from hwmodel.report.sweep import Point, SweepResult, front_of, label
from hwmodel.rtl.yosys import cell_count
from hwmodel.spelling import is_on_command_line, option

MOST_POINTS = 10_000
_RANGE = re.compile(r"(-?\d{1,9})\.\.(-?\d{1,9})(?::([1-9]\d{0,8}))?")
_BELOW_DEFAULT, _ABOVE_DEFAULT = 5, 3


@command
def sweep(
    model: ModelLike,
    *,
    parameters: Settings = None,
    overrides: Settings = None,
    images: object = (),
    image_depth: int | None = None,
    config: Mapping[str, object] | None = None,
    count: int | None = None,
    seed: int = 1,
    signal: str | None = None,
    ieee1180: bool = False,
    yosys: str | bool | None = None,
    csv: PathLike | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    html: PathLike | None = None,
    progress: bool = False,
) -> SweepResult:
    """Measure error and cost over a grid of parameters, and mark the Pareto front.

    Args:
        model, overrides: As for `describe`.
        parameters: Values by name. A `range` or a `list` is an axis of the grid, as is text such as "8..16" or
            "chen,aan"; anything else is fixed. If nothing varies, the first parameter whose name ends in `_frac` does.
        images, image_depth, config, count, seed: As for `accuracy`.
        signal: Whose error to show. The default is the worst output. Without it, the front of a round trip on images
            goes by its error against the source.
        ieee1180: Add the verdict of IEEE 1180.
        yosys: Add Yosys's count of cells: for the "front", as with True, or for "all" points.
        csv: A file to write the table to.
        jobs, scheduler: As for `regress`.
        html: A file to write a page for a design review to.
        progress: Say on standard error how far a long run is.

    Returns:
        All the `points`, and those on the `front`.
    """
    synthesised = "front" if yosys is True else yosys or None
    require_choice("--yosys", synthesised, ("front", "all"))
    given, workers = mapping("-p", parameters), Workers.of(jobs, scheduler)
    definition = definition_of(recipe_for(model).source)
    axes = _axes(given, definition)
    fixed = {name: value for name, value in given.items() if name not in axes}
    data = MeasurementData.of(images, image_depth, config, count, seed)
    job = _PointJob(recipe_for(model, fixed, overrides), data, signal, ieee1180)

    grid = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    with workers.pool(job) as pool:
        points = [point for _, point in zip(counter("designs", progress)(grid), pool.map(grid), strict=True)]
    if synthesised:
        chosen = range(len(points)) if synthesised == "all" else front_of(points)
        with workers.pool(job.cells) as synthesis:
            counts = synthesis.map(grid[index] for index in chosen)
            for index, cells in zip(counter("syntheses", progress)(chosen), counts, strict=True):
                points[index] = replace(points[index], cells=cells)

    notes = image_notes(data.images)
    if axes.keys().isdisjoint(given):
        notes.append(f"no {option('-p')} gives several values, so {', '.join(axes)} is swept around its default")
    last = require_netlist(job.recipe.build(grid[-1]), may_have_registers=True)
    notes += [f"at {label(grid[-1])}, {note}" for note in overflow_notes(last, only_clamps=True)]
    result = SweepResult(definition.name, points, label({**fixed, **axes}), notes=notes)
    if html is not None:
        result.write_html(as_path(html))
    if csv is not None:
        write_bytes(as_path(csv), result.to_csv().encode())
    return result


@dataclass(frozen=True)
class _PointJob:
    """All that a point needs besides its own parameters."""

    recipe: Recipe
    data: MeasurementData
    signal: str | None
    ieee1180: bool

    def __call__(self, parameters: dict[str, Any]) -> Point:
        with located(label(parameters)):
            model = require_netlist(self.recipe.build(parameters), may_have_registers=True)
            errors = measurement.measure(model, measurement.chunks(model, self.data.inputs(model), ["*"]))
            candidates = [name for name in model.select_taps(self.signal or ()) if name in errors]
            worst = max(candidates or model.outputs, key=lambda name: errors[name].rms)
            meets_standard = standard.measure(model, self.data.seed).passed if self.ieee1180 else None
            cost = cost_of(model.netlist).total
            origin, images = self.data.origin(model), self.data.fidelities(model)
            by_picture = bool(images) and not self.signal
            return Point(parameters, cost, errors, worst, origin, meets_standard, images=images, by_picture=by_picture)

    def cells(self, parameters: dict[str, Any]) -> int:
        """Return the point's count of cells in Yosys."""
        return cell_count(require_netlist(self.recipe.build(parameters), may_have_registers=True))


def _axes(given: Mapping[str, object], definition: Definition[Any]) -> dict[str, list[Any]]:
    """The values of each parameter that takes several, in their stored form."""
    axes = {name: axis for name, value in given.items() if (axis := _axis(name, value, definition)) is not None}
    if not axes:
        axes = _default_axis(given, definition)
    for name, axis in axes.items():
        _require_size(name, len(axis))
    _require_size("the grid", math.prod(map(len, axes.values())))
    return {name: [definition.accept(name, value) for value in axis] for name, axis in axes.items()}


def _axis(name: str, value: object, definition: Definition[Any]) -> range | list[Any] | None:
    if isinstance(value, np.ndarray):
        return list(value.tolist()) if value.ndim else None
    if isinstance(value, range | list):
        return value
    if not isinstance(value, str):
        return None
    if match := _RANGE.fullmatch(value.replace(" ", "")):
        return range(int(match[1]), int(match[2]) + 1, int(match[3] or 1))
    kind = definition.parameters[name].kind if name in definition.parameters else None
    has_own_commas = any(typing.get_origin(part) is tuple for part in (kind, *typing.get_args(kind)))
    choices = re.split(r"\s*\|\s*" if has_own_commas else r"\s*[|,]\s*", value)
    return choices if len(choices) > 1 else None


def _default_axis(given: Mapping[str, object], definition: Definition[Any]) -> dict[str, range | list[Any]]:
    for name, parameter in definition.parameters.items():
        if name.endswith("_frac") and name not in given and isinstance(parameter.default, int):
            near = range(max(parameter.default - _BELOW_DEFAULT, 0), parameter.default + _ABOVE_DEFAULT + 1)
            return {name: [value for value in near if value in (parameter.bounds or near)]}
    a_range, a_list = ("8..16", "8,10") if is_on_command_line() else (range(8, 17), [8, 10])
    raise HwmodelError(
        f"nothing varies; give a range such as {option('-p', {'const_frac': a_range})}, "
        f"or a list such as {option('-p', {'depth': a_list})}"
    )


def _require_size(name: str, size: int) -> None:
    if not 1 <= size <= MOST_POINTS:
        raise HwmodelError(f"a sweep may have 1 to {MOST_POINTS:,} points, and {name} has {size:,}; change it")
