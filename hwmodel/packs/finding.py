"""Finding the packs below a folder."""

import os
from collections.abc import Iterator
from pathlib import Path

from hwmodel.errors import HwmodelError
from hwmodel.packs import atomic_replace, manifest


def find_packs(folder: Path) -> Iterator[Path]:
    """Every pack at or below `folder`, and every folder that is one but for a lost manifest."""
    seen = set()

    def refuse(error: OSError) -> None:
        raise HwmodelError(f"{error.filename}: cannot be searched for packs ({error.strerror})")

    for parent, folders, files in os.walk(folder, onerror=refuse, followlinks=True):
        real = Path(parent).resolve()
        marked = (
            manifest.FILE in files
            or atomic_replace.SUCCESSOR in folders
            or {manifest.TESTBENCH, manifest.README} <= {*files}
        )
        folders[:] = [] if real in seen else sorted(name for name in folders if not name.startswith("."))
        if real not in seen and marked:
            yield Path(parent)
        seen.add(real)
