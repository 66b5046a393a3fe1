"""The operations that lose bits: casts, bit slices and division by a constant."""

from __future__ import annotations

import math
import operator
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from hwmodel.errors import HwmodelError, located
from hwmodel.fixed import Format, Rule
from hwmodel.fixed.raw import as_integers
from hwmodel.fixed.rounding import rounding_mode
from hwmodel.netlist import ops
from hwmodel.netlist.wiring import record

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
    builder = signal.builder
    if isinstance(name, Format) or "/" in str(name):
        raise HwmodelError(f'a cast takes its name first, then its format: .cast("name", "{name}")')
    full = builder._claim(name)
    with located(f"cast {full}"):
        if isinstance(format, int):
            format = _roomy(signal, format, builder._overrides.parts(full)[1] or round)
        declared = Rule.of(format, round, overflow)
        rule = builder._overrides.rule(full, declared)
        shift = rule.shift_from(signal.format.frac)
    op = ops.Cast(full, shift, rule, declared, keep_round, keep_overflow, stored)
    exact = (signal._exact and shift <= 0) or (keep_round and round is not None)
    return builder._name(record(op, [signal], rule.format, exact), full, "cast")


def _roomy(signal: Signal, frac: int, round: str | None) -> Format:
    rule = Rule.of(Format(True, 1, frac), round, "error")
    low, high = rule.rounded(np.array(signal._range(), dtype=object), rule.shift_from(signal.format.frac))
    return Format.holding(low, high, frac)


def require_exact(signal: Signal, operation: str, cure: str = "") -> None:
    """Refuse an operand that has no bits in the twin."""
    if not signal._exact and not signal.builder._overridden:
        raise HwmodelError(
            f"{operation} needs an exact operand, and the twin does not round this one; "
            f"round it with .to_integer or .cast(..., keep_round=True){cure}"
        )


def bits(signal: Signal, high: int, low: int) -> Signal:
    """Bits `high` down to `low` of the two's complement, as an unsigned integer."""
    high, low = operator.index(high), operator.index(low)
    if not 0 <= low <= high:
        raise HwmodelError(f"bits(high, low) needs high >= low >= 0, as in Verilog, not ({high}, {low})")
    require_exact(signal, "a bit slice")
    rule = Rule(Format(False, high - low + 1), "floor", "wrap")
    return record(ops.Cast(None, low, rule, rule, True, True), [signal], rule.format, True)


def times_reciprocal(signal: Signal, name: str, divisor: object, frac: int, round: str) -> Signal:
    """A product that rounds at `frac` fraction bits exactly as `signal / divisor` would.

    In units of the result's last bit, the true quotient is a multiple of 1/n for some integer n, so it lies on
    a rounding boundary or at least 1/n short of one (1/2n if boundaries are halves). A reciprocal that is rounded
    up moves it away from zero. That is harmless if the move is less than that gap, and if the mode treats a
    value on a boundary like one just beyond it.
    """
    divisors = as_integers(divisor).astype(object)
    if divisors.size == 0 or divisors.min() < 1:
        raise HwmodelError(f"a divisor must be a positive integer, not {divisor}")
    low, high = signal._range()
    mode = rounding_mode(round)
    if mode not in ("toward_zero", "half_away") and (low < 0 or mode not in ("floor", "half_up")):
        raise HwmodelError(
            f"a reciprocal cannot round {mode} exactly for raw values from {low} to {high}; use toward_zero "
            "or half_away, or floor or half_up on a signal that is unsigned"
        )
    gain = Fraction(2) ** (frac - signal.format.frac)
    reach = max(-low, high) * gain
    steps = 2 if mode.startswith("half") else 1

    def is_exact(n: int, precision: int) -> bool:
        excess = Fraction(-(1 << precision) % n, n << precision)
        return reach * excess < Fraction(1, math.lcm((gain / n).denominator, steps))

    precision = 0
    while not all(is_exact(n, precision) for n in set(divisors.flat)):
        precision += 1
    reciprocal = signal.builder.constant(
        f"{name}_reciprocal", -(-(1 << precision) // divisors), frac=precision, real=Fraction(1) / divisors
    )
    return signal * reciprocal
