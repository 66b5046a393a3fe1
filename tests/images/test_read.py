import imagecodecs
import numpy as np
import PIL.Image
import png
import pytest
import tifffile

from hwmodel.images.read import read_image
from tests.images.samples import bmp_file, flat, noise, npy_file, pillow_file, png_file, pnm_file, saved, tiff_file

ALPHA = "transparency is dropped; the colour samples are used as stored"
PALETTE = "the palette is expanded to its RGB colours"
FIRST = "the file holds more than one image; the first is used"


def held(image):
    return image.samples.tolist(), image.maxval, image.notes


def test_public_pngs_equal_pypng(shared):
    data = shared / "data"
    paths = [*(data / "pngsuite").glob("*.png"), data / "other/monkey16.png", data / "screen/windows95.png"]
    assert len(paths) > 20
    for path in paths:
        width, height, rows, info = png.Reader(bytes=path.read_bytes()).read()
        samples, maxval = np.array(list(rows)).reshape(height, width, -1), 2 ** info["bitdepth"] - 1
        if indexed := info["planes"] == 1 and not info["greyscale"]:
            samples, maxval = np.array(info["palette"])[samples[..., 0]], 255
        notes = (ALPHA,) * (samples.shape[2] in (2, 4) or "transparent" in info) + (PALETTE,) * indexed
        colours = samples[..., : 1 if info["greyscale"] else 3]
        assert held(read_image(path)) == (colours.tolist(), maxval, notes), path.name


def test_a_public_16_bit_ppm_equals_its_png(shared):
    assert held(read_image(shared / "data/other/monkey16.ppm")) == held(read_image(shared / "data/other/monkey16.png"))


def test_public_jpegs_equal_another_decoder(shared):
    paths = [
        path for path in (shared / "data/jpeg").glob("*.jpg") if "cmyk" not in path.name and "dnl" not in path.name
    ]
    assert len(paths) > 30
    for path in paths:
        image = read_image(path)
        assert np.array_equal(flat(image.samples), imagecodecs.jpeg8_decode(path.read_bytes())), path.name
        assert image.depth == (12 if "x12_" in path.name else 8)


@pytest.mark.lowest_versions
@pytest.mark.parametrize("interlace", [False, True])
@pytest.mark.parametrize(("depth", "channels"), [(1, 1), (2, 1), (4, 1), *((d, c) for d in (8, 16) for c in (1, 3))])
def test_png_samples_are_kept(read, depth, channels, interlace):
    samples = noise(2**depth - 1, channels)
    assert held(read(png_file(samples, depth, interlace=interlace))) == (samples.tolist(), 2**depth - 1, ())


@pytest.mark.lowest_versions
@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize("maxval", [1, 100, 255, 256, 1000, 1023, 4095, 65535])
def test_pnm_samples_are_kept_at_any_maxval(read, maxval, plain):
    for samples in (noise(maxval), noise(maxval, 3)):
        assert held(read(pnm_file(samples, maxval, plain))) == (samples.tolist(), maxval, ())


def test_a_pgm_may_start_with_samples_that_look_like_text(read):
    assert read(b"P5 4 1 255\n\n #\r").samples.ravel().tolist() == [10, 32, 35, 13]


@pytest.mark.lowest_versions
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"byteorder": ">", "bigtiff": True},
        {"tile": (16, 16)},
        {"compression": "lzw", "predictor": True, "rowsperstrip": 2},
        *({"compression": name} for name in ("zlib", "packbits", "zstd")),
    ],
    ids=str,
)
def test_tiff_samples_are_kept_however_they_are_stored(read, options):
    for maxval, channels in ((255, 1), (255, 3), (65535, 1), (65535, 3)):
        samples = noise(maxval, channels)
        assert held(read(tiff_file(samples, **options))) == (samples.tolist(), maxval, ())


@pytest.mark.parametrize("compression", ["tiff_lzw", "tiff_adobe_deflate", "group4"])
def test_tiffs_from_libtiff_are_kept(read, compression):
    samples = noise(1).astype(bool) if compression == "group4" else noise(255, 3)
    assert read(pillow_file(samples, "TIFF", compression=compression)).samples.tolist() == samples.tolist()


@pytest.mark.parametrize("depth", [2, 4, 10, 12])
def test_a_packed_tiff_has_its_own_depth(read, depth):
    samples = noise(2**depth - 1)
    assert held(read(tiff_file(samples, bitspersample=depth))) == (samples.tolist(), 2**depth - 1, ())


def test_tiff_planes_become_channels(read):
    samples = noise(65535, 3)
    data = tiff_file(np.moveaxis(samples, 2, 0), photometric="rgb", planarconfig="separate")
    assert held(read(data)) == (samples.tolist(), 65535, ())


@pytest.mark.parametrize(("scale", "maxval"), [(256, 255), (257, 255), (1, 65535)])
def test_a_tiff_palette_has_8_bits_only_if_that_loses_nothing(read, scale, maxval):
    colours, indices = noise(maxval, 3, 1, 256)[0].astype(np.uint16), noise(255)
    data = tiff_file(indices, photometric="palette", colormap=colours.T * scale)
    assert held(read(data)) == (colours[indices[..., 0]].tolist(), maxval, (PALETTE,))


@pytest.mark.parametrize(
    ("bits", "palette", "row", "samples", "maxval", "notes"),
    [
        (24, [], b"\1\2\3\4\5\6", [[3, 2, 1], [6, 5, 4]], 255, ()),
        (4, [(1, 2, 3), (4, 5, 6)], b"\x10", [[4, 5, 6], [1, 2, 3]], 255, (PALETTE,)),
        (8, [(i, i, i) for i in range(256)], b"\0\xc8", [[0], [200]], 255, ()),
        (4, [(i, i, i) for i in range(16)], b"\x1f", [[1], [15]], 255, ()),
        (1, [(0, 0, 0), (255, 255, 255)], b"\x80", [[1], [0]], 1, ()),
        (8, [(0, 0, 0), (255, 255, 255)], b"\1\0", [[1], [0]], 1, ()),
        (
            16,
            [],
            b"\0\x7c\0\0",
            [[255, 0, 0], [0, 0, 0]],
            255,
            ("the channels have 5 or 6 bits, and are stretched to 8",),
        ),
    ],
)
def test_bmp_samples_follow_the_header_and_the_palette(read, bits, palette, row, samples, maxval, notes):
    assert held(read(bmp_file(2, bits, palette, [row]))) == ([samples], maxval, notes)


@pytest.mark.lowest_versions
def test_a_deep_jpeg_has_its_own_depth(read):
    samples = noise(4095)
    data = imagecodecs.jpeg8_encode(flat(samples), lossless=True, bitspersample=12)
    assert held(read(data)) == (samples.tolist(), 4095, ())


@pytest.mark.parametrize(
    ("dtype", "top", "maxval", "guessed"),
    [("?", 1, 1, 0), ("u1", 9, 255, 0), (">u2", 9, 65535, 0), ("i8", 255, 255, 1), ("i2", 256, 65535, 1)],
)
def test_an_array_has_its_types_depth_or_a_stated_guess(read, dtype, top, maxval, guessed):
    image = read(npy_file(np.asfortranarray(flat(noise(top)), dtype)))
    assert (image.samples.tolist(), image.maxval, len(image.notes)) == (noise(top).tolist(), maxval, guessed)


def test_a_declared_depth_never_scales(read):
    samples = noise(1000)
    assert held(read(png_file(samples, 16), 10)) == (samples.tolist(), 1023, ())
    assert held(read(pnm_file(samples, 1000), 10)) == (samples.tolist(), 1000, ())
    assert held(read(pnm_file(samples, 1000), 12)) == (samples.tolist(), 4095, ())
    assert held(read(npy_file(samples.astype(int)), 10)) == (samples.tolist(), 1023, ())


@pytest.mark.parametrize("channels", [2, 4])
@pytest.mark.parametrize("depth", [8, 16])
def test_alpha_is_dropped_with_a_note(read, depth, channels):
    samples = noise(2**depth - 1, channels)
    for data in (png_file(samples, depth), tiff_file(samples, extrasamples=["unassalpha"]), npy_file(samples)):
        assert held(read(data)) == (samples[..., :-1].tolist(), 2**depth - 1, (ALPHA,))


@pytest.mark.parametrize("kind", ["TIFF", "PNG", "JPEG"])
@pytest.mark.parametrize("channels", [1, 3])
def test_orientation_is_ignored_with_a_note(read, kind, channels):
    exif, samples = PIL.Image.Exif(), noise(255, channels)
    exif[0x0112] = 6
    stored = read(pillow_file(samples, kind)).samples if kind == "JPEG" else samples
    note = "orientation 6 is ignored; rows are used as stored"
    assert held(read(pillow_file(samples, kind, exif=exif))) == (stored.tolist(), 255, (note,))


def test_bad_metadata_does_not_stop_good_samples(read):
    samples = noise(255)
    for data in (pillow_file(samples, "PNG", exif=b"not EXIF"), tiff_file(samples, extratags=[(0x0112, "H", 1, 9)])):
        assert read(data).samples.tolist() == samples.tolist()


def test_white_is_zero_is_inverted_with_a_note(read):
    tiff = tiff_file(np.array([[[255], [0], [255]]], np.uint8), photometric="miniswhite")
    for data in (b"P1 3 1\n101", b"P4 3 1\n\xa0", tiff):
        image = read(data)
        assert image.samples.ravel().tolist() == [0, image.maxval, 0]
        assert image.notes[0].endswith("the samples are inverted, so that 0 is black")


def test_the_first_of_several_images_is_used_with_a_note(read):
    first = noise(255)
    for data in (
        pnm_file(first, 255) + pnm_file(~first, 255),
        saved(lambda file: tifffile.imwrite(file, np.stack([flat(first), flat(~first)]), photometric="minisblack")),
        pillow_file(first, "PNG", save_all=True, append_images=[PIL.Image.fromarray(flat(~first))]),
    ):
        assert held(read(data)) == (first.tolist(), 255, (FIRST,))
