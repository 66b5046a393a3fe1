"""The result of `search`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hwmodel.analysis.cost import Cost, cost_of
from hwmodel.analysis.error.reconstruction import Fidelity
from hwmodel.analysis.ranges.widths import Width
from hwmodel.analysis.search.annealing import Trial
from hwmodel.analysis.search.pareto import pareto_front
from hwmodel.analysis.search.requirements import Requirement
from hwmodel.errors import counted
from hwmodel.fixed import Array
from hwmodel.model import NetlistModel
from hwmodel.report.fidelity import fidelity_document, fidelity_rows
from hwmodel.report.result import Result
from hwmodel.report.text import Rows, settings_of, table


@dataclass(frozen=True, eq=False, repr=False)
class SearchResult(Result):
    """The cheapest design that a search found. It fails if none met the requirements.

    Attributes:
        start: The given model, with its integer widths made tight.
        model: The design found, ready to run; None if there is none.
        trials: The cost of each design that was measured, and the share of the limits that it used.
        requirements: What the designs were held to.
        data: What they were judged on, in words.
        spec: The design as the text of a spec; "" if there is none.
        spec_file: Where that was written, if it was.
        cells: Yosys's counts for `start` and `model`, if they were asked for.
        stage_specs: For a composed model, the text of a spec for each instance, by its name.
        stage_files: Where those were written, if they were.
        images: If the model reconstructs its input, each image's `psnr`, `twin_psnr` and `loss`, by name.
        given_images: The same for the model as it was given.
    """

    start: NetlistModel
    model: NetlistModel | None
    trials: list[Trial]
    requirements: list[Requirement]
    data: str
    spec: str = ""
    spec_file: Path | None = None
    cells: list[int] | None = None
    stage_specs: dict[str, str] = field(default_factory=dict)
    stage_files: Sequence[Path] = ()
    images: dict[str, Fidelity] = field(default_factory=dict)
    given_images: dict[str, Fidelity] = field(default_factory=dict)

    @property
    def passed(self) -> bool:
        return self.model is not None

    @property
    def overrides(self) -> dict[str, str | int]:
        """The overrides that make the design."""
        return self.model.overrides if self.model else {}

    @property
    def start_cost(self) -> int:
        """The cost of `start`, in bits."""
        return cost_of(self.start.netlist).total

    @property
    def cost(self) -> int:
        """The cost of the design found, or of `start` if there is none."""
        return cost_of((self.model or self.start).netlist).total

    @property
    def saving(self) -> float:
        """The share of the cost that was saved. It is negative if bits had to be added."""
        return 1 - self.cost / self.start_cost if self.start_cost else 0.0

    def document(self) -> dict[str, Any]:
        document = {"model": self.start.name, "passed": self.passed, "data": self.data}
        if not self.passed:
            return document
        document |= {"start_cost": self.start_cost, "cost": self.cost, "saving": self.saving}
        document |= fidelity_document(self.images)
        if self.stage_files:
            document["stage_specs"] = list(map(str, self.stage_files))
        spec = str(self.spec_file) if self.spec_file else None
        return document | {"overrides": self.overrides, "spec": spec, "cells": self.cells}

    def rows(self) -> Rows:
        if self.model is None:
            return ()
        costs = {"given, tight": cost_of(self.start.netlist), "found": cost_of(self.model.netlist)}
        return [("cost in bits", *Cost._fields, "total"), *((name, *cost, cost.total) for name, cost in costs.items())]

    def summary(self) -> Iterator[str]:
        yield from self._verdict()
        if self.images:
            yield "PSNR against the source, in dB:"
            yield from table(fidelity_rows(self.images, self.given_images), "  ")
        if self.stage_files:
            yield f"A spec for each stage: {', '.join(map(str, self.stage_files))}"
        if self.spec_file:
            yield f"Next: hwmodel widths {self.spec_file}"

    def __str__(self) -> str:
        """Without a file for it, the text is itself the spec, with the report as comments."""
        report = super().__str__()
        if self.spec_file or not self.passed:
            return report
        return "\n".join([self.spec, *(f"# {line}" for line in report.splitlines())])

    def write_html(self, path: Path, widths: Sequence[Width] = (), crops: Mapping[str, Array] | None = None) -> None:
        """Write a self-contained page to `path`, with the design's `widths`, and `crops` of a picture by caption."""
        from hwmodel.report import plots
        from hwmodel.report.page import Section, write_page

        pairs = [(trial.cost, trial.used) for trial in self.trials if trial.used <= 1]
        front = [plots.pareto(pairs, pareto_front(pairs), [], "share of the limit used")] if pairs else []
        changes = [(key, self.start.overrides.get(key, ""), value) for key, value in self.overrides.items()]
        sections = [
            Section("Cost", "", front, self.rows()),
            Section("Before and after", "", plots.crops(crops or {})),
            Section("Widths", "", [plots.widths(widths)] if widths else []),
            Section("Overrides", "", rows=[("signal", "given, tight", "found"), *changes]),
        ]
        if self.images:
            rows = fidelity_rows(self.images, self.given_images)
            sections.insert(1, Section("PSNR against the source, in dB", "", rows=rows))
        settings = settings_of(self.start, overrides=False)
        write_page(path, f"Search of {self.start.name}", settings, list(self._verdict()), sections)

    def _verdict(self) -> Iterator[str]:
        tried = counted(len(self.trials), "design")
        if not self.passed:
            titles = " and ".join(requirement.title for requirement in self.requirements)
            yield (
                f"FAIL: none of {tried} both meets {titles} and is proved free of overflow. "
                "Ask for less, or check the ports' own formats"
            )
            yield from (wanted.shortfall(self.start) for wanted in self.requirements if wanted.shortfall)
        else:
            change = "more costly" if self.saving < 0 else "cheaper"
            yield f"PASS: {abs(self.saving):.1%} {change}, the best of {tried}; nothing can overflow"
            if self.saving < 0:
                yield "Bits were added, as the given design does not meet the requirement with the search's margin."
            yield from (f"{requirement.title}: {requirement.method}" for requirement in self.requirements)
        yield f"Designs were judged on {self.data}."
        if self.cells:
            yield "Yosys counts {:,} cells before and {:,} after".format(*self.cells)
