"""The results of `accuracy`: errors against the twin, or the figures of IEEE 1180."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hwmodel.analysis.error import ieee1180
from hwmodel.analysis.error.measurement import Errors
from hwmodel.analysis.error.reconstruction import Fidelity
from hwmodel.errors import counted
from hwmodel.fixed import Array
from hwmodel.model import Model
from hwmodel.report.fidelity import fidelity_document, fidelity_rows
from hwmodel.report.result import Result
from hwmodel.report.text import Rows, figure, finite, settings_of, table

_MOST_SHARES_SHOWN, _MOST_SHARES_DRAWN = 12, 24


def error_figures(errors: Errors) -> dict[str, float | None]:
    """Return a signal's measured errors for JSON."""
    return {name: finite(getattr(errors, name)) for name in ("peak", "mean", "rms", "sqnr")}


@dataclass(frozen=True, eq=False, repr=False)
class AccuracyResult(Result):
    """Errors against the twin, as real values.

    Attributes:
        signals: Each signal's measured `peak`, `mean`, `rms` and `sqnr`, by name.
        proved: Each signal's bound for any input; infinite if none is proved.
        shares: For each output with a bound, the most that each cast and constant adds to it.
        data: Where the vectors came from, in words.
        images: If the model reconstructs its input, each image's `psnr`, `twin_psnr` and `loss`, by name.
    """

    model: Model
    signals: dict[str, Errors]
    proved: dict[str, float]
    shares: dict[str, dict[str, float]]
    data: str
    images: dict[str, Fidelity] = field(default_factory=dict)

    @property
    def count(self) -> int:
        """The number of vectors."""
        return next(iter(self.signals.values())).count

    def document(self) -> dict[str, Any]:
        signals = [
            {"name": name, **error_figures(errors), "proved": finite(self.proved[name])}
            for name, errors in self.signals.items()
        ]
        return {
            "model": self.model.name,
            "count": self.count,
            "data": self.data,
            "signals": signals,
            "shares": self.shares,
            **fidelity_document(self.images),
        }

    def rows(self) -> Rows:
        rows = [["signal", "peak", "mean", "RMS", "SQNR (dB)", "proved peak"]]
        for name, errors in self.signals.items():
            rows.append([name, *map(figure, (errors.peak, errors.mean, errors.rms, errors.sqnr, self.proved[name]))])
        return rows

    def summary(self) -> Iterator[str]:
        yield from self._verdict()
        for name, shares in self.shares.items():
            yield f"The most that each loss alone adds to {name}:"
            yield from table([(loss, figure(share)) for loss, share in shares.items()][:_MOST_SHARES_SHOWN], "  ")
        if self.images:
            yield "PSNR against the source, in dB:"
            yield from table(fidelity_rows(self.images), "  ")

    def write_html(self, path: Path, crops: Mapping[str, Array] | None = None) -> None:
        """Write a self-contained page for a design review to `path`, with `crops` of a picture by caption."""
        from hwmodel.report import plots
        from hwmodel.report.page import Section, write_page

        maps = []
        for name, port in self.model.outputs.items():
            if port.size > 1:
                errors = self.signals[name]
                maps.append(plots.error_map(errors.peaks, f"{name}: peak error of each element"))
                maps.append(plots.error_map(errors.sums / self.count, f"{name}: mean error of each element"))
        bars = [
            plots.bars(dict([*shares.items()][:_MOST_SHARES_DRAWN]), f"The most that each alone adds to {name}.")
            for name, shares in self.shares.items()
        ]
        sections = [
            Section("Error maps", "", maps),
            Section("Before and after", "", plots.crops(crops or {})),
            Section("Where the worst case comes from", "", bars),
            Section("Signals", "", rows=self.rows()),
        ]
        if self.images:
            sections.insert(0, Section("PSNR against the source, in dB", "", rows=fidelity_rows(self.images)))
        write_page(path, f"Accuracy of {self.model.name}", settings_of(self.model), list(self._verdict()), sections)

    def _verdict(self) -> Iterator[str]:
        yield f"Errors are real values, on {counted(self.count, 'vector')} of {self.data}."
        for name in self.model.outputs:
            if math.isfinite(self.proved[name]):
                bound = f"at most {figure(self.proved[name])} for any input"
            else:
                bound = "no bound is proved"
            yield f"{name}: peak error {figure(self.signals[name].peak)}; {bound}"


@dataclass(frozen=True, eq=False, repr=False)
class Ieee1180Result(Result):
    """The test of IEEE 1180 on the `model`, or on a `dump` of RTL. `report` has the figures of its six `runs`."""

    model: Model
    report: ieee1180.Report
    dump: str | None
    seed: int

    @property
    def passed(self) -> bool:
        return self.report.passed

    @property
    def data(self) -> str:
        """Where the vectors came from, in words."""
        return f"the standard's random blocks, from the seed {self.seed}"

    def document(self) -> dict[str, Any]:
        runs = [
            {"run": title, "passed": ieee1180.within(run), **run._asdict()}
            for title, run in zip(ieee1180.TITLES, self.report.runs, strict=True)
        ]
        limits = ieee1180.LIMITS._asdict()
        return {"passed": self.passed, "data": self.data, "limits": limits, "runs": runs, "zeros": self.report.zeros}

    def rows(self) -> Rows:
        rows = [
            ["run", "peak", "position MSE", "overall MSE", "position mean", "overall mean", ""],
            ["limit", *map(str, ieee1180.LIMITS), ""],
        ]
        for title, run in zip(ieee1180.TITLES, self.report.runs, strict=True):
            cells = [f"{run.peak:.0f}", *(f"{value:.5f}" for value in run[1:])]
            for place, limit in enumerate(ieee1180.LIMITS):
                if run[place] > limit:
                    cells[place] += "*"
            rows.append([title, *cells, "pass" if ieee1180.within(run) else "FAIL"])
        return rows

    def summary(self) -> Iterator[str]:
        yield f"zeros give zeros: {'pass' if self.report.zeros else 'FAIL'}"
        yield f"The data is {self.data}."
        subject = self.dump or self.model.name
        if self.passed:
            yield f"PASS: {subject} meets IEEE 1180"
        else:
            failed = sum(not ieee1180.within(run) for run in self.report.runs)
            yield f"FAIL: {subject} misses IEEE 1180, in {failed} of 6 runs (* marks a figure over its limit)"

    def write_html(self, path: Path) -> None:
        """Write a self-contained page for a design review to `path`."""
        from hwmodel.report.page import Section, write_page

        title, sections = f"IEEE 1180 for {self.model.name}", [Section("Runs", rows=self.rows())]
        write_page(path, title, settings_of(self.model), list(self.summary()), sections)
