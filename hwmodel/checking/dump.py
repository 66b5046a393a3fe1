"""One port's values from a simulator's dump, or from a user's own file, a piece at a time."""

import functools
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hwmodel.checking.dump_numbers import WordNumbers
from hwmodel.checking.dump_radix import RadixEvidence, Survey
from hwmodel.checking.dump_text import RADIX_NAMES, Words
from hwmodel.checking.forms.recognise import recognise
from hwmodel.checking.forms.source import PortFile, Source
from hwmodel.checking.observed import PortValues
from hwmodel.dut.layout import Layout
from hwmodel.errors import HwmodelError, located
from hwmodel.files import reading
from hwmodel.fixed import Array, from_fxp
from hwmodel.fixed.raw import as_integers, carrier, is_fxp
from hwmodel.model import Port
from hwmodel.model.ragged import Ragged, joined
from hwmodel.packs import hexfile
from hwmodel.packs.pack import PART_VALUES
from hwmodel.spelling import option

_MOST_REMEMBERED = 1 << 16  # Words whose values are kept, to be looked up when they come again.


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
    """Reads a dump from its start, in one radix. `notes` say how the file is read, where that was in doubt."""

    def __init__(
        self, pieces: Iterator[Dump], port: Port, layout: Layout, radix: str, notes: Sequence[str] = ()
    ) -> None:
        self.radix = radix
        self.notes = list(notes)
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
    """A file of one port's values, in any form. `run`, `vectors` and `check` all read through it.

    `vectors` is how many transactions a simulator's dump should hold. It is None for a file that a person wrote, in
    which a decimal never wraps to a negative value. The dump may hold up to `latency` transactions more.
    """

    def __init__(
        self, path: Path, port: Port, vectors: int | None, layout: Layout | None = None, latency: int = 0
    ) -> None:
        self._file = PortFile(path, port, is_input=vectors is None)
        self.path = self._file.name
        self._whole_counts = range(0) if vectors is None else range(vectors, vectors + latency + 1)
        self._port = port
        self._layout = layout or Layout()
        self._surveys: dict[Source, Survey] = {}

    def open(self, radix: str | None) -> Cursor:
        """Return a cursor at the first value. A radix that the file states goes before `radix`, and then its form."""
        if self._file.suffix == ".npy":
            return Cursor(self._from_array(), self._port, self._layout, "dec")
        source = self._source
        radix = self._file.radix or source.stated_radix or radix
        if source.is_whole_text and (radix or source.usual_radix) == "hex" and self._is_portable:
            return Cursor(self._from_portable(), self._port, self._layout, "hex", source.notes())
        layout = Layout() if source.is_raster else self._layout
        survey = self._survey_of(source)
        notes = list(source.notes())
        if radix is None:
            size = layout.elements_per_word if layout.elements_per_word > 1 else self._port.size
            width = self._port.format.width
            radix, note = RadixEvidence(survey, self.path, source.usual_radix, width, size, self._file.is_input).infer()
            if note:
                notes.append(note)
        if source.word_bits and source.word_bits < self._port.format.width:
            notes.append(
                f"{self.path}: its words have {source.word_bits} bits, and {self._port.name} has "
                f"{self._port.format.width}; a word with no minus sign was read as positive"
            )
        if self._port.format.frac and survey.has_reals:
            notes.append(f"{self.path}: its numbers were read as the raw integers of {self._port.format}, not scaled")
        return Cursor(self._from_text(radix, layout, notes), self._port, layout, radix, notes)

    @property
    def has_rows(self) -> bool:
        """Whether each line of the file should hold one value, one row or whole vectors."""
        if self._file.suffix == ".npy":
            return True
        survey = self._surveys.get(self._source)
        return self._source.has_rows and not (survey and survey.addressed)

    @property
    def possible_header_words(self) -> int:
        """The count of words on a first line that has letters alone, and so may be a header."""
        if self._file.suffix == ".npy" or not self._source.is_whole_text:
            return 0
        return len(Survey().add(next(self._source.words())).header)

    @functools.cached_property
    def _source(self) -> Source:
        return recognise(self._file, self._has_the_right_count)

    def _has_the_right_count(self, source: Source) -> bool:
        if self._file.is_input:
            return False
        count = self._survey_of(source).count
        sizes = (1, self._layout.elements_per_word, self._port.size)
        return self._port.variable or any(self._is_complete(count * size) for size in sizes)

    def _is_complete(self, count: int) -> bool:
        """Return whether a dump should have so many values."""
        vectors, rest = divmod(count, self._port.size)
        return not self._port.variable and not rest and vectors in self._whole_counts

    def _survey_of(self, source: Source) -> Survey:
        if source not in self._surveys:
            survey = Survey()
            for words in source.words():
                survey.add(words)
            self._surveys[source] = survey
        return self._surveys[source]

    def _portable_words(self) -> Iterator[Array | None]:
        """Yield the words of each piece of the file, or None for a piece that is not portable hex."""
        format = self._layout.word_format(self._port)
        step = (PART_VALUES // self._layout.elements_per_word + 1) * (hexfile.digits(format.width) + 1)
        with reading(self.path), self._file.path.open("rb") as file:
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
        self._file.require_no_selector("a .npy file")
        path = self._file.path

        def runs() -> Iterator[Array]:  # Mapped anew each time, or all that was read would stay in memory.
            for first in range(0, read_array(path, self.path).size, PART_VALUES):
                with located(self.path):
                    yield as_integers(np.array(read_array(path, self.path).flat[first : first + PART_VALUES]))

        pieces = (
            Words(list(map(str, run.tolist())), np.arange(len(run)) + number * PART_VALUES + 1)
            for number, run in enumerate(runs())
        )
        wraps = not self._file.is_input and all(run.min() >= 0 for run in runs())
        return self._values(pieces, "dec", wraps)

    def _from_text(self, radix: str, layout: Layout, notes: list[str]) -> Iterator[Dump]:
        """Read the source's words. Each choice is made once from the survey, so all pieces are read alike.

        A negative value is written either as a signed number, or as the port's bits alone. A file keeps to one way,
        so where some word is signed, a positive one past the port's maximum is an overflow.
        """
        port, source = self._port, self._source
        survey = self._survey_of(source)
        numbers = WordNumbers(port.format, radix)
        forms = [*survey.header, *survey.forms.values()]
        prefixes = ["0x"] if self._has_hex_prefix(forms) else []
        if radix != "hex" and survey.binary_word:
            prefixes.append("0b")

        def bare(texts: list[str]) -> list[str]:
            for prefix in prefixes:
                texts = numbers.without_prefix(texts, prefix)
            return texts

        # A word may hold one element, the layout's number of them, or a whole vector.
        forms = bare(forms)
        splits = []
        count = survey.count
        per_word = layout.elements_per_word
        is_padded = all(numbers.is_padded_to(text, per_word) for text in forms)
        if per_word > 1 and (self._is_complete(count * per_word) or is_padded):
            forms = numbers.split(forms, per_word, layout.element0)
            count *= per_word
            splits.append(per_word)
        if not splits and self._may_hold_whole_vectors(count):
            texts = (text for words in source.words() for text in bare(words.texts))
            if self._holds_whole_vectors(numbers, forms, texts, notes):
                forms = numbers.split(forms, port.size, layout.element0)
                splits.append(port.size)
        signed = any(("'" not in text or text[0] == "-") and (numbers.element(text) or 0) < 0 for text in forms)
        is_typed_decimal = self._file.is_input and radix == "dec" and not source.holds_bits and not splits

        def elements(words: Words) -> Words:
            texts, lines = bare(words.texts), words.lines
            for size in splits:
                texts = numbers.split(texts, size, layout.element0)
                lines = lines.repeat(size)
            return Words(texts, lines)

        return self._values(map(elements, source.words()), radix, wraps=not signed and not is_typed_decimal)

    def _has_hex_prefix(self, forms: list[str]) -> bool:
        """Return whether words that start with `0x` have a prefix.

        In a dump, `0x` could also be a 0 and an unknown digit. So there it is a prefix only if every word has it, and
        the words are not all of exactly the length that a simulator would pad them to. C's `%#x` prints a bare 0.
        """
        is_prefixed = [text.startswith(("0x", "0X", "-0x", "-0X")) and len(text) > 2 for text in forms if text != "0"]
        if self._file.is_input or not any(is_prefixed):
            return any(is_prefixed)
        sizes = (1, self._layout.elements_per_word, self._port.size)
        lengths = {len(text) for text in forms if text != "0"}
        padded = len(lengths) == 1 and lengths <= {hexfile.digits(self._port.format.width * size) for size in sizes}
        return not padded and all(is_prefixed)

    def _may_hold_whole_vectors(self, count: int) -> bool:
        if self._port.size == 1 or self._port.variable or not count:
            return False
        return self._file.is_input or count in self._whole_counts

    def _holds_whole_vectors(
        self, numbers: WordNumbers, forms: list[str], texts: Iterable[str], notes: list[str]
    ) -> bool:
        """Return whether each of the file's words, which are `texts`, is a whole vector. It adds to `notes`.

        Words with exactly a vector's digits are, unless an input's all fit one element, as sign-extended ones do.
        Words of other lengths are only if most are too wide for one element, and one reaches the last.
        """
        port = self._port
        width, size = port.format.width, port.size
        is_stated = self._source.word_bits == width * size
        is_padded = is_stated or all(numbers.is_padded_to(text, size) for text in forms)
        if is_padded and (self._source.holds_bits or all("'" in text for text in forms)):
            is_stated = True  # A memory's word, or a literal with a size, has no more digits than it has bits.
        if is_padded and not self._file.is_input:
            return True
        if not is_padded and not any((numbers.whole(text) or 0) >= 1 << width for text in forms):
            return False
        count = not_zero = too_wide = greatest = 0
        for text in texts:
            element = numbers.element(text) or 0
            count += 1
            not_zero += element != 0
            too_wide += not port.format.min <= element < 1 << width
            greatest = max(greatest, numbers.whole(text) or 0)
            if is_padded and too_wide:
                break
        if not is_padded:
            is_packed = 2 * too_wide > not_zero and 0 < greatest >> width * (size - 1) < 1 << width
        else:
            is_packed = is_stated or too_wide > 0 or count % size > 0
        if is_packed:
            end = self._layout.element0
            notes.append(f"{self.path}: each word was read as all {size} elements of {port.name}, the first {end}est")
        elif is_padded:
            notes.append(f"{self.path}: each word was read as one element of {port.name}, since all fit in one")
        return is_packed

    def _values(self, pieces: Iterable[Words], radix: str, wraps: bool) -> Iterator[Dump]:
        """Turn words into values. With `wraps`, a number with the port's top bit set is negative."""
        format = self._port.format
        numbers = WordNumbers(format, radix)
        low, high = format.min, format.max
        modulus = 1 << format.width if wraps and format.signed else 0
        legal: dict[str, int] = {}
        for texts, lines, _ in pieces:
            if len(legal) >= _MOST_REMEMBERED:
                legal = {}
            wrong = {}
            for text in itertools.filterfalse(legal.__contains__, dict.fromkeys(texts)):
                value = numbers.element(text)
                if value is not None and low <= value <= high:
                    legal[text] = value
                elif value is not None and high < value < modulus:
                    legal[text] = value - modulus
                elif value is not None:
                    wrong[text] = f"{text}, which is too wide for {format}"
                elif numbers.is_unknown(text):
                    wrong[text] = f"{text}, which is unknown"
                else:
                    raise HwmodelError(
                        f"{self.path} line {lines[texts.index(text)]}: "
                        f"{text[:40]!r} is not a {RADIX_NAMES[radix]} integer; "
                        f"{_cure_for(text)}"
                    )
            values: Array = np.fromiter(map(legal.get, texts, itertools.repeat(0)), carrier(high), len(texts))
            faults = np.fromiter(map(wrong.get, texts), object) if wrong else np.empty(len(texts), object)
            yield Dump(values, lines, faults)


def _cure_for(word: str) -> str:
    """Return what to do about a word that is no integer."""
    if "," in word:
        return "save raw integers with no comma in them, and give every column a name"
    if re.fullmatch(r"[+-]?[0-9]+\.[0-9]*(?:[eE][+-]?[0-9]+)?", word):
        return "it has a fraction or was rounded, so save the raw integers, with all their digits"
    return (
        f"the file may hold only raw values and comments, so start a header with #, or give another {option('--radix')}"
    )


def read_array(path: Path, name: Path) -> Array:
    """Return a .npy file as a memory map. `name` is the path to show in errors."""
    with reading(name):
        path.open("rb").close()
    try:
        return np.asarray(np.lib.format.open_memmap(path, "r"))
    except Exception as error:  # NumPy raises many kinds for a damaged file.
        raise HwmodelError(f"{name}: not a .npy array ({error}); save it with numpy.save") from None
