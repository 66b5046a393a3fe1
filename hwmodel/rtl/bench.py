"""The testbenches: what their templates need to know of a plan and a pack."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hwmodel.dut.design_file import with_build_settings
from hwmodel.dut.failures import Failures
from hwmodel.dut.layout import Layout
from hwmodel.dut.plan import Bits, Bus, Lanes, Plan
from hwmodel.dut.planning import make_plan
from hwmodel.dut.ports import DesignPort
from hwmodel.dut.roles import Role
from hwmodel.dut.side_planning import ModelPort
from hwmodel.dut.sources import Sources
from hwmodel.model.port import RESTART
from hwmodel.packs.pack import Pack
from hwmodel.rtl.names import TEMPLATES, module_name, plain_names
from hwmodel.rtl.schedule import stress_phases
from hwmodel.rtl.simulators import stand_alone_commands


def top_of(pack: Pack) -> str:
    """Return the name of the module or entity that the benches expect."""
    return pack.interface.top or module_name(pack.model)


def signals_in(pack: Pack) -> dict[str, ModelPort]:
    """Return a pack's signals, as a plan may use them."""
    return {
        name: ModelPort(column.port, column.direction, column.layout, pack.has_registers and name == RESTART)
        for name, column in pack.columns.items()
    }


def plan_of(pack: Pack) -> Plan:
    """Return the plan for the interface that a pack stores."""
    return make_plan(pack.interface, signals_in(pack), top_of(pack))


class NumberedLanes(NamedTuple):
    """Some lanes of a bus, with a number that is theirs alone in a bench."""

    number: int
    bus: Bus
    lanes: Lanes


class Bench:
    """A plan, with the names and the tables that generated code needs. `layouts` are those of the ports' files."""

    def __init__(self, plan: Plan, layouts: Mapping[str, Layout]) -> None:
        self.plan = plan
        self.failures = Failures(plan)
        self.phases = list(stress_phases(plan))
        self.input_buses = [*plan.inputs.buses, *(load.bus for load in plan.loads)]
        if plan.restart:
            self.input_buses.append(plan.restart)
        self.buses = [*self.input_buses, *plan.outputs.buses]
        self.settings = [*(bus for bus in plan.inputs.buses if bus.is_static), *(load.bus for load in plan.loads)]
        """The inputs that may change only while the design is empty."""
        self.driven_pins = {bits.pin for bits in self._driven_bits()}
        self._layouts = layouts
        self._pin_names = plain_names(plan.pins)
        self._bus_names = plain_names(bus.name for bus in self.buses)
        every_lane = [(bus, lanes) for bus in self.buses for lanes in bus.lanes]
        self.lanes = [NumberedLanes(number, bus, lanes) for number, (bus, lanes) in enumerate(every_lane)]

    def pin(self, name: str) -> str:
        """Return the bench's signal for a pin of the design."""
        return f"pin_{self._pin_names[name]}"

    def name(self, bus: Bus) -> str:
        """Return a name for a bus that is legal at the end of an identifier."""
        return f"port_{self._bus_names[bus.name]}"

    def layout(self, bus: Bus) -> Layout:
        """Return the layout of a bus's file."""
        return self._layouts.get(bus.name, Layout())

    def lanes_of(self, bus: Bus) -> list[NumberedLanes]:
        """Return the lanes of one bus."""
        return [numbered for numbered in self.lanes if numbered.bus is bus]

    def values(self, bus: Bus) -> int:
        """Return how many elements of a bus the bench holds: those of one transaction."""
        return max(bus.port.size, bus.elements)

    def places(self, bus: Bus) -> list[int]:
        """Return the place in the bus's order of each element in its file, or nothing if the two orders are one."""
        in_file = self.layout(bus).places(bus.port)
        if tuple(in_file.tolist()) == bus.order:
            return []
        places: list[int] = np.argsort(bus.order)[in_file].tolist()
        return places

    def is_driven(self, port: DesignPort) -> bool:
        """Return whether the bench drives a port."""
        return port.name in self.driven_pins

    def _driven_bits(self) -> Iterator[Bits]:
        yield from (tie.bits for tie in self.plan.ties)
        yield from (lanes.bits for bus in self.input_buses for lanes in bus.lanes)
        yield from (bits for load in self.plan.loads for bits in (load.enable.bits, load.address) if bits)
        for role, controls in self.plan.controls.items():
            if role.is_driven:
                yield from (control.bits for control in controls)

    def initial_value(self, port: DesignPort) -> int:
        """Return an input's value at time 0: its ties, the reset and the enable true, and all else false or 0."""
        levels = [(load.enable, False) for load in self.plan.loads]
        for role, controls in self.plan.controls.items():
            levels += [(control, role in (Role.RESET, Role.ENABLE)) for control in controls if role.is_driven]
        value = 0
        for control, level in levels:
            if control.bits.pin == port.name and level != control.is_inverted:
                value |= 1 << control.bits.low
        for tie in self.plan.ties:
            if tie.bits.pin == port.name:
                value |= tie.value << tie.bits.low
        return value

    def pin_meanings(self) -> Iterator[tuple[Bits, str]]:
        """Yield each connected part of a port, with what it carries in words."""
        for role, controls in self.plan.controls.items():
            for control in controls:
                yield control.bits, f"`{'!' if control.is_inverted else ''}@{role}`"
        for _, bus, lanes in self.lanes:
            end = "high" if lanes.is_reversed else "low"
            text = f"{bus.name}: {lanes.count} a beat" + (f", the first in the {end} bits" if lanes.count > 1 else "")
            yield lanes.bits, text + (f", plus {lanes.offset}" if lanes.offset else "")
        for load in self.plan.loads:
            yield load.enable.bits, f"the write enable of {load.bus.name}"
            if load.address:
                yield load.address, f"the address in {load.bus.name}, from {load.base}"
        for tie in self.plan.ties:
            yield tie.bits, f"tied to {tie.value}"


def _vhdl_name(name: str) -> str:
    """Return the name itself if VHDL allows it, and otherwise an extended identifier."""
    if re.fullmatch("[A-Za-z](_?[A-Za-z0-9])*", name):
        return name
    return "\\" + name.replace("\\", "\\\\") + "\\"


def _vhdl_bits(port: DesignPort) -> Iterator[tuple[str, int]]:
    """Yield the name of each scalar in a VHDL port, with its lowest bit in the flat word."""
    for number, index in enumerate(port.array_indices()):
        subscripts = [str(place) for place in index]
        element = _vhdl_name(port.name)
        if subscripts:
            element += "(" + (")(" if port.is_nested else ", ").join(subscripts) + ")"
        low = number * port.element_width
        if port.kind == "integer" or not port.bits:
            yield element, low
        elif len(port.bits) == 1:
            yield from ((f"{element}({i})", low + abs(i - port.bits[0].right)) for i in port.bits[0].indices)


def render_bench(file: str, pack: Pack, plan: Plan, *, with_taps: bool = False) -> str:
    """Return the text of a pack's testbench or README. `with_taps` gives each inner signal a wire in the bench."""
    bench = Bench(plan, {name: column.layout for name, column in pack.columns.items()})
    sources = with_build_settings(Sources([]), pack.interface)
    standard = sources.standard or str((pack.interface.ports or {}).get("standard", ""))
    replayed = pack.count if pack.count % 2 or pack.count == 2 else pack.count - 1
    sources = replace(sources, standard=standard)
    commands = stand_alone_commands(sources)
    return render(file, bench, pack=pack, replayed=replayed, commands=commands, with_taps=with_taps)


def render(file: str, bench: Bench, **more: object) -> str:
    """Return the text of a template that follows a plan."""
    plan = bench.plan
    return TEMPLATES.get_template(f"{file}.j2").render(
        bench=bench,
        plan=plan,
        inputs=plan.inputs,
        outputs=plan.outputs,
        failures=bench.failures,
        vhdl_name=_vhdl_name,
        vhdl_bits=_vhdl_bits,
        **more,
    )
