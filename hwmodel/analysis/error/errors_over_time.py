"""A bound on the distance from the twin in every step after a reset, for a model with registers.

Each register's error is taken to lie within some radius. If the bounds that follow lie within those radii, no step can
be the first to leave them. Linear feedback is bounded by the impulse response of the errors.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from hwmodel.analysis.error.error_bounds import ErrorBounds, error_forms, size_of
from hwmodel.analysis.ranges.affine import Forms, gathered
from hwmodel.analysis.ranges.linear_steps import linear_part
from hwmodel.analysis.ranges.over_time import analyse_over_time
from hwmodel.analysis.ranges.range_proof import Proof
from hwmodel.analysis.views import view
from hwmodel.engines.sequences import groups_of
from hwmodel.fixed import Array
from hwmodel.model import NetlistModel
from hwmodel.netlist import ops
from hwmodel.netlist.ranges import Bounds
from hwmodel.netlist.record import Netlist

_GROWING_ROUNDS = 24  # Beyond one for each register. An error that still grows then has no bound.
_NEARLY = 0.999


@dataclass(frozen=True)
class ErrorBoundsOverTime(ErrorBounds):
    """`worst` is known only for the wires of named signals. `lemmas` are the ranges that hold in every step."""

    lemmas: Mapping[int, Bounds]

    def shares(self, name: str) -> dict[str, float]:
        place = int(self.of(name).argmax())
        found = self._isolated_shares(name, place, list(range(len(self.netlist.graph.nodes))))
        return {key: found[key] for key in sorted(found, key=lambda key: -found[key]) if found[key]}

    def _with_one_loss(self, index: int) -> ErrorBounds:
        return _bounded(self.netlist, self.lemmas, index)


def bound_errors_over_time(model: NetlistModel) -> ErrorBoundsOverTime:
    """Return the bounds for every sequence of legal inputs."""
    seen = view(model)
    return _bounded(replace(seen.netlist, scales=model.netlist.scales), analyse_over_time(seen).proof.lemmas, None)


def _bounded(netlist: Netlist, lemmas: Mapping[int, Bounds], only: int | None) -> ErrorBoundsOverTime:
    wires = {name: netlist.signals[name].wires.ids for name in netlist.registers}
    in_loops = [name for group in groups_of(netlist) if group.has_feedback for name in group.names]

    def step(radii: Mapping[str, Array]) -> ErrorBoundsOverTime:
        proof = Proof(netlist.graph, lemmas)
        forms = dict(error_forms(proof, only, register_errors=radii))
        worst = np.concatenate([size_of(form) for form in forms.values()])
        if any(np.isfinite(radii[name][radii[name] > 0]).any() for name in in_loops):
            _narrow_by_response(netlist, forms, worst)
        return ErrorBoundsOverTime(netlist, proof, worst, (), lemmas)

    radii: dict[str, Array] = {name: np.zeros(len(ids)) for name, ids in wires.items()}
    rounds_left = len(radii) + _GROWING_ROUNDS
    while True:
        bounds = step(radii)
        found = {name: bounds.worst[ids] for name, ids in wires.items()}
        if all((found[name] <= radii[name]).all() for name in radii):
            break
        rounds_left -= 1
        for name, errors in found.items():
            radii[name] = np.where(errors <= radii[name], radii[name], 2 * errors if rounds_left > 0 else np.inf)
    for _ in range(len(radii) + _GROWING_ROUNDS):
        found = {name: np.minimum(bounds.worst[ids], radii[name]) for name, ids in wires.items()}
        if all((found[name] >= _NEARLY * radii[name]).all() for name in radii):
            break
        radii = found
        bounds = step(radii)
    return bounds


def _narrow_by_response(netlist: Netlist, forms: Mapping[int, Forms], worst: Array) -> None:
    """Lower `worst` for the named signals, where the impulse response gives a better bound."""
    signals = {}
    for name, signal in netlist.signals.items():
        form = gathered(signal.wires, forms)
        has_bound = np.isfinite(worst[signal.wires.ids])
        signals[name] = replace(form, slack=np.where(has_bound, form.slack, 0))
    inputs = {node.op.name: forms[i] for i, node in enumerate(netlist.graph.nodes) if isinstance(node.op, ops.Input)}
    exact_at_reset = {name: replace(each, reset=each.reset * 0) for name, each in netlist.registers.items()}
    for name in netlist.registers:
        if inputs[name].radius[np.isinf(worst[netlist.signals[name].wires.ids])].any():
            return  # A state of the system has no bound.
    if linear := linear_part(signals, inputs, exact_at_reset):
        sizes = np.maximum(-linear.response.low, linear.response.high)
        for name, rows in linear.rows.items():
            ids = netlist.signals[name].wires.ids
            worst[ids] = np.where(np.isfinite(worst[ids]), np.minimum(worst[ids], sizes[rows]), np.inf)
