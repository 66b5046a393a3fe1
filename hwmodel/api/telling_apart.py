"""Writing a pack whose vectors tell apart the models that all give a design's dumps."""

import contextlib
import itertools
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from hwmodel.api.vectors import vectors
from hwmodel.checking.fitting.changes import Candidate, Kind
from hwmodel.checking.fitting.evidence import reordered
from hwmodel.checking.fitting.result import Fit, TellingPack
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.model import NetlistModel
from hwmodel.packs import store
from hwmodel.packs.pack import Pack
from hwmodel.rtl.documents import documents
from hwmodel.stimulus.batches import Batch, combine
from hwmodel.stimulus.generated import random_batches

_SEED = 1
_WIRES_IN_RANDOM_VECTORS = 20_000_000
_MOST_RANDOM_VECTORS = 200_000
_MOST_RANDOM_STEPS = 4096
_VECTORS_FOR_EACH_PAIR = 4
_PURPOSE = "tells the fitted changes apart"


def write_telling_pack(folder: Path, fit: Fit, checked: Sequence[str], source: Pack | None) -> TellingPack:
    """Write a pack of the fitted model, in which it and each of its alternatives give different values.

    Args:
        folder: Where to write it. Nothing is written if no such vector is found.
        fit: The fit, with its alternatives.
        checked: The ports and taps that the design shows.
        source: The pack that was checked, if any. The new one gets its taps, its layouts and its design.
    """
    designs = [(fit.model, fit.candidate), *((each.model, each.candidate) for each in fit.alternatives)]
    names = [name for name in checked if not fit.model.is_input(name)]
    untold = list(itertools.combinations(range(len(designs)), 2))
    batches = []
    pools = _pools(fit.model)
    while untold and (inputs := next(pools, None)):
        try:
            results = [_results(model, candidate, inputs, names) for model, candidate in designs]
        except HwmodelError:  # A cast of one of them stops the run on these inputs.
            continue
        rows, untold = _telling_rows(results, untold)
        if rows:
            kept = np.arange(max(rows) + 1) if fit.model.has_registers else np.array(sorted(rows))
            batches.append(Batch(_PURPOSE, {name: values[kept] for name, values in inputs.items()}))
    same_as_fit = [fit.alternatives[other - 1].text for first, other in untold if first == 0]
    if not batches:
        return TellingPack(None, 0, same_as_fit)
    inputs, purposes = combine(batches)
    taps = [name for name in dict.fromkeys([*names, *(source.columns if source else ())]) if name in fit.model.taps]
    pack = Pack.record(fit.model, inputs, taps, purposes, _SEED)
    if source:
        layouts = {name: column.layout for name, column in source.columns.items()}
        pack = pack.presented(layouts, source.copies, source.interface)
    store.write_pack(folder, pack, documents(pack, fit.model))
    return TellingPack(folder, pack.count, same_as_fit)


def _pools(model: NetlistModel) -> Iterator[dict[str, Array]]:
    """Yield vectors to choose from: many random ones, and then those aimed at the model's mutants, which are slower."""
    most = _MOST_RANDOM_STEPS if model.has_registers else _MOST_RANDOM_VECTORS
    count = min(max(_WIRES_IN_RANDOM_VECTORS // model.netlist.graph.size, 2), most)
    yield model.accept(combine(random_batches(model, count, _SEED))[0])
    with contextlib.suppress(HwmodelError), tempfile.TemporaryDirectory(prefix="hwmodel-") as temporary:
        folder = Path(temporary, "pack")
        vectors(model, folder, bare=True, count=0)
        yield store.read_pack(folder).inputs()


def _results(model: NetlistModel, candidate: Candidate, inputs: Mapping[str, Array], names: Sequence[str]) -> Array:
    """Return what a design would show, with a row for each vector."""
    results = model.run(
        reordered(inputs, candidate, Kind.INPUT_ORDER), taps=[*names, *candidate.values(Kind.OUTPUT_ORDER)]
    )
    results = reordered(results, candidate, Kind.OUTPUT_ORDER)
    return np.hstack([results[name].reshape(len(results[name]), -1) for name in names])


def _telling_rows(results: list[Array], pairs: list[tuple[int, int]]) -> tuple[set[int], list[tuple[int, int]]]:
    """Return a few vectors in which each pair of results differs, and the pairs that differ in none."""
    rows: set[int] = set()
    untold = []
    for first, second in pairs:
        differing = np.flatnonzero((results[first] != results[second]).any(axis=1)).tolist()
        if not differing:
            untold.append((first, second))
        elif rows.isdisjoint(differing):
            rows.update(differing[:_VECTORS_FOR_EACH_PAIR])
    return rows, untold
