"""One port's values from the columns of a table, which is read as `check` reads a log."""

import re
from collections.abc import Iterator
from dataclasses import replace

from hwmodel.checking.bench_words import names_a_reference
from hwmodel.checking.column_choice import Choice, Pick, PortColumns, choose_columns, require_the_designs_values
from hwmodel.checking.dump_text import Words
from hwmodel.checking.forms.source import PortFile, Source
from hwmodel.checking.log_lines import is_numeric, is_value
from hwmodel.checking.table import Table

_COUNTER = re.compile(r"|#|index|idx|addr|address|row|no\.?|unnamed: 0|delta|trigger|sample in (?:buffer|window)")
_NO_VALUE = re.compile(r"[+-]?(?:nan|inf)|n/?a|null|none|#.+")  # What a program writes in place of a number.
_MOST_TITLES = 12


def read_table(file: PortFile, columns: str, reason: str = "") -> Source | None:
    """Return the port's columns, or None if the file has no header and no `columns` are named.

    Args:
        file: The table.
        columns: The columns' names or numbers, joined by commas. With "", the header decides.
        reason: Words to add to the note on which columns were taken.
    """
    port = replace(file.port, variable=False)
    ports = {port.name: port}
    inputs, results = (ports, {}) if file.is_input else ({}, ports)
    picks = {port.name: Pick.parse(columns)} if columns else {}
    choice = choose_columns(file.path, inputs, results, picks, (), file.name)
    table = choice.table
    if port.name in choice.ports:
        chosen = choice.ports[port.name].columns
    elif _has_a_header(table):
        chosen = _columns_by_count(file, choice)
        if not file.is_input:
            require_the_designs_values(table, PortColumns(port, chosen, None), chosen, file.name)
    else:
        return None

    def words() -> Iterator[Words]:
        for rows in table.chunks(chosen):
            texts = [text for row in zip(*(rows.columns[column] for column in chosen), strict=True) for text in row]
            lines = rows.lines.repeat(len(chosen))
            if " ".join(texts).split() != texts:
                place = next(place for place, text in enumerate(texts) if text.split() != [text])
                title = table.title(chosen[place % len(chosen)])
                raise file.error(lines[place], f"{texts[place][:40]!r} in {title} is not one number; give every value")
            yield Words(texts, lines)

    def notes() -> list[str]:
        note = f"{file.name}: {port.name} from {_listed(table, chosen)}"
        if unused := [column for column in range(len(table.names)) if column not in chosen]:
            note += f"; not used: {_listed(table, unused)}"
        return [note + reason, *table.notes()]

    stated_radix = table.stated_radix(chosen)
    return Source(
        words,
        notes,
        stated_radix=stated_radix,
        usual_radix=table.usual_radix,
        word_bits=len(table.stated_bits(chosen[0])) or None,
        holds_bits=stated_radix is not None,
        is_raster=len(chosen) == port.size > 1,
    )


def _has_a_header(table: Table) -> bool:
    """Return whether the line above the rows has names, and is not a row whose values are damaged."""
    names = [name.lower() for name in table.names if name]
    if not table.header_line or any(map(_NO_VALUE.fullmatch, names)) or any(map(is_numeric, names)):
        return False
    return len(names) < len(table.names) or not all(map(is_value, names))


def _columns_by_count(file: PortFile, choice: Choice) -> list[int]:
    """Return the columns that are no times and no counters, if there is one, or one for each element."""
    table, port = choice.table, file.port
    columns = [
        column
        for column, name in enumerate(table.names)
        if column != choice.time and not _COUNTER.fullmatch(name.lower())
    ]
    if len(columns) not in (1, port.size):
        likely = [column for column in columns if not names_a_reference(table.names[column], port.name)]
        example = table.title((likely or columns or [0])[0]).split()[-1]
        raise file.error(
            table.header_line,
            f"no column is named {port.name} (the header has {_listed(table, list(range(len(table.names))))}); "
            f"name the column after the file, as in {file.name}:{example}",
        )
    names = [table.names[column] for column in columns]
    letters = [name[:1].lower() for name in names]
    if sorted(letters) == ["b", "g", "r"] and letters != ["r", "g", "b"]:
        in_order = ",".join(names[letters.index(letter)] for letter in "rgb")
        raise file.error(
            table.header_line,
            f"the columns {', '.join(names)} may not be in the order of {port.name}'s elements; "
            f"give that order after the file, as in {file.name}:{in_order}",
        )
    return columns


def _listed(table: Table, columns: list[int]) -> str:
    titles = [table.title(column) for column in columns]
    if len(titles) > _MOST_TITLES:
        titles = [*titles[: _MOST_TITLES - 1], "...", titles[-1]]
    return ", ".join(titles)
