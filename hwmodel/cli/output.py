"""Printing results. Lines are never wrapped or cut, so that logs can be searched."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hwmodel.errors import counted

if TYPE_CHECKING:
    from hwmodel.codecs.probe import Probe


def report(
    as_json: bool, document: object, lines: Iterable[str], notes: Iterable[str] = (), passed: bool = True
) -> None:
    """Print the document or the lines, with notes on standard error, and exit with 1 unless `passed`."""
    for note in notes:
        click.echo(f"note: {note}", err=True)
    for line in [json.dumps(document, indent=2)] if as_json else lines:
        click.echo(line)
    if not passed:
        sys.exit(1)


def table(rows: Sequence[Sequence[object]], indent: str = "  ") -> Iterator[str]:
    """Rows in aligned columns."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        yield (indent + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))).rstrip()


def stage_packs(folder: Path | None, probe: Probe | None, name: str) -> tuple[dict[str, object], list[str]]:
    """Write the packs of `--vectors`, and return their part of the document and of the lines."""
    if folder is None or probe is None:
        return {}, []
    from hwmodel.workflows.vectors import write_stages

    packs = write_stages(folder, probe, name)
    rows = [(place, pack.model, counted(pack.count, "vector")) for place, pack in packs.items()]
    return {"packs": [str(place) for place in packs]}, list(table(rows))
