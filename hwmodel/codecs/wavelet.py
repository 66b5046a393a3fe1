"""Whole planes through the wavelet datapaths: a netlist for one line of each pass, run on all its lines."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from hwmodel.catalog.wavelet.design import Design, Pass
from hwmodel.catalog.wavelet.dwt import Transform, line_kinds
from hwmodel.catalog.wavelet.widths import formats
from hwmodel.engines import engine_for_work
from hwmodel.fixed import Array, Format
from hwmodel.model import Datapath, Model
from hwmodel.model.definition import Declarations
from hwmodel.netlist import Builder, Signal
from hwmodel.netlist.overrides import Override, Overrides
from hwmodel.netlist.record import Named

_WIRES_A_SAMPLE = 30
_CHUNK_SAMPLES = 1 << 20


class PlaneTransform:
    """`dwt.forward` or `dwt.inverse` for a tile as large as the plane, with ports of `source` and `format`."""

    def __init__(self, design: Design, inverse: bool, overrides: Sequence[Override] = ()) -> None:
        self._design, self._inverse, self._overrides = design, inverse, overrides
        self._signals: dict[str, Named] = {}
        self.source = format = formats(design, True)["coefficients"] if inverse else Format(True, design.depth)
        self._passes: list[tuple[Pass, list[tuple[slice, Model]], Format]] = []
        for step in design.passes(inverse):
            low, length = int((line_kinds(step) == 0).sum()), step.lines[step.axis].length
            apart = any(stage.by_line for stage in step.stages)
            parts = [
                (lines, self._model(format, length, functools.partial(_line, step, kind)))
                for kind, lines in enumerate([slice(low), slice(low, None)] if apart else [slice(None)])
            ]
            format = parts[0][1].outputs["y"].format  # It holds the pass's input too, so all the rest of the plane.
            self._passes.append((step, parts, format))
        self._finish = self._model(format, 1, Transform.finish)
        self.format = self._finish.outputs["y"].format
        self._widest = max(format.width + (not format.signed) for _, _, format in self._passes)
        Overrides(overrides).check(self._signals, "the transform")

    def __call__(self, plane: Array) -> Array:
        """The raw integers of the result."""
        engine = engine_for_work(plane.size * _WIRES_A_SAMPLE)
        work = np.array(plane, np.int32 if self._widest <= 32 else np.int64 if self._widest <= 64 else object, ndmin=2)
        frac = self.source.frac
        for step, parts, format in self._passes:
            lines = work[step.region] if step.axis else work[step.region].T
            if format.frac > frac and lines.size < work.size:
                work[len(work[step.region]) :] <<= format.frac - frac
                work[step.region[0], step.region[1].stop :] <<= format.frac - frac
            frac = format.frac
            for chosen, model in parts:
                _run(model, lines[chosen], engine)
        if self._inverse or self._finish.overrides or frac != self.format.frac:
            work = work.astype(np.result_type(work, np.int64 if self.format.width < 64 else object))
            _run(self._finish, work.reshape(-1, 1), engine)
        return work.reshape(plane.shape)

    def _model(self, format: Format, length: int, body: Callable[[Transform, Signal], Signal]) -> Model:
        def line(d: Builder) -> None:
            d.output(body(Transform(d, self._design, self._inverse), d.input("x", format, (length, 1)))[:, 0], "y")

        datapath = Datapath(line, {}, Declarations())
        model = datapath.build({})
        self._signals |= model.netlist.signals
        own = [override for override in self._overrides if override.name in model.netlist.signals]
        return datapath.build({}, own) if own else model


def _line(step: Pass, kind: int, transform: Transform, x: Signal) -> Signal:
    return transform.one_pass(x, step, np.array([kind]))


def _run(model: Model, lines: Array, engine: str) -> None:
    """Transform the rows in place, a cache's worth at a time."""
    count = max(_CHUNK_SAMPLES // lines.shape[1] // 128, 1) * 128
    for start in range(0, len(lines), count):
        part = lines[start : start + count]
        part[:] = model.run_piped({"x": part[..., None]}, engine)["y"]
