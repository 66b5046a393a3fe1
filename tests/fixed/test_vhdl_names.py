"""The names of IEEE 1076's fixed_float_types and math_real."""

import pytest

import hwmodel as hw


@pytest.mark.parametrize(("name", "expected"), [("fixed_wrap", [-7, 7]), ("fixed_saturate", [7, -8])])
def test_both_overflow_styles_are_accepted(name, expected):
    assert hw.quantize([9, -9], "s8/0", "s4/0", overflow=name).tolist() == expected


def test_the_refusal_of_round_tells_vhdls_two_roundings_apart():
    with pytest.raises(hw.HwmodelError) as refusal:
        hw.quantize(1, "s8/3", "s4/0", round="round")
    assert str(refusal.value) == (
        "the rounding 'round' has several meanings; write half_up (as most RTL does), "
        "half_away (as C, MATLAB and VHDL's math_real.round do) or half_even (as NumPy and VHDL's fixed_round do)"
    )
