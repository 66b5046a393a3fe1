"""Reading a pack's `constants.*` back, to compare their values with today's model.

Only values are read, so comments and layout are free to change. The patterns must go on matching what every earlier
release wrote.
"""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from hwmodel.errors import HwmodelError
from hwmodel.files import read_text
from hwmodel.model import Model, require_netlist
from hwmodel.packs.reader import PackReader
from hwmodel.rtl.documents import constant_names, constant_signals, port_numbers

_INTEGER = r"-?\d+"
_MOST_FRAC = 65536


class StoredConstants(NamedTuple):
    """What one file holds, by lower-case name. Each table is a list of raw integers."""

    numbers: dict[str, int]
    tables: dict[str, list[int]]


def _numbers(pattern: str, text: str) -> dict[str, int]:
    return {name.lower(): int(value) for name, value in re.findall(pattern, text)}


def _read_systemverilog(text: str) -> StoredConstants:
    tables: dict[str, list[int]] = {}
    for name, sign, digits in re.findall(rf"\b\d+:\s*(\w+)_table\s*=\s*(-?)\d+'d({_INTEGER})\s*;", text):
        tables.setdefault(name, []).append(-int(digits) if sign else int(digits))
    return StoredConstants(_numbers(rf"localparam\s+integer\s+(\w+)\s*=\s*({_INTEGER})\s*;", text), tables)


def _read_vhdl(text: str) -> StoredConstants:
    tables: dict[str, list[int]] = {}
    for name, body in re.findall(r"constant\s+(\w+)_TABLE\s*:[^:;]*:=([^;]*);", text):
        raws = tables[name.lower()] = []
        for bits, hex_digits, decimal in re.findall(rf'=>\s*(?:([1-9]\d{{0,4}})X"([0-9a-f]+)"|({_INTEGER}))', body):
            if decimal:
                raws.append(int(decimal))
            else:
                sign_bit = 1 << (int(bits) - 1)
                raws.append((int(hex_digits, 16) ^ sign_bit) - sign_bit)
    return StoredConstants(_numbers(rf"constant\s+(\w+)\s*:\s*integer\s*:=\s*({_INTEGER})\s*;", text), tables)


def _read_c(text: str) -> StoredConstants:
    guard = re.search(r"#ifndef\s+(\w+)_CONSTANTS_H", text)
    if guard is None:
        return StoredConstants({}, {})
    prefix = guard[1]
    tables = {
        name: [int(raw) for raw in re.findall(_INTEGER, body)]
        for name, body in re.findall(rf"\b{prefix.lower()}_(\w+)_table\[\]\s*=\s*\{{([^}}]*)\}}", text)
    }
    return StoredConstants(_numbers(rf"#define\s+{prefix}_(\w+)[ \t]+\(?({_INTEGER})", text), tables)


_READERS: dict[str, Callable[[str], StoredConstants]] = {
    "constants.sv": _read_systemverilog,
    "constants.vhd": _read_vhdl,
    "constants.h": _read_c,
}


def outdated_constants(pack: PackReader, model: Model) -> list[str]:
    """Return a line for each value in the pack's `constants.*` that today's `model` contradicts.

    The vector count, the ports, and the tables that both have are compared. Inner signals are not: a netlist may be
    rewritten with other names, and their widths follow from the range analysis.
    """
    files_by_problem: dict[str, list[str]] = {}
    for file, read in _READERS.items():
        if file in pack.listing.documents:
            try:
                stored = read(read_text(pack.path(file)))
            except ValueError as error:  # A decimal with more digits than any of the model's formats has.
                raise HwmodelError(f"{pack.path(file)}: cannot be read ({error}); restore it") from None
            for problem in [*_port_problems(stored, model, pack.outline.count), *_table_problems(stored, model)]:
                files_by_problem.setdefault(problem, []).append(file)
    return [f"{', '.join(files)}: {problem}" for problem, files in files_by_problem.items()]


def _port_problems(stored: StoredConstants, model: Model, count: int) -> list[str]:
    return [
        f"{name.upper()} is {stored.numbers.get(name, 'missing')}, and should be {value}"
        for name, value in ({"vector_count": count} | port_numbers(model)).items()
        if stored.numbers.get(name) != value
    ]


def _table_problems(stored: StoredConstants, model: Model) -> list[str]:
    problems = []
    plain_names = constant_names(model)
    for name, signal in constant_signals(model).items():
        old_raws = stored.tables.get(plain_names[name])
        if old_raws is None:
            continue
        raws = require_netlist(model, may_have_registers=True).netlist.graph.bounds(signal.wires).low.tolist()
        frac = signal.format.frac
        old_frac = stored.numbers.get(f"{plain_names[name]}_frac")
        if old_frac is None or abs(old_frac) > _MOST_FRAC:
            problems.append(f"{plain_names[name].upper()}_FRAC should be {frac}")
        elif len(old_raws) != len(raws):
            problems.append(f"the table {name} has {len(old_raws):,} entries, and the model's has {len(raws):,}")
        else:
            scale = Fraction(2) ** (frac - old_frac)  # The same real values with more fraction bits are no change.
            if changed := [index for index, raw in enumerate(raws) if old_raws[index] * scale != raw]:
                first = changed[0]
                old, new = str(old_raws[first]), str(raws[first])
                if old_frac != frac:
                    old, new = f"{old} with {old_frac} fraction bits", f"{new} with {frac}"
                others = f" ({len(changed):,} entries differ)" if len(changed) > 1 else ""
                problems.append(f"entry {first} of the table {name} is {old}, and the model's is {new}{others}")
    return problems
