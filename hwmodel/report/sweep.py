"""The result of `sweep`."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hwmodel.analysis.error.measurement import Errors
from hwmodel.analysis.error.reconstruction import Fidelity
from hwmodel.analysis.search.pareto import pareto_front
from hwmodel.model.parameters import spelt
from hwmodel.report.accuracy import error_figures
from hwmodel.report.fidelity import fidelity_document, loss_text, psnr_text
from hwmodel.report.result import Result
from hwmodel.report.text import Rows, csv_text, figure


@dataclass(frozen=True, eq=False)
class Point:
    """One design of a sweep.

    Attributes:
        parameters: Its values of those that vary.
        cost: Its count of bits.
        signals: Every signal's errors, by name.
        signal: The name of the one that is shown.
        data: Where its vectors came from, in words.
        ieee1180: Whether it meets IEEE 1180; None if that was not asked.
        cells: Yosys's count; None if that was not asked.
        images: If the model reconstructs its input, each image's `psnr`, `twin_psnr` and `loss`, by name.
        by_picture: Whether the front goes by those, and not by `signal`.
    """

    parameters: dict[str, Any]
    cost: int
    signals: dict[str, Errors]
    signal: str
    data: str
    ieee1180: bool | None = None
    cells: int | None = None
    images: dict[str, Fidelity] = field(default_factory=dict)
    by_picture: bool = False

    @property
    def errors(self) -> Errors:
        """The errors of `signal`."""
        return self.signals[self.signal]

    @property
    def front_error(self) -> float:
        """The RMS error that the front goes by: against the source over all images, or `signal`'s against the twin."""
        if self.by_picture:
            return math.sqrt(sum(image.mse for image in self.images.values()) / len(self.images))
        return self.errors.rms


def label(parameters: Mapping[str, object]) -> str:
    """Return some parameters on a line, as `-p` takes them."""
    return " ".join(f"{name}={spelt(value)}" for name, value in parameters.items())


def settings_text(chosen: Sequence[Mapping[str, object]], others: Sequence[Mapping[str, object]]) -> str:
    """Return the `chosen` settings in short, by only the parameters that tell them from the `others`."""

    def values(settings: Sequence[Mapping[str, object]], names: list[str]) -> list[tuple[str, ...]]:
        return list(dict.fromkeys(tuple(spelt(setting[name]) for name in names) for setting in settings))

    names = list(chosen[0])
    for name in chosen[0]:
        fewer = [other for other in names if other != name]
        if fewer and set(values(chosen, fewer)).isdisjoint(values(others, fewer)):
            names = fewer
    last_by_rest: dict[tuple[str, ...], list[str]] = {}
    for row in values(chosen, names):
        last_by_rest.setdefault(row[:-1], []).append(row[-1])
    texts = []
    for rest, last in last_by_rest.items():
        separator = "|" if any("," in value for value in last) else ","
        row = (*rest, separator.join(last))
        texts.append(" ".join(f"{name}={value}" for name, value in zip(names, row, strict=True)))
    return "; ".join(texts)


def front_of(points: Sequence[Point]) -> list[int]:
    """Return the indices of the points that are Pareto-optimal in cost and RMS error, cheapest first."""
    return pareto_front([(point.cost, point.front_error) for point in points])


@dataclass(frozen=True, eq=False, repr=False)
class SweepResult(Result):
    """Error and cost over a grid of the `model`'s parameters. `settings` are the parameters as they were given."""

    model: str
    points: list[Point]
    settings: str

    @functools.cached_property
    def front(self) -> list[Point]:
        """The Pareto-optimal points, cheapest first."""
        return [self.points[index] for index in front_of(self.points)]

    @functools.cached_property
    def exact(self) -> dict[str, list[Point]]:
        """For each signal that equals the twin at some points and not at others, the points at which it does."""
        found = {}
        for name in dict.fromkeys(name for point in self.points for name in point.signals):
            having = [point for point in self.points if name in point.signals]
            exact = [point for point in having if point.signals[name].peak == 0]
            if 0 < len(exact) < len(having):
                found[name] = exact
        return found

    @property
    def data(self) -> str:
        """Where the vectors came from, in words."""
        return "; or ".join(dict.fromkeys(point.data for point in self.points))

    def document(self) -> dict[str, Any]:
        entries = []
        for point in self.points:
            entry = {"parameters": point.parameters, "cost": point.cost, "signal": point.signal}
            entry |= {**error_figures(point.errors), "pareto": point in self.front, **fidelity_document(point.images)}
            if point.ieee1180 is not None:
                entry["ieee1180"] = point.ieee1180
            if self._has_cells:
                entry["cells"] = point.cells
            entries.append(entry | {"exact": [name for name, points in self.exact.items() if point in points]})
        return {"model": self.model, "data": self.data, "points": entries}

    def rows(self) -> Rows:
        rows = []
        for point in self.points:
            errors = point.errors
            row = [(name, spelt(value)) for name, value in point.parameters.items()]
            row += [("cost", str(point.cost)), ("signal", point.signal), ("peak", figure(errors.peak))]
            row += [("RMS", figure(errors.rms)), ("SQNR (dB)", figure(errors.sqnr))]
            for name, image in point.images.items():
                row += [(f"PSNR of {name}", psnr_text(image.psnr)), ("loss", loss_text(image.loss))]
            if point.ieee1180 is not None:
                row.append(("IEEE 1180", "pass" if point.ieee1180 else "FAIL"))
            row.append(("Pareto", "yes" if point in self.front else ""))
            if self._has_cells:
                row.append(("cells", "" if point.cells is None else str(point.cells)))
            rows.append(row)
        return [[heading for heading, _ in rows[0]], *([cell for _, cell in row] for row in rows)]

    def summary(self) -> Iterator[str]:
        measure = "the error against the source" if self.points[0].by_picture else "RMS error"
        yield f"Errors are against the twin, on {self.data}. The front goes by cost and {measure}."
        if self.points[0].images:
            yield "PSNR is against the source, in dB. Each loss is against the PSNR of that design's own twin."
        names_by_place: dict[str, list[str]] = {}
        for name, exact in self.exact.items():
            inexact = [point for point in self.points if name in point.signals and point not in exact]
            place = settings_text([point.parameters for point in exact], [point.parameters for point in inexact])
            names_by_place.setdefault(place, []).append(name)
        for place, names in names_by_place.items():
            yield f"{', '.join(names)} {'is' if len(names) == 1 else 'are'} exact only at {place}"

    def to_csv(self) -> str:
        """Return the table as CSV."""
        return csv_text(self.rows())

    def write_html(self, path: Path) -> None:
        """Write a self-contained page for a design review to `path`."""
        from hwmodel.report import page, plots

        pairs = [(point.cost, point.front_error) for point in self.points]
        labels = [", ".join(map(spelt, point.parameters.values())) for point in self.front]
        plot = plots.pareto(pairs, front_of(self.points), labels, "RMS error")
        section = page.Section("Designs", f"Labels give {', '.join(self.points[0].parameters)}.", [plot], self.rows())
        page.write_page(path, f"Sweep of {self.model}", self.settings, list(self.summary()), [section])

    @functools.cached_property
    def _has_cells(self) -> bool:
        return any(point.cells is not None for point in self.points)
