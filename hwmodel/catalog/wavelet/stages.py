"""A 1-D pass as a list of stages, each of which rewrites the samples of one parity."""

import functools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hwmodel.fixed import Array

Steps = tuple[tuple[float, ...], ...]


class Wavelet(NamedTuple):
    """The taps of the lifting steps, which change odd and even samples in turn, and the scaling factor K."""

    steps: Steps
    k: float


_ROOT3 = math.sqrt(3)
WAVELETS = {
    "5/3": Wavelet(((-0.5, -0.5), (0.25, 0.25)), k=1),
    "9/7": Wavelet(
        tuple((tap, tap) for tap in (-1.586134342059924, -0.052980118572961, 0.882911075530934, 0.443506852043971)),
        k=1.230174104914001,
    ),
    "haar": Wavelet(((-1, 0), (0, 0.5)), k=1),
    "db2": Wavelet(((0, 0), (1 / _ROOT3, 0), ((3 * _ROOT3 - 6) / 4, -_ROOT3 / 4), (0, 1 / 3)), k=1 + 1 / _ROOT3),
}


class Stage(NamedTuple):
    """A sum of `taps[i]` times the neighbours at `offsets[i]`, for each sample of a parity.

    It is added to the sample (`sign` 1), subtracted (-1), or replaces it (0). A `bank` stage reads the pass's input,
    and any other reads the stage before. `by_line` is a further factor for even and for odd lines.
    """

    name: str
    parity: int
    sign: int
    taps: tuple[Fraction, ...]
    offsets: tuple[tuple[int, ...], ...]
    constant: str
    bank: bool = False
    by_line: tuple[Fraction, ...] = ()


class Line(NamedTuple):
    """The samples of one axis: the first one's coordinate, their count, and the rule at the edges."""

    start: int
    length: int
    periodic: bool

    def places(self, parity: int) -> Array:
        """Return the indices of the samples whose coordinates have this parity."""
        return np.arange((parity - self.start) % 2, self.length, 2)

    def neighbours(self, parity: int, offset: int) -> Array:
        """Return the indices of the samples at `offset` from those of a parity, wrapped or mirrored at the edges."""
        places = self.places(parity) + offset
        if self.periodic:
            return np.asarray(places % self.length)
        period = max(2 * self.length - 2, 1)
        return np.asarray(np.minimum(places % period, -places % period))

    @property
    def bands(self) -> Array:
        """The places in the order of the bands, low first."""
        return np.concatenate([self.places(0), self.places(1)])

    @property
    def low(self) -> "Line":
        """The next level's line."""
        return Line(-(-self.start // 2), len(self.places(0)), self.periodic)


def _stage(name: str, parity: int, sign: int, taps: dict[int, Fraction], bank: bool = False) -> Stage:
    distinct = tuple(dict.fromkeys(tap for tap in taps.values() if tap))
    offsets = tuple(tuple(offset for offset in taps if taps[offset] == tap) for tap in distinct)
    return Stage(name, parity, sign, distinct, offsets, name, bank)


def lifting(steps: Steps, scales: Sequence[Fraction], by_line: bool, inverse: bool) -> list[Stage]:
    """Return the lifting steps and then the low and high scales as stages, or for `inverse` their reverse.

    With `by_line`, the scaling stages also apply the scales of the level's other pass.
    """
    stages = []
    sign = -1 if inverse else 1
    for i, step in enumerate(steps):
        if any(step):
            taps = {2 * place + 1 - len(step): Fraction(tap) for place, tap in enumerate(step)}
            kind, parity = ("predict", 1) if i % 2 == 0 else ("update", 0)
            stages.append(_stage(f"{kind}{i // 2 + 1}", parity, sign, taps))
    factors = tuple(1 / scale if inverse else scale for scale in scales)
    scaling = [_stage(_result(parity, inverse), parity, 0, {0: factor}) for parity, factor in enumerate(factors)]
    if by_line:
        scaling = [stage._replace(constant=f"{stage.name}_by_line", by_line=factors) for stage in scaling]
    return [*scaling, *reversed(stages)] if inverse else [*stages, *scaling]


@functools.cache
def filter_bank(steps: Steps, scales: tuple[Fraction, ...], inverse: bool) -> list[Stage]:
    """Return the two filters that the lifting amounts to."""
    middle = 2 * reach(steps) + 2
    x = np.eye(2 * middle, dtype=int).astype(object)
    apply_all(lifting(steps, scales, by_line=False, inverse=inverse), Line(0, len(x), periodic=True), x)
    rows = [
        {place - middle - parity: Fraction(tap) for place, tap in enumerate(x[middle + parity])} for parity in (0, 1)
    ]
    return [_stage(_result(parity, inverse), parity, 0, taps, bank=True) for parity, taps in enumerate(rows)]


def single_sample(parity: int, inverse: bool) -> list[Stage]:
    """Return the stages for a line of one sample (T.800, F.4.8). An even sample stays, and an odd one is doubled."""
    if parity == 0:
        return []
    stage = _stage(_result(1, inverse), 1, 0, {0: Fraction(1, 2) if inverse else Fraction(2)})
    return [stage._replace(constant="lone")]


def reach(steps: Steps) -> int:
    """Return a bound on the distance from a result to any sample that it depends on."""
    return sum(len(step) - 1 for step in steps)


def apply_all(stages: Sequence[Stage], line: Line, x: Array) -> None:
    """Run `apply_each` to its end."""
    for _ in apply_each(stages, line, x):
        pass


def apply_each(stages: Sequence[Stage], line: Line, x: Array) -> Iterator[Stage]:
    """Apply the stages in place along the first axis, without rounding or `by_line`. Yield each once it is done."""
    start = x.copy() if stages and stages[0].bank else x
    for stage in stages:
        total = sum(
            (tap if x.dtype == object else float(tap)) * start[line.neighbours(stage.parity, offset)]
            for tap, offsets in zip(stage.taps, stage.offsets, strict=True)
            for offset in offsets
        )
        places = line.places(stage.parity)
        x[places] = x[places] + stage.sign * total if stage.sign else total
        yield stage


def _result(parity: int, inverse: bool) -> str:
    """Return the name of a pass's results of this parity."""
    names = ("even", "odd") if inverse else ("low", "high")
    return names[parity]
