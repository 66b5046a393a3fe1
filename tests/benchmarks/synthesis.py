"""How well the cost estimate ranks designs, against Yosys."""

import tempfile
from typing import NamedTuple

import scipy.stats

from tests.benchmarks.limits import command


class Ranking(NamedTuple):
    title: str

    def run(self):
        with tempfile.TemporaryDirectory() as folder:
            points = command(f"{self.title} --yosys all", folder)["points"]
        agreement = scipy.stats.spearmanr(*([point[key] for point in points] for key in ("cost", "cells"))).statistic
        print(f"     {self.title}: rank correlation {agreement:.2f} over {len(points)} designs", flush=True)
        return True


RANKINGS = [
    Ranking("sweep jpeg.fdct1d -pconst_frac=6..14:2 -parchitecture=matrix,chen,loeffler,aan"),
    Ranking("sweep color.rgb_to_ycbcr -pconst_frac=5..16"),
]
