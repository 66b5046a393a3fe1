import contextlib
import gzip
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as some
from hypothesis.extra.numpy import arrays

import hwmodel as hw
from hwmodel.catalog.color.karhunen_loeve import find_basis
from hwmodel.catalog.color.sampling import factors
from hwmodel.catalog.color.ycbcr import FORWARD, INVERSE
from hwmodel.catalog.image.dithering import colours
from hwmodel.catalog.jpeg.passes import dct_matrix
from hwmodel.catalog.jpeg.tables import LUMA_STEPS
from hwmodel.codecs.probe import Probe
from hwmodel.codecs.stc import block_dct, container, methods, row_dct, stages
from hwmodel.codecs.stc.bit_allocation import allocate, find_codebook
from hwmodel.codecs.stc.payload import Reader
from hwmodel.codecs.stc.simple_methods import METHODS
from hwmodel.errors import HwmodelError
from hwmodel.images.image import Image
from hwmodel.images.metrics import psnr
from hwmodel.images.read import read_image
from hwmodel.model.element_orders import ZIGZAG
from tests.built import built
from tests.catalog.test_jpeg_stages import LECTURE_DCT

SLACK = 1e-9
NOISE = np.random.default_rng(1).integers(0, 256, (37, 45, 3))
PICTURE = Image.of(np.indices((37, 45)).sum(axis=0)[..., None] * [2, 1, 2] + NOISE // 4, 255)
SIDES = some.integers(1, 12)
few = settings(max_examples=25)


def samples(*shape, depth=8):
    return arrays(
        np.int64,
        some.tuples(*(some.just(n) if isinstance(n, int) else n for n in shape)),
        elements=some.integers(0, (1 << depth) - 1),
    )


def gap(model, inputs):
    ((name, raw),) = model.run(inputs).items()
    return np.abs(np.ldexp(model.ideal(inputs)[name], model.outputs[name].format.frac) - raw).max()


def round_trip(image, profile, **parameters):
    return methods.decode(methods.encode(image, {"profile": profile, **parameters}))


def test_dither_gives_the_lectures_example():
    model, pixels = built("image.dither", shape=(2, 4)), {"pixels": [[[100, 50, 100, 45], [200, 10, 70, 80]]]}
    for result in (model.run(pixels), model.ideal(pixels)):
        assert (255 * result["indices"]).tolist() == [[[0, 0, 255, 0], [255, 0, 0, 0]]]


def dither_excess(pixels, **parameters):
    """The worst error over its bound, up to the first choice that differs; that one must be nearly a tie."""
    model = hw.build("image.dither", shape=pixels.shape[:2], **parameters)
    table = colours(*(model.parameters[name] for name in ("depth", "bits", "palette")))
    inputs, unit = {"pixels": pixels.reshape(1, *model.inputs["pixels"].shape)}, 2.0 ** -parameters["error_frac"]
    fixed, twin = model.run(inputs), model.ideal(inputs)
    ours, theirs = (
        np.pad(e.reshape(pixels.shape), ((1, 0), (1, 1), (0, 0))) for e in (fixed["errors"], twin["errors"])
    )
    bounds, worst = np.zeros(ours.shape[:2]), 0
    for y, x in np.ndindex(pixels.shape[:2]):
        near, weights = ([y, y, y, y + 1], [x, x + 1, x + 2, x]), np.array([1, 5, 3, 7]) / 16
        # One rounding of half a unit, and what the neighbours pass on. Saturation widens no difference.
        bound = bounds[y + 1, x + 1] = unit / 2 + weights @ bounds[near]
        a, b = (table[int(result["indices"][0, y, x])] for result in (fixed, twin))
        if (a != b).any():
            value = pixels[y, x] + weights @ theirs[near]
            assert (value - (a + b) / 2) @ (b - a) <= bound * np.abs(b - a).sum() + SLACK
            break
        worst = max(worst, np.abs(ours[y + 1, x + 1] * unit - theirs[y + 1, x + 1]).max() / bound)
    return worst


@given(some.data(), some.integers(1, 16), some.integers(0, 12), some.none() | some.integers(2, 29), some.integers(0, 2))
def test_dither_follows_its_twin(data, depth, frac, width, kind):
    channels = 3 if kind == 2 else 1
    if kind:
        choice = {"palette": data.draw(samples(some.integers(2, 6), channels, depth=depth)).tolist()}
    else:
        choice = {"bits": data.draw(some.integers(1, depth))}
    pixels = data.draw(samples(SIDES, SIDES, channels, depth=depth))
    assert dither_excess(pixels, depth=depth, error_frac=frac, error_bits=width, **choice) <= 1 + 1e-6


def test_dithers_bound_is_nearly_reached():
    assert dither_excess(np.array([[[8], [0]]]), error_frac=0) > 0.5


def test_dither_keeps_a_dark_tone_only_if_its_error_is_wide_enough():
    flat = Image.of(np.full((128, 128), 20), 255)
    assert round_trip(flat, "dither").samples.mean() == pytest.approx(20, abs=1.5)
    assert not round_trip(flat, "dither", error_bits=10).samples.any()


def test_a_palette_of_the_cubes_corners_dithers_each_channel_to_one_bit():
    cube = list(itertools.product((0, 255), repeat=3))
    assert np.array_equal(round_trip(PICTURE, "dither", palette=cube).samples, round_trip(PICTURE, "dither").samples)


@given(some.integers(1, 10), some.floats(0.1, 10), some.integers(1, 24))
def test_gamma_is_within_half_a_unit_of_the_power(depth, exponent, out_depth):
    model, x = hw.build("color.gamma", depth=depth, exponent=exponent, out_depth=out_depth), np.arange(1 << depth)
    assert model.ideal({"sample": x})["corrected"] == pytest.approx((x / x[-1]) ** exponent * (2**out_depth - 1))
    assert gap(model, {"sample": x}) <= 0.5


def test_gammas_bound_is_nearly_reached():
    assert built("color.gamma").run({"sample": [0, 128, 255]})["corrected"].tolist() == [0, 56, 255]
    assert gap(built("color.gamma"), {"sample": np.arange(256)}) > 0.49


def klt_gaps(pixels, keep):
    mean, basis = find_basis(pixels, 14)
    pair = [
        hw.build(name, keep=keep, mean=mean.tolist(), basis=basis.tolist())
        for name in ("color.klt", "color.klt_inverse")
    ]
    assert pair[0].ideal({"rgb": pixels})["components"] == pytest.approx((pixels - mean) @ basis[:keep].T / 2**14)
    return gap(pair[0], {"rgb": pixels}), gap(pair[1], pair[0].run({"rgb": pixels}))


@given(samples(SIDES, 3), some.integers(1, 3))
def test_the_klt_rounds_once_each_way(pixels, keep):
    assert max(klt_gaps(pixels, keep)) <= 0.5


def test_the_klts_bound_is_nearly_reached():
    assert min(klt_gaps(NOISE.reshape(-1, 3), 2)) > 0.49


@given(samples(SIDES, 3))
def test_the_basis_is_orthonormal_decorrelates_and_has_fixed_signs(pixels):
    mean, rows = find_basis(pixels, 30)
    basis = rows / 2**30
    covariance = basis @ np.cov(pixels.T, bias=True) @ basis.T
    assert np.abs(mean - pixels.mean(axis=0)).max() <= 0.5
    assert basis @ basis.T == pytest.approx(np.eye(3), abs=1e-8)
    assert covariance == pytest.approx(np.diag(np.sort(covariance.diagonal())[::-1]), abs=1e-3)
    assert (rows.max(axis=1) >= -rows.min(axis=1)).all()


def test_the_klt_loses_the_variance_that_it_drops():
    variances = np.linalg.eigvalsh(np.cov(PICTURE.samples.reshape(-1, 3).T, bias=True))
    for keep in (1, 2, 3):
        errors = round_trip(PICTURE, "klt", keep=keep).samples - PICTURE.samples.astype(int)
        assert 3 * (errors**2).mean() == pytest.approx(variances[: 3 - keep].sum(), abs=1.5)


def chroma_excess(pixels, subsampling):
    """Luma is rounded once and chroma three times, and then RGB once; the constants add under 0.01."""
    (down, across), (height, width, _) = factors(subsampling), pixels.shape
    planes = (pixels @ FORWARD.astype(float).T).clip(None, [255, 127, 127])
    padded = np.pad(planes[..., 1:], ((0, -height % down), (0, -width % across), (0, 0)), "edge")
    chroma = padded.reshape(-1, down, padded.shape[1] // across, across, 2).mean(axis=(1, 3))
    for axis, factor in enumerate((down, across)):
        places = np.arange(pixels.shape[axis])
        side = (places // factor + (places % 2 * 2 - 1) * (factor == 2)).clip(0, chroma.shape[axis] - 1)
        chroma = (3 * chroma.take(places // factor, axis) + chroma.take(side, axis)) / 4
    twin = (np.dstack([planes[..., 0], chroma]) @ INVERSE.astype(float).T).clip(0, 255)
    bounds = np.abs(INVERSE.astype(float)) @ [0.5, 1.5, 1.5] + 0.51
    return (np.abs(round_trip(Image.of(pixels, 255), "chroma", subsampling=subsampling).samples - twin) / bounds).max()


@few
@given(samples(SIDES, SIDES, 3), some.sampled_from(["4:4:4", "4:2:2", "4:1:1", "4:2:0", "4:4:0", "3x3"]))
def test_subsampling_follows_floating_point(pixels, subsampling):
    assert chroma_excess(pixels, subsampling) <= 1


def test_subsamplings_bound_is_nearly_reached():
    assert chroma_excess(NOISE, "4:2:0") > 0.5


@pytest.mark.parametrize(("subsampling", "ratio"), [("4:4:4", 1), ("4:2:2", 1.5), ("4:1:1", 2), ("4:2:0", 2)])
def test_subsampling_has_the_lectures_ratios(subsampling, ratio):
    data = methods.encode(Image.of(NOISE[:8, :12], 255), {"profile": "chroma", "subsampling": subsampling})
    assert 8 * 12 * 3 / len(container.unwrap(data).payload) == ratio


@given(some.lists(some.lists(some.sampled_from([0, 0, 0, 0, 1, -2]), min_size=1), min_size=1), some.integers(2, 5))
def test_zero_runs_equal_a_plain_loop_and_invert(lists, bits):
    top, expected = (1 << bits - 1) - 1, [[] for _ in lists]
    for symbols, levels in zip(expected, lists, strict=True):
        for level, run in ((level, list(group)) for level, group in itertools.groupby(levels)):
            symbols += run if level else [n for i in range(0, len(run), top) for n in (0, min(top, len(run) - i))]
    assert built("image.zero_runs", bits=bits).run({"levels": lists})["symbols"].tolist() == expected
    inputs = {"symbols": expected, "count": [*map(len, lists)]}
    assert built("image.zero_runs_decode", bits=bits).run(inputs)["levels"].tolist() == lists


@pytest.mark.parametrize("symbols", [[[5, 0]], [[0], [2]], [[0, 0, 2]], [[0, -2]], [[0, 2047]], [[1]]])
def test_bad_runs_are_refused(symbols):
    with pytest.raises(HwmodelError, match=r"followed by the length|levels, not 2"):
        built("image.zero_runs_decode").run({"symbols": symbols, "count": [2] * len(symbols)})


def row_excess(pixels, step, length):
    """Half a step and half an eighth going, half a unit returning, and 2**-19 on each constant."""
    image, worst = Image.of(pixels, 255), np.zeros(2)
    levels = row_dct.levels(image, row_dct.Settings(step, length), None)[0]
    decoded = round_trip(image, "row_dct", step=step, length=length).samples[..., 0]
    for piece in (np.s_[:, start : start + length] for start in range(0, pixels.shape[1], length)):
        x, y = pixels[piece] - 128, levels[piece].astype(int) * step
        matrix, slips = dct_matrix(x.shape[1]), [np.abs(v).sum(axis=1, keepdims=True) / 2**19 for v in (x, y)]
        going = np.abs(y - x @ matrix.T) / (step / 2 + 1 / 16 + slips[0])
        returning = np.abs(decoded[piece] - (y @ matrix + 128).clip(0, 255)) / (0.5 + slips[1])
        worst = np.maximum(worst, [going.max(), returning.max()])
    return worst


@few
@given(samples(SIDES, some.integers(1, 30)), some.integers(1, 300), some.integers(1, 20))
def test_the_row_coder_follows_the_real_dct(pixels, step, length):
    assert row_excess(pixels, step, length).max() <= 1


def test_the_row_coders_bounds_hold_and_are_nearly_reached_on_the_longest_pieces():
    pixels = np.r_[NOISE.reshape(-1)[:1200].reshape(4, 300), [[0] * 300, [255] * 300, [0, 255] * 150]]
    assert all(0.5 < excess <= 1 for excess in row_excess(pixels, 1, 256))


def test_spectrum_counts_and_draws_the_tutorials_examples(cli):
    rows = 128 + np.array([[20] * 8, range(0, 32, 4), [62, 5, 17, 5, 83, 7, 25, 25]], np.uint8)
    printed = [[28.3] + [0] * 7, [19.8, -12.9, 0, -1.3, 0, -0.4, 0, -0.1], [40.5, 2.5, 0.3, 17, 21.4, -5.7, -1.5, 25.8]]
    levels = row_dct.levels(Image.of(rows, 255), row_dct.Settings(step=1, scaling="mean"), None)[0]
    assert np.abs(levels - printed).max() <= 0.5 + 1 / 16 + 0.05
    np.save("rows.npy", rows)
    words = ("spectrum", "rows.npy", "-p", "step=1", "-p", "scaling=mean")
    assert json.loads(cli(*words, "--json", "-o", "s.png").stdout)["zeros"] == 13
    assert "13 of 24 levels are 0 (54.2%)" in cli(*words).stdout
    picture = read_image(Path("s.png"), None).samples[..., 0]
    assert np.array_equal(picture == 0, levels == 0)
    assert picture[2, 0] == 255
    assert "from 1 to 256" in cli("spectrum", "rows.npy", "-p", "length=257", status=2).stderr


def test_the_block_coders_table_is_scaled_and_capped():
    assert block_dct.Settings(2.5).steps(1)[0, [0, 7]].tolist() == [
        [40, 28, 25, 40, 60, 100, 128, 153],
        [180, 230, 238, 245, 255, 250, 255, 248],
    ]
    assert [np.unique(block_dct.Settings(factor).steps(1)).tolist() for factor in (1e-9, 1e308)] == [[1], [255]]


def test_the_lectures_block_as_zero_runs():
    inputs = {"coefficients": 8 * np.array([LECTURE_DCT]), "steps": block_dct.Settings().steps(1)}
    zigzag = built("jpeg.zigzag").run(built("jpeg.quantize").run(inputs))["zigzag"]
    symbols = Reader(stages.write_runs(zigzag, 12, None)).read_list(1, 128).tolist()
    assert symbols[:11] == [-26, -3, 0, 1, -3, -3, -6, 2, 4, 1, -4]
    assert symbols[-2:] == [0, 38]


def block_excess(pixels, factor):
    """Half a step going and half a unit returning. Rounding to quarters between the passes adds under 3/8 to each."""
    data = methods.encode(Image.of(pixels, 255), {"profile": "block_dct", "factor": factor})
    steps, matrix = np.floor(LUMA_STEPS * factor + 0.5).clip(1, 255), dct_matrix(8)
    zigzag = stages.read_runs(Reader(container.unwrap(data).payload), (64,), 12, None)
    y = zigzag[ZIGZAG.argsort()].reshape(8, 8) * steps
    going = np.abs(y - matrix @ (pixels - 128) @ matrix.T) / (steps / 2 + 3 / 8)
    returning = np.abs(methods.decode(data).samples[..., 0] - (matrix.T @ y @ matrix + 128).clip(0, 255)) / (7 / 8)
    return np.array([going.max(), returning.max()])


@few
@given(samples(8, 8), some.floats(0.01, 30))
def test_the_block_coder_follows_the_real_dct(pixels, factor):
    assert block_excess(pixels, factor).max() <= 1


def test_the_block_coders_bounds_are_nearly_reached():
    assert block_excess(NOISE[:8, :8, 0], 1).min() > 0.5


def test_allocation_gives_the_reports_corrected_row():
    variances = np.array([8.67, 17.2, 42.9, 115.9, 170.1, 443.6, 1064.7, 1092.3, 3484.4, 127978])
    bits = allocate(variances, np.array([16] * 3 + [4] * 3 + [1] * 4), 1)
    assert bits.round(2).tolist() == [0, 0.33, 0.99, 1.70, 1.98, 2.67, 3.30, 3.32, 4.16, 6.76]


@given(some.lists(some.tuples(some.integers(0, 10**9), some.integers(1, 999))), some.floats(0.01, 16))
def test_allocation_meets_the_target_with_one_threshold(bands, rate):
    variances, sizes = np.array([(5, 1), *bands]).T
    bits = allocate(variances, sizes, rate)
    left = variances / 4**bits
    assert np.average(bits, weights=sizes) == pytest.approx(rate)
    assert bits.min() >= 0
    assert left[bits > 0] == pytest.approx(left.max())


@pytest.mark.parametrize("half", [[0.798], [0.453, 1.510], [0.245, 0.756, 1.344, 2.152]])
def test_a_gaussians_codebook_is_maxs(half):
    book = find_codebook(np.rint(np.random.default_rng(1).normal(0, 1000, 10**6)), 2 * len(half))
    assert book / 1000 == pytest.approx([-x for x in half[::-1]] + half, abs=0.02)


@given(some.sets(some.integers(-3200, 3175), min_size=2, max_size=40))
def test_lloyd_max_takes_the_nearest_value_as_its_twin_does(hundredths):
    book, x = np.array(sorted(hundredths)) / 100, {"coefficient": np.arange(-128, 128)}
    forward, inverse = (
        hw.build(name, format="s8/2", codebook=book.tolist()) for name in ("dwt.lloyd_max", "dwt.lloyd_max_inverse")
    )
    distances, index = np.abs(x["coefficient"][:, None] / 4 - book), forward.run(x)["index"]
    assert distances[np.arange(256), index] == pytest.approx(distances.min(axis=1))
    for place in np.flatnonzero(index != forward.ideal(x)["index"]):  # A middle that float64 rounds on to an input.
        assert np.ptp(np.sort(distances[place])[:2]) < SLACK
    assert gap(inverse, {"index": index}) <= 0.5


def test_lloyd_maxs_bound_is_nearly_reached_and_a_tie_goes_down():
    assert gap(built("dwt.lloyd_max_inverse"), {"index": [0, 1, 2, 3]}) > 0.48
    assert built("dwt.lloyd_max").run({"coefficient": [0, 1]})["index"].tolist() == [1, 2]


def test_the_wavelet_coder_gains_with_its_rate_and_writes_plain_gzip():
    files = [methods.encode(PICTURE, {"profile": "wavelet", "rate": rate}) for rate in (0.25, 1, 3, 16)]
    qualities = [psnr(PICTURE, methods.decode(file)) for file in files]
    assert all(a < b for figures in (qualities, [*map(len, files)]) for a, b in itertools.pairwise(figures))
    assert qualities[-1] == np.inf
    payload = container.unwrap(files[1]).payload
    assert payload[4:8] == bytes(4)
    assert len(gzip.decompress(payload)) > len(payload)


FINEST = {
    "dither": lambda depth: {"bits": depth},
    "klt": lambda _: {"keep": 3},
    "chroma": lambda _: {"subsampling": "4:4:4"},
    "row_dct": lambda _: {"step": 1, "length": 7},
    "block_dct": lambda _: {"factor": 0.001},
    "wavelet": lambda _: {"rate": 16},
}


@pytest.mark.parametrize("profile", METHODS)
@settings(max_examples=15)
@given(some.data())
def test_any_size_and_depth_comes_back_at_the_finest_setting(profile, data):
    method = METHODS[profile]
    depth, channels = (data.draw(some.sampled_from(x)) for x in (method.depths, [3, 1][: 1 + method.grey]))
    pixels = data.draw(samples(SIDES, SIDES, channels, depth=depth))
    decoded = round_trip(Image.of(pixels, (1 << depth) - 1), profile, **FINEST[profile](depth)).samples
    assert decoded.shape == pixels.shape
    assert np.abs(decoded - pixels).max() <= (0 if profile == "dither" else 4 + (1 << depth >> 11))


@pytest.mark.parametrize("profile", METHODS)
def test_a_corrupt_file_is_refused_or_gives_an_image_of_its_size(profile):
    file = container.unwrap(methods.encode(Image.of(NOISE[:6, :9], 255), {"profile": profile}))
    first = next(iter(file.parameters))
    for change in (
        *({"payload": payload} for payload in (b"", file.payload[:-1], file.payload + b"\0")),
        *({"parameters": p} for p in ({}, file.parameters | {first: [None]}, file.parameters | {"more": 1})),
        {"width": 2000, "height": 2000},
    ):
        with pytest.raises(HwmodelError, match="corrupt"):
            methods.decode(container.wrap(file._replace(**change)))
    unzip, rezip = (gzip.decompress, gzip.compress) if profile == "wavelet" else (bytes, bytes)
    for place, flip in itertools.product(range(0, 21), (0x01, 0xFF)):
        damaged = bytearray(unzip(file.payload))
        damaged[place] ^= flip
        with contextlib.suppress(HwmodelError):
            assert methods.decode(container.wrap(file._replace(payload=rezip(damaged)))).samples.shape == (6, 9, 3)


def test_the_row_transforms_stage_is_given_samples_and_not_its_own_results():
    methods.encode(Image.of(NOISE[:2, :8, 0], 255), {"profile": "row_dct"}, probe := Probe())
    assert (probe.stages()["fdct1d"][1]["samples"] + 128).tolist() == NOISE[:2, :8, 0].tolist()


def test_gzip_is_not_unpacked_past_what_the_image_can_need():
    file = container.unwrap(methods.encode(Image.of(NOISE[:2, :2, 0], 255), {"profile": "wavelet"}))
    with pytest.raises(HwmodelError, match="too long for the image"):
        methods.decode(container.wrap(file._replace(payload=gzip.compress(bytes(1 << 22)))))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"profile": "wavlet"}, "did you mean 'wavelet'"),
        ({"profile": "klt"}, "takes RGB of 1 to 16 bits, not 8-bit grey"),
        ({"profile": "dither", "bits": 9}, "at most 8 bits"),
        ({"profile": "dither", "palette": "0;256"}, "from 0 to 255, not 256"),
        ({"profile": "dither", "palette": "0,0;1,1"}, "2 to 256 greys"),
        ({"profile": "dither", "palette": "0,0,0;1,1,1"}, "needs an RGB image"),
        ({"profile": "row_dct", "color": "ycbcr"}, "needs an RGB image"),
        ({"profile": "block_dct", "factor": 0}, "above 0"),
        ({"profile": "wavelet", "rate": 17}, "at most 16"),
        ({"profile": "wavelet", "rat": 1}, "did you mean 'rate'"),
    ],
)
def test_bad_settings_are_refused(parameters, message):
    with pytest.raises(HwmodelError, match=message):
        methods.encode(Image.of(NOISE[..., 0], 255), parameters)


def test_compare_has_a_row_for_each_method_that_agrees_with_its_file(cli):
    np.save("image.npy", PICTURE.samples)
    words = [word for name in METHODS for word in ("--method", name)]
    rows = json.loads(cli("compare", "image.npy", *words, "--json").stdout)["images"][0]["methods"]
    assert [row["method"] for row in rows] == [*METHODS]
    for row in rows:
        file = json.loads(cli("encode", "image.npy", "x.stc", "-p", f"profile={row['method']}", "--json").stdout)
        assert (row["bits_per_pixel"], row["psnr"]) == pytest.approx((file["bits_per_pixel"], file["psnr"]))


@pytest.mark.parametrize("profile", METHODS)
def test_each_stage_of_a_method_gives_a_pack(cli, profile):
    np.save("image.npy", PICTURE.samples[:9, :10])
    cli("encode", "image.npy", "x.stc", "-p", f"profile={profile}", "--vectors", "packs")
    assert " 0 failed" in cli("regress", "packs").output
