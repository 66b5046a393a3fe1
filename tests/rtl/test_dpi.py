"""The DPI scoreboard of `export --to c`, built by the commands at its own top."""

import subprocess
from pathlib import Path

import pytest

from tests.paths import LUMA, RTL
from tests.soundness.exports import run

STYLES = RTL / "styles"
WRONG_VALUE = "HWMODEL FAIL: y["


@pytest.fixture(autouse=True)
def verilator(program, monkeypatch):
    program("verilator")
    monkeypatch.setenv("MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0")


def built(model, sources):
    """The command that runs the scoreboard, once it is built with `sources` in place of design.sv."""
    lines = Path(f"{model}_scoreboard.sv").read_text().splitlines()
    build, start = (line.removeprefix("//   $ ") for line in lines if line.startswith("//   $ "))
    run(".", "sh", "-ec", build.replace("design.sv", sources))
    return start


def test_the_default_design_passes_and_a_bug_fails(cli):
    cli("export", LUMA, "--to", "c", "-o", ".")
    faulty = (RTL / "luma.sv").read_text().replace("22'd8192", '($test$plusargs("bug") ? 0 : 8192)')
    Path("design.sv").write_text(faulty)
    start = built("luma", "design.sv")
    assert "HWMODEL PASS: 1000" in run(".", start)
    done = subprocess.run([start, "+bug"], capture_output=True, text=True)
    assert (done.returncode != 0, "y[0] of result" in done.stdout) == (True, True)


@pytest.mark.parametrize(
    ("style", "model", "sources", "faults"),
    [
        ("avalon", "scale", "avalon.sv", {"lost_write": WRONG_VALUE, "no_eop": "rule flags: source_eop is 0"}),
        ("pipeline", "dot", "pipeline.sv", {"early_valid": "a latency of 2", "leaks": "!stall was low for long"}),
        ("legacy", "signed_sum", "legacy/legacy.v +1364-2001ext+v -DLIMIT=510", {"dark": "bright[0] of result 0"}),
    ],
    ids=["element beats, flags, an offset and tables", "a clock enable and a latency", "start and done"],
)
def test_it_follows_a_design_file(cli, style, model, sources, faults):
    cli("export", f"{STYLES}/models.py:{model}", "--to", "c", "--design", STYLES / f"{style}.toml", "-o", ".")
    Path("styles").symlink_to(STYLES)
    start = built(model, f"-Istyles styles/{sources}")
    Path("fault.txt").write_text("none")
    assert "HWMODEL PASS: 1000" in run(".", start)
    for fault, message in faults.items():
        Path("fault.txt").write_text(fault)
        done = subprocess.run([start], capture_output=True, text=True)
        assert (done.returncode != 0, message in done.stdout) == (True, True), done.stdout


def test_a_skipped_input_is_refused(cli):
    Path("design.toml").write_text('format = 1\n[in]\nskip = ["k"]\n')
    result = cli("export", f"{STYLES}/models.py:dot", "--to", "c", "--design", "design.toml", "-o", "out", status=2)
    assert "the input k is skipped, so the model has no value for it" in result.stderr
