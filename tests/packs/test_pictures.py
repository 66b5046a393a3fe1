"""A pack records which of its vectors make up a whole image."""

import json
from pathlib import Path

import numpy as np
import pytest

import hwmodel as hw
from hwmodel.codecs import jpeg
from hwmodel.packs.reader import PackReader

SAMPLES = np.random.default_rng(1).integers(0, 256, (19, 37, 3), np.uint8)
HALF = """
import hwmodel as hw

@hw.datapath
def half(d):
    d.output((d.input("x", "u8/0") / 2).cast("y", "u8/0", round={!r}))
"""


def assembled(folder, port, number=0):
    """One picture of a port, as (height, width, channels), by a plain reading of docs/formats.md."""
    picture = json.loads(Path(folder, "manifest.json").read_text())["pictures"][number]
    values = hw.read_pack(folder)[port]
    numbers = [
        run["first"] + repeat * run.get("stride", 0) + i
        for run in picture["runs"]
        for repeat in range(run.get("repeats", 1))
        for i in range(run["count"])
    ]
    (down, across), (height, width) = picture["group"], picture["tile"]
    shape = (picture["planes"], picture["rows"] // down, picture["columns"] // across, down, across, height, width, -1)
    tiles = values[numbers].reshape(shape).transpose(1, 3, 5, 2, 4, 6, 0, 7)
    return tiles.reshape(picture["rows"] * height, picture["columns"] * width, -1)[:19, :37]


@pytest.mark.parametrize(
    ("model", "port", "shift"),
    [("st.encode", "pixels", 0), ("color.rgb_to_ycbcr", "rgb", 0), ("jpeg.fdct", "samples", 128)],
)
def test_all_blocks_records_each_image(tmp_path, model, port, shift):
    hw.vectors(model, tmp_path, images=[SAMPLES, 255 - SAMPLES], all_blocks=True, corners=1, count=2, aim=False)
    assert np.array_equal(assembled(tmp_path, port, 0) + shift, SAMPLES)
    assert np.array_equal(assembled(tmp_path, port, 1) + shift, 255 - SAMPLES)


def test_a_sample_of_the_blocks_is_no_picture(tmp_path):
    hw.vectors("st.encode", tmp_path, images=SAMPLES, aim=False)
    assert "pictures" not in json.loads((tmp_path / "manifest.json").read_text())


@pytest.mark.parametrize(
    ("file", "profile", "stage", "port"),
    [
        ("a.stc", "five", "decode", "pixels"),
        ("a.stc", "fixed128", "decode128", "rgb"),
        ("a.stc", "block_dct", "range_limit", "pixels"),
        ("a.stc", "klt", "klt_inverse", "rgb"),
        ("a.stc", "segments", "unfit", "pixels"),
        ("a.jpg", None, "ycbcr_to_rgb", "rgb"),
    ],
)
def test_the_last_stage_of_a_decoder_gives_the_image(tmp_path, file, profile, stage, port):
    hw.encode(SAMPLES, tmp_path / file, parameters={"profile": profile} if profile else {})
    decoded = hw.decode(tmp_path / file, vectors=tmp_path / "stages").image.samples
    assert np.array_equal(assembled(tmp_path / "stages" / stage, port), decoded)


@pytest.mark.parametrize("order", ["planes", "mcu"])
def test_a_component_is_found_among_the_others(tmp_path, monkeypatch, order):
    monkeypatch.setattr(jpeg.encoder, "_STRIP_PIXELS", 1)
    hw.encode(SAMPLES, tmp_path / "a.jpg", vectors=tmp_path, order=order)
    luma = assembled(tmp_path / "rgb_to_ycbcr", "ycbcr")[..., :1]
    assert np.array_equal(assembled(tmp_path / "fdct", "samples") + 128, luma)
    assert np.array_equal(assembled(tmp_path / "quantize", "levels", 2), assembled(tmp_path / "unzigzag", "levels", 2))
    names = [picture.grid.name for picture in PackReader(tmp_path / "idct").outline.pictures]
    assert names == ["array 0, Y", "array 0, Cb", "array 0, Cr"]


def test_blessing_keeps_the_pictures(tmp_path):
    source = tmp_path / "half.py"
    source.write_text(HALF.format("floor"))
    hw.vectors(source, tmp_path / "pack", images=SAMPLES, all_blocks=True, aim=False)
    source.write_text(HALF.format("half_up"))
    assert hw.regress(tmp_path / "pack", model=source, bless=True)
    assert np.array_equal(assembled(tmp_path / "pack", "y"), (SAMPLES.astype(int) + 1) // 2)


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"rows": 0}, "'rows' must be 1 or more, not 0"),
        ({"rows": 10**30}, "its tiles take .* vectors, and its runs have 150"),
        ({"tile": [4]}, "'tile' must be two integers from 1 to .*"),
        ({"planes": 2}, "'planes' must be 1 or 3, not 2"),
        ({"group": [2, 2]}, "'rows' and 'columns' must hold whole groups"),
        ({"runs": [3]}, "'first' must be an integer"),
        ({"runs": [{"first": 1, "count": 150}]}, "its runs must follow one another, within the pack's 150 vectors"),
        ({"runs": [{"first": 0, "count": 75}] * 2}, "its runs must follow one another, .*"),
        ({"runs": [{"first": 0, "count": 75, "repeats": 2, "stride": 1}]}, "'stride' must be 75 or more, not 1"),
    ],
)
def test_a_damaged_picture_is_refused(tmp_path, change, problem):
    hw.vectors("st.encode", tmp_path, images=SAMPLES, all_blocks=True, corners=0, count=0, aim=False)
    document = json.loads((tmp_path / "manifest.json").read_text())
    document["pictures"][0] |= change
    (tmp_path / "manifest.json").write_text(json.dumps(document))
    with pytest.raises(hw.HwmodelError, match=f"manifest.json: picture 'array 0': {problem}; restore the pack"):
        hw.read_pack(tmp_path)
