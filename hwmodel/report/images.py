"""The results of `encode`, `decode`, `bands` and `spectrum`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hwmodel.errors import counted
from hwmodel.images.image import Image
from hwmodel.packs.pack import Pack
from hwmodel.report.result import Result
from hwmodel.report.text import Rows, finite, table

_BAND_FIGURES = ("minimum", "maximum", "mean", "variance")


@dataclass(frozen=True, eq=False, repr=False)
class CodecResult(Result):
    """A run of a codec.

    Attributes:
        file: The file that was written; None if none was asked for.
        image: The image that was encoded or decoded. Its `samples` have the shape (height, width, channels).
        packs: The outline of each stage's pack, by folder; None if they were not asked for.
    """

    file: Path | None
    image: Image
    packs: dict[Path, Pack] | None

    def document(self) -> dict[str, Any]:
        height, width, channels = self.image.samples.shape
        document: dict[str, Any] = {"file": str(self.file) if self.file else None, "width": width, "height": height}
        document |= {"channels": channels, "depth": self.image.depth, "notes": self.notes}
        if self.packs is not None:
            document["packs"] = [str(folder) for folder in self.packs]
        return document

    def summary(self) -> Iterator[str]:
        yield f"{self.file}: {self._headline()}" if self.file else self._headline()
        packs = (self.packs or {}).items()
        yield from table([(folder, pack.model, counted(pack.count, "vector")) for folder, pack in packs], "  ")

    def _headline(self) -> str:
        return str(self.image)


@dataclass(frozen=True, eq=False, repr=False)
class EncodeResult(CodecResult):
    """`size` is the file's, in bytes. `psnr` is that of its decoded image, in dB, infinite if nothing is lost."""

    size: int
    psnr: float

    @property
    def bits_per_pixel(self) -> float:
        """The file's size over the image's area."""
        height, width, _ = self.image.samples.shape
        return float(8 * self.size / (height * width))

    def document(self) -> dict[str, Any]:
        return super().document() | {
            "bytes": self.size,
            "bits_per_pixel": self.bits_per_pixel,
            "psnr": finite(self.psnr),
        }

    def _headline(self) -> str:
        ratio = self.image.samples.shape[2] * self.image.depth / self.bits_per_pixel
        psnr = "infinite (lossless)" if math.isinf(self.psnr) else f"{self.psnr:.2f} dB"
        rate = f"{self.bits_per_pixel:.3f} bits a pixel (ratio {ratio:.2f})"
        return f"{self.image}, {self.size:,} bytes, {rate}, PSNR {psnr}"


@dataclass(frozen=True, eq=False, repr=False)
class BandsResult(Result):
    """`bands` has the size and statistics of each channel's wavelet bands, in real values. `mosaic` shows them."""

    bands: list[dict[str, Any]]
    mosaic: Image

    def document(self) -> dict[str, Any]:
        return {"bands": self.bands}

    def rows(self) -> Rows:
        rows = [["channel", "band", "size", *_BAND_FIGURES]]
        for band in self.bands:
            figures = [f"{band[key]:.2f}" for key in _BAND_FIGURES]
            rows.append([band["channel"], band["band"], f"{band['width']}x{band['height']}", *figures])
        return rows

    def summary(self) -> list[str]:
        return []


@dataclass(frozen=True, eq=False, repr=False)
class SpectrumResult(Result):
    """Of the `levels` that the DCT of the `image`'s rows gives at a quantiser `step`, so many are `zeros`."""

    image: str
    step: int
    levels: int
    zeros: int

    def document(self) -> dict[str, Any]:
        return {"step": self.step, "levels": self.levels, "zeros": self.zeros, "share": self.zeros / self.levels}

    def summary(self) -> Iterator[str]:
        share = self.zeros / self.levels
        yield f"{self.image}: at step {self.step}, {self.zeros:,} of {self.levels:,} levels are 0 ({share:.1%})"
