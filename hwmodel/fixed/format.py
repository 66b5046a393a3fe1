"""The format of a fixed-point number."""

import operator
import re
import sys
from dataclasses import dataclass

from hwmodel.errors import HwmodelError

MAX_WIDTH = 1 << 16
_BITS_THAT_PYTHON_PRINTS = 4000  # A product of three such values has under the default limit of 4,300 digits.
_MOST_DIGITS = 100_000
_SPELLING = re.compile(r"(?:fxp-)?([su])([0-9]{1,9})/([+-]?[0-9]{1,9})")
_Q_NOTATION = re.compile(r"(u?)q([0-9]{1,9})\.([0-9]{1,9})")


@dataclass(frozen=True)
class Format:
    """A sign, a total width and fraction bits. The raw integer `r` stands for `r / 2**frac`."""

    signed: bool
    width: int
    frac: int = 0

    def __post_init__(self) -> None:
        try:
            object.__setattr__(self, "width", operator.index(self.width))
            object.__setattr__(self, "frac", operator.index(self.frac))
        except TypeError:
            raise HwmodelError(f"bit counts must be integers, not {self.width!r} and {self.frac!r}") from None
        if self.signed not in (True, False):
            raise HwmodelError(f"`signed` must be True or False, not {self.signed!r}")
        if not 1 <= self.width <= MAX_WIDTH:
            raise HwmodelError(f"a width must be from 1 to {MAX_WIDTH} bits, not {self.width}")
        if abs(self.frac) > MAX_WIDTH:
            raise HwmodelError(f"fraction bits must be from -{MAX_WIDTH} to {MAX_WIDTH}, not {self.frac}")
        is_huge = self.width + abs(self.frac) > _BITS_THAT_PYTHON_PRINTS
        if is_huge and 0 < sys.get_int_max_str_digits() < _MOST_DIGITS:
            sys.set_int_max_str_digits(_MOST_DIGITS)

    @classmethod
    def parse(cls, spelling: "str | Format") -> "Format":
        """Return the format that some text spells.

        Args:
            spelling: The sign, total bits and fraction bits, as in "s16/12", "u8/0" or "fxp-s16/12". A `Format` is
                returned as it is.
        """
        if isinstance(spelling, Format):
            return spelling
        text = str(spelling).strip().lower()
        if match := _SPELLING.fullmatch(text):
            return cls(match[1] == "s", int(match[2]), int(match[3]))
        if match := _Q_NOTATION.fullmatch(text):
            frac = int(match[3])
            width = int(match[2]) + frac
            if match[1]:
                raise HwmodelError(f"Q notation such as {spelling!r} is not used; write u{width}/{frac}")
            raise HwmodelError(
                f"{spelling!r} has two meanings; write s{width}/{frac} if the sign is one of the "
                f"{match[2]} integer bits, or s{width + 1}/{frac} if it is extra"
            )
        raise HwmodelError(
            f"a format is a sign, total bits and fraction bits, such as s16/12 or u8/0, not {spelling!r}"
        )

    @classmethod
    def holding(cls, low: int, high: int, frac: int = 0) -> "Format":
        """Return the narrowest format for a range of raw integers. It is unsigned unless `low` is negative.

        Args:
            low: The least raw integer.
            high: The greatest raw integer.
            frac: The format's fraction bits.
        """
        low, high = int(low), int(high)
        if low >= 0:
            return cls(False, max(high.bit_length(), 1), frac)
        return cls(True, max(~low, high).bit_length() + 1, frac)

    @property
    def min(self) -> int:
        """The least raw integer."""
        return -(1 << (self.width - 1)) if self.signed else 0

    @property
    def max(self) -> int:
        """The greatest raw integer."""
        value_bits = self.width - 1 if self.signed else self.width
        return (1 << value_bits) - 1

    def __str__(self) -> str:
        return f"{'s' if self.signed else 'u'}{self.width}/{self.frac}"

    def __repr__(self) -> str:
        return f"Format.parse('{self}')"
