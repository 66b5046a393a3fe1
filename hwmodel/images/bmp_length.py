"""Checking a BMP file's length against its header. The format has no checksum, so only that shows added bytes."""

import struct

from hwmodel.errors import HwmodelError, counted

_CURE = 'write and copy the file in binary mode, as with $fopen(name, "wb")'
_UNCOMPRESSED = (0, 3, 6)  # BI_RGB, BI_BITFIELDS and BI_ALPHABITFIELDS.
_OS2_HEADER = 12


def checked_notes(data: bytes) -> list[str]:
    """Refuse a file that was written in text mode, and return a note if it is too long for another reason."""
    lengths = _stated_lengths(data)
    if len(data) in lengths:
        return []
    line_ends = data.count(b"\r\n")
    if line_ends and line_ends == data.count(b"\n"):
        original = data.replace(b"\r\n", b"\n")
        if len(original) in _stated_lengths(original):
            first = data.index(b"\r\n")
            raise HwmodelError(
                f"written in text mode: a byte 0d was added before each 0a, first at byte {first:,}; {_CURE}"
            )
    if lengths and (spare := len(data) - max(lengths)) > 0:
        return [f"the file is {counted(spare, 'byte')} longer than its header says; if the image looks wrong, {_CURE}"]
    return []


def _stated_lengths(data: bytes) -> list[int]:
    """Return the length in the file header, and where the rows end if they are not compressed."""
    if len(data) < 34:
        return []
    length, _, start, header = struct.unpack_from("<4I", data, 2)
    if header == _OS2_HEADER:
        width, height, _, bits = struct.unpack_from("<4H", data, 18)
    else:
        width, height, _, bits, compression = struct.unpack_from("<iiHHI", data, 18)
        if compression not in _UNCOMPRESSED:
            return [length] if length else []
    row_length = 4 * -(-width * bits // 32)
    return [length, start + row_length * abs(height)]
