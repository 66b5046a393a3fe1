"""Error and cost over a grid of parameters."""

import itertools
import math
import re
import typing
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from hwmodel.analysis import accuracy, ieee1180
from hwmodel.analysis.cost import cost_of
from hwmodel.catalog import resolve
from hwmodel.errors import HwmodelError, located
from hwmodel.model import Datapath
from hwmodel.netlist.overrides import Override
from hwmodel.rtl.yosys import cell_count
from hwmodel.workflows.data import Data

MOST_POINTS = 10_000
_RANGE = re.compile(r"(-?\d{1,9})\.\.(-?\d{1,9})(?::([1-9]\d{0,8}))?")


@dataclass(frozen=True, eq=False)
class Point:
    """One design. `errors` has every signal's; `judged` names the one that the front goes by."""

    values: dict[str, str]
    cost: int
    errors: dict[str, accuracy.Errors]
    judged: str
    ieee1180: bool | None


@dataclass(frozen=True)
class Job:
    """All that a point needs besides its own values."""

    model: str
    fixed: dict[str, str]
    overrides: Sequence[Override]
    data: Data
    signal: str | None
    standard: bool

    def __call__(self, values: dict[str, str]) -> Point:
        with located(label(values)):
            model = resolve(self.model, self.fixed | values, self.overrides)
            errors = accuracy.measure(model, accuracy.chunks(model, self.data.inputs(model), ["*"]))
            names = [name for name in model._tapped(self.signal) if name in errors] if self.signal else []
            judged = max(names or model.outputs, key=lambda name: errors[name].rms)
            passed = ieee1180.measure(model, self.data.seed).passed if self.standard else None
            return Point(values, cost_of(model._netlist).total, errors, judged, passed)

    def cells(self, values: dict[str, str]) -> int:
        """The point's count of cells in Yosys."""
        return cell_count(resolve(self.model, self.fixed | values, self.overrides))


def label(values: Mapping[str, str]) -> str:
    """A point's values, as `-p` takes them."""
    return " ".join(f"{name}={value}" for name, value in values.items())


def axes_of(given: Mapping[str, str], datapath: Datapath) -> dict[str, list[str]]:
    """The parameters that take several values. If none does, the first whose name ends in `_frac`."""
    axes = {}
    for name, text in given.items():
        kind = datapath.parameters[name].kind if name in datapath.parameters else None
        listed = any(typing.get_origin(part) is tuple for part in (kind, *typing.get_args(kind)))
        if match := _RANGE.fullmatch(text.replace(" ", "")):
            axes[name] = _counted(range(int(match[1]), int(match[2]) + 1, int(match[3] or 1)), name)
        elif len(options := re.split(r"\s*\|\s*" if listed else r"\s*[|,]\s*", text)) > 1:
            axes[name] = options
    for name, parameter in datapath.parameters.items():
        if not axes and name.endswith("_frac") and name not in given and isinstance(parameter.default, int):
            near = range(max(parameter.default - 5, 0), parameter.default + 4)
            axes[name] = [str(value) for value in near if value in (parameter.bounds or near)]
    if not axes:
        raise HwmodelError("nothing varies; give a range such as -p const_frac=8..16, or a list such as -p depth=8,10")
    _counted(range(math.prod(map(len, axes.values()))), "the grid")
    return axes


def _counted(values: range, name: str) -> list[str]:
    if not 1 <= len(values) <= MOST_POINTS:
        raise HwmodelError(f"a sweep may have 1 to {MOST_POINTS:,} points, and {name} has {len(values):,}; change it")
    return list(map(str, values))


def grid(axes: Mapping[str, list[str]]) -> list[dict[str, str]]:
    """Every combination, the last axis fastest."""
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def front(points: Sequence[tuple[float, float]]) -> list[int]:
    """The places of the (cost, error) pairs that no other betters, cheapest first."""
    kept: list[int] = []
    for place in sorted(range(len(points)), key=points.__getitem__):
        if not kept or points[place][1] < points[kept[-1]][1] or points[place] == points[kept[-1]]:
            kept.append(place)
    return kept


def exact_where(points: Sequence[Point]) -> dict[str, list[Point]]:
    """The signals that equal the twin at some points and not at others."""
    names = dict.fromkeys(name for point in points for name in point.errors)
    having = {name: [point for point in points if name in point.errors] for name in names}
    exact = {name: [point for point in having[name] if not point.errors[name].peak] for name in names}
    return {name: found for name, found in exact.items() if 0 < len(found) < len(having[name])}
