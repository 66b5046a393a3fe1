"""Random integers that depend on the seed alone: SplitMix64, not a stream that NumPy is free to change."""

import copy
import hashlib
import math
from collections.abc import Callable

import numpy as np

from hwmodel.fixed import Array
from hwmodel.fixed.raw import carrier

_STEP = 0x9E3779B97F4A7C15


class Stream:
    """One stream for each seed and label, so that no port's values depend on another's."""

    def __init__(self, seed: int, label: str) -> None:
        self._state = int.from_bytes(hashlib.sha256(f"{seed}:{label}".encode()).digest()[:8], "big")

    def words(self, count: int) -> Array:
        """Return the next 64-bit words."""
        z = np.arange(1, count + 1, dtype=np.uint64) * np.uint64(_STEP) + np.uint64(self._state)
        self._skip(count)
        z = (z ^ z >> 30) * np.uint64(0xBF58476D1CE4E5B9)
        z = (z ^ z >> 27) * np.uint64(0x94D049BB133111EB)
        return np.asarray(z ^ z >> 31)

    def integers(self, low: int, high: int, shape: tuple[int, ...]) -> Array:
        """Return integers from `low` to `high` inclusive, uniform to one part in 2**32."""
        return self.deferred(low, high, (1, *shape))(range(1))[0, ...]

    def deferred(self, low: int, high: int, shape: tuple[int, ...]) -> Callable[[range], Array]:
        """Draw as `integers` does, but return a function that makes any range of the rows, to save memory."""
        span = high - low + 1
        row_size = math.prod(shape[1:])
        origin = copy.copy(self)
        limbs = 1 if span <= 1 << 32 else span.bit_length() // 64 + 2  # The 64-bit words that make one integer.
        self._skip(limbs * shape[0] * row_size)

        def limb(rows: range, number: int) -> Array:
            stream = copy.copy(origin)
            stream._skip((number * shape[0] + rows.start) * row_size)
            return stream.words(len(rows) * row_size)

        def integers(rows: range) -> Array:
            if limbs == 1:
                offsets = limb(rows, 0) % np.uint64(span)
            else:
                offsets = np.add.reduce([limb(rows, i).astype(object) << 64 * i for i in range(limbs)]) % span
            return (offsets.astype(carrier(4 * max(-low, high))) + low).reshape(len(rows), *shape[1:])

        return integers

    def _skip(self, count: int) -> None:
        self._state = (self._state + count * _STEP) % (1 << 64)
