"""Checking RTL dumps against a pack. Nothing passes by being absent."""

import contextlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from hwmodel.errors import HwmodelError, unknown
from hwmodel.packs import patterns
from hwmodel.packs.compare import Verdict, compare
from hwmodel.packs.dump import Dump, read_dump
from hwmodel.packs.dump_text import RADICES, AmbiguousRadixError
from hwmodel.packs.pack import Column, Pack

_MOST_INPUTS_SHOWN = 64


@dataclass
class Check:
    """The verdicts, the dumps that could be read, and for a dump that is right in another radix, how to say so."""

    verdicts: list[Verdict] = field(default_factory=list)
    dumps: dict[str, Dump] = field(default_factory=dict)
    misread: dict[str, list[str]] = field(default_factory=dict)


def check_dumps(
    pack: Pack, dumps: Mapping[str, Path], skipped: Collection[str] = (), radix: str | None = None
) -> Check:
    """A verdict for each dump, and a failing one for each output that has none and is not skipped."""
    outputs = pack.facing("out")
    for name in dumps:
        if name not in pack.columns:
            raise HwmodelError(f"{unknown('port', name, pack.columns)}; a pack has a tap only if made with --tap")
    for name in skipped:
        if name not in outputs:
            raise HwmodelError(f"--skip: {unknown('output', name, outputs)}")
        if name in dumps:
            raise HwmodelError(f"{name} is both given and skipped; do one or the other")
    covered = {*dumps, *skipped, *(part for name in dumps for part in pack.columns[name].port.fields)}
    if skipped and all(pack.columns[name].direction == "in" for name in dumps):
        raise HwmodelError("nothing that the design computes would be checked; give at least one PORT=FILE")
    check = Check()
    verdicts = check.verdicts
    for name, column in pack.columns.items():
        if name in dumps:
            verdicts.append(_check_dump(pack, column, dumps[name], radix, check))
        elif name in outputs and name not in covered:
            verdicts.append(Verdict(name, problems=[f"no dump; give {name}=FILE, or --skip {name} to leave it out"]))
    if failed := [verdict for verdict in verdicts if verdict.differences]:
        earliest = min(failed, key=lambda verdict: verdict.differences[0].vector)
        earliest.notes += _inputs_of(pack, earliest.differences[0].vector)
    return check


def _check_dump(pack: Pack, column: Column, path: Path, radix: str | None, check: Check) -> Verdict:
    def read_as(radix: str | None) -> tuple[Verdict, Dump]:
        dump = read_dump(path, column.port, radix, pack.count, column.layout)
        return compare(column, dump.values, dump.faults, lambda i: f"{path} line {dump.lines[i]}"), dump

    try:
        verdict, dump = read_as(radix)
    except AmbiguousRadixError:
        raise
    except HwmodelError as error:
        return Verdict(column.port.name, problems=[str(error)])
    check.dumps[column.port.name] = dump
    if verdict.differences:
        if not dump.faults and (pattern := patterns.pattern(column, dump.values)):
            verdict.notes.append(f"Pattern: {pattern}.")
        for other in sorted(RADICES.keys() - {dump.radix}):
            with contextlib.suppress(HwmodelError):
                if read_as(other)[0].passed:
                    check.misread[column.port.name] = [
                        f"{path} is read as {other}, not {dump.radix}: give --radix {other}"
                    ]
    elif not verdict.passed:
        verdict.notes.append(f"{path} must hold every vector once, in order: dump when valid and ready are high.")
    return verdict


def _inputs_of(pack: Pack, vector: int) -> list[str]:
    lines = [f"Vector {vector} is from {pack.purpose_of(vector)}."]
    for name, column in pack.facing("in").items():
        values = column.vectors()[vector].reshape(-1).tolist()
        more = " ..." if len(values) > _MOST_INPUTS_SHOWN else ""
        lines.append(f"  {name} = {' '.join(map(str, values[:_MOST_INPUTS_SHOWN]))}{more}")
    return lines
