"""A slip in a datapath gets a message that starts with the user's line."""

import re

import pytest

import hwmodel as hw

SOURCE = """\
import numpy as np
import hwmodel as hw

@hw.datapath
def mine(d, depth: int = 8):
    x = d.input("x", "s8/0", shape=(4,))
    {line}
    d.output(x + 1, "y")
"""


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x * 0.5", r'not float 0.5; .* d.constant\("name", 0.5, frac=...\)'),
        ("0.5 + x", "not float 0.5"),
        ("np.ones(4) * x", "not ndarray of other numbers"),
        ("if x[0] > 0: pass", "cannot steer `if`.*hw.select"),
        ("max(x[0], x[1])", "hw.minimum and hw.maximum"),
        ("x.named('x')", r"'x' is already used at .*mine.py:6"),
        ("x.named('Big')", "lower-case identifiers"),
        ("x >> 1", "only a named cast"),
        ("x / 3", "power of two, not 3"),
        ("1 / x", "no division by a signal"),
        ("(x / 2) & 3", "& needs an integer, not s8/1; use .to_integer, or .raw"),
        ("x < 3 & x > 1", "bracketed comparisons"),
        ("x << x", r"within 0 to 255, and this one may run from -128 to 127; limit it with .clamp"),
        ("x << abs(x) / 2", "a shift amount needs an integer, not u8/1"),
        ("hw.divmod(x, 3)", 'divmod of s8/0 by u2/0 needs round="toward_zero"'),
        ("divmod(x, 3)", "use hw.divmod"),
        ("(x * d.constant('c', 0.3, frac=4)).leading_zeros()", "leading_zeros needs an exact operand"),
        ("int(x[0])", "no Python number"),
        ("np.sort(x)", "NumPy's functions do not take signals"),
        ("np.stack([x, x])", "NumPy's functions do not take signals"),
        ("x[0] = 1", "cannot be assigned to"),
        ("x[x[0]]", r"x.take\(index\)"),
        ("x[7]", "IndexError: index 7 is out of bounds"),
        ("x[2:2]", "at least one wire"),
        ("x + x[:3]", r"shapes \(4,\) and \(3,\) do not broadcast"),
        ("x + [x[0], x[1]]", "hw.stack"),
        ("(x / 2).cast('h', 's8/0')", "cast h: .*nothing rounds by default"),
        ("x.cast('s8/0')", "name first"),
        ("x.cast('h', 'Q4.4')", "two meanings"),
        ("(x * d.constant('c', 0.3, frac=4)).bits(1, 0)", "needs an exact operand"),
        ("x.take(x[0])", r"may run from -128 to 127; limit it with .clamp\(0, 3\)"),
        ("x.lookup(x[0].bits(1, 0))", "table must be a constant"),
        ("x.divide('q', 3, 's8/0', round='floor')", "cannot round floor exactly"),
        ("hw.select(x, 1, 0)", "condition must be u1/0"),
        ("d.output(x * 2)", "an output needs a name"),
        ("d.output(x)", "already a port"),
        ("d.input('valid', 'u1/0')", "handshake"),
        ("d.input('big', 'u8/0', shape=(99999, 99999))", "a netlist may have"),
        ("d.constant('c', float('nan'))", "finite floats"),
        ("undefined", "NameError"),
        ("x +", "SyntaxError"),
    ],
)
def test_a_slip_points_at_the_users_line(tmp_path, line, message):
    path = tmp_path / "mine.py"
    path.write_text(SOURCE.format(line=line))
    with pytest.raises(hw.DatapathError, match=f"^{re.escape(str(path))}:7: .*{message}"):
        hw.build(f"{path}:mine")


def test_an_unknown_override_points_at_the_call_and_at_the_datapath(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text(SOURCE.format(line="x.cast('rounded')"))
    message = r"test_slips.py:\d+: in mine.py:mine \(.*mine.py:4\): unknown cast or constant 'rouned' \(did you mean"
    with pytest.raises(hw.HwmodelError, match=message):
        hw.build(f"{path}:mine", overrides={"rouned": "s4/0"})


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda d: d.input("x", "u1/0"), "needs an output"),
        (lambda d, preset=1: None, "preset is a keyword of hwmodel.build"),
        (lambda d, table={}: None, "its type must be int, float"),
        (lambda: None, "takes the builder first"),
    ],
)
def test_a_slip_in_the_outline_points_at_the_definition(function, message):
    with pytest.raises(hw.DatapathError, match=rf"test_slips.py:\d+: .*{message}"):
        hw.build(hw.datapath(function))
