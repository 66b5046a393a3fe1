"""Models and inputs that many tests share."""

import functools

import numpy as np

import hwmodel as hw
from hwmodel.stimulus.batches import combine
from hwmodel.stimulus.corners import corner_batches
from hwmodel.stimulus.generated import random_batches

built = functools.cache(hw.build)


def corner_inputs(model, random=0):
    return combine([*corner_batches(model), *random_batches(model, random, 7)])[0]


def capture(shared, name):
    """One file of numbers simulated from open-source RTL."""
    return np.loadtxt(shared / "captures" / name, dtype=int)
