"""`hwmodel list`."""

import click

from hwmodel.cli import options
from hwmodel.cli.output import report, table


@click.command("list", epilog="Example: hwmodel list")
@options.as_json
def command(as_json: bool) -> None:
    """List the built-in models."""
    from hwmodel.catalog import BUILT_IN

    models = [{"name": name, "summary": d.summary, "presets": list(d.presets)} for name, d in BUILT_IN.items()]
    report(as_json, {"models": models}, table([(name, d.summary) for name, d in BUILT_IN.items()], ""))
