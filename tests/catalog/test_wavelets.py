import functools
import math
from fractions import Fraction

import numpy as np
import pytest
import pywt
from fxpmath import Fxp
from hypothesis import given, settings
from hypothesis import strategies as st

import hwmodel as hw
from hwmodel.testing import assert_close, assert_equal, inputs
from tests.built import built, corner_inputs
from tests.reference import dwt53
from tests.wavelet_cases import CUSTOM, data_for, designs, geometries, sign_patterns

K = 1.230174104914001


def forward(x, **design):
    return hw.build("dwt.forward", **design).run({"samples": x})["coefficients"]


def twin(x, **design):
    model = hw.build("dwt.forward", **design)
    return model.ideal({"samples": x})["coefficients"] / np.resize(model.outputs["coefficients"].scale or 1, x.shape)


@given(geometries(), st.sampled_from([{"wavelet": w} for w in ("5/3", "haar", "9/7", "db2")] + [CUSTOM]), st.data())
def test_reversible_transforms_invert_exactly(geometry, wavelet, data):
    design = geometry | wavelet | {"reversible": True, "edges": "mirror"}
    x = data_for(design, data)
    assert (hw.build("dwt.inverse", **design).run({"coefficients": forward(x, **design)})["samples"] == x).all()


@given(geometries(), st.data())
def test_the_5_3_equals_the_standards_equations(design, data):
    x, levels, origin = data_for(design, data), design["levels"], design["origin"]
    for tile, got in zip(x.tolist(), forward(x, **design).tolist(), strict=True):
        flat = len(origin) == 1
        assert got == (
            dwt53.forward_1d(tile, levels, *origin) if flat else dwt53.forward(tile, levels, origin, design["first"])
        )


def test_haar_is_the_s_transform_and_scales_to_pywavelets():
    x = np.random.default_rng(0).integers(-128, 128, (50, 8))
    even, odd = x[:, ::2], x[:, 1::2]
    assert (forward(x, wavelet="haar", shape=(8,), levels=1) == np.c_[(even + odd) >> 1, odd - even]).all()
    low, high = pywt.dwt(x, "haar")
    assert (
        np.abs(twin(x, wavelet="haar", shape=(8,), levels=1, scaling="orthonormal") - np.c_[low, -high]).max() < 1e-10
    )


def pywavelets(x, wavelet, levels, origin, scaling):
    x, sizes = x.astype(float), list(x.shape[1:])
    for _ in range(levels):
        corner = (slice(None), *map(slice, sizes))
        for axis, (n, start) in enumerate(zip(list(sizes), origin, strict=True)):
            lines = np.moveaxis(x[corner], axis + 1, -1)
            lows = sizes[axis] = (n + 1 - start % 2) // 2
            if wavelet == "db2":
                low, high = pywt.dwt(lines, "db2", "periodization")
            else:
                longer = np.pad(lines, [(0, 0)] * (lines.ndim - 1) + [(8 + start % 2, 8)], "reflect")
                low, high = pywt.dwt(longer, "bior4.4", "reflect")
                low, high = low[..., 6 + start % 2 :][..., :lows], -high[..., 6:][..., : n - lows]
            root = math.sqrt(2) if scaling == "jpeg2000" else 1
            lines[:] = np.concatenate([low / root, high * root], -1)
        origin = [-(-start // 2) for start in origin]
    return x


@given(st.sampled_from(["9/7", "db2"]), st.sampled_from(["jpeg2000", "orthonormal"]), geometries(), st.data())
def test_the_twins_equal_pywavelets(wavelet, scaling, design, data):
    design["levels"] = levels = min(design["levels"], 3)
    if wavelet == "db2":
        design |= {"shape": [-(-n >> levels) << levels for n in design["shape"]], "origin": [0] * len(design["shape"])}
    else:  # PyWavelets has no rule for a lone sample.
        design["shape"] = [max(n, 2**levels) for n in design["shape"]]
    x, place = data_for(design, data), data.draw(st.sampled_from(["pass", "level", "end"]))
    expected = pywavelets(x, wavelet, levels, design["origin"], scaling)
    got = twin(x, wavelet=wavelet, scaling=scaling, scale_at=place, **design)
    assert np.abs(got - expected).max() <= 1e-10 * 2 ** design["depth"]


@given(st.data())
def test_the_fixed_point_9_7_is_within_its_proved_bound_of_pywavelets(data):
    forward, inverse = (built(name, wavelet="9/7", shape=(8, 8), levels=2) for name in ("dwt.forward", "dwt.inverse"))
    assert_close(forward, data.draw(inputs(forward)), lambda samples: pywavelets(samples, "9/7", 2, (0, 0), "jpeg2000"))
    assert_close(inverse, data.draw(inputs(inverse)))


@given(st.data())
def test_the_5_3_equals_the_standards_equations_on_its_hardest_inputs(data):
    model = built("dwt.forward", shape=(8, 8), levels=2, first="columns")
    assert_equal(
        model, data.draw(inputs(model)), lambda samples: dwt53.forward(samples[0].tolist(), 2, (0, 0), "columns")
    )


@given(st.lists(st.integers(-128, 127), min_size=2, max_size=12), st.integers(6, 15), st.integers(0, 10))
@settings(max_examples=settings.default.max_examples // 3)
def test_one_9_7_level_equals_the_same_arithmetic_in_fxpmath(samples, const_frac, data_frac):
    def stored(value):
        return Fxp(value, True, 14 + data_frac, data_frac, rounding="nearest_posinf", overflow="wrap")

    def times(constant, value):
        return stored((value * Fxp(constant, True, const_frac + 2, const_frac, rounding="nearest_away")).get_val())

    x, last = [stored(sample) for sample in samples], len(samples) - 1
    for step, tap in enumerate((-1.586134342059924, -0.052980118572961, 0.882911075530934, 0.443506852043971)):
        for i in range(1 - step % 2, len(x), 2):
            x[i] = stored((x[i] + times(tap, x[abs(i - 1)] + x[last - abs(last - i - 1)])).get_val())
    expected = [int(times(scale, value).val) for scale, band in ((1 / K, x[::2]), (K, x[1::2])) for value in band]
    design = {"wavelet": "9/7", "shape": (len(x),), "levels": 1, "const_frac": const_frac, "data_frac": data_frac}
    assert forward([samples], **design)[0].tolist() == expected


@given(geometries(), st.sampled_from([{"wavelet": w} for w in ("5/3", "haar", "9/7", "db2")] + [CUSTOM]), st.data())
def test_lifting_and_filter_banks_agree_without_rounding(design, wavelet, data):
    design |= wavelet | {"reversible": False, "scaling": data.draw(st.sampled_from(["jpeg2000", "orthonormal"]))}
    if wavelet["wavelet"] in ("haar", "db2"):
        design["levels"] = levels = min(design["levels"], 3)
        design |= {"shape": [-(-n >> levels) << levels for n in design["shape"]], "origin": [0]}
    x, size = data_for(design, data), 2 ** design["depth"]
    assert np.abs(twin(x, **design) - twin(x, structure="filter_bank", **design)).max() < 1e-10 * size
    inverses = [hw.build("dwt.inverse", structure=structure, **design) for structure in ("lifting", "filter_bank")]
    lifted, banked = (model.ideal({"coefficients": x << 8})["samples"] for model in inverses)
    assert np.abs(lifted - banked).max() < 1e-10 * size


@functools.cache
def hard_tiles():
    """Noise, and for the coefficients on the diagonals, the signs that maximise each and each one's constant error."""
    line, impulses = built("dwt.forward", wavelet="9/7", shape=(64,), levels=5, data_frac=30), np.eye(64, dtype=int)
    exact, real = line.ideal({"samples": impulses})["coefficients"].T, line.run({"samples": impulses})["coefficients"].T
    pairs = [(i, j) for i in range(64) for j in (i, i // 2)]
    gains = [np.outer(exact[i], exact[j]) for i, j in pairs]
    slips = [np.outer(real[i], real[j] / 2**60) - gain for (i, j), gain in zip(pairs, gains, strict=True)]
    tiles = np.where(np.array(gains + slips) > 0, 127, -128)
    return np.concatenate([tiles, ~tiles, np.random.default_rng(0).integers(-128, 128, (20, 64, 64))])


def test_the_default_9_7_is_within_a_quarter_of_its_twin_and_returns_every_sample():
    design, x = {"wavelet": "9/7", "shape": (64, 64), "levels": 5}, hard_tiles()
    coefficients = forward(x, **design)
    assert np.abs(coefficients / 1024 - twin(x, **design)).max() < 0.25
    assert (hw.build("dwt.inverse", **design).run({"coefficients": coefficients})["samples"] == x).all()
    assert np.abs(forward(x, const_frac=13, data_frac=8, **design) / 256 - twin(x, **design)).max() > 0.125


@given(geometries(), st.sampled_from(["lifting", "filter_bank"]), st.data())
def test_the_default_9_7_round_trips_at_any_size_and_depth(design, structure, data):
    design |= {"wavelet": "9/7", "structure": structure, "levels": min(design["levels"], 5)}
    x = data_for(design, data)
    assert (hw.build("dwt.inverse", **design).run({"coefficients": forward(x, **design)})["samples"] == x).all()


@given(designs(9), st.sampled_from(["dwt.forward", "dwt.inverse"]))
def test_no_sign_pattern_overflows_a_default_width(design, name):
    model = hw.build(name, **design)
    stages = [tap for tap in model.taps if not tap.endswith("_term")] + ["coefficients"] * (name == "dwt.forward")
    inputs, checked = sign_patterns(model), hw.build(name, overrides=dict.fromkeys(stages, "error"), **design)
    (out,) = model.outputs
    assert (checked.run(inputs, taps="*")[out] == model.run(inputs)[out]).all()


def test_a_long_line_has_the_widths_of_its_own_gains():
    model = hw.build("dwt.forward", wavelet="9/7", shape=(203,), origin=(5,), levels=3)
    reached = model.run(sign_patterns(model), taps="*")
    for name in (tap for tap in model.taps if not tap.endswith("_term")):
        assert hw.Format.holding(reached[name].min(), reached[name].max(), 10) == model.taps[name].format


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"wavelet": "db2", "shape": (6,)}, "a level has 3; give edges=mirror"),
        ({"wavelet": "haar", "shape": (5,), "structure": "filter_bank"}, "not symmetric"),
        ({"shape": (2, 2, 2)}, "give a shape and an origin"),
        ({"steps": "1,1"}, "give both wavelet=custom and steps"),
        ({"wavelet": "custom", "steps": "1,2,3"}, "an even number of taps"),
        ({"reversible": True, "scaling": "orthonormal"}, "lifted and unscaled"),
    ],
)
def test_a_design_that_cannot_work_is_refused(design, message):
    with pytest.raises(hw.HwmodelError, match=message):
        hw.build("dwt.forward", **design)


@pytest.mark.parametrize("depth", [1, 8, 16])
def test_jpeg_2000s_colour_transforms(depth):
    rct, ict = built("color.rct", depth=depth), built("color.ict", depth=depth, frac=3, const_frac=depth + 8)
    inputs = corner_inputs(rct, 5000)
    r, g, b = inputs["rgb"].T
    assert (rct.run(inputs)["ycbcr"] == np.c_[(r + 2 * g + b) // 4, b - g, r - g]).all()
    assert (built("color.rct_inverse", depth=depth).run(rct.run(inputs))["rgb"] == inputs["rgb"]).all()
    y = 0.299 * r + 0.587 * g + 0.114 * b
    error = np.abs(ict.run(inputs)["ycbcr"] / 8 - np.c_[y, (b - y) / 1.772, (r - y) / 1.402]).max()
    assert 1 / 32 < error <= 1 / 16 + 3 * 2**-10
    assert (built("color.ict_inverse", **ict.parameters).run(ict.run(inputs))["rgb"] == inputs["rgb"]).all()


@given(st.integers(-10, 10), st.integers(0, 2047), st.integers(-(2**20), 2**20 - 1), st.integers(-1, 1))
def test_the_dead_zone_quantiser_is_exact_at_its_thresholds(exponent, mantissa, near, offset):
    step, port = Fraction(2) ** (exponent + 10) * (1 + Fraction(mantissa, 2048)), range(-(2**20), 2**20)
    raw = min(max(math.ceil(near // step * step) + offset, port[0]), port[-1])
    inputs, level = {"exponent": [exponent], "mantissa": [mantissa]}, math.trunc(raw / step)
    for run in (built("dwt.quantize").run, built("dwt.quantize").ideal):
        assert run(inputs | {"coefficients": [raw]})["levels"].item() == level
    rebuilt = math.trunc((level + Fraction(np.sign(level).item(), 2)) * step)
    assert built("dwt.dequantize").run(inputs | {"levels": [level]})["coefficients"].item() == np.clip(
        rebuilt, port[0], port[-1]
    )
