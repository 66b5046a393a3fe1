"""Splitting a file of numbers into words, and telling their radix from its form."""

import re
from pathlib import Path
from typing import NamedTuple

from hwmodel.errors import HwmodelError
from hwmodel.packs.hexfile import digits

RADICES = {"hex": 16, "dec": 10, "bin": 2}
BY_EXTENSION = {".hex": "hex", ".memh": "hex", ".dec": "dec", ".csv": "dec", ".bin": "bin", ".memb": "bin"}

_COMMENT = re.compile(r"/\*.*?\*/|(?://|#(?!N/A|[A-Z/0]+[!?]))[^\n]*", re.DOTALL)  # But not a spreadsheet's #REF!.
_WORD = re.compile(r"[^\s,;\"\x1a]+")
_EMPTY_FIELD = re.compile(r"^\s*[,;]\s*[^\s,;]|[,;]\s*[,;]\s*[^\s,;]")
_HEX_ONLY = re.compile(r"0[xX][0-9a-fA-F]+|[0-9]*[a-fA-F][0-9a-fA-F]*")


class Words(NamedTuple):
    """The numbers as written, and the line of each. `addressed` if the file has `$writememh` addresses."""

    texts: list[str]
    lines: list[int]
    addressed: bool


def split_words(text: str, path: Path) -> Words:
    """Words between spaces, commas and semicolons, without comments. Addresses must not skip or go back."""
    texts: list[str] = []
    lines: list[int] = []
    origin = None
    bare = _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text)
    for number, line in enumerate(bare.split("\n"), 1):
        if _EMPTY_FIELD.search(line):
            raise HwmodelError(f"{path} line {number}: a field between separators is empty; give every value")
        for word in _WORD.findall(line):
            if word[0] == "@" and re.fullmatch("@[0-9a-fA-F]+", word):
                origin = int(word[1:], 16) - len(texts) if origin is None else origin
                if int(word[1:], 16) != origin + len(texts):
                    raise HwmodelError(
                        f"{path} line {number}: the address {word} should be @{origin + len(texts):x}; "
                        "dump every word, in rising order"
                    )
            else:
                texts.append(word)
                lines.append(number)
    return Words(texts, lines, origin is not None)


def infer_radix(words: Words, path: Path, width: int, size: int, typed: bool) -> str:
    """The radix, from the file's form alone: a guess from the expected values could hide a fault.

    `typed` is for files that people write, in which a leading zero proves nothing.
    """
    texts = [text.replace("_", "") for text in words.texts]
    # A first line of letters alone may be a header, such as `a,b`, so it is no evidence.
    header = [text for text, line in zip(texts, words.lines, strict=True) if line == words.lines[0]]
    if len(header) < len(texts) and all(text.isalpha() for text in header):
        texts = texts[len(header) :]
    distinct = set(texts)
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
        return "hex" if (words.addressed or hint == "hex") and max(lengths) <= digits(width) else "dec"
    if hint or words.addressed or (not typed and any(text[0] == "0" for text in numerals)):
        return hint or "hex"
    if lengths.isdisjoint({digits(width), digits(width * size)}) and all(text[0] != "0" for text in numerals):
        return "dec"
    if all(len(text.lstrip("0")) <= 1 for text in numerals):
        return "dec"
    raise AmbiguousRadixError(
        f"{path}: numbers such as {max(numerals)} could be hex or decimal; give --radix hex or dec"
    )


class AmbiguousRadixError(HwmodelError):
    """The file may be right, but the user must say how to read it."""
