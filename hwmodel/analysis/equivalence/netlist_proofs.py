"""Proving that two netlists give the same outputs on every input, or finding an input for which they do not.

First their normal forms are compared. Where those differ, the second netlist is swept in dataflow order: each wire
whose samples match a wire of the first is proved equal to it, and then takes its form. These are the cut points.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from hwmodel.analysis.equivalence.claims import Answer, Claims, Effort
from hwmodel.analysis.equivalence.miter import Miter
from hwmodel.analysis.equivalence.netlist_forms import WireFacts, wire_form
from hwmodel.analysis.equivalence.normal_forms import Atoms, Form, Terms
from hwmodel.analysis.equivalence.samples import Partners, Samples
from hwmodel.analysis.equivalence.window_exhaustion import Decision
from hwmodel.analysis.equivalence.windows import Window
from hwmodel.fixed import Array, Format

# For a cut point, and for an output: in a first sweep, and in a second.
_EFFORTS = (
    (Effort(2_000_000_000, 200_000), Effort(2_000_000_000, 200_000)),
    (Effort(10_000_000_000, 2_000_000), Effort(30_000_000_000, 20_000_000)),
)
_MOST_OPERATIONS = 100_000_000_000  # In the cut points of a sweep, and again in its outputs.
_MOST_PARTNERS = 8
_MOST_HARD_PARTNERS = 2
_MOST_REFINEMENTS = 200

Progress = Callable[[list[int]], Iterable[int]]


@dataclass
class Outcome:
    """What is known of two netlists.

    Attributes:
        open: The places among the miter's outputs that are not proved equal.
        example: A flat vector for which an output differs, or None.
        methods: How many cut points and outputs each method proved.
        stuck: The first wire of the second netlist that seems to have a partner, and was not proved equal to it.
    """

    open: list[int]
    example: Array | None = None
    methods: Counter[str] = field(default_factory=Counter)
    stuck: int | None = None


def prove_equal(miter: Miter, samples: Callable[[], Array], effort: float = 1, progress: Progress = iter) -> Outcome:
    """Decide a miter. `samples` gives flat vectors that tell its wires apart, and is called only if they are needed."""
    sides = WireFacts(miter.first, miter.first_places), WireFacts(miter.second, miter.second_places)
    outcome = Outcome(list(range(len(miter.outputs))))
    decisions: dict[tuple[Window, str, int], Decision] = {}
    sweep = _Sweep(miter, sides, outcome, decisions, int(effort * _MOST_OPERATIONS))
    sweep.compare_forms()
    if not outcome.open:
        return outcome
    rows = samples()
    if (example := miter.first_difference(rows)) is not None:
        outcome.example = example
        return outcome
    rows = miter.telling(rows)
    values = Samples(sides[0], rows), Samples(sides[1], rows)
    for efforts in _EFFORTS:
        inner, outer = (Effort(*(int(effort * limit) for limit in each)) for each in efforts)
        sweep = _Sweep(miter, sides, outcome, decisions, int(effort * _MOST_OPERATIONS))
        sweep.run(rows, values, inner, outer, progress)
        if not outcome.open or outcome.example is not None:
            break
    return outcome


class _Sweep:
    """One pass over the wires that the open outputs depend on. It adds what it finds to the `outcome`."""

    def __init__(
        self,
        miter: Miter,
        sides: tuple[WireFacts, WireFacts],
        outcome: Outcome,
        decisions: dict[tuple[Window, str, int], Decision],
        most_operations: int,
    ) -> None:
        self._miter = miter
        self._first, self._second = sides
        self._outcome = outcome
        self._most_operations = most_operations
        self._atoms = Atoms()
        self._claims = Claims(self._atoms, decisions)
        self._first_forms: dict[int, Form] = {}
        self._forms: dict[int, Form] = {}
        self._refinements: list[tuple[Array, Array]] = []  # Both netlists' wires, for vectors that parted a pair.
        for wire in self._first.cone([miter.outputs[place].first for place in outcome.open]):
            self._first_forms[wire] = wire_form(self._atoms, self._first, wire, self._first_forms)
        self._cone = self._second.cone([miter.outputs[place].second for place in outcome.open])

    def compare_forms(self) -> None:
        """Close the outputs whose normal forms are the same."""
        for wire in self._cone:
            self._forms[wire] = wire_form(self._atoms, self._second, wire, self._forms)
        self._outcome.open = [place for place in self._outcome.open if self._difference(place) != Form(0)]

    def run(
        self, rows: Array, samples: tuple[Samples, Samples], inner: Effort, outer: Effort, progress: Progress
    ) -> None:
        """Prove the cut points, and then the outputs."""
        outcome, claims = self._outcome, self._claims
        partners = Partners(samples[0], list(self._first_forms))
        matched: set[Terms] = {form.primitive()[1] for form in self._first_forms.values() if form.terms}
        tried: dict[Form, Form] = {}
        outcome.stuck = None
        for wire in progress(self._cone):
            form = wire_form(self._atoms, self._second, wire, self._forms)
            if form.terms and form.primitive()[1] not in matched and samples[1].is_known[wire]:
                if form not in tried and claims.spent < self._most_operations:
                    tried[form] = self._cut(wire, form, self._guesses(wire, samples, partners), rows, samples, inner)
                form = tried.get(form, form)
                if outcome.example is not None:
                    return
            if form.terms and form.primitive()[1] in matched:
                claims.shared.update(atom for atom, _ in form.terms)
            self._forms[wire] = form
        claims.spent = 0
        for place in list(outcome.open):
            difference = self._difference(place)
            answer = Answer(difference == Form(0))
            if not answer.holds and claims.spent < self._most_operations:
                answer = claims.is_zero(difference, outer)
            if answer.holds:
                outcome.open.remove(place)
            elif answer.inputs is not None and self._parts_outputs(answer.inputs, rows) is None:
                break
        outcome.methods |= claims.methods

    def _difference(self, place: int) -> Form:
        output = self._miter.outputs[place]
        first, second = self._first_forms[output.first], self._forms[output.second]
        if first == second:
            return Form(0)
        width, is_signed = output.format.width, output.format.signed
        return self._atoms.wrap(first, width, is_signed).plus(self._atoms.wrap(second, width, is_signed), -1)

    def _guesses(self, wire: int, samples: tuple[Samples, Samples], partners: Partners) -> Iterator[Form]:
        """Yield forms of the first netlist that equal a wire of the second on every sample."""
        atoms, values = self._atoms, samples[1].values[wire]
        later = np.array([(first, int(second[wire])) for first, second in self._refinements], object).reshape(-1, 2)
        if (values == values[0]).all():
            if all(value == values[0] for value in later[:, 1]):
                yield Form(int(values[0]))
            return
        held = Format.holding(self._second.low[wire], self._second.high[wire])
        for is_reread in (False, True):  # The same bits may be signed on one side, and unsigned on the other.
            for partner in partners.of(_reread(values, held) if is_reread else values):
                if any(
                    partner.factor * int(first[partner.wire]) + partner.offset
                    != partner.divisor * (_reread(value, held) if is_reread else value)
                    for first, value in later
                ):
                    continue
                form = self._first_forms[partner.wire].times(partner.factor).offset(partner.offset)
                form = atoms.floor(form, partner.divisor.bit_length() - 1)
                yield atoms.wrap(form, held.width, held.signed) if is_reread else form

    def _cut(
        self,
        wire: int,
        form: Form,
        guesses: Iterator[Form],
        rows: Array,
        samples: tuple[Samples, Samples],
        effort: Effort,
    ) -> Form:
        """Return the first guess that is proved equal to a wire's form, or else that form."""
        distinct = list(dict.fromkeys(guesses))[:_MOST_PARTNERS]
        found = next(
            (guess for guess in distinct if len(distinct) > 1 and self._claims.is_plainly_zero(form.plus(guess, -1))),
            None,
        )
        for guess in distinct[:_MOST_HARD_PARTNERS] if found is None else ():
            answer = self._claims.is_zero(form.plus(guess, -1), effort)
            if answer.holds:
                found = guess
                break
            if answer.inputs is not None:
                vector = self._parts_outputs(answer.inputs, rows)
                if vector is not None and len(self._refinements) < _MOST_REFINEMENTS:
                    self._refinements.append((samples[0].on(vector)[:, 0], samples[1].on(vector)[:, 0]))
                if vector is None:
                    break
            elif self._outcome.stuck is None and guess.terms:
                self._outcome.stuck = wire
        if found is None:
            return form
        self._atoms.note_range(found, self._second.low[wire], self._second.high[wire])
        return found

    def _parts_outputs(self, inputs: dict[int, int], rows: Array) -> Array | None:
        """Put some inputs into the samples. Record it if an output then differs; otherwise return one such vector."""
        trials = rows[:: len(rows) // 32 + 1].copy()
        trials[:, list(inputs)] = list(inputs.values())
        self._outcome.example = self._miter.first_difference(trials)
        return trials[:1] if self._outcome.example is None else None


def _reread(values: Array, format: Format) -> Array:
    """Return the same bits with the other signedness."""
    half = 0 if format.signed else 1 << format.width - 1
    reread: Array = ((values + half) & (1 << format.width) - 1) - half
    return reread
