"""`hwmodel spectrum`."""

from pathlib import Path

import click

from hwmodel.cli import options
from hwmodel.cli.output import report
from hwmodel.errors import located


@click.command("spectrum", epilog="Example: hwmodel spectrum photo.png -p step=32 -o spectrum.png")
@click.argument("source", metavar="IMAGE", type=options.PATH)
@click.option("-o", "--output", type=options.PATH, metavar="PICTURE", help="Write the levels' magnitudes.")
@options.parameters
@options.image_depth
@options.as_json
def command(
    source: Path, output: Path | None, parameters: tuple[str, ...], image_depth: int | None, as_json: bool
) -> None:
    """Quantise the DCT of an image's rows, and print the share of zeros.

    -p takes step, length, scaling and color, as the profile row_dct does.
    """
    from hwmodel.codecs.papers import METHODS, row_dct
    from hwmodel.images.read import read_image
    from hwmodel.images.write import write_image

    given, image = options.pairs(parameters, "-p NAME=VALUE"), read_image(source, image_depth)
    with located(source):
        settings = METHODS["row_dct"].settled(given, image.samples.shape[2], image.depth)
        levels = row_dct.levels(image, settings, None)
    if output:
        write_image(output, row_dct.spectrum(levels))
    zeros = int((levels == 0).sum())
    document = {"step": settings.step, "levels": levels.size, "zeros": zeros, "share": zeros / levels.size}
    line = f"{source}: at step {settings.step}, {zeros:,} of {levels.size:,} levels are 0 ({zeros / levels.size:.1%})"
    report(as_json, document, [line], [f"{source}: {note}" for note in image.notes])
