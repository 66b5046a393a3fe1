"""From a model and images to a pack with its testbench."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hwmodel.codecs.probe import Probe
from hwmodel.errors import HwmodelError, located, unknown
from hwmodel.images.read import read_image
from hwmodel.model import Model
from hwmodel.packs import stimulus, store
from hwmodel.packs.image_stimulus import image_batch
from hwmodel.packs.interface import Interface
from hwmodel.packs.layout import Layout
from hwmodel.packs.pack import Pack, Purpose
from hwmodel.rtl.documents import documents

MOST_AIMED_WIRES = 300_000


@dataclass(frozen=True)
class Request:
    """What goes into a pack. `cap` is on each image's blocks, and `corners` on each kind of corner case."""

    images: Sequence[Path]
    image_depth: int | None
    cap: int | None
    corners: int | None
    count: int
    seed: int
    taps: Sequence[str]
    aim: bool
    exhaustive: bool
    layouts: Mapping[str, str]
    copies: Sequence[str]
    interface: Interface
    bare: bool


def write_vectors(
    model: Model, folder: Path, request: Request, progress: Callable[[range], Iterable[int]]
) -> tuple[Pack, list[str]]:
    """Write the pack. Returns it, and notes for the user."""
    store.owned_files(folder)  # Refuse a wrong place or tap before the work, not after.
    ports = [*model.inputs, *model.outputs, *model._tapped(request.taps)]
    for name in request.layouts.keys() - {"", *ports}:
        raise HwmodelError(f"--layout: {unknown('port', name, ports)}")
    spellings = dict.fromkeys(model.inputs | model.outputs, request.layouts.get("", "raster")) | dict(request.layouts)
    layouts = {name: Layout.parse(spellings[name], model.signals[name]) for name in ports if name in spellings}
    pictures, notes = [], []
    for path in request.images:
        image = read_image(path, request.image_depth)
        notes += [f"{path}: {note}" for note in image.notes]
        with located(path):
            pictures.append(image_batch(model, image, path.name, request.cap))
    if request.exhaustive:
        batches, random = [stimulus.exhaustive_batch(model)], []
    else:
        batches = [batch.thinned(request.corners) for batch in stimulus.corner_batches(model)]
        random = stimulus.random_batches(model, request.count, request.seed)
    scorer = None
    if request.aim and model._record:
        from hwmodel.packs.score import Scorer

        if model._record.graph.size > MOST_AIMED_WIRES or max(n.peak for n in model._record.graph.nodes) >> 800:
            notes.append("the netlist is too large or wide to aim at, so the pack has no score; try a smaller shape")
        else:
            scorer = Scorer(model, progress)
            batches += [] if request.exhaustive else scorer.aim(batches, request.seed)
    inputs, purposes = stimulus.combine([*batches, *pictures, *random])
    score = scorer.score(inputs).counts() if scorer else None
    pack = replace(Pack.record(model, inputs, request.taps, purposes, request.seed), score=score)
    pack = pack.presented(layouts, dict.fromkeys(request.copies), request.interface)
    store.write_pack(folder, pack, {} if request.bare else documents(pack, model))
    return pack, notes


def write_inputs(folder: Path, model: Model, inputs: Mapping[str, Any], purposes: list[Purpose], seed: int = 1) -> Pack:
    """Write the pack of these inputs."""
    pack = Pack.record(model, inputs, (), purposes, seed)
    store.write_pack(folder, pack, documents(pack, model))
    return pack


def write_stages(folder: Path, probe: Probe, name: str) -> dict[Path, Pack]:
    """Write a pack below `folder` for each stage that the probe saw, with all of its data in order."""
    stages = {folder / stage: job for stage, job in probe.stages().items()}
    for place in stages:
        store.owned_files(place)
    return {
        place: write_inputs(place, model, inputs, [Purpose(0, count, f"image {name}: all that {place.name} gets")])
        for place, (model, inputs) in stages.items()
        for count in [len(next(iter(inputs.values())))]
    }
