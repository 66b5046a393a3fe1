"""A regression over folders of packs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from hwmodel.catalog import split_source
from hwmodel.errors import HwmodelError
from hwmodel.packs import manifest, regress, store
from hwmodel.packs.compare import Verdict

DEFAULT_FOLDERS = (Path("golden"), Path("vectors"))


@dataclass(frozen=True)
class Outcome:
    """What became of one pack. `changes` are in dataflow order; `error` is why it could not be compared."""

    folder: Path
    status: Literal["pass", "fail", "blessed"]
    vectors: int = 0
    changes: list[Verdict] = field(default_factory=list)
    error: str = ""


def regress_all(folders: Sequence[Path], sources: Sequence[str], bless: bool) -> Iterator[Outcome]:
    """Replay every pack below the folders. A folder without a pack fails."""
    for source in sources:
        if not Path(file := split_source(source)[0]).is_file() or not file.endswith(".py"):
            raise HwmodelError(f"--model {source}: no such Python file; give file.py or file.py:name")
    for folder in folders or [folder for folder in DEFAULT_FOLDERS if folder.exists()] or DEFAULT_FOLDERS:
        packs = list(regress.find_packs(folder)) if folder.is_dir() else []
        if not packs:
            yield Outcome(folder, "fail", error="no pack found; name a folder of packs, or write one with `vectors`")
        yield from (_regress_one(pack, sources, bless) for pack in packs)


def _regress_one(folder: Path, sources: Sequence[str], bless: bool) -> Outcome:
    try:
        new, model = regress.replay(folder, sources)
    except HwmodelError as error:
        return Outcome(folder, "fail", error=str(error))
    try:
        changes, damage = regress.changes(folder, new, model), ""
    except HwmodelError as error:
        changes, damage = [], str(error)
    if not changes and not damage:
        return Outcome(folder, "pass", new.count)
    if bless:
        from hwmodel.rtl.documents import documents

        store.write_pack(folder, new, documents(new, model) if manifest.load(folder).documents else {})
    return Outcome(folder, "blessed" if bless else "fail", new.count, changes, damage)
