"""The small things that hwmodel says are true as well."""

from pathlib import Path

import numpy as np
import pytest
from fxpmath import Fxp

import hwmodel as hw
from hwmodel.analysis.error import measurement
from hwmodel.analysis.error.best_bounds import best_bounds
from hwmodel.analysis.error.error_bounds import bound_errors
from hwmodel.api.widths import find_widths
from hwmodel.rtl.export_sv import export_sv
from tests.soundness.exports import from_systemverilog


def single(compute, format, **port):
    """The model of `y = compute(x)`."""
    return hw.build(hw.datapath(lambda d: d.output(compute(d.input("x", format, **port)), "y")))


def errors_of(model, values):
    return measurement.measure(model, measurement.chunks(model, {"x": np.array(values, object)}))["y"]


@pytest.mark.parametrize(("limits", "spare_bits"), [((-4, 3), 2), ((-3, 3), 3)])
def test_a_symmetric_clamp_needs_a_bit_more_for_the_most_negative_value(limits, spare_bits):
    model = single(lambda x: x.cast("y", "s6/0", overflow="saturate_symmetric"), "s3/0", limits=limits)
    assert find_widths(model).widths["y"].spare_bits == spare_bits


@pytest.mark.parametrize("overflow", ["wrap", "saturate", "saturate_symmetric", "keep_sign", "error"])
def test_a_cast_without_a_format_never_overflows(overflow):
    model = single(lambda x: x.cast("y", frac=0, round="floor", overflow=overflow, keep_overflow=True), "s5/1")
    assert model.run({"x": [-16, 15]})["y"].tolist() == [-8, 7]
    assert model.ideal({"x": [-16, 15]})["y"].tolist() == [-8, 7.5]


def test_the_range_of_a_wrapping_cast_is_that_before_the_wrap():
    width = find_widths(single(lambda x: (x + 20).cast("y", "s4/0", overflow="wrap"), "u3/0")).widths["y"]
    assert (width.proved, width.reached, width.verdict) == ((20, 27), (20, 27), "overflows")


def test_a_cast_of_the_mode_error_wraps_in_systemverilog(program, tmp_path):
    program("iverilog")
    model = single(lambda x: (x + 52).cast("y", "s4/0"), "u3/0")
    assert "`error` wraps here" in next(iter(export_sv(model).values()))
    assert from_systemverilog(model, {"x": np.arange(8)}, tmp_path)["y"].tolist() == [4, 5, 6, 7, -8, -7, -6, -5]


def test_the_twin_is_exact_past_53_bits():
    low_word = single(lambda x: (x * x).bits(15, 0), "u40/0")
    assert low_word.ideal({"x": [3, 2**40 - 3]})["y"].tolist() == [9, 9]
    quotient = single(lambda x: x.divide("q", 7, "u62/0", round="floor", keep_round=True).bits(7, 0), "u64/0")
    assert quotient.ideal({"x": [2**64 - 1]})["y"][0] == (2**64 - 1) // 7 % 256
    wrapped = single(lambda x: x.cast("y", "s64/0", overflow="wrap", keep_overflow=True), "s8/0")
    assert wrapped.ideal({"x": [-3]})["y"][0] == -3


@pytest.mark.parametrize("width", [44, 60, 200])
def test_a_small_error_in_a_wide_signal_is_measured_and_bounded(width):
    model = single(lambda x: (x / 4).cast("y", frac=0, round="floor"), f"u{width}/0")
    assert errors_of(model, [2**width - 1]).peak == 0.75
    assert 0.75 <= bound_errors(model.netlist).of("y")[0] < 1


def test_an_infinite_twin_is_an_infinite_error():
    @hw.datapath
    def reciprocal(d):
        d.output(d.constant("t", [0, 1, 0.5, 0.25], frac=2).lookup(d.input("x", "u2/0"), lambda x: 1 / x), "y")

    assert errors_of(hw.build(reciprocal), [0, 1]).peak == np.inf


def test_the_shares_of_an_error_hold_through_a_table_and_a_product_of_signals():
    @hw.datapath
    def scaled(d):
        d.output(d.constant("t", [0.3, 0.5], frac=2).lookup(d.input("i", "u1/0")) * d.input("x", "s4/0"), "y")

    assert bound_errors(hw.build(scaled).netlist).shares("y") == pytest.approx({"t": 0.05 * 8})


def test_a_long_stable_recursion_is_decided():
    @hw.datapath
    def resonator(d):
        x, a = d.input("x", "s6/0", shape=80), d.constant("a", [1.5, -0.75], frac=2)
        last = before = x[0] * 0
        for i in range(80):
            last, before = (
                (last * a[0] + before * a[1] + x[i]).cast(f"y{i}", "s14/3", round="floor", overflow="wrap"),
                last,
            )
        d.output(last, "y")

    assert all(width.is_safe for width in find_widths(hw.build(resonator)).widths.values())


def test_fractions_without_frac_get_a_warning_at_the_users_line(cli):
    source = (
        'import hwmodel as hw\n@hw.datapath\ndef m(d):\n    d.output(d.input("x", "u4/0") * d.constant("k", {}), "y")'
    )
    Path("m.py").write_text(source.format("0.7"))
    assert cli("describe", "m.py").stderr.startswith("warning: m.py:4: the constant k has fractions, and without frac=")
    for deliberate in ("0.7, frac=0", "2.0", "3"):
        Path("m.py").write_text(source.format(deliberate))
        assert cli("describe", "m.py").stderr == ""


@pytest.mark.parametrize("scaling", [{"scale": 2}, {"bias": 1}])
def test_an_fxp_with_a_scale_or_a_bias_is_refused(scaling):
    with pytest.raises(hw.HwmodelError, match="has a scale of"):
        single(lambda x: x + 0, "s8/2").run({"x": Fxp([4], True, 8, 2, **scaling)})


def test_an_fxp_is_never_taken_for_raw_integers():
    with pytest.raises(hw.HwmodelError, match="cannot stand among raw integers"):
        single(lambda x: x + 0, "s8/2").run({"x": [Fxp(4, True, 8, 2)]})
    model = single(lambda x: x * x.builder.constant("k", Fxp(3, True, 8, 2), frac=4), "s8/0")
    assert model.run({"x": [1]})["y"][0] == 48


@pytest.mark.parametrize(("format", "real"), [("s8/2", [-0.75, 1.25]), ("s8/0", [-3, 5]), ("s70/-1", [-6, 10])])
def test_the_fxp_that_we_return_has_a_true_real_part(format, real):
    assert hw.to_fxp([-3, 5], format).real.tolist() == real


def test_raw_integers_are_never_rounded():
    model = single(lambda x: x * x.builder.constant("k", [6, 4], frac=3, round="jam"), "u1/0")
    assert model.run({"x": [1]})["y"].tolist() == [[6, 4]]


def test_a_cast_that_widths_proves_safe_does_not_stop_an_error_bound():
    def square(x):
        coarse = x.cast("coarse", "s5/1", round="floor")
        return (coarse * coarse).cast("y", "u9/2", overflow="saturate")

    model = single(square, "s6/2")
    assert errors_of(model, range(-32, 32)).peak <= best_bounds(model).of("y")[0] < 5


def test_wide_products_with_rounded_constants_stay_in_floating_point():
    model = single(lambda x: x * x.builder.constant("k", 0.7, frac=30), "u30/0")
    twin = model.twin_in_raw_units({"x": [2**30 - 1]})
    assert max(np.abs(values).max() for values in twin.values()) > 2**53
    assert {values.dtype for values in twin.values()} == {np.dtype(float)}


def test_the_noise_of_a_datapaths_own_floats_decides_no_rounding_in_a_wide_twin():
    def quotient(x):
        return (x * x.builder.constant("k", 1 / 49, frac=52, round="ceil")).to_integer("y", round="floor")

    assert single(quotient, "u8/0").ideal({"x": [48, 49, 98]})["y"].tolist() == [0, 1, 2]
