"""What a wrong dump looks like, and the slips of layout that would explain it. These need no model."""

from collections.abc import Iterator, Mapping

import numpy as np

from hwmodel.dut.layout import Layout
from hwmodel.fixed import Array
from hwmodel.fixed.raw import subscript
from hwmodel.model import Port
from hwmodel.packs.pack import Column

_FEWEST_WRONG = 4  # Wrong values that make a pattern.
_MOST_LATENCY = 64  # Vectors.
_MOST_LANES_NAMED = 8


def pattern(column: Column, got: Array) -> str:
    """Describe what the wrong values have in common, or return "" if nothing stands out."""
    count = min(len(got), len(column.values))
    expected = column.values[:count].astype(object)
    got = got[:count].astype(object)
    wrong = np.asarray(expected != got)
    if wrong.sum() < _FEWEST_WRONG:
        return ""
    errors = (got - expected)[wrong]
    failing = expected[wrong]
    passing = expected[~wrong]
    traits = []
    if np.abs(errors).max() == 1:
        traits.append("off by one")
    elif len(set(errors)) == 1:
        traits.append(f"off by {abs(errors[0])}")
    if errors.min() > 0 or errors.max() < 0:
        traits.append(f"always too {'high' if errors[0] > 0 else 'low'} (a bias of {errors.sum() / count:+.3g})")
    if (failing < 0).all() and (passing > 0).any():
        traits.append("only negative values")
    if (failing > 0).all() and (passing < 0).any():
        traits.append("only positive values")
    format = column.port.format
    if passing.size and any((failing == limit).all() for limit in (format.min, format.max)):
        traits.append(f"only where the model gives {failing[0]}, as if a clamp were missing")
    elif passing.size and _only_extremes_fail(expected, failing, passing):
        traits.append("only extreme values")
    lanes = np.unique(np.flatnonzero(wrong) % column.port.size)
    if len(lanes) == 1 and column.port.size > 1:
        _, index = column.locate(int(lanes[0]))
        traits.append(f"only element {subscript(index[-len(column.port.shape) :])}")
    return ", ".join(traits)


def _only_extremes_fail(expected: Array, failing: Array, passing: Array) -> bool:
    """Return whether every failing value is in the outer half of the range, and most passing ones are further in."""
    middle = (expected.max() + expected.min()) // 2
    radius = np.abs(expected - middle).max()
    nearest_failing = np.abs(failing - middle).min()
    return bool(2 * nearest_failing >= radius and radius > 4 * np.median(np.abs(passing - middle)) / 3)


def orders(port: Port) -> Iterator[tuple[str, Array]]:
    """Yield the usual wrong orders of a port's elements: a name, and the element that goes in each place."""
    places = np.arange(port.size).reshape(port.shape)
    if len(port.shape) == 2 and min(port.shape) > 1:
        yield "transposed", places.T.reshape(-1)
        yield "reversed within each row", places[:, ::-1].reshape(-1)
    if port.size == 64:
        zigzag = Layout("zigzag").places(port)
        yield "in zigzag order", zigzag
        yield "taken out of zigzag order", zigzag.argsort()
    if port.size > 1:
        yield "in reverse order, element 0 last", places.reshape(-1)[::-1]


def layout_causes(column: Column, got: Array, known: Array, others: Mapping[str, Column]) -> Iterator[str]:
    """Describe each rearrangement of the expected values that gives the whole dump, `got`.

    `known` is False where the dump has no legal value. `others` are all the pack's columns.
    """
    expected, port = column.values, column.port
    if len(got) == len(expected) and known.all():
        yield from _lane_causes(port, expected.reshape(-1, port.size), got.reshape(-1, port.size))
        for name, other in others.items():
            if other is not column and other.direction != "in" and np.array_equal(other.values, got):
                yield f"the dump of {port.name} holds the values of {name}"
    for words in range(1, min(len(expected) // 2, _MOST_LATENCY * port.size) + 1):
        if len(got) > len(expected) + words:
            continue
        fewest = len(expected) - words
        if _starts_match(expected, got[words:], known[words:], fewest):
            side = "late"
        elif _starts_match(expected[words:], got, known, fewest):
            side = "early"
        else:
            continue
        amount = "1 word" if words == 1 else f"{words} words"
        if port.size > 1 and words % port.size == 0:
            amount += f" ({words // port.size} of its vectors)"
        yield f"{port.name} comes {amount} {side}; check the latency that the dump assumes"
        return


def _starts_match(expected: Array, got: Array, known: Array, fewest: int) -> bool:
    """Return whether the arrays are equal until the shorter one ends, which is after at least `fewest` values."""
    count = min(len(expected), len(got))
    return (
        count >= fewest
        and np.array_equal(expected[:8], got[:8])  # A quick test first, as most shifts fail at once.
        and np.array_equal(expected[:count], got[:count])
        and bool(known[:count].all())
    )


def _lane_causes(port: Port, expected: Array, got: Array) -> Iterator[str]:
    """Describe each permutation of the lanes that turns `expected` into `got`. Both have a row for each vector."""
    named_orders = [name for name, order in orders(port) if np.array_equal(expected[:, order], got)]
    if named_orders:
        yield from (f"{port.name} is {name}" for name in named_orders)
        return
    lane_by_values = {tuple(values): lane for lane, values in enumerate(expected.T.tolist())}
    subscripts = [subscript(index) for index in np.ndindex(port.shape)]
    swaps = []
    for lane in np.flatnonzero((expected != got).any(axis=0)).tolist():
        source = lane_by_values.get(tuple(got[:, lane].tolist()))
        if source is None:
            return
        swaps.append(f"{subscripts[lane]} holds {subscripts[source]}")
    if swaps:
        more = " ..." if len(swaps) > _MOST_LANES_NAMED else ""
        yield f"lanes of {port.name} are swapped: {', '.join(swaps[:_MOST_LANES_NAMED])}{more}"
