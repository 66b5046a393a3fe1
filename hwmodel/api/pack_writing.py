"""Writing the pack of some given inputs."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from hwmodel.images.tiling import Tiling
from hwmodel.model import Model
from hwmodel.packs import store
from hwmodel.packs.pack import Pack, Purpose
from hwmodel.rtl.documents import documents


def write_inputs(
    folder: Path,
    model: Model,
    inputs: Mapping[str, Any],
    purposes: list[Purpose],
    seed: int = 1,
    pictures: Iterable[Tiling] = (),
) -> Pack:
    """Write the pack of these inputs to `folder`, with its testbenches, and return it."""
    pack = replace(Pack.record(model, inputs, (), purposes, seed), pictures=tuple(pictures))
    store.write_pack(folder, pack, documents(pack, model))
    return pack
