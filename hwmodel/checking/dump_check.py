"""Checking RTL dumps against a pack. Nothing passes by being absent."""

import contextlib
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hwmodel.checking import patterns
from hwmodel.checking.comparison import Comparison, Verdict
from hwmodel.checking.dump import ArrayDump, Cursor, Dump, DumpFile
from hwmodel.checking.dump_text import RADICES, AmbiguousRadixError
from hwmodel.checking.tolerance import Tolerance
from hwmodel.errors import HwmodelError, located, unknown
from hwmodel.packs.pack import PART_VALUES, Column, Pack
from hwmodel.packs.reader import PackReader
from hwmodel.spelling import is_on_command_line, option

EXCERPT_VALUES = 1 << 20
_MOST_INPUTS_SHOWN = 64


@dataclass
class Check:
    """The result of checking dumps against a pack.

    Attributes:
        verdicts: One for each port that was checked or is missing.
        misread: For each port whose dump would pass in another radix, a sentence that says so.
        excerpt: After a failure, the part of the pack that has the first difference.
        scope: The excerpt's vectors in words, or "" if it is the whole pack.
        dumps: The excerpt's vectors from each dump that could be read.
        count: The number of vectors. It leaves out those whose results a latency puts past the end.
        notes: How the files were read, where that was in doubt.
    """

    verdicts: list[Verdict] = field(default_factory=list)
    misread: dict[str, list[str]] = field(default_factory=dict)
    excerpt: Pack | None = None
    scope: str = ""
    dumps: dict[str, Dump] = field(default_factory=dict)
    count: int = 0
    notes: list[str] = field(default_factory=list)


class _Rules(NamedTuple):
    """How the dumps of one check are read and judged."""

    radix: str | None
    tolerance: Tolerance | None
    latency: int

    def delay(self, column: Column) -> int:
        """Return how many values of a port's dump come before that of the first vector."""
        return 0 if column.direction == "in" else self.latency * column.port.size

    def open(self, file: DumpFile | ArrayDump, column: Column) -> Cursor:
        """Return a cursor at the first vector."""
        cursor = file.open(self.radix)
        cursor.skip(self.delay(column))
        return cursor


def check_dumps(
    pack: PackReader,
    dumps: Mapping[str, object],
    skipped: Collection[str] = (),
    radix: str | None = None,
    *,
    tolerance: Tolerance | None = None,
    latency: int = 0,
    refuse_unreadable: bool = False,
) -> Check:
    """Give a verdict for each dump, and a failing one for each output that has none and is not skipped.

    Args:
        pack: The expected values.
        dumps: By port, a path or values in memory.
        skipped: The outputs that need no dump.
        radix: How the files' numbers are written. With None, it is inferred from each file's form.
        tolerance: How far a value may be from the reference. The default is bit-exact.
        latency: How many vectors to ignore at the start of each output and tap. As many may lack at its end.
        refuse_unreadable: Raise an error for a file that cannot be read. Otherwise that port fails, which suits the
            dumps of a bench that hwmodel ran itself.
    """
    rules = _Rules(radix, tolerance, latency)
    columns = pack.outline.columns
    outputs = pack.outline.facing("out")
    pack.verify()
    for name in dumps:
        if name not in columns:
            raise HwmodelError(
                f"{unknown('port', name, columns)}; a pack has a tap only if made with {option('--tap')}"
            )
    for name in skipped:
        if name not in outputs:
            raise HwmodelError(f"{option('--skip')}: {unknown('output', name, outputs)}")
        if name in dumps:
            raise HwmodelError(f"{name} is both given and skipped; do one or the other")
    covered = {*dumps, *skipped, *(part for name in dumps for part in columns[name].port.fields)}
    if skipped and all(columns[name].direction == "in" for name in dumps):
        raise HwmodelError(
            f"nothing that the design computes would be checked; give at least one {_dump_argument('PORT')}"
        )
    if latency and any(columns[name].port.variable for name in dumps):
        raise HwmodelError(f"a port of variable length has no fixed latency; drop {option('--latency')}")
    check = Check(count=pack.outline.count)
    files: dict[str, DumpFile | ArrayDump] = {}
    for name, column in columns.items():
        dump = dumps.get(name)
        if name in dumps and not isinstance(dump, Path):
            with located(f"the values of {name}"):
                files[name] = ArrayDump(dump, column.port)
            check.verdicts.append(_check_dump(pack, name, files[name], rules, check))
        elif isinstance(dump, Path):
            try:
                file = DumpFile(dump, column.port, pack.outline.count, column.layout, latency)
                check.verdicts.append(_check_dump(pack, name, file, rules, check))
                files[name] = file
            except HwmodelError as error:
                if refuse_unreadable or isinstance(error, AmbiguousRadixError):
                    raise
                check.verdicts.append(Verdict(name, problems=[str(error)]))
        elif name in outputs and name not in covered:
            problem = f"no dump; give {_dump_argument(name)}, or {option('--skip', [name])} to leave it out"
            check.verdicts.append(Verdict(name, problems=[problem]))
    if any(not verdict.passed and verdict.name in files for verdict in check.verdicts):
        _add_excerpt(pack, files, rules, check)
    return check


def _dump_argument(port: str) -> str:
    return f"{port}=FILE" if is_on_command_line() else f"dumps[{port!r}]"


class _Reading(NamedTuple):
    """The verdict on a dump, and the cursor that read it."""

    verdict: Verdict
    cursor: Cursor


def _check_dump(pack: PackReader, name: str, file: DumpFile | ArrayDump, rules: _Rules, check: Check) -> Verdict:
    """Return one port's verdict. If the dump would pass in another radix, record that in `check.misread`."""
    column = pack.outline.columns[name]
    port = column.port
    delay = rules.delay(column)

    def read_as(radix: str | None, *, stop_at_failure: bool) -> _Reading:
        meter = rules.tolerance.meter(column) if rules.tolerance else None
        comparison = Comparison(port, meter)
        cursor = rules._replace(radix=radix).open(file, column)
        needed = [name, *pack.outline.facing("in")] if meter and meter.twin else [name]
        for part in pack.parts(needed):
            comparison.add_observed(part, cursor.take(len(part.columns[name].values)).observed(file.path))
            if stop_at_failure and not comparison.verdict(excused=delay).passed:
                return _Reading(comparison.verdict(excused=delay), cursor)
        surplus = cursor.skip(sys.maxsize)
        verdict = comparison.verdict(surplus, delay)
        if surplus and surplus == file.possible_header_words:
            verdict.notes.append("If the first line is a header, start it with #.")
        return _Reading(verdict, cursor)

    verdict, cursor = read_as(rules.radix, stop_at_failure=False)
    used = cursor.radix
    check.notes += cursor.notes
    if delay and verdict.compared >= pack.outline.count * port.size - delay:
        check.count = min(check.count, verdict.compared // port.size)
    if file.path is None:
        if verdict.differences and all(d.got == d.expected + (1 << port.format.width) for d in verdict.differences):
            verdict.notes.append(f"These have the right bits, read as unsigned; give {port.format} as signed integers.")
        return verdict
    if verdict.differences:
        if verdict.differences[0].vector * port.size >= PART_VALUES:  # A wrong radix would have shown sooner.
            return verdict
        for other in sorted(RADICES.keys() - {used}):
            with contextlib.suppress(HwmodelError):
                if read_as(other, stop_at_failure=True).verdict.passed:
                    check.misread[name] = [
                        f"{file.path} is read as {other}, not {used}: give {option('--radix', other)}"
                    ]
    elif not verdict.passed:
        verdict.notes.append(f"{file.path} must hold every vector once, in order: dump when valid and ready are high.")
    return verdict


def _add_excerpt(pack: PackReader, files: Mapping[str, DumpFile | ArrayDump], rules: _Rules, check: Check) -> None:
    """Put the vectors around the first difference in `check`, and add notes on them to its verdicts."""
    failed = [verdict for verdict in check.verdicts if verdict.differences]
    earliest = min(failed, key=lambda verdict: verdict.differences[0].vector, default=None)
    vector = earliest.differences[0].vector if earliest else 0
    excerpt = next(part for part in pack.parts(most=EXCERPT_VALUES) if vector < part.first + part.count)
    whole = excerpt.count == pack.outline.count
    if not (earliest or whole):
        return
    if excerpt.first <= vector < check.count < excerpt.first + excerpt.count:
        excerpt = excerpt.head(check.count - excerpt.first)
    check.excerpt = excerpt
    if not whole:
        check.scope = f"vectors {excerpt.first} to {excerpt.first + excerpt.count - 1}"
    for name, file in files.items():
        column = excerpt.columns[name]
        cursor = rules.open(file, column)
        cursor.skip(column.start)
        # What a dump has beyond the pack's end shows that it is late.
        reads_on = whole and not rules.latency
        check.dumps[name] = cursor.take(2 * len(column.values) + column.port.size if reads_on else len(column.values))
    add_notes(check, excerpt)


def add_notes(check: Check, excerpt: Pack) -> None:
    """Add to the failing verdicts what the wrong values have in common, and the inputs of the first."""
    failed = [verdict for verdict in check.verdicts if verdict.differences]
    for verdict in failed:
        dump = check.dumps[verdict.name]
        if verdict.errors or dump.faulty.any():  # With a tolerance, many of the values that differ are not wrong.
            continue
        if pattern := patterns.pattern(excerpt.columns[verdict.name], dump.values):
            verdict.notes.append(f"Pattern: {pattern}.")
    if failed:
        earliest = min(failed, key=lambda verdict: verdict.differences[0].vector)
        vector = earliest.differences[0].vector
        if vector < excerpt.first + excerpt.count:
            earliest.notes += _describe_inputs(excerpt, vector)


def _describe_inputs(pack: Pack, vector: int) -> list[str]:
    purpose = f" ({pack.purpose_of(vector)})" if pack.purposes else ""
    lines = [f"The inputs of vector {vector}{purpose}:"]
    for name, column in pack.facing("in").items():
        values = np.ravel(column.vectors()[vector - pack.first]).tolist()
        more = " ..." if len(values) > _MOST_INPUTS_SHOWN else ""
        lines.append(f"  {name} = {' '.join(map(str, values[:_MOST_INPUTS_SHOWN]))}{more}")
    return lines
