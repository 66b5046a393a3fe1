"""How the design under test differs from the default one: its names, its reset, its timing and its beats."""

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from hwmodel.errors import HwmodelError

IDENTIFIER = re.compile(r"[A-Za-z_][A-Za-z0-9_$]*")
PIN = re.compile(rf"({IDENTIFIER.pattern})(?::(signed|unsigned))?")
MOST_LATENCY = 1 << 20


@dataclass(frozen=True)
class Interface:
    """No `latency` means a valid/ready stream. `pins` gives the design's names, and `beats` each port's amount."""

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
            isinstance(table, dict) and all(isinstance(v, str) for v in table.values())
            for table in (self.pins, self.beats)
        ):
            raise HwmodelError("pins and beats must each map names to text")
        for name, theirs in self.pins.items():
            if not all(PIN.fullmatch(part) for part in theirs.split(",")):
                raise HwmodelError(f"--map {name}: give port names, joined by commas, or none; not {theirs!r}")

    def amended(self, changes: Mapping[str, Any]) -> "Interface":
        """With these fields replaced, and its tables added to."""
        own = asdict(self)
        if strange := changes.keys() - own.keys():
            raise HwmodelError(f"this release does not know the design's {min(strange)!r}; upgrade hwmodel")
        return Interface(
            **own
            | {k: own[k] | v if isinstance(own[k], dict) and isinstance(v, dict) else v for k, v in changes.items()}
        )

    def document(self) -> dict[str, Any]:
        """What differs from the default."""
        usual = asdict(Interface())
        return {key: value for key, value in asdict(self).items() if value != usual[key]}
