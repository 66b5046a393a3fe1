"""Every command gives a result or a clear refusal at any width and any binary point within the limits."""

import json
import os
from pathlib import Path

import pytest

SOURCE = """
import hwmodel as hw

@hw.datapath
def m(d):
    x = d.input("x", "{format}", shape={shape})
    table = d.constant("table", [0.3, -1.7, 2.5, 0.0], frac=5)
    dropped = x.cast("dropped", frac=x.format.frac {inward} 2, round="half_even")
    clamped = dropped.cast("clamped", "{format}", round="jam", overflow="saturate", keep_overflow=True)
    d.output(hw.maximum(clamped, x), "y")
    d.output((table.lookup(x.bits(1, 0)) * x.raw.clamp(-9, 9)).cast("z", "s6/1", round="floor", overflow="wrap"))
    d.output(x.raw.cast("gone", "s8/-{width}", round="half_up", overflow="keep_sign"))
"""
SOME = [("u1/0", "()"), ("s63/-3", "()"), ("u64/0", "()"), ("s64/70", "(2,)"), ("s12/1500", "()"), ("u15000/0", "()")]
ALL = [
    (f"{sign}{width}/{frac}", shape)
    for width in (1, 31, 32, 48, 53, 61, 62, 63, 64, 65, 128, 400, 790, 890, 1100, 15000, 65000)
    for sign, frac, shape in (("u", 0, "()"), ("s", 7, "(2,)"), ("s", -1100, "()"), ("u", 65000, "(1, 2)"))
]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("format", "shape"), ALL if os.environ.get("HYPOTHESIS_PROFILE") == "long" else SOME)
def test_no_command_ends_in_a_traceback(cli, format, shape):
    width = int(format[1:].partition("/")[0])
    inward = "+" if "/-1100" in format else "-"
    Path("m.py").write_text(SOURCE.format(format=format, shape=shape, width=width, inward=inward))
    cli("describe", "m.py")
    cli("vectors", "m.py", "--count", 4, "--corners", 4, "--tap", "*", "--format", "dec", "-o", "pack")
    cli("regress", "pack", "--model", "m.py")
    cli("run", "m.py", "x=pack/x.hex", "--radix", "hex")
    cli("run", "m.py", "x=pack/x.dec", "--radix", "dec", "--engine", "fast", "-o", "right")
    dumps = ["z=right/z.hex", "gone=right/gone.hex", "--radix", "hex", "--model", "m.py"]
    cli("check", "pack", "y=right/y.hex", *dumps)
    cli("run", "m.py", "x=pack/x.hex", "--radix", "hex", "--set", "table[1]=9", "--set", "table[3]=99", "-o", "right")
    cli("check", "pack", "y=right/y.hex", *dumps, status=None)
    for words in (
        ["run", "m.py", "x=pack/x.hex", "--radix", "hex", "--ideal"],
        ["score", "pack", "--model", "m.py"],
        ["widths", "m.py", "-o", "witnesses", "--html", "w.html"],
        ["accuracy", "m.py", "--count", 8, "--html", "a.html"],
        ["search", "m.py", "--sqnr", 3, "--count", 8, "--effort", 5],
        ["search", "m.py", "--peak-error", 9, "--count", 8, "--effort", 5],
        ["export", "m.py", "--to", "c", "-o", "c"],
        ["export", "m.py", "--to", "sv", "-o", "sv"],
    ):
        result = cli(*words, "--json", status=None)
        if result.exit_code == 2:
            assert width > 31 or "/7" not in format, result.stderr
            assert "Error" not in result.stderr
        else:
            assert json.loads(result.stdout, parse_constant=pytest.fail)
