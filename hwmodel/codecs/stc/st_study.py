"""Images through the models of the ST study. Every label, order digit and mode is written, and so counted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np

from hwmodel.catalog.st.study.design import VARIANTS, Design
from hwmodel.codecs.bitfields import Reader, pack_ragged
from hwmodel.codecs.built_in import build_model, convert_colour, run_in_chunks, run_model
from hwmodel.codecs.probe import Probe
from hwmodel.errors import HwmodelError, located
from hwmodel.fixed import Array
from hwmodel.images.image import Image
from hwmodel.images.tiles import from_blocks, to_blocks
from hwmodel.images.tiling import Grid
from hwmodel.model.parameters import fields_of, settled
from hwmodel.spelling import option

MIXED = ("flat", "segments", "midrange_3")
PROFILES = (*VARIANTS, "mixed")
_BIT_LENGTHS = np.array([n.bit_length() for n in range(32)], np.uint8)
_STATE_STEP = 40499  # Coprime with 65,535, so that only blocks far apart share an LFSR's state.


@dataclass(frozen=True)
class Settings:
    """The parameters that apply to the whole image rather than to a block."""

    color: Literal["rgb", "ycbcr"] = "rgb"
    seed: Annotated[int, range(65535)] = 1
    tolerance: Annotated[int, range(1 << 16)] = 2


class Method:
    """One clustering and fit. It turns blocks into fields, which are the inputs of `st.unfit`, and back."""

    def __init__(self, parameters: Mapping[str, Any], probe: Probe | None) -> None:
        self.design = settled(Design, parameters)
        self._parameters = parameters
        self._probe = probe
        self._unfit = build_model("st.unfit", **parameters)
        # The labels come first, because the widths of the other fields depend on them.
        self._ports = sorted(self._unfit.inputs.values(), key=lambda port: port.name != "labels")

    def grid(self, shape: tuple[int, ...]) -> Grid:
        """Return how its blocks tile samples of this shape."""
        return Grid.covering(shape, self.design.shape, planes=1 if self.design.joint else shape[2])

    def fields(self, blocks: Array, states: Array, grid: Grid | None = None) -> dict[str, Array]:
        """Fit the blocks, and return their fields. `states` has each block's LFSR state, for random clusterings."""
        labels = self._labels(blocks, states, grid)
        model = build_model("st.fit", **self._parameters)
        return labels | run_in_chunks("fit", model, {"pixels": blocks, **labels}, self._probe, grid)

    def blocks(self, fields: Mapping[str, Array], stage: str = "unfit", grid: Grid | None = None) -> Array:
        """Return the decoded blocks."""
        return run_in_chunks(stage, self._unfit, fields, self._probe, grid)["pixels"]

    def written(self, fields: Mapping[str, Array]) -> list[tuple[Array, Array]]:
        """Return each port's values, with the bits that each takes."""
        return [(fields[port.name], self._widths(port.name, fields, len(fields["values"]))) for port in self._ports]

    def read(self, reader: Reader, states: Array) -> dict[str, Array]:
        """Read the fields that `written` gave, for as many blocks as there are states."""
        fields: dict[str, Array] = {}
        for port in self._ports:
            fields[port.name] = raw = reader.ragged(self._widths(port.name, fields, len(states)))
            if port.format.signed:
                fields[port.name] = (raw.astype(np.int32) ^ -port.format.min) + port.format.min
            if port.name == "labels" and raw.max() >= self.design.count:
                raise HwmodelError(f"a pixel's label, {raw.max()}, names no cluster; encode the image again")
            if port.name == "labels" and self.design.clustering.startswith("random"):
                fields |= self._labels(raw, states)
        return fields

    def _labels(self, blocks: Array, states: Array, grid: Grid | None = None) -> dict[str, Array]:
        if not self.design.masked:
            return {}
        model = build_model("st.cluster", **self._parameters)
        inputs = {"state": states} if "state" in model.inputs else {"pixels": blocks}
        return run_in_chunks("cluster", model, inputs, self._probe, grid)

    def _widths(self, name: str, fields: Mapping[str, Array], count: int) -> Array:
        """Return the bits that each value of the port `name` takes in the file, for `count` blocks."""
        design = self.design
        port = self._unfit.inputs[name]
        widths: Any = np.uint8(port.format.width)
        if name == "labels" and design.clustering.startswith("random"):  # The decoder draws them again.
            widths = np.uint8(0)
        if name in ("order", "values"):
            labels = fields["labels"] if design.masked else design.pattern[None]
            labels = labels.reshape(len(labels), design.pixels, 3 if design.joint and design.masked else 1)
            members = (labels == cluster for cluster in range(design.count))
            if name == "values":  # An empty cluster has none.
                widths = widths * np.stack([mask.any(axis=1) for mask in members], -1)[..., None]
            else:  # A digit is at most the number of later members of its cluster.
                later: Any = sum(mask[:, ::-1].cumsum(axis=1, dtype=np.uint8)[:, ::-1] * mask for mask in members) - 1
                channel_axis = later.shape[2:] if design.joint else ()
                widths = _BIT_LENGTHS[later].reshape(len(later), *design.shape, *channel_axis)
        return np.broadcast_to(widths, (count, *port.shape))


def parameters_for(profile: str, given: Mapping[str, object], depth: int) -> dict[str, Any]:
    """Return the parameters that the file's header records. Those of a `Design` apply to all the profile's methods."""
    own = {name: value for name, value in given.items() if name in fields_of(Design)}
    settings = settled(Settings, given, besides=[*fields_of(Design)])
    methods = [
        vars(settled(Design, {"depth": depth, **VARIANTS[name], **own}))
        for name in (MIXED if profile == "mixed" else [profile])
    ]
    if methods[0]["depth"] != depth:
        raise HwmodelError(
            f"the image has {depth} bits a sample; drop the parameter depth, or give {option('--image-depth')}"
        )
    return {**vars(settings), "methods": methods}


def _prepared(
    parameters: Mapping[str, Any], channels: int, depth: int, probe: Probe | None
) -> tuple[Settings, list[Method]]:
    settings = settled(Settings, parameters, ["methods"])
    match parameters.get("methods"):
        case [*designs] if 1 <= len(designs) <= 8 and all(isinstance(design, dict) for design in designs):
            methods = [Method(design, probe) for design in designs]
        case _:
            raise HwmodelError("the header must list 1 to 8 methods; encode the image again")
    if {(method.design.block, method.design.depth) for method in methods} != {(methods[0].design.block, depth)}:
        raise HwmodelError("the methods disagree on the block or the depth; encode the image again")
    if channels != 3 and (settings.color == "ycbcr" or methods[0].design.joint):
        raise HwmodelError("joint and color=ycbcr need an RGB image, and this one is grey; drop them")
    return settings, methods


def _states(seed: int, count: int) -> Array:
    return (seed + np.arange(count) * _STATE_STEP) % 65535 + 1


def encode(image: Image, parameters: Mapping[str, Any], probe: Probe | None) -> bytes:
    """Return the payload: the modes, then for each method its blocks' fields, a port at a time."""
    settings, methods = _prepared(parameters, image.samples.shape[2], image.depth, probe)
    design = methods[0].design
    samples = convert_colour(image.samples, "rgb", settings.color, image.depth, probe)
    blocks = to_blocks(samples, *design.shape)
    blocks = np.moveaxis(blocks, 0, -1) if design.joint else blocks.reshape(-1, *design.shape)
    states = _states(settings.seed, len(blocks))
    grid = methods[0].grid(samples.shape)
    fields = [method.fields(blocks, states, grid) for method in methods]
    modes = np.zeros(len(blocks), np.uint8)
    if len(methods) > 1:
        trials = np.stack([method.blocks(own, "trial", grid) for method, own in zip(methods, fields, strict=True)], 1)
        choose = build_model(
            "st.choose", depth=image.depth, pixels=blocks[0].size, methods=len(methods), tolerance=settings.tolerance
        )
        modes = run_model(choose, probe, trials, blocks, grid=grid)
    parts: list[tuple[Array, Array | int]] = [(modes, (len(methods) - 1).bit_length())]
    for mode, method in enumerate(methods):
        parts += method.written({name: values[modes == mode] for name, values in fields[mode].items()})
    return pack_ragged(parts)


def decode(
    payload: bytes, parameters: Mapping[str, Any], shape: tuple[int, int, int], depth: int, probe: Probe | None
) -> Array:
    """Decode the payload to samples of this `shape`."""
    with located("corrupt"):
        settings, methods = _prepared(parameters, shape[2], depth, probe)
        samples = _read(Reader(payload), methods, settings.seed, *shape)
    return convert_colour(samples, settings.color, "rgb", depth, probe)


def _read(reader: Reader, methods: list[Method], seed: int, height: int, width: int, channels: int) -> Array:
    design = methods[0].design
    grid = methods[0].grid((height, width, channels))
    count = grid.vectors
    reader.require(count)  # Every block takes a bit at least, so a false size cannot claim much memory.
    modes = reader.ragged(np.full(count, (len(methods) - 1).bit_length(), np.uint8))
    if modes.max() >= len(methods):
        raise HwmodelError("a block's mode names no method; encode the image again")
    blocks = np.empty((count, *design.block), np.uint16)
    for mode, method in enumerate(methods):
        if (chosen := modes == mode).any():
            blocks[chosen] = method.blocks(method.read(reader, _states(seed, count)[chosen]), grid=grid)
    reader.finish()
    planes = np.moveaxis(blocks, -1, 0) if design.joint else blocks.reshape(channels, -1, *design.shape)
    return from_blocks(planes, height, width)
