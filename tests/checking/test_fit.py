"""Fitting a model to a design that differs from it in several ways. tests/benchmarks/fitting.py has the long runs."""

import json
from pathlib import Path

import numpy as np
import pytest

import hwmodel as hw
from hwmodel.checking.fitting import closest
from hwmodel.checking.fitting.search import QUICK
from hwmodel.packs import hexfile
from hwmodel.packs.store import read_pack
from tests.benchmarks.fitting import captured_designs, spec_gives
from tests.paths import LUMA


@pytest.fixture(autouse=True)
def unasked_search(monkeypatch, tmp_path):
    """The search after a failure is the real one here. The long one is no longer, as these models are small."""
    monkeypatch.setattr(closest, "THOROUGH", QUICK._replace(tasks=200, tidying_effort=300_000))
    monkeypatch.chdir(tmp_path)


@hw.datapath
def two_passes(d: hw.Builder, guard: int = 2) -> None:
    x = d.input("x", "s8/0", shape=(4, 4))
    taps = d.constant("taps", [0.61, -0.33, 0.27, 0.83], frac=10)
    matrix = taps[(np.arange(4)[:, None] + np.arange(4)) % 4]
    rows = (x @ matrix).cast("rows", hw.Format(True, 10 + guard, guard), round="half_up", overflow="saturate")
    columns = (matrix @ rows).cast("columns", hw.Format(True, 11 + guard, guard), round="half_up", overflow="saturate")
    d.output(columns.cast("y", "s9/0", round="half_up", overflow="saturate"))


@hw.datapath
def leaky(d: hw.Builder) -> None:
    x = d.input("x", "s8/0")
    level = d.state("level", "s12/3")
    following = d.update(level, level * d.constant("leak", 0.8, frac=8) + x, round="half_up", overflow="saturate")
    d.output(following.cast("y", "s9/0", round="half_up", overflow="saturate"))


BLOCKS = {"x": np.random.default_rng(1).integers(-128, 128, (200, 4, 4))}
RGB = np.random.default_rng(2).integers(0, 256, (400, 3))


def design(taps=(), **settings):
    return hw.build(two_passes, **settings).run(BLOCKS, taps=taps)


def fit_of(dumps, **options):
    return hw.check(two_passes, BLOCKS | dumps, **options).diagnosis.fit


def texts(fit):
    assert fit.closeness == "exact"
    return [change.text for change in fit.changes]


def test_two_passes_that_both_floor_are_found_unasked():
    fit = fit_of(design(overrides={"rows": "floor", "columns": "floor"}))
    assert texts(fit) == ["columns rounds floor instead of half_up", "rows rounds floor instead of half_up"]


def test_constants_are_estimated_from_the_data():
    wrong = {"taps[0]": 626, "taps[1]": -341, "taps[2]": 278, "taps[3]": 809}
    assert fit_of(design(overrides=wrong)).overrides == wrong


def test_one_parameter_is_preferred_to_the_two_casts_that_it_sets():
    assert texts(fit_of(design(guard=1))) == ["the parameter guard is 1 instead of 2"]


def test_an_order_a_latency_and_a_wrap_are_found_together():
    y = design(overrides={"y": "wrap"})["y"].swapaxes(1, 2)
    result = hw.check(two_passes, BLOCKS | {"y": np.r_[0 * y[:3], y[:-3]]}, fit="fit.toml")
    late, _, wrap = texts(result.diagnosis.fit)
    assert late == "the results come 3 vectors late, as if the latency were 3 more"
    assert wrap == "y overflows by wrap instead of saturate"
    assert "The dumps end before 48 more values" in str(result)
    assert "Not in this file: the results come 3 vectors late" in Path("fit.toml").read_text()
    assert not result.passed


def test_a_tap_tells_which_stage_rounds_differently():
    dumps = design(["rows", "columns"], overrides={"rows": "half_even", "y": "floor"})
    assert fit_of(dumps).overrides == {"rows": "half_even", "y": "floor"}


def test_biases_that_cancel_are_found_on_top_of_the_users_own_overrides():
    given = {"rows": "s11/1:floor"}
    fit = fit_of(design(overrides={"rows": "s11/1:ceil", "y": "floor"}), overrides=given, fit="fit.toml")
    assert fit.model.overrides == {"rows": "s11/1:ceil", "y": "floor"}


def test_the_values_that_remain_are_counted_and_sized():
    y = design(overrides={"y": "floor"})["y"]
    y[[50, 90, 170], 1, 2] += [7, -20, 3]
    result = hw.check(two_passes, BLOCKS | {"y": y})
    assert "The closest model found leaves 3 of 3,200 values wrong, by at most 20 LSBs. It has 1 change:" in str(result)
    assert result.to_json()["fit"]["closeness"] == "closer"


def test_nothing_fits_noise_and_the_spec_says_so():
    noise = np.random.default_rng(3).integers(-256, 256, (200, 4, 4))
    result = hw.check(two_passes, BLOCKS | {"y": noise}, fit="fit.toml")
    assert "Nothing fits" in str(result)
    assert Path("fit.toml").read_text().startswith("# Nothing fits")
    assert hw.build("fit.toml").digest == hw.build(two_passes).digest


def test_no_layout_is_made_up_for_a_little_noise():
    for seed in range(4):
        noise = np.random.default_rng(seed).integers(126, 130, 24)
        result = hw.check(LUMA, {"rgb": 126 + RGB[:24] % 4, "y": noise})
        assert not any(change.is_layout for change in result.diagnosis.fit.changes)


def test_a_datapath_with_registers_is_fitted():
    x = {"x": np.random.default_rng(4).integers(-60, 60, 300)}
    wrong = {"level": "floor", "leak": 203}
    assert hw.check(leaky, x | hw.build(leaky, overrides=wrong).run(x)).diagnosis.fit.overrides == wrong


def test_wrong_entries_of_a_large_table_are_found():
    draw = np.random.default_rng(5)
    inputs = {"coefficients": draw.integers(-1024, 1024, (3000, 1)), "steps": draw.integers(1, 40, (3000, 1))}
    settings = {"shape": (1,), "coefficient_frac": 0, "reciprocal_frac": 10}
    wrong = {"reciprocals[7]": 145, "reciprocals[30]": 36}
    dumps = hw.build("jpeg.quantize", overrides=wrong, **settings).run(inputs)
    assert hw.check("jpeg.quantize", inputs | dumps, parameters=settings).diagnosis.fit.overrides == wrong


def test_the_spec_passes_the_check_that_failed(cli):
    cli("vectors", LUMA, "--no-aim", "-o", "pack")
    cli("run", LUMA, "rgb=pack/rgb.hex", "-pconst_frac=7", "--set", "y=floor", "-o", "dump")
    printed = cli("check", "pack", "y=dump/y.hex", "--model", LUMA, "--fit", "specs/fit.toml", status=1).stdout
    assert "Settings: -p const_frac=7 --set y=floor" in printed
    assert (
        "match the model as it is"
        in cli(
            "check", "specs/fit.toml", "rgb=pack/rgb.hex", "y=dump/y.hex", "--no-score", "--fit", "again.toml"
        ).stdout
    )


def test_a_pack_tells_apart_what_the_data_cannot(cli):
    dumps = hw.build(LUMA, overrides={"y": "half_down", "weights[0]": 5000}).run({"rgb": RGB})
    for name, values in ({"rgb": RGB} | dumps).items():
        Path(f"{name}.hex").write_bytes(hexfile.encode(values, hw.Format(False, 8)))
    words = ["rgb=rgb.hex", "y=y.hex", "--set", "y=floor", "--tell-apart", "apart", "--json"]
    fit = json.loads(cli("check", LUMA, *words, status=1).stdout)["fit"]
    assert any("half_even" in text for change in fit["changes"] for text in change["alternatives"])
    pack = read_pack(Path("apart"))
    assert pack.count == fit["pack"]["vectors"] < 30
    results = [
        hw.build(LUMA, overrides=fit["overrides"] | {"y": mode}).run(pack.inputs())["y"]
        for mode in ("half_up", "half_down", "half_even", "half_odd")
    ]
    assert len({values.tobytes() for values in results}) == 4


def test_a_log_with_a_wrong_latency_and_a_wrong_rounding_is_fitted():
    y = hw.build(LUMA, overrides={"y": "ceil"}).run({"rgb": RGB})["y"]
    rows = [f"{r},{g},{b},{out}" for (r, g, b), out in zip(RGB, ["x", "x", *y], strict=False)]
    Path("run.csv").write_text("\n".join(["rgb[0],rgb[1],rgb[2],y", *rows]))
    fit = hw.check(LUMA, log="run.csv", radix="dec").diagnosis.fit
    assert texts(fit) == [
        "the results come 2 vectors late, as if the latency were 2 more",
        "y rounds ceil instead of half_up",
    ]


def test_a_wrong_latency_in_a_design_file_is_named_though_the_inputs_have_gaps():
    y = hw.build(LUMA).run({"rgb": RGB})["y"]
    is_valid = np.random.default_rng(6).integers(0, 2, len(RGB))
    words = RGB @ [1, 1 << 8, 1 << 16]
    rows = [f"{valid} {word:06x} {out:02x}" for valid, word, out in zip(is_valid, words, [0, 0, 0, *y], strict=False)]
    Path("run.log").write_text("\n".join(["go pixel luma", *rows]))
    pins = 'clk = "@clock"\ngo = "@in.valid"\npixel = "rgb"\nluma = "y"'
    Path("design.toml").write_text(f"format = 1\nlatency = 2\n[pins]\n{pins}")
    assert "With a latency of 3, not 2, all would pass" in str(hw.check(LUMA, log="run.log", design="design.toml"))
    assert hw.check(LUMA, log="run.log", design="design.toml", latency=3, no_score=True).passed


@pytest.mark.parametrize(
    ("wrong", "note"),
    [([0, 1], "Only the first 2 vectors are wrong"), ([399], "Only the last vector is wrong"), ([0, 200], None)],
)
def test_the_largest_error_and_wrong_ends_are_reported(wrong, note):
    y = hw.build(LUMA).run({"rgb": RGB})["y"]
    y[wrong] ^= 16
    verdict = hw.check(LUMA, {"rgb": RGB, "y": y}).ports["y"]
    assert "     Largest error: 16 LSBs." in verdict.lines()
    assert [text.partition(".")[0] for text in verdict.notes if text.startswith("Only")] == ([note] if note else [])


def test_a_single_cause_needs_no_search(monkeypatch):
    monkeypatch.delattr(closest, "closest_model")
    diagnosis = hw.check(two_passes, BLOCKS | design(overrides={"rows": "floor"})).diagnosis
    assert [cause.mutant for cause in diagnosis.causes] == ["rows:floor"]


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (LUMA, {"fit": "fit.txt"}, "a spec's name must end in .toml"),
        (LUMA, {"fit": "fit.toml", "tolerance": 1}, "looks for a bit-exact model; drop tolerance="),
        (LUMA, {"fit": "fit.toml", "mutant": "y:floor"}, "would lose the mutant"),
        ("jpeg2000.mq_coder", {"tell_apart": "apart"}, "is a sequential coder"),
    ],
)
def test_a_fit_that_cannot_be_made_is_refused(model, options, message):
    with pytest.raises(hw.HwmodelError, match=message):
        hw.check(model, {"rgb": RGB, "y": RGB[:, 0]}, **options)


def test_the_captured_colour_conversion_and_quantisers_are_recovered(shared):
    for title, model, inputs, dumps in captured_designs(shared):
        if "DCT" not in title:
            assert hw.check(model, inputs | dumps, fit="fit.toml").diagnosis.fit.closeness == "exact", title
            assert spec_gives("fit.toml", inputs, dumps), title
