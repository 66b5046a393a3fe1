"""What the name of a file with no header says of its frames."""

import re
from pathlib import PurePath

from hwmodel.errors import HwmodelError
from hwmodel.images.video.layouts import RGB
from hwmodel.images.video.options import FOURCCS, Options, agreed, format_of, size_in_name

_YUV_SUFFIXES = ("yuv", "p010", *FOURCCS)
_COLOUR_ORDERS = ("rgb", "bgr", "gbr")  # Alone, these do not say whether the frame is packed or planar.
# The families of FFmpeg's, V4L2's and Microsoft's names for pixel formats.
_LIKE_A_FORMAT = re.compile(
    r"""
    (yuv[aj]?|yvu|ycbcr|ycrcb|yuyv|yvyu|uyvy|uyyvyy|vyuy?)[0-9]{3}\w* | 4[0-4][0-4](sp|p[0-9]+)\w* | yvu9 | yuv9
    | (ayuv|vuy[ax]|uyva|vyuy|xyuv|xyz12)([0-9lb]\w*)? | (nv|yv|xv)[0-9]{2}(m|t|mt|[lb]e)? | imc[1-4] | iyu[12]
    | (x2|[ax0])?(rgb|bgr|gbr)[ax0]?p?(f?[0-9]+\w*)? | bayer | s?(rggb|bggr|grbg|gbrg)([0-9]+\w*)? | raw(8|1[0246])
    | (gr[ae]y|ya)f?(8|1[0246]|32)\w* | mono[wb] | pal8 | y(8|1[0246])([lb]e)?
    | ([ipy][024]1[0246]|p[024]08|y41[1p]|y42[2b]|v21[06]|v30[8x]|v408|v410|r210|r10k)([lb]e)?
    | p(9|1[0246])([lb]e)? | (1[0246]|24|3[026]|48)bpp
    """,
    re.VERBOSE,
)


def is_raw(name: str, words: list[str], has_magic_number: bool) -> bool:
    """Return whether a file holds raw frames. `words` are the options after its `name`.

    Samples can look like another format's magic number, so an extension that names a format counts for more.
    """
    suffix = _suffix(name)
    if suffix in _YUV_SUFFIXES:
        return True
    if "sampling" in format_of(suffix):
        return not has_magic_number or bool(words or size_in_name(name))
    if has_magic_number:
        return False
    if words:
        return True
    names_a_format = any("sampling" in format_of(word) or _LIKE_A_FORMAT.fullmatch(word) for word in _words(name))
    return suffix in ("raw", "bin") and names_a_format


def from_name(name: str, given: Options, is_text: bool) -> tuple[Options, list[str]]:
    """Return `given`, with the size and the format from the file's name where it lacks them, and any notes."""
    found: Options = {}
    notes: list[str] = []
    if "size" not in given:
        found |= size_in_name(name)
    if "sampling" not in given:
        stated, notes = _format_in_name(name, is_text)
        if stated.get("packing") and given.get("depth", stated["depth"]) != stated["depth"]:
            raise HwmodelError(f"the format in the name has its own depth; drop :{given['depth']}bit")
        found |= stated
    return found | given, notes


def _format_in_name(name: str, is_text: bool) -> tuple[Options, list[str]]:
    formats = {word: format_of(word) for word in _words(name)}
    cure = f"give the format after the name, as in {name}:yuv420p or {name}:rgb24"
    plain_formats = [word for word, options in formats.items() if _is_plain_yuv(options)]
    # A name such as photo_rgb24_to_nv12.yuv also tells where the frames came from. A number alone, as in
    # clip_422_y210.yuv, is too little to set another format aside.
    is_spelt_out = any(not word.isdigit() for word in plain_formats)
    notes = []
    for word, options in list(formats.items()):
        if word == _suffix(name) and options:
            continue
        if word in plain_formats or not _LIKE_A_FORMAT.fullmatch(word):
            continue
        if is_spelt_out or (plain_formats and word in _COLOUR_ORDERS):
            del formats[word]
            notes.append(f"the name has both {plain_formats[0]} and {word}, and {word} is ignored; if wrong, {cure}")
        elif not options and word not in _COLOUR_ORDERS:
            raise HwmodelError(f"the name has the format {word}, which is unknown; convert the file, or {cure}")
        elif word in _COLOUR_ORDERS and not (is_text and options):
            del formats[word]
            if not any(other.get("sampling") == RGB for key, other in formats.items() if key not in _COLOUR_ORDERS):
                raise HwmodelError(f"{word} in the name may mean packed (rgb24) or planar (rgbp, gbrp); {cure}")
    return agreed(formats, cure), notes


def _is_plain_yuv(options: Options) -> bool:
    return options.get("sampling") not in (None, RGB) and "packing" not in options


def _words(name: str) -> list[str]:
    return re.findall("[a-z0-9]+", name.lower())


def _suffix(name: str) -> str:
    return PurePath(name).suffix.lower().removeprefix(".")
