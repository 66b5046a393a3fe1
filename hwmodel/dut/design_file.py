"""The design file: a `.toml` that describes RTL as it is. docs/design-file.md lists its keys."""

import re
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hwmodel.dut.file_lists import expand_sources
from hwmodel.dut.interface import Interface
from hwmodel.dut.sources import VERILOG_STANDARDS, VHDL_STANDARDS, Sources
from hwmodel.dut.tables import Origin, Table
from hwmodel.errors import HwmodelError
from hwmodel.files import read_text

FORMAT = 1
SIMULATOR_NAMES = ("icarus", "verilator", "ghdl")

STORED_KEYS = ("frame", "pins", "in", "out", "load", "rules", "bench", "parameters", "defines", "standard", "relaxed")
"""What a pack keeps of a design file. It keeps no path, and no argument for a program."""
_LOCAL_KEYS = ("sources", "includes", "simulator", "arguments")
_STANDARD_SPELLINGS = {"1987": "87", "1993": "93", "02": "2002", "08": "2008", "2009": "2012", "2017": "2012"}


@dataclass(frozen=True)
class DesignFile:
    """A design file's content.

    Attributes:
        interface: How a bench connects to the design.
        folder: The folder from which its paths count.
        local: The whole file, for the keys that only make sense on this machine.
    """

    interface: Interface
    folder: Path
    local: Table

    @property
    def simulator(self) -> str:
        """The simulator that the file asks for, or ""."""
        return self.local.choice("simulator", SIMULATOR_NAMES)

    def sources(self, *, with_files: bool = True) -> Sources:
        """Return the file's sources and how to build them. Without `with_files`, its `sources` are not looked for."""
        with self.local.at("sources"):
            found = expand_sources(self.local.texts("sources") if with_files else [], self.folder)
        table = self.local.table("arguments")
        table.allow([*SIMULATOR_NAMES, *(f"{name}_run" for name in SIMULATOR_NAMES)])
        includes = [self.folder / folder for folder in self.local.texts("includes")]
        arguments = {key: table.texts(key) for key in table.content}
        return replace(found, includes=[*found.includes, *includes], arguments=arguments)


def read_design_file(path: Path) -> DesignFile:
    """Read a design file and check its outline. Making a plan checks the rest."""
    return parse_design_file(read_text(path), path)


def parse_design_file(text: str, path: Path) -> DesignFile:
    """Return the design file of this text, as if it were at `path`."""
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        raise HwmodelError(
            f'{path}: not valid TOML: {error}; put text, and keys such as "data[7:0]", in straight quotes, '
            "and write / in paths"
        ) from None
    origin = Origin(str(path), text)
    table = Table(document, origin)
    version = document.get("format")
    if type(version) is int and version > FORMAT:
        raise HwmodelError(
            f"{table.place('format')}: this release reads design format {FORMAT}, not {version}; upgrade hwmodel"
        )
    if "model" in document:
        raise HwmodelError(f"{table.place('model')}: this is a spec of a model; hwmodel connect drafts a design file")
    table.allow(["format", "top", "latency", *_LOCAL_KEYS, *STORED_KEYS])
    if type(version) is not int or version != FORMAT:
        raise HwmodelError(f"{table.place('format')}: a design file needs the line `format = {FORMAT}` at its top")
    stored = {key: document[key] for key in STORED_KEYS if key in document}
    stored["pins"] = _with_whole_paths(table.table("pins").content)
    latency = table.number("latency") if "latency" in document else None
    top = table.text("top")
    with table.at("top"):
        interface = Interface(top, latency, file=stored, origin=origin)
    return DesignFile(interface, path.parent, table)


def _with_whole_paths(pins: Any, prefix: str = "") -> dict[str, Any]:
    """TOML reads `u_rows.result = ...`, without quotes, as a table in a table. Join such keys again."""
    joined: dict[str, Any] = {}
    for key, value in pins.items():
        if isinstance(value, dict) and value and "signal" not in value and not value.keys() & {"lane", "offset"}:
            joined |= _with_whole_paths(value, f"{prefix}{key}.")
        else:
            joined[prefix + key] = value
    return joined


def with_build_settings(sources: Sources, interface: Interface) -> Sources:
    """Return the sources with the macros, the standard and the strictness that the interface holds."""
    table = interface.tables
    standards: tuple[str, ...] = VHDL_STANDARDS if sources.is_vhdl else VERILOG_STANDARDS
    if not sources.files:
        standards = VERILOG_STANDARDS + VHDL_STANDARDS
    spellings = [other for other, standard in _STANDARD_SPELLINGS.items() if standard in standards]
    standard = table.choice("standard", [*standards, *spellings])
    return replace(
        sources,
        defines=[*_defines(table), *sources.defines],
        standard=_STANDARD_SPELLINGS.get(standard, standard),
        relaxed=table.switch("relaxed", True),
    )


def _defines(table: Table) -> list[str]:
    if isinstance(table.content.get("defines"), dict):
        macros = table.table("defines").content
        defines = [f"{name}={int(value) if isinstance(value, bool) else value}" for name, value in macros.items()]
    else:
        defines = table.texts("defines")
    if not all(re.fullmatch(r"[A-Za-z_]\w*(=[ -~]*)?", define, re.ASCII) for define in defines):
        raise table.refuse("defines", 'macros, as in ["FAST", "WIDTH=8"]')
    return defines
