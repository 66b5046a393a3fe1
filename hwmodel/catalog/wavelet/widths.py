"""Default formats that no input can overflow.

Intervals would add five bits a level to the 9/7. The transform is separable, though, so the gain from any level's input
to a signal is the product of two 1-D gains, each the greatest row sum of a matrix. Rounding errors, and those of the
constants, are bounded stage by stage within a level, and then enter the next level as one more input.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hwmodel.catalog.wavelet import stages
from hwmodel.catalog.wavelet.design import Design, Pass
from hwmodel.fixed import Array, Format


@functools.lru_cache(maxsize=64)
def formats(design: Design, inverse: bool) -> dict[str, Format]:
    """Return the format of each stage, by its full name, and of `coefficients`."""
    design = _shortened(design)
    samples = Format(True, design.depth + design.frac, design.frac)
    port = formats(design, False)["coefficients"] if inverse else samples
    found = dict(_stage_formats(design, inverse, 2.0 ** (port.width - 1 - port.frac)))
    if not inverse:  # The port must hold the samples, and the last stage of each parity in every pass.
        results = [samples]
        for step in design.passes(inverse=False):
            last_by_parity = {stage.parity: found[f"{step.scope}.{stage.name}"] for stage in step.stages}
            results += last_by_parity.values()
        port = max(results, key=lambda format: format.width)
    return found | {"coefficients": port}


def _shortened(design: Design) -> Design:
    """Return a smaller design with the same gains.

    No result of a long line depends on both edges, so whole periods can be cut from its middle.
    """
    period = 1 << design.levels
    enough = period * (2 * stages.reach(design.taps) + 2)
    return replace(design, shape=tuple(min(length, enough + length % period) for length in design.shape))


def _stage_formats(design: Design, inverse: bool, peak: float) -> Iterator[tuple[str, Format]]:
    """Yield each stage's full name and format, for inputs whose magnitude is at most `peak`."""
    magnitudes: list[float] = []  # A bound on each level's input.
    gains: list[list[Array]] = []  # For each input and axis, the matrix from that input to the present samples.
    noise = np.zeros((2, 2))  # A bound on the rounding error, by the parities of a sample's row and column.
    centre = 0.0 if inverse else 0.5  # Samples lie within peak - 1/2 of -1/2. `_one_pass` accounts for that centre.
    level = 0
    for step in design.passes(inverse):
        if step.level != level:
            if inverse:
                gains = [[_upsampled(m, line) for m, line in zip(pair, step.lines, strict=True)] for pair in gains]
                magnitudes.append(peak + noise.max())
            elif level:
                magnitudes.append(noise[0, 0])
            else:
                magnitudes.append(peak - centre)
            gains.append([np.eye(line.length) for line in step.lines])
            noise = np.zeros((2, 2))
            level = step.level
        yield from _one_pass(design, step, magnitudes, gains, noise if step.axis == 0 else noise.T, centre)
        if not inverse and step.axis == design.axes[-1]:  # Only the low band goes on to the next level.
            gains = [[m[line.places(0)] for m, line in zip(pair, step.lines, strict=True)] for pair in gains]


def _upsampled(matrix: Array, line: stages.Line) -> Array:
    """Move the rows to the even places of `line`, where the inverse transform puts the previous level's results."""
    spread = np.zeros((line.length, matrix.shape[1]))
    spread[line.places(0)] = matrix
    return spread


def _one_pass(
    design: Design, step: Pass, magnitudes: list[float], gains: list[list[Array]], noise: Array, centre: float
) -> Iterator[tuple[str, Format]]:
    """Yield the name and format of each stage of one pass. `_stage_formats` explains the parameters.

    This updates `gains`, and `noise[parity along the pass, parity of the line]`, in place.
    """
    line, other = step.lines[step.axis], step.lines[1 - step.axis]

    def bound(parity: int) -> Array:
        """Return bounds on the magnitude of the samples of this parity, in even and in odd lines."""
        result = noise[parity].copy()
        for i, (magnitude, pair) in enumerate(zip(magnitudes, gains, strict=True)):
            along = _row_gains(pair[step.axis][line.places(parity)])
            for kind in (0, 1):
                worst, flat = along * _row_gains(pair[1 - step.axis][other.places(kind)])
                offset = centre * flat if i == 0 else 0
                result[kind] += magnitude * worst + offset
        for kind in (0, 1):
            if not other.places(kind).size:
                result[kind] = 0
        return np.asarray(result)

    rounding_error = 2.0**-design.frac
    if design.rounding.startswith("half"):
        rounding_error /= 2
    source_bounds = [bound(0), bound(1)]
    source_noise = noise.copy()
    for stage, *_ in zip(*(stages.apply_each(step.stages, line, pair[step.axis]) for pair in gains), strict=True):
        taps, frac = design.constants(stage)
        tap_errors = np.abs(taps - np.floor(taps * 2**frac * 2 + 1) // 2 / 2**frac).astype(float)
        error = np.full(2, rounding_error if frac > 0 else 0.0)
        for tap, tap_error, offsets in zip(np.abs(taps).astype(float), tap_errors, stage.offsets, strict=True):
            for offset in offsets:
                source = (stage.parity + offset) % 2
                error += tap * source_noise[source] + tap_error * source_bounds[source]
        if stage.sign:
            noise[stage.parity] += error
        else:
            noise[stage.parity] = error
        if stage.parity == 0:
            for pair in gains:
                for kind, factor in enumerate(stage.by_line):
                    pair[1 - step.axis][other.places(kind)] *= float(factor)
        result_bound = bound(stage.parity)
        if not stage.bank:
            source_bounds[stage.parity] = result_bound
            source_noise = noise.copy()
        most = math.floor(result_bound.max() * 2**design.frac * (1 + 1e-9))
        yield f"{step.scope}.{stage.name}", Format.holding(-max(most, 1), most, design.frac)


def _row_gains(rows: Array) -> Array:
    """Return the greatest gain of any row: for the worst-case input, and for a flat input."""
    return np.array([np.abs(rows).sum(axis=1).max(initial=0), np.abs(rows.sum(axis=1)).max(initial=0)])
