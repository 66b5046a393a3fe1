"""The testbenches: what the templates need to know of a pack and its design."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from hwmodel.dut.interface import IDENTIFIER, PIN
from hwmodel.dut.layout import elements_in
from hwmodel.errors import HwmodelError, unknown
from hwmodel.packs.pack import Column, Pack
from hwmodel.rtl.names import TEMPLATES, module_name


class Bus(NamedTuple):
    """One port of the model. It moves `elements` a beat, or if not `streams`, holds still for a whole vector."""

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
    """The inputs or the outputs. A vector takes `beats`, or as many as the file of `lengths` says."""

    name: str
    buses: list[Bus]
    beats: int
    lengths: str


class Connection(NamedTuple):
    """A port of the design, and the bench's signal, or the bits of it, that it joins. `kind` is its VHDL type."""

    theirs: str
    ours: str
    bits: tuple[int, int] | None
    kind: str | None


def sides_of(pack: Pack) -> tuple[Side, Side]:
    """The inputs and the outputs."""
    for name in pack.interface.beats.keys() - {"", *pack.facing("in"), *pack.facing("out")}:
        raise HwmodelError(f"--beat: {unknown('port', name, [*pack.facing('in'), *pack.facing('out')])}")
    inputs, outputs = _side(pack, "in", pack.facing("in")), _side(pack, "out", pack.facing("out"))
    if pack.interface.latency is not None and (inputs.lengths or outputs.lengths or inputs.beats != outputs.beats):
        raise HwmodelError("a fixed latency needs as many beats out as in; change --beat, or drop --latency")
    return inputs, outputs


def _side(pack: Pack, name: str, columns: Mapping[str, Column]) -> Side:
    amounts, ports = pack.interface.beats, [column.port for column in columns.values()]
    elements = {port.name: elements_in(amounts.get(port.name, amounts.get("", "transaction")), port) for port in ports}
    beats = {port.size // elements[port.name] for port in ports} - {1}
    lengths = next((port.name for port in ports if port.variable), "")
    if len(beats) > 1 or (beats and lengths):
        raise HwmodelError(
            f"the {name}puts must take one beat or all the same number; set each with --beat PORT=AMOUNT"
        )
    buses = [
        Bus(
            *(port.name, f"{name}_{port.name}", port.format.width, elements[port.name]),
            streams=port.variable if lengths else elements[port.name] < port.size or not beats,
            per_word=column.layout.elements_per_word,
            high=column.layout.element0 == "high",
        )
        for port, column in zip(ports, columns.values(), strict=True)
    ]
    return Side(name, buses, max(beats, default=1), lengths)


def _connections(pack: Pack, sides: tuple[Side, Side]) -> Iterator[Connection]:
    latency, pins = pack.interface.latency, pack.interface.pins
    buses = {bus.pin: bus for side in sides for bus in side.buses}
    handshake = ["in_valid", "out_valid", *["in_ready", "out_ready"] * (latency is None)]
    handshake += [f"{side.name}_last" for side in sides if side.lengths]
    usual = [*buses, *["clk", "rst_n"] * (latency != 0), *handshake * (latency is None)]
    known = [*buses, "clk", "rst_n", *handshake]
    for name in pins.keys() - {*known}:
        raise HwmodelError(f"--map: {unknown('signal of the testbench', name, known)}")
    for name in known:
        if (theirs := pins.get(name, name if name in usual else "none")) == "none":
            if name in buses or (name == "out_valid" and latency is None):
                raise HwmodelError(
                    f"--map {name}=none: the testbench needs it; for a design without a handshake give --latency"
                )
            continue
        parts, bus = [PIN.findall(part)[0] for part in theirs.split(",")], buses.get(name)
        if len(parts) > 1 and (bus is None or bus.elements % len(parts)):
            raise HwmodelError(
                f"--map {name}: {len(parts)} ports cannot share it evenly; name one, or one for each element"
            )
        for i, (port, kind) in enumerate(parts[:: -1 if bus and bus.high else 1]):
            share = bus.bits // len(parts) if bus else 0
            yield Connection(port, name, (share * (i + 1) - 1, share * i) if bus else None, kind or None)


def top_of(pack: Pack) -> str:
    """The module or entity that the benches expect."""
    return pack.interface.top or module_name(pack.model)


def render_bench(file: str, pack: Pack, parameters: Mapping[str, str] | None = None) -> str:
    """One of the pack's templated files. `parameters` are the design's."""
    for name, value in (parameters or {}).items():
        if not IDENTIFIER.fullmatch(name) or not re.fullmatch(r"""[\w.'+-]+|"[\w ./-]*\"""", value):
            raise HwmodelError(f"-P takes an identifier and a number or a quoted string, not {name}={value}")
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
        vhdl_name=lambda name: name if re.fullmatch("[A-Za-z](_?[A-Za-z0-9])*", name) else f"\\{name}\\",
    )
