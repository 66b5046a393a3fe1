"""Arrays of raw integers: int64 where the values allow, and Python integers otherwise."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import HwmodelError

Array = NDArray[Any]

INT64_MAX = (1 << 63) - 1


def carrier(magnitude: int) -> type:
    """Return the dtype that holds every integer up to this magnitude."""
    return np.int64 if magnitude <= INT64_MAX else object


def extremes(array: Array) -> tuple[int, int]:
    """Return the least and the greatest value.

    Recording a netlist asks this of many small arrays, where Python is quicker.
    """
    if array.size > 32:
        return int(array.min()), int(array.max())
    values = array.ravel().tolist()
    return int(min(values)), int(max(values))


def magnitude(*arrays: Array) -> int:
    """Return the greatest absolute value in the arrays."""
    return max((abs(end) for array in arrays if array.size for end in extremes(array)), default=0)


def compact(values: Array) -> Array:
    """Return the same integers, as int64 if they fit."""
    return values.astype(carrier(magnitude(values)), copy=False)


def is_fxp(value: object) -> bool:
    """Return whether `value` is an `Fxp`, without importing fxpmath to find out."""
    module = sys.modules.get("fxpmath")
    return module is not None and isinstance(value, module.Fxp)


def refuse_fxp_items(values: Any) -> None:
    """Refuse an `Fxp` with a binary point, alone or in lists: NumPy would take its real value for a raw integer."""
    if "fxpmath" not in sys.modules:
        return
    if isinstance(values, list | tuple):
        for item in values:
            if not isinstance(item, int):
                refuse_fxp_items(item)
    elif is_fxp(values) and values.n_frac != 0:
        raise HwmodelError(
            "an Fxp cannot stand among raw integers; give one Fxp for the whole array, or convert it with from_fxp"
        )


def as_integers(values: object) -> Array:
    """Return `values` as an array of some integer dtype. Anything else is refused, never rounded."""
    refuse_fxp_items(values)
    # Left to itself, NumPy turns a list that mixes large and negative integers into floats.
    try:
        array = np.asarray(values) if isinstance(values, np.ndarray) else np.array(values, dtype=object)
    except ValueError:
        raise HwmodelError("the rows differ in length; give a rectangular array") from None
    if array.dtype.kind in "iu":
        return array
    if array.dtype.kind == "b":
        return array.astype(np.uint8)
    for value in array.flat:
        if not isinstance(value, int | np.integer | np.bool_):
            raise HwmodelError(
                f"values must be raw integers, not {type(value).__name__} such as {value}; "
                "round real values with quantize(values, 'real', format, round=...), or pass an Fxp"
            )
    return compact(np.array([int(value) for value in array.flat], dtype=object).reshape(array.shape))


def first_outside(values: Array, low: int, high: int) -> tuple[int, ...] | None:
    """Return the index of the first value that is not in `low..high`."""
    if values.dtype.kind in "iu" and low <= np.iinfo(values.dtype).min and np.iinfo(values.dtype).max <= high:
        return None
    if values.size == 0 or (low <= int(values.min()) and int(values.max()) <= high):
        return None
    outside = np.asarray((values < low) | (values > high))
    return tuple(int(i) for i in np.unravel_index(int(outside.argmax()), outside.shape))


def subscript(index: tuple[int, ...]) -> str:
    """Return an index as text, such as `[0,4]`. The index of a scalar gives an empty string."""
    return f"[{','.join(map(str, index))}]" if index else ""
