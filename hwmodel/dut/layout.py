"""How a port's elements lie in its file and on its bus. It has no bearing on their values."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, Format
from hwmodel.model import Port
from hwmodel.model.element_orders import ZIGZAG
from hwmodel.model.port import pack_fields, unpack_fields
from hwmodel.spelling import option

ORDERS = ("raster", "transposed", "zigzag")
ENDS = ("low", "high")


def elements_in(amount: str, port: Port) -> int:
    """Return the number of elements in an amount: `element`, `row`, `transaction` or a number."""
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
    """How a port's elements are ordered and packed into words.

    Attributes:
        order: One of `ORDERS`.
        elements_per_word: How many elements share a word.
        element0: The end of a word that holds its first element: "low" or "high".
    """

    order: str = "raster"
    elements_per_word: int = 1
    element0: str = "low"

    @classmethod
    def parse(cls, text: str, port: Port) -> "Layout":
        """Parse an order, an end and an amount, each optional and joined by colons, as in `8:high:zigzag`."""
        layout = cls()
        for part in (part.strip() for part in text.lower().split(":")):
            if part in ORDERS:
                layout = replace(layout, order=part)
            elif part in ENDS:
                layout = replace(layout, element0=part)
            else:
                try:
                    layout = replace(layout, elements_per_word=elements_in(part, port))
                except HwmodelError as error:
                    raise HwmodelError(
                        f"{option('--layout')} takes {', '.join(ORDERS + ENDS)}, and an amount: {error}"
                    ) from None
        return layout.fitting(port)

    @classmethod
    def from_document(cls, document: dict[str, Any], port: Port) -> "Layout":
        """Return the layout that a manifest gives for the port."""
        match document:
            case {"encoding": "hex", "order": order, "elements_per_word": int(count), "element0": end, **rest}:
                if order in ORDERS and end in ENDS and not rest:
                    return cls(order, elements_in(str(count), port), end).fitting(port)
        raise HwmodelError(f"this release does not know the layout {document}; upgrade hwmodel")

    def document(self) -> dict[str, Any]:
        """Return the layout as data for a manifest."""
        return {"encoding": "hex", **asdict(self)}

    def fitting(self, port: Port) -> "Layout":
        """Return this layout, or raise an error if the port cannot have it."""
        if (self.order == "zigzag" and port.shape != (8, 8)) or (self.order == "transposed" and len(port.shape) != 2):
            raise HwmodelError(
                f"{port.name} is {port.spelt_shape}, so it cannot be {self.order}; name the ports, as PORT=LAYOUT"
            )
        self.word_format(port)  # It refuses a word that is too wide.
        return self

    def places(self, port: Port) -> Array:
        """Return the raster index of each element, in the layout's order."""
        if self.order == "zigzag":
            return ZIGZAG
        places = np.arange(port.size)
        return places.reshape(port.shape).T.reshape(-1) if self.order == "transposed" else places

    def word_format(self, port: Port) -> Format:
        """Return the format of one word."""
        return port.format if self.elements_per_word == 1 else Format(False, port.format.width * self.elements_per_word)

    def rows(self, port: Port, values: Array) -> Array:
        """Return flat raster values in the layout's order, with a row for each word."""
        ordered = values if self.order == "raster" else values.reshape(-1, port.size)[:, self.places(port)]
        return ordered.reshape(-1, self.elements_per_word)

    def words(self, port: Port, values: Array) -> Array:
        """Pack flat raster values into words."""
        columns = self.rows(port, values).T
        if self.element0 == "low":  # Fields are packed from the top bit down.
            columns = columns[::-1]
        return columns[0] if len(columns) == 1 else pack_fields([(port.format, column) for column in columns])

    def elements(self, port: Port, words: Array) -> Array:
        """Unpack words into flat elements, which are still in the layout's order."""
        if self.elements_per_word == 1:
            return words
        columns = unpack_fields(words, [port.format] * self.elements_per_word)
        if self.element0 == "low":
            columns = columns[::-1]
        return np.stack(columns, 1).reshape(-1)

    def sources(self, port: Port, count: int) -> Array | slice:
        """Return the index that takes `count` elements from the layout's order to raster order.

        An incomplete last vector is left in the order that it has.
        """
        if self.order == "raster":
            return slice(None)
        sources = np.arange(count)
        whole = count - count % port.size
        sources[:whole] = sources[:whole].reshape(-1, port.size)[:, self.places(port).argsort()].reshape(-1)
        return sources
