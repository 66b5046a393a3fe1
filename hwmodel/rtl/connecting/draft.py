"""A design file in the making, and its text."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from hwmodel.dut.connections import OPEN, pin_names
from hwmodel.dut.ports import DesignPort, Module

TOP = ""
"""The section of the keys that come before any heading."""
PINS = "pins"
_SECTION_ORDER = (TOP, "parameters", PINS, "in", "out")
_LONGEST_LINE = 110
ADAPTED = "the RTL behaves so; check that this is intended and not a bug"
"""The doubt of each line that fits the model's values or timing to the design's."""


class Line(NamedTuple):
    """A key's value. `doubt` says why it may be wrong, and is "" if there is no reason to think so."""

    value: object
    doubt: str = ""


@dataclass(frozen=True)
class Draft:
    """The lines of a design file, by section and key. `cost` is higher for a less likely guess."""

    sections: Mapping[str, Mapping[str, Line]] = field(default_factory=dict)
    cost: float = 0

    @classmethod
    def of(cls, section: str, key: str, value: object, doubt: str = "", cost: float = 0) -> "Draft":
        """Return a draft of one line."""
        return cls({section: {key: Line(value, doubt)}}, cost)

    def __or__(self, other: "Draft") -> "Draft":
        """Return the lines of both. Where both have a key, the other's line counts."""
        names = dict.fromkeys([*self.sections, *other.sections])
        return Draft({name: {**self.lines(name), **other.lines(name)} for name in names}, self.cost + other.cost)

    def lines(self, section: str) -> Mapping[str, Line]:
        """Return the lines of a section."""
        return self.sections.get(section, {})

    def value(self, section: str, key: str) -> object:
        """Return the value of a key, or None."""
        return self.lines(section).get(key, Line(None)).value

    def without(self, section: str, *keys: str) -> "Draft":
        """Return the draft without some keys."""
        kept = {key: line for key, line in self.lines(section).items() if key not in keys}
        return replace(self, sections={**self.sections, section: kept})

    def pin_for(self, role: str) -> str:
        """Return the key of the pin that has a role such as "@in.valid", or ""."""
        return next((key for key, line in self.lines(PINS).items() if line.value in (role, f"!{role}")), "")

    def unused(self, module: Module, direction: str) -> list[DesignPort]:
        """Return the design's inputs or outputs that no line names."""
        keys = list(self.lines(PINS))
        for section, lines in self.sections.items():
            if section.startswith("load."):
                keys += [str(lines[key].value).lstrip("!") for key in ("data", "address", "enable") if key in lines]
        used = {pin.name for key in keys for pin in pin_names(key)}
        return [port for port in module.ports if port.direction == direction and port.name not in used]

    def completed(self, module: Module) -> "Draft":
        """Return the draft with a line for every pin, in the design's order. Spare inputs are tied to 0."""
        pins = dict(self.lines(PINS))
        for port in self.unused(module, "in"):
            if port.has_default:
                pins[port.name] = Line(OPEN, "it keeps its default value")
            else:
                pins[port.name] = Line(0, "nothing is known to drive it")
        for port in self.unused(module, "out"):
            pins[port.name] = Line(OPEN, "it is not checked")
        places = {port.name: place for place, port in enumerate(module.ports)}
        in_order = sorted(pins.items(), key=lambda item: places[pin_names(item[0])[0].name])
        return replace(self, sections={**self.sections, PINS: dict(in_order)})

    def doubts(self) -> Iterator[tuple[str, str]]:
        """Yield each line that may be wrong, with the reason."""
        for section in self._section_names():
            for key, line in self.lines(section).items():
                if line.doubt:
                    heading = "" if section in (TOP, PINS) else f"[{section}] "
                    yield f"{heading}{_key(key)} = {_value(line.value)}", line.doubt

    def _section_names(self) -> list[str]:
        names = dict.fromkeys([*_SECTION_ORDER, *self.sections])
        return [name for name in names if self.lines(name)]

    def text(self) -> str:
        """Return the file's text."""
        paragraphs = []
        for section in self._section_names():
            rows = [f"[{'.'.join(map(_key, section.split('.', 1)))}]"] if section != TOP else []
            for key, line in self.lines(section).items():
                row = f"{_key(key)} = {_value(line.value)}"
                if isinstance(line.value, list) and len(row) > _LONGEST_LINE:
                    row = f"{_key(key)} = {_long_list(line.value)}"
                rows.append(f"{row}  # unsure: {line.doubt}" if line.doubt else row)
            paragraphs.append("\n".join(rows))
        return "\n\n".join(paragraphs) + "\n"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _value(key)


def _value(value: object) -> str:
    """TOML writes numbers, truth values, text and lists as JSON does."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)


def _long_list(items: list[object]) -> str:
    rows = [""]
    for item in items:
        if rows[-1] and len(rows[-1]) + len(_value(item)) > _LONGEST_LINE:
            rows.append("")
        rows[-1] += f" {_value(item)},"
    return "[\n" + "".join(f"   {row}\n" for row in rows) + "]"
