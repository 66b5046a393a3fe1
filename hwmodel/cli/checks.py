"""`hwmodel check`."""

from pathlib import Path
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
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="PORT=NAME",
    help="The log's column for a port, or for time: a name, a number, or several joined by commas.",
)
@click.option("--waves", type=options.PATH, metavar="FILE", help="Take inputs and outputs from a VCD, FST or GHW file.")
@click.option("--scope", metavar="PATH", help="The design's instance in it, as in tb.dut. [default: by its pins]")
@options.design_file
@click.option("--latency", type=int, metavar="N", help="Results come so many rows, or cycles, after their inputs.")
@options.pin_options
@click.option("--skip", multiple=True, metavar="PORT", help="Leave an output out of the check.")
@options.radix
@options.tolerance
@options.parameters
@options.overrides
@options.mutant
@click.option("--no-score", is_flag=True, help="With a MODEL, do not list the mutants that the stimulus would miss.")
@options.own_datapaths
@options.fitting
@options.junit
@options.html
@options.as_json
def check(dumps: tuple[str, ...], columns: tuple[str, ...], as_json: bool, **keywords: Any) -> None:
    """Compare RTL dumps, a log or a waveform with a pack or a model, and explain a difference.

    Every output needs a dump, or --skip. Taps and inputs may be given too.
    With a MODEL in place of PACK, give the inputs as well.

    A FILE with no PORT= is one log or CSV, whose header names the ports. The FILE - is standard input.
    """
    try:
        log, files = _log_and_dumps(dumps)
        picks = options.pairs(columns, "--column PORT=NAME")
    except HwmodelError as error:
        record_error(keywords["junit"], f"hwmodel check {keywords['pack']}", str(error))
        raise
    show(hwmodel.check(dumps=files, log=log, columns=picks, **keywords), as_json)


def _log_and_dumps(arguments: tuple[str, ...]) -> tuple[Path | None, dict[str, Path]]:
    """Tell a bare FILE from `PORT=FILE`. The path of a log may have an `=` too, as in `runs/seed=3/sim.log`."""
    logs = [item for item in arguments if "=" not in item or "/" in item.partition("=")[0]]
    if len(logs) > 1:
        raise HwmodelError(f"expected one log, or PORT=FILE for each dump, not both {logs[0]!r} and {logs[1]!r}")
    files = options.port_files(item for item in arguments if item not in logs)
    return Path(logs[0]).expanduser() if logs else None, files
