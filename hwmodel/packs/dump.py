"""One port's values from a simulator's dump, or from a user's own file."""

import io
import operator
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hwmodel.errors import HwmodelError, counted, located
from hwmodel.files import decode_text, read_bytes
from hwmodel.fixed import Array, Format
from hwmodel.fixed.raw import as_integers, carrier
from hwmodel.model import Port
from hwmodel.packs import hexfile, manifest
from hwmodel.packs.dump_text import BY_EXTENSION, RADICES, Words, infer_radix, split_words
from hwmodel.packs.layout import Layout

_NUMBER = {
    "hex": re.compile(r"([0-9a-f]+)"),
    "dec": re.compile(r"([+-]?[0-9]{1,4000})"),
    "bin": re.compile(r"(?:0b)?([01]+)"),
}
_UNKNOWN = re.compile(r"[0-9a-f]*[xzuw?][0-9a-fxzuw?]*|-+")
_SPELT = {"hex": "hex", "dec": "decimal", "bin": "binary"}


@dataclass(frozen=True, eq=False)
class Dump:
    """Flat values, with the line of each. `faults` explains each place that holds no legal value."""

    values: Array
    lines: Sequence[int]
    faults: dict[int, str]
    radix: str


def read_dump(path: Path, port: Port, radix: str | None, vectors: int | None, layout: Layout | None = None) -> Dump:
    """Read a dump of `vectors` transactions into raster order; or with None, a typed file, where nothing wraps."""
    dump = _read(path, port, radix, vectors, layout := layout or Layout())
    if isinstance(sources := layout.sources(port, len(dump.values)), slice):
        return dump
    places = sources.argsort()
    faults = {int(places[place]): fault for place, fault in dump.faults.items()}
    return Dump(dump.values[sources], np.asarray(dump.lines)[sources].tolist(), faults, dump.radix)


def _read(path: Path, port: Port, radix: str | None, vectors: int | None, layout: Layout) -> Dump:
    format, group = port.format, layout.elements_per_word
    if path.suffix.lower() == ".npy":
        texts = [str(value) for value in _array(path).reshape(-1).tolist()]
        words, radix = Words(texts, list(range(1, len(texts) + 1)), False), "dec"
    else:
        data, hexadecimal = read_bytes(path), (radix or BY_EXTENSION.get(path.suffix.lower())) == "hex"
        if hexadecimal and (packed := hexfile.decode(data, layout.word_format(port))) is not None:
            lines = range(1, len(packed) + 1)
            return Dump(
                layout.elements(port, packed), np.repeat(lines, group).tolist() if group > 1 else lines, {}, "hex"
            )
        words = split_words(decode_text(data, path), path)
        radix = radix or infer_radix(words, path, format.width, group if group > 1 else port.size, vectors is None)
        words = _without_prefixes(words, port, group, vectors is None) if radix == "hex" else words
        complete = vectors is not None and not port.variable and len(words.texts) * group == vectors * port.size
        if group > 1:
            words = _split(words, format.width, group, layout, radix, complete)
        if len(words.texts) == vectors and not port.variable:
            words = _split(words, format.width, port.size, layout, radix, False)
    numbers = {text: _number(text, radix, path, words) for text in dict.fromkeys(words.texts)}
    legal = _legal(numbers, format, radix, vectors is not None)
    faults = {
        place: f"{text}, which is {'unknown' if numbers[text] is None else f'too wide for {format}'}"
        for place, text in enumerate(words.texts)
        if text not in legal
    }
    values: Array = np.array([legal.get(text, 0) for text in words.texts], carrier(format.max))
    return Dump(values, words.lines, faults, radix)


def _without_prefixes(words: Words, port: Port, group: int, typed: bool) -> Words:
    """Drop `0x`, unless it may be a 0 and an unknown digit: in a dump, every word must have it, beyond its digits."""
    bare = [re.sub("^0[xX](?=.)", "", text) for text in words.texts]
    padded = {hexfile.digits(port.format.width * count) for count in (1, group, port.size)}
    lengths = set(map(len, words.texts))
    everywhere = all(map(operator.ne, bare, words.texts)) and not (len(lengths) == 1 and lengths <= padded)
    return words._replace(texts=bare) if typed or everywhere else words


def _number(text: str, radix: str, path: Path, words: Words) -> tuple[int, int] | None:
    """The word's value and its count of digits; None if it has unknown digits."""
    plain = text.lower().replace("_", "")
    if match := _NUMBER[radix].fullmatch(plain):
        return int(match[1], RADICES[radix]), len(match[1])
    if _UNKNOWN.fullmatch(plain):
        return None
    raise HwmodelError(
        f"{path} line {words.lines[words.texts.index(text)]}: {text[:40]!r} is not a {_SPELT[radix]} integer; "
        "the file may hold only raw values and comments, so start a header with #, or give another --radix"
    )


def _legal(numbers: dict[str, tuple[int, int] | None], format: Format, radix: str, dumped: bool) -> dict[str, int]:
    """The value of each word that fits the port.

    A negative value is written either as a signed number, or as the port's bits alone. A file keeps to one
    way, so where some word is signed, a positive one past the port's maximum is an overflow.
    """
    values = {}
    for text, number in numbers.items():
        if number is not None:
            value, bits = number[0], number[1] * (4 if radix == "hex" else 1)
            extended = radix != "dec" and format.signed and bits > format.width and value >> (bits - 1)
            values[text] = value - (1 << bits) if extended else value
    if format.signed and (dumped or radix != "dec") and min(values.values(), default=0) >= 0:
        span = 1 << format.width
        values = {text: value - span if format.max < value < span else value for text, value in values.items()}
    return {text: value for text, value in values.items() if format.min <= value <= format.max}


def _split(words: Words, width: int, group: int, layout: Layout, radix: str, sure: bool) -> Words:
    """A word for each element, where each word holds a group of them: if `sure`, or if it has their digits."""
    per_digit = 4 if radix == "hex" else 1
    each, whole = -(-width // per_digit), -(-width * group // per_digit)
    texts = [text.lower().replace("_", "") for text in words.texts]
    if not sure and (radix == "dec" or whole == each or any(len(text) != whole for text in texts)):
        return words
    elements, spelling = [], {"hex": f"0{each}x", "bin": f"0{each}b", "dec": "d"}[radix]
    for text in texts:
        match = _NUMBER[radix].fullmatch(text)
        if match is None or (value := int(match[1], RADICES[radix])) >> width * group:
            elements += [text] * group
        else:
            places = range(group)[:: -1 if layout.element0 == "high" else 1]
            elements += [format(value >> width * i & ((1 << width) - 1), spelling) for i in places]
    return Words(elements, [line for line in words.lines for _ in range(group)], words.addressed)


def _array(path: Path) -> Array:
    data = read_bytes(path)
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # NumPy raises many kinds for a damaged file.
        raise HwmodelError(f"{path}: not a .npy array ({error}); save it with numpy.save") from None
    with located(path):
        return as_integers(array)


def _own_layout(path: Path) -> Layout:
    """The layout of a file that belongs to a pack."""
    entries = (
        manifest.load(path.parent).entries
        if (path.parent / manifest.FILE).is_file() and b'"layout"' in read_bytes(path.parent / manifest.FILE)
        else []
    )
    files = {stored.file: entry.layout for entry in entries for stored in (entry.values, *entry.copies.values())}
    return files.get(path.name, Layout())


def read_input(path: Path, port: Port, radix: str | None) -> Any:
    """A user's numbers for an input port, from text or .npy. For a variable port they are one transaction."""
    if port.variable:
        return [read_input(path, replace(port, variable=False), radix)]
    if (layout := _own_layout(path).fitting(port)) == Layout() and path.suffix.lower() == ".npy":
        values = _array(path)
        with located(path):
            if not (values.ndim == 1 or values.shape[1:] == (port.size,) or values.shape == port.shape):
                return port.accept(values)
    else:
        dump = read_dump(path, port, radix, None, layout)
        values = dump.values
        for place, fault in dump.faults.items():
            raise HwmodelError(
                f"{path} line {dump.lines[place]}: read as {_SPELT[dump.radix]}, it holds {fault}; "
                f"{port.name} takes the raw integers {port.range[0]} to {port.range[1]}"
            )
        for line, count in Counter(dump.lines).items():
            if count % port.size and port.size % count:
                raise HwmodelError(
                    f"{path} line {line}: {count} values, where {port.name} takes {port.size} a vector; "
                    "put one value, one row or whole vectors on each line"
                )
    with located(path):
        if values.size == 0 or values.size % port.size:
            raise HwmodelError(
                f"{port.name} takes {port.size} a vector, and the file has {counted(values.size, 'value')}; "
                "give whole vectors"
            )
        return port.accept(values.reshape(-1, *port.shape))
