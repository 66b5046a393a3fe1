"""`connect` drafts a design file with which `sim` passes a right design, and hides no fault of a wrong one."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest

import hwmodel as hw
from tests.paths import EXAMPLES, RTL

MODELS = """
import hwmodel as hw

@hw.datapath
def block(d):
    x = d.input("x", "s8/0", shape=(4, 4))
    d.output((x * 2 + x[0, 1]).cast("y", "s10/0"))

@hw.datapath
def pair(d):
    a, b = d.input("a", "u8/0"), d.input("b", "u8/0")
    d.output((a * 2 + b).cast("s"))
    d.output((a - b).cast("d"))

@hw.datapath
def scale(d):
    d.output((d.input("x", "u8/0", shape=(4,)) * d.input("gains", "u4/0", shape=(4,))).cast("y"))
"""

# Unsigned pixels go in one by one, and come out in an order that has no name, on a wide pin.
ORDER = [5, 0, 15, 9, 1, 2, 3, 4, 14, 6, 7, 8, 10, 11, 12, 13]
SERIAL = f"""
module serial(input clk_i, rst_i, mode_i, valid_i, input [7:0] pixel_i, input [3:0] idx_i, output accept_o,
              output reg valid_o, output reg end_o, output reg [15:0] data_o);
  localparam [63:0] ORDER = 64'h{"".join(f"{place:x}" for place in reversed(ORDER))};
  reg signed [7:0] x[0:15];
  reg [4:0] left;
  assign accept_o = left == 0;
  always @(posedge clk_i) begin
    valid_o <= left != 0 && !rst_i;
    end_o <= left == 1;
    data_o <= 2 * x[ORDER[4*(16-left)+:4]] + x[1] + ERROR;
    if (left != 0) left <= left - 1;
    if (valid_i && accept_o) x[idx_i] <= pixel_i - 128;
    if (valid_i && accept_o && idx_i == 15) left <= 16;
    if (rst_i) left <= 0;
  end
endmodule
"""

AXI = """
module axi(input aclk, aresetn, input [15:0] s_axis_tdata, input [1:0] s_axis_tkeep, input s_axis_tvalid, s_axis_tuser,
           s_axis_tlast, output s_axis_tready, output reg [31:0] m_axis_tdata, output reg m_axis_tvalid, m_axis_tuser,
           m_axis_tlast, input m_axis_tready);
  wire [15:0] a = s_axis_tdata[15:8], b = s_axis_tdata[7:0];
  assign s_axis_tready = m_axis_tready || !m_axis_tvalid;
  always @(posedge aclk) begin
    if (s_axis_tready) {m_axis_tuser, m_axis_tlast} <= {s_axis_tuser, s_axis_tlast};
    if (s_axis_tready) m_axis_tdata <= {a - b, a + a + b};
    if (s_axis_tready) m_axis_tvalid <= s_axis_tvalid && &s_axis_tkeep;
    if (!aresetn) m_axis_tvalid <= 0;
  end
endmodule
"""

# Its reset is active low despite its name, and it reads its inputs some cycles after the start.
STARTED = """
module started(input clk, rst, start, input [7:0] p, q, output busy, output reg done, output reg [9:0] u,
               output reg [8:0] v);
  reg [1:0] count;
  assign busy = count != 0;
  always @(posedge clk) begin
    if (busy || start) count <= count + 1;
    done <= count == 3;
    if (count == 3) {u, v} <= {10'd2 * q + p, 9'd0 + q - p};
    if (!rst) {count, done} <= 0;
  end
endmodule
"""

LOADED = """
library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
entity loaded is
  port (clk, rst, divalid, gwren : in std_logic; di : in unsigned(7 downto 0); gdata : in unsigned(3 downto 0);
        gwaddr : in unsigned(1 downto 0); dovalid : out std_logic; do : out unsigned(11 downto 0));
end;
architecture rtl of loaded is
  type table is array (0 to 3) of unsigned(3 downto 0);
  signal gains : table;
  signal place : unsigned(1 downto 0);
begin
  process (clk) begin
    if rising_edge(clk) then
      if gwren = '1' then gains(to_integer(gwaddr)) <= gdata; end if;
      if divalid = '1' then place <= place + 1; do <= di * gains(to_integer(place)); end if;
      dovalid <= divalid and not rst;
      if rst = '1' then place <= "00"; end if;
    end if;
  end process;
end;
"""


@pytest.fixture
def connect(cli, program):
    """Draft a design file for some RTL, and return the result with the file's tables."""
    Path("models.py").write_text(MODELS)

    def run(model, rtl, *more, file="design.v", status=0):
        program("ghdl" if file.endswith("vhd") else "iverilog")
        Path(file).write_text(rtl)
        words = ["connect", f"models.py:{model}", "--rtl", file, "-o", "files/design.toml", "--json", *more]
        return json.loads(cli(*words, status=status).stdout), tomllib.loads(Path("files/design.toml").read_text())

    return run


def simulated(model):
    hw.vectors(f"models.py:{model}", "pack", design="files/design.toml", aim=False, count=16)
    return hw.sim("pack", design="files/design.toml")


def test_it_finds_an_offset_an_index_a_flag_and_an_order_that_has_no_name(connect):
    result, file = connect("block", SERIAL.replace("ERROR", "0"))
    assert result["evidence"] == "equal"
    assert [line.partition(" =")[0] for line in result["unsure"]] == ["mode_i", "pixel_i", "[out] order"]
    assert file["pins"]["pixel_i"] == {"signal": "x", "offset": 128}
    assert (file["pins"]["idx_i"], file["pins"]["end_o"]) == ("@in.index", "@out.last")
    assert file["out"] == {"beat": "element", "order": ORDER}
    assert simulated("block").passed


def test_results_that_are_only_near_are_found_and_the_error_is_not_hidden(connect):
    result, file = connect("block", SERIAL.replace("ERROR", "1"))
    assert (result["evidence"], result["largest_error"], file["out"]["order"]) == ("near", 1, ORDER)
    assert not simulated("block").passed


def test_it_knows_axi4_stream_video_with_several_ports_on_a_pin(connect):
    result, file = connect("pair", AXI)
    pins = file["pins"]
    assert (result["evidence"], result["failure"]) == ("equal", "")
    assert [pins[f"s_axis_tdata[{bits}]"] for bits in ("15:8", "7:0")] == ["a", "b"]
    assert [pins[f"m_axis_tdata[{bits}]"] for bits in ("9:0", "24:16")] == ["s", "d"]
    assert [pins[name] for name in ("s_axis_tkeep", "s_axis_tuser", "m_axis_tlast")] == [
        3,
        "@in.first",
        "@out.row_last",
    ]
    assert simulated("pair").passed


def test_a_broken_handshake_is_reported_and_not_excused(connect):
    result, file = connect("pair", AXI.replace("if (s_axis_tready) m_axis_tdata", "m_axis_tdata"))
    assert "rule data_holds" in result["failure"]
    assert not file.keys() & {"rules", "in"}
    assert not simulated("pair").passed


def test_it_finds_start_and_done_the_level_of_a_reset_and_which_pin_is_which(connect):
    result, file = connect("pair", STARTED)
    pins = file["pins"]
    assert [pins[name] for name in ("rst", "start", "busy", "done")] == [
        "!@reset",
        "@in.valid",
        "!@in.ready",
        "@out.valid",
    ]
    assert [pins[name] for name in "pquv"] == ["b", "a", "s", "d"]
    assert list(result["unsure"]) == ["[in] wait = true", '[in] idle = "hold"']
    assert simulated("pair").passed


def test_it_finds_a_write_port_in_vhdl(connect):
    _, file = connect("scale", LOADED, file="design.vhd")
    assert file["load"] == {"gains": {"data": "gdata", "address": "gwaddr", "enable": "gwren"}}
    assert simulated("scale").passed


def test_it_knows_avalon_st_with_a_ready_latency(connect):
    design = """
    module avalon(input clk, reset, asi_valid, asi_startofpacket, asi_endofpacket, input [7:0] asi_data,
                  input [15:0] gains, output asi_ready, output aso_valid, aso_startofpacket, aso_endofpacket,
                  output [11:0] aso_data, input aso_ready);
      reg [1:0] place;
      always @(posedge clk) place <= reset ? 0 : place + asi_valid;
      assign {asi_ready, aso_valid} = {aso_ready, asi_valid};
      assign {aso_startofpacket, aso_endofpacket} = {asi_startofpacket, asi_endofpacket};
      assign aso_data = asi_data * gains[4*place+:4];
    endmodule"""
    _, file = connect("scale", design)
    assert (file["in"]["ready_latency"], file["out"]["ready_latency"]) == (1, 1)
    assert (file["pins"]["asi_startofpacket"], file["pins"]["aso_endofpacket"]) == ("@in.first", "@out.last")
    assert simulated("scale").passed


def test_it_finds_strobes_that_come_before_their_beats(connect):
    Path("fault.txt").write_text("none\n")
    shutil.copy(RTL / "styles" / "models.py", "models.py")
    _, file = connect("triple", (RTL / "styles" / "announced.sv").read_text(), "-I", RTL / "styles")
    assert (file["pins"]["in_strobe"], file["in"]["lead"]) == ("@in.first", 1)
    assert (file["pins"]["out_strobe"], file["out"]["lead"]) == ("@out.first", 2)
    assert simulated("triple").passed


PIPELINE = """
module pipeline(input takt, rst, in_de, input [7:0] a, b, output VALID, output reg [9:0] s, output reg [8:0] d);
  reg [1:0] stages;
  reg [7:0] p, q;
  assign VALID = stages[STAGE];
  always @(posedge takt) {stages, p, q, s, d} <= {rst ? 2'b0 : {stages[0], in_de}, a, b, 10'd2 * p + q, 9'd0 + p - q};
endmodule
"""


def test_a_pin_called_ready_may_announce_a_result_and_a_clock_may_have_any_name(connect):
    result, file = connect("pair", PIPELINE.replace("VALID", "rdy").replace("STAGE", "1"))
    assert (file["pins"]["rdy"], list(result["unsure"])) == ("@out.valid", ['takt = "@clock"'])


def test_a_valid_that_comes_early_is_not_taken_for_a_strobe(connect):
    _, file = connect("pair", PIPELINE.replace("VALID", "out_de").replace("STAGE", "0"))
    assert (file["pins"]["out_de"], "out" in file) == ("@out.valid", False)
    assert not simulated("pair").passed


def test_a_design_that_ignores_its_write_enable_fails(connect):
    connect("scale", LOADED, file="design.vhd")
    Path("design.vhd").write_text(LOADED.replace("gwren = '1'", "true"))
    assert not simulated("scale").passed


def test_a_waveforms_packets_may_have_any_length_if_the_flag_passes_through(connect):
    connect("pair", AXI)
    assert simulated("pair").passed
    assert hw.sim("pack", design="files/design.toml", waves="waves.vcd").passed
    file = Path("files/design.toml")
    text = file.read_text().replace("frame = [4, 8]", "frame = [3, 5]")
    file.write_text(text)
    assert hw.check("models.py:pair", waves="waves.vcd", design=file, no_score=True).passed
    file.write_text(text.replace('"@out.row_last"', '"!@out.row_last"'))
    assert "rule flags" in hw.check("models.py:pair", waves="waves.vcd", design=file, no_score=True).failure
    file.write_text(text.replace('m_axis_tlast = "@out.row_last"', ""))
    assert "nothing checks m_axis_tlast" in repr(hw.sim("pack", design=file))


def test_a_combinational_design_with_two_vectors_side_by_side(cli, program):
    program("iverilog")
    Path("two.v").write_text(
        "module two(input [47:0] pixels, output [15:0] grey);\n"
        "  for (genvar i = 0; i < 2; i++) assign grey[8*i+:8] =\n"
        "    (4899 * pixels[24*i+16+:8] + 9617 * pixels[24*i+8+:8] + 1868 * pixels[24*i+:8] + 8192) >> 14;\n"
        "endmodule\n"
    )
    file = tomllib.loads(hw.connect(EXAMPLES / "luma.py", "two.v", "design.toml").text)
    assert (file["latency"], file["in"], file["out"]) == (0, {"vectors": 2, "order": "reversed"}, {"vectors": 2})


def test_without_a_simulation_it_goes_by_names_and_keeps_the_old_file(cli):
    Path("design.toml").write_text("# mine\n")
    words = ("connect", "jpeg.fdct", "--rtl", RTL / "jpeg_fdct.sv", "-o", "design.toml", "--no-simulation")
    assert 'unsure: in_samples = "samples": by name and width alone' in cli(*words).stdout
    file = tomllib.loads(Path("design.toml").read_text())
    assert (file["pins"]["out_ready"], file["in"]["beat"]) == ("@out.ready", "row")
    cli(*words)
    assert {path.name: path.read_text() for path in Path().glob("*.bak*")} == {"design.toml.bak": "# mine\n"}


def test_a_design_with_too_few_pins_gives_an_incomplete_draft(connect):
    result, file = connect("pair", "module few(input clk, input [1:0] a, output [9:0] y); endmodule", status=1)
    assert "no room for the model's inputs, a (1 of u8/0)" in result["lacking"]
    assert file["pins"] == {"clk": "@clock", "a": 0, "y": "@open"}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--rtl two.v -o two.v", "ends in .toml"),
        ("--rtl two.v -o d.toml", "choose from one, two"),
        ("--rtl absent.v -o d.toml", "absent.v"),
        ("-o d.toml", "Missing option '--rtl'"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(cli, words, message):
    Path("two.v").write_text("module one(input a); endmodule\nmodule two(input a); endmodule\n")
    assert message in cli("connect", "color.rct", *words.split(), status=2).stderr
    assert [path.name for path in Path().iterdir()] == ["two.v"]
