"""A port's values in other forms than hex."""

import io

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.model import Port
from hwmodel.packs import hexfile
from hwmodel.packs.layout import Layout

ENCODINGS = ("bin", "dec", "csv", "npy", "coe", "mif")


def encode(encoding: str, port: Port, layout: Layout, values: Array) -> bytes:
    """Decimal, CSV and .npy hold signed elements, a word's to a row. The others hold words."""
    rows, format = layout.rows(port, values), layout.word_format(port)
    if encoding == "npy":
        if rows.dtype == object:
            raise HwmodelError(f"{port.name} is too wide for .npy, which ends at 64 bits; choose another format")
        np.save(
            file := io.BytesIO(),
            rows.reshape(-1, *port.shape if layout == Layout() else [port.size]).astype("<i8", order="C"),
        )
        return file.getvalue()
    if encoding in ("dec", "csv"):
        lines = [("," if encoding == "csv" else " ").join(map(str, row)) for row in rows.tolist()]
    elif encoding == "bin":
        lines = [f"{word % (1 << format.width):0{format.width}b}" for word in layout.words(port, values).tolist()]
    else:
        words = hexfile.encode(layout.words(port, values), format).decode().split()
        if encoding == "coe":
            lines = ["memory_initialization_radix=16;", "memory_initialization_vector=", ",\n".join(words) + ";"]
        else:
            lines = [f"WIDTH={format.width};", f"DEPTH={len(words)};", "ADDRESS_RADIX=UNS;", "DATA_RADIX=HEX;"]
            lines += ["CONTENT BEGIN", *(f"{address} : {word};" for address, word in enumerate(words)), "END;"]
    return "".join(f"{line}\n" for line in lines).encode()
