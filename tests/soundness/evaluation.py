"""The walk through a program that the datapath and its twin share. Arrays are laid out as in `meanings.py`."""

import math
from fractions import Fraction

import numpy as np

from tests.soundness.arithmetic import Format, each, fit, in_any_element, power_of_two
from tests.soundness.circuit_meanings import CIRCUITS
from tests.soundness.meanings import LEFT_SHIFTS, LOGIC, MEANINGS, literal
from tests.soundness.program import CASTS, Array, Program, Step
from tests.soundness.settings import Settings


def narrowest_format(integers: np.ndarray) -> Format:
    format = Format(integers.min() < 0, 1, 0)
    while integers.min() < format.lowest or integers.max() > format.highest:
        format = format._replace(width=format.width + 1)
    return format


class Evaluation:
    """The values of a program's steps on all its inputs. A subclass says what constants and casts do."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.steps = {step.variable: step for step in program.steps}
        self.inputs = program.all_inputs()
        self.count = len(next(iter(self.inputs.values())))
        self.declared = Settings(program, {})
        self.values: dict[str, np.ndarray] = {}
        self.unspecified: dict[str, np.ndarray] = {}  # The vectors for which the docs do not fix the value.

    def constant(self, step: Step) -> np.ndarray:
        raise NotImplementedError

    def cast(self, step: Step, values: np.ndarray) -> np.ndarray:
        """Cast `values`, which for a `divide` are the exact quotients."""
        raise NotImplementedError

    def read(self, operand: str | int | Array) -> np.ndarray:
        """Return an operand's values as a later step sees them."""
        return self.values[operand] if isinstance(operand, str) else literal(operand)

    def inherited(self, masks: dict[str, np.ndarray], step: Step) -> np.ndarray:
        """Return the union of the masks of a step's operands."""
        union = np.zeros(self.count, dtype=bool)
        for source in step.sources:
            union |= masks[source]
        return union

    def evaluate(self, step: Step) -> None:
        self.unspecified[step.variable] = self.inherited(self.unspecified, step)
        operands = [self.read(operand) for operand in step.operands]
        if step.operation in LOGIC:
            self.check_conditions(step, operands)
        elif step.operation == "select":
            self.check_conditions(step, operands[:1])
        self.values[step.variable] = self.compute(step, operands)

    def check_conditions(self, step: Step, conditions: list[np.ndarray]) -> None:
        """A skipped clamp or a mutant can take a condition past 1. The docs do not say what it then means."""
        for condition in conditions:
            self.unspecified[step.variable] |= in_any_element((condition != 0) & (condition != 1))

    def compute(self, step: Step, operands: list[np.ndarray]) -> np.ndarray:
        if step.operation == "divide":
            return self.cast(step, operands[0] / literal(step.options["divisor"]))
        if step.operation == "shift_right":
            return self.cast(step, operands[0] / self.shift_factor(step))
        if step.operation in LEFT_SHIFTS:
            return operands[0] * self.shift_factor(step)
        if step.operation in CIRCUITS:
            return self.circuit(step)
        if step.operation in CASTS:
            return self.cast(step, operands[0])
        match step.operation:
            case "input":
                return np.moveaxis(self.inputs[step.name], 0, -1) * power_of_two(-self.declared.frac[step.variable])
            case "constant":
                return self.constant(step)
            case "raw":
                return self.raw(step.operands[0])
            case "bits":
                high = step.options["high"]
                low = step.options.get("low", high)
                return each(lambda raw: Fraction(raw // 2**low % 2 ** (high - low + 1)), self.raw(step.operands[0]))
            case "join":
                joined = literal(0)
                for operand in step.operands:
                    joined = joined * 2 ** self.declared_format(operand).width + self.join_field(step, operand)
                return joined
        return MEANINGS[step.operation](*operands, **step.options)

    def shift_factor(self, step: Step) -> np.ndarray:
        """Return 2 to the power of a shift's amount, of which the shifter reads the low bits."""
        amounts, width = self.read(step.operands[1]), self.declared.amount_width(step)
        return each(lambda amount: power_of_two(math.floor(amount) % 2**width), amounts)

    def circuit(self, step: Step) -> np.ndarray:
        """A circuit reads each operand's raw integer in its declared format: the low bits, if it is outside."""
        formats, integers = [], []
        for operand in step.operands:
            is_signal = isinstance(operand, str)
            raw = self.raw(operand) if is_signal else literal(operand)
            format = self.declared_format(operand) if is_signal else narrowest_format(raw)
            formats.append(format)
            integers.append(each(lambda value, format=format: int(fit(value, format, "wrap")), raw))
        meaning = CIRCUITS[step.operation]
        return each(lambda *values: Fraction(meaning(formats, *values, **step.options)), *integers)

    def declared_format(self, variable: str) -> Format:
        """Return a signal's format without overrides. Only a derived width and sign come from hwmodel."""
        if variable in self.declared.own_format:
            return self.declared.own_format[variable]
        return self.steps[variable].format._replace(frac=self.declared.frac[variable])

    def raw(self, variable: str) -> np.ndarray:
        """Return a signal in units of its declared lowest bit. Bits that an override adds below are not read."""
        scaled = self.read(variable) * power_of_two(self.declared.frac[variable])
        return each(lambda value: Fraction(math.floor(value)), scaled)

    def join_field(self, step: Step, variable: str) -> np.ndarray:
        """Return what a field adds to a join: its low bits if it is signed, else the whole of it."""
        field_format = self.declared_format(variable)
        if field_format.signed:
            return self.raw(variable) % 2**field_format.width
        return self.raw(variable)

    def tapped(self) -> dict[str, str]:
        """Return the variable of each name that users can tap, among the steps evaluated."""
        steps = [self.steps[variable] for variable in self.values]
        return {step.name: step.variable for step in steps if step.name and step.operation != "constant"}

    def vectors_first(self, values: np.ndarray) -> np.ndarray:
        """Return an array in the layout that users see, (n, *shape)."""
        return np.moveaxis(np.broadcast_to(values, (*values.shape[:-1], self.count)), -1, 0).copy()
