"""The numbers that a dump's words are: one element each, or several that are packed together."""

import math
import re
from collections.abc import Iterable

from hwmodel.checking.dump_text import RADICES
from hwmodel.checking.literals import SHORT_DECIMAL, UNKNOWN, integer_of_real, is_too_long, parse_literal
from hwmodel.fixed import Format
from hwmodel.packs import hexfile

_BITS_PER_DIGIT = {"hex": 4, "bin": 1}
_NUMBER = {"hex": re.compile(r"[0-9a-f]+"), "dec": re.compile(r"[+-]?[0-9]+"), "bin": re.compile(r"[01]+")}
_PREFIXED = {"0x": re.compile(r"0[xX].+"), "0b": re.compile(r"0[bB][01][01_]*")}


class WordNumbers:
    """Reads words as elements of a `format`. A word has the file's `radix`, unless it states its own."""

    def __init__(self, format: Format, radix: str) -> None:
        self._format = format
        self._radix = radix
        self._base = RADICES[radix]
        self._pattern = _NUMBER[radix]

    def without_prefix(self, texts: list[str], prefix: str) -> list[str]:
        """Return the words without the prefix `0x` or `0b`. In a file of another radix, they become literals."""
        radix, mark = {"0x": ("hex", "'h"), "0b": ("bin", "'b")}[prefix]
        if prefix == "0x":  # As Python writes a negative number.
            texts = [f"-{mark}{text[3:]}" if text.startswith(("-0x", "-0X")) else text for text in texts]
        if radix == self._radix:
            starts = (prefix, prefix.upper())
            return [text[2:] if text[:2] in starts and len(text) > 2 else text for text in texts]
        return [mark + text[2:] if _PREFIXED[prefix].fullmatch(text) else text for text in texts]

    def element(self, text: str) -> int | None:
        """Return the word's value, or None. It is negative if it has a minus or is sign-extended."""
        if self._radix == "dec" and SHORT_DECIMAL.fullmatch(text):
            return int(text)
        text = text.lower().replace("_", "")
        format = self._format
        if not self._pattern.fullmatch(text):
            if literal := parse_literal(text):
                return literal.value_in(format)
            return integer_of_real(text, format) if self._radix == "dec" else None
        if self._radix == "dec":
            return None if is_too_long(text) else int(text)
        value = int(text, self._base)
        bits = len(text) * _BITS_PER_DIGIT[self._radix]
        extended = format.signed and bits > format.width and value >> (bits - 1)
        return value - (1 << bits) if extended else value

    def whole(self, text: str) -> int | None:
        """Return the number that a word is, with no regard to the port's sign, or None."""
        text = text.lower().replace("_", "")
        if self._pattern.fullmatch(text):
            return None if self._radix == "dec" and is_too_long(text) else int(text, self._base)
        if literal := parse_literal(text):
            return literal.number
        return integer_of_real(text, self._format) if self._radix == "dec" else None

    def is_unknown(self, text: str) -> bool:
        """Return whether a word that is no number has a digit such as x or z."""
        text = text.lower().replace("_", "")
        return bool(UNKNOWN.fullmatch(text) or parse_literal(text))

    def is_padded_to(self, text: str, size: int) -> bool:
        """Return whether a word has exactly the digits of `size` elements, which are more than those of one."""
        width = self._format.width
        text = text.lower().replace("_", "")
        if literal := parse_literal(text):
            return size > 1 and literal.bits == width * size
        if self._radix == "dec":
            return False
        element_digits = math.ceil(width / _BITS_PER_DIGIT[self._radix])
        word_digits = math.ceil(width * size / _BITS_PER_DIGIT[self._radix])
        return len(text) == word_digits != element_digits

    def split(self, texts: Iterable[str], size: int, element0: str) -> list[str]:
        """Split each word into `size` elements. An illegal word is repeated, so that each is reported."""
        width = self._format.width
        elements = []
        spelling = {"hex": f"0{hexfile.digits(width)}x", "bin": f"0{width}b", "dec": "d"}[self._radix]
        places = range(size - 1, -1, -1) if element0 == "high" else range(size)
        for text in texts:
            value = self.whole(text)
            if value is None or value >> width * size:
                elements += [text.lower().replace("_", "")] * size
            else:
                elements += [format(value >> width * i & ((1 << width) - 1), spelling) for i in places]
        return elements
