"""One page: a verdict, then sections of tables and pictures. Everything that it shows is escaped."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2

from hwmodel.files import write_bytes
from hwmodel.version import __version__

_TEMPLATES = jinja2.Environment(loader=jinja2.PackageLoader("hwmodel.report"), autoescape=True, trim_blocks=True)


class Picture(NamedTuple):
    """A `data:` address and its caption."""

    source: str
    caption: str


class Section(NamedTuple):
    """A part of a page: a paragraph, pictures and a table. The first of `rows` is the table's heading."""

    title: str
    text: str = ""
    pictures: Sequence[Picture] = ()
    rows: Sequence[Sequence[object]] = ()


def write_page(path: Path, title: str, settings: str, verdict: Sequence[str], sections: Sequence[Section]) -> None:
    """Write a self-contained HTML page. Sections with no picture and an empty table are left out."""
    shown = [section for section in sections if section.pictures or len(section.rows) > 1]
    context = {"title": title, "settings": settings, "verdict": verdict, "sections": shown, "version": __version__}
    write_bytes(path, _TEMPLATES.get_template("page.html.j2").render(context).encode())
