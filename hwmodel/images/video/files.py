"""Finding a frame in a file."""

import os
import re
from typing import BinaryIO

from hwmodel.errors import HwmodelError, counted
from hwmodel.images.image import ALPHA_NOTE, Image
from hwmodel.images.video.frame import Layout, View
from hwmodel.images.video.options import FORMAT_FIELDS, FOURCCS, Options, format_of, from_name, from_suffix
from hwmodel.spelling import option

Y4M_MAGIC = b"YUV4MPEG2"
RAW_SUFFIXES = (".yuv", ".p010", *(f".{name}" for name in FOURCCS))

_LONGEST_LINE = 4096
_CURE = "copy or export the file again"


def read_raw(file: BinaryIO, name: str, words: list[str], declared_depth: int | None) -> Image:
    """Read a frame of a headerless file. `words` are the options after its `name`, and overrule what that says."""
    options = from_name(name, from_suffix(words))
    if "size" not in options:
        raise HwmodelError(f"raw YUV does not hold its size; give it after the name, as in {name}:1920x1080:yuv420p")
    if "depth" not in options and (declared_depth or 8) > 8:
        raise HwmodelError(
            f"{option('--image-depth')} does not say whether a sample takes one byte or two; "
            f"add :8bit or :{declared_depth}bit"
        )
    layout, view = _layout_and_view(options)
    size = file.seek(0, os.SEEK_END)
    frames, rest = divmod(size, layout.length)
    if rest:
        raise HwmodelError(
            f"a frame of {layout} has {layout.length:,} bytes, which do not divide the file's {size:,}; "
            f"give the true size and format, as in {name}:1920x1080:yuv422p10le"
        )
    if view.frame >= frames:
        raise _no_frame(view.frame, frames)
    file.seek(view.frame * layout.length)
    notes = [f"read as {layout}" + ("" if "sampling" in options else "; the format is assumed, and :nv12 is another")]
    if frames > 1 and "frame" not in options:
        notes.append(f"the file holds {frames:,} frames, and the first is used; :frame=1 is the next")
    return view.image(layout, file.read(layout.length), notes)


def read_y4m(file: BinaryIO, words: list[str]) -> Image:
    """Read a frame of a YUV4MPEG2 file. Frame headers vary in length, so this steps through the earlier ones."""
    options = from_suffix(words)
    if options.keys() & {"size", *FORMAT_FIELDS}:
        raise HwmodelError("a .y4m header gives the size and the format; drop them from the path")
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    stated, notes = _header(file.readline(_LONGEST_LINE))
    layout, view = _layout_and_view(stated | options)
    length = layout.length
    for number in range(view.frame + 1):
        if (start := file.tell()) == size:
            raise _no_frame(view.frame, number)
        if not re.fullmatch(rb"FRAME( .*)?\n", file.readline(_LONGEST_LINE)):
            raise HwmodelError(f"frame {number} should start with a line FRAME, at byte {start:,}; {_CURE}")
        if (left := size - file.tell()) < length:
            raise HwmodelError(f"cut short: frame {number} has {left:,} of its {length:,} bytes; {_CURE}")
        if number < view.frame:
            file.seek(length, os.SEEK_CUR)
    data = file.read(length)
    following = file.read(5)
    if not b"FRAME".startswith(following):
        raise HwmodelError(f"frame {view.frame} is longer than the {length:,} bytes of {layout}; correct the header")
    if following and "frame" not in options:
        notes.append("the file holds more than one frame, and the first is used; :frame=1 is the next")
    return view.image(layout, data, notes)


def _header(line: bytes) -> tuple[Options, list[str]]:
    words = line.decode("latin-1").split()[1:]
    tags = {word[0]: word[1:] for word in words}
    if not line.endswith(b"\n") or not all(re.fullmatch("[0-9]{1,10}", tags.get(tag, "")) for tag in "WH"):
        raise HwmodelError(f"the first line must give the size, as in YUV4MPEG2 W1920 H1080; {_CURE}")
    space = tags.get("C", "420")
    options = format_of(re.sub("(?<=^420)(jpeg|mpeg2|paldv)$|(?<=^444)alpha$", "", space))
    if "sampling" not in options:
        raise HwmodelError(f"the colour space {space[:20]!a} is unknown; convert it to mono, 420, 422 or 444")
    options = options | {"size": (int(tags["W"]), int(tags["H"])), "full": "XCOLORRANGE=FULL" in words}
    notes = ["the frame is interlaced, and its fields stay woven"] if tags.get("I") in ("t", "b", "m") else []
    if space == "444alpha":
        options["order"] = "y u v a"
        notes.append(ALPHA_NOTE)
    return options, notes


def _layout_and_view(options: Options) -> tuple[Layout, View]:
    stored = {name: value for name, value in options.items() if name in ("size", *FORMAT_FIELDS)}
    return Layout(**stored), View(**{name: value for name, value in options.items() if name not in stored})


def _no_frame(wanted: int, frames: int) -> HwmodelError:
    cure = f"choose from 0 to {frames - 1}" if frames else _CURE
    return HwmodelError(f"there is no frame {wanted}, as the file holds {counted(frames, 'frame')}; {cure}")
