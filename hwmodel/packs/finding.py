"""Finding the packs below a folder."""

import os
from collections.abc import Iterator
from pathlib import Path

from hwmodel.errors import HwmodelError
from hwmodel.packs import atomic_replace, manifest


def find_packs(folder: Path) -> Iterator[Path]:
    """Yield every pack at or below `folder`, including any that has lost its manifest."""
    seen = set()

    def refuse(error: OSError) -> None:
        raise HwmodelError(f"{error.filename}: cannot be searched for packs ({error.strerror})")

    for parent, folders, files in os.walk(folder, onerror=refuse, followlinks=True):
        real = Path(parent).resolve()
        if real in seen:  # A link led back to it.
            folders.clear()
            continue
        seen.add(real)
        is_pack = (
            manifest.FILE in files
            or atomic_replace.SUCCESSOR in folders
            or (manifest.TESTBENCH in files and manifest.README in files)
        )
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        if is_pack:
            yield Path(parent)
