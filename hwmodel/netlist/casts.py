"""The operations that lose bits: casts, and division by a constant."""

from __future__ import annotations

import bisect
import math
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from hwmodel.errors import HwmodelError, located
from hwmodel.fixed import Format, Rule
from hwmodel.fixed.format import MAX_WIDTH
from hwmodel.fixed.raw import as_integers
from hwmodel.fixed.rounding import rounding_mode
from hwmodel.fixed.rule import holding_unchanged
from hwmodel.netlist import ops
from hwmodel.netlist.wiring import range_of, record

if TYPE_CHECKING:
    from hwmodel.netlist.signal import Signal


def cast(
    signal: Signal,
    name: str,
    format: str | Format | int,
    round: str | None,
    overflow: str,
    keep_round: bool,
    keep_overflow: bool,
    stored: bool = False,
) -> Signal:
    """Record a named cast. An int for `format` is the fraction bits, with a width that cannot overflow."""
    if isinstance(name, Format) or "/" in str(name):
        raise HwmodelError(f'a cast takes its name first, then its format: .cast("name", "{name}")')
    return named_cast(signal, signal.builder._claim(name), format, round, overflow, keep_round, keep_overflow, stored)


def named_cast(
    signal: Signal,
    full: str,
    format: str | Format | int,
    round: str | None,
    overflow: str,
    keep_round: bool,
    keep_overflow: bool,
    stored: bool,
) -> Signal:
    """Record a cast whose `full` name is already claimed."""
    builder = signal.builder
    with located(f"cast {full}"):
        if isinstance(format, int):
            _, new_round, new_overflow = builder._overrides.parts(full)
            format = roomy_format(signal, format, new_round or round, new_overflow or overflow)
            keep_overflow = False  # Nothing overflows, so the twin has nothing to keep.
        written = Rule.of(format, round, overflow)
        rule = builder._overrides.rule(full, written)
        shift = rule.shift_from(signal.format.frac)
    if full in builder._declared_casts:  # What is written now may follow a format that is overridden upstream.
        declared = builder._declared_casts[full].declared
    else:
        declared = replace(written, round=acting_mode(written.round, shift))
    op = ops.Cast(full, shift, rule, declared, keep_round, keep_overflow, stored)
    exact = (signal._exact and shift <= 0) or (keep_round and round is not None)
    return builder._name(record(op, [signal], rule.format, exact), full, "cast")


def acting_mode(round: str | None, shift: int) -> str | None:
    """Return the mode that a cast acts like.

    If it drops no bit, `jam` leaves a whole number alone, as `to_odd` does.
    """
    return "to_odd" if round == "jam" and shift <= 0 else round


def roomy_format(signal: Signal, frac: int, round: str | None, overflow: str) -> Format:
    """Return the narrowest format with `frac` fraction bits in which the rounded signal never overflows."""
    rule = Rule.of(Format(True, 1, frac), round, overflow)
    low, high = rule.rounded(np.array(range_of(signal), dtype=object), rule.shift_from(signal.format.frac))
    return holding_unchanged(low, high, frac, rule.overflow)


def require_exact(signal: Signal, operation: str, cure: str = "") -> None:
    """Refuse an operand that may not be a whole number of raw units in the twin. `cure` is further advice."""
    if not signal._exact and not signal.builder._overridden:
        if inputs := signal.builder._inexact_inputs:
            cure += f"; the twin does not round the instance's input {', '.join(sorted(inputs))}"
        raise HwmodelError(
            f"{operation} needs an exact operand, and the twin does not round this one; "
            f"round it with .to_integer or .cast(..., keep_round=True){cure}"
        )


def times_reciprocal(signal: Signal, name: str, divisor: object, frac: int, round: str) -> Signal:
    """Return a product that rounds at `frac` fraction bits exactly as `signal / divisor` would.

    In units of the result's last bit, the true quotient is a multiple of 1/n for some integer n, so it lies on
    a rounding boundary or at least 1/n short of one (1/2n if boundaries are halves). A reciprocal that is rounded
    up moves it away from zero. That is harmless if the move is less than that gap, and if the mode treats a
    value on a boundary like one just beyond it.
    """
    divisors = as_integers(divisor).astype(object)
    if divisors.size == 0 or divisors.min() < 1:
        raise HwmodelError(f"a divisor must be a positive integer, not {divisor}")
    low, high = range_of(signal)
    mode = rounding_mode(round)
    if mode not in ("toward_zero", "half_away") and (low < 0 or mode not in ("floor", "half_up")):
        raise HwmodelError(
            f"a reciprocal cannot round {mode} exactly for raw values from {low} to {high}; use toward_zero "
            "or half_away, or floor or half_up on a signal that is unsigned"
        )
    gain = Fraction(2) ** (frac - signal.format.frac)  # From the signal's last bit to the result's.
    reach = max(-low, high) * gain
    boundaries_per_unit = 2 if mode.startswith("half") else 1

    def is_exact(n: int, precision: int) -> bool:
        excess = Fraction(-(1 << precision) % n, n << precision)
        return reach * excess < Fraction(1, math.lcm((gain / n).denominator, boundaries_per_unit))

    def all_are_exact(precision: int) -> bool:
        return all(is_exact(n, precision) for n in set(divisors.flat))

    # A further bit never adds to the excess, so the least precision can be found by bisection.
    enough = 1
    while enough <= MAX_WIDTH and not all_are_exact(enough):
        enough *= 2
    precision = bisect.bisect_left(range(enough), True, key=all_are_exact)
    rounded_up = -(-(1 << precision) // divisors)
    reciprocal = signal.builder.constant(f"{name}_reciprocal", rounded_up, frac=precision, real=Fraction(1) / divisors)
    signal.builder._netlist.divisions[signal.builder._prefix + name] = str(reciprocal.name)
    return signal * reciprocal
