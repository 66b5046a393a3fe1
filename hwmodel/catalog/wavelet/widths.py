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
    """The format of each stage, by its full name, and of `coefficients`."""
    design = _shortened(design)
    samples = Format(True, design.depth + design.frac, design.frac)
    port = formats(design, False)["coefficients"] if inverse else samples
    found = dict(_walk(design, inverse, 2.0 ** (port.width - 1 - port.frac)))
    if not inverse:
        last = [{s.parity: found[f"{p.scope}.{s.name}"] for s in p.stages}.values() for p in design.passes(False)]
        port = max((samples, *(format for formats in last for format in formats)), key=lambda format: format.width)
    return found | {"coefficients": port}


def _shortened(design: Design) -> Design:
    """A design with the same gains: no result sees both edges, so a long line loses whole periods of its middle."""
    period = 1 << design.levels
    enough = period * (2 * stages.reach(design.taps) + 2)
    return replace(design, shape=tuple(min(length, enough + length % period) for length in design.shape))


def _walk(design: Design, inverse: bool, peak: float) -> Iterator[tuple[str, Format]]:
    sizes: list[float] = []
    gains: list[list[Array]] = []  # For each input and axis, the matrix from that input to the present samples.
    noise, level = np.zeros((2, 2)), 0  # By the parities of a sample's row and column.
    for step in design.passes(inverse):
        if step.level != level:
            gains = [[_carried(m, n, inverse) for m, n in zip(pair, step.lines, strict=True)] for pair in gains]
            # Samples lie within peak - 1/2 of -1/2. That centre is accounted for below.
            sizes.append(peak + noise.max() if inverse else noise[0, 0] if level else peak - 0.5)
            gains.append([np.eye(line.length) for line in step.lines])
            noise, level = np.zeros((2, 2)), step.level
        yield from _one_pass(design, step, sizes, gains, noise if step.axis == 0 else noise.T, 0.5 * (not inverse))
        if not inverse and step.axis == (len(design.shape) == 1 or design.first == "columns"):
            gains = [[m[line.places(0)] for m, line in zip(pair, step.lines, strict=True)] for pair in gains]


def _carried(matrix: Array, line: stages.Line, inverse: bool) -> Array:
    """Going back, the last level's results are the even samples of this one."""
    if not inverse:
        return matrix
    spread = np.zeros((line.length, matrix.shape[1]))
    spread[line.places(0)] = matrix
    return spread


def _one_pass(
    design: Design, step: Pass, sizes: list[float], gains: list[list[Array]], noise: Array, centre: float
) -> Iterator[tuple[str, Format]]:
    """Updates `gains`, and `noise[parity along the pass, parity of the line]`."""
    line, other = step.lines[step.axis], step.lines[1 - step.axis]

    def bound(parity: int) -> Array:
        """For even and odd lines."""
        result = noise[parity].copy()
        for i, (size, pair) in enumerate(zip(sizes, gains, strict=True)):
            own = _sums(pair[step.axis][line.places(parity)])
            for kind in (0, 1):
                worst, flat = own * _sums(pair[1 - step.axis][other.places(kind)])
                result[kind] += size * worst + centre * flat * (i == 0)
        return np.asarray(result * [other.places(kind).size > 0 for kind in (0, 1)])

    before, errors = [bound(0), bound(1)], noise.copy()
    for stage, *_ in zip(*(stages.applied(step.stages, line, pair[step.axis]) for pair in gains), strict=True):
        taps, frac = design.constants(stage)
        slips = np.abs(taps - np.floor(taps * 2**frac * 2 + 1) // 2 / 2**frac).astype(float)
        error = np.full(2, 2.0**-design.frac / (1 + design.rounding.startswith("half")) * (frac > 0))
        for tap, slip, offsets in zip(np.abs(taps).astype(float), slips, stage.offsets, strict=True):
            for source in ((stage.parity + offset) % 2 for offset in offsets):
                error += tap * errors[source] + slip * before[source]
        noise[stage.parity] = error + noise[stage.parity] * abs(stage.sign)
        if stage.by_line and stage.parity == 0:
            for pair, (kind, factor) in ((pair, item) for pair in gains for item in enumerate(stage.by_line)):
                pair[1 - step.axis][other.places(kind)] *= float(factor)
        after = bound(stage.parity)
        if not stage.bank:
            before[stage.parity], errors = after, noise.copy()
        most = math.floor(after.max() * 2**design.frac * (1 + 1e-9))
        yield f"{step.scope}.{stage.name}", Format.holding(-max(most, 1), most, design.frac)


def _sums(rows: Array) -> Array:
    """The worst-case gain and the gain for a flat input, of the worst rows."""
    return np.array([np.abs(rows).sum(axis=1).max(initial=0), np.abs(rows.sum(axis=1)).max(initial=0)])
