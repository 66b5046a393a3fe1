"""A user's own numbers for an input port."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hwmodel.checking.dump import SPELT, DumpFile, read_array
from hwmodel.dut.layout import Layout
from hwmodel.errors import HwmodelError, counted, located
from hwmodel.files import read_bytes
from hwmodel.fixed.raw import as_integers
from hwmodel.model import Port
from hwmodel.packs import manifest


def read_input(path: Path, port: Port, radix: str | None) -> Any:
    """From text or .npy. For a variable port they are one transaction."""
    if port.variable:
        return [read_input(path, replace(port, variable=False), radix)]
    if (layout := _own_layout(path).fitting(port)) == Layout() and path.suffix.lower() == ".npy":
        values = read_array(path, path)
        with located(path):
            values = as_integers(values)
            if not (values.ndim == 1 or values.shape[1:] == (port.size,) or values.shape == port.shape):
                return port.accept(values)
    else:
        cursor = DumpFile(path, port, None, layout).open(radix)
        values = (dump := cursor.take()).values
        for place in np.flatnonzero(dump.faulty):
            raise HwmodelError(
                f"{path} line {dump.lines[place]}: read as {SPELT[cursor.radix]}, it holds {dump.faults[place]}; "
                f"{port.name} takes the raw integers {port.range[0]} to {port.range[1]}"
            )
        lines, counts = np.unique(dump.lines, return_counts=True)
        for place in np.flatnonzero((counts % port.size > 0) & (port.size % counts > 0)):
            raise HwmodelError(
                f"{path} line {lines[place]}: {counts[place]} values, where {port.name} takes {port.size} a vector; "
                "put one value, one row or whole vectors on each line"
            )
    with located(path):
        if values.size == 0 or values.size % port.size:
            raise HwmodelError(
                f"{port.name} takes {port.size} a vector, and the file has {counted(values.size, 'value')}; "
                "give whole vectors"
            )
        return port.accept(values.reshape(-1, *port.shape))


def _own_layout(path: Path) -> Layout:
    """The layout of a file that belongs to a pack."""
    entries = (
        manifest.load(path.parent).entries
        if (path.parent / manifest.FILE).is_file() and b'"layout"' in read_bytes(path.parent / manifest.FILE)
        else []
    )
    files = {stored.file: entry.layout for entry in entries for stored in (entry.values, *entry.copies.values())}
    return files.get(path.name, Layout())
