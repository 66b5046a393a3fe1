"""Recording a register: its present value is an input of one step, and its next value is a cast of the same name."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from hwmodel.errors import HwmodelError, located
from hwmodel.fixed import Array, Format
from hwmodel.fixed.raw import compact
from hwmodel.netlist import casts, constants, ops
from hwmodel.netlist.graph import require_room
from hwmodel.netlist.record import Register
from hwmodel.netlist.signal import Signal

if TYPE_CHECKING:
    from hwmodel.netlist.builder import Builder


class Registers:
    """The registers of one builder.

    Attributes:
        inexact: The names of those whose twin need not be a whole number of raw units.
        waiting: For the present value of each that has no update yet: its name in full, and its written format.
    """

    def __init__(self, builder: Builder, inexact: frozenset[str]) -> None:
        self._builder = builder
        self.inexact = set(inexact)
        self.waiting: dict[int, tuple[str, Format]] = {}
        self._presents: list[Signal] = []  # So that no other signal gets the `id` of one.

    def declare(self, name: str, format: Format, shape: int | Sequence[int], reset: object, delay: int) -> Signal:
        """Record a register, and return its present value."""
        builder = self._builder
        full = builder._claim(name)
        sizes = tuple(map(operator.index, shape if isinstance(shape, Sequence) else (shape,)))
        if min(sizes, default=1) < 1 or operator.index(delay) < 1:
            raise HwmodelError(f"a register's lengths and its delay must be at least 1, not {sizes} and {delay}")
        require_room(math.prod(sizes) * delay)
        declared = builder._declared_casts[full].declared.format if full in builder._declared_casts else format
        actual = builder._overrides.parts(full).format or format
        with located(f"register {full}"):
            raw = _raw_reset(np.broadcast_to(constants.exact_values(reset, declared.frac), sizes), actual)
        builder._netlist.registers[full] = Register(raw.reshape(-1), int(delay))
        ids = builder._netlist.graph.add(ops.Input(full, actual.min, actual.max, is_state=True), raw.size)
        present = Signal(builder, ids.reshape(sizes), actual, full not in self.inexact)
        self.waiting[id(present)] = full, format
        self._presents.append(present)
        return present

    def update(
        self, present: Signal, value: Signal, round: str | None, overflow: str, keep_round: bool, keep_overflow: bool
    ) -> Signal:
        """Record a register's next value, and return it."""
        if id(present) not in self.waiting:
            raise HwmodelError("d.update takes a signal just as d.state returned it, and only once for each register")
        full, format = self.waiting.pop(id(present))
        if np.broadcast_shapes(value.shape, present.shape) != present.shape:
            raise HwmodelError(f"the register {full} has the shape {present.shape}, and its update has {value.shape}")
        value = value._like(np.broadcast_to(value._ids, present.shape))
        following = casts.named_cast(value, full, format, round, overflow, keep_round, keep_overflow, stored=True)
        if not following._exact:
            self.inexact.add(full)
        return following


def _raw_reset(values: Array, format: Format) -> Array:
    units = np.asarray(values * Fraction(2) ** format.frac, object)
    for value in units.flat:
        if value.denominator != 1 or not format.min <= value <= format.max:
            real = float(value / Fraction(2) ** format.frac)
            raise HwmodelError(f"{format} cannot hold its reset value, {real:g}, exactly; change one of the two")
    return compact(np.array([int(value) for value in units.flat], object))
