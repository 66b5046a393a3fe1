"""The orders in which a design may take or give the elements of a port, and their lines in a design file."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hwmodel.dut.orders import NAMED_ORDERS, order_fits, places_in_order
from hwmodel.fixed import Array
from hwmodel.rtl.connecting.data_pins import Field
from hwmodel.rtl.connecting.draft import ADAPTED, PINS, Draft
from hwmodel.rtl.connecting.wirings import beat_lines, by_port

_MOST_ELEMENTS_IN_ANY_ORDER = 4


class Arrangement(NamedTuple):
    """How a port lies in a field.

    Attributes:
        field: The lanes.
        places: The raster number of the element in each lane, from the low end of the first beat.
        offset: What is added to a value.
        pad: What is above a value in its lane, or "" for its sign.
    """

    field: Field
    places: tuple[int, ...]
    offset: int = 0
    pad: str = ""


def named_places(field: Field) -> dict[tuple[int, ...], tuple[str, str]]:
    """Return the `places` of each order that has a name, with that `order` and `element0`. The simplest are first."""
    port = field.port
    ends = ("low", "high") if field.count > 1 and field.vectors == 1 else ("low",)
    found: dict[tuple[int, ...], tuple[str, str]] = {}
    for order, end in itertools.product(NAMED_ORDERS, ends):
        if order_fits(order, port):
            places = np.array(places_in_order(order, port))
            if end == "high":
                places = places.reshape(-1, field.count)[:, ::-1]
            found.setdefault(tuple(places.reshape(-1).tolist()), (order, end))
    return found


def half_range(field: Field) -> int:
    """Return the offset that makes a signed port unsigned, or an unsigned one signed."""
    format = field.port.format
    return (1 if format.signed else -1) << (format.width - 1)


def input_arrangements(fields: Sequence[Field]) -> Iterator[list[Arrangement]]:
    """Yield the ways in which a design may read its inputs, the plainest first. All ports share one order."""
    largest = max(fields, key=lambda field: field.port.size)
    orders = list(named_places(largest))
    if largest.port.size <= _MOST_ELEMENTS_IN_ANY_ORDER:
        orders += [places for places in itertools.permutations(range(largest.port.size)) if places not in orders]
    can_be_offset = [field for field in fields if field.lane == field.port.format.width > 1]
    for offset_field, places in itertools.product([None, *can_be_offset], orders):
        yield [
            Arrangement(
                field,
                places if field.port.shape == largest.port.shape else tuple(range(field.port.size)),
                half_range(field) if field is offset_field else 0,
            )
            for field in fields
        ]


def as_the_design_sees(inputs: Mapping[str, Array], arrangements: Sequence[Arrangement]) -> dict[str, Array]:
    """Return what inputs that were sent in raster order, with no offset, mean to a design that reads them so."""
    seen = dict(inputs)
    for field, places, offset, _ in arrangements:
        sent, format = inputs[field.port.name], field.port.format
        values = sent.reshape(len(sent), -1)[:, np.argsort(places)].astype(object)
        values = (values - offset - format.min) % (1 << format.width) + format.min
        seen[field.port.name] = values.reshape(sent.shape)
    return seen


def arrangement_lines(side: str, arrangements: Sequence[Arrangement]) -> Draft:
    """Return the lines for all the ports of a side."""
    draft = beat_lines(side, [arrangement.field for arrangement in arrangements])
    orders: dict[str, object] = {}
    for field, places, offset, pad in arrangements:
        order, end = named_places(field).get(places, (list(places), "low"))
        if order != "raster":
            orders[field.port.name] = order
        doubt = ""
        if pad == "any":
            doubt = "the bits above the value are neither its sign nor 0, and are not checked"
        elif field.lane < field.port.format.width:
            doubt = f"{field.port.name} has {field.port.format.width} bits in the model"
        elif offset or pad or end == "high":
            doubt = ADAPTED
        value = field.value(offset=offset, pad=pad, element0="high" if end == "high" else "")
        draft |= Draft.of(PINS, field.key, value, doubt)
    return draft | by_port(side, "order", orders, len(arrangements), ADAPTED)
