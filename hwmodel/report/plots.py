"""The pictures of a page."""

import base64
import io
from collections.abc import Mapping, Sequence

import matplotlib as mpl
import numpy as np
import PIL.Image
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hwmodel.analysis.ranges.widths import Width
from hwmodel.fixed import Array
from hwmodel.report.page import Picture

_BLUE, _PALE, _RED, _GREY = "#2f6db5", "#a9c6ea", "#b3261e", "#9aa3b2"
_CROP_PIXELS = 288


def _axes(width: float, height: float) -> Axes:
    axes = Figure((width, height), layout="constrained").subplots()
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)
    return axes


def _picture(axes: Axes, caption: str) -> Picture:
    figure = axes.figure
    file = io.BytesIO()
    assert isinstance(figure, Figure)
    with mpl.rc_context({"svg.hashsalt": "hwmodel", "svg.fonttype": "none"}):
        figure.savefig(file, format="svg", metadata={"Date": None})
    return Picture(f"data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}", caption)


def widths(signals: Sequence[Width]) -> Picture:
    """Plot the bits that each signal has and needs, aligned on the binary point."""
    axes = _axes(9, 1 + 0.17 * len(signals))
    rows = np.arange(len(signals))
    lowest_bits = np.array([-w.format.frac for w in signals])
    declared = np.array([w.format.width for w in signals])
    reached, proved = np.array([w.bits for w in signals]).T
    axes.barh(rows, proved, 0.5, lowest_bits, color=_PALE, label="proved to suffice")
    axes.barh(
        rows, reached, 0.5, lowest_bits, color=_RED, label="beyond the format" if (reached > declared).any() else None
    )
    axes.barh(rows, np.minimum(reached, declared), 0.5, lowest_bits, color=_BLUE, label="reached by a real input")
    axes.barh(rows, declared, 0.8, lowest_bits, fill=False, linewidth=0.6, label="declared")
    axes.axvline(0, color=_GREY, linewidth=0.8)
    axes.set_yticks(rows, [w.name for w in signals])
    axes.set(ylim=(len(rows) - 0.3, -0.7), xlabel="bit, from the binary point")
    axes.legend(ncols=4, fontsize=8, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1))
    return _picture(axes, "Range against width. Fraction bits lie left of the line.")


def error_map(values: Array, caption: str) -> Picture:
    """Plot a heat map of one value for each element of a port."""
    axes = _axes(4.2, 3.2)
    grid = values.reshape(-1, values.shape[-1] if values.ndim else 1)
    peak = float(np.abs(grid).max()) or 1
    if grid.min() < 0:
        image = axes.imshow(grid, "RdBu_r", vmin=-peak, vmax=peak, aspect="auto")
    else:
        image = axes.imshow(grid, "Blues", vmin=0, vmax=peak, aspect="auto")
    axes.locator_params(integer=True, min_n_ticks=1)
    axes.figure.colorbar(image).ax.tick_params(labelsize=8)
    return _picture(axes, caption)


def bars(values: Mapping[str, float], caption: str) -> Picture:
    """Plot one bar for each name, the first on top."""
    axes = _axes(7, 0.7 + 0.2 * len(values))
    axes.barh(list(values)[::-1], list(values.values())[::-1], color=_BLUE)
    return _picture(axes, caption)


def pareto(points: Sequence[tuple[float, float]], front: Sequence[int], labels: Sequence[str], error: str) -> Picture:
    """Plot error against cost.

    `points` are (cost, error) pairs. `front` has the indices of the Pareto-optimal ones, and `labels` their names.
    `error` is the title of the vertical axis.
    """
    axes = _axes(8, 4.5)
    costs, errors = np.array(points, float).T
    axes.scatter(costs, errors, 12, _GREY)
    axes.plot(costs[[*front]], errors[[*front]], "o-", color=_BLUE, markersize=4, drawstyle="steps-post")
    for place, label in zip(front, labels, strict=False):
        axes.annotate(label, points[place], (4, 4), textcoords="offset points", fontsize=7, parse_math=False)
    axes.set(xlabel="cost (bits)", ylabel=error, yscale="log" if 0 < errors.min() < errors.max() / 10 else "linear")
    return _picture(axes, "The Pareto front.")


def rate_distortion(methods: Mapping[str, tuple[float, float]], jpeg: Sequence[tuple[float, float]]) -> Picture:
    """Plot PSNR against bits a pixel: a point for each method, and JPEG's curve."""
    axes = _axes(11, 7)
    axes.plot(*np.reshape(jpeg, (-1, 2)).T, "o-", color=_GREY, markersize=3, label="JPEG, 4:4:4")
    for i, (name, point) in enumerate(sorted(methods.items(), key=lambda item: item[1][1])):
        axes.plot(*point, "o", color=_BLUE, markersize=4)
        axes.annotate(
            name,
            point,
            (4 if i % 2 else -4, 0),
            textcoords="offset points",
            fontsize=7,
            va="center",
            ha="left" if i % 2 else "right",
        )
    axes.set(xlabel="bits a pixel", ylabel="PSNR (dB)")
    axes.legend(frameon=False)
    return _picture(axes, "Rate against distortion.")


def fits(points: Sequence[int], curves: Mapping[str, Array]) -> Picture:
    """Plot a block's sorted values, and what each fit decodes them to."""
    axes = _axes(8, 4.5)
    places = np.arange(1, len(points) + 1)
    for name, curve in curves.items():
        axes.plot(places, curve, linewidth=1, label=name)
    axes.plot(places, points, "ko", markersize=4, label="sorted values")
    axes.set(xlabel="place in order", ylabel="value")
    axes.legend(frameon=False, fontsize=8)
    return _picture(axes, "The first channel of the busiest block of the crop.")


def crop(values: Array, low: float, high: float, caption: str, size: int = _CROP_PIXELS) -> Picture:
    """Return the values as a picture, magnified to about `size` pixels, with `low` as black and `high` as white."""
    shades = np.rint(np.clip((values - low) / (high - low or 1), 0, 1) * 255).astype(np.uint8)
    zoom = max(size // max(shades.shape[:2]), 1)
    file = io.BytesIO()
    PIL.Image.fromarray(shades.repeat(zoom, 0).repeat(zoom, 1)).save(file, "PNG")
    return Picture(f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}", caption)


def crops(pictures: Mapping[str, Array]) -> list[Picture]:
    """Return each picture on the first one's scale, and then the difference between the last and the first."""
    if not pictures:
        return []
    first, *_, last = pictures.values()
    first_name, *_, last_name = pictures
    shown = [crop(values, first.min(), first.max(), name) for name, values in pictures.items()]
    peak = float(np.abs(last - first).max())
    caption = f"{last_name} less {first_name}, from {-peak:.3g} to {peak:.3g}"
    limit = peak or 1
    return [*shown, crop(last - first, -limit, limit, caption)]
