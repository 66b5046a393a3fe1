"""Frames as benches and capture cards keep them. Each file is laid out here from its format's description."""

import re
import struct

import numpy as np
import pytest

import hwmodel as hw
from hwmodel.errors import HwmodelError
from hwmodel.images.read import read_image

PIXELS = [[[0x12, 0xAB, 0x03], [0xFF, 0x00, 0x8C]]]


@pytest.fixture
def frame(tmp_path):
    def read(path, data, depth=None):
        (tmp_path / path.partition(":")[0]).write_bytes(data.encode() if isinstance(data, str) else data)
        return read_image(tmp_path / path, depth)

    return read


@pytest.mark.parametrize(
    ("path", "data"),
    [
        ("a_2x1_rgb24.yuv", bytes.fromhex("12ab03 ff008c")),
        ("a_2x1.rgb", bytes.fromhex("12ab03 ff008c")),
        ("a_2x1_bgra.raw", bytes.fromhex("03ab1277 8c00ff77")),
        ("a.bin:2x1:0rgb", bytes.fromhex("0012ab03 00ff008c")),
        ("a.bin:2x1:gbrp", bytes.fromhex("ab00 038c 12ff")),
        ("a.bin:2x1:rgb48be", bytes.fromhex("001200ab0003 00ff0000008c")),
        ("a.hex:2x1", "12ab03\nff008c\n"),
        ("a_2x1.mem", "// 0x00000000\r\n@10 12_AB_03 /* two\nlines */\r\n@11 24'hFF008C"),
        ("a.hex:2x1", "12ab03\nff008c\n".encode("utf-16")),
        ("a.dat:2x1:bgr24", "3ab12\n8c00ff\n"),
        ("a.hex:2x1:rgb24", "12 ab 03\nff 00 8c\n"),
        ("a.txt:2x1:rgb24:dec", "18, 171, 3,\n255, 0, 140,\n"),
        ("a.csv:2x1:rgb24:dec", '1.80e+01,171.0,"3"\n255,0,140\n'),
        ("a.mem:2x1:bin", f"{0x12AB03:024b}\n{0xFF008C:024b}\n"),
        ("a.mem:2x1:rgb:10bit", f"{0x12 << 20 | 0xAB << 10 | 3:08x} {0xFF << 20 | 0x8C:08x}"),
        ("a.hex:2x1:rgb24:frame=1", "000000 000000 12ab03 ff008c"),
        ("a.hex:2x1:yuv444p", "12 ff ab 00 03 8c"),
    ],
)
def test_each_form_gives_the_same_pixels(frame, path, data):
    assert frame(path, data).samples.tolist() == PIXELS


def test_rgb565_repeats_its_high_bits(frame):
    word = 0b10000_000011_11111
    for image in frame("a.bin:1x1:rgb565le", struct.pack("<H", word)), frame("a.hex:1x1:rgb565", f"{word:x}"):
        assert image.samples.tolist() == [[[0b10000100, 0b00001100, 255]]]


@pytest.mark.parametrize("width", [2, 6, 50])
def test_v210_has_six_pixels_in_four_words_and_padded_rows(frame, width):
    stored = -(-width // 48) * 48
    luma, blue, red = np.random.default_rng(0).integers(1024, size=(3, 2, stored)).tolist()
    data = b""
    for y, u, v in zip(luma, blue, red, strict=True):
        for x in range(0, stored, 6):
            c = x // 2
            words = [(u[c], y[x], v[c]), (y[x + 1], u[c + 1], y[x + 2])]
            words += [(v[c + 1], y[x + 3], u[c + 2]), (y[x + 4], v[c + 2], y[x + 5])]
            data += b"".join(struct.pack("<I", low | middle << 10 | high << 20) for low, middle, high in words)
    expected = [[[luma[r][x], blue[r][x // 2], red[r][x // 2]] for x in range(width)] for r in range(2)]
    assert frame(f"a_{width}x2.v210", data).samples.tolist() == expected


def test_a_name_that_also_tells_the_source_is_read_as_its_yuv_format(frame):
    image = frame("photo_rgb24_to_2x2_nv12.yuv:y", bytes(range(6)))
    assert image.samples.ravel().tolist() == [0, 1, 2, 3]
    assert "rgb24 is ignored" in image.notes[1]


def test_raw_bytes_in_a_file_named_mem_are_not_text(frame):
    assert frame("a.mem:2x1:gray", b"\1\xf0").samples.ravel().tolist() == [1, 240]


@pytest.mark.parametrize(
    ("path", "data", "message"),
    [
        ("a_2x2_y210.yuv", bytes(6), "the name has the format y210, which is unknown"),
        ("a_2x2_yuv410p.yuv", bytes(6), "the name has the format yuv410p, which is unknown"),
        ("a_2x2_rgb.yuv", bytes(12), "may mean packed (rgb24) or planar"),
        ("a.rgb:1x1:bt709", bytes(3), "the frame is RGB, not Y'CbCr; drop :bt709"),
        ("a.hex", "12\n", "does not hold its size"),
        ("a.hex:2x1", "12\nxx\n", "line 2 holds 'xx', which has unknown bits"),
        ("a.hex:2x1", "12\n1ff\n", "line 2 holds '1ff', which as hex has over 8 bits"),
        ("a.hex:2x1", "12\n@5 13\n", "line 2 has the address '@5', which does not follow"),
        ("a.hex:2x1", "12 ab 03 ff 00 8c", "has 2 words, and the file has 6"),
        ("a.hex:2x1:rgb24", "12 ab 03\nff 100 8c", "line 2 holds '100', and a word may be a sample or a pixel"),
        ("a.txt:2x1:dec", "12 1.5", "line 1 holds '1.5', which is not an unsigned decimal integer"),
        ("a.txt:3x1", "12 13 1e3", "may be decimal or hex; add :dec or :hex"),
        ("a.mem:2x1", "00010010 11111111", "may be binary; add :bin or :hex"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_cure(frame, path, data, message):
    with pytest.raises(HwmodelError, match=f"{re.escape(path.partition(':')[0])}: .*{re.escape(message)}"):
        frame(path, data)


@pytest.mark.parametrize(
    ("path", "samples"),
    [
        ("dark.mem:2x2", [9, 16, 18, 8]),
        ("mem_save.mem:3x1", [122, 7, 255]),
        ("packed_pixels.mem:2x1", [128, 128, 128, 255, 0, 255]),
        ("card_4x4_rgb24.yuv", [*range(36, 48), *range(24, 36), *range(12, 24), *range(12)]),
        ("red_planar_ycbcr.tif", [254, 0, 0] * 256),
    ],
)
def test_the_shared_cases_have_their_right_values(shared, path, samples):
    assert hw.read_image(shared / "cases/files" / path).ravel().tolist() == samples


@pytest.mark.parametrize("kind", ["jpg", "jp2"])
def test_a_padded_stream_is_read_and_decoded(shared, kind):
    file, right = shared / f"cases/files/padded.{kind}", hw.read_image(shared / f"cases/files/padded_{kind}.ppm")
    assert hw.read_image(file).tolist() == hw.decode(file).image.samples.tolist() == right.tolist()


@pytest.mark.parametrize(("name", "message"), [("short_scan.jpg", "a scan ends early"), ("text_mode.bmp", "text mode")])
def test_the_shared_damaged_files_are_refused(shared, name, message):
    with pytest.raises(HwmodelError, match=message):
        hw.read_image(shared / "cases/files" / name)
