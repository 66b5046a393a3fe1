"""The page of `check` and `sim`: a design's values as pictures, beside the expected ones."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from hwmodel.checking.canvas import Canvas, Mark
from hwmodel.checking.picture_check import MOST_BITS, ComparedPicture, Figures, FirstDifference, PictureCheck
from hwmodel.errors import counted
from hwmodel.images.tiling import Grid
from hwmodel.model import Port
from hwmodel.packs.reader import PackReader
from hwmodel.report.canvas_pictures import LEGEND, number, three_pictures
from hwmodel.report.page import Section, write_page
from hwmodel.spelling import option

MOST_DRAWN = 12  # Of the pictures that pass, and again of those that fail.
_HEADING = ("picture", "port", "verdict", "values", "differ", "missing", "unknown", "worst error", "PSNR, dB", "peak")
_TABLE_NOTE = (
    "These figures cover each picture's own vectors, padding included. The PSNR is of the design's values against "
    "the expected ones, without the missing and the unknown. Errors and scales are in raw integers."
)


def write_check_page(
    path: Path, pack: PackReader, dumps: Mapping[str, object], verdict: str, radix: str | None = None
) -> list[str]:
    """Write a self-contained page that draws each dump, for each whole image in the pack.

    Args:
        path: The file to write.
        pack: The pack that the dumps were checked against.
        dumps: By port, the `Path` of a dump or values in memory. What a file lacks is drawn as missing.
        verdict: The text to start the page with, such as the command's own.
        radix: How the files' numbers are written. The default goes by their form.

    Returns:
        Notes for the user on what could not be drawn. The page has them too.
    """
    page = _Page(pack)
    if pack.outline.pictures:
        for name in pack.outline.columns:
            if name in dumps:
                page.add_port(name, dumps[name], radix)
    else:
        page.notes.append(
            "the page has no pictures, as the pack records no whole image; write one by vectors with "
            f"{option('--image')} and {option('--all-blocks', True)}, or by encode or decode with "
            f"{option('--vectors')}. A model that takes its own image feed, or segments of varying length, has none"
        )
    if max(page.seen.values(), default=0) > MOST_DRAWN:
        page.notes.append(f"the page draws only the first {MOST_DRAWN} pictures that fail, and as many that pass")
    summary = Section("Pictures", f"{_TABLE_NOTE} {LEGEND}", rows=[_HEADING, *page.rows])
    lines = [*verdict.splitlines(), *(f"note: {note}" for note in page.notes)]
    title, settings = f"{pack.outline.model}: expected and got", counted(pack.outline.count, "vector")
    write_page(path, title, settings, lines, [summary, *page.failed, *page.passed])
    return page.notes


class _Page:
    """Collects the table's `rows`, the sections of the pictures that `failed` and `passed`, and `notes`.

    `seen` counts the pictures by whether they passed.
    """

    def __init__(self, pack: PackReader) -> None:
        self._pack = pack
        self.rows: list[Sequence[object]] = []
        self.failed: list[Section] = []
        self.passed: list[Section] = []
        self.notes: list[str] = []
        self.seen: Counter[bool] = Counter()

    def add_port(self, name: str, dump: object, radix: str | None) -> None:
        """Compare one dump with every picture."""
        port = self._pack.outline.columns[name].port
        if reason := _why_not_drawn(port, dump):
            self.notes.append(f"{name} is not drawn: {reason}")
            return
        check = PictureCheck(self._pack, name, dump, radix)
        failures: dict[int, Section] = {}
        differences: dict[int, FirstDifference] = {}
        for picture in check.pictures():
            grid, figures = self._pack.outline.pictures[picture.number].grid, picture.figures
            self.rows.append(_row(grid, port, figures))
            self.seen[figures.passed] += 1
            if self.seen[figures.passed] > MOST_DRAWN:
                continue
            if figures.passed:
                self.passed.append(_whole(grid, port, picture))
            else:
                failures[picture.number] = _whole(grid, port, picture)
            if figures.first:
                differences[picture.number] = figures.first
        close_ups = check.close_ups(differences)
        for index, section in failures.items():
            self.failed.append(section)
            if index in close_ups:
                self.failed.append(_close_up(section.title, port, differences[index], close_ups[index]))
        if check.problem:
            self.notes.append(f"{name} is drawn as missing where its dump cannot be read: {check.problem}")


def _why_not_drawn(port: Port, dump: object) -> str:
    """Return the reason, or "" if the dump can be drawn."""
    if port.variable:
        return "its length varies"
    if port.format.width > MOST_BITS:
        return f"it is wider than {MOST_BITS} bits"
    if isinstance(dump, Path) and dump.exists() and not (dump.is_file() or dump.is_dir()):
        return f"{dump} can be read only once; save the dump in a file"
    return ""


def _row(grid: Grid, port: Port, figures: Figures) -> list[object]:
    counts = figures.counts
    peak = port.format.max - port.format.min
    psnr = figures.psnr(peak)
    if psnr is None:
        spelt_psnr = "-"
    else:
        spelt_psnr = "infinite" if math.isinf(psnr) else f"{psnr:.2f}"
    amounts = (sum(counts.values()), counts[Mark.DIFFERENT], counts[Mark.MISSING], counts[Mark.UNKNOWN], figures.worst)
    return [grid.name, port.name, "PASS" if figures.passed else "FAIL", *map(number, amounts), spelt_psnr, number(peak)]


def _whole(grid: Grid, port: Port, picture: ComparedPicture) -> Section:
    canvas, cell = picture.canvas, picture.canvas.cell
    text = f"{port.format}, in {grid.columns:,}x{grid.rows:,} tiles of {cell.width}x{cell.height} values."
    if cell.channels == 3:
        text += " The three elements of the last axis are drawn as red, green and blue."
    if canvas.step > 1:
        text += f" A pixel shows the mean of {canvas.step}x{canvas.step} values, and the worst of their differences."
    return Section(f"{grid.name}: {port.name}", text, three_pictures(canvas, port.format))


def _close_up(title: str, port: Port, first: FirstDifference, canvas: Canvas) -> Section:
    top, left, height, width = canvas.window
    text = (
        f"It is in vector {first.vector}, at row {first.row} and column {first.column}. "
        f"These are rows {top} to {top + height - 1} and columns {left} to {left + width - 1}."
    )
    return Section(f"{title}, round the first difference", text, three_pictures(canvas, port.format))
