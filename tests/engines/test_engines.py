import itertools
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings

import hwmodel as hw
from hwmodel.engines import exact
from tests.random_netlists import netlists
from tests.reference import fixed as reference

ENGINES = ("numpy", "fast")


@settings(max_examples=6 * settings.default.max_examples)
@given(netlists())
def test_both_engines_equal_exact_fractions_on_random_netlists(case):
    model, inputs, expected = case
    for engine in ENGINES:
        for name, values in model.run(inputs, engine=engine).items():
            assert values.tolist() == expected[name].tolist(), (engine, name)
            format = model.outputs[name].format
            assert format.min <= values.min() <= values.max() <= format.max


@pytest.mark.parametrize("width", [8, 30, 31, 32, 33, 53, 60, 61, 62, 63, 64])
def test_every_cast_of_a_product_is_exact_at_the_edges_of_the_hosts_integers(width):
    modes = list(itertools.product(reference.ROUNDINGS, reference.OVERFLOWS))

    @hw.datapath
    def casts(d):
        x = d.input("x", f"s{width - 2}/3") * 3
        for mode, overflow in modes:
            d.output(x.cast(f"{mode}_{overflow}", f"s{width - 4}/0", round=mode, overflow=overflow))

    top = 2 ** (width - 3)
    raws = [*range(-top, -top + 16), *range(-16, 16), *range(top - 16, top)]
    for engine in ENGINES:
        results = hw.build(casts).run({"x": raws}, engine=engine)
        for mode, overflow in modes:
            expected = [reference.fit(reference.regrid(3 * raw, 3, mode), True, width - 4, overflow) for raw in raws]
            assert results[f"{mode}_{overflow}"].tolist() == expected, (engine, mode, overflow)


@pytest.mark.lowest_versions
@pytest.mark.parametrize("width", [16, 31, 32, 60])
def test_the_fast_engine_does_the_work_itself_up_to_64_bits(width, monkeypatch):
    model = hw.build(hw.datapath(lambda d: d.output(d.input("x", f"s{width}/0") * 5, "y")))
    monkeypatch.delattr(exact, "run")
    assert model.run({"x": [-(2 ** (width - 1))]}, engine="fast")["y"].tolist() == [-5 * 2 ** (width - 1)]


@pytest.mark.lowest_versions
@pytest.mark.parametrize("count", [0, 1, 127, 128, 129, 20_001])
def test_any_count_and_any_number_of_threads_give_the_same(count):
    model = hw.build("st.encode")
    inputs = {"pixels": np.random.default_rng(count).integers(0, 256, (count, 4, 4), np.uint8)}
    expected = model.run(inputs, engine="numpy", taps="word")
    assert expected["word"].shape == (count, 2)
    for threads in (1, 3):
        got = model.run(inputs, engine="fast", threads=threads, taps="word")
        assert all(np.array_equal(got[name], expected[name]) for name in expected)


@hw.datapath
def fragile(d):
    x = d.input("x", "s8/0", shape=2)
    (x * 100).cast("unused", "s2/0")
    d.output((x + 1).cast("next", "s8/0")[0], "y")


@pytest.mark.parametrize("engine", ENGINES)
def test_overflow_in_error_mode_names_the_cast_and_the_vector(engine):
    x = np.zeros((70_000, 2), int)
    x[69_999, 1] = 127
    with pytest.raises(hw.CastOverflowError, match=r"cast next overflows at vector 69999, element 1: .*'next': 's9/0'"):
        hw.build(fragile).run({"x": x}, engine=engine)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_run_evaluates_only_what_is_asked_for(engine):
    model = hw.build(fragile)
    assert model.run({"x": [[5, 5]]}, engine=engine)["y"].tolist() == [6]
    with pytest.raises(hw.CastOverflowError, match="cast unused"):
        model.run({"x": [[5, 5]]}, engine=engine, taps="unused")


@hw.datapath
def marked(d):
    x = d.input("x", "u8/0") * d.constant("third", 1 / 3, frac=4)
    for round, overflow in itertools.product((False, True), repeat=2):
        marks = {"keep_round": round, "keep_overflow": overflow}
        d.output(x.cast(f"y{round:d}{overflow:d}", "u4/0", round="floor", overflow="saturate", **marks))


def test_the_twin_keeps_only_what_is_marked():
    twin = hw.build(marked).ideal({"x": [10, 100]})
    assert twin["y00"] == pytest.approx([10 / 3, 100 / 3])
    assert twin["y01"] == pytest.approx([10 / 3, 15])
    assert twin["y10"].tolist() == [3, 33]
    assert twin["y11"].tolist() == [3, 15]


def test_overrides_do_not_move_the_twin():
    changed = hw.build(marked, overrides={"third": 7, "y11": "u9/2:ceil:wrap"})
    inputs = {"x": np.arange(256)}
    assert all((changed.ideal(inputs)[name] == values).all() for name, values in hw.build(marked).ideal(inputs).items())
    assert changed.run({"x": [10]})["y11"].tolist() == [18]


def test_floating_point_noise_does_not_decide_a_kept_rounding():
    @hw.datapath
    def quotient(d):
        d.output(d.input("x", "u16/0").divide("q", 49, "u16/0", round="floor", keep_round=True))

    assert 49 * (1 / 49) < 1
    assert (hw.build(quotient).ideal({"x": np.arange(65536)})["q"] == np.arange(65536) // 49).all()


@pytest.mark.parametrize("width", [9, 24, 29, 31, 40])
def test_merged_instructions_equal_the_steps_that_they_stand_for(width):
    @hw.datapath
    def steps(d):
        a, b, own = d.input("x", f"s{width}/0", shape=3)
        results = []
        for number, raw in enumerate([-1, 3, -6497]):
            weight = d.constant(f"weight{number}", raw, frac=12)
            for mode, overflow in [("half_up", "wrap"), ("floor", "saturate"), ("half_away", "wrap")]:
                with d.scope(f"{mode}{number}"):
                    added, taken = (((a + b) * weight).cast(name, frac=0, round=mode) for name in ("added", "taken"))
                    sums = [own + added, own - taken, a * weight, (a - b) / 4, (a * 3 + b) / 8]
                    for place, value in enumerate(sums):
                        results.append(value.cast(f"y{place}", f"s{width - 3}/0", round=mode, overflow=overflow))
        d.output(hw.stack(results), "y")

    top = 2 ** (width - 1)
    corners = list(itertools.product([-top, -1, 0, top - 1], repeat=3))
    inputs = {"x": np.concatenate([corners, np.random.default_rng(width).integers(-top, top, (300, 3))])}
    model = hw.build(steps)
    expected, got = (model.run(inputs, engine=engine) for engine in ENGINES)
    assert np.array_equal(got["y"], expected["y"])


@pytest.mark.parametrize("raw", [2**31 - 1, 2**31, -(2**31), -(2**31) - 1, 2**40 + 12345])
@pytest.mark.parametrize(("mode", "overflow"), [("half_up", "wrap"), ("floor", "saturate"), ("half_away", "wrap")])
@pytest.mark.parametrize("is_lifting", [False, True])
@pytest.mark.parametrize("frac", [30, 32, 33, 40])
def test_a_constant_wider_than_every_signal_multiplies_exactly(raw, mode, overflow, is_lifting, frac):
    @hw.datapath
    def scaled(d):
        a, b = d.input("x", "s12/0", shape=2)
        y = ((a + b) * d.constant("weight", raw, frac=frac)).cast("y", "s12/0", round=mode, overflow=overflow)
        d.output(a + y if is_lifting else y, "out")

    pairs = np.random.default_rng(0).integers(-2048, 2048, (200, 2)).tolist()
    terms = [reference.fit(reference.regrid((a + b) * raw, frac, mode), True, 12, overflow) for a, b in pairs]
    expected = [term + (a if is_lifting else 0) for term, (a, _) in zip(terms, pairs, strict=True)]
    assert hw.build(scaled).run({"x": pairs}, engine="fast")["out"].tolist() == expected


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("dtype", [np.uint8, np.int16, np.uint16, np.int32])
def test_a_model_can_run_in_place_on_any_layout(engine, order, dtype):
    model = hw.build(hw.datapath(lambda d: d.output(255 - d.input("x", "u8/0", shape=19)[::-1], "y")))
    values = np.random.default_rng(0).integers(0, 256, (301, 19)).astype(dtype, order=order)
    expected = 255 - values[:, ::-1]
    model.run_into({"x": values}, values, engine)
    assert np.array_equal(values, expected)


@pytest.mark.lowest_versions
def test_stored_loops_run_without_numbas_compiler():
    program = (
        "import sys, hwmodel\n"
        "levels = hwmodel.build('jpeg.zigzag').run({'levels': [[[7] * 8] * 8]}, engine='fast')['zigzag']\n"
        "print(levels.sum(), 'numba.np.linalg' in sys.modules)"
    )
    hw.build("jpeg.zigzag").run({"levels": [[[7] * 8] * 8]}, engine="fast")  # This stores the loops.
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["448", "False"]
