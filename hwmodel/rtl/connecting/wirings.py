"""The guesses for all the inputs of a design, and for its outputs by name alone."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hwmodel.dut.ports import Module
from hwmodel.model import Model
from hwmodel.model.port import RESTART
from hwmodel.rtl.connecting import control_names
from hwmodel.rtl.connecting.data_pins import Field, fields_for, placings
from hwmodel.rtl.connecting.draft import PINS, TOP, Draft

_LIKELY_COST = 3
_TABLE = "coef|gain|weight|tap|step|table|kernel|quant|matrix"


class Wiring(NamedTuple):
    """One guess at how to drive a design.

    Attributes:
        draft: Its lines, except those of the `fields`.
        fields: Where the inputs are that are not loaded.
    """

    draft: Draft
    fields: Sequence[Field]

    @property
    def beats(self) -> int:
        """The beats of one transaction."""
        return max(field.beats for field in self.fields)


def beat_lines(side: str, fields: Sequence[Field]) -> Draft:
    """Return a side's `beat` and `vectors`."""
    if fields[0].vectors > 1:
        return Draft.of(side, "vectors", fields[0].vectors)
    amounts: dict[str, object] = {}
    for field in fields:
        if field.beats > 1:
            names = {field.port.shape[-1]: "row", 1: "element"}
            amounts[field.port.name] = names.get(field.elements, field.elements)
    return by_port(side, "beat", amounts, len(fields))


def by_port(side: str, key: str, values: dict[str, object], ports: int, doubt: str = "") -> Draft:
    """Return the line for a key that some of a side's `ports` have. It is a table unless they all agree."""
    if not values:
        return Draft()
    first = next(iter(values.values()))
    all_agree = len(values) == ports and all(value == first for value in values.values())
    return Draft.of(side, key, first if all_agree else values, doubt)


def field_lines(side: str, fields: Sequence[Field], doubt: str = "") -> Draft:
    """Return the lines that put some ports in these places, in raster order."""
    draft = beat_lines(side, fields)
    for field in fields:
        draft |= Draft.of(PINS, field.key, field.value(), doubt)
    return draft


def wirings(model: Model, module: Module) -> list[Wiring]:
    """Return the guesses, the likeliest first. There is none if the design has too few pins for the inputs."""
    found: list[Wiring] = []
    start = control_names.clocks(module)
    for reset in control_names.resets(module, start):
        for load in _loads(model, module, start | reset):
            for handshake in control_names.handshakes(module, start | reset | load):
                found += _with_inputs(model, module, start | reset | load | handshake)
    return sorted(found, key=lambda wiring: wiring.draft.cost)


def _loads(model: Model, module: Module, draft: Draft) -> Iterator[Draft]:
    """Yield the guesses at a table that goes through a write port, and then the guess that there is none."""
    write_port = control_names.write_port(module, draft)
    if write_port is None or len(model.inputs) < 2:
        yield Draft()
        return
    address, enable = write_port
    pins = [pin for pin in draft.unused(module, "in") if pin not in write_port]
    for port in model.inputs.values():
        fields = [field for field in fields_for(port, pins) if field.elements == 1 and not port.variable]
        for field in fields[:2] if 1 < port.size <= 1 << address.width else ():
            is_named_alike = field.pins[0].name[0] == address.name[0]
            section = f"load.{port.name}"
            cost = field.cost + (0 if is_named_alike else 0.4)
            if re.search(_TABLE, port.name):
                load = Draft.of(section, "data", field.key, cost=cost - 0.3)
            else:
                load = Draft.of(section, "data", field.key, "another input may be the one that is written", cost)
            yield load | Draft.of(section, "address", address.name) | Draft.of(section, "enable", enable.name)
    yield Draft(cost=1)


def _with_inputs(model: Model, module: Module, draft: Draft) -> Iterator[Wiring]:
    ports = {name: port for name, port in model.inputs.items() if not draft.lines(f"load.{name}")}
    if model.has_registers:
        del ports[RESTART]
    for fields in placings(ports, draft.unused(module, "in")):
        wiring = Wiring(draft | Draft(cost=sum(field.cost for field in fields)), fields)
        with_data = wiring.draft | field_lines("in", fields)
        is_variable = any(port.variable for port in ports.values())
        lines = control_names.flags(module, with_data, "in", 0 if is_variable else wiring.beats)
        for pin in control_names.index_pins(with_data.unused(module, "in")):
            if wiring.beats > 1 and pin.width == (wiring.beats - 1).bit_length():
                lines |= Draft.of(PINS, pin.name, "@in.index", cost=-1)
                break
        yield wiring._replace(draft=wiring.draft | lines)


def by_names_alone(model: Model, module: Module, wiring: Wiring, doubt: str) -> Draft:
    """Return a whole draft with no simulation. `doubt` is for the lines that one would have decided."""
    draft = wiring.draft.without("in", "tail") | field_lines("in", wiring.fields, doubt)
    if not draft.pin_for("@clock"):
        draft |= Draft.of(TOP, "latency", 0)
    else:
        valids = (guess for guess in control_names.out_valids(draft.unused(module, "out")) if guess.cost < _LIKELY_COST)
        valid = next(valids, None)
        draft = draft | valid if valid else without_stalls(draft | Draft.of(TOP, "latency", 1, doubt))
    for fields in itertools.islice(placings(model.outputs, draft.unused(module, "out")), 1):
        draft |= field_lines("out", fields, doubt)
        is_variable = any(port.variable for port in model.outputs.values())
        draft |= control_names.flags(module, draft, "out", 0 if is_variable else max(field.beats for field in fields))
    return draft


def without_stalls(draft: Draft) -> Draft:
    """Return the draft of a design whose results cannot wait."""
    return always_ready(draft, "no valid marks each beat of a result, so the bench cannot stall it")


def always_ready(draft: Draft, doubt: str = "") -> Draft:
    """Return the draft with `@out.ready` tied to true."""
    if pin := draft.pin_for("@out.ready"):
        return draft | Draft.of(PINS, pin, int(draft.value(PINS, pin) == "@out.ready"), doubt)
    return draft
