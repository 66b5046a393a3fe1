"""`hwmodel regress`."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hwmodel.cli import options
from hwmodel.cli.junit import Case, recording
from hwmodel.cli.output import report
from hwmodel.errors import counted

if TYPE_CHECKING:
    from hwmodel.workflows.farm import Farm
    from hwmodel.workflows.regress import Outcome


@click.command("regress", epilog="Example: hwmodel regress golden --model luma.py")
@click.argument("folders", nargs=-1, metavar="[DIR]...", type=options.PATH)
@options.sources
@click.option("--bless", is_flag=True, help="Rewrite the packs that changed, keeping their inputs.")
@options.with_farm
@options.junit
@options.as_json
def command(
    folders: tuple[Path, ...], sources: tuple[str, ...], bless: bool, farm: Farm, junit: Path | None, as_json: bool
) -> None:
    """Recompute packs from their inputs, and compare.

    It takes every pack below each DIR; by default, below golden/ and vectors/.
    """
    from hwmodel.workflows.regress import regress_all

    outcomes = []
    with recording(junit, "hwmodel regress") as cases:
        for outcome in regress_all(folders, sources, bless, farm):
            outcomes.append(outcome)
            text = "\n".join(_lines(outcome))
            cases.append(Case(str(outcome.folder), "failure" if outcome.status == "fail" else "passed", text))
            if not as_json:
                click.echo(text)
    statuses = [outcome.status for outcome in outcomes]
    failed, blessed = statuses.count("fail"), statuses.count("blessed")
    lines = [f"{statuses.count('pass')} passed, {failed} failed" + f", {blessed} blessed" * bless]
    if not bless and any(outcome.changes or outcome.settings or outcome.constants for outcome in outcomes):
        lines.append("If the change is meant, accept it with --bless.")
    packs = [
        {
            "pack": str(outcome.folder),
            "status": outcome.status,
            "count": outcome.vectors,
            "error": outcome.error,
            "changes": [change.document() for change in outcome.changes],
            "settings": outcome.settings,
            "constants": outcome.constants,
        }
        for outcome in outcomes
    ]
    report(as_json, {"passed": not failed, "packs": packs}, lines, passed=not failed)


def _lines(outcome: Outcome) -> Iterator[str]:
    findings = [*outcome.settings, *outcome.constants]
    if outcome.error:
        findings.append(outcome.error)
    if outcome.changes:
        first, *later = outcome.changes
        title, *details = first.lines()
        findings += [title.removeprefix("FAIL "), *(line.lstrip() for line in details)]
        if later:
            findings.append(f"Also changed, later in the dataflow: {', '.join(change.name for change in later)}")
    headline, *rest = findings or [counted(outcome.vectors, "vector")]
    yield f"{outcome.status.upper()} {outcome.folder}: {headline}"
    yield from (f"     {line}" for line in rest)
