"""From a model and images to a pack with its testbench."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hwmodel.codecs.probe import Probe
from hwmodel.errors import located
from hwmodel.images.read import read_image
from hwmodel.model import Model
from hwmodel.packs import stimulus, store
from hwmodel.packs.image_stimulus import image_batch
from hwmodel.packs.pack import Pack, Purpose
from hwmodel.rtl.documents import documents


def write_vectors(
    model: Model,
    folder: Path,
    *,
    images: Sequence[Path],
    image_depth: int | None,
    cap: int | None,
    corners: int | None,
    count: int,
    seed: int,
    taps: Sequence[str],
) -> tuple[Pack, list[str]]:
    """Write the pack. Returns it, and notes on how the images were read."""
    store.owned_files(folder)  # Refuse a wrong place before the work, not after.
    batches, notes = [batch.thinned(corners) for batch in stimulus.corner_batches(model)], []
    for path in images:
        image = read_image(path, image_depth)
        notes += [f"{path}: {note}" for note in image.notes]
        with located(path):
            batches.append(image_batch(model, image, path.name, cap))
    inputs, purposes = stimulus.combine([*batches, *stimulus.random_batches(model, count, seed)])
    return write_inputs(folder, model, inputs, purposes, taps, seed), notes


def write_inputs(
    folder: Path,
    model: Model,
    inputs: Mapping[str, Any],
    purposes: list[Purpose],
    taps: Sequence[str] = (),
    seed: int = 1,
) -> Pack:
    """Write the pack of these inputs."""
    pack = Pack.record(model, inputs, taps, purposes, seed)
    store.write_pack(folder, pack, documents(pack))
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
