import re
import subprocess
from pathlib import Path

import pytest

from tests.paths import CARD, LUMA, ROOT, RTL
from tests.rtl.designs import dwt_bugs, jpeg_bugs, st_bugs

BUGS = [*st_bugs.BUGS, *dwt_bugs.BUGS, *jpeg_bugs.BUGS]
HANDSHAKE_BUGS = {"valid_bit_not_reset", "output_overwritten_in_stall"}
OWN_NAMES = "--top ycc_converter --reset high --map clk=clock --map rst_n=rst --map in_rgb=rgb_i --map out_ycbcr=ycc_o"
PACKS = {name: [name.replace("_", ".")] for name in ("st_encode", "st_decode", "dwt_forward", "jpeg_symbols")} | {
    "jpeg_fdct": ["jpeg.fdct", "--beat", "row", "--layout", "coefficients=row:transposed"],
    "ycc_converter": ["color.rgb_to_ycbcr", *OWN_NAMES.split(), "--layout", "high", "--latency", "3"],
}


@pytest.fixture(autouse=True)
def icarus(program):
    program("iverilog")


def planted(design, old, new):
    (path,) = RTL.glob(f"{design}.*")
    assert path.read_text().count(old) == 1
    Path(f"design{path.suffix}").write_text(path.read_text().replace(old, new))
    return f"design{path.suffix}"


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


@pytest.mark.parametrize("design", sorted({path.stem for path in RTL.glob("*.sv")} - {"faulty"}))
def test_the_designs_synthesise(program, design):
    program("yosys")
    script = (
        f"read_verilog -sv {design}.sv; synth -top {design} -run :fine; check -assert; select -assert-none t:$dlatch"
    )
    done = subprocess.run(["yosys", "-q", "-p", script], cwd=RTL, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("simulator", ["icarus", "verilator"])
@pytest.mark.parametrize("design", ["st_encode", "st_decode", "dwt_forward", "jpeg_fdct", "jpeg_symbols"])
def test_each_systemverilog_design_passes_on_each_simulator(cli, program, default_pack, design, simulator):
    program(simulator.replace("icarus", "iverilog"))
    words = ("sim", default_pack(*PACKS[design]), "--rtl", RTL / f"{design}.sv", "--simulator", simulator)
    assert "PASS: " in cli(*words, *["--waves", "w.vcd"] * (design == "st_decode")).output
    assert design != "st_decode" or "out_pixels" in Path("w.vcd").read_text()


FST_START = bytes(1) + (329).to_bytes(8)  # The type and the length of the header block.


def test_icarus_writes_fst_to_a_file_of_that_name(cli, program, default_pack):
    program("iverilog")
    cli("sim", default_pack(*PACKS["st_decode"]), "--rtl", RTL / "st_decode.sv", "--waves", "w.fst")
    assert Path("w.fst").read_bytes()[:9] == FST_START


def test_the_vhdl_design_passes_under_its_own_names(cli, program, default_pack):
    program("ghdl")
    words = ("sim", default_pack(*PACKS["ycc_converter"]), "--rtl", RTL / "ycc_converter.vhd")
    assert "vectors on GHDL" in cli(*words, "--waves", "w.vcd").output
    assert "ycc_o" in Path("w.vcd").read_text()
    assert "ycbcr comes 3 words" in cli(*words, "--latency", 4, "--waves", "w.fst", status=1).output
    assert Path("w.fst").read_bytes().startswith((FST_START, b"\xfe"))  # After fe, the whole file is in gzip.
    assert "name a .vcd or .fst file" in cli(*words, "--waves", "w.wlf", status=2).output
    cli(*words, "--reset", "low", status=1)


def first_finding(pack, source):
    """Run a pack's bench in Icarus, only as far as its first mismatch or its verdict."""
    subprocess.run(["iverilog", "-g2012", "-o", "bench", Path(pack, "testbench.sv"), source], check=True)
    with subprocess.Popen(["vvp", "-n", "-i", "bench", f"+pack={pack}"], stdout=subprocess.PIPE, text=True) as bench:
        findings = (found[1] for line in bench.stdout if (found := re.match("HWMODEL (MISMATCH|FAIL|PASS)", line)))
        finding = next(findings, None)
        bench.kill()
    return finding


@pytest.mark.parametrize(("design", "name", "old", "new"), BUGS, ids=[bug[1] for bug in BUGS])
def test_the_default_pack_catches_a_planted_bug(cli, program, default_pack, design, name, old, new):
    pack, source = default_pack(*PACKS[design]), planted(design, old, new)
    if design == "ycc_converter":
        program("ghdl")
        assert "FAIL: " in cli("sim", pack, "--rtl", source, status=1).output
    else:
        assert first_finding(pack, source) == ("FAIL" if name in HANDSHAKE_BUGS else "MISMATCH")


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
    assert (
        "apt-get install verilator" in cli("sim", "pack", "--rtl", "x.sv", "--simulator", "verilator", status=2).stderr
    )
    assert "apt-get install ghdl" in cli("sim", "pack", "--rtl", "x.vhd", status=2).stderr
    assert "apt-get install iverilog" in cli("sim", "pack", "--rtl", RTL / "luma.sv", status=2).stderr


def test_a_shipped_bench_runs_without_hwmodel(tmp_path):
    pack = "vectors/st.encode"
    subprocess.run(
        ["iverilog", "-g2012", "-o", tmp_path / "bench", "testbench.sv", RTL / "st_encode.sv"],
        cwd=ROOT / pack,
        check=True,
    )
    assert b"HWMODEL PASS" in subprocess.check_output(["vvp", "-n", tmp_path / "bench"], cwd=ROOT / pack)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("endmodule", "endmodule", "PASS: "),
        ("if (out_last) previous <= 0;", "if (0) previous <= 0;", "values differ"),
        ("last_block && block_done;", "block_done;", "out_last is 1 on a beat that is not a last"),
        ("last_block && block_done;", "last_block && end_of_block;", "out_last is 0 on a last beat"),
    ],
)
def test_a_sequential_coders_bench_streams_items_and_checks_the_last(cli, old, new, message):
    cli("vectors", "jpeg.symbols", "--count", 40, "--image", CARD, "--max-blocks", 10, "-o", "pack")
    assert message in cli("sim", "pack", "--rtl", planted("jpeg_symbols", old, new), status=int(old != new)).output
