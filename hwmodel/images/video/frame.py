"""A frame's bytes to planes, and its planes to an image."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from hwmodel.errors import HwmodelError, located
from hwmodel.fixed import Array
from hwmodel.fixed.raw import first_outside
from hwmodel.images.image import Image, require_size

SAMPLINGS = {"400": (1, 1), "411": (1, 4), "420": (2, 2), "422": (1, 2), "440": (2, 1), "444": (1, 1)}
"""The rows and columns that share one chroma sample."""
MATRICES = {"bt601": ("0.299", "0.114"), "bt709": ("0.2126", "0.0722"), "bt2020": ("0.2627", "0.0593")}
"""Kr and Kb."""

_NAMES = {"y": "Y", "u": "Cb", "v": "Cr"}
_WEIGHT_FRAC = 32


@dataclass(frozen=True)
class Layout:
    """How a frame is stored.

    `size` is (width, height). `order` has a word for each stored plane, which spells the components that are
    interleaved in it: NV12 is "y uv". With `top_aligned`, a sample is in the high bits of its word.
    """

    size: tuple[int, int]
    sampling: str = "420"
    order: str = "y u v"
    depth: int = 8
    big_endian: bool = False
    top_aligned: bool = False

    def __post_init__(self) -> None:
        require_size(*self.size)

    def __str__(self) -> str:
        kind = {1: f"packed {self.order.upper()}", 2: "semi-planar"}.get(len(self.order.split()), "planar")
        text = f"{self.size[0]}x{self.size[1]} {':'.join(self.sampling)} {kind}, {self.depth}-bit"
        if self.depth > 8:
            text += " big-endian" if self.big_endian else " little-endian"
        return text

    @property
    def length(self) -> int:
        """Bytes in a frame."""
        return sum(rows * columns for rows, columns in self._stored_shapes().values()) * self._dtype.itemsize

    def planes(self, data: bytes) -> dict[str, Array]:
        """Return the samples of `y`, and of `u` and `v` unless the frame is grey, each at its own size."""
        rest = np.frombuffer(data, self._dtype)
        planes = {}
        for components, (rows, columns) in self._stored_shapes().items():
            stored = rest[: rows * columns].reshape(rows, columns)
            rest = rest[rows * columns :]
            for name in {*components} & _NAMES.keys():
                stride = len(components) // components.count(name)
                planes[name] = stored[:, components.index(name) :: stride][:, : self.size[0]]
        return {name: self._checked(name, planes[name]) for name in _NAMES if name in planes}

    @property
    def _dtype(self) -> np.dtype[np.generic]:
        if self.depth == 8:
            return np.dtype("u1")
        return np.dtype(">u2" if self.big_endian else "<u2")

    def _stored_shapes(self) -> dict[str, tuple[int, int]]:
        """Return the rows and columns of each stored plane, by its word in `order`."""
        width, height = self.size
        down, across = SAMPLINGS[self.sampling]
        shapes = {}
        for components in ["y"] if self.sampling == "400" else self.order.split():
            if components in ("y", "a"):
                shapes[components] = (height, width)
            else:
                shapes[components] = (-(-height // down), -(-width // across) * len(components))
        return shapes

    def _checked(self, name: str, plane: Array) -> Array:
        spare = 8 * plane.itemsize - self.depth if self.top_aligned else 0
        if spare and (index := first_outside(plane & ((1 << spare) - 1), 0, 0)) is not None:
            raise HwmodelError(
                f"plane {_NAMES[name]}: the low {spare} bits of each word must be 0, but row {index[0]}, "
                f"column {index[1]} holds {plane[index]}; correct the format, or give 16 bits to keep whole words"
            )
        with located(f"plane {_NAMES[name]}"):
            image = Image.of(plane >> spare, (1 << self.depth) - 1, cure="correct the depth or the byte order")
        return image.samples[..., 0]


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
