"""Whatever a search saves, the design still has its ports and computes what it did."""

import json
from pathlib import Path

import numpy as np
import pytest

import hwmodel as hw
from hwmodel.catalog import BUILT_IN
from hwmodel.images.image import Image
from hwmodel.images.write import write_image
from hwmodel.model.sequential import Coder

HEAD = "import numpy as np\nimport hwmodel as hw\n@hw.datapath\ndef m(d):\n"


@pytest.fixture
def searched(cli):
    """The given model and the one found, for the lines of a datapath."""

    def search(lines, *words):
        Path("m.py").write_text(HEAD + "".join(f"    {line}\n" for line in lines))
        cli("search", "m.py", "--effort", 120, "-o", "found.toml", *words)
        return hw.build("m.py"), hw.build("found.toml")

    return search


PRODUCT = 'p = (d.input("x", "u7/0") * d.constant("k", 0.3, frac=12)).cast("p", "u14/6", round="half_up")'


@pytest.mark.parametrize(
    "output",
    [
        'p, "y"',
        'hw.stack([p, p]), "y"',
        'p / 2, "y"',
        'p + 1, "y"',
        '(p * 3).cast("y")',
        'p.named("q").reshape(1), "y"',
    ],
)
def test_no_port_changes_under_any_name(searched, output):
    given, found = searched([PRODUCT, f"d.output({output})"], "--peak-error", 2)
    assert (found.inputs, found.outputs) == (given.inputs, given.outputs)
    assert "k" in found.overrides


def test_raw_bits_keep_their_weight(searched):
    _, found = searched([PRODUCT, 'd.output(p.raw.cast("y", "u14/0"))'], "--peak-error", 40)
    assert "k" in found.overrides
    assert np.abs(found.run({"x": np.arange(128)})["y"] - np.arange(128) * 0.3 * 64).max() <= 40


@pytest.mark.parametrize("keep_round", [True, False])
def test_an_exact_division_stays_exact(searched, keep_round):
    division = f'q = d.input("x", "u9/0").divide("q", 13, "u6/0", round="floor", keep_round={keep_round})'
    _, found = searched([division, 'd.output((q + 0).cast("y", "u6/0"))'], "--sqnr", 20)
    assert (found.run({"x": np.arange(512)})["y"] == np.arange(512) // 13).all()


def test_equal_opposite_and_zero_entries_stay_tied(searched):
    taps = 'k = d.constant("k", np.cos(np.pi * np.array([1, 3, 4, 5, 7, 9]) / 8), frac=12)'
    total = 'd.output((d.input("x", "s6/0", shape=6) @ k).cast("y", "s9/0", round="half_up"))'
    for seed in range(3):
        _, found = searched([taps, total], "--sqnr", 28, "--seed", seed, "--count", 500)
        a, b, zero, minus_b, minus_a, again = found.netlist.op("k").raw.tolist()
        assert (zero, minus_b, minus_a, again) == (0, -b, -a, -a)
        assert found.netlist.signals["k"].format.frac < 12


@pytest.mark.parametrize(
    "use", ['d.constant("t", np.sqrt(np.arange(8)), frac=8).lookup(gap)', 'gap.divide("q", 3, "u8/6", round="half_up")']
)
def test_a_cast_that_later_code_relies_on_is_not_widened(searched, use):
    gap = 'gap = (x.max() - x.min()).cast("gap", "u3/0", overflow="wrap")'
    _, found = searched(
        ['x = d.input("x", "u3/0", shape=3)', gap, f'd.output({use}, "y")'], "--sqnr", 40, "--count", 200
    )
    assert str(found.signals["gap"].format) == "u3/0"


def test_each_image_meets_the_requirement(searched):
    dark, bright = np.arange(64).reshape(8, 8, 1) % 8 + 1, np.arange(4096).reshape(64, 64, 1) % 50 + 200
    for name, samples in (("dark.png", dark), ("bright.png", bright)):
        write_image(Path(name), Image.of(samples, 255))
    product = 'p = (d.input("x", "u8/0") * d.constant("k", 0.3, frac=12)).cast("p", "u18/10", round="half_up")'
    lines = [product, 'd.output(p.cast("y", "u18/10"))']
    _, found = searched(lines, "--sqnr", 40, "--image", "dark.png", "--image", "bright.png")
    for x in (dark.ravel(), bright.ravel()):
        error = found.run({"x": x})["y"] / 1024 - 0.3 * x
        assert (error**2).sum() <= ((0.3 * x) ** 2).sum() / 10**4


# The benchmarks search every round trip, and tests/catalog/test_roundtrips.py searches one.
STAGES = [name for name, each in BUILT_IN.items() if not isinstance(each, Coder) and not each.declarations.reconstructs]


@pytest.mark.parametrize("name", STAGES)
def test_search_runs_on_every_built_in_netlist(cli, name):
    document = json.loads(cli("search", name, "--sqnr", 3, "--count", 16, "--effort", 3, "--json").stdout)
    assert hw.build(name, overrides=document["overrides"]).outputs == hw.build(name).outputs
