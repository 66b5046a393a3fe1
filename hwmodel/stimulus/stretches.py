"""Taking a part of a stream, whose vectors only make sense in order: a few stretches of whole rows."""

from typing import NamedTuple

import numpy as np

from hwmodel.fixed import Array

_USUAL_STRETCHES = 4


class Stretches(NamedTuple):
    """Some runs of a stream's vectors, each of which stands for a picture of its own.

    Attributes:
        places: The index in the stream of each vector that is taken.
        length: The vectors in a run. The last run may be cut short.
        columns: The vectors in a row.
    """

    places: Array
    length: int
    columns: int

    def marks(self, kind: str) -> Array:
        """Return 1 for each vector that is the "first", "last", "row_first" or "row_last" of its run, and else 0."""
        period = self.columns if kind.startswith("row_") else self.length
        marked = 0 if kind.endswith("first") else period - 1
        flags = np.zeros(len(self.places), np.uint8)
        flags[marked::period] = 1
        return flags


def stretches(layout: tuple[int, int, int], most: int | None, settling: int, in_halves: bool) -> Stretches:
    """Return each plane whole; or if that would be more than `most` vectors, stretches that are evenly spread.

    Args:
        layout: The number of planes, the rows in a plane, and the vectors in a row.
        most: The cap on the vectors, if there is one.
        settling: The vectors that a stretch should have at least, so that the model's registers fill.
        in_halves: Take several stretches even if all would fit, so that they can be dealt into two halves.
    """
    planes, rows, columns = layout
    total = planes * rows * columns
    most = total if most is None else min(most, total)
    if most == total and not in_halves:
        return Stretches(np.arange(total), rows * columns, columns)
    settling_rows = -(-settling // columns)
    height = min(max(most // columns // _USUAL_STRETCHES, settling_rows, 1), rows)
    if in_halves:
        height = max(min(height, most // columns // 2), 1)
    length = height * columns
    slots_in_plane = rows // height
    slots = planes * slots_in_plane
    count = min(max(most // length, 1), slots)
    plane, slot = np.divmod((2 * np.arange(count) + 1) * slots // (2 * count), slots_in_plane)
    firsts = (plane * rows + slot * height) * columns
    return Stretches((firsts[:, None] + np.arange(min(length, most))).reshape(-1), length, columns)
