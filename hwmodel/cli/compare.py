"""`hwmodel compare`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from hwmodel.cli import options
from hwmodel.cli.output import progress, report, table
from hwmodel.errors import located

if TYPE_CHECKING:
    from hwmodel.report.page import Section
    from hwmodel.workflows.compare import Comparison, Result

_HEADING = ("method", "bits/pixel", "PSNR", "not flat", "peak", "ops/pixel", "JPEG quality", "bits/pixel", "PSNR")
_NOTE = "JPEG is 4:4:4 at the highest quality that is no larger; at quality 100 it may be far smaller."
_LOSSLESS = "A lossless method has no PSNR, and is drawn above all the others."
_FITS_DRAWN = ("segments", "lines", "quadratic", "quadratics", "monotone_search")


@click.command("compare", epilog="Example: hwmodel compare screenshot.png --method five --method fixed128")
@click.argument("sources", nargs=-1, required=True, metavar="IMAGE...", type=options.PATH)
@click.option("--method", "names", multiple=True, metavar="NAME", help="Only this method. [default: all]")
@options.image_depth
@options.html
@options.as_json
def command(
    sources: tuple[Path, ...], names: tuple[str, ...], image_depth: int | None, html: Path | None, as_json: bool
) -> None:
    """Compare the .stc methods with each other and with JPEG, by real files."""
    from hwmodel.analysis.accuracy import finite
    from hwmodel.images.read import read_image
    from hwmodel.workflows.compare import Comparison

    images = {source: read_image(source, image_depth) for source in sources}
    lines, documents, sections = [], [], []
    for source, image in images.items():
        comparison, rows, entries = Comparison(image), list[Sequence[object]]([_HEADING]), list[dict[str, Any]]()
        with located(source):
            results = comparison.methods(names, progress("methods"))
        for name, r in results.items():
            quality = comparison.jpeg_within(r.bits)
            peer = comparison.jpeg(quality) if quality else None
            beside = (quality, f"{peer.bits:.2f}", f"{peer.psnr:.2f}") if peer else ("-",) * 3
            rows.append(
                (name, f"{r.bits:.2f}", f"{r.psnr:.2f}", f"{r.busy_psnr:.2f}", r.peak, f"{r.operations:.0f}", *beside)
            )
            entries.append(
                {"method": name, "bits_per_pixel": r.bits, "psnr": finite(r.psnr), "busy_psnr": finite(r.busy_psnr)}
                | {"peak": r.peak, "operations_per_pixel": r.operations}
                | {"jpeg": peer and {"quality": quality, "bits_per_pixel": peer.bits, "psnr": finite(peer.psnr)}}
            )
        lines += [f"{source}: {image}", *table(rows)]
        documents.append({"image": str(source), "methods": entries})
        sections += _sections(source.name, comparison, results, rows) if html else []
    if html:
        from hwmodel.report.page import write_page

        write_page(html, "Methods compared", ", ".join(source.name for source in sources), [_NOTE], sections)
    notes = [f"{source}: {note}" for source, image in images.items() for note in image.notes]
    report(as_json, {"images": documents}, [*lines, _NOTE], notes)


def _sections(
    title: str, comparison: Comparison, results: dict[str, Result], rows: list[Sequence[object]]
) -> list[Section]:
    from hwmodel.catalog import build
    from hwmodel.images.tiles import to_blocks
    from hwmodel.report import plots
    from hwmodel.report.page import Section

    image, original = comparison.image, comparison.image.samples[comparison.window]
    curve = [comparison.jpeg(quality) for quality in (10, 30, 50, 75, 90, 95, 98, 100) if image.depth in (8, 12)]
    top = 3 + max((r.psnr for r in (*results.values(), *curve) if math.isfinite(r.psnr)), default=0)
    points = {name + " (lossless)" * math.isinf(r.psnr): (r.bits, min(r.psnr, top)) for name, r in results.items()}
    plot = plots.rate_distortion(points, [(r.bits, r.psnr) for r in curve])
    crops = {"the original": original} | {f"{name}, {r.bits:.1f} bits": r.crop for name, r in results.items()}
    pictures = [
        plots.crop(x.squeeze(2) if x.shape[2] == 1 else x, 0, image.maxval, name, 192) for name, x in crops.items()
    ]
    blocks = to_blocks(original, 4, 4)[0]
    block = blocks[blocks.var(axis=(1, 2)).argmax()]
    fitted = {}
    for name in _FITS_DRAWN:
        fit, unfit = (build(model, preset=name, depth=image.depth) for model in ("st.fit", "st.unfit"))
        fitted[name] = unfit.run(fit.run({"pixels": [block]}), taps="points")["points"].reshape(-1)
    return [
        Section(f"{title}: rate and distortion", _LOSSLESS, [plot], rows),
        Section(f"{title}: the busiest part, magnified", "", pictures),
        Section(f"{title}: one block's fits", "", [plots.fits(sorted(block.reshape(-1).tolist()), fitted)]),
    ]
