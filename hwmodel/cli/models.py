"""`hwmodel list`, `describe`, `run` and `export`."""

from typing import Any

import click

import hwmodel
from hwmodel.cli import options
from hwmodel.cli.output import show
from hwmodel.engines import ENGINES


@click.command("list", epilog="Example: hwmodel list")
@options.as_json
def list_models(as_json: bool) -> None:
    """List the built-in models."""
    show(hwmodel.list_models(), as_json)


@click.command(epilog="Example: hwmodel describe st.encode -p depth=10")
@options.model
@options.as_json
def describe(as_json: bool, **keywords: Any) -> None:
    """Show a model's parameters, ports, signals and constants."""
    show(hwmodel.describe(**keywords), as_json)


@click.command(cls=options.CommandWithRtlFiles, epilog="Example: hwmodel run st.encode pixels=block.txt --tap sorted")
@options.model
@click.argument("inputs", nargs=-1, metavar="PORT=FILE...")
@options.taps
@options.radix
@click.option("-o", "--output", type=options.PATH, metavar="DIR", help="Write DIR/<port>.hex instead of printing.")
@click.option("--ideal", is_flag=True, help="Run the floating-point twin, and print real values.")
@click.option("--engine", type=click.Choice(ENGINES), help="[default: by the size of the job]")
@click.option("--threads", type=click.IntRange(1), help="For the fast engine. [default: every core]")
@options.rtl
@options.design_file
@options.as_json
def run(inputs: tuple[str, ...], as_json: bool, **keywords: Any) -> None:
    """Run a model on your own numbers.

    Each FILE holds an input port's raw integers: row-major, vector after vector. It may be plain numbers, a table,
    a log, a memory file (.coe, .mif, Intel HEX), .mat or .npy. FILE:NAME picks a column or a variable.
    Beside longer files, one with a single vector holds the value for all.
    With --rtl or --design, that design is run in place of MODEL.
    """
    show(hwmodel.run(inputs=options.port_files(inputs), **keywords), as_json)


@click.command(epilog="Example: hwmodel export jpeg.fdct --to sv -o reference")
@options.model
@click.option("--to", required=True, type=click.Choice(["c", "sv"]), help="C99 with DPI-C, or SystemVerilog.")
@options.design_file
@click.option("-o", "--output", required=True, type=options.PATH, metavar="DIR", help="The folder to write in.")
@options.as_json
def export(as_json: bool, **keywords: Any) -> None:
    """Write a model as source code, with its constants as integers."""
    show(hwmodel.export(**keywords), as_json)
