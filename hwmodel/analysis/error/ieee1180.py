"""The accuracy test for 8x8 inverse DCTs of IEEE 1180-1990."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.model import NetlistModel, Port

BLOCKS = 10_000
RUNS = [(low, high, sign) for low, high in ((-256, 255), (-5, 5), (-300, 300)) for sign in (1, -1)]
TITLES = [f"{low}..{high} negated" if sign < 0 else f"{low}..{high}" for low, high, sign in RUNS]


class Figures(NamedTuple):
    """A run's errors: the worst of any position, then over all positions. Means are magnitudes."""

    peak: float
    position_square: float
    overall_square: float
    position_mean: float
    overall_mean: float


LIMITS = Figures(1, 0.06, 0.02, 0.015, 0.0015)


@dataclass(frozen=True)
class Report:
    """The six runs, and whether a block of zeros gave zeros."""

    runs: list[Figures]
    zeros: bool

    @property
    def passed(self) -> bool:
        """Whether the IDCT complies."""
        return self.zeros and all(map(within, self.runs))


def within(figures: Figures) -> bool:
    """Return whether a run passes."""
    return all(figure <= limit for figure, limit in zip(figures, LIMITS, strict=True))


def samples(low: int, high: int, seed: int = 1) -> Array:
    """Return a run's blocks, from the standard's generator."""
    powers = np.cumprod(np.full(64 * BLOCKS, 1103515245, np.uint32), dtype=np.uint32)
    sums = np.cumsum(powers, dtype=np.uint32) - powers + np.uint32(1)
    states = powers * np.uint32(seed % (1 << 32)) + sums * np.uint32(12345)
    return ((states & 0x7FFFFFFE).astype(np.int64) * (high - low + 1) // 0x7FFFFFFF + low).reshape(-1, 8, 8)


def nearest(values: Array) -> Array:
    """Round halves away from zero. Exact ties are common, and floating-point noise must not decide them."""
    return np.asarray(np.sign(values) * np.floor(np.abs(values) + (0.5 + 2.0**-32)), np.int64)


@functools.lru_cache(maxsize=4)
def _reference(seed: int) -> tuple[Array, Array]:
    """Return the coefficients of every run and then a block of zeros, and the samples that they should give."""
    frequency, place = np.ogrid[:8, :8]
    basis = np.where(frequency == 0, np.sqrt(1 / 8), 1 / 2) * np.cos((2 * place + 1) * frequency * np.pi / 16)
    blocks = np.concatenate([*(sign * samples(low, high, seed) for low, high, sign in RUNS), np.zeros((1, 8, 8))])
    coefficients = nearest(basis @ blocks @ basis.T).clip(-2048, 2047)
    expected = nearest(basis.T @ coefficients @ basis).clip(-256, 255)
    return _block_adjacent(coefficients), _block_adjacent(expected)


def _block_adjacent(blocks: Array) -> Array:
    """Return the blocks with each position's values adjacent in memory, which the engine reads quickest."""
    return np.asfortranarray(blocks.reshape(-1, 64), np.int16).reshape(-1, 8, 8)


def ports_of(model: NetlistModel) -> tuple[Port, Port]:
    """Return the coefficients' port and the samples', whatever their names. Refuse a model with other shapes."""
    ports = [*model.inputs.values(), *model.outputs.values()]
    if [port.shape for port in ports] != [(8, 8), (8, 8)]:
        raise HwmodelError(f"IEEE 1180 needs one 8x8 input and one 8x8 output, as jpeg.idct has; {model.name} has not")
    return ports[0], ports[1]


def samples_of(model: NetlistModel, coefficients: Array, engine: str | None = None) -> Array:
    """Return the model's samples for some blocks of the `stimulus`."""
    port, output = ports_of(model)
    return np.asarray(model.run_piped({port.name: coefficients}, engine)[output.name])


def stimulus(model: NetlistModel, seed: int = 1) -> Array:
    """Return the 60,001 blocks as the model's port takes them: scaled and rounded, if it has a scale."""
    port, output = ports_of(model)
    coefficients, _ = _reference(seed)
    if port.scale or port.format.frac:
        coefficients = nearest(np.ldexp(coefficients * np.resize(port.scale or 1.0, (8, 8)), port.format.frac))
    if coefficients.min() < port.range[0] or coefficients.max() > port.range[1]:
        raise HwmodelError(
            f"IEEE 1180 tests an inverse DCT on 12-bit coefficients, which the {port.format} port {port.name} "
            f"cannot hold; if {model.name} is one, widen that port"
        )
    if output.format.frac or output.scale:
        raise HwmodelError("IEEE 1180 judges integer samples; cast the output to a format such as s9/0")
    return coefficients


def judge(results: Array, seed: int = 1) -> Report:
    """Return the figures for an IDCT's outputs on `stimulus`."""
    blocks = results.reshape(-1, 8, 8)
    runs = [figures(blocks[part(run)], run, seed) for run in range(len(RUNS))]
    return Report(runs, zeros=not blocks[-1].any())


def part(run: int) -> slice:
    """Return a run's blocks in the stimulus."""
    return slice(run * BLOCKS, (run + 1) * BLOCKS)


def figures(results: Array, run: int, seed: int) -> Figures:
    """Return the figures of one run."""
    _, expected = _reference(seed)
    errors = results.clip(-256, 255).astype(np.int32, copy=False) - expected[part(run)]
    sums = errors.sum(axis=0, dtype=np.int32)
    squares = (errors * errors).view(np.uint32).sum(axis=0, dtype=np.uint32)  # 511 squared, 10,000 times, fits.
    return Figures(
        peak=int(max(errors.max(), -errors.min())),
        position_square=int(squares.max()) / BLOCKS,
        overall_square=int(squares.sum()) / (64 * BLOCKS),
        position_mean=int(np.abs(sums).max()) / BLOCKS,
        overall_mean=int(abs(sums.sum())) / (64 * BLOCKS),
    )


def measure(model: NetlistModel, seed: int = 1) -> Report:
    """Run the model through the test."""
    return judge(samples_of(model, stimulus(model, seed)), seed)
