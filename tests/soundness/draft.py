"""A program under construction. Each step also runs on a real builder, which gives its shape and format."""

import math
import random
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import hwmodel as hw
from hwmodel.netlist.wiring import range_of
from tests.soundness.arithmetic import Format
from tests.soundness.program import CASTS, IMPORTS, STATEMENTS, Step

MOST_ELEMENTS = 12
MOST_BITS = {False: 28, True: 140}  # By whether the program is wide.
NAMED_OPERATIONS = ("input", "constant", "word", "named", *CASTS)

# The refusals of docs/datapaths.md that a recipe cannot foresee. Any other error is a bug, and propagates.
DOCUMENTED_REFUSALS = ("needs an exact operand", "an index must stay within")


class Unsuitable(Exception):
    """A recipe does not fit the signals at hand, so its steps are dropped."""


def is_documented_refusal(error: hw.HwmodelError) -> bool:
    cause: BaseException | None = error
    while cause is not None:
        if not isinstance(cause, hw.HwmodelError):
            return False
        cause = cause.__cause__
    return any(refusal in str(error) for refusal in DOCUMENTED_REFUSALS)


class Draft:
    """The steps so far, and the random choices that all recipes make."""

    def __init__(self, rng: random.Random, *, wide: bool, linear: bool) -> None:
        self.rng = rng
        self.wide = wide
        self.linear = linear
        self.steps: list[Step] = []
        self.scopes: tuple[str, ...] = ()
        self._varying: set[str] = set()
        self._names_used = 0
        self._builder = hw.Builder()
        self._namespace: dict[str, Any] = {"d": self._builder}
        exec(IMPORTS, self._namespace)

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def add(self, operation: str, *operands: object, **options: object) -> Step:
        """Append a step. An operand is an earlier step, an integer or an `Array`."""
        step = self.rehearse(operation, *operands, **options)
        if operation not in STATEMENTS:
            if not 0 < math.prod(step.shape) <= MOST_ELEMENTS or step.format.width > MOST_BITS[self.wide]:
                raise Unsuitable
            if operation == "input" or self._varying.intersection(step.sources):
                self._varying.add(step.variable)
        self.steps.append(step)
        return step

    def rehearse(self, operation: str, *operands: object, **options: object) -> Step:
        """Return a step with its shape and format, but leave it out of the program. Options of None are left out."""
        self._names_used += 1  # Never reused, as the builder keeps the names of dropped steps.
        variable = f"v{self._names_used}"
        step = Step(
            variable,
            operation,
            tuple(operand.variable if isinstance(operand, Step) else operand for operand in operands),
            {key: value for key, value in options.items() if value is not None},
            local_name=variable if operation in NAMED_OPERATIONS else options.get("name"),
            scopes=self.scopes,
        )
        try:
            with ExitStack() as open_scopes:
                for scope in self.scopes:
                    open_scopes.enter_context(self._builder.scope(scope))
                exec(step.statement, self._namespace)
        except hw.HwmodelError as error:
            if is_documented_refusal(error):
                raise Unsuitable from error
            error.add_note("\n".join(earlier.statement for earlier in [*self.steps, step]))
            raise
        if operation in STATEMENTS:
            return replace(step, shape=operands[0].shape if operands else ())
        signal = self._namespace[variable]
        return replace(step, shape=signal.shape, format=Format.parse(str(signal.format)), highest=range_of(signal)[1])

    def signals(self) -> list[Step]:
        """Return the signals that depend on an input."""
        return [step for step in self.steps if step.variable in self._varying]

    def unread(self) -> list[Step]:
        """Return the signals that depend on an input, and that no step reads."""
        read = {source for step in self.steps for source in step.sources}
        return [step for step in self.signals() if step.variable not in read]

    def pick(self, suits: Callable[[Step], object] = lambda step: True) -> Step:
        """Return a signal that suits; most often one that nothing reads yet, so that steps form chains."""
        candidates = [step for step in self.unread() if suits(step)]
        if not candidates or self.chance(0.2):
            candidates = [step for step in self.signals() if suits(step)]
        if not candidates:
            raise Unsuitable
        return self.rng.choice(candidates)
