"""A slow reference for datapaths, in integers and Fractions. It is written from the docs, and imports no hwmodel."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from tests.soundness.arithmetic import ROUNDINGS, Format, each, fit, in_any_element, power_of_two, round_to_integer
from tests.soundness.evaluation import Evaluation
from tests.soundness.exact_twin import Twin, twin
from tests.soundness.meanings import literal
from tests.soundness.program import CASTS, Program, Step
from tests.soundness.settings import CastRule, Settings, element_name

__all__ = ["Result", "Twin", "run", "twin"]


@dataclass(frozen=True)
class Result:
    """A datapath's behaviour on all its inputs. Each field has an entry for each port, cast, name and word."""

    values: dict[str, np.ndarray]  # Real values as Fractions, of shape (n, *shape).
    frac: dict[str, int]  # Fraction bits, with overrides.
    asked: dict[str, np.ndarray]  # For casts only: the raw integers after rounding and before overflow.
    overflowed: dict[str, np.ndarray]  # The vectors in which an `error` cast overflowed, here or upstream.
    unspecified: dict[str, np.ndarray]  # The vectors in which the value means nothing, and must not be compared.
    known_raw: dict[str, np.ndarray] = field(default_factory=dict)

    def raw(self, name: str) -> np.ndarray:
        """Return a signal's raw integers, as `Model.run` gives them."""
        if name not in self.known_raw:
            self.known_raw[name] = each(int, self.values[name] * power_of_two(self.frac[name]))
        return self.known_raw[name]


@dataclass(frozen=True)
class Mutant:
    """A parsed mutant ID."""

    variable: str | None = None
    kind: str | None = None  # A rounding mode, `width`, `frac`, `wrap`, `unsigned` or `constant`.
    amount: int = 0  # The width, the fraction bits, or what is added to the constant.
    index: tuple[int, ...] = ()


def run(
    program: Program,
    overrides: dict[str, str | int] | None = None,
    mutant: str | None = None,
    wrap_errors: bool = False,
) -> Result:
    """Run a program on `program.all_inputs()`.

    `overrides` are as for `hw.build`, which must accept them; `program.overrides` apply only if passed here.
    `mutant` is an ID of docs/mutants.md; one that the oracle cannot model raises NotImplementedError.
    With `wrap_errors` or a mutant, an `error` cast wraps. Otherwise all after its overflow is unspecified.
    """
    parsed_mutant = parse_mutant(program, mutant) if mutant else Mutant()
    evaluation = FixedPointEvaluation(program, overrides or {}, parsed_mutant, wrap_errors or bool(mutant))
    for step in program.steps:
        if step.operation != "corner":
            evaluation.evaluate(step)
    return evaluation.result()


def parse_mutant(program: Program, text: str) -> Mutant:
    name = re.match(r"[\w.]+", text).group()
    divisions = program.steps_of("divide")
    if ":compare" in text:
        raise NotImplementedError(f"{text}: the order of comparisons depends on the netlist")
    if any(name == f"{division.name}_reciprocal" for division in divisions):
        raise NotImplementedError(f"{text}: the oracle has no reciprocal")
    step = next((step for step in program.steps if step.name == name), None)
    if step is None:
        raise ValueError(f"{text}: nothing is named {name}")
    if step.variable in program.upstream([division.variable for division in divisions]):
        raise NotImplementedError(f"{text}: its effect passes through a reciprocal")

    if step.operation == "constant":
        for index in np.ndindex(step.shape):
            if text in (element_name(name, index) + "+1", element_name(name, index) + "-1"):
                return Mutant(step.variable, "constant", int(text[-2:]), index)
    kind, _, amount = text.partition(":")[2].partition("=")
    if kind == "unsigned" or (step.operation in CASTS and kind in (*ROUNDINGS, "width", "frac", "wrap")):
        return Mutant(step.variable, kind, int(amount or 0))
    raise ValueError(f"{text} is not a mutant of this program")


def passes_format(raw: np.ndarray, target: Format) -> np.ndarray:
    """Return the vectors in which the format cannot hold some raw integer."""
    return in_any_element((raw < target.lowest) | (raw > target.highest))


class FixedPointEvaluation(Evaluation):
    """The datapath as hardware computes it."""

    def __init__(self, program: Program, overrides: dict[str, str | int], mutant: Mutant, wrap_errors: bool) -> None:
        super().__init__(program)
        self.settings = Settings(program, overrides)
        self.mutant = mutant
        self.wrap_errors = wrap_errors
        self.asked: dict[str, np.ndarray] = {}
        self.overflowed: dict[str, np.ndarray] = {}

    def result(self) -> Result:
        tapped = self.tapped().items()
        return Result(
            values={name: self.vectors_first(self.values[variable]) for name, variable in tapped},
            frac={name: self.settings.frac[variable] for name, variable in tapped},
            asked={name: self.vectors_first(asked) for name, asked in self.asked.items()},
            overflowed={name: self.overflowed[variable] for name, variable in tapped},
            unspecified={name: self.unspecified[variable] for name, variable in tapped},
        )

    def evaluate(self, step: Step) -> None:
        self.overflowed[step.variable] = self.inherited(self.overflowed, step)
        super().evaluate(step)
        if not self.wrap_errors:
            self.unspecified[step.variable] |= self.overflowed[step.variable]

    def compute(self, step: Step, operands: list[np.ndarray]) -> np.ndarray:
        if step.operation == "word":
            return self.word(step)
        if step.operation == "divide":  # The reciprocal is exact only within the dividend's proved range.
            self.unspecified[step.variable] |= self.overflowed[step.operands[0]]
        return super().compute(step, operands)

    def read(self, operand):
        values = super().read(operand)
        if self.mutant.kind == "unsigned" and operand == self.mutant.variable:
            mutated_format = self.format_for_mutant()
            return values % power_of_two(mutated_format.width - mutated_format.frac)
        return values

    def current_format(self, variable: str) -> Format | None:
        """Return a signal's format with overrides, or None if only hwmodel's range analysis knows it."""
        if variable in self.settings.own_format:
            return self.settings.own_format[variable]
        if variable in self.settings.overridden:
            return None
        return self.declared_format(variable)

    def format_for_mutant(self) -> Format:
        mutated_format = self.current_format(self.mutant.variable)
        if mutated_format is None:
            raise NotImplementedError("the mutant needs a derived format that follows an override")
        return mutated_format

    def constant(self, step: Step) -> np.ndarray:
        raw = self.settings.raw_constant(step)
        if step.variable == self.mutant.variable:
            raw[self.mutant.index] += self.mutant.amount
        return raw * power_of_two(-self.settings.frac[step.variable])

    def cast(self, step: Step, values: np.ndarray) -> np.ndarray:
        rule = self.settings.rules[step.variable]
        slip = self.mutant.kind if step.variable == self.mutant.variable else None
        mutated_rule = self.mutated_rule(rule, slip)

        # A cast that drops no bit does not round, so `jam` then sets no bit.
        drops_bits = step.operation == "divide" or mutated_rule.frac < self.settings.frac_before(step)
        rounding = mutated_rule.rounding if drops_bits else "floor"
        if rounding is None:
            raise ValueError(f"{step.name} drops bits and has no rounding mode")
        raw = each(lambda value: round_to_integer(value, rounding), values * power_of_two(mutated_rule.frac))
        self.asked[step.name] = raw * 2 ** (rule.frac - mutated_rule.frac)

        if slip == "width":
            narrow = self.format_for_mutant()._replace(width=self.mutant.amount)
            mode = rule.overflow if rule.keep_overflow and "format" in step.options else "wrap"
            raw = each(lambda value: fit(value, narrow, mode), raw)
        if target := mutated_rule.format:
            if mutated_rule.overflow == "error":
                self.overflowed[step.variable] |= passes_format(raw, target)
            raw = each(lambda value: fit(value, target, mutated_rule.overflow), raw)
        else:
            raw = self.in_derived_format(step, raw, mutated_rule.overflow)
        return raw * power_of_two(-mutated_rule.frac)

    def in_derived_format(self, step: Step, raw: np.ndarray, mode: str) -> np.ndarray:
        """A cast with no format overflows only behind a mutant or a wrapped `error` cast, which leave its format."""
        has_mutant = self.mutant.variable in self.program.upstream([step.variable])
        disturbed = self.overflowed[step.variable] | has_mutant
        if not disturbed.any():
            return raw
        derived = self.current_format(step.variable)
        if derived is None:
            self.unspecified[step.variable] |= disturbed
            return raw
        return np.where(disturbed, each(lambda value: fit(value, derived, mode), raw), raw)

    def mutated_rule(self, rule: CastRule, slip: str | None) -> CastRule:
        if slip in ROUNDINGS:
            return replace(rule, rounding=slip)
        if slip == "wrap":
            return replace(rule, overflow="wrap")
        if slip == "frac":
            signed, width, frac = self.format_for_mutant()
            narrow = Format(signed, width - (frac - self.mutant.amount), self.mutant.amount)
            if narrow.width < 1:
                raise NotImplementedError("the mutant leaves the cast no bits")
            return replace(rule, format=narrow, frac=narrow.frac, rounding=rule.rounding or "floor")
        return rule

    def join_field(self, step: Step, variable: str) -> np.ndarray:
        whole = super().join_field(step, variable)
        if variable not in self.settings.overridden:
            return whole
        low_bits = whole % 2 ** self.declared_format(variable).width
        # An override's extra bits are dropped, but those of a mutant or a wrapped error are added in.
        # Where both may be the cause, the result depends on hwmodel's ranges.
        has_mutant = self.mutant.variable in self.program.upstream([variable])
        disturbed = self.overflowed[variable] | has_mutant
        self.unspecified[step.variable] |= disturbed & in_any_element(low_bits != whole)
        return low_bits

    def word(self, step: Step) -> np.ndarray:
        """Unlike a join, a word lays out its fields in their formats with overrides."""
        packed = literal(0)
        for variable in step.operands:
            field_format = self.current_format(variable)
            if field_format is None:
                self.unspecified[step.variable][:] = True
                field_format = self.declared_format(variable)
            raw = self.values[variable] * power_of_two(field_format.frac)
            packed = packed * 2**field_format.width + raw % 2**field_format.width
        return packed
