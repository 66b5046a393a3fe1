"""Checking RTL dumps against a pack. Nothing passes by being absent."""

import contextlib
from collections.abc import Collection, Mapping
from pathlib import Path

from hwmodel.errors import HwmodelError, unknown
from hwmodel.packs.compare import Verdict, compare
from hwmodel.packs.dump import read_dump
from hwmodel.packs.dump_text import RADICES, AmbiguousRadixError
from hwmodel.packs.pack import Column, Pack

_MOST_INPUTS_SHOWN = 64


def check_dumps(
    pack: Pack, dumps: Mapping[str, Path], skipped: Collection[str] = (), radix: str | None = None
) -> list[Verdict]:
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
    covered = {*dumps, *skipped, *(field for name in dumps for field in pack.columns[name].port.fields)}
    if skipped and all(pack.columns[name].direction == "in" for name in dumps):
        raise HwmodelError("nothing that the design computes would be checked; give at least one PORT=FILE")
    verdicts = []
    for name, column in pack.columns.items():
        if name in dumps:
            verdicts.append(_check_dump(pack, column, dumps[name], radix))
        elif name in outputs and name not in covered:
            verdicts.append(Verdict(name, problems=[f"no dump; give {name}=FILE, or --skip {name} to leave it out"]))
    if failed := [verdict for verdict in verdicts if verdict.differences]:
        earliest = min(failed, key=lambda verdict: verdict.differences[0].vector)
        earliest.notes += _inputs_of(pack, earliest.differences[0].vector)
    return verdicts


def _check_dump(pack: Pack, column: Column, path: Path, radix: str | None) -> Verdict:
    def read_as(radix: str | None) -> tuple[Verdict, str]:
        dump = read_dump(path, column.port, radix, pack.count)
        return compare(column, dump.values, dump.faults, lambda i: f"{path} line {dump.lines[i]}"), dump.radix

    try:
        verdict, used = read_as(radix)
    except AmbiguousRadixError:
        raise
    except HwmodelError as error:
        return Verdict(column.port.name, problems=[str(error)])
    if verdict.differences:
        for other in RADICES.keys() - {used}:
            with contextlib.suppress(HwmodelError):
                if read_as(other)[0].passed:
                    verdict.notes.append(f"{path} was read as {used}. All values match with --radix {other}.")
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
