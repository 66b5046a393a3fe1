"""Logs that print `name=value` among a simulator's other lines, as a table."""

import functools
import re
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path

from hwmodel.checking.bench_words import DESIGN_WORDS, reference_spans
from hwmodel.checking.column_names import time_column
from hwmodel.checking.dump_text import with_verilog_literals
from hwmodel.checking.log_lines import MOST_QUOTED, SkippedLines, is_numeric, is_value, splits, without_mark
from hwmodel.checking.table_exports import Export, Head, Lines, Row
from hwmodel.errors import HwmodelError

_NAME = r"(?<![\w.$/\]])(?P<name>[A-Za-z_$/][\w.$/]*+(?:\[[0-9: ]+\])*+)"
_LIST = r"'?[{\[](?:[^=:}\]]|[}\]](?=[ ,']*+[{}\[\]]))*+[}\]]"  # As %p prints an array. It may hold further lists.
_VALUE = rf"(?P<value>[0-9.]+ [fpnum]?s\b|{_LIST}|[^\s,;|()\[\]{{}}=]*+(?!=))"
# Further numbers, but not a time or the next name.
_MORE = r"(?P<more>(?:[ \t,;]++[+-]?(?:[0-9]*+'s?[bodh])?[0-9a-fA-FxXzZuU_]++(?![\w.:\[/']| *[=:]| [fpnum]?s\b))*+)"
_PAIRS = {sign: re.compile(rf"{_NAME}['\"]? *{sign}(?!=)\s*{_VALUE}{_MORE}") for sign in "=:"}
_BARE_RESULT = re.compile(
    rf"\b({'|'.join(DESIGN_WORDS)}|vs)(?: *[-=]>)?[: ]+(?=[-+]?[0-9a-fxz']*[0-9]\w*(?![\w\[]| *[=:]))", re.I
)
_QUOTED_NUMBER = re.compile(r'(?<=[=:]) *(?P<base>[xXoObB]?)"(?P<digits>[0-9a-fA-FxXzZuU_]+)"')
_ELEMENT = re.compile(r"(?:[0-9]*'s?[bodh])?[^\s,;{}\[\]']+")
_INDICES = re.compile(r"(?:\[[0-9 ]+\])+$")
_MOST_OTHER_NAMES = 16

IsKnown = Callable[[str], bool]


def find_pairs(path: Path, head: Head, lines: Lines, is_known: IsKnown) -> Export | None:
    """Return the table of a log whose known names stand before `=` or `:`, or None if it has more bare rows."""
    for sign in _PAIRS:
        found: list[tuple[int, bool, list[str]]] = []  # The line, whether it is marked, and the names on it.
        for number, line in head:
            if sign in line:
                text, is_marked = _message(line)
                names = [name for name, value in _pairs(sign, text, is_known) if value and is_value(value)]
                if any(_names_a_port(name, is_known) for name in names):
                    found.append((number, is_marked, names))
        if found and len(found) > sum(_is_bare_row(line) for _, line in head):
            are_marked = all(is_marked for _, is_marked, _ in found)
            named = [(number, names) for number, is_marked, names in found if is_marked == are_marked]
            return _PairLog(path, lines, sign, are_marked, is_known).export(named)
    return None


def _message(line: str) -> tuple[str, bool]:
    """Return what `without_mark` does, but keep the ID of a UVM report, which may be `[EXPECTED]`."""
    text, is_marked = without_mark(line)
    mark = line[: len(line) - len(text)]
    return (mark[mark.rindex("[") :] + text if mark.endswith("]") else text), is_marked


def _pairs(sign: str, text: str, is_known: IsKnown) -> list[tuple[str, str]]:
    """Return the names and the values on a line. A port's list of values gives a pair for each element.

    In `expected y=5`, the value is the bench's own and not the design's, so its name becomes `expected_y`.
    `got 5` counts as `got=5`.
    """
    if '"' in text or "#" in text:
        text = _QUOTED_NUMBER.sub(_as_a_literal, with_verilog_literals(text))
    text = _BARE_RESULT.sub(rf"\1{sign}", text)
    references = reference_spans(text)
    pairs = []
    for pair in _PAIRS[sign].finditer(text):
        name, value, more = pair.groups()
        if any(pair.start() in span for span in references) and _names_a_port(name, is_known):
            name = f"expected_{name}"
        is_in_brackets = value.endswith(("}", "]"))
        if not (more or is_in_brackets) or not is_known(name):
            pairs.append((name, value))
            continue
        elements = _ELEMENT.findall(value + more)
        if is_in_brackets or is_known(f"{name}[1]") or any(map(is_numeric, elements[1:])):
            pairs += [(f"{name}[{place}]", element) for place, element in enumerate(elements)] or [(name, "")]
        else:  # The words that follow, such as "a" or "bad", only look like hex.
            pairs.append((name, value))
    return pairs


def _as_a_literal(number: re.Match[str]) -> str:
    """Return VHDL's `x"1f"` as Verilog's `'h1f`, and `"0101"` without its quotes."""
    base = number["base"].lower().replace("x", "h")
    return f"'{base}{number['digits']}" if base else number["digits"]


def first_port_with_a_value(text: str, is_known: IsKnown) -> str:
    """Return the first name of a port that has a number after `=` or `:` on a line, or ""."""
    pairs = (pair for sign in _PAIRS if sign in text for pair in _pairs(sign, text, is_known))
    return next((name for name, value in pairs if is_numeric(value) and _names_a_port(name, is_known)), "")


def _names_a_port(name: str, is_known: IsKnown) -> bool:
    """Return whether a name is a port's, even with an index that the port does not have."""
    return is_known(name) or (name.endswith("]") and is_known(_INDICES.sub("", name)))


def _is_bare_row(line: str) -> bool:
    fields = next(splits(without_mark(line)[0]))[1]
    return all(map(is_value, fields)) and any(map(is_numeric, fields))


class _PairLog:
    """Makes row N of the Nth value of each name, so that a vector may take one line or several."""

    def __init__(self, path: Path, lines: Lines, sign: str, are_marked: bool, is_known: IsKnown) -> None:
        self._path = path
        self._lines = lines
        self._sign = sign
        self._are_marked = are_marked
        self._is_known = is_known
        self._notes: list[str] = []
        self._skipped = SkippedLines()

    def export(self, named: list[tuple[int, list[str]]]) -> Export:
        """Return the table of the names on some lines: the known ones, and then the times and a few others."""
        for number, names in named:
            for name in names:
                if not self._is_known(name):
                    self._require_no_port(number, name)
        names = list(dict.fromkeys(name for _, names in named for name in names))
        known = list(filter(self._is_known, names))
        others = [name for name in names if name not in known]
        time = time_column(dict(enumerate(others)))
        if time is not None:
            others.insert(0, others.pop(time))
        others = others[:_MOST_OTHER_NAMES]
        rows = functools.partial(self._rows, known, others)
        return Export(named[0][0], [*known, *others], rows, notes=self._notes, skipped=lambda: self._skipped)

    def _rows(self, known: list[str], others: list[str]) -> Iterator[Row]:
        waiting: dict[str, deque[tuple[int, str]]] = {name: deque() for name in known}
        first_use: dict[str, tuple[int, list[str]]] = {}  # The first line of each name, and all the names on it.
        skipped = SkippedLines()
        odd_line = ""
        for number, line in self._lines():
            text, is_marked = _message(line)
            is_comment = is_marked and not self._are_marked
            pairs = [] if is_comment else _pairs(self._sign, text, self._is_known)
            names = [name for name, _ in pairs]
            if waiting.keys().isdisjoint(names) and line.strip(" \t#/"):
                skipped.add(number, line)
                if not is_comment:
                    self._require_no_other_form(number, without_mark(line)[0], len(known))
            else:
                skipped.watch(number, line)
            for name, value in pairs:
                if name not in waiting:
                    if (value and is_value(value)) or self._is_known(name):
                        self._require_no_port(number, name)
                    continue
                if not value or not (is_value(value) or is_numeric(value)):
                    raise HwmodelError(
                        f"{self._path} line {number}: {value[:MOST_QUOTED]!r} after {name} is not a raw integer; "
                        "correct the line, or remove it if it holds no value"
                    )
                first_line, first_names = first_use.setdefault(name, (number, names))
                if names != first_names and not odd_line:
                    odd_line = f"{self._path}: lines {first_line} and {number} differ in form, and both give {name}"
                waiting[name].append((number, value))
            while all(waiting.values()):
                on_the_line = dict(pairs)
                fields = [waiting[name].popleft()[1] for name in known]
                yield number, fields + [on_the_line.get(name, "") for name in others]
        self._require_none_left(waiting)
        self._notes[:] = [odd_line] if odd_line else []
        self._skipped = skipped

    def _require_no_other_form(self, number: int, text: str, columns: int) -> None:
        """Refuse a line that gives values in another way than the log's other lines: they would not be checked."""
        is_a_row = _is_bare_row(text) and len(next(splits(text))[1]) >= min(columns, 2)
        other_sign = next(sign for sign in _PAIRS if sign != self._sign)
        pairs = _pairs(other_sign, text, self._is_known) if other_sign in text else []
        if is_a_row or any(is_numeric(value) and self._is_known(name) for name, value in pairs):
            raise HwmodelError(
                f"{self._path} line {number}: these values are not in the form name{self._sign}value, and would not be "
                "checked; print every vector in the same way, or remove the line"
            )

    def _require_no_port(self, number: int, name: str) -> None:
        """Refuse a name that has no column but is a port's, since its value would not be checked."""
        if self._is_known(name):
            raise HwmodelError(
                f"{self._path} line {number}: {name} is cut short here, or has another form than on the lines above; "
                "print every vector whole, and in the same way"
            )
        if _names_a_port(name, self._is_known):
            stem = _INDICES.sub("", name)
            raise HwmodelError(
                f"{self._path} line {number}: this gives a value for {name}, but {stem} has no such element; "
                f"print one vector after each {stem}, with no count of the vectors and no comma in a number"
            )

    def _require_none_left(self, waiting: dict[str, deque[tuple[int, str]]]) -> None:
        if left := [name for name, values in waiting.items() if values]:
            lacking = next(name for name, values in waiting.items() if not values)
            raise HwmodelError(
                f"{self._path} line {waiting[left[0]][0][0]}: this value of {left[0]} has no value of {lacking} to go "
                "with it; print every port once for each vector"
            )
