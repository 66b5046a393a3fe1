"""What every form of file is given, and what it gives."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from hwmodel.checking.dump_text import BY_EXTENSION, RADICES, Words
from hwmodel.errors import HwmodelError
from hwmodel.files import STANDARD_INPUT, name_of, rereadable, text_pieces
from hwmodel.model import Port

_HEAD = 1 << 16  # Characters.


class PortFile:
    """A file that holds one port's values, and what the user wrote after its name, as in `ila.csv:probe0:hex`.

    Attributes:
        name: What messages call the file.
        path: Where it can be read, any number of times.
        selector: A column, a variable, a byte order or `all`; or "".
        radix: The radix that was given for this file alone.
        is_input: Whether it holds stimulus, which a person may have typed, and not a design's results.
    """

    def __init__(self, given: Path, port: Port, is_input: bool) -> None:
        path, self.selector = _split_selector(given)
        self.radix: str | None = None
        rest, _, last = self.selector.rpartition(":")
        if last in RADICES:
            self.selector, self.radix = rest, last
        self.name = name_of(path)
        self.port = port
        self.is_input = is_input
        self._copy = rereadable(path)
        self.path = Path(self._copy.name) if self._copy else path

    @property
    def suffix(self) -> str:
        """The name's extension, in lower case."""
        return self.name.suffix.lower()

    @property
    def usual_radix(self) -> str | None:
        """The radix that the extension suggests."""
        return BY_EXTENSION.get(self.suffix)

    def pieces(self) -> Iterator[str]:
        """Yield the text, a piece at a time."""
        return text_pieces(self.path, self.name)

    def text(self) -> str:
        """Return the whole text."""
        return "".join(self.pieces()).replace("\x1a", "")

    @functools.cached_property
    def head(self) -> str:
        """The first whole lines of the text, by which its form is recognised."""
        text = ""
        for piece in self.pieces():
            text += piece
            if len(text) >= _HEAD:
                return text[: text.rfind("\n") + 1] or text
        return text

    def error(self, line: int, problem: str) -> HwmodelError:
        """Return an error about a line."""
        return HwmodelError(f"{self.name} line {line}: {problem}")

    def require_no_selector(self, kind: str) -> None:
        """Refuse a selector, for a `kind` of file that has nothing to select."""
        if self.selector:
            raise HwmodelError(f"{self.name}: {kind} has no columns to choose from; drop :{self.selector}")


def _split_selector(given: Path) -> tuple[Path, str]:
    """Split a path at the colon after a file's name. A file whose name has a colon is left whole."""
    text = str(given)
    if ":" in text and not _exists(given):
        for place in range(len(text) - 1, 0, -1):
            if text[place] == ":" and (_exists(path := Path(text[:place])) or path == STANDARD_INPUT):
                return path, text[place + 1 :]
    return given, ""


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return False


@dataclass(frozen=True)
class Source:
    """A file's words, and what its form says about them.

    Attributes:
        words: Yields the words from the start, each time that it is called.
        notes: What the user should be told about how the file was read.
        stated_radix: The radix that the file itself states.
        usual_radix: The radix that such files mostly have.
        word_bits: The bits in a word, if the file states them.
        holds_bits: Whether a decimal is a word's bits, so that 255 is -1 in a signed port of 8 bits.
        has_rows: Whether a line holds one value, one row or whole vectors. In a memory file it holds any number.
        is_raster: Whether the elements are in raster order, whatever the pack's layout is.
        is_whole_text: Whether every word of the text is a value.
    """

    words: Callable[[], Iterator[Words]]
    notes: Callable[[], Sequence[str]] = list
    stated_radix: str | None = None
    usual_radix: str | None = None
    word_bits: int | None = None
    holds_bits: bool = False
    has_rows: bool = False
    is_raster: bool = False
    is_whole_text: bool = False
