"""The rows of a log or a CSV, a chunk at a time, with a simulator's other lines left out."""

import functools
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hwmodel.checking.column_names import names_match
from hwmodel.checking.dump_text import BY_EXTENSION, MINUS_SIGN, RADICES
from hwmodel.checking.log_lines import (
    MOST_QUOTED,
    SkippedLines,
    has_decimal_commas,
    is_meant_as_a_row,
    is_numeric,
    is_value,
    splits,
    trimmed,
    without_mark,
)
from hwmodel.checking.table_exports import find_export
from hwmodel.checking.table_pairs import find_pairs, first_port_with_a_value
from hwmodel.errors import HwmodelError, counted, unknown
from hwmodel.files import MOST_TEXT, name_of, rereadable, text_pieces
from hwmodel.fixed import Array

CHUNK_FIELDS = 1 << 12  # Larger chunks are slower, as they leave the cache.
_FEWEST_ROWS = 8
_LOOK_AHEAD = 1000  # Lines after the first that looks like a row, which decide the table's form.
_HEAD_LINES = 5000  # Those in which a tool's header, or the first `name=value`, is looked for.
_PLAIN_ROW = re.compile(r"(?:[0-9a-fA-FxXzZ \t,;-]++|(?<=[0-9f])[pnum]?s\b)++")
_BIT_RANGE = re.compile(r"\[([0-9]{1,6}):([0-9]{1,6})\]$")
_COLOUR = re.compile("\x1b\\[[0-9;]*m")  # As a terminal takes it.
_HAS_DIGIT = re.compile("[0-9]")


class Rows(NamedTuple):
    """Consecutive rows: the line of each in the file, and a list of texts for each column that was asked for."""

    lines: Array
    columns: dict[int | str, list[str]]


class _Header(NamedTuple):
    """`known` are the columns whose names the caller looks for. `line` is 0 if there is no header."""

    line: int
    names: list[str]
    known: list[int]


class Table:
    """A text file with a row of values on a line, or standard input if the path is `-`. It can be read many times.

    The header is the line above the first row that has the most names which `is_known` accepts. If no line has one,
    it is the line just above the first row, or else there is none. A tool's export, and a log of `name=value`,
    have rules of their own.

    Attributes:
        path: What messages call the file.
        names: The header of each column, or "" if it has none. With no row and no header, there are no columns.
        header_line: The header's line, from 1. It is 0 if there is none.
        usual_radix: The radix that the extension suggests.
        has_text: Whether the file has any line that is not blank or a comment.
    """

    def __init__(self, path: Path, is_known: Callable[[str], bool], shown_as: Path | None = None) -> None:
        self.path = shown_as or name_of(path)
        self._copy = rereadable(path)
        self._file = Path(self._copy.name) if self._copy else path
        is_known = functools.lru_cache(_LOOK_AHEAD)(is_known)
        head = [(number, line) for number, line in itertools.islice(self._lines(), _HEAD_LINES) if line.strip()]
        self._export = find_export(self.path, head, self._lines) or find_pairs(self.path, head, self._lines, is_known)
        self.has_text = self._export is not None
        self.usual_radix = None  # A logic analyser writes hex into a .csv.
        if self._export:
            self.header_line, self.names = self._export.header_line, self._export.names
        else:
            self.header_line, self.names, known = self._find_header(is_known)
            self._separator, self._rows_are_marked = self._find_form(known)
        if self._export is None or not self.names[0]:
            self.usual_radix = BY_EXTENSION.get(self.path.suffix.lower())
        self._is_known = is_known
        self._skipped = SkippedLines()

    def title(self, column: int) -> str:
        """Return what messages call a column, which counts from 0."""
        name = self.names[column]
        return name if name and self.names.count(name) == 1 else f"column {column + 1}"

    def stated_radix(self, columns: Sequence[int]) -> str | None:
        """Return the radix that the file states for some columns, if it states one."""
        if self._export is None:
            return None
        radices = {self._export.radices.get(column) for column in columns}
        if len(radices) > 1 or not radices <= {None, *RADICES}:
            titles = ", ".join(map(self.title, columns))
            raise HwmodelError(
                f"{self.path} line {self.header_line}: the radix of {titles} is "
                f"{' and '.join(sorted(radix or 'not stated' for radix in radices))}; export it all in hex"
            )
        return radices.pop()

    def stated_bits(self, column: int) -> range:
        """Return the bits that a column's header ends with, as `[7:0]` does. The range is empty if it has none."""
        bits = _BIT_RANGE.search(self.names[column])
        if bits is None:
            return range(0)
        lowest, highest = sorted(map(int, bits.groups()))
        return range(lowest, highest + 1)

    def find(self, name: str) -> list[int]:
        """Return the columns, from 0, that have this name: exactly, or else behind a path or before a bit range.

        A name of digits is a column's number, from 1.
        """
        if name.isascii() and name.isdigit() and len(name) < 10:
            if not 1 <= int(name) <= len(self.names):
                raise HwmodelError(f"{self.path} has the columns 1 to {len(self.names)}, so none is number {name}")
            return [int(name) - 1]
        exact = [column for column, header in enumerate(self.names) if header == name]
        return exact or [column for column, header in enumerate(self.names) if names_match(header, name)]

    def column(self, name: str) -> int:
        """Return the one column that `find` gives, and refuse none or several."""
        found = self.find(name)
        if not found:
            raise HwmodelError(f"{self.path}: {unknown('column', name, filter(None, self.names))}")
        if len(found) > 1:
            choices = " and ".join(f"{column + 1} ({self.names[column]})" for column in found)
            raise HwmodelError(f"{self.path}: {name} could be the columns {choices}; give the whole name or the number")
        return found[0]

    def chunks(self, columns: Sequence[int | str], labels: Sequence[int | str] = ()) -> Iterator[Rows]:
        """Yield all the rows, in chunks of bounded size.

        A line that is no row is skipped, and counted in `notes`. One that looks like a damaged row is an error.

        Args:
            columns: The columns in which every row has a value. Each is a name, or an index from 0.
            labels: Further columns, such as that of the times, which may hold any text.
        """
        places = {key: key if isinstance(key, int) else self.column(key) for key in (*columns, *labels)}
        rows = self._export.rows() if self._export else self._rows([places[key] for key in columns])
        step = max(CHUNK_FIELDS // max(len(self.names), 1), _FEWEST_ROWS)
        while chunk := list(itertools.islice(rows, step)):
            lines, fields = zip(*chunk, strict=True)
            texts = list(zip(*fields, strict=True))
            yield Rows(np.array(lines), {key: list(map(str.strip, texts[place])) for key, place in places.items()})

    def notes(self) -> list[str]:
        """Return what the last whole reading left out."""
        return [*(self._export.notes if self._export else []), *self.skipped.notes(self.path)]

    @property
    def skipped(self) -> SkippedLines:
        """The other lines that the last whole reading met."""
        return self._export.skipped() if self._export else self._skipped

    def _lines(self, after: int = 0) -> Iterator[tuple[int, str]]:
        """Yield each line after the line `after`, with its number."""

        def blocks() -> Iterator[list[str]]:
            rest = ""
            for piece in text_pieces(self._file, self.path):
                *lines, rest = (rest + piece.replace("\x1a", "").replace(MINUS_SIGN, "-")).split("\n")
                if "\x1b" in piece or (lines and "\x1b" in lines[0]):
                    lines = [_COLOUR.sub("", line) for line in lines]
                if len(rest) > MOST_TEXT:
                    raise HwmodelError(f"{self.path}: has a line of over {MOST_TEXT:,} characters; check the path")
                yield lines
            yield [_COLOUR.sub("", rest)]

        return itertools.islice(enumerate(itertools.chain.from_iterable(blocks()), 1), after, None)

    def _find_header(self, is_known: Callable[[str], bool]) -> _Header:
        named: dict[int, _Header] = {}  # The best header so far, by its number of columns.
        unnamed: _Header | None = None  # What stands above the first line of values, in case no header is found.
        first_rows: dict[int, int] = {}  # The first line of values alone, by its number of fields.
        above = (0, "")
        last_line = 0
        for number, line in self._lines():
            text, is_comment = without_mark(line)
            if not text.strip():
                continue
            self.has_text = self.has_text or not is_comment
            readings = [fields for _, fields in splits(text)]
            for header in sorted(named.values(), key=lambda header: -len(header.known)):
                if any(_is_row(fields, len(header.names), header.known) for fields in readings):
                    self._require_no_row_above(header, first_rows.get(len(header.names), header.line))
                    return header
            first = trimmed(readings[0])
            if not is_comment and all(map(is_value, first)) and any(map(is_numeric, first)):
                first_rows.setdefault(len(first), number)
            if unnamed is None and is_meant_as_a_row(first) and (all(map(is_value, first)) or len(first) > 2):
                unnamed = _header_above(*above, len(first))
                last_line = number + _LOOK_AHEAD
            if unnamed and number > last_line:
                break
            is_row_of_letters = not is_comment and all(map(is_value, first)) and _header_above(*above, len(first)).line
            if not is_row_of_letters:
                above = (number, text)
            for names in map(trimmed, readings):
                known = [column for column, name in enumerate(names) if name and is_known(name)]
                if known and (len(names) not in named or len(known) >= len(named[len(names)].known)):
                    named[len(names)] = _Header(number, names, known)
        return max(named.values(), key=lambda header: len(header.known), default=unnamed or _Header(0, [], []))

    def _require_no_row_above(self, header: _Header, first_row: int) -> None:
        if first_row < header.line:
            raise HwmodelError(
                f"{self.path} line {first_row}: a row above the header on line {header.line} would not be checked; "
                "put a header first, or remove the line if it is no row"
            )

    def _find_form(self, known: list[int]) -> tuple[str | None, bool]:
        """Return the rows' separator, and whether they are behind `#` or `//`. If some are not, those are comments."""
        form: tuple[str | None, bool] | None = None
        rows_seen = 0
        for _, line in self._lines(self.header_line):
            text, is_comment = without_mark(line)
            for separator, fields in splits(text):
                if _is_row(fields, len(self.names), known):
                    if not is_comment:
                        return separator, False
                    form = form or (separator, True)
                    rows_seen += 1
                    break
            if rows_seen > _LOOK_AHEAD:
                break
        return form or (None, False)

    def _rows(self, wanted: list[int]) -> Iterator[tuple[int, list[str]]]:
        skipped = SkippedLines()
        count, separator = len(self.names), self._separator
        for number, line in self._lines(self.header_line):
            text = line.removeprefix("#") if self._rows_are_marked else line
            fields = text.split(separator)
            if len(fields) == count and _PLAIN_ROW.fullmatch(text) and _HAS_DIGIT.search(text):
                yield number, fields
            elif row := self._unusual_row(number, line, wanted):
                yield number, row
            elif line.strip(' \t,;#/"\xa0'):
                skipped.add(number, line)
        self._skipped = skipped

    def _unusual_row(self, number: int, line: str, wanted: list[int]) -> list[str]:
        """Return the fields of a line that is not plain, or none if it is no row."""
        text, is_comment = without_mark(line)
        if is_comment and not self._rows_are_marked:
            return []
        if has_decimal_commas(text):
            raise HwmodelError(f"{self.path} line {number}: a number has a comma in it; save raw integers")
        count = len(self.names)
        readings = {separator: trimmed(fields, count) for separator, fields in splits(text)}
        for fields in readings.values():
            if _is_row(fields, count, wanted) and (fields != self.names or any(map(is_numeric, fields))):
                return fields
        fields = readings.get(self._separator, readings[None])
        if fields != self.names and sorted(fields) == sorted(self.names):
            raise HwmodelError(
                f"{self.path} line {number}: this header has another order than that on line {self.header_line}; "
                "print all the rows in one order, or split the file here"
            )
        has_the_form = self._separator in readings and self._separator is not None and len(fields) == count
        if name := first_port_with_a_value(text, self._is_known):
            raise HwmodelError(
                f"{self.path} line {number}: this gives a value for {name} outside the table, which would not be "
                "checked; print every vector in the same way, or remove the line"
            )
        ends_with_a_row = 1 < count < len(fields) and (all(map(is_value, fields[-count:])) or _are_numbers(fields[-2:]))
        is_like_a_row = (has_the_form or ends_with_a_row) and any(map(is_numeric, fields[-count:]))
        if not is_like_a_row and not is_meant_as_a_row(fields):
            return []
        if len(fields) != count:
            problem = f"{counted(len(fields), 'field')} where the table has {counted(count, 'column')}"
        elif odd := [column for column in wanted if not is_value(fields[column])]:
            problem = f"{fields[odd[0]][:MOST_QUOTED]!r} in {self.title(odd[0])} is not a raw integer"
        else:
            return []
        raise HwmodelError(f"{self.path} line {number}: {problem}; correct the line, or remove it if it is no row")


def _is_row(fields: list[str], count: int, wanted: Sequence[int]) -> bool:
    """Return whether there are `count` fields, with values in the `wanted` columns, or if none are, in most."""
    fields = trimmed(fields, count)
    if len(fields) != count:
        return False
    if not wanted:
        return is_meant_as_a_row(fields)
    values = [fields[column] for column in wanted]
    return all(map(is_value, values)) and any(value.strip("-") for value in values)


def _are_numbers(fields: list[str]) -> bool:
    return all(is_value(field) and is_numeric(field) and not field.endswith("s") for field in fields)


def _header_above(number: int, text: str, count: int) -> _Header:
    """Return the line above the first row as the header, if it has the `count` of fields that the row has."""
    for _, fields in splits(text):
        if len(trimmed(fields)) == count:
            return _Header(number, trimmed(fields), [])
    return _Header(0, [""] * count, [])
