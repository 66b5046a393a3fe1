import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import hwmodel as hw
from hwmodel.catalog.st.study.design import CLUSTERINGS, FITS
from hwmodel.codecs.probe import Probe
from hwmodel.codecs.stc import container, st_study
from hwmodel.codecs.stc import methods as codec
from hwmodel.images.image import Image
from hwmodel.images.read import read_image
from hwmodel.images.tiles import to_blocks
from hwmodel.report import plots
from tests.built import built
from tests.paths import CARD

RANDOM = np.random.default_rng(0)
BLOCKS = np.r_[RANDOM.integers(0, 256, (30, 4, 4)), RANDOM.choice([0, 3, 120, 250, 255], (30, 4, 4))]
LABELS = (RANDOM.random((60, 4, 4)) < RANDOM.random((60, 1, 1))).astype(int)
PICTURE = Image.of(read_image(CARD).samples[28:47, 8:34].copy(), 255)
blocks = st.lists(st.sampled_from([0, 255]) | st.integers(0, 255), min_size=16, max_size=16).map(
    lambda x: np.reshape(x, (1, 4, 4))
)


def chosen_points(model, inputs):
    """For each block and cluster, the curve to fit and the points of the best candidate, from the encoder's taps."""
    taps = model.run(inputs, taps="*")
    stage = "neighbour" if model.parameters["neighbours"] else "candidate"
    if f"{stage}.error" not in taps:
        return taps, None
    best = np.broadcast_to(taps[f"{stage}.error"].argmin(-1), taps["fitted"].shape[:-1])
    return taps, np.take_along_axis(taps[f"{stage}.points"], best[..., None, None], -2)[..., 0, :]


@pytest.mark.parametrize("profile", st_study.PROFILES)
def test_each_variants_file_decodes_to_what_its_encoder_predicted(profile):
    before, after = Probe(), Probe()
    decoded = codec.decode(codec.encode(PICTURE, {"profile": profile}, before), {}, after).samples
    if profile == "mixed":
        model, inputs = before.stages()["choose"]
        predicted = inputs["decoded"][np.arange(len(inputs["pixels"])), model.run(inputs)["mode"]]
        assert len(after.stages()) == 3
    else:
        (model, inputs), (unfit, fields) = before.stages()["fit"], after.stages()["unfit"]
        (taps, points), design = chosen_points(model, inputs), model.parameters
        assert all((taps[name] == fields[name]).all() for name in fields.keys() - {"values", "labels"})
        if points is None or design["monotone"] == "decoder":
            points = unfit.run({name: (inputs | taps)[name] for name in unfit.inputs}, taps="points")["points"][
                ..., 0, :
            ]
        count, (rows, columns) = len(points), design["shape"]
        pixels = inputs["pixels"].reshape(count, rows * columns, -1)
        labels = inputs.get(
            "labels", np.broadcast_to(st_study.Method(design, None).design.pattern[:, None], pixels.shape)
        )
        labels, predicted = labels.reshape(pixels.shape), np.empty(pixels.shape, int)
        for i, channel, cluster in np.ndindex(points.shape[:3]):
            members, curve = np.flatnonzero(labels[i, :, channel] == cluster), points[i, channel, cluster]
            if design["curve"] == "cumulative":
                predicted[i, members, channel] = np.diff(curve, prepend=0).clip(0, 255)
            else:
                predicted[i, members[pixels[i, members, channel].argsort(kind="stable")], channel] = curve[
                    : len(members)
                ]
    shape = (4, 8) if profile == "checker_4x8" else (4, 4)
    predicted = (
        predicted.reshape(-1, *shape, 3).transpose(3, 0, 1, 2)
        if profile == "joint"
        else predicted.reshape(3, -1, *shape)
    )
    inside = to_blocks(np.pad(np.ones(decoded.shape, bool), ((0, 1), (0, -26 % shape[1]), (0, 0))), *shape)
    assert (to_blocks(decoded, *shape)[inside] == predicted[inside]).all()


@pytest.mark.parametrize("clustering", ["checker", "mean", "gather", "random"])
@pytest.mark.parametrize("fit", ["flat", "quadratics", "jumps", "cumulative", "joint"])
def test_any_fit_combines_with_any_clustering(fit, clustering):
    flat = Image.of(np.full((5, 6, 3), 700), 1023)
    for image in (flat, PICTURE):
        decoded = codec.decode(codec.encode(image, {"profile": fit, "clustering": clustering})).samples
        error = np.abs(decoded.astype(int) - image.samples)
        assert error.max() <= (fit == "cumulative") if image is flat else error.mean() < 60


def test_a_rate_counts_every_bit():
    image = Image.of(np.arange(16).reshape(4, 4) * 9, 255)
    for profile, bits in {
        "flat": 8,
        "segments": 32 + 4 + 49,
        "checker": 2 * (32 + 3 + 17),
        "median": 16 + 2 * (32 + 4 + 17),
    }.items():
        assert len(container.unwrap(codec.encode(image, {"profile": profile})).payload) == -(-bits // 8), profile


def test_a_payload_of_the_wrong_length_is_corrupt():
    file = container.unwrap(codec.encode(PICTURE, {"profile": "mixed"}))
    for change in (
        {"payload": file.payload[:-1]},
        {"payload": file.payload + b"\0"},
        {"height": 9999},
        {"parameters": {}},
    ):
        with pytest.raises(hw.HwmodelError, match="corrupt"):
            codec.decode(container.wrap(file._replace(**change)))


def polyfit(x, y, degree):
    return np.polynomial.Polynomial.fit(x, y, min(degree, len(x) - 1), domain=[0, 16])(x) if len(x) else x


@pytest.mark.parametrize("degree", range(5))
def test_the_twins_least_squares_equal_numpys_on_clusters_of_any_size(degree):
    inputs = {"pixels": BLOCKS, "labels": LABELS}
    curves = built("st.fit", clustering="mean", degree=degree, ends="free").ideal(inputs, taps="candidate.curve")
    for i, cluster, knee in itertools.product(range(0, 60, 3), (0, 1), (1, 4, 11)):
        y = np.sort(BLOCKS[i][LABELS[i] == cluster])
        x = np.arange(len(y))
        expected = np.r_[polyfit(x[:knee], y[:knee], degree), polyfit(x[knee:], y[knee:], degree)]
        assert curves["candidate.curve"][i, 0, cluster, knee - 1, : len(y)] == pytest.approx(expected, abs=1e-6)


def twin_points(preset, block):
    model, y = built("st.fit", preset=preset), np.sort(block, axis=None)
    values = model.ideal({"pixels": block})["values"][0, 0, 0]
    return model, y, values


@pytest.mark.parametrize("preset", ["quadratic", "quadratic_stored", "quadratic_forced"])
def test_the_three_quadratics_equal_numpys(preset):
    x = np.arange(16)
    for block in BLOCKS[::6]:
        _, y, values = twin_points(preset, block[None])
        if preset == "quadratic_forced":
            chord, bump = np.linspace(y[0], y[-1], 16), x * (15 - x)
            expected = [y[0], (y[0] + y[-1]) / 2 + np.linalg.lstsq(bump[:, None], y - chord)[0].item() * 7.5**2, y[-1]]
        else:
            expected = [*np.polyval(np.polyfit(x, y, 2), [0, 7.5, 15]), y[0], y[-1]][: len(values)]
        assert values == pytest.approx(expected, abs=1e-6)


def least_error(block, stage="candidate", **design):
    return built("st.fit", **design).ideal({"pixels": block}, taps=f"{stage}.error")[f"{stage}.error"].min(-1)


@given(blocks)
def test_in_the_twin_a_wider_search_is_never_worse(block):
    small = {"clustering": "checker", "norm": "l2"}
    errors = [
        least_error(block, **small, **more)
        for more in ({}, {"ends": "free"}, *({"ends": "free", "trim": t} for t in (2, 30)))
    ]
    assert all((wider <= narrower + 1e-6).all() for narrower, wider in itertools.pairwise(errors))
    assert (least_error(block, "neighbour", **small, ends="free", neighbours=True) <= errors[1] + 1e-6).all()
    full = small | {"ends": "free", "trim": 30, "bounds": "ramp", "monotone": "search"}
    assert (least_error(block, **full) <= least_error(block, **full, knee="jumps") + 1e-6).all()
    assert least_error(block, preset="lines") <= least_error(block, preset="segments_l2") + 1e-6


@pytest.mark.parametrize("preset", [name for name in FITS if "monotone" in FITS[name]])
def test_monotone_variants_give_monotone_points_for_any_values(preset):
    model = built("st.unfit", preset=preset)
    inputs = {
        name: RANDOM.integers(port.range[0] // 4, port.range[1] // 2 + 1, (300, *port.shape))
        for name, port in model.inputs.items()
    }
    assert (np.diff(model.run(inputs, taps="points")["points"]) >= 0).all()


def test_a_ramp_joins_the_last_point_in_range_to_the_bound():
    inputs = {"values": [[[[-30, 40, 230, 300]]]], "knee": [[7]], "order": np.zeros((1, 4, 4), int)}
    line = [-30, -20, -10, 0, 10, 20, 30, 40, 230, 240, 250, 260, 270, 280, 290, 300]
    assert (
        built("st.unfit", preset="lines").run(inputs)["pixels"].reshape(-1).tolist() == np.clip(line, 0, 255).tolist()
    )
    inputs["values"] = [[[[-70, 140, 200, 340]]]]
    ramped = [0, 7, 13, 20, 50, 80, 110, 140, 200, 220, 240, 243, 246, 249, 252, 255]
    assert built("st.unfit", preset="ramped").run(inputs)["pixels"].reshape(-1).tolist() == ramped


@pytest.mark.parametrize(("degree", "lebesgue"), [(1, 1), (2, 1.25), (3, 1.64)])
def test_fixed_point_stays_within_a_derived_distance_of_the_twin(degree, lebesgue):
    """A value is off by its rounding and 16 constants' errors; the nodes' Lebesgue constant carries that to a point."""
    model, worst = built("st.fit", degree=degree, ends="free"), []
    bound = (0.5 + 16 * 255 * 2**-17) * lebesgue + 0.5 + 4 * 512 * 2**-17

    @given(blocks)
    @example(BLOCKS)
    def check(block):
        fixed, twin = (
            run({"pixels": block}, taps="candidate.points")["candidate.points"] for run in (model.run, model.ideal)
        )
        worst.append(np.abs(fixed - twin).max())

    check()
    assert bound / 2 < max(worst) <= bound


def expected_labels(name, y, state):
    if name.startswith("random"):
        bits = [*map(int, f"{state:016b}")]
        while len(bits) < 144:
            bits.append(bits[-16] ^ bits[-14] ^ bits[-13] ^ bits[-11])
        draws = np.packbits(bits[16:]).astype(int)
        return (
            draws // 128
            if name == "random"
            else draws.argsort(kind="stable").argsort() // (4 if name == "random_4" else 8)
        )
    if name == "midrange_3":
        return sum(3 * (y - y.min()) > step * np.ptp(y) for step in (1, 2))
    if name in ("mean", "median", "midrange"):
        return y > {"mean": y.mean(), "median": np.sort(y)[7], "midrange": (y.min() + y.max()) / 2}[name]
    waiting, labels = list(y.argsort(kind="stable")), np.zeros(16, int)
    for plateau in range(3):
        size = max(sum(y[i] <= y[waiting[0]] + 16 for i in waiting), 2)
        size = len(waiting) if plateau == 2 or len(waiting) - size < 2 else size
        labels[waiting[:size]], waiting = plateau if name == "gather" else np.arange(size) % 3, waiting[size:]
    return labels


@pytest.mark.parametrize("name", list(CLUSTERINGS)[4:])
def test_the_clusterings_equal_plain_versions(name):
    model, states = built("st.cluster", preset=name), RANDOM.integers(1, 65536, 60)
    labels = model.run({"state": states} if "state" in model.inputs else {"pixels": BLOCKS})["labels"]
    for block, state, got in zip(BLOCKS, states, labels, strict=True):
        assert (got.reshape(-1) == expected_labels(name, block.reshape(-1), state)).all()


def test_compare_reports_real_files(cli):
    np.save("image.npy", PICTURE.samples)
    words = ("compare", "image.npy", "--method", "five", "--method", "mixed", "--method", "fixed128")
    for row in json.loads(cli(*words, "--json", "--html", "c.html").stdout)["images"][0]["methods"]:
        file = json.loads(cli("encode", "image.npy", "x.stc", "-p", f"profile={row['method']}", "--json").stdout)
        assert (row["bits_per_pixel"], row["psnr"]) == pytest.approx((file["bits_per_pixel"], file["psnr"]))
        assert row["busy_psnr"] < row["psnr"]
        if row["method"] == "fixed128":  # on so small a picture, JPEG's tables alone make the file larger
            assert row["jpeg"] is None
        else:
            assert row["jpeg"]["bits_per_pixel"] <= row["bits_per_pixel"]
    assert Path("c.html").read_text().count("data:image") == 6
    assert "did you mean 'lines'" in cli("compare", "image.npy", "--method", "line", status=2).stderr


def test_the_chart_shows_a_lossless_method_above_the_rest(cli, monkeypatch):
    drawn, draw = {}, plots.rate_distortion
    monkeypatch.setattr(plots, "rate_distortion", lambda points, jpeg: drawn.update(points) or draw(points, jpeg))
    np.save("image.npy", np.indices((8, 8)).sum(0).astype(np.uint8) % 2)
    cli("compare", "image.npy", "--image-depth", 1, "--method", "five", "--method", "flat", "--html", "c.html")
    assert drawn["flat"][1] < drawn["five (lossless)"][1] < np.inf
