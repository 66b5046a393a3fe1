"""The words of a memory file, as `$readmemh`, `$writememh`, `$fdisplay` and ModelSim's `mem save` have them."""

import itertools
import re
from fractions import Fraction

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array

RADIX_NAMES = {16: "hex", 10: "decimal", 2: "binary"}

_COMMENT = re.compile(r"(?://|#|--)[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_ADDRESS = re.compile(r"@([0-9a-f_]{1,16})\b|^[ \t]*([0-9a-f]{1,16}):", re.MULTILINE)
_PREFIX = re.compile(r"0x|[0-9]*'[hdb]")
_DIGITS = {16: re.compile("[0-9a-f]{1,64}"), 10: re.compile("[0-9]{1,64}"), 2: re.compile("[01]{1,64}")}
_RADIX_BY_LETTER = {"x": 16, "h": 16, "d": 10, "u": 10, "b": 2}
_SEPARATORS = str.maketrans(dict.fromkeys(',;"\x1a', " "))
_REAL_NUMBER = re.compile(r"[0-9]{1,20}\.[0-9]{0,20}(?:e[+-]?[0-9]{1,2})?")


class Words:
    """A text's words, without its comments and addresses.

    Attributes:
        stated_radix: The radix that a ModelSim header gives, or None.
        texts: Each word as it is written, in lower case.
    """

    def __init__(self, text: str) -> None:
        text = text.lower()
        self.stated_radix = _radix_in_header(text, "dataradix")
        address_radix = _radix_in_header(text, "addressradix")
        text = _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text).translate(_SEPARATORS)
        if text.lstrip().startswith(":"):
            raise HwmodelError("Intel HEX is not read as an image; convert it to raw bytes, or to one hex word a line")
        if "@" in text or ":" in text:
            _require_addresses_in_order(text, address_radix or 16)
            text = _ADDRESS.sub(" ", text)
        self._text = text
        self.texts = text.split()
        self._distinct = dict.fromkeys(self.texts)

    def place(self, index: int) -> str:
        """Return the line and the text of the word at `index`, for a message."""
        word = next(itertools.islice(re.finditer(r"\S+", self._text), index, None))
        return f"line {_line(self._text, word.start()):,} holds {word[0][:24]!a}"

    def bare_digits(self) -> list[str]:
        """Return the distinct words that have no prefix to give their radix."""
        return [word.replace("_", "") for word in self._distinct if not _PREFIX.match(word)]

    def digit_counts(self) -> set[int]:
        """Return the lengths of the words, without their prefixes."""
        return {len(_split(word, 16)[1]) for word in self._distinct}

    def values(self, radix: int) -> Array:
        """Return the words' values. A word with a prefix, such as `0x` or `8'd`, has its own radix."""
        value_of = {}
        for word in self._distinct:
            own_radix, digits = _split(word, radix)
            if not _DIGITS[own_radix].fullmatch(digits) or (value := int(digits, own_radix)) >> 64:
                raise HwmodelError(f"{self.place(self.texts.index(word))}, {_problem(digits, own_radix)}")
            value_of[word] = value
        return np.fromiter(map(value_of.__getitem__, self.texts), np.uint64, len(self.texts))


def _split(word: str, radix: int) -> tuple[int, str]:
    """Return a word's radix and its digits."""
    if prefix := _PREFIX.match(word):
        return _RADIX_BY_LETTER[prefix[0][-1]], word[prefix.end() :].replace("_", "")
    if radix == 10 and _REAL_NUMBER.fullmatch(word) and (value := Fraction(word)).denominator == 1:
        return radix, str(value)  # MATLAB and NumPy write 18 as 1.8e+01.
    return radix, word.replace("_", "")


def _problem(digits: str, radix: int) -> str:
    if _DIGITS[radix].fullmatch(digits):
        return "which has over 64 bits; write one sample or one pixel a word, with spaces or line ends between words"
    if re.fullmatch("[0-9a-fxzu]*[xzu][0-9a-fxzu]*", digits):
        return "which has unknown bits; have the bench write only the pixels that are valid"
    return f"which is not an unsigned {RADIX_NAMES[radix]} integer; correct it, or start a comment with //"


def _radix_in_header(text: str, key: str) -> int | None:
    if not (found := re.search(rf"\b{key}=(\w)", text[:1024])):
        return None
    if found[1] not in _RADIX_BY_LETTER:
        raise HwmodelError(
            f"line {_line(text, found.start())} has {found[0]}, which is not read; save the memory in hex"
        )
    return _RADIX_BY_LETTER[found[1]]


def _require_addresses_in_order(text: str, radix: int) -> None:
    """Refuse an address that skips or goes back. The first word may have any. After `@`, an address is always hex."""
    expected, counted_to = None, 0
    for found in _ADDRESS.finditer(text):
        if words_between := len(text[counted_to : found.start()].split()):
            expected = (expected or 0) + words_between
        digits, own_radix = (found[1].replace("_", ""), 16) if found[1] else (found[2], radix)
        address = int(digits, own_radix) if _DIGITS[own_radix].fullmatch(digits) else None
        if address is None or expected not in (None, address):
            raise HwmodelError(
                f"line {_line(text, found.end()):,} has the address {found[0].strip()!a}, which does not follow the "
                "word before; write every word of the frame, in order"
            )
        expected, counted_to = address, found.end()


def _line(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1
