"""Deciding whether a form is 0 for every input, in ever larger windows."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from hwmodel.analysis.equivalence import window_exhaustion as exhaustion
from hwmodel.analysis.equivalence.normal_forms import Atoms, Form, Kind
from hwmodel.analysis.equivalence.window_exhaustion import Decision
from hwmodel.analysis.equivalence.windows import Window, leaves_of, window_of

_MOST_STEPS = 3000
_LITTLE_WORK = 10_000_000
_OPERATIONS_IN_A_QUERY = 500  # For each unit of a limit that z3 reaches.
_OPERATIONS_IN_A_STEP = 100_000  # Of building windows.
_MOST_CASES_OF_A_SMALL_CONE = 1 << 17


class Effort(NamedTuple):
    """The most `operations` for one exhaustion, and z3's limit for one `query`."""

    operations: int
    query: int


class Answer(NamedTuple):
    """The claim `holds`; or it fails where the `inputs`, by their places, have these values; or neither is known."""

    holds: bool = False
    inputs: dict[int, int] | None = None


class Claims:
    """Decides claims about some atoms.

    Attributes:
        shared: The atoms that both sides of a proof are known to use. A window first stops at them.
        methods: How many claims each method has proved.
        spent: The effort used so far, in operations.
    """

    def __init__(self, atoms: Atoms, decisions: dict[tuple[Window, str, int], Decision]) -> None:
        """`decisions` remembers each window, for lanes that are alike."""
        self._atoms = atoms
        self._decisions = decisions
        self._inputs: list[frozenset[int]] = []
        self.shared: set[int] = set()
        self.methods: Counter[str] = Counter()
        self.spent = 0

    def is_plainly_zero(self, claim: Form) -> bool:
        """Return whether a little exhaustion, in the smallest window, shows that a form is 0."""
        return self.is_zero(claim, Effort(_LITTLE_WORK, 0), depth=1).holds

    def is_zero(self, claim: Form, effort: Effort, depth: int | None = None) -> Answer:
        """Return whether a form is 0 for every input. With a `depth`, only so many sets of atoms are tried."""
        if self._atoms.range_of(claim) == (0, 0):
            return Answer(holds=True)
        if not claim.terms:
            return Answer(inputs={})
        for_the_solver = []
        for window, inputs in self._windows(claim, depth):
            method, decision = "", Decision()
            if (work := exhaustion.work_of_exhaustion(window)) <= effort.operations:
                method, decision = "exhaustion", self._decide(window, "exhaustion", work, exhaustion.by_exhaustion)
            elif (work_of_orders := exhaustion.work_of_orders(window)) and work_of_orders <= 8 * effort.operations:
                method, decision = "orders", self._decide(window, "orders", work_of_orders // 8, exhaustion.by_orders)
            if answer := self._answer(decision, inputs, method):
                return answer
            if decision.example is None:
                for_the_solver.append((window, inputs))
        from hwmodel.analysis.equivalence.window_solver import by_solver

        for window, inputs in for_the_solver if effort.query else ():
            decision = self._decide(window, "z3", effort.query, lambda window: by_solver(window, effort.query))
            if answer := self._answer(decision, inputs, "z3"):
                return answer
        return Answer()

    def _answer(self, decision: Decision, inputs: list[int] | None, method: str) -> Answer | None:
        if decision.holds:
            self.methods[method] += 1
            return Answer(holds=True)
        if decision.example is not None and inputs is not None:
            return Answer(inputs=dict(zip(inputs, decision.example, strict=True)))
        return None

    def _decide(self, window: Window, method: str, work: int, decide: Callable[[Window], Decision]) -> Decision:
        if (window, method, work) not in self._decisions:
            decision = self._decisions[window, method, work] = decide(window)
            gave_up = method == "z3" and decision == Decision()
            self.spent += _OPERATIONS_IN_A_QUERY * work if gave_up else work
        return self._decisions[window, method, work]

    def _windows(self, claim: Form, depth: int | None = None) -> Iterator[tuple[Window, list[int] | None]]:
        """Yield windows, each with the places of its variables if they are all inputs."""
        atoms, seen = self._atoms, set()
        for defined in itertools.islice(self._choices_of_atoms(claim), depth):
            if len(defined) > _MOST_STEPS or (key := frozenset(defined)) in seen:
                continue
            seen.add(key)
            leaves = [atoms.definitions[atom] for atom in leaves_of(atoms, claim, defined)]
            self.spent += _OPERATIONS_IN_A_STEP * len(defined)
            of_sums = window_of(atoms, claim, defined, sums_are_free=True)
            of_leaves = window_of(atoms, claim, defined, sums_are_free=False)
            is_whole = all(leaf.kind is Kind.INPUT for leaf in leaves)
            if _cases(of_sums) < _cases(of_leaves):
                yield of_sums, None
            if is_whole or len(of_leaves.variables) <= 2 * len(of_sums.variables):
                yield of_leaves, [leaf.detail for leaf in leaves] if is_whole else None

    def _choices_of_atoms(self, claim: Form) -> Iterator[set[int]]:
        """Yield sets of atoms to define, from few to all."""
        own = self._reached(claim, set(), lambda atom: atom not in self.shared)
        yield own
        wider = self._one_deeper(claim, own)
        yield wider
        yield self._reached(claim, own, lambda atom: self._cases_behind(atom) <= _MOST_CASES_OF_A_SMALL_CONE)
        yield self._one_deeper(claim, self._one_deeper(claim, wider))
        yield self._reached(claim, own, lambda _: True)

    def _one_deeper(self, claim: Form, defined: set[int]) -> set[int]:
        leaves = leaves_of(self._atoms, claim, defined)
        return defined | {atom for atom in leaves if self._atoms.definitions[atom].kind is not Kind.INPUT}

    def _reached(self, claim: Form, defined: set[int], is_wanted: Callable[[int], bool]) -> set[int]:
        """Return these atoms, and the wanted ones that lead to them or to the claim through wanted ones."""
        defined, waiting = set(defined), leaves_of(self._atoms, claim, defined)
        while waiting and len(defined) <= _MOST_STEPS:
            atom = waiting.pop()
            definition = self._atoms.definitions[atom]
            if atom not in defined and definition.kind is not Kind.INPUT and is_wanted(atom):
                defined.add(atom)
                waiting += [source for form in definition.arguments for source, _ in form.terms]
        return defined

    def _cases_behind(self, atom: int) -> int:
        """Return how many combinations the inputs of an atom have."""
        for number in range(len(self._inputs), atom + 1):
            sources = (
                self._inputs[source] for form in self._atoms.definitions[number].arguments for source, _ in form.terms
            )
            self._inputs.append(frozenset().union(*sources) or frozenset([number]))
        ranges = (self._atoms.range_of(Form(0, ((each, 1),))) for each in self._inputs[atom])
        return math.prod(high - low + 1 for low, high in ranges)


def _cases(window: Window) -> int:
    return math.prod(high - low + 1 for low, high in window.variables)
