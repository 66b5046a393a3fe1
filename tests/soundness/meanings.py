"""What each lossless operation computes, on real values. The datapath and its twin share these.

An array holds Fractions and has the shape (*signal shape, n). With the vectors on the last axis, NumPy broadcasts
signals as hwmodel does. A constant has one vector.
"""

import math
import operator
from fractions import Fraction

import numpy as np

from tests.soundness.arithmetic import each
from tests.soundness.program import Array


def literal(operand: int | Array) -> np.ndarray:
    """Return an integer or array operand as a constant signal."""
    values = operand.values if isinstance(operand, Array) else operand
    return each(Fraction, np.array(values, dtype=object)[..., np.newaxis])


def signal_axis(values: np.ndarray, axis: int) -> int:
    """Count an axis of the signal from the front, so that -1 does not mean the vectors."""
    return axis % (values.ndim - 1)


def as_fractions(integers: np.ndarray) -> np.ndarray:
    return each(lambda integer: Fraction(int(integer)), integers)


def wiring(rearrange):
    """Make an operation from a NumPy function that only moves the elements of one vector."""

    def apply(values, **options):
        shape = values.shape[:-1]
        places = rearrange(np.arange(math.prod(shape)).reshape(shape), **options)
        return values.reshape(-1, values.shape[-1])[places]

    return apply


def truth(test):
    """Make an operation that gives 1 where a test of its operands holds, and 0 elsewhere."""
    return lambda *operands: each(lambda *values: Fraction(int(test(*values))), *operands)


def reduction(combine):
    """Make an operation that combines the elements along an axis, or all of them."""

    def apply(values, axis=None):
        if axis is None:
            return combine.reduce(values.reshape(-1, values.shape[-1]), axis=0)
        return combine.reduce(values, axis=signal_axis(values, axis))

    return apply


def stack(*parts, axis=0):
    parts = np.broadcast_arrays(*parts)
    return np.stack(parts, axis=axis % parts[0].ndim)


def concatenate(*parts, axis=0):
    count = max(part.shape[-1] for part in parts)
    parts = [np.broadcast_to(part, (*part.shape[:-1], count)) for part in parts]
    return np.concatenate(parts, axis=signal_axis(parts[0], axis))


def matrix_product(left, right):
    if right.ndim == 2:
        return (left * right).sum(axis=-2)
    if left.ndim == 2:
        return (left[:, np.newaxis, :] * right).sum(axis=-3)
    return (left[..., np.newaxis, :] * right[..., np.newaxis, :, :, :]).sum(axis=-3)


def rising_order(values, axis):
    """Return the places of the elements from least to greatest; the first among equals comes first."""
    return np.argsort(values, axis=signal_axis(values, axis), kind="stable")


def sort(values, axis=-1):
    return np.take_along_axis(values, rising_order(values, axis), signal_axis(values, axis))


def rank(values, axis=-1):
    return as_fractions(rising_order(rising_order(values, axis), axis))


def argmin(values, axis=-1):
    return as_fractions(rising_order(values, axis).take(0, axis=signal_axis(values, axis)))


def take(values, index, axis=-1):
    """An index that is out of range gives element 0."""
    choices = np.moveaxis(values, signal_axis(values, axis), 0)
    result = choices[0]
    for place, choice in enumerate(choices):
        result = np.where(index == place, choice, result)
    return result


def lookup(table, index, function=None):
    """An index is held within the table. Only the twin calls `function`."""
    return each(lambda place: table[min(max(int(place), 0), len(table) - 1), 0], index)


MEANINGS = {
    "__getitem__": wiring(lambda places, index: eval(f"places[{index}]", {"places": places, "np": np})),
    "T": wiring(np.transpose),
    "reshape": wiring(lambda places, shape: places.reshape(shape)),
    "transpose": wiring(np.transpose),
    "moveaxis": wiring(np.moveaxis),
    "pad": wiring(lambda places, width, mode: np.pad(places, width, mode)),
    "shape": wiring(lambda places: places.reshape(places.shape[::-1])),
    "ndim": wiring(lambda places: np.moveaxis(places, 0, -1)),
    "__len__": wiring(lambda places: places.reshape(len(places), -1)),
    "__iter__": wiring(lambda places: places[::-1]),
    "stack": stack,
    "concatenate": concatenate,
    "__add__": operator.add,
    "__radd__": operator.add,
    "__sub__": operator.sub,
    "__rsub__": operator.sub,
    "__mul__": operator.mul,
    "__rmul__": operator.mul,
    "__matmul__": matrix_product,
    "__rmatmul__": matrix_product,
    "__neg__": operator.neg,
    "__abs__": abs,
    "__lshift__": lambda values, bits: values * 2**bits,
    "__truediv__": lambda values, divisor: values / divisor,
    "sum": reduction(np.add),
    "__lt__": truth(operator.lt),
    "__le__": truth(operator.le),
    "__gt__": truth(operator.gt),
    "__ge__": truth(operator.ge),
    "__eq__": truth(operator.eq),
    "__ne__": truth(operator.ne),
    "__and__": truth(lambda left, right: bool(left) and bool(right)),
    "__rand__": truth(lambda left, right: bool(left) and bool(right)),
    "__or__": truth(lambda left, right: bool(left) or bool(right)),
    "__ror__": truth(lambda left, right: bool(left) or bool(right)),
    "__xor__": truth(lambda left, right: bool(left) != bool(right)),
    "__rxor__": truth(lambda left, right: bool(left) != bool(right)),
    "__invert__": truth(operator.not_),
    "select": lambda condition, chosen, otherwise: np.where(condition != 0, chosen, otherwise),
    "minimum": np.minimum,
    "maximum": np.maximum,
    "min": reduction(np.minimum),
    "max": reduction(np.maximum),
    "clamp": lambda values, low, high: np.minimum(np.maximum(values, low), high),
    "take": take,
    "sort": sort,
    "rank": rank,
    "argmin": argmin,
    "lookup": lookup,
    "named": lambda values: values,
    "output": lambda values, name=None, scale=None: values,
}
COMPARISONS = ("__lt__", "__le__", "__gt__", "__ge__", "__eq__", "__ne__")
LOGIC = ("__and__", "__rand__", "__or__", "__ror__", "__xor__", "__rxor__", "__invert__")
LEFT_SHIFTS = ("__lshift__ signal", "__rlshift__")
PRODUCTS = ("__mul__", "__rmul__", "__matmul__", "__rmatmul__")
