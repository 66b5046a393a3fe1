import numpy as np
import pywt

import hwmodel as hw
from hwmodel.catalog.wavelet.design import Design
from hwmodel.catalog.wavelet.streams import StreamDesign
from hwmodel.codecs.wavelet import PlaneTransform
from tests.benchmarks.race import Race, frame


def five_levels():
    plane = frame()[..., 1].astype(np.int16) - 128
    transform = PlaneTransform(Design(wavelet="9/7", shape=plane.shape, levels=5, scaling="orthonormal"), False)

    def agree(ours, theirs):  # PyWavelets adds two samples at each edge.
        return np.abs(ours[1080:, 1920:] / 1024 - theirs[-1][2][2:-2, 2:-2]).max() < 0.25

    return lambda: transform(plane), lambda: pywt.wavedec2(plane, "bior4.4", "reflect", 5), agree


def line_based():
    plane = frame()[..., 1].astype(np.int16) - 128
    whole = PlaneTransform(Design(shape=plane.shape, levels=1), False)
    model, lag = hw.build("dwt.forward_stream", shape=plane.shape), StreamDesign(shape=plane.shape).lag
    blocks = np.pad(plane.reshape(1080, 2, 1920, 2).swapaxes(1, 2).reshape(-1, 2, 2), ((0, lag), (0, 0), (0, 0)))

    def agree(ours, theirs):
        mosaic = ours["coefficients"][lag:].reshape(1080, 1920, 2, 2).transpose(2, 0, 3, 1).reshape(plane.shape)
        return np.array_equal(mosaic, theirs)

    return lambda: model.run({"samples": blocks}), lambda: whole(plane), agree


RACES = [
    Race("9/7, 5 levels of a 3840x2160 plane, against PyWavelets", 4, five_levels),
    Race("line-based 5/3 of a 3840x2160 plane, against the whole-image path", 1 / 10, line_based),
]
