"""Reading files as people save them, and writing them so that a failure loses nothing."""

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hwmodel.errors import HwmodelError


def read_bytes(path: Path) -> bytes:
    """The file's content, or an error that says why not."""
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise HwmodelError(f"{path}: no such file; check the path") from None
    except OSError as error:
        raise HwmodelError(f"{path}: cannot be read ({error.strerror}); name a readable file") from None


def decode_text(data: bytes, path: Path) -> str:
    """Text from UTF-8, UTF-16 or Latin-1, without a byte-order mark and with plain line ends."""
    try:
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            text = data.decode("utf-16")
        elif b"\0" in data[:2]:
            text = data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
        else:
            text = data.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    if "\0" in text:
        raise HwmodelError(f"{path}: not a text file; save it as UTF-8 text")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> str:
    """The file's text, in whichever usual encoding it has."""
    return decode_text(read_bytes(path), path)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report a failure to write `path`, or files in it, as a user error."""
    try:
        yield
    except OSError as error:
        raise HwmodelError(
            f"{path}: cannot be written ({error.strerror}); choose a writable place with enough room"
        ) from None


def write_bytes(path: Path, data: bytes) -> None:
    """Write the whole file or leave the old one as it was."""
    draft = path.parent / f".{path.name}.{os.getpid()}.part"
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(data)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
