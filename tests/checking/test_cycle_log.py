"""`check --design` on a log with a row for each clock cycle."""

import re
import subprocess
from pathlib import Path

import pytest

import hwmodel as hw
from tests.paths import LUMA, RTL

STYLES = RTL / "styles"
DESIGN = """
format = 1
[pins]
clock = "@clock"
reset = "@reset"
go = "@in.valid"
"pixel[23:0]" = "rgb"
"pixel[31:24]" = 0
valid = "@out.valid"
ready = "@out.ready"
grey = "y"
"u0.sum" = { signal = "total", latency = 1 }
"""
# White, and then pure red, whose luma is 76 (4c). That waits for a cycle.
LOG = """time,clock,reset,go,pixel,valid,ready,grey
5,1,1,x,xxxxxxxx,x,0,xx
15,1,0,1,00ffffff,0,1,xx
25,1,0,1,xx0000ff,1,1,ff
35,1,0,0,xxxxxxxx,1,0,4c
45,1,0,0,xxxxxxxx,1,1,4c
55,1,0,0,xxxxxxxx,0,1,xx
"""


@pytest.fixture
def check(cli):
    Path("design.sv").write_text(
        "module luma (input clock, reset, go, ready, input [31:0] pixel, output valid, output [7:0] grey);\n"
        "  sums u0 ();\nendmodule\nmodule sums; wire [21:0] sum; endmodule\n"
    )
    Path("design.toml").write_text(DESIGN.replace("[pins]", 'sources = ["design.sv"]\n[pins]'))

    def run(log, *words, status=0):
        Path("run.csv").write_text(log)
        return cli("check", LUMA, "run.csv", "--design", "design.toml", "--no-score", *words, status=status).output

    return run


def test_a_log_passes_with_unknown_bits_beside_a_slice_and_with_no_column_for_a_tap(check):
    said = check(LOG)
    assert "run.csv: each row is a clock cycle; pixel (hex), grey (hex)" in said
    assert "the tap total has no column" in said
    assert "PASS: 2 vectors on 1 port" in said


def test_a_log_needs_no_clock_and_no_reset_and_a_column_can_be_picked(check):
    rows = [line.split(",", 3)[3] for line in LOG.replace("grey", "result").splitlines()]
    assert "PASS: 2 vectors" in check("\n".join(rows), "--column", "grey=result")


@pytest.mark.parametrize(
    ("old", "new", "status", "message"),
    [
        ("4c", "4d", 1, r"expected 76 \(4c\) +got 77 \(4d\) +run.csv line 6"),
        ("1,1,4c", "1,1,4x", 1, "FAIL"),
        ("1,0,4c", "1,0,00", 1, r"rule data_holds: .* in cycle 4 \(run.csv line 6\)"),
        ("1,1,4c", "0,1,4c", 1, "rule valid_holds"),
        ("0,1,xx\n", "x,1,xx\n", 1, "valid is unknown"),
        ("55,1,0,0,xxxxxxxx,0,1,xx", "55,1,0,0,xxxxxxxx,1,1,4c", 1, "too many outputs"),
        (LOG[LOG.index("45,") :], "", 1, "1 input had no result"),
        (LOG[LOG.index("15,") :], "", 1, "there is no transaction"),
        (LOG[LOG.index("5,") :], "", 1, "there is no transaction"),
        ("xx0000ff", "000000fx", 2, "run.csv line 4.*unknown"),
        ("1,1,ff", "1,1,1ff", 2, "run.csv line 4: 1ff does not fit grey, which has 8 bits"),
        ("1,1,ff", "1,ff", 2, "run.csv line 4: 7 fields"),
        ("35,1", "35,0", 2, "clock is both 0 and 1, so a row is not a clock cycle"),
        ("ready", "accept", 2, "no column for the pin ready; .* --column ready=NAME"),
    ],
)
def test_each_fault_in_a_log_is_named(check, old, new, status, message):
    assert re.search(message, check(LOG.replace(old, new), status=status))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--column", "gray=grey"], "unknown pin 'gray'"),
        (["--column", "reset=rst"], "unknown column 'rst'"),
        (["--column", "grey=valid,grey"], "a pin takes one column"),
        (["--scope", "tb"], "--scope names an instance in a waveform"),
    ],
)
def test_an_option_that_does_not_suit_the_log_is_refused(check, words, message):
    assert message in check(LOG, *words, status=2)


def simulated_log(folder, style, pack, fault, pins, form):
    """Run the pack's bench, while a second top module logs the design's pins at each rising edge."""
    clock, *logged = pins.split()
    values = ", ".join(f"hwmodel_tb.dut.{pin}" for pin in logged)
    (folder / "logger.sv").write_text(
        f'module logger; initial $display("{" ".join(logged)}");\n'
        f'always @(posedge hwmodel_tb.dut.{clock}) $display("{" ".join(form for _ in logged)}", {values}); endmodule\n'
    )
    (folder / "fault.txt").write_text(fault)
    sources = [pack / "testbench.sv", STYLES / f"{style}.sv", "logger.sv"]
    subprocess.run(["iverilog", "-g2012", f"-I{STYLES}", "-o", "bench", *sources], cwd=folder, check=True)
    done = subprocess.run(["vvp", "-n", "bench", f"+pack={pack}"], cwd=folder, capture_output=True, text=True)
    (folder / "run.log").write_text(done.stdout)
    return folder / "run.log"


AVALON = "clock reset sink_{valid,ready,sop,eop,data} source_{valid,ready,sop,eop,data} writedata address write_n debug"
PIPELINE = "clk rst_n stall k_write k_data in_valid in_start in_number a b out_valid out_start out_number out_y"


@pytest.mark.parametrize(
    ("style", "name", "fault", "pins", "form"),
    [("avalon", "scale", "lost_write", AVALON, "%h"), ("pipeline", "dot", "coefficient", PIPELINE, "%0d")],
    ids=["tables and flags in hex", "a clock enable in decimal"],
)
def test_a_simulators_log_passes_and_fails_with_a_fault(program, tmp_path, style, name, fault, pins, form):
    program("iverilog")
    model, design, pack = f"{STYLES}/models.py:{name}", STYLES / f"{style}.toml", tmp_path / "pack"
    hw.vectors(model, pack, design=design, aim=False, corners=0, count=12)
    pins = re.sub(r"(\w+)\{(.*?)\}", lambda group: " ".join(group[1] + end for end in group[2].split(",")), pins)
    good = hw.check(model, log=simulated_log(tmp_path, style, pack, "none", pins, form), design=design, no_score=True)
    assert (good.passed, good.count >= 12) == (True, True), good
    bad = hw.check(model, log=simulated_log(tmp_path, style, pack, fault, pins, form), design=design, no_score=True)
    assert (bad.passed, bad.ports["y"].passed) == (False, False)
