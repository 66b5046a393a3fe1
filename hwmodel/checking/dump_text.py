"""Splitting a file of numbers into words, a piece at a time."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.model import Port

RADICES = {"hex": 16, "dec": 10, "bin": 2}
RADIX_NAMES = {"hex": "hex", "dec": "decimal", "bin": "binary"}
BY_EXTENSION = {".hex": "hex", ".memh": "hex", ".dec": "dec", ".csv": "dec", ".bin": "bin", ".memb": "bin"}
MINUS_SIGN = "\u2212"

# A spreadsheet's #REF! is no comment. A block comment that is still open matches to the end.
_COMMENT = re.compile(r"/\*.*?\*/|(?P<open>/\*).*|(?://|#(?!N/A|[A-Z/0]+[!?]))[^\n]*", re.DOTALL)
_LETTER_OF_BASE = {"2": "b", "8": "o", "10": "d", "16": "h"}
_BASED_LITERAL = re.compile(r"\b(2|8|10|16)#([0-9a-fA-F_]+)#")
_SEPARATORS = str.maketrans(f',;"\x1a{MINUS_SIGN}', "    -")
_EMPTY_FIELD = re.compile(r"(?:^|[,;])[^\S\n]*[,;][^\S\n]*[^\s,;]", re.MULTILINE)
_EMPTY_CELL = re.compile(r'^""$', re.MULTILINE)  # As pandas writes NaN in a single column.
_UP_TO_A_WORD = re.compile(r".*[^\s,;][ \t]*[,; \t][ \t]*(?=[^\s,;])")  # And not up to an empty field.
_QUOTED_WITH_A_COMMA = re.compile(r'"([^",\n]*,[^"\n]*)"|"[^"\n]*"')
_IN_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:,[0-9]{3})+")
_IN_A_WORD = np.array([code > 127 or not chr(code).isspace() for code in range(256)], np.int8)


class Words(NamedTuple):
    """The numbers as written, and the line of each. `addressed` is set after a `$writememh` address."""

    texts: list[str]
    lines: Array
    addressed: bool = False

    @property
    def first_line(self) -> list[str]:
        """The words on the first line that has any."""
        return self.texts[: int(self.lines.searchsorted(self.lines[0], "right"))] if self.texts else []


def split_words(pieces: Iterator[str], path: Path, port: Port, notes: list[str]) -> Iterator[Words]:
    """Yield the words between spaces, commas and semicolons.

    Comments, a header row that names the `port`, and addresses are left out. Addresses must not skip or go back.
    What the user should be told is added to `notes`.
    """
    line = 1
    count = 0  # Of the words so far.
    origin = None  # The address of the first word, once it is known.
    for text in _uncommented(pieces, path):
        if '"' in text and "," in text:
            text = _without_thousands(text, line, path, port.size, notes)
        if ("," in text or ";" in text) and (empty := _EMPTY_FIELD.search(text)):
            number = line + text.count("\n", 0, empty.start())
            raise HwmodelError(f"{path} line {number}: a field between separators is empty; give every value")
        if '""' in text and (empty := _EMPTY_CELL.search(text)):
            number = line + text.count("\n", 0, empty.start())
            raise HwmodelError(f"{path} line {number}: this cell is empty; give every value")
        texts, lines = _words_of(text.translate(_SEPARATORS), line)
        if texts and not count and is_header(titles := Words(texts, lines).first_line, port.name):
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


def _without_thousands(text: str, line: int, path: Path, size: int, notes: list[str]) -> str:
    """Return a text, which starts on `line`, with `"1,234"` as one number. A whole row of `size` may be in quotes."""

    def replacement(match: re.Match[str]) -> str:
        quoted = match[1]
        if quoted is None or not re.search("[0-9],[0-9]", quoted) or re.search(r"[\[(]", quoted):
            return match[0]
        count = quoted.count(",") + 1
        is_whole_line = text[match.start() - 1 : match.start()] in "\n" and text[match.end() : match.end() + 1] in "\n"
        is_in_thousands = _IN_THOUSANDS.fullmatch(quoted)
        if count == size and (is_whole_line or not is_in_thousands):
            return match[0]
        if not is_in_thousands and (count > 2 or (is_whole_line and size > 1)):
            return match[0]
        if not is_in_thousands or not notes:
            number = line + text.count("\n", 0, match.start())
            if not is_in_thousands:
                raise HwmodelError(f"{path} line {number}: {match[0][:40]} is not an integer; save raw integers")
            notes.append(f"{path} line {number}: {match[0]} was read as the one number {quoted.replace(',', '')}")
        return quoted.replace(",", "")

    return _QUOTED_WITH_A_COMMA.sub(replacement, text)


def _words_of(text: str, line: int) -> tuple[list[str], Array]:
    """Return the words of a text that starts on `line`, and the line of each."""
    codes = np.frombuffer((text if text.isascii() else re.sub(r"[^\S\n]", " ", text)).encode(), np.uint8)
    starts = np.flatnonzero(np.diff(_IN_A_WORD[codes], prepend=0) > 0)
    return text.split(), line + np.flatnonzero(codes == ord("\n")).searchsorted(starts)


def is_header(titles: list[str], port: str) -> bool:
    """Return whether the words name the port's elements in rising order.

    The first must have a character that no value has, not even an unknown one such as `xz`.
    """
    stems = {re.sub("[0-9]+", "0", title.lower()) for title in titles}
    places = [[int(number) for number in re.findall("[0-9]{1,9}", title)] for title in titles]
    first = titles[0].lower()
    has_a_value = "=" in first or "'" in first or first.endswith(":")  # As in a literal, or a log of name=value.
    named = port in first and not has_a_value and re.search(r"[g-tvy\[]", first)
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
        yield without_comments(text)


def without_comments(text: str) -> str:
    """Return a text without its comments, but with their line ends. The `#` of a literal starts no comment."""
    if "/" not in text and "#" not in text:
        return text
    return _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), with_verilog_literals(text))


def with_verilog_literals(text: str) -> str:
    """Return a text in which VHDL's `16#1f#` is Verilog's `'h1f`."""
    if "#" not in text:
        return text
    return _BASED_LITERAL.sub(lambda literal: f"'{_LETTER_OF_BASE[literal[1]]}{literal[2]}", text)


class AmbiguousRadixError(HwmodelError):
    """The file may be right, but the user must say how to read it."""
