"""Files of bare numbers, and the signs that a line or a column of one is not data."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from hwmodel.checking.dump_text import Words, split_words, without_comments
from hwmodel.checking.forms.source import PortFile, Source

PANDAS_SUFFIXES = (".csv", ".tsv")
_MOST_ROWS = 256
_FEWEST_EVEN_STEPS = 2
_FEWEST_UNEVEN_STEPS = 7
_NAMES_THAT_ARE_HEX = {"acc", "adc", "add", "dac", "dec"}
_TIME = re.compile(r"([0-9]{1,18}(?:\.[0-9]+)?(?:e[+-][0-9]{1,2})?)(?:[fpnum]?s)?:?")
_SPACE_BEFORE_A_UNIT = re.compile(r"(?<=[0-9]) (?=[fpnum]s\b)")
_HEX_LETTER = re.compile("[a-fA-F]")


class Row(NamedTuple):
    """A line that has words: its number, its text without comments, and the words."""

    line: int
    text: str
    words: list[str]


def first_rows(file: PortFile) -> list[Row]:
    """Return the first lines that have words."""
    rows = []
    for number, text in enumerate(without_comments(file.head).split("\n"), 1):
        if words := re.findall(r'[^\s,;"\x1a]+', _SPACE_BEFORE_A_UNIT.sub("", text)):
            rows.append(Row(number, text.strip(), words))
        if len(rows) == _MOST_ROWS:
            break
    return rows


def read_plain(file: PortFile, note: str = "") -> Source:
    """Return every word of the file. `note` is what the user should be told, if anything."""
    found: list[str] = []

    def words() -> Iterator[Words]:
        found.clear()
        return split_words(file.pieces(), file.name, file.port, found)

    def notes() -> list[str]:
        return [note, *found] if note else found

    return Source(words, notes, usual_radix=file.usual_radix, has_rows=True, is_whole_text=True)


def read_below_header(file: PortFile, header: Row) -> Source:
    """Return the words below a first line that could be values, but is more likely a header."""
    note = (
        f"{file.name} line {header.line}: {header.text[:40]!r} was taken as a header; "
        f"if it holds values, give {file.name}:all"
    )
    whole = read_plain(file, note)

    def words() -> Iterator[Words]:
        for texts, lines, addressed in whole.words():
            first = int(lines.searchsorted(header.line, "right"))
            yield Words(texts[first:], lines[first:], addressed)

    return replace(whole, words=words, is_whole_text=False)


def has_names_that_are_numbers(file: PortFile, rows: list[Row]) -> bool:
    """Return whether the first line is a name such as `adc`, or is `a,b,c` above numbers that have no letter."""
    if len(rows) < 2:
        return False
    names = [word.lower() for word in rows[0].words]
    if all(name in _NAMES_THAT_ARE_HEX for name in names):
        return True
    has_letters_below = any(_HEX_LETTER.search(row.text) for row in rows[1:])
    if names == [file.port.name.lower()]:
        return file.is_input and not (has_letters_below and re.fullmatch("[a-f]", names[0]))
    return len(names) == len(rows[1].words) > 1 and names == list("abcdef"[: len(names)]) and not has_letters_below


def has_numbered_columns(file: PortFile, rows: list[Row]) -> bool:
    """Return whether the first line is `0,1,2`, as pandas writes it, and the lines below do not go on like it."""
    if len(rows) < 2 or rows[0].line != 1:
        return False
    count = len(rows[0].words)
    if count == 1 and file.suffix not in PANDAS_SUFFIXES:
        return False
    counting = [str(number) for number in range(2 * count)]
    is_header = count == len(rows[1].words) and rows[0].words == counting[:count] and " " not in rows[0].text
    has_other_numbers = any(word not in rows[0].words for row in rows for word in row.words)
    return is_header and has_other_numbers and rows[1].words != counting[count:]


def starts_with_times(rows: list[Row]) -> bool:
    """Return whether the first of several columns rises as times or a counter do, and the others do not follow it."""
    if len({len(row.words) for row in rows}) != 1 or len(rows[0].words) < 2:
        return False
    if all(row.words[0].endswith(("s", ":")) and _TIME.fullmatch(row.words[0]) for row in rows):
        return True
    steps = _steps([row.words[0] for row in rows])
    if not steps or min(steps) <= 0:
        return False
    if len(steps) < (_FEWEST_EVEN_STEPS if len(set(steps)) == 1 else _FEWEST_UNEVEN_STEPS):
        return False
    all_steps = _steps([word for row in rows for word in row.words])
    is_a_ramp = bool(all_steps) and min(all_steps) >= 0
    is_a_gradient = len(rows[0].words) > 2 and all(
        _steps(list(column)) == steps for column in zip(*(row.words for row in rows), strict=True)
    )
    return not is_a_ramp and not is_a_gradient


def _steps(words: list[str]) -> list[float]:
    """Return the differences between some decimal numbers, or none if a word is something else."""
    times = [float(time[1]) for word in words if (time := _TIME.fullmatch(word))]
    if len(times) < len(words):
        return []
    return [float(f"{later - earlier:.9g}") for earlier, later in itertools.pairwise(times)]
