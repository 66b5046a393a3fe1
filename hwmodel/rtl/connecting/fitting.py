"""Finding a model's results among the recorded outputs of a design, even if their values are only near."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hwmodel.checking.cycles import Cycles
from hwmodel.dut.plan import Bits, Bus, Lanes
from hwmodel.fixed import Array
from hwmodel.rtl.connecting.arrangements import Arrangement, half_range, named_places
from hwmodel.rtl.connecting.data_pins import Field, fit_together
from hwmodel.rtl.connecting.timelines import Marked, Timeline

_LEVEL_SHIFT = 128
_LEAST_CORRELATION = 0.9
_LEAST_LIKENESS = 0.4
_MOST_STARTS_TRIED = 3
_MOST_READINGS_TRIED = 8
_MOST_ELEMENTS_IN_ANY_ORDER = 1024


class Fit(NamedTuple):
    """Where one output was found.

    Attributes:
        error: The mean number of bits in the differences from the model. It is 0 only if every value is equal.
        arrangement: How the port lies on the pins.
        start: The column of the timeline that has its first beat.
        values: What the design gave: a row in raster order for each vector.
    """

    error: float
    arrangement: Arrangement
    start: int
    values: Array


def bus_of(field: Field, offset: int, pad: str = "sign") -> Bus:
    """Return the bus that a plan would make of a field."""
    format = field.port.format
    lanes = [
        Lanes(
            bits=Bits(pin.name, field.low or 0, field.count * field.lane, pin.name),
            first=number * field.count,
            count=field.count,
            is_reversed=False,
            low_bit=0,
            width=format.width,
            is_signed=format.signed,
            offset=offset,
            pad=pad,
            extends_by_sign=field.port.range[0] + offset < 0,
        )
        for number, pin in enumerate(field.pins)
    ]
    return Bus(field.port, field.elements, True, (), tuple(lanes))


def _standardised(columns: Array) -> Array:
    """Scale each column so that the product of two is their correlation. A constant one becomes 0."""
    centred = columns - columns.mean(axis=0)
    lengths = np.sqrt((centred**2).sum(axis=0))
    return np.asarray(centred / np.where(lengths > 0, lengths, 1))


def _signature(sums: Array, squares: Array, size: int) -> Array:
    """Return a column for each column of sums, which is alike for results that are alike in any order."""
    spreads = np.sqrt(np.maximum(squares - sums**2 / size, 0))
    return np.concatenate([_standardised(sums), _standardised(spreads * (size > 1))])


class Reading:
    """The values of one field along one timeline, under one offset."""

    def __init__(self, field: Field, offset: int, timeline: Timeline, cycles: Cycles) -> None:
        self.field = field
        self._offset = offset
        self._starts = np.array(timeline.starts(field.beats))
        # Wide pins seldom change, and are slow to take apart.
        changes = np.arange(len(cycles)) == 0
        for words in (cycles.values, cycles.unknown):
            for pin in field.pins:
                changes[1:] |= words[pin.name][1:] != words[pin.name][:-1]
        self._distinct_cycles = cycles[changes]
        self._distinct_beats, unknown = self._distinct_cycles.elements(bus_of(field, offset))
        self._beat_numbers = (np.cumsum(changes) - 1).reshape(timeline.rows.shape)
        reals = self._distinct_beats.astype(float)
        is_known = self._over_beats(unknown).sum(axis=0) == 0
        size = field.beats * field.elements
        self._signatures = _signature(self._over_beats(reals), self._over_beats(reals**2), size) * is_known

    def _over_beats(self, values: Array) -> Array:
        """Return the sum of each result, for each start. `values` has a row for each distinct beat."""
        windows = sliding_window_view(values.sum(axis=1)[self._beat_numbers], self.field.beats, axis=1)
        return np.asarray(windows.sum(axis=2)[:, self._starts], float)

    def _beats_from(self, start: int) -> Array:
        return np.ravel(self._beat_numbers[:, start : start + self.field.beats])

    def likeness(self, expected: Array) -> Array:
        """Return for each start how like the expected results those are, in any order. The most is 1."""
        reals = expected.reshape(len(self._beat_numbers), -1).astype(float)
        signature = _signature(reals.sum(axis=1, keepdims=True), (reals**2).sum(axis=1, keepdims=True), reals.shape[1])
        return np.asarray(np.round(signature[:, 0] @ self._signatures / max((signature**2).sum(), 1), 9))

    def fits(self, expected: Array) -> Iterator[Fit]:
        """Yield the orders and starts at which the values follow the expected ones, which are a row for each vector."""
        likeness = self.likeness(expected)
        for start in self._starts[np.argsort(-likeness, kind="stable")[:_MOST_STARTS_TRIED]].tolist():
            seen = self._distinct_beats[self._beats_from(start)].reshape(expected.shape)
            seen_shapes, expected_shapes = _standardised(seen.astype(float)), _standardised(expected.astype(float))
            varying = max(int(expected_shapes.any(axis=0).sum()), 1)
            for places in [*named_places(self.field), *_best_pairing(seen_shapes, expected_shapes)]:
                values = seen[:, np.argsort(places)]
                correlation = (seen_shapes * expected_shapes[:, places]).sum() / varying
                is_mostly_equal = (values == expected).mean() >= _LEAST_CORRELATION and correlation >= _LEAST_LIKENESS
                if correlation >= _LEAST_CORRELATION or is_mostly_equal:
                    error = float(np.log2(1 + np.abs(values - expected).astype(float)).mean())
                    yield Fit(error, Arrangement(self.field, places, self._offset), start, values)

    def with_padding(self, fit: Fit) -> Fit:
        """Return one of its fits, with what the lanes have above their values."""
        beats = self._distinct_cycles[self._beats_from(fit.start)]
        for pad in ("sign", "zero", "any"):
            lanes = bus_of(self.field, self._offset, pad).lanes
            if not any(each.has_padding and beats.has_wrong_padding(each).any() for each in lanes):
                break
        return fit._replace(arrangement=fit.arrangement._replace(pad=pad.removeprefix("sign")))


def _best_pairing(seen: Array, expected: Array) -> Iterator[tuple[int, ...]]:
    """Yield the order that pairs each seen column with the expected one that is most like it, best pairs first."""
    size = seen.shape[1]
    if size > _MOST_ELEMENTS_IN_ANY_ORDER:
        return
    correlations = seen.T @ expected
    places = [0] * size
    for _ in range(size):
        position, element = divmod(int(correlations.argmax()), size)
        places[position] = element
        correlations[position] = correlations[:, element] = -np.inf
    yield tuple(places)


def readings_of(fields: Sequence[Field], timeline: Timeline, cycles: Cycles) -> list[Reading]:
    """Return the readings of some fields, with each offset that is usual."""
    on_timeline = cycles[timeline.rows.reshape(-1)]
    readings = []
    for field in fields:
        offsets = [0, half_range(field)] if field.port.format.width > 1 else [0]
        if field.port.format.signed and field.port.format.width > 8:
            offsets.append(_LEVEL_SHIFT)
        if timeline.starts(field.beats):
            readings += [Reading(field, offset, timeline, on_timeline) for offset in offsets]
    return readings


def best_fits(
    readings: Mapping[str, Sequence[Reading]], expected: Mapping[str, Array], timeline: Timeline
) -> list[Fit]:
    """Return the best fit for each output, or nothing unless all are found."""
    fits: list[Fit] = []
    for name, candidates in readings.items():
        taken = [fit.arrangement.field for fit in fits]
        likeness = {
            reading: reading.likeness(expected[name]).max()
            for reading in candidates
            if fit_together([*taken, reading.field])
        }
        likeliest = sorted(likeness, key=lambda reading: -likeness[reading])[:_MOST_READINGS_TRIED]
        found = [
            (fit, reading)
            for reading in likeliest
            if likeness[reading] >= _LEAST_LIKENESS
            for fit in reading.fits(expected[name])
        ]
        if not found:
            return []
        least_error = min(fit.error for fit, _ in found)
        padded = [reading.with_padding(fit) for fit, reading in found if fit.error == least_error]
        # Bits beside a value that are no padding may be another port's, so a slice is then the better place.
        needs_room = len(readings) > 1
        fits.append(
            min(padded, key=lambda fit: (needs_room and fit.arrangement.pad == "any", fit.arrangement.field.cost))
        )
    beats = max(fit.arrangement.field.beats for fit in fits)
    return fits if timeline.marked is not Marked.BY_VALID or beats == timeline.rows.shape[1] else []
