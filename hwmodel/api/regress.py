"""`regress`."""

import functools
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from hwmodel.api.arguments import ModelLike, PathLike, as_path, command, listed
from hwmodel.api.pack_models import Sources, find_definition, sources_of
from hwmodel.api.workers import Workers
from hwmodel.checking import replay
from hwmodel.errors import HwmodelError
from hwmodel.model.finder import split_source
from hwmodel.packs import store
from hwmodel.packs.finding import find_packs
from hwmodel.packs.pack import AIMED, AIMED_EARLIER, PART_VALUES
from hwmodel.packs.reader import PackReader
from hwmodel.report.junit import recording
from hwmodel.report.packs import PackOutcome, PackStatus, RegressResult
from hwmodel.rtl.documents import documents
from hwmodel.rtl.stored_constants import outdated_constants
from hwmodel.spelling import option

DEFAULT_FOLDERS = (Path("golden"), Path("vectors"))


@command
def regress(
    folders: PathLike | Iterable[PathLike] = (),
    *,
    model: ModelLike | Iterable[ModelLike] = (),
    bless: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    junit: PathLike | None = None,
    on_pack: Callable[[PackOutcome], object] | None = None,
) -> RegressResult:
    """Recompute packs from their stored inputs, and compare.

    Args:
        folders: Every pack at or below these is taken. The default is `golden` and `vectors`. One with no pack fails.
        model: For packs of your own datapaths: those datapaths, or their files. A model serves too, if it has the
            pack's settings.
        bless: Rewrite the packs that changed, keeping their inputs.
        jobs: The number of processes to run in.
        scheduler: The address of a Dask cluster to run on instead, such as "tcp://head:8786".
        junit: A file to write JUnit XML to.
        on_pack: Called with each pack's outcome as soon as it is known.

    Returns:
        Whether all `passed`, and the outcome of each of the `packs`.
    """
    outcomes = []
    with recording(None if junit is None else as_path(junit), "hwmodel regress") as cases:
        roots = [as_path(folder, "a folder of packs") for folder in listed(folders)]
        for outcome in _outcomes(roots, sources_of(model), bless, Workers.of(jobs, scheduler)):
            outcomes.append(outcome)
            if on_pack:
                on_pack(outcome)
        result = RegressResult(outcomes, bless)
        cases += result.junit_cases()
    return result


def _outcomes(roots: list[Path], sources: Sources, bless: bool, workers: Workers) -> Iterator[PackOutcome]:
    for source in sources:
        if isinstance(source, str):
            file, _ = split_source(source)
            if not (file.endswith(".py") and Path(file).is_file()):
                raise HwmodelError(f"{option('--model', source)}: no such Python file; give file.py or file.py:name")
    if not roots:
        roots = [folder for folder in DEFAULT_FOLDERS if folder.exists()] or list(DEFAULT_FOLDERS)
    packs_by_root = [list(find_packs(root)) if root.is_dir() else [] for root in roots]
    with workers.pool(functools.partial(_compare, sources)) as pool:
        outcomes = pool.map([pack for packs in packs_by_root for pack in packs])
        for root, packs in zip(roots, packs_by_root, strict=True):
            if not packs:
                error = "no pack found; name a folder of packs, or write one with `vectors`"
                yield PackOutcome(root, PackStatus.FAIL, error=error)
            for outcome in itertools.islice(outcomes, len(packs)):
                # Workers only read. One that is lost has its packs run again, which must find them as they were.
                yield _bless(outcome, sources) if bless and outcome.status == PackStatus.FAIL else outcome


def _compare(sources: Sources, folder: Path) -> PackOutcome:
    settings: list[str] = []
    constants: list[str] = []
    try:
        pack = PackReader(folder)
        model = replay.current_model(pack.outline, find_definition(pack.outline, sources))
        settings = replay.changed_settings(pack.outline, model)
        changes = replay.changes(pack, model)
        if not changes:
            pack.verify(whole=True)
            constants = outdated_constants(pack, model)
    except HwmodelError as error:
        return PackOutcome(folder, PackStatus.FAIL, error=str(error), settings=settings)
    status = PackStatus.FAIL if settings or changes or constants else PackStatus.PASS
    return PackOutcome(folder, status, pack.outline.count, changes, settings=settings, constants=constants)


def _bless(outcome: PackOutcome, sources: Sources) -> PackOutcome:
    try:
        pack = PackReader(outcome.folder)
        old = pack.outline
        model = replay.current_model(old, find_definition(old, sources))
        with store.drafting(outcome.folder) as draft:
            for part in pack.parts(old.facing("in"), PART_VALUES // 4):
                new = replay.replay(part, old, model)
                draft.add(new)
            purposes = old.purposes
            if outcome.changes or model.digest != old.netlist:
                purposes = [run._replace(purpose=re.sub(f"^{AIMED}", AIMED_EARLIER, run.purpose)) for run in purposes]
            new = replace(new, count=old.count, pictures=old.pictures, purposes=purposes)
            draft.finish(new, documents(new, model) if pack.listing.documents else {})
    except HwmodelError as error:
        return PackOutcome(outcome.folder, PackStatus.FAIL, error=str(error), settings=outcome.settings)
    return replace(outcome, status=PackStatus.BLESSED, count=old.count, is_aimed_earlier=new.is_aimed_earlier)
