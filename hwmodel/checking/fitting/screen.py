"""Estimating the cost of many moves from one candidate, on a sample of the vectors."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hwmodel.checking.fitting.changes import Candidate, Change, Kind
from hwmodel.checking.fitting.evidence import Results, costs_by_vector
from hwmodel.checking.fitting.models import Models
from hwmodel.checking.fitting.rewrites import NodeValues, rewrites_for
from hwmodel.fixed import Array
from hwmodel.fixed.raw import extremes
from hwmodel.model import NetlistModel
from hwmodel.model.port import RESTART

_WIRES_IN_A_SAMPLE = 80_000  # With fewer, Python's overhead takes most of the time.
_SAMPLE_SIZES = range(4, 513)
_STEPS_AFTER_THE_FIRST_WRONG = 1024


class Sample(NamedTuple):
    """Some vectors, by number, and how many of all the vectors each stands for."""

    rows: Array
    weights: Array


def evenly(rows: Array, most: int) -> Array:
    """Return at most so many of the rows, evenly spread."""
    count = min(len(rows), most)
    return np.asarray(rows[(2 * np.arange(count) + 1) * len(rows) // (2 * max(count, 1))])


def sample_for(models: Models, is_wrong: Array) -> Sample:
    """Return a sample that is mostly of wrong vectors. With registers, it is a run that starts at a reset."""
    wrong, right = np.flatnonzero(is_wrong), np.flatnonzero(~is_wrong)
    if models.given.has_registers:
        first_wrong = int(is_wrong.argmax())
        start = np.flatnonzero(models.evidence.inputs[RESTART][: first_wrong + 1]).max(initial=0)
        rows = np.arange(start, min(first_wrong + _STEPS_AFTER_THE_FIRST_WRONG, len(is_wrong)))
        return Sample(rows, np.full(len(rows), max(len(wrong) // max(int(is_wrong[rows].sum()), 1), 1)))
    size = min(max(_WIRES_IN_A_SAMPLE // models.given.netlist.graph.size, _SAMPLE_SIZES[0]), _SAMPLE_SIZES[-1])
    some_wrong = evenly(wrong, size - min(len(right), size // 4))
    some_right = evenly(right, size - len(some_wrong))
    weights = np.r_[_weights(some_wrong, wrong), _weights(some_right, right)]
    return Sample(np.r_[some_wrong, some_right], weights)


def _weights(some: Array, every: Array) -> Array:
    """Return whole numbers, as equal as can be, by which `some` rows stand for `every` one."""
    return np.diff(np.arange(len(some) + 1) * len(every) // max(len(some), 1))


class Move(NamedTuple):
    """A candidate near another, with its estimated cost.

    Moves of one `family` set the same knob. Those with the same `signature` have the same errors in the sample.
    """

    candidate: Candidate
    cost: int
    family: object
    signature: bytes


class Screen:
    """Tries moves from one candidate on a sample.

    Attributes:
        moves: Each that was tried and that changes the errors.
        cost: The candidate's own cost, as the sample estimates it.
    """

    def __init__(self, models: Models, candidate: Candidate, model: NetlistModel, sample: Sample) -> None:
        self.models = models
        self.candidate = candidate
        self.model = model
        self.sample = sample
        self.moves: list[Move] = []
        self.targets = models.evidence.targets(candidate, sample.rows)
        self._inputs = models.evidence.inputs_at(candidate, sample.rows)
        self._values = None
        if not model.has_registers:
            self._values = NodeValues(model.netlist, self._inputs, self.targets, models.effort, {})
        own = self.results_with([])
        assert own is not None, "the candidate has run on all the vectors"
        self.results: Results = own
        self._costs = costs_by_vector(self.targets, own)
        self.cost = int(self._costs @ sample.weights)

    @functools.cached_property
    def suspects(self) -> list[str]:
        """The casts and constants that a wrong port depends on. A tap that is right does not clear its own."""
        netlist = self.model.netlist
        names = [name for name, signal in netlist.signals.items() if signal.kind in ("cast", "constant")]
        if netlist.registers:
            return names
        wrong = [name for name, target in self.targets.items() if target.errors(self.results[name]).any()]
        cone = set(netlist.graph.cone(netlist.signals[name].wires for name in wrong))
        return [name for name in names if netlist.signals[name].wires.nodes[0] in cone]

    def rounded_values(self, cast: str) -> Array | None:
        """Return values that span a cast's range before its overflow mode acts; with registers, after it has."""
        netlist = self.model.netlist
        if self._values is None:
            return self._all_casts.get(cast)
        op = netlist.casts()[cast]
        operand = self._values.operand(netlist.signals[cast].wires.nodes[0])
        return op.rule.rounded(np.array(extremes(operand), object), op.shift)

    @functools.cached_property
    def _all_casts(self) -> dict[str, Array]:
        return self.model.run(self._inputs, taps=list(self.model.netlist.casts()), engine="fast")

    def try_changes(self, changes: Sequence[Change], family: object = None) -> int | None:
        """Record the move that makes further changes. Return its cost, or None if it has no model."""
        return self._record(self.candidate.plus(changes), self.results_with(changes), family or changes[0].knob)

    def try_candidate(self, candidate: Candidate, family: object, most: float = math.inf) -> int | None:
        """Record the move to any other candidate, if it costs at `most` so much. Return as `try_changes` does."""
        return self._record(candidate, self.results_of(candidate), family, most)

    def results_with(self, changes: Sequence[Change]) -> Results | None:
        """Return the sample's results with further changes of the arithmetic, or None if that gives no model."""
        if changes:
            self.models.effort.require_more()
        is_structural = any(change.knob.kind == Kind.PARAMETER for change in changes)
        rewrites = None if is_structural else rewrites_for(self.model.netlist, changes)
        if self._values is not None and rewrites is not None:
            return self._values.results(rewrites)
        if not changes:
            return self.models.run(self.model, self._inputs)
        return self.results_of(self.candidate.plus(changes))

    def results_of(self, candidate: Candidate) -> Results | None:
        """Return the sample's results for any candidate, or None if it has no model."""
        models = self.models
        models.effort.require_more()
        inputs = models.evidence.inputs_at(candidate, self.sample.rows)
        parameters = candidate.only(Kind.PARAMETER)
        if (plain := models.model(parameters)) is None:
            return None
        rewrites = rewrites_for(plain.netlist, candidate.arithmetic.without(*parameters.changes).changes)
        if rewrites and not plain.has_registers:
            return NodeValues(plain.netlist, inputs, self.targets, models.effort, rewrites).results({})
        model = models.model(candidate)
        return models.run(model, inputs) if model else None

    def _record(
        self, candidate: Candidate, results: Results | None, family: object, most: float = math.inf
    ) -> int | None:
        if results is None:
            return None
        layout_kinds = (Kind.DELAY, Kind.OUTPUT_ORDER)
        targets = self.targets
        if candidate.only(*layout_kinds) != self.candidate.only(*layout_kinds):
            targets = self.models.evidence.targets(candidate, self.sample.rows)
        self.models.effort.count_values(6 * len(results), 4 * sum(values.size for values in results.values()))
        costs = costs_by_vector(targets, results)
        cost = int(costs @ self.sample.weights)
        if cost <= most and not np.array_equal(costs, self._costs):
            self.moves.append(Move(candidate, cost, family, costs.tobytes()))
        return cost
