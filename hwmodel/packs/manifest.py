"""`manifest.json`, as docs/formats.md lays it out. A manifest is data from outside, so all of it is checked."""

import itertools
import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, get_args

from hwmodel.dut.interface import Interface
from hwmodel.dut.layout import Layout
from hwmodel.errors import HwmodelError, located
from hwmodel.files import read_text
from hwmodel.fixed import Format
from hwmodel.images.tiling import Grid, Run, Tiling
from hwmodel.model import Port
from hwmodel.model.port import RESTART
from hwmodel.netlist.builder import NAME
from hwmodel.netlist.graph import MAX_WIRES
from hwmodel.packs.copies import ENCODINGS
from hwmodel.packs.origins import Origins, Preset
from hwmodel.packs.pack import Direction, Pack, Purpose
from hwmodel.version import __version__

FILE = "manifest.json"
README = "README.md"
TESTBENCH = "testbench.sv"
VHDL_TESTBENCH = "testbench.vhd"
FORMAT = 1
LENGTH = Format(False, 32)
FEATURES: frozenset[str] = frozenset({"layout", "mutant", "registers"})
"""What a pack may list under `requires`."""

_FILE_NAME = re.compile(r"\w[\w.-]*", re.ASCII)
_KINDS = {int: "an integer", str: "text", list: "a list", dict: "an object"}
_OMITTED_IF_EMPTY = ("mutant", "source", "score", "design", "checksums", "pictures")


class Stored(NamedTuple):
    """A file of the pack, and its checksum."""

    file: str
    sha256: str


class Entry(NamedTuple):
    """One item of the manifest's `ports`: a port and its files. Only a variable port has `lengths`."""

    port: Port
    direction: Direction
    values: Stored
    lengths: Stored | None
    layout: Layout
    copies: dict[str, Stored]


@dataclass(frozen=True)
class Manifest:
    """The content of `manifest.json`.

    Attributes:
        pack: The pack's description, with no columns.
        entries: Each port, and the files that hold its values.
        documents: The names of the pack's other files, such as its testbenches.
        checksums: Each document's SHA-256. It is empty in a pack from release 0.1.
        release: The version of hwmodel that wrote the pack.
    """

    pack: Pack
    entries: list[Entry]
    documents: list[str]
    checksums: dict[str, str]
    release: str = __version__

    @property
    def files(self) -> list[str]:
        """Every file that belongs to the pack."""
        stored = [
            part.file
            for entry in self.entries
            for part in (entry.values, entry.lengths, *entry.copies.values())
            if part
        ]
        return [*stored, *self.documents, FILE]


def _document(manifest: Manifest) -> dict[str, Any]:
    """Return the manifest as data for JSON, with its keys in the file's order."""
    pack = manifest.pack
    requires = []
    if any(entry.layout != Layout() for entry in manifest.entries):
        requires.append("layout")
    if pack.mutant:
        requires.append("mutant")
    if pack.has_registers:
        requires.append("registers")
    document = {
        "format": FORMAT,
        "requires": requires,
        "hwmodel": manifest.release,
        "model": pack.model,
        "parameters": pack.parameters,
        "overrides": pack.overrides,
        **(pack.origins.document() if pack.origins else {}),
        "mutant": pack.mutant,
        "netlist": pack.netlist,
        "source": pack.source,
        "seed": pack.seed,
        "count": pack.count,
        "score": pack.score,
        "design": pack.interface.document(),
        "documents": manifest.documents,
        "checksums": manifest.checksums,
        "purposes": [purpose.document() for purpose in pack.purposes],
        "pictures": [_picture_document(picture) for picture in pack.pictures],
        "ports": [_port_document(entry) for entry in manifest.entries],
    }
    return {key: value for key, value in document.items() if value or key not in _OMITTED_IF_EMPTY}


def dumps(manifest: Manifest) -> bytes:
    """Return the file's bytes, with a line for each purpose, picture and port."""

    def spelt(key: str, value: Any) -> str:
        if key in ("purposes", "pictures", "ports"):
            return "[" + ",".join(f"\n    {json.dumps(item)}" for item in value) + "\n  ]"
        if key == "checksums":
            return json.dumps(value, indent=2).replace("\n", "\n  ")
        return json.dumps(value)

    members = [f'  "{key}": {spelt(key, value)}' for key, value in _document(manifest).items()]
    return ("{\n" + ",\n".join(members) + "\n}\n").encode()


def _picture_document(picture: Tiling) -> dict[str, Any]:
    runs = []
    for run in picture.runs:
        runs.append({"first": run.first, "count": run.vectors})
        if run.repeats > 1:
            runs[-1] |= {"repeats": run.repeats, "stride": run.stride}
    return {**picture.grid._asdict(), "runs": runs}


def _port_document(entry: Entry) -> dict[str, Any]:
    port = entry.port
    document: dict[str, Any] = {
        "name": port.name,
        "direction": entry.direction,
        "format": str(port.format),
        "shape": [None, *port.shape] if port.variable else list(port.shape),
        "layout": entry.layout.document(),
        **entry.values._asdict(),
    }
    if entry.lengths:
        document["lengths"] = entry.lengths._asdict()
    if entry.copies:
        document["copies"] = {encoding: stored._asdict() for encoding, stored in entry.copies.items()}
    if port.fields:
        document["fields"] = port.fields
    return document


def load(folder: Path) -> Manifest:
    """Read and check a pack's manifest."""
    path = folder / FILE
    if not path.is_file():
        raise HwmodelError(f"{folder}: not a pack, as it has no {FILE}; name a folder written by hwmodel vectors")
    text = read_text(path)
    with located(path):
        try:
            document = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise _damaged(f"not valid JSON ({error})") from None
        if (version := _field(document, "format", int)) != FORMAT:
            raise HwmodelError(f"this release reads pack format {FORMAT}, not {version}; upgrade hwmodel")
        if missing := [str(name) for name in _field(document, "requires", list) if str(name) not in FEATURES]:
            raise HwmodelError(f"the pack requires {', '.join(missing)}, which this release lacks; upgrade hwmodel")
        purposes = [
            Purpose(_field(item, "first", int), _field(item, "count", int), _field(item, "purpose", str))
            for item in _field(document, "purposes", list)
        ]
        kinds = {"model": str, "parameters": dict, "overrides": dict, "netlist": str, "seed": int, "count": int}
        optional_kinds = {"score": dict, "mutant": str, "source": str}
        kinds |= {key: kind for key, kind in optional_kinds.items() if key in document}
        pack = Pack(**{key: _field(document, key, kind) for key, kind in kinds.items()}, purposes=purposes, columns={})
        entries = [_entry(item) for item in _field(document, "ports", list)]
        design = Interface().amended(_field(document, "design", dict) if "design" in document else {})
        copies = tuple(dict.fromkeys(key for entry in entries for key in entry.copies))
        pack = replace(pack, interface=design, copies=copies, origins=_origins(document, pack))
        pack = replace(pack, has_registers="registers" in document["requires"])
        if "pictures" in document:
            items = _field(document, "pictures", list)
            pack = replace(pack, pictures=tuple(_picture(item, pack.count) for item in items))
        documents = [_file_name(name) for name in _field(document, "documents", list)]
        manifest = Manifest(pack, entries, documents, _checksums(document, documents), str(document.get("hwmodel")))
        _check_consistency(manifest)
        return manifest


def _origins(document: dict[str, Any], pack: Pack) -> Origins | None:
    if "defaults" not in document:
        return None
    preset = None
    if "preset" in document:
        item = _field(document, "preset", dict)
        with located("preset"):
            preset = Preset(
                _field(item, "name", str),
                _setting_names(item, "parameters", pack.parameters),
                _setting_names(item, "overrides", pack.overrides),
            )
    return Origins(_setting_names(document, "defaults", pack.parameters), preset)


def _setting_names(item: dict[str, Any], key: str, settings: Mapping[str, object]) -> list[str]:
    names: list[str] = _field(item, key, list)
    for name in names:
        if not isinstance(name, str) or name not in settings:
            raise _damaged(f"{key!r} must name settings that the pack has, not {name!r}")
    return names


def _picture(item: Any, count: int) -> Tiling:
    """Return one item of `pictures`, for a pack of `count` vectors."""
    with located("pictures"):
        name = _field(item, "name", str)
    with located(f"picture {name!r}"):
        grid = Grid(
            name,
            rows=_at_least(item, "rows", 1),
            columns=_at_least(item, "columns", 1),
            tile=_pair(item, "tile"),
            planes=_field(item, "planes", int),
            group=_pair(item, "group"),
            vectors_per_tile=_at_least(item, "vectors_per_tile", 1),
        )
        if grid.planes not in (1, 3):
            raise _damaged(f"'planes' must be 1 or 3, not {grid.planes}")
        if grid.rows % grid.group[0] or grid.columns % grid.group[1]:
            raise _damaged("'rows' and 'columns' must hold whole groups")
        runs = tuple(_run(run) for run in _field(item, "runs", list))
        if (listed := sum(run.vectors * run.repeats for run in runs)) != grid.vectors:
            raise _damaged(f"its tiles take {grid.vectors:,} vectors, and its runs have {listed:,}")
        if any(later.first < earlier.end for earlier, later in itertools.pairwise(runs)) or runs[-1].end > count:
            raise _damaged(f"its runs must follow one another, within the pack's {count:,} vectors")
        return Tiling(grid, runs)


def _run(item: Any) -> Run:
    run = Run(_at_least(item, "first", 0), _at_least(item, "count", 1))
    if "repeats" not in item:
        return run
    return run._replace(repeats=_at_least(item, "repeats", 2), stride=_at_least(item, "stride", run.vectors))


def _at_least(item: Any, key: str, least: int) -> int:
    value: int = _field(item, key, int)
    if value < least:
        raise _damaged(f"{key!r} must be {least} or more, not {value}")
    return value


def _pair(item: Any, key: str) -> tuple[int, int]:
    pair = _field(item, key, list)
    if len(pair) != 2 or not all(type(length) is int and 0 < length <= MAX_WIRES for length in pair):
        raise _damaged(f"{key!r} must be two integers from 1 to {MAX_WIRES:,}, not {pair}")
    return pair[0], pair[1]


def _checksums(document: dict[str, Any], documents: list[str]) -> dict[str, str]:
    if "checksums" not in document:
        return {}
    checksums = _field(document, "checksums", dict)
    with located("checksums"):
        return {name: _field(checksums, name, str) for name in documents}


def _entry(item: Any) -> Entry:
    name = _field(item, "name", str)
    with located(f"port {name!r}"):
        direction = _field(item, "direction", str)
        shape = _field(item, "shape", list)
        fields = _field(item, "fields", list) if "fields" in item else []
        variable = shape[:1] == [None]
        fixed_shape = shape[1:] if variable else shape
        if not all(isinstance(part, str) and NAME.fullmatch(part) for part in (name, *fields)):
            raise _damaged("names must be lower-case identifiers joined by dots")
        if direction not in get_args(Direction):
            raise _damaged(f"direction must be in, out or tap, not {direction!r}")
        if len(shape) > 32 or not all(type(length) is int and length > 0 for length in fixed_shape):
            raise _damaged(f"shape must be a list of positive integers, not {shape}")
        if math.prod(fixed_shape) > MAX_WIRES:
            raise _damaged(f"a port may have {MAX_WIRES:,} elements, not {shape}")
        format = Format.parse(_field(item, "format", str))
        port = Port(name, format, tuple(fixed_shape), fields=tuple(fields), variable=variable)
        lengths = _stored(_field(item, "lengths", dict)) if variable else None
        layout = Layout.from_document(_field(item, "layout", dict), port)
        copies = _field(item, "copies", dict) if "copies" in item else {}
        if unknown_encodings := copies.keys() - {*ENCODINGS}:
            raise HwmodelError(f"this release does not know the encoding {min(unknown_encodings)!r}; upgrade hwmodel")
        values = _stored(item)
        stored_copies = {encoding: _stored(copy) for encoding, copy in copies.items()}
        return Entry(port, direction, values, lengths, layout, stored_copies)


def _check_consistency(manifest: Manifest) -> None:
    ports = {entry.port.name: entry.port for entry in manifest.entries}
    if manifest.pack.count < 1:
        raise _damaged("a pack must have at least one vector")
    if not {"in", "out"} <= {entry.direction for entry in manifest.entries}:
        raise _damaged("a pack must have an input port and an output port")
    if manifest.pack.has_registers and RESTART not in ports:
        raise _damaged(f"a pack that requires registers must have the port {RESTART}")
    if len(ports) < len(manifest.entries) or len(set(manifest.files)) < len(manifest.files):
        raise _damaged("two ports share a name or a file")


def _stored(item: Any) -> Stored:
    return Stored(_file_name(_field(item, "file", str)), _field(item, "sha256", str))


def _file_name(name: object) -> str:
    if not isinstance(name, str) or not _FILE_NAME.fullmatch(name):
        raise _damaged(f"a file must be a plain name inside the pack, not {name!r}")
    return name


def _field(document: Any, key: str, kind: type) -> Any:
    """Return `document[key]`, which must be of exactly the type `kind`."""
    if not isinstance(document, dict) or type(document.get(key)) is not kind:
        raise _damaged(f"{key!r} must be {_KINDS[kind]}")
    return document[key]


def _damaged(problem: str) -> HwmodelError:
    return HwmodelError(f"{problem}; restore the pack, or write it again")
