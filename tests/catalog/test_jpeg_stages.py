import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hwmodel as hw
from hwmodel.catalog.jpeg.tables import LUMA_STEPS
from tests.built import built, capture, corner_inputs

LECTURE_DCT = [
    [-415, -33, -58, 35, 58, -51, -15, -12],
    [5, -34, 49, 18, 27, 1, -5, 3],
    [-46, 14, 80, -35, -50, 19, 7, -18],
    [-53, 21, 34, -20, 2, 34, 36, 12],
    [9, -2, 9, -5, -32, -15, 45, 37],
    [-8, 15, -16, 7, -8, 11, 4, 7],
    [19, -28, -2, -26, -2, 7, -44, -21],
    [18, 25, -12, -44, 35, 48, -37, -3],
]
LECTURE_LEVELS = [
    [-26, -3, -6, 2, 2, -1],
    [0, -3, 4, 1, 1, 0],
    [-3, 1, 5, -1, -1, 0],
    [-4, 1, 2, -1, 0, 0],
    [1, 0, 0, 0, 0, 0],
]


def exact_quotient(a, b):
    return np.sign(a) * ((2 * np.abs(a) + b) // (2 * b))


@pytest.mark.parametrize(("depth", "frac"), [(8, 3), (8, 0), (12, 0)])
def test_the_quantiser_is_exact_division_on_every_pair(depth, frac):
    model = hw.build("jpeg.quantize", depth=depth, coefficient_frac=frac, shape=(1,))
    low, high = model.inputs["coefficients"].range
    a, q = (grid.reshape(-1, 1) for grid in np.mgrid[low : high + 1, 1:256])
    inputs, top = {"coefficients": a, "steps": q}, 2 ** (depth + 2) - 1
    expected = np.minimum(exact_quotient(a, q << frac), top)
    assert (model.run(inputs, engine="fast")["levels"] == expected).all()
    assert (model.ideal({"coefficients": a[::7], "steps": q[::7]})["levels"] == expected[::7]).all()


@given(st.integers(1, 65535), st.integers(-2, 2), st.integers(-(2**17), 2**17 - 1))
def test_the_quantiser_is_exact_near_ties_with_16_bit_steps(step, offset, target):
    a = int(np.clip(target // (8 * step) * 8 * step + 4 * step + offset, -(2**17), 2**17 - 8))
    model = built("jpeg.quantize", depth=12, step_bits=16, shape=(1,))
    assert model.run({"coefficients": [[a]], "steps": [[step]]})["levels"].item() == exact_quotient(a, 8 * step)


def test_the_dequantiser_saturates():
    inputs = {"levels": [[600, -600, 255, -256]], "steps": [[8] * 4]}
    assert built("jpeg.dequantize", shape=(4,)).run(inputs)["coefficients"].tolist() == [[2047, -2048, 2040, -2048]]


def test_the_lectures_worked_block():
    levels = built("jpeg.quantize", coefficient_frac=0).run({"coefficients": [LECTURE_DCT], "steps": [LUMA_STEPS]})
    assert (levels["levels"][0] == np.pad(LECTURE_LEVELS, ((0, 3), (0, 2)))).all()
    zigzag = built("jpeg.zigzag").run(levels)["zigzag"]
    assert zigzag[0, :10].tolist() == [-26, -3, 0, -3, -3, -6, 2, 4, 1, -4]
    symbols = built("jpeg.symbols").run({"zigzag": [zigzag], "component": [[0]]})
    pairs = list(zip(symbols["run"][0].tolist(), symbols["size"][0].tolist(), strict=True))
    assert pairs[:9] == [(0, 5), (0, 2), (1, 2), (0, 2), (0, 3), (0, 2), (0, 3), (0, 1), (0, 3)]
    assert pairs[-3:] == [(5, 1), (0, 1), (0, 0)]


@pytest.mark.parametrize("depth", [8, 12])
def test_huffman_decoding_inverts_the_coder(depth):
    symbols = built("jpeg.symbols", depth=depth)
    inputs = corner_inputs(symbols, 100)
    coded = built("jpeg.huffman", depth=depth).run(symbols.run(inputs))
    decoder = built("jpeg.huffman_decode", depth=depth, mcu=(0, 0, 1, 2))
    blocks = decoder.run(coded | {"blocks": [len(segment) for segment in inputs["zigzag"]]})["zigzag"]
    assert blocks.tolist() == inputs["zigzag"].tolist()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: built("jpeg.symbols").run({"zigzag": [np.zeros((2, 64), int)], "component": [[0]]}),
            "as many of each",
        ),
        (
            lambda: built("jpeg.huffman").run({"context": [[1]], "run": [[0]], "size": [[11]], "amplitude": [[0]]}),
            "no code",
        ),
        (lambda: built("jpeg.huffman_decode").run({"stream": [[255, 1]], "blocks": [1]}), "not followed by 00"),
        (lambda: built("jpeg.huffman_decode").run({"stream": [[0]], "blocks": [2**24 - 1]}), "ends too soon"),
        (lambda: hw.build("jpeg.huffman", tables=["03" + "00" * 18] * 2), "more codes than their lengths allow"),
        (lambda: hw.build("jpeg.huffman", overrides={"x": "floor"}), "no cast to override"),
        (lambda: built("jpeg.huffman").ideal({}), "no twin"),
        (lambda: hw.build("jpeg.quantize", round="half_up"), "give reciprocal_frac"),
        (lambda: hw.build("jpeg.fdct1d", size=16, architecture="chen"), "give architecture=matrix"),
    ],
)
def test_misuse_is_refused(call, message):
    with pytest.raises(hw.HwmodelError, match=message):
        call()


@pytest.mark.parametrize("depth", [8, 12])
def test_colour_conversion_stays_near_jfifs_equations(depth):
    rgb, half = corner_inputs(built("color.rgb_to_ycbcr", depth=depth), 20_000)["rgb"], 2 ** (depth - 1)
    y = rgb @ [0.299, 0.587, 0.114]
    exact = np.c_[y, (rgb[:, 2] - y) / 1.772 + half, (rgb[:, 0] - y) / 1.402 + half].clip(0, 2 * half - 1)
    y, cb, cr = (rgb - [0, half, half]).T
    red, blue = y + 1.402 * cr, y + 1.772 * cb
    back = np.c_[red, (y - 0.299 * red - 0.114 * blue) / 0.587, blue].clip(0, 2 * half - 1)
    for source, target, expected in (("rgb", "ycbcr", exact), ("ycbcr", "rgb", back)):
        model = built(f"color.{source}_to_{target}", depth=depth)
        assert np.abs(model.ideal({source: rgb})[target] - expected).max() < 1e-9
        bound = 0.5 + 3 * 2**depth * (0.5e-5 + 2**-17)
        assert bound / 2 < np.abs(model.run({source: rgb})[target] - expected).max() <= bound


@pytest.mark.parametrize("subsampling", ["4:4:4", "4:2:2", "4:2:0", "4:4:0", "4:1:1"])
def test_the_sampling_twins_keep_a_ramp_and_are_half_a_step_from_the_integers(subsampling):
    down, up = (built(f"color.{name}sample", subsampling=subsampling, depth=12) for name in ("down", "up"))
    rows, columns = down.inputs["pixels"].shape
    ramp = 16 * np.add.outer(np.arange(rows), 3 * np.arange(columns))
    means = ramp.reshape(8, rows // 8, 8, -1).mean(axis=(1, 3))
    assert (down.ideal({"pixels": [ramp]})["chroma"][0] == means).all()
    borders = [((n - 8) // 2,) * 2 for n in up.inputs["chroma"].shape]
    wide = np.pad(means.astype(int), borders, "reflect", reflect_type="odd") + 200
    smooth = ramp if subsampling != "4:1:1" else means.repeat(4, axis=1)
    assert (up.ideal({"chroma": [wide]})["pixels"][0] == smooth + 200).all()
    for model, out in ((down, "chroma"), (up, "pixels")):
        inputs = corner_inputs(model, 20)
        assert np.abs(model.run(inputs)[out] - model.ideal(inputs)[out]).max() <= 0.5


@pytest.mark.parametrize(
    ("pass_frac", "pass_width", "file"), [(2, 13, "output_y_dct.txt"), (0, 11, "output_cb_dct.txt")]
)
def test_jpegencodes_dct(shared, pass_frac, pass_width, file):
    blocks, expected = (
        capture(shared, f"jpegencode_dct_quant/{name}").reshape(-1, 8, 8) for name in ("input.txt", file)
    )
    settings = {"const_frac": 14, "pass_frac": pass_frac, "pass_width": pass_width, "coefficient_frac": 0}
    model = hw.build("jpeg.fdct", architecture="matrix", **settings)
    assert (model.run({"samples": blocks - 128})["coefficients"] == expected.swapaxes(1, 2)).all()


def test_jpegencodes_quantiser(shared):
    names = ("output_y_dct", "qtable", "output_y_quant")
    a, q, expected = (capture(shared, f"jpegencode_dct_quant/{name}.txt").reshape(-1, 8, 8) for name in names)
    model = hw.build("jpeg.quantize", coefficient_frac=0, reciprocal_frac=12, reciprocal_round="floor", round="half_up")
    assert (model.run({"coefficients": a, "steps": np.broadcast_to(q, a.shape)})["levels"] == expected).all()


def test_jpegencodes_colour_conversion(shared):
    rgb, expected = (capture(shared, f"jpegencode_rgb2ycbcr/{name}.txt") for name in ("input", "output"))
    model = hw.build("color.rgb_to_ycbcr", const_frac=14, digits=4, chroma_round="half_up")
    assert (model.run({"rgb": rgb})["ycbcr"] == expected).all()


def test_mkjpegs_quantiser(shared):
    pairs, expected = (capture(shared, f"mkjpeg_quantiser/{name}.txt") for name in ("input", "output"))
    settings = {"shape": (1,), "coefficient_frac": 0, "reciprocal_frac": 16, "reciprocal_round": "half_up"}
    model = hw.build("jpeg.quantize", **settings, overrides={"reciprocal": "u16/16:saturate"})
    assert (model.run({"coefficients": pairs[:, :1], "steps": pairs[:, 1:]})["levels"][:, 0] == expected).all()
