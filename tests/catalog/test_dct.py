import itertools

import numpy as np
import pytest
import scipy.fft
from fxpmath import Fxp
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import hwmodel as hw
from hwmodel.testing import assert_close, inputs
from tests.built import built, corner_inputs

ARCHITECTURES = ("matrix", "chen", "loeffler", "aan")
FEW = hypothesis_settings(max_examples=hypothesis_settings.default.max_examples // 5)
BASIS = scipy.fft.dct(np.eye(8), axis=0, norm="ortho")


def scale(port):
    return np.resize(port.scale or 1.0, port.shape)


def blocks_for(port):
    low, high = port.range
    return arrays(np.int64, (3, *port.shape), elements=st.sampled_from([low, high]) | st.integers(low, high))


@given(st.sampled_from(ARCHITECTURES), st.sampled_from([8, 12]), st.sampled_from(["rows", "columns"]), st.data())
def test_the_twins_equal_scipy(architecture, depth, first, data):
    fdct, idct = (
        built(name, architecture=architecture, depth=depth, first=first) for name in ("jpeg.fdct", "jpeg.idct")
    )
    x, port = data.draw(blocks_for(fdct.inputs["samples"])), idct.inputs["coefficients"]
    twin = fdct.ideal({"samples": x})["coefficients"] / scale(fdct.outputs["coefficients"])
    assert np.abs(twin - scipy.fft.dctn(x, axes=(1, 2), norm="ortho")).max() < 1e-9
    y = data.draw(blocks_for(port)) >> data.draw(st.integers(0, 6))
    exact = scipy.fft.idctn(y / scale(port) / 2**port.format.frac, axes=(1, 2), norm="ortho")
    assert np.abs(idct.ideal({"coefficients": y})["samples"] - exact.clip(-(2**depth), 2**depth - 1)).max() < 1e-8


def tolerance(name, inverse, size, **settings):
    """A bound on the error: the two roundings, and the constants' error on inputs up to `size`.

    A pass's real gains are measured on the 1-D model, by impulses, with nothing rounded but the constants.
    """
    shared = {key: settings[key] for key in ("architecture", "const_frac")}
    source, target = ("coefficient", "sample") if inverse else ("sample", "coefficient")
    one = built(f"{name}1d", **{f"{source}_format": "s2/0", f"{target}_frac": 30}, **shared)
    (port,), (out,) = one.inputs, one.outputs
    impulses = {port: np.eye(8, dtype=int)}
    real, exact = one.run(impulses)[out].T / 2**30, one.ideal(impulses)[out].T
    down = 1 if settings["architecture"] in ("matrix", "chen") else 8
    constants = size * np.abs(np.kron(real, real) - np.kron(exact, exact)).sum(axis=1).max() / down
    between = 2.0 ** -(settings["pass_frac"] + 1) * np.abs(real).sum(axis=1).max() / down
    return constants + between + (0.5 if inverse else 1 / 16)


@pytest.mark.parametrize("depth", [8, 12])
@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("name", ["jpeg.fdct", "jpeg.idct"])
def test_fixed_point_stays_within_a_derived_distance_of_the_twin(name, architecture, depth):
    settings = {"architecture": architecture, "const_frac": depth + 6, "pass_frac": 2}
    model, size = built(name, depth=depth, **settings), 2 ** (depth - 1)
    (port,) = model.inputs.values()
    bound = tolerance(name, name == "jpeg.idct", size, **settings) + 1e-6
    random = np.random.default_rng(0).choice([-size, size - 1, *range(-size, size, size // 4 + 1)], (4000, 8, 8))
    ends = (-size << port.format.frac, size - 1 << port.format.frac)
    # The derived bound is for the port's own values, and `assert_close` takes AAN's scales out of them.
    (out,) = model.outputs.values()
    random_inputs = {port.name: random << port.format.frac}

    @FEW
    @given(inputs(model, ranges={port.name: ends}))
    def check(data):
        assert_close(model, data, tolerance=bound / scale(out).min())

    check()
    errors = np.abs(model.run(random_inputs)[out.name] / 2**out.format.frac - model.ideal(random_inputs)[out.name])
    assert bound / 2 < errors.max() <= bound


FDCT, IDCT = built("jpeg.fdct"), built("jpeg.idct")


@given(st.data())
def test_the_default_transforms_are_within_their_proved_bounds_of_scipy(data):
    def inverse(coefficients):
        return scipy.fft.idctn(coefficients, axes=(1, 2), norm="ortho").clip(-256, 255)

    assert_close(FDCT, data.draw(inputs(FDCT)), lambda samples: scipy.fft.dctn(samples, axes=(1, 2), norm="ortho"))
    assert_close(IDCT, data.draw(inputs(IDCT)), inverse)


@given(arrays(np.int64, (8, 8), elements=st.integers(-128, 127)), st.integers(8, 13), st.sampled_from([0, 1, 2, 4]))
def test_the_matrix_dct_equals_the_same_arithmetic_in_fxpmath(block, const_frac, pass_frac):
    matrix = Fxp(BASIS, True, const_frac + 1, const_frac, rounding="nearest_away")

    def one_pass(x, frac):
        total = sum((matrix[:, n : n + 1] * x[n : n + 1] for n in range(1, 8)), matrix[:, :1] * x[:1])
        return Fxp(total.get_val(), True, 11 + frac, frac, rounding="nearest_posinf", overflow="saturate")

    expected = one_pass(one_pass(Fxp(block.T, True, 8, 0), pass_frac).T, 3)
    model = built("jpeg.fdct", architecture="matrix", const_frac=const_frac, pass_frac=pass_frac)
    assert (model.run({"samples": [block]})["coefficients"][0] == expected.val).all()


@pytest.mark.parametrize("depth", [8, 12])
@pytest.mark.parametrize("architecture", ARCHITECTURES)
@pytest.mark.parametrize("name", ["jpeg.fdct", "jpeg.idct"])
def test_the_width_between_the_passes_is_sufficient_and_necessary(name, architecture, depth):
    model = built(name, depth=depth, architecture=architecture)
    (port,), between = model.inputs.values(), model.signals[f"{model.parameters['first']}.out"]
    rows = np.array(list(itertools.product(port.range, repeat=8)))  # A linear pass peaks at one of these.
    blocks = rows.reshape(-1, 8, 8)
    inputs = {port.name: blocks if name == "jpeg.fdct" else blocks.swapaxes(1, 2)}
    checked = hw.build(name, depth=depth, architecture=architecture, overrides={between.name: "error"})
    values = checked.run(inputs, taps=between.name)[between.name]
    assert hw.Format.holding(values.min(), values.max(), between.format.frac) == between.format


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_each_product_and_each_output_of_a_pass_can_be_narrowed(architecture):
    model = built("jpeg.fdct", architecture=architecture)
    inputs = {"samples": np.random.default_rng(0).integers(-128, 128, (20, 8, 8))}
    casts = [name for name in model.taps if name.startswith(("columns.product", "columns.y"))]
    assert len(casts) == 8 + {"matrix": 64, "chen": 16, "loeffler": 12, "aan": 5}[architecture]
    usual = model.run(inputs)["coefficients"]
    for name in casts[:: 1 + 6 * (architecture == "matrix")]:
        narrowed = hw.build("jpeg.fdct", architecture=architecture, overrides={name: "s20/-3"})
        assert (narrowed.run(inputs)["coefficients"] != usual).any(), name


@pytest.mark.parametrize("preset", ["islow", "ifast"])
def test_the_1d_model_is_the_first_pass(preset):
    model = built("jpeg.fdct", preset=preset)
    same = {key: model.parameters[key] for key in ("architecture", "const_frac", "product_guard")}
    one, blocks = (
        built("jpeg.fdct1d", coefficient_frac=model.signals["rows.out"].format.frac, **same),
        corner_inputs(model),
    )
    rows = model.run(blocks, taps="rows.out")["rows.out"].swapaxes(1, 2).reshape(-1, 8)
    assert (one.run({"samples": blocks["samples"].reshape(-1, 8)})["coefficients"] == rows).all()


@pytest.mark.parametrize("size", [1, 2, 5, 8, 9, 256])
def test_the_1d_models_equal_scipy_at_any_size(size):
    x = np.random.default_rng(size).integers(-128, 128, (20, size))
    exact = scipy.fft.dct(x, norm="ortho")
    forward = hw.build("jpeg.fdct1d", size=size, const_frac=24, coefficient_frac=8)
    assert np.abs(forward.ideal({"samples": x})["coefficients"] - exact).max() < 1e-9
    y = forward.run({"samples": x})["coefficients"]
    assert np.abs(y / 256 - exact).max() <= 2**-9 + size * 128 * 2**-25
    format = str(forward.outputs["coefficients"].format)
    inverse = hw.build("jpeg.idct1d", size=size, const_frac=24, coefficient_format=format)
    assert (inverse.run({"coefficients": y})["samples"] == x).all()


@pytest.mark.parametrize(
    ("samples", "printed"),
    [
        ([20] * 8, [28.3, 0, 0, 0, 0, 0, 0, 0]),
        (range(0, 32, 4), [19.8, -12.9, 0, -1.3, 0, -0.4, 0, -0.1]),
        ([62, 5, 17, 5, 83, 7, 25, 25], [40.5, 2.5, 0.3, 17.0, 21.4, -5.7, -1.5, 25.8]),
    ],
)
def test_the_tutorials_worked_rows(samples, printed):
    y = built("jpeg.fdct1d", scaling="mean", const_frac=20, coefficient_frac=10).run({"samples": [list(samples)]})[
        "coefficients"
    ]
    assert (y[0] / 1024).round(1).tolist() == printed
    inverse = built("jpeg.idct1d", scaling="mean", coefficient_format="s20/10")
    assert inverse.run({"coefficients": y})["samples"].tolist() == [list(samples)]
