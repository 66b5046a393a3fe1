"""What each pin is connected to: the lines under `[pins]`, the short options that amend them, and the default names."""

import itertools
import re
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from hwmodel.dut.interface import Interface
from hwmodel.dut.pin_table import PinName, PinTable
from hwmodel.dut.roles import Role
from hwmodel.dut.tables import Origin, Table
from hwmodel.errors import HwmodelError, unknown
from hwmodel.spelling import option

OPEN = "@open"
LANE_KEYS = ("offset", "lane", "shift", "pad", "element0")
TAP_KEYS = ("valid", "latency", "beat", "vectors", "order")
_NO_OPTIONS = Table({}, Origin())
_MOST_PINS_IN_A_LINE = 1 << 16

_DEFAULT_ROLES = {
    "clk": "@clock",
    "rst_n": "!@reset",
    **{role.signal: f"@{role}" for role in (Role.IN_VALID, Role.OUT_VALID, Role.IN_READY, Role.OUT_READY)},
    **{role.signal: f"@{role}" for role in (Role.IN_LAST, Role.OUT_LAST)},
}


class Connection(NamedTuple):
    """Some pins, and what they carry.

    Attributes:
        pins: One pin, or several that share a port of the model evenly.
        signal: A number to tie them to; a role such as "!@reset"; "@open"; or a signal of the model, maybe sliced.
        options: The other keys of its table, such as `offset`.
        place: Where it was given, for messages.
        is_exact: Whether the pins must have just the width of what they carry, as with the short options.
    """

    pins: tuple[PinName, ...]
    signal: str | int
    options: Table
    place: str
    is_exact: bool = False

    @property
    def subject(self) -> str:
        """What it connects, without a slice or a `!`: "@reset", "rgb", or "" for a tie."""
        if isinstance(self.signal, int):
            return ""
        return self.signal.removeprefix("!").partition("[")[0].strip()


def pin_names(text: str) -> tuple[PinName, ...]:
    """Parse pins joined by commas. Braces count through numbers, so `z{1..2}{1..2}` is `z11,z12,z21,z22`."""
    names = []
    for part in re.split(r",(?![^[]*\])", text):
        pieces = re.split(r"\{(\d{1,5})\.\.(\d{1,5})\}", part)
        choices = [[pieces[0]]]
        count = 1
        for first, last, literal in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
            step = 1 if int(first) <= int(last) else -1
            digits = max(len(first), len(last)) if first.startswith("0") and len(first) > 1 else 1
            choices.append([f"{n:0{digits}}{literal}" for n in range(int(first), int(last) + step, step)])
            count *= len(choices[-1])
        if count > _MOST_PINS_IN_A_LINE:
            raise HwmodelError(f"{part} names over {_MOST_PINS_IN_A_LINE:,} pins; check its numbers")
        names += [PinName.parse("".join(choice)) for choice in itertools.product(*choices)]
    return tuple(names)


def written_connections(interface: Interface) -> list[Connection]:
    """Return the lines under `[pins]`."""
    table = interface.tables.table("pins")
    connections = []
    for key, value in table.content.items():
        options = _NO_OPTIONS
        if isinstance(value, dict):
            options = table.table(key).allow(["signal", *LANE_KEYS, *TAP_KEYS])
            value = value.get("signal")
        signals = value if isinstance(value, list) else [value]
        with table.at(key):
            if not signals or not all(isinstance(signal, str | int) for signal in signals):
                raise HwmodelError(
                    f'{key} must be a role such as "@clock", a signal of the model, a number, '
                    'or a table such as { signal = "y", offset = 128 }'
                )
            pins = pin_names(key)
        for signal in signals:
            connections.append(Connection(pins, _tidied(signal), options, table.place(key)))
    return connections


def _tidied(signal: str | int) -> str | int:
    if isinstance(signal, int):
        return int(signal)
    signal = re.sub(r"^[!~]\s*", "!", signal.strip())
    return signal.lower() if "@" in signal else signal


def inner_paths(interface: Interface) -> list[str]:
    """Return the paths into the design that the design file names."""
    pins: list[PinName] = []
    for connection in written_connections(interface):
        pins += connection.pins
        with connection.options.at("valid"):
            pins += [PinName.parse(text.removeprefix("!")) for text in connection.options.texts("valid")]
    return list(dict.fromkeys(pin.name for pin in pins if pin.is_path))


def all_connections(
    interface: Interface, buses: Mapping[str, str], variable_sides: Collection[str], table: PinTable
) -> list[Connection]:
    """Return the written connections, as the short options amend them, and then those that are left to default names.

    `buses` has the default pin of each of the model's ports that must be on pins, such as "in_x" for "x".
    """
    signals = _DEFAULT_ROLES | {pin: port for port, pin in buses.items()}
    if unknown_pins := sorted(interface.pins.keys() - signals.keys()):
        raise HwmodelError(f"{option('--map')}: {unknown('signal of the testbench', unknown_pins[0], signals)}")
    connections = written_connections(interface)
    for connection in connections:
        is_a_pin = table.declared(str(connection.signal)) is not None and connection.subject not in buses
        if is_a_pin and connection.pins[0].name in buses and table.declared(connection.pins[0].name) is None:
            swapped = f'{connection.signal} = "{connection.pins[0].text}"'
            raise HwmodelError(f"{connection.place}: the design's pin goes on the left; write {swapped}")
    has_written_roles = any(c.subject.startswith("@") and c.subject != OPEN for c in connections)
    for ours, theirs in interface.pins.items():
        signal = signals[ours]
        connections = [c for c in connections if c.subject != signal.removeprefix("!")]
        if theirs != "none":
            connections.append(Connection(pin_names(theirs), signal, _NO_OPTIONS, f"{option('--map')} {ours}", True))
        elif signal in buses:
            raise HwmodelError(f"{option('--map', {ours: 'none'})}: the testbench needs it; name its pin")

    taken_subjects = {connection.subject for connection in connections}
    taken_pins = {pin.name.lower() for connection in connections for pin in connection.pins}
    usual = set(_usual_roles(interface, variable_sides))
    for ours, signal in signals.items():
        if ours in interface.pins or signal.removeprefix("!") in taken_subjects or ours in taken_pins:
            continue
        if signal in buses:
            is_connected = True
        elif interface.file is not None and table.module is not None:
            is_connected = table.declared(ours) is not None and (ours in usual or "last" not in ours)
        else:
            is_connected = ours in usual and not has_written_roles
        if is_connected:
            _require_default_pin(ours, signal, interface, table)
            connections.append(Connection(pin_names(ours), signal, _NO_OPTIONS, "", interface.file is None))
    return [_with_reset_level(connection, interface.reset) for connection in connections]


def _usual_roles(interface: Interface, variable_sides: Collection[str]) -> Iterator[str]:
    """Yield the default names of the control pins that a design has unless the user says otherwise."""
    if interface.latency != 0:
        yield from ("clk", "rst_n")
    if interface.latency is None:
        yield from ("in_valid", "out_valid", "in_ready", "out_ready")
        yield from (f"{side}_last" for side in variable_sides)


def _require_default_pin(ours: str, signal: str, interface: Interface, table: PinTable) -> None:
    if table.module is None or table.declared(ours) is not None:
        return
    if interface.file is None:
        cure = f"name its pin with {option('--map', {ours: 'PIN'})}, or let hwmodel connect draft a design file"
    else:
        cure = f'add a line PIN = "{signal}" under [pins] in {interface.origin.name}'
    pins = ", ".join(port.name for port in table.module.ports[:40])
    raise HwmodelError(f"{table.module.name} has no pin {ours} for {signal.lstrip('!')}; {cure}. Its pins are {pins}")


def _with_reset_level(connection: Connection, level: str) -> Connection:
    if level and connection.subject == "@reset":
        return connection._replace(signal="@reset" if level == "high" else "!@reset")
    return connection
