"""The JPEG codec against libjpeg-turbo's programs, and at 12 bits against imagecodecs."""

import itertools
import json
import os
import subprocess
from pathlib import Path

import imagecodecs
import numpy as np
import pytest

import hwmodel as hw
from hwmodel.codecs import jpeg
from hwmodel.images import pnm
from hwmodel.images.image import Image
from hwmodel.images.read import read_image
from hwmodel.packs.store import read_pack
from tests.paths import CARD, EXAMPLES

SAMPLING = {"4:4:4": "1x1", "4:2:2": "2x1", "4:2:0": "2x2", "4:4:0": "1x2", "4:1:1": "4x1", "3x2": "3x2"}
METHODS = {"islow": "int", "ifast": "fast"}


@pytest.fixture
def libjpeg(program):
    program("cjpeg", "libjpeg-turbo-progs")

    def run(tool, data, *flags):
        environment = os.environ | {"JSIMD_FORCENONE": "1"}
        done = subprocess.run([tool, *map(str, flags)], input=data, capture_output=True, env=environment)
        return None if done.returncode else done.stdout

    return run


def picture(height, width, channels=3):
    """Part of the test card, with noise in its lower half."""
    samples = read_image(CARD).samples[70 : 70 + height, 170 : 170 + width, :channels].copy()
    samples[height // 2 :] ^= np.random.default_rng(height).integers(0, 256, samples[height // 2 :].shape, np.uint8)
    return Image.of(samples, 255)


def assert_like_libjpeg(libjpeg, image, *flags, preset="islow", **settings):
    ours = jpeg.encode(image, {"preset": preset, **settings})
    assert ours == libjpeg("cjpeg", pnm.encode(image), "-dct", METHODS[preset], *flags), settings
    assert pnm.encode(jpeg.decode(ours, {"preset": preset})) == libjpeg("djpeg", ours, "-dct", METHODS[preset]), (
        settings
    )


@pytest.mark.parametrize("preset", METHODS)
def test_every_quality_equals_libjpeg(libjpeg, preset):
    image = picture(35, 43)
    for quality in range(1, 101):
        assert_like_libjpeg(libjpeg, image, "-baseline", "-quality", quality, preset=preset, quality=quality)


@pytest.mark.parametrize("preset", METHODS)
@pytest.mark.parametrize("subsampling", [*SAMPLING, "grey"])
def test_every_subsampling_and_awkward_size_equals_libjpeg(libjpeg, subsampling, preset):
    for height, width in [(1, 1), (2, 3), (5, 4), (7, 5), (8, 8), (9, 17), (16, 32), (18, 24), (24, 33), (41, 70)]:
        if subsampling == "grey":
            assert_like_libjpeg(libjpeg, picture(height, width, 1), "-baseline", preset=preset)
        else:
            flags = ("-baseline", "-quality", 92, "-sample", SAMPLING[subsampling])
            assert_like_libjpeg(
                libjpeg, picture(height, width), *flags, preset=preset, quality=92, subsampling=subsampling
            )


@pytest.mark.parametrize("preset", METHODS)
@pytest.mark.parametrize(
    ("name", "quality"), [("screen/terminal", 5), ("screen/windows95", 100), ("photos/kodim05", 75)]
)
def test_real_images_equal_libjpeg(libjpeg, shared, name, quality, preset):
    image = read_image(shared / "data" / f"{name}.png")
    assert_like_libjpeg(libjpeg, image, "-baseline", "-quality", quality, preset=preset, quality=quality)


def test_restarts_and_custom_tables_equal_libjpeg(libjpeg, tmp_path):
    image, steps = picture(60, 90), tmp_path / "steps.txt"
    for restart in (1, 5, 24):
        assert_like_libjpeg(libjpeg, image, "-restart", f"{restart}B", restart=restart)
    for quality in (10, 75, 100):
        assert_like_libjpeg(
            libjpeg, image, "-baseline", "-quality", quality, "-optimize", quality=quality, optimize=True
        )
    for most in (255, 1000):
        np.savetxt(steps, np.random.default_rng(most).integers(1, most, (16, 8)), "%d", header="luma, then chroma")
        assert_like_libjpeg(libjpeg, image, "-qtables", steps, steps=str(steps))


def test_a_spec_gives_each_component_huffman_tables_of_its_own(libjpeg, tmp_path):
    usual = hw.build("jpeg.huffman").parameters["tables"]
    spec, image = tmp_path / "codes.toml", picture(30, 30)
    spec.write_text(f'format = 1\nmodel = "jpeg.huffman"\nparameters.tables = {json.dumps([*usual[2:], *usual])}')
    ours, plain = jpeg.encode(image, {"huffman": str(spec)}), jpeg.encode(image, {})
    assert ours != plain
    assert libjpeg("djpeg", ours) == libjpeg("djpeg", plain) == pnm.encode(jpeg.decode(ours, {}))


def test_every_public_file_decodes_as_djpeg_does_or_is_refused_by_name(libjpeg, shared):
    refusals, decoded = (
        {"cmyk": "four-channel", "ari": "arithmetic-coded", "dnl": "DNL", "exif_xmp": "progressive", "x12": ""},
        0,
    )
    for path in sorted((shared / "data" / "jpeg").iterdir()):
        data, reason = path.read_bytes(), next((text for word, text in refusals.items() if word in path.name), None)
        if reason:
            with pytest.raises(hw.HwmodelError, match=reason):
                jpeg.decode(data, {})
        elif reason is None:
            for settings, flags in [
                ({}, "-dct int"),
                ({"preset": "ifast", "upsampling": "nearest"}, "-dct fast -nosmooth"),
            ]:
                assert pnm.encode(jpeg.decode(data, settings)) == libjpeg("djpeg", data, *flags.split()), path.name
            decoded += 1
    assert decoded >= 30


def test_progressive_files_are_refused_by_name(libjpeg):
    with pytest.raises(hw.HwmodelError, match="progressive JPEG is not supported"):
        jpeg.decode(libjpeg("cjpeg", pnm.encode(picture(8, 8)), "-progressive"), {})


def scan_of(data):
    return data[data.index(b"\xff\xda") :]


@pytest.mark.lowest_versions
@pytest.mark.parametrize("quality", [20, 90, 100])
@pytest.mark.parametrize("subsampling", ["4:4:4", "4:2:2", "4:2:0", "4:4:0", "4:1:1", "grey"])
def test_12_bits_equal_imagecodecs_in_both_directions(subsampling, quality):
    base = picture(37, 50, 1 if subsampling == "grey" else 3).samples.astype(np.uint16)
    image = Image.of(base << 4 | base >> 4, 4095)
    ratio = "4:4:4" if subsampling == "grey" else subsampling
    theirs = imagecodecs.jpeg8_encode(
        image.samples.squeeze(), quality, subsampling=ratio.replace(":", ""), bitspersample=12
    )
    assert scan_of(jpeg.encode(image, {"quality": quality, "subsampling": ratio})) == scan_of(theirs)
    for data in (theirs, jpeg.encode(image, {"quality": quality, "subsampling": ratio, "optimize": False})):
        assert (jpeg.decode(data, {}).samples.squeeze() == imagecodecs.jpeg8_decode(data)).all()


def test_the_public_12_bit_file_equals_imagecodecs(shared):
    data = (shared / "data/jpeg/suite_ext_32x32x12_grayscale.jpg").read_bytes()
    assert (jpeg.decode(data, {}).samples[..., 0] == imagecodecs.jpeg8_decode(data)).all()


def test_a_file_cut_before_its_last_sample_is_refused():
    data = jpeg.encode(picture(20, 20), {"restart": 1, "optimize": True})
    for length in range(len(data) - 2):
        with pytest.raises(hw.HwmodelError, match=r"cut short|not a JPEG"):
            jpeg.decode(data[:length], {})


def psnr(cli, *settings):
    return json.loads(cli("encode", CARD, "x.jpg", "-pquality=98", "-psubsampling=4:4:4", *settings, "--json").stdout)[
        "psnr"
    ]


def spec(model, text):
    Path(f"{model}.toml").write_text(f'format = 1\nmodel = "{model}"\n{text}')
    return f"-p{model.split('.')[1]}={model}.toml"


def test_a_swapped_stage_changes_the_picture(cli):
    usual = psnr(cli)
    assert psnr(cli, spec("jpeg.fdct", "")) == usual
    assert (
        psnr(cli, spec("jpeg.fdct", 'parameters = {architecture = "matrix", const_frac = 5, coefficient_frac = 0}'))
        < usual - 5
    )
    assert (
        psnr(cli, spec("jpeg.quantize", "parameters = {shape = [1], reciprocal_frac = 2, coefficient_frac = 0}"))
        < usual - 5
    )
    assert psnr(cli, spec("color.rgb_to_ycbcr", "parameters.const_frac = 4")) < usual - 5
    assert 40 < psnr(cli, f"-pidct={EXAMPLES}/core_jpeg_idct.py:idct") < usual
    fast = [spec(f"jpeg.{stage}", 'parameters.preset = "ifast"') for stage in ("fdct", "dequantize")]
    assert psnr(cli, *fast) == psnr(cli, "-ppreset=ifast") < usual


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("qualty=5", "did you mean 'quality'"),
        ("quality=0", "from 1 to 100"),
        ("subsampling=420", "subsampling must be 4:4:4"),
        ("fdct=st.encode", "needs the ports of jpeg.fdct"),
        ("idct=jpeg.fdct", "but this stage takes coefficients"),
        ("zigzag=jpeg.unzigzag", "but this stage takes levels"),
        ("steps=steps.txt", "steps.txt line 2: a step must be an integer from 1 to 65535, not '0'"),
    ],
)
def test_a_bad_setting_is_refused_and_nothing_is_written(cli, setting, message):
    Path("steps.txt").write_text("1 2\n0\n")
    assert message in cli("encode", CARD, "x.jpg", "-p", setting, status=2).stderr
    assert not Path("x.jpg").exists()


def test_each_stages_pack_holds_what_the_stage_before_gave(cli):
    np.save("image.npy", picture(32, 48).samples)
    cli("encode", "image.npy", "x.jpg", "-p", "restart=2", "--vectors", "packs")
    cli("decode", "x.jpg", "back.npy")
    packs = {path.name: read_pack(path).columns for path in Path("packs").iterdir()}
    assert len(packs) == 14
    chains = ["fdct quantize zigzag", "symbols huffman huffman_decode", "unzigzag dequantize idct range_limit"]
    for stages in map(str.split, chains):
        for before, after in itertools.pairwise(stages):
            for name, column in packs[before].items():
                assert column.direction == "in" or (column.values == packs[after][name].values).all()
    segments = [bytes(segment.tolist()) for segment in packs["huffman"]["stream"].vectors()]
    assert Path("x.jpg").read_bytes().endswith(b"%b\xff\xd0%b\xff\xd1%b\xff\xd9" % tuple(segments))
    assert (packs["ycbcr_to_rgb"]["rgb"].values == np.load("back.npy").reshape(-1)).all()
    assert "14 passed" in cli("regress", "packs").output


@pytest.mark.parametrize(
    ("height", "width", "subsampling", "preset"),
    [
        (32, 48, "4:2:0", "islow"),
        (35, 37, "4:2:0", "ifast"),
        (3, 40, "4:2:2", "islow"),
        (20, 3, "4:2:2", "islow"),
        (17, 18, "4:4:4", "islow"),
        (37, 55, "3x2", "islow"),
        (19, 21, "grey", "islow"),
    ],
)
def test_the_joined_stages_of_a_large_image_equal_libjpeg(libjpeg, monkeypatch, height, width, subsampling, preset):
    monkeypatch.setattr(jpeg.chain, "_FEWEST_SAMPLES_TO_JOIN", 0)
    for module in (jpeg.encoder, jpeg.decoder):
        monkeypatch.setattr(module, "STRIP_SAMPLES", 1)
    if subsampling == "grey":
        assert_like_libjpeg(libjpeg, picture(height, width, 1))
    else:
        flags = "-sample", SAMPLING[subsampling]
        assert_like_libjpeg(libjpeg, picture(height, width), *flags, preset=preset, subsampling=subsampling)


def test_the_joined_stages_equal_the_separate_ones_at_12_bits(monkeypatch):
    image = Image.of(np.random.default_rng(0).integers(0, 4096, (33, 40, 3)), 4095)
    data = jpeg.encode(image, {"quality": 2})
    decoded = jpeg.decode(data, {})
    monkeypatch.setattr(jpeg.chain, "_FEWEST_SAMPLES_TO_JOIN", 0)
    assert jpeg.encode(image, {"quality": 2}) == data
    assert np.array_equal(jpeg.decode(data, {}).samples, decoded.samples)
