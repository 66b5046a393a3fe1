"""The parameters of a clustering and a fit, and the study's variants."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np

from hwmodel.catalog.kinds import Depth
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, Format

PATTERNS = ("whole", "checker", "rows", "columns")
Clustering = Literal[
    "whole", "checker", "rows", "columns", "random", "random_equal", "mean", "median", "midrange", "gather", "spread"
]

CLUSTERINGS: dict[str, dict[str, Any]] = {
    **{name: {"clustering": name} for name in ("checker", "rows", "columns")},
    "checker_4x8": {"clustering": "checker", "shape": (4, 8)},
    **{name: {"clustering": name} for name in ("random", "random_equal", "mean", "median", "midrange")},
    "random_4": {"clustering": "random_equal", "clusters": 4},
    "midrange_3": {"clustering": "midrange", "clusters": 3},
    **{name: {"clustering": name, "clusters": 3} for name in ("gather", "spread")},
}
_LINES = {"ends": "free", "norm": "l2"}
_CURVE = {"pieces": 1, "degree": 2, "ends": "free", "norm": "l2"}
FITS: dict[str, dict[str, Any]] = {
    "flat": _CURVE | {"degree": 0},
    "segments": {},
    "segments_l2": {"norm": "l2"},
    "lines": _LINES,
    "quadratic": _CURVE,
    "quadratic_stored": _CURVE | {"ends": "stored"},
    "quadratic_forced": _CURVE | {"ends": "forced"},
    "quadratics": _LINES | {"degree": 2, "knee": "midrange"},
    "bounded": _LINES | {"trim": 30},
    "ramped": _LINES | {"trim": 30, "bounds": "ramp"},
    "monotone_decoder": _LINES | {"trim": 30, "bounds": "ramp", "monotone": "decoder"},
    "monotone_search": _LINES | {"trim": 30, "bounds": "ramp", "monotone": "search"},
    "jumps": _LINES | {"trim": 30, "bounds": "ramp", "monotone": "search", "knee": "jumps"},
    "quartic": _CURVE | {"degree": 4, "bounds": "ramp", "monotone": "decoder"},
    "neighbours": _LINES | {"neighbours": True},
    "joint": _LINES | {"joint": True},
    "cumulative": _LINES | {"curve": "cumulative"},
}
VARIANTS = FITS | CLUSTERINGS


@dataclass(frozen=True)
class Design:
    """docs/st-study.md explains each parameter."""

    depth: Depth = 8
    shape: Annotated[tuple[int, int], range(1, 33), "a block's rows and columns"] = (4, 4)
    clustering: Clustering = "whole"
    clusters: Annotated[int, range(2, 5), "how many, unless a pattern decides"] = 2
    threshold: Annotated[int, range(1 << 16), "the height of a plateau"] = 16
    least_size: Annotated[int, range(1, 33), "of a plateau"] = 2
    most_size: Annotated[int, range(1, 33), "of a plateau other than the last"] = 32
    curve: Annotated[Literal["sorted", "cumulative"], "what is fitted"] = "sorted"
    pieces: Annotated[int, range(1, 3), "polynomials, parted by a knee"] = 2
    degree: Annotated[int, range(6), "of each"] = 1
    ends: Literal["forced", "free", "stored"] = "forced"
    knee: Literal["search", "midrange", "jumps"] = "search"
    norm: Literal["l1", "l2"] = "l1"
    trim: Annotated[int, range(31), "points at each end that a fit may leave out"] = 0
    bounds: Literal["clamp", "ramp"] = "clamp"
    monotone: Literal["no", "decoder", "search"] = "no"
    neighbours: Annotated[bool, "also try each stored value 1 higher and lower"] = False
    joint: Annotated[bool, "take R, G and B together, with one error and one knee"] = False

    def __post_init__(self) -> None:
        if not 2 <= self.pixels <= 32:
            raise HwmodelError(f"a block has 2 to 32 pixels, not {self.pixels}; choose another shape")
        if self.clustering in PATTERNS[1:] and (2 * self.pattern.sum() != self.pixels or self.pixels < 4):
            raise HwmodelError(
                f"{self.clustering} must part the block into equal halves of 2 or more; choose even sides"
            )
        if self.ends == "forced" and (self.trim or not self.degree):
            raise HwmodelError("a fit forced through its ends needs a degree from 1, and no trim; give ends=free")

    @property
    def pixels(self) -> int:
        """The number of pixels in a block."""
        return math.prod(self.shape)

    @property
    def block(self) -> tuple[int, ...]:
        """The shape of the port of pixels."""
        return (*self.shape, 3) if self.joint else self.shape

    @property
    def masked(self) -> bool:
        """Whether each block has labels of its own."""
        return self.clustering not in PATTERNS

    @property
    def pattern(self) -> Array:
        """Each pixel's cluster under a fixed pattern."""
        row, column = np.indices(self.shape).reshape(2, -1)
        return np.asarray({"checker": row + column, "rows": row, "columns": column}.get(self.clustering, 0 * row) & 1)

    @property
    def count(self) -> int:
        """The number of clusters in a block."""
        if self.masked:
            return self.clusters
        return 1 if self.clustering == "whole" else 2

    @property
    def points(self) -> int:
        """The greatest number of points that one cluster can have."""
        return self.pixels if self.masked else self.pixels // self.count

    @property
    def ordered(self) -> bool:
        """Whether the decoder needs the order. A flat fit does not, nor a cumulative one."""
        return self.curve == "sorted" and (self.pieces, self.degree, self.ends) != (1, 0, "free")

    @property
    def curve_format(self) -> Format:
        """The format of a point."""
        return Format.holding(0, ((1 << self.depth) - 1) * (self.points if self.curve == "cumulative" else 1))

    @property
    def value_format(self) -> Format:
        """The format of a stored value. Least squares may overshoot, and a trimmed fit also extrapolates."""
        width = self.curve_format.width
        stays_in_range = self.degree == 0 or (self.degree == 1 and self.ends == "forced")
        if stays_in_range:
            return Format(False, width)
        guard_bits = 4 if self.trim else 2
        return Format(True, width + guard_bits)

    @property
    def label_format(self) -> Format:
        """The format of a pixel's cluster number."""
        return Format.holding(0, self.clusters - 1)
