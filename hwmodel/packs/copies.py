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
    """The file, from runs of its words. Decimal, CSV and .npy hold signed elements, a word's to a row."""
    format, address = layout.word_format(port), 0
    if encoding == "npy":
        shape = (items, *(port.shape if layout == Layout() else [port.size]))
        np.lib.format.write_array_header_1_0(
            file := io.BytesIO(), {"descr": "<i8", "fortran_order": False, "shape": shape}
        )
        yield file.getvalue()
    elif encoding == "coe":
        yield b"memory_initialization_radix=16;\nmemory_initialization_vector=\n"
    elif encoding == "mif":
        depth = items * port.size // layout.elements_per_word
        yield f"WIDTH={format.width};\nDEPTH={depth};\nADDRESS_RADIX=UNS;\nDATA_RADIX=HEX;\nCONTENT BEGIN\n".encode()
    for words in parts:
        yield _body(encoding, port, layout, words, address)
        address += len(words)
    yield {"coe": b";\n", "mif": b"END;\n"}.get(encoding, b"")


def _body(encoding: str, port: Port, layout: Layout, words: Array, address: int) -> bytes:
    rows, format = layout.elements(port, words).reshape(len(words), -1), layout.word_format(port)
    if encoding == "npy":
        try:
            return rows.astype("<i8").tobytes()
        except OverflowError:
            raise HwmodelError(
                f"{port.name} is too wide for .npy, which ends at 64 bits; choose another format"
            ) from None
    if encoding in ("dec", "csv"):
        lines = [("," if encoding == "csv" else " ").join(map(str, row)) for row in rows.tolist()]
    elif encoding == "bin":
        lines = [f"{word % (1 << format.width):0{format.width}b}" for word in words.tolist()]
    elif encoding == "coe":
        return b",\n" * bool(address) + b",\n".join(hexfile.encode(words, format).split())
    else:
        lines = [f"{i} : {word};" for i, word in enumerate(hexfile.encode(words, format).decode().split(), address)]
    return "".join(f"{line}\n" for line in lines).encode()
