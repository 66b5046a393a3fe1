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

_CYCLES_AFTER_LAST_RESULT = 64


class _Bench:
    """What the driver and the scoreboard share: the design's pins, and a seeded source of stalls."""

    def __init__(self, dut: Any, model: Model, pins: Mapping[str, str] | None, stalls: float, seed: str) -> None:
        if any(port.variable for port in model.signals.values()):
            raise HwmodelError(f"{model.name} has ports of variable length; use its pack's testbench")
        self._dut = dut
        self._model = model
        self._pins = pins or {}
        self._stalls = stalls
        self._random = random.Random(seed)
        for side, ports in (("in", model.inputs), ("out", model.outputs)):
            for name, port in ports.items():
                bits = len(self._pin(f"{side}_{name}"))
                model_bits = port.size * port.format.width
                if bits != model_bits:
                    raise HwmodelError(f"{side}_{name} has {bits} bits, and the model's has {model_bits}")

    def _pin(self, name: str) -> Any:
        return getattr(self._dut, self._pins.get(name, name))

    def _is_high(self, name: str) -> bool:
        value = self._pin(name).value
        if not value.is_resolvable:
            raise AssertionError(f"{name} is {value}")
        return bool(int(value))


class Driver(_Bench):
    """Sends transactions to a design. It changes its signals at the clock's falling edges.

    Args:
        dut: cocotb's handle to the design.
        model: The model, which gives the ports' names and formats. No port may have a variable length.
        pins: The design's name for each signal that it names differently, such as `{"clk": "clock"}`.
        stalls: The probability of holding `in_valid` low in a cycle in which a transaction could start.
        seed: The seed for the stalls.
    """

    def __init__(
        self, dut: Any, model: Model, *, pins: Mapping[str, str] | None = None, stalls: float = 0.25, seed: int = 1
    ) -> None:
        super().__init__(dut, model, pins, stalls, f"in {seed}")
        self._pin("in_valid").value = 0

    async def send(self, inputs: Mapping[str, object]) -> None:
        """Send transactions, and return when the design has taken the last one.

        Args:
            inputs: The raw values for each input port, as `Model.run` takes them.
        """
        accepted = self._model.accept(inputs)
        clock = self._pin("clk")
        for vector in range(len(next(iter(accepted.values())))):
            await FallingEdge(clock)
            while self._random.random() < self._stalls:
                self._pin("in_valid").value = 0
                await FallingEdge(clock)
            for name, values in accepted.items():
                self._write(f"in_{name}", self._model.inputs[name], values[vector])
            self._pin("in_valid").value = 1
            await ReadOnly()
            while not self._is_high("in_ready"):
                await FallingEdge(clock)
                await ReadOnly()
        await FallingEdge(clock)
        self._pin("in_valid").value = 0

    def _write(self, pin: str, port: Port, values: Any) -> None:
        """Put one vector on a bus, with element 0 in the low bits."""
        width = port.format.width
        mask = (1 << width) - 1
        self._pin(pin).value = sum((raw & mask) << (width * i) for i, raw in enumerate(np.ravel(values).tolist()))


class Scoreboard(_Bench):
    """Runs the model on whatever the design takes in, and fails the test if an output differs.

    Create it after reset. It drives `out_ready`. Any driver may drive the inputs.

    Args:
        dut: cocotb's handle to the design.
        model: The model that gives the expected outputs. No port may have a variable length.
        pins: The design's name for each signal that it names differently, such as `{"clk": "clock"}`.
        stalls: The probability of holding `out_ready` low in a cycle.
        seed: The seed for the stalls.
        timeout: The test fails after this many cycles in which an input or a result waits, and nothing moves.

    Attributes:
        checked: How many results have matched so far.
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
        self.checked = 0
        self._timeout = timeout
        self._expected: deque[dict[str, Any]] = deque()
        cocotb.start_soon(self._watch())

    async def finish(self) -> None:
        """Wait for every result, and a little longer to catch an extra one. Fail if nothing was checked."""
        while self._expected:
            await FallingEdge(self._pin("clk"))
        for _ in range(_CYCLES_AFTER_LAST_RESULT):
            await FallingEdge(self._pin("clk"))
        if not self.checked:
            raise AssertionError("the design took no input, so nothing was checked")

    async def _watch(self) -> None:
        idle = 0
        while True:
            await FallingEdge(self._pin("clk"))
            self._pin("out_ready").value = int(self._random.random() >= self._stalls)
            await ReadOnly()
            if self._expected or self._is_high("in_valid"):
                idle += 1
            if self._is_high("in_valid") and self._is_high("in_ready"):
                inputs = {name: self._read(f"in_{name}", port) for name, port in self._model.inputs.items()}
                self._expected.append(self._model.run(inputs))
                idle = 0
            if self._is_high("out_valid") and self._is_high("out_ready"):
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
        """Return the one vector that is on a bus, as `Model.run` takes it."""
        value = self._pin(pin).value
        format = port.format
        if not value.is_resolvable:
            raise AssertionError(f"{pin} is unknown in transaction {self.checked}: {value}")
        bits = int(str(value), 2)
        fields = (bits >> (format.width * i) for i in range(port.size))
        raws = [(field - format.min) % (1 << format.width) + format.min for field in fields]  # Wrap to the format.
        return np.array(raws, object).reshape(1, *port.shape)
