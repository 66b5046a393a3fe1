import shutil
import subprocess
from pathlib import Path

import pytest

from tests.paths import CARD, LUMA, ROOT, RTL
from tests.rtl import dwt_bugs, st_bugs

BUGS = [*st_bugs.BUGS, *dwt_bugs.BUGS]


@pytest.fixture(autouse=True)
def icarus(program):
    program("iverilog")


def planted(design, old, new):
    text = (RTL / f"{design}.sv").read_text()
    assert text.count(old) == 1
    Path("design.sv").write_text(text.replace(old, new))
    return "design.sv"


@pytest.mark.parametrize("design", ["st_encode", "st_decode"])
@pytest.mark.parametrize(("depth", "pattern", "slope_frac"), [(8, 0, 3), (1, 1, 0), (10, 2, 4), (16, 0, 8)])
def test_the_st_designs_pass(cli, design, depth, pattern, slope_frac):
    settings = [
        "--no-aim",
        f"-pdepth={depth}",
        f"-ppattern={('checker', 'rows', 'columns')[pattern]}",
        f"-pslope_frac={slope_frac}",
    ]
    cli(
        "vectors",
        design.replace("_", "."),
        *settings,
        *["--image", CARD, "--max-blocks", 300] * (depth == 8),
        "-o",
        "p",
    )
    parameters = [f"-PDEPTH={depth}", f"-PPATTERN={pattern}", f"-PSLOPE_FRAC={slope_frac}"]
    assert "PASS: " in cli("sim", "p", "--rtl", RTL / f"{design}.sv", "--top", design, *parameters).output


def test_the_streaming_5_3_core_passes(cli):
    cli("vectors", "dwt.forward", "--no-aim", "--image", CARD, "--max-blocks", 20, "--count", 20, "-o", "pack")
    assert "PASS: " in cli("sim", "pack", "--rtl", RTL / "dwt_forward.sv").output


@pytest.mark.parametrize("design", sorted(path.stem for path in RTL.glob("*.sv")))
def test_the_designs_synthesise(program, design):
    program("yosys")
    script = (
        f"read_verilog -sv {design}.sv; synth -top {design} -run :fine; check -assert; select -assert-none t:$dlatch"
    )
    done = subprocess.run(["yosys", "-q", "-p", script], cwd=RTL, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(("design", "name", "old", "new"), BUGS, ids=[bug[1] for bug in BUGS])
def test_the_default_pack_catches_a_planted_bug(cli, default_pack, design, name, old, new):
    pack = default_pack(design.replace("_", "."))
    assert "FAIL: " in cli("sim", pack, "--rtl", planted(design, old, new), status=1).output


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("total[21:14]", "total[21:14] | 1", "values differ"),
        ("total[21:14]", "8'bx", "xx, which is unknown"),
        ("total[21:14]", "8'bz", "zz, which is unknown"),
        ("out_valid <= in_valid", "out_valid <= 0", "time-out"),
        ("out_valid <= in_valid", "out_valid <= 1'bx", "out_valid is x"),
        ("out_valid <= in_valid", "out_valid <= in_valid || out_valid", "too many outputs"),
        ("[7:0] out_y", "[8:0] out_y", "out_y has 9 bits, and the pack's has 8"),
        ("endmodule", "initial #200 $finish;\nendmodule", "ended (status 0) early"),
        ("endmodule", 'initial #200 $error("no");\nendmodule', "the design reported ERROR"),
    ],
)
def test_each_way_to_fail_fails(cli, old, new, message):
    cli("vectors", LUMA, "-o", "pack")
    assert message in cli("sim", "pack", "--rtl", planted("luma", old, new), status=1).output


def test_kept_dumps_go_to_check(cli):
    cli("vectors", LUMA, "-o", "pack")
    cli("sim", "pack", "--rtl", RTL / "luma.sv", "-o", "good", "--no-stalls")
    cli("check", "pack", "y=good/y.dump.hex")
    cli("sim", "pack", "--rtl", planted("luma", "8192", "0"), "-o", "bad", status=1)
    assert "bad/y.dump.hex line" in cli("check", "pack", "y=bad/y.dump.hex", status=1).output
    output = cli("sim", "pack", "--rtl", "design.sv", "--model", LUMA, "--junit", "j.xml", status=1).output
    assert "All values match if y rounds floor instead of half_up" in output
    assert 'tests="2" failures="2"' in Path("j.xml").read_text()


def test_a_design_that_cannot_be_elaborated_is_bad_input(cli, monkeypatch):
    cli("vectors", LUMA, "-o", "pack")
    for more in (["--top", "other"], ["-P", "ABSENT=1"]):
        assert "does not compile" in cli("sim", "pack", "--rtl", RTL / "luma.sv", *more, status=2).stderr
    monkeypatch.setenv("PATH", "")
    assert "apt-get install iverilog" in cli("sim", "pack", "--rtl", RTL / "luma.sv", status=2).stderr


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: None, "HWMODEL PASS"),
        (Path.unlink, "cannot open ./knee.hex"),
        (lambda path: path.write_text(path.read_text()[:-2]), "knee.hex is cut short"),
        (lambda path: path.write_text(path.read_text() + "2\n"), "knee.hex is longer"),
        (lambda path: path.write_text("x" + path.read_text()[1:]), "holds an unknown value"),
    ],
)
def test_a_shipped_bench_runs_without_hwmodel_and_needs_its_files_whole(tmp_path, spoil, message):
    pack = Path(shutil.copytree(ROOT / "golden" / "st.encode" / "default", tmp_path / "pack"))
    spoil(pack / "knee.hex")
    subprocess.run(["iverilog", "-g2012", "-o", "bench", "testbench.sv", RTL / "st_encode.sv"], cwd=pack, check=True)
    done = subprocess.run(["vvp", "-n", "bench"], cwd=pack, capture_output=True, text=True)
    assert message in done.stdout
    assert (done.returncode == 0) == (message == "HWMODEL PASS")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("endmodule", "endmodule", "PASS: "),
        ("if (out_last) previous <= 0;", "if (0) previous <= 0;", "values differ"),
        ("last_block && block_done;", "block_done;", "out_last is 1 in vector"),
        ("last_block && block_done;", "last_block && end_of_block;", "out_last is 0 in vector"),
    ],
)
def test_a_sequential_coders_bench_streams_items_and_checks_the_last(cli, old, new, message):
    cli("vectors", "jpeg.symbols", "--count", 40, "--image", CARD, "--max-blocks", 10, "-o", "pack")
    assert message in cli("sim", "pack", "--rtl", planted("jpeg_symbols", old, new), status=int(old != new)).output
