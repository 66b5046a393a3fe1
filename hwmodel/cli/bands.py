"""`hwmodel bands`."""

from pathlib import Path

import click

from hwmodel.cli import options
from hwmodel.cli.output import report, table
from hwmodel.errors import HwmodelError
from hwmodel.model.spec import read_spec

_FIGURES = ("minimum", "maximum", "mean", "variance")


@click.command("bands", epilog="Example: hwmodel bands photo.png -p wavelet=9/7 -p levels=5 -o mosaic.png")
@click.argument("source", metavar="IMAGE", type=options.PATH)
@click.option("-o", "--output", type=options.PATH, metavar="PICTURE", help="Write the mosaic of the bands.")
@options.parameters
@options.overrides
@click.option("--spec", type=options.PATH, metavar="FILE", help="Start from a spec of dwt.forward, less its shape.")
@options.image_depth
@options.as_json
def command(
    source: Path,
    output: Path | None,
    parameters: tuple[str, ...],
    overrides: tuple[str, ...],
    spec: Path | None,
    image_depth: int | None,
    as_json: bool,
) -> None:
    """Transform a whole image by dwt.forward, and print each band's statistics."""
    from hwmodel.images.read import read_image
    from hwmodel.images.write import write_image
    from hwmodel.workflows.bands import analyse

    given, changes = options.pairs(parameters, "-p NAME=VALUE"), options.parsed_overrides(overrides)
    if "shape" in given:
        raise HwmodelError("the shape is the image's; drop -p shape")
    if spec:
        if (base := read_spec(spec)).model != "dwt.forward":
            raise HwmodelError(f"{base.places['model']}: the model must be dwt.forward, not {base.model}")
        given, changes = base.parameters | given, base.overrides + changes
    image = read_image(source, image_depth)
    bands, mosaic = analyse(image, given, changes)
    if output:
        write_image(output, mosaic)
    rows = [
        (row["channel"], row["band"], f"{row['width']}x{row['height']}", *(f"{row[key]:.2f}" for key in _FIGURES))
        for row in bands
    ]
    lines = table([("channel", "band", "size", *_FIGURES), *rows], "")
    report(as_json, {"bands": bands}, lines, [f"{source}: {note}" for note in image.notes])
