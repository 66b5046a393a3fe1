"""Boxes, arrows and text for the manual's pictures. A unit is a quarter of an inch, and y runs downwards."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

INK, GREY, BLUE, RED = "#1d2433", "#8a93a3", "#2f6db5", "#b3261e"
PALE_BLUE, PALE_ORANGE, PALE_GREY = "#dbe8f8", "#fde6c8", "#eef0f4"
Point = tuple[float, float]


class Drawing:
    def __init__(self, width: float, height: float) -> None:
        self._figure = Figure((width / 4, height / 4))
        self.axes = self._figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        self.axes.set_axis_off()

    def text(self, x: float, y: float, text: str, size: float = 9, **style: Any) -> None:
        self.axes.text(x, y, text, fontsize=size, **{"ha": "center", "va": "center", "color": INK, **style})

    def box(self, centre: Point, size: Point, text: str = "", colour: str = PALE_BLUE, **style: Any) -> None:
        corner = centre[0] - size[0] / 2, centre[1] - size[1] / 2
        self.axes.add_patch(Rectangle(corner, *size, facecolor=colour, edgecolor=INK, linewidth=0.7, zorder=2))
        self.text(*centre, text, **style)

    def adder(self, centre: Point, sign: str) -> None:
        self.axes.add_patch(Circle(centre, 0.6, facecolor="white", edgecolor=INK, linewidth=0.7, zorder=2))
        self.text(*centre, sign, 11)

    def line(self, points: Sequence[Point], colour: str = INK, **style: Any) -> None:
        self.axes.plot(*zip(*points, strict=True), color=colour, **{"linewidth": 1, "zorder": 1, **style})

    def arrow(self, *points: Point) -> None:
        self.line(points[:-1])
        head = {"arrowstyle": "-|>", "color": INK, "linewidth": 1, "shrinkA": 0, "shrinkB": 0}
        self.axes.annotate("", points[-1], points[-2], arrowprops=head, zorder=1)

    def save(self, path: Path) -> None:
        with mpl.rc_context({"svg.hashsalt": "hwmodel", "svg.fonttype": "none"}):
            self._figure.savefig(path, metadata={"Date": None})
