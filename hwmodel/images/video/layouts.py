"""How a frame is stored: its bytes to planes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hwmodel.errors import HwmodelError, located
from hwmodel.fixed import Array
from hwmodel.fixed.raw import first_outside
from hwmodel.images.image import ALPHA_NOTE, Image, require_size

SAMPLINGS = {"400": (1, 1), "411": (1, 4), "420": (2, 2), "422": (1, 2), "440": (2, 1), "444": (1, 1)}
"""The rows and columns that share one chroma sample."""
RGB = "rgb"
"""The `sampling` of a frame that is not Y'CbCr, and the letters of its components."""
V210 = "v210"

_NAMES = {"y": "Y", "u": "Cb", "v": "Cr", "r": "R", "g": "G", "b": "B"}
_V210_ROW_PIXELS, _V210_ROW_WORDS = 48, 32


@dataclass(frozen=True)
class Layout:
    """A frame with one sample in each word of one or two bytes.

    `size` is (width, height). `order` has a word for each stored plane, which spells the components that are
    interleaved in it: NV12 is "y uv". Alpha is "a", and an unused sample "x". With `top_aligned`, a sample is in the
    high bits of its word.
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
        if self.word_type.itemsize == 1:
            return self.description
        return f"{self.description} {'big' if self.big_endian else 'little'}-endian"

    @property
    def description(self) -> str:
        """The size and the format in words, without the byte order."""
        return f"{self.size[0]}x{self.size[1]} {self._format_name}, {self.depth}-bit"

    @property
    def notes(self) -> list[str]:
        """What the user should know of how the samples are taken."""
        return [ALPHA_NOTE] if self.sampling == RGB and "a" in self.order else []

    @property
    def word_bits(self) -> int:
        """How many of a word's low bits may be set."""
        return 16 if self.top_aligned else self.depth

    @property
    def word_type(self) -> np.dtype[np.generic]:
        """The type of a stored word."""
        size = np.min_scalar_type((1 << self.word_bits) - 1).itemsize
        return np.dtype(f"{'>' if self.big_endian else '<'}u{size}")

    @property
    def word_count(self) -> int:
        """Words in a frame."""
        return sum(rows * columns for rows, columns in self._stored_shapes().values())

    @property
    def length(self) -> int:
        """Bytes in a frame."""
        return self.word_count * self.word_type.itemsize

    @property
    def words_a_pixel(self) -> int:
        """How many words in a row belong to one pixel: 3 for RGB24, 2 for YUYV, and 1 for a planar format."""
        if self.sampling == "400" or " " in self.order:
            return 1
        return len(self.order) // max(self.order.count("y"), 1)

    def planes(self, data: bytes) -> dict[str, Array]:
        """Return the samples of each component by its letter, each at its own size. A grey frame has only `y`."""
        return self._planes_of(np.frombuffer(data, self.word_type))

    @property
    def _format_name(self) -> str:
        kind = {1: f"packed {self.order.upper()}", 2: "semi-planar"}.get(len(self.order.split()), "planar")
        if self.sampling != RGB:
            return f"{':'.join(self.sampling)} {kind}"
        return f"planar {self.order.replace(' ', '').upper()}" if kind == "planar" else kind

    def _planes_of(self, samples: Array) -> dict[str, Array]:
        planes = {}
        for components, (rows, columns) in self._stored_shapes().items():
            stored = samples[: rows * columns].reshape(rows, columns)
            samples = samples[rows * columns :]
            for name in {*components} & _NAMES.keys():
                stride = len(components) // components.count(name)
                planes[name] = stored[:, components.index(name) :: stride][:, : self.size[0]]
        return {name: self._checked(name, planes[name]) for name in _NAMES if name in planes}

    def _stored_shapes(self) -> dict[str, tuple[int, int]]:
        """Return the rows and columns of each stored plane, by its word in `order`."""
        width, height = self.size
        down, across = (1, 1) if self.sampling == RGB else SAMPLINGS[self.sampling]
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
class _V210Layout(Layout):
    """UYVY with three 10-bit samples in each 32-bit word, the first in the low bits. Rows are padded to 128 bytes."""

    @property
    def word_bits(self) -> int:
        return 32

    @property
    def word_count(self) -> int:
        width, height = self.size
        return height * -(-width // _V210_ROW_PIXELS) * _V210_ROW_WORDS

    @property
    def words_a_pixel(self) -> int:
        return 1

    def planes(self, data: bytes) -> dict[str, Array]:
        rows, columns = self._stored_shapes()[self.order]
        words = np.frombuffer(data, self.word_type).reshape(rows, -1)
        samples = np.dstack([(words >> shift & 1023).astype(np.uint16) for shift in (0, 10, 20)])
        return self._planes_of(samples.reshape(rows, -1)[:, :columns].ravel())

    @property
    def _format_name(self) -> str:
        return "4:2:2 v210"


@dataclass(frozen=True)
class _BitFieldLayout(Layout):
    """RGB with a pixel in each word, such as RGB565. `widths` are the bits of each component, the highest first."""

    widths: tuple[int, ...] = ()

    @property
    def notes(self) -> list[str]:
        if len(set(self.widths)) == 1:
            return []
        return [f"the channels differ in depth, and are stretched to {self.depth} bits by repeating their high bits"]

    @property
    def word_bits(self) -> int:
        return 8 * np.min_scalar_type((1 << sum(self.widths)) - 1).itemsize

    @property
    def word_count(self) -> int:
        return self.size[0] * self.size[1]

    @property
    def words_a_pixel(self) -> int:
        return 1

    def planes(self, data: bytes) -> dict[str, Array]:
        words = np.frombuffer(data, self.word_type).reshape(self.size[::-1]).astype(np.uint32)
        planes, shift = {}, sum(self.widths)
        for name, width in zip(self.order, self.widths, strict=True):
            shift -= width
            plane = (words >> shift & (1 << width) - 1) << self.depth - width
            for _ in range(width, self.depth, width):
                plane |= plane >> width
            planes[name] = plane
        return planes

    @property
    def _format_name(self) -> str:
        return f"packed {self.order.upper()} {':'.join(map(str, self.widths))}"


def layout_of(packing: str | tuple[int, ...] | None = None, **fields: Any) -> Layout:
    """Return the layout with these `fields`. `packing` is `V210`, or the widths of a pixel's bit fields, or None."""
    if packing == V210:
        return _V210Layout(**fields)
    if isinstance(packing, tuple):
        return _BitFieldLayout(**fields, widths=packing)
    return Layout(**fields)
