"""`hwmodel vectors`, `score` and `regress`."""

from typing import Any

import click

import hwmodel
from hwmodel.cli import options
from hwmodel.cli.output import show
from hwmodel.packs.copies import ENCODINGS


@click.command(epilog="Example: hwmodel vectors st.encode --image photo.png -o pack")
@options.model
@click.argument("inputs", nargs=-1, metavar="[PORT=FILE]...")
@click.option("-o", "--output", required=True, type=options.PATH, metavar="PACK", help="The folder to write.")
@options.radix
@click.option("--image", "images", multiple=True, type=options.PATH, metavar="FILE", help="Add an image's blocks.")
@options.image_depth
@options.config
@click.option(
    "--max-blocks", type=click.IntRange(1), default=4096, show_default=True, help="The cap on each image's blocks."
)
@click.option("--all-blocks", is_flag=True, help="Keep every block, repeats included, in order.")
@options.order
@click.option("--corners", type=click.IntRange(0), help="The cap on each kind of corner case. [default: all]")
@click.option("--count", type=click.IntRange(0), default=64, show_default=True, help="Random vectors.")
@click.option("--seed", type=int, default=1, show_default=True, help="For the random vectors.")
@click.option("--aim/--no-aim", default=True, help="Add vectors that catch the mutants, and score the pack.")
@click.option("--exhaustive", is_flag=True, help="Every input instead of chosen ones, for up to 20 input bits.")
@options.taps
@click.option(
    "--layout",
    "layouts",
    multiple=True,
    callback=options.by_port,
    metavar="[PORT=]LAYOUT",
    help="Elements a word, their end and order: 8:high:zigzag.",
)
@click.option(
    "--format",
    "formats",
    multiple=True,
    type=click.Choice(["hex", *ENCODINGS]),
    help="Add a copy of each file in this form.",
)
@click.option("--bare", is_flag=True, help="Only the vectors and the manifest, as for a regression baseline.")
@options.design
@options.as_json
def vectors(inputs: tuple[str, ...], as_json: bool, **keywords: Any) -> None:
    """Write a pack of golden vectors, with a testbench.

    It holds corner cases, vectors aimed at the slips that RTL might have,
    the images' distinct blocks, and seeded random vectors.

    Your own vectors come first: give a FILE for each input port, as for run.
    For a pack of these alone, add --corners 0 --count 0 --no-aim.
    """
    show(hwmodel.vectors(inputs=options.port_files(inputs), **keywords, progress=True), as_json)


@click.command(epilog="Example: hwmodel score pack --at-least 99")
@click.argument("pack", metavar="PACK", type=options.PATH)
@options.own_datapaths
@click.option("--at-least", type=click.FloatRange(0, 100), default=0, metavar="PERCENT", help="Exit with 1 below this.")
@options.as_json
def score(as_json: bool, **keywords: Any) -> None:
    """List the mutants that a pack catches, those proved equivalent, and those left open.

    A mutant is a slip that RTL might have. It is caught only if an output port differs.
    """
    show(hwmodel.score(**keywords, progress=True), as_json)


@click.command(epilog="Example: hwmodel regress golden --model luma.py")
@click.argument("folders", nargs=-1, metavar="[DIR]...", type=options.PATH)
@options.own_datapaths
@click.option("--bless", is_flag=True, help="Rewrite the packs that changed, keeping their inputs.")
@options.workers
@options.junit
@options.as_json
def regress(as_json: bool, **keywords: Any) -> None:
    """Recompute packs from their inputs, and compare.

    It takes every pack below each DIR; by default, below golden/ and vectors/.
    """
    result = hwmodel.regress(**keywords, on_pack=None if as_json else click.echo)
    show(result, as_json, "\n".join(result.totals()))
