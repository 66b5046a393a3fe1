"""Checking RTL dumps against a pack. Nothing passes by being absent."""

import contextlib
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hwmodel.checking import patterns
from hwmodel.checking.comparison import Comparison, Verdict
from hwmodel.checking.dump import ArrayDump, Dump, DumpFile
from hwmodel.checking.dump_text import RADICES, AmbiguousRadixError
from hwmodel.errors import HwmodelError, unknown
from hwmodel.packs.pack import PART_VALUES, Pack
from hwmodel.packs.reader import PackReader
from hwmodel.spelling import is_on_command_line, option

EXCERPT_VALUES = 1 << 20
_MOST_INPUTS_SHOWN = 64


@dataclass
class Check:
    """The verdicts, and for a dump that is right in another radix, how to say so.

    After a failure, `excerpt` is the run of vectors with the first difference, which `scope` names unless it is all
    of them, and `dumps` has that run from each dump that could be read.
    """

    verdicts: list[Verdict] = field(default_factory=list)
    misread: dict[str, list[str]] = field(default_factory=dict)
    excerpt: Pack | None = None
    scope: str = ""
    dumps: dict[str, Dump] = field(default_factory=dict)


def check_dumps(
    pack: PackReader, dumps: Mapping[str, object], skipped: Collection[str] = (), radix: str | None = None
) -> Check:
    """A verdict for each dump, and a failing one for each output that has none and is not skipped.

    A dump is a path, or values in memory.
    """
    columns, outputs = pack.outline.columns, pack.outline.facing("out")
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
    check, files = Check(), {}
    for name, column in columns.items():
        if name in dumps:
            try:
                file: DumpFile | ArrayDump
                if isinstance(dump := dumps[name], Path):
                    file = DumpFile(dump, column.port, pack.outline.count, column.layout)
                else:
                    file = ArrayDump(dump, column.port)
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
        _look_closer(pack, files, radix, check)
    return check


def _dump_argument(port: str) -> str:
    return f"{port}=FILE" if is_on_command_line() else f"dumps[{port!r}]"


def _check_dump(pack: PackReader, name: str, file: DumpFile | ArrayDump, radix: str | None, check: Check) -> Verdict:
    def read_as(radix: str | None, to_the_end: bool) -> tuple[Verdict, str]:
        comparison, cursor = Comparison(pack.outline.columns[name].port), file.open(radix)
        for column in (part.columns[name] for part in pack.parts([name])):
            comparison.add(column, cursor.take(len(column.values)), file.path)
            if not to_the_end and not comparison.verdict().passed:
                return comparison.verdict(), cursor.radix
        verdict = comparison.verdict(surplus := cursor.skip(sys.maxsize))
        if surplus and surplus == file.letters_first:
            verdict.notes.append("If the first line is a header, start it with #.")
        return verdict, cursor.radix

    verdict, used = read_as(radix, True)
    if file.path is None:
        return verdict
    if verdict.differences:
        early = verdict.differences[0].vector * pack.outline.columns[name].port.size < PART_VALUES
        for other in sorted(RADICES.keys() - {used}) if early else ():  # A wrong radix shows at once.
            with contextlib.suppress(HwmodelError):
                if read_as(other, False)[0].passed:
                    check.misread[name] = [
                        f"{file.path} is read as {other}, not {used}: give {option('--radix', other)}"
                    ]
    elif not verdict.passed:
        verdict.notes.append(f"{file.path} must hold every vector once, in order: dump when valid and ready are high.")
    return verdict


def _look_closer(pack: PackReader, files: Mapping[str, DumpFile | ArrayDump], radix: str | None, check: Check) -> None:
    failed = [verdict for verdict in check.verdicts if verdict.differences]
    earliest = min(failed, key=lambda verdict: verdict.differences[0].vector, default=None)
    vector = earliest.differences[0].vector if earliest else 0
    excerpt = next(part for part in pack.parts(most=EXCERPT_VALUES) if vector < part.first + part.count)
    whole = excerpt.count == pack.outline.count
    if not (earliest or whole):
        return
    check.excerpt, check.scope = (
        excerpt,
        f"vectors {excerpt.first} to {excerpt.first + excerpt.count - 1}" * (not whole),
    )
    for name, file in files.items():
        column, cursor = excerpt.columns[name], file.open(radix)
        cursor.skip(column.start)
        # What a dump has beyond the pack's end shows that it is late.
        check.dumps[name] = cursor.take(2 * len(column.values) + column.port.size if whole else len(column.values))
    for verdict in failed:
        dump = check.dumps[verdict.name]
        if not dump.faulty.any() and (pattern := patterns.pattern(excerpt.columns[verdict.name], dump.values)):
            verdict.notes.append(f"Pattern: {pattern}.")
    if earliest:
        earliest.notes += _inputs_of(excerpt, vector)


def _inputs_of(pack: Pack, vector: int) -> list[str]:
    lines = [f"Vector {vector} is from {pack.purpose_of(vector)}."]
    for name, column in pack.facing("in").items():
        values = np.ravel(column.vectors()[vector - pack.first]).tolist()
        more = " ..." if len(values) > _MOST_INPUTS_SHOWN else ""
        lines.append(f"  {name} = {' '.join(map(str, values[:_MOST_INPUTS_SHOWN]))}{more}")
    return lines
