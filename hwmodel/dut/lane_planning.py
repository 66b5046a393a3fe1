"""Placing the elements of a beat on the pins that carry them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hwmodel.dut.connections import Connection
from hwmodel.dut.layout import ENDS
from hwmodel.dut.pin_table import PinName, PinTable, Use, WidthError
from hwmodel.dut.plan import Bus, Lanes
from hwmodel.dut.ports import MOST_PIN_BITS
from hwmodel.errors import HwmodelError, counted, located
from hwmodel.fixed import Format


class _Part(NamedTuple):
    """What a signal such as `rgb[1]` selects of a beat: some adjacent elements, and some bits of each."""

    first: int
    elements: int
    low_bit: int
    width: int


def with_lanes(bus: Bus, connections: Sequence[Connection], direction: Use, table: PinTable, element0: str) -> Bus:
    """Return the bus with its lanes. `element0` is the end of a pin that holds its first element by default."""
    lanes: list[Lanes] = []
    for connection in connections:
        end = connection.options.choice("element0", ENDS, element0)
        lanes += _lanes_of(bus, connection, direction, table, end == "high")
    with located(connections[0].place):
        _require_every_bit(bus, lanes, direction)
    return replace(bus, lanes=tuple(lanes))


def _lanes_of(bus: Bus, connection: Connection, direction: Use, table: PinTable, is_reversed: bool) -> Iterator[Lanes]:
    options = connection.options
    offset = options.number("offset", 0, -(1 << 256), 1 << 256)
    shift = options.number("shift")
    given_lane = options.number("lane", 0, shift + 1, MOST_PIN_BITS)
    pad = options.choice("pad", ("sign", "zero", "any"), "sign")
    with located(connection.place):
        part = _part_of(bus, str(connection.signal))
        format = bus.port.format
        if offset and part.width != format.width:
            raise HwmodelError("an offset applies to a whole value, not to some of its bits; drop one of the two")
        count, left_over = divmod(part.elements, len(connection.pins))
        if left_over:
            raise HwmodelError(
                f"{len(connection.pins)} ports cannot share it evenly, as a beat of {connection.signal} has "
                f"{counted(part.elements, 'element')}; name one, or one for each element"
            )
        low, high = (end + offset for end in bus.port.range)
        for number, pin in enumerate(connection.pins):
            lane = _lane_width(pin, connection, table, count, part.width + shift, given_lane)
            if lane - shift < part.width:
                fits = part.width == format.width and lane > shift and _holds(lane - shift, low, high)
                is_accepted = direction == "tap" or (direction == "out" and given_lane > 0)
                if connection.is_exact or lane <= shift or not (fits or is_accepted):
                    raise _too_narrow(pin, connection, count, lane, part.width + shift, direction)
            bits = table.take(pin, direction, count * lane)
            yield Lanes(
                bits=table.narrowed(bits, count * lane),
                first=part.first + number * count,
                count=count,
                is_reversed=is_reversed,
                low_bit=part.low_bit,
                width=part.width,
                is_signed=format.signed and part.low_bit + part.width == format.width,
                offset=offset,
                shift=shift,
                pad=pad,
                extends_by_sign=low < 0,
            )


def _holds(width: int, low: int, high: int) -> bool:
    format = Format(low < 0, width)
    return format.min <= low and high <= format.max


def _lane_width(pin: PinName, connection: Connection, table: PinTable, count: int, least: int, given: int) -> int:
    """Return the bits in each of `count` lanes on a pin. A value needs `least`, and `given` is the user's word."""
    width = table.known_width(pin)
    if not width:
        return given or least
    if connection.is_exact and width != count * least:
        raise WidthError(
            f"the design's {pin.text} has {width} bits, and the pack's has {count * least}; "
            "correct the design or the model, or describe padded lanes in a design file"
        )
    if given * count > width:
        raise WidthError(f"{pin.text} has {width} bits, too few for {counted(count, 'lane')} of {given}; lower `lane`")
    if not given and width % count:
        raise WidthError(
            f"{pin.text} has {width} bits, which {count} elements of {connection.signal} cannot share evenly; "
            f'check `beat`, or give the width of a lane: {{ signal = "{connection.signal}", lane = {least} }}'
        )
    return given or width // count


def _too_narrow(pin: PinName, connection: Connection, count: int, lane: int, least: int, direction: str) -> WidthError:
    problem = f"{pin.text} has {count * lane} bits, and a beat of {connection.signal} has {count * least}"
    cures = ["check the model's parameters"]
    if count > 1:
        cures.append(f"set `beat` under [{direction}]")
    if direction == "out":
        cures.append(f'accept a narrow result with {{ signal = "{connection.signal}", lane = {lane} }}')
    return WidthError(f"{problem}; {', or '.join(cures)}")


def _part_of(bus: Bus, signal: str) -> _Part:
    """Parse a signal's selects. Elements come first, by their place in the beat or by row and column; then bits."""
    port = bus.port
    text = re.sub(r"\s", "", signal)[len(port.name) :]
    if not re.fullmatch(r"(\[\d{1,9}(:\d{1,9}|(,\d{1,9})*)\])*", text):
        raise HwmodelError(f'{signal!r} is not a signal; write "{port.name}", "{port.name}[1]" or "{port.name}[7:4]"')
    selects = [[int(end) for end in select.split(":")] for select in re.findall(r"[\d:]+", text)]
    first, count = 0, bus.elements
    axes = len(port.shape)
    if axes > 1 and bus.elements == port.size and [len(select) for select in selects[:axes]] == [1] * axes:
        index = [select[0] for select in selects[:axes]]
        if any(place >= length for place, length in zip(index, port.shape, strict=True)):
            raise HwmodelError(f"{signal} lies outside {port.name}, which is {port.spelt_shape}")
        first, count = bus.order.index(int(np.ravel_multi_index(index, port.shape))), 1
        selects = selects[axes:]
    elif selects and (bus.elements > 1 or (port.size == 1 and axes)):
        ends, *selects = selects
        if max(ends) >= bus.elements:
            raise HwmodelError(f"{signal} lies outside a beat, which has {counted(bus.elements, 'element')}")
        first, count = min(ends), max(ends) - min(ends) + 1
    if not selects:
        return _Part(first, count, 0, port.format.width)
    if len(selects) > 1 or max(selects[0]) >= port.format.width:
        raise HwmodelError(f"{signal} lies outside an element, which has {counted(port.format.width, 'bit')}")
    return _Part(first, count, min(selects[0]), max(selects[0]) - min(selects[0]) + 1)


def _require_every_bit(bus: Bus, lanes: Sequence[Lanes], direction: str) -> None:
    """Refuse lanes that leave a bit of the beat out, or that read one twice."""
    masks = [0] * bus.elements
    for group in lanes:
        mask = ((1 << group.width) - 1) << group.low_bit
        for element in range(group.first, group.first + group.count):
            if direction != "in" and masks[element] & mask:
                raise HwmodelError(f"{group.bits.text} is a second pin for {bus.name}[{element}]; keep one")
            masks[element] |= mask
    for element, mask in enumerate(masks):
        if mask != (1 << bus.port.format.width) - 1:
            name = f"{bus.name}[{element}]" if bus.elements > 1 else bus.name
            what = f"some bits of {name} have" if mask else f"{name} has"
            raise HwmodelError(f"{what} no pin; add a line for it under [pins]")
