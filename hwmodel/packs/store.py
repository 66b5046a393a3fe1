"""Packs on disk."""

import hashlib
import os
import shutil
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

from hwmodel.errors import HwmodelError
from hwmodel.files import read_bytes, writing
from hwmodel.fixed import Array, Format
from hwmodel.packs import copies, hexfile, manifest
from hwmodel.packs.manifest import Entry, Manifest, Stored
from hwmodel.packs.pack import Column, Direction, Pack

_LENGTH = Format(False, 32)
_CURE = "restore the pack, or write it again"


def read_pack(folder: Path, *, unverified: Collection[Direction] = ()) -> Pack:
    """Read a whole pack. Every file must match its checksum, except in the `unverified` directions."""
    listing = manifest.load(folder)
    columns = {
        entry.port.name: read_column(folder, entry, listing.pack.count, entry.direction not in unverified)
        for entry in listing.entries
    }
    return replace(listing.pack, columns=columns)


def require_intact(folder: Path) -> None:
    """Refuse a pack that lacks a file, or has a wrong checksum."""
    listing = manifest.load(folder)
    for name in listing.documents:
        _existing(folder / name)
    for stored in (stored for entry in listing.entries for stored in entry.copies.values()):
        _verified(folder, stored, True)
    read_pack(folder)


def read_column(folder: Path, entry: Entry, count: int, verify: bool = True) -> Column:
    """Read one port's files."""
    lengths = _read(folder, entry.lengths, _LENGTH, count, verify) if entry.lengths else None
    items = count if lengths is None else int(lengths.sum())
    port, layout = entry.port, entry.layout
    words = _read(folder, entry.values, layout.word_format(port), items * port.size // layout.elements_per_word, verify)
    return Column(
        port, entry.direction, layout.elements(port, words)[layout.sources(port, items * port.size)], lengths, layout
    )


def _existing(path: Path) -> Path:
    if not path.is_file():
        raise HwmodelError(f"{path}: missing from the pack; {_CURE}")
    return path


def _verified(folder: Path, stored: Stored, verify: bool) -> bytes:
    path = _existing(folder / stored.file)
    data = read_bytes(path)
    if b"\r" in data and path.suffix != ".npy":
        raise HwmodelError(f"{path}: its line ends were changed to CRLF; {_CURE}, and mark packs `-text` for git")
    if verify and hashlib.sha256(data).hexdigest() != stored.sha256:
        raise HwmodelError(f"{path}: changed since the pack was written, as its checksum differs; {_CURE}")
    return data


def _read(folder: Path, stored: Stored, format: Format, count: int, verify: bool) -> Array:
    path, values = folder / stored.file, hexfile.decode(_verified(folder, stored, verify), format)
    if values is None or len(values) != count:
        raise HwmodelError(f"{path}: does not hold the {count:,} {format} values that the manifest lists; {_CURE}")
    return values


def owned_files(folder: Path) -> list[str]:
    """The files that writing a pack to `folder` may replace. Anything but a pack or an empty place is refused."""
    with writing(folder):
        if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
            return []
    try:
        return manifest.load(folder).files
    except HwmodelError as error:
        reason = f" ({error})" if (folder / manifest.FILE).is_file() else ""
        raise HwmodelError(f"{folder}: exists and is not a pack{reason}; choose another place") from None


def write_pack(folder: Path, pack: Pack, documents: Mapping[str, str]) -> None:
    """Write or replace a pack. Files of the user's that lie beside an old one stay."""
    old = owned_files(folder)
    target = folder.resolve()
    draft = (target if target.exists() else target.parent) / f".{target.name}.{os.getpid()}.part"
    with writing(folder):
        draft.mkdir(parents=True, exist_ok=True)
        try:
            new = _write_files(draft, pack, documents)
            if not target.exists():
                draft.rename(target)
                return
            if clashes := [name for name in new if name not in old and (target / name).exists()]:
                raise HwmodelError(f"{folder / clashes[0]}: not part of the old pack, and in the way; move it")
            for name in new:  # The manifest is last, and until then the checksums show a mixed pack.
                (draft / name).replace(target / name)
            for name in set(old) - set(new):
                (target / name).unlink(missing_ok=True)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def _write_files(folder: Path, pack: Pack, documents: Mapping[str, str]) -> list[str]:
    def write(name: str, data: bytes) -> Stored:
        (folder / name).write_bytes(data)
        return Stored(name, hashlib.sha256(data).hexdigest())

    entries = []
    for name, column in pack.columns.items():
        port, layout = column.port, column.layout
        values = write(f"{name}.hex", hexfile.encode(layout.words(port, column.values), layout.word_format(port)))
        lengths = (
            None if column.lengths is None else write(f"{name}-lengths.hex", hexfile.encode(column.lengths, _LENGTH))
        )
        others = {key: write(f"{name}.{key}", copies.encode(key, port, layout, column.values)) for key in pack.copies}
        entries.append(Entry(port, column.direction, values, lengths, layout, others))
    for name, text in documents.items():
        write(name, text.encode())
    listing = Manifest(pack, entries, list(documents))
    write(manifest.FILE, manifest.dumps(listing))
    return listing.files
