"""`hwmodel decode`."""

from pathlib import Path

import click

from hwmodel.cli import options
from hwmodel.cli.output import report, stage_packs
from hwmodel.errors import HwmodelError, located, unknown
from hwmodel.files import read_bytes


@click.command("decode", epilog="Example: hwmodel decode photo.stc photo.png")
@click.argument("source", metavar="FILE", type=options.PATH)
@click.argument("target", metavar="OUT", type=options.PATH)
@options.parameters
@options.stage_packs
@options.as_json
def command(source: Path, target: Path, parameters: tuple[str, ...], packs: Path | None, as_json: bool) -> None:
    """Decompress a file to an image.

    OUT may be .png, .tif, .bmp, .pgm, .ppm, .pnm or .npy. For JPEG, -p takes preset, upsampling, and a spec for
    any stage, as in -p idct=narrow.toml.
    """
    from hwmodel.codecs import codec_for
    from hwmodel.codecs.probe import Probe
    from hwmodel.images.write import write_image

    codec, data = codec_for(source), read_bytes(source)
    given, probe = options.pairs(parameters, "-p NAME=VALUE"), Probe() if packs else None
    for name in given.keys() - {*codec.decoding}:
        raise HwmodelError(unknown("parameter of the decoder", name, codec.decoding))
    with located(source):
        image = codec.decode(data, given, probe)
    written, listing = stage_packs(packs, probe, source.name)
    notes = [f"{target}: {note}" for note in (*image.notes, *write_image(target, image))]
    height, width, channels = image.samples.shape
    document = {"file": str(target), "width": width, "height": height, "channels": channels, "depth": image.depth}
    report(as_json, document | written | {"notes": notes}, [f"{target}: {image}", *listing], notes)
