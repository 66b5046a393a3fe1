"""Timing hwmodel against a peer that does the same job, in turns and on one thread."""

import os
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hwmodel.images.read import read_image
from tests.paths import CARD

ROUNDS = 5
CORES = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None  # Before the races keep to one.


class Race(NamedTuple):
    """`prepare` gives our job, the peer's, and a test that their results agree."""

    title: str
    least_ratio: float
    prepare: Callable

    def run(self):
        ours, peer, agree = self.prepare()
        if not agree(ours(), peer()):  # This also compiles and warms both.
            raise SystemExit(f"{self.title}: the results differ")
        rounds = [[seconds(job) for job in (ours, peer)] for _ in range(ROUNDS)]
        mine, theirs = np.min(rounds, axis=0)
        met = theirs / mine >= self.least_ratio
        print(
            f"{'ok  ' if met else 'MISS'} {self.title}: {mine:.3f} s against {theirs:.3f} s, "
            f"{theirs / mine:.2f} times as fast (target {self.least_ratio:.2f})",
            flush=True,
        )
        return met


def frame():
    """3840x2160 RGB: the test card repeated, with noise so that few blocks are flat."""
    tiled = np.tile(read_image(CARD).samples, (13, 13, 1))[:2160, :3840]
    return np.clip(tiled + np.random.default_rng(0).integers(-3, 4, tiled.shape), 0, 255).astype(np.uint8)


def seconds(job):
    start = time.perf_counter()
    job()
    return time.perf_counter() - start
