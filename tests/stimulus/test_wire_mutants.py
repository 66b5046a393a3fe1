"""The mutants of single wires, and the control that a pack covers."""

import numpy as np
import pytest

import hwmodel as hw
from hwmodel import engines
from hwmodel.analysis.mutation.mutants import mutated
from hwmodel.analysis.mutation.wire_mutants import WIRE_KINDS


@hw.datapath
def slips(d):
    x, k = d.input("x", "s6/0", shape=2), d.input("k", "u2/0")
    t = ((x * 3 + 5) / 4).cast("t", "s8/0", round="half_up")
    q = (x[0] + 32).divide("q", 7, "u4/0", round="floor")
    d.output(hw.stack([t[0], t[1] - k, hw.select(x[1] < 9, x[0], k), q]).cast("y", "s9/0"))


def test_each_kind_does_what_it_says(tmp_path):
    a, b, k = (values.reshape(-1) for values in np.mgrid[-32:32, -32:32, 0:4])
    model, t0, t1 = hw.build(slips), 3 * a + 7 >> 2, 3 * b + 7 >> 2
    right = np.stack([t0, t1 - k, np.where(b < 9, a, k), (a + 32) // 7], axis=1)
    expected = {
        "t@product1[0]:s7": (0, (3 * a + 64) % 128 - 64 + 7 >> 2),
        "t[1]:bit0=0": (1, (t1 & ~1) - k),
        "t@sum1[0]:bit1=1": (0, ((3 * a + 5) | 2) + 2 >> 2),
        "t[1]:offset-1": (1, (3 * b + 6 >> 2) - k),
        "t@sum1[0]:sum-1": (0, 3 * a + 6 >> 2),
        "y@difference1[0]:no_carry": (1, t1 + ~k),
        "y@comparison1[0]:tie": (2, np.where(b <= 9, a, k)),
        "y@literal1[0]:literal-1": (2, np.where(b < 8, a, k)),
        "y@select1[0]:always_second": (2, k),
        "q@product1[0]:boundary777-37": (3, np.where(a + 32 == 21, 2, (a + 32) // 7)),
    }
    hw.vectors(model, tmp_path)
    score = hw.score(tmp_path, model=model)
    for id, (column, values) in expected.items():
        changed = right.copy()
        changed[:, column] = values
        assert np.array_equal(mutated(model, id).run({"x": np.c_[a, b], "k": k})["y"], changed), id
        assert score.mutants[id].status == "caught"
    assert mutated(model, "k[0]:value3-1").run({"x": [[0, 9]] * 2, "k": [1, 3]})["y"][:, 2].tolist() == [1, 2]
    assert set(WIRE_KINDS) <= score.score.kinds().keys()
    assert "Not covered: several slips at once" in str(score)


@pytest.mark.parametrize("id", ["t[2]:s4", "t[0,0]:s4", "t[0]:s0", "t[0]:tie", "t@sum9[0]:sum-1", "t[,]:s4", "t[0]"])
def test_an_id_that_names_no_mutant_is_refused(id):
    with pytest.raises(hw.HwmodelError, match="hwmodel score lists them"):
        hw.describe(slips, mutant=id)


def test_a_pack_uses_every_value_of_a_setting_and_of_a_computed_index(tmp_path):
    @hw.datapath
    def rice(d):
        value, mean, bias = d.input("value", "u12/0"), d.input("mean", "u12/0"), d.input("bias", "u5/0")
        k = (mean >= 1 << np.arange(1, 12)).sum().named("k")
        d.output(
            hw.stack((value / 2**n).to_integer(f"q{n}", round="floor") for n in range(12)).take(k) + bias, "length"
        )

    hw.vectors(rice, tmp_path, count=0, corners=0, taps="k")
    pack = hw.read_pack(tmp_path)
    assert (len(set(pack["k"].tolist())), len(set(pack["bias"].tolist()))) == (12, 32)


def test_a_pack_has_both_sides_of_each_quotient_boundary(default_pack):
    orders = set(hw.read_pack(default_pack("st.decode"))["order"].reshape(-1).tolist())
    assert {5040 * quotient - side for quotient in range(1, 8) for side in (0, 1)} <= orders


@pytest.mark.parametrize("name", ["dwt.forward", "jpeg.idct"])
def test_a_pack_takes_every_wire_as_wide_as_many_random_extremes_do(default_pack, name):
    model, pack = hw.build(name), hw.read_pack(default_pack(name))
    (port,), graph = model.inputs.values(), model.netlist.graph

    def widths(vectors):
        (values,) = engines.run(
            graph, {port.name: vectors.reshape(len(vectors), -1)}, [graph.wires(np.arange(graph.size))]
        )
        return np.frexp(np.maximum(values, ~values).max(axis=0))[1]

    random = np.random.default_rng(0).choice(port.range, (2000, port.size))
    assert (widths(pack[port.name]) >= widths(random)).all()
