import functools
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hwmodel as hw
from hwmodel.analysis.error.error_bounds import bound_errors
from hwmodel.analysis.ranges.range_proof import Proof, rounding_error
from hwmodel.api.widths import find_widths
from hwmodel.catalog import BUILT_IN
from hwmodel.engines import exact
from hwmodel.images.read import read_image
from hwmodel.model.sequential import Coder
from hwmodel.netlist.ranges import Bounds
from hwmodel.packs.store import read_pack
from tests.built import built, corner_inputs
from tests.paths import EXAMPLES, LUMA
from tests.random_netlists import everything, linear_netlists, netlists
from tests.reference import fixed as reference
from tests.wavelet_cases import designs

STREAMS = ("dwt.forward_stream", "dwt.inverse_stream", "image.dither_stream", "jpeg.dc_predict")  # In test_streams.py.
NETLISTS = [name for name, datapath in BUILT_IN.items() if not isinstance(datapath, Coder) and name not in STREAMS]
# The benchmarks prove these at their full size.
SMALLER = {"jpeg.roundtrip": {"channels": 1}, "dwt.roundtrip": {"shape": (8,)}}
FEW = settings(max_examples=settings.default.max_examples // 4)


def asked_of(model, name, inputs):
    """What a signal holds; for a cast, its operand rounded by the reference, with no overflow."""
    graph, signal = model.netlist.graph, model.netlist.signals[name]
    flat = {port: np.reshape(values, (len(values), -1)) for port, values in inputs.items()}
    if signal.kind != "cast" or (cast := model.netlist.casts()[name]).keep_overflow:
        return exact.run(graph, flat, [signal.wires])[0]
    (operand,) = exact.run(graph, flat, graph.nodes[signal.wires.nodes[0]].operands)
    rounded = functools.cache(lambda raw: reference.regrid(int(raw), cast.shift, cast.rule.round))
    return np.frompyfunc(rounded, 1, 1)(operand)


def assert_ranges_hold(model, inputs):
    found = find_widths(model)
    for name, width in found.widths.items():
        values = asked_of(model, name, inputs)
        assert width.proved[0] <= min(values.min(), width.reached[0]), name
        assert width.proved[1] >= max(values.max(), width.reached[1]), name
        replayed = asked_of(model, name, found.inputs(*width.witnesses))
        assert (replayed[0, width.witnesses[0].element], replayed[1, width.witnesses[1].element]) == width.reached
    return found


def assert_errors_hold(model, inputs):
    """Returns each signal's greatest error, and its bound."""
    bounds, runs, twins, found = (
        bound_errors(model.netlist),
        model.run(inputs, taps="*"),
        model.ideal(inputs, taps="*"),
        {},
    )
    for name, twin in twins.items():
        port = model.signals[name]
        error = np.abs(runs[name] / 2.0**port.format.frac - twin).reshape(-1, port.size) / np.array(port.scale or 1)
        assert (error <= bounds.of(name)).all(), name
        found[name] = error.max(), bounds.of(name).max()
    return found


@given(netlists())
def test_ranges_hold_and_witnesses_reproduce_on_random_netlists(case):
    assert assert_ranges_hold(*case[:2]).widths


@given(linear_netlists())
def test_tiny_netlists_against_exhaustion(model):
    inputs = everything(model)
    for name, width in assert_ranges_hold(model, inputs).widths.items():
        values = asked_of(model, name, inputs)
        assert width.proved[0] <= values.min() <= values.max() <= width.proved[1]
        assert width.bits[0] == width.needs(values.min(), values.max())
        assert (width.verdict == "overflows") == (values.min() < width.room[0] or values.max() > width.room[1])
    assert_errors_hold(model, inputs)


@FEW
@given(designs(6), st.sampled_from(["dwt.forward", "dwt.inverse"]))
def test_any_wavelet_design_is_proved_safe_and_within_its_error_bound(design, name):
    model = hw.build(name, **design | {"depth": min(design["depth"], 10), "levels": min(design["levels"], 3)})
    inputs = corner_inputs(model, 50)
    assert not assert_ranges_hold(model, inputs).overflowing
    assert_errors_hold(model, inputs)


@pytest.mark.parametrize("name", NETLISTS)
def test_no_built_in_default_or_preset_can_overflow(name):
    for preset in [None, *list(BUILT_IN[name].presets)[:4]]:
        model = built(name, preset=preset, **SMALLER.get(name, {}))
        inputs = corner_inputs(model, 200)
        verdicts = {width.verdict for width in assert_ranges_hold(model, inputs).widths.values()}
        assert not verdicts & {"overflows", "undecided"}
        assert_errors_hold(model, inputs)


@pytest.mark.parametrize("mode", reference.ROUNDINGS)
def test_a_roundings_error_bound_is_reached_at_both_ends(mode):
    for zeros, (low, high) in itertools.product(range(4), [(-64, 64), (0, 64), (-64, -1)]):
        errors = [reference.regrid(x, 3, mode) - x / 8 for x in range(low, high + 1, 2**zeros)]
        least, most = rounding_error(3, mode, Bounds(np.array([low]), np.array([high])), np.array([zeros]))
        assert (least.item(), most.item()) == (min(errors), max(errors))


def test_floating_point_cannot_shrink_a_bound():
    @hw.datapath
    def cancelling(d):
        x = d.input("x", "u8/0")
        d.output(x * (2**70 + 1) - x * 2**70 + (2**80 + 1) - 2**80, "y")

    assert find_widths(hw.build(cancelling)).widths["y"].proved[1] >= 256


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("jpeg.fdct", {}),
        ("jpeg.idct", {}),
        ("st.encode", {}),
        *[("dwt.forward", {"wavelet": wavelet, "shape": (64, 64), "levels": 5}) for wavelet in ("5/3", "9/7")],
    ],
)
def test_nearly_every_width_of_the_main_models_is_decided(name, parameters):
    gaps = [width.bits[1] - width.bits[0] for width in find_widths(built(name, **parameters)).widths.values()]
    assert max(gaps) <= 1
    assert gaps.count(0) >= 0.95 * len(gaps)


def test_the_default_9_7s_error_is_proved_under_a_quarter():
    model = built("dwt.forward", wavelet="9/7", shape=(64, 64), levels=5)
    assert bound_errors(model.netlist).of("coefficients").max() < 0.25


GAINS = {
    "5/3": {1: (2.250, 3.000, 4.000), 2: (2.641, 4.062, 6.250), 3: (2.848, 4.641, 7.562), 5: (2.913, 4.812, 7.951)},
    "9/7": {1: (1.905, 3.582, 6.735), 2: (1.776, 3.499, 6.892), 3: (1.708, 3.334, 6.510), 5: (1.690, 3.202, 6.064)},
}


@pytest.mark.parametrize(("wavelet", "level"), [(wavelet, level) for wavelet in GAINS for level in GAINS[wavelet]])
def test_the_bands_worst_case_gains_are_reproduced(wavelet, level):
    """The level's last pass on a periodic tile, which has no edges; at 5 levels, a line, whose gains multiply."""
    size, axes = 8 << level, 1 + (level < 5)
    design = {"wavelet": wavelet, "levels": level, "shape": (size,) * axes, "edges": "periodic", "reversible": False}
    model = hw.build("dwt.forward", depth=16, **design)
    found = find_widths(model)
    netlist = found.view.netlist
    low, high = Proof.of(netlist.graph).bounds(netlist.signals["coefficients"].wires)
    gain = ((high - low) / 1024 / 65535).reshape(model.inputs["samples"].shape)
    gain = gain if axes == 2 else np.outer(gain, gain)
    assert (gain[0, 0], gain[0, 8], gain[8, 8]) == pytest.approx(GAINS[wavelet][level], abs=6e-4)
    assert found.widths["coefficients"].reached[1] == pytest.approx(high.max(), rel=1e-4)


def test_the_error_bound_is_nearly_reached_and_its_shares_are_right():
    model = hw.build(LUMA, const_frac=6)
    error, bound = assert_errors_hold(model, corner_inputs(model, 20_000))["y"]
    slips = np.abs(np.array([19, 38, 7]) / 64 - [0.299, 0.587, 0.114]) * 255
    assert error > 0.9 * bound
    expected = {"y": 0.5} | {f"weights[{i}]": slip for i, slip in enumerate(slips)}
    assert bound_errors(model.netlist).shares("y") == pytest.approx(expected)


def test_core_jpegs_overflow_is_found_with_a_block_that_an_encoder_gives(cli):
    source = f"{EXAMPLES}/core_jpeg_idct.py:idct"
    document = json.loads(cli("widths", source, "--json", status=1).stdout)
    (signal,) = [entry for entry in document["from_encoder"] if entry["verdict"] == "overflows"]
    samples, coefficients = (np.array([signal["input"][name]]) for name in ("samples", "coefficients"))
    steps = {"steps": np.full((1, 8, 8), 255)}
    levels = built("jpeg.quantize").run(built("jpeg.fdct").run({"samples": samples}) | steps)
    assert (levels["levels"] * 255 == coefficients).all()
    right = built("jpeg.idct").run({"coefficients": coefficients})["samples"]
    assert np.abs(hw.build(source).run({"coefficients": coefficients})["samples"] - right).max() > 100
    assert "PASS" in cli("widths", source, "--step", 16).stdout


def test_witnesses_as_a_pack_a_picture_and_a_page(cli):
    words = ("widths", "jpeg.fdct", "--set", "rows.product3=s20/13")
    assert (
        "rows.product3 overflows"
        in cli(*words, "-o", "p", "--witness-image", "w.png", "--html", "w.html", status=1).stdout
    )
    pack = read_pack(Path("p"))
    assert pack.purposes[0].purpose == "witness: rows.product3 overflows"
    assert (read_image(Path("w.png")).samples[..., 0] == np.hstack(pack.columns["samples"].vectors()) + 128).all()
    assert "overflows at vector 0" in cli("run", *words[1:], "samples=p/samples.hex", status=2).stderr
    assert '<td class="bad">overflows</td>' in Path("w.html").read_text()
    cli(*words, "--range", "samples=-6..6")


@pytest.mark.parametrize(("override", "status"), [("y=floor", 0), ("y=u7/0", 1), ("y=s8/0", 1)])
def test_a_clamp_is_deliberate_only_as_declared(cli, override, status):
    assert cli("widths", "color.rgb_to_ycbcr", "--set", override, status=status)
    assert (
        "cb overflows"
        in cli("widths", "color.rgb_to_ycbcr", "-pchroma_round=half_up", "--set", "cb=wrap", status=1).stdout
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("jpeg.huffman", "is a sequential coder, not a netlist"),
        ("jpeg.fdct --step 4", "names no encoder"),
        ("jpeg.fdct --range samples=0..200", "-128 to 127"),
        ("jpeg.fdct --range sample=0..2", "did you mean 'samples'"),
        ("jpeg.idct --encoder st.encode", "has no output coefficients"),
        ("jpeg.idct --witness-image w.png", "for a decoder give --step"),
    ],
)
def test_bad_usage(cli, words, message):
    assert message in cli("widths", *words.split(), status=2).stderr
