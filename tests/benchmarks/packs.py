import operator
import tempfile
from pathlib import Path

import numpy as np

import hwmodel as hw
from hwmodel.packs import hexfile
from tests.benchmarks.race import Race


def hex_files():
    values, folder = np.random.default_rng(0).integers(-(2**15), 2**15, 2_000_000), tempfile.TemporaryDirectory()

    def ours():
        (path := Path(folder.name, "ours.hex")).write_bytes(hexfile.encode(values, hw.Format(True, 16)))
        return path

    def peer():
        np.savetxt(path := Path(folder.name, "peer.hex"), values & 0xFFFF, "%04x")
        return path

    return ours, peer, lambda *paths: operator.eq(*map(Path.read_bytes, paths))


RACES = [Race("hex, 2,000,000 words to a file, against numpy.savetxt", 20, hex_files)]
