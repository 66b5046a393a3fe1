"""Explaining errors as a sum of a few slopes, with whole numbers as weights."""

from collections.abc import Iterator

import numpy as np

from hwmodel.fixed import Array

_MOST_TERMS = 16
_OUTLIER = 6  # Times the error that nine in ten stay under.
_TRIMMINGS = 2


def sparse_solutions(slopes: Array, errors: Array, lanes: Array) -> Iterator[dict[int, int]]:
    """Yield distinct solutions of `weights @ slopes = errors`, with ever more terms. Each maps a row to its weight.

    Args:
        slopes: A row for each unknown, and a column for each error.
        errors: What is to be explained. Some may be gross, and have another cause.
        lanes: A group for each error. A group may have a bias of its own, as from a wrong rounding.
    """
    if not errors.any():
        return
    is_kept = np.ones(len(errors), bool)
    rest = errors
    for _ in range(_TRIMMINGS):
        is_kept = np.abs(rest) <= _OUTLIER * max(np.quantile(np.abs(rest), 0.9), 1)
        rest = errors - _solved(slopes[:, is_kept], errors[is_kept]) @ slopes
    slopes, errors, lanes = slopes[:, is_kept], errors[is_kept], lanes[is_kept]
    unbiased = np.array([_less_lane_means(row, lanes) for row in slopes]), _less_lane_means(errors, lanes)
    seen: list[dict[int, int]] = [{}]
    for system in (unbiased, (slopes, errors)):
        for weights in _forward_selection(*system):
            if weights not in seen:
                seen.append(weights)
                yield weights


def _solved(slopes: Array, errors: Array) -> Array:
    return np.asarray(np.linalg.lstsq(slopes @ slopes.T, slopes @ errors, rcond=None)[0])


def _less_lane_means(values: Array, lanes: Array) -> Array:
    means = np.bincount(lanes, values) / np.maximum(np.bincount(lanes), 1)
    return np.asarray(values - means[lanes])


def _forward_selection(slopes: Array, errors: Array) -> Iterator[dict[int, int]]:
    """Add, one at a time, the row that explains most of what is left. At the end, take all the rows."""
    gram, moments = slopes @ slopes.T, slopes @ errors
    chosen: list[int] = []
    # These two describe the rows and the errors after the chosen rows are projected out.
    gram_left, moments_left = gram.copy(), moments.copy()
    for _ in range(min(_MOST_TERMS, len(slopes))):
        norms = np.diag(gram_left)
        is_independent = norms > 1e-9 * np.diag(gram)
        if not is_independent.any():
            break
        gains = np.where(is_independent, moments_left**2 / np.where(is_independent, norms, 1), -1)
        best = int(gains.argmax())
        chosen.append(best)
        shares = gram_left[best] / norms[best]
        moments_left = moments_left - shares * moments_left[best]
        gram_left = gram_left - np.outer(shares, gram_left[best])
        yield _rounded(gram, moments, chosen)
    yield _rounded(gram, moments, list(range(len(slopes))))


def _rounded(gram: Array, moments: Array, rows: list[int]) -> dict[int, int]:
    weights = np.linalg.lstsq(gram[np.ix_(rows, rows)], moments[rows], rcond=None)[0]
    return {row: round(weight) for row, weight in sorted(zip(rows, weights.tolist(), strict=True)) if round(weight)}
