"""A fault on one wire is named, and every cause that is named gives the dump."""

import numpy as np
import pytest

import hwmodel as hw
from hwmodel.analysis.mutation.wire_mutants import WireMutant
from hwmodel.stimulus.aiming import Scorer


@pytest.mark.parametrize(("name", "faults"), [("color.rgb_to_ycbcr", 8), ("jpeg.fdct1d", 8), ("st.decode", 3)])
def test_a_planted_fault_on_one_wire_is_named(default_pack, name, faults):
    pack, model = default_pack(name), hw.build(name)
    inputs = {port: hw.read_pack(pack)[port] for port in model.inputs}
    scorer = Scorer(model)
    scorer.watch(inputs)
    caught = [each.mutant for each in scorer.score().results if each.vector is not None]
    of_wires = [mutant.id for mutant in caught if isinstance(mutant, WireMutant)]
    for planted in np.random.default_rng(0).choice(of_wires, faults).tolist():
        dumps = hw.run(name, inputs, mutant=planted).outputs
        causes = hw.check(pack, dumps).diagnosis.causes
        assert causes, planted
        for cause in causes[:2]:
            again = hw.run(name, inputs, mutant=cause.mutant).outputs
            assert all(np.array_equal(again[port], dumps[port]) for port in dumps), (planted, cause)


def test_a_missing_clamp_at_one_end_is_a_pattern():
    model = hw.datapath(lambda d: d.output((d.input("x", "s10/0") * 3).cast("y", "u8/0", overflow="saturate")))
    x = np.arange(-200, 200)
    assert "only where the model gives 255" in str(hw.check(model, {"x": x, "y": np.maximum(3 * x, 0) % 256}))


@hw.datapath
def between(d):
    low, high = d.input("low", "s9/0"), d.input("high", "s9/0")
    step = ((high - low).named("span") * d.input("weight", "u5/5")).named("step")
    d.output((low + step).cast("y", "s9/0", round="floor", overflow="saturate"))


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda step: step & ~64, "step[0] has bit 6 stuck at 0, and there is no clamp in y"),
        (lambda step: (step + 2048) % 4096 - 2048, "step[0] has only 12 bits, with a sign, and there is no clamp in y"),
    ],
    ids=["stuck", "narrow"],
)
def test_a_fault_is_named_in_a_design_that_leaves_out_a_needless_clamp(fault, cause):
    low, high, weight = np.random.default_rng(0).integers([-256, -256, 0], [256, 256, 32], (3000, 3)).T
    low[:100] = high[:100] = -256
    weight[:100], high[:100] = 2, -224
    low[:50], high[:50], weight[:50] = -255, -256, 1
    y = (low + (fault((high - low) * weight) >> 5) + 256) % 512 - 256
    result = hw.check(between, {"low": low, "high": high, "weight": weight, "y": y})
    assert cause in [each.text for each in result.diagnosis.causes]
