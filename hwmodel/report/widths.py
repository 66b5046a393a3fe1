"""The result of `widths`."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hwmodel.analysis.ranges.findings import Findings
from hwmodel.analysis.ranges.over_time import FindingsOverTime
from hwmodel.analysis.ranges.widths import Width, WidthVerdict
from hwmodel.analysis.views import Feed
from hwmodel.errors import counted
from hwmodel.model.port import RESTART
from hwmodel.report.result import Result
from hwmodel.report.text import Rows, first_values, settings_of

_MOST_OVERFLOWS_SHOWN = 2
_MOST_VALUES_SHOWN = 64


@dataclass(frozen=True, eq=False, repr=False)
class WidthsResult(Result):
    """Each signal's proved range, and the inputs that reach it. It fails if an input overflows a cast.

    Attributes:
        findings: The analysis that was asked for.
        other_view: For a decoder, the same for any input if `findings` is behind an encoder, and the reverse.
        feed: The encoder and quantiser of whichever of the two has them.
        data: Where the inputs came from, in words.
    """

    findings: Findings
    other_view: Findings | None
    feed: Feed | None
    data: str

    @property
    def signals(self) -> dict[str, Width]:
        """Each signal's `proved` and `reached` ranges, its `bits` and its `verdict`, by name."""
        return self.findings.widths

    @property
    def passed(self) -> bool:
        return not self.findings.overflowing

    def document(self) -> dict[str, Any]:
        document = {"model": self.findings.model.name, "passed": self.passed, "data": self.data}
        document["signals"] = _entries(self.findings)
        if self.other_view and self.feed:
            document["step"] = self.feed.step
            document["any_input" if self.findings.feed else "from_encoder"] = _entries(self.other_view)
        return document

    def rows(self) -> Rows:
        rows = [["signal", "format", "proved", "reached", "bits", "verdict"]]
        for width in self.signals.values():
            ranges = ["{}..{}".format(*ends) for ends in (width.proved, width.reached)]
            rows.append([width.name, str(width.format), *ranges, _bits(width), verdict_text(width)])
        if self.other_view:
            rows[0].append("any input" if self.findings.feed else "from an encoder")
            for row, name in zip(rows[1:], self.signals, strict=True):
                other = self.other_view.widths[name]
                row.append(f"{_bits(other)}, {verdict_text(other)}")
        return rows

    def summary(self) -> Iterator[str]:
        yield f"The figures are for {self.data}."
        if self.other_view and self.other_view.feed:
            yield f"The last column is for {self.other_view.feed}."
        yield from self._overflows()
        if isinstance(self.findings, FindingsOverTime):
            for name, steps in self.findings.growth.items():
                yield f"{name} grows steadily under a constant input. At that rate it overflows after {steps:,} steps."
        decided = sum(width.bits[0] == width.bits[1] for width in self.signals.values())
        tally = f"the width of {decided} of {counted(len(self.signals), 'signal')} is decided"
        doubtful = [name for name, width in self.signals.items() if width.verdict == WidthVerdict.UNDECIDED]
        if not self.passed:
            yield f"FAIL: {counted(len(self.findings.overflowing), 'cast')} can overflow; {tally}. Widen with --set."
            yield from advice_on_clamps(self.findings.overflowing)
        elif doubtful:
            yield f"UNDECIDED: no overflow was found, but none is ruled out in {', '.join(doubtful)}; {tally}"
        else:
            yield f"PASS: nothing can overflow; {tally}"

    def write_html(self, path: Path) -> None:
        """Write a self-contained page for a design review to `path`."""
        from hwmodel.report import page, plots

        model = self.findings.model
        section = page.Section(
            "Signals", "Ranges are raw integers.", [plots.widths([*self.signals.values()])], self.rows()
        )
        page.write_page(path, f"Widths of {model.name}", settings_of(model), list(self.summary()), [section])

    def _overflows(self) -> Iterator[str]:
        """The first overflows with their inputs. Those that an encoder can cause come first."""
        encoded = self.other_view if self.other_view and self.other_view.feed else None
        real_names = [width.name for width in encoded.overflowing] if encoded else []
        ordered = sorted(self.findings.overflowing, key=lambda width: width.name not in real_names)
        for width in ordered[:_MOST_OVERFLOWS_SHOWN]:
            if encoded and width.name in real_names:
                findings, origin = encoded, ", and an encoder can make it so"
            else:
                findings, origin = self.findings, ""
            witness = findings.widths[width.name].overflow
            assert witness is not None
            if findings.model.has_registers:
                origin = f" after {counted(len(witness.vector), 'step')}"
            yield f"{width.name} overflows{origin}: {width.format} cannot hold {witness.value}, for"
            for name, raw in (findings.driving(witness) | findings.inputs(witness)).items():
                if findings.model.has_registers and name == RESTART:
                    continue
                values = first_values(raw.reshape(-1).tolist(), _MOST_VALUES_SHOWN, "... (-o PACK has all)")
                yield f"  {name} = {values}"


def verdict_text(width: Width) -> str:
    """Return `safe`, `N bits spare`, `overflows` or `undecided`."""
    return f"{counted(width.spare_bits, 'bit')} spare" if width.spare_bits else str(width.verdict)


def _bits(width: Width) -> str:
    least, most = width.bits
    return str(most) if least == most else f"{least}..{most}"


def _entries(findings: Findings) -> list[dict[str, Any]]:
    entries = []
    for width in findings.widths.values():
        entry: dict[str, Any] = {"name": width.name, "format": str(width.format)}
        entry |= {"proved": width.proved, "reached": width.reached, "bits": width.bits, "verdict": verdict_text(width)}
        if width.overflow:
            inputs = findings.driving(width.overflow) | findings.inputs(width.overflow)
            if findings.model.has_registers:
                entry["sequence"] = {name: raw.tolist() for name, raw in inputs.items()}
            else:
                entry["input"] = {name: raw.tolist()[0] for name, raw in inputs.items()}
        if isinstance(findings, FindingsOverTime) and width.name in findings.growth:
            entry["steps_to_overflow"] = findings.growth[width.name]
        entries.append(entry)
    return entries


def advice_on_clamps(overflowing: Iterable[Width]) -> list[str]:
    """Return a sentence for the last of these casts if it saturates, since the clamp may be what the user wants."""
    clamps = [width.name for width in overflowing if width.mode.startswith("saturate")]
    if not clamps:
        return []
    return [f"If the clamp in {clamps[-1]} is intended, give that cast keep_overflow=True in the datapath."]
