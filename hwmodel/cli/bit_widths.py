"""`hwmodel widths`, `accuracy`, `sweep` and `search`."""

from pathlib import Path
from typing import Any

import click

import hwmodel
from hwmodel.cli import options
from hwmodel.cli.output import show


@click.command(epilog="Example: hwmodel widths jpeg.idct --step 255")
@options.model
@options.ranges
@click.option(
    "--step",
    type=click.FloatRange(0, 1 << 20),
    help="Take only what an encoder gives, with this quantiser step; 0 for none.",
)
@click.option("--dead-zone", is_flag=True, help="That quantiser is JPEG 2000's, not JPEG's.")
@click.option("--encoder", metavar="MODEL", help="That encoder. [default: the model's source or encoder]")
@click.option("-o", "--output", type=options.PATH, metavar="PACK", help="Write the witnesses as a pack.")
@click.option("--witness-image", type=options.PATH, metavar="FILE", help="Write them as the blocks of a picture.")
@options.html
@options.as_json
def widths(as_json: bool, **keywords: Any) -> None:
    """Prove each signal's range, and find the inputs that reach it.

    It exits with 1 if an input can overflow a cast that is not a deliberate clamp or wrap.
    """
    show(hwmodel.widths(**keywords, progress=True), as_json)


@click.command(cls=options.CommandWithRtlFiles, epilog="Example: hwmodel accuracy jpeg.fdct --image photo.png")
@options.model
@options.measurement_data
@click.option(
    "--tap", "taps", multiple=True, metavar="NAME", help="Show only these taps; * is a wildcard. [default: all]"
)
@click.option("--ieee1180", is_flag=True, help="Test an 8x8 IDCT by IEEE 1180 instead.")
@click.option("-o", "--output", type=options.PATH, metavar="PACK", help="Write IEEE 1180's stimulus as a pack.")
@click.option("--dump", type=options.PATH, metavar="FILE", help="Judge the samples that RTL gave for that pack.")
@options.radix
@options.rtl
@options.design_file
@options.html
@options.as_json
def accuracy(as_json: bool, **keywords: Any) -> None:
    """Measure each signal's error against the floating-point twin, and bound it where that can be proved."""
    show(hwmodel.accuracy(**keywords, progress=True), as_json)


@click.command(epilog="Example: hwmodel sweep jpeg.fdct -p const_frac=8..16 -p architecture=chen,loeffler")
@options.model_name
@options.parameters
@options.overrides
@options.measurement_data
@click.option("--signal", metavar="NAME", help="Whose error to show. [default: the worst output]")
@click.option("--ieee1180", is_flag=True, help="Add the verdict of IEEE 1180.")
@click.option(
    "--yosys",
    type=click.Choice(["front", "all"]),
    is_flag=False,
    flag_value="front",
    help="Add Yosys's count of cells.",
)
@click.option("--csv", type=options.PATH, metavar="FILE", help="Also write the table as CSV; - prints that instead.")
@options.workers
@options.html
@options.as_json
def sweep(csv: Path | None, as_json: bool, **keywords: Any) -> None:
    """Measure error and cost over a grid of parameters, and mark the Pareto front.

    -p takes a range (8..16, or 8..16:2) or a list (a,b; or a|b where a value has commas of its own).
    """
    if csv == Path("-"):
        result = hwmodel.sweep(**keywords, progress=True)
        show(result, False, result.to_csv().removesuffix("\n"))
    else:
        show(hwmodel.sweep(**keywords, csv=csv, progress=True), as_json)


@click.command(epilog="Example: hwmodel search jpeg.idct --ieee1180 -o narrow.toml")
@options.model
@click.option("--ieee1180", is_flag=True, help="Require IEEE 1180; the default for an 8x8 IDCT.")
@click.option(
    "--peak-error",
    type=click.FloatRange(0),
    help="Require this peak error; proved, if it can be and no image is given.",
)
@click.option("--sqnr", type=click.FloatRange(-300, 300), metavar="DB", help="Require this SQNR.")
@click.option(
    "--psnr", type=click.FloatRange(0, 300), metavar="DB", help="Require this PSNR against the twin, on the images."
)
@click.option(
    "--psnr-loss",
    type=click.FloatRange(0, 300),
    metavar="DB",
    help="For a round trip: require a PSNR against each image within this of the twin's.",
)
@options.measurement_data
@click.option("--effort", type=click.IntRange(0), default=2000, show_default=True, help="Moves to draw.")
@click.option("-o", "--output", type=options.PATH, metavar="SPEC", help="The .toml spec to write. [default: print it]")
@click.option("--split", type=options.PATH, metavar="FOLDER", help="Also write a spec for each instance.")
@click.option("--yosys", is_flag=True, help="Add Yosys's count of cells, before and after.")
@options.workers
@options.html
@options.as_json
def search(as_json: bool, **keywords: Any) -> None:
    """Find the cheapest widths and constants that meet every requirement given.

    The ports stay as they are. It exits with 1 if no design passes.
    """
    show(hwmodel.search(**keywords, progress=True), as_json)
