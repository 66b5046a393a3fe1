"""The twin of docs/datapaths.md in Fractions, with the vectors in which a float64 twin may differ from it."""

import itertools
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from tests.soundness.arithmetic import each, fit, in_any_element, power_of_two, round_to_integer
from tests.soundness.evaluation import Evaluation
from tests.soundness.meanings import COMPARISONS, LEFT_SHIFTS, PRODUCTS, signal_axis
from tests.soundness.program import Parabola, Program, Step
from tests.soundness.settings import INTEGER_RESULTS, real_values

TRUSTED_BITS = 40  # Of float64's 53; the rest are a margin for errors that add up.


@dataclass(frozen=True)
class Twin:
    """The twin on all inputs. Each field has an entry for each port, cast and name; words have none."""

    values: dict[str, np.ndarray]  # Fractions, of shape (n, *shape).
    fragile: dict[str, np.ndarray]  # The vectors in which float64 may round, wrap or choose another way.
    tolerance: dict[str, np.ndarray]  # For each other vector, how far float64 may drift before its last rounding.


def twin(program: Program) -> Twin:
    """Return the exact twin of a program on `program.all_inputs()`."""
    evaluation = TwinEvaluation(program)
    for step in program.steps:
        if step.operation not in ("word", "corner"):
            evaluation.evaluate(step)
    tapped = evaluation.tapped().items()
    return Twin(
        values={name: evaluation.vectors_first(evaluation.values[variable]) for name, variable in tapped},
        fragile={name: evaluation.unspecified[variable] for name, variable in tapped},
        tolerance={name: evaluation.drift[variable] for name, variable in tapped},
    )


def largest(values: np.ndarray) -> np.ndarray:
    """Return the greatest magnitude in each vector."""
    return abs(values).reshape(-1, values.shape[-1]).max(axis=0)


def float_error(value: Fraction, frac: int, is_redone_if_wide: bool) -> Fraction | int:
    """Return how far float64 may be from this value of a signal with `frac` fraction bits."""
    if value.denominator.bit_count() == 1:
        is_short = len(f"{abs(value.numerator):b}".rstrip("0")) <= TRUSTED_BITS
        # A value on its signal's grid either fits in float64, or has its vector computed again in fractions.
        if is_short or (is_redone_if_wide and (value * power_of_two(frac)).denominator == 1):
            return 0
    return abs(value) / 2**TRUSTED_BITS


class TwinEvaluation(Evaluation):
    """The datapath on real numbers. Beside each signal goes a bound on float64's drift, one for each vector."""

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        self.drift: dict[str, np.ndarray] = {}

    def evaluate(self, step: Step) -> None:
        self.drift[step.variable] = np.zeros(self.count, dtype=object) + self.inherited_drift(step)
        super().evaluate(step)
        if step.operation in INTEGER_RESULTS and step.operation != "raw":
            self.drift[step.variable][:] = 0
        self.add_drift(step, self.values[step.variable])

    def is_unrounded(self, constant: Step) -> bool:
        raw = self.declared.raw_constant(constant)
        return bool((raw * power_of_two(-self.declared.frac[constant.variable]) == real_values(constant)).all())

    def add_drift(self, step: Step, values: np.ndarray) -> None:
        frac = self.declared.frac[step.variable]
        upstream = self.program.upstream([step.variable])
        constants = [constant for constant in self.program.steps_of("constant") if constant.variable in upstream]
        is_redone_if_wide = all(self.is_unrounded(constant) for constant in constants)
        errors = largest(each(lambda value: float_error(value, frac, is_redone_if_wide), values))
        self.drift[step.variable] = np.maximum(self.drift[step.variable], errors)

    def inherited_drift(self, step: Step) -> np.ndarray | int:
        drifts = [self.drift[operand] if isinstance(operand, str) else 0 for operand in step.operands]
        if step.operation in PRODUCTS:
            left, right = (largest(self.read(operand)) for operand in step.operands)
            return drifts[0] * right + drifts[1] * left + drifts[0] * drifts[1]
        if step.operation in LEFT_SHIFTS:
            return drifts[0] * largest(self.shift_factor(step))
        match step.operation:
            case "__lshift__":
                return drifts[0] * 2 ** step.options["bits"]
            case "__truediv__":
                return drifts[0] * Fraction(1, step.options["divisor"])
            case "raw":
                return drifts[0] * power_of_two(self.declared.frac[step.operands[0]])
        return sum(drifts)

    def mark_close_calls(self, step: Step, gaps: np.ndarray) -> None:
        """Mark the vectors in which drift could close one of these gaps."""
        drift = self.drift[step.variable]
        if drift.any():
            self.unspecified[step.variable] |= (drift != 0) & in_any_element(abs(gaps) <= drift)

    def mark_jumps(self, step: Step, raw: np.ndarray, spacing: Fraction | int, offset: Fraction | int = 0) -> None:
        """Mark the vectors in which a cast's raw value is close to `offset` plus a multiple of `spacing`."""
        if self.drift[step.variable].any():
            past = (raw - offset) % spacing
            gaps = np.minimum(past, spacing - past)
            self.mark_close_calls(step, gaps * power_of_two(-self.declared.frac[step.variable]))

    def compute(self, step: Step, operands: list[np.ndarray]) -> np.ndarray:
        if step.operation in COMPARISONS:
            self.mark_close_calls(step, operands[0] - operands[1])
        elif step.operation in ("rank", "argmin"):
            rivals = np.moveaxis(operands[0], signal_axis(operands[0], step.options.get("axis", -1)), 0)
            for first, second in itertools.combinations(rivals, 2):
                self.mark_close_calls(step, first - second)
        elif function := step.options.get("function"):
            return self.call_function(step, function, operands[1])
        return super().compute(step, operands)

    def call_function(self, step: Step, function: Parabola, index: np.ndarray) -> np.ndarray:
        """A function stands in for the whole table, so its index is not held within one. It may compute in floats."""
        squares = index * index
        greatest = largest(squares)
        self.drift[step.variable] = np.where(greatest > 2**TRUSTED_BITS, greatest / 2**TRUSTED_BITS, 0)
        return (squares + function.offset) / function.divisor

    def raw(self, variable: str) -> np.ndarray:
        """The twin does not round here, so `.raw` need not be whole."""
        return self.read(variable) * power_of_two(self.declared.frac[variable])

    def constant(self, step: Step) -> np.ndarray:
        return real_values(step)

    def cast(self, step: Step, values: np.ndarray) -> np.ndarray:
        rule = self.declared.rules[step.variable]
        self.add_drift(step, values)
        raw = values * power_of_two(rule.frac)
        if rule.keep_round and rule.rounding:
            drops_bits = rule.frac < self.declared.frac_before(step)
            rounding = "to_odd" if rule.rounding == "jam" and not drops_bits else rule.rounding
            self.mark_jumps(step, raw, 1, Fraction(1, 2) if rounding.startswith("half_") else 0)
            raw = each(lambda value: round_to_integer(value, rounding), raw)
            self.drift[step.variable][:] = 0
        if rule.keep_overflow and rule.format and rule.overflow != "error":
            if rule.overflow == "keep_sign" and rule.format.signed:
                self.mark_jumps(step, raw, 2 ** (rule.format.width - 1))
            elif rule.overflow in ("wrap", "keep_sign"):
                self.mark_jumps(step, raw, 2**rule.format.width, rule.format.lowest)
            raw = each(lambda value: fit(value, rule.format, rule.overflow), raw)
        return raw * power_of_two(-rule.frac)
