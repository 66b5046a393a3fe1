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
from hwmodel.packs import hexfile
from hwmodel.packs.dump_text import BY_EXTENSION, RADICES, Words, infer_radix, split_words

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


def read_dump(path: Path, port: Port, radix: str | None, vectors: int | None) -> Dump:
    """Read a dump of `vectors` transactions; or, with None, a typed file, where a value never wraps."""
    data, format = read_bytes(path), port.format
    if (radix or BY_EXTENSION.get(path.suffix.lower())) == "hex":
        values = hexfile.decode(data, format)
        if values is not None:
            return Dump(values, range(1, len(values) + 1), {}, "hex")
    words = split_words(decode_text(data, path), path)
    radix = radix or infer_radix(words, path, format.width, port.size, vectors is None)
    if radix == "hex":
        words = _without_prefixes(words, port, vectors is None)
    if radix != "dec" and len(words.texts) == vectors and not port.variable:
        words = _split_whole_ports(words, port, radix)
    numbers = {text: _number(text, radix, path, words) for text in dict.fromkeys(words.texts)}
    legal = _legal(numbers, format, radix, vectors is not None)
    faults = {
        place: f"{text}, which is {'unknown' if numbers[text] is None else f'too wide for {format}'}"
        for place, text in enumerate(words.texts)
        if text not in legal
    }
    values = np.array([legal.get(text, 0) for text in words.texts], carrier(format.max))
    return Dump(values, words.lines, faults, radix)


def _without_prefixes(words: Words, port: Port, typed: bool) -> Words:
    """Drop `0x`, unless it may be a 0 and an unknown digit: in a dump, every word must have it, beyond its digits."""
    bare = [re.sub("^0[xX](?=.)", "", text) for text in words.texts]
    padded = {hexfile.digits(port.format.width * count) for count in (1, port.size)}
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


def _split_whole_ports(words: Words, port: Port, radix: str) -> Words:
    """If each word is a whole flat port, element 0 in its low bits, a word for each element instead."""
    width, per_digit = port.format.width, 4 if radix == "hex" else 1
    each, whole = -(-width // per_digit), -(-width * port.size // per_digit)
    texts = [text.lower().replace("_", "") for text in words.texts]
    if whole == each or any(len(text) != whole for text in texts):
        return words
    elements = []
    for text in texts:
        match = _NUMBER[radix].fullmatch(text)
        if match is None or (value := int(match[1], RADICES[radix])) >> width * port.size:
            elements += [text] * port.size
        else:
            spelling = "x" if radix == "hex" else "b"
            elements += [f"{value >> width * i & ((1 << width) - 1):0{each}{spelling}}" for i in range(port.size)]
    return Words(elements, [line for line in words.lines for _ in range(port.size)], words.addressed)


def read_input(path: Path, port: Port, radix: str | None) -> Any:
    """A user's numbers for an input port, from text or .npy. For a variable port they are one transaction."""
    if port.variable:
        return [read_input(path, replace(port, variable=False), radix)]
    if path.suffix.lower() == ".npy":
        data = read_bytes(path)
        try:
            array = np.load(io.BytesIO(data), allow_pickle=False)
        except Exception as error:  # NumPy raises many kinds for a damaged file.
            raise HwmodelError(f"{path}: not a .npy array ({error}); save it with numpy.save") from None
        with located(path):
            values = as_integers(array)
            flat = values.ndim == 1 or values.shape[1:] == (port.size,) or values.shape == port.shape
            if not flat:
                return port.accept(values)
    else:
        dump = read_dump(path, port, radix, None)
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
