"""`hwmodel decode`."""

from pathlib import Path

import click

from hwmodel.cli import options
from hwmodel.cli.output import report
from hwmodel.errors import located
from hwmodel.files import read_bytes


@click.command("decode", epilog="Example: hwmodel decode photo.stc photo.png")
@click.argument("source", metavar="FILE", type=options.PATH)
@click.argument("target", metavar="OUT", type=options.PATH)
@options.as_json
def command(source: Path, target: Path, as_json: bool) -> None:
    """Decompress a file to an image.

    OUT may be .png, .tif, .bmp, .pgm, .ppm, .pnm or .npy.
    """
    from hwmodel.codecs import codec_for
    from hwmodel.images.write import write_image

    codec, data = codec_for(source), read_bytes(source)
    with located(source):
        image = codec.decode(data)
    notes = [f"{target}: {note}" for note in (*image.notes, *write_image(target, image))]
    height, width, channels = image.samples.shape
    document = {"file": str(target), "width": width, "height": height, "channels": channels, "depth": image.depth}
    report(as_json, document | {"notes": notes}, [f"{target}: {image}"], notes)
