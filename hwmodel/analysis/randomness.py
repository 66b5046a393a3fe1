"""Random integers that depend on the seed alone: SplitMix64, not a stream that NumPy is free to change."""

import hashlib
import math

import numpy as np

from hwmodel.fixed import Array
from hwmodel.fixed.raw import carrier


class Stream:
    """One stream for each seed and label, so that no port's values depend on another's."""

    def __init__(self, seed: int, label: str) -> None:
        self._state = int.from_bytes(hashlib.sha256(f"{seed}:{label}".encode()).digest()[:8], "big")

    def words(self, count: int) -> Array:
        """The next 64-bit words."""
        step = 0x9E3779B97F4A7C15
        z = np.arange(1, count + 1, dtype=np.uint64) * np.uint64(step) + np.uint64(self._state)
        self._state = (self._state + count * step) % (1 << 64)
        z = (z ^ z >> 30) * np.uint64(0xBF58476D1CE4E5B9)
        z = (z ^ z >> 27) * np.uint64(0x94D049BB133111EB)
        return np.asarray(z ^ z >> 31)

    def integers(self, low: int, high: int, shape: tuple[int, ...]) -> Array:
        """Integers from `low` to `high` inclusive, uniform to one part in 2**32."""
        span, count = high - low + 1, math.prod(shape)
        if span <= 1 << 32:
            offsets = self.words(count) % np.uint64(span)
        else:
            limbs = range(span.bit_length() // 64 + 2)
            offsets = sum((self.words(count).astype(object) << 64 * i for i in limbs), np.zeros(count, object)) % span
        return (offsets.astype(carrier(4 * max(-low, high))) + low).reshape(shape)
