"""Wavelet transforms of whole planes. Each pass has a netlist for one line, which is run on all of its lines."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hwmodel.catalog.wavelet.design import Design, Pass
from hwmodel.catalog.wavelet.dwt import Transform, line_kinds
from hwmodel.catalog.wavelet.widths import formats
from hwmodel.engines import engine_for_work
from hwmodel.fixed import Array, Format
from hwmodel.fixed.raw import as_integers, first_outside
from hwmodel.model import Datapath
from hwmodel.model.definition import Declarations
from hwmodel.model.netlist_model import NetlistModel
from hwmodel.netlist import Builder, Signal
from hwmodel.netlist.overrides import Override, Overrides, expanded
from hwmodel.netlist.record import Named

_WIRES_A_SAMPLE = 30


class _PlanePass(NamedTuple):
    """One pass, the `models` that run it, each with the lines that it takes, and the `format` of its results."""

    step: Pass
    models: list[tuple[slice, NetlistModel]]
    format: Format


class PlaneTransform:
    """`dwt.forward` or `dwt.inverse` for a tile as large as the plane.

    `source` is the format of its input, and `format` that of its output.
    """

    def __init__(self, design: Design, inverse: bool, overrides: Sequence[Override] = ()) -> None:
        if any(override.is_pattern for override in overrides):
            overrides = expanded(overrides, PlaneTransform(design, inverse)._signals)
        self._design = design
        self._inverse = inverse
        self._overrides = overrides
        self._signals: dict[str, Named] = {}
        self.source = format = formats(design, True)["coefficients"] if inverse else Format(True, design.depth)
        self._passes: list[_PlanePass] = []
        for step in design.passes(inverse):
            length = step.lines[step.axis].length
            if any(stage.by_line for stage in step.stages):  # Low and high lines have different constants.
                low_lines = int((line_kinds(step) == 0).sum())
                groups = [slice(low_lines), slice(low_lines, None)]
            else:
                groups = [slice(None)]
            models = [self._model(format, length, functools.partial(_line, step, kind)) for kind in range(len(groups))]
            # This format also holds the pass's input, and so the part of the plane that the pass leaves alone.
            format = models[0].outputs["y"].format
            self._passes.append(_PlanePass(step, list(zip(groups, models, strict=True)), format))
        self._finish = self._model(format, 1, Transform.finish)
        self.format = self._finish.outputs["y"].format
        self._work_type = _type_holding([each.format for each in self._passes])
        Overrides(overrides).check(self._signals, "the transform")

    def __call__(self, plane: Array) -> Array:
        """Transform a plane of raw integers."""
        engine = engine_for_work(plane.size * _WIRES_A_SAMPLE)
        values = np.atleast_2d(as_integers(plane))
        # Each pass takes the format that the one before gives, so a legal plane needs no further check.
        is_legal = first_outside(values, self.source.min, self.source.max) is None
        work: Array = np.empty(values.shape, self._work_type)
        if not self._passes or values[self._passes[0].step.region].size < values.size:
            work[:] = values
            values = work
        frac = self.source.frac
        for step, models, format in self._passes:
            lines, results = values[step.region], work[step.region]
            if step.axis == 0:
                lines, results = lines.T, results.T
            if format.frac > frac and lines.size < work.size:  # Align the part that the pass leaves alone.
                work[len(work[step.region]) :] <<= format.frac - frac
                work[step.region[0], step.region[1].stop :] <<= format.frac - frac
            frac = format.frac
            for chosen, model in models:
                _run(model, lines[chosen], results[chosen], engine, is_legal)
            values = work
        if self._inverse or self._finish.overrides or frac != self.format.frac:
            work = np.empty(work.shape, np.result_type(work, np.int64 if self.format.width < 64 else object))
            _run(self._finish, values.reshape(-1, 1), work.reshape(-1, 1), engine, is_legal)
        return work.reshape(plane.shape)

    def _model(self, format: Format, length: int, body: Callable[[Transform, Signal], Signal]) -> NetlistModel:
        def line(d: Builder) -> None:
            d.output(body(Transform(d, self._design, self._inverse), d.input("x", format, (length, 1)))[:, 0], "y")

        datapath = Datapath(line, {}, Declarations())
        model = datapath.build({})
        self._signals |= model.netlist.signals
        own = [override for override in self._overrides if override.name in model.netlist.signals]
        return datapath.build({}, own) if own else model


def _type_holding(formats: Sequence[Format]) -> type:
    """Return a signed array type that holds every one of these formats."""
    bits = max(format.width if format.signed else format.width + 1 for format in formats)
    if bits <= 32:
        return np.int32
    return np.int64 if bits <= 64 else object


def _line(step: Pass, kind: int, transform: Transform, x: Signal) -> Signal:
    return transform.one_pass(x, step, np.array([kind]))


def _run(model: NetlistModel, lines: Array, result: Array, engine: str, are_legal: bool) -> None:
    """Transform the rows of `lines` into those of `result`, which may be the same array."""
    if not are_legal:
        model.accept({"x": lines[..., None]})
    if result.dtype == object:
        engine = "numpy"
    model.run_into({"x": lines}, result, engine)
