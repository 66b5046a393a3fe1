"""The moves that change the layout. Orders and delays are tried together, as neither alone comes any closer."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hwmodel.checking import patterns
from hwmodel.checking.fitting.changes import Change, Kind, Knob, Order
from hwmodel.checking.fitting.evidence import Results, Seen, costs_of
from hwmodel.checking.fitting.screen import Screen, evenly
from hwmodel.checking.latency import MOST_LATENCY
from hwmodel.fixed import Array
from hwmodel.fixed.raw import subscript
from hwmodel.model import Port

_CLEAR_GAIN = 0.9
_VALUES_COMPARED = 96
_MOST_WORDS_LATE = 64
_MOST_LANES_PERMUTED = 4
_MOST_LANES_MATCHED = 256
_MOST_VECTORS_MATCHED = 16
_MOST_LANES_NAMED = 8


class _Layout(NamedTuple):
    """One port's order, which is None if it is the model's, and its delay in words."""

    order: Order | None
    delay: int


def try_layouts(screen: Screen) -> None:
    """For each order of an input, try the order and the delay that suit each dump best."""
    arithmetic = screen.candidate.arithmetic
    input_changes: list[list[Change]] = [[]]
    for name, port in screen.model.inputs.items():
        input_changes += [[Change(Knob(Kind.INPUT_ORDER, name), order)] for order in _orders(port)]
    for changes in input_changes:
        candidate = arithmetic.plus(changes)
        results = screen.results_of(candidate)
        if results is not None:
            # A layout that is not clearly better is chance, and would only crowd out the true moves.
            found = candidate.plus(_output_changes(screen, results))
            screen.try_candidate(found, Kind.DELAY, most=_CLEAR_GAIN * screen.cost)


def _orders(port: Port) -> Iterator[Order]:
    named = {tuple(places.tolist()): words for words, places in patterns.orders(port)}
    yield from (Order(words, places) for places, words in named.items())
    if port.size <= _MOST_LANES_PERMUTED:
        others = itertools.islice(itertools.permutations(range(port.size)), 1, None)
        yield from (_swapped(port, places) for places in others if places not in named)


def _swapped(port: Port, places: tuple[int, ...]) -> Order:
    names = [subscript(index) for index in np.ndindex(port.shape)]
    swaps = [f"{names[lane]} holds {names[source]}" for lane, source in enumerate(places) if lane != source]
    more = " ..." if len(swaps) > _MOST_LANES_NAMED else ""
    return Order(f"with its lanes swapped ({', '.join(swaps[:_MOST_LANES_NAMED])}{more})", places)


def _output_changes(screen: Screen, results: Results) -> list[Change]:
    changes = []
    delays = {}
    for name, values in results.items():
        order, delays[name] = _best_layout(screen, name, values)
        if order:
            changes.append(Change(Knob(Kind.OUTPUT_ORDER, name), order))
    in_vectors = {divmod(delay, results[name].shape[1]) for name, delay in delays.items()}
    vectors, words = min(in_vectors)
    if len(in_vectors) == 1 and vectors and not words:
        return [*changes, Change(Knob(Kind.DELAY, ""), vectors)]
    return [*changes, *(Change(Knob(Kind.DELAY, name), delay) for name, delay in delays.items() if delay)]


def _best_layout(screen: Screen, name: str, values: Array) -> _Layout:
    evidence = screen.models.evidence
    seen, port, rows = evidence.seen[name], screen.model.signals[name], screen.sample.rows
    delays = _delays(evidence.count, port.size)
    # Each chosen value is in another lane than the one before, so that no lane is left out.
    count = min(values.size, _VALUES_COMPARED)
    vectors = np.arange(count) * len(rows) // count
    lanes = np.resize(evenly(np.arange(port.size), count), count)
    target = seen.at(rows[vectors] * port.size + lanes + delays[:, None])
    known = target.is_known.sum(axis=1)

    def mean_costs(order: Order | None) -> Array:
        screen.models.effort.count_values(8, 4 * target.values.size)
        sources = np.array(order.places)[lanes] if order else lanes
        costs = costs_of(target.errors(values[vectors, sources])).sum(axis=1)
        return np.where(4 * known >= max(known[0], 1), costs / np.maximum(known, 1), np.inf)

    orders = [None, *_orders(port)]
    costs = np.array([mean_costs(order) for order in orders])
    if _MOST_LANES_PERMUTED < port.size <= _MOST_LANES_MATCHED:
        matched = _matched_lanes(port, seen, rows, values, int(delays[costs[0].argmin()]))
        if matched:
            orders.append(matched)
            costs = np.vstack([costs, mean_costs(matched)])
    best_order, best_delay = np.unravel_index(costs.argmin(), costs.shape)
    if costs.min() > _CLEAR_GAIN * costs[0, 0]:
        return _Layout(None, 0)
    return _Layout(orders[best_order], int(delays[best_delay]))


def _delays(count: int, size: int) -> Array:
    """Return the delays to try, in words: none, then whole vectors, then the others. Most of the dump must be left."""
    whole_vectors = size * np.arange(1, min(MOST_LATENCY, count // 4) + 1)
    words = np.arange(1, min(_MOST_WORDS_LATE, count * size // 4) + 1)
    late = np.r_[whole_vectors, words[words % size != 0]]
    return np.asarray(np.r_[0, np.stack([late, -late], axis=1).reshape(-1)])


def _matched_lanes(port: Port, seen: Seen, rows: Array, values: Array, delay: int) -> Order | None:
    """Give each lane of the dump the model's lane that is nearest to it. Return that if it is a new order."""
    some = evenly(np.arange(len(rows)), _MOST_VECTORS_MATCHED)
    target = seen.at(rows[some, None, None] * port.size + np.arange(port.size)[:, None] + delay)
    places = costs_of(target.errors(values[some, None, :])).sum(axis=0).argmin(axis=1).tolist()
    in_order = list(range(port.size))
    return _swapped(port, tuple(places)) if places != in_order and sorted(places) == in_order else None
