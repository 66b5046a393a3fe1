"""The example datapaths, against real RTL and plain integers."""

import numpy as np
import pytest

import hwmodel as hw
from tests.built import capture
from tests.paths import EXAMPLES, LUMA

pytestmark = pytest.mark.parametrize("engine", ["numpy", "fast"])


def test_the_core_jpeg_example_equals_that_cores_rtl(shared, engine):
    blocks, expected = (capture(shared, f"core_jpeg_idct/{name}.txt").reshape(-1, 8, 8) for name in ("input", "output"))
    model = hw.build(f"{EXAMPLES}/core_jpeg_idct.py:idct")
    assert (model.run({"coefficients": blocks}, engine=engine)["samples"] == expected).all()


@pytest.mark.parametrize(("between", "file"), [("s13/2", "output_y_dct.txt"), ("s11/0", "output_cb_dct.txt")])
def test_the_dct_example_equals_jpegencodes_rtl(shared, engine, between, file):
    blocks, expected = (
        capture(shared, f"jpegencode_dct_quant/{name}").reshape(-1, 8, 8) for name in ("input.txt", file)
    )
    model = hw.build(f"{EXAMPLES}/dct.py:dct", between=between)
    assert (model.run({"samples": blocks - 128}, engine=engine)["coefficients"] == expected.swapaxes(1, 2)).all()


def test_the_luma_example_equals_jpegencodes_rtl(shared, engine):
    rgb, expected = (capture(shared, f"jpegencode_rgb2ycbcr/{name}.txt") for name in ("input", "output"))
    assert (hw.build(LUMA).run({"rgb": rgb}, engine=engine)["y"] == expected[:, 0]).all()


def lift_53(x):
    half = len(x) // 2
    d = [x[2 * n + 1] - ((x[2 * n] + x[min(2 * n + 2, len(x) - 2)]) >> 1) for n in range(half)]
    return [x[2 * n] + ((d[max(n - 1, 0)] + d[n] + 2) >> 2) for n in range(half)] + d


def test_the_lifting_example_equals_the_standards_equations(engine):
    tiles = np.random.default_rng(0).integers(-128, 128, (3, 32, 32))
    model = hw.build(f"{EXAMPLES}/lifting.py:lifting", size=32, levels=4)
    got = model.run({"samples": tiles}, engine=engine)["coefficients"]
    assert (model.ideal({"samples": tiles})["coefficients"] == got).all()
    for size in (32, 16, 8, 4):
        for axis in (1, 2):
            tiles[:, :size, :size] = np.apply_along_axis(lift_53, axis, tiles[:, :size, :size])
    assert (got == tiles).all()
