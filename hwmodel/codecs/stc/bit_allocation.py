"""Finding the wavelet coder's tables, in floating point: each band's bits, and its Lloyd-Max codebook."""

import numpy as np

from hwmodel.fixed import Array

_MOST_ROUNDS = 500
_BINS = 256


def allocate(variances: Array, sizes: Array, rate: float) -> Array:
    """Return each band's bits a sample: max(0, log2(variance / t) / 2).

    The threshold t makes the mean over all samples equal to `rate`. `sizes` has each band's number of samples.
    """
    live = variances > 0
    halves = np.log2(np.where(live, variances, 1)) / 2
    while live.any():
        bits = halves + (rate * sizes.sum() - (sizes * halves)[live].sum()) / sizes[live].sum()
        if (bits[live] >= 0).all():
            return np.where(live, bits, 0)
        live &= bits >= 0
    return np.zeros(len(variances))


def find_codebook(samples: Array, size: int) -> Array:
    """Return a Lloyd-Max codebook: at most `size` increasing integers, each the rounded mean of its samples."""
    values, counts = np.unique(samples.astype(np.int64), return_counts=True)
    if len(values) <= size:
        return np.asarray(values)
    # Start from the best spacing for many values, whose density is the cube root of the samples'.
    heights, edges = np.histogram(values, _BINS, weights=counts)
    mass = np.r_[0, np.cumsum(np.cbrt(heights))]
    book = np.interp((np.arange(size) + 0.5) / size * mass[-1], mass, edges)
    below = np.r_[0, np.cumsum(counts)]
    sums = np.r_[0, np.cumsum(counts * values)]
    for _ in range(_MOST_ROUNDS):
        cuts = np.unique(np.r_[0, np.searchsorted(values, (book[:-1] + book[1:]) / 2, "right"), len(values)])
        previous = book
        book = np.diff(sums[cuts]) / np.diff(below[cuts])
        if np.array_equal(book, previous):
            break
    return np.unique(np.rint(book).astype(np.int64))
