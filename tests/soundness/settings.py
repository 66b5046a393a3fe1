"""What a program and its overrides fix before any value flows: fraction bits, cast rules and constants."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from tests.soundness.arithmetic import OVERFLOWS, ROUNDINGS, Format, each, power_of_two, round_to_integer
from tests.soundness.circuit_meanings import CIRCUITS
from tests.soundness.meanings import COMPARISONS, LEFT_SHIFTS, LOGIC, PRODUCTS, literal
from tests.soundness.program import CASTS, FormatOf, Program, Step

INTEGER_RESULTS = (*COMPARISONS, *LOGIC, *CIRCUITS, "rank", "argmin", "bits", "join", "raw", "word", "corner")


@dataclass(frozen=True)
class CastRule:
    """How a cast rounds and overflows."""

    format: Format | None  # None if the cast has no format of its own.
    frac: int
    rounding: str | None
    overflow: str
    keep_round: bool
    keep_overflow: bool


def parse_override(text: str) -> dict[str, str]:
    """Split text such as `s13/2:floor:wrap` into the options `format`, `round` and `overflow` that it gives."""
    options = {}
    for part in text.split(":"):
        if part in ROUNDINGS:
            options["round"] = part
        elif part in OVERFLOWS:
            options["overflow"] = part
        else:
            options["format"] = part
    return options


def element_name(name: str, index: tuple[int, ...]) -> str:
    """Return a constant's element as overrides and mutants spell it: `k[1,0]`, or `k` for a scalar."""
    if not index:
        return name
    return f"{name}[{','.join(map(str, index))}]"


def holds_raw_integers(constant: Step) -> bool:
    return all(isinstance(value, int) for value in np.array(constant.options["values"], dtype=object).flat)


def real_values(constant: Step) -> np.ndarray:
    """Return what a constant stands for, as a signal with one vector."""
    given = constant.options.get("real", constant.options["values"])
    values = each(Fraction, np.array(given, dtype=object)[..., np.newaxis])
    if holds_raw_integers(constant) and "real" not in constant.options:
        return values * power_of_two(-constant.options["frac"])
    return values


class Settings:
    """The static facts about each variable of a program, under some overrides."""

    def __init__(self, program: Program, overrides: dict[str, str | int]) -> None:
        self.overrides = overrides
        self.declared = Settings(program, {}) if overrides else self
        self.steps = {step.variable: step for step in program.steps}
        self.frac: dict[str, int] = {}
        self.own_format: dict[str, Format] = {}  # Only where the source or an override states it.
        self.rules: dict[str, CastRule] = {}
        self.overridden: set[str] = set()  # The variables at or after an override.
        overridden_names = {key.partition("[")[0] for key in overrides}
        for step in program.steps:
            followed = step.options.get("format")
            follows_override = isinstance(followed, FormatOf) and followed.variable in self.overridden
            if step.name in overridden_names or follows_override or self.overridden.intersection(step.sources):
                self.overridden.add(step.variable)
            if step.operation == "input":
                self.own_format[step.variable] = Format.parse(step.options["format"])
            if step.operation in CASTS:
                rule = self.rules[step.variable] = self._cast_rule(step)
                if rule.format is not None:
                    self.own_format[step.variable] = rule.format
            self.frac[step.variable] = self._fraction_bits(step)

    def raw_constant(self, step: Step) -> np.ndarray:
        """Return a constant's raw integers, as a signal with one vector."""
        override = self._override(step)
        if holds_raw_integers(step) and not override:
            raw = np.array(step.options["values"], dtype=object)[..., np.newaxis]
        else:
            mode = override.get("round", step.options.get("round", "half_away"))
            scaled = real_values(step) * power_of_two(self.frac[step.variable])
            raw = each(lambda value: round_to_integer(value, mode), scaled)
        for index in np.ndindex(step.shape):
            element = self.overrides.get(element_name(step.name, index))
            if isinstance(element, int):
                raw[index] = element
        return raw

    def amount_width(self, shift: Step) -> int:
        """Return how many bits of its amount a shifter reads."""
        amount = shift.operands[1]
        highest = self.steps[amount].highest if isinstance(amount, str) else int(literal(amount).max())
        return max(highest.bit_length(), 1)

    def frac_before(self, cast: Step) -> int:
        """Return the fraction bits of the value that a cast rounds."""
        longest_shift = 2 ** self.amount_width(cast) - 1 if cast.operation == "shift_right" else 0
        return self.frac[cast.operands[0]] + longest_shift

    def _override(self, step: Step) -> dict[str, str]:
        text = self.overrides.get(step.name)
        return parse_override(text) if isinstance(text, str) else {}

    def _cast_rule(self, step: Step) -> CastRule:
        options = step.options | self._override(step)
        if step.operation == "to_integer":
            options |= {"frac": 0, "keep_round": True}
        if step.operation == "shift_right":
            options = {"frac": self.declared.frac[step.operands[0]]} | options
        target = options.get("format")
        if isinstance(target, FormatOf):
            target = self.own_format[target.variable]
        elif target is not None:
            target = Format.parse(target)
        return CastRule(
            format=target,
            frac=target.frac if target else options.get("frac", self.frac[step.operands[0]]),
            rounding=options.get("round"),
            overflow=options.get("overflow", "error"),
            keep_round=options.get("keep_round", False),
            keep_overflow=options.get("keep_overflow", False),
        )

    def _fraction_bits(self, step: Step) -> int:
        operand_bits = [self.frac[operand] if isinstance(operand, str) else 0 for operand in step.operands]
        if step.operation in INTEGER_RESULTS:
            return 0
        if step.operation in CASTS:
            return self.rules[step.variable].frac
        if step.operation in PRODUCTS:
            return sum(operand_bits)
        if step.operation in LEFT_SHIFTS:
            return operand_bits[0]
        match step.operation:
            case "input":
                return self.own_format[step.variable].frac
            case "constant":
                new_format = self._override(step).get("format")
                return Format.parse(new_format).frac if new_format else step.options["frac"]
            case "__truediv__":
                return operand_bits[0] + step.options["divisor"].bit_length() - 1
            case "__neg__" | "__abs__":  # The docs do not say. hwmodel negates as 0 - x, and 0 has no fraction bits.
                return max(operand_bits[0], 0)
            case "select":
                return max(operand_bits[1:])
            case "take" | "lookup":
                return operand_bits[0]
        return max(operand_bits)
