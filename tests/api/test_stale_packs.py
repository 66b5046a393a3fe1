"""What outdates a pack besides its values, and how `regress`, `check` and `sim` say so."""

import hashlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from hwmodel.catalog.jpeg import codes
from hwmodel.packs.pack import PART_VALUES
from hwmodel.rtl import documents
from tests.paths import EXAMPLES, ROOT, RTL

OLD_RELEASE = Path(__file__).parent.parent / "released" / "packs"
REGRESS = ("regress", "pack", "--model", "curve.py")
CONSTANTS = "constants.sv, constants.vhd, constants.h"


def edit(file, old, new):
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(text.replace(old, new))


def manifest():
    return json.loads(Path("pack/manifest.json").read_text())


def amend_manifest(**keys):
    Path("pack/manifest.json").write_text(json.dumps(manifest() | keys))


def store_a_wrong_last_value(port):
    """As a faulty engine would: the checksum and the netlist's hash are both right."""
    file, ports = Path(f"pack/{port}.hex"), manifest()["ports"]
    data = file.read_bytes()
    file.write_bytes(data[:-2] + (b"1\n" if data.endswith(b"0\n") else b"0\n"))
    next(item for item in ports if item["name"] == port)["sha256"] = hashlib.sha256(file.read_bytes()).hexdigest()
    amend_manifest(ports=ports)


@pytest.fixture
def write(cli):
    """A function that writes `pack` from a copy of curve.py."""
    shutil.copy(OLD_RELEASE / "curve.py", ".")
    return lambda *words, model="curve.py": cli("vectors", model, "--no-aim", "--count", 2, *words, "-o", "pack")


@pytest.fixture(params=["new", "old"])
def any_pack(request, write):
    if request.param == "new":
        write()
    else:
        shutil.copytree(OLD_RELEASE / "curve", "pack")


def test_packs_of_release_0_1_open_and_pass(cli):
    for pack in (OLD_RELEASE / "curve", ROOT / "golden/st.encode/default", ROOT / "golden/jpeg.fdct/ifast"):
        stored = json.loads((pack / "manifest.json").read_text())
        assert stored["hwmodel"] == "0.1.0"
        assert "1 passed" in cli("regress", pack, "--model", OLD_RELEASE / "curve.py").stdout
        dumps = [f"{port['name']}={pack / port['file']}" for port in stored["ports"] if port["direction"] == "out"]
        document = json.loads(cli("check", pack, *dumps, "--model", OLD_RELEASE / "curve.py", "--json").stdout)
        assert (document["passed"], document["stale"]) == (True, False)


def test_a_new_manifest_only_adds_keys(write):
    write()
    old, new = json.loads((OLD_RELEASE / "curve/manifest.json").read_text()), manifest()
    assert new.keys() - old.keys() == {"defaults", "checksums"}
    for key in ("format", "requires", "parameters", "documents"):
        assert new[key] == old[key]
    assert new["checksums"] == {
        name: hashlib.sha256(Path("pack", name).read_bytes()).hexdigest() for name in new["documents"]
    }


@pytest.mark.parametrize("name", ["README.md", "testbench.sv", "testbench.vhd", *CONSTANTS.split(", ")])
def test_an_edited_document_fails_until_blessed(cli, write, name):
    write()
    original = Path("pack", name).read_text()
    Path("pack", name).write_text(original + "\n")
    assert f"{name}: changed since the pack was written" in cli(*REGRESS, status=1).stdout
    assert json.loads(cli("check", "pack", "y=pack/y.hex", "--model", "curve.py", "--json").stdout)["stale"] is False
    cli(*REGRESS, "--bless")
    assert Path("pack", name).read_text() == original


@pytest.mark.parametrize(
    ("new", "problem"),
    [
        ("9, 12]", "entry 3 of the table steps is 11, and the model's is 12"),
        ("9, 11, 0]", "the table steps has 4 entries, and the model's has 5"),
    ],
)
def test_a_table_entry_that_no_vector_reads_fails_until_blessed(cli, any_pack, new, problem):
    values = Path("pack/y.hex").read_text()
    edit("curve.py", "9, 11]", new)
    assert cli(*REGRESS, status=1).stdout.splitlines() == [
        f"FAIL pack: {CONSTANTS}: {problem}",
        "0 passed, 1 failed",
        "If the change is meant, accept it with --bless.",
    ]
    assert problem in cli("check", "pack", "y=pack/y.hex", "--model", "curve.py").stderr
    cli(*REGRESS, "--bless")
    cli(*REGRESS)
    assert Path("pack/y.hex").read_text() == values


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"total"', '"sum"'),
        ('"steps"', '"levels"'),
        ("steps.lookup(x) * gain", "steps.lookup(x) * gain + x * 2**90 - x * 2**90 + d.constant('zero', 0)"),
        ("frac=0)", "frac=0); steps = steps.cast('same')"),
    ],
)
def test_a_rewritten_netlist_with_the_same_values_passes(cli, any_pack, old, new):
    edit("curve.py", '"s80/0"', '"s80/0", overflow="wrap"')
    edit("curve.py", old, new)
    cli(*REGRESS)


def test_a_table_with_the_same_real_values_in_another_format_passes(cli, any_pack):
    edit("curve.py", '"s80/0"', '"s80/0", round="floor"')
    edit("curve.py", "[5, -7, 9, 11], frac=0", "[5.0, -7.0, 9.0, 11.0], frac=2")
    cli(*REGRESS)


def test_other_wording_in_the_templates_passes(cli, write, monkeypatch):
    render = documents.constants
    with monkeypatch.context() as patch:
        patch.setattr(
            documents,
            "constants",
            lambda *job: {name: text.replace("Widths,", "Sizes,") + "\n" for name, text in render(*job).items()},
        )
        write()
    assert "Sizes," in Path("pack/constants.sv").read_text()
    cli(*REGRESS)


@pytest.mark.parametrize(
    ("file", "old", "new", "problem"),
    [
        ("constants.sv", "-5'd7", "5'd7", "entry 1 of the table steps is 7, and the model's is -7"),
        ("constants.h", "Y_WIDTH 80", "Y_WIDTH 8", "Y_WIDTH is 8, and should be 80"),
        ("constants.h", "9, 11", "9, 1", "entry 3 of the table steps is 1, and the model's is 11"),
        ("constants.vhd", "COUNT : integer := 3", "COUNT : integer := 2", "VECTOR_COUNT is 2, and should be 3"),
        ("constants.vhd", '1ffffffff0000000000"', '1ffffffffffffffffff"', "entry 0 of the table wide is -1, and"),
    ],
)
def test_an_edited_value_fails_in_a_pack_without_checksums(cli, write, file, old, new, problem):
    shutil.copytree(OLD_RELEASE / "curve", "pack")
    edit(f"pack/{file}", old, new)
    assert cli(*REGRESS, status=1).stdout.startswith(f"FAIL pack: {file}: {problem}")


@pytest.mark.parametrize(
    ("words", "old", "new", "problem"),
    [
        ([], "gain: int = 2", "gain: int = 4", "the default of gain was 2, and is now 4"),
        ([], "spare: int = 0", "spare: int = 1", "the default of spare was 0, and is now 1"),
        (["-ppreset=loud"], "spare: int = 0", "spare: int = 1", "the default of spare was 0, and is now 1"),
        (["-ppreset=loud"], '"gain": 3', '"gain": 5', "with the preset loud, gain was 3, and is now 5"),
        (["-ppreset=loud"], '"gain": 3, ', "", "with the preset loud, gain was 3, and is now 2"),
        (["-ppreset=loud"], '"gain": 3', '"gain": 3, "spare": 1', "with the preset loud, spare was 0, and is now 1"),
        (
            ["-ppreset=loud"],
            "saturate",
            "wrap",
            "with the preset loud, the override of y was saturate, and is now wrap",
        ),
        (["-ppreset=loud"], "loud", "strong", "the model no longer has the preset loud"),
    ],
)
def test_a_changed_default_or_preset_fails_until_blessed(cli, write, words, old, new, problem):
    write(*words)
    edit("curve.py", old, new)
    assert cli(*REGRESS, status=1).stdout.startswith(f"FAIL pack: {problem}\n")
    assert json.loads(cli(*REGRESS, "--json", status=1).stdout)["packs"][0]["settings"] == [problem]
    cli(*REGRESS, "--bless")
    cli(*REGRESS)


def test_bless_stores_the_new_default_and_its_values_and_goes_on_watching_it(cli, write):
    write()
    edit("curve.py", "gain: int = 2", "gain: int = 4")
    cli(*REGRESS, "--bless")
    blessed = {path.name: path.read_bytes() for path in Path("pack").iterdir()}
    assert (manifest()["parameters"], manifest()["defaults"]) == ({"gain": 4, "spare": 0}, ["gain", "spare"])
    write()
    assert blessed == {path.name: path.read_bytes() for path in Path("pack").iterdir()}


@pytest.mark.parametrize(
    ("words", "old", "new"),
    [
        (["-pgain=2"], "gain: int = 2", "gain: int = 4"),
        (["-ppreset=loud"], "gain: int = 2", "gain: int = 4"),
        (["-ppreset=loud", "-pgain=3"], '"gain": 3', '"gain": 5'),
        (["-ppreset=loud", "--set=y=saturate"], "saturate", "wrap"),
        ([], "spare: int = 0", "spare: int = 0, added: int = 1"),
        ([], ", spare: int = 0", ""),
        ([], "gain: int = 2", "gain: int"),
    ],
)
def test_a_change_that_the_pack_does_not_depend_on_passes(cli, write, words, old, new):
    write(*words)
    edit("curve.py", old, new)
    cli(*REGRESS)


def test_a_specs_parameters_are_not_defaults(write):
    Path("spec.toml").write_text('format = 1\nmodel = "curve.py"\n[parameters]\ngain = 2\n')
    write(model="spec.toml")
    assert manifest()["defaults"] == ["spare"]


def test_a_pack_without_the_record_keeps_its_stored_parameters(cli, write):
    shutil.copytree(OLD_RELEASE / "curve", "pack")
    edit("curve.py", "gain: int = 2", "gain: int = 4")
    cli(*REGRESS)


def test_a_default_that_a_coder_resolves_is_watched(cli, write, monkeypatch):
    write(model="jpeg.huffman")
    cli("regress", "pack")
    luma_tables = [*codes.default_tables(8)][:2]
    monkeypatch.setattr(codes, "default_tables", lambda depth: luma_tables)
    assert cli("regress", "pack", status=1).stdout.startswith("FAIL pack: the default of tables was 0001")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"defaults": ["absent"]}, "'defaults' must name settings that the pack has, not 'absent'"),
        ({"preset": {"name": "loud"}}, "preset: 'parameters' must be a list"),
        ({"checksums": {}}, "checksums: 'README.md' must be text"),
    ],
)
def test_a_damaged_record_is_refused(cli, write, keys, message):
    write()
    amend_manifest(**keys)
    assert f"manifest.json: {message}; restore the pack" in cli("check", "pack", "y=pack/y.hex", status=2).stderr


def test_check_notes_a_wrong_value_in_a_late_part_though_the_hash_and_the_dump_match(cli):
    cli("vectors", "color.rct", "--no-aim", "--count", PART_VALUES // 2, "-o", "pack")
    store_a_wrong_last_value("ycbcr")
    count = manifest()["count"]
    reason = f"ycbcr: 1 of {3 * count:,} values differ, first at vector {count - 1} [2]"
    result = cli("check", "pack", "ycbcr=pack/ycbcr.hex", "--json")
    document = json.loads(result.stdout)
    assert (document["passed"], document["stale"], document["stale_reason"]) == (True, True, reason)
    assert f"note: the model no longer gives this pack ({reason}); see hwmodel regress\n" in result.stderr


@pytest.mark.parametrize("keys", [{"hwmodel": "0.1.0"}, {"source": "other code"}])
def test_a_coder_runs_only_if_its_code_may_have_changed(cli, write, keys):
    write(model="image.zero_runs")
    outputs = [port["name"] for port in manifest()["ports"] if port["direction"] == "out"]
    words = ["check", "pack", *(f"{name}=pack/{name}.hex" for name in outputs), "--json"]
    done = subprocess.run([sys.executable, "-Ximporttime", "-m", "hwmodel", *words], capture_output=True, text=True)
    assert json.loads(done.stdout)["stale"] is False
    assert "numba" not in done.stderr
    store_a_wrong_last_value(outputs[0])
    amend_manifest(**keys)
    assert json.loads(cli(*words).stdout)["stale"] is True


@pytest.mark.parametrize("command", ["check", "sim"])
def test_a_users_datapath_is_compared_when_it_is_given_and_the_verdict_stands(cli, program, command):
    shutil.copy(EXAMPLES / "luma.py", ".")
    cli("vectors", "luma.py", "--no-aim", "-o", "pack")
    shutil.copy("pack/y.hex", "dump.hex")
    words = ["check", "pack", "y=dump.hex"]
    if command == "sim":
        program("iverilog")
        words = ["sim", "pack", "--rtl", RTL / "luma.sv"]

    def stale_and_notes(*more):
        result = cli(*words, *more, "--json")
        return json.loads(result.stdout)["stale"], result.stderr

    assert stale_and_notes("--model", "luma.py") == (False, "")
    edit("luma.py", "const_frac: int = 14", "const_frac: int = 12")
    assert stale_and_notes() == (None, "")
    assert stale_and_notes("--model", "luma.py") == (
        True,
        "note: the model no longer gives this pack (the default of const_frac was 14, and is now 12); "
        "see hwmodel regress\n",
    )
    assert stale_and_notes("--model", "absent.py") == (
        None,
        "note: the pack was not compared with its model: absent.py: no such file; check the path\n",
    )


def test_a_blessed_pack_says_that_it_was_aimed_at_another_model(cli):
    shutil.copy(EXAMPLES / "luma.py", ".")
    cli("vectors", "luma.py", "-o", "pack")
    assert "earlier model" not in cli("check", "pack", "y=pack/y.hex").stderr
    edit("luma.py", "0.299, 0.587, 0.114", "0.2126, 0.7152, 0.0722")
    assert "aimed at the old model" in cli("regress", "pack", "--model", "luma.py", "--bless").stdout
    assert "aimed at an earlier model: a rounding" in Path("pack/README.md").read_text()
    assert "aimed at an earlier model, and may miss bugs" in cli("check", "pack", "y=pack/y.hex").stderr
    cli("regress", "pack", "--model", "luma.py")
