"""Each bit-width command names `keep_overflow` for a clamp that acts and is not marked, and for no other."""

import pytest

import hwmodel as hw


@hw.datapath
def gain(d, gain_frac: int = 6, factor: float = 1.7, is_marked: bool = False):
    scaled = d.input("x", "u8/0") * d.constant("gain", factor, frac=gain_frac)
    d.output(scaled.cast("y", "u8/0", round="half_up", overflow="saturate", keep_overflow=is_marked))


@pytest.mark.parametrize(
    ("command", "keywords"),
    [(hw.widths, {}), (hw.accuracy, {}), (hw.sweep, {}), (hw.search, {"peak_error": 2, "effort": 20})],
)
@pytest.mark.parametrize(
    ("parameters", "is_advised"), [({}, True), ({"is_marked": True}, False), ({"factor": 0.7}, False)]
)
def test_advice_on_a_clamp(command, keywords, parameters, is_advised):
    result = command(gain, parameters=parameters, **keywords)
    assert ("If the clamp in y is intended" in " ".join([str(result), *result.notes])) == is_advised
