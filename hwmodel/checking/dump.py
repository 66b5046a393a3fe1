"""One port's values from a simulator's dump, or from a user's own file, a piece at a time."""

import functools
import itertools
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hwmodel.checking.dump_text import BY_EXTENSION, RADICES, Survey, Words, infer_radix, split_words
from hwmodel.dut.layout import Layout
from hwmodel.errors import HwmodelError, located
from hwmodel.files import reading, rereadable, text_pieces
from hwmodel.fixed import Array, from_fxp
from hwmodel.fixed.format import MAX_WIDTH
from hwmodel.fixed.raw import as_integers, carrier, is_fxp
from hwmodel.model import Port
from hwmodel.model.ragged import Ragged, joined
from hwmodel.packs import hexfile
from hwmodel.packs.pack import PART_VALUES

SPELT = {"hex": "hex", "dec": "decimal", "bin": "binary"}
_MOST_REMEMBERED = 1 << 16  # Words whose values are kept, to be looked up when they come again.
_NUMBER = {
    "hex": re.compile(r"([0-9a-f]+)"),
    "dec": re.compile(r"([+-]?[0-9]+)"),
    "bin": re.compile(r"(?:0b)?([01]+)"),
}
_UNKNOWN = re.compile(r"[0-9a-f]*[xzuw?][0-9a-fxzuw?]*|-+")


def _match_number(text: str, radix: str) -> re.Match[str] | None:
    """A decimal too long for Python to read fits no port, as a huge format raises Python's limit."""
    if radix == "dec" and len(text) > (sys.get_int_max_str_digits() or MAX_WIDTH):
        return None
    return _NUMBER[radix].fullmatch(text)


@dataclass(frozen=True, eq=False)
class Dump:
    """Flat values, with the line of each. `faults` has text where a place holds no legal value, and else None."""

    values: Array
    lines: Array
    faults: Array

    @classmethod
    def joined(cls, pieces: Sequence["Dump"]) -> "Dump":
        """At least one piece, end to end."""
        return cls(*map(np.concatenate, zip(*((p.values, p.lines, p.faults) for p in pieces), strict=True)))

    def __getitem__(self, places: Array | slice) -> "Dump":
        return Dump(self.values[places], self.lines[places], self.faults[places])

    @property
    def faulty(self) -> Array:
        """Whether each place holds no legal value."""
        return self.faults.astype(bool)


_NOTHING = Dump(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, object))


class Cursor:
    """A reading of a dump from its start, in one radix."""

    def __init__(self, pieces: Iterator[Dump], port: Port, layout: Layout, radix: str) -> None:
        self._pieces, self._port, self._layout, self._rest, self.radix = pieces, port, layout, _NOTHING, radix

    def take(self, count: int | None = None) -> Dump:
        """The next values, or all, in raster order. There are fewer than `count` only at the end."""
        pieces, held = [self._rest], len(self._rest.values)
        while (count is None or held < count) and (piece := next(self._pieces, None)):
            pieces.append(piece)
            held += len(piece.values)
        whole = Dump.joined(pieces) if len(pieces) > 1 else self._rest
        taken, self._rest = whole[:count], whole[held if count is None else count :]
        return taken[self._layout.sources(self._port, len(taken.values))]

    def skip(self, count: int) -> int:
        """Pass over so many values, and say how many there were."""
        step, passed = (PART_VALUES // self._port.size + 1) * self._port.size, 0
        while found := len(self.take(min(step, count - passed)).values):
            passed += found
        return passed


class ArrayDump:
    """A design's values in memory: raw integers or an `Fxp`, in raster order. It reads as a `DumpFile` does."""

    path = None
    letters_first = 0

    def __init__(self, values: Any, port: Port) -> None:
        self._port = port
        transactions = list(values) if port.variable and isinstance(values, list | tuple | Ragged) else [values]
        arrays = [from_fxp(part, port.format)[0] if is_fxp(part) else as_integers(part) for part in transactions]
        self._values = joined([np.reshape(array, -1) for array in arrays] or [_NOTHING.values])

    def open(self, radix: str | None) -> Cursor:
        """Read it from its start. It has no radix."""
        count = len(self._values)
        whole = Dump(self._values, np.zeros(count, np.int64), np.empty(count, object))
        return Cursor(iter([whole]), self._port, Layout(), "dec")


class DumpFile:
    """A dump of `vectors` transactions; or with None, a typed file, where nothing wraps."""

    def __init__(self, path: Path, port: Port, vectors: int | None, layout: Layout | None = None) -> None:
        self.path, self._port, self._vectors, self._layout = path, port, vectors, layout or Layout()
        self._copy = rereadable(path)
        self._file = Path(self._copy.name) if self._copy else path

    def open(self, radix: str | None) -> Cursor:
        """Read it in this radix, or in the one that its form shows."""
        suffix, group = self.path.suffix.lower(), self._layout.elements_per_word
        if suffix == ".npy":
            radix, pieces = "dec", self._from_array()
        elif (radix or BY_EXTENSION.get(suffix)) == "hex" and self._is_portable:
            radix, pieces = "hex", self._from_portable()
        else:
            width, size = self._port.format.width, group if group > 1 else self._port.size
            radix = radix or infer_radix(self._survey, self.path, width, size, self._vectors is None)
            pieces = self._from_text(radix)
        return Cursor(pieces, self._port, self._layout, radix)

    @property
    def letters_first(self) -> int:
        """The count of words on a first line that has letters alone, and so may be a header."""
        text = self.path.suffix.lower() != ".npy"
        return len(Survey().add(next(self._words())).header) if text else 0

    def _portable_words(self) -> Iterator[Array | None]:
        format = self._layout.word_format(self._port)
        step = (PART_VALUES // self._layout.elements_per_word + 1) * (hexfile.digits(format.width) + 1)
        with reading(self.path), self._file.open("rb") as file:
            while data := file.read(step):
                yield hexfile.decode(data, format)

    @functools.cached_property
    def _is_portable(self) -> bool:
        return all(words is not None for words in self._portable_words())

    def _from_portable(self) -> Iterator[Dump]:
        line = 1
        for words in self._portable_words():
            if words is None:
                raise HwmodelError(f"{self.path}: changed while it was read; wait for the simulation to end")
            lines = np.arange(line, line := line + len(words)).repeat(self._layout.elements_per_word)
            yield Dump(self._layout.elements(self._port, words), lines, np.empty(len(lines), object))

    def _from_array(self) -> Iterator[Dump]:
        def runs() -> Iterator[Array]:  # Mapped anew each time, or all that was read would stay in memory.
            for first in range(0, read_array(self._file, self.path).size, PART_VALUES):
                with located(self.path):
                    yield as_integers(np.array(read_array(self._file, self.path).flat[first : first + PART_VALUES]))

        pieces = (
            Words(list(map(str, run.tolist())), np.arange(len(run)) + number * PART_VALUES + 1)
            for number, run in enumerate(runs())
        )
        return self._values(pieces, "dec", self._vectors is not None and all(run.min() >= 0 for run in runs()))

    def _words(self) -> Iterator[Words]:
        return split_words(text_pieces(self._file, self.path), self.path, self._port.name)

    @functools.cached_property
    def _survey(self) -> Survey:
        survey = Survey()
        for words in self._words():
            survey.add(words)
        return survey

    def _from_text(self, radix: str) -> Iterator[Dump]:
        """The survey's words settle each step for the whole file, so a piece is read as it would be with the rest.

        A negative value is written either as a signed number, or as the port's bits alone. A file keeps to one way,
        so where some word is signed, a positive one past the port's maximum is an overflow.
        """
        port, group = self._port, self._layout.elements_per_word
        count, typed = self._survey.count, self._vectors is None
        forms = [*self._survey.header, *self._survey.forms.values()]
        prefixed = radix == "hex" and (typed or self._is_prefixed(forms))
        forms, splits = _without_prefixes(forms) if prefixed else forms, []
        complete = not port.variable and count * group == (self._vectors or -1) * port.size
        if group > 1 and (complete or self._is_packed(forms, group, radix)):
            forms, count, splits = self._split(forms, group, radix), count * group, [group]
        if count == self._vectors and not port.variable and self._is_packed(forms, port.size, radix):
            forms, splits = self._split(forms, port.size, radix), [*splits, port.size]
        signed = any((self._number(text, radix) or 0) < 0 for text in forms)

        def elements(words: Words) -> Words:
            texts, lines = _without_prefixes(words.texts) if prefixed else words.texts, words.lines
            for size in splits:
                texts, lines = self._split(texts, size, radix), lines.repeat(size)
            return Words(texts, lines)

        return self._values(map(elements, self._words()), radix, not signed and (not typed or radix != "dec"))

    def _is_prefixed(self, forms: list[str]) -> bool:
        """`0x` may be a 0 and an unknown digit, so in a dump every word must have it, beyond its own digits."""
        sizes, lengths = (1, self._layout.elements_per_word, self._port.size), set(map(len, forms))
        padded = len(lengths) == 1 and lengths <= {hexfile.digits(self._port.format.width * size) for size in sizes}
        return not padded and all(bare != text for bare, text in zip(_without_prefixes(forms), forms, strict=True))

    def _is_packed(self, forms: list[str], size: int, radix: str) -> bool:
        """Whether every word has the digits of so many elements."""
        each, whole = (-(-self._port.format.width * count // (4 if radix == "hex" else 1)) for count in (1, size))
        return radix != "dec" and whole != each and all(len(text.replace("_", "")) == whole for text in forms)

    def _split(self, texts: Iterable[str], size: int, radix: str) -> list[str]:
        """A word for each element, where each word holds so many."""
        width, elements = self._port.format.width, []
        spelling = {"hex": f"0{hexfile.digits(width)}x", "bin": f"0{width}b", "dec": "d"}[radix]
        places = range(size)[:: -1 if self._layout.element0 == "high" else 1]
        for text in (text.lower().replace("_", "") for text in texts):
            match = _match_number(text, radix)
            if match is None or (value := int(match[1], RADICES[radix])) >> width * size:
                elements += [text] * size
            else:
                elements += [format(value >> width * i & ((1 << width) - 1), spelling) for i in places]
        return elements

    def _number(self, text: str, radix: str) -> int | None:
        """The word's value, which is negative if it has a minus or is sign-extended."""
        if not (match := _match_number(text.lower().replace("_", ""), radix)):
            return None
        value, bits = int(match[1], RADICES[radix]), len(match[1]) * (4 if radix == "hex" else 1)
        format = self._port.format
        extended = radix != "dec" and format.signed and bits > format.width and value >> (bits - 1)
        return value - (1 << bits) if extended else value

    def _values(self, pieces: Iterable[Words], radix: str, wraps: bool) -> Iterator[Dump]:
        """With `wraps`, the port's bits alone stand for a negative value."""
        format, legal = self._port.format, dict[str, int]()
        low, high, span = format.min, format.max, (1 << format.width) * (wraps and format.signed)
        for texts, lines, _ in pieces:
            legal, wrong = legal if len(legal) < _MOST_REMEMBERED else {}, {}
            for text in itertools.filterfalse(legal.__contains__, dict.fromkeys(texts)):
                if (value := self._number(text, radix)) is not None and (low <= value <= high or high < value < span):
                    legal[text] = value - span * (value > high)
                elif value is not None or _UNKNOWN.fullmatch(text.lower().replace("_", "")):
                    wrong[text] = f"{text}, which is {'unknown' if value is None else f'too wide for {format}'}"
                else:
                    raise HwmodelError(
                        f"{self.path} line {lines[texts.index(text)]}: {text[:40]!r} is not a {SPELT[radix]} integer; "
                        "the file may hold only raw values and comments, so start a header with #, "
                        "or give another --radix"
                    )
            values: Array = np.fromiter(map(legal.get, texts, itertools.repeat(0)), carrier(high), len(texts))
            yield Dump(
                values, lines, np.fromiter(map(wrong.get, texts), object) if wrong else np.empty(len(texts), object)
            )


def _without_prefixes(texts: list[str]) -> list[str]:
    return [text[2:] if text[:2] in ("0x", "0X") and len(text) > 2 else text for text in texts]


def read_array(path: Path, name: Path) -> Array:
    """A .npy file, mapped rather than read. `name` is what the user called it."""
    with reading(name):
        path.open("rb").close()
    try:
        return np.asarray(np.lib.format.open_memmap(path, "r"))
    except Exception as error:  # NumPy raises many kinds for a damaged file.
        raise HwmodelError(f"{name}: not a .npy array ({error}); save it with numpy.save") from None
