"""Where `check` finds a design's values, and which of its options go together."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from hwmodel.api.arguments import listed
from hwmodel.errors import HwmodelError
from hwmodel.files import STANDARD_INPUT
from hwmodel.spelling import option

if TYPE_CHECKING:
    from hwmodel.checking.column_choice import Pick


@dataclass(frozen=True)
class Values:
    """Where the design's values are, and how to read them. The fields are as for `check`."""

    dumps: Mapping[str, object]
    log: Path | None
    waves: Path | None
    columns: Mapping[str, object]
    skipped: list[str]
    radix: str | None
    latency: int

    def __post_init__(self) -> None:
        if self._paths().count(STANDARD_INPUT) > 1:
            raise HwmodelError("standard input can be read only once; name a file for the others")
        if self.columns and self.log is None:
            raise HwmodelError(f"{option('--column')} picks a column of a log or a CSV; give one, or drop it")

    def _paths(self) -> list[Path]:
        return [source for source in (self.log, *self.dumps.values()) if isinstance(source, Path)]

    def require_drawable(self) -> None:
        """Refuse values that the page cannot read again as plain dumps."""
        if self.log or self.latency or STANDARD_INPUT in self._paths():
            raise HwmodelError(
                f"{option('--html')} draws a dump file for each port, and so takes no log, no standard input and no "
                f"{option('--latency')}; drop it, or give such dumps"
            )

    def require_pins(self, has_html: bool) -> None:
        """Refuse anything but one waveform or one log, for a check that reads the design's pins."""
        if self.dumps or has_html or (self.waves is None) == (self.log is None):
            raise HwmodelError(
                f"a design's pins are read from either {option('--waves')} or one log with a row for each cycle; "
                f"give one of the two, and no dump and no {option('--html')}"
            )

    def picks(self) -> dict[str, "Pick"]:
        """Return the columns that the user chose."""
        from hwmodel.checking.column_choice import Pick

        return {name: Pick.parse(",".join(map(str, listed(names)))) for name, names in self.columns.items()}


def dumps_by_port(dumps: Mapping[str, object] | None) -> dict[str, object]:
    """Return the argument `dumps`, with each file's name as a path."""
    if dumps is not None and not isinstance(dumps, Mapping):
        raise HwmodelError("dumps are a mapping by port, such as {'y': 'dump.hex'}; give one log or CSV as log=")
    return {name: Path(dump) if isinstance(dump, str | os.PathLike) else dump for name, dump in (dumps or {}).items()}
