"""Which columns of a table hold which ports: from the headers, and from what the user picked."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hwmodel.checking.bench_words import names_a_reference, names_the_designs
from hwmodel.checking.column_names import PortNames, names_match, time_column
from hwmodel.checking.dump_text import RADICES
from hwmodel.checking.table import Table
from hwmodel.errors import HwmodelError, counted, located, unknown
from hwmodel.fixed.raw import subscript
from hwmodel.model import Port
from hwmodel.spelling import option

TIME = "time"
_COMMA_BETWEEN_NAMES = re.compile(r",(?![^\[]*\])")


class Pick(NamedTuple):
    """The names or numbers of the columns that the user gave for a port, and their radix if that was given too."""

    names: list[str]
    radix: str | None

    @classmethod
    def parse(cls, text: str) -> "Pick":
        """Parse names that are joined by commas, and perhaps followed by `:hex`, `:dec` or `:bin`."""
        names, _, radix = text.rpartition(":")
        if radix not in RADICES or not names:
            names, radix = text, ""
        return cls([name.strip() for name in _COMMA_BETWEEN_NAMES.split(names)], radix or None)


class PortColumns(NamedTuple):
    """The columns of one port, from 0. Each holds an equal share of its elements, in order."""

    port: Port
    columns: list[int]
    radix: str | None

    @property
    def elements_per_column(self) -> int:
        """How many elements are packed in each field."""
        return self.port.size // len(self.columns)


@dataclass(frozen=True)
class Choice:
    """A table, the columns of each port that it has, and the column of times if there is one.

    `guessed_results` are the outputs and taps whose columns were found by their headers.
    """

    table: Table
    ports: dict[str, PortColumns]
    time: int | None
    guessed_results: Sequence[str] = ()


def choose_columns(
    path: Path,
    inputs: Mapping[str, Port],
    results: Mapping[str, Port],
    picks: Mapping[str, Pick],
    ignored: Collection[str],
    shown_as: Path | None = None,
) -> Choice:
    """Open a table, and find the ports in it.

    Args:
        path: The table's file.
        inputs, results: The ports to look for. The results are the outputs and the taps.
        picks: The user's columns by port, or by `TIME` for the times.
        ignored: Ports that are not to be taken from the table.
        shown_as: What messages call the file, if not its path.
    """
    ports = {**inputs, **results}
    for name in picks:
        if name not in ports and name != TIME:
            raise HwmodelError(f"{option('--column')}: {unknown('port', name, [*ports, TIME])}")
        if name in ignored:
            raise HwmodelError(f"{name} has a {option('--column')}, and is also skipped or given apart; keep one")
    usual = PortNames.of(inputs.values(), results.values())
    picked_names = [name for pick in picks.values() for name in pick.names if not name.isdigit()]
    stems = PortNames({name: [ports[port]] for port in picks if port in ports for name in picks[port].names})

    def is_known(header: str) -> bool:
        if header.isdigit():
            return False
        if any(named.port not in picks for named in usual.named_by(header)):
            return True
        return bool(stems.named_by(header)) or any(names_match(header, name) for name in picked_names)

    table = Table(path, is_known, shown_as)
    if not table.names:
        return Choice(table, {}, None)
    chosen: dict[str, PortColumns] = {}
    time = None
    for name, pick in picks.items():
        names = ",".join(pick.names)
        with located(f"{name}={shown_as}:{names}" if shown_as else option("--column", {name: names})):
            if name in ports:
                chosen[name] = PortColumns(ports[name], _picked(table, ports[name], pick.names), pick.radix)
            else:
                time = table.column(names)
    taken = {time, *(column for each in chosen.values() for column in each.columns)}
    free = {column: header for column, header in enumerate(table.names) if column not in taken}
    for name, found in _by_header(table, usual, free).items():
        if name not in chosen and name not in ignored:
            chosen[name] = PortColumns(ports[name], _in_order(table, ports[name], found), None)
            _require_all_bits(table, chosen[name], shown_as)
    used = {column for each in chosen.values() for column in each.columns}
    guessed_results = [name for name in chosen if name in results and name not in picks]
    for name in guessed_results:
        require_the_designs_values(table, chosen[name], used, shown_as)
    for name in chosen:
        if ports[name].variable:
            raise HwmodelError(f"{name} has a variable length, so a row cannot hold it; give a dump of each port")
    if time is None:
        time = time_column({column: header for column, header in free.items() if not usual.named_by(header)})
    return Choice(table, {name: chosen[name] for name in ports if name in chosen}, time, guessed_results)


def require_the_designs_values(table: Table, chosen: PortColumns, used: Collection[int], shown_as: Path | None) -> None:
    """Ask which column holds a result, if the chosen one may be what the bench expected. That would always pass."""
    port, header = chosen.port.name, table.names[chosen.columns[0]]
    rivals = [name for column, name in enumerate(table.names) if column not in used and names_the_designs(name, port)]
    if names_a_reference(header, port):
        doubt = f"{header} seems to be the bench's own value of {port}"
    elif rivals and not names_the_designs(header, port):
        doubt = f"the design's {port} could be {header} or {rivals[0]}"
    else:
        return
    pick = _spelt_pick(port, rivals[0] if rivals else "NAME", shown_as)
    raise HwmodelError(f"{table.path} line {table.header_line}: {doubt}; name the design's column, as in {pick}")


def _require_all_bits(table: Table, chosen: PortColumns, shown_as: Path | None) -> None:
    """Refuse a column such as `x[15:8]` for a wider port: it has only the high bits, as a probe that was split has."""
    port = chosen.port
    for column in chosen.columns:
        bits = table.stated_bits(column)
        if bits.start > 0 and len(bits) < port.format.width:
            pick = _spelt_pick(port.name, column + 1, shown_as)
            raise HwmodelError(
                f"{table.path} line {table.header_line}: {table.names[column]} has only {len(bits)} of the "
                f"{port.format.width} bits of {port.name}; save it as one column, or to take this one, give {pick}"
            )


def _spelt_pick(port: str, column: str | int, shown_as: Path | None) -> str:
    """Return how a user picks a column: after the name of a file for one port, or else with an option."""
    return f"{shown_as}:{column}" if shown_as else option("--column", {port: column})


def _picked(table: Table, port: Port, names: list[str]) -> list[int]:
    """Return the columns that the user named. One name may also be the stem of its elements' names."""
    if len(names) == 1 and not table.find(names[0]):
        found = _by_header(table, PortNames({names[0]: [port]}), dict(enumerate(table.names)))
        if found:
            return _in_order(table, port, found[port.name])
    if port.size % len(names):
        raise HwmodelError(
            f"{port.name} has {counted(port.size, 'element')}, which {len(names)} columns cannot share equally; "
            "name a column for each element, or one for the whole port"
        )
    return [table.column(name) for name in names]


def _by_header(table: Table, names: PortNames, headers: Mapping[int, str]) -> dict[str, dict[int, int | None]]:
    """Return the columns whose headers name each port, with the element that each names."""
    found: dict[str, dict[int, int | None]] = {}
    for column, header in headers.items():
        named = names.named_by(header)
        if len(named) > 1:
            raise HwmodelError(
                f"{table.path}: the column {header} could be {' or '.join(each.port for each in named)}; "
                f"say which, as in {option('--column', {named[0].port: column + 1})}"
            )
        if named:
            found.setdefault(named[0].port, {})[column] = named[0].element
    return found


def _in_order(table: Table, port: Port, found: Mapping[int, int | None]) -> list[int]:
    """Return a port's one column, or its column for each element. Refuse too many or too few."""
    by_element: dict[int | None, int] = {}
    for column, element in found.items():
        rivals = [other for key, other in by_element.items() if key == element or None in (key, element)]
        if rivals:
            example = "NAME,NAME,..." if element is not None else table.title(column).removeprefix("column ")
            raise HwmodelError(
                f"{table.path}: the columns {rivals[0] + 1} ({table.names[rivals[0]]}) and {column + 1} "
                f"({table.names[column]}) both name {port.name}; "
                f"say which to take, as in {option('--column', {port.name: example})}"
            )
        by_element[element] = column
    if None in by_element:
        return [by_element[None]]
    if lacking := [element for element in range(port.size) if element not in by_element]:
        index = subscript(tuple(int(i) for i in np.unravel_index(lacking[0], port.shape)))
        raise HwmodelError(
            f"{table.path}: has columns for {len(by_element)} of the {port.size} elements of {port.name}, and none for "
            f"{port.name}{index}; name them all in order with {option('--column', {port.name: 'NAME,NAME,...'})}, "
            f"or leave an output or a tap out with {option('--skip', [port.name])}"
        )
    return [by_element[element] for element in range(port.size)]
