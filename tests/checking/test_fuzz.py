"""Damaged dumps, manifests and specs end in a verdict or a clear error. `cli` fails the test on any traceback."""

import json
import random
import re
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

import hwmodel as hw
from hwmodel.packs.store import read_pack
from tests.checking import file_samples
from tests.paths import EXAMPLES, LUMA, ROOT

ROUNDS = settings.default.max_examples
SEED = 1 if settings.default.derandomize else None
TOKENS = [*"019afxz_-+.,;:@#\"'[]{}=\\ \t\r\n\0\xa0\ufeff²٣", "0x", "/*", "*/", "//", "9" * 30, "9" * 5000, "1e999"]
VALUES = [
    *(None, True, 0, 1, -1, 3, 2**31, 2**70, 0.5, float("nan"), "", "x", "..", "/", "a\0", "\ud800", "s9/0"),
    *("u65536/0", "in", "out", "tap", "zigzag", "x.py:f", "st.fit", "99999x99999", "manifest.json"),
    *([], [None], [0], [2**40], [[1]], [1] * 32, ["y"], {}, {"x": {}}, {"depth": 99}, {"caught": "x"}),
]


def mangled(data, dice):
    for _ in range(dice.randint(1, 3)):
        start = dice.randrange(len(data) + 1)
        piece = dice.choice([dice.choice(TOKENS).encode(), dice.randbytes(1), b"", data[start // 2 : start]])
        data = data[:start] + piece + data[start + dice.choice([0, 0, 1, 4, len(data)]) :]
    return data


def places(node):
    for key in node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
        yield node, key
        yield from places(node[key]) if key != "purposes" or len(node[key]) < 3 else ()


@pytest.mark.parametrize("form", ["hex", "csv", "bin", "npy"])
def test_a_damaged_dump_passes_only_with_its_numbers_whole(cli, default_pack, form):
    pack = default_pack("color.rct", "--no-aim", "--count", "2", "--corners", "1", "--format", form)
    dice, good = random.Random(SEED), (pack / f"ycbcr.{form}").read_bytes()
    for _ in range(ROUNDS):
        Path(f"dump.{form}").write_bytes(data := mangled(good, dice))
        radix = dice.choice([[], [], ["--radix", "hex"], ["--radix", "dec"]])
        if not cli("check", pack, f"ycbcr=dump.{form}", *radix, status=None).exit_code and form != "npy":
            digits = iter(re.sub(rb"[^1-9a-f]", b"", data.lower()))
            assert all(digit in digits for digit in re.sub(rb"[^1-9a-f]", b"", good)), data
        cli("run", "color.rct_inverse", f"ycbcr=dump.{form}", *radix, status=None)


@pytest.mark.parametrize("name", file_samples.FILES)
def test_a_damaged_file_of_any_form_is_read_or_refused_by_name(tmp_path, name):
    (tmp_path / "same.py").write_text(file_samples.SOURCE)
    models = [hw.build(tmp_path / "same.py", size=size) for size in (1, 2)]
    dice, path, errors = random.Random(SEED), tmp_path / name, []
    for _ in range(ROUNDS // 4):
        path.write_bytes(mangled(file_samples.content(name), dice))
        try:
            hw.run(dice.choice(models), {"x": path})
        except hw.HwmodelError as error:
            errors.append(str(error))
    assert errors
    assert all(name in error for error in errors)


def test_a_damaged_log_ends_in_a_verdict_or_an_error(cli):
    dice, good = random.Random(SEED), (EXAMPLES / "luma.log").read_bytes()
    statuses = set()
    for _ in range(ROUNDS):
        Path("run.log").write_bytes(mangled(good, dice))
        statuses.add(cli("check", LUMA, "run.log", "--latency", 2, "--tolerance", 1, status=None).exit_code)
    assert statuses == {0, 1, 2}


@pytest.mark.parametrize("name", ["color.rct/default", "jpeg.huffman/default", "dwt.forward/haar"])
def test_a_damaged_manifest_is_refused_or_harmless(cli, name):
    dice, source = random.Random(SEED), ROOT / "golden" / name
    dumps = [f"{port}={source}/{port}.hex" for port in read_pack(source).facing("out")]
    for _ in range(ROUNDS):
        shutil.rmtree("pack", ignore_errors=True)
        document = json.loads(Path(shutil.copytree(source, "pack"), "manifest.json").read_text())
        node, key = dice.choice(list(places(document)))
        node[key] = dice.choice(VALUES)
        data = json.dumps(document).encode()
        Path("pack/manifest.json").write_bytes(data if dice.random() < 0.9 else mangled(data, dice))
        cli("check", "pack", *dumps, status=None)
        cli("regress", "pack", "--bless", "--junit", "report.xml", status=None)
        assert {path.name for path in Path().iterdir()} == {"pack", "report.xml"}


@pytest.mark.parametrize(
    "text",
    [
        (EXAMPLES / "luma_narrow.toml").read_text(),
        'format = 1\nmodel = "dwt.forward"\n[parameters]\nshape = [4, 4]\nlevels = 1\nwavelet = "9/7"\ndepth = 8\n',
        'format = 1\nmodel = "color.ict"\n[overrides]\n"weights[0,1]" = 7\nweights = "s9/8:half_up"\n'
        'ycbcr = "s9/1:floor:wrap"\n',
    ],
    ids=["luma", "parameters", "overrides"],
)
def test_a_damaged_spec_is_built_or_refused(cli, text):
    dice = random.Random(SEED)
    shutil.copy(EXAMPLES / "luma.py", ".")
    Path("spec.toml").write_text(text)
    cli("describe", "spec.toml")
    for _ in range(2 * ROUNDS):
        value = dice.choice(list(re.finditer("(?<== ).*", text)))
        other = text[: value.start()] + json.dumps(dice.choice(VALUES)) + text[value.end() :]
        Path("spec.toml").write_bytes(dice.choice([other.encode(), mangled(text.encode(), dice)]))
        cli("describe", "spec.toml", status=None)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["describe", LUMA, "-p", f"const_frac={2**70}"], "fraction bits must be from -65536 to 65536"),
        (["describe", LUMA, "--set", "y=u70000/0"], "a width must be from 1 to 65536 bits"),
        (["describe", "dwt.forward", "-pshape=2048x2048"], "a netlist may have 50,000,000 wires"),
        (["describe", "dwt.inverse", "-pshape=100000x100000"], "a netlist may have 50,000,000 wires"),
        (["describe", "dwt.forward", "-pk=" + "9" * 400], "the parameter k must be a number"),
        (["vectors", "jpeg.fdct", "--count", 10**12, "-o", "pack"], "lower --count to 16,777,216"),
        (["accuracy", "jpeg.fdct", "--count", 10**12], "lower --count to 2,097,152"),
        (["sweep", LUMA, "-pconst_frac=1..999999999"], "a sweep may have 1 to 10,000 points"),
        (["sweep", LUMA, "-pconst_frac=1..200", "-pdepth=1..200"], "the grid has 40,000"),
    ],
)
def test_a_request_past_a_limit_is_refused(cli, words, message):
    assert message in cli(*words, status=2).stderr
    assert not any(Path().iterdir())
