"""A frame as a bench keeps it: text, with one sample or one packed pixel in each word."""

import os
import re
from pathlib import PurePath
from typing import BinaryIO

import numpy as np

from hwmodel.errors import HwmodelError, counted
from hwmodel.files import text_of
from hwmodel.fixed import Array
from hwmodel.images.image import Image
from hwmodel.images.video.frame import choice_notes
from hwmodel.images.video.layouts import RGB, Layout
from hwmodel.images.video.names import from_name
from hwmodel.images.video.options import Options, from_suffix, layout_and_view
from hwmodel.images.video.text_words import RADIX_NAMES, Words
from hwmodel.spelling import option

_MOST_BYTES = 1 << 27
_HEX_SUFFIXES = (".hex", ".mem", ".memh", ".vmem")
_TEXT_SUFFIXES = (*_HEX_SUFFIXES, ".memb", ".txt", ".csv")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_LINES_OF_NUMBERS = re.compile(r"(?=.*\n)(?=.*\w)(?:[0-9a-fx@_, \t\n]|//[^\n]*+)++/?", re.IGNORECASE | re.DOTALL)
_LEAST_BINARY_DIGITS = 4


def is_text_frame(head: bytes, name: str, words: list[str]) -> bool:
    """Return whether a file that starts with `head` is a frame in text. `words` are the options after its `name`."""
    if {"hex", "dec", "bin"} & {*words}:
        return True
    text = text_of(head)
    if PurePath(name).suffix.lower() in _TEXT_SUFFIXES:  # A dump of raw bytes may have such a name too.
        return not _CONTROL_CHARACTER.search(text) and 2 * len(text.encode("ascii", "ignore")) > len(text)
    return bool(_LINES_OF_NUMBERS.fullmatch(text))


def read_text_frame(file: BinaryIO, name: str, words: list[str], declared_depth: int | None) -> Image:
    """Read a frame of a text file. `words` are the options after its `name`, and overrule what that says."""
    options, notes = from_name(name, from_suffix(words), is_text=True)
    if "size" not in options:
        raise HwmodelError(f"a frame in text does not hold its size; give it after the name, as in {name}:640x480")
    if (size := file.seek(0, os.SEEK_END)) > _MOST_BYTES:
        raise HwmodelError(f"a text file may have {_MOST_BYTES:,} bytes, not {size:,}; keep one frame in it")
    file.seek(0)
    text = Words(text_of(file.read(size)))
    if not text.texts:
        raise HwmodelError("the file holds no words; check that the bench wrote the frame")
    radix = options.get("radix") or text.stated_radix or _usual_radix(text, name)
    values = text.values(radix)
    is_assumed = "sampling" not in options
    if is_assumed:
        options |= _usual_format(text, values, radix, options, declared_depth)
    layout, view = layout_and_view(_with_declared_depth(options, declared_depth))
    if "is_packed" in options:
        samples_a_word = layout.words_a_pixel if options["is_packed"] else 1
        if options["is_packed"] and layout.words_a_pixel == 1 and layout.word_count != np.prod(layout.size):
            raise HwmodelError(f"{layout.description} has no packed pixels; drop :packed, or give :yuv24 or :rgb24")
    else:
        samples_a_word = _samples_a_word(text, values, radix, layout)
    _require_fit(text, values, samples_a_word * layout.word_bits, radix)
    samples = _unpacked(values, samples_a_word, layout.word_bits)
    frames, rest = divmod(len(samples), layout.word_count)
    if rest or (is_assumed and frames > 1):
        raise HwmodelError(
            f"a frame of {layout.description} has {counted(layout.word_count // samples_a_word, 'word')}, and the "
            f"file has {len(values):,}; give the true size and format, as in {name}:640x480:gray or :rgb24"
        )
    reading = f"read as {RADIX_NAMES[radix]} words, {layout.description}"
    if samples_a_word > 1:
        reading += f", one pixel a word with {layout.order[0].upper()} in the high bits"
    elif layout.words_a_pixel > 1:
        reading += ", one sample a word"
    if is_assumed:
        reading += "; the format is assumed"
    if radix == 16 and "radix" not in options and not text.stated_radix and _may_be_decimal(text):
        notes.append("no word has a digit from a to f; if the words are decimal, add :dec")
    notes = [reading, *notes, *choice_notes(options.get("frame"), frames)]
    frame = samples.reshape(frames, -1)[view.frame]
    return view.image(layout, frame.astype(layout.word_type).tobytes(), notes)


def _usual_radix(text: Words, name: str) -> int:
    """Return the radix of a file that states none, or ask for it."""
    suffix = PurePath(name).suffix.lower()
    if suffix == ".memb":
        return 2
    bare = text.bare_digits()
    is_all_bits = all(len(digits) >= _LEAST_BINARY_DIGITS and not digits.strip("01") for digits in bare)
    if is_all_bits and any("1" in digits for digits in bare):
        raise HwmodelError("the words have only the digits 0 and 1, so they may be binary; add :bin or :hex")
    if suffix in _HEX_SUFFIXES or not bare:
        return 16
    # A few odd words, such as 1e3 or a heading, must not make a decimal file hex.
    with_letters = sum(not digits.isdecimal() for digits in bare)
    if with_letters < max(len(bare) // 4, 2) or (len(text.digit_counts()) > 1 and with_letters < len(bare) // 2):
        raise HwmodelError("the words may be decimal or hex; add :dec or :hex after the name")
    return 16


def _may_be_decimal(text: Words) -> bool:
    bare = text.bare_digits()
    return all(digits.isdecimal() for digits in bare) and any(len(digits.lstrip("0")) > 1 for digits in bare)


def _usual_format(text: Words, values: Array, radix: int, options: Options, declared_depth: int | None) -> Options:
    """Return packed RGB if the words are as wide as three samples, and else grey."""
    depth = options.get("depth", 8)
    is_wide = _mostly_over(values, 2 * depth) or _has_width(text, radix, 3 * depth)
    if is_wide and options.get("is_packed", True):
        return {"sampling": RGB, "order": RGB, "depth": depth, "is_packed": True}
    return {"sampling": "400", "depth": options.get("depth", max(declared_depth or 8, 8))}


def _with_declared_depth(options: Options, declared_depth: int | None) -> Options:
    if "depth" in options or declared_depth is None or declared_depth <= 8:
        return options
    if layout_and_view(options)[0].words_a_pixel > 1:
        raise HwmodelError(
            f"{option('--image-depth')} does not say how wide a packed pixel is; add :8bit or :{declared_depth}bit"
        )
    return options | {"depth": declared_depth}


def _samples_a_word(text: Words, values: Array, radix: int, layout: Layout) -> int:
    """Return how many samples a word holds, where the user has not said: one, or all of a pixel's."""
    count, bits = layout.words_a_pixel, layout.word_bits
    if count == 1 or _mostly_over(values, bits) or _has_width(text, radix, count * bits):
        return count
    is_any_wide = bool((values >> bits).any())
    is_one_a_pixel = len(values) == layout.word_count // count
    if is_one_a_pixel and is_any_wide:
        return count
    if not is_one_a_pixel and not is_any_wide:
        return 1
    index = int((values >> bits != 0).argmax())
    raise HwmodelError(f"{text.place(index)}, and a word may be a sample or a pixel; add :unpacked or :packed")


def _mostly_over(values: Array, bits: int) -> bool:
    return 2 * int(np.count_nonzero(values >> bits)) > len(values)


def _has_width(text: Words, radix: int, bits: int) -> bool:
    """Return whether every word is padded to just the digits that so many bits need."""
    digits = {16: -(-bits // 4), 2: bits}.get(radix)
    return text.digit_counts() == {digits}


def _require_fit(text: Words, values: Array, bits: int, radix: int) -> None:
    if (too_wide := values > (1 << bits) - 1).any():
        raise HwmodelError(
            f"{text.place(int(too_wide.argmax()))}, which as {RADIX_NAMES[radix]} has over {bits} bits; "
            "give the true depth (:10bit), format (:rgb24, :rgb565) or radix (:dec)"
        )


def _unpacked(values: Array, count: int, bits: int) -> Array:
    """Return the `count` samples of each word in turn, from its high bits down."""
    shifts = np.arange(count - 1, -1, -1, dtype=np.uint64) * bits
    return np.ravel(values[:, None] >> shifts & (1 << bits) - 1)
