"""An image as hwmodel holds it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.fixed.raw import first_outside

MAX_DEPTH = 16
MAX_PIXELS = 1 << 27
ALPHA_NOTE = "transparency is dropped; the colour samples are used as stored"
FIRST_NOTE = "the file holds more than one image; the first is used"


class Component(NamedTuple):
    """One component of a file, at its own size, before any upsampling or conversion from Y'CbCr."""

    samples: Array
    depth: int
    signed: bool

    @classmethod
    def of(cls, samples: Array, depth: int, signed: bool) -> "Component":
        """Return one that holds its samples in one byte each, or in two if it needs them."""
        return cls(samples.astype(f"{'i' if signed else 'u'}{1 if depth <= 8 else 2}"), depth, signed)


@dataclass(frozen=True, eq=False)
class Image:
    """Samples of shape (height, width, 1 or 3), from 0 to `maxval`. `notes` tell the user how they were read.

    With `ycbcr`, the channels are a video's Y, Cb and Cr. That changes only their names. A JPEG 2000 file also gives
    its `components`, which may be signed, of several sizes, and any in number.
    """

    samples: Array
    maxval: int
    notes: tuple[str, ...] = ()
    ycbcr: bool = False
    components: tuple[Component, ...] = ()

    @classmethod
    def of(
        cls, samples: Array, maxval: int, notes: list[str] | None = None, cure: str = "export the image again"
    ) -> "Image":
        """Return the image of grey or RGB samples, with or without alpha.

        `cure` is the advice that ends the error for a sample out of range.
        """
        notes = list(notes or ())
        planes = samples[..., None] if samples.ndim == 2 else samples
        if planes.ndim != 3 or not 1 <= planes.shape[2] <= 4 or planes.size == 0:
            raise HwmodelError(
                f"an image has the shape (height, width) or (height, width, 1 to 4 channels), not {samples.shape}; "
                "save one image, with its channels last"
            )
        require_size(planes.shape[1], planes.shape[0])
        if not 1 <= maxval < 1 << MAX_DEPTH:
            raise HwmodelError(f"samples may have 1 to {MAX_DEPTH} bits, not {maxval.bit_length()}; convert the image")
        if planes.shape[2] in (2, 4):
            planes = planes[..., :-1]
            notes.append(ALPHA_NOTE)
        if (index := first_outside(planes, 0, maxval)) is not None:
            raise HwmodelError(
                f"samples must be from 0 to {maxval}, but row {index[0]}, column {index[1]} holds {planes[index]}; "
                f"{cure}"
            )
        return cls(planes.astype(np.uint8 if maxval < 256 else np.uint16, copy=False), maxval, tuple(notes))

    @property
    def depth(self) -> int:
        """Bits a sample."""
        return self.maxval.bit_length()

    @property
    def channels(self) -> tuple[str, ...]:
        """The names of the channels."""
        if self.samples.shape[2] == 1:
            return ("grey",)
        return ("Y", "Cb", "Cr") if self.ycbcr else ("R", "G", "B")

    def __str__(self) -> str:
        height, width, _ = self.samples.shape
        return f"{width}x{height}, {self.depth}-bit {''.join(self.channels)}"


def require_size(width: int, height: int) -> None:
    """Refuse a size before anything is allocated for it."""
    if min(width, height) < 1 or width * height > MAX_PIXELS:
        cure = "export it again" if min(width, height) < 1 else "cut it into parts"
        raise HwmodelError(f"an image may have 1 to {MAX_PIXELS:,} pixels, not {width}x{height}; {cure}")
