import numpy as np
import pytest
from hypothesis import given

import hwmodel as hw
from hwmodel.testing import assert_close, assert_equal, inputs


@hw.datapath
def gain(d, between: str = "u10/2"):
    product = (d.input("x", "u8/0") * d.constant("k", 0.7, frac=8)).named("product")
    kept = product.cast("kept", between, round="floor", overflow="wrap")
    d.output(kept.cast("y", "u8/0", round="half_up"))


WIDER = hw.build(gain, between="u12/2")


def integer_gain(x, bias=2):
    kept = x * 179 >> 6
    return {"kept": kept, "y": kept + bias >> 2}


def failure(assertion, *arguments, **keywords):
    with pytest.raises(AssertionError) as caught:
        assertion(*arguments, **keywords)
    return str(caught.value).splitlines()


@given(inputs(gain))
def test_a_right_model_passes_each_assertion(data):
    assert_close(gain, data)
    assert_close(gain, data, lambda x: {"y": 0.7 * x})
    assert_close(gain, data, lambda x: 0.7 * x, tolerance=1)
    assert_equal(gain, data, integer_gain)
    assert_equal(gain, data, WIDER)


def test_a_failure_gives_the_input_both_values_and_the_first_wrong_signal():
    first, *_, given_input, last = failure(assert_close, hw.build(gain, between="u9/2"), {"x": [3, 200]}, tolerance=1)
    assert first == "y is 12, and the twin gives 140: the error is 128, where the tolerance is 1"
    assert given_input == "  x = 200"
    assert last.startswith("The first signal that is so far from the twin is kept (")
    assert last.endswith("): 11.75 for 140, which u9/2 cannot hold.")


def test_another_function_is_told_from_a_loss_of_precision():
    lines = failure(assert_close, gain, {"x": [200]}, lambda x: 0.71 * x)
    assert lines[0].startswith("y is 140, and the reference gives 142: the error is 2, where the proved bound is 0.")
    assert lines[-1].endswith("the datapath and the reference are different functions.")


def test_a_nan_never_passes():
    assert "nan" in failure(assert_close, gain, {"x": [1]}, lambda x: x * np.nan, tolerance=1000)[0]


def test_a_small_error_in_a_wide_signal_counts():
    wide = hw.datapath(lambda d: d.output((d.input("x", "u90/0") / 4).cast("y", frac=0, round="floor")))
    assert "the error is 0.75" in failure(assert_close, wide, {"x": [2**90 - 1]}, tolerance=0.5)[0]


def test_an_integer_difference_is_traced_to_the_first_tap():
    def floors_early(x):
        return {"kept": x * 179 >> 8 << 2, "y": x * 179 >> 8}

    lines = failure(assert_equal, gain, {"x": [0, 1]}, floors_early)
    assert lines[:3] == ["kept is 2, and the reference gives 0", "The input, vector 1, in raw integers:", "  x = 1"]
    assert lines[-1] == "Later in the dataflow, these differ too: y."


def test_a_sequential_coder_is_compared_by_its_lists():
    model = hw.build("jpeg.symbols")
    data = {name: [np.ones((1, *port.shape), int)] for name, port in model.inputs.items()}
    right = {name: values.tolist() for name, values in model.run(data).items()}
    assert_equal(model, data, lambda **_: right)
    name = next(iter(right))
    assert "has the shape" in failure(assert_equal, model, data, lambda **_: right | {name: [right[name][0][1:]]})[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: assert_close(hw.build(gain, between="u9/2"), {"x": [1]}), "no bound is proved .* give tolerance="),
        (lambda: assert_close(gain, {"x": [1]}, tolerance=np.inf), "must be finite"),
        (lambda: assert_close(gain, {"x": [1]}, tolerance={"z": 1}), "unknown signal 'z'"),
        (lambda: assert_close(gain, {"x": np.zeros(0, int)}), "no vector"),
        (lambda: assert_close(gain, {"x": [1]}, lambda x: {"kept": 0.7 * x}), "gives no y"),
        (lambda: assert_close(gain, {"x": [1]}, lambda x: {"y": x}, tolerance={"kept": 0}), "gives no kept"),
        (lambda: assert_close(gain, {"x": [1]}, lambda x: 0.7 * x + 1j), "complex"),
        (lambda: assert_close(gain, {"x": [1]}, 0.1), "a reference is a function of x"),
        (lambda: assert_equal(gain, {"x": [1, 2]}, lambda x: 1), r"shape \(\), not \(2,\)"),
        (lambda: assert_equal(gain, {"x": [1]}, lambda x: 0.7 * x), "must be raw integers"),
    ],
)
def test_nothing_passes_by_being_absent(call, message):
    with pytest.raises(hw.HwmodelError, match=message):
        call()
