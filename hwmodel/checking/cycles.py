"""The values on a design's pins, cycle by cycle, and the numbers that their bits stand for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hwmodel.dut.plan import Bits, Bus, Control, Lanes
from hwmodel.fixed import Array

WIDEST_IN_INT64 = 62


@dataclass(frozen=True, eq=False)
class Cycles:
    """Some clock cycles, in order. They need not be consecutive.

    Attributes:
        numbers: The number of each cycle, from 0.
        times: When each was seen, as `place` takes it.
        values: Each pin's unsigned word. It is int64 for up to 62 bits, and otherwise a Python integer.
        unknown: Each pin's mask of bits that are x or z, of the same type.
        place: Names a time, as in "at 1,245 ns" or "run.log line 12".
    """

    numbers: Array
    times: Array
    values: Mapping[str, Array]
    unknown: Mapping[str, Array]
    place: Callable[[int], str]

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: Array | slice) -> "Cycles":
        values = {name: column[rows] for name, column in self.values.items()}
        unknown = {name: column[rows] for name, column in self.unknown.items()}
        return Cycles(self.numbers[rows], self.times[rows], values, unknown, self.place)

    def only(self, pins: Sequence[str]) -> "Cycles":
        """Return the same cycles of just these pins."""
        values = {name: self.values[name] for name in pins}
        return Cycles(self.numbers, self.times, values, {name: self.unknown[name] for name in pins}, self.place)

    def after(self, earlier: "Cycles | None") -> "Cycles":
        """Return some earlier cycles, and then these."""
        if earlier is None or not len(earlier):
            return self
        values = {name: np.concatenate([earlier.values[name], column]) for name, column in self.values.items()}
        unknown = {name: np.concatenate([earlier.unknown[name], column]) for name, column in self.unknown.items()}
        numbers = np.concatenate([earlier.numbers, self.numbers])
        return Cycles(numbers, np.concatenate([earlier.times, self.times]), values, unknown, self.place)

    def when(self, row: int) -> str:
        """Return the words for one cycle, as in "in cycle 7 (at 75 ns)"."""
        return f"in cycle {int(self.numbers[row]):,} ({self.place(int(self.times[row])).removeprefix('at ')})"

    def word(self, bits: Bits) -> Array:
        """Return some bits of a pin as an unsigned number."""
        return _field(self.values[bits.pin], bits.low, bits.width)

    def is_unknown(self, bits: Bits) -> Array:
        """Return where any of some bits is x or z."""
        return np.asarray(_field(self.unknown[bits.pin], bits.low, bits.width) != 0)

    def number(self, control: Control) -> Array:
        """Return the value of a control pin, with any inversion undone."""
        word = self.word(control.bits)
        return word ^ ((1 << control.bits.width) - 1) if control.is_inverted else word

    def is_true(self, control: Control) -> Array:
        """Return where a control of one bit is known to be true."""
        return np.asarray((self.number(control) != 0) & ~self.is_unknown(control.bits))

    def elements(self, bus: Bus) -> tuple[Array, Array]:
        """Return a bus's raw integers, with a row for each cycle, and which of them are unknown."""
        format = bus.port.format
        values: Array = np.zeros((len(self), bus.elements), _type_for(format.width))
        unknown = np.zeros(values.shape, bool)
        for lanes in bus.lanes:
            columns = slice(lanes.first, lanes.first + lanes.count)
            carried = from_lanes(lanes, _lanes(self.values[lanes.bits.pin], lanes))
            values[:, columns] |= carried.astype(values.dtype) << lanes.low_bit
            if self.unknown[lanes.bits.pin].any():
                masks = _lanes(self.unknown[lanes.bits.pin], lanes)
                unknown[:, columns] |= _field(masks, lanes.shift, min(lanes.width, lanes.lane_width)) != 0
        return (_signed(values, format.width) if format.signed else values), unknown

    def has_wrong_padding(self, lanes: Lanes) -> Array:
        """Return where the bits of some lane beside its value are not what they should be."""
        words = _lanes(self.values[lanes.bits.pin], lanes)
        is_wrong = to_lanes(lanes, from_lanes(lanes, words)) != words
        return np.asarray(is_wrong.any(axis=1) | self.is_unknown(lanes.bits))


def _type_for(width: int) -> type:
    return np.int64 if width <= WIDEST_IN_INT64 else object


def _field(words: Array, low: int, width: int) -> Array:
    field: Array = (words >> low) & ((1 << width) - 1)
    return field.astype(_type_for(width), copy=False)


def _signed(words: Array, width: int) -> Array:
    sign = 1 << (width - 1)
    signed: Array = (words ^ sign) - sign
    return signed


def _lanes(words: Array, lanes: Lanes) -> Array:
    """Return a row of lanes for each word."""
    lows = np.array([lanes.lane_of(element) for element in range(lanes.count)], words.dtype)
    return _field(words[:, None] >> lows, 0, lanes.lane_width)


def from_lanes(lanes: Lanes, words: Array) -> Array:
    """Return the bits of the value that each lane carries, as an unsigned number."""
    words = words.astype(_type_for(max(lanes.width, lanes.lane_width)), copy=False)
    if lanes.is_plain:
        return words
    carried = words >> lanes.shift
    if lanes.extends_by_sign:
        carried = _signed(carried, lanes.lane_width - lanes.shift)
    return _field(carried - lanes.offset % (1 << lanes.width), 0, lanes.width)


def to_lanes(lanes: Lanes, values: Array) -> Array:
    """Return the lane that carries each value, which is given as its unsigned bits."""
    wide = max(lanes.width, lanes.lane_width)
    values = values.astype(_type_for(wide), copy=False)
    if lanes.is_signed:
        values = _signed(values, lanes.width)
    values = values + lanes.offset % (1 << wide)
    if lanes.pad == "zero":
        values = values & ((1 << lanes.width) - 1)
    words: Array = (values & ((1 << (lanes.lane_width - lanes.shift)) - 1)) << lanes.shift
    return words
