"""Moving values between a caller's arrays (a row for each transaction) and the kernel's (a row for each wire)."""

import numpy as np

from hwmodel.engines.fast import kernel
from hwmodel.engines.lanes import aligned_rows
from hwmodel.fixed import Array

_SKEW = 16  # Keeps staged wires from lying a power of two apart, where they would share cache sets.
_SQUARE = 8  # The kernel transposes squares of this side.
_IMAGE_TYPES = (np.uint8, np.int16)  # The kernel converts these itself. Each further type would cost a compile.


def rows_for(wires: int, transactions: int, dtype: type) -> Array:
    """Return room for so many transactions of each wire."""
    return aligned_rows(wires, transactions + _SKEW, dtype, np.empty)


def copy_in(source: Array, staged: Array) -> None:
    """Copy the transactions of `source` to the first columns of `staged`."""
    if _needs_no_squares(source):
        staged[:, : len(source)] = source.T
    else:
        dtype = source.dtype if source.dtype in _IMAGE_TYPES else staged.dtype
        kernel.transpose(_writable(np.ascontiguousarray(source, dtype)), staged, *source.shape)


def copy_out(staged: Array, result: Array) -> None:
    """Fill `result` from the first columns of `staged`."""
    transactions, wires = result.shape
    if _needs_no_squares(result):
        result.T[:] = staged[:, :transactions]
    elif result.flags.c_contiguous and result.dtype in (staged.dtype, np.int64, *_IMAGE_TYPES):
        kernel.transpose(staged, result, wires, transactions)
    else:
        turned = np.empty(result.shape, staged.dtype)
        kernel.transpose(staged, turned, wires, transactions)
        result[:] = turned


def _writable(values: Array) -> Array:
    """Numba would compile the kernel again for an array that is read-only."""
    return values if values.flags.writeable else values.copy()


def _needs_no_squares(values: Array) -> bool:
    """Return whether the transactions are adjacent in memory already, or the wires too few to fill a square."""
    return bool(values.strides[0] <= values.itemsize or values.shape[1] < _SQUARE)
