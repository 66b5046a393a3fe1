"""An override changes precision, and never what a signal means."""

import numpy as np
import pytest

import hwmodel as hw
from hwmodel.analysis.error.error_bounds import bound_errors
from hwmodel.analysis.mutation.mutants import mutated


@hw.datapath
def fields(d):
    x = d.input("x", "u6/2")
    kept = x.cast("kept", "u8/2")
    d.output(kept.raw, "raw")
    d.output(kept.bits(3, 1), "slice")
    d.output(hw.join(1, kept), "joined")


@pytest.mark.parametrize(
    ("override", "raw"),
    [("u6/2", 0b101111), ("s12/2", 0b101111), ("u12/6", 0b101111), ("u4/0:floor", 0b101100), ("u4/2:wrap", 0b1111)],
)
def test_bits_are_read_at_their_declared_places(override, raw):
    model, inputs = hw.build(fields, overrides={"kept": override}), {"x": [0b101111]}
    assert {name: y[0] for name, y in model.run(inputs).items()} == {
        "raw": raw,
        "slice": raw >> 1 & 7,
        "joined": 256 + raw,
    }
    assert {name: y[0] for name, y in model.ideal(inputs).items()} == {"raw": 47, "slice": 7, "joined": 256 + 47}


def test_added_fraction_bits_are_not_read():
    @hw.datapath
    def gain(d):
        product = d.input("x", "u4/0") * d.constant("k", 0.875, frac=3)
        d.output(product.cast("p", "u5/1", round="half_up").raw, "y")

    assert hw.build(gain).run({"x": [1]})["y"][0] == 2
    assert hw.build(gain, overrides={"p": "u7/3"}).run({"x": [1]})["y"][0] == 1


def test_a_cast_may_follow_an_overridden_format_and_its_twin_does_not():
    @hw.datapath
    def following(d):
        a = d.input("x", "u6/3").cast("a", "u6/3")
        d.output((a / 2).cast("y", frac=a.format.frac, round="floor", keep_round=True))

    model = hw.build(following, overrides={"a": "u8/5"})
    assert (model.outputs["y"].format.frac, model.run({"x": [3]})["y"][0]) == (5, 6)
    assert model.ideal({"x": [3]})["y"][0] == 1 / 8
    assert bound_errors(model.netlist).of("y")[0] >= 6 / 32 - 1 / 8


@pytest.mark.parametrize(
    "reading",
    [
        lambda a: a.bits(a.format.width - 1),
        lambda a: a * (1 << a.format.frac),
        lambda a: a.raw / 2**a.format.frac,
        lambda a: (a.raw >= 1 << np.arange(a.format.width)).sum(),
    ],
)
def test_an_override_that_would_change_the_function_is_refused(reading):
    case = hw.datapath(lambda d: d.output(reading(d.input("x", "u6/3").cast("a", "u6/3")), "y"))
    with pytest.raises(hw.HwmodelError, match=r"would change what y \(.*test_overrides.py:\d+\) means"):
        hw.build(case, overrides={"a": "u8/5"})


@pytest.mark.parametrize("override", ["u11/1", "u13/3", "u15/5"])
def test_the_quantisers_table_follows_its_overridden_steps(override):
    model = hw.build("jpeg.quantize", preset="ifast", overrides={"scaled_steps": override})
    coefficients = np.arange(-6400, 6400, 200).reshape(1, 8, 8)
    got = model.run({"coefficients": coefficients, "steps": np.full((1, 8, 8), 37)}, taps="scaled_steps")
    quotients = coefficients / 8 / (got["scaled_steps"] / 2 ** hw.Format.parse(override).frac)
    assert (got["levels"] == np.sign(quotients) * np.floor(np.abs(quotients) + 0.5)).all()


def test_a_mutated_comparison_moves_neither_the_twin_nor_hides_from_the_error_bound():
    model = mutated(hw.build(hw.datapath(lambda d: d.output(d.input("x", "u3/0") < 4, "y"))), "y:compare1")
    assert (model.run({"x": [4]})["y"][0], model.ideal({"x": [4]})["y"][0]) == (1, 0)
    assert bound_errors(model.netlist).of("y")[0] >= 1
