"""Reading files as people save them, and writing them so that a failure loses nothing."""

import codecs
import hashlib
import io
import itertools
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from hwmodel.errors import HwmodelError

DRAFT = ".hwmodel-"
"""How the name of anything unfinished starts."""

STANDARD_INPUT = Path("-")

MOST_TEXT = 1 << 26
_PIECE = 1 << 16  # Characters.


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Report a failure to read `path` as a user error."""
    try:
        yield
    except FileNotFoundError:
        raise HwmodelError(f"{path}: no such file; check the path") from None
    except OSError as error:
        raise HwmodelError(f"{path}: cannot be read ({error.strerror}); name a readable file") from None


def read_bytes(path: Path) -> bytes:
    """Return the file's content, or raise an error that says why it cannot be read."""
    with reading(path):
        return path.read_bytes()


def checksum(path: Path) -> str:
    """Return the file's SHA-256, in hex."""
    with reading(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def name_of(path: Path) -> Path:
    """Return what messages call a file that `rereadable` may have read from standard input."""
    return Path("standard input") if path == STANDARD_INPUT else path


def rereadable(path: Path) -> IO[bytes] | None:
    """Return a temporary copy of a file that can be read only once, such as a pipe or `-`; None for any other."""
    if path == STANDARD_INPUT:
        if not hasattr(sys.stdin, "buffer"):
            raise HwmodelError("there is no standard input to read; name a file")
        return _temporary_copy(sys.stdin.buffer)
    if path.is_file():
        return None
    with reading(path), path.open("rb") as source:
        return _temporary_copy(source)


def _temporary_copy(source: IO[bytes]) -> IO[bytes]:
    copy = tempfile.NamedTemporaryFile(prefix="hwmodel-")  # noqa: SIM115 - it goes when its holder does.
    shutil.copyfileobj(source, copy)
    copy.flush()
    return copy


def _encoding(head: bytes) -> str:
    """Return the encoding of a text file that starts with these bytes."""
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" not in head[:2]:
        return "utf-8-sig"
    return "utf-16-be" if head[0] == 0 else "utf-16-le"


def _as_latin_1(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("latin-1"), error.end


codecs.register_error("hwmodel.latin-1", _as_latin_1)


def text_of(data: bytes) -> str:
    """Return the text of a file's bytes, in whichever usual encoding they have, with plain line ends."""
    return io.TextIOWrapper(io.BytesIO(data), _encoding(data), "hwmodel.latin-1").read()


def text_pieces(path: Path, name: Path | None = None) -> Iterator[str]:
    """Yield a UTF-8, UTF-16 or Latin-1 file's text, without a byte-order mark and with plain line ends.

    `name` is the path to show in errors, if `path` is a temporary copy.
    """
    with reading(name or path), path.open("rb") as file:
        text = io.TextIOWrapper(file, _encoding(file.peek(2)), "hwmodel.latin-1")
        while piece := text.read(_PIECE):
            if "\0" in piece:
                raise HwmodelError(f"{name or path}: not a text file; save it as UTF-8 text")
            yield piece


def read_text(path: Path) -> str:
    """Return a small file's text, in whichever usual encoding it has."""
    pieces = list(itertools.islice(text_pieces(path), MOST_TEXT // _PIECE + 1))
    if len(pieces) > MOST_TEXT // _PIECE:
        raise HwmodelError(
            f"{path}: has over {MOST_TEXT:,} characters, too many for a file of its kind; check the path"
        )
    return "".join(pieces)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report a failure to write `path`, or files in it, as a user error."""
    try:
        yield
    except OSError as error:
        raise HwmodelError(
            f"{path}: cannot be written ({error.strerror}); choose a writable place with enough room"
        ) from None


def draft_name() -> str:
    """Return a name for an unfinished file that no other run will use, on this machine or another."""
    return DRAFT + os.urandom(8).hex()


def write_bytes(path: Path, data: bytes) -> None:
    """Write the whole file or leave the old one as it was. A link is followed, and a device or a pipe written to."""
    with writing(path):
        if path.exists() and not path.is_file():
            path.write_bytes(data)
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.parent / draft_name()
        try:
            draft.write_bytes(data)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
