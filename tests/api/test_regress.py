import json
import shutil
from pathlib import Path

import pytest

from hwmodel.catalog import BUILT_IN
from hwmodel.packs import manifest, store
from hwmodel.packs.finding import find_packs
from tests.paths import EXAMPLES, ROOT


@pytest.fixture
def edit(cli):
    """A pack of a copy of luma.py in packs/luma, and a function that edits the copy."""
    source = Path(shutil.copy(EXAMPLES / "luma.py", "."))
    cli("vectors", "luma.py:luma", "--tap", "total", "-o", "packs/luma")
    return lambda old, new: source.write_text(source.read_text().replace(old, new))


def contents():
    return {path.name: path.read_bytes() for path in Path("packs/luma").iterdir()}


def test_the_shipped_packs_pass(cli):
    assert " 0 failed" in cli("regress", ROOT / "golden", ROOT / "vectors").output


def test_every_model_and_preset_has_a_golden_pack():
    packs = [manifest.load(folder).pack for folder in find_packs(ROOT / "golden")]
    frozen = []
    for pack in packs:  # A parameter that is newer than a pack has its default.
        defaults = {name: parameter.default for name, parameter in BUILT_IN[pack.model].parameters.items()}
        frozen.append((pack.model, defaults | pack.parameters, pack.overrides))
    for name, datapath in BUILT_IN.items():
        for given in ({}, *({"preset": preset} for preset in datapath.presets)):
            model = datapath.build(given)
            stored = json.loads(json.dumps(model.parameters))
            assert (name, stored, model.overrides) in frozen, (name, given)


def test_the_shipped_packs_stay_under_five_megabytes():
    assert sum(path.stat().st_size for name in ("golden", "vectors") for path in (ROOT / name).rglob("*")) < 5e6


def test_a_change_names_its_first_signal_and_vector_and_only_bless_rewrites(cli, edit):
    before = contents()
    cli("regress", "packs", "--model", "luma.py")
    edit("0.114", "0.124")
    rgb = store.read_pack(Path("packs/luma")).columns["rgb"].vectors()
    first = int((rgb[:, 2] > 0).argmax())
    output = cli("regress", "packs", "--model", "luma.py", status=1).output
    assert output.startswith("FAIL packs/luma: total: ")
    assert f"first at vector {first}\n" in output
    assert "later in the dataflow: y" in output
    assert contents() == before
    assert "1 blessed" in cli("regress", "packs", "--model", "luma.py", "--bless").output
    assert contents()["rgb.hex"] == before["rgb.hex"]
    assert contents()["y.hex"] != before["y.hex"]
    cli("regress", "packs", "--model", "luma.py")


def test_values_decide_and_not_the_netlists_hash(cli, edit):
    edit("(rgb * weights)", "(rgb * weights + 0)")
    assert "1 passed" in cli("regress", "packs", "--model", "luma.py").output


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"y", f"u{depth}/0"', '"y", "u9/0"', "y: was out, u8/0, shape 1; is now out, u9/0"),
        ('named("total")', 'named("sum")', "total: the model no longer has it"),
        ("shape=(3,)", "shape=(1,)", "the stored inputs no longer fit"),
    ],
)
def test_a_changed_interface_fails(cli, edit, old, new, message):
    edit(old, new)
    assert message in cli("regress", "packs", "--model", "luma.py", status=1).output


def test_a_pack_never_runs_the_code_that_it_names(cli, edit):
    edit("import hwmodel as hw", "import hwmodel as hw; open('ran', 'w').close()")
    assert "give --model luma.py" in cli("regress", "packs", status=1).output
    assert not Path("ran").exists()


@pytest.mark.parametrize("name", ["rgb.hex", "y.hex", "testbench.sv", "manifest.json"])
def test_a_lost_file_fails(cli, edit, name):
    Path("packs/luma", name).unlink()
    assert name in cli("regress", "packs", "--model", "luma.py", status=1).output


def test_finding_no_pack_fails(cli, edit):
    Path("empty").mkdir()
    for folders in ([], ["empty"], ["absent"], ["packs", "empty"], ["empty", "--bless"]):
        assert "no pack found" in cli("regress", *folders, "--model", "luma.py", status=1).output
