"""Laying out text. Lines are never wrapped or cut, so that logs can be searched."""

import csv
import io
import math
import re
from collections.abc import Iterator, Sequence

from hwmodel.model import Model
from hwmodel.model.parameters import spelt

Rows = Sequence[Sequence[object]]

_FORMULA_START = re.compile(r"^(?=[=+@\t\r]|-(?![\d.e-]*$))")


def table(rows: Rows, indent: str = "") -> Iterator[str]:
    """Yield the rows in aligned columns."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        yield (indent + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))).rstrip()


def figure(value: float) -> str:
    """Return four digits of the value, or a dash for an infinity."""
    return f"{value:.4g}" if math.isfinite(value) else "-"


def finite(value: float) -> float | None:
    """Return the value for JSON, which has no infinity: None stands for one."""
    return float(value) if math.isfinite(value) else None


def first_values(values: Sequence[object], most: int, more: str = "...") -> str:
    """Return at most so many values on a line, followed by `more` if some are left out."""
    shown = " ".join(map(str, values[:most]))
    return f"{shown} {more}" if len(values) > most else shown


def settings_of(model: Model, overrides: bool = True) -> str:
    """Return a model's parameters, and its `overrides` if wanted, on a line."""
    settings = model.parameters | model.overrides if overrides else model.parameters
    return "  ".join(f"{name}={spelt(value)}" for name, value in settings.items())


def csv_text(rows: Rows) -> str:
    """Return the rows as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = io.StringIO()
    cells = ([_FORMULA_START.sub("'", str(cell)) for cell in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(cells)
    return text.getvalue()
