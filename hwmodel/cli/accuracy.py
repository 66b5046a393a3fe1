"""`hwmodel accuracy`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hwmodel.cli import ieee1180, options
from hwmodel.cli.output import figure, progress, report, settings_of, table
from hwmodel.errors import HwmodelError, counted
from hwmodel.model import Model

if TYPE_CHECKING:
    from hwmodel.workflows.data import Data

_MOST_SHARES_SHOWN = 12


@click.command("accuracy", epilog="Example: hwmodel accuracy jpeg.fdct --image photo.png")
@options.with_model
@options.with_data
@click.option(
    "--tap", "taps", multiple=True, metavar="NAME", help="Show only these taps; * is a wildcard. [default: all]"
)
@click.option("--ieee1180", "standard", is_flag=True, help="Test an 8x8 IDCT by IEEE 1180 instead.")
@click.option("-o", "--output", type=options.PATH, metavar="PACK", help="Write IEEE 1180's stimulus as a pack.")
@click.option("--dump", type=options.PATH, metavar="FILE", help="Judge the samples that RTL gave for that pack.")
@options.radix
@options.html
@options.as_json
def command(
    model: Model,
    data: Data,
    taps: tuple[str, ...],
    standard: bool,
    output: Path | None,
    dump: Path | None,
    radix: str | None,
    html: Path | None,
    as_json: bool,
) -> None:
    """Measure each signal's error against the floating-point twin, and bound it where that can be proved."""
    if standard:
        if data.images or data.count or taps:
            raise HwmodelError("IEEE 1180 has its own data and figures; drop --image, --count and --tap")
        ieee1180.show(model, output, dump, radix, data.seed, html, as_json)
        return
    if output or dump:
        raise HwmodelError("-o and --dump belong to IEEE 1180; add --ieee1180")
    from hwmodel.analysis import accuracy
    from hwmodel.analysis.error import best_bounds
    from hwmodel.analysis.proof import MOST_BITS, is_narrow_enough
    from hwmodel.workflows.data import crops

    bounds = best_bounds(model) if is_narrow_enough(model._netlist.graph) else None
    notes = [] if bounds else [f"errors are proved only where no signal passes {MOST_BITS} bits"]
    errors = accuracy.measure(model, progress("batches")(accuracy.chunks(model, data.inputs(model), taps or ["*"])))
    proved = {name: float(bounds.of(name).max()) if bounds else math.inf for name in errors}
    shares = {name: bounds.shares(name) for name in model.outputs if bounds and 0 < proved[name] < math.inf}
    shares = {name: parts for name, parts in shares.items() if parts}
    rows: list[tuple[str, ...]] = [("signal", "peak", "mean", "RMS", "SQNR (dB)", "proved peak")]
    rows += [(name, *map(figure, (e.peak, e.mean, e.rms, e.sqnr, proved[name]))) for name, e in errors.items()]
    count = next(iter(errors.values())).count
    verdict = [f"Errors are real values, on {counted(count, 'vector')} of {data}."]
    for name in model.outputs:
        bound = f"at most {figure(proved[name])} for any input" if proved[name] < math.inf else "no bound is proved"
        verdict.append(f"{name}: peak error {figure(errors[name].peak)}; {bound}")
    lines = [*table(rows, ""), *verdict]
    for name, parts in shares.items():
        lines += [f"The most that each loss alone adds to {name}:"]
        lines += table([(key, figure(share)) for key, share in parts.items()][:_MOST_SHARES_SHOWN])
    if html:
        from hwmodel.report import plots
        from hwmodel.report.page import Section, write_page

        maps = [
            plots.error_map(values, f"{name}: {kind} error of each element")
            for name in model.outputs
            if model.outputs[name].size > 1
            for kind, values in (("peak", errors[name].peaks), ("mean", errors[name].sums / count))
        ]
        bars = [
            plots.bars(dict([*s.items()][:24]), f"The most that each alone adds to {n}.") for n, s in shares.items()
        ]
        sections = [
            Section("Error maps", "", maps),
            Section("Before and after", "", plots.crops(crops({"fixed point": model}, [*data.images.values()]))),
            Section("Where the worst case comes from", "", bars),
            Section("Signals", "", rows=rows),
        ]
        write_page(html, f"Accuracy of {model.name}", settings_of(model), verdict, sections)
    signals = [{"name": name, **e.document(), "proved": accuracy.finite(proved[name])} for name, e in errors.items()]
    report(as_json, {"model": model.name, "count": count, "signals": signals, "shares": shares}, lines, notes)
