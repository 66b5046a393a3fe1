"""What differs between versions of the simulators and of Yosys. These run on the newest ones too."""

import json
import re
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.paths import LUMA, RTL

pytestmark = pytest.mark.newest_tools

TABLE = """
import hwmodel as hw

@hw.datapath
def squares(d):
    table = d.constant("table", [i * i - 99 for i in range(128)])
    d.output(table.lookup(d.input("x", "u7/0")), "y")
"""
TIMESCALE = "`timescale 1ns / 1ps\n"


@pytest.fixture(autouse=True)
def programs(program):
    for name in ("iverilog", "verilator", "yosys"):
        program(name)


@pytest.fixture
def space_in_tmpdir(tmp_path, monkeypatch):
    folder = tmp_path / "my temporary files"
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", None)


def printed(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def lint(*arguments):
    """Verilator's warnings, without the closing report of newer versions."""
    lines = printed("verilator", "--lint-only", "-Wall", *arguments).splitlines()
    return "\n".join(line for line in lines if not line.startswith("- V"))


@pytest.mark.parametrize("simulator", ["icarus", "verilator"])
def test_sim_passes_a_good_design_and_fails_a_bad_one_with_no_notes(cli, space_in_tmpdir, simulator):
    cli("vectors", LUMA, "-o", "pack")
    good = cli("sim", "pack", "--rtl", RTL / "luma.sv", "--simulator", simulator)
    assert good.stdout.splitlines()[-1].startswith("PASS: ")
    Path("bad.sv").write_text((RTL / "luma.sv").read_text().replace("8192", "0"))
    bad = cli("sim", "pack", "--rtl", "bad.sv", "--simulator", simulator, "--model", LUMA, status=1)
    assert "All values match if y rounds floor instead of half_up" in bad.stdout
    assert (good.stderr, bad.stderr) == ("", "")


def test_yosys_counts_the_same_cells_with_a_space_in_tmpdir(cli, request):
    def cells():
        return json.loads(cli("sweep", LUMA, "-pconst_frac=4,5", "--yosys", "--json").stdout)["points"][0]["cells"]

    usual = cells()
    request.getfixturevalue("space_in_tmpdir")
    assert cells() == usual > 50


@pytest.mark.parametrize("simulator", ["icarus", "verilator"])
def test_an_export_with_a_table_is_clean_and_equals_its_pack(cli, simulator):
    Path("squares.py").write_text(TABLE)
    cli("export", "squares.py", "--to", "sv", "-o", ".")
    cli("vectors", "squares.py", "--exhaustive", "--no-aim", "--latency", 0, "--top", "squares_model", "-o", "pack")
    if simulator == "verilator":
        assert lint("squares_model.sv") == ""
    result = cli("sim", "pack", "--rtl", "squares_model.sv", "--simulator", simulator)
    assert ("PASS y: 128 values match" in result.stdout, result.stderr) == (True, "")


@pytest.mark.parametrize("timescale", ["", TIMESCALE])
@pytest.mark.parametrize(
    ("top", "value"), [(0, "0"), (31, "luma_constants::Y_WIDTH"), (13, "luma_constants::weights_table(1)")]
)
def test_the_constants_are_clean_however_little_a_module_uses(cli, top, value, timescale):
    cli("export", LUMA, "--to", "sv", "-o", ".")
    Path("user.sv").write_text(f"{timescale}module user (output wire [{top}:0] y);\n  assign y = {value};\nendmodule\n")
    assert lint("constants.sv", "user.sv") == ""
    assert printed("iverilog", "-g2012", "-o", "user.vvp", "constants.sv", "user.sv") == ""
    assert printed("yosys", "-q", "-p", "read_verilog -sv constants.sv user.sv") == ""


def test_the_constants_leave_a_users_own_warnings_on(cli):
    cli("export", LUMA, "--to", "sv", "-o", ".")
    Path("user.sv").write_text('`include "constants.sv"\nmodule user (input wire idle);\nendmodule\n')
    assert "Signal is not used: 'idle'" in lint("-Wno-fatal", "user.sv")


@pytest.mark.parametrize("timescale", ["", TIMESCALE])
def test_an_export_is_clean_before_or_after_a_users_module(cli, timescale):
    cli("export", LUMA, "--to", "sv", "-o", ".")
    Path("user.sv").write_text(
        f"{timescale}module user (input wire [23:0] a, output wire [7:0] b);\n"
        "  luma_model model (.in_rgb(a), .out_y(b));\nendmodule\n"
    )
    for files in (["user.sv", "luma_model.sv"], ["luma_model.sv", "user.sv"]):
        assert lint(*files) == ""


def test_every_generated_systemverilog_file_has_the_same_timescale(cli):
    cli("vectors", LUMA, "--no-aim", "-o", "pack")
    for language in ("sv", "c"):
        cli("export", LUMA, "--to", language, "-o", "export")
    files = list(Path().glob("*/*.sv"))
    assert len(files) == 6
    for file in files:
        assert re.findall("`timescale.*\n", file.read_text()) == [TIMESCALE], file
