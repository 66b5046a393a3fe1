"""`prove`, on models and on designs; and a design as a model."""

import json
from pathlib import Path

import numpy as np
import pytest

import hwmodel as hw
from hwmodel.dut.sources import Sources
from hwmodel.rtl.reading.mismatches import first_unlisted
from tests.paths import EXAMPLES, LUMA, RTL
from tests.rtl.designs import jpeg_bugs

DCT = 'format = 1\n[in]\nbeat = "row"\n[out]\nbeat = "row"\norder = "transposed"\n'


@pytest.fixture(autouse=True)
def programs(program, tmp_path, monkeypatch):
    program("yosys")
    program("iverilog")
    monkeypatch.chdir(tmp_path)


@hw.datapath
def blend(d):
    a, b = d.input("a", "u16/0"), d.input("b", "u16/0")
    mixed = ((3 * a + b) / 4).cast("mixed", "u16/0", round="half_up")
    d.output((mixed - 100).cast("y", "u15/0", overflow="saturate"))


BLEND = """module blend(input clk, rst_n, in_valid, input [15:0] in_a, in_b,
  output reg out_valid, output reg [14:0] out_y);
  wire [17:0] total = {in_a, 1'b0} + in_a + in_b;
  reg [15:0] mixed;
  reg held;
  wire [16:0] less = mixed - 17'd100;
  always @(posedge clk) begin
    {out_valid, held} <= rst_n ? {held, in_valid} : 2'b0;
    mixed <= total[17:2] + total[1];
    out_y <= less[16] ? 0 : less[15] ? 15'h7fff : less[14:0];
  end
endmodule
"""
LAST_A = ("reg held;", "reg held, last_a; always @(posedge clk) last_a <= in_a[0];")


def proved(*changes, **keywords):
    text = BLEND
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert text.count(old) == 1
        text = text.replace(old, new)
    Path("blend.v").write_text(text)
    return hw.prove(blend, rtl="blend.v", pins={"in_ready": "none", "out_ready": "none"}, **keywords)


@pytest.mark.newest_tools
@pytest.mark.parametrize(("bit", "verdict"), [(1, "proved"), (0, "differs")])
def test_a_register_may_have_an_asynchronous_reset_on_some_of_its_bits(bit, verdict):
    stage = f"""reg [16:0] stage;
  assign {{held, mixed}} = stage;
  always @(posedge clk or negedge rst_n)
    if (!rst_n) stage[16] <= 0; else stage <= {{in_valid, total[17:2] + total[{bit}]}};
  always"""
    result = proved(
        *("reg [15:0] mixed", "wire [15:0] mixed", "reg held", "wire held"),
        *("{out_valid, held} <= rst_n ? {held, in_valid} : 2'b0", "out_valid <= rst_n && held"),
        *("mixed <= total[17:2] + total[1];", "", "always", stage),
    )
    assert result.verdict == verdict


def test_a_design_that_is_wrong_only_in_simulation_differs():
    result = proved("    mixed <=", "`ifndef SYNTHESIS\n mixed <= 0; if (0)\n`endif\n mixed <=")
    assert result.verdict == "differs"
    assert "does not agree with its simulation" in result.notes[-1]


def test_an_input_from_the_wrong_stage_comes_with_its_neighbours():
    result = proved("mixed - 17'd100", "mixed - 17'd100 + (in_a[0] != last_a)", *LAST_A)
    assert result.counterexample.needs_neighbours
    assert "those before or after it" in str(result)


def test_signals_before_the_one_that_resembles_the_model_are_named():
    result = proved("{in_a, 1'b0} + in_a + in_b", "{in_a, 1'b0} + in_a + (in_b ^ in_b[9])")
    example = result.counterexample
    assert "total" in [place.signal for place in (example.first_without_partner, *example.earlier_without_partner)]


@pytest.mark.newest_tools
def test_another_spelling_of_a_rounding_and_a_clamp_is_proved():
    result = proved()
    assert (result.passed, result.to_json()["outputs"]) == (True, {"y": {"proved": 1, "elements": 1}})
    assert "with no stall" in str(result)


def test_a_proof_names_the_code_that_only_a_simulator_runs():
    hidden = "reg held;\n// synthesis translate_off\n initial $display(1);\n// synthesis translate_on\n"
    assert "it ignores translate_off at blend.v:6." in str(proved("reg held;", hidden))


@pytest.mark.parametrize(
    ("process", "lacking"),
    [
        ("process (a) begin t <= a and b; end process;", "b"),
        ("process (a, b) begin if u = '1' then t <= a; else t <= b; end if; end process;", "u"),
        ("process (a, b) variable u : bit; begin u := a; t <= u and b; end process;", None),
        ("process (all) begin t <= a and b; end process;", None),
        ("process (a) begin if rising_edge(a) then t <= b; end if; end process;", None),
    ],
)
def test_a_vhdl_sensitivity_list_that_lacks_a_signal_is_found(process, lacking):
    entity = "entity e is port (a, b : in bit); end; architecture r of e is signal t, u : bit; begin"
    Path("e.vhd").write_text(f"{entity}\n{process}\nend;")
    assert first_unlisted(Sources((Path("e.vhd"),)), "e") == (lacking and ("e.vhd:2", lacking))


def test_a_fault_on_one_input_in_four_billion_is_found_confirmed_and_placed():
    rare = "+ total[1];", "+ total[1] + (in_a == 16'h1234 && in_b == 16'h0bad);"
    result = proved(*rare, output="pack")
    example = result.counterexample
    assert (result.verdict, example.inputs, example.got - example.expected) == ("differs", {"a": 0x1234, "b": 0xBAD}, 1)
    assert (example.first_without_partner, example.like) == (("mixed", "blend.v:9"), "mixed")
    assert not hw.sim("pack", "blend.v").passed
    assert proved(*rare, ranges={"b": (0, 0xBAC)}).passed


def test_a_design_that_is_right_only_at_full_speed_is_not_proved():
    Path("luma.sv").write_text((RTL / "luma.sv").read_text().replace("if (in_ready) out_y", "out_y"))
    result = hw.prove(LUMA, rtl="luma.sv")
    assert (result.verdict, result.outputs) == ("undecided", {"y": (1, 1)})
    assert "right at full speed, but fails with stalls" in result.reason
    assert hw.prove(LUMA, rtl="luma.sv", no_stalls=True).passed


def test_a_fault_that_waits_for_a_counter_is_found():
    counter = "reg held;", "reg held; reg [6:0] n; always @(posedge clk) n <= rst_n ? n + held : 0;"
    assert proved(*counter, "+ total[1];", "+ (total[1] && n != 99);").verdict == "differs"
    assert proved(*counter, "+ total[1];", "+ (n[0] ? total[1] : total[1:0] > 1);").passed


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        (
            ("reg held;", "reg held; reg [39:0] sum; always @(posedge clk) sum <= held ? sum + mixed : 0;",
             "+ total[1];", "+ total[1] + sum[39];"),
            "what another vector left in the design, as in sum",
        ),
        (
            ("reg held;", "reg held; reg [39:0] n; always @(posedge clk) n <= rst_n ? n + 1 : 0;",
             "+ total[1];", "+ total[1] + n[39];"),
            "does not repeat",
        ),
        (("{held, in_valid} :", "{held, in_valid && in_a != 77} :"), "out_valid depends on the data"),
        (
            ("    mixed <=", "`ifdef SYNTHESIS\n mixed <= 0; if (0)\n`endif\n mixed <="),
            "does not agree with its simulation",
        ),
        (
            ("reg held;", "reg held; reg rare; always @(in_a) rare = in_a == 4321 && in_b == 99;"),
            "blend.v:5 reads in_b, which its sensitivity list lacks",
        ),
    ],
    ids=["data that builds up", "a long counter", "control by data", "another simulation", "a short list"],
)  # fmt: skip
def test_what_cannot_be_followed_is_never_proved(changes, reason, monkeypatch):
    monkeypatch.setattr("hwmodel.rtl.reading.transactions._MOST_TRANSACTIONS", 60)
    result = proved(*changes)
    assert (result.verdict, result.passed) == ("undecided", False)
    assert reason in result.reason


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("wire [16:0] less = ", "reg [16:0] less; always @* if (held) less = ", "less is a latch"),
        ("wire [16:0] less = ", "reg [16:0] less; always @(negedge clk) less <= ", "less has another clock"),
        ("mixed - 17'd100;", "mixed - 17'd100 + less[16];", "combinational loop"),
        ("reg held;", "reg held; missing part();", "missing"),
    ],
)
def test_what_a_proof_cannot_take_is_refused_by_name(old, new, message):
    with pytest.raises(hw.HwmodelError, match=message):
        proved(old, new)


@pytest.mark.newest_tools
def test_the_dct_with_its_transpose_memory_is_proved_and_runs_as_a_model(cli):
    Path("dct.toml").write_text(DCT)
    words = "jpeg.fdct", "--rtl", RTL / "jpeg_fdct.sv", "--design", "dct.toml"
    assert json.loads(cli("prove", *words, "--json").stdout)["verdict"] == "proved"
    blocks = np.random.default_rng(0).integers(-128, 128, (200, 8, 8))
    Path("floor.sv").write_text((RTL / "jpeg_fdct.sv").read_text().replace("BIAS(1024)", "BIAS(0)"))
    ours = hw.run("jpeg.fdct", {"samples": blocks}, rtl="floor.sv", design="dct.toml", engine="fast")
    expected = hw.build("jpeg.fdct", overrides={"rows.out": "floor"}).run({"samples": blocks})
    assert np.array_equal(ours.outputs["coefficients"], expected["coefficients"])


def test_an_idct_in_rtl_is_judged_by_ieee_1180(cli):
    for frac, status in ((13, 0), (6, 1)):
        source = hw.export("jpeg.idct", f"rtl{frac}", to="sv", parameters={"const_frac": frac}).files[0]
        Path("idct.toml").write_text("format = 1\nlatency = 0\n")
        cli("accuracy", "jpeg.idct", "--ieee1180", "--rtl", source, "--design", "idct.toml", status=status)


@pytest.mark.parametrize(
    "bug", [bug for bug in jpeg_bugs.BUGS if bug[0] == "ycc_converter"][:2], ids=lambda bug: bug[1]
)
def test_vhdl_is_proved_and_a_bug_in_it_is_placed(program, bug):
    program("ghdl")
    lanes = ('rgb_i = { signal = "rgb", element0 = "high" }', 'ycc_o = { signal = "ycbcr", element0 = "high" }')
    Path("ycc.toml").write_text(
        "\n".join(["format = 1", "latency = 3", "[pins]", 'clock = "@clock"', 'rst = "@reset"', *lanes])
    )
    assert hw.prove("color.rgb_to_ycbcr", rtl=RTL / "ycc_converter.vhd", design="ycc.toml").passed
    Path("bug.vhd").write_text((RTL / "ycc_converter.vhd").read_text().replace(*bug[2:]))
    example = hw.prove("color.rgb_to_ycbcr", rtl="bug.vhd", design="ycc.toml").counterexample
    assert (example.simulator, example.first_without_partner.site.partition(":")[0]) == ("GHDL", "bug.vhd")


def test_two_models_are_proved_or_parted(cli):
    Path("narrow.toml").write_text('format = 1\nmodel = "jpeg.fdct"\n[overrides]\n"rows.out" = "s12/2:half_up:wrap"\n')
    text = cli("prove", "jpeg.fdct", "narrow.toml", status=1).stdout
    assert "DIFFERS: coefficients[" in text
    assert "The first signal with no partner in the model is rows.out" in text
    assert hw.read_pack("counterexample").count == 1
    assert "PROVED" in cli("prove", "jpeg.fdct", "narrow.toml", "--range", "samples=-60..60").stdout
    assert "give the two the same ports" in cli("prove", "jpeg.fdct", LUMA, status=2).stderr
    assert "say what to compare" in cli("prove", "jpeg.fdct", status=2).stderr
    assert "has registers" in cli("prove", EXAMPLES / "biquad.py", LUMA, status=2).stderr


def test_a_sorting_network_equals_a_sort_by_ranks():
    def model(sort):
        return hw.datapath(lambda d: d.output(sort(d.input("x", "u12/0", shape=5)).cast("y", "u12/0")))

    def by_ranks(x):
        return x.take((x.rank()[None, :] != np.arange(5)[:, None]).argmin())

    assert hw.prove(model(lambda x: x.sort()), model(by_ranks)).passed


def test_what_is_too_hard_is_undecided_and_says_which_outputs_are_proved():
    def model(multiply):
        def product(d):
            a, b = d.input("a", "u20/0"), d.input("b", "u20/0")
            d.output(a + b, "total")
            d.output(multiply(a, b).cast("y", "u40/0"))

        return hw.datapath(product)

    by_bits = model(lambda a, b: hw.stack(hw.select(b.bits(n), a << n, 0) for n in range(20)).sum())
    result = hw.prove(model(lambda a, b: a * b), by_bits, effort=0.001)
    assert (result.verdict, result.outputs) == ("undecided", {"total": (1, 1), "y": (0, 1)})
