"""Changing a number's format: round first, then handle overflow."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hwmodel.errors import CastOverflowError, HwmodelError
from hwmodel.fixed.format import Format
from hwmodel.fixed.overflow import fit, limits, overflow_mode
from hwmodel.fixed.raw import Array, as_integers, carrier, first_outside, magnitude, subscript
from hwmodel.fixed.reals import as_reals, round_fractions
from hwmodel.fixed.rounding import drop_bits, rounding_mode


@dataclass(frozen=True)
class Rule:
    """A target format with its rounding and overflow. `round` is None where no fraction bit is dropped."""

    format: Format
    round: str | None
    overflow: str

    @classmethod
    def of(cls, format: str | Format, round: str | None, overflow: str) -> "Rule":
        """Return a rule from the user's spellings."""
        return cls(Format.parse(format), None if round is None else rounding_mode(round), overflow_mode(overflow))

    def shift_from(self, frac: int) -> int:
        """Return how many bits a value with `frac` fraction bits loses; negative if it gains some."""
        shift = frac - self.format.frac
        if shift > 0 and self.round is None:
            raise HwmodelError(
                f"going from {frac} fraction bits to {self.format} drops {shift}, and nothing rounds "
                "by default; give a rounding mode, such as floor or half_up"
            )
        return shift

    def peak(self, magnitude: int, shift: int) -> int:
        """Return a bound on every integer met in applying the rule to values up to `magnitude`."""
        scaled = magnitude + (1 << shift) if shift > 0 else max(magnitude, 1) << -shift
        return scaled + (1 << self.format.width)

    def rounded(self, values: Array, shift: int) -> Array:
        """Return the values on the target's grid, before overflow is handled."""
        if shift <= 0:
            return values << -shift if shift else values
        return drop_bits(values, shift, str(self.round))

    def __str__(self) -> str:
        return ":".join(str(part) for part in (self.format, self.round, self.overflow) if part)


def holding_unchanged(low: int, high: int, frac: int, overflow: str) -> Format:
    """Return the narrowest format in which this overflow mode passes the raw integers `low` to `high` unchanged."""
    format = Format.holding(low, high, frac)
    if low < limits(format, overflow)[0]:
        return Format(True, format.width + 1, frac)
    return format


def quantize(
    raw: object, source: str | Format, target: str | Format, *, round: str | None = None, overflow: str = "error"
) -> Any:
    """Bring numbers into a fixed-point format: round first, and then handle overflow.

    Args:
        raw: Raw integers of the format `source`, or real values: a number, or any array of them.
        source: Their format, such as "s16/12"; or "real" if they are integers, floats or Fractions that stand for
            themselves.
        target: The format to give.
        round: A rounding mode. It is needed if any bit can be dropped, and so always for real values.
        overflow: An overflow mode. The default raises `CastOverflowError` for a value that does not fit.

    Returns:
        Raw integers of the format `target`: an int for a number, and an array otherwise.
    """
    rule = Rule.of(target, round, overflow)
    if source == "real":
        if rule.round is None:
            raise HwmodelError("nothing rounds by default; give real values a rounding mode, such as round='half_up'")
        given = as_reals(raw)
        rounded = round_fractions(given.reshape(-1), rule.format.frac, rule.round)
        values: Array = rounded.astype(carrier(rule.peak(magnitude(rounded), 0)))
    else:
        origin = Format.parse(source)
        shift = rule.shift_from(origin.frac)
        given = as_integers(raw)
        if (index := first_outside(given, origin.min, origin.max)) is not None:
            raise HwmodelError(
                f"{origin} holds the raw integers {origin.min} to {origin.max}, "
                f"but raw{subscript(index)} is {given[index]}"
            )
        values = rule.rounded(given.reshape(-1).astype(carrier(rule.peak(1 << origin.width, shift))), shift)
    low, high = rule.format.min, rule.format.max
    if rule.overflow == "error" and (index := first_outside(values.reshape(given.shape), low, high)) is not None:
        shown = np.asarray(raw, object)[index] if source == "real" else given[index]
        raise CastOverflowError(
            f"raw{subscript(index)} = {shown} does not fit {rule.format}; "
            "widen the target, or give overflow='saturate' or 'wrap'"
        )
    result: Array = fit(values, rule.format, rule.overflow).astype(carrier(high)).reshape(given.shape)
    return int(result) if given.ndim == 0 and not isinstance(raw, np.ndarray) else result
