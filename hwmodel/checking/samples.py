"""A user's own numbers for an input port."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hwmodel.checking.dump import DumpFile, read_array
from hwmodel.checking.dump_text import RADIX_NAMES
from hwmodel.dut.layout import Layout
from hwmodel.errors import HwmodelError, counted, located
from hwmodel.files import name_of, read_bytes
from hwmodel.fixed import Array
from hwmodel.fixed.raw import as_integers
from hwmodel.model import Port
from hwmodel.packs import manifest

_MOST_COLUMNS_IN_DOUBT = 4  # So few may be an index beside the values, or a decimal comma. More are a picture's row.


def read_input(path: Path, port: Port, radix: str | None, notes: list[str]) -> Any:
    """Read a port's vectors from a file, and add to `notes` how. For a variable port, the file is one transaction."""
    if port.variable:
        return [read_input(path, replace(port, variable=False), radix, notes)]
    layout = _own_layout(path).fitting(port)
    if layout == Layout() and path.suffix.lower() == ".npy":
        values = read_array(path, path)
        with located(path):
            values = as_integers(values)
            if not (values.ndim == 1 or values.shape[1:] == (port.size,) or values.shape == port.shape):
                return port.accept(values)
    else:
        values = _read_values(path, port, layout, radix, notes)
    with located(name_of(path)):
        if values.size == 0 or values.size % port.size:
            raise HwmodelError(
                f"{port.name} takes {port.size} a vector, and the file has {counted(values.size, 'value')}; "
                "give whole vectors"
            )
        return port.accept(values.reshape(-1, *port.shape))


def _read_values(path: Path, port: Port, layout: Layout, radix: str | None, notes: list[str]) -> Array:
    """Return the file's values, flat. Refuse an illegal value, and a line whose length does not suit the port."""
    file = DumpFile(path, port, None, layout)
    cursor = file.open(radix)
    dump = cursor.take()
    notes += cursor.notes
    name = file.path
    faulty = np.flatnonzero(dump.faulty)
    if faulty.size:
        first = faulty[0]
        raise HwmodelError(
            f"{name} line {dump.lines[first]}: read as {RADIX_NAMES[cursor.radix]}, it holds {dump.faults[first]}; "
            f"{port.name} takes the raw integers {port.range[0]} to {port.range[1]}"
        )
    lines, counts = np.unique(dump.lines, return_counts=True)
    uneven = np.flatnonzero((counts % port.size > 0) & (port.size % counts > 0))
    if uneven.size and file.has_rows:
        first = uneven[0]
        raise HwmodelError(
            f"{name} line {lines[first]}: {counts[first]} values, where {port.name} takes {port.size} a vector; "
            "put one value, one row or whole vectors on each line"
        )
    if port.size == 1 and file.has_rows and counts.size and counts.min() < counts.max():  # As 1,234 above 56 would be.
        fullest = counts.argmax()
        notes.append(f"{name} line {lines[fullest]}: was read as {counts[fullest]} values, and other lines have fewer")
    elif file.has_rows and len(lines) > 1 and counts.min() == counts.max() and layout == Layout():
        vectors = counts[0] // port.size
        if 1 < vectors <= _MOST_COLUMNS_IN_DOUBT:
            notes.append(f"{name}: each line was read as {vectors} vectors; to take one column, give {name}:NUMBER")
    return dump.values


def _own_layout(path: Path) -> Layout:
    """Return the layout that a manifest beside the file gives it, or else the default one."""
    manifest_path = path.parent / manifest.FILE
    if not manifest_path.is_file() or b'"layout"' not in read_bytes(manifest_path):
        return Layout()
    entries = manifest.load(path.parent).entries
    files = {stored.file: entry.layout for entry in entries for stored in (entry.values, *entry.copies.values())}
    return files.get(path.name, Layout())
