"""Reading a pack a part at a time, so that its size does not matter."""

import hashlib
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.files import checksum, reading
from hwmodel.fixed import Array, Format
from hwmodel.packs import atomic_replace, hexfile, manifest
from hwmodel.packs.manifest import LENGTH, Entry, Stored
from hwmodel.packs.pack import PART_VALUES, Column, Direction, Pack, fitting

_CURE = "restore the pack, or write it again"
_DOCUMENT_CURE = "keep any edits in a copy under another name, then restore the file or run regress --bless"


class PackReader:
    """`outline` is the pack with every port, and none of their values."""

    def __init__(self, folder: Path) -> None:
        atomic_replace.settle(folder)
        self.folder, self.listing = folder, manifest.load(folder)
        columns = {
            e.port.name: Column(e.port, e.direction, np.zeros(0, np.int64), layout=e.layout)
            for e in self.listing.entries
        }
        self.outline = replace(self.listing.pack, columns=columns)

    def path(self, name: str) -> Path:
        """One of the pack's files. Where a build system has made each a link, the pack is where the manifest is."""
        if not (path := self.folder / name).is_file():
            raise HwmodelError(f"{path}: missing from the pack; {_CURE}")
        if path.resolve().parent not in (self.folder.resolve(), (self.folder / manifest.FILE).resolve().parent):
            raise HwmodelError(f"{path}: a link that leads out of the pack; put the file itself there")
        return path

    def verify(self, whole: bool = False) -> None:
        """Refuse a port's file that is lost or changed. If `whole`, the copies and the documents count too."""
        for name in self.listing.documents if whole else ():
            path = self.path(name)
            if name in self.listing.checksums:
                _require_unchanged(path, Stored(name, self.listing.checksums[name]), _DOCUMENT_CURE)
        for entry in self.listing.entries:
            for stored in filter(None, (entry.values, entry.lengths, *(entry.copies.values() if whole else ()))):
                _require_unchanged(self.path(stored.file), stored)
            if entry.lengths:
                stored, format, each = entry.lengths, LENGTH, 1
            else:
                stored, format = entry.values, entry.layout.word_format(entry.port)
                each = entry.port.size // entry.layout.elements_per_word
            HexFile(self.path(stored.file), format, stored).require(self.outline.count * each)

    def parts(
        self, names: Collection[str] | None = None, most: int = PART_VALUES, unverified: Collection[Direction] = ()
    ) -> Iterator[Pack]:
        """Runs of vectors with about `most` values, on these ports or on all.

        Before the last run is given, all that was read must match its checksum, except in the `unverified` directions.
        """
        entries = [entry for entry in self.listing.entries if names is None or entry.port.name in names]
        ports = [_PortFiles(self, entry, entry.direction not in unverified) for entry in entries]
        fixed, first = sum(1 if entry.port.variable else entry.port.size for entry in entries), 0
        while left := self.outline.count - first:
            ahead = min(left, max(most // fixed, 1))
            sizes = [port.lengths.peek(ahead) * port.entry.port.size for port in ports if port.lengths]
            count = fitting(ahead, fixed, sizes, most)
            columns = {port.entry.port.name: port.take(first, count, count == left) for port in ports}
            yield replace(self.outline, count=count, columns=columns)
            first += count


class HexFile:
    """A file of portable hex, read from start to end. With `stored`, it must match that checksum."""

    def __init__(self, path: Path, format: Format, stored: Stored | None = None) -> None:
        self._path, self._format, self._stored = path, format, stored
        self._line, self._taken, self._digest = hexfile.digits(format.width) + 1, 0, hashlib.sha256()

    @property
    def words(self) -> int:
        """How many its size allows."""
        return self._path.stat().st_size // self._line

    def require(self, words: int) -> None:
        """Refuse a file that cannot have exactly so many."""
        if self._path.stat().st_size != words * self._line:
            raise self._damaged()

    def peek(self, count: int) -> Array:
        """The next words."""
        return self._read(count)[1]

    def take(self, count: int, last: bool = False) -> Array:
        """The next words, which are then passed. After the `last`, there must be no more."""
        data, values = self._read(count)
        self._taken += count
        if self._stored:
            self._digest.update(data)
        if last:
            self.require(self._taken)
            if self._stored and self._digest.hexdigest() != self._stored.sha256:
                raise self._damaged()
        return values

    def _read(self, count: int) -> tuple[bytes, Array]:
        if self._taken + count > self.words:
            raise self._damaged()
        with reading(self._path), self._path.open("rb") as file:  # Not kept open: a pack may have thousands of taps.
            file.seek(self._taken * self._line)
            data = file.read(count * self._line)
        if (values := hexfile.decode(data, self._format)) is None or len(values) != count:
            raise self._damaged()
        return data, values

    def _damaged(self) -> HwmodelError:
        _require_unchanged(self._path, self._stored)
        return HwmodelError(f"{self._path}: does not hold the {self._format} values that the manifest lists; {_CURE}")


class _PortFiles:
    def __init__(self, pack: PackReader, entry: Entry, verified: bool) -> None:
        def opened(stored: Stored, format: Format) -> HexFile:
            return HexFile(pack.path(stored.file), format, stored if verified else None)

        self.entry, self._words = entry, opened(entry.values, entry.layout.word_format(entry.port))
        self.lengths = opened(entry.lengths, LENGTH) if entry.lengths else None
        self._start = 0

    def take(self, first: int, count: int, last: bool) -> Column:
        port, layout, start = self.entry.port, self.entry.layout, self._start
        lengths = self.lengths.take(count, last) if self.lengths else None
        size = port.size * (count if lengths is None else int(lengths.sum()))
        values = layout.elements(port, self._words.take(size // layout.elements_per_word, last))
        self._start += size
        return Column(port, self.entry.direction, values[layout.sources(port, size)], lengths, layout, first, start)


def _require_unchanged(path: Path, stored: Stored | None, cure: str = _CURE) -> None:
    if stored and checksum(path) == stored.sha256:
        return
    with reading(path), path.open("rb") as file:
        if b"\r" in file.read(1 << 16) and path.suffix != ".npy":
            raise HwmodelError(f"{path}: its line ends were changed to CRLF; {_CURE}, and mark packs `-text` for git")
    if stored:
        raise HwmodelError(f"{path}: changed since the pack was written, as its checksum differs; {cure}")
