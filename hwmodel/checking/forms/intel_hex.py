"""Intel HEX. Its addresses count bytes, or in the files of Quartus they count words."""

import itertools
import re
from typing import NamedTuple

from hwmodel.checking.forms.memory import Cell, memory_source
from hwmodel.checking.forms.source import PortFile, Source
from hwmodel.errors import HwmodelError, counted

_DATA, _END, _SEGMENT_ADDRESS, _LINEAR_ADDRESS, _LAST_KIND = 0, 1, 2, 4, 5
_RECORD = re.compile(r":((?:[0-9a-fA-F]{2}){5,})")
_ORDERS = {"big": "the highest byte first", "little": "the lowest byte first"}


class _Record(NamedTuple):
    address: int
    data: bytes
    line: int


def read_intel_hex(file: PortFile) -> Source:
    """Return the words by rising address. The file's selector may give the byte order."""
    if file.selector not in ("", *_ORDERS):
        raise HwmodelError(f"{file.name}: Intel HEX takes only :big or :little after its name, not :{file.selector}")
    records = sorted(_data_records(file))
    bytes_per_address = _bytes_per_address(file, records)
    word_bytes = bytes_per_address if bytes_per_address > 1 else -(-file.port.format.width // 8)
    has_a_word_a_record = all(len(record.data) == word_bytes for record in records)
    if word_bytes > 1 and bytes_per_address == 1 and not has_a_word_a_record and not file.selector:
        raise HwmodelError(
            f"{file.name}: a value of {file.port.name} takes {word_bytes} bytes, and Intel HEX does not say which "
            f"comes first; give {file.name}:little or {file.name}:big"
        )
    order = file.selector or "big"
    data = b"".join(record.data for record in records)
    lines = [record.line for record in records for _ in record.data]
    if len(data) % word_bytes:
        raise file.error(lines[-1], f"the data ends inside a word of {word_bytes} bytes; give whole words")
    cells = []
    for first in range(0, len(data), word_bytes):
        word = data[first : first + word_bytes]
        cells.append(Cell((word if order == "big" else word[::-1]).hex(), lines[first]))
    notes = []
    if word_bytes > 1 and not file.selector:
        notes.append(f"{file.name}: read as words of {counted(word_bytes, 'byte')}, {_ORDERS[order]}")
    return memory_source(cells, 16, 8 * word_bytes, notes)


def _data_records(file: PortFile) -> list[_Record]:
    records = []
    base = 0
    has_ended = False
    number = 0
    for number, line in enumerate(file.text().rstrip().split("\n"), 1):
        if not line.strip() or line.lstrip().startswith(("#", "//", ";")):
            continue
        if has_ended:
            raise file.error(number, "this line follows the end record; remove one of the two")
        match = _RECORD.fullmatch(line.strip())
        fields = bytes.fromhex(match[1]) if match else b""
        if not fields or fields[0] != len(fields) - 5 or fields[3] > _LAST_KIND:
            raise file.error(number, f"{line.strip()[:40]!r} is not a record of Intel HEX; write the file again")
        if sum(fields) % 256:
            raise file.error(number, f"the checksum should be {-sum(fields[:-1]) % 256:02X}; write the file again")
        kind, data = fields[3], fields[4:-1]
        if kind == _DATA and data:
            records.append(_Record(base + int.from_bytes(fields[1:3]), data, number))
        elif kind == _SEGMENT_ADDRESS:
            base = int.from_bytes(data) << 4
        elif kind == _LINEAR_ADDRESS:
            base = int.from_bytes(data) << 16
        has_ended = kind == _END
    if not has_ended:
        raise file.error(number, "the file stops before its end record, :00000001FF; check that it is whole")
    return records


def _bytes_per_address(file: PortFile, records: list[_Record]) -> int:
    """Return how many bytes one address holds. Refuse a gap or an overlap between records."""
    if len(records) < 2:
        return 1
    step = max(records[1].address - records[0].address, 1)
    size = max(len(records[0].data) // step, 1)
    for before, record in itertools.pairwise(records):
        if (record.address - before.address) * size != len(before.data):
            raise file.error(
                record.line, f"this record does not start where that on line {before.line} ends; give every word once"
            )
    return size
