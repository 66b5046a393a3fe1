"""The beats and the timing of the inputs or the outputs, from the table `[in]` or `[out]`."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Literal, NamedTuple

from hwmodel.dut.interface import Interface
from hwmodel.dut.layout import ENDS, Layout, elements_in
from hwmodel.dut.orders import order_fits, places_in_order
from hwmodel.dut.plan import Bus, Side, Timing
from hwmodel.dut.roles import Role
from hwmodel.dut.tables import Table
from hwmodel.errors import HwmodelError
from hwmodel.model import Port
from hwmodel.spelling import option

_SHARED_KEYS = ("beat", "vectors", "order", "element0", "skip", "gapless", "hold", "burst", "ready_latency", "lead")
KEYS = {"in": (*_SHARED_KEYS, "gap", "tail", "wait", "outstanding", "flush", "idle", "static"), "out": _SHARED_KEYS}
MOST_VECTORS_IN_A_BEAT = 1024


class ModelPort(NamedTuple):
    """A signal of the model that a plan may use. Its `layout` in the pack gives the default order on its pins.

    If it `is_restart`, it says where the model's registers are reset.
    """

    port: Port
    direction: Literal["in", "out", "tap"]
    layout: Layout = Layout()
    is_restart: bool = False


def for_port(table: Table, key: str, name: str) -> tuple[Table, str]:
    """Return where a port's setting stands: a key is either for all ports, or a table by port."""
    if isinstance(table.content.get(key), dict):
        return table.table(key), name
    return table, key


def element0_of(table: Table, signal: ModelPort) -> str:
    """Return the end of a pin that holds the first element of a port's beat."""
    table, key = for_port(table, "element0", signal.port.name)
    return table.choice(key, ENDS, signal.layout.element0)


def order_of(table: Table, key: str, signal: ModelPort) -> tuple[int, ...]:
    """Return the order that a key gives a port, or else that of its layout."""
    with table.at(key):
        return places_in_order(table.content.get(key, signal.layout.order), signal.port)


def elements_of(table: Table, key: str, port: Port, default: str) -> int:
    """Return the number of elements that a key such as `beat` gives a port."""
    with table.at(key):
        return elements_in(str(table.content.get(key, default)), port)


def side_without_lanes(
    name: Literal["in", "out"], signals: Sequence[ModelPort], interface: Interface, roles: Collection[Role]
) -> Side:
    """Return one side, for the ports that are on its pins."""
    table = interface.tables.table(name)
    names = [signal.port.name for signal in signals]
    for key in ("beat", "order", "element0"):
        if isinstance(table.content.get(key), dict):
            table.table(key).allow(names)
    static = table.texts("static")
    if not set(static) <= set(names):
        raise table.refuse("static", f"some of the inputs {', '.join(names)}")
    elements = {signal.port.name: _beat_elements(table, signal.port, interface, static) for signal in signals}
    beat_counts = {signal.port.size // elements[signal.port.name] for signal in signals} - {1}
    variable_port = next((signal.port.name for signal in signals if signal.port.variable), "")
    if len(beat_counts) > 1 or (beat_counts and variable_port):
        cure = option("--beat", {"PORT": "AMOUNT"}) if interface.file is None else 'beat = { PORT = "AMOUNT" }'
        with table.at("beat"):
            raise HwmodelError(f"the {name}puts must take one beat or all the same number; set each with {cure}")
    beats = max(beat_counts, default=1)
    vectors = table.number("vectors", 1, 1, MOST_VECTORS_IN_A_BEAT)
    if vectors > 1 and (beats > 1 or variable_port or static):
        raise table.refuse("vectors", "1 where a vector takes several beats, or an input is static")

    orders = _orders(table, signals)
    buses = []
    for signal in signals:
        port = signal.port
        if variable_port:
            streams = port.variable
        else:
            streams = port.name not in static and (elements[port.name] < port.size or beats == 1)
        buses.append(Bus(port, elements[port.name] * vectors, streams, orders[port.name], (), port.name in static))
    frame_beats, row_beats = _frame(interface.tables, buses, beats, vectors)
    timing = _timing(table, name, roles, beats > 1 and interface.latency is not None)
    return Side(name, tuple(buses), beats, vectors, variable_port, frame_beats, row_beats, timing)


def _beat_elements(table: Table, port: Port, interface: Interface, static: Collection[str]) -> int:
    if port.name in static:
        return port.size
    if amount := interface.beats.get(port.name, interface.beats.get("")):
        return elements_in(amount, port)
    return elements_of(*for_port(table, "beat", port.name), port, "transaction")


def _orders(table: Table, signals: Sequence[ModelPort]) -> Mapping[str, tuple[int, ...]]:
    """One order for a whole side is for those of its ports that can have it."""
    order = table.content.get("order", {})
    if isinstance(order, dict):
        return {signal.port.name: order_of(table.table("order"), signal.port.name, signal) for signal in signals}
    fitting = [signal for signal in signals if order_fits(order, signal.port)] or signals
    return {signal.port.name: order_of(table, "order" if signal in fitting else "", signal) for signal in signals}


def _frame(table: Table, buses: Sequence[Bus], beats: int, vectors: int) -> tuple[int, int]:
    """Return the beats in a frame and in a row. Without the key `frame`, a frame is one transaction."""
    if "frame" not in table.content:
        bus = next((bus for bus in buses if bus.streams), None)
        if bus is None or not bus.port.shape:
            return beats, 1
        is_by_columns = len(bus.port.shape) == 2 and abs(bus.order[1 % len(bus.order)] - bus.order[0]) > 1
        return beats, max(bus.port.shape[0 if is_by_columns else -1] // bus.elements, 1)
    frame = table.content["frame"]
    lengths = frame if isinstance(frame, list) else [frame]
    is_size = len(lengths) in (1, 2) and all(type(length) is int and length > 0 for length in lengths)
    if not is_size or math.prod(lengths) * beats >= 1 << 28 or lengths[-1] % vectors:
        raise table.refuse("frame", "[rows, columns] in vectors, with whole beats in a row")
    if any(bus.port.variable for bus in buses):
        raise table.refuse("frame", "left out for a model with a port of variable length")
    return math.prod(lengths) // vectors * beats, lengths[-1] // vectors * beats


def _timing(table: Table, name: str, roles: Collection[Role], is_block_with_latency: bool) -> Timing:
    needs = {"wait": "ready", "burst": "ready", "ready_latency": "ready", "tail": "valid", "lead": "first"}
    if name == "out":
        needs["hold"] = "valid"
    for key, role in needs.items():
        if table.content.get(key) and Role(f"{name}.{role}") not in roles:
            raise HwmodelError(f'{table.place(key)}: {key} needs a pin that is "@{name}.{role}"; add one, or drop it')
    hold, burst = table.switch("hold"), table.switch("burst")
    ready_latency = table.number("ready_latency", most=64)
    lead = table.number("lead", most=64)
    if lead and set(roles) & {Role(f"{name}.valid"), Role(f"{name}.ready")}:
        raise HwmodelError(f"{table.place('lead')}: lead is for a side with no valid and no ready; drop it, or them")
    if name == "out":
        return Timing(table.switch("gapless"), hold=hold, burst=burst, ready_latency=ready_latency, lead=lead)
    gapless = table.switch("gapless", is_block_with_latency) or burst or Role.IN_VALID not in roles
    waits_by_default = hold or burst or table.switch("gapless")
    return Timing(
        gapless=gapless,
        gap=table.number("gap"),
        tail=table.number("tail"),
        hold=hold,
        burst=burst,
        wait=table.switch("wait", waits_by_default) and Role.IN_READY in roles and not ready_latency,
        ready_latency=ready_latency,
        lead=lead,
        outstanding=table.number("outstanding", int(hold), 1),
        flush=table.number("flush"),
        idle=table.choice("idle", ("x", "zero", "hold"), "hold" if hold else "x"),
    )
