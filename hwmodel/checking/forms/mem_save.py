"""The files of ModelSim's and Questa's `mem save`, which state their radices in a comment."""

import re
from dataclasses import replace

from hwmodel.checking.forms.memory import Cell, in_address_order, memory_source, parse_address
from hwmodel.checking.forms.plain import read_plain
from hwmodel.checking.forms.source import PortFile, Source

# The radix "symbolic" writes a vector of bits in binary.
_BASES = {"b": 2, "s": 2, "o": 8, "d": 10, "u": 10, "h": 16}
_SETTING = re.compile(r"(\w+)\s*=\s*(\w+)")


def read_mem_save(file: PortFile, format_line: int) -> Source:
    """Return the words by rising address. `format_line` is the line that starts with `// format=`."""
    file.require_no_selector("a file of mem save")
    settings = dict(_SETTING.findall(file.head.split("\n")[format_line - 1].lower()))
    address_base = _base(file, settings, "addressradix", format_line)
    data_base = _base(file, settings, "dataradix", format_line)

    is_for_readmem = settings.get("format") != "mti" and address_base == 16 and data_base in (2, 16)
    if is_for_readmem and not _is_falling(_rows(file, file.head, address_base)):  # It need not be held in memory.
        return replace(read_plain(file), stated_radix="hex" if data_base == 16 else "bin", has_rows=False)

    rows = _rows(file, file.text(), address_base)
    step = -1 if _is_falling(rows) else 1
    cells: dict[int, Cell] = {}
    for first, row in rows:
        for place, cell in enumerate(row):
            address = first + step * place
            if address in cells:
                raise file.error(cell.line, f"the address {address} is on line {cells[address].line} too; keep one")
            cells[address] = cell
    notes = [f"{file.name}: its addresses fall, and it was read from the lowest"] if step < 0 else []
    return memory_source(in_address_order(file, cells), data_base, notes=notes)


def _rows(file: PortFile, text: str, address_base: int) -> list[tuple[int, list[Cell]]]:
    """Return each address that is written in the text, and the words that follow it."""
    rows: list[tuple[int, list[Cell]]] = []
    for number, line in enumerate(text.split("\n"), 1):
        for word in line.partition("//")[0].replace(":", ": ").split():
            if word.endswith(":") or word.startswith("@"):
                rows.append((parse_address(file, word.strip("@:"), address_base, number), []))
            elif rows:
                rows[-1][1].append(Cell(word, number))
            else:
                rows.append((0, [Cell(word, number)]))
    return rows


def _base(file: PortFile, settings: dict[str, str], key: str, line: int) -> int:
    letter = settings.get(key, "")[:1]
    if letter not in _BASES:
        raise file.error(line, f"{key} must be one of {', '.join(_BASES)}; save the memory again, in hex")
    return _BASES[letter]


def _is_falling(rows: list[tuple[int, list[Cell]]]) -> bool:
    """Return whether the memory was saved from its highest address, as one that is declared `downto` is."""
    if len(rows) == 1:
        address, cells = rows[0]
        return address > 0 and address == len(cells) - 1
    return len(rows) > 1 and rows[1][0] < rows[0][0]
