"""A canvas as three pictures: expected, got and the difference."""

import base64
import io
from typing import NamedTuple

import numpy as np
import PIL.Image
import PIL.ImageFilter

from hwmodel.checking.canvas import MOST_PIXELS_A_SIDE, Canvas, Mark
from hwmodel.fixed import Array, Format
from hwmodel.images.image import MAX_DEPTH
from hwmodel.report.page import Picture

MARK_COLOURS = {Mark.MISSING: (47, 109, 181), Mark.UNKNOWN: (255, 0, 255)}
EQUAL_COLOUR, HALO_COLOUR = (240, 242, 246), (255, 224, 102)
LEAST_ERROR_COLOUR, WORST_ERROR_COLOUR = (255, 110, 90), (120, 0, 0)
LEGEND = (
    "In a difference, grey is equal and red is wrong, darker for a greater error. A yellow halo makes it easy to find. "
    "Blue is missing from the dump. Magenta is unknown, such as x or z, or too wide for the port."
)
_HALO_PIXELS = 9
_LEAST_PIXELS_A_SIDE = 352  # Three such pictures fit side by side.
_SPARSE = 16  # Values are sparse if half of them are below the peak divided by this, as a transform's are.


class Scale(NamedTuple):
    """The raw values that are `black` and `white`. If `is_compressed`, a shade goes by the magnitude's square root."""

    black: float
    white: float
    is_compressed: bool = False

    @classmethod
    def suiting(cls, format: Format, expected: Array) -> "Scale":
        """Return the whole range for a format that could be a pixel's, and otherwise that of the expected values."""
        if not format.signed and format.frac == 0 and format.width <= MAX_DEPTH:
            return cls(0, format.max)
        magnitudes = np.abs(expected)
        peak = max(float(np.ceil(magnitudes.max())), 1)
        return cls(-peak if format.signed else 0, peak, is_compressed=bool(np.median(magnitudes) < peak / _SPARSE))

    def colours(self, values: Array) -> Array:
        """Return the values as 8-bit RGB."""
        shares = np.clip(values, self.black, self.white) / self.white
        if self.is_compressed:
            shares = np.sign(shares) * np.sqrt(np.abs(shares))
        if self.black < 0:
            shares = (shares + 1) / 2
        return np.broadcast_to(np.rint(255 * shares), (*values.shape[:2], 3)).astype(np.uint8)

    def __str__(self) -> str:
        text = f"black {number(self.black)}, white {number(self.white)}"
        return f"{text}, square root" if self.is_compressed else text


def number(value: float) -> str:
    """Spell a whole number that is held in a float, exactly if the float can."""
    return f"{value:,.0f}" if abs(value) < 2**53 else f"{value:.3g}"


def three_pictures(canvas: Canvas, format: Format) -> list[Picture]:
    """Return the expected picture, the design's on the same scale, and their difference."""
    expected, got = canvas.means()
    scale = Scale.suiting(format, expected)
    size = _shown_size(canvas)
    got_colours = scale.colours(got)
    for mark, colour in MARK_COLOURS.items():
        got_colours[canvas.marks == mark] = colour
    worst = float(canvas.errors.max())
    if worst:
        caption = f"difference: the darkest red is {number(worst)}"
    else:
        caption = "difference: no known value differs" if canvas.marks.any() else "difference: none"
    return [
        _png(_enlarged(scale.colours(expected), size), f"expected: {scale}"),
        _png(_enlarged(got_colours, size), "got"),
        _png(_difference(canvas, size), caption),
    ]


def _shown_size(canvas: Canvas) -> tuple[int, int]:
    """Return a width and a height that give the tiles their shape. Neither is less than the canvas's."""
    rows, columns = canvas.marks.shape
    height, width = rows * max(canvas.stretch, 1), columns * max(1 / canvas.stretch, 1)
    longest = max(height, width)
    zoom = min(max(_LEAST_PIXELS_A_SIDE // longest, 1), MOST_PIXELS_A_SIDE / longest)
    return max(round(width * zoom), columns), max(round(height * zoom), rows)


def _difference(canvas: Canvas, size: tuple[int, int]) -> PIL.Image.Image:
    shares = (canvas.errors / (canvas.errors.max() or 1))[..., None]
    colours = np.rint((1 - shares) * LEAST_ERROR_COLOUR + shares * WORST_ERROR_COLOUR).astype(np.uint8)
    for mark, colour in MARK_COLOURS.items():
        colours[canvas.marks == mark] = colour
    picture = PIL.Image.new("RGB", size, EQUAL_COLOUR)
    if canvas.marks.any():
        marked = _enlarged(np.where(canvas.marks == Mark.EQUAL, 0, 255).astype(np.uint8), size)
        picture.paste(HALO_COLOUR, mask=marked.filter(PIL.ImageFilter.MaxFilter(_HALO_PIXELS)))
        picture.paste(_enlarged(colours, size), mask=marked)
    return picture


def _enlarged(pixels: Array, size: tuple[int, int]) -> PIL.Image.Image:
    return PIL.Image.fromarray(pixels).resize(size, PIL.Image.Resampling.NEAREST)


def _png(picture: PIL.Image.Image, caption: str) -> Picture:
    file = io.BytesIO()
    picture.save(file, "PNG")
    return Picture(f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}", caption)
