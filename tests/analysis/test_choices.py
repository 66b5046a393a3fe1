"""Ranges follow a select's condition, and error bounds pass through the choices that cannot jump."""

import numpy as np
import pytest

import hwmodel as hw
from hwmodel.analysis.error.error_bounds import bound_errors
from hwmodel.analysis.ranges.widths import WidthAnalysis
from hwmodel.analysis.views import view

EVERY_INPUT = {"x": np.arange(-2048, 2048)}


def single(compute, format):
    return hw.build(hw.datapath(lambda d: d.output(compute(d.input("x", format)), "y")))


def proved_ranges(model):
    """Without exhaustion or the solver."""
    return {width.name: width.proved for width in WidthAnalysis(view(model)).widths()}


@pytest.mark.parametrize(
    "compute",
    [
        lambda x: hw.select(x < 0, 0, hw.select(x > 255, 255, x)),
        lambda x: hw.select(x > 255, 255, hw.maximum(x, 0)),
        lambda x: hw.select((x >= 16) & (x <= 235), x, 128),
        lambda x: hw.select(~((x < 16) | (x > 235)), x, 128),
        lambda x: hw.select(x < 0, -2 * x - 1, 2 * x),
        lambda x: hw.select(x.bits(11), -x, x),
        lambda x: hw.select((x + 2048).bits(11), x, 7),
        lambda x: hw.select(x == -2048, 2047, -x),
        lambda x: hw.select(x > 5000, 1 << 20, x),
    ],
)
def test_the_proved_range_of_a_choice_is_its_true_range(compute):
    model = single(compute, "s12/0")
    results = model.run(EVERY_INPUT)["y"]
    assert proved_ranges(model)["y"] == (results.min(), results.max())


@hw.datapath
def long_division(d, dividend_bits: int, divisor_bits: int, least_divisor: int = 1, by_sign: bool = False):
    dividend = d.input("dividend", f"u{dividend_bits}/0")
    divisor = d.input("divisor", f"u{divisor_bits}/0", limits=(least_divisor, 2**divisor_bits - 1))
    rest = 0
    for place in reversed(range(dividend_bits)):
        partial = dividend.bits(place) + rest * 2
        trial = partial - divisor
        is_short = trial.bits(divisor_bits + 1) if by_sign else partial < divisor
        rest = hw.select(is_short, partial, trial).cast(f"rest{place}", f"u{divisor_bits}/0", overflow="wrap")
    d.output(rest)


@pytest.mark.parametrize("by_sign", [False, True])
@pytest.mark.parametrize(("dividend_bits", "divisor_bits"), [(16, 16), (24, 8), (48, 40)])
def test_a_restoring_dividers_remainder_is_proved_to_stay_below_its_divisor(dividend_bits, divisor_bits, by_sign):
    ranges = proved_ranges(
        hw.build(long_division, dividend_bits=dividend_bits, divisor_bits=divisor_bits, by_sign=by_sign)
    )
    for place in range(dividend_bits):
        assert ranges[f"rest{place}"] == (0, min(2 ** (dividend_bits - place) - 1, 2**divisor_bits - 2))


def test_a_divisor_that_may_be_zero_overflows_the_remainder():
    assert not hw.widths(hw.build(long_division, dividend_bits=12, divisor_bits=8, least_divisor=0)).passed


def error_and_bound(choice):
    model = single(lambda x: choice(x.cast("rounded", frac=1, round="floor"), x), "s12/4")
    errors = model.run(EVERY_INPUT)["y"] / 2 - model.ideal(EVERY_INPUT)["y"]
    return np.abs(errors).max(), bound_errors(model.netlist).of("y")[0]


@pytest.mark.parametrize(
    "choice",
    [
        lambda r, x: abs(r),
        lambda r, x: r.clamp(-3, 9),
        lambda r, x: hw.select(x < 3, r, 100),
        lambda r, x: hw.select(r < 0, -r, r),
        lambda r, x: hw.select(r >= 7, 7, r),
        lambda r, x: hw.select(r < -3, -3, hw.select(r > 9, 9, r)),
        lambda r, x: hw.select(r <= 9, hw.maximum(-3, r), 9),
    ],
)
def test_an_error_bound_passes_through_a_choice_that_cannot_jump(choice):
    error, bound = error_and_bound(choice)
    assert error == 7 / 16 <= bound == pytest.approx(error)


@pytest.mark.parametrize(
    "choice",
    [
        lambda r, x: hw.select(r > 7, 20, r),
        lambda r, x: hw.select(r > 5, r, -r),
        lambda r, x: hw.select(r > 0, r, 9 - r),
        lambda r, x: hw.select(r <= 9, 9, hw.select(r > -3, -3, r)),
    ],
)
def test_a_choice_that_can_jump_has_no_error_bound(choice):
    error, bound = error_and_bound(choice)
    assert (error > 1, bound) == (True, np.inf)
