"""A failed check's diagnosis, with the pack's model if it can be had."""

from collections.abc import Sequence
from pathlib import Path

from hwmodel.catalog import BUILT_IN
from hwmodel.errors import HwmodelError
from hwmodel.model import Model
from hwmodel.packs.check import Check
from hwmodel.packs.diagnosis import Diagnosis, diagnose
from hwmodel.packs.regress import rebuild, require_current


def explain(folder: Path, check: Check, sources: Sequence[str]) -> Diagnosis:
    """Without the model, only slips of layout are tried."""
    if (pack := check.excerpt) is None:
        return Diagnosis()
    model: Model | HwmodelError
    try:
        require_current(pack, model := rebuild(pack, sources))
        name = (
            model.name
            if model.name in BUILT_IN
            else f"{model._datapath.site.rpartition(':')[0]}:{model.name.rpartition(':')[2]}"
        )
    except HwmodelError as error:
        model, name = error, ""
    return diagnose(folder, pack, check, model, name)
