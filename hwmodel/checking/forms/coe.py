"""Xilinx's coefficient files (.coe). A semicolon ends a statement, and the rest of its line is a comment."""

import re

from hwmodel.checking.forms.memory import Cell, memory_source
from hwmodel.checking.forms.source import PortFile, Source
from hwmodel.errors import HwmodelError

_RADIX_KEYS = ("memory_initialization_radix", "radix")
_DATA_KEYS = ("memory_initialization_vector", "coefdata")
_KEY = re.compile(r"\s*(\w+)\s*=")
_EMPTY_FIELD = re.compile(r",\s*,")


def read_coe(file: PortFile) -> Source:
    """Return the words of the file's vector."""
    file.require_no_selector("a .coe file")
    statements, has_ended = _statements(file)
    radix = next((statements[key] for key in _RADIX_KEYS if key in statements), [])
    data = next((statements[key] for key in _DATA_KEYS if key in statements), None)
    if not radix:
        raise HwmodelError(f"{file.name}: states no radix; start it with memory_initialization_radix=16; or with 10")
    if len(radix) > 1 or radix[0].text not in ("2", "8", "10", "16"):
        raise file.error(radix[0].line, "the radix must be 2, 8, 10 or 16; correct it, and end it with a semicolon")
    if data is None:
        raise HwmodelError(f"{file.name}: has no values; put them after memory_initialization_vector=")
    notes = [] if has_ended else [f"{file.name}: has no semicolon after its last value, so it may have been cut short"]
    return memory_source(data, int(radix[0].text), notes=notes)


def _statements(file: PortFile) -> tuple[dict[str, list[Cell]], bool]:
    """Return the words after each keyword, and whether the last statement has its semicolon."""
    statements: dict[str, list[Cell]] = {}
    words: list[Cell] | None = None  # Those of the statement that has not ended yet.
    for number, line in enumerate(file.text().split("\n"), 1):
        for place, part in enumerate(line.split(";")):
            if place > 0:
                words = None
            key = _KEY.match(part)
            if place > 0 and not (key and key[1].lower() in _DATA_KEYS and not line.lstrip().startswith(";")):
                break
            if key:
                if key[1].lower() in statements:
                    raise file.error(number, f"{key[1]} is given twice; keep one")
                words = statements[key[1].lower()] = []
                part = part[key.end() :]
            if _EMPTY_FIELD.search(part):
                raise file.error(number, "a field between commas is empty; give every value")
            texts = part.replace(",", " ").split()
            if words is not None:
                words += [Cell(text, number) for text in texts]
            elif texts:
                raise file.error(
                    number, f"{texts[0][:40]!r} is outside any statement; put a semicolon only after the last value"
                )
            if not line.partition(";")[0].strip():  # A line of comment does not end the statement around it.
                break
    return statements, words is None
