"""Packs to and from disk."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from hwmodel.files import checksum
from hwmodel.packs import atomic_replace, copies, hexfile, manifest
from hwmodel.packs.manifest import LENGTH, Entry, Manifest, Stored
from hwmodel.packs.pack import PART_VALUES, Column, Pack
from hwmodel.packs.reader import HexFile, PackReader


def read_pack(folder: Path) -> Pack:
    """Read a whole pack into memory. Every port's file must match its checksum."""
    return next(PackReader(folder).parts(most=sys.maxsize))


def write_pack(folder: Path, pack: Pack, documents: Mapping[str, str]) -> None:
    """Write or replace a pack that is in memory."""
    with drafting(folder) as draft:
        draft.add(pack)
        draft.finish(pack, documents)


class Draft:
    """A pack being written: `add` its parts in order, and then `finish`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def add(self, part: Pack) -> None:
        """Append the part's vectors."""
        for name, column in part.columns.items():
            port, layout = column.port, column.layout
            self._append(f"{name}.hex", [hexfile.encode(layout.words(port, column.values), layout.word_format(port))])
            if column.lengths is not None:
                self._append(f"{name}-lengths.hex", [hexfile.encode(column.lengths, LENGTH)])

    def finish(self, outline: Pack, documents: Mapping[str, str]) -> None:
        """Write the rest. `outline` describes the whole pack, whatever values it holds."""
        entries = [self._entry(column, outline.copies) for column in outline.columns.values()]
        for name, text in documents.items():
            self._append(name, [text.encode()])
        checksums = {name: checksum(self._folder / name) for name in documents}
        self._append(manifest.FILE, [manifest.dumps(Manifest(outline, entries, list(documents), checksums))])

    def _entry(self, column: Column, encodings: Iterable[str]) -> Entry:
        """Write the port's copies in these encodings, and return its entry for the manifest."""
        port, layout, name = column.port, column.layout, column.port.name
        words_per_item = port.size // layout.elements_per_word
        step = PART_VALUES // port.size + 1
        for encoding in encodings:
            file = HexFile(self._folder / f"{name}.hex", layout.word_format(port))
            items = file.words // words_per_item
            parts = (file.take(min(step, items - first) * words_per_item) for first in range(0, items, step))
            self._append(f"{name}.{encoding}", copies.encode(encoding, port, layout, items, parts))
        lengths = self._stored(f"{name}-lengths.hex") if port.variable else None
        others = {encoding: self._stored(f"{name}.{encoding}") for encoding in encodings}
        return Entry(port, column.direction, self._stored(f"{name}.hex"), lengths, layout, others)

    def _append(self, name: str, pieces: Iterable[bytes]) -> None:
        with (self._folder / name).open("ab") as file:
            file.writelines(pieces)

    def _stored(self, name: str) -> Stored:
        return Stored(name, checksum(self._folder / name))


@contextmanager
def drafting(folder: Path) -> Iterator[Draft]:
    """Write or replace a pack, all of it or nothing. Files of the user's that lie beside an old one stay."""
    with atomic_replace.drafting(folder) as place:
        yield Draft(place)
