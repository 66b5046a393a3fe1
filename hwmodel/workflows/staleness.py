"""Whether today's model still gives a pack, which `check` and `sim` report beside their verdict."""

from collections.abc import Sequence
from typing import NamedTuple

from hwmodel.catalog import BUILT_IN
from hwmodel.errors import HwmodelError
from hwmodel.model import Datapath
from hwmodel.packs import regress
from hwmodel.packs.origins import source_digest
from hwmodel.packs.reader import PackReader
from hwmodel.version import __version__


class Staleness(NamedTuple):
    """`stale` is None if the model was not at hand. `reason` is the first difference, or why a model did not load."""

    stale: bool | None
    reason: str = ""

    def document(self) -> dict[str, object]:
        """For JSON."""
        return {"stale": self.stale, "stale_reason": self.reason}

    def notes(self) -> list[str]:
        """For people."""
        if self.stale:
            return [f"the model no longer gives this pack ({self.reason}); see hwmodel regress"]
        if self.reason:
            return [f"the pack was not compared with its model: {self.reason}"]
        return []


def staleness_of(pack: PackReader, sources: Sequence[str]) -> Staleness:
    """Compare a pack with today's model, a part at a time. A problem with the model is reported, never raised.

    `sources` are the `--model` arguments. A user's datapath is compared only if there are some.
    """
    if pack.outline.model not in BUILT_IN and not sources:
        return Staleness(None)
    try:
        datapath = regress.find_datapath(pack.outline.model, sources)
    except HwmodelError as error:
        return Staleness(None, str(error))
    try:
        reason = _first_difference(pack, datapath)
    except HwmodelError as error:
        reason = str(error)
    return Staleness(bool(reason), reason)


def _first_difference(pack: PackReader, datapath: Datapath) -> str:
    outline = pack.outline
    model = regress.current_model(outline, datapath)
    if settings := regress.changed_settings(outline, model):
        return settings[0]
    # To run a sequential coder is to load Numba, which takes longer than a whole check. The same code needs no run.
    if outline.source and outline.source == source_digest(model) and pack.listing.release == __version__:
        return ""
    # An equal hash of the netlist does not excuse this: the engine that wrote the values may have been wrong.
    if changes := regress.changes(pack, model):
        return f"{changes[0].name}: {changes[0].problems[0]}"
    if outline.netlist == model._digest:  # The hash covers every table.
        return ""
    from hwmodel.rtl.stored_constants import outdated_constants  # It loads Jinja.

    return next(iter(outdated_constants(pack, model)), "")
