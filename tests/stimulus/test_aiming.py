"""Aimed packs, their scores, and the causes that `check` names."""

import json
import shlex
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings

import hwmodel as hw
from hwmodel.analysis.mutation.mutants import KINDS, mutated
from hwmodel.analysis.mutation.vector_search import VectorSearch
from hwmodel.model.element_orders import ZIGZAG
from hwmodel.packs import hexfile
from hwmodel.packs.store import read_pack
from hwmodel.stimulus.aiming import Scorer
from hwmodel.stimulus.batches import combine
from hwmodel.stimulus.generated import random_batches
from tests.paths import EXAMPLES, LUMA
from tests.random_netlists import everything, linear_netlists

MAIN = "st.encode st.decode jpeg.fdct jpeg.idct jpeg.quantize color.rgb_to_ycbcr color.ycbcr_to_rgb dwt.forward"
OWN = [str(EXAMPLES / f"{name}.py") for name in ("luma", "dct", "lifting", "core_jpeg_idct")]
PACKS = [(name,) for name in (*MAIN.split(), *OWN)] + [("dwt.forward", "-pwavelet=9/7")]
each_pack = pytest.mark.parametrize("words", PACKS, ids=lambda words: Path(words[0]).name + "".join(words[1:]))


def opened(folder, words):
    pack = read_pack(folder)
    model = hw.build(words[0], **pack.parameters)
    return pack, model, {name: column.vectors() for name, column in pack.facing("in").items()}


def differing(model, other, inputs, engine=None):
    """The vectors in which an output differs, from whole runs of both models."""
    a, b = model.run(inputs, engine=engine), other.run(inputs, engine=engine)
    return np.flatnonzero(np.any([(a[name] != b[name]).reshape(len(a[name]), -1).any(axis=1) for name in a], axis=0))


@each_pack
def test_a_small_default_pack_leaves_no_mutant_open(default_pack, words):
    """With none open, no number of random vectors can catch one that the pack misses."""
    pack = read_pack(default_pack(*words))
    assert pack.count <= 1024
    assert pack.score["caught"] > 10
    assert pack.score["open"] == 0


@each_pack
def test_what_the_pack_misses_no_random_vectors_catch(default_pack, words):
    """A check on the proofs of equivalence, by other code: a rebuilt netlist on the fast engine."""
    _, model, inputs = opened(default_pack(*words), words)
    search = VectorSearch(model, [inputs])
    caught = search.first_catches(search.space.flat(inputs), search.mutants)
    missed = [mutant for mutant in search.mutants if mutant not in caught]
    random = combine(random_batches(model, 100_000 // (1 + model.netlist.graph.size // 500), 5))[0]
    for mutant in missed[:: 1 + len(missed) // 8]:
        assert not differing(model, mutated(model, mutant.id), random, "fast").size, mutant.id


@given(linear_netlists())
@settings(max_examples=settings.default.max_examples // 2)
def test_on_tiny_netlists_every_fate_agrees_with_exhaustion(model):
    scorer = Scorer(model)
    inputs = combine([*scorer.aim([], 1), *random_batches(model, 1, 1)])[0]
    scorer.watch(inputs)
    results = scorer.score().results
    for result in results[:: len(results) // 24 + 1]:
        other = mutated(model, result.mutant.id)
        assert (result.status == "caught") == bool(differing(model, other, everything(model)).size), result
        assert result.vector == next(iter(differing(model, other, inputs).tolist()), None)


def test_each_kind_of_mutant_does_what_it_says():
    @hw.datapath
    def slips(d):
        x = d.input("x", "s5/1")
        t = (x * d.constant("c", 3, frac=1)).cast("t", "s5/1", round="half_up", overflow="saturate")
        d.output(hw.stack([t + 0, hw.select(x < 2, 1, 0)]).cast("y", "s9/1"))

    model, x = hw.build(slips), np.arange(-16, 16)
    t = ((3 * x + 1) >> 1).clip(-16, 15)
    expected = {
        "t:floor": ((3 * x) >> 1).clip(-16, 15),
        "t:width=4": (((3 * x + 1) >> 1) + 8) % 16 - 8,
        "t:frac=0": ((3 * x + 2) >> 2).clip(-8, 7) * 2,
        "t:wrap": (((3 * x + 1) >> 1) + 16) % 32 - 16,
        "c+1": (2 * x).clip(-16, 15),
        "t:unsigned": t % 32,
    }
    for id, values in expected.items():
        assert mutated(model, id).run({"x": x})["y"][:, 0].tolist() == values.tolist(), id
    assert mutated(model, "y:compare1").run({"x": x})["y"][:, 1].tolist() == (2 * (x <= 4)).tolist()
    assert {mutant.kind for mutant in VectorSearch(model, []).mutants} == set(KINDS)


def test_a_mutant_that_a_search_cannot_reach_stays_open_and_taps_do_not_count(cli):
    Path("rare.py").write_text("""
import hwmodel as hw

@hw.datapath
def rare(d):
    x = d.input("x", "u16/0", shape=32)
    key = ((x * x).sum() * 2654435761).bits(47, 0) == 123456789012
    d.output(hw.select(key, (x[0] / 2).cast("half", frac=0, round="floor"), 0), "y")
""")
    cli("vectors", "rare.py", "--tap", "half", "-o", "pack")
    document = json.loads(cli("score", "pack", "--model", "rare.py", "--json", "--at-least", 50, status=1).stdout)
    assert {m["id"]: m["status"] for m in document["mutants"]}["half:ceil"] == "open"
    assert document["caught"] == 0 < document["open"] == sum(row["open"] for row in document["kinds"].values())


def test_score_lists_each_fate_and_a_weak_pack_scores_low(cli):
    cli("vectors", LUMA, "-o", "aimed")
    cli("vectors", LUMA, "--no-aim", "--corners", 0, "--count", 2, "-o", "weak")
    aimed, weak = (json.loads(cli("score", name, "--model", LUMA, "--json").stdout) for name in ("aimed", "weak"))
    assert aimed["not_covered"].startswith("several slips at once")
    assert {key: aimed[key] for key in ("caught", "equivalent", "open")} == read_pack(Path("aimed")).score
    assert (aimed["open"], weak["equivalent"]) == (0, aimed["equivalent"])
    assert weak["open"] > 3
    text = cli("score", "aimed", "--model", LUMA, "--at-least", 100).stdout
    assert "by vector" in text
    assert "range: it never saturates" in text
    assert "give --model luma.py" in cli("score", "aimed", status=2).stderr


def test_the_clamps_edges_are_in_the_pack(default_pack):
    _, _, inputs = opened(default_pack("jpeg.idct"), ["jpeg.idct"])
    asked = hw.build("jpeg.idct", overrides={"samples": "s20/0"}).run(inputs)["samples"]
    assert {-257, -256, 255, 256} <= set(asked.reshape(-1).tolist())


def test_small_inputs_can_be_exhaustive(cli):
    cli("vectors", LUMA, "-pdepth=5", "--exhaustive", "-o", "pack")
    pack = read_pack(Path("pack"))
    assert len(np.unique(pack.columns["rgb"].vectors(), axis=0)) == pack.count == 2**15
    assert "20 bits in all" in cli("vectors", LUMA, "--exhaustive", "-o", "pack", status=2).stderr


def test_a_pack_of_a_mutant_says_so_and_regresses(cli):
    cli("vectors", "color.rct", "--mutant", "y:ceil", "-o", "pack")
    assert json.loads(Path("pack/manifest.json").read_text())["requires"] == ["mutant"]
    cli("regress", "pack")
    assert "did you mean 'y:ceil'" in cli("describe", "color.rct", "--mutant", "y:cel", status=2).stderr


def dumped(model, results):
    for name, values in results.items():
        Path(f"{name}.hex").write_bytes(hexfile.encode(values, model.signals[name].format))
    return [f"{name}={name}.hex" for name in results]


@each_pack
def test_the_true_cause_is_named_and_its_command_confirms_it(cli, default_pack, words):
    folder = default_pack(*words)
    _, model, inputs = opened(folder, words)
    search = VectorSearch(model, [inputs])
    caught = list(search.first_catches(search.space.flat(inputs), search.mutants))
    source = ["--model", words[0]] * words[0].endswith(".py")
    for place in np.random.default_rng(0).choice(len(caught), 5, replace=False):
        ports = dumped(model, mutated(model, caught[place].id).run(inputs))
        causes = json.loads(cli("check", folder, *ports, *source, "--json", status=1).stdout)["causes"]
        (cause,) = [cause for cause in causes if cause["mutant"] == caught[place].id]
        cli(*shlex.split(cause["confirm"])[1:], "-o", "again")
        assert all(Path(f"again/{name}.hex").read_bytes() == Path(f"{name}.hex").read_bytes() for name in model.outputs)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda c: c.swapaxes(1, 2), "All values match if coefficients is transposed."),
        (lambda c: c.reshape(-1, 64)[:, ZIGZAG], "coefficients is in zigzag order"),
        (lambda c: c[:, :, ::-1], "reversed within each row"),
        (lambda c: c[:, [0, 1, 2, 5, 4, 3, 6, 7]], "lanes of coefficients are swapped: [3,0] holds [5,0]"),
        (lambda c: np.r_[0, 0, 0, c.reshape(-1)[:-3]], "comes 3 words late"),
        (lambda c: np.r_[c[:1] * 0, c], "comes 64 words (1 of its vectors) late"),
        (lambda c: c.reshape(-1)[2:], "comes 2 words early"),
        (lambda c: c + (c < 0), "Pattern: off by one, always too high"),
        (lambda c: c - 3 * (c < -9) * (c > -8000), "only negative values"),
        (lambda c: c.clip(-7000, 7000), "only extreme values"),
        (lambda c: c ^ (np.arange(64).reshape(8, 8) == 9), "only element [1,1]"),
        (lambda c: c ^ (c % 7 == 3), "No single known slip gives this dump"),
    ],
)
def test_slips_of_layout_and_patterns_are_named(cli, default_pack, spoil, message):
    folder = default_pack("jpeg.fdct")
    pack, model, _ = opened(folder, ["jpeg.fdct"])
    ports = dumped(model, {"coefficients": spoil(pack.columns["coefficients"].vectors())})
    assert message in cli("check", folder, *ports, status=1).stdout


def test_the_first_wrong_stage_swapped_inputs_and_junit(cli):
    cli("vectors", "color.rgb_to_ycbcr", "--no-aim", "--tap", "*", "-o", "pack")
    _, model, inputs = opened(Path("pack"), ["color.rgb_to_ycbcr"])
    ports = dumped(model, mutated(model, "cb:floor").run(inputs, taps="*"))
    assert (
        "The first wrong stage among the dumps is cb."
        in cli("check", "pack", *ports, "--junit", "j.xml", status=1).stdout
    )
    cases = {case.get("name"): case.find("failure") for case in ElementTree.parse("j.xml").iter("testcase")}
    assert [name for name, failure in cases.items() if failure is not None] == ["ycbcr", "cb"]
    assert "cb rounds floor" in cases["cb"].text
    ports = dumped(model, model.run({"rgb": inputs["rgb"][:, ::-1]}))
    assert "the design takes rgb in reverse order" in cli("check", "pack", *ports, status=1).stdout
    cli("regress", "pack", "--junit", "j.xml")
    assert 'tests="1" failures="0" errors="0"' in Path("j.xml").read_text()
    cli("check", "lost", "--junit", "j.xml", status=2)
    assert 'errors="1"' in Path("j.xml").read_text()
