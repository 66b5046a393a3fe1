import itertools

import apytypes as apy
import numpy as np
import pytest
from fxpmath import Fxp
from hypothesis import given
from hypothesis import strategies as st

import hwmodel as hw
from hwmodel.fixed.rounding import round_reals
from tests.reference import fixed as reference
from tests.reference.fixed import OVERFLOWS, ROUNDINGS

SMALL = list(itertools.product((False, True), range(1, 9)))
# Only the difference of the fraction bits matters. This runs from past the target's width to past the source's.
DROPPED = range(-9, 11)


def every_value(signed, width):
    format = hw.Format(signed, width)
    return np.arange(format.min, format.max + 1)


@pytest.mark.parametrize("mode", ROUNDINGS)
def test_every_value_of_every_small_format_equals_exact_fractions(mode):
    raws = np.arange(-128, 256)
    for dropped in DROPPED:
        rounded = [reference.regrid(raw, dropped, mode) for raw in raws.tolist()]
        for (signed, width), overflow in itertools.product(SMALL, OVERFLOWS):
            fitted = {number: reference.fit(number, signed, width, overflow) for number in set(rounded)}
            expected = np.array([fitted[number] for number in rounded])
            target = hw.Format(signed, width, 3 - dropped)
            for source in SMALL:
                values = every_value(*source)
                got = hw.quantize(values, hw.Format(*source, 3), target, round=mode, overflow=overflow)
                assert (got == expected[values + 128]).all(), (source, target, overflow)


FXPMATH = ("floor", "ceil", "fix", "nearest_posinf", "nearest_neginf", "nearest_away", "nearest_zero", "around")


@pytest.mark.parametrize("mode", FXPMATH)
def test_every_value_of_every_small_format_equals_fxpmath(mode):
    for dropped, (signed, width), overflow in itertools.product(DROPPED, SMALL, ("wrap", "saturate")):
        raws = np.arange(-128, 256)
        expected = Fxp(raws * 2.0 ** -(3 + dropped), signed, width, 3, rounding=mode, overflow=overflow).val
        for source in ((True, 8), (False, 8)):  # These hold every value of the narrower ones.
            values = every_value(*source)
            formats = hw.Format(*source, 3 + dropped), hw.Format(signed, width, 3)
            got = hw.quantize(values, *formats, round=mode, overflow=overflow)
            assert got.tolist() == expected[values + 128].tolist(), formats


APYTYPES = (
    *("TRN", "TRN_INF", "TRN_ZERO", "TRN_AWAY", "RND", "RND_MIN_INF"),
    *("RND_INF", "RND_ZERO", "RND_CONV", "RND_CONV_ODD", "JAM", "JAM_UNBIASED"),
)
APY_OVERFLOWS = {"wrap": "WRAP", "saturate": "SAT", "keep_sign": "NUMERIC_STD"}


@pytest.mark.parametrize(("theirs", "ours"), list(zip(APYTYPES, ROUNDINGS, strict=True)))
def test_every_value_of_every_small_format_equals_apytypes(theirs, ours):
    # APyTypes has signed formats only, and its JAM sets the last bit even where none is dropped.
    for dropped, source, width in itertools.product(DROPPED[10 if ours == "jam" else 0 :], range(1, 10), range(1, 9)):
        values = every_value(True, source)
        array = apy.APyFixedArray((values % 2**source).tolist(), bits=source, frac_bits=dropped)
        for overflow, name in APY_OVERFLOWS.items():
            modes = {"quantization": getattr(apy.QuantizationMode, theirs), "overflow": getattr(apy.OverflowMode, name)}
            expected = array.cast(bits=width, frac_bits=0, **modes).to_bits()
            for spelling in (ours, theirs):
                got = hw.quantize(values, f"s{source}/{dropped}", f"s{width}/0", round=spelling, overflow=overflow)
                assert (got % 2**width).tolist() == expected, (source, dropped, width, overflow)


WIDTHS = st.sampled_from([1, 30, 31, 32, 33, 52, 53, 54, 61, 62, 63, 64, 65, 127, 128, 129, 300])
FORMATS = st.builds(hw.Format, st.booleans(), WIDTHS, st.integers(-70, 70))


@given(st.data(), FORMATS, FORMATS, st.sampled_from(ROUNDINGS), st.sampled_from(OVERFLOWS))
def test_wide_formats_are_exact(data, source, target, mode, overflow):
    raws = [source.min, source.max, *data.draw(st.lists(st.integers(source.min, source.max), max_size=8))]
    rounded = [reference.regrid(raw, source.frac - target.frac, mode) for raw in raws]
    expected = [reference.fit(number, target.signed, target.width, overflow) for number in rounded]
    assert hw.quantize(raws, source, target, round=mode, overflow=overflow).tolist() == expected


@pytest.mark.parametrize("mode", ROUNDINGS)
def test_the_twin_rounds_reals_by_the_same_definitions(mode):
    values = np.r_[np.arange(-40, 41) / 8, 2.0**52 + 1, -(2.0**51) - 0.5, 1e-30, -1e-30, np.nextafter(-0.5, 0)]
    exact = [reference.to_integer(reference.Fraction(value), mode) for value in values]
    assert round_reals(values, mode).tolist() == exact


def test_an_int_gives_an_int():
    result = hw.quantize(20, "s8/3", "s4/0", round="half_even", overflow="saturate")
    assert (result, type(result)) == (2, int)


@pytest.mark.parametrize(
    ("name", "mode"), [("AP_RND", "half_up"), ("Convergent", "half_even"), ("SC_TRN_ZERO", "toward_zero")]
)
def test_vendor_names_are_aliases(name, mode):
    values = np.arange(-8, 8)
    assert (hw.quantize(values, "s4/2", "s4/0", round=name) == hw.quantize(values, "s4/2", "s4/0", round=mode)).all()


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        ((1, "s8/3", "s4/0"), {}, "drops 3, and nothing rounds by default"),
        ((1, "s8/3", "s4/0"), {"round": "round"}, "several meanings; write half_up .*half_away .*half_even"),
        ((1, "s8/3", "s4/0"), {"round": "trunc"}, "several meanings; write floor .*toward_zero"),
        ((1, "s8/3", "s4/0"), {"round": "half_evn"}, "did you mean 'half_even'"),
        ((1, "s8/0", "s4/0"), {"overflow": "clip"}, "unknown overflow mode 'clip'"),
        ((1.0, "s8/0", "s8/0"), {}, "must be raw integers, not float"),
        ((np.ones(2), "s8/0", "s8/0"), {}, "must be raw integers, not float64"),
        (([0, 128], "s8/0", "s9/0"), {}, r"-128 to 127, but raw\[1\] is 128"),
        (([7, 8], "s8/0", "s4/0"), {}, r"raw\[1\] = 8 does not fit s4/0"),
        ((1, "Q4.12", "s8/0"), {}, "two meanings; write s16/12 .* or s17/12"),
        ((1, "s0/0", "s8/0"), {}, "width must be from 1"),
        ((1, "16.4", "s8/0"), {}, "such as s16/12"),
    ],
)
def test_bad_arguments_are_refused(arguments, keywords, message):
    with pytest.raises(hw.HwmodelError, match=message):
        hw.quantize(*arguments, **keywords)


@given(FORMATS)
def test_a_format_reads_back_from_its_spellings(format):
    assert hw.Format.parse(str(format)) == hw.Format.parse(f"fxp-{format}") == eval(repr(format), vars(hw)) == format


@pytest.mark.lowest_versions
@given(FORMATS)
def test_fxp_round_trips_at_any_width(format):
    raws = [format.min, format.max, format.max - 1 if format.max else 0]
    value = hw.to_fxp(raws, format)
    assert (value.signed, value.n_word, value.n_frac) == (format.signed, format.width, format.frac)
    assert [int(raw) for raw in value.val] == raws
    back, back_format = hw.from_fxp(value)
    assert (back.tolist(), back_format) == (raws, format)


def test_fxp_means_the_same_numbers_on_both_sides():
    assert hw.to_fxp([-20, 3], "s8/3")().tolist() == [-2.5, 0.375]
    assert (hw.to_fxp([-20, 3], "s8/3") * hw.to_fxp(4, "s8/1"))().tolist() == [-5, 0.75]
    assert hw.to_fxp([3], "u4/-2")().tolist() == [12]
    assert hw.from_fxp(Fxp([-2.5, 0.375], True, 8, 3))[0].tolist() == [-20, 3]
    assert hw.from_fxp(Fxp([-2.5], True, 8, 3), "s4/1")[0].tolist() == [-5]
    with pytest.raises(hw.HwmodelError, match="fraction bits that s8/1 lacks"):
        hw.from_fxp(Fxp([0.375], True, 8, 3), "s8/1")
