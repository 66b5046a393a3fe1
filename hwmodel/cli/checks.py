"""`hwmodel check`."""

from typing import Any

import click

import hwmodel
from hwmodel.cli import options
from hwmodel.cli.output import show
from hwmodel.errors import HwmodelError
from hwmodel.report.junit import record_error


@click.command(epilog="Example: hwmodel check pack pixels=dump.hex")
@click.argument("pack", metavar="PACK", type=options.PATH)
@click.argument("dumps", nargs=-1, metavar="PORT=FILE...")
@click.option("--skip", multiple=True, metavar="PORT", help="Leave an output out of the check.")
@options.radix
@options.own_datapaths
@options.junit
@options.html
@options.as_json
def check(dumps: tuple[str, ...], as_json: bool, **keywords: Any) -> None:
    """Compare RTL dumps with a pack, and explain a difference.

    Every output needs a dump, or --skip. Taps and inputs may be given too.
    With a MODEL in place of PACK, give a file for each input as well.
    """
    try:
        files = options.port_files(dumps)
    except HwmodelError as error:
        record_error(keywords["junit"], f"hwmodel check {keywords['pack']}", str(error))
        raise
    show(hwmodel.check(dumps=files, **keywords), as_json)
