"""Images through the models of the ST study. Every label, order digit and mode is written, and so counted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np

from hwmodel.catalog import BUILT_IN
from hwmodel.catalog.st.study.design import VARIANTS, Design
from hwmodel.codecs.bitfields import Reader, pack_ragged
from hwmodel.codecs.built_in import converted
from hwmodel.codecs.probe import Probe, run_in_chunks
from hwmodel.errors import HwmodelError, unknown
from hwmodel.fixed import Array
from hwmodel.images.image import Image
from hwmodel.images.tiles import from_blocks, to_blocks
from hwmodel.model.parameters import fields_of, settled

MIXED = ("flat", "segments", "midrange_3")
PROFILES = (*VARIANTS, "mixed")
_STATE_STEP = 40499  # Prime to 65,535, so that blocks far apart share an LFSR's state.


@dataclass(frozen=True)
class Settings:
    """What belongs to the image rather than to a block."""

    color: Literal["rgb", "ycbcr"] = "rgb"
    seed: Annotated[int, range(65535)] = 1
    tolerance: Annotated[int, range(1 << 16)] = 2


class Method:
    """One clustering and fit, between blocks and fields."""

    def __init__(self, parameters: Mapping[str, Any], probe: Probe | None) -> None:
        self.design, self._parameters, self._probe = settled(Design, parameters), parameters, probe
        self._unfit = BUILT_IN["st.unfit"].build(parameters)
        self._ports = sorted(self._unfit.inputs.values(), key=lambda port: port.name != "labels")

    def fields(self, blocks: Array, states: Array) -> dict[str, Array]:
        """What the decoder takes."""
        labels = self._labels(blocks, states)
        return labels | run_in_chunks(
            "fit", BUILT_IN["st.fit"].build(self._parameters), {"pixels": blocks, **labels}, self._probe
        )

    def blocks(self, fields: Mapping[str, Array], stage: str = "unfit") -> Array:
        """The decoded blocks."""
        return run_in_chunks(stage, self._unfit, fields, self._probe)["pixels"]

    def written(self, fields: Mapping[str, Array]) -> list[tuple[Array, Array]]:
        """Each port's values, with the bits that each takes."""
        return [(fields[port.name], self._widths(port.name, fields, len(fields["values"]))) for port in self._ports]

    def read(self, reader: Reader, states: Array) -> dict[str, Array]:
        """The reverse, for as many blocks as there are states."""
        fields: dict[str, Array] = {}
        for port in self._ports:
            raw = reader.take(self._widths(port.name, fields, len(states)))
            fields[port.name] = (raw - port.format.min) % (1 << port.format.width) + port.format.min
            if port.name == "labels" and self.design.clustering.startswith("random"):
                fields |= self._labels(raw, states)
        return fields

    def _labels(self, blocks: Array, states: Array) -> dict[str, Array]:
        if not self.design.masked:
            return {}
        model = BUILT_IN["st.cluster"].build(self._parameters)
        return run_in_chunks(
            "cluster", model, {"state": states} if "state" in model.inputs else {"pixels": blocks}, self._probe
        )

    def _widths(self, name: str, fields: Mapping[str, Array], count: int) -> Array:
        design, port = self.design, self._unfit.inputs[name]
        widths: Any = port.format.width * (name != "labels" or not design.clustering.startswith("random"))
        if name in ("order", "values"):
            labels = (
                fields["labels"].reshape(
                    count, design.pixels, port.size // design.pixels if name == "order" else port.shape[0]
                )
                if design.masked
                else design.pattern[None, :, None]
            )
            members = labels[..., None] == np.arange(design.count)
            if name == "values":  # An empty cluster has none.
                widths = widths * members.any(axis=1)[..., None]
            else:  # A digit is at most the number of later members of its cluster.
                later = (members[:, ::-1].cumsum(axis=1, dtype=np.uint8)[:, ::-1] * members).sum(
                    axis=-1, dtype=np.uint8
                ) - 1
                widths = np.frexp(later)[1].reshape(len(later), *design.shape, *later.shape[2:] if design.joint else ())
        return np.broadcast_to(np.asarray(widths, np.uint8), (count, *port.shape))


def parameters_for(profile: str, given: Mapping[str, object], depth: int) -> dict[str, Any]:
    """All that a file must record. Parameters of a design amend every method of the profile."""
    if profile not in PROFILES:
        raise HwmodelError(unknown("profile", profile, ["five", "fixed128", *PROFILES]))
    own = {name: value for name, value in given.items() if name in fields_of(Design)}
    settings = settled(Settings, given, besides=[*fields_of(Design)])
    methods = [
        vars(settled(Design, {"depth": depth, **VARIANTS[name], **own}))
        for name in (MIXED if profile == "mixed" else [profile])
    ]
    if methods[0]["depth"] != depth:
        raise HwmodelError(f"the image has {depth} bits a sample; drop -p depth, or give --image-depth")
    return {**vars(settings), "methods": methods}


def _prepared(
    parameters: Mapping[str, Any], channels: int, depth: int, probe: Probe | None
) -> tuple[Settings, list[Method]]:
    match parameters.get("methods"):
        case [*designs] if 1 <= len(designs) <= 8 and all(isinstance(design, dict) for design in designs):
            settings, methods = (
                settled(Settings, parameters, ["methods"]),
                [Method(design, probe) for design in designs],
            )
        case _:
            raise HwmodelError("corrupt: the header must list 1 to 8 methods; encode the image again")
    if {(method.design.block, method.design.depth) for method in methods} != {(methods[0].design.block, depth)}:
        raise HwmodelError("corrupt: the methods disagree on the block or the depth; encode the image again")
    if channels != 3 and (settings.color == "ycbcr" or methods[0].design.joint):
        raise HwmodelError("joint and color=ycbcr need an RGB image, and this one is grey; drop them")
    return settings, methods


def _states(seed: int, count: int) -> Array:
    return (seed + np.arange(count) * _STATE_STEP) % 65535 + 1


def encode(image: Image, parameters: Mapping[str, Any], probe: Probe | None) -> bytes:
    """The payload: the modes, then for each method its blocks' fields, a port at a time."""
    settings, methods = _prepared(parameters, image.samples.shape[2], image.depth, probe)
    design = methods[0].design
    samples = converted(image.samples, "rgb", settings.color, image.depth, probe)
    blocks = to_blocks(samples, *design.shape)
    blocks = np.moveaxis(blocks, 0, -1) if design.joint else blocks.reshape(-1, *design.shape)
    fields, modes = (
        [method.fields(blocks, _states(settings.seed, len(blocks))) for method in methods],
        np.zeros(len(blocks), int),
    )
    if len(methods) > 1:
        decoded = np.stack(
            [m.blocks(f, "trial").reshape(len(blocks), -1) for m, f in zip(methods, fields, strict=True)], 1
        )
        shape = {
            "depth": image.depth,
            "pixels": blocks[0].size,
            "methods": len(methods),
            "tolerance": settings.tolerance,
        }
        inputs = {"pixels": blocks.reshape(len(blocks), -1), "decoded": decoded}
        modes = run_in_chunks("choose", BUILT_IN["st.choose"].build(shape), inputs, probe)["mode"]
    parts = [(modes, np.full(len(modes), (len(methods) - 1).bit_length()))]
    for mode, method in enumerate(methods):
        parts += method.written({name: values[modes == mode] for name, values in fields[mode].items()})
    return pack_ragged(parts)


def decode(
    payload: bytes, parameters: Mapping[str, Any], shape: tuple[int, int, int], depth: int, probe: Probe | None
) -> Array:
    """The samples, of `shape`."""
    (height, width, channels), reader = shape, Reader(payload)
    settings, methods = _prepared(parameters, channels, depth, probe)
    design = methods[0].design
    count = -(-height // design.shape[0]) * -(-width // design.shape[1]) * (1 if design.joint else channels)
    reader.require(count)  # Every block takes a bit at least, so a false size cannot claim much memory.
    modes = reader.take(np.full(count, (len(methods) - 1).bit_length()))
    if modes.max() >= len(methods):
        raise HwmodelError("corrupt: a block's mode names no method; encode the image again")
    blocks = np.empty((count, *design.block), np.uint16)
    for mode, method in enumerate(methods):
        if (chosen := modes == mode).any():
            blocks[chosen] = method.blocks(method.read(reader, _states(settings.seed, count)[chosen]))
    reader.finish()
    samples = from_blocks(
        np.moveaxis(blocks, -1, 0) if design.joint else blocks.reshape(channels, -1, *design.shape), height, width
    )
    return converted(samples, settings.color, "rgb", depth, probe)
