"""The proved error of any netlist model, with registers or without."""

from hwmodel.analysis.error.error_bounds import ErrorBounds, bound_errors
from hwmodel.analysis.error.errors_over_time import bound_errors_over_time
from hwmodel.analysis.ranges.widths import WidthAnalysis, holding_casts
from hwmodel.analysis.views import view
from hwmodel.model import NetlistModel


def quick_bounds(model: NetlistModel) -> ErrorBounds:
    """Return bounds that need no solver."""
    return bound_errors_over_time(model) if model.has_registers else bound_errors(model.netlist)


def best_bounds(model: NetlistModel) -> ErrorBounds:
    """Return `quick_bounds`, helped by the slower analysis of widths where a cast seems able to overflow."""
    bounds = quick_bounds(model)
    if model.has_registers:
        return bounds
    doubtful = [
        name
        for name, op in model.netlist.casts().items()
        if not op.twin_overflow and op.rule.overflow != "error"
        if bounds.proof.facts[model.netlist.signals[name].wires.nodes[0]].spills.any()
    ]
    if not doubtful:
        return bounds
    seen = view(model)
    safe = {width.name for width in WidthAnalysis(seen).refine().widths() if width.is_safe}
    return bound_errors(model.netlist, safe_casts=safe & holding_casts(seen).keys())
