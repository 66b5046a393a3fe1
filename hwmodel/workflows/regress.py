"""A regression over folders of packs."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from hwmodel.catalog import split_source
from hwmodel.errors import HwmodelError
from hwmodel.packs import regress, store
from hwmodel.packs.compare import Verdict
from hwmodel.packs.pack import PART_VALUES
from hwmodel.packs.reader import PackReader
from hwmodel.rtl.documents import documents
from hwmodel.rtl.stored_constants import outdated_constants
from hwmodel.workflows.farm import Farm

DEFAULT_FOLDERS = (Path("golden"), Path("vectors"))


@dataclass(frozen=True)
class Outcome:
    """What became of one pack. `changes` are in dataflow order; `error` is why it could not be compared.

    `settings` describe the defaults and preset values that changed, and `constants` what is outdated in `constants.*`.
    """

    folder: Path
    status: Literal["pass", "fail", "blessed"]
    vectors: int = 0
    changes: list[Verdict] = field(default_factory=list)
    error: str = ""
    settings: list[str] = field(default_factory=list)
    constants: list[str] = field(default_factory=list)


def regress_all(folders: Sequence[Path], sources: Sequence[str], bless: bool, farm: Farm) -> Iterator[Outcome]:
    """Replay every pack below the folders. A folder without a pack fails."""
    for source in sources:
        if not Path(file := split_source(source)[0]).is_file() or not file.endswith(".py"):
            raise HwmodelError(f"--model {source}: no such Python file; give file.py or file.py:name")
    folders = folders or [folder for folder in DEFAULT_FOLDERS if folder.exists()] or DEFAULT_FOLDERS
    found = [(folder, list(regress.find_packs(folder)) if folder.is_dir() else []) for folder in folders]
    with farm.crew(functools.partial(_compare, sources)) as crew:
        outcomes = crew.map([pack for _, packs in found for pack in packs])
        for folder, packs in found:
            if not packs:
                yield Outcome(
                    folder, "fail", error="no pack found; name a folder of packs, or write one with `vectors`"
                )
            for outcome in itertools.islice(outcomes, len(packs)):
                # Workers only read. One that is lost has its packs run again, which must find them as they were.
                yield _bless(outcome, sources) if bless and outcome.status == "fail" else outcome


def _compare(sources: Sequence[str], folder: Path) -> Outcome:
    settings: list[str] = []
    constants: list[str] = []
    try:
        pack = PackReader(folder)
        model = regress.current_model(pack.outline, regress.find_datapath(pack.outline.model, sources))
        settings = regress.changed_settings(pack.outline, model)
        changes = regress.changes(pack, model)
        if not changes:
            pack.verify(whole=True)
            constants = outdated_constants(pack, model)
    except HwmodelError as error:
        return Outcome(folder, "fail", error=str(error), settings=settings)
    status: Literal["pass", "fail"] = "fail" if settings or changes or constants else "pass"
    return Outcome(folder, status, pack.outline.count, changes, settings=settings, constants=constants)


def _bless(outcome: Outcome, sources: Sequence[str]) -> Outcome:
    try:
        pack = PackReader(outcome.folder)
        old = pack.outline
        model = regress.current_model(old, regress.find_datapath(old.model, sources))
        with store.drafting(outcome.folder) as draft:
            for part in pack.parts(old.facing("in"), PART_VALUES // 4):
                draft.add(new := regress.replay(part, old, model))
            new = replace(new, count=old.count)
            draft.finish(new, documents(new, model) if pack.listing.documents else {})
    except HwmodelError as error:
        return Outcome(outcome.folder, "fail", error=str(error), settings=outcome.settings)
    return replace(outcome, status="blessed", vectors=old.count)
