"""Putting a finished draft in a pack's place, so that the place holds the old pack or the new one, never a mixture.

One rename makes the draft the pack's hidden successor, and from then on the new pack is the one that counts. Its files
then move in one by one. If that is cut short, whoever opens the pack next finishes it. The folder itself stays, with
its permissions and any files of the user's, and nothing is needed that a network file system lacks.
"""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hwmodel.errors import HwmodelError
from hwmodel.files import DRAFT, draft_name, writing
from hwmodel.packs import manifest

SUCCESSOR = f"{DRAFT}next"


def owned_files(folder: Path) -> list[str]:
    """Return the files that writing a pack to `folder` may replace.

    Refuse a `folder` that exists and is neither empty nor a pack.
    """
    settle(folder)
    with writing(folder):
        if not folder.exists() or (folder.is_dir() and all(path.name.startswith(DRAFT) for path in folder.iterdir())):
            return []
    try:
        return manifest.load(folder).files
    except HwmodelError as error:
        reason = f" ({error})" if (folder / manifest.FILE).is_file() else ""
        raise HwmodelError(f"{folder}: exists and is not a pack{reason}; choose another place") from None


@contextmanager
def drafting(folder: Path) -> Iterator[Path]:
    """Yield an empty folder to write a pack in. If no error is raised, it then replaces `folder`."""
    owned_files(folder)
    target = folder.resolve()
    draft = (target if target.exists() else target.parent) / draft_name()
    with writing(folder):
        try:
            draft.mkdir(parents=True)
            yield draft
            if not target.exists():
                with suppress(OSError):  # Another run was first.
                    draft.rename(target)
            if draft.exists():
                _replace(folder, draft)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def settle(folder: Path) -> None:
    """Finish a replacement that was cut short, or wait for one that is under way."""
    if (folder / SUCCESSOR).exists():
        with writing(folder), _locked(folder):
            _move_in(folder)


def _replace(folder: Path, draft: Path) -> None:
    """Make the draft the successor of the pack in `folder`, and move its files in."""
    for path in draft.iterdir():  # The old files go only once the new ones would survive a power cut.
        with path.open("r+b") as file:
            os.fsync(file.fileno())
    with _locked(folder):
        _move_in(folder)
        old = owned_files(folder)
        for path in draft.iterdir():
            if (place := folder / path.name).is_dir() or (path.name not in old and os.path.lexists(place)):
                raise HwmodelError(f"{place}: not part of the old pack, and in the way; move it")
        try:
            draft.rename(folder / SUCCESSOR)
            _move_in(folder)
        finally:  # Again after an interrupt, so that a simulator, which cannot finish it, finds a whole pack.
            _move_in(folder)


def _move_in(folder: Path) -> None:
    """Move the successor's files into `folder`, and remove the old pack's.

    Every step is safe to repeat. The manifest moves last, so until then a mixture of files fails its checksums.
    """
    if not (successor := folder / SUCCESSOR).exists():
        return
    if successor.is_symlink():
        raise HwmodelError(f"{successor}: leads out of the pack; remove it")
    if (successor / manifest.FILE).exists():
        new = manifest.load(successor).files
        old = manifest.load(folder).files if (folder / manifest.FILE).exists() else []
        for name in set(old) - set(new):
            (folder / name).unlink(missing_ok=True)
        for name in new:
            with suppress(FileNotFoundError):
                (successor / name).replace(folder / name)
    with suppress(FileNotFoundError):
        successor.rmdir()


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Lock the folder, so that runs take turns.

    Where the system has no locks, a second run fails instead, because the successor's name is taken.
    """
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)
