"""How the design under test differs from the default one: its names, its reset, its timing and its beats."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from hwmodel.dut.tables import Origin, Table
from hwmodel.errors import HwmodelError
from hwmodel.spelling import option

IDENTIFIER = re.compile(r"[A-Za-z_][A-Za-z0-9_$]*")
PIN = re.compile(rf"({IDENTIFIER.pattern})(?::(signed|unsigned))?")
MOST_LATENCY = 1 << 20
_STORED_FIELDS = ("top", "latency", "reset", "pins", "beats", "file", "ports")


@dataclass(frozen=True)
class Interface:
    """How a testbench connects to the design, as the user gave it and as a pack stores it. A `Plan` is made from it.

    Attributes:
        top: The design's module or entity, or "" for the name that follows from the model's.
        latency: The cycles from an input to its result, or None for a valid/ready stream.
        reset: The level at which the design resets: "low", "high", or "" for the design file's, or else low.
        pins: The design's name for each signal of the testbench that it names differently.
        beats: How much of each port moves in a beat. The key "" is for all the other ports.
        file: The tables of a design file, or None without one. The fields above amend them.
        ports: The design's ports as `ports.document` gives them, or None if its source was not at hand.
        parameters: Values for the design's parameters, which amend the file's. A pack does not store them.
        origin: Where `file` was read, for messages.
    """

    top: str = ""
    latency: int | None = None
    reset: str = ""
    pins: dict[str, str] = field(default_factory=dict)
    beats: dict[str, str] = field(default_factory=dict)
    file: dict[str, Any] | None = None
    ports: dict[str, Any] | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    origin: Origin = field(default=Origin("the pack's design"), compare=False)

    def __post_init__(self) -> None:
        # These end up in generated code, and may come from a manifest.
        if not isinstance(self.top, str) or (self.top and not IDENTIFIER.fullmatch(self.top)):
            raise HwmodelError(f"a module's name must be an identifier, not {self.top!r}")
        if self.latency is not None and not (type(self.latency) is int and 0 <= self.latency <= MOST_LATENCY):
            raise HwmodelError(f"a latency must be from 0 to {MOST_LATENCY:,} cycles, not {self.latency!r}")
        if self.reset not in ("", "low", "high"):
            raise HwmodelError(f"a reset is active low or high, not {self.reset!r}")
        if not all(
            isinstance(table, dict) and all(isinstance(value, str) for value in table.values())
            for table in (self.pins, self.beats)
        ):
            raise HwmodelError("pins and beats must each map names to text")
        if not all(table is None or isinstance(table, dict) for table in (self.file, self.ports, self.parameters)):
            raise HwmodelError("the design's file, ports and parameters must each be an object")
        for name, theirs in self.pins.items():
            if not all(PIN.fullmatch(part) for part in theirs.split(",")):
                raise HwmodelError(
                    f"{option('--map')} {name}: give port names, joined by commas, or none; not {theirs!r}"
                )

    @property
    def tables(self) -> Table:
        """The design file's tables. Without a file they are empty."""
        return Table(self.file or {}, self.origin)

    @property
    def parameter_table(self) -> Table:
        """The values of the design's parameters."""
        if not self.parameters:
            return self.tables.table("parameters")
        return Table({**self.tables.table("parameters").content, **self.parameters}, Origin(option("-P")))

    def amended(self, changes: Mapping[str, Any]) -> "Interface":
        """Return a copy with these fields replaced, except that `pins` and `beats` are added to."""
        if unknown_keys := changes.keys() - {*_STORED_FIELDS, "parameters"}:
            raise HwmodelError(f"this release does not know the design's {min(unknown_keys)!r}; upgrade hwmodel")
        fields = dict(changes)
        for key in ("pins", "beats"):
            if isinstance(fields.get(key), dict):
                fields[key] = getattr(self, key) | fields[key]
        return replace(self, **fields)

    def document(self) -> dict[str, Any]:
        """Return the fields that differ from their defaults, for a manifest."""
        default = Interface()
        return {key: getattr(self, key) for key in _STORED_FIELDS if getattr(self, key) != getattr(default, key)}
