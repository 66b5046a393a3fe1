"""From a model and images to a pack with its testbench."""

from collections.abc import Sequence
from pathlib import Path

from hwmodel.errors import located
from hwmodel.images.read import read_image
from hwmodel.model import Model
from hwmodel.packs import stimulus, store
from hwmodel.packs.image_stimulus import image_batch
from hwmodel.packs.pack import Pack
from hwmodel.rtl.documents import documents


def write_vectors(
    model: Model,
    folder: Path,
    *,
    images: Sequence[Path],
    image_depth: int | None,
    cap: int | None,
    count: int,
    seed: int,
    taps: Sequence[str],
) -> tuple[Pack, list[str]]:
    """Write the pack. Returns it, and notes on how the images were read."""
    store.owned_files(folder)  # Refuse a wrong place before the work, not after.
    batches, notes = list(stimulus.corner_batches(model)), []
    for path in images:
        image = read_image(path, image_depth)
        notes += [f"{path}: {note}" for note in image.notes]
        with located(path):
            batches.append(image_batch(model, image, path.name, cap))
    inputs, purposes = stimulus.combine([*batches, *stimulus.random_batches(model, count, seed)])
    pack = Pack.record(model, inputs, taps, purposes, seed)
    store.write_pack(folder, pack, documents(pack))
    return pack, notes
