"""`hwmodel encode`."""

import math
from pathlib import Path

import click

from hwmodel.cli import options
from hwmodel.cli.output import report, stage_packs
from hwmodel.errors import located
from hwmodel.files import write_bytes


@click.command("encode", epilog="Example: hwmodel encode photo.png photo.jpg -p quality=90 -p subsampling=4:2:2")
@click.argument("source", metavar="IMAGE", type=options.PATH)
@click.argument("target", metavar="OUT", type=options.PATH)
@options.parameters
@options.image_depth
@options.stage_packs
@options.as_json
def command(
    source: Path, target: Path, parameters: tuple[str, ...], image_depth: int | None, packs: Path | None, as_json: bool
) -> None:
    """Compress an image, and print its real size and PSNR.

    OUT's extension chooses the codec: .stc, .jpg, .j2k or .jp2. For .stc, -p takes profile; for JPEG 2000, rate,
    levels, tile, block and subsampling. For JPEG, -p takes quality, subsampling, restart, steps,
    optimize and preset, and a spec for any stage, as in -p fdct=narrow.toml.

    IMAGE may be a frame of video, as in clip.y4m:frame=3:bt709 or clip.yuv:1920x1080:nv12.
    """
    from hwmodel.codecs import codec_for
    from hwmodel.codecs.probe import Probe
    from hwmodel.images.metrics import psnr
    from hwmodel.images.read import read_image

    codec, image = codec_for(target), read_image(source, image_depth)
    given, probe = options.pairs(parameters, "-p NAME=VALUE"), Probe() if packs else None
    with located(source):
        data = codec.encode(image, given, probe)
        quality = psnr(image, codec.decode(data, {k: v for k, v in given.items() if k in codec.decoding}, probe))
    written, listing = stage_packs(packs, probe, source.name)
    write_bytes(target, data)
    height, width, channels = image.samples.shape
    rate = 8 * len(data) / (height * width)
    notes = [f"{source}: {note}" for note in image.notes]
    document = {
        "file": str(target),
        "width": width,
        "height": height,
        "channels": channels,
        "depth": image.depth,
        "bytes": len(data),
        "bits_per_pixel": rate,
        "psnr": None if math.isinf(quality) else quality,
        "notes": notes,
    }
    line = (
        f"{target}: {image}, {len(data):,} bytes, {rate:.3f} bits a pixel (ratio {channels * image.depth / rate:.2f}), "
        f"PSNR {'infinite (lossless)' if math.isinf(quality) else f'{quality:.2f} dB'}"
    )
    report(as_json, document | written, [line, *listing], notes)
