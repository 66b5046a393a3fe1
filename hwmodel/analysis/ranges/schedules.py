"""The part of a netlist that depends on no input: its counters, and the control that they give. It runs in a cycle."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from hwmodel import engines
from hwmodel.engines.sequences import Cycle, cycle_of, groups_of, with_present_values
from hwmodel.fixed import Array
from hwmodel.netlist import ops
from hwmodel.netlist.record import Netlist

_TRIAL_STEPS = [1 << bits for bits in (8, 11, 14, 17, 20, 22, 23)]
_MOST_VALUES = 1 << 25
_MOST_PERIOD_LOOKED_BACK = 4096


class Schedule:
    """The values of the scheduled wires, by the age of a step: how many steps have passed since the reset.

    Attributes:
        cycle: When they start to repeat, and how often.
        nodes: The nodes that depend on no input.
        horizon: How many steps back a proof may look.
        all_ages: So many ages that any later one has the same past as one of them, as far as the horizon.
    """

    def __init__(self, netlist: Netlist, presents: dict[str, Array], cycle: Cycle) -> None:
        self._graph = netlist.graph
        self.cycle = cycle
        self._presents = {name: values[: cycle.start + cycle.period] for name, values in presents.items()}
        self._values: dict[int, Array] = {}
        self.nodes: set[int] = set()
        for index, node in enumerate(self._graph.nodes):
            if isinstance(node.op, ops.Input) and node.op.name not in presents:
                continue
            if all(source in self.nodes for wires in node.operands for source in wires.nodes):
                self.nodes.add(index)
        total_delay = sum(register.delay for register in netlist.registers.values())
        self.horizon = total_delay + min(cycle.period, _MOST_PERIOD_LOOKED_BACK)
        ages = np.arange(cycle.start + cycle.period + self.horizon, dtype=np.int32)
        self._earliest = cycle.earliest(ages)
        self.all_ages = Ages(self, ages)

    def values(self, wire: int) -> Array:
        """Return a scheduled wire's value at each of `all_ages`."""
        if wire not in self._values:
            (values,) = engines.run(self._graph, self._presents, [self._graph.wires(np.array([wire]))])
            smallest_type = np.result_type(*map(np.min_scalar_type, (-abs(values.min()) - 1, -abs(values.max()) - 1)))
            self._values[wire] = values[:, 0].astype(smallest_type)[self._earliest]
        return self._values[wire]


class Ages:
    """One case of a proof: the ages, in rising order, that the present step may have."""

    def __init__(self, schedule: Schedule, ages: Array) -> None:
        self._schedule = schedule
        self._ages = ages
        self.least = int(ages[0])
        self._by_value: dict[tuple[int, int], list[tuple[int, Ages]]] = {}
        self._by_threshold: dict[int, list[tuple[bool, Ages]]] = {}

    def range_of(self, wire: int, steps_ago: int) -> tuple[int, int]:
        """Return the least and the greatest value that a scheduled wire had some steps ago."""
        values = self._schedule.values(wire)[self._ages - steps_ago]
        return int(values.min()), int(values.max())

    def by_value(self, wire: int, steps_ago: int) -> list[tuple[int, Ages]]:
        """Split the case by the value that a scheduled wire had some steps ago."""
        if (wire, steps_ago) not in self._by_value:
            values = self._schedule.values(wire)[self._ages - steps_ago]
            if (values == values[0]).all():
                parts = [(int(values[0]), self)]
            else:
                order = np.argsort(values, kind="stable")
                starts = np.flatnonzero(values[order[1:]] != values[order[:-1]]) + 1
                parts = [(int(values[part[0]]), self._part(part)) for part in np.split(order, starts)]
            self._by_value[wire, steps_ago] = parts
        return self._by_value[wire, steps_ago]

    def by_whether_at_least(self, age: int) -> list[tuple[bool, Ages]]:
        """Split the case by whether so many steps have passed since the reset."""
        if self.least >= age or self._ages[-1] < age:
            return [(self.least >= age, self)]
        if age not in self._by_threshold:
            cut = int(self._ages.searchsorted(age))
            self._by_threshold[age] = [(True, self._part(slice(cut, None))), (False, self._part(slice(cut)))]
        return self._by_threshold[age]

    def _part(self, places: Array | slice) -> Ages:
        return Ages(self._schedule, self._ages[places])


def schedule_of(netlist: Netlist) -> Schedule | None:
    """Return the schedule, or None if no register is free of the inputs, or they do not repeat soon enough."""
    free = {
        name: netlist.registers[name]
        for group in groups_of(netlist)
        if group.sources <= netlist.registers.keys()
        for name in group.names
    }
    if not free:
        return None
    memory = max(register.delay for register in free.values())
    size = sum(register.reset.size for register in free.values())
    for steps in _TRIAL_STEPS:
        if 2 * memory < steps <= _MOST_VALUES // size:
            ages = np.arange(steps)
            presents = with_present_values(
                replace(netlist, registers=free), {"": ages[:, None]}, ages, engines.run, None
            )
            del presents[""]  # It only gave the number of steps.
            if cycle := cycle_of(np.hstack(list(presents.values())), memory):
                return Schedule(netlist, presents, cycle)
    return None
