"""`.stc` files: through `st.encode` and `st.decode`, or the models of another profile."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hwmodel.catalog import resolve
from hwmodel.catalog.st.common import KNEES, LAST_ORDER
from hwmodel.codecs import bitfields, fixed128, papers, stc, study
from hwmodel.codecs.probe import Probe
from hwmodel.engines import engine_for
from hwmodel.errors import HwmodelError, located, unknown
from hwmodel.fixed.raw import Array, first_outside
from hwmodel.images.image import Image
from hwmodel.images.tiles import from_blocks, to_blocks

_METHOD = "five"
_OTHERS: dict[str, Any] = {"study": study, "fixed128": fixed128, **papers.METHODS}
_CHUNK = 1 << 16  # Blocks at a time. A multiple of 4, so that each chunk's words fill whole bytes.


def encode(image: Image, parameters: Mapping[str, object], probe: Probe | None = None) -> bytes:
    """An `.stc` file of the image, at the image's depth."""
    profile, (height, width, channels) = str(parameters.get("profile", _METHOD)), image.samples.shape
    parameters = {name: value for name, value in parameters.items() if name != "profile"}
    if profile != _METHOD:
        method, stored = _method_for(profile, parameters, image)
        payload = _OTHERS[method].encode(image, stored, probe)
        return stc.wrap(stc.Contents(channels, image.maxval, width, height, method, stored, payload))
    model = resolve("st.encode", {"depth": image.depth, **parameters}, ())
    if (depth := model.parameters["depth"]) != image.depth:
        raise HwmodelError(
            f"the image has {image.depth} bits a sample, not {depth}; "
            f"drop -p depth, or give --image-depth {depth} if its samples fit that"
        )
    blocks = to_blocks(image.samples, 4, 4).reshape(-1, 4, 4)
    if probe:
        probe.record("encode", model, {"pixels": blocks})
    engine = engine_for(model._netlist.graph, len(blocks))
    widths = [port.format.width for port in model.outputs.values()]
    payload = b"".join(
        bitfields.pack(list(model.run({"pixels": blocks[i : i + _CHUNK]}, engine=engine).values()), widths)
        for i in range(0, len(blocks), _CHUNK)
    )
    return stc.wrap(stc.Contents(channels, image.maxval, width, height, _METHOD, model.parameters, payload))


def _method_for(profile: str, given: dict[str, object], image: Image) -> tuple[str, dict[str, Any]]:
    """The method that a profile names, and the parameters that its file records."""
    if profile == "fixed128":
        return profile, given
    if profile in papers.METHODS:
        return profile, papers.METHODS[profile].parameters_for(given, image.samples.shape[2], image.depth)
    if profile not in study.PROFILES:
        raise HwmodelError(unknown("profile", profile, [_METHOD, "fixed128", *papers.METHODS, *study.PROFILES]))
    return "study", study.parameters_for(profile, given, image.depth)


def decode(data: bytes, parameters: Mapping[str, object] | None = None, probe: Probe | None = None) -> Image:
    """The image in an `.stc` file. A word that no encoder writes makes the file corrupt."""
    file = stc.unwrap(data)
    if file.method in _OTHERS:
        shape, depth = (file.height, file.width, file.channels), file.maxval.bit_length()
        return _image(_OTHERS[file.method].decode(file.payload, file.parameters, shape, depth, probe), file.maxval)
    if file.method != _METHOD:
        raise HwmodelError(f"this release does not know the method {file.method!r}; upgrade hwmodel")
    with located("the header is corrupt"):
        model = resolve("st.decode", file.parameters, ())
        if model.parameters != file.parameters or model.parameters["depth"] != file.maxval.bit_length():
            raise HwmodelError("its parameters are incomplete, or disagree with its maxval; encode the image again")
    widths = [port.format.width for port in model.inputs.values()]
    count, bits = file.channels * -(-file.height // 4) * -(-file.width // 4), 2 * sum(widths)
    if len(file.payload) != (needed := -(-count * bits // 8)):
        raise HwmodelError(
            f"corrupt: {count:,} blocks take {needed:,} bytes, not {len(file.payload):,}; encode the image again"
        )
    blocks = np.empty((count, 4, 4), np.uint16)
    engine = engine_for(model._netlist.graph, count)
    for start in range(0, count, _CHUNK):
        chunk = file.payload[start * bits // 8 : (start + _CHUNK) * bits // 8]
        columns = bitfields.unpack(chunk, 2 * min(_CHUNK, count - start), widths)
        fields = {name: column.reshape(-1, 2) for name, column in zip(model.inputs, columns, strict=True)}
        for name, low, high in (("knee", KNEES[0], KNEES[-1]), ("order", 0, LAST_ORDER)):
            if (index := first_outside(fields[name], low, high)) is not None:
                raise HwmodelError(
                    f"corrupt: the {name} of block {start + index[0]}, cluster {index[1]} is {fields[name][index]}, "
                    f"and must be from {low} to {high}; encode the image again"
                )
        if probe:
            probe.record("decode", model, fields)
        blocks[start : start + _CHUNK] = model._pipe(fields, engine)["pixels"]
    return _image(from_blocks(blocks.reshape(file.channels, -1, 4, 4), file.height, file.width), file.maxval)


def _image(samples: Array, maxval: int) -> Image:
    """A fitted point can pass a maxval such as 1000, though never the depth."""
    if (peak := int(samples.max())) > maxval:
        return Image.of(samples, peak, [f"a decoded sample passes the maxval {maxval}, which is raised to {peak}"])
    return Image.of(samples, maxval)
