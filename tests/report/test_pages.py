"""Each page for a design review is written whole, with pictures that parse."""

import base64
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.paths import CARD, LUMA

COMMANDS = [
    ("widths", LUMA),
    ("accuracy", LUMA, "--image", CARD),
    ("sweep", LUMA, "-pconst_frac=4,8,12"),
    ("search", LUMA, "--peak-error", 2, "--effort", 20),
]


@pytest.mark.lowest_versions
@pytest.mark.parametrize("words", COMMANDS, ids=lambda words: words[0])
def test_a_page_has_plots(cli, words):
    cli(*words, "--html", "page.html")
    plots = re.findall(r'data:image/svg\+xml;base64,([^"]*)', Path("page.html").read_text())
    assert plots
    for plot in plots:
        assert ElementTree.fromstring(base64.b64decode(plot)).tag.endswith("svg")
