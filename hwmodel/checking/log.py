"""The values of a design's ports, from the columns of one log or CSV."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from hwmodel.checking.column_choice import Choice, PortColumns
from hwmodel.checking.column_names import time_in_words
from hwmodel.checking.column_numbers import ColumnForm, NumberReader
from hwmodel.checking.dump_text import RADIX_NAMES, AmbiguousRadixError
from hwmodel.checking.observed import ObservedRun, PortValues
from hwmodel.checking.second_copies import SecondCopies
from hwmodel.checking.table import Rows
from hwmodel.dut.layout import Layout
from hwmodel.spelling import option

_MOST_TITLES = 4
_MOST_UNUSED = 8
_BETWEEN_TIMES = "\n"


class Log:
    """A table whose columns are matched to ports. It is read once here, to fix each port's radix for the whole file.

    Args:
        choice: The table and its columns.
        radix: The radix of every port that was not given its own. With None, it is told from the fields' form.
        layouts: How some ports' elements lie in a field that holds several. The default has element 0 lowest.
    """

    def __init__(self, choice: Choice, radix: str | None, layouts: Mapping[str, Layout]) -> None:
        self.table = choice.table
        self.ports = choice.ports
        self._time = choice.time
        self._layouts = {name: _layout(each, layouts.get(name, Layout())) for name, each in self.ports.items()}
        self._columns = [column for each in self.ports.values() for column in each.columns]
        self._forms = {
            name: ColumnForm(each.port.format.width * each.elements_per_column) for name, each in self.ports.items()
        }
        copies = SecondCopies(choice)
        for rows in self.table.chunks(self._columns, copies.unused):
            copies.add(rows)
            for name, each in self.ports.items():
                self._forms[name].add(text for column in each.columns for text in rows.columns[column])
        copies.require_none()
        self._radices = {
            name: each.radix or self.table.stated_radix(each.columns) or radix or self._inferred_radix(name)
            for name, each in self.ports.items()
        }

    def _inferred_radix(self, name: str) -> str:
        form = self._forms[name]
        others = [radix for each in self._forms.values() if (radix := each.evident_radix())]
        if radix := form.radix(others, self.table.usual_radix):
            return radix
        numbers = ",".join(str(column + 1) for column in self.ports[name].columns)
        example = form.odd_field or form.greatest
        raise AmbiguousRadixError(
            f"{self.table.path}: numbers of {name} such as {example} could be hex or decimal; give "
            f"{option('--radix', 'hex')} or {option('--radix', 'dec')}, "
            f"or for this port alone {option('--column', {name: f'{numbers}:hex'})}"
        )

    def rows(self) -> Iterator[ObservedRun]:
        """Yield the rows from the start, each as a vector."""
        readers = {
            name: NumberReader(self._layouts[name].word_format(each.port), self._radices[name], self._forms[name])
            for name, each in self.ports.items()
        }
        times = [] if self._time is None else [self._time]
        for rows in self.table.chunks(self._columns, times):
            place = self._place_of_row(rows)
            ports = {name: self._values(name, reader, rows, place) for name, reader in readers.items()}
            yield ObservedRun(len(rows.lines), ports)

    def _place_of_row(self, rows: Rows) -> Callable[[int], str]:
        path, lines = self.table.path, rows.lines
        if self._time is None:
            return lambda row: f"{path} line {lines[row]}"
        header = self.table.names[self._time]
        times = _BETWEEN_TIMES.join(rows.columns[self._time])  # One string takes far less memory than a list of them.
        return lambda row: f"{path} line {lines[row]}, {time_in_words(header, times.split(_BETWEEN_TIMES)[row])}"

    def _values(self, name: str, reader: NumberReader, rows: Rows, place: Callable[[int], str]) -> PortValues:
        port, columns, _ = self.ports[name]
        texts = [text for row in zip(*(rows.columns[column] for column in columns), strict=True) for text in row]
        fields = reader.read(texts, lambda number: place(number // len(columns)))
        layout = self._layouts[name]
        if layout.elements_per_word == 1:
            return fields
        count = len(rows.lines) * port.size
        order = layout.sources(port, count)
        field_of = np.arange(count)[order] // layout.elements_per_word
        fault = fields.fault
        return PortValues(
            values=layout.elements(port, fields.values)[order],
            place=lambda number: place(number // port.size),
            unknown=fields.unknown_mask()[field_of],
            fault=lambda number: fault(int(field_of[number])),
        )

    def notes(self) -> list[str]:
        """Return which columns were taken and in which radix, and what was left out."""
        table = self.table
        taken = [f"{name} from {self._how_read(name)}" for name in self.ports]
        if self._time is not None:
            taken.append(f"times from {table.title(self._time)}")
        unused = [table.title(i) for i in range(len(table.names)) if i not in self._columns and i != self._time]
        if unused:
            more = f" and {len(unused) - _MOST_UNUSED} more" if len(unused) > _MOST_UNUSED else ""
            taken.append(f"not used: {', '.join(unused[:_MOST_UNUSED])}{more}")
        return [f"{table.path}: {'; '.join(taken)}", *table.notes()]

    def _how_read(self, name: str) -> str:
        titles = [self.table.title(column) for column in self.ports[name].columns]
        if len(titles) > _MOST_TITLES:
            titles = [*titles[:2], "...", titles[-1]]
        radix = RADIX_NAMES[self._radices[name]]
        if self._forms[name].has_literal:
            radix = f"each literal's own radix, or else {radix}"
        layout = self._layouts[name]
        if layout.elements_per_word > 1:
            order = "" if layout.order == "raster" else f" in {layout.order} order"
            radix += f", {layout.elements_per_word} elements a word{order}, the first {layout.element0}est"
        return f"{', '.join(titles)} ({radix})"


def _layout(columns: PortColumns, in_a_word: Layout) -> Layout:
    if columns.elements_per_column == 1:
        return Layout()
    return Layout(in_a_word.order, columns.elements_per_column, in_a_word.element0).fitting(columns.port)
