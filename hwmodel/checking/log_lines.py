"""The lines of a log or a CSV: their fields, and whether each looks like a row of values or like a message."""

import csv
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from hwmodel.checking.bench_words import reports_an_error
from hwmodel.errors import counted

SEPARATORS = (",", ";", "\t", "|")
"""Besides these, None stands for any run of spaces and tabs."""

# Questa starts every line of its transcript with #, and a UVM report starts with its source and its time.
# A spreadsheet's #REF! or #### is a field, and no mark.
_MARK = re.compile(r"\s*(?P<comment>#++(?!N/A|[A-Z/0]+[!?]|[,;])|//)?\s*(?:UVM_INFO\b[^@]*@[^:]*: *\S+ \[[^\]]*\])?")
MOST_QUOTED = 60
_END_COMMENT = re.compile(r"\s(?:#\s|//).*")
_COMMA_IN_BRACKETS = re.compile(r"(?<=\d),(?=[\d, ]*\])")
_NUMBER_WITH_A_COMMA = r"[+-]?[0-9]++(?:,[0-9]++)?"
_DECIMAL_COMMAS = re.compile(rf"\s*+{_NUMBER_WITH_A_COMMA}(?:[;\t ]++{_NUMBER_WITH_A_COMMA})++\s*")
_SPACED_FIELD = re.compile(r'"[^"]*"|[0-9.]+ ?[fpnum]?s(?!\S)|\S+(?: \([^()]*\)| \[[^\[\]]*\])?')
_VALUE = re.compile(
    r"|[+-]?(?:[0-9]*'s?[bodh])?[0-9a-fxzuw?_]+|-+|-?[0-9]+(?:\.[0-9]+)?(?:e[+-]?[0-9]+)? ?(?:[fpnum]?s)?",
    re.IGNORECASE | re.ASCII,
)
_STARTS_AS_A_NUMBER = re.compile(r"[-+(\u2013]?\d")  # Also as accountants and word processors write a minus.


def without_mark(line: str) -> tuple[str, bool]:
    """Return a line without a leading `#`, `//` or UVM prefix, and whether it had one of the first two."""
    mark = _MARK.match(line)
    if mark is None or not mark[0].strip():
        return line, False
    return line[mark.end() :], bool(mark["comment"])


def splits(line: str) -> Iterator[tuple[str | None, list[str]]]:
    """Yield each separator that the line may have, with the fields that it gives, the likeliest first."""
    line = _END_COMMENT.sub("", line)
    for separator in SEPARATORS:
        if separator in line and not (separator == "," and has_decimal_commas(line)):
            yield separator, _delimited(line, separator)
    yield None, [field.strip('"') for field in _SPACED_FIELD.findall(line)]


def has_decimal_commas(line: str) -> bool:
    """Return whether a line is like `0;121,0`. Its commas are inside the numbers, as something else separates them."""
    return "," in line and _DECIMAL_COMMAS.fullmatch(line) is not None


def _delimited(line: str, separator: str) -> list[str]:
    if separator == "|":
        line = line.strip().strip("|")
    if "[" in line:
        line = _COMMA_IN_BRACKETS.sub("][", line)
    fields = line.split(separator)
    if '"' in line and len(line) < csv.field_size_limit():
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [field.strip() for field in fields]


def trimmed(fields: list[str], count: int = 0) -> list[str]:
    """Return the fields without empty ones at the end, but keep the first `count`."""
    end = len(fields)
    while end > count and not fields[end - 1]:
        end -= 1
    return fields[:end]


def is_value(field: str) -> bool:
    """Return whether a field could be a value: an integer in any radix, one with unknown digits, a time, or empty."""
    return _VALUE.fullmatch(field) is not None


def is_numeric(field: str) -> bool:
    """Return whether a field was surely meant as a number, even if it is no legal one."""
    if _STARTS_AS_A_NUMBER.match(field):
        return True
    return is_value(field) and any(character.isdigit() for character in field)


def is_meant_as_a_row(fields: Sequence[str]) -> bool:
    """Return whether a line is more like a row than a message. To skip a damaged row could hide a wrong value."""
    filled = [field for field in fields if field]
    numeric = sum(map(is_numeric, filled))
    if not numeric:
        return False
    values = sum(is_numeric(field) or is_value(field) for field in filled)
    if is_numeric(filled[0]) or is_value(filled[0]):
        return 2 * values >= len(filled) or all(map(is_numeric, filled[:2]))
    return 2 * values > len(filled)


class SkippedLines:
    """The lines of a log that gave no value. `first_error` quotes the first line that reports an error, or is ""."""

    def __init__(self) -> None:
        self.first_error = ""
        self._first = ""
        self._count = 0

    def add(self, number: int, line: str) -> None:
        """Take in a line that was skipped."""
        self._count += 1
        self._first = self._first or _quoted(number, line)
        self.watch(number, line)

    def watch(self, number: int, line: str) -> None:
        """Look for the report of an error on a line, even on one that gave values."""
        if not self.first_error and reports_an_error(line):
            self.first_error = _quoted(number, line)

    def notes(self, path: Path) -> list[str]:
        """Return what the user should be told about the file at `path`."""
        if not self._count:
            return []
        note = f"{path}: skipped {counted(self._count, 'other line')}, first {self._first}"
        if self.first_error not in ("", self._first):
            note += f"; an error is reported on {self.first_error}"
        return [note]


def _quoted(number: int, line: str) -> str:
    return f"line {number}: {line.strip()[:MOST_QUOTED]!r}"
