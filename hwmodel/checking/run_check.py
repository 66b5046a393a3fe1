"""Comparing runs of observed transactions with the expected values, in constant memory."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from hwmodel.checking.comparison import Comparison, Verdict
from hwmodel.checking.dump import Dump
from hwmodel.checking.dump_check import Check, add_notes
from hwmodel.checking.observed import ObservedRun, PortValues
from hwmodel.checking.tolerance import Tolerance
from hwmodel.errors import HwmodelError
from hwmodel.fixed.raw import first_outside
from hwmodel.model import Model
from hwmodel.packs.pack import Column, Pack, counting_from


class RunChecker:
    """Builds the verdicts of one check. It keeps only the first run that has a difference, for the diagnosis.

    Attributes:
        count: The number of vectors so far.
    """

    def __init__(self, tolerance: Tolerance | None = None) -> None:
        self.count = 0
        self._tolerance = tolerance
        self._comparisons: dict[str, Comparison] = {}
        self._first_wrong: tuple[Pack, ObservedRun] | None = None

    @property
    def has_failed(self) -> bool:
        """Whether a value so far is wrong."""
        return self._first_wrong is not None

    def add(self, expected: Pack, run: ObservedRun) -> None:
        """Compare every port of the next run with the part that has the same vectors."""
        for name, column in expected.columns.items():
            if name in run.ports:
                if name not in self._comparisons:
                    meter = self._tolerance.meter(column) if self._tolerance else None
                    self._comparisons[name] = Comparison(column.port, meter)
                self._comparisons[name].add_observed(expected, run.ports[name])
        self.count += run.count
        if not self.has_failed and not all(each.verdict().passed for each in self._comparisons.values()):
            self._first_wrong = expected, run

    def check(self) -> Check:
        """Return the verdicts, and after a failure the excerpt that the diagnosis needs."""
        check = Check([comparison.verdict() for comparison in self._comparisons.values()], count=self.count)
        if self._first_wrong:
            excerpt, run = self._first_wrong
            check.excerpt = excerpt
            if excerpt.count < self.count:
                check.scope = f"vectors {excerpt.first} to {excerpt.first + excerpt.count - 1}"
            check.dumps = {name: _as_dump(run.ports[name]) for name in self._comparisons}
            add_notes(check, excerpt)
        return check


def _as_dump(observed: PortValues) -> Dump:
    faults = np.empty(len(observed.values), object)
    faults[observed.unknown_mask()] = "unknown"
    return Dump(observed.values, np.zeros(len(faults), np.int64), faults)


def absent_outputs(model: Model, seen: Collection[str], skipped: Collection[str], cure: str) -> list[Verdict]:
    """Return a failing verdict for each output that is not seen, not skipped, and in no packed word that is seen."""
    covered = {*seen, *skipped, *(field for name in seen for field in model.signals[name].fields)}
    return [Verdict(name, problems=[f"no values; {cure}"]) for name in model.outputs if name not in covered]


def expected_for(model: Model, run: ObservedRun, first: int) -> Pack:
    """Return what the model gives for a run's inputs, as the part of a pack that starts at the vector `first`.

    An input that the model refuses is an error that names its place.
    """
    inputs = run.only([name for name in run.ports if model.is_input(name)])
    for name, observed in inputs.ports.items():
        _require_legal(model, name, observed)
    taps = [name for name in run.ports if name in model.taps and name not in inputs.ports]
    try:
        with counting_from(first):
            part = Pack.record(model, _as_vectors(model, inputs), taps, [], 0)
    except HwmodelError as error:
        if place := _place_of_refusal(model, inputs, taps):
            error.args = (f"{place}: {error}",)
        raise
    return replace(part, columns={name: replace(column, first=first) for name, column in part.columns.items()})


def _require_legal(model: Model, name: str, observed: PortValues) -> None:
    low, high = model.input_port(name).range
    unknown = observed.unknown_mask()
    if unknown.any():
        number = int(unknown.argmax())
        found = observed.fault(number)
    elif outside := first_outside(observed.values, low, high):
        number = outside[0]
        found = str(observed.values[number])
    else:
        return
    raise HwmodelError(
        f"{observed.place(number)}: the input {name} is {found}; the model takes the raw integers {low} to {high}, "
        "so correct the stimulus, or record only the cycles in which it is valid"
    )


def _as_vectors(model: Model, inputs: ObservedRun) -> dict[str, object]:
    return {
        name: Column(model.input_port(name), "in", observed.values, observed.lengths).vectors()
        for name, observed in inputs.ports.items()
    }


def _place_of_refusal(model: Model, inputs: ObservedRun, taps: list[str]) -> str:
    """Return the place of the first vector that the model refuses, found by bisection."""
    first, end = 0, inputs.count
    while end - first > 1:
        middle = (first + end) // 2
        start = 0 if model.has_registers else first
        try:
            model.run(_as_vectors(model, inputs.between(start, middle)), taps=taps)
        except HwmodelError:
            end = middle
        else:
            first = middle
    places = (port.place(0) for port in inputs.between(first, end).ports.values() if len(port.values))
    return next(places, "")
