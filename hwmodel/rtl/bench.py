"""The testbenches: what the templates need to know of a pack and its design."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from hwmodel.dut.interface import IDENTIFIER, PIN
from hwmodel.dut.layout import elements_in
from hwmodel.errors import HwmodelError, unknown
from hwmodel.packs.pack import Column, Pack
from hwmodel.rtl.names import TEMPLATES, module_name
from hwmodel.spelling import option


class Bus(NamedTuple):
    """One port of the model, as the testbench drives or reads it.

    Attributes:
        name: The port's name.
        pin: The testbench's signal, such as `in_samples`.
        width: The bits in one element.
        elements: The elements in one beat.
        streams: Whether it changes on every beat. If not, it holds its value for a whole vector.
        per_word: The elements in one word of its file.
        high: Whether the first element is in the high bits.
    """

    name: str
    pin: str
    width: int
    elements: int
    streams: bool
    per_word: int
    high: bool

    @property
    def bits(self) -> int:
        """The bus's width."""
        return self.elements * self.width


class Side(NamedTuple):
    """The inputs ("in") or the outputs ("out").

    A vector takes `beats` beats. If `lengths` names a variable port, that port's lengths give the number instead.
    """

    name: str
    buses: list[Bus]
    beats: int
    lengths: str


class BitRange(NamedTuple):
    """Some bits of a bus, with both ends included."""

    high: int
    low: int


class Connection(NamedTuple):
    """One port of the design, and what the testbench connects to it.

    Attributes:
        theirs: The design's port.
        ours: The testbench's signal.
        bits: The part of that signal, or None for a control signal.
        kind: The port's VHDL type, "signed" or "unsigned", or None for plain logic.
    """

    theirs: str
    ours: str
    bits: BitRange | None
    kind: str | None


def sides_of(pack: Pack) -> tuple[Side, Side]:
    """Return the inputs and the outputs."""
    ports = [*pack.facing("in"), *pack.facing("out")]
    if unknown_ports := sorted(pack.interface.beats.keys() - {"", *ports}):
        raise HwmodelError(f"{option('--beat')}: {unknown('port', unknown_ports[0], ports)}")
    inputs = _side(pack, "in", pack.facing("in"))
    outputs = _side(pack, "out", pack.facing("out"))
    if pack.interface.latency is not None and (inputs.lengths or outputs.lengths or inputs.beats != outputs.beats):
        raise HwmodelError(
            f"a fixed latency needs as many beats out as in; change {option('--beat')}, or drop {option('--latency')}"
        )
    return inputs, outputs


def _side(pack: Pack, name: str, columns: Mapping[str, Column]) -> Side:
    amounts = pack.interface.beats
    default_amount = amounts.get("", "transaction")
    ports = [column.port for column in columns.values()]
    elements = {port.name: elements_in(amounts.get(port.name, default_amount), port) for port in ports}
    beat_counts = {port.size // elements[port.name] for port in ports} - {1}
    variable_port = next((port.name for port in ports if port.variable), "")
    if len(beat_counts) > 1 or (beat_counts and variable_port):
        raise HwmodelError(
            f"the {name}puts must take one beat or all the same number; "
            f"set each with {option('--beat', {'PORT': 'AMOUNT'})}"
        )
    buses = []
    for column in columns.values():
        port = column.port
        if variable_port:
            streams = port.variable
        else:
            streams = elements[port.name] < port.size or not beat_counts
        buses.append(
            Bus(
                name=port.name,
                pin=f"{name}_{port.name}",
                width=port.format.width,
                elements=elements[port.name],
                streams=streams,
                per_word=column.layout.elements_per_word,
                high=column.layout.element0 == "high",
            )
        )
    return Side(name, buses, max(beat_counts, default=1), variable_port)


def _connections(pack: Pack, sides: tuple[Side, Side]) -> Iterator[Connection]:
    """Yield a connection for each port of the design."""
    latency = pack.interface.latency
    pins = pack.interface.pins
    has_handshake = latency is None
    has_clock = latency != 0
    buses = {bus.pin: bus for side in sides for bus in side.buses}

    handshake = ["in_valid", "out_valid"]
    if has_handshake:
        handshake += ["in_ready", "out_ready"]
    handshake += [f"{side.name}_last" for side in sides if side.lengths]
    connected_by_default = list(buses)
    if has_clock:
        connected_by_default += ["clk", "rst_n"]
    if has_handshake:
        connected_by_default += handshake

    known = [*buses, "clk", "rst_n", *handshake]
    if unknown_pins := sorted(pins.keys() - set(known)):
        raise HwmodelError(f"{option('--map')}: {unknown('signal of the testbench', unknown_pins[0], known)}")
    for name in known:
        theirs = pins.get(name, name if name in connected_by_default else "none")
        if theirs != "none":
            yield from _signal_connections(name, theirs, buses.get(name))
        elif name in buses or (name == "out_valid" and has_handshake):
            raise HwmodelError(
                f"{option('--map', {name: 'none'})}: the testbench needs it; "
                f"for a design without a handshake give {option('--latency')}"
            )


def _signal_connections(name: str, theirs: str, bus: Bus | None) -> Iterator[Connection]:
    """Connect one signal to the comma-separated ports in `theirs`. `bus` is None for a control signal."""
    ports = [PIN.findall(part)[0] for part in theirs.split(",")]
    if len(ports) > 1 and (bus is None or bus.elements % len(ports)):
        raise HwmodelError(
            f"{option('--map')} {name}: {len(ports)} ports cannot share it evenly; name one, or one for each element"
        )
    if bus and bus.high:
        ports.reverse()
    for i, (port, kind) in enumerate(ports):
        bits = None
        if bus:
            share = bus.bits // len(ports)
            bits = BitRange(high=share * (i + 1) - 1, low=share * i)
        yield Connection(port, name, bits, kind or None)


def _vhdl_name(name: str) -> str:
    """Return the name itself if VHDL allows it, and otherwise an extended identifier."""
    return name if re.fullmatch("[A-Za-z](_?[A-Za-z0-9])*", name) else f"\\{name}\\"


def top_of(pack: Pack) -> str:
    """Return the name of the module or entity that the benches expect."""
    return pack.interface.top or module_name(pack.model)


def render_bench(file: str, pack: Pack, parameters: Mapping[str, str] | None = None) -> str:
    """Return the text of a testbench or the README. `parameters` are the design's, not the model's."""
    for name, value in (parameters or {}).items():
        if not IDENTIFIER.fullmatch(name) or not re.fullmatch(r"""[\w.'+-]+|"[\w ./-]*\"""", value):
            raise HwmodelError(
                f"{option('-P')} takes an identifier and a number or a quoted string, not {name}={value}"
            )
    sides = sides_of(pack)
    connections = list(_connections(pack, sides))
    return TEMPLATES.get_template(f"{file}.j2").render(
        pack=pack,
        top=top_of(pack),
        latency=pack.interface.latency,
        reset_high=pack.interface.reset == "high",
        sides=sides,
        inputs=sides[0],
        outputs=sides[1],
        connections=connections,
        joined={connection.ours for connection in connections},
        parameters=parameters or {},
        vhdl_name=_vhdl_name,
    )
