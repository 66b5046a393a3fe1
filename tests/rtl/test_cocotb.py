"""The cocotb driver and scoreboard, with a design file and without."""

import json
import shutil
from xml.etree import ElementTree

import pytest
from cocotb_tools.runner import get_runner

from tests.paths import LUMA, ROOT, RTL

STYLES = RTL / "styles"
RESULTS = 36  # Of 24 vectors, and of 12 more after a second reset.
WRONG_VALUE = "y of result 0: expected"


@pytest.fixture
def simulate(program, tmp_path, monkeypatch):
    """Run cocotb_styles.py. For each fault, give the number of results that matched, or why the test failed."""
    program("iverilog")
    monkeypatch.syspath_prepend(ROOT / "tests" / "rtl")
    (tmp_path / "fault.txt").write_text("none")

    def run(source, faults, job, **options):
        monkeypatch.delenv("PYTEST_CURRENT_TEST", raising=False)  # Or the runner exits when a test fails.
        if source.suffix == ".vhd":
            runner = get_runner("ghdl")
        else:
            runner = get_runner("icarus")
            options |= {"includes": [STYLES], "timescale": ("1ns", "1ps")}
        runner.build(sources=[source], hdl_toplevel=source.stem, build_dir=tmp_path, **options)
        job = {"clock": "clk", "reset": "!rst_n", "faults": list(faults)} | job
        results = runner.test("cocotb_styles", source.stem, extra_env={"JOB": json.dumps(job, default=str)})
        outcomes = {}
        for fault, case in zip(faults, ElementTree.parse(results).iter("testcase"), strict=True):
            failure = case.find("failure")
            if failure is None:
                outcomes[fault] = int((tmp_path / f"{fault}.passed").read_text())
            else:
                outcomes[fault] = " ".join(failure.attrib.values())
        return outcomes

    return run


def assert_outcomes(simulate, source, faults, job, **options):
    outcomes = simulate(source, ["none", *faults], job, **options)
    assert outcomes["none"] == RESULTS
    for fault, message in faults.items():
        assert message in str(outcomes[fault]), fault


def job_for(model, design, **pins):
    return {"model": f"{STYLES}/models.py:{model}", "options": {"design": design}, **pins}


def test_element_beats_with_flags_an_offset_and_two_tables_need_no_sources_despite_a_tap(simulate, tmp_path):
    design = shutil.copy(STYLES / "avalon.toml", tmp_path)
    faults = {"lost_write": WRONG_VALUE, "no_eop": "rule flags: source_eop is 0", "out_of_turn": "was low 1 cycle"}
    assert_outcomes(simulate, STYLES / "avalon.sv", faults, job_for("scale", design, clock="clock", reset="reset"))


def test_an_index_and_a_static_input_need_no_sources_despite_a_tap_inside(simulate, tmp_path):
    design = shutil.copy(STYLES / "indexed.toml", tmp_path)
    faults = {"double": WRONG_VALUE, "repeats_index": "index_o repeats a beat"}
    assert_outcomes(simulate, STYLES / "indexed.sv", faults, job_for("brighten", design))


def test_a_clock_enable_with_a_latency_and_a_table(simulate):
    faults = {"coefficient": WRONG_VALUE, "early_valid": "a latency of 2", "needs_no_gaps": "y is unknown"}
    assert_outcomes(simulate, STYLES / "pipeline.sv", faults, job_for("dot", STYLES / "pipeline.toml"))


def test_start_and_done_with_inputs_that_stay(simulate):
    options = {"parameters": {"WIDTH": 8}, "build_args": ["-g2001", "-DLIMIT=510"]}
    faults = {"nibbles": WRONG_VALUE, "done_stays": "time-out"}
    job = job_for("signed_sum", STYLES / "legacy.toml")
    assert_outcomes(simulate, STYLES / "legacy" / "legacy.v", faults, job, **options)


def test_the_rules_of_a_handshake(simulate):
    faults = {"valid_waits": "valid_before_ready", "valid_falls": "valid_holds", "data_changes": "data_holds"}
    assert_outcomes(simulate, STYLES / "fifo.sv", faults, job_for("increment", STYLES / "fifo.toml"))


def test_pins_rename_the_default_ports_and_the_reset_is_the_tests_own(simulate, tmp_path):
    text = (RTL / "luma.sv").read_text().replace("clk", "clock").replace("in_rgb", "pixel")
    text = text.replace("negedge rst_n", "posedge rst").replace("!rst_n", "rst").replace("rst_n", "rst")
    text = text.replace("<= 1'b0", "<= fault == \"no_reset\" ? 1'bx : 1'b0")
    (tmp_path / "luma.sv").write_text(text.replace("\n);", '\n);\n`include "fault.vh"'))
    options = {"pins": {"clk": "clock", "rst_n": "rst", "in_rgb": "pixel"}}
    job = {"model": LUMA, "options": options, "clock": "clock", "reset": "rst"}
    assert_outcomes(simulate, tmp_path / "luma.sv", {"no_reset": "is unknown (x or z)"}, job)


def test_vhdl_integer_ports_carry_negative_values(simulate, program, tmp_path):
    program("ghdl")
    (tmp_path / "triple.vhd").write_text(
        "library ieee; use ieee.std_logic_1164.all;\n"
        "entity triple is port (clk, rst_n, in_valid : in std_logic; in_x : in integer range -128 to 127;\n"
        "  out_valid : out std_logic; out_y : out integer range -512 to 511); end;\n"
        "architecture r of triple is begin process (clk) begin if rising_edge(clk) then\n"
        "  out_valid <= in_valid and rst_n; out_y <= 3 * in_x; end if; end process; end;\n"
    )
    design = tmp_path / "design.toml"
    design.write_text('format = 1\nsources = ["triple.vhd"]\n[in]\nbeat = "element"\n[out]\nbeat = "element"\n')
    assert simulate(tmp_path / "triple.vhd", ["none"], job_for("triple", design)) == {"none": RESULTS}


def test_strobes_that_come_before_their_beats(simulate):
    faults = {"twice": "announced a result inside"}
    assert_outcomes(
        simulate, STYLES / "announced.sv", faults, job_for("triple", STYLES / "announced.toml", reset="rst")
    )
