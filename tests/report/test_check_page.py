"""The page of `check` and `sim` shows what the dumps hold, and where they are wrong."""

import base64
import html
import io
import math
import os
import re
from pathlib import Path

import numpy as np
import PIL.Image
import pytest

import hwmodel as hw
from hwmodel.checking import canvas
from hwmodel.checking.canvas import Mark
from hwmodel.packs.reader import PackReader
from hwmodel.report import canvas_pictures, check_page
from hwmodel.report.canvas_pictures import MARK_COLOURS, WORST_ERROR_COLOUR

SAMPLES = np.random.default_rng(1).integers(0, 256, (24, 40, 3), np.uint8)
ALONE = {"all_blocks": True, "corners": 0, "count": 0, "aim": False}


@hw.datapath
def copy(d, shape: tuple[int, ...] = (4, 4), shift: int = 0):
    d.output((d.input("x", "u8/0", shape=shape) * 2**shift).cast("y", f"u{8 + shift}/0"))


@pytest.fixture(autouse=True)
def unmagnified(monkeypatch):
    monkeypatch.setattr(canvas_pictures, "_LEAST_PIXELS_A_SIDE", 1)


class Page:
    def __init__(self, path):
        self.text = html.unescape(Path(path).read_text())
        sources = re.findall(r'"data:image/png;base64,([^"]*)"', self.text)
        self.pictures = [np.array(PIL.Image.open(io.BytesIO(base64.b64decode(source)))) for source in sources]
        heading, *rows = [re.findall("<t[hd][^>]*>(.*?)</t", row) for row in re.findall("<tr>.*", self.text)] or [[]]
        self.rows = [dict(zip(heading, row, strict=True)) for row in rows]


def page_of(pack, **dumps):
    path = Path(pack, "page.html")
    check_page.write_check_page(path, PackReader(Path(pack)), dumps, "the verdict")
    return Page(path)


def where(picture, colour):
    return np.argwhere((picture == colour).all(axis=2)).tolist()


@pytest.mark.parametrize("shape", [(), (8,), (4, 8), (3,), (2, 4, 3)])
def test_the_pictures_are_the_images(tmp_path, shape):
    other = SAMPLES.copy()
    other[9, 13, 1] ^= 0x40
    options = {"parameters": {"shape": shape}, "all_blocks": True, "corners": 1, "count": 2, "aim": False}
    pack = hw.vectors(copy, tmp_path / "pack", images=SAMPLES, **options)
    page = page_of(pack, y=hw.read_pack(hw.vectors(copy, tmp_path / "other", images=other, **options))["y"])
    expected, got, difference, *close_up = page.pictures
    assert np.array_equal(expected, SAMPLES)
    assert np.array_equal(got, other)
    assert where(difference, WORST_ERROR_COLOUR) == [[9, 13]]
    assert "at row 9 and column 13" in page.text
    assert np.array_equal(close_up[1], other[:, :32])
    (row,) = page.rows
    assert (row["verdict"], row["values"], row["differ"], row["worst error"]) == ("FAIL", "2,880", "1", "64")
    assert row["PSNR, dB"] == f"{10 * math.log10(255**2 / np.mean((SAMPLES - other.astype(float)) ** 2)):.2f}"


@pytest.mark.lowest_versions
def test_missing_and_unknown_values_are_marked_in_any_layout(tmp_path):
    pack = hw.vectors(copy, tmp_path, images=SAMPLES[..., 0], layouts="transposed", **ALONE)
    lines = (tmp_path / "y.hex").read_text().split()[:-16]
    lines[16 + 1] = "xx"
    (tmp_path / "dump.hex").write_text("\n".join(lines))
    page = page_of(pack, y=tmp_path / "dump.hex")
    for picture in page.pictures[1:3]:
        assert where(picture, MARK_COLOURS[Mark.UNKNOWN]) == [[1, 4]]
        assert where(picture, MARK_COLOURS[Mark.MISSING]) == [[r, c] for r in range(20, 24) for c in range(36, 40)]
    assert [page.rows[0][key] for key in ("verdict", "differ", "missing", "unknown")] == ["FAIL", "0", "16", "1"]


@pytest.mark.parametrize("text", [None, "", "not a dump"])
def test_a_dump_that_cannot_be_read_is_all_missing(tmp_path, text):
    pack = hw.vectors(copy, tmp_path, images=SAMPLES, **ALONE)
    if text is not None:
        (tmp_path / "dump.hex").write_text(text)
    (row,) = page_of(pack, y=tmp_path / "dump.hex").rows
    assert (row["verdict"], row["missing"], row["PSNR, dB"]) == ("FAIL", "2,880", "-")


def test_a_pipe_is_not_read_again(tmp_path):
    pack = hw.vectors(copy, tmp_path, images=SAMPLES, **ALONE)
    os.mkfifo(tmp_path / "pipe")
    assert "can be read only once; save the dump in a file" in page_of(pack, y=tmp_path / "pipe").text


def test_a_reduced_picture_keeps_a_single_wrong_value(tmp_path, monkeypatch):
    monkeypatch.setattr(canvas, "MOST_PIXELS_A_SIDE", 100)
    grey = np.random.default_rng(2).integers(0, 64, (100, 100), np.uint8).repeat(4, 0).repeat(4, 1)
    pack = hw.vectors(copy, tmp_path, images=grey, parameters={"shape": ()}, **ALONE)  # It is read in two parts.
    got = grey.copy()
    got[390, 7] += 1
    expected, _, difference, *close_up = page_of(pack, y=got).pictures
    assert np.array_equal(expected[..., 0], grey[::4, ::4])
    assert where(difference, WORST_ERROR_COLOUR) == [[97, 1]]
    assert np.array_equal(close_up[1][..., 0], got[-32:, :32])


def test_both_orders_of_a_jpeg_draw_the_same_pictures(tmp_path):
    pages = []
    for order in ("planes", "mcu"):
        pack = hw.vectors("jpeg.quantize", tmp_path / order, images=SAMPLES[:16, :32], order=order, **ALONE)
        pages.append(page_of(pack, levels=tmp_path / order / "levels.hex"))
    assert [row["picture"] for row in pages[1].rows] == ["array 0, Y", "array 0, Cb", "array 0, Cr"]
    assert [picture.shape for picture in pages[1].pictures[::3]] == [(16, 32, 3), (8, 16, 3), (8, 16, 3)]
    assert all(map(np.array_equal, pages[0].pictures, pages[1].pictures))


def test_a_quantiser_of_rows_draws_whole_blocks(tmp_path):
    pages = []
    for shape in ((8, 8), (8,)):
        pack = hw.vectors("jpeg.quantize", tmp_path, images=SAMPLES, parameters={"shape": shape}, **ALONE)
        pages.append(page_of(pack, levels=tmp_path / "levels.hex"))
    assert len(pages[1].pictures) == 9
    assert all(map(np.array_equal, pages[0].pictures, pages[1].pictures))


def test_the_last_bit_of_a_wide_value_counts(tmp_path):
    pack = hw.vectors(copy, tmp_path, images=SAMPLES[..., 0], parameters={"shift": 90}, **ALONE)
    got = hw.read_pack(pack)["y"]
    got[3, 0, 0] += 1
    (row,) = page_of(pack, y=got).rows
    assert (row["differ"], row["worst error"]) == ("1", "1")


def test_every_picture_is_listed_and_failures_are_drawn_first(tmp_path, monkeypatch):
    monkeypatch.setattr(check_page, "MOST_DRAWN", 1)
    pack = hw.vectors(copy, tmp_path, images=[SAMPLES] * 3, **ALONE)
    got = hw.read_pack(pack)["y"]
    got[-1, 0, 0] ^= 1
    page = page_of(pack, y=got)
    assert [row["verdict"] for row in page.rows] == ["PASS", "PASS", "FAIL"]
    titles = re.findall("<h2>(array.*)</h2>", page.text)
    assert titles == ["array 2: y", "array 2: y, round the first difference", "array 0: y"]


def test_check_writes_the_page_whatever_the_verdict(cli):
    hw.vectors("color.rgb_to_ycbcr", "pack", images=SAMPLES, **ALONE)
    lines = Path("pack/ycbcr.hex").read_text().split()
    Path("dump.txt").write_text("\n".join(str(int(line, 16)) for line in lines))
    cli("check", "pack", "ycbcr=dump.txt", "--radix", "dec", "--html", "page.html")
    assert Page("page.html").rows[0]["PSNR, dB"] == "infinite"
    assert not hw.check("pack", {"ycbcr": SAMPLES}, html="page.html")
    page = Page("page.html")
    assert "FAIL: 1 of 1 port" in page.text
    assert np.array_equal(page.pictures[1], SAMPLES)


def test_with_no_picture_check_says_how_to_get_one(cli):
    hw.vectors("color.rgb_to_ycbcr", "pack", aim=False)
    dumps = ["rgb=pack/rgb.hex", "ycbcr=pack/ycbcr.hex", "--html", "page.html"]
    assert "by vectors with --image and --all-blocks" in cli("check", "pack", *dumps).stderr
    assert "PASS ycbcr" in Page("page.html").text
    assert "give a pack, not a model" in cli("check", "color.rgb_to_ycbcr", *dumps, status=2).stderr
