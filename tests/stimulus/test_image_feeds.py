"""Images as windows and streams, and with configuration inputs. The expected vectors come from plain loops."""

import itertools

import numpy as np
import pytest

import hwmodel as hw
from hwmodel.api.measurement_data import MeasurementData
from tests.paths import EXAMPLES

HEVC = EXAMPLES / "hevc.py"
COLOUR = np.random.default_rng(1).integers(0, 256, (16, 10, 3), np.uint8)
GREY = COLOUR[..., 0]


def passing(feed, shape=(), marks=(), delay=0, **others):
    """A model that gives its input `x` back. With a `delay`, it has registers."""

    def body(d):
        x = d.input("x", "u8/0", shape=shape)
        for name in marks:
            d.input(name, "u1/0")
        for name, own_shape in others.items():
            d.input(name, "s4/0", shape=own_shape)
        d.output(d.delay("held", x, delay) if delay else x + 0, "y")

    return hw.build(hw.datapath(image_feed=feed)(body))


def fed(model, image, config=None, count=None, seed=1):
    return MeasurementData.of([image], None, config, count, seed).inputs(model)


def pack_of(model, folder, images, **options):
    hw.vectors(model, folder, images=images, corners=0, count=0, aim=False, bare=True, **options)
    return hw.read_pack(folder)


def test_the_hevc_example_equals_plain_integers_at_every_qp():
    basis = [[64, 64, 64, 64], [83, 36, -36, -83], [64, -64, -64, 64], [36, -83, 83, -36]]

    def transposed_pass(block, shift):
        return [[sum(map(int.__mul__, wave, row)) + (1 << shift - 1) >> shift for row in block] for wave in basis]

    def level(coefficient, qp):
        bits = 19 + qp // 6
        size = abs(coefficient) * [26214, 23302, 20560, 18396, 16384, 14564][qp % 6] + (171 << bits - 9) >> bits
        return -size if coefficient < 0 else size

    rng = np.random.default_rng(1)
    pixels, prediction = rng.integers(0, 256, (2, 520, 4, 4))
    pixels[:104] = rng.integers(0, 2, (104, 4, 4)) * 255
    pixels[:52] = 255
    prediction[:104] = 255 - pixels[:104]
    qps = np.arange(520) % 52
    expected = [
        [[level(value, qp) for value in row] for row in transposed_pass(transposed_pass(residual, 1), 8)]
        for residual, qp in zip((pixels - prediction).tolist(), qps.tolist(), strict=True)
    ]
    assert hw.build(HEVC).run({"pixels": pixels, "prediction": prediction, "qp": qps})["levels"].tolist() == expected
    assert len(HEVC.read_text().splitlines()) < 30


BEYOND = {  # The index that stands for `i` on an axis of `n` pixels.
    "edge": lambda i, n: min(max(i, 0), n - 1),
    "reflect": lambda i, n: abs(i) if i < n else 2 * n - 2 - i,
    "symmetric": lambda i, n: -1 - i if i < 0 else min(i, 2 * n - 1 - i),
    "wrap": lambda i, n: i % n,
    "zero": lambda i, n: i if 0 <= i < n else -1,
}


@pytest.mark.parametrize("stride", [1, 3])
@pytest.mark.parametrize("edge", BEYOND)
def test_a_window_lies_around_each_pixel(edge, stride):
    with_black = np.pad(COLOUR, ((0, 1), (0, 1), (0, 0)))
    expected = [
        [
            [with_black[BEYOND[edge](row + i, 16), BEYOND[edge](column + j, 10)] for j in range(-1, 3)]
            for i in range(-2, 3)
        ]
        for row, column in itertools.product(range(0, 16, stride), range(0, 10, stride))
    ]
    feed = hw.Windows("x", edge=edge, stride=stride)
    assert np.array_equal(fed(passing(feed, (5, 4, 3)), COLOUR)["x"], expected)
    assert np.array_equal(fed(passing(feed, (5, 4)), COLOUR)["x"], np.concatenate(np.moveaxis(expected, -1, 0)))


def test_windows_inside_the_image_are_spread_under_a_cap():
    model = passing(hw.Windows("x", edge="inside"), (3,))
    every = [GREY[row, column : column + 3].tolist() for row in range(16) for column in range(8)]
    assert fed(model, GREY)["x"].tolist() == every
    assert fed(model, GREY, count=3)["x"].tolist() == [every[0], every[63], every[127]]


def test_a_pack_has_each_distinct_window_once(tmp_path):
    stripes = np.tile(np.array([0, 255], np.uint8), (6, 4))
    assert len(pack_of(passing(hw.Windows("x", edge="wrap"), (3, 3)), tmp_path, [stripes])["x"]) == 2


MARKS = {"first": "sof", "last": "eof", "row_first": "sol", "row_last": "eol"}


def marked(delay=1, shape=()):
    return passing(hw.Raster("x", **MARKS), shape, MARKS.values(), delay)


def test_a_raster_restarts_and_is_marked_in_each_plane_of_each_image(tmp_path):
    pack = pack_of(marked(shape=(4,)), tmp_path, [COLOUR, GREY], all_blocks=True)
    planes = [*np.moveaxis(COLOUR, 2, 0), GREY]
    assert pack["x"].reshape(4, 16, 12).tolist() == [[[*row, row[-1], row[-1]] for row in p.tolist()] for p in planes]
    places = {name: np.flatnonzero(pack[name]).tolist() for name in ("restart", *MARKS.values())}
    assert places["restart"] == places["sof"] == [0, 48, 96, 144]
    assert places["eof"] == [47, 95, 143, 191]
    assert (places["sol"], places["eol"]) == (list(range(0, 192, 3)), list(range(2, 192, 3)))
    assert not pack["y"][places["restart"]].any()


def test_a_raster_may_take_rgb():
    assert fed(passing(hw.Raster("x", rgb=True), (3,)), COLOUR)["x"].tolist() == COLOUR.reshape(-1, 3).tolist()
    assert fed(passing(hw.Raster("x"), (2, 3)), COLOUR)["x"].tolist() == COLOUR.reshape(-1, 2, 3).tolist()


def first_rows(inputs):
    """The row of COLOUR's planes at which each sequence starts. Each must be whole rows of one plane, in order."""
    rows = np.moveaxis(COLOUR, 2, 0).reshape(-1, 10).tolist()
    found = {}
    for sequence in np.split(inputs["x"], np.flatnonzero(inputs["restart"])[1:]):
        own = sequence.reshape(-1, 10).tolist()
        first = rows.index(own[0])
        assert own == rows[first : first + len(own)]
        assert first % 16 + len(own) <= 16
        found[first] = len(own)
    return found


@pytest.mark.parametrize(("delay", "heights"), [(1, [4] * 4), (30, [7] * 2)])
def test_a_cap_takes_stretches_of_whole_rows_that_fill_the_registers(delay, heights):
    inputs = fed(marked(delay), COLOUR, count=165)
    assert list(first_rows(inputs).values()) == heights
    assert inputs["sof"].tolist() == inputs["restart"].tolist() == np.roll(inputs["eof"], 1).tolist()


def test_a_cap_below_one_stretch_still_holds():
    inputs = fed(marked(), COLOUR, count=7)
    assert (len(inputs["x"]), inputs["restart"].sum(), inputs["eof"].sum()) == (7, 1, 0)


def test_a_search_confirms_on_rows_of_a_stream_that_it_did_not_see():
    ((seen, unseen, _),) = MeasurementData.of([COLOUR], None, None, None, 1).samples(marked())
    rows = [{first + i for first, n in first_rows(half).items() for i in range(n)} for half in (seen, unseen)]
    assert min(map(len, rows)) >= 12
    assert not rows[0] & rows[1]


def test_a_model_with_registers_keeps_its_repeated_blocks(tmp_path):
    pack = pack_of(passing(None, (2, 2), delay=1), tmp_path, [np.zeros((4, 4, 3), np.uint8)])
    assert pack["restart"].tolist() == [1, 0, 0, 0] * 3


def test_an_own_feed_keeps_its_restarts():
    def by_column(samples, model):
        return {"x": samples.T.reshape(-1), "restart": np.arange(160) % 16 == 0}

    inputs = fed(passing(by_column, delay=1), GREY, count=40)
    assert inputs["x"].tolist() == GREY.T.reshape(-1)[:40].tolist()
    assert np.flatnonzero(inputs["restart"]).tolist() == [0, 16, 32]


def test_a_stage_of_jpeg_with_registers_restarts_in_each_component():
    @hw.datapath(image_feed="jpeg.zigzag")
    def held(d):
        d.output(d.delay("held", d.input("block", "s12/0", shape=(8, 8))), "y")

    planes = np.flatnonzero(fed(hw.build(held), np.tile(COLOUR, (1, 2, 1))[:, :16])["restart"])
    assert planes.tolist() == [0, 4, 5]  # At 4:2:0.


def test_a_decoder_shares_its_sources_configuration_and_restarts(tmp_path):
    @hw.datapath
    def encoder(d):
        x = d.input("x", "u8/0")
        d.output((x - d.delay("previous", x)) ^ d.input("key", "u4/0"), "code")

    @hw.datapath(source=encoder)
    def decoder(d):
        total = d.state("total", "u8/0")
        difference = d.input("code", "s9/0") ^ d.input("key", "u4/0")
        d.output(d.update(total, total + difference, overflow="wrap"), "y")

    pack = pack_of(decoder, tmp_path, [COLOUR], config={"key": "any"})
    assert pack["y"].tolist() == np.moveaxis(COLOUR, 2, 0).reshape(-1).tolist()


def test_widths_sees_a_decoder_behind_a_source_that_shares_an_input():
    @hw.datapath
    def encoder(d):
        d.output(d.input("x", "u8/0") + d.input("offset", "u4/0"), "code")

    @hw.datapath(source=encoder)
    def decoder(d):
        d.output((d.input("code", "u9/0") - d.input("offset", "u4/0")).cast("y", "u8/0", overflow="wrap"))

    assert hw.widths(decoder, step=0).signals["y"].proved == (0, 255)


def test_configuration_is_fixed_or_varies_by_the_seed():
    model = passing(hw.Blocks("x", config={"a": 1, "b": 2}), a=(), b=(), taps=(3,), c=(), e=())
    config = {"b": "-3", "taps": "1,2,-1", "c": range(-1, 2), "e": "any"}
    inputs = fed(model, COLOUR, config)
    assert [set(inputs[name].tolist()) for name in "abce"] == [{1}, {-3}, {-1, 0, 1}, set(range(-8, 8))]
    assert inputs["taps"].tolist() == [[1, 2, -1]] * COLOUR.size
    assert inputs["e"].tolist() == fed(model, COLOUR, config)["e"].tolist()
    assert inputs["e"].tolist() != fed(model, COLOUR, config, seed=2)["e"].tolist()


def test_with_no_feed_the_input_without_a_value_gets_the_pixels():
    assert fed(passing(None, gain=()), GREY, {"gain": 3})["x"].tolist() == GREY.reshape(-1).tolist()


def test_configuration_replaces_what_a_stage_of_jpeg_gets():
    assert set(fed(hw.build("jpeg.quantize"), COLOUR, {"steps": 16})["steps"].flat) == {16}


@hw.datapath(image_feed=hw.Windows("x", edge="edge"))
def amplified(d, sum_frac=2):
    total = (d.input("x", "u8/0", shape=(3,)).sum() / 16).cast("total", frac=sum_frac, round="floor")
    d.output((total * d.input("gain", "u4/0")).cast("y", "u14/4"))


def test_accuracy_sweep_and_search_measure_at_the_configuration():
    def options(gain):
        return {"images": [COLOUR], "config": {"gain": gain}}

    assert [hw.accuracy(amplified, **options(gain)).signals["y"].peak for gain in (2, "1..8")] == [3 / 8, 3 / 2]
    points = hw.sweep(amplified, parameters={"sum_frac": [0, 4]}, **options(2)).points
    assert [point.errors.peak for point in points] == [15 / 8, 0]
    found = [hw.search(amplified, peak_error=1, effort=40, **options(gain)) for gain in (1, 8)]
    at_1, at_8 = (result.model.signals["total"].format.frac for result in found)
    assert at_1 < at_8 == 3  # With 2 fraction bits, a gain of 8 errs by 3/2.
    assert "as sliding windows, with gain=8" in str(found[1])


@pytest.mark.parametrize(
    ("feed", "shape", "config", "message"),
    [
        (None, (), {}, r"has 2 without a value \(x, gain\); give all but one a value, as in config={'gain': 'any'}"),
        (None, (), {"gian": 1}, "did you mean 'gain'"),
        (None, (), {"gain": 1, "x": 1}, "leaves no input"),
        (hw.Blocks("x"), (), {}, "gives .* no gain; fix it with"),
        (hw.Blocks("z"), (), {}, "the image feed of .*input 'z'"),
        (hw.Blocks("x"), (), {"x": 1}, "the image gives x; drop it"),
        (hw.Blocks("x"), (), {"gain": 8}, "takes the raw integers -8 to 7, not 8"),
        (hw.Blocks("x"), (), {"gain": "-9..0"}, "not -9"),
        (hw.Blocks("x"), (), {"gain": "3..1"}, "must rise"),
        (hw.Blocks("x"), (), {"gain": "0.5"}, "expected a raw integer"),
        (hw.Blocks("x"), (), {"gain": 0.5}, "must be raw integers"),
        (hw.Blocks("x"), (), {"gain": [1, 2]}, "got 2 values"),
        (hw.Windows("x", edge="zero"), (), {"gain": 1}, "a window has the shape"),
        (hw.Windows("x", edge="inside"), (11,), {"gain": 1}, "no window 11 wide"),
        (hw.Windows("x", edge="zero"), (3, 3, 3), {"gain": 1}, "the image is grey"),
        (hw.Raster("x"), (3,), {"gain": 1}, "rgb=True or rgb=False"),
        (hw.Raster("x"), (2, 2), {"gain": 1}, "a raster has the shape"),
        (hw.Raster("x", width=8), (), {"gain": 1}, "rows of 8 pixels, and the image has 10"),
        (hw.Raster("x", first="gain"), (), {}, "gain must be a single u1/0"),
        (hw.Raster, (), {}, "image_feed= takes a feed such as"),
    ],
)
def test_a_wrong_feed_or_configuration_is_refused_with_the_cure(feed, shape, config, message):
    with pytest.raises(hw.HwmodelError, match=message):
        hw.accuracy(passing(feed, shape, gain=()), images=[GREY], config=config)


def test_configuration_needs_an_image(tmp_path):
    with pytest.raises(hw.HwmodelError, match="add images="):
        hw.vectors(HEVC, tmp_path, config={"qp": 22})
