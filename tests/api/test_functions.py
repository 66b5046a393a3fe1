"""Each command is a function, and works on a datapath that has no file."""

import inspect
import json
import re
from pathlib import Path

import click
import numpy as np
import pytest
from fxpmath import Fxp

import hwmodel as hw
from hwmodel.cli import main
from hwmodel.spelling import keyword_for
from tests.paths import CARD, LUMA, RTL
from tests.released.surface import COMMAND_LINES

SOURCE = """
@hw.datapath
def luma(d, const_frac: int = 14):
    weights = d.constant("weights", WEIGHTS, frac=const_frac)
    total = (d.input("rgb", "u8/0", shape=3) * weights).sum().named("total")
    d.output(total.cast("y", "u8/0", round="half_up", overflow="saturate"))
"""
RGB = np.random.default_rng(1).integers(0, 256, (200, 3))
Y = RGB @ [4899, 9617, 1868] + 2**13 >> 14


@pytest.fixture
def luma(tmp_path, monkeypatch):
    """A datapath as a notebook has it: with no file, and using a global."""
    monkeypatch.chdir(tmp_path)
    namespace = {"hw": hw, "WEIGHTS": [0.299, 0.587, 0.114], "__name__": "__main__"}
    exec(compile(SOURCE, "<cell 3>", "exec"), namespace)
    return namespace["luma"]


@pytest.mark.parametrize("name", main.list_commands(None))
def test_each_long_option_is_a_keyword_with_the_same_default(name):
    keywords = inspect.signature(getattr(hw, "list_models" if name == "list" else name)).parameters
    options = [p for p in main.get_command(None, name).params if isinstance(p, click.Option) and p.name != "as_json"]
    for option in options:
        default = keywords[keyword_for(max(option.opts, key=len))].default
        if isinstance(option.default, int | float | str) and option.default:
            assert default == option.default
        else:
            assert not default or option.required


def test_a_result_is_what_the_command_prints(cli):
    calls = {
        "describe": lambda: hw.describe("st.encode"),
        "vectors": lambda: hw.vectors(LUMA, "pack", taps="total"),
        "run to files": lambda: hw.run(LUMA, {"rgb": "pack/rgb.hex"}, overrides={"y": "floor"}, output="wrong"),
        "check": lambda: hw.check("pack", {"y": "wrong/y.hex"}, model=LUMA),
        "score": lambda: hw.score("pack", model=LUMA),
        "regress": lambda: hw.regress("pack", model=LUMA),
        "widths": lambda: hw.widths(LUMA, overrides={"y": "u7/0"}),
        "accuracy": lambda: hw.accuracy(LUMA, count=64),
        "search": lambda: hw.search(LUMA, peak_error=1, effort=5),
        "export": lambda: hw.export(LUMA, "c", to="c"),
        "encode": lambda: hw.encode(CARD, "card.stc", vectors="stages"),
        "decode": lambda: hw.decode("card.stc", "card.png"),
        "compare": lambda: hw.compare(CARD, methods="five"),
        "bands": lambda: hw.bands(CARD),
        "spectrum": lambda: hw.spectrum(CARD),
    }
    for title, call in calls.items():
        result, words = call(), COMMAND_LINES[title].split()
        status = 0 if result.passed else 1
        assert result.to_json() == json.loads(cli(*words, "--json", status=status).stdout), title
        assert f"{result}\n" == cli(*words, status=status).stdout, title
        assert (bool(result), "<pre" in result._repr_html_()) == (result.passed, True)


def test_the_notebook_view_escapes_what_it_shows(luma):
    assert "<b>" not in hw.vectors(luma, "<b>", aim=False)._repr_html_()


def test_packs_of_a_datapath_with_no_file(luma, program):
    written = hw.vectors(luma, "pack", images=[CARD, RGB.reshape(10, 20, 3).astype(np.uint8)], taps="total", count=10)
    pack = hw.read_pack("pack")
    assert (pack.model, pack.count, list(pack)) == ("unsaved.py:luma", written.count, ["rgb", "y", "total"])
    assert (pack["y"] == pack.inputs["rgb"] @ [4899, 9617, 1868] + 2**13 >> 14).all()
    assert "image array 1: 200 distinct blocks" in str(written)
    assert hw.score("pack", model=luma).counts["open"] == 0
    assert hw.regress("pack", model=hw.build(luma), jobs=2).passed
    assert "give the datapath or its file as model=" in hw.regress("pack").packs[0].error

    wrong = hw.check("pack", {"y": pack["total"] >> 14}, model=luma)
    assert not wrong
    assert "y:floor" in [cause.mutant for cause in wrong.diagnosis.causes]
    assert hw.check("pack", {"y": pack["y"]}, model=luma).staleness.stale is False
    program("iverilog")
    assert hw.sim("pack", RTL / "luma.sv", model=luma).passed
    assert hw.sim("pack", hw.export(luma, "sv", to="sv").files[0], top="luma_model", latency=0).passed


def test_widths_of_a_datapath_with_no_file(luma):
    assert hw.widths(luma, ranges={"rgb": range(16)}).signals["y"].bits == (4, 4)
    assert 0.5 <= hw.accuracy(luma, count=100).proved["y"] < 0.52
    swept = hw.sweep(luma, parameters={"const_frac": range(4, 13, 4)}, count=100, jobs=2)
    assert [point.parameters["const_frac"] for point in swept.front] == [4, 8, 12]
    found = hw.search(hw.build(luma, const_frac=12), peak_error=1, effort=20, output="y.toml", jobs=2)
    assert found.saving > 0
    assert np.abs(found.model.run({"rgb": RGB})["y"] - RGB @ [0.299, 0.587, 0.114]).max() <= 1
    assert "save it there" in found.notes[0]
    Path("unsaved.py").write_text(f"import hwmodel as hw\nWEIGHTS = [0.299, 0.587, 0.114]\n{SOURCE}")
    assert hw.build("y.toml").digest == found.model.digest


def test_a_check_needs_no_pack(luma):
    np.savetxt("rgb.txt", RGB, "%d")
    assert hw.check(luma, {"rgb": RGB, "y": Y}).passed
    assert hw.check(hw.build(luma), {"rgb": "rgb.txt", "y": Fxp(Y, True, 12, 2)}, radix="dec").passed
    wrong = hw.check(luma, {"rgb": RGB, "y": Y + (np.arange(200) == 7)})
    assert [(d.vector, d.expected, d.got) for d in wrong.ports["y"].differences] == [(7, Y[7], Y[7] + 1)]
    for values, problem in (({"y": Y[:-1]}, "stops at vector 199"), ({"y": Y + 256}, "200 of 200"), ({}, "no dump")):
        assert problem in str(result := hw.check(luma, {"rgb": RGB} | values))
        assert not result.passed
    with pytest.raises(hw.HwmodelError, match="the values of y: values must be raw integers"):
        hw.check(luma, {"rgb": RGB, "y": Y * 1.0})


def test_a_model_with_other_settings_than_the_packs_never_passes(luma):
    pack = hw.vectors(luma, "pack", aim=False, seed=np.int64(2), count=np.int64(3), latency=np.int64(1))
    for other in (hw.build(luma, const_frac=3), hw.build(luma, overrides={"y": "floor"})):
        (outcome,) = hw.regress(pack, model=other).packs
        assert (outcome.status, "in the given model" in outcome.error) == ("fail", True)
    assert "give only the pack's own" in str(hw.regress(pack, model=[luma, hw.datapath(luma.function)]))


def test_macros_keep_their_values(luma, program):
    program("iverilog")
    hw.vectors(luma, "pack", aim=False)
    Path("luma.sv").write_text((RTL / "luma.sv").read_text().replace("22'd8192", "(`ROUND ? 8192 : 0)"))
    assert [hw.sim("pack", "luma.sv", defines={"ROUND": value}).passed for value in (0, 1)] == [False, True]


def test_images_are_arrays_or_paths(luma):
    samples = hw.read_image(CARD)
    assert hw.encode(samples, "a.j2k").psnr == np.inf
    assert (hw.decode("a.j2k").image.samples == samples).all()
    own_stage = hw.build("jpeg.fdct", const_frac=4)
    assert hw.encode(samples, "a.jpg", parameters={"fdct": own_stage}).psnr < hw.encode(CARD, "b.jpg").psnr


def test_a_models_settings_are_amended(luma):
    model = hw.build(luma, const_frac=6, overrides={"y": "floor"})
    amended = hw.describe(model, parameters={"const_frac": 7}, overrides={"weights[0]": 1}).model
    assert (amended.parameters, amended.overrides) == ({"const_frac": 7}, {"y": "floor", "weights[0]": 1})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: hw.vectors(m, "p", count=-1), "count= must be an integer, 0 or more"),
        (lambda m: hw.vectors(m, "p", count=2**40), "lower count="),
        (lambda m: hw.vectors(m, "p", layouts={"z": "row"}), "layouts=: unknown port"),
        (lambda m: hw.vectors(m, "p", formats="xls"), "formats=: unknown value"),
        (lambda m: hw.vectors(m, "p", pins={"clock": "c"}), "pins="),
        (lambda m: hw.vectors(m, "p", images=np.full((2, 2, 3), 300, np.uint16)), "16 bits a sample"),
        (lambda m: hw.vectors(m, "p", overrides={"y": "u4/0:error"}), re.escape("overrides={'y': 'u8/0'}")),
        (lambda m: hw.vectors(m, "p", exhaustive="no"), "exhaustive= must be True or False"),
        (lambda m: hw.vectors(m, None), "expected the path of a pack"),
        (lambda m: hw.widths(m, step=4), "give one with encoder=, or drop step="),
        (lambda m: hw.widths(m, ranges={"rgb": (0, 999)}), "ranges=: rgb takes"),
        (lambda m: hw.search(m), "peak_error=, sqnr=, psnr= or ieee1180=True"),
        (lambda m: hw.search(m, psnr=40), "add images="),
        (lambda m: hw.sweep(m, parameters={"const_frac": 3}), "nothing varies"),
        (lambda m: hw.sweep(m, parameters={"const_frac": [1, 2]}, count=2**40, jobs=2), "lower count="),
        (lambda m: hw.accuracy(m, output="p"), "add ieee1180=True"),
        (lambda m: hw.check(m, {"rgb": RGB, "y": Y}, skip="z"), "skip=: unknown output"),
    ],
)
def test_messages_name_keywords_and_not_flags(luma, call, message):
    with pytest.raises(hw.HwmodelError, match=message) as caught:
        call(luma)
    assert not re.search(r"(?<!\w)(--[a-z]|-[po] )", str(caught.value))
