"""How a port's elements lie in its file and on its bus. It has no bearing on their values."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, Format
from hwmodel.model import Port
from hwmodel.model.element_orders import ZIGZAG
from hwmodel.model.port import pack_fields, unpack_fields

ORDERS = ("raster", "transposed", "zigzag")
ENDS = ("low", "high")


def elements_in(amount: str, port: Port) -> int:
    """`element`, `row`, `transaction` or a number, as a count of elements."""
    counts = {"element": 1, "row": port.shape[-1] if port.shape else 1, "transaction": port.size}
    if amount not in counts and not (amount.isascii() and amount.isdigit() and len(amount) < 10):
        raise HwmodelError(f"expected element, row, transaction or a number of elements, not {amount!r}")
    count = counts.get(amount) or int(amount)
    if not count or port.size % count:
        raise HwmodelError(
            f"{port.name} has {port.size} elements, which {count} does not divide; choose another number"
        )
    return count


@dataclass(frozen=True)
class Layout:
    """The elements go in `order`, so many to a word, with the first of them at one end."""

    order: str = "raster"
    elements_per_word: int = 1
    element0: str = "low"

    @classmethod
    def parse(cls, text: str, port: Port) -> "Layout":
        """Any of an order, an end and an amount, joined by colons."""
        layout = cls()
        for part in (part.strip() for part in text.lower().split(":")):
            if part in (*ORDERS, *ENDS):
                layout = replace(layout, order=part) if part in ORDERS else replace(layout, element0=part)
            else:
                try:
                    layout = replace(layout, elements_per_word=elements_in(part, port))
                except HwmodelError as error:
                    raise HwmodelError(f"--layout takes {', '.join(ORDERS + ENDS)}, and an amount: {error}") from None
        return layout.fitting(port)

    @classmethod
    def from_document(cls, document: dict[str, Any], port: Port) -> "Layout":
        """From a manifest."""
        match document:
            case {"encoding": "hex", "order": order, "elements_per_word": int(count), "element0": end, **rest}:
                if order in ORDERS and end in ENDS and not rest:
                    return cls(order, elements_in(str(count), port), end).fitting(port)
        raise HwmodelError(f"this release does not know the layout {document}; upgrade hwmodel")

    def document(self) -> dict[str, Any]:
        """For a manifest."""
        return {"encoding": "hex", **asdict(self)}

    def fitting(self, port: Port) -> "Layout":
        """The layout itself, if the port can have it."""
        if (self.order == "zigzag" and port.shape != (8, 8)) or (self.order == "transposed" and len(port.shape) != 2):
            raise HwmodelError(
                f"{port.name} is {port.spelt_shape}, so it cannot be {self.order}; name the ports, as PORT=LAYOUT"
            )
        self.word_format(port)
        return self

    def places(self, port: Port) -> Array:
        """The raster place of each element, in the layout's order."""
        if self.order == "zigzag":
            return ZIGZAG
        places = np.arange(port.size)
        return places.reshape(port.shape).T.reshape(-1) if self.order == "transposed" else places

    def word_format(self, port: Port) -> Format:
        """The format of one word."""
        return port.format if self.elements_per_word == 1 else Format(False, port.format.width * self.elements_per_word)

    def rows(self, port: Port, values: Array) -> Array:
        """Flat raster values as a row for each word."""
        ordered = values if self.order == "raster" else values.reshape(-1, port.size)[:, self.places(port)]
        return ordered.reshape(-1, self.elements_per_word)

    def words(self, port: Port, values: Array) -> Array:
        """Flat raster values as words."""
        columns = self.rows(port, values).T[:: 1 if self.element0 == "high" else -1]
        return columns[0] if len(columns) == 1 else pack_fields([(port.format, column) for column in columns])

    def elements(self, port: Port, words: Array) -> Array:
        """The words' elements, still in the layout's order."""
        if self.elements_per_word == 1:
            return words
        return np.stack(
            unpack_fields(words, [port.format] * self.elements_per_word)[:: 1 if self.element0 == "high" else -1], 1
        ).reshape(-1)

    def sources(self, port: Port, count: int) -> Array | slice:
        """For `count` elements in the layout's order, where each raster place is. Part of a vector stays as it is."""
        if self.order == "raster":
            return slice(None)
        sources, whole = np.arange(count), count - count % port.size
        sources[:whole] = sources[:whole].reshape(-1, port.size)[:, self.places(port).argsort()].reshape(-1)
        return sources
