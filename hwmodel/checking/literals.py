"""Numbers that say how they are written: Verilog's literals, and integers in the notation of real numbers."""

import re
import sys
from typing import NamedTuple

from hwmodel.fixed import Format
from hwmodel.fixed.format import MAX_WIDTH

BASE_OF_LETTER = {"h": 16, "d": 10, "o": 8, "b": 2}
BITS_PER_DIGIT = {16: 4, 8: 3, 2: 1}
DIGITS = {16: re.compile("[0-9a-f]+"), 10: re.compile("[0-9]+"), 8: re.compile("[0-7]+"), 2: re.compile("[01]+")}
SHORT_DECIMAL = re.compile(r"-?[0-9]{1,99}")
UNKNOWN = re.compile(r"[0-9a-f]*[xzuw?][0-9a-fxzuw?]*|-+")

_LITERAL = re.compile(r"(?P<sign>[+-]?)(?P<size>[0-9]{0,6})'(?P<signed>s?)(?P<letter>[bodh])(?P<digits>.+)")
_REAL = re.compile(r"(?P<whole>[+-]?[0-9]{1,99})(?:\.(?P<fraction>[0-9]{0,99}))?(?:e(?P<exponent>[+-]?[0-9]{1,3}))?")
_FEWEST_ROUNDED_DIGITS = 5  # A spreadsheet shows 123456789012 as 1.23457E+11.


def is_too_long(decimal: str) -> bool:
    """Return whether Python would refuse a decimal. It fits no port, as a very wide format raises Python's limit."""
    return len(decimal) > (sys.get_int_max_str_digits() or MAX_WIDTH)


class Literal(NamedTuple):
    """A Verilog literal. `number` is None if a digit is unknown, and `bits` is 0 for a decimal with no size."""

    number: int | None
    bits: int

    def value_in(self, format: Format) -> int | None:
        """Return the value for a port. In a signed one, its bits may stand for a negative value."""
        number = self.number
        if number is None or number < 0 or not format.signed:
            return number
        for bits in (format.width, max(self.bits, format.width)):
            if number >> (bits - 1) == 1:
                return number - (1 << bits)
        return number


def parse_literal(text: str) -> Literal | None:
    """Parse a literal such as `8'hff`, in lower case. One whose digits pass its own size is none."""
    match = _LITERAL.fullmatch(text)
    if match is None:
        return None
    base, digits = BASE_OF_LETTER[match["letter"]], match["digits"]
    bits = int(match["size"] or len(digits) * BITS_PER_DIGIT.get(base, 0))
    if not DIGITS[base].fullmatch(digits):
        return Literal(None, bits) if UNKNOWN.fullmatch(digits) else None
    if base == 10 and is_too_long(digits):
        return None
    number = int(digits, base)
    if match["size"] and (not bits or number >> bits):
        return None
    if match["sign"] == "-":
        return Literal(-number, bits)
    if match["signed"] and match["size"] and number >> (bits - 1):
        number -= 1 << bits
    return Literal(number, bits)


def integer_of_real(text: str, format: Format) -> int | None:
    """Return the integer that `81.0` or `8.1e+01` is, in lower case, or None if it is none or may have been rounded.

    For a format with fraction bits, `3.0` is none: it may be a real value, and not a raw one.
    """
    match = _REAL.fullmatch(text)
    if match is None or (format.frac and match["exponent"] is None):
        return None
    fraction = match["fraction"] or ""
    mantissa = int(match["whole"] + fraction)
    shift = int(match["exponent"] or 0) - len(fraction)
    if shift > 0 and len(fraction) >= _FEWEST_ROUNDED_DIGITS:
        return None
    if shift >= 0:
        return int(mantissa * 10**shift)
    number, rest = divmod(mantissa, int(10**-shift))
    return None if rest else number
