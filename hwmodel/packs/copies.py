"""A port's values in other forms than hex."""

import io
from collections.abc import Iterable, Iterator

import numpy as np

from hwmodel.dut.layout import Layout
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.model import Port
from hwmodel.packs import hexfile

ENCODINGS = ("bin", "dec", "csv", "npy", "coe", "mif")


def encode(encoding: str, port: Port, layout: Layout, items: int, parts: Iterable[Array]) -> Iterator[bytes]:
    """Yield a port's file in another encoding, piece by piece.

    `parts` are runs of the port's words, and `items` is how many arrays of the port's shape they hold in all.
    Decimal and CSV have a line of signed elements for each word. A .npy file also holds signed elements.
    """
    format = layout.word_format(port)
    if encoding == "npy":
        shape = (items, *port.shape) if layout == Layout() else (items, port.size)
        header = io.BytesIO()
        np.lib.format.write_array_header_1_0(header, {"descr": "<i8", "fortran_order": False, "shape": shape})
        yield header.getvalue()
    elif encoding == "coe":
        yield b"memory_initialization_radix=16;\nmemory_initialization_vector=\n"
    elif encoding == "mif":
        depth = items * port.size // layout.elements_per_word
        yield f"WIDTH={format.width};\nDEPTH={depth};\nADDRESS_RADIX=UNS;\nDATA_RADIX=HEX;\nCONTENT BEGIN\n".encode()
    address = 0
    for words in parts:
        yield _body(encoding, port, layout, words, address)
        address += len(words)
    yield {"coe": b";\n", "mif": b"END;\n"}.get(encoding, b"")


def _body(encoding: str, port: Port, layout: Layout, words: Array, address: int) -> bytes:
    """Return the file's bytes for a run of words, the first of which is at `address`."""
    rows = layout.elements(port, words).reshape(len(words), -1)
    format = layout.word_format(port)
    if encoding == "npy":
        try:
            return rows.astype("<i8").tobytes()
        except OverflowError:
            raise HwmodelError(
                f"{port.name} is too wide for .npy, which ends at 64 bits; choose another format"
            ) from None
    if encoding in ("dec", "csv"):
        separator = "," if encoding == "csv" else " "
        lines = [separator.join(map(str, row)) for row in rows.tolist()]
    elif encoding == "bin":
        lines = [f"{word % (1 << format.width):0{format.width}b}" for word in words.tolist()]
    elif encoding == "coe":
        start = b",\n" if address > 0 else b""
        return start + b",\n".join(hexfile.encode(words, format).split())
    else:
        lines = [f"{i} : {word};" for i, word in enumerate(hexfile.encode(words, format).decode().split(), address)]
    return "".join(f"{line}\n" for line in lines).encode()
