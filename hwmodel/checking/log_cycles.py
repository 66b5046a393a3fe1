"""A design's pins in a log or a CSV that has a row for each clock cycle, and a column for each pin."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from hwmodel.checking.column_choice import Pick
from hwmodel.checking.column_names import names_match
from hwmodel.checking.column_numbers import ColumnForm, NumberReader
from hwmodel.checking.cycles import WIDEST_IN_INT64, Cycles
from hwmodel.checking.dump_text import RADICES, RADIX_NAMES, AmbiguousRadixError
from hwmodel.checking.monitor import watched_pins
from hwmodel.checking.table import Rows, Table
from hwmodel.dut.plan import Plan, Tap
from hwmodel.dut.roles import Role
from hwmodel.errors import HwmodelError, unknown
from hwmodel.fixed import Array, Format
from hwmodel.spelling import option

_CYCLES_IN_A_CHUNK = 1 << 13  # The monitor is slow on short ones.
_UNKNOWN_DIGIT = re.compile("[xzuw?]")
_PARTLY_KNOWN = {"hex": re.compile("[0-9a-fxzuw?]+"), "bin": re.compile("[01xzuw?]+")}
_BITS_PER_DIGIT = {"hex": 4, "bin": 1}


class CycleLog:
    """A table whose columns are matched to a plan's pins. Those of the clock, the reset and the taps may be absent.

    Args:
        path: The table's file.
        plan: The design's plan.
        picks: The user's column for some pins.
        radix: The radix of every column that was not given its own. With None, it is told from the fields' form.

    Attributes:
        plan: The plan, without the taps that have no columns.
    """

    def __init__(self, path: Path, plan: Plan, picks: Mapping[str, Pick], radix: str | None) -> None:
        self._names = _column_names(watched_pins(plan), picks)
        self._table = Table(path, lambda header: any(names_match(header, name) for name in self._names.values()))
        self._absent_taps = [tap for tap in plan.taps if any(self._lacks(pin, picks) for pin in _pins_of(tap))]
        self.plan = replace(plan, taps=tuple(tap for tap in plan.taps if tap not in self._absent_taps))
        self._widths = {pin: plan.pins[pin].width for pin in watched_pins(self.plan)}
        self._constants: dict[str, int] = {}
        if plan.has(Role.RESET):
            reset = plan.control(Role.RESET)
            if self._widths[reset.bits.pin] == 1 and self._lacks(reset.bits.pin, picks):
                self._constants[reset.bits.pin] = int(reset.is_inverted)
        self._columns = {pin: self._column(pin) for pin in self._widths if pin not in self._constants}
        self._forms = {pin: ColumnForm(self._widths[pin]) for pin in self._columns}
        self._survey()
        given = {pin: pick.radix for pin, pick in picks.items()}
        self._radices = {
            pin: given.get(pin) or self._table.stated_radix([column]) or radix or self._inferred_radix(pin)
            for pin, column in self._columns.items()
        }

    def _lacks(self, pin: str, picks: Mapping[str, Pick]) -> bool:
        return pin not in picks and not self._table.find(pin)

    def _column(self, pin: str) -> int:
        if self._names[pin] == pin and not self._table.find(pin):
            raise HwmodelError(
                f"{self._table.path}: no column for the pin {pin}; log every pin that the design file connects, "
                f"under a header, or give {option('--column', {pin: 'NAME'})}"
            )
        return self._table.column(self._names[pin])

    def _survey(self) -> None:
        """Take in the form of every field, and refuse a log that has both levels of the clock."""
        clocks = self._table.find(self.plan.control(Role.CLOCK).bits.pin)[:1] if self.plan.has(Role.CLOCK) else []
        levels: set[str] = set()
        for rows in self._table.chunks(list(self._columns.values()), clocks):
            for pin, column in self._columns.items():
                self._forms[pin].add(rows.columns[column])
            for column in clocks:
                levels |= {"0", "1"}.intersection(rows.columns[column])
        if len(levels) > 1:
            raise HwmodelError(
                f"{self._table.path}: {self._table.title(clocks[0])} is both 0 and 1, so a row is not a clock cycle; "
                f"log one row at each active edge, or give {option('--waves')}"
            )

    def _inferred_radix(self, pin: str) -> str:
        if self._widths[pin] == 1:
            return "bin"
        forms = [form for form in self._forms.values() if form.width > 1]
        others = [radix for form in forms if (radix := form.evident_radix())]
        if radix := self._forms[pin].radix(others, self._table.usual_radix):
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
        held: Cycles | None = None
        for rows in self._table.chunks(list(self._columns.values())):
            count = len(rows.lines)
            values = {pin: np.full(count, value) for pin, value in self._constants.items()}
            unknown_bits = {pin: np.zeros(count, np.int64) for pin in self._constants}
            for pin, reader in readers.items():
                values[pin], unknown_bits[pin] = self._words(pin, reader, rows)
            held = Cycles(np.arange(first, first + count), rows.lines, values, unknown_bits, self._place).after(held)
            first += count
            if len(held) >= _CYCLES_IN_A_CHUNK:
                yield held
                held = None
        if held is not None:
            yield held

    def _words(self, pin: str, reader: NumberReader, rows: Rows) -> tuple[Array, Array]:
        """Return a pin's words, and the masks of their unknown bits."""
        texts, width = rows.columns[self._columns[pin]], self._widths[pin]
        read = reader.read(texts, lambda row: self._place(rows.lines[row]))
        values = read.values.astype(np.int64 if width <= WIDEST_IN_INT64 else object) & ((1 << width) - 1)
        masks = np.zeros_like(values)
        for row in np.flatnonzero(read.unknown_mask()).tolist():
            text = texts[row].lower()
            if text.strip("-") and not _UNKNOWN_DIGIT.search(text.removeprefix("0x")):
                raise HwmodelError(
                    f"{self._place(rows.lines[row])}: {texts[row][:40]} does not fit {pin}, which has {width} bits; "
                    f"check {option('--radix')}, and that the design file has the design's sources and parameters"
                )
            values[row], masks[row] = _partly_unknown(text, self._radices[pin], width)
        return values, masks

    def _place(self, line: int) -> str:
        return f"{self._table.path} line {line}"

    def notes(self) -> list[str]:
        """Return in which radix the columns were read, and what was left out."""
        path = self._table.path
        wide = [f"{pin} ({RADIX_NAMES[radix]})" for pin, radix in self._radices.items() if self._widths[pin] > 1]
        return [
            "; ".join(filter(None, [f"{path}: each row is a clock cycle", ", ".join(wide)])),
            *(f"{path}: the tap {tap.bus.name} has no column, so it is not checked" for tap in self._absent_taps),
            *self._table.notes(),
        ]


def _column_names(pins: list[str], picks: Mapping[str, Pick]) -> dict[str, str]:
    for name, pick in picks.items():
        if name not in pins:
            raise HwmodelError(f"{option('--column')}: {unknown('pin', name, pins)}")
        if len(pick.names) != 1:
            raise HwmodelError(f"{option('--column')} {name}: a pin takes one column; name only one")
    return {pin: picks[pin].names[0] if pin in picks else pin for pin in pins}


def _pins_of(tap: Tap) -> list[str]:
    return [*(lanes.bits.pin for lanes in tap.bus.lanes), *(control.bits.pin for control in tap.valid)]


def _partly_unknown(text: str, radix: str, width: int) -> tuple[int, int]:
    """Return the known bits of a field such as `xx3f`, and the mask of the others. Only a whole word has known bits."""
    all_bits = (1 << width) - 1
    if radix not in _PARTLY_KNOWN or not _PARTLY_KNOWN[radix].fullmatch(text):
        return 0, all_bits
    if len(text) != -(-width // _BITS_PER_DIGIT[radix]):
        return 0, all_bits
    base = RADICES[radix]
    mask = "".join(f"{base - 1:x}" if _UNKNOWN_DIGIT.match(digit) else "0" for digit in text)
    return int(_UNKNOWN_DIGIT.sub("0", text), base) & all_bits, int(mask, base) & all_bits
