"""The numbers in a table's columns: telling their radix from their form, and reading them."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from hwmodel.checking.dump_radix import ENOUGH_NUMERALS
from hwmodel.checking.dump_text import RADICES, RADIX_NAMES
from hwmodel.checking.literals import (
    BITS_PER_DIGIT,
    DIGITS,
    SHORT_DECIMAL,
    UNKNOWN,
    integer_of_real,
    is_too_long,
    parse_literal,
)
from hwmodel.checking.observed import PortValues
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, Format
from hwmodel.fixed.raw import carrier
from hwmodel.packs.hexfile import digits
from hwmodel.spelling import option

_FEWEST_BESIDE_AN_ODD_FIELD = 8
_MOST_REMEMBERED = 1 << 12  # For each port.
_BINARY = re.compile(r"0b[01]+")
_POWER_OF_TEN = re.compile(r"[1-9][0-9]*e[0-9]{1,2}")
_WITH_A_LETTER = re.compile(r"^[0-9]*+[a-f][0-9a-f]*+$", re.MULTILINE)
_NEGATIVE = re.compile(r"^-[0-9]", re.MULTILINE)
_NUMERAL = re.compile(r"^\+?([0-9]++)$", re.MULTILINE)
_PREFIXED = re.compile(r"^0x[0-9a-f]++$", re.MULTILINE)
_SELF_DESCRIBING = re.compile(r"'s?[bodh]")


@dataclass
class ColumnForm:
    """What the fields of one port's columns look like. `width` is the number of bits that each field holds."""

    width: int
    has_minus: bool = False
    has_point: bool = False
    has_literal: bool = False
    has_leading_zero: bool = False
    only_zeros_and_ones: bool = True
    lengths: set[int] = field(default_factory=set)
    """Those of the numerals, which are the fields of decimal digits alone."""
    numerals: set[str] = field(default_factory=set)
    """A few of the numerals whose value depends on the radix."""
    greatest: str = "0"
    prefixed_lengths: set[int] = field(default_factory=set)
    """Those of the fields that start with `0x`."""
    lettered: set[str] = field(default_factory=set)
    """A few of the fields of hex digits that have a letter, other than those such as `0b101`."""
    binary_lengths: set[int] = field(default_factory=set)
    """Those of the fields such as `0b101`."""

    def add(self, texts: Iterable[str]) -> None:
        """Take in more fields."""
        text = "\n".join(set(texts)).lower().replace("_", "")
        self.has_minus = self.has_minus or bool(_NEGATIVE.search(text))
        if len(self.lettered) < ENOUGH_NUMERALS:
            for each in _WITH_A_LETTER.findall(text):
                if _BINARY.fullmatch(each):
                    self.binary_lengths.add(len(each))
                else:
                    self.lettered.add(each)
        self.has_point = self.has_point or "." in text
        self.prefixed_lengths.update(map(len, _PREFIXED.findall(text)))
        self.has_literal = self.has_literal or bool(_SELF_DESCRIBING.search(text))
        numerals = _NUMERAL.findall(text)
        self.lengths.update(map(len, numerals))
        self.has_leading_zero = self.has_leading_zero or any(each[0] == "0" and each != "0" for each in numerals)
        self.only_zeros_and_ones = self.only_zeros_and_ones and not "".join(numerals).strip("01")
        long = [bare for each in numerals if len(bare := each.lstrip("0")) > 1]
        self.greatest = max([self.greatest, *long], key=lambda each: (len(each), each))
        if len(self.numerals) < ENOUGH_NUMERALS:
            self.numerals.update(long[:ENOUGH_NUMERALS])

    @property
    def has_binary_prefix(self) -> bool:
        """Whether `0b` is a prefix. Beside other letters, or padded as a simulator would, it is two hex digits."""
        return not self.lettered and bool(self.binary_lengths - {digits(self.width)})

    @property
    def has_letter(self) -> bool:
        """Whether some field has a letter as a hex digit."""
        return bool(self.lettered or self.binary_lengths) and not self.has_binary_prefix

    @property
    def odd_field(self) -> str | None:
        """A field that alone would make a column hex whose other numbers look decimal, such as `1e3`."""
        is_padded_as_hex = self.lengths | set(map(len, self.lettered)) == {digits(self.width)}
        if not self.lettered or not self.numerals or self.has_leading_zero or is_padded_as_hex:
            return None
        is_alone = len(self.lettered) == 1 and len(self.numerals) >= _FEWEST_BESIDE_AN_ODD_FIELD
        return min(self.lettered) if is_alone or all(map(_POWER_OF_TEN.fullmatch, self.lettered)) else None

    @property
    def is_prefixed(self) -> bool:
        """Whether `0x` is a prefix. Among fields without it, or padded as a simulator would, it is a 0 and an x."""
        if self.has_letter or self.lengths - {1}:  # C's %#x prints a bare 0.
            return False
        return bool(self.prefixed_lengths - {digits(self.width)})

    def evident_radix(self) -> str | None:
        """Return the radix that the form shows beyond fair doubt, if it shows one. Expected values play no part."""
        if self.odd_field:
            return None
        if self.has_letter or self.is_prefixed:
            return "hex"
        if self.has_minus or self.has_point:
            return "dec"
        if not self.numerals:
            return None
        if self.only_zeros_and_ones and self.lengths == {self.width}:
            return "bin"
        if self.only_zeros_and_ones and len(self.greatest) > len(str(1 << self.width)):
            return "bin"
        if self.has_leading_zero:
            if self.lengths == {digits(self.width)}:
                return "hex"
        elif len(self.numerals) >= ENOUGH_NUMERALS:
            return "dec"
        if len(self.greatest) > digits(self.width) or int(self.greatest, 16) >> self.width:
            return "dec"
        return None

    def radix(self, others: Collection[str], hint: str | None) -> str | None:
        """Return the radix, or None if it is in doubt.

        Args:
            others: The evident radices of the table's other columns.
            hint: The radix that the file's extension suggests.
        """
        if evident := self.evident_radix():
            return evident
        if self.odd_field:
            return None
        neighbours = set(others) - {"bin"}
        if not self.numerals:  # Every radix gives the same values.
            return neighbours.pop() if len(neighbours) == 1 else "dec"
        is_padded_as_hex = self.lengths == {digits(self.width)}
        if "hex" in neighbours:
            return "hex" if is_padded_as_hex and "dec" not in neighbours else None
        if self.has_leading_zero:
            return None
        if neighbours or hint == "dec" or not is_padded_as_hex:
            return "dec"
        return None


class NumberReader:
    """Reads the fields of one port as values of a `format`, which is that of an element or of a word of several.

    A negative value is written either with a minus, or as the format's bits alone. A column keeps to one way, so where
    some field has a minus, a positive one past the format's maximum is an overflow.
    """

    def __init__(self, format: Format, radix: str, form: ColumnForm) -> None:
        self._format = format
        self._radix = radix
        self._wraps = format.signed and not form.has_minus
        self._is_prefixed = form.is_prefixed
        self._has_binary_prefix = radix != "hex" or form.has_binary_prefix
        self._low, self._high = format.min, format.max
        self._legal: dict[str, int] = {}

    def read(self, texts: Sequence[str], place: Callable[[int], str]) -> PortValues:
        """Return the values of some fields. One that is unknown or too wide is masked, and any other text refused."""
        if len(self._legal) > _MOST_REMEMBERED:
            self._legal = {}
        legal = self._legal
        faults: dict[str, str] = {}
        for text in dict.fromkeys(texts):
            if text in legal:
                continue
            value = self._value(text)
            if value is None:
                raise HwmodelError(
                    f"{place(texts.index(text))}: {text[:40]!r} is not a {RADIX_NAMES[self._radix]} integer; "
                    f"a column may hold only raw values, so correct it, or give another {option('--radix')}"
                )
            if isinstance(value, str):
                faults[text] = value
            else:
                legal[text] = value
        values: Array = np.array([legal.get(text, 0) for text in texts], carrier(self._format.max))
        if not faults:
            return PortValues(values, place)
        by_number = {number: faults[text] for number, text in enumerate(texts) if text in faults}
        unknown = np.zeros(len(texts), bool)
        unknown[list(by_number)] = True
        return PortValues(values, place, unknown, fault=by_number.__getitem__)

    def _value(self, text: str) -> int | str | None:
        """Return a field's value, or why it has no legal one, or None if it is no number at all."""
        if self._radix == "dec" and SHORT_DECIMAL.fullmatch(text):
            return self._in_range(int(text), text)
        format = self._format
        base, sign, body = RADICES[self._radix], "", text.lower()
        unknown = f"{text}, which is unknown" if text else "an empty field"
        if self._has_binary_prefix and _BINARY.fullmatch(body.replace("_", "")):
            base, body = 2, body.replace("_", "")[2:]
        elif not DIGITS[base].fullmatch(body):
            body = body.replace("_", "")
            if literal := parse_literal(body):
                number = literal.value_in(format)
                if number is None:
                    return unknown
                return number if self._low <= number <= self._high else self._too_wide(text)
            if base == 10 and (number := integer_of_real(body, format)) is not None:
                body = str(number)
            if body[:1] in ("+", "-"):
                sign, body = body[0], body[1:]
            if self._is_prefixed and body.startswith("0x") and len(body) > 2:
                base, body = 16, body[2:]
            if not DIGITS[base].fullmatch(body):
                return unknown if not body or UNKNOWN.fullmatch(body) else None
        if base == 10 and is_too_long(body):
            return self._too_wide(text)
        value = int(sign + body, base)
        if base != 10 and not sign and format.signed:
            bits = len(body) * BITS_PER_DIGIT[base]
            if bits > format.width and value >> (bits - 1):  # It is sign-extended.
                value -= 1 << bits
        return self._in_range(value, text)

    def _in_range(self, value: int, text: str) -> int | str:
        if self._low <= value <= self._high:
            return value
        if self._wraps and self._high < value < 1 << self._format.width:
            return value - (1 << self._format.width)
        return self._too_wide(text)

    def _too_wide(self, text: str) -> str:
        return f"{text[:40]}, which is too wide for {self._format}"
