"""A driver and a scoreboard for cocotb that call the live model. They need the `cocotb` extra.

The design has the default valid/ready ports of docs/rtl.md; `pins` maps any of those names to its own.
"""

import random
from collections import deque
from collections.abc import Mapping
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import FallingEdge, ReadOnly

from hwmodel.errors import HwmodelError
from hwmodel.model import Model, Port

__all__ = ["Driver", "Scoreboard"]


class _Bench:
    def __init__(self, dut: Any, model: Model, pins: Mapping[str, str] | None, stalls: float, seed: str) -> None:
        if any(port.variable for port in model.signals.values()):
            raise HwmodelError(f"{model.name} has ports of variable length; use its pack's testbench")
        self._dut, self._model, self._pins = dut, model, pins or {}
        self._stalls, self._random = stalls, random.Random(seed)
        for side, ports in (("in", model.inputs), ("out", model.outputs)):
            for name, port in ports.items():
                if (bits := len(self._pin(f"{side}_{name}"))) != port.size * port.format.width:
                    raise HwmodelError(
                        f"{side}_{name} has {bits} bits, and the model's has {port.size * port.format.width}"
                    )

    def _pin(self, name: str) -> Any:
        return getattr(self._dut, self._pins.get(name, name))

    def _high(self, name: str) -> bool:
        value = self._pin(name).value
        if not value.is_resolvable:
            raise AssertionError(f"{name} is {value}")
        return bool(int(value))


class Driver(_Bench):
    """Sends transactions. It changes its signals at falling edges, and idles for a share `stalls` of the cycles."""

    def __init__(
        self, dut: Any, model: Model, *, pins: Mapping[str, str] | None = None, stalls: float = 0.25, seed: int = 1
    ) -> None:
        super().__init__(dut, model, pins, stalls, f"in {seed}")
        self._pin("in_valid").value = 0

    async def send(self, inputs: Mapping[str, object]) -> None:
        """Send inputs as `Model.run` takes them, and return when the design has taken the last."""
        accepted, clock = self._model.accept(inputs), self._pin("clk")
        for vector in range(len(next(iter(accepted.values())))):
            await FallingEdge(clock)
            while self._random.random() < self._stalls:
                self._pin("in_valid").value = 0
                await FallingEdge(clock)
            for name, values in accepted.items():
                width, elements = self._model.inputs[name].format.width, np.ravel(values[vector]).tolist()
                self._pin(f"in_{name}").value = sum(raw % (1 << width) << width * i for i, raw in enumerate(elements))
            self._pin("in_valid").value = 1
            await ReadOnly()
            while not self._high("in_ready"):
                await FallingEdge(clock)
                await ReadOnly()
        await FallingEdge(clock)
        self._pin("in_valid").value = 0


class Scoreboard(_Bench):
    """Runs the model on whatever the design takes in, whoever drives it, and fails the test if an output differs.

    Make it after reset. It drives `out_ready`, and fails after `timeout` cycles in which work waits and nothing moves.
    """

    def __init__(
        self,
        dut: Any,
        model: Model,
        *,
        pins: Mapping[str, str] | None = None,
        stalls: float = 0.25,
        seed: int = 1,
        timeout: int = 10_000,
    ) -> None:
        super().__init__(dut, model, pins, stalls, f"out {seed}")
        self.checked, self._timeout = 0, timeout
        self._expected: deque[dict[str, Any]] = deque()
        cocotb.start_soon(self._watch())

    async def finish(self) -> None:
        """Wait for every result, and then a while for one too many. A run that checked nothing fails."""
        while self._expected:
            await FallingEdge(self._pin("clk"))
        for _ in range(64):
            await FallingEdge(self._pin("clk"))
        if not self.checked:
            raise AssertionError("the design took no input, so nothing was checked")

    async def _watch(self) -> None:
        idle = 0
        while True:
            await FallingEdge(self._pin("clk"))
            self._pin("out_ready").value = int(self._random.random() >= self._stalls)
            await ReadOnly()
            idle += bool(self._expected or self._high("in_valid"))
            if self._high("in_valid") and self._high("in_ready"):
                inputs = {name: self._read(f"in_{name}", port) for name, port in self._model.inputs.items()}
                self._expected.append(self._model.run(inputs))
                idle = 0
            if self._high("out_valid") and self._high("out_ready"):
                self._compare()
                idle = 0
            if idle > self._timeout:
                raise AssertionError(f"time-out: no transfer for {self._timeout} cycles, after {self.checked} results")

    def _compare(self) -> None:
        if not self._expected:
            raise AssertionError(f"too many outputs: one more after {self.checked} inputs had their results")
        for name, wanted in self._expected.popleft().items():
            if (got := self._read(f"out_{name}", self._model.outputs[name])).tolist() != wanted.tolist():
                raise AssertionError(
                    f"{name} of result {self.checked}: expected {wanted.tolist()[0]}, got {got.tolist()[0]}"
                )
        self.checked += 1

    def _read(self, pin: str, port: Port) -> Any:
        value, format = self._pin(pin).value, port.format
        if not value.is_resolvable:
            raise AssertionError(f"{pin} is unknown in transaction {self.checked}: {value}")
        bits = int(str(value), 2)
        raws = [((bits >> format.width * i) - format.min) % (1 << format.width) + format.min for i in range(port.size)]
        return np.array(raws, object).reshape(1, *port.shape)
