"""Gates, shifts by a signal, leading zeros and division, against Python's own integers."""

import itertools
import operator

import numpy as np
import pytest

import hwmodel as hw
from hwmodel.analysis.cost import Cost, cost_of

FORMAT_PAIRS = [("u4/0", "u3/0"), ("s4/0", "u3/0"), ("u3/0", "s4/0"), ("s4/0", "s3/0"), ("s1/0", "s1/0")]


def model_of(compute, a_format, b_format="u1/0", **overrides):
    """The model of `y = compute(a, b)`."""
    datapath = hw.datapath(lambda d: d.output(compute(d.input("a", a_format), d.input("b", b_format)), "y"))
    return hw.build(datapath, overrides=overrides)


def on_every_input(model):
    """The result for each pair of inputs. The twin must agree."""
    pairs = list(itertools.product(*(range(port.range[0], port.range[1] + 1) for port in model.inputs.values())))
    inputs = dict(zip("ab", np.array(pairs).T, strict=True))
    results = model.run(inputs)["y"].tolist()
    assert model.ideal(inputs)["y"].tolist() == results
    return dict(zip(pairs, results, strict=True))


@pytest.mark.parametrize("formats", FORMAT_PAIRS)
@pytest.mark.parametrize("gate", [operator.and_, operator.or_, operator.xor])
def test_gates_extend_each_operand_by_its_own_sign(gate, formats):
    results = on_every_input(model_of(lambda a, b: hw.stack([gate(a, b), gate(a, -3), gate(21, a)]), *formats))
    assert results == {(a, b): [gate(a, b), gate(a, -3), gate(21, a)] for a, b in results}


def test_not_flips_the_bits_of_the_wider_operand_of_a_gate():
    results = on_every_input(model_of(lambda a, b: hw.stack([~(a & b), ~~(a & b)]), "u4/0", "u2/0"))
    assert results == {(a, b): [15 - (a & b), a & b] for a, b in results}


def test_shifts_are_pythons_even_past_the_width():
    def shifts(a, b):
        return hw.stack([a << b, 1 << b, a.shift_right("r", b, round="floor", keep_round=True)])

    results = on_every_input(model_of(shifts, "s4/0", "u4/0"))
    assert results == {(a, b): [a << b, 1 << b, a >> b] for a, b in results}


@pytest.mark.parametrize("width", range(1, 10))
def test_leading_zeros_have_the_range_0_to_the_width(width):
    results = on_every_input(model_of(lambda a, _: a.leading_zeros(), f"u{width}/3"))
    assert results == {(a, b): width - a.bit_length() for a, b in results}
    table = list(range(width + 1))  # An index is refused unless its range is within the table.
    assert model_of(lambda a, _: a.builder.constant("t", table).lookup(a.leading_zeros()), f"u{width}/3").outputs


@pytest.mark.parametrize("formats", FORMAT_PAIRS)
@pytest.mark.parametrize("round", ["floor", "toward_zero"])
def test_divmod_is_pythons_or_cs(round, formats):
    results = on_every_input(model_of(lambda a, b: hw.stack(hw.divmod(a, b, round=round)), *formats))
    for (a, b), (quotient, remainder) in results.items():
        if b != 0:
            assert quotient == (a // b if round == "floor" else int(a / b))
            assert remainder == a - quotient * b


def test_a_divisor_of_zero_gives_all_ones_and_the_low_bits_of_the_dividend():
    results = on_every_input(model_of(lambda a, b: hw.stack(hw.divmod(a, b, round="floor")), "s5/0", "u3/0"))
    assert [results[a, 0] for a in (0, 6, 13, -13)] == [[31, 0], [31, 6], [31, 5], [-31, -5]]


@pytest.mark.parametrize("engine", ["numpy", "fast"])
def test_a_wide_division_is_exact(engine):
    model = model_of(lambda a, b: hw.stack(hw.divmod(a, b)), "u70/0", "u40/0")
    a, b = [2**70 - 1, 3**44], [2**40 - 1, 7]
    assert model.run({"a": a, "b": b}, engine=engine)["y"].tolist() == [[*divmod(*p)] for p in zip(a, b, strict=True)]


@pytest.mark.parametrize(
    "circuit", [operator.and_, lambda x, b: b << x, lambda x, _: x.leading_zeros(), lambda x, b: hw.divmod(x, b)[0]]
)
def test_an_override_that_outgrows_a_circuit_is_refused(circuit):
    with pytest.raises(hw.HwmodelError, match="built for u3/0, which cannot hold the raw integers 0 to 15"):
        model_of(lambda a, b: circuit(a.cast("x", "u3/0", overflow="wrap"), b), "u4/0", "u2/0", x="u4/0")


@pytest.mark.parametrize(
    ("compute", "cost"),
    [
        (operator.and_, Cost(selectors=4)),
        (operator.xor, Cost(comparators=16)),
        (lambda a, _: a & 0xF0 | 3, Cost()),
        (operator.lshift, Cost(selectors=17 + 19 + 23 + 31)),
        (lambda a, _: a.leading_zeros(), Cost(selectors=15 + 8 * 1 + 4 * 2 + 2 * 3 + 4 + 5)),
        (lambda a, b: hw.divmod(a, b)[1], Cost(adders=5 + 15 * 6, selectors=16 * 4)),
    ],
)
def test_the_cost_is_that_of_the_circuit(compute, cost):
    assert cost_of(model_of(compute, "u16/0", "u4/0").netlist) == cost
