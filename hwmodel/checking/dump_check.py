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
from hwmodel.checking.dump import ArrayDump, Dump, DumpFile
from hwmodel.checking.dump_text import RADICES, AmbiguousRadixError
from hwmodel.errors import HwmodelError, located, unknown
from hwmodel.packs.pack import PART_VALUES, Pack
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
    """

    verdicts: list[Verdict] = field(default_factory=list)
    misread: dict[str, list[str]] = field(default_factory=dict)
    excerpt: Pack | None = None
    scope: str = ""
    dumps: dict[str, Dump] = field(default_factory=dict)


def check_dumps(
    pack: PackReader, dumps: Mapping[str, object], skipped: Collection[str] = (), radix: str | None = None
) -> Check:
    """Give a verdict for each dump, and a failing one for each output that has none and is not skipped.

    Each of `dumps` is a path, or values in memory. With no `radix`, it is inferred from each file's form.
    """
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
    check = Check()
    files: dict[str, DumpFile | ArrayDump] = {}
    for name, column in columns.items():
        dump = dumps.get(name)
        if name in dumps and not isinstance(dump, Path):
            with located(f"the values of {name}"):  # A bad file is the design's fault, but a bad array the caller's.
                files[name] = ArrayDump(dump, column.port)
            check.verdicts.append(_check_dump(pack, name, files[name], radix, check))
        elif isinstance(dump, Path):
            try:
                file = DumpFile(dump, column.port, pack.outline.count, column.layout)
                check.verdicts.append(_check_dump(pack, name, file, radix, check))
                files[name] = file
            except AmbiguousRadixError:
                raise
            except HwmodelError as error:
                check.verdicts.append(Verdict(name, problems=[str(error)]))
        elif name in outputs and name not in covered:
            problem = f"no dump; give {_dump_argument(name)}, or {option('--skip', [name])} to leave it out"
            check.verdicts.append(Verdict(name, problems=[problem]))
    if any(not verdict.passed and verdict.name in files for verdict in check.verdicts):
        _add_excerpt(pack, files, radix, check)
    return check


def _dump_argument(port: str) -> str:
    return f"{port}=FILE" if is_on_command_line() else f"dumps[{port!r}]"


class _Reading(NamedTuple):
    """The verdict on a dump, and the radix in which it was read."""

    verdict: Verdict
    radix: str


def _check_dump(pack: PackReader, name: str, file: DumpFile | ArrayDump, radix: str | None, check: Check) -> Verdict:
    """Return one port's verdict. If the dump would pass in another radix, record that in `check.misread`."""
    port = pack.outline.columns[name].port

    def read_as(radix: str | None, *, stop_at_failure: bool) -> _Reading:
        comparison = Comparison(port)
        cursor = file.open(radix)
        for column in (part.columns[name] for part in pack.parts([name])):
            comparison.add(column, cursor.take(len(column.values)), file.path)
            if stop_at_failure and not comparison.verdict().passed:
                return _Reading(comparison.verdict(), cursor.radix)
        surplus = cursor.skip(sys.maxsize)
        verdict = comparison.verdict(surplus)
        if surplus and surplus == file.possible_header_words:
            verdict.notes.append("If the first line is a header, start it with #.")
        return _Reading(verdict, cursor.radix)

    verdict, used = read_as(radix, stop_at_failure=False)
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


def _add_excerpt(pack: PackReader, files: Mapping[str, DumpFile | ArrayDump], radix: str | None, check: Check) -> None:
    """Put the vectors around the first difference in `check`, and add notes on them to its verdicts."""
    failed = [verdict for verdict in check.verdicts if verdict.differences]
    earliest = min(failed, key=lambda verdict: verdict.differences[0].vector, default=None)
    vector = earliest.differences[0].vector if earliest else 0
    excerpt = next(part for part in pack.parts(most=EXCERPT_VALUES) if vector < part.first + part.count)
    whole = excerpt.count == pack.outline.count
    if not (earliest or whole):
        return
    check.excerpt = excerpt
    if not whole:
        check.scope = f"vectors {excerpt.first} to {excerpt.first + excerpt.count - 1}"
    for name, file in files.items():
        column = excerpt.columns[name]
        cursor = file.open(radix)
        cursor.skip(column.start)
        # What a dump has beyond the pack's end shows that it is late.
        check.dumps[name] = cursor.take(2 * len(column.values) + column.port.size if whole else len(column.values))
    for verdict in failed:
        dump = check.dumps[verdict.name]
        if not dump.faulty.any() and (pattern := patterns.pattern(excerpt.columns[verdict.name], dump.values)):
            verdict.notes.append(f"Pattern: {pattern}.")
    if earliest:
        earliest.notes += _describe_inputs(excerpt, vector)


def _describe_inputs(pack: Pack, vector: int) -> list[str]:
    lines = [f"Vector {vector} is from {pack.purpose_of(vector)}."]
    for name, column in pack.facing("in").items():
        values = np.ravel(column.vectors()[vector - pack.first]).tolist()
        more = " ..." if len(values) > _MOST_INPUTS_SHOWN else ""
        lines.append(f"  {name} = {' '.join(map(str, values[:_MOST_INPUTS_SHOWN]))}{more}")
    return lines
