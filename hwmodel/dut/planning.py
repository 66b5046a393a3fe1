"""Making the plan of a design from its interface, the model's ports and the design's own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

from hwmodel.dut.connections import (
    LANE_KEYS,
    OPEN,
    TAP_KEYS,
    Connection,
    all_connections,
    pin_names,
    written_connections,
)
from hwmodel.dut.interface import Interface
from hwmodel.dut.lane_planning import with_lanes
from hwmodel.dut.parameters import parameter_texts
from hwmodel.dut.pin_table import PinName, PinTable, Use, WidthError
from hwmodel.dut.plan import BenchSettings, Bits, Bus, Control, Load, Plan, Rule, Side, Tap, Tie
from hwmodel.dut.ports import Module, module_from
from hwmodel.dut.roles import Role
from hwmodel.dut.side_planning import (
    KEYS,
    MOST_VECTORS_IN_A_BEAT,
    ModelPort,
    element0_of,
    elements_of,
    order_of,
    side_without_lanes,
)
from hwmodel.dut.tables import Table
from hwmodel.errors import HwmodelError, located, unknown
from hwmodel.model.port import RESTART
from hwmodel.spelling import option

_SIDES: tuple[Literal["in"], Literal["out"]] = ("in", "out")


def make_plan(
    interface: Interface,
    signals: Mapping[str, ModelPort],
    top: str,
    *,
    is_vhdl: bool = False,
    module: Module | None = None,
) -> Plan:
    """Return the plan, or raise an error that says what does not fit.

    Args:
        interface: What the user said of the design.
        signals: The model's inputs and outputs, and the taps that can be checked.
        top: The design's name.
        is_vhdl: Whether the design is in VHDL, whose names have no case.
        module: The design's ports. The default is those that the interface stores, if it has any.
    """
    if module is None and interface.ports is not None:
        module = module_from(top, interface.ports)
    is_vhdl = is_vhdl or (module is not None and module.is_vhdl)
    pins = PinTable(module, module.name if module else top, ignore_case=is_vhdl)
    plan = _Planner(interface, signals, pins).plan(top, is_vhdl)
    _require_workable(plan, interface)
    return _with_room_for_results(plan)


class _Planner:
    def __init__(self, interface: Interface, signals: Mapping[str, ModelPort], pins: PinTable) -> None:
        self._interface = interface
        self._tables = interface.tables
        self._signals = signals
        self._pins = pins
        self._write_pins: dict[str, Bits] = {}
        self._write_buses: dict[str, Bus] = {}
        self._loads = self._tables.table("load").allow(self._names_facing("in"))
        self._skipped = [name for side in _SIDES for name in self._skipped_on(side)]
        subjects = {connection.subject for connection in written_connections(interface)}
        self._restart = next(
            (
                Bus(signal.port, 1, False, (0,), ())
                for name, signal in signals.items()
                if signal.is_restart and name not in subjects and f"in_{name}" not in interface.pins
            ),
            None,
        )
        self._on_pins = {
            name: signal
            for name, signal in signals.items()
            if signal.direction != "tap" and name not in self._skipped and name not in self._loads.content
            if not (signal.is_restart and self._restart)
        }
        if unknown_ports := sorted(interface.beats.keys() - {"", *self._on_pins}):
            raise HwmodelError(f"{option('--beat')}: {unknown('port', unknown_ports[0], self._on_pins)}")
        buses = {name: f"{signal.direction}_{name}" for name, signal in self._on_pins.items()}
        variable_sides = {signal.direction for signal in self._on_pins.values() if signal.port.variable}
        self._connections = all_connections(interface, buses, variable_sides, pins)

    def _names_facing(self, direction: str) -> list[str]:
        return [name for name, signal in self._signals.items() if signal.direction == direction]

    def _skipped_on(self, side: str) -> list[str]:
        table = self._tables.table(side).allow(KEYS[side])
        names = self._names_facing(side)
        skipped = table.texts("skip")
        if not set(skipped) < set(names):
            raise table.refuse("skip", f"some, but not all, of the {side}puts {', '.join(names)}")
        return skipped

    def plan(self, top: str, is_vhdl: bool) -> Plan:
        roles = {role for connection in self._connections if (role := self._role_of(connection))}
        inputs, outputs = (self._side(name, roles) for name in _SIDES)
        controls = self._controls({"in": inputs, "out": outputs})
        loads = tuple(self._load(name) for name in self._loads.content)
        taps = tuple(self._tap(name, inputs) for name in self._names_facing("tap") if self._carrying(name))
        ties = [tie for connection in self._connections for tie in self._ties(connection)]
        undriven = self._pins.undriven_ties()
        rules = self._tables.table("rules").allow(Rule)
        bench = self._tables.table("bench").allow(BenchSettings._fields)
        module = self._pins.module
        return Plan(
            top=module.name if module else top,
            parameters=parameter_texts(self._interface.parameter_table, module.parameters if module else {}, is_vhdl),
            pins=self._pins.pins,
            inner_signals=frozenset(name for name in self._pins.pins if "." in name),
            inferred=frozenset(self._pins.inferred),
            guessed_widths=frozenset(self._pins.guessed),
            controls=controls,
            ties=(*ties, *undriven),
            undriven=tuple(tie.bits.text for tie in undriven if not self._pins.is_mentioned(tie.bits)),
            inputs=inputs,
            outputs=outputs,
            skipped=tuple(self._skipped),
            loads=loads,
            taps=taps,
            latency=self._interface.latency,
            rules=frozenset(rule for rule in Rule if rules.switch(rule, True)),
            bench=BenchSettings(*(bench.number(key, usual, 1) for key, usual in BenchSettings()._asdict().items())),
            unread=self._unread_outputs(),
            restart=self._restart,
            has_registers=any(signal.is_restart for signal in self._signals.values()),
        )

    def _unread_outputs(self) -> tuple[str, ...]:
        mentioned = {pin.name.lower() for connection in self._connections for pin in connection.pins}
        mentioned |= {name.lower() for name in self._pins.pins}
        ports = self._pins.module.ports if self._pins.module else ()
        return tuple(port.name for port in ports if port.direction == "out" and port.name.lower() not in mentioned)

    def _role_of(self, connection: Connection) -> Role | None:
        """Return a connection's role if it has one, and refuse a connection to something unknown."""
        subject = connection.subject
        is_tap = subject in self._names_facing("tap")
        keys: list[str] = []
        if is_tap or subject in self._on_pins:
            keys += LANE_KEYS
        if is_tap:
            keys += TAP_KEYS
        with located(connection.place):
            if subject.startswith("@"):
                known = [*(f"@{role}" for role in Role), OPEN]
                if subject not in known or "[" in str(connection.signal):
                    raise HwmodelError(unknown("role", connection.signal, known))
            elif subject in self._skipped or subject in self._loads.content:
                raise HwmodelError(f"{subject} is skipped or loaded, so it cannot be on a pin too; drop one of the two")
            elif not isinstance(connection.signal, int) and (not keys or connection.signal.startswith("!")):
                raise HwmodelError(
                    f"{unknown('signal', connection.signal, self._signals)}. A role starts with @, a number has no "
                    f"quotes, and a pack has a tap only if made with {option('--tap')} or {option('--design')}"
                )
        connection.options.allow(["signal", *keys])
        return Role(subject[1:]) if subject.startswith("@") and subject != OPEN else None

    def _carrying(self, subject: str) -> list[Connection]:
        return [connection for connection in self._connections if connection.subject == subject]

    def _side(self, name: Literal["in", "out"], roles: set[Role]) -> Side:
        signals = [signal for signal in self._on_pins.values() if signal.direction == name]
        side = side_without_lanes(name, signals, self._interface, roles)
        buses = []
        for bus, signal in zip(side.buses, signals, strict=True):
            if not self._carrying(bus.name):
                raise HwmodelError(f'{self._tables.place("pins")}: {bus.name} has no pin; add PIN = "{bus.name}"')
            element0 = element0_of(self._tables.table(name), signal)
            buses.append(with_lanes(bus, self._carrying(bus.name), name, self._pins, element0))
        return replace(side, buses=tuple(buses))

    def _controls(self, sides: Mapping[str, Side]) -> dict[Role, list[Control]]:
        controls: dict[Role, list[Control]] = {}
        for role in Role:
            for connection in self._carrying(f"@{role}"):
                with located(connection.place):
                    for pin in connection.pins:
                        if role in controls and not role.is_driven:
                            raise HwmodelError(f"{pin.text} is a second pin for @{role}; keep one")
                        count = sides[role.partition(".")[0]].frame_beats if role.is_index else 0
                        bits = self._control_bits(pin, "in" if role.is_driven else "out", f"@{role}", count)
                        controls.setdefault(role, []).append(Control(bits, str(connection.signal).startswith("!")))
        return controls

    def _control_bits(self, pin: PinName, direction: Use, what: str, count: int = 0) -> Bits:
        """Take a pin of one bit; or with a `count`, one that is wide enough to count so far."""
        least = max((count - 1).bit_length(), 1)
        bits = self._pins.take(pin, direction, least if count else 0, is_sure=not count)
        if not count and bits.width != 1:
            raise WidthError(f'{pin.text} has {bits.width} bits, and {what} is one; pick a bit, as in "{bits.pin}[0]"')
        if bits.width < least:
            raise WidthError(f"{pin.text} has {bits.width} bits, too few for {what} to reach {count - 1}; check `beat`")
        return bits

    def _ties(self, connection: Connection) -> list[Tie]:
        ties = []
        with located(connection.place):
            for pin in connection.pins:
                if connection.subject == OPEN:
                    port = self._pins.find(pin)
                    if port is not None and port.direction == "in" and not port.has_default:
                        raise HwmodelError(f"{pin.text} is an input, which cannot be left open; tie it: {pin.text} = 0")
                elif isinstance(value := connection.signal, int):
                    bits = self._pins.take(pin, "in", value.bit_length() if value > 1 else 0, is_sure=False)
                    if not -(1 << (bits.width - 1)) <= value < 1 << bits.width:
                        raise WidthError(f"{pin.text} has {bits.width} bits, too few for {value}")
                    ties.append(Tie(bits, value % (1 << bits.width)))
        return ties

    def _load(self, name: str) -> Load:
        table = self._loads.table(name).allow(["data", "address", "enable", "base", "beat", "order", *LANE_KEYS])
        signal = self._signals[name]
        with table.at():
            if signal.port.variable or not table.text("data") or not table.text("enable"):
                raise HwmodelError(f'[load.{name}] needs data = "PIN" and enable = "PIN", and a port of fixed size')
        elements = elements_of(table, "beat", signal.port, "element")
        bus = self._write_bus(table, Bus(signal.port, elements, True, order_of(table, "order", signal), ()))
        base = table.number("base", most=1 << 30)
        enable = table.text("enable")
        address = None
        if table.text("address"):
            address = self._write_pin(table, "address", base + signal.port.size // elements)
        return Load(bus, Control(self._write_pin(table, "enable", 0), enable.startswith("!")), address, base)

    def _write_bus(self, table: Table, bus: Bus) -> Bus:
        """Several tables may share a write port. Each then has its own lanes on the same bits."""
        text = table.text("data")
        with table.at("data"):
            pins = pin_names(text)
        if text in self._write_buses:
            self._pins.release([lanes.bits for lanes in self._write_buses[text].lanes])
        connection = Connection(pins, bus.name, table, table.place("data"))
        self._write_buses[text] = with_lanes(bus, [connection], "in", self._pins, "low")
        return self._write_buses[text]

    def _write_pin(self, table: Table, key: str, count: int) -> Bits:
        text = table.text(key).removeprefix("!")
        if text in self._write_pins:
            self._pins.release([self._write_pins[text]])
        with table.at(key):
            self._write_pins[text] = self._control_bits(PinName.parse(text), "in", f"the {key}", count)
        return self._write_pins[text]

    def _tap(self, name: str, inputs: Side) -> Tap:
        signal, connections = self._signals[name], self._carrying(name)
        for connection in connections:
            for pin in connection.pins:
                if self._pins.module is not None and not pin.is_path and self._pins.declared(pin.name) is None:
                    raise HwmodelError(
                        f"{connection.place}: {self._pins.module.name} has no pin {pin.name}; "
                        f'for a signal inside it, write ".{pin.text}"'
                    )
        options = max((connection.options for connection in connections), key=lambda table: len(table.content))
        elements = elements_of(options, "beat", signal.port, self._natural_beat(signal, connections))
        usual_vectors = 1
        if elements == signal.port.size and self._has_room(signal, connections, elements * inputs.vectors):
            usual_vectors = inputs.vectors
        vectors = options.number("vectors", usual_vectors, 1, MOST_VECTORS_IN_A_BEAT)
        if vectors > 1 and elements < signal.port.size:
            raise options.refuse("vectors", "1 where a vector takes several beats")
        bus = Bus(signal.port, elements * vectors, True, order_of(options, "order", signal), ())
        valid = []
        with options.at("valid"):
            for text in options.texts("valid"):
                bits = self._control_bits(PinName.parse(text.removeprefix("!")), "tap", "a tap's valid")
                valid.append(Control(bits, text.startswith("!")))
        latency = options.number("latency") if "latency" in options.content else None
        return Tap(with_lanes(bus, connections, "tap", self._pins, "low"), tuple(valid), latency)

    def _natural_beat(self, signal: ModelPort, connections: Sequence[Connection]) -> str:
        """A tap's beat is the largest of the whole signal, a row and an element for which its pins have room."""
        port = signal.port
        row = port.shape[-1] if port.shape else 1
        for count in (port.size, row):
            if self._has_room(signal, connections, count):
                return str(count)
        return "element"

    def _has_room(self, signal: ModelPort, connections: Sequence[Connection], elements: int) -> bool:
        """A tap's lanes may be narrower than the model's signal, but not by half."""
        with located(connections[0].place):
            width = sum(self._pins.known_width(pin) for connection in connections for pin in connection.pins)
        return width == 0 or (width % elements == 0 and 2 * width > elements * signal.port.format.width)


def _require_workable(plan: Plan, interface: Interface) -> None:
    """Refuse a plan with which no bench could run."""
    has_file = interface.file is not None
    latency = "`latency`" if has_file else option("--latency")
    beat = "`beat`" if has_file else option("--beat")
    inputs, outputs = plan.sides
    problem = ""
    if plan.latency is None and not plan.has(Role.OUT_VALID) and not plan.has(Role.OUT_FIRST):
        problem = f"no pin is @out.valid, and the testbench needs it; for a design without one give {latency}"
    elif has_file and plan.latency != 0 and not plan.has(Role.CLOCK):
        problem = 'no pin is "@clock"; add one under [pins], or give `latency = 0` for a combinational design'
    elif plan.latency is not None and plan.has(Role.OUT_READY):
        problem = f"a design with a fixed latency cannot be stalled; tie its ready pin, or drop {latency}"
    elif plan.latency is not None and not _has_fixed_schedule(plan, has_file):
        problem = f"a fixed latency needs as many beats out as in; change {beat}, or drop {latency}"
    elif plan.latency is not None and outputs.timing.lead:
        problem = f"`lead` under [out] says when a result comes, and so does {latency}; drop one of the two"
    elif outputs.timing.hold and plan.has(Role.OUT_READY):
        problem = "a result that stays until @out.ready takes it is a plain handshake; drop `hold` under [out]"
    elif plan.output_is_strobed and (outputs.variable_port or plan.can_stall):
        problem = "results of variable length, and results that can be stalled, need @out.valid on every beat"
    elif not plan.can_idle and (plan.loads or any(bus.is_static for bus in inputs.buses)):
        problem = "the design must be idle while an input is loaded or changed, so it needs a pin for @in.valid"
    elif plan.restart and not (plan.has(Role.RESET) and plan.has(Role.CLOCK)):
        problem = f'the model has registers, so the design needs a clock, and a reset or a pin for "{RESTART}"'
    elif plan.restart and (inputs.vectors > 1 or inputs.timing.flush or not plan.can_idle):
        problem = f'a reset cannot part two sequences of this design; connect a pin to "{RESTART}", or to @in.valid'
    elif plan.every_cycle_is_a_step and (plan.loads or inputs.timing.gap or any(bus.is_static for bus in inputs.buses)):
        problem = "the model has registers, so an idle cycle would be a step; connect a pin to @in.valid"
    elif plan.loads and inputs.vectors > 1:
        problem = "a table is loaded for one vector at a time; drop `vectors` under [in]"
    elif inputs.timing.flush and (inputs.timing.outstanding or plan.loads or not plan.can_idle):
        problem = "`flush` needs @in.valid, and cannot go with `hold`, `outstanding` or [load]; drop one of them"
    if problem:
        with located(interface.origin.name if has_file else ""):
            raise HwmodelError(problem)


def _has_fixed_schedule(plan: Plan, has_file: bool) -> bool:
    inputs, outputs = plan.sides
    if inputs.variable_port or outputs.variable_port or inputs.vectors != outputs.vectors:
        return False
    return plan.latency_is_per_beat or (has_file and (inputs.timing.gapless or inputs.is_one_beat))


def _with_room_for_results(plan: Plan) -> Plan:
    """Under a fixed latency, inputs come far enough apart for a longer result to end before the next one starts."""
    timing = plan.inputs.timing
    if plan.latency is None:
        return plan
    gap = max(timing.gap, plan.outputs.beats - plan.inputs.beats - timing.tail)
    return replace(plan, inputs=replace(plan.inputs, timing=replace(timing, gap=gap)))
