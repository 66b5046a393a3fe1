"""`hwmodel encode`, `decode`, `compare`, `bands` and `spectrum`."""

from typing import Any

import click

import hwmodel
from hwmodel.cli import options
from hwmodel.cli.output import show

_stage_packs = click.option(
    "--vectors", type=options.PATH, metavar="DIR", help="Also write DIR/<stage>, a pack of all that each stage gets."
)


@click.command(epilog="Example: hwmodel encode photo.png photo.jpg -p quality=90 -p subsampling=4:2:2")
@click.argument("image", metavar="IMAGE", type=options.PATH)
@click.argument("output", metavar="OUT", type=options.PATH)
@options.parameters
@options.image_depth
@_stage_packs
@options.order
@options.as_json
def encode(as_json: bool, **keywords: Any) -> None:
    """Compress an image, and print its real size and PSNR.

    OUT's extension chooses the codec: .stc, .jpg, .j2k, .j2c or .jp2. For .stc, -p takes profile; for JPEG 2000,
    rate, levels, tile, block, subsampling, style, precincts and progression. For JPEG, -p takes quality, subsampling,
    restart, steps, optimize and preset, and a spec for any stage, as in -p fdct=narrow.toml.

    IMAGE may be a frame of video, as in clip.y4m:frame=3:bt709 or clip.yuv:1920x1080:nv12.
    """
    show(hwmodel.encode(**keywords), as_json)


@click.command(epilog="Example: hwmodel decode photo.stc photo.png")
@click.argument("file", metavar="FILE", type=options.PATH)
@click.argument("output", metavar="OUT", type=options.PATH)
@options.parameters
@_stage_packs
@options.order
@options.as_json
def decode(as_json: bool, **keywords: Any) -> None:
    """Decompress a file to an image.

    OUT may be .png, .tif, .bmp, .pgm, .ppm, .pnm or .npy; or .pgx, for a file of each component as it is stored.
    For JPEG, -p takes preset, upsampling, and a spec for any stage, as in -p idct=narrow.toml.
    """
    show(hwmodel.decode(**keywords), as_json)


@click.command(epilog="Example: hwmodel compare screenshot.png --method five --method fixed128")
@click.argument("images", nargs=-1, required=True, metavar="IMAGE...", type=options.PATH)
@click.option("--method", "methods", multiple=True, metavar="NAME", help="Only this method. [default: all]")
@options.image_depth
@options.html
@options.as_json
def compare(as_json: bool, **keywords: Any) -> None:
    """Compare the .stc methods with each other and with JPEG, by real files."""
    show(hwmodel.compare(**keywords, progress=True), as_json)


@click.command(epilog="Example: hwmodel bands photo.png -p wavelet=9/7 -p levels=5 -o mosaic.png")
@click.argument("image", metavar="IMAGE", type=options.PATH)
@click.option("-o", "--output", type=options.PATH, metavar="PICTURE", help="Write the mosaic of the bands.")
@options.parameters
@options.overrides
@click.option("--spec", type=options.PATH, metavar="FILE", help="Start from a spec of dwt.forward, less its shape.")
@options.image_depth
@options.as_json
def bands(as_json: bool, **keywords: Any) -> None:
    """Transform a whole image by dwt.forward, and print each band's statistics."""
    show(hwmodel.bands(**keywords), as_json)


@click.command(epilog="Example: hwmodel spectrum photo.png -p step=32 -o spectrum.png")
@click.argument("image", metavar="IMAGE", type=options.PATH)
@click.option("-o", "--output", type=options.PATH, metavar="PICTURE", help="Write the levels' magnitudes.")
@options.parameters
@options.image_depth
@options.as_json
def spectrum(as_json: bool, **keywords: Any) -> None:
    """Quantise the DCT of an image's rows, and print the share of zeros.

    -p takes step, length, scaling and color, as the profile row_dct does.
    """
    show(hwmodel.spectrum(**keywords), as_json)
