"""A model inside another computes what it computes alone."""

import numpy as np
import pytest

import hwmodel as hw
from tests.soundness.generator import generate_plain


@hw.datapath(presets={"coarse": {"frac": 3, "overrides": {"y": "u9/1:floor", "gain[1]": 3}}})
def weigh(d: hw.Builder, frac: int = 8) -> None:
    x = d.input("x", "u8/0", shape=2)
    product = (x * d.constant("gain", [0.3, 0.45], frac=frac)).cast("product", frac=2, round="half_up")
    d.output(product.sum().cast("y", "u8/0", round="half_up", overflow="saturate"))


@hw.datapath
def parity(d: hw.Builder) -> None:
    d.output(d.input("x", "u9/1", limits=(0, 500)).bits(1), "y")


def around(inner, format="u8/0", shape=(2,), **keywords):
    """A datapath that is only an instance `a` of a model with the ports x and y."""

    @hw.datapath
    def outer(d):
        d.output(d.instance("a", inner, {"x": d.input("x", format, shape)}, **keywords)["y"], "y")

    return outer


PAIRS = {"x": np.random.default_rng(1).integers(0, 256, (300, 2))}


def assert_same(ours, theirs, prefix="a."):
    for name, values in theirs.items():
        assert ours[prefix + name].tolist() == values.tolist(), name


@pytest.mark.parametrize("seed", range(1000, 1025))
def test_copies_of_a_random_datapath_with_its_own_overrides_equal_it_alone(seed):
    program = generate_plain(seed)
    datapath, inputs = program.datapath(), program.all_inputs()
    pairs = {name: np.stack([values, values[::-1]], axis=1) for name, values in inputs.items()}
    try:
        alone = hw.build(datapath, overrides=program.overrides)
        alone.run(inputs, taps="*")
    except hw.HwmodelError:  # The overrides are refused, or a cast overflows.
        alone = hw.build(datapath, overrides=dict.fromkeys(hw.build(datapath).netlist.casts(), "wrap"))

    @hw.datapath
    def outer(d):
        ports = {name: d.input(name, p.format, (2, *p.shape), limits=p.limits) for name, p in alone.inputs.items()}
        for name, signal in d.instance("a", datapath, ports, overrides=alone.overrides).items():
            d.output(signal, f"outer_{name}")

    composed = hw.build(outer)
    for engine in ("numpy", "fast"):
        results = composed.run(pairs, taps="*", engine=engine)
        for name, values in alone.run(inputs, taps="*").items():
            both = np.stack([values, values[::-1]], axis=1)
            if composed.signals[f"a.{name}"].shape == alone.signals[name].shape:  # The copies share it.
                both = values
            assert composed.signals[f"a.{name}"].format == alone.signals[name].format
            assert results[f"a.{name}"].tolist() == both.tolist(), name
    twin = composed.ideal(pairs)
    for name, values in hw.build(datapath).ideal(inputs).items():
        assert twin[f"outer_{name}"][:, 0] == pytest.approx(values, rel=1e-9, abs=1e-12), name


@pytest.mark.parametrize("overrides", [{}, {"product": "u8/0:floor"}, {"gain": "u4/4"}, {"gain[0]": 70, "y": "ceil"}])
def test_an_override_from_outside_acts_as_on_the_model_alone_and_leaves_the_twin(overrides):
    composed = hw.build(around(weigh), overrides={f"a.{key}": value for key, value in overrides.items()})
    assert_same(composed.run(PAIRS, taps="a.*"), hw.build(weigh, overrides=overrides).run(PAIRS, taps="*"))
    assert composed.ideal(PAIRS)["y"] == pytest.approx(PAIRS["x"] @ [0.3, 0.45])


def test_a_preset_a_spec_and_a_built_model_bring_their_overrides_and_leave_the_twin(tmp_path):
    spec = tmp_path / "coarse.toml"
    spec.write_text(f'format = 1\nmodel = "{__file__}:weigh"\n[parameters]\npreset = "coarse"\n')
    alone = hw.build(weigh, preset="coarse")
    for outer in (around(weigh, preset="coarse"), around(spec), around(alone)):
        composed = hw.build(outer)
        assert str(composed.outputs["y"].format) == "u9/1"
        assert_same(composed.run(PAIRS, taps="a.*"), alone.run(PAIRS, taps="*"))
        assert composed.ideal(PAIRS)["y"] == pytest.approx(PAIRS["x"] @ [0.3, 0.45])


@pytest.mark.parametrize(
    ("outside", "together"),
    [
        ({"a.y": "ceil"}, {"y": "u9/1:ceil", "gain[1]": 3}),
        ({"a.gain[0]": 1}, {"y": "u9/1:floor", "gain[1]": 3, "gain[0]": 1}),
        ({"a.gain": "u6/6"}, {"y": "u9/1:floor", "gain": "u6/6"}),
    ],
)
def test_an_override_from_outside_amends_those_of_the_instance(outside, together):
    composed = hw.build(around(weigh, preset="coarse"), overrides=outside)
    assert_same(composed.run(PAIRS, taps="a.*"), hw.build(weigh, frac=3, overrides=together).run(PAIRS, taps="*"))


def test_instances_nest_and_a_mutant_reaches_the_innermost():
    nested = around(around(weigh, preset="coarse"))
    mutated = hw.run(nested, PAIRS, mutant="a.a.product:floor").outputs["y"]
    assert mutated.tolist() == hw.build(nested, overrides={"a.a.product": "floor"}).run(PAIRS)["y"].tolist()
    assert mutated.tolist() == hw.build(weigh, preset="coarse", overrides={"product": "floor"}).run(PAIRS)["y"].tolist()
    assert mutated.tolist() != hw.build(nested).run(PAIRS)["y"].tolist()


def test_a_narrower_input_changes_no_format_inside():
    @hw.datapath
    def packed(d):
        x = d.input("x", "u8/1")
        d.output(hw.join(x, x + 1), "y")

    assert hw.build(around(packed, "u2/0", ())).run({"x": [3]})["y"].tolist() == [6 << 9 | 8]


def test_a_path_starts_from_the_file_that_names_it(tmp_path):
    (tmp_path / "fast.toml").write_text('format = 1\nmodel = "color.rgb_to_ycbcr"\n[parameters]\nconst_frac = 6\n')
    body = 'd.output(d.instance("c", "fast.toml", {"rgb": d.input("rgb", "u8/0", 3)})["ycbcr"], "y")'
    (tmp_path / "user.py").write_text(f"import hwmodel as hw\n@hw.datapath\ndef top(d):\n    {body}\n")
    pixel = {"rgb": [[200, 10, 90]]}
    expected = hw.build("color.rgb_to_ycbcr", const_frac=6).run(pixel)["ycbcr"]
    (tmp_path / "elsewhere").mkdir()
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path / "elsewhere")
        assert hw.build("../user.py").run(pixel)["y"].tolist() == expected.tolist()


def test_search_reaches_inside_and_keeps_the_ports_of_each_instance():
    @hw.datapath
    def chain(d):
        first = d.instance("a", weigh, {"x": d.input("x", "u8/0", (2, 2))}, frac=14)
        d.output(d.instance("b", weigh, {"x": first["y"]}, frac=14)["y"], "y")

    result = hw.search(chain, peak_error=2, effort=60)
    assert result.saving > 0.2
    assert {key.partition("[")[0] for key in result.overrides} >= {"a.gain", "b.gain"}
    assert str(result.model.signals["a.y"].format) == "u8/0"
    inputs = {"x": PAIRS["x"].reshape(-1, 2, 2)}
    assert np.abs(result.model.run(inputs)["y"] - inputs["x"] @ [0.3, 0.45] @ [0.3, 0.45]).max() <= 2


@pytest.mark.parametrize(
    ("outer", "message"),
    [
        (around(weigh, "u9/1"), r"instance a: the input x is u8/0, and a signal of u9/1 has more fraction bits; cast"),
        (around(weigh, "s8/0"), r"takes the raw integers 0 to 255, but the signal may run from -128 to 127; cast it"),
        (around(parity, "u8/0", ()), r"0 to 500, but the signal may run from 0 to 510; cast it to a format within"),
        (around(weigh, shape=(2, 3)), r"has the shape \(2,\), and the signal's shape \(2, 3\) does not end so"),
        (around(weigh, frak=3), r"instance a: in .*weigh: unknown parameter 'frak' \(did you mean 'frac'"),
        (around(weigh, overrides={"z": "floor"}), "unknown cast or constant 'z'"),
        (around("jpeg.fdct"), "instance a: unknown input 'x'; choose from samples"),
        (around("jpeg.fdc"), "unknown model 'jpeg.fdc'"),
        (around("jpeg.huffman"), "jpeg.huffman is a sequential coder, and only a datapath can be an instance"),
    ],
)
def test_a_misfit_is_refused_at_the_line_of_the_instance(outer, message):
    with pytest.raises(hw.DatapathError, match=message) as error:
        hw.build(outer)
    assert str(error.value).startswith(f"{__file__}:")


def test_an_override_that_makes_an_input_misfit_is_refused():
    @hw.datapath
    def chain(d):
        x = d.input("x", "u10/2", 2).cast("rounded", "u8/0", round="floor")
        d.output(d.instance("a", weigh, {"x": x})["y"], "y")

    with pytest.raises(hw.HwmodelError, match="a signal of u9/1 has more fraction bits"):
        hw.build(chain, overrides={"rounded": "u9/1"})


def test_bits_of_an_input_that_the_twin_does_not_round_are_refused():
    @hw.datapath
    def chain(d):
        x = d.input("x", "u8/3").cast("rounded", "u6/1", round="floor")
        d.output(d.instance("a", parity, {"x": x})["y"], "y")

    with pytest.raises(hw.DatapathError, match=r"needs an exact operand.*does not round the instance's input x"):
        hw.build(chain)


@hw.datapath
def endless(d: hw.Builder) -> None:
    d.output(d.instance("a", endless, {"x": d.input("x", "u8/0")})["y"], "y")


def test_a_datapath_that_contains_itself_is_refused():
    with pytest.raises(hw.DatapathError, match="contains itself"):
        hw.build(endless)


def test_a_pattern_sets_the_casts_that_it_matches_or_else_the_constants():
    model = hw.build(around(weigh), overrides={"a.*": "floor", "*.y": "ceil", "*.g?in": "u4/4", "*[1]": 9})
    assert model.overrides == {"a.product": "floor", "a.y": "ceil", "a.gain": "u4/4", "a.gain[1]": 9}
    with pytest.raises(hw.HwmodelError, match=r"unknown cast or constant 'b\.\*'"):
        hw.build(around(weigh), overrides={"b.*": "floor"})


def test_a_pattern_reaches_every_pass_of_a_whole_plane():
    image = np.random.default_rng(1).integers(0, 256, (16, 16), np.uint8)
    names = [name for name in hw.build("dwt.forward").netlist.casts() if name.endswith("_term")]
    by_pattern = hw.bands(image, overrides={"*_term": "ceil"}).to_json()
    assert by_pattern == hw.bands(image, overrides=dict.fromkeys(names, "ceil")).to_json() != hw.bands(image).to_json()
