import itertools
from fractions import Fraction

import numpy as np
import pytest

import hwmodel as hw
from tests.reference import fixed as reference


def apply(function, values, format="s4/0"):
    """`function` on the values as signals: the exact result, which the fast engine must share."""
    values = np.asarray(values)
    model = hw.build(hw.datapath(lambda d: d.output(function(d.input("x", format, values.shape[1:])), "y")))
    result = model.run({"x": values}, engine="numpy")["y"]
    assert np.array_equal(result, model.run({"x": values}, engine="fast")["y"])
    return result


@pytest.mark.parametrize("count", range(1, 15))
def test_the_sorting_network_sorts_every_sequence_of_zeros_and_ones(count):
    values = np.array(list(itertools.product((0, 1), repeat=count)))
    assert (apply(lambda x: x.sort(), values) == np.sort(values)).all()


X = np.random.default_rng(1).integers(-8, 8, (200, 3, 5))
M = np.random.default_rng(2).integers(-9, 9, (5, 3))


@pytest.mark.parametrize(
    ("ours", "numpys"),
    [
        (lambda x: x.sum(), np.sum),
        (lambda x: x.sum(axis=0), lambda x: x.sum(axis=0)),
        (lambda x: x.min(axis=1), lambda x: x.min(axis=1)),
        (lambda x: x.max(), np.max),
        (lambda x: x.argmin(), lambda x: x.argmin(axis=-1)),
        (lambda x: x.argmin(axis=0), lambda x: x.argmin(axis=0)),
        (lambda x: x.sort(axis=0), lambda x: np.sort(x, axis=0)),
        (lambda x: x.rank(), lambda x: x.argsort(kind="stable").argsort()),
        (lambda x: x[:1].rank(axis=0), lambda x: np.zeros((1, 5))),
        (lambda x: x.take(x.argmin()), lambda x: x.min(axis=-1)),
        (lambda x: x.clamp(-2, 3), lambda x: x.clip(-2, 3)),
        (lambda x: abs(x), np.abs),
        (lambda x: x @ M, lambda x: x @ M),
        (lambda x: M @ x, lambda x: M @ x),
        (lambda x: x[0] @ M, lambda x: x[0] @ M),
        (lambda x: x @ x[1], lambda x: x @ x[1]),
        (lambda x: 3 - x.T[::-1], lambda x: 3 - x.T[::-1]),
        (lambda x: x.pad(4, "reflect"), lambda x: np.pad(x, 4, "reflect")),
        (lambda x: hw.select(M.T > 0, x, 7), lambda x: np.where(M.T > 0, x, 7)),
        (lambda x: (x > 0) & ~(x == 3) | (x < -4) ^ (x != -6), lambda x: (x > 0) & ~(x == 3) | (x < -4) ^ (x != -6)),
        (lambda x: hw.join(x[0], x[1].bits(2, 1)), lambda x: x[0] % 16 * 4 + (x[1] >> 1) % 4),
    ],
)
def test_the_library_equals_numpy(ours, numpys):
    assert np.array_equal(apply(ours, X), [numpys(x) for x in X])


def test_stacking_aligns_unlike_formats_without_loss():
    assert apply(lambda x: hw.stack([x / 4, x, 1]), [-3]).tolist() == [[-3, -12, 4]]


def test_derived_formats_are_the_narrowest_for_their_range():
    @hw.datapath
    def growth(d):
        x = d.input("x", "u8/0", shape=8)
        derived = [x.sum(), x[0] - x[1], abs(x[0] - x[1]), x * 3 / 4, x.clamp(2, 7)]
        assert [str(signal.format) for signal in derived] == ["u11/0", "s9/0", "u8/0", "u10/2", "u3/0"]
        nodes = len(d._netlist.graph.nodes)
        hw.concatenate([x[::-1], x.reshape(2, 4).T[0], x.pad(2, "edge")])
        assert len(d._netlist.graph.nodes) == nodes
        d.output(derived[0], "y")

    assert hw.build(growth).outputs["y"].format == hw.Format(False, 11)


@pytest.mark.parametrize(
    ("format", "mode"),
    [("u10/0", "floor"), ("u10/2", "half_up"), ("s10/0", "toward_zero"), ("s10/3", "half_away"), ("u1/0", "half_up")],
)
@pytest.mark.parametrize("frac", [-1, 0, 3])
def test_division_by_a_constant_is_exact_for_every_value(format, mode, frac):
    source, divisors = hw.Format.parse(format), np.array([1, 2, 3, 5, 6, 7, 10, 49, 255, 1000])
    raws = np.arange(source.min, source.max + 1)
    got = apply(lambda x: x.divide("q", divisors, f"s16/{frac}", round=mode), raws, format)
    scale = Fraction(2) ** (frac - source.frac)
    assert got.tolist() == [
        [reference.to_integer(x * scale / n, mode) for n in divisors.tolist()] for x in raws.tolist()
    ]


def test_a_table_may_carry_a_real_function():
    @hw.datapath
    def reciprocal(d):
        step = d.input("step", "u3/0", limits=(1, 7))
        table = d.constant("table", [1 / n for n in range(1, 8)], frac=4)
        d.output(table.lookup(step - 1), "stored")
        d.output(table.lookup((step / 2).cast("half", frac=0, round="floor"), lambda i: 1 / (i + 1)), "smooth")

    model = hw.build(reciprocal)
    assert [model.run({"step": [3]})[name][0] for name in model.outputs] == [5, 8]
    assert [model.ideal({"step": [3]})[name][0] for name in model.outputs] == pytest.approx([1 / 3, 1 / 2.5])
    with pytest.raises(hw.HwmodelError, match="raw integers 1 to 7, but vector 0 is 0"):
        model.run({"step": [0]})
