from typing import Annotated, Literal

import numpy as np
import pytest
from fxpmath import Fxp

import hwmodel as hw
from tests.paths import EXAMPLES, LUMA

RGB = {"rgb": [[255, 255, 255], [10, 200, 31]]}


def total(model):
    return model.run(RGB, taps="total")["total"][1]


def test_parameters_amend_a_preset_and_overrides_amend_its_overrides():
    cheap = hw.build(LUMA, preset="cheap", depth=9)
    assert (cheap.parameters, cheap.overrides) == ({"depth": 9, "const_frac": 6}, {"y": "floor"})
    assert total(cheap) == 10 * 19 + 200 * 38 + 31 * 7
    assert cheap.run(RGB)["y"][1] == 8007 // 64
    assert hw.build(LUMA, preset="cheap", overrides={"y": "ceil"}).run(RGB)["y"][1] == 8007 // 64 + 1


def test_overriding_an_outputs_cast_changes_the_port():
    model = hw.build(LUMA, overrides={"y": "s9/2:floor:wrap"})
    assert model.outputs["y"].format == hw.Format(True, 9, 2)
    assert model.run(RGB)["y"].tolist() == [1020 - 1024, (total(model) >> 12) - 512]


def test_a_constant_is_overridden_by_element_or_by_format():
    assert total(hw.build(LUMA, overrides={"weights[1]": -70000})) == 10 * 4899 - 200 * 70000 + 31 * 1868
    assert total(hw.build(LUMA, overrides={"weights": "u4/4:floor"})) == 10 * 4 + 200 * 9 + 31 * 1
    assert total(hw.build(LUMA, overrides={"weights": "u4/4", "weights[0]": "0xf"})) == 10 * 15 + 200 * 9 + 31 * 2


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"dept": 8}, r"unknown parameter 'dept' \(did you mean 'depth'"),
        ({"depth": 8.5}, "depth must be an integer, not 8.5"),
        ({"depth": True}, "depth must be an integer"),
        ({"preset": "best"}, "unknown preset 'best'; choose from video, cheap"),
        ({"overrides": {"total": "s8/0"}}, r"only a cast or a constant .* total \(.*luma.py:\d+\) is just a name"),
        ({"overrides": {"rgb": "s8/0"}}, "is an input"),
        ({"overrides": {"weights[3]": 1}}, r"from weights\[0\] to weights\[2\]"),
        ({"overrides": {"weights": 1}}, r"from weights\[0\] to weights\[2\]"),
        ({"overrides": {"weights[0]": 0.3}}, "must be a raw integer"),
        ({"overrides": {"weights": "u4/8"}}, "cannot hold; it needs u8/8"),
        ({"overrides": {"weights": "wrap"}}, "no overflow mode"),
        ({"overrides": {"y": 3}}, "y is a cast"),
        ({"overrides": {"y": "u8/0:floor:ceil"}}, "unknown overflow mode 'ceil'"),
        ({"overrides": {"y": "u8/0:u9/0"}}, "each at most once"),
        ({"overrides": {"y": "u8/0:trunc"}}, "several meanings"),
    ],
)
def test_bad_settings_are_refused(keywords, message):
    with pytest.raises(hw.HwmodelError, match=message):
        hw.build(LUMA, **keywords)


@hw.datapath
def kinds(
    d,
    shape: Annotated[tuple[int, ...], range(1, 99)] = (2,),
    mode: Literal["5/3", "haar"] = "5/3",
    bits: int | None = None,
    steps: tuple[tuple[int, float], ...] = ((0, 0.5),),
    flag=False,
):
    d.output(d.input("x", "u1/0", shape) + 1, "y")


def test_command_line_text_and_stored_lists_give_the_same_parameters():
    expected = {"shape": (4, 6), "mode": "haar", "bits": 3, "steps": ((1, -0.25), (0, 2.0)), "flag": True}
    assert hw.build(kinds, shape="4x6", mode="HAAR", bits="3", steps="1,-.25;0,2", flag="true").parameters == expected
    assert hw.build(kinds, shape=[4, 6], mode="haar", bits=3, steps=[[1, -0.25], [0, 2]], flag=1).parameters == expected
    with pytest.raises(hw.HwmodelError, match="shape must be a list, each an integer from 1 to 98, not '0x4'"):
        hw.build(kinds, shape="0x4")


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"rgb": np.ones((1, 3))}, "input rgb: values must be raw integers, not float64"),
        ({"rgb": [[0, 256, 0]]}, r"0 to 255, but vector 0 \[1\] is 256"),
        ({"rgb": np.array([[0, 0, -1]], np.int8)}, r"\[2\] is -1"),
        ({"rgb": [1, 2, 3]}, r"must be \(n, 3\) .* put it in a list"),
        ({"rbg": [[1, 2, 3]]}, "did you mean 'rgb'"),
        ({}, "add rgb"),
        ([[1, 2, 3]], "mapping by name"),
        ({"rgb": Fxp([[0.5, 0, 0]], False, 8, 1)}, "fraction bits that u8/0 lacks"),
    ],
)
def test_bad_inputs_are_refused(inputs, message):
    with pytest.raises(hw.HwmodelError, match=message):
        hw.build(LUMA).run(inputs)


@pytest.mark.lowest_versions
def test_run_takes_and_gives_fxp():
    result = hw.build(LUMA).run({"rgb": Fxp(RGB["rgb"], True, 12, 2)}, taps="*", fxp=True)
    assert result["y"]().tolist() == [255, 124]
    assert result["total"]()[1] == pytest.approx(10 * 0.299 + 200 * 0.587 + 31 * 0.114, abs=0.01)


def test_taps_are_chosen_by_name_or_pattern():
    model, block = hw.build("st.encode"), {"pixels": np.zeros((1, 4, 4), int)}
    got = model.run(block, taps=["candidate.slope?", "sorted"])
    assert list(got)[6:] == ["sorted", "candidate.slope1", "candidate.slope2"]
    with pytest.raises(hw.HwmodelError, match=r"unknown tap 'sortd' \(did you mean 'sorted'"):
        model.run(block, taps=["sortd"])


def test_a_models_repr_rebuilds_it():
    model = hw.build("st.encode", depth=5, overrides={"candidate.offset": "floor"})
    again = eval(repr(model), {"hwmodel": hw})
    assert again.netlist.digest() == model.netlist.digest() != hw.build("st.encode", depth=5).netlist.digest()


def test_a_spec_names_its_datapath_from_its_own_folder_and_yields_to_keywords():
    assert total(hw.build(EXAMPLES / "luma_narrow.toml")) == 10 * 77 + 200 * 149 + 31 * 29
    assert total(hw.build(EXAMPLES / "luma_narrow.toml", overrides={"weights[1]": 1})) == 10 * 77 + 200 + 31 * 29


SPEC = 'format = 1\nmodel = "st.encode"\n\n[parameters]\ndepth = 10\n\n[overrides]\ncandidate.offset = "floor"\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_spec_reads_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes(SPEC.replace("\n", "\r\n").encode(encoding))
    model = hw.build(tmp_path / "s.toml")
    assert (model.parameters["depth"], model.overrides) == (10, {"candidate.offset": "floor"})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "", "s.toml: a spec needs the line `format = 1`"),
        ("format = 1", "format = 2", "s.toml:1: .*upgrade hwmodel"),
        ("st.encode", "st.encod", "s.toml:2: unknown model"),
        ("[parameters]", "[params]", "s.toml:4: unknown key 'params'"),
        ("10", "17", "s.toml:5: .* from 1 to 16, not 17"),
        ("offset", "ofset", "s.toml:8: .*did you mean 'candidate.offset'"),
        ('"floor"', "floor", "not valid TOML: .*line 8"),
    ],
)
def test_a_bad_spec_is_refused_at_its_line(tmp_path, old, new, message):
    (tmp_path / "s.toml").write_text(SPEC.replace(old, new))
    with pytest.raises(hw.HwmodelError, match=message):
        hw.build(tmp_path / "s.toml")
