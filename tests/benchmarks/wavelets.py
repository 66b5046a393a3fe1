import numpy as np
import pywt

from hwmodel.catalog.wavelet.design import Design
from hwmodel.codecs.wavelet import PlaneTransform
from tests.benchmarks.race import Race, frame


def five_levels():
    plane = frame()[..., 1].astype(np.int16) - 128
    transform = PlaneTransform(Design(wavelet="9/7", shape=plane.shape, levels=5, scaling="orthonormal"), False)

    def agree(ours, theirs):  # PyWavelets adds two samples at each edge.
        return np.abs(ours[1080:, 1920:] / 1024 - theirs[-1][2][2:-2, 2:-2]).max() < 0.25

    return lambda: transform(plane), lambda: pywt.wavedec2(plane, "bior4.4", "reflect", 5), agree


RACES = [Race("9/7, 5 levels of a 3840x2160 plane, against PyWavelets", 2, five_levels)]
