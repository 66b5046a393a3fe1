import itertools

import pytest

from hwmodel.images.tiles import from_blocks, to_blocks
from tests.images.samples import noise


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (1, 8), (4, 4), (3, 2)])
def test_blocks_go_in_raster_order_and_repeat_the_edge(rows, columns):
    for height, width in itertools.product((1, 4, 9), repeat=2):
        samples = noise(255, 3, height, width)
        blocks = to_blocks(samples, rows, columns)
        assert blocks.ravel().tolist() == [
            samples[min(top + y, height - 1), min(left + x, width - 1), channel]
            for channel, top, left, y, x in itertools.product(
                range(3), range(0, height, rows), range(0, width, columns), range(rows), range(columns)
            )
        ]
        assert from_blocks(blocks, height, width).tolist() == samples.tolist()
