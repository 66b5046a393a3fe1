"""The words of a memory file, which may give its addresses in any order."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hwmodel.checking.dump_text import Words
from hwmodel.checking.forms.source import PortFile, Source

MOST_WORDS = 1 << 24
_WORDS_IN_A_PIECE = 1 << 14
_RADIX_OF_BASE = {16: "hex", 10: "dec", 2: "bin"}


class Cell(NamedTuple):
    """A word as it is written, and its line."""

    text: str
    line: int


def parse_address(file: PortFile, text: str, base: int, line: int) -> int:
    """Return an address, which is written in this base."""
    digits = "0123456789abcdef"[:base]
    if not re.fullmatch(f"[{digits}]{{1,64}}", text.lower()):
        raise file.error(line, f"{text[:40]!r} is not an address in base {base}; correct it, or the address radix")
    return int(text, base)


def in_address_order(file: PortFile, cells: Mapping[int, Cell]) -> list[Cell]:
    """Return the cells by rising address. Refuse a gap, since a word that is left out has no value."""
    addresses = sorted(cells)
    for expected, address in enumerate(addresses, min(addresses, default=0)):
        if address != expected:
            raise file.error(
                cells[address].line,
                f"the address {expected} (hex {expected:x}), which is below this line's, has no word; give every word",
            )
    return [cells[address] for address in addresses]


def memory_source(cells: Sequence[Cell], base: int, word_bits: int | None = None, notes: Sequence[str] = ()) -> Source:
    """Return the source of some cells that are written in this base: 2, 8, 10 or 16."""
    prefix = "'o" if base == 8 else ""

    def words() -> Iterator[Words]:
        for first in range(0, len(cells), _WORDS_IN_A_PIECE):
            piece = cells[first : first + _WORDS_IN_A_PIECE]
            yield Words([prefix + cell.text for cell in piece], np.array([cell.line for cell in piece]))

    radix = _RADIX_OF_BASE.get(base, "dec")
    return Source(words, lambda: notes, stated_radix=radix, word_bits=word_bits, holds_bits=True)
