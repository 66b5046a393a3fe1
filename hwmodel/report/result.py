"""What the result of every command can do."""

import html
import json
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from hwmodel.report.text import Rows, table


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(ABC):
    """The result of a command. `str()` gives the command's text, and a notebook shows it with its table.

    It is true only if it `passed`, so `assert hwmodel.check(...)` does what it seems to.

    Attributes:
        notes: Remarks that the command prints on standard error, such as how an image was read.
    """

    notes: Sequence[str] = ()

    @property
    def passed(self) -> bool:
        """Whether the command would exit with 0. It is always true for a command that judges nothing."""
        return True

    def to_json(self) -> dict[str, Any]:
        """Return the document that `--json` prints, as plain dicts, lists, strings and numbers."""
        document: dict[str, Any] = json.loads(json.dumps(self.document()))
        return document

    @abstractmethod
    def document(self) -> dict[str, Any]:
        """Return the same document, in any types that `json` can write."""

    def rows(self) -> Rows:
        """Return the table with which the text starts, if it has one. The first row is the heading."""
        return ()

    @abstractmethod
    def summary(self) -> Iterable[str]:
        """Return the lines of text after the table."""

    def __str__(self) -> str:
        return "\n".join([*table(self.rows()), *self.summary()])

    def __repr__(self) -> str:
        return "\n".join([*self._note_lines(), str(self)])

    def __bool__(self) -> bool:
        return self.passed

    def _note_lines(self) -> list[str]:
        return [f"note: {note}" for note in self.notes]

    def _repr_html_(self) -> str:
        parts = []
        if rows := self.rows():
            heading, *body = rows
            parts = ["<table>", _html_row("th", heading), *(_html_row("td", row) for row in body), "</table>"]
        text = html.escape("\n".join([*self.summary(), *self._note_lines()]))
        colour = "#2e7d32" if self.passed else "#b3261e"
        return "\n".join([*parts, f'<pre style="border-left: 4px solid {colour}; padding-left: 8px">{text}</pre>'])


def _html_row(tag: str, cells: Sequence[object]) -> str:
    joined = "".join(f'<{tag} style="text-align: left">{html.escape(str(cell))}</{tag}>' for cell in cells)
    return f"<tr>{joined}</tr>"
