"""Each style of interface in docs/design-file.md, and each rule of the bench, on every simulator."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import pytest

from hwmodel.rtl.simulators import SIMULATORS, Verilator
from tests.paths import LUMA, RTL

STYLES = RTL / "styles"
CYCLE = r"in cycle [\d,]+ \([\d,]+ ns\)"
WRONG_VALUE = r"FAIL y: .* differ"


class Fault(NamedTuple):
    """Patterns for what `sim` says of a fault, and for what `check` says of that run's waveform if that differs."""

    from_bench: str
    from_waves: str = ""


PASSES = Fault("PASS: ")
MODELS = {
    "fifo": "increment",
    "video": "gray",
    "avalon": "scale",
    "indexed": "brighten",
    "bursts": "triple",
    "tailed": "triple",
    "strobed": "triple",
    "announced": "triple",
    "pipeline": "dot",
    "legacy": "signed_sum",
}
FAULTS = {
    "fifo": {
        "valid_waits": Fault("rule valid_before_ready: !empty waits for read", "had no result"),
        "valid_falls": Fault("rule valid_holds: !empty fell before read took its beat"),
        "data_changes": Fault("rule data_holds: the outputs changed"),
        "decays": Fault("values differ.*, after a long stall", WRONG_VALUE),
        "overflow": Fault("after a long stall that fills the design", "rule (valid|data)_holds"),
        "sleeps": Fault("values differ.*, after a long idle spell", WRONG_VALUE),
        "survives_reset": Fault(r"too many outputs.*\(rule reset_when_full\)", "too many outputs"),
        "prints": PASSES,
        "asserts_in_reset": PASSES,
    },
    "video": {
        "none": Fault(
            r"(?s)(?=.*nothing drives s_tdata\[31:24\], s_tdata\[63:56\], bypass; held at 0).*PASS: ", "PASS: "
        ),
        "sum": Fault("The first wrong stage among the dumps is total"),
        "rounds": Fault("(?s)FAIL y: .*PASS total"),
        "early_tlast": Fault("rule flags: m_tlast is 1 on a beat that is not a row's last"),
        "padding": Fault("rule padding: m_tdata does not hold y extended by zeros"),
        "ignores_enable": Fault("FAIL"),
    },
    "avalon": {
        "product": Fault("The first wrong stage among the dumps is product"),
        "lost_write": Fault("(?s)FAIL y: .*PASS product"),
        "out_of_turn": Fault("source_valid is high although source_ready was low 1 cycle before"),
        "no_eop": Fault("rule flags: source_eop is 0 on a last beat"),
    },
    "indexed": {
        "double": Fault("The first wrong stage among the dumps is doubled"),
        "repeats_index": Fault("index_o repeats a beat of this result"),
        "early_end": Fault("rule flags: end_o is 1 on a beat that is not a last"),
        "gap": Fault("valid_o fell inside a result"),
        "forgets": Fault("values differ.*, after a long gap inside a transaction", WRONG_VALUE),
    },
    "bursts": {
        "order": Fault(WRONG_VALUE),
        "ignores_ready": Fault("a result begins although out_ready has been low"),
    },
    "tailed": {"early_start": Fault(WRONG_VALUE), "needs_more": Fault("time-out", "had no result")},
    "strobed": {
        "late": Fault(WRONG_VALUE),
        "no_sign": Fault("rule padding: results does not hold y extended by its sign"),
    },
    "announced": {"early": Fault(WRONG_VALUE), "twice": Fault("rule flags: out_strobe announced a result inside")},
    "pipeline": {
        "coefficient": Fault("The first wrong stage among the dumps is products"),
        "early_valid": Fault("out_valid is 1, where a latency of 2 makes it 0"),
        "index": Fault("rule flags: out_number is not the number of this beat in its frame"),
        "needs_no_gaps": Fault(WRONG_VALUE),
        "leaks": Fault("values differ.*, after !stall was low for long", WRONG_VALUE),
    },
    "legacy": {
        "nibbles": Fault(WRONG_VALUE),
        "dark": Fault("(?s)PASS y: .*FAIL bright: "),
        "done_stays": Fault("time-out", "had no result"),
    },
}


def model_of(design):
    return f"{STYLES / 'models.py'}:{MODELS[design]}"


def design_file(design, simulator="icarus"):
    return STYLES / ("legacy_vhdl.toml" if (design, simulator) == ("legacy", "ghdl") else f"{design}.toml")


def plant(fault):
    Path("fault.txt").write_text(f"{fault}\n")


@pytest.fixture
def pack_for(default_pack):
    def make(design):
        words = ("--no-aim", "--corners", "1", "--count", "8")
        return default_pack(model_of(design), "--design", str(design_file(design)), *words)

    return make


@pytest.fixture(scope="module")
def builds():
    return {}


@pytest.fixture
def sim(cli, program, pack_for, builds, monkeypatch, tmp_path_factory):
    """Run a design with a fault, and write `waves.vcd`. Verilator builds each bench only once."""
    build = Verilator.compile

    def build_once(simulator, sources, options):
        bench = (options.work / simulator.bench).read_text()
        if bench not in builds:
            build(simulator, sources, options)
            builds[bench] = shutil.move(options.work / "build", tmp_path_factory.mktemp("verilator"))
        (options.work / "build").symlink_to(builds[bench])
        return ""

    def run(design, fault, *more, simulator="icarus", file=None, status=None):
        program(SIMULATORS[simulator].program)
        plant(fault)
        words = ["--design", file or design_file(design, simulator), "--simulator", simulator, "--timeout", 200]
        if simulator == "ghdl" and design != "legacy":
            words += ["--rtl", STYLES / f"{design}.vhd", STYLES / "faults.vhd"]
        return cli("sim", pack_for(design), *words, "--waves", "waves.vcd", *more, status=status)

    monkeypatch.setattr(Verilator, "compile", build_once)
    return run


@pytest.fixture
def check(cli):
    def run(design, *more, file=None, waves="waves.vcd", status=None):
        words = ("--waves", waves, "--design", file or design_file(design), "--no-score")
        return cli("check", model_of(design), *words, *more, status=status)

    return run


@pytest.mark.parametrize("simulator", SIMULATORS)
@pytest.mark.parametrize("design", FAULTS)
def test_a_design_passes_and_its_faults_fail_in_bench_and_waveform(sim, check, design, simulator):
    for name, fault in ({"none": PASSES} | FAULTS[design]).items():
        status = 0 if fault.from_bench.endswith("PASS: ") else 1
        from_bench = sim(design, name, simulator=simulator, status=status).output
        from_waves = check(design, file=design_file(design, simulator), status=status).output
        assert re.search(fault.from_bench, from_bench), (name, from_bench)
        assert re.search(fault.from_waves or fault.from_bench, from_waves), (name, from_waves)
        if status:
            assert re.search(CYCLE, from_bench), (name, from_bench)
            assert re.search(r"\d ns|had no result", from_waves), (name, from_waves)
        if status and not fault.from_waves and (cycle := re.search(CYCLE, from_waves)):
            assert cycle[0].replace(",", "") in from_bench, (name, from_bench, from_waves)


def amended(design, old, new, simulator="icarus"):
    """Write a design's file with one change, beside a copy of its sources."""
    file = Path(shutil.copytree(STYLES, "styles", dirs_exist_ok=True)) / design_file(design, simulator).name
    assert file.read_text().count(old) == 1
    file.write_text(file.read_text().replace(old, new))
    return file


@pytest.mark.parametrize("simulator", ["icarus", "ghdl"])
@pytest.mark.parametrize(
    ("design", "fault", "rule"),
    [
        ("fifo", "valid_waits", "valid_before_ready"),
        ("fifo", "valid_falls", "valid_holds"),
        ("fifo", "data_changes", "data_holds"),
        ("fifo", "survives_reset", "reset_when_full"),
        ("avalon", "no_eop", "flags"),
        ("strobed", "no_sign", "padding"),
    ],
)
def test_a_rule_that_is_turned_off_lets_its_fault_pass(sim, check, design, fault, rule, simulator):
    file = amended(design, "[bench]", f"[rules]\n{rule} = false\n\n[bench]")
    assert "PASS: " in sim(design, fault, simulator=simulator, file=file, status=0).output
    assert "PASS: " in check(design, file=file, status=0).output


@pytest.mark.parametrize("simulator", ["icarus", "verilator"])
def test_further_arguments_reach_the_compiler_and_the_run(sim, simulator):
    assert "both arguments came" in sim("legacy", "none", simulator=simulator, status=0).output


@pytest.mark.parametrize("simulator", ["icarus", "ghdl"])
def test_the_ready_latency_of_a_burst_is_that_of_its_first_beat(sim, check, simulator):
    file = amended("bursts", "[out]", "[out]\nready_latency = 1")
    for fault, status, message in [("none", 0, "PASS: "), ("ignores_ready", 1, "out_ready was low 1 cycle before")]:
        assert message in sim("bursts", fault, simulator=simulator, file=file, status=status).output
        assert message in check("bursts", file=file, status=status).output


def test_skipped_ports_are_named_and_a_waveform_cannot_skip_an_input(sim, check):
    old = 'minus = "negate"\ntop_bits = "y[11:8]"\ndo = "y[7:0]"\nbright = "bright"\n\n[in]\nhold = true\n\n[out]'
    new = 'minus = 0\nbright = "bright"\n[in]\nhold = true\nskip = ["negate"]\n[out]\nskip = ["y"]'
    file = amended("legacy", old, new)
    assert "negate is skipped\nnote: y is skipped" in sim("legacy", "none", file=file, status=0).output
    assert "the input negate is skipped" in check("legacy", file=file, status=2).stderr


def test_a_pack_keeps_its_design_file(cli, program, pack_for):
    program("iverilog")
    plant("sum")
    output = cli("sim", pack_for("video"), "--rtl", STYLES / "video.sv", status=1).output
    assert "The first wrong stage among the dumps is total" in output


def test_a_waveform_gives_the_time_of_the_first_wrong_value(sim, check):
    time = re.search(r"the first in cycle \d+ \((\d+) ns\)", sim("legacy", "dark", status=1).output)[1]
    assert re.search(rf"vector 0: expected .* at {time} ns", check("legacy", status=1).output)


def test_a_ghw_waveform_has_the_arrays_that_a_vcd_lacks(sim, check):
    file = amended("bursts", "[bench]", '[arguments]\nghdl_run = ["--wave=waves.ghw"]\n\n[bench]')
    sim("bursts", "none", simulator="ghdl", file=file, status=0)
    assert "PASS: " in check("bursts", "--scope", "hwmodel_tb.dut", waves="waves.ghw", status=0).output
    assert "dump an array" in check("bursts", "--scope", "hwmodel_tb.dut", status=2).stderr


WITHOUT_VALID = {
    "sv": "module gray(input [7:0] r, g, b, output [7:0] y);\n"
    "wire [11:0] sum = r + 3 * g + 8 * b;\nassign y = sum >> 4;\nendmodule",
    "vhd": "library ieee; use ieee.numeric_std.all;\n"
    "entity gray is port (r, g, b : in natural range 0 to 255; y : out unsigned(7 downto 0)); end;\n"
    "architecture a of gray is signal sum : unsigned(11 downto 0);\n"
    "begin sum <= to_unsigned(r + 3 * g + 8 * b, 12); y <= sum(11 downto 4); end;",
}


@pytest.mark.parametrize("language", WITHOUT_VALID)
def test_a_signal_of_the_top_module_is_tapped_with_no_clock_and_no_valid(cli, program, language):
    program("ghdl" if language == "vhd" else "iverilog")
    text = f'format = 1\nlatency = 0\nsources = ["gray.{language}"]\n[pins]\n"r,g,b" = "rgb"\ny = "y"\n'
    Path(f"gray.{language}").write_text(WITHOUT_VALID[language])
    words = ("vectors", model_of("video"), "--design", "gray.toml", "--no-aim", "--count", 8, "-o", "pack")
    Path("gray.toml").write_text(text + 'sum = "total"')
    assert 'for a signal inside it, write ".sum"' in cli(*words, status=2).stderr
    Path("gray.toml").write_text(text + '".sum" = "total"')
    cli(*words)
    assert "PASS total: " in cli("sim", "pack", "--design", "gray.toml", "--waves", "waves.vcd").output
    assert (
        "PASS total: "
        in cli("check", model_of("video"), "--design", "gray.toml", "--waves", "waves.vcd", "--no-score").output
    )
    Path(f"gray.{language}").write_text(WITHOUT_VALID[language].replace("3 * g", "2 * g"))
    assert "wrong stage among the dumps is total" in cli("sim", "pack", "--design", "gray.toml", status=1).output


def test_a_tap_that_stops_does_not_leave_results_unchecked(sim, check):
    sim("pipeline", "none", status=0)
    file = amended("pipeline", "latency = 1 }", 'latency = 1, valid = "in_start" }')
    assert "the tap products has fewer values than there are results" in check("pipeline", file=file, status=1).output


@pytest.mark.parametrize("folder", ["with space", "caf\u00e9"])
@pytest.mark.parametrize("simulator", ["icarus", "ghdl"])
def test_the_verdict_does_not_depend_on_tmpdir(sim, monkeypatch, tmp_path, simulator, folder):
    (tmp_path / folder).mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / folder))
    monkeypatch.setattr(tempfile, "tempdir", None)
    assert "PASS: " in sim("legacy", "none", simulator=simulator, status=0).output


def test_the_standard_is_found_unasked_and_strict_vhdl_is_refused(sim):
    assert "PASS: " in sim("legacy", "none", file=amended("legacy", 'standard = "2001"', ""), status=0).output
    file = amended("legacy", "[parameters]", "relaxed = false\n[parameters]", "ghdl")
    assert "shared variable" in sim("legacy", "none", simulator="ghdl", file=file, status=2).stderr


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_a_packs_readme_has_commands_that_work_where_sim_does(cli, program, simulator):
    program(SIMULATORS[simulator].program)
    words = ("--design", design_file("legacy", simulator), "--no-aim", "--corners", 1, "--count", 8)
    cli("vectors", model_of("legacy"), *words, "-o", "pack")
    readme = Path("pack/README.md").read_text()
    (command,) = re.findall(rf"^    ({SIMULATORS[simulator].program} .*)", readme, re.MULTILINE)
    shutil.copytree(STYLES, "pack", dirs_exist_ok=True)
    command = command.replace("design.sv", "legacy/legacy.v").replace("design.vhd", "faults.vhd legacy/legacy.vhd")
    quick = os.environ | {"MAKEFLAGS": "OPT_FAST=-O0 OPT_GLOBAL=-O0"}
    for fault in ("none", "dark")[: 1 if simulator == "verilator" else 2]:
        Path("pack/fault.txt").write_text(f"{fault}\n")
        done = subprocess.run(command, shell=True, cwd="pack", env=quick, capture_output=True, text=True)
        assert (done.returncode == 0, "HWMODEL PASS" in done.stdout) == (fault == "none",) * 2, done


@pytest.mark.parametrize("simulator", ["icarus", "ghdl"])
def test_a_tolerance_accepts_near_values_and_nothing_else(sim, simulator):
    output = sim("video", "rounds", "--tolerance", 1, simulator=simulator, status=0).output
    assert "Error in LSBs: peak 1," in output
    assert "PASS within tolerance" in output
    assert "FAIL y: " in sim("legacy", "nibbles", "--tolerance", 1, simulator=simulator, status=1).output


def test_a_tolerance_does_not_excuse_a_fault_in_a_later_phase(cli, program):
    program("iverilog")
    source = Path(shutil.copy(STYLES / "models.py", "near.py"))
    source.write_text(source.read_text().replace('"u8/0") + 1', '"u8/0") + 2'))
    cli("vectors", "near.py:increment", "--no-aim", "--count", 8, "-o", "near")
    for fault, status, message in [("none", 0, "PASS within tolerance"), ("survives_reset", 1, "reset_when_full")]:
        plant(fault)
        assert message in cli("sim", "near", "--design", design_file("fifo"), "--tolerance", 1, status=status).output


def test_sim_draws_the_pictures_of_a_whole_image(cli, program):
    program("iverilog")
    Path("tiny.ppm").write_bytes(b"P6 8 8 255\n" + bytes(range(192)))
    cli("vectors", LUMA, "--no-aim", "--count", 2, "--image", "tiny.ppm", "--all-blocks", "-o", "pack")
    Path("floor.sv").write_text((RTL / "luma.sv").read_text().replace("8192", "0"))
    cli("sim", "pack", "--rtl", "floor.sv", "--html", "page.html", status=1)
    page = Path("page.html").read_text()
    assert "FAIL y" in page
    assert "PSNR" in page
    assert page.count("data:image/png") >= 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('q = "y"', 'qq = "y"', "unknown pin 'qq' (did you mean 'q'?)"),
        (
            'data = "x"',
            '"data[3:0]" = "x"',
            "data[3:0] has 4 bits, and a beat of x has 8; check the model's parameters",
        ),
        ('q = "y"', '"q[9:1]" = "y"', "q[9:1] lies outside q, which is declared [8:0]"),
        ('read = "@out.ready"', 'read = "@out.redy"', "did you mean '@out.ready'"),
    ],
)
def test_a_design_file_that_does_not_fit_is_refused_by_sim_and_by_check(sim, check, old, new, message):
    sim("fifo", "none", status=0)
    file = amended("fifo", old, new)
    assert message in check("fifo", file=file, status=2).stderr
    assert message in sim("fifo", "none", file=file, status=2).stderr


def write_waveform(rows, q_width=9, q_name="q"):
    """A waveform of the FIFO's pins. Each row has one cycle's `rst_n`, `write` and `empty`."""
    widths = {"clk": 1, "rst_n": 1, "write": 1, "full": 1, "data": 8, "empty": 1, "read": 1, q_name: q_width}
    lines = ["$timescale 1ns $end", "$scope module tb $end"]
    lines += [f"$var wire {width} {name} {name} $end" for name, width in widths.items()]
    lines += ["$upscope $end", "$enddefinitions $end", "#0", "0full", "1read", "b10 data", f"b11 {q_name}"]
    for cycle, (rst_n, write, empty) in enumerate(rows):
        lines += [f"#{10 * cycle}", "0clk", f"{rst_n}rst_n", f"{write}write", f"{empty}empty"]
        lines += [f"#{10 * cycle + 5}", "1clk"]
    Path("waves.vcd").write_text("\n".join(lines) + "\n")


ONE_TRANSACTION = ["001", "111", "100", "101"]


@pytest.mark.parametrize("has_sources", [True, False])
@pytest.mark.parametrize(
    ("waveform", "options", "status", "pattern"),
    [
        ({}, [], 0, "PASS: 1 vector"),
        ({}, ["--scope", "tb.dut"], 2, "unknown scope 'tb.dut'.*tb"),
        ({"q_name": "q_o"}, [], 2, "the nearest, 'tb', lacks q. Dump the design's ports"),
        ({"q_name": "q_o"}, ["--scope", "tb"], 2, "unknown (pin|signal) 'q'"),
        ({"q_width": 8}, [], 2, "q has 8 bits, and .* has 9; "),
        ({"rows": [*ONE_TRANSACTION, "10x"]}, [], 1, r"empty is unknown \(x or z\) in cycle 4 \(45 ns\); reset what"),
        ({"rows": [*ONE_TRANSACTION, "x01"]}, [], 1, r"rst_n is unknown \(x or z\) in cycle 4"),
        ({"rows": ["001", "101", "101"]}, [], 1, "there is no transaction, so nothing was checked; check the clock"),
        ({"rows": ONE_TRANSACTION[:2]}, [], 1, "1 input had no result.*run the simulation for longer"),
    ],
)
def test_a_waveform_that_does_not_fit_names_the_thing_and_the_cure(
    check, waveform, options, status, pattern, has_sources
):
    write_waveform(**{"rows": ONE_TRANSACTION} | waveform)
    file = design_file("fifo") if has_sources else shutil.copy(design_file("fifo"), "alone.toml")
    output = check("fifo", *options, file=file, status=status).output
    assert re.search(pattern, output), output


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_a_designs_own_error_fails_and_its_own_pass_does_not_count(sim, simulator):
    assert "its own check failed" in sim("fifo", "asserts", simulator=simulator, status=1).output
    assert "early" in sim("fifo", "claims_a_pass", simulator=simulator, status=1).output
