"""The cocotb side of test_cocotb.py. The simulator imports it, and runs one test for each of the design's faults."""

import json
import os
from pathlib import Path

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles

import hwmodel as hw
from hwmodel.cocotb import Driver, Scoreboard

JOB = json.loads(os.environ["JOB"])
COUNT = 24


def random_inputs(model):
    """The first input changes with every vector. The others, which may be tables, change once."""
    generator = np.random.default_rng(1)
    inputs = {}
    for name, port in model.inputs.items():
        repeats = COUNT // 2 if inputs else 1
        values = generator.integers(*port.range, (COUNT // repeats, *port.shape), endpoint=True)
        inputs[name] = values.repeat(repeats, axis=0)
    return inputs


async def reset(dut):
    pin = JOB["reset"]
    if pin:
        dut[pin.lstrip("!")].value = int(not pin.startswith("!"))
    await ClockCycles(dut[JOB["clock"]], 4)
    if pin:
        dut[pin.lstrip("!")].value = int(pin.startswith("!"))


@cocotb.test()
@cocotb.parametrize(fault=JOB["faults"])
async def run(dut, fault):
    """It leaves the number of results in a file, if it passes."""
    model = hw.build(JOB["model"])
    driver = Driver(dut, model, **JOB["options"])
    Clock(dut[JOB["clock"]], 10, "ns").start()
    await reset(dut)
    if fault != "none":
        dut.fault.value = int.from_bytes(fault.encode())
    await reset(dut)
    scoreboard = Scoreboard(dut, model, timeout=200, **JOB["options"])
    await driver.send(random_inputs(model))
    await scoreboard.finish()
    await reset(dut)
    await driver.send({name: values[COUNT // 2 :] for name, values in random_inputs(model).items()})
    await scoreboard.finish()
    Path(f"{fault}.passed").write_text(str(scoreboard.checked))
