"""How the design under test differs from the default one: its names, its reset, its timing and its beats."""

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from hwmodel.errors import HwmodelError
from hwmodel.spelling import option

IDENTIFIER = re.compile(r"[A-Za-z_][A-Za-z0-9_$]*")
PIN = re.compile(rf"({IDENTIFIER.pattern})(?::(signed|unsigned))?")
MOST_LATENCY = 1 << 20


@dataclass(frozen=True)
class Interface:
    """How a testbench connects to the design.

    Attributes:
        top: The design's module or entity, or "" for the name that follows from the model's.
        latency: The cycles from an input to its result, or None for a valid/ready stream.
        reset: The level at which the design resets: "low" or "high".
        pins: The design's name for each signal of the testbench that it names differently.
        beats: How much of each port moves in a beat. The key "" is for all the other ports.
    """

    top: str = ""
    latency: int | None = None
    reset: str = "low"
    pins: dict[str, str] = field(default_factory=dict)
    beats: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # These end up in generated code, and may come from a manifest.
        if not isinstance(self.top, str) or (self.top and not IDENTIFIER.fullmatch(self.top)):
            raise HwmodelError(f"a module's name must be an identifier, not {self.top!r}")
        if self.latency is not None and not (type(self.latency) is int and 0 <= self.latency <= MOST_LATENCY):
            raise HwmodelError(f"a latency must be from 0 to {MOST_LATENCY:,} cycles, not {self.latency!r}")
        if self.reset not in ("low", "high"):
            raise HwmodelError(f"a reset is active low or high, not {self.reset!r}")
        if not all(
            isinstance(table, dict) and all(isinstance(value, str) for value in table.values())
            for table in (self.pins, self.beats)
        ):
            raise HwmodelError("pins and beats must each map names to text")
        for name, theirs in self.pins.items():
            if not all(PIN.fullmatch(part) for part in theirs.split(",")):
                raise HwmodelError(
                    f"{option('--map')} {name}: give port names, joined by commas, or none; not {theirs!r}"
                )

    def amended(self, changes: Mapping[str, Any]) -> "Interface":
        """Return a copy with these fields replaced, except that `pins` and `beats` are added to."""
        fields = asdict(self)
        if unknown_keys := changes.keys() - fields.keys():
            raise HwmodelError(f"this release does not know the design's {min(unknown_keys)!r}; upgrade hwmodel")
        for key, value in changes.items():
            if isinstance(fields[key], dict) and isinstance(value, dict):
                fields[key] |= value
            else:
                fields[key] = value
        return Interface(**fields)

    def document(self) -> dict[str, Any]:
        """Return the fields that differ from their defaults, for a manifest."""
        defaults = asdict(Interface())
        return {key: value for key, value in asdict(self).items() if value != defaults[key]}
