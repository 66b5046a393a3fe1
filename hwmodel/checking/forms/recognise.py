"""Telling a file's form from its first lines. Only .mat and .npy go by the extension alone."""

import re
from collections.abc import Callable

from hwmodel.checking.dump_text import is_header, without_comments
from hwmodel.checking.forms import plain
from hwmodel.checking.forms.source import PortFile, Source
from hwmodel.errors import HwmodelError

_COE = re.compile(r"^[ \t]*(?:memory_initialization_(?:radix|vector)|coefdata)\s*=|;[ \t]*coefdata\s*=", re.I | re.M)
_MIF = re.compile(r"^[ \t]*(?:WIDTH|DEPTH)\s*=[^;\n]*;", re.IGNORECASE | re.MULTILINE)
_MEM_SAVE = re.compile(r"^[ \t]*//[ \t]*format[ \t]*=[ \t]*(mti|hex|bin)\b.*dataradix", re.IGNORECASE | re.MULTILINE)
_INTEL_HEX = re.compile(r"\s*:[0-9a-fA-F]{10}")
_LIKE_A_VALUE = re.compile(r"[+-]?[0-9.'][^=\[]*|[0-9a-fxzuw?_-]+|@[0-9a-f]+", re.IGNORECASE)
_LIST_EVENT = re.compile(r"@[0-9]+ \+[0-9]+")
_TIME_TITLE = re.compile(r"\$?(?:t|time\w*|cycles?|index)\b", re.IGNORECASE)


def recognise(file: PortFile, has_the_right_count: Callable[[Source], bool]) -> Source:
    """Return the source of a file's words.

    Args:
        file: The file.
        has_the_right_count: Whether a source has as many values as a design's dump must have. Such a source is taken
            as it is, even if a line or a column of it looks like something else.
    """
    if source := _tool_file(file):
        return source
    if file.selector == "all":
        return plain.read_plain(file)
    rows = plain.first_rows(file)
    if file.selector or _may_be_a_table(file, rows):
        if source := _table(file, file.selector):
            return source
        if file.selector:
            raise HwmodelError(f"{file.name}: has no table, and so no column {file.selector}; check the file")
    whole = plain.read_plain(file)
    if not rows:
        return whole
    has_doubtful_header = plain.has_names_that_are_numbers(file, rows) or plain.has_numbered_columns(file, rows)
    body = rows[1:] if _has_no_title_for_an_index(file, rows) else rows
    has_times = not _may_be_vectors(file, body) and plain.starts_with_times(body)
    has_time_title = _has_time_title(file, rows)
    if not (has_doubtful_header or has_times or has_time_title) or has_the_right_count(whole):
        return whole
    if has_time_title and (source := _table(file, "")):
        return source
    if has_times:
        return _without_times(file, body)
    return _with_doubtful_header(file, rows[0]) if has_doubtful_header else whole


def _tool_file(file: PortFile) -> Source | None:
    """Return the source of a file that one tool writes in a syntax of its own. Each reader is imported when needed."""
    if file.suffix == ".mat":
        from hwmodel.checking.forms.matlab import read_mat

        return read_mat(file)
    head = file.head
    if _INTEL_HEX.match(without_comments(head)):
        from hwmodel.checking.forms.intel_hex import read_intel_hex

        return read_intel_hex(file)
    if "=" not in head:
        return None
    if format_line := _MEM_SAVE.search(head):
        from hwmodel.checking.forms.mem_save import read_mem_save

        return read_mem_save(file, head.count("\n", 0, format_line.start()) + 1)
    if _COE.search(without_comments(head)):
        from hwmodel.checking.forms.coe import read_coe

        return read_coe(file)
    if _MIF.search(without_comments(head)) and (file.suffix == ".mif" or "CONTENT" in head.upper()):
        from hwmodel.checking.forms.mif import read_mif

        return read_mif(file)
    return None


def _table(file: PortFile, columns: str, reason: str = "") -> Source | None:
    from hwmodel.checking.forms.port_table import read_table

    return read_table(file, columns, reason)


def _may_be_a_table(file: PortFile, rows: list[plain.Row]) -> bool:
    """Return whether the file starts with something other than values, or than the names of the port's elements."""
    if not rows:
        return "#" in file.head  # Questa starts every line of its transcript so.
    first = rows[0]
    if first.words == [file.port.name] and first.text != file.port.name and len(rows) > 1 and len(rows[1].words) > 1:
        return True  # Beside it is a column with no name.
    if is_header(first.words, file.port.name):
        return len(rows) > 1 and not _are_values(rows[1])
    stems = [word.rstrip("0123456789_") for word in first.words]
    names_the_elements = stems == [file.port.name] * file.port.size
    names_the_port = (file.port.name in first.words or names_the_elements) and len(set(first.words)) > 1
    if names_the_port and file.is_input and not re.fullmatch("[a-f]+", file.port.name):
        return True
    is_numbered = first.words == [str(number) for number in range(len(first.words))]
    has_an_index = first.text.startswith((",", '"",', ";")) or (is_numbered and file.head.startswith("\t0"))
    return not _are_values(first) or has_an_index or _LIST_EVENT.fullmatch(first.text) is not None


def _has_no_title_for_an_index(file: PortFile, rows: list[plain.Row]) -> bool:
    """Return whether a header names the port, and the rows have one more column, as pandas and R print them."""
    titles = rows[0].words
    names_the_port = titles == [file.port.name] or is_header(titles, file.port.name)
    return names_the_port and len(rows) > 1 and len(rows[1].words) == len(titles) + 1


def _may_be_vectors(file: PortFile, rows: list[plain.Row]) -> bool:
    """Return whether each row may be one vector. Two numbers that are too wide are a time and a packed word."""
    if len(rows[0].words) != file.port.size:
        return False
    if file.port.size != 2:
        return True
    decimals = [word for row in rows for word in row.words if re.fullmatch("[0-9]{1,99}", word) and word.strip("01")]
    return not any(int(word) >> file.port.format.width for word in decimals)


def _are_values(row: plain.Row) -> bool:
    return all(map(_LIKE_A_VALUE.fullmatch, row.words))


def _has_time_title(file: PortFile, rows: list[plain.Row]) -> bool:
    """Return whether the comment above the first row has a title for each column, and the first is that of times."""
    above = [line for line in file.head.split("\n")[: rows[0].line - 1] if line.strip()]
    titles = re.findall(r"[^\s,;#/]+", above[-1]) if above else []
    return len(titles) == len(rows[0].words) > 1 and _TIME_TITLE.fullmatch(titles[0]) is not None


def _without_times(file: PortFile, rows: list[plain.Row]) -> Source:
    """Return the columns after the first, if they are one word or one vector. Otherwise ask."""
    count = len(rows[0].words)
    cure = f"if it holds values, give {file.name}:all"
    if count - 1 in (1, file.port.size) and not rows[0].words[0].endswith(":"):
        columns = ",".join(str(number) for number in range(2, count + 1))
        if source := _table(file, columns, f", which rises as times do; {cure}"):
            return source
    raise file.error(
        rows[0].line,
        f"the first column rises as times or addresses do; name the column of {file.port.name}, "
        f"as in {file.name}:{count}, or {cure}",
    )


def _with_doubtful_header(file: PortFile, first: plain.Row) -> Source:
    """Take a first line that could be values or a header as the likelier of the two, and say so."""
    if first.words[0] == "0":
        is_values = file.suffix not in plain.PANDAS_SUFFIXES or len(first.words) == 1
    else:
        fits = all(
            re.fullmatch("[a-fA-F]+", word) and 4 * len(word) < file.port.format.width + 4 for word in first.words
        )
        is_values = fits and file.usual_radix == "hex"
    if not is_values:
        return plain.read_below_header(file, first)
    note = f"{file.name} line {first.line}: {first.text[:40]!r} was read as data; if it is a header, start it with #"
    return plain.read_plain(file, note)
