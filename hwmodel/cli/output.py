"""Printing results. Lines are never wrapped or cut, so that logs can be searched."""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence

import click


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
