"""Finding a frame in a file."""

import os
import re
from typing import BinaryIO

from hwmodel.errors import HwmodelError
from hwmodel.images.image import ALPHA_NOTE, Image
from hwmodel.images.video.frame import choice_notes, no_frame
from hwmodel.images.video.layouts import RGB
from hwmodel.images.video.names import from_name
from hwmodel.images.video.options import FORMAT_FIELDS, TEXT_FIELDS, Options, format_of, from_suffix, layout_and_view
from hwmodel.spelling import option

Y4M_MAGIC = b"YUV4MPEG2"

_LONGEST_LINE = 4096
_CURE = "copy or export the file again"


def read_raw(file: BinaryIO, name: str, words: list[str], declared_depth: int | None) -> Image:
    """Read a frame of a headerless file. `words` are the options after its `name`, and overrule what that says."""
    options, name_notes = from_name(name, from_suffix(words), is_text=False)
    if options.keys() & TEXT_FIELDS:
        raise HwmodelError("only a text file takes :packed or :unpacked; drop it, or give the radix, as in :hex")
    if "size" not in options:
        kind, example = ("RGB", "rgb24") if options.get("sampling") == RGB else ("YUV", "yuv420p")
        raise HwmodelError(
            f"raw {kind} does not hold its size; give it after the name, as in {name}:1920x1080:{example}"
        )
    if "depth" not in options and (declared_depth or 8) > 8:
        raise HwmodelError(
            f"{option('--image-depth')} does not say whether a sample takes one byte or two; "
            f"add :8bit or :{declared_depth}bit"
        )
    layout, view = layout_and_view(options)
    size = file.seek(0, os.SEEK_END)
    frames, rest = divmod(size, layout.length)
    if rest:
        raise HwmodelError(
            f"a frame of {layout} has {layout.length:,} bytes, which do not divide the file's {size:,}; "
            f"give the true size and format, as in {name}:1920x1080:yuv422p10le"
        )
    notes = [f"read as {layout}" + ("" if "sampling" in options else "; the format is assumed, and :nv12 is another")]
    notes += [*name_notes, *choice_notes(options.get("frame"), frames)]
    file.seek(view.frame * layout.length)
    return view.image(layout, file.read(layout.length), notes)


def read_y4m(file: BinaryIO, words: list[str]) -> Image:
    """Read a frame of a YUV4MPEG2 file. Frame headers vary in length, so this steps through the earlier ones."""
    options = from_suffix(words)
    if options.keys() & {"size", *FORMAT_FIELDS}:
        raise HwmodelError("a .y4m header gives the size and the format; drop them from the path")
    if options.keys() & TEXT_FIELDS:
        raise HwmodelError("a .y4m file is not text; drop :hex, :dec, :bin, :packed and :unpacked")
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    stated, notes = _header(file.readline(_LONGEST_LINE))
    layout, view = layout_and_view(stated | options)
    length = layout.length
    for number in range(view.frame + 1):
        if (start := file.tell()) == size:
            raise no_frame(view.frame, number)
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
    if options.get("sampling") in (None, RGB) or "packing" in options:
        raise HwmodelError(f"the colour space {space[:20]!a} is unknown; convert it to mono, 420, 422 or 444")
    options = options | {"size": (int(tags["W"]), int(tags["H"])), "full": "XCOLORRANGE=FULL" in words}
    notes = ["the frame is interlaced, and its fields stay woven"] if tags.get("I") in ("t", "b", "m") else []
    if space == "444alpha":
        options["order"] = "y u v a"
        notes.append(ALPHA_NOTE)
    return options, notes
