"""`check` finds the ports in the columns of one log, as simulators and spreadsheets write it."""

import json
from pathlib import Path

import numpy as np
import pytest

import hwmodel as hw
from hwmodel.checking import table
from hwmodel.checking.column_names import PortNames
from hwmodel.checking.column_numbers import ColumnForm, NumberReader
from hwmodel.model import Port

SOURCE = """
import hwmodel as hw

@hw.datapath
def mix(d, shift=1):
    x = d.input("x", "s8/0", shape=2)
    total = x.sum().named("total")
    d.output((total / 2**shift).cast("y", "s8/0", round="half_up", overflow="saturate"))
"""
X = np.random.default_rng(1).integers(-128, 128, (40, 2))
Y = np.minimum((X.sum(axis=1) + 1) >> 1, 127)


@pytest.fixture
def check(cli):
    Path("mix.py").write_text(SOURCE)

    def run(text, *more, status=0, against="mix.py"):
        Path("run.log").write_bytes(text if isinstance(text, bytes) else text.encode())
        return cli("check", against, "run.log", "--no-score", *more, status=status).output

    return run


def log(header="x[0] x[1] y", row="{a} {b} {y}", y=Y, x=X):
    """A table, in whose `row` the capitals are the values' bits."""
    rows = [
        row.format(t=10 * i, a=a, b=b, y=c, A=a % 256, B=b % 256, Y=c % 256, E=c % 2**32)
        for i, ((a, b), c) in enumerate(zip(x.tolist(), y.tolist(), strict=True))
    ]
    return "\n".join([header, *rows, ""])


UVM = "UVM_INFO mon.sv(7) @ 0: uvm_test_top.env [MON] "
FORMS = {
    "commas": ("x[0],x[1],y", "{a},{b},{y}"),
    "semicolons and quotes": ('"x_0";"x_1";"y";"note"', '"{a}";"{b}";"{y}";"so; far"'),
    "tabs": ("time (ns)\tin_x[1]\tin_x[0]\tout_y", "{t}\t{b}\t{a}\t{y}"),
    "padded, with a header behind //": ("//   X0   X1    Y", "{a:5} {b:5} {y:5}"),
    "an index and trailing commas": (",x[0],x[1],y,", "{t}, {a}, {b}, {y},"),
    "a spreadsheet's cells": ("time,x[0],x[1],y", "#N/A,{a},{b},{y}.0"),
    "bits in decimal": ("x[0] x[1] y", "{A} {B} {Y}"),
    "paths and bit ranges": ("tb.dut.x[0][7:0] tb.dut.x[1][7:0] u0/y[7:0]", "{A:02x} {B:02x} {Y:02X}"),
    "a whole port as one word": ("x y", "{B:02x}{A:02x} {Y:02x}"),
    "a radix for each port": ("x y", "{B:08b}{A:08b} {y}"),
    "literals": ("x y", "16'h{B:02x}_{A:02x} 'd{Y}"),
    "prefixed and sign-extended": ("x[0] x[1] y", "0x{A:x} 0x{B:x} 0x{E:08x}"),
    "a Questa transcript": (
        "# vsim -c tb\n# Loading x and y\n# run 100\n# time x y",
        "# {t} ns {B:02x}{A:02x} {Y:02x}",
    ),
    "UVM reports": (UVM + "x_0,x_1,y", UVM + "{a},{b},{y}"),
    "a column of words": ("state x[0] x[1] y", "RUN {a} {b} {y}  // fine"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_log_is_read_as_it_is_written(check, form):
    assert "PASS: 40 vectors" in check(log(*FORMS[form]))
    wrong = Y ^ (np.arange(40) == 30)
    output = check(log(*FORMS[form], y=wrong), status=1)
    line = 32 + FORMS[form][0].count("\n")
    assert f"vector 30: expected {Y[30]} ({Y[30] % 256:02x})   got {wrong[30]} " in output
    assert f"run.log line {line}" in output


@pytest.mark.parametrize(
    ("header", "named"),
    [
        *[(header, ("x", 5)) for header in ("x[1][2]", "x[1,2]", "x_1_2", "x(1)(2)", "x[5]", "\\u0.in_x_5 [7:0]")],
        ("tb/X(47 downto 0)", ("x", None)),
        ("x_1", ("x_1", None)),
        ("tb.rows.out", ("rows.out", None)),
        ("rows_out", ("rows.out", None)),
        ("tb.out", ("out", None)),
        *[(header, None) for header in ("max", "x_valid", "out_x", "x[2][0]", "x[6]", "x.valid", "out[3]")],
    ],
)
def test_a_header_names_a_port_or_an_element(header, named):
    byte = hw.Format(False, 8)
    inputs = [Port("x", byte, (2, 3)), Port("x_1", byte, ())]
    names = PortNames.of(inputs, [Port("out", byte, ()), Port("rows.out", byte, ())])
    assert names.named_by(header) == ([named] if named else [])


def test_the_notes_say_what_was_taken_and_skipped(check):
    lines = log("Time x y busy", "{t}ns {B:02x}{A:02x} {y} 1", y=X.sum(axis=1) >> 1).splitlines()
    lines[9:9] = ["Warning: 3 nets float", "Time x y busy", "", "# 5 0101 1 1"]
    output = check("\n".join(lines), status=1)
    assert (
        "note: run.log: x from x (hex, 2 elements a word, the first lowest); y from y (decimal); times from Time; "
        "not used: busy\nnote: run.log: skipped 3 other lines, first line 10: 'Warning: 3 nets float'\n"
    ) in output
    first = int((X.sum(axis=1) % 2).argmax())
    assert f"run.log line {first + 2}, at {10 * first}ns\n" in output
    assert "All values match if y rounds floor instead of half_up" in output


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("when left right result", ["x=left,right", "y=result"]),
        ("when tb.din[0] tb.din[1] tb/dout[7:0]", ["x=din", "y=dout", "time=when"]),
        ("when left right result", ["x=2,3", "y=4"]),
        ("y x[0] x[1] dut.y", ["y=dut.y"]),
        ("", ["x=2,3", "y=4:dec"]),
    ],
)
def test_column_picks_any_other(check, header, columns):
    assert "PASS: 40 vectors" in check(log(header, "{t} {a} {b} {y}"), *(f"--column={each}" for each in columns))


@pytest.mark.parametrize(
    ("text", "more", "message"),
    [
        (
            log("x[0] x[1] dout"),
            [],
            "no column for y (the header on line 1 has x[0], x[1], dout); give --column y=NAME",
        ),
        (log("x[0] x[2] y"), [], "none for x[1]"),
        (log("x ref.y dut.y"), [], "the columns 2 (ref.y) and 3 (dut.y) both name y; say which to take"),
        (log(), ["--column", "y=9"], "has the columns 1 to 3"),
        (log(), ["--column", "y=q"], "--column y=q: run.log: unknown column 'q'"),
        (log(), ["--column", "q=y"], "unknown port 'q'"),
        (log(), ["--column", "x=1,2,3"], "3 columns cannot share"),
        (log(), ["--skip", "y"], "nothing that the design computes"),
        (log(), ["y=run.log"], "only inputs may be given beside a log"),
        (log(), ["other.log"], "expected one log"),
        (log(""), [], "there is no header"),
        ("Simulation failed to start\n", [], "has no table"),
        ("1 2 3\n" + log(), [], "line 1: a row above the header on line 2"),
        (log() + "1 2\n", [], "line 42: 2 fields where the table has 3 columns"),
        (log() + "1 2 3UVM_ERROR at the end of the run\n", [], "line 42: 9 fields"),
        (log() + "1 2 1.5\n", [], "line 42: '1.5' is not a decimal integer"),
        (log(*FORMS["commas"]) + "1,2,#N/A\n", [], "line 42: '#N/A' in y is not a raw integer"),
        (log() + "x 2 1\n", [], "run.log line 42: the input x is x, which is unknown"),
        (log() + "300 2 1\n", [], "run.log line 42: the input x is 300, which is too wide for s8/0"),
        ("x[0] x[1] y\n10 12 11\n", [], "could be hex or decimal; give --radix hex or --radix dec"),
        (b"\x89PNG\0\0", [], "not a text file"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_doubt_or_damage_is_an_error_with_a_cure(check, text, more, message):
    assert message in check(text, *more, status=2)


def test_an_unknown_digit_after_a_zero_is_no_prefix():
    form = ColumnForm(12)
    form.add(["0x5"])
    assert NumberReader(hw.Format(False, 12), "hex", form).read(["0x5"], str).unknown.tolist() == [True]


def test_a_radix_may_be_given_for_all_ports_or_for_one(check):
    check("x[0] x[1] y\n10 12 11\n", "--radix", "hex")
    check("x[0] x[1] y\n10 12 17\n", "--radix", "hex", "--column", "y=y:dec")
    check("x[0] x[1] y\n10 12 17\n", "--radix", "hex", status=1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the log is empty"),
        ("x y\n", "no row of values"),
        (log() + "0 0 xx\n", "got xx, which is unknown"),
        (log(*FORMS["commas"]) + "0,0,\n", "got an empty field"),
        (log() + "-1 -1 255\n", "got 255, which is too wide"),
    ],
    ids=range(5),
)
def test_nothing_passes_by_being_absent(check, text, message):
    assert message in check(text, status=1)


def test_results_past_the_end_are_not_missing_and_the_right_latency_is_named(check, monkeypatch):
    monkeypatch.setattr(table, "CHUNK_FIELDS", 4)
    late = log(y=np.roll(Y, 3))
    assert "PASS: 37 vectors" in check(late, "--latency", 3)
    assert "All values match if the latency is 3, not 0: give --latency 3." in check(late, status=1)
    assert "the latency is 3, not 5" in check(late, "--latency", 5, status=1)
    assert "the latency is" not in check(late + "0 0 99\n", status=1)
    assert "no more rows than the latency of 40" in check(late, "--latency", 40, status=1)


def test_a_latency_applies_to_dumps_too(check):
    late = np.roll(Y, 3)
    assert "PASS: 37 vectors" in str(hw.check("mix.py", {"x": X, "y": late}, latency=3, no_score=True))
    assert hw.check("mix.py", {"x": X, "y": np.r_[late, Y[-3:]]}, latency=3, no_score=True).count == 40
    assert "it stops at vector 36" in str(hw.check("mix.py", {"x": X, "y": late[:-1]}, latency=3))
    assert "it is empty" in str(hw.check("mix.py", {"x": X, "y": late}, latency=40))
    assert "y rounds floor" in str(hw.check("mix.py", {"x": X, "y": np.roll(X.sum(axis=1) >> 1, 3)}, latency=3))


def test_a_log_is_checked_against_a_pack(check):
    hw.vectors("mix.py", "pack", aim=False, count=30)
    pack = hw.read_pack("pack")
    x, y = pack["x"], pack["y"]

    def outputs(values):
        return "y\n" + "".join(f"{value}\n" for value in values)

    assert f"PASS: {len(y)} vectors on 1 port" in check(outputs(y), against="pack")
    assert "on 2 ports" in check(log(x=x, y=y), against="pack")
    assert "FAIL x: " in check(log(x=x[::-1], y=y), against="pack", status=1)
    assert "it stops early" in check(outputs(y[:-1]), against="pack", status=1)
    assert "it is too long" in check(outputs([*y, 0]), against="pack", status=1)
    assert f"PASS: {len(y)} vectors" in check(outputs(["x", "x", *y]), "--latency", 2, against="pack")
    assert f"PASS: {len(y) - 2} vectors" in check(outputs(["x", "x", *y[:-2]]), "--latency", 2, against="pack")
    assert "give --latency 2" in check(outputs(["x", "x", *y]), against="pack", status=1)
    assert "takes no log" in check(outputs(y), "--html", "page.html", against="pack", status=2)
    assert "-p changes a model, and a pack has its own" in check(outputs(y), "-pshift=2", against="pack", status=2)


def test_a_tap_in_the_log_is_checked_unless_it_is_skipped(check):
    text = log("x[0] x[1] y total", "{a} {b} {y} {y}")
    assert "FAIL total: " in check(text, status=1)
    assert "SKIP total" in check(text, "--skip", "total")


def test_an_input_may_be_given_beside_the_log(check):
    text = log("y", "{y}")
    Path("run.log").write_text(text)
    assert hw.check("mix.py", {"x": X}, log="run.log", no_score=True).count == 40
    for wrong_length in (X[:-1], np.r_[X, X]):
        with pytest.raises(hw.HwmodelError, match=f"the input x has {len(wrong_length)} vectors"):
            hw.check("mix.py", {"x": wrong_length}, log="run.log")
    Path("x.txt").write_text("-3 9\n")
    assert "PASS: 2 vectors" in check("y\n3\n3\n", "x=x.txt")


def test_standard_input_is_a_log_or_a_dump(check, cli):
    assert "standard input line 2" in cli("check", "mix.py", "-", stdin=log(y=Y - 1), status=1).stdout
    np.savetxt("x.txt", X, "%d")
    dump = "\n".join(map(str, Y - 1))
    assert "standard input line 1" in cli("check", "mix.py", "x=x.txt", "y=-", stdin=dump, status=1).stdout
    assert "only once" in cli("check", "mix.py", "x=-", "y=-", status=2).stderr


def test_the_model_takes_parameters_overrides_and_a_mutant(check):
    check(log(y=(X.sum(axis=1) + 2) >> 2), "-p", "shift=2")
    check(log(y=X.sum(axis=1) >> 1), "--set", "y=floor")
    check(log(y=X.sum(axis=1) >> 1), "--mutant", "y:floor")
    assert "y rounds half_up instead of floor" in check(log(), "--mutant", "y:floor", status=1)


def test_a_pass_names_the_mutants_that_the_stimulus_misses(check, cli):
    Path("even.csv").write_text("x[0],x[1],y\n2,4,3\n-100,-120,-110\n")
    Path("x.txt").write_text("2 4\n-100 -120\n")
    Path("y.txt").write_text("3\n-110\n")
    for files in (["even.csv"], ["x=x.txt", "y=y.txt"]):
        assert "y rounds floor instead of half_up" in cli("check", "mix.py", *files).stdout
        score = json.loads(cli("check", "mix.py", *files, "--json").stdout)["score"]
        # Every input is even, so a low bit that is stuck at 0 is missed as well.
        assert {mutant["kind"] for mutant in score["missed"]} >= {"rounding", "stuck bit"}
        assert "mutant" not in cli("check", "mix.py", *files, "--no-score").output
