"""Exported C and SystemVerilog against the model, and constants in three languages."""

import json
import os
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings

import hwmodel as hw
from hwmodel.api.pack_models import rebuild
from hwmodel.dut.interface import Interface
from hwmodel.packs import manifest
from hwmodel.packs.finding import find_packs
from hwmodel.packs.pack import Pack
from hwmodel.packs.store import read_pack, write_pack
from hwmodel.rtl.export_sv import export_sv
from tests.paths import LUMA, ROOT
from tests.random_netlists import netlists
from tests.soundness.exports import STRICT, from_c, run, written

# Presets that differ only in the decoder, or in where their labels come from, share a netlist: it is compiled once.
GOLDEN = {}
for folder in find_packs(ROOT / "golden"):
    if (head := manifest.load(folder).pack).netlist:
        GOLDEN.setdefault((head.model, head.netlist), []).append(folder)
# The largest netlists are st.fit's, and repeat smaller ones over more candidates. Icarus and Verilator take far longer
# than in proportion on them, so every run checks their C, and only the long run their SystemVerilog.
IS_LONG = os.environ.get("HYPOTHESIS_PROFILE") == "long"
MOST_SIMULATED = 500_000 if IS_LONG else 40_000
MOST_LINTED = 500_000 if IS_LONG else 25_000
# A composed model repeats netlists that are simulated by themselves, so every run checks only its C if it is large.
MOST_COMPOSED_SIMULATED = 500_000 if IS_LONG else 3_000
FEW = settings(max_examples=settings.default.max_examples // 2)


@pytest.fixture(autouse=True, scope="module")
def programs(program):
    for name in ("gcc", "iverilog", "verilator"):
        program(name)


def assert_c_equals(model, inputs, folder):
    expected = np.hstack([values.reshape(len(values), -1) for values in model.run(inputs).values()])
    assert from_c(model, inputs, folder) == [[0, *row] for row in expected.tolist()]


def assert_sv_equals(model, inputs, folder, simulator="icarus"):
    source = Path(folder, written(export_sv(model), folder))
    if model.netlist.graph.size <= MOST_LINTED:
        assert run(folder, "verilator", "--lint-only", "-Wall", source.name) == ""
    # The inputs are x in the gap. Each wire then changes once for a vector, and Icarus has no glitches to follow.
    design = Interface(source.stem, latency=0, file={"format": 1, "in": {"gap": 1}})
    pack = Pack.record(model, inputs, (), [], 1).presented({}, (), design)
    write_pack(Path(folder, "pack"), pack, {})
    result = hw.sim(Path(folder, "pack"), source, simulator=simulator)
    assert result.passed, result


@pytest.mark.parametrize("folders", GOLDEN.values(), ids=lambda f: f"{f[0].parent.name}-{f[0].name}")
def test_both_exports_equal_every_built_in_netlist_on_its_pack(folders, tmp_path):
    packs = [read_pack(folder) for folder in folders]
    model, *twins = (rebuild(pack, ()) for pack in packs)
    assert all(twin.netlist.digest() == model.netlist.digest() for twin in twins)
    if model.has_registers:  # tests/soundness/test_registers.py runs such C.
        source = hw.export(model, tmp_path, to="sv").files[0]
        assert hw.sim(folders[0], source, top=source.stem).passed
        return
    vectors = {
        b"".join(x.tobytes() for x in vector): vector
        for pack in packs
        for vector in zip(*(pack.columns[name].vectors() for name in model.inputs), strict=True)
    }
    inputs = dict(zip(model.inputs, map(np.array, zip(*vectors.values(), strict=True)), strict=True))
    assert_c_equals(model, inputs, tmp_path)
    if model.netlist.graph.size <= (MOST_COMPOSED_SIMULATED if model.netlist.instances else MOST_SIMULATED):
        assert_sv_equals(model, inputs, tmp_path)


@FEW
@given(netlists())
def test_c_equals_random_netlists(case):
    model, inputs, _ = case
    assume(max(node.peak for node in model.netlist.graph.nodes) < 2**63)
    with tempfile.TemporaryDirectory() as folder:
        assert_c_equals(model, inputs, folder)


@FEW
@given(netlists())
def test_systemverilog_equals_random_netlists(case):
    assume(max(node.peak for node in case[0].netlist.graph.nodes) < 2**500)
    with tempfile.TemporaryDirectory() as folder:
        assert_sv_equals(*case[:2], folder)


@pytest.mark.parametrize("top", [2**40, 2**70])
def test_a_table_of_several_pages_and_any_width_is_exported(top, tmp_path):
    entries = [top - i if i % 7 == 0 or i > 95 else -3 for i in range(128)]
    model = hw.build(hw.datapath(lambda d: d.output(d.constant("t", entries).lookup(d.input("x", "u7/0")), "y")))
    assert_sv_equals(model, {"x": np.arange(128)}, tmp_path)


def test_c_reports_a_bad_input_and_an_overflow(tmp_path):
    model = hw.build(hw.datapath(lambda d: d.output(d.input("x", "u8/0", limits=(1, 200)).cast("y", "u7/0"))))
    assert [row[0] for row in from_c(model, {"x": [0, 1, 127, 128, 201]}, tmp_path)] == [1, 0, 0, 2, 1]


def test_a_netlist_too_wide_or_large_is_refused(cli):
    wide = "dwt.forward -pwavelet=9/7 -pconst_frac=40 -pdata_frac=40"
    assert "and C99 has 64" in cli("export", *wide.split(), "--to", "c", "-o", "out", status=2).stderr
    assert (
        "500,000 wires" in cli("export", "dwt.forward", "-pshape=256x256", "--to", "sv", "-o", "out", status=2).stderr
    )
    assert "sequential coder" in cli("export", "jpeg.huffman", "--to", "c", "-o", "out", status=2).stderr
    assert not Path("out").exists()


AWKWARD = r"""
import hwmodel as hw

@hw.datapath
def module(d, note: str = '"); $finish; /* ??/ \\\n`endif'):
    x = d.input("wire", "s6/0", shape=2) + d.input("_int__", "u3/0")
    with d.scope("begin"):
        x = (x * d.constant("end", [3, -5]) + d.constant("huge", -(2**40))).cast("signal")
    for name in ("begin_signal", "in_wire", "module_model", "logic", "w", "i", "this"):
        x = (x + 1).cast(name)
    d.output((x + 2**40).cast("entity", "s12/0", overflow="wrap"))
"""


def test_keywords_dots_and_quotes_stay_names(cli, program, tmp_path):
    program("ghdl")
    source = Path('it\'s "a" file.py')
    source.write_text(AWKWARD)
    cli("vectors", source, "--no-aim", "--latency", 0, "--top", "module_model", "-o", "pack")
    model, inputs = hw.build(source), {name: c.vectors() for name, c in read_pack(Path("pack")).facing("in").items()}
    assert_c_equals(model, inputs, tmp_path)
    Path("sv").mkdir()
    assert_sv_equals(model, inputs, tmp_path / "sv", "verilator")
    assert "\\begin.signal " in Path("sv/module_model.sv").read_text()
    Path("design.vhd").write_text(
        "library ieee; use ieee.std_logic_1164.all;\n"
        "entity module_model is port (in_wire : in std_logic_vector(11 downto 0);"
        " \\in__int__\\ : in std_logic_vector(2 downto 0); out_entity : out std_logic_vector(23 downto 0)); end;\n"
        "architecture r of module_model is begin out_entity <= (others => '0'); end;"
    )
    assert "values differ" in cli("sim", "pack", "--rtl", "design.vhd", status=1).stdout

    Path("show.sv").write_text(
        "module show; logic signed [3:0] a; logic signed [40:0] b; initial begin\n"
        "a = module_constants::begin_end_table(1); b = module_constants::begin_huge_table(0);\n"
        '$display("%0d %0d %0d", module_constants::BEGIN_SIGNAL_WIDTH, a, b); end endmodule'
    )
    Path("show.vhd").write_text(
        "library ieee; use ieee.numeric_std.all; use work.module_constants.all; entity show is end;\n"
        'architecture r of show is begin assert false report to_string(BEGIN_SIGNAL_WIDTH) & " " &'
        ' to_string(BEGIN_END_TABLE(1)) & " " & to_string(to_integer(BEGIN_HUGE_TABLE(0) / 1024)) severity note; end;'
    )
    Path("show.c").write_text(
        '#include <stdio.h>\n#include "pack/constants.h"\nint main(void) { printf("%d %lld %lld",'
        " MODULE_BEGIN_SIGNAL_WIDTH, module_begin_end_table[1], module_begin_huge_table[0]); return 0; }\n"
    )
    run(".", "iverilog", "-g2012", "-o", "show.vvp", "pack/constants.sv", "show.sv")
    run(".", "gcc", *STRICT, "show.c", "-o", "show")
    run(".", "verilator", "--lint-only", "pack/constants.sv", "show.sv")
    assert run(".", "vvp", "show.vvp").strip() == run(".", "./show") == f"42 -5 {-(2**40)}"
    assert f"42 -5 {-(2**30)}" in run(".", "ghdl", "-c", "--std=08", "pack/constants.vhd", "show.vhd", "-r", "show")


def test_export_leaves_a_users_file_alone(cli):
    Path("constants.h").write_text("mine")
    assert "did not write it" in cli("export", LUMA, "--to", "c", "-o", ".", status=2).stderr
    assert [path.name for path in Path().iterdir()] == ["constants.h"]


def test_yosys_counts_cells_for_the_short_list(cli, program):
    program("yosys")
    points = json.loads(cli("sweep", LUMA, "-pconst_frac=4,12", "--yosys", "--json").stdout)["points"]
    assert 50 < points[0]["cells"] < points[1]["cells"]
    before, after = json.loads(cli("search", LUMA, "--peak-error", 2, "--effort", 20, "--yosys", "--json").stdout)[
        "cells"
    ]
    assert after < before
