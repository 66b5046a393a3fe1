"""`hwmodel accuracy`."""

from pathlib import Path

import click

from hwmodel.cli import ieee1180, options
from hwmodel.model import Model


@click.command("accuracy", epilog="Example: hwmodel accuracy jpeg.idct --ieee1180")
@options.with_model
@click.option("--ieee1180", "standard", is_flag=True, required=True, help="Test an 8x8 IDCT by IEEE 1180.")
@click.option("-o", "--output", type=options.PATH, metavar="PACK", help="Write IEEE 1180's stimulus as a pack.")
@click.option("--dump", type=options.PATH, metavar="FILE", help="Judge the samples that RTL gave for that pack.")
@options.radix
@click.option("--seed", type=int, default=1, show_default=True, help="For generated data.")
@options.as_json
def command(
    model: Model, standard: bool, output: Path | None, dump: Path | None, radix: str | None, seed: int, as_json: bool
) -> None:
    """Measure a model's error."""
    ieee1180.show(model, output, dump, radix, seed, as_json)
