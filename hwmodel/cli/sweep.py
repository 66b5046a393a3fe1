"""`hwmodel sweep`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from hwmodel.cli import options
from hwmodel.cli.output import figure, progress, report, table, write_csv

if TYPE_CHECKING:
    from hwmodel.workflows.data import Data
    from hwmodel.workflows.farm import Farm


@click.command("sweep", epilog="Example: hwmodel sweep jpeg.fdct -p const_frac=8..16 -p architecture=chen,loeffler")
@options.model_name
@options.parameters
@options.overrides
@options.with_data
@click.option("--signal", metavar="NAME", help="Whose error to show. [default: the worst output]")
@click.option("--ieee1180", "standard", is_flag=True, help="Add the verdict of IEEE 1180.")
@click.option(
    "--yosys",
    type=click.Choice(["front", "all"]),
    is_flag=False,
    flag_value="front",
    help="Add Yosys's count of cells.",
)
@click.option("--csv", type=options.PATH, metavar="FILE", help="Also write the table as CSV; - prints that instead.")
@options.with_farm
@options.html
@options.as_json
def command(
    name: str,
    parameters: tuple[str, ...],
    overrides: tuple[str, ...],
    data: Data,
    signal: str | None,
    standard: bool,
    yosys: str | None,
    csv: Path | None,
    farm: Farm,
    html: Path | None,
    as_json: bool,
) -> None:
    """Measure error and cost over a grid of parameters, and mark the Pareto front.

    -p takes a range (8..16, or 8..16:2) or a list (a,b; or a|b where a value has commas of its own).
    """
    from hwmodel.catalog import datapath_of
    from hwmodel.workflows import sweep

    given, datapath = options.pairs(parameters, "-p NAME=VALUES"), datapath_of(name)
    axes = sweep.axes_of(given, datapath)
    for key, values in axes.items():
        for value in values:
            datapath.accept(key, value)
    fixed = {key: value for key, value in given.items() if key not in axes}
    job = sweep.Job(name, fixed, options.parsed_overrides(overrides), data, signal, standard)
    with farm.crew(job) as crew:
        grid = sweep.grid(axes)
        points = [point for _, point in zip(progress("designs")(grid), crew.map(grid), strict=True)]
    pairs = [(point.cost, point.errors[point.judged].rms) for point in points]
    front, exact = sweep.front(pairs), sweep.exact_where(points)
    short = range(len(points)) if yosys == "all" else front if yosys else []
    cells = {}
    if short:
        with farm.crew(job.cells) as synthesis:
            cells = dict(zip(progress("syntheses")(short), synthesis.map(grid[i] for i in short), strict=True))
    entries = [
        {"parameters": {key: datapath.accept(key, value) for key, value in p.values.items()}, "cost": p.cost}
        | {"signal": p.judged, **p.errors[p.judged].document(), "pareto": i in front}
        | ({"ieee1180": p.ieee1180} if standard else {})
        | ({"cells": cells.get(i)} if yosys else {})
        | {"exact": [name for name in exact if p in exact[name]]}
        for i, p in enumerate(points)
    ]
    rows = [
        (
            *axes,
            "cost",
            "signal",
            "peak",
            "RMS",
            "SQNR (dB)",
            *["IEEE 1180"] * standard,
            "Pareto",
            *["cells"] * bool(yosys),
        )
    ]
    for i, p in enumerate(points):
        error, passed = p.errors[p.judged], ["pass" if p.ieee1180 else "FAIL"] * standard
        figures = map(figure, (error.peak, error.rms, error.sqnr))
        rows.append(
            (
                *p.values.values(),
                str(p.cost),
                p.judged,
                *figures,
                *passed,
                "yes" * (i in front),
                *[str(cells.get(i, ""))] * bool(yosys),
            )
        )
    verdict = [f"Errors are against the twin, on {data}. The front goes by cost and RMS error."]
    for key, found in exact.items():
        verdict.append(f"{key} is exact only at {', '.join(sweep.label(point.values) for point in found)}")
    if html:
        from hwmodel.report import page, plots

        plot = plots.pareto(pairs, front, [", ".join(points[i].values.values()) for i in front], "RMS error")
        section = page.Section("Designs", f"Labels give {', '.join(axes)}.", [plot], rows)
        page.write_page(html, f"Sweep of {datapath.name}", sweep.label(given), verdict, [section])
    if csv:
        write_csv(csv, rows)
    if csv != Path("-"):
        report(as_json, {"model": datapath.name, "points": entries}, [*table(rows, ""), *verdict])
