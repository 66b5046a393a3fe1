"""`widths` through z3, on inputs that are too wide to exhaust."""

import json
from pathlib import Path
from unittest import mock

import pytest
import z3

DISTANCE = """
import hwmodel as hw

@hw.datapath
def distance(d):
    x, y = d.input("x", "u24/0"), d.input("y", "u24/0")
    high_x, high_y = x.bits(23, 12), y.bits(23, 12)  # A comparator in two halves, which ranges cannot follow.
    is_greater = (high_x > high_y) | (high_x == high_y) & (x.bits(11, 0) > y.bits(11, 0))
    d.output(hw.select(is_greater, x - y, y - x).cast("distance", "u24/0"))
"""


@pytest.mark.lowest_versions
def test_the_solver_proves_that_a_distance_is_never_negative(cli):
    Path("distance.py").write_text(DISTANCE)
    with mock.patch.object(z3.Solver, "check", autospec=True, side_effect=z3.Solver.check) as check:
        document = json.loads(cli("widths", "distance.py", "--json").stdout)
    assert check.called
    distance = document["signals"][-1]
    assert (distance["name"], distance["proved"], distance["verdict"]) == ("distance", [0, 2**24 - 1], "safe")
