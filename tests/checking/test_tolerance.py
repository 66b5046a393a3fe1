"""A tolerance passes just the values that are within it, and its figures are those of plain arithmetic."""

from pathlib import Path

import numpy as np
import pytest

import hwmodel as hw


@hw.datapath
def scale(d):
    x = d.input("x", "u8/0")
    d.output((x * d.constant("gain", 0.7, frac=8)).cast("y", "u10/2", round="half_up", overflow="saturate"))
    d.output(x.cast("z", "u9/0"))


X = np.arange(256)
Y = (X * 179 + 32) >> 6


def check(y, z=X, **options):
    return hw.check(scale, {"x": X, "y": y, "z": z}, **options)


def test_the_figures_are_those_of_the_errors():
    errors = np.where(X % 4 == 1, 2, 0) - (X == 200)
    result = check(Y + errors, tolerance=2)
    assert result.to_json()["ports"][0]["errors"] == {
        "against": "model",
        "tolerance": 2,
        "peak": 2,
        "mean": 127 / 256,
        "rms": pytest.approx((257 / 256) ** 0.5),
        "share_differing": 65 / 256,
    }
    assert "match" not in str(result)
    assert str(result).endswith("PASS within tolerance: 256 vectors on 2 ports; this is not a bit-exact check")
    assert result.score is None
    assert "FAIL y: 64 of 256 values are not within 1.9 LSB of the model" in str(check(Y + errors, tolerance=1.9))


def test_a_port_without_a_tolerance_must_be_exact():
    assert check(Y + 1, tolerance={"y": 1})
    assert not check(Y + 1, X + 1, tolerance={"y": 1})
    assert not check(Y + 1, X + 1, tolerance={"": 1, "z": "1/2"})


@pytest.mark.parametrize(("frac", "overrides"), [(2, {}), (1, {"y": "u9/1"})])
def test_the_twin_is_in_lsbs_of_the_port(frac, overrides):
    real = 0.7 * X * 2**frac
    nearest = np.floor(real + 0.5).astype(int)
    result = check(nearest, tolerance=0.5, against="twin", overrides=overrides)
    assert result.passed
    assert result.ports["y"].errors.rms == pytest.approx(np.sqrt(np.mean((nearest - real) ** 2)))
    assert not check(nearest, tolerance=0.39, against="twin", overrides=overrides)


def test_a_bit_exact_design_that_is_too_far_from_the_twin_is_said_to_be_so():
    result = check(Y, tolerance=0.5, against="twin")
    assert not result
    assert "match the model bit for bit" in result.diagnosis.remark


def test_one_lsb_counts_in_a_value_too_wide_for_a_float():
    @hw.datapath
    def wide(d):
        d.output((d.input("x", "u70/0") + 1).cast("y", "u71/0"))

    for against in ("model", "twin"):
        values = {"x": [2**69], "y": [2**69 + 3]}
        assert hw.check(wide, values, tolerance=2, against=against).ports["y"].errors.peak == 2
        assert not hw.check(wide, values, tolerance=1, against=against)


def test_a_pack_takes_a_tolerance_and_needs_its_model_for_the_twin(cli):
    hw.vectors(scale, "pack", aim=False, count=20)
    pack = hw.read_pack("pack")
    np.save("y.npy", pack["y"] + 1)
    words = ["check", "pack", "y=y.npy", "--skip", "z", "--tolerance", "y=1"]
    assert "peak 1, mean +1, RMS 1; 100% of the values differ" in cli(*words).stdout
    assert "--against twin needs the model of pack" in cli(*words, "--against", "twin", status=2).stderr
    assert hw.check("pack", {"y": "y.npy"}, skip="z", tolerance=3, against="twin", model=scale)
    Path("y.dec").write_text("x\n" + "\n".join(map(str, pack["y"][1:])))
    assert not hw.check("pack", {"y": "y.dec"}, skip="z", tolerance=9999)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *[({"tolerance": bad}, "is a number of LSBs") for bad in (-1, "nan", "inf", "1/0", "some", True)],
        ({"tolerance": {"x": 1}}, "unknown output or tap 'x'"),
        ({"against": "twin"}, "say how near is enough"),
    ],
)
def test_a_tolerance_without_meaning_is_refused(options, message):
    with pytest.raises(hw.HwmodelError, match=message):
        check(Y, **options)
