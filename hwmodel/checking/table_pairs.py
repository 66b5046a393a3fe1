"""Logs that print `name=value` among a simulator's other lines, as a table."""

import re
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path

from hwmodel.checking.column_names import time_column
from hwmodel.checking.log_lines import is_numeric, is_value, splits, without_mark
from hwmodel.checking.table_exports import Export, Head, Lines, Row
from hwmodel.errors import HwmodelError, counted

_NAME = r"(?<![\w.$/\]])(?P<name>[A-Za-z_$/][\w.$/]*+(?:\[[0-9: ]+\])*+)"
_VALUE = r"(?P<value>[0-9.]+ [fpnum]?s\b|[^\s,;|()\[\]=]*+(?!=))"
_PAIRS = {sign: re.compile(rf"{_NAME} *{sign}(?!=)\s*{_VALUE}") for sign in "=:"}
_MOST_QUOTED = 60


def find_pairs(path: Path, head: Head, lines: Lines, is_known: Callable[[str], bool]) -> Export | None:
    """Return the table of a log whose known names stand before `=` or `:`, or None if it has more bare rows."""
    for sign, pattern in _PAIRS.items():
        found: list[tuple[int, bool, list[str]]] = []  # The line, whether it is marked, and the names on it.
        for number, line in head:
            if sign in line:
                text, is_marked = without_mark(line)
                names = [pair["name"] for pair in pattern.finditer(text) if pair["value"] and is_value(pair["value"])]
                if any(map(is_known, names)):
                    found.append((number, is_marked, names))
        if found and len(found) > sum(_is_bare_row(line) for _, line in head):
            are_marked = all(is_marked for _, is_marked, _ in found)
            names = [name for _, is_marked, names in found if is_marked == are_marked for name in names]
            return _PairLog(path, lines, pattern, are_marked).export(found[0][0], names, is_known)
    return None


def _is_bare_row(line: str) -> bool:
    fields = next(splits(without_mark(line)[0]))[1]
    return all(map(is_value, fields)) and any(map(is_numeric, fields))


class _PairLog:
    """Makes row N of the Nth value of each name, so that a vector may take one line or several."""

    def __init__(self, path: Path, lines: Lines, pattern: re.Pattern[str], are_marked: bool) -> None:
        self._path = path
        self._lines = lines
        self._pattern = pattern
        self._are_marked = are_marked
        self._notes: list[str] = []

    def export(self, first_line: int, names: list[str], is_known: Callable[[str], bool]) -> Export:
        """Return the table of the known names among `names`, and of the times if one of the others has them."""
        names = list(dict.fromkeys(names))
        known = list(filter(is_known, names))
        time = time_column({column: name for column, name in enumerate(names) if name not in known})
        times = [] if time is None else [names[time]]
        return Export(first_line, [*known, *times], lambda: self._rows(known, times), notes=self._notes)

    def _rows(self, known: list[str], times: list[str]) -> Iterator[Row]:
        waiting: dict[str, deque[tuple[int, str]]] = {name: deque() for name in known}
        first_use: dict[str, tuple[int, list[str]]] = {}  # The first line of each name, and all the names on it.
        skipped = 0
        first_skipped = odd_line = ""
        for number, line in self._lines():
            text, is_marked = without_mark(line)
            pairs = self._pattern.findall(text) if self._are_marked or not is_marked else []
            taken = [(name, value) for name, value in pairs if name in waiting]
            if not taken and line.strip(" \t#/"):
                skipped += 1
                first_skipped = first_skipped or f"line {number}: {line.strip()[:_MOST_QUOTED]!r}"
            names = [name for name, _ in pairs]
            for name, value in taken:
                if not value or not (is_value(value) or is_numeric(value)):
                    raise HwmodelError(
                        f"{self._path} line {number}: {value[:_MOST_QUOTED]!r} after {name} is not a raw integer; "
                        "correct the line, or remove it if it holds no value"
                    )
                first_line, first_names = first_use.setdefault(name, (number, names))
                if names != first_names and not odd_line:
                    odd_line = f"{self._path}: lines {first_line} and {number} differ in form, and both give {name}"
                waiting[name].append((number, value))
            while all(waiting.values()):
                yield (
                    number,
                    [*(waiting[name].popleft()[1] for name in known), *(dict(pairs).get(t, "") for t in times)],
                )
        self._require_none_left(waiting)
        self._notes[:] = [odd_line] if odd_line else []
        if skipped:
            self._notes.append(f"{self._path}: skipped {counted(skipped, 'other line')}, first {first_skipped}")

    def _require_none_left(self, waiting: dict[str, deque[tuple[int, str]]]) -> None:
        if left := [name for name, values in waiting.items() if values]:
            lacking = next(name for name, values in waiting.items() if not values)
            raise HwmodelError(
                f"{self._path} line {waiting[left[0]][0][0]}: this value of {left[0]} has no value of {lacking} to go "
                "with it; print every port once for each vector"
            )
