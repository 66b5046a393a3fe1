"""The parameters of a wavelet transform, and the passes that they call for."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, Literal, NamedTuple

import numpy as np

from hwmodel.catalog.wavelet import stages
from hwmodel.catalog.wavelet.stages import Line, Stage
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.fixed.rounding import rounding_mode


class Pass(NamedTuple):
    """One axis of one level. `lines` are the level's two axes; a 1-D signal is one row."""

    level: int
    axis: int
    lines: tuple[Line, Line]
    stages: list[Stage]

    @property
    def scope(self) -> str:
        """The prefix of its signals' names."""
        return f"level{self.level}.{('columns', 'rows')[self.axis]}"

    @property
    def region(self) -> tuple[slice, slice]:
        """The part of the mosaic that it transforms."""
        return slice(self.lines[0].length), slice(self.lines[1].length)


class Band(NamedTuple):
    """A band's name, such as HL2, its part of the mosaic, and the factor that `scale_at=end` leaves on it."""

    name: str
    region: tuple[slice, ...]
    scale: float


@dataclass(frozen=True)
class Design:
    """docs/wavelets.md explains each parameter."""

    wavelet: Literal["5/3", "9/7", "haar", "db2", "custom"] = "5/3"
    shape: Annotated[tuple[int, ...], range(1, 1 << 20), "(n,) or (h,w)"] = (16, 16)
    levels: Annotated[int, range(1, 9)] = 3
    depth: Annotated[int, range(1, 21), "bits a sample"] = 8
    origin: Annotated[tuple[int, ...], range(1 << 32), "the first sample's coordinates"] = (0,)
    first: Annotated[Literal["columns", "rows"], "the forward transform's first pass"] = "columns"
    edges: Annotated[Literal["mirror", "periodic"] | None, "none is mirror, but periodic for db2"] = None
    reversible: Annotated[bool | None, "integer steps, no scaling; none is true for lifted 5/3 and haar"] = None
    structure: Literal["lifting", "filter_bank"] = "lifting"
    const_frac: Annotated[int | None, range(1, 41), "fraction bits of the constants; none is depth + 7"] = None
    data_frac: Annotated[int, range(41), "fraction bits of the data, unless reversible"] = 10
    round: Annotated[str | None, "of every product; none is half_up, but floor for reversible haar"] = None
    scaling: Literal["jpeg2000", "orthonormal"] = "jpeg2000"
    scale_at: Literal["pass", "level", "end"] = "pass"
    steps: Annotated[tuple[tuple[float, ...], ...] | None, "a custom wavelet's taps, as in -0.5,-0.5;0.25,0.25"] = None
    k: Annotated[float, "a custom wavelet's K"] = 1

    def __post_init__(self) -> None:
        if len(self.shape) not in (1, 2) or len(self.origin) not in (1, len(self.shape)):
            raise HwmodelError(f"give a shape and an origin such as 16 and 0, or 16x16 and 0,1; not {self.shape}")
        if (self.wavelet == "custom") != bool(self.steps) or (self.k != 1 and not self.steps):
            raise HwmodelError("steps and k describe a wavelet of your own; give both wavelet=custom and steps")
        if self.k <= 0 or any(len(step) % 2 for step in self.taps) or not 0 < stages.reach(self.taps) <= 32:
            raise HwmodelError("k must be positive, and each step an even number of taps, reaching 32 samples in all")
        if self.reversible and (self.structure, self.scaling) != ("lifting", "jpeg2000"):
            raise HwmodelError(
                "a reversible transform is lifted and unscaled; drop reversible, or structure and scaling"
            )

    @property
    def taps(self) -> stages.Steps:
        """The lifting steps."""
        return self.steps or stages.WAVELETS[self.wavelet].steps

    @property
    def integer(self) -> bool:
        """Whether the transform is reversible."""
        if self.reversible is not None:
            return self.reversible
        return self.wavelet in ("5/3", "haar") and (self.structure, self.scaling) == ("lifting", "jpeg2000")

    @property
    def frac(self) -> int:
        """The data's fraction bits."""
        return 0 if self.integer else self.data_frac

    @property
    def rounding(self) -> str:
        """The products' rounding mode."""
        return rounding_mode(self.round or ("floor" if self.wavelet == "haar" and self.integer else "half_up"))

    @property
    def scales(self) -> tuple[Fraction, ...]:
        """The factors of the low and the high band; none if both are 1."""
        k = Fraction(self.k if self.steps else stages.WAVELETS[self.wavelet].k)
        if self.scaling == "orthonormal":
            k /= Fraction(math.sqrt(2))
        return () if self.integer or k == 1 else (1 / k, k)

    def constants(self, stage: Stage) -> tuple[Array, int]:
        """Return a stage's taps, with a column for each kind of line, and their number of fraction bits.

        That number is `const_frac`, or fewer if fewer hold the taps exactly.
        """
        taps = np.outer(np.array(stage.taps), np.array(stage.by_line or [1]))
        exact_frac = max(tap.denominator - 1 for tap in taps.flat).bit_length()
        return taps, min(self.const_frac or self.depth + 7, exact_frac)

    @property
    def axes(self) -> list[int]:
        """The axes of a level's forward passes, in order. Axis 0 runs down the columns."""
        if len(self.shape) == 1:
            return [1]
        return [0, 1] if self.first == "columns" else [1, 0]

    def passes(self, inverse: bool) -> list[Pass]:
        """Return the passes of the forward or the inverse transform, in the order in which they run."""
        passes = []
        for level, lines in enumerate(self._levels(), 1):
            # If merged, a level's second pass applies the scales of both its passes.
            merged = self.scale_at == "level" and self.structure == "lifting" and min(n.length for n in lines) > 1
            for axis in self.axes:
                is_scaled_later = self.scale_at == "end" or (merged and axis == self.axes[0])
                scales = () if is_scaled_later else self.scales
                passes.append(Pass(level, axis, lines, self._stages(lines[axis], scales, merged, inverse)))
        return passes[::-1] if inverse else passes

    def bands(self) -> list[Band]:
        """Return the bands that are not empty, from the last level to the first."""
        found = []
        low_band_factor = 1.0
        for level, lines in enumerate(self._levels(), 1):
            deferred = [self.scales if self.scale_at == "end" and line.length > 1 else () for line in lines]
            factors = low_band_factor / np.outer(*(np.array(scales or (1, 1), float) for scales in deferred))
            rows, columns = ((slice(line.low.length), slice(line.low.length, line.length)) for line in lines)
            quadrants = [(1, 1), (1, 0), (0, 1)]
            if level == self.levels:
                quadrants.append((0, 0))
            for y, x in quadrants:
                name = ("LH"[x] + "LH"[y])[: len(self.shape)] + str(level)
                region = (rows[y], columns[x])
                if all(half.stop > (half.start or 0) for half in region):
                    found.append(Band(name, region[-len(self.shape) :], factors[y, x]))
            low_band_factor = factors[0, 0]
        return found[::-1]

    def _levels(self) -> Iterator[tuple[Line, Line]]:
        """Yield the vertical and the horizontal line of each level that has any samples."""
        periodic = self.edges == "periodic" or (self.edges is None and self.wavelet == "db2")
        if len(self.shape) == 1:
            down = Line(0, 1, periodic)
        else:
            down = Line(self.origin[0], self.shape[0], periodic)
        across = Line(self.origin[-1], self.shape[-1], periodic)
        for _ in range(self.levels):
            if down.length and across.length:
                yield down, across
                down, across = down.low, across.low

    def _stages(self, line: Line, scales: tuple[Fraction, ...], merged: bool, inverse: bool) -> list[Stage]:
        if line.length == 1:
            return stages.single_sample(line.start % 2, inverse)
        if line.periodic and line.length % 2:
            raise HwmodelError(f"periodic edges need even lengths, and a level has {line.length}; give edges=mirror")
        if self.structure == "lifting":
            return stages.lifting(self.taps, scales, merged, inverse)
        paired = self.wavelet == "haar" and line.start % 2 == 0 and line.length % 2 == 0
        if not (line.periodic or paired or all(step == step[::-1] for step in self.taps)):
            raise HwmodelError(
                f"a mirrored convolution cannot be inverted for {self.wavelet}, which is not symmetric; "
                "use lifting, or even lengths with edges=periodic"
            )
        return stages.filter_bank(self.taps, scales, inverse)
