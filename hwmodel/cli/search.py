"""`hwmodel search`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from hwmodel.cli import options
from hwmodel.cli.output import progress, report, settings_of, table
from hwmodel.errors import HwmodelError, counted
from hwmodel.files import write_bytes
from hwmodel.model import Model
from hwmodel.model.spec import spec_text

if TYPE_CHECKING:
    from hwmodel.analysis.search import Result
    from hwmodel.workflows.data import Data
    from hwmodel.workflows.farm import Farm


@click.command("search", epilog="Example: hwmodel search jpeg.idct --ieee1180 -o narrow.toml")
@options.with_model
@click.option("--ieee1180", "standard", is_flag=True, help="Require IEEE 1180; the default for an 8x8 IDCT.")
@click.option(
    "--peak-error",
    type=click.FloatRange(0),
    help="Require this peak error; proved, if it can be and no image is given.",
)
@click.option("--sqnr", type=click.FloatRange(-300, 300), metavar="DB", help="Require this SQNR.")
@click.option(
    "--psnr", type=click.FloatRange(0, 300), metavar="DB", help="Require this PSNR against the twin, on the images."
)
@options.with_data
@click.option("--effort", type=click.IntRange(0), default=2000, show_default=True, help="Designs to try.")
@click.option("-o", "--output", type=options.PATH, metavar="SPEC", help="The .toml spec to write. [default: print it]")
@click.option("--yosys", is_flag=True, help="Add Yosys's count of cells, before and after.")
@options.with_farm
@options.html
@options.as_json
def command(
    model: Model,
    standard: bool,
    peak_error: float | None,
    sqnr: float | None,
    psnr: float | None,
    data: Data,
    effort: int,
    output: Path | None,
    yosys: bool,
    farm: Farm,
    html: Path | None,
    as_json: bool,
) -> None:
    """Find the cheapest widths and constants that meet every requirement given.

    The ports stay as they are. It exits with 1 if no design passes.
    """
    from hwmodel.analysis.cost import Cost, cost_of
    from hwmodel.rtl.simulators import require_program
    from hwmodel.rtl.yosys import cell_count
    from hwmodel.workflows.search import Goal, name_from, search

    if output and output.suffix.lower() != ".toml":
        raise HwmodelError(f"{output}: a spec's name must end in .toml")
    if yosys:
        require_program("yosys")
    limits = {kind: most for kind, most in (("peak", peak_error), ("SQNR", sqnr), ("PSNR", psnr)) if most is not None}
    result, wanted = search(model, Goal(standard, limits, data), effort, farm, progress("designs"))
    titles, tried = " and ".join(r.title for r in wanted), counted(len(result.trials), "design")
    if result.best is None:
        line = f"FAIL: none of {tried} meets {titles} and is proved safe; ease it, or check the ports' own formats"
        bounds = [r.shortfall(result.start) for r in wanted if r.shortfall]
        report(as_json, {"model": model.name, "passed": False}, [line, *bounds], passed=False)
        return
    before, after = cost_of(result.start._netlist), cost_of(result.best._netlist)
    saving = 1 - after.total / (before.total or 1)
    rows: list[tuple[str, ...]] = [("cost in bits", *Cost._fields, "total")]
    rows += [(name, *map(str, (*cost, cost.total))) for name, cost in (("given, tight", before), ("found", after))]
    verdict = [
        f"PASS: {abs(saving):.1%} {'dearer' if saving < 0 else 'cheaper'}, the best of {tried}; nothing can overflow"
    ]
    if saving < 0:
        verdict.append("Bits were added, as the given design does not meet the requirement with the search's margin.")
    verdict += [f"{requirement.title}: {requirement.method}" for requirement in wanted]
    name = name_from(model, output.parent if output else Path())
    text = spec_text(name, model.parameters, result.best.overrides, f"Meets {titles}.")
    if output:
        write_bytes(output, text.encode())
    cells = [cell_count(design) for design in (result.start, result.best) if yosys]
    verdict += ["Yosys counts {:,} cells before and {:,} after".format(*cells)] if cells else []
    if html:
        _page(html, result, result.best, data, verdict, rows)
    document = {"model": model.name, "passed": True, "start_cost": before.total, "cost": after.total, "saving": saving}
    document |= {"overrides": result.best.overrides, "spec": str(output) if output else None, "cells": cells or None}
    lines = [*table(rows, ""), *verdict]
    report(
        as_json, document, [*lines, f"Next: hwmodel widths {output}"] if output else [text, *(f"# {x}" for x in lines)]
    )


def _page(path: Path, result: Result, best: Model, data: Data, verdict: list[str], rows: list[tuple[str, ...]]) -> None:
    from hwmodel.report import plots
    from hwmodel.report.page import Section, write_page
    from hwmodel.workflows.data import crops
    from hwmodel.workflows.sweep import front
    from hwmodel.workflows.widths import find_widths

    pairs = [(trial.cost, trial.used) for trial in result.trials if trial.used <= 1]
    pictures = plots.crops(crops({"before": result.start, "after": best}, [*data.images.values()]))
    changes = [(key, result.start.overrides.get(key, ""), value) for key, value in best.overrides.items()]
    sections = [
        Section("Cost", "", [plots.pareto(pairs, front(pairs), [], "share of the limit used")], rows),
        Section("Before and after", "", pictures),
        Section("Widths", "", [plots.widths([*find_widths(best).widths.values()])]),
        Section("Overrides", "", rows=[("signal", "given, tight", "found"), *changes]),
    ]
    write_page(path, f"Search of {best.name}", settings_of(best, overrides=False), verdict, sections)
