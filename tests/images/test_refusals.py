import io
import re
import struct

import numpy as np
import PIL.Image
import pytest
import tifffile

from hwmodel.errors import HwmodelError
from tests.images.samples import noise, npy_file, pillow_file, png_file, pnm_file, raw_png, saved, tiff_file

RGB = noise(255, 3)
JPEG = pillow_file(RGB, "JPEG")
HEIGHT = JPEG.index(b"\xff\xc0") + 5
FILES = {
    "png": png_file(RGB, 8),
    "deep png": png_file(noise(65535, 3), 16),
    "tiff": tiff_file(RGB, rowsperstrip=2),
    "tiff of jpeg": tiff_file(RGB, compression="jpeg"),
    "tiff with its directory last": pillow_file(RGB, "TIFF", compression="tiff_lzw"),
    "bmp": pillow_file(RGB, "BMP"),
    "jpeg": JPEG,
    "ppm": pnm_file(noise(1023, 3), 1023),
    "npy": npy_file(RGB),
}
SIZE = "1 to 134,217,728 pixels, not 20000x30000; cut it into parts"


def npy_header(shape):
    header = {"descr": "<u2", "fortran_order": False, "shape": shape}
    return saved(lambda file: np.lib.format.write_array_header_1_0(file, header))


def tiff_claiming(**tags):
    file = io.BytesIO(tiff_file(noise(255), tile=(16, 16), compression="zlib"))
    with tifffile.TiffFile(file) as tiff:
        for name, value in tags.items():
            tiff.pages.first.tags[name].overwrite(value)
    return file.getvalue()


HUGE = {
    "png": raw_png(20000, 30000, []),
    "bmp": FILES["bmp"][:18] + struct.pack("<ii", 20000, 30000) + FILES["bmp"][26:],
    "jpeg": JPEG[:HEIGHT] + struct.pack(">HH", 30000, 20000) + JPEG[HEIGHT + 4 :],
    "tiff": tiff_claiming(ImageWidth=20000, ImageLength=30000),
    "pnm": b"P5 20000 30000 255\n",
    "npy": npy_header((30000, 20000)),
}
REFUSALS = {
    "a tile may have 536,870,912 samples, not 4,294,967,296": tiff_claiming(TileWidth=65536, TileLength=65536),
    "an image may have 536,870,912 samples, not 15,360,000,000": tiff_claiming(
        ImageWidth=16, ImageLength=16000, TileLength=16000, SamplesPerPixel=60000
    ),
    "cut short: 0 of 8,000,000,000,000 bytes": npy_header((2, 2, 10**12)),
    "row 0, column 1 holds '12345678901'": b"P2 2 1 255 7 12345678901",
    "promises 1 samples, but the file has 0": b"P2 1 1 255  \n",
    "not a PNG, TIFF, BMP, JPEG, PBM, PGM, PPM, .npy or .y4m image; convert it": b"GIF89a",
    "pixels, not 0x1; export it again": b"P5 0 1 255\n",
    "damaged or unsupported (Not enough image data)": raw_png(2, 3, [b"\1\2"]),
    "maxval must be from 1 to 65535, not 65536": b"P5 1 1 65536\n\0\0",
    "from 0 to 100, but row 0, column 1 holds 101; correct the maxval": b"P5 2 1 100\n\x64\x65",
    "from 0 to 1, but row 1, column 0 holds '2'": b"P1 1 2 0 2",
    "from 0 to 255, but row 0, column 1 holds '-4'": b"P3 2 1 255 1 2 3 -4 5 6",
    "promises 2 samples, but the file has 1": b"P2 2 1 255 7",
    "write and copy the file in binary mode": b"P5\r\n2 1\r\n255\r\n\1 ",
    "not CMYK; convert it": saved(lambda file: PIL.Image.new("CMYK", (2, 2)).save(file, "JPEG")),
    "not leave it to a DNL marker": JPEG[:HEIGHT] + b"\0\0" + JPEG[HEIGHT + 2 :],
    "grey, RGB or palette, not SEPARATED": tiff_file(noise(255, 4), photometric="separated"),
    "unsigned integers of one depth, not float32": tiff_file(RGB.astype(np.float32)),
    "1 to 16 bits, not 32": tiff_file(RGB.astype(np.uint32)),
    "must be integers, not float64": npy_file(RGB / 255),
    "row 0, column 1 holds -1; offset or scale them": npy_file(np.array([[0, -1]])),
    "not (3, 5, 7); save one image, with its channels last": npy_file(np.moveaxis(RGB, 2, 0)),
}


def outcome(read, data):
    """The samples, or None for a refusal that names the file and ends with a cure."""
    try:
        return read(data).samples.tolist()
    except HwmodelError as error:
        assert re.fullmatch(r".*picture: .+; [a-z ,]+", str(error), re.DOTALL)
        assert "object at 0x" not in str(error)
        return None


@pytest.mark.parametrize("kind", FILES)
def test_a_cut_file_is_refused_unless_every_sample_survives(read, kind):
    data = FILES[kind]
    whole = read(data).samples.tolist()
    assert outcome(read, data[: len(data) // 2]) is None
    for length in range(0, len(data), 3):
        assert outcome(read, data[:length]) in (None, whole), length


@pytest.mark.parametrize("kind", ["png", "deep png"])
def test_a_flipped_bit_never_changes_a_pngs_samples(read, kind):
    data = FILES[kind]
    whole = read(data).samples.tolist()
    for i in range(len(data)):
        assert outcome(read, data[:i] + bytes([data[i] ^ 4]) + data[i + 1 :]) in (None, whole), i


@pytest.mark.parametrize("kind", FILES)
def test_noise_after_the_magic_number_is_refused(read, kind):
    assert outcome(read, FILES[kind][:8] + noise(255, 3, 9, 9).tobytes()) is None


@pytest.mark.parametrize("message", REFUSALS)
def test_a_refusal_says_what_is_wrong(read, message):
    with pytest.raises(HwmodelError, match=f"picture: .*{re.escape(message)}"):
        read(REFUSALS[message])


@pytest.mark.parametrize("kind", HUGE)
def test_too_many_pixels_are_refused_from_the_header(read, kind):
    with pytest.raises(HwmodelError, match=SIZE):
        read(HUGE[kind])


def test_a_declared_depth_must_hold_every_sample(read):
    message = "image_depth=10: samples must be from 0 to 1023, but row 0, column 1 holds 1024; give a greater depth"
    with pytest.raises(HwmodelError, match=message):
        read(png_file(np.array([[[1023], [1024]]]), 16), 10)
