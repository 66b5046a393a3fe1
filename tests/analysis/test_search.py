"""Cost, and the commands that trade it against error."""

import csv
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import hwmodel as hw
from hwmodel.analysis.cost import Cost, cost_of, signed_digits
from hwmodel.analysis.error import ieee1180
from hwmodel.analysis.search.annealing import Search
from hwmodel.analysis.search.requirements import proved_peak
from hwmodel.images.read import read_image
from tests.paths import CARD, EXAMPLES, LUMA

WEIGHTS = [0.299, 0.587, 0.114]


def test_signed_digits_are_the_fewest():
    reached, fewest = {0}, {0: 0}
    for digits in range(1, 6):
        reached = {value + sign * 2**bit for value in reached for sign in (1, -1) for bit in range(10)}
        fewest |= dict.fromkeys(reached - fewest.keys(), digits)
    assert all(signed_digits(value) == fewest[value] for value in range(-300, 300))


def test_cost_counts_each_part_at_its_width():
    @hw.datapath
    def parts(d):
        a, b = d.input("x", "u4/0", shape=2)
        total = (a + b).cast("total", "u6/0", stored=True)
        (a - b).cast("unused")
        d.output(hw.stack([total * 14, a * b, hw.minimum(a, b)]), "y")

    # 14 is 16 - 2, so one adder of the product's 9 bits, less the zero that it ends in.
    assert cost_of(hw.build(parts).netlist) == Cost(adders=5, products=8 + 16, comparators=4, selectors=4, storage=6)


def test_accuracy_gives_the_figures_of_the_image(cli):
    rgb = read_image(CARD).samples.reshape(-1, 3).astype(int)
    error = (rgb @ [19, 38, 7] + 32 >> 6) - rgb @ WEIGHTS
    document = json.loads(cli("accuracy", LUMA, "-pconst_frac=6", "--image", CARD, "--json", "--html", "a.html").stdout)
    (y,) = [signal for signal in document["signals"] if signal["name"] == "y"]
    sqnr = 10 * np.log10(((rgb @ WEIGHTS) ** 2).sum() / (error**2).sum())
    assert [y[key] for key in ("peak", "mean", "rms", "sqnr")] == pytest.approx(
        [np.abs(error).max(), error.mean(), np.sqrt((error**2).mean()), sqnr]
    )
    sources = re.findall(r'(?:src|href)="(.{10})', Path("a.html").read_text())
    assert len(sources) >= 4
    assert set(sources) == {"data:image"}


def test_3_is_the_least_slope_frac_that_keeps_the_knees_exact(cli):
    points = json.loads(cli("sweep", "st.encode", "--count", 2000, "--json").stdout)["points"]
    assert [p["parameters"]["slope_frac"] for p in points if "candidate.knee_points" in p["exact"]] == [3, 4, 5, 6]
    assert points[0]["parameters"] == {"slope_frac": 0}


def test_a_sweep_marks_exactly_the_points_that_none_betters(cli):
    words = ("sweep", "jpeg.fdct", "-pconst_frac=6..12:3", "-parchitecture=chen,aan", "--count", 100)
    points = json.loads(cli(*words, "--json", "--csv", "s.csv", "--html", "s.html").stdout)["points"]
    for p in points:
        assert p["pareto"] == (not any(q is not p and q["cost"] <= p["cost"] and q["rms"] <= p["rms"] for q in points))
    rows = list(csv.DictReader(Path("s.csv").read_text().splitlines()))
    assert [(row["const_frac"], row["architecture"], int(row["cost"])) for row in rows] == [
        (str(p["parameters"]["const_frac"]), p["parameters"]["architecture"], p["cost"]) for p in points
    ]
    assert len(rows) == 6
    assert cli(*words, "--csv", "-").stdout == Path("s.csv").read_text()


def test_search_finds_a_cheaper_idct_that_passes_on_other_seeds(cli):
    document = json.loads(
        cli("search", "jpeg.idct", "--effort", 100, "-o", "n.toml", "--json", "--html", "n.html").stdout
    )
    found = hw.build("n.toml")
    assert document["cost"] == cost_of(found.netlist).total < 0.9 * document["start_cost"]
    assert all(ieee1180.measure(found, seed).passed for seed in (1, 101, 102, 103))
    assert "spare" not in cli("widths", "n.toml").stdout


@pytest.mark.parametrize("const_frac", [3, 16])
def test_a_proved_peak_holds_for_every_pixel_whether_bits_go_or_come(cli, const_frac):
    shutil.copy(EXAMPLES / "luma.py", ".")
    cli(
        "search",
        "luma.py",
        "-pdepth=6",
        f"-pconst_frac={const_frac}",
        "--peak-error",
        0.7,
        "--effort",
        100,
        "-o",
        "out/y.toml",
    )
    model, rgb = hw.build("out/y.toml"), np.indices((64,) * 3).reshape(3, -1).T
    assert 0.5 < np.abs(model.run({"rgb": rgb})["y"] - rgb @ WEIGHTS).max() <= 0.7
    assert 3 < model.netlist.signals["weights"].format.frac < 16


def test_a_psnr_holds_on_the_whole_image(cli):
    Path("y.toml").write_text(cli("search", LUMA, "--psnr", 50, "--image", CARD, "--effort", 100).stdout)
    rgb = read_image(CARD).samples.reshape(-1, 3)
    error = hw.build("y.toml").run({"rgb": rgb})["y"] - rgb @ WEIGHTS
    assert 50 <= 10 * np.log10(255**2 / (error**2).mean()) < 59


def test_casts_that_pay_only_together_are_cut_whatever_their_names():
    @hw.datapath
    def mix(d):
        a, b = d.input("x", "u16/12", shape=2)
        d.output((a.cast("left") + b.cast("right")).cast("y", "u5/0", round="floor"))

    # Each operand floored at 2 fraction bits loses under 1/4, and their sum then at most 3/4 more.
    found = hw.search(mix, peak_error=1.3, effort=200).model
    assert [found.signals[name].format.frac for name in ("left", "right")] == [2, 2]


def test_a_search_builds_few_of_its_moves_and_judging_ahead_changes_nothing():
    model = hw.build(LUMA)
    results, judged = [], []
    for at_once in (1, 5):
        search = Search(model, [proved_peak(model, 1)], seed=1)

        def judge(proposals, search=search):
            judged.append(len(proposals))
            return map(search.judge, proposals)

        results.append(search.run(400, judge=judge, at_once=lambda n=at_once: n))
        if at_once == 1:
            assert sum(judged) < 200
    assert max(judged) == 5
    assert results[0].trials == results[1].trials


def test_a_requirement_that_nothing_meets_fails_and_writes_nothing(cli):
    assert "FAIL: none of" in cli("search", LUMA, "--sqnr", 90, "-o", "y.toml", status=1).stdout
    assert not Path("y.toml").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("search jpeg.fdct", "say what the design must meet"),
        ("search jpeg.fdct --psnr 40", "add --image"),
        ("search jpeg.idct -o x.txt", "must end in .toml"),
        ("sweep color.rct", "nothing varies"),
        ("sweep jpeg.fdct -p const_frac=16..8", "has 0"),
        ("sweep jpeg.fdct -p const_frac=8..99", "from 1 to 30"),
        ("sweep jpeg.fdct -p const_frac=1..999999999", "may have 1 to 10,000 points"),
        ("accuracy jpeg.idct --dump x", "add --ieee1180"),
    ],
)
def test_bad_usage(cli, words, message):
    assert message in cli(*words.split(), status=2).stderr
