"""Images through `st.encode` and `st.decode`: two words a block, a channel at a time."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hwmodel.catalog.st.common import KNEES, LAST_ORDER
from hwmodel.codecs import bitfields
from hwmodel.codecs.built_in import build_model
from hwmodel.codecs.probe import Probe
from hwmodel.engines import engine_for
from hwmodel.errors import HwmodelError, located
from hwmodel.fixed.raw import Array, first_outside
from hwmodel.images.image import Image
from hwmodel.images.tiles import from_blocks, to_blocks
from hwmodel.images.tiling import Grid
from hwmodel.model import require_netlist
from hwmodel.spelling import option

_CHUNK = 1 << 16  # Blocks at a time. A multiple of 4, so that each chunk's words fill whole bytes.


def parameters_for(given: Mapping[str, object], image: Image) -> dict[str, Any]:
    """Return the parameters that the file's header records."""
    parameters = build_model("st.encode", **{"depth": image.depth, **given}).parameters
    if (depth := parameters["depth"]) != image.depth:
        raise HwmodelError(
            f"the image has {image.depth} bits a sample, not {depth}; "
            f"drop the parameter depth, or give {option('--image-depth', depth)} if its samples fit that"
        )
    return parameters


def encode(image: Image, parameters: Mapping[str, Any], probe: Probe | None) -> bytes:
    """Encode the image, and return the payload."""
    model = build_model("st.encode", **parameters)
    blocks = to_blocks(image.samples, 4, 4).reshape(-1, 4, 4)
    if probe:
        grid = Grid.covering(image.samples.shape, (4, 4), planes=len(image.channels))
        probe.record("encode", model, {"pixels": blocks}, grid)
    engine = engine_for(require_netlist(model).netlist.graph, len(blocks))
    widths = [port.format.width for port in model.outputs.values()]
    return b"".join(
        bitfields.pack(list(model.run({"pixels": blocks[i : i + _CHUNK]}, engine=engine).values()), widths)
        for i in range(0, len(blocks), _CHUNK)
    )


def decode(
    payload: bytes, parameters: Mapping[str, Any], shape: tuple[int, int, int], depth: int, probe: Probe | None
) -> Array:
    """Decode the payload to samples of this `shape`. A word that no encoder writes makes the file corrupt."""
    with located("the header is corrupt"):
        model = build_model("st.decode", **parameters)
        if model.parameters != parameters or parameters["depth"] != depth:
            raise HwmodelError("its parameters are incomplete, or disagree with its maxval; encode the image again")
    height, width, channels = shape
    widths = [port.format.width for port in model.inputs.values()]
    count = channels * -(-height // 4) * -(-width // 4)
    bits = 2 * sum(widths)  # For a block, which has two clusters.
    if len(payload) != (needed := -(-count * bits // 8)):
        raise HwmodelError(
            f"corrupt: {count:,} blocks take {needed:,} bytes, not {len(payload):,}; encode the image again"
        )
    blocks = np.empty((count, 4, 4), np.uint16)
    engine = engine_for(require_netlist(model).netlist.graph, count)
    for start in range(0, count, _CHUNK):
        chunk = payload[start * bits // 8 : (start + _CHUNK) * bits // 8]
        columns = bitfields.unpack(chunk, 2 * min(_CHUNK, count - start), widths)
        fields = {name: column.reshape(-1, 2) for name, column in zip(model.inputs, columns, strict=True)}
        for name, low, high in (("knee", KNEES[0], KNEES[-1]), ("order", 0, LAST_ORDER)):
            if (index := first_outside(fields[name], low, high)) is not None:
                raise HwmodelError(
                    f"corrupt: the {name} of block {start + index[0]}, cluster {index[1]} is {fields[name][index]}, "
                    f"and must be from {low} to {high}; encode the image again"
                )
        if probe:
            probe.record("decode", model, fields, Grid.covering(shape, (4, 4), planes=channels))
        blocks[start : start + _CHUNK] = model.run_piped(fields, engine)["pixels"]
    return from_blocks(blocks.reshape(channels, -1, 4, 4), height, width)
