"""One level of the wavelet transform with line buffers. A transaction is 2x2 samples, and they come in raster order."""

from dataclasses import asdict, dataclass
from typing import Annotated, Literal

import numpy as np

from hwmodel.catalog.wavelet.design import Design, Pass
from hwmodel.catalog.wavelet.dwt import Transform
from hwmodel.catalog.wavelet.widths import formats
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, Format
from hwmodel.model import Model, datapath
from hwmodel.netlist import Builder, Signal, minimum, select, stack

_KINDS = np.array([0, 1])  # Of the two lines that cross a pass, one is in the low band and one in the high.


@dataclass(frozen=True)
class StreamDesign:
    """docs/wavelets.md explains each parameter."""

    wavelet: Literal["5/3", "9/7"] = "5/3"
    shape: Annotated[tuple[int, int], range(2, 1 << 16), "the picture's rows and columns, both even"] = (16, 16)
    depth: Annotated[int, range(1, 19), "bits a sample"] = 8
    first: Annotated[Literal["columns", "rows"], "the forward transform's first pass"] = "columns"
    const_frac: Annotated[int | None, range(1, 41), "fraction bits of the constants; none is depth + 7"] = None
    data_frac: Annotated[int, range(41), "fraction bits of the 9/7's data"] = 10
    round: Annotated[str | None, "of every product; none is half_up"] = None
    scale_at: Literal["pass", "level"] = "pass"

    def __post_init__(self) -> None:
        if any(length % 2 for length in self.shape):
            raise HwmodelError(f"a stream takes 2x2 samples at a time, so both lengths must be even, not {self.shape}")

    @property
    def tile(self) -> Design:
        """The whole-tile transform that gives the same values."""
        return Design(levels=1, **asdict(self))

    @property
    def lag(self) -> int:
        """How many transactions after a block its results come: a row of blocks, and a block, for each prediction."""
        return len(self.tile.taps) // 2 * (self.shape[1] // 2 + 1)


class _Stream:
    """Records both passes. It counts the blocks, to know where the picture's edges are."""

    def __init__(self, d: Builder, design: StreamDesign, inverse: bool) -> None:
        self._d = d
        self._design = design
        self._inverse = inverse
        self._transform = Transform(d, design.tile, inverse)
        self._across = design.shape[1] // 2
        self._blocks = design.shape[0] // 2 * self._across
        self._column = _counter(d, "column", self._across)
        self._block = _counter(d, "block", self._blocks)
        self._lag = 0  # Of the samples that the present stage works on, in transactions.

    def record(self, block: Signal) -> None:
        """Transform the stream of blocks, and declare the outputs."""
        d, lag = self._d, self._design.lag
        for step in self._design.tile.passes(self._inverse):
            with d.scope(step.scope):
                block = self._one_pass(block.moveaxis(step.axis, 0), step).moveaxis(0, step.axis)
        waited = d.state("waited", Format.holding(0, lag))
        d.update(waited, minimum(waited + 1, lag))
        is_filled = waited == lag
        d.output(self._transform.finish(select(is_filled, block, 0)))
        d.output(is_filled, "filled")

    def _one_pass(self, pair: Signal, step: Pass) -> Signal:
        """Lift along the first axis, which has an even sample and the odd one after it."""
        distance = self._across if step.axis == 0 else 1  # From one pair to the next, in transactions.
        samples = list(pair)
        names = ["low", "high"] if self._inverse else ["even", "odd"]
        buffers: dict[str, Signal] = {}

        def earlier(parity: int) -> Signal:
            name = f"{names[parity]}_buffer"
            if name not in buffers:
                buffers[name] = self._d.delay(name, samples[parity], distance)
            return buffers[name]

        for stage in step.stages:
            if not stage.sign:  # A scaling.
                neighbours = {0: samples[stage.parity]}
            elif stage.parity == 1:  # It needs the next even sample, so it works on the pair before.
                next_even = samples[0]
                samples = [earlier(0), earlier(1)]
                names = [f"late_{name}" for name in names]
                self._lag += distance
                neighbours = {-1: samples[0], 1: select(self._is_last(step.axis, self._lag), samples[0], next_even)}
            else:
                is_first = self._is_last(step.axis, self._lag + distance)
                neighbours = {-1: select(is_first, samples[1], earlier(1)), 1: samples[1]}
            own = samples[stage.parity]
            samples[stage.parity] = self._transform.one_stage(step, stage, own, neighbours, _KINDS, store=False)
            names[stage.parity] = stage.name
        return stack(samples)

    def _is_last(self, axis: int, lag: int) -> Signal:
        """Return whether the block that came `lag` transactions ago was the last along an axis of its picture."""
        if axis == 1:
            return self._column == (lag - 1) % self._across
        start, end = (lag - self._across) % self._blocks, lag % self._blocks
        if start < end:
            return (self._block >= start) & (self._block < end)
        return (self._block >= start) | (self._block < end)


def _counter(d: Builder, name: str, period: int) -> Signal:
    count = d.state(name, Format.holding(0, period - 1))
    d.update(count, select(count < period - 1, count + 1, 0))
    return count


def _picture_in_blocks(samples: Array, model: Model) -> dict[str, Array]:
    """Cut each channel into pictures of the model's shape, and send them back to back."""
    design = StreamDesign(**model.parameters)
    rows, columns = design.shape
    height, width, channels = samples.shape
    padded = np.pad(samples.astype(np.int64), ((0, -height % rows), (0, -width % columns), (0, 0)), "edge")
    grid = padded.reshape(len(padded) // rows, rows // 2, 2, -1, columns // 2, 2, channels)
    return {"samples": grid.transpose(6, 0, 3, 1, 4, 2, 5).reshape(-1, 2, 2) - (1 << design.depth - 1)}


@datapath(presets={"lossless": {}, "lossy": {"wavelet": "9/7"}}, image_feed=_picture_in_blocks)
def forward_stream(d: Builder, design: StreamDesign) -> None:
    """One level of the forward wavelet transform, with line buffers."""
    samples = d.input("samples", f"s{design.depth}/0", shape=(2, 2))
    _Stream(d, design, inverse=False).record(samples)


def _coefficients_in_blocks(samples: Array, model: Model) -> dict[str, Array]:
    design = StreamDesign(**model.parameters)
    forward = forward_stream.build(asdict(design))
    blocks = _picture_in_blocks(samples, model)["samples"]
    flushed = np.concatenate([blocks, np.zeros((design.lag, 2, 2), np.int64)])
    return {"coefficients": forward.run({"samples": flushed})["coefficients"][design.lag :]}


@datapath(presets=forward_stream.presets, image_feed=_coefficients_in_blocks)
def inverse_stream(d: Builder, design: StreamDesign) -> None:
    """One level of the inverse wavelet transform, with line buffers."""
    coefficients = d.input("coefficients", formats(design.tile, True)["coefficients"], shape=(2, 2))
    _Stream(d, design, inverse=True).record(coefficients)
