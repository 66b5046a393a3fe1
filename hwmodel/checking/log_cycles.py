"""A design's pins in a log or a CSV that has a row for each clock cycle, and a column for each pin."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import numpy as np

from hwmodel.checking.column_choice import Pick
from hwmodel.checking.column_names import names_match
from hwmodel.checking.column_numbers import ColumnForm, NumberReader
from hwmodel.checking.cycles import WIDEST_IN_INT64, Cycles
from hwmodel.checking.dump import RADIX_NAMES
from hwmodel.checking.dump_text import BY_EXTENSION, AmbiguousRadixError
from hwmodel.checking.monitor import watched_pins
from hwmodel.checking.table import Rows, Table
from hwmodel.dut.plan import Plan
from hwmodel.dut.roles import Role
from hwmodel.errors import HwmodelError, unknown
from hwmodel.fixed import Format
from hwmodel.spelling import option


class CycleLog:
    """A table whose columns are matched to a plan's pins. The columns of the clock and the reset may be absent.

    Args:
        path: The table's file.
        plan: The design's plan.
        picks: The user's column for some pins.
        radix: The radix of every column that was not given its own. With None, it is told from the fields' form.
    """

    def __init__(self, path: Path, plan: Plan, picks: Mapping[str, Pick], radix: str | None) -> None:
        pins = watched_pins(plan)
        for name in picks:
            if name not in pins:
                raise HwmodelError(f"{option('--column')}: {unknown('pin', name, pins)}")
        names = {pin: ",".join(picks[pin].names) if pin in picks else pin for pin in pins}
        self._table = Table(path, lambda header: any(names_match(header, name) for name in names.values()))
        self._widths = {pin: plan.pins[pin].width for pin in pins}
        self._constants: dict[str, int] = {}
        if plan.has(Role.RESET) and not self._table.find(names[(reset := plan.control(Role.RESET)).bits.pin]):
            self._constants[reset.bits.pin] = int(reset.is_inverted) << reset.bits.low
        self._columns = {pin: self._column(pin, names[pin]) for pin in pins if pin not in self._constants}
        self._forms = {pin: ColumnForm(self._widths[pin]) for pin in self._columns}
        for rows in self._table.chunks(list(self._columns.values())):
            for pin, column in self._columns.items():
                self._forms[pin].add(rows.columns[column])
        given = {pin: pick.radix for pin, pick in picks.items()}
        self._radices = {pin: given.get(pin) or radix or self._inferred_radix(pin) for pin in self._columns}

    def _column(self, pin: str, name: str) -> int:
        if not self._table.find(name):
            raise HwmodelError(
                f"{self._table.path}: no column for the pin {pin}; log every pin that the design file connects, "
                f"or give {option('--column', {pin: 'NAME'})}"
            )
        return self._table.column(name)

    def _inferred_radix(self, pin: str) -> str:
        others = [radix for form in self._forms.values() if (radix := form.evident_radix())]
        if radix := self._forms[pin].radix(others, BY_EXTENSION.get(self._table.path.suffix.lower())):
            return radix
        raise AmbiguousRadixError(
            f"{self._table.path}: numbers of {pin} such as {self._forms[pin].greatest} could be hex or decimal; "
            f"give {option('--radix', 'hex')} or {option('--radix', 'dec')}"
        )

    def cycles(self) -> Iterator[Cycles]:
        """Yield the rows. The time of each is its line."""
        readers = {
            pin: NumberReader(Format(form.has_minus, self._widths[pin]), self._radices[pin], form)
            for pin, form in self._forms.items()
        }
        first = 0
        for rows in self._table.chunks(list(self._columns.values())):
            count = len(rows.lines)
            values = {pin: np.full(count, value) for pin, value in self._constants.items()}
            unknown_bits = {pin: np.zeros(count, np.int64) for pin in self._constants}
            for pin, reader in readers.items():
                read = reader.read(rows.columns[self._columns[pin]], self._place_in(rows))
                kind = np.int64 if self._widths[pin] <= WIDEST_IN_INT64 else object
                all_bits = (1 << self._widths[pin]) - 1
                values[pin] = read.values.astype(kind) & all_bits
                unknown_bits[pin] = read.unknown_mask().astype(np.int64).astype(kind) * all_bits
            yield Cycles(np.arange(first, first + count), rows.lines, values, unknown_bits, self._place)
            first += count

    def _place(self, line: int) -> str:
        return f"{self._table.path} line {line}"

    def _place_in(self, rows: Rows) -> Callable[[int], str]:
        return lambda row: self._place(rows.lines[row])

    def notes(self) -> list[str]:
        """Return in which radix the columns were read, and what was left out."""
        wide = [f"{pin} ({RADIX_NAMES[radix]})" for pin, radix in self._radices.items() if self._widths[pin] > 1]
        return [f"{self._table.path}: each row is a clock cycle; {', '.join(wide)}", *self._table.notes()]
