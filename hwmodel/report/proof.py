"""The result of `prove`."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hwmodel.errors import counted
from hwmodel.fixed import Array
from hwmodel.report.result import Result

_MOST_VALUES_SHOWN = 64
_MOST_PLACES_SHOWN = 4


class ProofVerdict(StrEnum):
    """Only `PROVED` passes."""

    PROVED = "proved"
    DIFFERS = "differs"
    UNDECIDED = "undecided"


class Place(NamedTuple):
    """A `signal` of the RTL or of the other model, and its file and line."""

    signal: str
    site: str

    def __str__(self) -> str:
        name, at, _ = self.signal.partition("@")
        return f"{'a value on the way to ' if at else ''}{name}{f' ({self.site})' if self.site else ''}"


@dataclass(frozen=True)
class Counterexample:
    """An input for which two designs differ.

    Attributes:
        inputs: The raw integers of each input port, for one vector.
        element: The first element of an output that differs, such as `y[3]`.
        expected, got: Its value in the model, and in the other. `got` is None if the simulator gives no number.
        first_without_partner: The first signal of the other that has no partner in the model, if that is known.
        like: A signal of the model that this one often equals, or "".
        pack: The folder that the input was written to, or None.
        simulator: The simulator that confirmed it, or "".
        earlier_without_partner: Signals before that one that have no partner either, and resemble nothing in the model.
        needs_neighbours: Whether the simulator showed it only among other vectors, which may be part of the cause.
    """

    inputs: Mapping[str, Array]
    element: str
    expected: int
    got: int | None
    first_without_partner: Place | None = None
    like: str = ""
    pack: Path | None = None
    simulator: str = ""
    earlier_without_partner: Sequence[Place] = ()
    needs_neighbours: bool = False

    def document(self) -> dict[str, Any]:
        """Return it as data for JSON."""
        place = self.first_without_partner
        return vars(self) | {
            "inputs": {name: np.asarray(values).tolist() for name, values in self.inputs.items()},
            "first_without_partner": place and place._asdict(),
            "earlier_without_partner": [place._asdict() for place in self.earlier_without_partner],
            "pack": self.pack and str(self.pack),
        }

    def lines(self, model: str) -> Iterator[str]:
        """Yield it as text. `model` is the name of the first design."""
        for name, values in self.inputs.items():
            flat = np.ravel(values).tolist()
            more = " ..." if len(flat) > _MOST_VALUES_SHOWN else ""
            yield f"  {name} = {' '.join(map(str, flat[:_MOST_VALUES_SHOWN]))}{more}"
        if self.first_without_partner:
            like = f" It often equals {self.like} in {model}, but not here." if self.like else ""
            if earlier := self.earlier_without_partner:
                more = f"; and {len(earlier) - _MOST_PLACES_SHOWN} more" if len(earlier) > _MOST_PLACES_SHOWN else ""
                yield f"{self.first_without_partner} has no partner in the model.{like}"
                yield f"Nor have these earlier signals: {'; '.join(map(str, earlier[:_MOST_PLACES_SHOWN]))}{more}."
            else:
                yield f"The first signal with no partner in the model is {self.first_without_partner}.{like}"
        if self.simulator:
            yield f"{self.simulator} confirms it."
        if self.needs_neighbours:
            yield "It was seen among other vectors, so those before or after it may be part of the cause."
        if self.pack:
            yield f"{self.pack} is a pack of this input{' and its neighbours' if self.needs_neighbours else ''}."


@dataclass(frozen=True, eq=False, repr=False)
class ProofResult(Result):
    """Whether a model equals another, or a design.

    Attributes:
        verdict: "proved", "differs" or "undecided".
        model, other: What the two are called.
        outputs: For each output that was compared: how many of its elements are proved, and how many it has.
        assumptions: What the verdict holds under, each as a sentence.
        methods: How many cut points and outputs each method proved, beyond the normal forms.
        counterexample: For "differs", an input that shows it.
        reason: For "undecided", where the proof stuck.
    """

    verdict: ProofVerdict
    model: str
    other: str
    outputs: Mapping[str, tuple[int, int]]
    assumptions: Sequence[str]
    methods: Counter[str] = field(default_factory=Counter)
    counterexample: Counterexample | None = None
    reason: str = ""

    @property
    def passed(self) -> bool:
        return self.verdict is ProofVerdict.PROVED

    def document(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict,
            "passed": self.passed,
            "model": self.model,
            "other": self.other,
            "outputs": {name: {"proved": proved, "elements": count} for name, (proved, count) in self.outputs.items()},
            "assumptions": self.assumptions,
            "methods": self.methods,
            "counterexample": self.counterexample and self.counterexample.document(),
            "reason": self.reason,
        }

    def summary(self) -> Iterator[str]:
        if example := self.counterexample:
            got = "no number" if example.got is None else example.got
            yield f"DIFFERS: {example.element} is {example.expected} in {self.model}, and {got} in {self.other}, for"
            yield from example.lines(self.model)
            return
        if self.passed:
            yield f"PROVED: {self.other} equals {self.model} on {', '.join(self.outputs)}, for every input"
            by_method = ", ".join(f"{count:,} by {method}" for method, count in self.methods.most_common())
            further = f", and {counted(self.methods.total(), 'further step')}: {by_method}" if self.methods else ""
            yield f"  Method: normal forms{further}."
        else:
            yield f"UNDECIDED: {self.reason}"
            yield from (
                f"  {name}: {proved:,} of {counted(count, 'element')} proved"
                for name, (proved, count) in self.outputs.items()
            )
        yield from (f"  {assumption}" for assumption in self.assumptions)
