"""The words that describe a frame: in a file's name, after it, or in a .y4m header."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hwmodel.errors import HwmodelError
from hwmodel.images.video.frame import MATRICES, View
from hwmodel.images.video.layouts import RGB, SAMPLINGS, V210, Layout, layout_of

Options = dict[str, Any]
"""Values for the fields of `Layout` and of `View`, and for `TEXT_FIELDS`."""

FORMAT_FIELDS = ("sampling", "order", "depth", "big_endian", "top_aligned", "packing")
TEXT_FIELDS = ("radix", "is_packed")

_SIZES = {"qcif": (176, 144), "cif": (352, 288), "4cif": (704, 576)}
_SIZES |= {"720p": (1280, 720), "1080p": (1920, 1080), "2160p": (3840, 2160)}
_FOURCCS = {
    "y u v": {"i420": "420", "iyuv": "420", "yu12": "420", "i422": "422", "i444": "444", "i400": "400", "y800": "400"},
    "y v u": {"yv12": "420", "yv16": "422", "yv24": "444"},
    "y uv": {"nv12": "420", "nv16": "422", "nv24": "444"},
    "y vu": {"nv21": "420", "nv61": "422", "nv42": "444"},
    "yuyv": {"yuyv": "422", "yuyv422": "422", "yuy2": "422"},
    "yvyu": {"yvyu": "422", "yvyu422": "422"},
    "uyvy": {"uyvy": "422", "uyvy422": "422", "2vuy": "422"},
    "yuv": {"yuv24": "444"},
}
FOURCCS = {
    name: {"sampling": sampling, "order": order}
    for order, names in _FOURCCS.items()
    for name, sampling in names.items()
}
_DEPTH = "(?P<depth>[89]|1[0-6])"
_ENDIAN = "(?P<endian>[lb]e)?"
_SAMPLING = f"(?:yuv(?P<full>j)?|ycbcr|p)?(?P<sampling>{'|'.join(SAMPLINGS)})(?:p|planar|jpeg|mpeg2)?"
_PLANAR = re.compile(f"(?:{_SAMPLING}|gr[ae]y|mono)(?:{_DEPTH}(?:bits?|b)?)?{_ENDIAN}")
_PLANAR_RGB = re.compile(f"(?P<order>gbr|rgb|bgr)p{_DEPTH}?{_ENDIAN}")
_PACKED_RGB = re.compile(f"(?P<order>(?:x2|[ax0])?(?:rgb|bgr)|(?:rgb|bgr)[ax0])(?P<digits>[1-9][0-9]*)?{_ENDIAN}")
_BIT_FIELDS = {"332": (3, 3, 2), "444": (4, 4, 4), "555": (5, 5, 5), "565": (5, 6, 5)}
_RADIXES = {"hex": 16, "dec": 10, "bin": 2}
_TOP_ALIGNED = re.compile(f"p(?P<sampling>[024])(?P<depth>1[026]){_ENDIAN}")


def split_options(path: Path) -> tuple[Path, list[str]]:
    """Split `clip.yuv:1920x1080:frame=3` into the file and the words after it, unless a file has that whole name."""
    match = re.fullmatch(r"(.+?\.\w+):(.*)", path.name)
    if not match or os.path.lexists(path):
        return path, []
    words = re.sub(r"\b4:(\d):(\d)\b", r"4\1\2", match[2].lower()).split(":")
    return path.with_name(match[1]), [word for word in words if word]


def format_of(word: str) -> Options:
    """Return the options that a pixel format such as nv12 or yuv420p10le sets; none if the word is not a format."""
    if word in FOURCCS:
        return FOURCCS[word]
    if word == V210:
        return {"sampling": "422", "order": "uyvy", "depth": 10, "packing": V210}
    if match := re.fullmatch(f"{_DEPTH}(?:bits?|b)", word):
        return {"depth": int(match["depth"])}
    if match := re.fullmatch(f"{_DEPTH}(?:bits?)?(?P<endian>[lb]e)", word):
        return {"depth": int(match["depth"]), "big_endian": match["endian"] == "be"}
    if match := _TOP_ALIGNED.fullmatch(word):
        sampling = {"0": "420", "2": "422", "4": "444"}[match["sampling"]]
        found: Options = {"sampling": sampling, "order": "y uv", "top_aligned": True}
    elif match := _PLANAR.fullmatch(word):
        found = {"sampling": match["sampling"] or "400"}
        if match["full"]:
            found["full"] = True
    elif match := _PLANAR_RGB.fullmatch(word):
        found = {"sampling": RGB, "order": " ".join(match["order"])}
    else:
        return _packed_rgb_of(word)
    if match["depth"]:
        found["depth"] = int(match["depth"])
    if match["endian"]:
        found["big_endian"] = match["endian"] == "be"
    return found


def _packed_rgb_of(word: str) -> Options:
    """Return the options of a format such as rgb24, bgra, rgb48be or rgb565le."""
    if not (match := _PACKED_RGB.fullmatch(word)):
        return {}
    order, digits = match["order"].replace("0", "x"), match["digits"]
    found: Options = {"sampling": RGB, "order": order}
    if match["endian"]:
        found["big_endian"] = match["endian"] == "be"
    if order.startswith("x2"):
        return found | {"order": order[2:], "packing": (10, 10, 10), "depth": 10} if digits == "10" else {}
    if not digits:
        return found
    if len(order) == 3 and digits in _BIT_FIELDS:
        widths = _BIT_FIELDS[digits]
        return found | {"packing": widths, "depth": widths[0] if len(set(widths)) == 1 else 8}
    depths = {str(8 * len(order)): 8, "8" * len(order): 8, str(16 * len(order)): 16}
    return found | {"depth": depths[digits]} if digits in depths else {}


def layout_and_view(options: Options) -> tuple[Layout, View]:
    """Return how the frame is stored, and what the user wants of it."""
    stored = {name: value for name, value in options.items() if name in ("size", *FORMAT_FIELDS)}
    wanted = {name: value for name, value in options.items() if name not in (*stored, *TEXT_FIELDS)}
    return layout_of(**stored), View(**wanted)


def from_suffix(words: Iterable[str]) -> Options:
    """Return the options that the words after a file's name set."""
    said = {word: _size_of(word) or _named_size_of(word) or format_of(word) or _choice_of(word) for word in words}
    if unknown_words := [word for word in said if not said[word]]:
        raise HwmodelError(
            f"unknown option {unknown_words[0]!r}; give a size (1920x1080), "
            "a format (yuv420p, yuv422p10le, gray, nv12, p010, "
            f"uyvy, v210, rgb24), frame=N, a plane (y, u, v), a matrix ({', '.join(MATRICES)}), "
            "a range (limited, full) or, for text, a radix (hex, dec, bin)"
        )
    return agreed(said, "drop one")


def size_in_name(name: str) -> Options:
    """Return the size that a file's name gives, if any."""
    words = re.findall("[a-z0-9]+", name.lower())
    sizes = {word: _size_of(word) for word in words}
    if not any(sizes.values()):
        sizes = {word: _named_size_of(word) for word in words}
    return agreed(sizes, f"give the size after the name, as in {name}:1920x1080")


def _size_of(word: str) -> Options:
    match = re.fullmatch("([0-9]{1,10})x([0-9]{1,10})(?:[pi][0-9]*)?", word)
    return {"size": (int(match[1]), int(match[2]))} if match else {}


def _named_size_of(word: str) -> Options:
    name = re.sub("(?<=p)[0-9]+$", "", word)  # Less a frame rate, as in 1080p25.
    return {"size": _SIZES[name]} if name in _SIZES else {}


def _choice_of(word: str) -> Options:
    if word in _RADIXES:
        return {"radix": _RADIXES[word]}
    if word in ("packed", "unpacked"):
        return {"is_packed": word == "packed"}
    if match := re.fullmatch("frame=([0-9]{1,18})", word):
        return {"frame": int(match[1])}
    if word in ("y", "u", "v", "cb", "cr", *RGB):
        return {"plane": {"cb": "u", "cr": "v"}.get(word, word)}
    if word in ("limited", "full"):
        return {"full": word == "full"}
    return {"matrix": word} if word in MATRICES else {}


def agreed(said: dict[str, Options], cure: str) -> Options:
    """Merge the options that each word sets. If two words disagree, raise an error that ends in `cure`."""
    first: dict[str, str] = {}  # For each field, the first word that sets it.
    for word, options in said.items():
        for field, value in options.items():
            if said[first.setdefault(field, word)][field] != value:
                raise HwmodelError(f"{first[field]} and {word} disagree; {cure}")
    return {field: said[word][field] for field, word in first.items()}
