import math

import numpy as np

import hwmodel as hw
from hwmodel.images.tiles import to_blocks
from tests.benchmarks.race import Race, frame


def whole_array_encode(blocks):
    """The default encoder as one would write it in NumPy, in 32 bits, with no loop over blocks."""
    members = blocks.reshape(-1, 16)[:, [[0, 2, 5, 7, 8, 10, 13, 15], [1, 3, 4, 6, 9, 11, 12, 14]]]
    p = np.argsort(members, axis=-1, kind="stable")
    y = np.take_along_axis(members, p, -1).astype(np.int32)
    order = sum((p[..., i + 1 :] < p[..., i : i + 1]).sum(-1) * math.factorial(7 - i) for i in range(7))
    low, high, i = y[..., :1], y[..., 7:], np.arange(8, dtype=np.int32)
    best = [np.full(order.shape, 1 << 30, np.int32), 0, 0, 0]
    for k in range(2, 8):
        a1 = ((y[..., k - 1 : k] - low) * 16 + k - 1) // (2 * k - 2)
        a2 = ((high - y[..., k : k + 1]) * 16 + 7 - k) // max(14 - 2 * k, 1)
        points = np.concatenate([low + (i[:k] * a1 + 4 >> 3), high - ((7 - i[k:]) * a2 + 4 >> 3)], -1)
        error = np.abs(np.clip(points, 0, 255) - y).sum(-1, dtype=np.int32)
        better = error < best[0]
        best = [np.where(better, new, old) for new, old in zip((error, a1[..., 0], a2[..., 0], k), best, strict=True)]
    return [y[..., 0], y[..., 7], *best[1:], order]


def encode():
    image, model = frame(), hw.build("st.encode")
    return (
        lambda: list(model.run({"pixels": to_blocks(image, 4, 4).reshape(-1, 4, 4)}, threads=1).values()),
        lambda: whole_array_encode(to_blocks(image, 4, 4)),
        np.array_equal,
    )


def fixed128():
    blocks = to_blocks(frame(), 4, 4)
    rgb, ours, five = np.moveaxis(blocks, 0, -1).copy(), hw.build("st.encode128"), hw.build("st.encode")
    return (
        lambda: ours.run({"rgb": rgb}, threads=1)["words"],
        lambda: five.run({"pixels": blocks.reshape(-1, 4, 4)}, threads=1)["knee"],
        lambda words, knees: 3 * len(words) == len(knees),
    )


RACES = [
    Race("fixed128, 3840x2160 RGB, against st.encode", 1 / 20, fixed128),
    Race("st.encode, 3840x2160 RGB, against whole-array NumPy", 10, encode),
]
