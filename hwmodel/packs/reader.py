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
from hwmodel.packs.pack import PART_VALUES, Column, Direction, Pack, vectors_in_part
from hwmodel.spelling import option

_CURE = "restore the pack, or write it again"


class PackReader:
    """A pack on disk. `listing` is its manifest, and `outline` is the pack with every port but no values."""

    def __init__(self, folder: Path) -> None:
        atomic_replace.settle(folder)
        self.folder = folder
        self.listing = manifest.load(folder)
        columns = {
            entry.port.name: Column(entry.port, entry.direction, np.zeros(0, np.int64), layout=entry.layout)
            for entry in self.listing.entries
        }
        self.outline = replace(self.listing.pack, columns=columns)

    def path(self, name: str) -> Path:
        """Return the path of one of the pack's files. Refuse a missing file, or a link out of the pack.

        A build system may make every file a link. Links to the folder of the real manifest are therefore allowed.
        """
        if not (path := self.folder / name).is_file():
            raise HwmodelError(f"{path}: missing from the pack; {_CURE}")
        if path.resolve().parent not in (self.folder.resolve(), (self.folder / manifest.FILE).resolve().parent):
            raise HwmodelError(f"{path}: a link that leads out of the pack; put the file itself there")
        return path

    def verify(self, whole: bool = False) -> None:
        """Refuse a port's file that is lost or changed. If `whole`, the copies and the documents count too."""
        if whole:
            self._verify_documents()
        for entry in self.listing.entries:
            files = [entry.values]
            if entry.lengths:
                files.append(entry.lengths)
            if whole:
                files += entry.copies.values()
            for stored in files:
                _require_unchanged(self.path(stored.file), stored)
            self._verify_count(entry)

    def _verify_documents(self) -> None:
        bless = option("--bless", True)
        cure = f"keep any edits in a copy under another name, then restore the file or run regress {bless}"
        for name in self.listing.documents:
            path = self.path(name)
            if name in self.listing.checksums:
                _require_unchanged(path, Stored(name, self.listing.checksums[name]), cure)

    def _verify_count(self, entry: Entry) -> None:
        """Refuse a port whose file is the wrong size for the manifest's count of vectors."""
        if entry.lengths:
            HexFile(self.path(entry.lengths.file), LENGTH, entry.lengths).require(self.outline.count)
        else:
            words_per_vector = entry.port.size // entry.layout.elements_per_word
            file = HexFile(self.path(entry.values.file), entry.layout.word_format(entry.port), entry.values)
            file.require(self.outline.count * words_per_vector)

    def parts(
        self, names: Collection[str] | None = None, most: int = PART_VALUES, unverified: Collection[Direction] = ()
    ) -> Iterator[Pack]:
        """Yield runs of vectors with about `most` values each, on the ports in `names` or on all.

        Before the last run is given, all that was read must match its checksum, except in the `unverified` directions.
        """
        entries = [entry for entry in self.listing.entries if names is None or entry.port.name in names]
        ports = [_PortFiles(self, entry, entry.direction not in unverified) for entry in entries]
        fixed = sum(1 if entry.port.variable else entry.port.size for entry in entries)
        first = 0
        while left := self.outline.count - first:
            ahead = min(left, max(most // fixed, 1))
            sizes = [port.lengths.peek(ahead) * port.entry.port.size for port in ports if port.lengths]
            count = vectors_in_part(ahead, fixed, sizes, most)
            if self.outline.has_registers:  # A part cannot start in the middle of a sequence.
                count = left
            columns = {port.entry.port.name: port.take(first, count, last=count == left) for port in ports}
            yield replace(self.outline, count=count, columns=columns)
            first += count


class HexFile:
    """A file of portable hex, read from start to end. With `stored`, it must match that checksum."""

    def __init__(self, path: Path, format: Format, stored: Stored | None = None) -> None:
        self._path = path
        self._format = format
        self._stored = stored
        self._line_bytes = hexfile.digits(format.width) + 1
        self._taken = 0
        self._digest = hashlib.sha256()

    @property
    def words(self) -> int:
        """The number of words, judged by the file's size."""
        return self._path.stat().st_size // self._line_bytes

    def require(self, words: int) -> None:
        """Refuse a file whose size is not that of exactly so many words."""
        if self._path.stat().st_size != words * self._line_bytes:
            raise self._damaged()

    def peek(self, count: int) -> Array:
        """Return the next `count` words, without moving past them."""
        return self._read(count)[1]

    def take(self, count: int, last: bool = False) -> Array:
        """Return the next `count` words, and move past them. If `last`, the file must end there."""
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
            file.seek(self._taken * self._line_bytes)
            data = file.read(count * self._line_bytes)
        if (values := hexfile.decode(data, self._format)) is None or len(values) != count:
            raise self._damaged()
        return data, values

    def _damaged(self) -> HwmodelError:
        _require_unchanged(self._path, self._stored)
        return HwmodelError(f"{self._path}: does not hold the {self._format} values that the manifest lists; {_CURE}")


class _PortFiles:
    """Reads one port's values, and its lengths if it has them, from start to end."""

    def __init__(self, pack: PackReader, entry: Entry, verified: bool) -> None:
        def opened(stored: Stored, format: Format) -> HexFile:
            return HexFile(pack.path(stored.file), format, stored if verified else None)

        self.entry = entry
        self._words = opened(entry.values, entry.layout.word_format(entry.port))
        self.lengths = opened(entry.lengths, LENGTH) if entry.lengths else None
        self._start = 0

    def take(self, first: int, count: int, last: bool) -> Column:
        port, layout = self.entry.port, self.entry.layout
        start = self._start
        lengths = self.lengths.take(count, last) if self.lengths else None
        size = port.size * (count if lengths is None else int(lengths.sum()))
        values = layout.elements(port, self._words.take(size // layout.elements_per_word, last))
        self._start += size
        return Column(port, self.entry.direction, values[layout.sources(port, size)], lengths, layout, first, start)


def _require_unchanged(path: Path, stored: Stored | None, cure: str = _CURE) -> None:
    """Refuse a file whose checksum differs from `stored`. With none, refuse only CRLF line ends."""
    if stored and checksum(path) == stored.sha256:
        return
    with reading(path), path.open("rb") as file:
        if b"\r" in file.read(1 << 16) and path.suffix != ".npy":
            raise HwmodelError(f"{path}: its line ends were changed to CRLF; {_CURE}, and mark packs `-text` for git")
    if stored:
        raise HwmodelError(f"{path}: changed since the pack was written, as its checksum differs; {cure}")
