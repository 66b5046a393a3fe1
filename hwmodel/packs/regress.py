"""Recomputing a pack from its stored inputs, and comparing."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from hwmodel.analysis.mutation.mutants import mutated
from hwmodel.catalog import BUILT_IN, find, split_source
from hwmodel.errors import HwmodelError, located
from hwmodel.model import Datapath, Model
from hwmodel.netlist.overrides import Override
from hwmodel.packs import manifest, store
from hwmodel.packs.compare import Verdict, compare
from hwmodel.packs.pack import Column, Pack


def find_packs(folder: Path) -> Iterator[Path]:
    """Every pack at or below `folder`, and every folder that is one but for a lost manifest."""
    seen = set()

    def refuse(error: OSError) -> None:
        raise HwmodelError(f"{error.filename}: cannot be searched for packs ({error.strerror})")

    for parent, folders, files in os.walk(folder, onerror=refuse, followlinks=True):
        real = Path(parent).resolve()
        folders[:] = [] if real in seen else sorted(name for name in folders if not name.startswith("."))
        if real not in seen and (manifest.FILE in files or {manifest.TESTBENCH, manifest.README} <= set(files)):
            yield Path(parent)
        seen.add(real)


def rebuild(pack: Pack, sources: Sequence[str]) -> Model:
    """The pack's model as it is now. A user's datapath comes from `sources` alone, never from the manifest."""
    overrides = [Override.parse(key, value, manifest.FILE) for key, value in pack.overrides.items()]
    model = _datapath(pack.model, sources).build(pack.parameters, overrides)
    return mutated(model, pack.mutant) if pack.mutant else model


def current_model(pack: Pack, sources: Sequence[str]) -> Model:
    """The pack's model, which must still give the pack's values."""
    model, inputs = rebuild(pack, sources), {name: column.vectors() for name, column in pack.facing("in").items()}
    results = model.run(inputs, taps=list(pack.facing("tap")), engine="numpy")
    for name, column in (pack.facing("out") | pack.facing("tap")).items():
        if name not in results or not np.array_equal(
            Column.of(column.port, "out", results[name]).values, column.values
        ):
            raise HwmodelError(f"the model no longer gives the pack's {name}; see hwmodel regress")
    return model


def _datapath(name: str, sources: Sequence[str]) -> Datapath:
    if name in BUILT_IN:
        return BUILT_IN[name]
    file, function = split_source(name)
    if not file.endswith(".py"):
        raise HwmodelError(f"this release has no model {name!r}; upgrade hwmodel")
    given = [split_source(source) for source in sources]
    same_file = [source for source in given if Path(source[0]).name == file] or (given if len(given) == 1 else [])
    for path, named in sorted(same_file, key=lambda source: source[1] != function):
        if named in ("", function) or len(given) == 1:
            return find(f"{path}:{named or function}", Path())
    raise HwmodelError(f"its model is the user's datapath {name}, and a pack never runs code; give --model {file}")


def replay(folder: Path, sources: Sequence[str]) -> tuple[Pack, Model]:
    """The pack that today's model gives for the stored inputs, with those of the stored taps that it still has."""
    listing = manifest.load(folder)
    old, model = listing.pack, rebuild(listing.pack, sources)
    inputs = [store.read_column(folder, entry, old.count) for entry in listing.entries if entry.direction == "in"]
    taps = [entry.port.name for entry in listing.entries if entry.port.name in model.taps]
    with located("the stored inputs no longer fit the model"):
        accepted = model._accept({column.port.name: column.vectors() for column in inputs})
    new = Pack.record(model, accepted, taps, old.purposes, old.seed)
    return new.presented({entry.port.name: entry.layout for entry in listing.entries}, old.copies, old.interface), model


def changes(folder: Path, new: Pack, model: Model) -> list[Verdict]:
    """A failing verdict for each signal that differs from the stored pack, in dataflow order."""
    old = store.read_pack(folder, unverified=("out", "tap"))
    names = [name for name in dict.fromkeys([*model.signals, *old.columns]) if name in old.columns | new.columns]
    verdicts = [_change(name, old.columns.get(name), new.columns.get(name)) for name in names]
    failed = [verdict for verdict in verdicts if not verdict.passed]
    if not failed:
        store.require_intact(folder)
    return failed


def _change(name: str, old: Column | None, new: Column | None) -> Verdict:
    if old is None or new is None:
        return Verdict(
            name, problems=["the model has it, and the pack does not" if new else "the model no longer has it"]
        )

    def outline(column: Column) -> str:
        # A tap's width follows from the range analysis, and is no part of the hardware's interface.
        format = column.port.format
        kind = f"{format.frac} fraction bits" if column.direction == "tap" else format
        return f"{column.direction}, {kind}, shape {column.port.spelt_shape}"

    if outline(old) != outline(new):
        return Verdict(name, problems=[f"was {outline(old)}; is now {outline(new)}"])
    verdict = compare(old, new.values)
    if old.lengths is not None and (moved := np.flatnonzero(old.lengths != new.lengths)).size:
        verdict.problems.append(f"the length of vector {moved[0]} changed")
    return verdict
