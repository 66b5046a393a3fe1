"""Splitting a file of numbers into words, a piece at a time, and telling their radix from its form."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.packs.hexfile import digits
from hwmodel.spelling import is_on_command_line, option

RADICES = {"hex": 16, "dec": 10, "bin": 2}
BY_EXTENSION = {".hex": "hex", ".memh": "hex", ".dec": "dec", ".csv": "dec", ".bin": "bin", ".memb": "bin"}

# A spreadsheet's #REF! is no comment. A block comment that is still open matches to the end.
_COMMENT = re.compile(r"/\*.*?\*/|(?P<open>/\*).*|(?://|#(?!N/A|[A-Z/0]+[!?]))[^\n]*", re.DOTALL)
_SEPARATORS = str.maketrans(',;"\x1a', "    ")
_EMPTY_FIELD = re.compile(r"(?:^|[,;])[^\S\n]*[,;][^\S\n]*[^\s,;]", re.MULTILINE)
_UP_TO_A_WORD = re.compile(r".*[^\s,;][ \t]*[,; \t][ \t]*(?=[^\s,;])")  # And not up to an empty field.
_HEX_ONLY = re.compile(r"0[xX][0-9a-fA-F]+|[0-9]*[a-fA-F][0-9a-fA-F]*")
_IN_A_WORD = np.array([code > 127 or not chr(code).isspace() for code in range(256)], np.int8)
# Digits that fit the same radices become one: 2 to 7 become 7, 8 and 9 become 9, and letters become f.
_KINDS_OF_DIGIT = str.maketrans("23456789abcdefABCDEF", "77777799ffffffffffff")


class Words(NamedTuple):
    """The numbers as written, and the line of each. `addressed` is set after a `$writememh` address."""

    texts: list[str]
    lines: Array
    addressed: bool = False

    @property
    def first_line(self) -> list[str]:
        """The words on the first line that has any."""
        return self.texts[: int(self.lines.searchsorted(self.lines[0], "right"))] if self.texts else []


def split_words(pieces: Iterator[str], path: Path, port: str) -> Iterator[Words]:
    """Yield the words between spaces, commas and semicolons.

    Comments, a header row that names the `port`, and addresses are left out. Addresses must not skip or go back.
    """
    line = 1
    count = 0  # Of the words so far.
    origin = None  # The address of the first word, once it is known.
    for text in _uncommented(pieces, path):
        if ("," in text or ";" in text) and (empty := _EMPTY_FIELD.search(text)):
            number = line + text.count("\n", 0, empty.start())
            raise HwmodelError(f"{path} line {number}: a field between separators is empty; give every value")
        texts, lines = _words_of(text.translate(_SEPARATORS), line)
        if texts and not count and _is_header(titles := Words(texts, lines).first_line, port):
            texts, lines = texts[len(titles) :], lines[len(titles) :]
        if "@" in text:
            marks = [i for i, word in enumerate(texts) if word[0] == "@" and re.fullmatch("@[0-9a-fA-F]+", word)]
            for earlier_marks, i in enumerate(marks):
                address = int(texts[i][1:], 16)
                place = count + i - earlier_marks
                if origin is None:
                    origin = address - place
                if address != origin + place:
                    raise HwmodelError(
                        f"{path} line {lines[i]}: the address {texts[i]} should be @{origin + place:x}; "
                        "dump every word, in rising order"
                    )
            texts = np.delete(np.array(texts, object), marks).tolist()
            lines = np.delete(lines, marks)
        yield Words(texts, lines, origin is not None)
        line += text.count("\n")
        count += len(texts)


def _words_of(text: str, line: int) -> tuple[list[str], Array]:
    """Return the words of a text that starts on `line`, and the line of each."""
    codes = np.frombuffer((text if text.isascii() else re.sub(r"[^\S\n]", " ", text)).encode(), np.uint8)
    starts = np.flatnonzero(np.diff(_IN_A_WORD[codes], prepend=0) > 0)
    return text.split(), line + np.flatnonzero(codes == ord("\n")).searchsorted(starts)


def _is_header(titles: list[str], port: str) -> bool:
    """Return whether the words name the port's elements in rising order.

    The first must have a character that no value has, not even an unknown one such as `xz`.
    """
    stems = {re.sub("[0-9]+", "0", title.lower()) for title in titles}
    places = [[int(number) for number in re.findall("[0-9]{1,9}", title)] for title in titles]
    named = port in titles[0].lower() and re.search(r"[g-tvy\[]", titles[0].lower())
    return bool(named) and len(stems) == 1 and places == sorted(places)


def _uncommented(pieces: Iterator[str], path: Path) -> Iterator[str]:
    """Yield the text without comments, in pieces that end with a line, or in a very long line, with a word.

    A comment's line ends are kept, so that line numbers stay right.
    """
    rest = ""
    line = 1
    for piece in itertools.chain(pieces, [""]):
        rest += piece
        cut = rest.rfind("\n") + 1 if piece else len(rest)
        if not cut and "/" not in rest and "#" not in rest and (start := _UP_TO_A_WORD.match(rest)):
            cut = start.end()
        text, rest = rest[:cut], rest[cut:]
        if "/*" in text and (last := [*_COMMENT.finditer(text)][-1])["open"]:
            if not piece:
                number = line + text.count("\n", 0, last.start())
                raise HwmodelError(f"{path} line {number}: this comment never ends; close it with */")
            text, rest = text[: last.start()], text[last.start() :] + rest
        line += text.count("\n")
        if "/" in text or "#" in text:
            text = _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text)
        yield text


@dataclass
class Survey:
    """What decides how a file is read: its count of words, and one word of each form that it has."""

    count: int = 0
    addressed: bool = False
    header: list[str] = field(default_factory=list)
    """A first line of letters alone. It may be a header, such as `a,b`, so it is no evidence of a radix."""
    forms: dict[object, str] = field(default_factory=dict)

    def add(self, words: Words) -> "Survey":
        """Take in the file's next words."""
        texts = words.texts
        if texts and not self.count:
            first = words.first_line
            if len(first) < len(texts) and all(text.replace("_", "").isalpha() for text in first):
                self.header, texts = first, texts[len(first) :]
        self.count += len(words.texts)
        self.addressed = words.addressed
        shapes = " ".join(texts).translate(_KINDS_OF_DIGIT).split()
        for shape, text in dict(zip(shapes, texts, strict=True)).items():
            bare = shape.replace("_", "")
            has_several_digits = len(bare.lstrip("0")) > 1
            # Words have one form if they agree in all that the radix, a prefix, a sign or packing is inferred from.
            form = (len(text), len(bare), shape[:2], bare[:3], frozenset(bare), has_several_digits)
            self.forms[form] = text
        return self


def infer_radix(survey: Survey, path: Path, width: int, size: int, typed: bool) -> str:
    """Return the radix, from the file's form alone: a guess from the expected values could hide a fault.

    A word holds one element of `width` bits, or `size` of them. `typed` is for files that people write, in which a
    leading zero proves nothing.
    """
    distinct = {text.replace("_", "") for text in survey.forms.values()}
    numerals = {text for text in distinct if text.isdigit()}
    lengths = {len(text) for text in numerals}
    hint = BY_EXTENSION.get(path.suffix.lower())
    if any(text[0] in "+-" and text[1:].isdigit() for text in distinct if text):
        return "dec"
    if any(_HEX_ONLY.fullmatch(text) for text in distinct):
        return "hex"
    if not numerals:
        return hint or "hex"
    if lengths == {1}:
        return hint or "dec"
    if lengths in ({width}, {width * size}) and all(set(text) <= {"0", "1"} for text in numerals):
        return "bin" if hint != "dec" else "dec"
    if len(lengths) > 1:  # Simulators pad hex to one length, except with %0h.
        return "hex" if (survey.addressed or hint == "hex") and max(lengths) <= digits(width) else "dec"
    if hint or survey.addressed or (not typed and any(text[0] == "0" for text in numerals)):
        return hint or "hex"
    if lengths.isdisjoint({digits(width), digits(width * size)}) and all(text[0] != "0" for text in numerals):
        return "dec"
    if all(len(text.lstrip("0")) <= 1 for text in numerals):
        return "dec"
    other = "dec" if is_on_command_line() else repr("dec")
    raise AmbiguousRadixError(
        f"{path}: numbers such as {max(numerals)} could be hex or decimal; give {option('--radix', 'hex')} or {other}"
    )


class AmbiguousRadixError(HwmodelError):
    """The file may be right, but the user must say how to read it."""
