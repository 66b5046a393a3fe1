"""Every fit as constant matrices. A piece is stored as its values at nodes evenly spaced from end to end."""

import functools

import numpy as np
from numpy.polynomial.polynomial import polyvander

from hwmodel.catalog.st.study.design import Design
from hwmodel.fixed import Array


def _synthesis(count: int, degree: int) -> Array:
    """Return the matrix that takes the values at the nodes to `count` points."""
    return np.asarray(
        polyvander(np.linspace(-1, 1, count), degree)
        @ np.linalg.inv(polyvander(np.linspace(-1, 1, degree + 1), degree))
    )


@functools.cache
def _piece(count: int, degree: int, forced: bool, before: int, after: int) -> tuple[Array, Array]:
    """Return one piece's analysis matrix (points to values) and synthesis matrix (values to points).

    The piece has `count` points, of which the first `before` and the last `after` are left out of the fit.
    A `forced` fit passes through the two end points. Too few points lower the degree.
    """
    analysis = np.zeros((degree + 1, count))
    synthesis = np.zeros((count, degree + 1))
    if count:
        degree = min(degree, count - 1)
        before = min(before, count - 1 - degree)
        used = slice(before, count - min(after, count - 1 - degree - before))
        synthesis[:, : degree + 1] = basis = _synthesis(count, degree)
        if forced:
            analysis[0, 0] = analysis[degree, -1] = 1
            analysis[1:degree] = np.linalg.pinv(basis[:, 1:degree]) @ (np.eye(count) - synthesis @ analysis)
        else:
            analysis[: degree + 1, used] = np.linalg.pinv(basis[used])
    return analysis, synthesis


def tables(design: Design) -> tuple[list[Array], Array]:
    """Return an analysis table for each piece, and one synthesis table for them all.

    An analysis table is indexed by [size, knee, trim, value, point], and the synthesis by [size, knee, point, value].
    The knee counts the first piece's points, less 1. The values of stored ends follow the last piece's.
    """
    n = design.points
    each = design.degree + 1  # Values for each piece.
    extra = 2 if design.ends == "stored" else 0
    sizes = range(n + 1) if design.masked else [n]
    knees = range(1, n) if design.pieces == 2 else [n]
    trims = range(min(design.trim, n - 2) + 1)
    analyses = [np.zeros((len(sizes), len(knees), len(trims), each, n)) for _ in range(design.pieces)]
    synthesis = np.zeros((len(sizes), len(knees), n, design.pieces * each + extra))
    ends = np.zeros((len(sizes), len(knees), len(trims), extra, n))
    for s, size in enumerate(sizes):
        for k, knee in enumerate(min(knee, size) for knee in knees):
            for p, (first, last) in enumerate([(0, knee), (knee, size)][: design.pieces]):
                for trim in trims:
                    before = trim if p == 0 else 0
                    after = trim if p == design.pieces - 1 else 0
                    to_values, to_points = _piece(last - first, design.degree, design.ends == "forced", before, after)
                    analyses[p][s, k, trim, :, first:last] = to_values
                    synthesis[s, k, first:last, p * each : (p + 1) * each] = to_points
            if extra and size:
                for place, point in ((-2, 0), (-1, size - 1)):
                    synthesis[s, k, point] = np.eye(synthesis.shape[-1])[place]
                    ends[s, k, :, place, point] = 1
    analyses[-1] = np.concatenate([analyses[-1], ends], axis=3)
    return analyses, synthesis
