"""Modes that keep the DCT coefficients of luma and two colour differences, in fields of fixed widths."""

from dataclasses import dataclass

import numpy as np

from hwmodel.catalog.st.fixed128.arithmetic import rounded
from hwmodel.fixed import Array
from hwmodel.netlist import Builder, Signal, concatenate, stack

# Orthonormal bases, times 128: the 4-point DCT, and luma, red less blue, and green less both.
DCT = np.array([[64, 64, 64, 64], [84, 35, -35, -84], [64, -64, -64, 64], [35, -84, 84, -35]])
OPPONENT = np.array([[74, 74, 74], [91, 0, -91], [-52, 104, -52]])
STEPS = np.round(2 ** (np.arange(16) / 2 + 1)).astype(np.int64)  # In halves; each is about root 2 times the last.
DIAGONAL = np.add.outer(np.arange(4), np.arange(4)).reshape(16)


@dataclass(frozen=True)
class Transform:
    """A mean colour, a scale for luma and one for chroma, and the levels of the AC coefficients.

    `luma` and `chroma` give a level's bits on the diagonals u + v = 1, 2 and so on. Later ones are dropped.
    """

    mean_bits: int
    luma: tuple[int, ...]
    chroma: tuple[int, ...]

    @property
    def widths(self) -> list[int]:
        """The bits of each field."""
        return [self.mean_bits] * 3 + [4, 4] + [int(bits) for bits in self._bits.flat if bits]

    @property
    def _bits(self) -> Array:
        """The bits of each plane's sixteen coefficients."""
        rows = [(0, *bits, *[0] * (6 - len(bits))) for bits in (self.luma, self.chroma, self.chroma)]
        return np.array(rows)[:, DIAGONAL]

    def fit(self, d: Builder, pixels: Signal) -> Signal:
        """Return the fields. Each scale is the finest at which no coefficient exceeds half the span of its field."""
        mean = rounded(pixels.sum(0) * ((1 << self.mean_bits) - 1), "codes", 16 * 255, self.mean_bits)
        planes = ((pixels - pixels[0]) @ OPPONENT.T / 32).to_integer("opponent", round="half_up").T.reshape(3, 4, 4)
        rows = (planes @ DCT.T / 128).to_integer("rows", round="half_up")
        quarters = (DCT @ rows / 128).to_integer("spectrum", round="half_up").reshape(3, 16)[self._bits > 0]

        half, chroma = self._halves_and_groups()
        needs = abs(quarters) * (half.max() // half)
        need = stack([needs[chroma == group].max() for group in (0, 1)])
        scales = (need[:, None] > 2 * half.max() * STEPS[:-1]).sum(-1).named("scales")
        reciprocals = d.constant("reciprocals", np.round(2**13 / STEPS).astype(np.int64)).lookup(scales)
        levels = (quarters * reciprocals[chroma] / 2**14).to_integer("levels", round="half_up")
        return concatenate([mean, scales, levels.clamp(-half, half - 1) + half])

    def paint(self, d: Builder, fields: Signal) -> Signal:
        """Decode the fields to the sixteen pixels."""
        mean = rounded(fields[:3] * 255, "mean", (1 << self.mean_bits) - 1)
        half, chroma = self._halves_and_groups()
        steps = d.constant("steps", STEPS).lookup(fields[3:5])
        kept = self._bits > 0
        values = concatenate([np.zeros(1, np.int64), (fields[5:] - half) * steps[chroma]])
        halves = values[kept.cumsum().reshape(3, 16) * kept].reshape(3, 4, 4).named("coefficients")
        columns = (DCT.T @ halves / 32).to_integer("columns", round="half_up")
        eighths = (columns @ DCT / 128).to_integer("planes", round="half_up").reshape(3, 16)
        samples: Signal = eighths.T @ OPPONENT / 1024 + mean
        return samples.cast(
            "samples", "u8/0", round="half_up", overflow="saturate", keep_round=True, keep_overflow=True
        )

    def _halves_and_groups(self) -> tuple[Array, Array]:
        """Return two arrays with an entry for each level: the code for zero, and 0 for luma or 1 for chroma."""
        plane, place = np.nonzero(self._bits)
        return 1 << self._bits[plane, place] - 1, np.minimum(plane, 1)
