import numpy as np
from hypothesis import Phase, find, given, settings

import hwmodel as hw
from hwmodel.testing import inputs
from tests.built import built
from tests.paths import LUMA

NO_SHRINKING = settings(phases=[Phase.generate], max_examples=200)


@hw.datapath
def mixed(d):
    wide, step = d.input("wide", "s70/0", shape=(2, 3)), d.input("step", "u8/0", limits=(3, 200))
    d.output(wide * step, "y")


def drawn(strategy):
    seen = []

    @NO_SHRINKING
    @given(strategy)
    def collect(data):
        seen.append(data)

    collect()
    return seen


def examples(strategy):
    seen = drawn(strategy)
    return {name: np.concatenate([data[name] for data in seen]) for name in seen[0]}, seen


def test_examples_have_the_ports_shapes_and_reach_their_limits():
    values, seen = examples(inputs(mixed, count=2, ranges={"wide": (-(2**68), 5)}))
    assert {(data["wide"].shape, data["step"].shape) for data in seen} == {((2, 2, 3), (2,))}
    assert (values["wide"].min(), values["wide"].max()) == (-(2**68), 5)
    assert (values["step"].min(), values["step"].max()) == (3, 200)


def test_a_decoder_gets_only_what_its_source_gives_unless_told_otherwise():
    words, _ = examples(inputs("st.decode"))
    assert (words["minimum"] <= words["maximum"]).all()
    assert words["knee"].min() >= 2
    assert examples(inputs("st.decode", source=False))[0]["knee"].min() == 0


def test_exact_ties_come_up_where_random_inputs_have_one_in_16384():
    values, _ = examples(inputs(LUMA))
    assert ((values["rgb"] @ [4899, 9617, 1868]) % 2**14 == 2**13).sum() >= 5


def test_the_worst_error_is_nearly_reached():
    model = built(LUMA, depth=6, const_frac=4)
    weights, every = np.array([0.299, 0.587, 0.114]), np.indices((64,) * 3).reshape(3, -1).T

    def peak(rgb):
        return np.abs(model.run({"rgb": rgb})["y"] - rgb @ weights).max()

    assert peak(examples(inputs(model))[0]["rgb"]) >= 0.98 * peak(every)


@hw.datapath
def alternating(d, size: int = 24):
    x = d.input("x", "s8/0", shape=size)
    d.output(x @ np.where(np.arange(size) ** 2 % 7 < 2, 1, -1), "y")


def test_a_witness_is_found_and_then_shrinks():
    model = hw.build(alternating)
    weights = np.where(np.arange(24) ** 2 % 7 < 2, 1, -1)
    found = find(inputs(model), lambda data: data["x"][0] @ weights > 2900, settings=settings(max_examples=300))
    assert found["x"][0] @ weights == 2901  # Random inputs would need a sum eight deviations out.


def test_a_large_port_shrinks_too():
    found = find(inputs(hw.build(alternating, size=2000)), lambda data: np.abs(data["x"]).max() > 100)
    assert np.count_nonzero(found["x"]) <= 8


def test_a_sequential_coder_gets_inputs_that_it_takes():
    model, seen = built("jpeg.symbols"), drawn(inputs("jpeg.symbols", count=2))
    assert {len(next(iter(model.run(data).values()))) for data in seen} == {2}
