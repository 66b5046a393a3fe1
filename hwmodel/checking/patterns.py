"""What a wrong dump looks like, and the slips of layout that would explain it. These need no model."""

from collections.abc import Iterator, Mapping

import numpy as np

from hwmodel.dut.layout import Layout
from hwmodel.fixed import Array
from hwmodel.fixed.raw import subscript
from hwmodel.model import Port
from hwmodel.packs.pack import Column

_FEWEST = 4  # Wrong values that make a pattern.
_MOST_LATENCY = 64  # Vectors.
_MOST_LANES_NAMED = 8


def pattern(column: Column, got: Array) -> str:
    """What the wrong values have in common, in words; empty if nothing stands out."""
    count = min(len(got), len(column.values))
    expected, got = column.values[:count].astype(object), got[:count].astype(object)
    wrong = np.asarray(expected != got)
    if wrong.sum() < _FEWEST:
        return ""
    errors, values, right, traits = (got - expected)[wrong], expected[wrong], expected[~wrong], []
    if np.abs(errors).max() == 1:
        traits.append("off by one")
    elif len(set(errors)) == 1:
        traits.append(f"off by {abs(errors[0])}")
    if errors.min() > 0 or errors.max() < 0:
        traits.append(f"always too {'high' if errors[0] > 0 else 'low'} (a bias of {errors.sum() / count:+.3g})")
    for name, test in (("negative", np.less), ("positive", np.greater)):
        if test(values, 0).all() and (~test(right, 0) & (right != 0)).any():
            traits.append(f"only {name} values")
    middle = (expected.max() + expected.min()) // 2
    if (
        right.size
        and 2 * np.abs(values - middle).min()
        >= np.abs(expected - middle).max()
        > 4 * np.median(np.abs(right - middle)) / 3
    ):
        traits.append("only extreme values")
    lanes = np.unique(np.flatnonzero(wrong) % column.port.size)
    if len(lanes) == 1 < column.port.size:
        traits.append(f"only element {subscript(column.locate(int(lanes[0]))[1][-len(column.port.shape) :])}")
    return ", ".join(traits)


def orders(port: Port) -> Iterator[tuple[str, Array]]:
    """The usual wrong orders of a port's elements: each one's name, and the element that it puts in each place."""
    places = np.arange(port.size).reshape(port.shape)
    if len(port.shape) == 2 and min(port.shape) > 1:
        yield "transposed", places.T.reshape(-1)
        yield "reversed within each row", places[:, ::-1].reshape(-1)
    if port.size == 64:
        zigzag = Layout("zigzag").places(port)
        yield from (("in zigzag order", zigzag), ("taken out of zigzag order", zigzag.argsort()))
    if port.size > 1:
        yield "in reverse order, element 0 last", places.reshape(-1)[::-1]


def layout_causes(column: Column, got: Array, known: Array, others: Mapping[str, Column]) -> Iterator[str]:
    """Rearrangements of the expected values that give the whole dump. `known` is False where it has no value."""
    expected, port = column.values, column.port
    if len(got) == len(expected) and known.all():
        yield from _lanes(port, expected.reshape(-1, port.size), got.reshape(-1, port.size))
        for name, other in others.items():
            if other is not column and other.direction != "in" and np.array_equal(other.values, got):
                yield f"the dump of {port.name} holds the values of {name}"
    for words in range(1, min(len(expected) // 2, _MOST_LATENCY * port.size) + 1):
        amount = f"{words} word{'s' * (words > 1)}" + f" ({words // port.size} of its vectors)" * (
            port.size > 1 and not words % port.size
        )
        for early, late, side in ((expected, got[words:], "late"), (expected[words:], got, "early")):
            count, sure = min(len(early), len(late)), known[words:] if side == "late" else known
            whole = count >= len(expected) - words and len(got) <= len(expected) + words
            if (
                whole
                and np.array_equal(early[:8], late[:8])
                and np.array_equal(early[:count], late[:count])
                and sure[:count].all()
            ):
                yield f"{port.name} comes {amount} {side}; check the latency that the dump assumes"
                return


def _lanes(port: Port, expected: Array, got: Array) -> Iterator[str]:
    named = [name for name, order in orders(port) if np.array_equal(expected[:, order], got)]
    yield from (f"{port.name} is {name}" for name in named)
    lanes = {tuple(lane): place for place, lane in enumerate(expected.T.tolist())}
    moved = {i: lanes.get(tuple(got[:, i].tolist())) for i in np.flatnonzero((expected != got).any(axis=0)).tolist()}
    if moved and not named and None not in moved.values():
        spelt = [subscript(index) for index in np.ndindex(port.shape)]
        swaps = [f"{spelt[place]} holds {spelt[source or 0]}" for place, source in moved.items()]
        more = " ..." * (len(swaps) > _MOST_LANES_NAMED)
        yield f"lanes of {port.name} are swapped: {', '.join(swaps[:_MOST_LANES_NAMED])}{more}"
