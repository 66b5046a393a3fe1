"""Printing a result, and exiting by its verdict."""

import json
import sys

import click

from hwmodel.report.result import Result


def show(result: Result, as_json: bool, text: str | None = None) -> None:
    """Print the result as JSON, or as its own text unless given other `text`. Exit with 1 unless it passed."""
    for note in result.notes:
        click.echo(f"note: {note}", err=True)
    if as_json:
        click.echo(json.dumps(result.document(), indent=2))
    elif shown := str(result) if text is None else text:
        click.echo(shown)
    if not result.passed:
        sys.exit(1)
