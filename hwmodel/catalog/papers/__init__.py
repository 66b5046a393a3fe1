"""The remaining methods of the lecture, the tutorial and the wavelet report. docs/methods.md is their specification."""

from hwmodel.catalog.papers import codebook, dithering, karhunen_loeve, power_law, runs
from hwmodel.model import Datapath

FAMILIES: dict[str, list[Datapath]] = {
    "color": [power_law.gamma, karhunen_loeve.klt, karhunen_loeve.klt_inverse],
    "dwt": [codebook.lloyd_max, codebook.lloyd_max_inverse],
    "image": [dithering.dither, runs.zero_runs, runs.zero_runs_decode],
}
