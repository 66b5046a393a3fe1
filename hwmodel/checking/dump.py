"""One port's values from a simulator's dump, or from a user's own file, a piece at a time."""

import functools
import itertools
import math
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hwmodel.checking.dump_text import BY_EXTENSION, RADICES, Survey, Words, infer_radix, split_words
from hwmodel.checking.observed import PortValues
from hwmodel.dut.layout import Layout
from hwmodel.errors import HwmodelError, located
from hwmodel.files import name_of, reading, rereadable, text_pieces
from hwmodel.fixed import Array, from_fxp
from hwmodel.fixed.format import MAX_WIDTH
from hwmodel.fixed.raw import as_integers, carrier, is_fxp
from hwmodel.model import Port
from hwmodel.model.ragged import Ragged, joined
from hwmodel.packs import hexfile
from hwmodel.packs.pack import PART_VALUES
from hwmodel.spelling import option

RADIX_NAMES = {"hex": "hex", "dec": "decimal", "bin": "binary"}
_BITS_PER_DIGIT = {"hex": 4, "bin": 1}
_MOST_REMEMBERED = 1 << 16  # Words whose values are kept, to be looked up when they come again.
_NUMBER = {
    "hex": re.compile(r"([0-9a-f]+)"),
    "dec": re.compile(r"([+-]?[0-9]+)"),
    "bin": re.compile(r"(?:0b)?([01]+)"),
}
_UNKNOWN = re.compile(r"[0-9a-f]*[xzuw?][0-9a-fxzuw?]*|-+")


def _match_number(text: str, radix: str) -> re.Match[str] | None:
    """Match a word as a number in this radix.

    A decimal too long for Python to read is no match. It fits no port, as a very wide format raises Python's limit.
    """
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
        """Return the pieces end to end. There must be at least one."""
        return cls(
            values=np.concatenate([piece.values for piece in pieces]),
            lines=np.concatenate([piece.lines for piece in pieces]),
            faults=np.concatenate([piece.faults for piece in pieces]),
        )

    def __getitem__(self, places: Array | slice) -> "Dump":
        return Dump(self.values[places], self.lines[places], self.faults[places])

    @property
    def faulty(self) -> Array:
        """Whether each place holds no legal value."""
        return self.faults.astype(bool)

    def observed(self, path: Path | None) -> PortValues:
        """Return the values with their places in the file at `path`. Values in memory have no place."""
        return PortValues(
            values=self.values,
            place=lambda number: f"{path} line {self.lines[number]}" if path else "",
            unknown=self.faulty,
            fault=self.faults.__getitem__,
        )


_EMPTY = Dump(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, object))


class Cursor:
    """Reads a dump from its start, in one radix."""

    def __init__(self, pieces: Iterator[Dump], port: Port, layout: Layout, radix: str) -> None:
        self.radix = radix
        self._pieces = pieces
        self._port = port
        self._layout = layout
        self._rest = _EMPTY  # Read from the file, and not yet taken.

    def take(self, count: int | None = None) -> Dump:
        """Return the next `count` values, or all, in raster order. There are fewer only at the dump's end."""
        pieces = [self._rest]
        held = len(self._rest.values)
        while (count is None or held < count) and (piece := next(self._pieces, None)):
            pieces.append(piece)
            held += len(piece.values)
        whole = Dump.joined(pieces) if len(pieces) > 1 else self._rest
        end = held if count is None else count
        taken = whole[:end]
        self._rest = whole[end:]
        return taken[self._layout.sources(self._port, len(taken.values))]

    def skip(self, count: int) -> int:
        """Skip up to `count` values, and return how many were skipped."""
        step = (PART_VALUES // self._port.size + 1) * self._port.size
        skipped = 0
        while found := len(self.take(min(step, count - skipped)).values):
            skipped += found
        return skipped


class ArrayDump:
    """A design's values in memory: raw integers or an `Fxp`, in raster order. It reads as a `DumpFile` does."""

    path = None
    possible_header_words = 0

    def __init__(self, values: Any, port: Port) -> None:
        self._port = port
        transactions = list(values) if port.variable and isinstance(values, list | tuple | Ragged) else [values]
        arrays = [from_fxp(part, port.format)[0] if is_fxp(part) else as_integers(part) for part in transactions]
        self._values = joined([np.reshape(array, -1) for array in arrays] or [_EMPTY.values])

    def open(self, radix: str | None) -> Cursor:
        """Return a cursor at the first value. `radix` is ignored."""
        count = len(self._values)
        whole = Dump(self._values, np.zeros(count, np.int64), np.empty(count, object))
        return Cursor(iter([whole]), self._port, Layout(), "dec")


class DumpFile:
    """A text or .npy file of one port's values.

    `vectors` is how many transactions a simulator's dump should hold. It is None for a file that a person wrote, in
    which a decimal never wraps to a negative value. The dump may hold up to `latency` transactions more.
    """

    def __init__(
        self, path: Path, port: Port, vectors: int | None, layout: Layout | None = None, latency: int = 0
    ) -> None:
        self.path = name_of(path)
        self._whole_counts = range(0) if vectors is None else range(vectors, vectors + latency + 1)
        self._port = port
        self._vectors = vectors
        self._layout = layout or Layout()
        self._copy = rereadable(path)
        self._file = Path(self._copy.name) if self._copy else path

    def open(self, radix: str | None) -> Cursor:
        """Return a cursor at the first value. With no `radix`, it is inferred from the file's form."""
        suffix = self.path.suffix.lower()
        if suffix == ".npy":
            radix = "dec"
            pieces = self._from_array()
        elif (radix or BY_EXTENSION.get(suffix)) == "hex" and self._is_portable:
            radix = "hex"
            pieces = self._from_portable()
        else:
            per_word = self._layout.elements_per_word
            size = per_word if per_word > 1 else self._port.size
            typed = self._vectors is None
            radix = radix or infer_radix(self._survey, self.path, self._port.format.width, size, typed)
            pieces = self._from_text(radix)
        return Cursor(pieces, self._port, self._layout, radix)

    @property
    def possible_header_words(self) -> int:
        """The count of words on a first line that has letters alone, and so may be a header."""
        if self.path.suffix.lower() == ".npy":
            return 0
        return len(Survey().add(next(self._words())).header)

    def _portable_words(self) -> Iterator[Array | None]:
        """Yield the words of each piece of the file, or None for a piece that is not portable hex."""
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
            lines = np.arange(line, line + len(words)).repeat(self._layout.elements_per_word)
            line += len(words)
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
        wraps = self._vectors is not None and all(run.min() >= 0 for run in runs())
        return self._values(pieces, "dec", wraps)

    def _words(self) -> Iterator[Words]:
        return split_words(text_pieces(self._file, self.path), self.path, self._port.name)

    @functools.cached_property
    def _survey(self) -> Survey:
        survey = Survey()
        for words in self._words():
            survey.add(words)
        return survey

    def _from_text(self, radix: str) -> Iterator[Dump]:
        """Read text in any form. Each choice is made once from the survey, so all pieces are read alike.

        A negative value is written either as a signed number, or as the port's bits alone. A file keeps to one way,
        so where some word is signed, a positive one past the port's maximum is an overflow.
        """
        port = self._port
        per_word = self._layout.elements_per_word
        count = self._survey.count
        typed = self._vectors is None
        forms = [*self._survey.header, *self._survey.forms.values()]
        prefixed = radix == "hex" and (typed or self._is_prefixed(forms))
        if prefixed:
            forms = _without_prefixes(forms)

        # A word may hold one element, the layout's number of them, or a whole vector.
        splits = []
        vectors, rest = divmod(count * per_word, port.size)
        complete = not port.variable and not rest and vectors in self._whole_counts
        if per_word > 1 and (complete or self._is_packed(forms, per_word, radix)):
            forms = self._split(forms, per_word, radix)
            count *= per_word
            splits.append(per_word)
        if count in self._whole_counts and not port.variable and self._is_packed(forms, port.size, radix):
            forms = self._split(forms, port.size, radix)
            splits.append(port.size)
        signed = any((self._number(text, radix) or 0) < 0 for text in forms)
        wraps = not signed and not (typed and radix == "dec")

        def elements(words: Words) -> Words:
            texts = _without_prefixes(words.texts) if prefixed else words.texts
            lines = words.lines
            for size in splits:
                texts = self._split(texts, size, radix)
                lines = lines.repeat(size)
            return Words(texts, lines)

        return self._values(map(elements, self._words()), radix, wraps)

    def _is_prefixed(self, forms: list[str]) -> bool:
        """Return whether a dump's words start with the prefix `0x`.

        `0x` could also be a 0 and an unknown digit. So it is a prefix only if every word has it, and the words are not
        all of exactly the length that a simulator would pad them to.
        """
        sizes = (1, self._layout.elements_per_word, self._port.size)
        lengths = set(map(len, forms))
        padded = len(lengths) == 1 and lengths <= {hexfile.digits(self._port.format.width * size) for size in sizes}
        return not padded and all(bare != text for bare, text in zip(_without_prefixes(forms), forms, strict=True))

    def _is_packed(self, forms: list[str], size: int, radix: str) -> bool:
        """Return whether every word has exactly the digits of `size` elements."""
        if radix == "dec":
            return False
        width = self._port.format.width
        element_digits = math.ceil(width / _BITS_PER_DIGIT[radix])
        word_digits = math.ceil(width * size / _BITS_PER_DIGIT[radix])
        return word_digits != element_digits and all(len(text.replace("_", "")) == word_digits for text in forms)

    def _split(self, texts: Iterable[str], size: int, radix: str) -> list[str]:
        """Split each word into `size` elements. An illegal word is repeated, so that each is reported."""
        width = self._port.format.width
        elements = []
        spelling = {"hex": f"0{hexfile.digits(width)}x", "bin": f"0{width}b", "dec": "d"}[radix]
        places = range(size - 1, -1, -1) if self._layout.element0 == "high" else range(size)
        for text in (text.lower().replace("_", "") for text in texts):
            match = _match_number(text, radix)
            if match is None or (value := int(match[1], RADICES[radix])) >> width * size:
                elements += [text] * size
            else:
                elements += [format(value >> width * i & ((1 << width) - 1), spelling) for i in places]
        return elements

    def _number(self, text: str, radix: str) -> int | None:
        """Return the word's value, or None. It is negative if it has a minus or is sign-extended."""
        if not (match := _match_number(text.lower().replace("_", ""), radix)):
            return None
        value = int(match[1], RADICES[radix])
        if radix == "dec":
            return value
        bits = len(match[1]) * _BITS_PER_DIGIT[radix]
        format = self._port.format
        extended = format.signed and bits > format.width and value >> (bits - 1)
        return value - (1 << bits) if extended else value

    def _values(self, pieces: Iterable[Words], radix: str, wraps: bool) -> Iterator[Dump]:
        """Turn words into values. With `wraps`, a number with the port's top bit set is negative."""
        format = self._port.format
        low, high = format.min, format.max
        modulus = 1 << format.width if wraps and format.signed else 0
        legal: dict[str, int] = {}
        for texts, lines, _ in pieces:
            if len(legal) >= _MOST_REMEMBERED:
                legal = {}
            wrong = {}
            for text in itertools.filterfalse(legal.__contains__, dict.fromkeys(texts)):
                value = self._number(text, radix)
                if value is not None and low <= value <= high:
                    legal[text] = value
                elif value is not None and high < value < modulus:
                    legal[text] = value - modulus
                elif value is not None:
                    wrong[text] = f"{text}, which is too wide for {format}"
                elif _UNKNOWN.fullmatch(text.lower().replace("_", "")):
                    wrong[text] = f"{text}, which is unknown"
                else:
                    raise HwmodelError(
                        f"{self.path} line {lines[texts.index(text)]}: "
                        f"{text[:40]!r} is not a {RADIX_NAMES[radix]} integer; "
                        "the file may hold only raw values and comments, so start a header with #, "
                        f"or give another {option('--radix')}"
                    )
            values: Array = np.fromiter(map(legal.get, texts, itertools.repeat(0)), carrier(high), len(texts))
            faults = np.fromiter(map(wrong.get, texts), object) if wrong else np.empty(len(texts), object)
            yield Dump(values, lines, faults)


def _without_prefixes(texts: list[str]) -> list[str]:
    return [text[2:] if text[:2] in ("0x", "0X") and len(text) > 2 else text for text in texts]


def read_array(path: Path, name: Path) -> Array:
    """Return a .npy file as a memory map. `name` is the path to show in errors."""
    with reading(name):
        path.open("rb").close()
    try:
        return np.asarray(np.lib.format.open_memmap(path, "r"))
    except Exception as error:  # NumPy raises many kinds for a damaged file.
        raise HwmodelError(f"{name}: not a .npy array ({error}); save it with numpy.save") from None
