"""The wavelet transforms as datapaths."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hwmodel.catalog.wavelet.design import Design, Pass
from hwmodel.catalog.wavelet.stages import Stage
from hwmodel.catalog.wavelet.widths import formats
from hwmodel.fixed import Array
from hwmodel.model import datapath
from hwmodel.netlist import Builder, Signal, concatenate, stack
from hwmodel.netlist.graph import require_room


class Transform:
    """Records passes on a builder: all of them for a tile, or one for a line of an image."""

    def __init__(self, d: Builder, design: Design, inverse: bool) -> None:
        self._d = d
        self._design = design
        self._inverse = inverse
        self._formats = formats(design, inverse)
        self._constants = {}
        for stage in {stage.constant: stage for step in design.passes(inverse) for stage in step.stages}.values():
            taps, frac = design.constants(stage)
            self._constants[stage.constant] = d.constant(f"taps.{stage.constant}", taps.reshape(-1), frac=frac)

    def one_pass(self, x: Signal, step: Pass, kinds: Array) -> Signal:
        """Apply one pass along the first axis. `kinds` has 0 for each low-band line and 1 for each high-band line."""
        line = step.lines[step.axis]
        if self._inverse:
            x = x[line.bands.argsort()]
        pass_input = x
        with self._d.scope(step.scope):
            for stage in step.stages:
                source = pass_input if stage.bank else x
                offsets = [offset for group in stage.offsets for offset in group]
                neighbours = {offset: source[line.neighbours(stage.parity, offset)] for offset in offsets}
                places = line.places(stage.parity)
                x = _replaced(x, places, self.one_stage(step, stage, x[places], neighbours, kinds))
        return x if self._inverse else x[line.bands]

    def one_stage(
        self, step: Pass, stage: Stage, own: Signal, neighbours: Mapping[int, Signal], kinds: Array, store: bool = True
    ) -> Signal:
        """Return the new values of the samples `own`, given their `neighbours` by offset.

        With `store`, the results of the pass are kept in a memory as large as the tile.
        """
        design = self._design
        taps = self._constants[stage.constant]
        sums = [stack(neighbours[offset] for offset in group).sum(0) for group in stage.offsets]
        total = stack(part * taps[kinds if stage.by_line else i] for i, part in enumerate(sums)).sum(0)
        rounding = design.rounding
        if stage.sign:
            term = total.cast(f"{stage.name}_term", frac=design.frac, round=rounding, keep_round=design.integer)
            total = own + term if stage.sign > 0 else own - term
        format = self._formats[f"{step.scope}.{stage.name}"]
        stored = store and stage is [other for other in step.stages if other.parity == stage.parity][-1]
        return total.cast(stage.name, format, round=rounding, overflow="wrap", keep_round=design.integer, stored=stored)

    def finish(self, x: Signal) -> Signal:
        """Cast to the format of the output port."""
        if self._inverse:
            return x.cast(
                "samples", f"s{self._design.depth}/0", round="half_up", overflow="saturate", keep_overflow=True
            )
        return x.cast("coefficients", self._formats["coefficients"], round=self._design.rounding, overflow="wrap")

    def tile(self, x: Signal) -> Signal:
        """Apply every pass, and then the output's cast."""
        plane = x.reshape(-1, x.shape[-1])
        for step in self._design.passes(self._inverse):
            lines = plane[step.region].moveaxis(step.axis, 0)
            plane = _replaced(plane, step.region, self.one_pass(lines, step, line_kinds(step)).moveaxis(0, step.axis))
        return self.finish(plane.reshape(x.shape))


def line_kinds(step: Pass) -> Array:
    """Return 0 for each line of a pass that lies in the other axis's low band, and 1 for each in its high band."""
    other = step.lines[1 - step.axis]
    return (np.arange(other.length) >= other.low.length).astype(int)


def _replaced(x: Signal, index: Any, part: Signal) -> Signal:
    """Return a copy of `x` in which `x[index]` is `part`."""
    size = math.prod(x.shape)
    places = np.arange(size).reshape(x.shape)
    places[index] = size + np.arange(math.prod(part.shape)).reshape(part.shape)
    return concatenate([x.reshape(-1), part.reshape(-1)])[places]


def _require_room(design: Design, inverse: bool) -> None:
    """Refuse a tile at once if its sums, products and casts alone are too many."""
    wires = math.prod(design.shape)
    for step in design.passes(inverse):
        per_sample = 0
        for stage in step.stages:
            per_sample += sum(map(len, stage.offsets)) + len(stage.offsets)
            if stage.sign:  # The term's cast, and its addition to the sample.
                per_sample += 2
        wires += step.lines[step.axis].length // 2 * step.lines[1 - step.axis].length * per_sample
    require_room(wires)


def _scale(design: Design) -> Array:
    scale = np.ones(design.shape)
    for band in design.bands():
        scale[band.region] = band.scale
    return scale


@datapath(presets={"lossless": {}, "lossy": {"wavelet": "9/7"}})
def forward(d: Builder, design: Design) -> None:
    """Forward wavelet transform of a line or a tile."""
    _require_room(design, False)
    samples = d.input("samples", f"s{design.depth}/0", shape=design.shape)
    d.output(Transform(d, design, False).tile(samples), scale=_scale(design))


@datapath(presets=forward.presets, source=forward)
def inverse(d: Builder, design: Design) -> None:
    """Inverse wavelet transform of a line or a tile."""
    _require_room(design, True)
    coefficients = d.input("coefficients", formats(design, True)["coefficients"], design.shape, scale=_scale(design))
    d.output(Transform(d, design, True).tile(coefficients))
