"""The orders in which a port's elements can move."""

import numpy as np

from hwmodel.errors import HwmodelError, unknown
from hwmodel.model import Port
from hwmodel.model.element_orders import zigzag

NAMED_ORDERS = ("raster", "transposed", "zigzag", "reversed", "reversed transposed", "reversed zigzag")


def order_fits(order: object, port: Port) -> bool:
    """Return whether an order, by name or as a list, is one that a port of this shape can have."""
    if isinstance(order, list):
        return len(order) == port.size
    if str(order).endswith("zigzag"):
        return len(port.shape) == 2
    return not str(order).endswith("transposed") or len(port.shape) >= 2


def places_in_order(order: object, port: Port) -> tuple[int, ...]:
    """Return the raster number of each element, for an order given by name or as a list of those numbers."""
    if isinstance(order, list):
        if not all(type(place) is int for place in order) or sorted(order) != list(range(port.size)):
            raise HwmodelError(f"an order for {port.name} must list each number from 0 to {port.size - 1} once")
        return tuple(order)
    if not isinstance(order, str) or order not in NAMED_ORDERS:
        raise HwmodelError(f"{unknown('order', order, NAMED_ORDERS)}; or give a list of element numbers")
    if not order_fits(order, port):
        raise HwmodelError(f"{port.name} is {port.spelt_shape}, so it cannot be {order}; give a list of numbers")
    places = list(range(port.size))
    if order.endswith("zigzag"):
        places = zigzag(*port.shape)
    elif order.endswith("transposed"):
        places = np.arange(port.size).reshape(port.shape).swapaxes(0, 1).reshape(-1).tolist()
    return tuple(reversed(places) if order.startswith("reversed") else places)
