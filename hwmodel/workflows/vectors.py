"""From a model and images to a pack with its testbench."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hwmodel.codecs.probe import Probe
from hwmodel.errors import HwmodelError, located, unknown
from hwmodel.images.read import read_image
from hwmodel.model import Model, Port
from hwmodel.packs import handover, stimulus, store
from hwmodel.packs.image_stimulus import image_supply
from hwmodel.packs.interface import Interface
from hwmodel.packs.layout import Layout
from hwmodel.packs.pack import PART_VALUES, Pack, Purpose, counting_from
from hwmodel.packs.stimulus import Batch, Supply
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
    """Write the pack. Returns its outline, and notes for the user."""
    handover.owned_files(folder)  # Refuse a wrong place or tap before the work, not after.
    ports = [*model.inputs, *model.outputs, *model._tapped(request.taps)]
    for name in request.layouts.keys() - {"", *ports}:
        raise HwmodelError(f"--layout: {unknown('port', name, ports)}")
    spellings = dict.fromkeys(model.inputs | model.outputs, request.layouts.get("", "raster")) | dict(request.layouts)
    layouts = {name: Layout.parse(spellings[name], model.signals[name]) for name in ports if name in spellings}
    notes: list[str] = []
    pictures: Iterable[Supply] = _pictures(model, request, notes)
    pictures = pictures if request.cap is None else list(pictures)  # Whole images are read one at a time.
    if request.exhaustive:
        batches, generated = [], [stimulus.exhaustive(model)]
    else:
        batches = [batch.thinned(request.corners) for batch in stimulus.corner_batches(model)]
        generated = stimulus.random_supplies(model, request.count, request.seed)
    scorer = None
    if request.aim and model._record:
        from hwmodel.packs.score import Scorer

        if model._record.graph.size > MOST_AIMED_WIRES or max(n.peak for n in model._record.graph.nodes) >> 800:
            notes.append("the netlist is too large or wide to aim at, so the pack has no score; try a smaller shape")
        else:
            scorer = Scorer(model, progress)
            batches += [] if request.exhaustive else scorer.aim(batches, request.seed)
    held = itertools.chain([Supply(batch.purpose, [batch.inputs]) for batch in batches], pictures)
    supplies = itertools.chain(*([generated, held] if request.exhaustive else [held, generated]))
    purposes: list[Purpose] = []
    count = 0
    with store.drafting(folder) as draft:
        for inputs in _parts(supplies, [model.signals[name] for name in ports], purposes):
            with counting_from(count):
                part = Pack.record(model, inputs, request.taps, purposes, request.seed)
            draft.add(pack := part.presented(layouts, dict.fromkeys(request.copies), request.interface))
            count += part.count
            if scorer:
                scorer.watch(inputs)
        if not count:
            raise HwmodelError("the pack would be empty; raise --count, or give an --image")
        pack = replace(pack, count=count, score=scorer.score().counts() if scorer else None)
        draft.finish(pack, {} if request.bare else documents(pack, model))
    return pack, notes


def _pictures(model: Model, request: Request, notes: list[str]) -> Iterator[Supply]:
    for path in request.images:
        image = read_image(path, request.image_depth)
        notes += [f"{path}: {note}" for note in image.notes]
        with located(path):
            supply = image_supply(model, image, path.name, request.cap)
        del image
        yield supply


def _parts(supplies: Iterable[Supply], ports: list[Port], purposes: list[Purpose]) -> Iterator[dict[str, Any]]:
    """The vectors in runs that are small enough to hold, and not needlessly small. It adds to `purposes` as it goes."""
    count, waiting, size = 0, [], sum(port.size for port in ports)
    for purpose, batches in supplies:
        first = count
        for inputs in (part for batch in batches for part in stimulus.parts(batch, ports)):
            waiting.append(Batch(purpose, inputs))
            count += waiting[-1].vectors
            if 4 * size * sum(batch.vectors for batch in waiting) >= PART_VALUES or any(p.variable for p in ports):
                yield stimulus.combine(waiting)[0]
                waiting = []
        purposes += [Purpose(first, count - first, purpose)] * (count > first)
    if waiting:
        yield stimulus.combine(waiting)[0]


def write_inputs(folder: Path, model: Model, inputs: Mapping[str, Any], purposes: list[Purpose], seed: int = 1) -> Pack:
    """Write the pack of these inputs."""
    pack = Pack.record(model, inputs, (), purposes, seed)
    store.write_pack(folder, pack, documents(pack, model))
    return pack


def write_stages(folder: Path, probe: Probe, name: str) -> dict[Path, Pack]:
    """Write a pack below `folder` for each stage that the probe saw, with all of its data in order."""
    stages = {folder / stage: job for stage, job in probe.stages().items()}
    for place in stages:
        handover.owned_files(place)
    return {
        place: write_inputs(place, model, inputs, [Purpose(0, count, f"image {name}: all that {place.name} gets")])
        for place, (model, inputs) in stages.items()
        for count in [len(next(iter(inputs.values())))]
    }
