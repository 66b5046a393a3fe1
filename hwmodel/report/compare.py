"""The result of `compare`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from hwmodel.codecs.comparison import Comparison, MethodFigures
from hwmodel.report.result import Result
from hwmodel.report.text import Rows, finite, table

if TYPE_CHECKING:
    from hwmodel.report.page import Section

_HEADING = ("method", "bits/pixel", "PSNR", "not flat", "peak", "ops/pixel", "JPEG quality", "bits/pixel", "PSNR")
_JPEG_NOTE = "JPEG is 4:4:4 at the highest quality that is no larger; at quality 100 it may be far smaller."
_LOSSLESS_NOTE = "A lossless method has no PSNR, and is drawn above all the others."
_QUALITIES_DRAWN = (10, 30, 50, 75, 90, 95, 98, 100)
_CROP_PIXELS = 192


class ComparedImage(NamedTuple):
    """One image: the figures of each of the `methods`, and the `jpeg_qualities` that are no larger, by method."""

    comparison: Comparison
    methods: dict[str, MethodFigures]
    jpeg_qualities: dict[str, int | None]


@dataclass(frozen=True, eq=False, repr=False)
class CompareResult(Result):
    """`images` has the figures of every method on each image, by the image's name."""

    images: dict[str, ComparedImage]

    def document(self) -> dict[str, Any]:
        return {"images": [{"image": name, "methods": _entries(image)} for name, image in self.images.items()]}

    def summary(self) -> Iterator[str]:
        for name, image in self.images.items():
            yield f"{name}: {image.comparison.image}"
            yield from table(_rows(image), "  ")
        yield _JPEG_NOTE

    def write_html(self, path: Path) -> None:
        """Write a self-contained page for a design review to `path`."""
        from hwmodel.report.page import write_page

        titles = [Path(name).name for name in self.images]
        sections = []
        for title, image in zip(titles, self.images.values(), strict=True):
            sections += _sections(title, image)
        write_page(path, "Methods compared", ", ".join(titles), [_JPEG_NOTE], sections)


def _entries(image: ComparedImage) -> list[dict[str, Any]]:
    entries = []
    for name, figures in image.methods.items():
        entry: dict[str, Any] = {"method": name, "bits_per_pixel": figures.bits, "psnr": finite(figures.psnr)}
        entry |= {"busy_psnr": finite(figures.busy_psnr), "peak": figures.peak}
        entry |= {"operations_per_pixel": figures.operations, "jpeg": None}
        if quality := image.jpeg_qualities[name]:
            jpeg = image.comparison.jpeg(quality)
            entry["jpeg"] = {"quality": quality, "bits_per_pixel": jpeg.bits, "psnr": finite(jpeg.psnr)}
        entries.append(entry)
    return entries


def _rows(image: ComparedImage) -> Rows:
    rows = [list(_HEADING)]
    for name, figures in image.methods.items():
        row = [name, f"{figures.bits:.2f}", f"{figures.psnr:.2f}", f"{figures.busy_psnr:.2f}", str(figures.peak)]
        row.append(f"{figures.operations:.0f}")
        if quality := image.jpeg_qualities[name]:
            jpeg = image.comparison.jpeg(quality)
            row += [str(quality), f"{jpeg.bits:.2f}", f"{jpeg.psnr:.2f}"]
        else:
            row += ["-", "-", "-"]
        rows.append(row)
    return rows


def _sections(title: str, compared: ComparedImage) -> list["Section"]:
    from hwmodel.report import plots
    from hwmodel.report.page import Section

    comparison, methods = compared.comparison, compared.methods
    curve = [comparison.jpeg(quality) for quality in _QUALITIES_DRAWN] if comparison.suits_jpeg else []
    finite_psnrs = [figures.psnr for figures in (*methods.values(), *curve) if math.isfinite(figures.psnr)]
    top = 3 + max(finite_psnrs, default=0)
    points = {}
    for name, figures in methods.items():
        points[f"{name} (lossless)" if math.isinf(figures.psnr) else name] = figures.bits, min(figures.psnr, top)
    plot = plots.rate_distortion(points, [(figures.bits, figures.psnr) for figures in curve])

    crops = {"the original": comparison.image.samples[comparison.window]}
    crops |= {f"{name}, {figures.bits:.1f} bits": figures.crop for name, figures in methods.items()}
    pictures = []
    for caption, samples in crops.items():
        shown = samples.squeeze(2) if samples.shape[2] == 1 else samples
        pictures.append(plots.crop(shown, 0, comparison.image.maxval, caption, _CROP_PIXELS))
    return [
        Section(f"{title}: rate and distortion", _LOSSLESS_NOTE, [plot], _rows(compared)),
        Section(f"{title}: the busiest part, magnified", "", pictures),
        Section(f"{title}: one block's fits", "", [plots.fits(*comparison.fitted_block())]),
    ]
