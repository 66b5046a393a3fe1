"""Printing results. Lines are never wrapped or cut, so that logs can be searched."""

from __future__ import annotations

import csv
import io
import json
import math
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hwmodel.errors import counted
from hwmodel.files import write_bytes
from hwmodel.model import Model
from hwmodel.model.parameters import spelt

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


def figure(value: float) -> str:
    """Four digits, and a dash for an infinity."""
    return f"{value:.4g}" if math.isfinite(value) else "-"


def settings_of(model: Model, overrides: bool = True) -> str:
    """A model's parameters and overrides, on a line."""
    return "  ".join(f"{k}={spelt(v)}" for k, v in (model.parameters | (model.overrides if overrides else {})).items())


def write_csv(path: Path, rows: Sequence[Sequence[object]]) -> None:
    """To standard output for `-`. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = io.StringIO()
    cells = ([re.sub(r"^(?=[=+@\t\r]|-(?![\d.e-]*$))", "'", str(cell)) for cell in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(cells)
    if path == Path("-"):
        click.echo(text.getvalue(), nl=False)
    else:
        write_bytes(path, text.getvalue().encode())


def progress(noun: str) -> Callable[[Iterable[Any]], Iterator[Any]]:
    """Wraps a loop, to say on standard error how far it is: in place on a terminal, and seldom in a log."""

    def counting(items: Iterable[Any]) -> Iterator[Any]:
        live, last, total = (
            sys.stderr.isatty(),
            time.monotonic(),
            f" of {len(items):,}" if isinstance(items, Sized) else "",
        )
        for done, item in enumerate(items):
            if time.monotonic() - last > (0.5 if live else 10):
                click.echo("\r" * live + f"{done:,}{total} {noun}", err=True, nl=not live)
                last = time.monotonic()
            yield item
        if live:
            click.echo("\r\033[K", err=True, nl=False)

    return counting


def stage_packs(folder: Path | None, probe: Probe | None, name: str) -> tuple[dict[str, object], list[str]]:
    """Write the packs of `--vectors`, and return their part of the document and of the lines."""
    if folder is None or probe is None:
        return {}, []
    from hwmodel.workflows.vectors import write_stages

    packs = write_stages(folder, probe, name)
    rows = [(place, pack.model, counted(pack.count, "vector")) for place, pack in packs.items()]
    return {"packs": [str(place) for place in packs]}, list(table(rows))
