"""The proved error of any netlist model, with registers or without."""

from hwmodel.analysis.error.error_bounds import ErrorBounds, bound_errors
from hwmodel.analysis.error.errors_over_time import bound_errors_over_time
from hwmodel.analysis.ranges.widths import WidthAnalysis, holding_casts
from hwmodel.analysis.views import View, view
from hwmodel.model import NetlistModel


def bounds_without_overflow(model: NetlistModel) -> ErrorBounds:
    """Return bounds that hold if the caller goes on to prove that no cast overflows."""
    if model.has_registers:
        return bound_errors_over_time(model)
    return bound_errors(model.netlist, safe_casts=holding_casts(View(model.netlist, model.inputs)))


def best_bounds(model: NetlistModel) -> ErrorBounds:
    """Return the bounds, helped by the slower analysis of widths where a cast seems able to overflow."""
    if model.has_registers:
        return bound_errors_over_time(model)
    bounds = bound_errors(model.netlist)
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
