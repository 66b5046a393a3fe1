"""Telling a user that an overflow, and not a lack of precision, is behind a large error."""

from hwmodel.analysis.ranges.range_proof import Proof, is_narrow_enough
from hwmodel.analysis.ranges.widths import WidthAnalysis, WidthVerdict
from hwmodel.analysis.views import view
from hwmodel.model import NetlistModel
from hwmodel.netlist import ops
from hwmodel.report.widths import advice_on_clamps

_MOST_NAMED = 3


def overflow_notes(model: NetlistModel, only_clamps: bool = False) -> list[str]:
    """Return a note if a quick search overflows a cast that is not marked `keep_overflow`.

    With `only_clamps`, casts that wrap are left out. A model with no other cast then needs no search.
    """
    unmarked = {
        name
        for name, cast in model.netlist.casts().items()
        if not cast.keep_overflow and (cast.rule.overflow.startswith("saturate") or not only_clamps)
    }
    if not unmarked or model.has_registers or not is_narrow_enough(model.netlist.graph):
        return []
    seen = view(model)
    graph = seen.netlist.graph
    pairs = zip(graph.nodes, Proof.of(graph).facts, strict=True)
    if not any(isinstance(n.op, ops.Cast) and n.op.name in unmarked and facts.spills.any() for n, facts in pairs):
        return []
    widths = WidthAnalysis(seen).widths()
    overflowing = [width for width in widths if width.name in unmarked and width.verdict is WidthVerdict.OVERFLOWS]
    if not overflowing:
        return []
    names = ", ".join(width.name for width in overflowing[:_MOST_NAMED])
    if len(overflowing) > _MOST_NAMED:
        names += f" and {len(overflowing) - _MOST_NAMED} more"
    note = f"{names} can overflow, which counts as an error, since the twin does not overflow; see hwmodel widths."
    return [" ".join([note, *advice_on_clamps(overflowing)])]
