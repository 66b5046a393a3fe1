"""Random Verilog expressions, as hwmodel reads them, against Icarus on every input; and windows against plain integers.

`python -m tests.soundness.test_rtl_reading FIRST COUNT` is the long run.
"""

import itertools
import random
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

import hwmodel as hw
from hwmodel.analysis.equivalence.netlist_forms import WireFacts, wire_form
from hwmodel.analysis.equivalence.normal_forms import Atom, Atoms, Form, Kind
from hwmodel.analysis.equivalence.window_exhaustion import by_exhaustion, by_orders, work_of_orders
from hwmodel.analysis.equivalence.window_solver import _BitVectors, _Integers
from hwmodel.analysis.equivalence.windows import Window
from hwmodel.api.designs import Design, given_sources
from hwmodel.api.rtl_models import RtlOfModel

OUTPUTS = 24
BINARY = [
    "+",
    "-",
    "*",
    "+",
    "-",
    "&",
    "|",
    "^",
    "~^",
    "<<",
    ">>",
    ">>>",
    "<<<",
    "<",
    "<=",
    ">",
    ">=",
    "==",
    "!=",
    "&&",
    "||",
    "/",
    "%",
]
UNARY = ["-", "~", "!", "&", "|", "^", "~^", "~&", "$signed", "$unsigned"]


def expression(draw, names, depth):
    name, width = draw.choice(list(names.items()))
    if depth == 0 or draw.random() < 0.1:
        low = draw.randrange(width)
        number = f"{width}'{draw.choice(['s', ''])}d{draw.randrange(1 << width)}"
        return draw.choice([name, name, name, f"{name}[{draw.randint(low, width - 1)}:{low}]", number, "rom[in_c]"])
    a, b, c = (expression(draw, names, depth - 1) for _ in range(3))
    operator = draw.choice(BINARY)
    if operator in "/%":
        divisor = draw.choice([f"({b} | 4'sd1)", "4'sd4", "4'sd3", "4'd2"])
        return f"({a} {operator} {divisor})"
    if operator in ("<<", ">>", ">>>", "<<<"):
        b = draw.choice(["in_c", "in_c[0]", "2'd1", "3'd5"])
    packed = f"{{in_c, {name}, {{2{{{name}[{width - 1}]}}}}}}"
    others = [f"({draw.choice(UNARY)}({a}))", f"({a} ? {b} : {c})", packed, "both[in_c +: 3]"]
    return f"({a} {operator} {b})" if draw.random() < 0.6 else draw.choice(others)


def design_text(seed):
    draw, names, lines = random.Random(seed), {"in_a": 4, "in_b": 3, "in_c": 2}, []
    for number in range(OUTPUTS):
        width, value = draw.randint(1, 9), expression(draw, names, draw.randint(1, 2))
        lines.append(f"wire {draw.choice(['signed', ''])} [{width - 1}:0] w{number} = {value};")
        lines.append(f"assign out_y[{10 * number} +: 10] = w{number};")
        names[f"w{number}"] = width
    rom = " ".join(f"rom[{place}] = {draw.randrange(32)};" for place in range(4))
    ports = f"input signed [3:0] in_a, input [2:0] in_b, input [1:0] in_c, output [{10 * OUTPUTS - 1}:0] out_y"
    head = f"module top({ports});\nwire [6:0] both = {{in_a, in_b}};\nreg [4:0] rom[0:3];\ninitial begin {rom} end"
    return "\n".join([head, *lines, "endmodule"])


BENCH = f"""module bench; reg [8:0] x; wire [{10 * OUTPUTS - 1}:0] y; integer i; top t(x[8:5], x[4:2], x[1:0], y);
initial for (i = 0; i < 512; i = i + 1) begin #1 x = i; #1 $display("%h", y); end endmodule"""


@hw.datapath
def ports_alone(d):
    a, _, _ = d.input("a", "s4/0"), d.input("b", "u3/0"), d.input("c", "u2/0")
    d.output(hw.stack([a] * OUTPUTS).cast("y", "s10/0"))


def value_of(form, values):
    return form.constant + sum(weight * values[atom] for atom, weight in form.terms)


def atom_value(atom, values):
    x = [value_of(form, values) for form in atom.arguments]
    if atom.kind is Kind.TABLE:
        return atom.detail[min(max(x[0], 0), len(atom.detail) - 1)]
    if atom.kind is Kind.CHOICE:
        return x[1] if x[0] else x[2]
    if atom.kind is Kind.FLOOR:
        return x[0] // 2**atom.detail
    return x[0] * x[1] if atom.kind is Kind.PRODUCT else int(x[0] < 0)


def check_expressions(seed):
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "top.v")
        source.write_text(design_text(seed))
        Path(folder, "bench.v").write_text(BENCH)
        subprocess.run(["iverilog", "-o", "bench", "bench.v", "top.v"], cwd=folder, check=True)
        words = [int(line, 16) for line in subprocess.check_output(["vvp", "-n", "bench"], cwd=folder).split()]
        design = Design.given(None, {"top": "top", "latency": 0}, None, given_sources(source))
        (miter,) = RtlOfModel.of(hw.build(ports_alone), design, None, {}).miters.values()
    numbers = np.arange(512)
    inputs = {name: np.full(512, port.range[1]) for name, port in miter.ports.items()}
    rows = miter.space.flat(inputs | {"a": ((numbers >> 5) ^ 8) - 8, "b": numbers >> 2 & 7, "c": numbers & 3})
    expected = [[((word >> 10 * place & 1023) ^ 512) - 512 for place in range(OUTPUTS)] for word in words]
    assert miter.results(rows)[1].tolist() == expected

    atoms, forms, facts = Atoms(), {}, WireFacts(miter.second, miter.second_places)
    for wire in facts.cone([output.second for output in miter.outputs]):
        forms[wire] = wire_form(atoms, facts, wire, forms)
    for row, results in list(zip(rows.tolist(), expected, strict=True))[seed % 7 :: 7]:
        values = []
        for atom in atoms.definitions:
            values.append(row[atom.detail] if atom.kind is Kind.INPUT else atom_value(atom, values))
        assert [value_of(forms[output.second], values) for output in miter.outputs] == results
        for form in forms.values():
            low, high = atoms.range_of(form)
            assert low <= value_of(form, values) <= high


@pytest.mark.newest_tools
@pytest.mark.parametrize("seed", range(6))
def test_what_is_read_and_its_normal_forms_equal_the_simulation(seed, program):
    program("yosys")
    program("iverilog")
    check_expressions(seed)


def random_window(draw):
    """Its claim is often true: two ways to a maximum, or to a rounding."""
    count = 3

    def form():
        terms = sorted(draw.sample(range(count), draw.randint(1, 2)))
        return Form(draw.randint(-1, 1), tuple((atom, draw.choice([1, 1, -1, -1, 2, 4])) for atom in terms))

    def atom(kind, detail, *arguments):
        nonlocal count
        steps.append(Atom(kind, detail, arguments))
        count += 1
        return Form(0, ((count - 1, 1),))

    steps = []
    for _ in range(draw.randint(0, 2)):
        kind = draw.choice([Kind.FLOOR, Kind.NEGATIVE, Kind.PRODUCT, Kind.TABLE])
        detail = {Kind.FLOOR: draw.randint(1, 2), Kind.TABLE: (3, -2, 7, 7, 0)}.get(kind)
        atom(kind, detail, *(form() for _ in range(2 if kind is Kind.PRODUCT else 1)))
    a, b = (form(), form()) if draw.random() < 0.5 else (Form(0, ((0, 2),)), Form(draw.randint(0, 2), ((1, 2),)))
    slip = draw.choice([0, 0, 1, -1, 2])
    if draw.random() < 0.6:
        first = atom(Kind.CHOICE, None, atom(Kind.NEGATIVE, None, a.plus(b, -1)), b, a)
        claim = first.plus(atom(Kind.CHOICE, None, atom(Kind.NEGATIVE, None, b.plus(a, -1).offset(slip)), a, b), -1)
    else:
        claim = (
            atom(Kind.FLOOR, 1, a).plus(atom(Kind.FLOOR, 2, a), -1).plus(atom(Kind.FLOOR, 2, a.offset(2 + slip)), -1)
        )
    return Window(((-2, 3),) * 3, tuple(steps), (), claim)


def check_windows(seed):
    draw, proved_by_orders = random.Random(seed), 0
    for _ in range(25):
        window = random_window(draw)

        def holds_at(values, window=window):
            values = list(values)
            for step in window.steps:
                values.append(atom_value(step, values))
            return value_of(window.claim, values) == 0

        holds = all(map(holds_at, itertools.product(range(-2, 4), repeat=3)))
        for decision in (by_exhaustion(window), _Integers(window).decide(10**7), _BitVectors(window).decide(10**7)):
            assert decision.holds == holds, window
            assert holds or not holds_at(decision.example), window
        if work_of_orders(window) and by_orders(window).holds:
            assert holds, window
            proved_by_orders += 1
    return proved_by_orders


def test_each_way_to_decide_a_window_agrees_with_plain_integers():
    assert sum(map(check_windows, range(3))) >= 3


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    for seed in range(first, first + count):
        print(seed, end=" ", flush=True)
        check_expressions(seed)
        check_windows(seed)
