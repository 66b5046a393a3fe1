"""A frame's planes to an image."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from hwmodel.errors import HwmodelError, counted, located
from hwmodel.fixed import Array
from hwmodel.images.image import Image
from hwmodel.images.video.layouts import RGB, SAMPLINGS, Layout

MATRICES = {"bt601": ("0.299", "0.114"), "bt709": ("0.2126", "0.0722"), "bt2020": ("0.2627", "0.0593")}
"""Kr and Kb."""

_WEIGHT_FRAC = 32


@dataclass(frozen=True)
class View:
    """What the user wants of a file: a frame's planes as stored, one `plane`, or RGB by a `matrix`."""

    frame: int = 0
    plane: str | None = None
    matrix: str | None = None
    full: bool = False

    def image(self, layout: Layout, data: bytes, notes: list[str]) -> Image:
        """Return the image of one frame's bytes."""
        with located(f"frame {self.frame}"):
            planes = layout.planes(data)
        maxval = (1 << layout.depth) - 1
        notes = [*notes, *layout.notes]
        if layout.sampling == RGB:
            if self.matrix or self.plane not in (None, *RGB):
                raise HwmodelError(f"the frame is RGB, not Y'CbCr; drop :{self.matrix or self.plane}")
            return Image.of(np.dstack([planes[name] for name in self.plane or RGB]), maxval, notes)
        if self.plane in tuple(RGB):
            raise HwmodelError(f"the frame is not RGB; drop :{self.plane}, or take :y, :u or :v")
        if self.plane and self.matrix:
            raise HwmodelError(f"{self.plane} takes one plane, and {self.matrix} converts all three; drop one")
        if len(planes) == 1 and (self.matrix or self.plane in ("u", "v")):
            raise HwmodelError(f"a 4:0:0 frame has no chroma; drop :{self.matrix or self.plane}")
        if self.plane or len(planes) == 1:
            return Image.of(planes[self.plane or "y"], maxval, notes)
        width, height = layout.size
        down, across = SAMPLINGS[layout.sampling]
        chroma = (planes[name].repeat(down, 0).repeat(across, 1)[:height, :width] for name in "uv")
        samples = np.dstack([planes["y"], *chroma])
        if down * across > 1:
            notes = [
                *notes,
                f"each chroma sample is repeated over its {across}x{down} pixels; :y, :u or :v is one plane",
            ]
        if not self.matrix:
            note = "Y, Cb and Cr stand in for R, G and B, so a viewer shows false colours; :bt601 or :bt709 converts"
            return replace(Image.of(samples, maxval, [*notes, note]), ycbcr=True)
        _to_rgb(samples, layout.depth, self.matrix, self.full)
        note = f"{'full' if self.full else 'limited'}-range Y'CbCr is converted to full-range RGB by {self.matrix}"
        return Image.of(samples, maxval, [*notes, note])


def no_frame(wanted: int, frames: int) -> HwmodelError:
    """Return the error for a frame past the last of so many `frames`."""
    cure = f"choose from 0 to {frames - 1}" if frames else "copy or export the file again"
    return HwmodelError(f"there is no frame {wanted}, as the file holds {counted(frames, 'frame')}; {cure}")


def choice_notes(wanted: int | None, frames: int) -> list[str]:
    """Refuse a frame that the file lacks. Return a note if there are several `frames` and the user chose none."""
    if (wanted or 0) >= frames:
        raise no_frame(wanted or 0, frames)
    if frames > 1 and wanted is None:
        return [f"the file holds {frames:,} frames, and the first is used; :frame=1 is the next"]
    return []


def _to_rgb(samples: Array, depth: int, matrix: str, full: bool) -> None:
    """Convert in place: integer weights, one rounding half up, and a clamp."""
    red, blue = map(Fraction, MATRICES[matrix])
    green = 1 - red - blue
    cb, cr = 2 * (1 - blue), 2 * (1 - red)
    top = (1 << depth) - 1
    unit = 1 << (depth - 8)  # One step of an 8-bit sample.
    gains = [1, 1, 1] if full else [Fraction(top, span * unit) for span in (219, 224, 224)]
    exact = np.array([[1, 0, cr], [1, -cb * blue / green, -cr * red / green], [1, cb, 0]]) * gains
    weights = np.array([[round(weight * (1 << _WEIGHT_FRAC)) for weight in row] for row in exact])
    offsets = np.array([0 if full else 16, 128, 128]) * unit
    for row in samples:
        row[:] = (((row - offsets) @ weights.T + (1 << _WEIGHT_FRAC - 1)) >> _WEIGHT_FRAC).clip(0, top)
