"""Every fit as constant matrices. A piece is stored as its values at nodes evenly spaced from end to end."""

import functools

import numpy as np
from numpy.polynomial.polynomial import polyvander

from hwmodel.catalog.st.study.design import Design
from hwmodel.fixed import Array


def _synthesis(count: int, degree: int) -> Array:
    """From the values at the nodes to `count` points."""
    return np.asarray(
        polyvander(np.linspace(-1, 1, count), degree)
        @ np.linalg.inv(polyvander(np.linspace(-1, 1, degree + 1), degree))
    )


@functools.cache
def _piece(count: int, degree: int, forced: bool, before: int, after: int) -> tuple[Array, Array]:
    """(points to values, values to points), leaving points out of the fit. Too few points lower the degree."""
    analysis, synthesis = np.zeros((degree + 1, count)), np.zeros((count, degree + 1))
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
    """For each piece, [size, knee, trim, value, point]; and for all, [size, knee, point, value].

    The knee counts the first piece's points, less 1. The values of stored ends follow the last piece's.
    """
    n, each, extra = design.points, design.degree + 1, 2 * (design.ends == "stored")
    sizes, knees = range(n + 1) if design.masked else [n], range(1, n) if design.pieces == 2 else [n]
    trims = range(min(design.trim, n - 2) + 1)
    analyses = [np.zeros((len(sizes), len(knees), len(trims), each, n)) for _ in range(design.pieces)]
    synthesis = np.zeros((len(sizes), len(knees), n, design.pieces * each + extra))
    ends = np.zeros((len(sizes), len(knees), len(trims), extra, n))
    for s, size in enumerate(sizes):
        for k, knee in enumerate(min(knee, size) for knee in knees):
            for p, (first, last) in enumerate([(0, knee), (knee, size)][: design.pieces]):
                for trim in trims:
                    left_out = trim * (p == 0), trim * (p == design.pieces - 1)
                    there, back = _piece(last - first, design.degree, design.ends == "forced", *left_out)
                    analyses[p][s, k, trim, :, first:last] = there
                    synthesis[s, k, first:last, p * each : (p + 1) * each] = back
            for place, point in ((-2, 0), (-1, size - 1)) if extra and size else ():
                synthesis[s, k, point] = np.eye(synthesis.shape[-1])[place]
                ends[s, k, :, place, point] = 1
    analyses[-1] = np.concatenate([analyses[-1], ends], axis=3)
    return analyses, synthesis
