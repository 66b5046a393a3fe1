"""Tables that tools export with a header of their own: Vivado's ILA, SignalTap, ModelSim's list, and pandas."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from hwmodel.checking.log_lines import SkippedLines, splits, trimmed
from hwmodel.errors import HwmodelError, counted

Lines = Callable[[], Iterator[tuple[int, str]]]
"""Yields each line of a file with its number, from the start."""
Head = Sequence[tuple[int, str]]
"""The first lines that are not blank, with their numbers."""
Row = tuple[int, list[str]]

_RADIX_ROW = re.compile(r"Radix\s[-\u2013\u2014]\s(?=(?:UNSIGNED|SIGNED|HEX|BINARY|OCTAL)\b)")
_ILA_HEADER = re.compile(r'\s*"?Sample in Buffer\b', re.IGNORECASE)
_ILA_RADICES = {"HEX": "hex", "UNSIGNED": "dec", "SIGNED": "dec", "BINARY": "bin", "BIN": "bin", "OCTAL": "dec"}
_SIGNALTAP_HEADER = re.compile(r'\s*"?time unit: *(\w+)', re.IGNORECASE)
_BIT = re.compile(r"(.+)\[([0-9]{1,6})\]")
_BUS = re.compile(r"(.+)\[([0-9]{1,6}):([0-9]{1,6})\]")
_LIST_HEADER = re.compile(r"\s*([fpnum]s|sec)(?:\s+/\S+)*\s*")
_LIST_ROW = re.compile(r"\s*[0-9.]+\s")
_LIST_EVENT = re.compile(r"@[0-9]+ \+[0-9]+\s*")


@dataclass
class Export:
    """A table whose rows only a tool's own rules can find.

    Attributes:
        header_line, names: As for `Table`.
        rows: Yields the line and the fields of each row, from the start.
        radices: The radix of each column for which the file states one. It is the file's own word for one that
            hwmodel cannot read.
        notes: What the last whole reading left out.
        skipped: Returns the other lines that it met.
    """

    header_line: int
    names: list[str]
    rows: Callable[[], Iterator[Row]]
    radices: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    skipped: Callable[[], SkippedLines] = SkippedLines


def find_export(path: Path, head: Head, lines: Lines) -> Export | None:
    """Return the table of a file that one of the tools wrote, or None for any other file."""
    if not head:
        return None
    for place, (number, text) in enumerate(head):
        if _SIGNALTAP_HEADER.match(text):
            return _signaltap(path, number, text, lines)
        following = head[place + 1] if place + 1 < len(head) else (number, "")
        if _RADIX_ROW.search(following[1]):
            return _ila(path, head[place], following, lines)
        if _ILA_HEADER.match(text):
            return _delimited(path, number, _fields(text), lines)
    number, text = head[0]
    if _LIST_EVENT.fullmatch(text):
        raise HwmodelError(
            f"{path} line {number}: this is a list of events; write it again as a table, with write list"
        )
    if unit := _LIST_HEADER.fullmatch(text):
        return _modelsim_list(path, head, unit[1], lines)
    names = _fields(text)
    is_numbered = len(names) > 1 and names == ["", *map(str, range(len(names) - 1))]  # As pandas does without names.
    if is_numbered and len(head) > 1 and _fields(head[1][1])[:1] != [""]:
        return _delimited(path, number, [""] + [f"'{name}'" for name in names[1:]], lines)
    return None


def _fields(line: str) -> list[str]:
    return trimmed(next(splits(line))[1])


def _require_count(path: Path, number: int, fields: list[str], count: int) -> list[str]:
    if len(fields) != count:
        raise HwmodelError(
            f"{path} line {number}: {counted(len(fields), 'field')} where the table has {counted(count, 'column')}; "
            "correct the line, or remove it if it is no row"
        )
    return fields


def _delimited(path: Path, header_line: int, names: list[str], lines: Lines) -> Export:
    """Return a table in which every line below the header is a row, or is blank."""

    def rows() -> Iterator[Row]:
        for number, line in itertools.islice(lines(), header_line, None):
            fields = trimmed(next(splits(line))[1], len(names))
            if any(fields) and not _RADIX_ROW.search(line) and fields != names:
                yield number, _require_count(path, number, fields, len(names))

    return Export(header_line, names, rows)


def _ila(path: Path, header: tuple[int, str], radix_row: tuple[int, str], lines: Lines) -> Export:
    """Return a table with a row such as `Radix - UNSIGNED,HEX` below its header."""
    table = _delimited(path, header[0], _fields(header[1]), lines)
    words = [_RADIX_ROW.sub("", word).upper() for word in _fields(radix_row[1])]
    _require_count(path, radix_row[0], words, len(table.names))

    def rows() -> Iterator[Row]:
        for number, fields in table.rows():
            yield number, [f"'o{text}" if word == "OCTAL" else text for word, text in zip(words, fields, strict=True)]

    radices = {column: _ILA_RADICES.get(word, word) for column, word in enumerate(words)}
    return Export(table.header_line, table.names, rows, radices)


def _signaltap(path: Path, header_line: int, header: str, lines: Lines) -> Export:
    """Return a table in which the columns of single bits are joined into buses, whose radix is then in no doubt."""
    table = _delimited(path, header_line, _fields(header), lines)
    titles = [name.replace("|", "/").replace("..", ":") for name in table.names]
    titles[0] = f"time ({titles[0].partition(':')[2].strip()})"
    buses = _buses(titles)
    notes: list[str] = []

    def rows() -> Iterator[Row]:
        empty_rows = 0
        for number, fields in table.rows():
            if "".join(fields[1:]).strip("Xx"):
                yield number, ["".join(fields[column] for column in columns) for _, columns in buses]
            else:
                empty_rows += 1
        notes[:] = [f"{path}: skipped {counted(empty_rows, 'row')} of X alone, with no sample"] if empty_rows else []

    radices = {place: "bin" for place, (_, columns) in enumerate(buses) if len(columns) > 1}
    return Export(header_line, [name for name, _ in buses], rows, radices, notes)


def _buses(titles: list[str]) -> list[tuple[str, list[int]]]:
    """Return each signal's name and its columns: one, or those of its bits from the highest."""
    bits: dict[str, dict[int, int]] = {}
    for column, title in enumerate(titles):
        if bit := _BIT.fullmatch(title):
            bits.setdefault(bit[1], {})[int(bit[2])] = column
    whole = {stem: found for stem, found in bits.items() if len(found) > 1 and max(found) == len(found) - 1}
    for title in titles:
        bus = _BUS.fullmatch(title)
        if bus and bus[1] in whole and (int(bus[2]), int(bus[3])) != (len(whole[bus[1]]) - 1, 0):
            del whole[bus[1]]
    buses: list[tuple[str, list[int]]] = []
    for column, title in enumerate(titles):
        part = _BIT.fullmatch(title) or _BUS.fullmatch(title)
        if part is None or part[1] not in whole:
            buses.append((title, [column]))
            continue
        found = whole[part[1]]
        joined = (f"{part[1]}[{len(found) - 1}:0]", [found[bit] for bit in sorted(found, reverse=True)])
        if joined not in buses:
            buses.append(joined)
    return buses


def _modelsim_list(path: Path, head: Head, unit: str, lines: Lines) -> Export:
    """Return the table of `write list`. Its header takes several lines, and each name ends above its column's end."""
    header = list(itertools.takewhile(lambda line: not _LIST_ROW.match(line[1]), head))
    placed = sorted((word.end(), word[0]) for _, text in header for word in re.finditer(r"\S+", text))
    names = [f"time ({unit})", *(name for _, name in placed[1:])]
    header_line = header[-1][0]
    notes: list[str] = []

    def rows() -> Iterator[Row]:
        last: Row | None = None
        deltas = 0
        for number, line in itertools.islice(lines(), header_line, None):
            if not line.strip():
                continue
            fields = _require_count(path, number, re.findall(r"\{[^{}]*\}|\S+", line), len(names))
            if last and last[1][0] == fields[0]:
                deltas += 1
            elif last:
                yield last
            last = (number, fields)
        if last:
            yield last
        skipped = f"{path}: took the last row of each time, and skipped {counted(deltas, 'earlier delta')}"
        notes[:] = [skipped] if deltas else []

    return Export(header_line, names, rows, notes=notes)
