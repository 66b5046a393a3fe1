"""A cocotb test against the live model of luma.py: `python cocotb_luma.py design.sv`."""

import sys
from pathlib import Path

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotb_tools.runner import get_results, get_runner

import hwmodel
from hwmodel.cocotb import Driver, Scoreboard


@cocotb.test()
async def luma_equals_its_model(dut) -> None:
    model = hwmodel.build(Path(__file__).with_name("luma.py"))
    driver = Driver(dut, model)
    Clock(dut.clk, 10, "ns").start()
    dut.rst_n.value = 0
    await ClockCycles(dut.clk, 4)
    dut.rst_n.value = 1
    scoreboard = Scoreboard(dut, model)
    await driver.send({"rgb": np.random.default_rng(1).integers(0, 256, (200, 3))})
    await scoreboard.finish()
    assert scoreboard.checked == 200


if __name__ == "__main__":
    runner = get_runner("icarus")
    runner.build(sources=sys.argv[1:], hdl_toplevel="luma", timescale=("1ns", "1ps"), always=True)
    tests, failures = get_results(runner.test(hdl_toplevel="luma", test_module=Path(__file__).stem))
    sys.exit(1 if failures or not tests else 0)  # The runner itself exits with 0 after a failed test.
