"""A program written against the release 0a4115d keeps working: names may be added, and none lost or changed."""

import json
from pathlib import Path

import pytest

from tests.released.surface import PARTS

RELEASED = json.loads(Path(__file__).with_name("surface.json").read_text())
# A new default that acts as the old one did. It tells whether the caller left the argument out.
RELEASED["python_names"]["hwmodel.Builder.constant(frac)"] = "keyword, None"
# New arguments that may be left out.
RELEASED["commands"]["hwmodel vectors"] = "MODEL [PORT=FILE]..."


@pytest.mark.parametrize("part", PARTS)
def test_all_that_was_released_is_still_there(part, program):
    program("iverilog")
    now = PARTS[part]()
    assert {key: now.get(key) for key in RELEASED[part]} == RELEASED[part]
