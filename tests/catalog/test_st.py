import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hwmodel as hw
from hwmodel.testing import assert_close, inputs
from tests.built import built, corner_inputs
from tests.reference import st as reference

PATTERNS = ("checker", "rows", "columns")
BLOCK = [[250, 247, 131, 20], [252, 190, 24, 18], [249, 96, 17, 22], [251, 60, 20, 140]]


def row(arrays, i):
    return {name: values[i].tolist() for name, values in arrays.items()}


def test_the_documented_example():
    fields = hw.build("st.encode").run({"pixels": [BLOCK]})
    assert row(fields, 0) == {
        "minimum": [17, 20],
        "maximum": [250, 252],
        "slope1": [172, 152],
        "slope2": [238, 20],
        "knee": [3, 5],
        "order": [27885, 9901],
    }
    decoded = [[250, 247, 131, 20], [252, 190, 77, 39], [220, 96, 17, 58], [249, 60, 39, 161]]
    assert hw.build("st.decode").run(fields)["pixels"].tolist() == [decoded]


@pytest.mark.parametrize("depth", range(1, 17))
def test_both_models_equal_the_plain_integer_reference(depth):
    for turn, slope_frac in enumerate((3, 0, 1, 2, 4, 16)):
        settings = {"depth": depth, "pattern": PATTERNS[(depth + turn) % 3], "slope_frac": slope_frac}
        encoder, decoder = hw.build("st.encode", **settings), hw.build("st.decode", **settings)
        engine = ("numpy", "fast")[(depth + turn) % 2]
        blocks, words = corner_inputs(encoder, 60), corner_inputs(decoder, 60)
        fields = encoder.run(blocks, engine=engine)
        for i, block in enumerate(blocks["pixels"].tolist()):
            assert row(fields, i) == reference.encode(block, **settings)
        for i, block in enumerate(decoder.run(words, engine=engine)["pixels"].tolist()):
            assert block == reference.decode(row(words, i), **settings)


@pytest.mark.parametrize(("depth", "slope_frac"), [(8, 3), (10, 3), (16, 0)])
def test_taps_and_the_packed_word_equal_the_reference(depth, slope_frac):
    model = hw.build("st.encode", depth=depth, slope_frac=slope_frac)
    taps = model.run(corner_inputs(model, 50), taps="*")
    assert model.signals["word"].format.width == 4 * depth + 2 * slope_frac + 19
    for i, c in itertools.product(range(len(taps["word"])), (0, 1)):
        y = sorted(taps["members"][i, c].tolist())
        assert taps["sorted"][i, c].tolist() == y
        ours = [taps[f"candidate.{name}"][i, c].tolist() for name in ("slope1", "slope2", "points", "error")]
        assert list(zip(*ours, strict=True)) == [tuple(c) for c in reference.candidates(y, depth, slope_frac)]
        assert taps["word"][i, c] == reference.word(row(taps, i), c, depth, slope_frac)
    decoder = hw.build("st.decode", depth=depth, slope_frac=slope_frac)
    from_fields = decoder.run({name: taps[name] for name in decoder.inputs})
    assert (decoder.run({"word": taps["word"]})["pixels"] == from_fields["pixels"]).all()


def test_every_permutation_has_its_lexicographic_rank_and_comes_back():
    permutations = np.array(list(itertools.permutations(range(8))))
    blocks = np.tile(permutations.argsort().reshape(-1, 2, 1, 4), (1, 1, 2, 1)).reshape(-1, 4, 4)
    fields = hw.build("st.encode", pattern="rows").run({"pixels": blocks})
    assert (fields["order"] == np.arange(40320)[:, None]).all()
    assert (hw.build("st.decode", pattern="rows").run(fields)["pixels"] == blocks).all()


@pytest.mark.parametrize(("depth", "slope_frac"), [(8, 0), (8, 3), (16, 0), (16, 1), (16, 3), (16, 16)])
def test_the_reciprocals_divide_every_rise_exactly(depth, slope_frac):
    model = hw.build("st.encode", depth=depth, slope_frac=slope_frac, pattern="rows")
    rises = np.arange(2**depth)[:, None]
    blocks = np.repeat(rises, 16).reshape(-1, 4, 4) * [[0, 1, 1, 1], [0, 0, 0, 0], [1, 1, 1, 1], [0, 0, 0, 1]]
    taps = model.run({"pixels": blocks}, taps="candidate.slope?")
    runs = np.arange(1, 7)
    exact = (2 * (rises << slope_frac) + runs) // (2 * runs)
    assert (taps["candidate.slope1"][:, 0] == exact).all()
    assert (taps["candidate.slope2"][:, 1, :5] == exact[:, 4::-1]).all()


@pytest.mark.parametrize(("slope_frac", "misses"), [(0, 907), (1, 536), (2, 136), (3, 0)])
def test_three_is_the_least_slope_frac_that_returns_the_knees(slope_frac, misses):
    # One bit deeper than the rises, so that the clamp hides no miss.
    model = hw.build("st.encode", depth=9, slope_frac=slope_frac)
    blocks = np.repeat(np.arange(256), 16).reshape(-1, 4, 4)
    blocks[:, 0, 0] = 0
    points = model.run({"pixels": blocks}, taps="candidate.points")["candidate.points"][:, 0]
    assert (points[:, np.arange(6), np.arange(1, 7)] != np.arange(256)[:, None]).sum() == misses


def bound(slope_frac):
    """A point's own rounding, and a slope's half of a last bit, six times over."""
    return 0.5 + 3 / 2**slope_frac


def with_twin(blocks, depth, slope_frac):
    model = hw.build("st.encode", depth=depth, slope_frac=slope_frac)
    return (run({"pixels": blocks}, taps="candidate.*") for run in (model.run, model.ideal))


@pytest.mark.parametrize(("depth", "slope_frac"), [(8, 3), (1, 0), (4, 6), (10, 1), (16, 4)])
@given(st.data())
def test_each_candidates_points_stay_near_the_twins(depth, slope_frac, data):
    model = built("st.encode", depth=depth, slope_frac=slope_frac)
    block = data.draw(inputs(model))
    assert_close(model, block, signals="candidate.points", tolerance=bound(slope_frac) + 1e-9)
    exact, twin = (run(block, taps="candidate.*") for run in (model.run, model.ideal))
    assert (exact["order"] == twin["order"]).all()
    # The knees may differ, so compare the least errors. Each differs by no more than its points do in all.
    least = [taps["candidate.error"].min(axis=-1) for taps in (exact, twin)]
    moved = np.abs(exact["candidate.points"] - twin["candidate.points"]).sum(axis=-1).max(axis=-1)
    assert (np.abs(least[0] - least[1]) <= moved + 1e-9).all()


@pytest.mark.parametrize("slope_frac", range(7))
def test_some_input_comes_within_a_factor_of_two_of_the_bound(slope_frac):
    exact, twin = with_twin(np.random.default_rng(0).integers(0, 256, (3000, 4, 4)), 8, slope_frac)
    worst = np.abs(exact["candidate.points"] - twin["candidate.points"]).max()
    assert bound(slope_frac) / 2 <= worst <= bound(slope_frac) + 1e-9


def test_the_twins_points_are_the_unrounded_segments():
    _, twin = with_twin([BLOCK], 8, 3)
    y = np.sort(np.ravel(BLOCK)[[0, 2, 5, 7, 8, 10, 13, 15]])
    for k, points in enumerate(twin["candidate.points"][0, 0], 2):
        assert points == pytest.approx(np.r_[np.linspace(y[0], y[k - 1], k), np.linspace(y[k], y[7], 8 - k)])


@pytest.mark.parametrize("source", [True, False])
@given(st.data())
def test_the_decoders_twin_is_within_half_a_unit(source, data):
    assert_close("st.decode", data.draw(inputs("st.decode", source=source)), tolerance=0.5)


def test_the_decoders_error_reaches_half_a_unit():
    model = built("st.decode")
    words = corner_inputs(model, 500)
    assert np.abs(model.run(words)["pixels"] - model.ideal(words)["pixels"]).max() == 0.5
