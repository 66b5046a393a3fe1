"""`hwmodel accuracy --ieee1180`."""

from pathlib import Path

from hwmodel.cli.output import report, settings_of, table
from hwmodel.model import Model


def show(
    model: Model, pack: Path | None, dump: Path | None, radix: str | None, seed: int, html: Path | None, as_json: bool
) -> None:
    """Print each run's five figures against their limits."""
    from hwmodel.analysis import ieee1180
    from hwmodel.workflows.ieee1180 import judge_dump, write_stimulus

    result = judge_dump(model, dump, radix, seed) if dump else ieee1180.measure(model, seed)
    if pack:
        write_stimulus(model, pack, seed)
    rows = [
        ("run", "peak", "position MSE", "overall MSE", "position mean", "overall mean", ""),
        ("limit", *map(str, ieee1180.LIMITS), ""),
    ]
    for title, run in zip(ieee1180.TITLES, result.runs, strict=True):
        marks = ["*" * (figure > limit) for figure, limit in zip(run, ieee1180.LIMITS, strict=True)]
        cells = [f"{figure:.{5 * bool(i)}f}{marks[i]}" for i, figure in enumerate(run)]
        rows.append((title, *cells, "pass" if ieee1180.within(run) else "FAIL"))
    failed = sum(not ieee1180.within(run) for run in result.runs)
    lines = [
        *table(rows, ""),
        f"zeros give zeros: {'pass' if result.zeros else 'FAIL'}",
        f"PASS: {dump or model.name} meets IEEE 1180"
        if result.passed
        else f"FAIL: {dump or model.name} misses IEEE 1180, in {failed} of 6 runs (* marks a figure over its limit)",
    ]
    if html:
        from hwmodel.report.page import Section, write_page

        write_page(html, f"IEEE 1180 for {model.name}", settings_of(model), lines[-2:], [Section("Runs", rows=rows)])
    document = {
        "passed": result.passed,
        "limits": ieee1180.LIMITS._asdict(),
        "runs": [
            {"run": title, "passed": ieee1180.within(run), **run._asdict()}
            for title, run in zip(ieee1180.TITLES, result.runs, strict=True)
        ],
        "zeros": result.zeros,
    }
    notes = [f"{pack}: the stimulus; judge the RTL's samples with --dump"] * bool(pack)
    report(as_json, document, lines, notes, passed=result.passed)
