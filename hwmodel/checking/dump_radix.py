"""Telling the radix of a file of numbers from its form."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from hwmodel.checking.dump_text import AmbiguousRadixError, Words
from hwmodel.checking.literals import is_too_long
from hwmodel.packs.hexfile import digits
from hwmodel.spelling import is_on_command_line, option

ENOUGH_NUMERALS = 32
"""So many different numbers in hex would all but surely have a letter."""

_FEWEST_BESIDE_AN_ODD_WORD = 5  # Different numerals.
_MOST_IN_A_DARK_MEMORY = 11  # Different numerals. Hex has only ten from 10 to 19.
_MOST_SEARCHED = 1 << 16  # Words, for different numerals.
_WITH_A_LETTER = re.compile(r"[0-9_]*[a-fA-F][0-9a-fA-F_]*")
_PREFIXED_HEX = re.compile(r"-?0[xX][0-9a-fA-F]+")
_PREFIXED_BINARY = re.compile(r"0[bB][01][01_]*")
_POWER_OF_TEN = re.compile(r"[1-9][0-9]*[eE][0-9]{1,2}")
_REAL = re.compile(r"[+-]?[0-9]+(?:\.[0-9]*(?:[eE][+-]?[0-9]+)?|[eE][+-][0-9]+)")
# Digits that fit the same radices become one: 2 to 7 become 7, 8 and 9 become 9, and letters become f.
_KINDS_OF_DIGIT = str.maketrans("23456789abcdefABCDEF", "77777799ffffffffffff")


class Placed(NamedTuple):
    """A word and its line."""

    text: str
    line: int


@dataclass
class Survey:
    """What decides how a file is read: its count of words, and one word of each form that it has."""

    count: int = 0
    addressed: bool = False
    header: list[str] = field(default_factory=list)
    """A first line of letters alone. It may be a header, such as `a,b`, so it is no evidence of a radix."""
    forms: dict[object, str] = field(default_factory=dict)
    numerals: set[str] = field(default_factory=set)
    """Some of the words of digits alone whose value depends on the radix."""
    hex_words: list[Placed] = field(default_factory=list)
    """The first two words that only hex can read."""
    power_of_ten: Placed | None = None
    """The first word such as `1E3`."""
    binary_word: Placed | None = None
    """The first word such as `0b101`."""

    def add(self, words: Words) -> "Survey":
        """Take in the file's next words."""
        texts = words.texts
        if texts and not self.count:
            first = words.first_line
            if len(first) < len(texts) and all(text.replace("_", "").isalpha() for text in first):
                self.header, texts = first, texts[len(first) :]
        if self.count < _MOST_SEARCHED and len(self.numerals) < ENOUGH_NUMERALS:
            self.numerals |= {text for text in set(texts) if _is_numeral(text) and len(text.lstrip("0")) > 1}
        self.count += len(words.texts)
        self.addressed = words.addressed
        shapes = " ".join(texts).translate(_KINDS_OF_DIGIT).split()
        examples = dict(zip(shapes, texts, strict=True))
        for shape, text in examples.items():
            bare = shape.replace("_", "")
            has_several_digits = len(bare.lstrip("0")) > 1
            # Words have one form if they agree in all that the radix, a prefix, a sign or packing is inferred from.
            form = (len(text), len(bare), shape[:2], bare[:3], frozenset(bare), has_several_digits)
            self.forms[form] = text
        if len(self.hex_words) < 2 and any("f" in shape and _WITH_A_LETTER.fullmatch(shape) for shape in examples):
            self._add_words_with_letters(texts, words.lines[len(words.texts) - len(texts) :].tolist())
        return self

    def _add_words_with_letters(self, texts: list[str], lines: list[int]) -> None:
        for text, line in zip(texts, lines, strict=True):
            if _PREFIXED_BINARY.fullmatch(text):
                self.binary_word = self.binary_word or Placed(text, line)
            elif _POWER_OF_TEN.fullmatch(text):
                self.power_of_ten = self.power_of_ten or Placed(text, line)
            elif len(self.hex_words) < 2 and _WITH_A_LETTER.fullmatch(text):
                self.hex_words.append(Placed(text, line))

    @property
    def has_reals(self) -> bool:
        """Whether some word is written as a real number, such as `8.1e+01`."""
        return any(map(_REAL.fullmatch, self.forms.values()))


def _is_numeral(text: str) -> bool:
    return text.isascii() and text.isdigit()


class Inferred(NamedTuple):
    """A radix, and a note if another could have been meant."""

    radix: str
    note: str = ""


class RadixEvidence:
    """Infers a radix from a file's form alone: a guess from the expected values could hide a fault.

    Args:
        survey: The file's survey.
        path: What messages call the file.
        hint: The radix that its extension suggests.
        width, size: A word holds one element of `width` bits, or `size` of them.
        typed: Whether people write such files, so that a leading zero proves nothing.
    """

    def __init__(self, survey: Survey, path: Path, hint: str | None, width: int, size: int, typed: bool) -> None:
        self._survey = survey
        self._path = path
        self._hint = hint
        self._width = width
        self._size = size
        self._typed = typed
        self._words = {text.replace("_", "") for text in survey.forms.values()}
        self._numerals = set(filter(_is_numeral, self._words))
        self._hex_lengths = {digits(width), digits(width * size)}
        self._is_memory = path.suffix.lower() == ".mem"
        self._is_marked_as_hex = hint == "hex" or survey.addressed

    def infer(self) -> Inferred:
        """Return the radix of the words that do not state their own, or raise an error that asks for it."""
        if any(text[0] in "+-" and text[1:].isdigit() for text in self._words if text):
            return Inferred("dec")
        if self._has_hex_letters():
            return Inferred("hex", self._note_on_one_letter())
        if self._survey.has_reals and not self._is_marked_as_hex:
            return Inferred("dec")
        if not self._numerals:
            if binary := self._survey.binary_word:
                return Inferred("bin", self._taken_as("binary") if len(binary.text) in self._hex_lengths else "")
            if any(map(_PREFIXED_HEX.fullmatch, self._words)):
                return Inferred("hex")
            return Inferred(self._hint or "hex")
        radix = self._radix_of_numerals()
        if radix == "dec" and self._hint != "dec" and self._could_be_binary():
            return Inferred(radix, f"{self._path}: read as decimal; if it is binary, give {option('--radix', 'bin')}")
        if radix == "dec" and self._hint != "dec" and (self._hint == "hex" or self._could_be_hex()):
            return Inferred(radix, self._taken_as("decimal"))
        return Inferred(radix)

    def _has_hex_letters(self) -> bool:
        """Return whether the letters in the words show hex. Ask if that would rest on an odd word."""
        survey = self._survey
        is_padded = len(set(map(len, self._words))) == 1
        if binary := survey.binary_word:
            has_other_words = bool(self._numerals or survey.hex_words or survey.power_of_ten)
            is_as_simulated = is_padded and len(binary.text) in self._hex_lengths
            if self._is_marked_as_hex or (is_as_simulated and (has_other_words or self._is_memory or not self._typed)):
                return True
            if survey.hex_words and not is_padded:
                raise self._odd_word(binary, "could be binary, or hex as other numbers are")
        odd = survey.hex_words[0] if survey.hex_words else survey.power_of_ten
        if odd is None:
            return False
        if len(survey.hex_words) > 1 or self._is_marked_as_hex or not survey.numerals:
            return True
        if survey.hex_words and (survey.power_of_ten or survey.binary_word or survey.header):
            return True
        if is_padded and (not self._typed or any(text[0] == "0" for text in self._numerals)):
            return True
        if survey.hex_words and len(survey.numerals) < _FEWEST_BESIDE_AN_ODD_WORD and self._hint != "dec":
            return True
        raise self._odd_word(odd, "would make the whole file hex, and the other numbers look decimal")

    def _radix_of_numerals(self) -> str:
        numerals, width, hint = self._numerals, self._width, self._hint
        lengths = set(map(len, numerals))
        if lengths == {1}:
            return hint or "dec"
        if lengths in ({width}, {width * self._size}) and all(set(text) <= {"0", "1"} for text in numerals):
            return "bin" if hint != "dec" else "dec"
        if len(lengths) > 1:  # Simulators pad hex to one length, except with %0h.
            if self._is_marked_as_hex and max(lengths) <= digits(width):
                return "hex"
            if self._may_be_a_dark_memory():
                raise self._hex_or_decimal()
            return "dec"
        if hint or self._survey.addressed or (not self._typed and any(text[0] == "0" for text in numerals)):
            return hint or "hex"
        if lengths.isdisjoint(self._hex_lengths) and all(text[0] != "0" for text in numerals):
            if self._may_be_a_dark_memory():
                raise self._hex_or_decimal()
            return "dec"
        if all(len(text.lstrip("0")) <= 1 for text in numerals):
            return "dec"
        raise self._hex_or_decimal()

    def _may_be_a_dark_memory(self) -> bool:
        """Return whether this may be a file for `$readmemh` that `%0h` wrote, whose few values have no letter."""
        return self._is_memory and len(self._survey.numerals) <= _MOST_IN_A_DARK_MEMORY and self._could_be_hex()

    def _note_on_one_letter(self) -> str:
        """Return a note if one word alone shows that the file is hex."""
        survey = self._survey
        is_padded = len(set(map(len, self._words))) == 1
        if len(survey.hex_words) != 1 or not survey.numerals or self._is_marked_as_hex or is_padded:
            return ""
        text, line = survey.hex_words[0]
        return f"{self._path}: read as hex, only because of {text[:40]!r} on line {line}"

    def _could_be_hex(self) -> bool:
        """Return whether the numerals would fit as hex too, with other values, and are too few to rule that out."""
        numerals = self._survey.numerals
        if not 0 < len(numerals) < ENOUGH_NUMERALS:
            return False
        numerals = numerals | self._numerals
        are_packed = any(not is_too_long(text) and int(text) >> self._width for text in numerals)
        bits = self._width * self._size if are_packed else self._width
        return not any(int(text, 16) >> bits for text in numerals)

    def _could_be_binary(self) -> bool:
        """Return whether several numerals have only the digits 0 and 1, as `%0b` writes them."""
        return len(self._survey.numerals) > 2 and not "".join(self._numerals).strip("01")

    def _taken_as(self, radix: str) -> str:
        return f"{self._path}: read as {radix}; if it is hex, give {option('--radix', 'hex')}"

    def _hex_or_decimal(self) -> AmbiguousRadixError:
        example = max(self._survey.numerals or self._numerals)
        return AmbiguousRadixError(f"{self._path}: numbers such as {example[:40]} could be hex or decimal; {_cure()}")

    def _odd_word(self, word: Placed, problem: str) -> AmbiguousRadixError:
        return AmbiguousRadixError(
            f"{self._path} line {word.line}: {word.text[:40]!r} {problem}; correct it, or {_cure()}"
        )


def _cure() -> str:
    other = "dec" if is_on_command_line() else repr("dec")
    return f"give {option('--radix', 'hex')} or {other}"
