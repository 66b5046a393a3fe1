"""Each way for a bench to fail, on each simulator; and layouts, names and timing."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from hwmodel.dut.sources import Sources
from hwmodel.packs.store import read_pack
from hwmodel.rtl.simulation import failure_of
from hwmodel.rtl.simulators import SIMULATORS, Options
from tests.paths import EXAMPLES, RTL

SOURCE = """
import hwmodel as hw

@hw.datapath
def faulty(d):
    d.output((d.input("x", "u8/0", shape=(2, 2)) + 1).cast("y"))
"""
STREAM = "--no-aim --corners 0 --count 10 --beat element --layout 2:high:transposed --map in_x=in_x:unsigned"
FAULTS = [
    "",
    "values differ",
    "values differ",
    "time-out",
    "too many outputs",
    "is unknown (x or z)",
    "early",
    "own check",
]


@pytest.mark.parametrize("name", SIMULATORS)
def test_each_way_to_fail_fails(cli, program, tmp_path, name):
    simulator, design = SIMULATORS[name], RTL / f"faulty.{'vhd' if name == 'ghdl' else 'sv'}"
    program(simulator.program)
    Path("faulty.py").write_text(SOURCE)
    Path("fault.txt").write_text("0\n")
    cli("vectors", "faulty.py", *STREAM.split(), "--map", "out_y=out_y:unsigned", "-o", "pack")
    options = Options(Path(shutil.copytree("pack", tmp_path / "work")), cycles=100)
    simulator.compile(Sources([design]), options)

    def outcome():
        (options.work / "verdict.txt").unlink(missing_ok=True)
        status, log = simulator.run(Sources([design]), options)
        return status, failure_of(simulator, status, log, options.work, 10), log

    assert outcome()[:2] == (0, "")
    cli("check", "pack", "y=work/y.dump.hex")
    for fault, message in list(enumerate(FAULTS))[1:]:
        Path("fault.txt").write_text(f"{fault}\n")
        status, failure, log = outcome()
        assert failure, fault
        assert status != 0 or fault > 5, fault  # The last two are the design's doing, and `sim` catches them.
        assert message in failure + log or (name, fault) == ("verilator", 5)  # Its x is some random bit.
        if fault in (1, 2):
            report = cli("check", "pack", "y=work/y.dump.hex", status=1).stdout
            assert "first at vector 5 [1,0]" in report or (fault, "first at vector 5" in report) == (2, True)
            assert ("unknown" in report) == (fault == 2 and name != "verilator")
    Path("fault.txt").write_text("0\n")
    for file in (Path("work/x.hex"), Path("work/y.hex")):
        text = file.read_text()
        spoilt = {"cut short": text[: text.index("\n") + 1], "is longer": text * 2, "unknown": "x" + text[1:]}
        for message, content in (*spoilt.items(), ("cannot open", None)):
            file.write_text(content) if content else file.unlink()
            status, failure, _ = outcome()
            if (name, message) != ("verilator", "unknown"):
                assert (status != 0, message in failure) == (True, True), (file, message)
        file.write_text(text)
    assert simulator.run(Sources([design]), replace(options, stalls=False))[0] == 0
    words = ["sim", "pack", "--rtl", design, "--simulator", name, "-P", "EXTRA=1"]
    assert "FAIL: " in cli(*words, status=1).output


COMBINATIONAL = {
    "v": "module add(input [7:0] a, b, c, d, output [35:0] y);\n"
    "assign y = {d + 9'd1, c + 9'd1, b + 9'd1, a + 9'd1};\nendmodule",
    "vhd": "library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std_unsigned.all;\n"
    "entity add is port (a, b, c, d : in std_logic_vector(7 downto 0); y : out std_logic_vector(35 downto 0)); end;\n"
    "architecture r of add is begin y <= (('0' & d) + 1) & (('0' & c) + 1) & (('0' & b) + 1) & (('0' & a) + 1); end;",
}


@pytest.mark.parametrize("language", COMBINATIONAL)
def test_a_combinational_design_with_a_port_for_each_element(cli, program, language):
    program("ghdl" if language == "vhd" else "iverilog")
    Path("faulty.py").write_text(SOURCE)
    Path(f"add.{language}").write_text(COMBINATIONAL[language])
    cli("vectors", "faulty.py", "--no-aim", "-o", "pack")
    words = ("sim", "pack", "--rtl", f"add.{language}", "--top", "add", "--latency", 0, "--map", "out_y=y", "--map")
    cli(*words, "in_x=a,b,c,d")
    assert "y is transposed" in cli(*words, "in_x=a,c,b,d", status=1).stdout


def test_out_valid_must_keep_a_fixed_latency(cli, program):
    program("iverilog")
    Path("faulty.py").write_text(SOURCE)
    Path("fault.txt").write_text("0\n")
    cli("vectors", "faulty.py", *STREAM.split(), "-o", "pack")
    pins = [f"--map={name}={name}" for name in ("in_valid", "out_valid")]
    Path("tied.sv").write_text(
        "module tied(input clk, rst_n, in_valid, input [7:0] in_x, output out_valid, output [8:0] out_y);\n"
        "faulty inner(.out_ready(1'b1), .in_ready(), .*);\nendmodule"
    )
    words = ("sim", "pack", "--rtl", "tied.sv", RTL / "faulty.sv", "--top", "tied", *pins, "--latency")
    cli(*words, 1)
    assert "out_valid is 1, where a latency of 2 makes it 0, in cycle 19" in cli(*words, 2, status=1).stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--layout zigzag", "cannot be zigzag"),
        ("--layout 3", "which 3 does not divide"),
        ("--layout z=high", "unknown port 'z'"),
        ("--beat x=element --latency 1", "as many beats out as in"),
        ("--map inx=a", "did you mean 'in_x'"),
        ("--map in_x=a);b", "give port names"),
        ("--map out_y=none", "the testbench needs it"),
        ("--top a-b", "must be an identifier"),
    ],
)
def test_an_interface_that_cannot_work_is_refused(cli, words, message):
    Path("faulty.py").write_text(SOURCE)
    assert message in cli("vectors", "faulty.py", "--no-aim", *words.split(), "-o", "pack", status=2).stderr
    assert not Path("pack").exists()


ZIGZAG_START = [(0, 0), (0, 1), (1, 0), (2, 0), (1, 1), (0, 2), (0, 3), (1, 2)]


@pytest.mark.parametrize("end", ["low", "high"])
def test_every_format_holds_the_layouts_words_and_check_reads_them(cli, end):
    formats = [f"--format={name}" for name in ("bin", "dec", "csv", "npy", "coe", "mif")]
    words = ("vectors", "jpeg.fdct", "--no-aim", "--corners", 0, "--count", 4)
    cli(*words, "-o", "plain")
    cli(*words, *formats, "--layout", f"8:{end}:zigzag", "--layout", "samples=row:transposed", "-o", "pack")
    expected = read_pack(Path("plain")).columns["coefficients"].vectors()
    assert (read_pack(Path("pack")).columns["coefficients"].vectors() == expected).all()
    first = [int(expected[0][place]) for place in ZIGZAG_START]
    word = int("".join(f"{value % 2**14:014b}" for value in (first if end == "high" else first[::-1])), 2)
    text = {
        name: Path(f"pack/coefficients.{name}").read_text().splitlines()
        for name in ("hex", "bin", "dec", "csv", "coe", "mif")
    }
    assert (text["hex"][0], text["bin"][0], len(text["hex"])) == (f"{word:028x}", f"{word:0112b}", 32)
    assert (
        text["dec"][0].split()
        == text["csv"][0].split(",")
        == [*map(str, np.load("pack/coefficients.npy")[0, :8])]
        == [*map(str, first)]
    )
    assert (
        "".join(text["coe"]) == f"memory_initialization_radix=16;memory_initialization_vector={','.join(text['hex'])};"
    )
    assert text["mif"][:2] + text["mif"][-2:] == ["WIDTH=112;", "DEPTH=32;", f"31 : {text['hex'][31]};", "END;"]
    manifest = json.loads(Path("pack/manifest.json").read_text())
    assert manifest["requires"] == ["layout"]
    assert manifest["ports"][1]["layout"] == {
        "encoding": "hex",
        "order": "zigzag",
        "elements_per_word": 8,
        "element0": end,
    }

    Path("unpadded.txt").write_text("".join(f"{int(line, 16):X}\n" for line in text["hex"]))
    for dump in ("unpadded.txt", *(f"pack/coefficients.{name}" for name in ("hex", "bin", "dec", "csv", "npy"))):
        cli("check", "pack", f"coefficients={dump}")
    cli("check", "pack", "coefficients=plain/coefficients.hex", status=1)
    cli("run", "jpeg.fdct", "samples=pack/samples.hex", "-o", "out")
    cli("check", "plain", "coefficients=out/coefficients.hex")
    cli("regress", "pack")
    Path("pack/samples.coe").write_text("")
    assert "samples.coe: changed" in cli("regress", "pack", status=1).stdout
    cli("regress", "pack", "--bless")
    assert json.loads(Path("pack/manifest.json").read_text()) == manifest


def test_the_cocotb_example_passes_and_catches_a_bug(program, tmp_path):
    program("iverilog")
    for old, new, message in [
        ("8192", "8192", "PASS=1"),
        ("8192", "0", "expected"),
        ("<= in_valid", "<= 0", "time-out"),
    ]:
        (tmp_path / "luma.sv").write_text((RTL / "luma.sv").read_text().replace(old, new))
        command = [sys.executable, EXAMPLES / "cocotb_luma.py", tmp_path / "luma.sv"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert (done.returncode == 0, message in done.stdout) == (old == new, True), done.stdout + done.stderr
