"""Quartus's memory initialization files (.mif)."""

import re
from collections.abc import Iterator

from hwmodel.checking.forms.memory import MOST_WORDS, Cell, in_address_order, memory_source, parse_address
from hwmodel.checking.forms.source import PortFile, Source
from hwmodel.errors import HwmodelError
from hwmodel.fixed.format import MAX_WIDTH

_BASES = {"BIN": 2, "OCT": 8, "DEC": 10, "UNS": 10, "HEX": 16}
_COMMENT = re.compile(r"--[^\n]*|%[^%]*%")
_BEGIN = re.compile(r"\bCONTENT\s+BEGIN\b", re.IGNORECASE)
_END = re.compile(r"\bEND\b", re.IGNORECASE)
_SETTING = re.compile(r"\b(\w+)\s*=\s*(\w+)")
_ENTRY = re.compile(r"(?:(?P<one>\w+)|\[\s*(?P<first>\w+)\s*\.\.\s*(?P<last>\w+)\s*\])\s*:(?P<words>[^:]+)")
_NEGATIVE = re.compile(r"-[0-9]{1,999}")


def read_mif(file: PortFile) -> Source:
    """Return the words by rising address. A later entry replaces an earlier one, as it does in Quartus."""
    file.require_no_selector("a .mif file")
    text = _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), file.text())
    begin = _BEGIN.search(text)
    end = _END.search(text, begin.end()) if begin else None
    if begin is None or end is None:
        raise HwmodelError(f"{file.name}: its words must stand between CONTENT BEGIN and END; check that it is whole")
    settings = {
        setting[1].upper(): Cell(setting[2].upper(), text.count("\n", 0, setting.start()) + 1)
        for setting in _SETTING.finditer(text, 0, begin.start())
    }
    width = _size(file, settings, "WIDTH", MAX_WIDTH)
    depth = _size(file, settings, "DEPTH", MOST_WORDS)
    address_base = _base(file, settings, "ADDRESS_RADIX")
    data_base = _base(file, settings, "DATA_RADIX")

    cells: dict[int, Cell] = {}
    for line, entry in _entries(text[begin.end() : end.start()], text.count("\n", 0, begin.end()) + 1):
        addresses, words = _parse_entry(file, entry, line, address_base)
        if addresses.stop > depth:
            raise file.error(line, f"the address {addresses.stop - 1} is past DEPTH={depth}; correct one of them")
        if data_base == 10:
            words = [_as_bits(word, width, file) for word in words]
        for place, address in enumerate(addresses):
            cells[address] = Cell(words[place % len(words)], line)
    notes = []
    if len(cells) < depth:
        notes.append(f"{file.name}: gives {len(cells):,} of its {depth:,} words, and only those were read")
    return memory_source(in_address_order(file, cells), data_base, width, notes)


def _size(file: PortFile, settings: dict[str, Cell], key: str, most: int) -> int:
    if key not in settings:
        raise HwmodelError(f"{file.name}: has no {key}; add it above CONTENT BEGIN, as in {key}=8;")
    text, line = settings[key]
    if not re.fullmatch("[0-9]{1,9}", text) or not 1 <= int(text) <= most:
        raise file.error(line, f"{key} must be a number from 1 to {most:,}, not {text[:40]}")
    return int(text)


def _base(file: PortFile, settings: dict[str, Cell], key: str) -> int:
    text, line = settings.get(key, Cell("HEX", 0))
    if text not in _BASES:
        raise file.error(line, f"{key} must be one of {', '.join(_BASES)}, not {text[:40]}")
    return _BASES[text]


def _entries(content: str, line: int) -> Iterator[tuple[int, str]]:
    """Yield each entry of the content, which starts on `line`, with its own line."""
    for entry in content.split(";"):
        if stripped := entry.strip():
            yield line + entry.count("\n", 0, entry.index(stripped[0])), stripped
        line += entry.count("\n")


def _parse_entry(file: PortFile, entry: str, line: int, base: int) -> tuple[range, list[str]]:
    """Return an entry's addresses and words. Over a range of addresses, the words repeat."""
    match = _ENTRY.fullmatch(entry)
    if match is None:
        raise file.error(line, f"{entry[:40]!r} is no entry; write ADDRESS : WORD; or [FIRST..LAST] : WORD;")
    words = match["words"].split()
    first = parse_address(file, match["one"] or match["first"], base, line)
    if match["one"]:
        return range(first, first + len(words)), words
    last = parse_address(file, match["last"], base, line)
    if last - first + 1 < len(words):
        raise file.error(line, "the range has fewer addresses than words; write it as [LOWEST..HIGHEST]")
    return range(first, last + 1), words


def _as_bits(word: str, width: int, file: PortFile) -> str:
    """Return a negative decimal as the word's bits, where those are what the port takes."""
    port = file.port
    is_packed = port.size > 1 and width == port.format.width * port.size
    if (is_packed or not port.format.signed) and _NEGATIVE.fullmatch(word) and -int(word) <= 1 << (width - 1):
        return f"{width}'h{int(word) % (1 << width):x}"
    return word
