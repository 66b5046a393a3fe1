"""Real values as inputs, and one value for all vectors."""

import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from fxpmath import Fxp

import hwmodel as hw
from tests.reference import fixed as reference


@hw.datapath
def scaled(d):
    d.output(d.input("x", "s8/4", shape=2) * d.input("gain", "u4/1", shape=2), "y")


X = [[16, 32], [-8, 1], [0, 3]]


@pytest.mark.parametrize("gain", [3, [3, 3], np.int8(3), Fxp(1.5, False, 4, 1), [[3, 3]] * 3])
def test_an_input_may_be_one_value_for_all_vectors(gain):
    assert hw.build(scaled).run({"x": X, "gain": gain})["y"].tolist() == (3 * np.array(X)).tolist()


@pytest.mark.parametrize(
    ("gain", "message"), [(16, "0 to 15"), ([3, 3, 3], r"must be \(n, 2\)"), ([[3, 3]], "gain has 1 vector")]
)
def test_one_value_is_checked_like_any_other(gain, message):
    with pytest.raises(hw.HwmodelError, match=message):
        hw.build(scaled).run({"x": X, "gain": gain})


def test_a_file_with_one_vector_is_taken_for_all_with_a_note(cli):
    Path("levels.txt").write_text("1\n-2\n3\n")
    Path("step.txt").write_text("10\n")
    result = cli("run", "jpeg.dequantize", "-pshape=1", "levels=levels.txt", "steps=step.txt", "--radix=dec", "--json")
    assert json.loads(result.stdout)["outputs"] == {"coefficients": [[10], [-20], [30]]}
    assert "step.txt holds one vector, which is taken for all" in result.stderr


@pytest.mark.parametrize("mode", reference.ROUNDINGS)
def test_real_values_are_quantised_exactly(mode):
    values = [0.1, -2.5 / 16, 1.5 / 16, Fraction(-7, 3), 2, 1e9]
    expected = [min(reference.to_integer(Fraction(value) * 16, mode), 127) for value in values]
    assert hw.quantize(values, "real", "s8/4", round=mode, overflow="saturate").tolist() == expected


def test_real_values_need_a_rounding_and_must_fit():
    assert hw.quantize(0.3, "real", "u80/70", round="floor") == int(Fraction(0.3) * 2**70)
    with pytest.raises(hw.HwmodelError, match="nothing rounds by default"):
        hw.quantize(0.5, "real", "s8/4")
    with pytest.raises(hw.CastOverflowError, match=r"raw\[1\] = 8.0 does not fit s8/4"):
        hw.quantize([1.0, 8.0], "real", "s8/4", round="floor")


@pytest.mark.parametrize("form", [np.array, list])
def test_the_twin_takes_real_values_that_lie_off_the_grid(form):
    twin = hw.build(scaled).ideal({"x": form([[0.01, -1 / 3]]), "gain": 0.7}, real=True)
    assert twin["y"][0] == pytest.approx([0.007, -0.7 / 3], rel=1e-15)
