"""A low-pass filter, and its tests against floating point and against an integer model."""

import numpy as np
from hypothesis import given

import hwmodel as hw
from hwmodel.testing import assert_close, assert_equal, inputs

TAPS = np.array([-0.05, 0.3, 0.5, 0.3, -0.05])


@hw.datapath
def low_pass(d: hw.Builder, const_frac: int = 8) -> None:
    total = (d.input("x", "s8/0", shape=5) @ d.constant("taps", TAPS, frac=const_frac)).named("total")
    d.output(total.cast("y", "s8/0", round="half_up", overflow="saturate", keep_overflow=True))


MODEL = hw.build(low_pass)


@given(inputs(MODEL))
def test_it_is_within_the_proved_bound_of_its_twin(data):
    assert_close(MODEL, data)


@given(inputs(MODEL))
def test_it_is_within_one_step_of_floating_point(data):
    assert_close(MODEL, data, reference=lambda x: {"y": np.clip(x @ TAPS, -128, 127)}, tolerance=1)


def firmware(x):
    total = x @ [-13, 77, 128, 77, -13]
    return {"total": total, "y": np.clip((total + 128) >> 8, -128, 127)}


@given(inputs(MODEL))
def test_it_equals_the_firmware(data):
    assert_equal(MODEL, data, firmware)
