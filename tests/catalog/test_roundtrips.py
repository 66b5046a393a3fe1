"""The round trips equal their codecs, and their PSNR is that of the decoded picture."""

import io
import json
import math
from pathlib import Path

import numpy as np
import PIL.Image
import pytest

import hwmodel as hw
from tests.paths import CARD

PICTURE = np.asarray(PIL.Image.open(CARD).convert("RGB"))[40:104, 32:96]
NOISE = np.random.default_rng(1).integers(0, 256, (16, 64, 3), np.uint8)
HARD = np.concatenate([PICTURE, NOISE, NOISE // 128 * 255])


def blocks(picture, side):
    rows, columns = (length // side for length in picture.shape[:2])
    tiles = picture.reshape(rows, side, columns, side, -1).swapaxes(1, 2)
    return tiles.reshape(-1, side, side, *picture.shape[2:]).astype(int)


def psnr(source, decoded):
    return 10 * math.log10(255**2 / np.mean((source.astype(float) - decoded) ** 2))


def by_libjpeg(picture, quality):
    file = io.BytesIO()
    PIL.Image.fromarray(picture).save(file, "JPEG", quality=quality, subsampling=0)
    return np.asarray(PIL.Image.open(file))


def by_the_codec(picture, folder, encoder, decoder):
    hw.encode(picture, folder / "coded.jpg", parameters={"subsampling": "4:4:4"} | encoder)
    hw.decode(folder / "coded.jpg", folder / "decoded.png", parameters=decoder)
    return np.asarray(PIL.Image.open(folder / "decoded.png"))


@pytest.mark.parametrize(("quality", "channels"), [(10, 3), (75, 3), (100, 3), (50, 1)])
def test_jpeg_equals_libjpeg(quality, channels):
    picture = HARD if channels == 3 else HARD[..., 1]
    decoded = hw.build("jpeg.roundtrip", quality=quality, channels=channels).run({"pixels": blocks(picture, 8)})
    assert np.array_equal(decoded["decoded"], blocks(by_libjpeg(picture, quality), 8))


@pytest.mark.parametrize("dct", ["islow", "ifast"])
def test_jpeg_equals_the_codec_at_444(dct, tmp_path):
    expected = by_the_codec(HARD, tmp_path, {"quality": 60, "preset": dct}, {"preset": dct})
    for engine in ("numpy", "fast"):
        decoded = hw.build("jpeg.roundtrip", quality=60, dct=dct).run({"pixels": blocks(HARD, 8)}, engine=engine)
        assert np.array_equal(decoded["decoded"], blocks(expected, 8))


def test_st_equals_its_stages_one_after_another():
    pixels = {"pixels": blocks(HARD[..., 0], 4)}
    fields = hw.build("st.encode", slope_frac=1, overrides={"candidate.offset": "floor"}).run(pixels)
    expected = hw.build("st.decode", slope_frac=1).run(fields)["pixels"]
    model = hw.build("st.roundtrip", slope_frac=1, overrides={"encode.candidate.offset": "floor"})
    assert np.array_equal(model.run(pixels)["decoded"], expected)


@pytest.mark.parametrize("wavelet", ["5/3", "9/7"])
def test_dwt_equals_its_stages_with_an_exact_dead_zone_quantiser(wavelet):
    design = {"wavelet": wavelet, "shape": (8, 8), "levels": 2}
    samples = {"samples": blocks(HARD[..., 0], 8) - 128}
    forward = hw.build("dwt.forward", **design)
    steps = np.full((8, 8), 12)
    steps[4:, 4:], steps[:4, :4], steps[2:4, 2:4], steps[:2, :2] = 24, 6, 12, 3
    steps <<= forward.outputs["coefficients"].format.frac
    coefficients = forward.run(samples)["coefficients"]
    levels = np.abs(coefficients) // steps
    middles = np.sign(coefficients) * np.where(levels > 0, (2 * levels + 1) * steps // 2, 0)
    expected = hw.build("dwt.inverse", **design).run({"coefficients": middles})["samples"]
    assert np.array_equal(hw.build("dwt.roundtrip", step=12, **design).run(samples)["decoded"], expected)


def test_a_lossless_round_trip_says_so():
    result = hw.accuracy("dwt.roundtrip", parameters={"step": 0.5}, images=[PICTURE], count=4)
    (image,) = result.images.values()
    assert (image.psnr, image.twin_psnr, image.loss) == (math.inf, math.inf, 0)
    assert str(result).endswith("lossless  lossless  0.000")


@hw.datapath(reconstructs={"decoded": "x"})
def requantise(d: hw.Builder, step: int = 10, const_frac: int = 12) -> None:
    x = d.input("x", "u8/0")
    level = (x * d.constant("reciprocal", 1 / step, frac=const_frac)).to_integer("level", round="floor")
    d.output(
        (level * step + d.constant("middle", 0.47 * step, frac=const_frac)).cast("decoded", "u10/1", round="floor")
    )


def test_accuracy_gives_the_psnr_of_each_whole_image_and_of_its_twin(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PIL.Image.fromarray(PICTURE).save("a.png")
    PIL.Image.fromarray(NOISE).save("b.png")
    result = hw.accuracy(requantise, parameters={"const_frac": 5}, images=["a.png", "b.png"], count=7)
    for source, entry in zip((PICTURE.astype(int), NOISE.astype(int)), result.to_json()["images"], strict=True):
        ours, twins = psnr(source, source * 3 // 32 * 10 + 4.5), psnr(source, source // 10 * 10 + 4.7)
        assert [entry["psnr"], entry["twin_psnr"], entry["loss"]] == pytest.approx([ours, twins, twins - ours])


def test_the_front_of_a_sweep_goes_by_the_picture():
    parameters = {"step": [4, 16], "const_frac": 4}
    result = hw.sweep(requantise, parameters=parameters, images=[NOISE])
    fine, coarse = result.points
    assert [point.front_error**2 for point in result.points] == pytest.approx(
        [np.mean((NOISE % 4 - 1.5) ** 2), np.mean((NOISE % 16 - 7.5) ** 2)]
    )
    assert fine.errors.rms > coarse.errors.rms
    assert fine in result.front
    assert "The front goes by cost and the error against the source" in str(result)


def test_a_search_keeps_the_loss_and_its_stages_give_the_same_picture_in_the_codec(cli):
    grey = PICTURE[..., 1]
    PIL.Image.fromarray(grey).save("grey.png")
    words = "search jpeg.roundtrip -p channels=1 --psnr-loss 0.2 --image grey.png --effort 10 --split stages --json"
    document = json.loads(cli(*words.split()).stdout)
    specs = {Path(file).stem: file for file in document["stage_specs"]}
    assert list(specs) == ["fdct", "quantize", "dequantize", "idct", "range_limit"]
    encoder = {stage: specs.pop(stage) for stage in ("fdct", "quantize")}
    decoded = by_the_codec(grey, Path(), encoder, specs)

    found = hw.build("jpeg.roundtrip", channels=1, overrides=document["overrides"])
    assert np.array_equal(found.run({"pixels": blocks(grey, 8)})["decoded"], blocks(decoded, 8))
    (image,) = document["images"]
    assert image["psnr"] == pytest.approx(psnr(grey, decoded))
    assert image["twin_psnr"] == pytest.approx(psnr(grey, by_libjpeg(grey, 75)), abs=0.05)
    assert image["loss"] <= 0.2
    assert document["saving"] > 0.1


def test_a_search_fails_if_the_ports_alone_lose_more():
    result = hw.search(requantise, parameters={"step": 2}, psnr_loss=0, images=[NOISE // 2 * 2 + 1], effort=5)
    assert not result.passed
    assert "The given design loses 18.416 dB" in str(result)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("jpeg.fdct --psnr-loss 1", "a PSNR loss is for a round trip, and jpeg.fdct does not declare one"),
        ("st.roundtrip --psnr-loss 1", "a PSNR is measured on pictures; add --image"),
        ("jpeg.idct --split stages", "jpeg.idct has no instance to write a spec for; drop --split"),
        ("dwt.roundtrip -p step=0", "the step must be positive, not 0"),
    ],
)
def test_a_search_that_cannot_apply_is_refused(cli, words, message):
    assert message in cli("search", *words.split(), status=2).stderr


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ({"x": "y"}, "reconstructs: unknown output 'x'"),
        ({"y": "z"}, "reconstructs: unknown input 'z'"),
        ({"y": "x"}, r"y has the shape \(\), and x has \(2,\); reshape it"),
        ("x", "reconstructs= maps an output to an input"),
    ],
)
def test_a_wrong_declaration_is_refused(pairs, message):
    with pytest.raises(hw.DatapathError, match=message):
        hw.build(hw.datapath(reconstructs=pairs)(lambda d: d.output(d.input("x", "u8/0", 2).sum(), "y")))
