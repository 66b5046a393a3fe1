"""Registers: what a datapath may declare, what `widths` proves of them, and how a design of them is checked."""

import json
import re
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

import hwmodel as hw
from hwmodel import testing
from hwmodel.analysis.cost import cost_of
from tests.paths import EXAMPLES

BIQUAD, DPCM = EXAMPLES / "biquad.py", EXAMPLES / "dpcm.py"


@hw.datapath
def accumulator(d, width=12, overflow="wrap"):
    total = d.state("total", f"u{width}/0")
    d.output(d.update(total, total + d.input("x", "u4/0"), overflow=overflow), "y")


@hw.datapath
def comb(d, length=100):
    x = d.input("x", "s8/0", shape=(2,))
    echo = d.state("echo", "s12/2", shape=(2,), reset=[4, -4], delay=length)
    d.output(d.update(echo, x + echo[::-1] / 2, round="floor"), "y")


@pytest.mark.parametrize("near", [0, 2, 7])
def test_the_dpcm_loop_equals_plain_integers_and_stays_near(near):
    samples = np.random.default_rng(1).integers(0, 256, 3000)
    previous, levels = 128, []
    for sample in samples.tolist():
        error = sample - previous
        levels.append((error + near) // (2 * near + 1) if error > 0 else -((near - error) // (2 * near + 1)))
        previous = min(max(previous + levels[-1] * (2 * near + 1), 0), 255)
        assert abs(previous - sample) <= near
    assert hw.build(DPCM, near=near).run({"sample": samples})["level"].tolist() == levels
    assert len(DPCM.read_text().splitlines()) < 30


def test_the_biquad_is_decided_at_16_bits_for_all_time():
    width = hw.widths(BIQUAD).signals["y1"]
    assert width.bits == (16, 16)
    assert max(map(abs, width.proved)) < 28_800
    assert hw.widths(BIQUAD, overrides={"y1": "s16/4"}).passed
    assert re.search(r"y1 overflows after \d+ steps", str(hw.widths(BIQUAD, overrides={"y1": "s15/4"})))


def test_an_accumulator_is_reported_with_the_steps_that_it_takes_to_overflow():
    assert "total overflows after 274 steps" in str(hw.widths(accumulator))  # 15 * 274 is the first past 4,095.
    result = hw.widths(accumulator, parameters={"width": 40})
    (entry,) = (entry for entry in result.to_json()["signals"] if entry["name"] == "total")
    assert (entry["verdict"], entry["steps_to_overflow"]) == ("undecided", (2**40 - 1) // 15 + 1)


def test_feedback_through_a_long_delay_line_is_proved_and_costs_its_storage():
    assert hw.widths(comb).signals["echo"].bits == (11, 11)  # 128 / (1 - 1/2), in quarters.
    assert cost_of(hw.build(comb).netlist).storage == 100 * 2 * 12


def test_an_override_changes_a_registers_one_format_and_not_the_twin():
    x = {"x": np.arange(-40, 40).reshape(-1, 2)}
    declared, coarse = hw.build(comb, length=3), hw.build(comb, length=3, overrides={"echo": "s10/0"})
    assert coarse.run(x)["y"][:4].tolist() == [[-41, -39], [-39, -37], [-37, -35], [-54, -54]]
    assert np.array_equal(coarse.ideal(x)["y"], declared.ideal(x)["y"])
    with pytest.raises(hw.HwmodelError, match="cannot hold its reset value, 1, exactly"):
        hw.build(comb, overrides={"echo": "s10/-1"})


def test_each_copy_of_an_instance_has_its_own_registers():
    @hw.datapath
    def stereo(d):
        d.output(d.instance("filter", BIQUAD, {"x": d.input("x", "s8/0", shape=(2,))})["y"], "y")

    x = np.random.default_rng(3).integers(-128, 128, (50, 2))
    alone = [hw.build(BIQUAD, overrides={"y1": "floor"}).run({"x": channel})["y"] for channel in x.T]
    assert np.array_equal(hw.build(stereo, overrides={"filter.y1": "floor"}).run({"x": x})["y"].T, alone)
    assert hw.widths(stereo).signals["filter.y1"].bits == (16, 16)


@pytest.mark.parametrize("engine", ["numpy", "fast"])
def test_an_overflow_in_feedback_names_its_vector(engine):
    model = hw.build(accumulator, width=6, overflow="error")
    with pytest.raises(hw.CastOverflowError, match="total overflows at vector 7,"):
        model.run({"x": [15] * 9, "restart": [1, 0, 0, 1, 0, 0, 0, 0, 0]}, engine=engine)


def forgotten(d):
    d.output(d.input("x", "u4/0") + d.state("s", "u4/0"), "y")


def twice(d):
    s = d.state("s", "u4/0")
    d.update(s, d.input("x", "u4/0"))
    d.update(s, s)


def inexact_index(d):
    s = d.state("s", "u2/0")
    d.output(d.constant("table", [5, 6, 7, 8]).lookup(s), "y")
    d.update(s, d.input("x", "u3/1"), round="floor")


def named_restart(d):
    d.output(d.delay("s", d.input("restart", "u1/0")), "y")


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (forgotten, "the register s has no next value"),
        (twice, "only once for each register"),
        (inexact_index, "needs an exact operand"),
        (named_restart, "gains the input restart"),
    ],
)
def test_a_slip_is_refused_with_its_line(function, message):
    with pytest.raises(hw.DatapathError, match=rf"test_registers.py:\d+: .*{message}"):
        hw.build(hw.datapath(function))


DESIGNS = {
    "v": """
module sum(input clk, rst, clear, valid, input [3:0] x, output reg [11:0] y);
  parameter FAULT = 0;
  always @(posedge clk)
    if (rst && (FAULT != 1 || y === 12'bx)) y <= 0;
    else if (valid || FAULT == 2) y <= ((clear ? 0 : y) + x) % (FAULT == 3 ? 2048 : 4096);
endmodule""",
    "vhd": """
library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;
entity sum is
  generic (FAULT : natural := 0);
  port (clk, rst, clear, valid : in std_logic; x : in unsigned(3 downto 0); y : out unsigned(11 downto 0));
end;
architecture rtl of sum is begin
  process (clk) begin
    if rising_edge(clk) then
      if rst = '1' and (FAULT /= 1 or is_x(y)) then y <= x"000";
      elsif clear = '1' and valid = '1' then y <= resize(x, 12);
      elsif valid = '1' or FAULT = 2 then y <= y + x;
      end if;
      if FAULT = 3 then y(11) <= '0'; end if;
    end if;
  end process;
end;""",
}
PINS = {
    "reset and valid": 'clear = 0\nvalid = "@in.valid"',
    "a step in every cycle": "clear = 0\nvalid = 1",
    "a restart pin": 'clear = "restart"\nvalid = "@in.valid"',
}


@pytest.mark.parametrize("language", DESIGNS)
@pytest.mark.parametrize(("style", "faults"), [*zip(PINS, [(1, 2, 3), (1, 3), (2, 3)], strict=True)])
def test_a_design_with_state_passes_and_its_faults_fail(cli, program, language, style, faults):
    program("ghdl" if language == "vhd" else "iverilog")
    Path(f"sum.{language}").write_text(DESIGNS[language])
    head = f'format = 1\nlatency = 1\nsources = ["sum.{language}"]\n[bench]\npause = 20\n'
    Path("sum.toml").write_text(f'{head}[pins]\nclk = "@clock"\nrst = "@reset"\nx = "x"\ny = "y"\n{PINS[style]}\n')
    hw.vectors(accumulator, "pack", design="sum.toml")
    assert hw.sim("pack", design="sum.toml", waves="waves.vcd").passed
    assert hw.check(accumulator, waves="waves.vcd", design="sum.toml", scope="hwmodel_tb.dut").passed
    for fault in faults:
        result = hw.sim("pack", design="sum.toml", rtl_parameters={"FAULT": fault}, model=accumulator)
        assert not result.passed, fault
    assert "total has only 11 bits" in str(result)


def test_a_pack_of_sequences_is_aimed_replayed_and_explained(cli):
    assert "It catches 48 of 48 mutants" in cli("vectors", BIQUAD, "-o", "pack").stdout
    assert json.loads(Path("pack/manifest.json").read_text())["requires"] == ["registers"]
    cli("regress", "pack", "--model", BIQUAD)
    inputs = ["x=pack/x.hex", "restart=pack/restart.hex"]
    cli("run", BIQUAD, *inputs, "--set", "y1=half_away", "-o", "wrong")
    report = cli("check", "pack", "y=wrong/y.hex", "--model", BIQUAD, status=1).stdout
    assert "match if y1 rounds half_away instead of half_up" in report
    cli("check", BIQUAD, *inputs, "y=pack/y.hex")
    cli("check", BIQUAD, inputs[0], "y=pack/y.hex", status=1)


def test_a_log_longer_than_a_part_keeps_its_state(tmp_path):
    x = np.random.default_rng(2).integers(0, 16, 150_000)
    np.savetxt(tmp_path / "run.csv", np.c_[x, np.cumsum(x) % 4096], "%d", ",", header="x,y", comments="")
    assert hw.check(accumulator, log=tmp_path / "run.csv", radix="dec").passed
    hw.vectors(accumulator, tmp_path / "pack", inputs={"x": x}, corners=0, count=0, aim=False)
    assert hw.check(tmp_path / "pack", {"y": np.cumsum(x) % 4096}, model=accumulator).passed
    assert hw.regress(tmp_path / "pack", model=accumulator).passed


@pytest.mark.parametrize(("format", "verdict"), [("u13/0", "safe"), ("u12/0", "overflows")])
def test_an_accumulator_that_a_counter_clears_is_decided(format, verdict):
    @hw.datapath
    def sums(d):
        count, total = d.state("count", "u3/0"), d.state("total", format)
        weight = d.constant("weights", [1, 4, 6, 4, 1, 9]).lookup(count.clamp(0, 5))
        d.update(count, hw.select(count == 5, 0, count + 1))
        d.output(d.update(total, hw.select(count == 0, 0, total) + weight * d.input("x", "u8/0")), "y")

    width = hw.widths(sums).signals["total"]
    assert width.verdict == verdict
    if verdict == "safe":
        assert width.proved == width.reached == (0, 25 * 255)


def test_a_long_run_of_a_counter_that_settles_into_a_cycle():
    @hw.datapath
    def counter(d):
        count = d.state("count", "u9/0", delay=2)
        d.update(count, hw.select(count == 300, 294, count + 1))
        d.output(count + d.input("x", "u1/0"), "y")

    ages = np.r_[np.arange(30_000), np.arange(700)]
    result = hw.build(counter).run({"x": ages * 0, "restart": ages == 0})
    assert np.array_equal(result["y"], np.where(ages // 2 <= 300, ages // 2, 294 + (ages // 2 - 294) % 7))


def test_a_counter_with_an_enable_is_decided():
    @hw.datapath
    def counter(d):
        count = d.state("count", "u10/0")
        d.output(d.update(count, hw.select(d.input("step", "u1/0"), hw.select(count == 599, 0, count + 1), count)), "y")

    assert hw.widths(counter).signals["count"].proved == (0, 599)


def test_the_proved_error_of_a_filter_is_near_its_worst():
    @hw.datapath
    def leaky(d):
        total = d.state("total", "s16/2")
        d.output(d.update(total, d.input("x", "s8/0") + total * 7 / 8, round="floor"), "y")

    result = hw.accuracy(leaky, count=2000)
    assert result.signals["y"].peak <= result.proved["y"] == pytest.approx(8 * 7 / 8 / 4, rel=1e-3)


def test_a_search_gives_a_register_one_format_that_cannot_overflow():
    result = hw.search(EXAMPLES / "biquad.py", sqnr=40, count=200, effort=20)
    assert result.passed
    assert hw.widths(result.model).passed
    assert result.model.signals["y2"].format.width <= 16


def test_a_filter_is_close_to_floating_point_and_a_failure_shows_the_sequence():
    model = hw.build(EXAMPLES / "biquad.py")

    def reference(x):
        y = [0.0, 0.0]
        for value in x:
            y.append(value + 1.6 * y[-1] - 0.8 * y[-2])
        return np.array(y[2:])

    @settings(max_examples=10, deadline=None)
    @given(testing.inputs(model))
    def check(data):
        testing.assert_close(model, data, reference)

    check()
    with pytest.raises(AssertionError, match=r"(?s)up to vector 2.*x = \[100, 0, 0\].*different functions"):
        testing.assert_close(model, {"x": [100, 0, 0]}, lambda x: reference(x) * [1, 1, 2])


def test_a_running_sum_is_decided_though_it_is_not_stable():
    @hw.datapath
    def box(d):
        x = (d.input("x", "u8/0") * 3 / 4).to_integer("scaled", round="floor")
        count, total = d.state("count", "u4/0"), d.state("total", "u14/0")
        d.update(count, count + 1, overflow="wrap", keep_overflow=True)
        d.output(d.update(total, total + x - d.delay("oldest", x, 20)), "y")

    assert hw.widths(box).signals["total"].proved == (0, 20 * 191)


def test_a_register_must_hold_its_reset_value_and_a_sawtooth_does_not_grow():
    @hw.datapath
    def adaptive(d):
        x, last, count, total = (
            d.input("x", "u4/0"),
            d.state("last", "u8/0", reset=255),
            *(d.state(name, "u10/0") for name in "ct"),
        )
        is_full = count == 30
        d.update(last, x)
        d.update(count, hw.select(is_full, 0, count + 1))
        d.update(total, hw.select(is_full & (x < 99 + total), (total / 2).to_integer("half", round="floor"), total) + x)
        d.output(last + total, "y")

    result = hw.widths(adaptive)
    assert result.signals["last"].bits == (8, 8)
    assert "grows steadily" not in str(result)


def test_a_pack_takes_a_counter_round():
    @hw.datapath
    def rows(d, height: int = 12):
        column, row = d.state("column", "u6/0"), d.state("row", "u4/0")
        d.update(column, hw.select(column == 49, 0, column + 1))
        d.update(row, hw.select(column == 49, hw.select(row == height - 1, 0, row + 1), row))
        d.output(hw.select(row == 0, 0, d.input("x", "u8/0")), "y")

    with tempfile.TemporaryDirectory() as folder:
        hw.vectors(rows, folder)
        pack = hw.read_pack(folder)
    inputs = {"x": pack["x"], "restart": pack["restart"]}
    assert (hw.build(rows, height=13).run(inputs)["y"] != pack["y"]).any()


@pytest.mark.parametrize(("stride", "last", "again"), [(1, 900, 5), (1, 4095, 0), (1, 700, 699), (3, 2000, 1)])
def test_a_long_counter_counts_and_jumps(stride, last, again):
    @hw.datapath
    def counting(d):
        count = d.state("count", "u12/0", reset=2)
        d.update(count, hw.select(count >= last, again, count + stride), overflow="wrap")
        d.output(count + d.input("x", "u1/0"), "y")

    expected = [2]
    while len(expected) < 1500:
        expected.append(again if expected[-1] >= last else expected[-1] + stride)
    restarts = np.arange(2000) == 1500
    result = hw.build(counting).run({"x": np.zeros(2000, int), "restart": restarts.astype(int)})
    assert result["y"].tolist() == expected + expected[:500]
