"""Whether today's model still gives a pack, which `check` and `sim` report beside their verdict."""

from hwmodel.api.pack_models import Sources, find_definition
from hwmodel.catalog import BUILT_IN
from hwmodel.checking import replay
from hwmodel.errors import HwmodelError
from hwmodel.model import Definition, Model
from hwmodel.packs.origins import source_digest
from hwmodel.packs.reader import PackReader
from hwmodel.report.checks import Staleness
from hwmodel.version import __version__


def staleness_of(pack: PackReader, sources: Sources) -> Staleness:
    """Compare a pack with today's model, a part at a time. A problem with the model is reported, never raised.

    A user's datapath is compared only if there are `sources`.
    """
    return _compared(pack, sources)._replace(is_aimed_earlier=pack.outline.is_aimed_earlier)


def _compared(pack: PackReader, sources: Sources) -> Staleness:
    if pack.outline.model not in BUILT_IN and not sources:
        return Staleness(None)
    try:
        datapath = find_definition(pack.outline, sources)
    except HwmodelError as error:
        return Staleness(None, str(error))
    try:
        reason = _first_difference(pack, datapath)
    except HwmodelError as error:
        reason = str(error)
    return Staleness(bool(reason), reason)


def _first_difference(pack: PackReader, datapath: Definition[Model]) -> str:
    outline = pack.outline
    model = replay.current_model(outline, datapath)
    if settings := replay.changed_settings(outline, model):
        return settings[0]
    # To run a sequential coder is to load Numba, which takes longer than a whole check. The same code needs no run.
    if outline.source and outline.source == source_digest(model) and pack.listing.release == __version__:
        return ""
    # An equal hash of the netlist does not excuse this: the engine that wrote the values may have been wrong.
    if changes := replay.changes(pack, model):
        return f"{changes[0].name}: {changes[0].problems[0]}"
    if outline.netlist == model.digest:  # The hash covers every table.
        return ""
    from hwmodel.rtl.stored_constants import outdated_constants  # It loads Jinja.

    return next(iter(outdated_constants(pack, model)), "")
