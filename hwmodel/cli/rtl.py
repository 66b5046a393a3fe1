"""`hwmodel connect`, `sim` and `prove`."""

from typing import Any

import click

import hwmodel
from hwmodel.cli import options
from hwmodel.cli.output import show

_building = options.together(
    click.option(
        "--simulator", type=click.Choice(["icarus", "verilator", "ghdl"]), help="[default: icarus, or ghdl for VHDL]"
    ),
    click.option(
        "-P",
        "--rtl-parameter",
        "rtl_parameters",
        multiple=True,
        callback=options.as_pairs("-P NAME=VALUE"),
        metavar="NAME=VALUE",
        help="Set one of its parameters.",
    ),
    click.option("-D", "--define", "defines", multiple=True, metavar="NAME[=VALUE]", help="Define a macro."),
    click.option(
        "-I", "--include", "includes", multiple=True, type=options.PATH, metavar="DIR", help="Look for includes here."
    ),
)


@click.command(
    cls=options.CommandWithRtlFiles, epilog="Example: hwmodel connect jpeg.idct --rtl rtl/*.v -o design.toml"
)
@options.model
@click.option(
    "--rtl",
    multiple=True,
    required=True,
    type=options.PATH,
    metavar="FILE...",
    help="The design's sources, or .f lists.",
)
@_building
@click.option("--top", metavar="NAME", help="The module or entity. [default: the only top one]")
@click.option("-o", "--output", type=options.PATH, required=True, metavar="FILE.toml", help="The file to write.")
@click.option("--no-simulation", is_flag=True, help="Go by the pins' names and widths alone.")
@options.as_json
def connect(as_json: bool, **keywords: Any) -> None:
    """Draft a design file for your RTL, from its ports and a short simulation."""
    show(hwmodel.connect(**keywords), as_json)


@click.command(cls=options.CommandWithRtlFiles, epilog="Example: hwmodel sim pack --rtl rtl/*.sv --top st_encode")
@click.argument("pack", metavar="PACK", type=options.PATH)
@options.rtl
@_building
@options.design
@click.option("-o", "--output", type=options.PATH, metavar="DIR", help="Keep the dumps and the log here.")
@click.option("--waves", type=options.PATH, metavar="FILE", help="Write the waveforms, to a .vcd or .fst file.")
@click.option("--no-stalls", is_flag=True, help="Send the vectors once, at full speed, and try nothing else.")
@click.option(
    "--timeout",
    type=click.IntRange(1, 1 << 30),
    default=10_000,
    show_default=True,
    metavar="CYCLES",
    help="Fail after this many cycles without a transfer.",
)
@click.option("--max-seconds", type=click.FloatRange(0, min_open=True), help="Fail if the simulation takes longer.")
@options.tolerance
@options.own_datapaths
@options.fitting
@options.junit
@options.html
@options.as_json
def sim(as_json: bool, **keywords: Any) -> None:
    """Run a pack's testbench on your RTL, in Icarus Verilog, Verilator or GHDL."""
    show(hwmodel.sim(**keywords), as_json)


@click.command(
    cls=options.CommandWithRtlFiles, epilog="Example: hwmodel prove jpeg.fdct --rtl rtl/*.sv --design dct.toml"
)
@options.model
@click.argument("other", metavar="[OTHER_MODEL]", required=False)
@options.rtl
@_building
@options.design
@options.ranges
@click.option(
    "--effort", type=click.FloatRange(0, 100), default=1, metavar="FACTOR", help="Scale the limits on the work."
)
@click.option("--no-stalls", is_flag=True, help="Skip the short simulation with stalls that follows a proof.")
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    default="counterexample",
    show_default=True,
    metavar="PACK",
    help="Write an input for which they differ here.",
)
@options.as_json
def prove(as_json: bool, **keywords: Any) -> None:
    """Prove that your RTL, or another model, equals MODEL on every input.

    It exits with 0 only if that is proved. -p, --set and --mutant apply to MODEL alone.
    """
    show(hwmodel.prove(**keywords, progress=True), as_json)
