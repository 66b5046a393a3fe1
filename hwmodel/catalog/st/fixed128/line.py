"""Modes that place each pixel on a line between two colours."""

from dataclasses import dataclass

from hwmodel.catalog.st.fixed128.arithmetic import quotient, rounded
from hwmodel.netlist import Builder, Signal, concatenate, select, stack


@dataclass(frozen=True)
class Line:
    """Two ends and sixteen indices for some channels. The ends are ordered so that the first index needs no top bit."""

    channels: tuple[int, ...]
    end_bits: int
    index_bits: int
    refits: int = 1

    @property
    def name(self) -> str:
        """The channels' initials."""
        return "".join("rgb"[channel] for channel in self.channels)

    @property
    def widths(self) -> list[int]:
        """The bits of each field."""
        return [self.end_bits] * 2 * len(self.channels) + [self.index_bits - 1] + [self.index_bits] * 15

    @property
    def last(self) -> int:
        """The index of the second end."""
        return (1 << self.index_bits) - 1

    def fit(self, pixels: Signal) -> Signal:
        """Return the fields. Start from the extremes of the widest channel, and refit the ends by least squares."""
        pixels = pixels[:, list(self.channels)]
        ends = _extremes(pixels).named("seeds")
        for _ in range(self.refits):
            ends = self._least_squares(pixels, self._project(pixels, ends), ends)
        if self.end_bits < 8:
            ends = rounded(ends * ((1 << self.end_bits) - 1), "codes", 255, self.end_bits)
        indices = self._project(pixels, self._expand(ends, "fitted"))
        swap = indices[0].bits(self.index_bits - 1)
        ends = select(swap, ends[::-1], ends)
        indices = select(swap, self.last - indices, indices)
        return concatenate([ends.reshape(-1), indices])

    def paint(self, fields: Signal) -> Signal:
        """Decode the fields to this line's channels of the sixteen pixels."""
        ends = self._expand(fields[:-16].reshape(2, -1), "ends")
        indices = fields[-16:, None]
        return rounded(ends[0] * (self.last - indices) + ends[1] * indices, "samples", self.last)

    def _expand(self, codes: Signal, name: str) -> Signal:
        return codes.named(name) if self.end_bits == 8 else rounded(codes * 255, name, (1 << self.end_bits) - 1)

    def _project(self, pixels: Signal, ends: Signal) -> Signal:
        axis = ends[1] - ends[0]
        return quotient((pixels - ends[0]) @ (axis * self.last), axis @ axis, self.index_bits)

    def _least_squares(self, pixels: Signal, indices: Signal, ends: Signal) -> Signal:
        """Return the best ends for these indices; `ends` stay if the indices are all equal."""
        total = indices.sum()
        squares = indices @ indices
        sums = pixels.sum(0)
        moments = indices @ pixels
        determinant = (squares << 4) - total * total
        first = squares * sums - total * moments
        second = first + ((moments << 4) - total * sums) * self.last
        return select(determinant == 0, ends, quotient(stack([first, second]), determinant, 8))


@dataclass(frozen=True)
class Lines:
    """A mode whose lines share out the three channels."""

    lines: tuple[Line, ...]

    @property
    def widths(self) -> list[int]:
        """The bits of each field."""
        return [width for line in self.lines for width in line.widths]

    def fit(self, d: Builder, pixels: Signal) -> Signal:
        """Return the fields of all the lines, one line after another."""
        fields = []
        for line in self.lines:
            with d.scope(line.name):
                fields.append(line.fit(pixels))
        return concatenate(fields)

    def paint(self, d: Builder, fields: Signal) -> Signal:
        """Decode the fields to the sixteen pixels."""
        planes: dict[int, Signal] = {}
        start = 0
        for line in self.lines:
            with d.scope(line.name):
                samples = line.paint(fields[start : start + len(line.widths)])
            planes.update(zip(line.channels, samples.T, strict=True))
            start += len(line.widths)
        return stack([planes[channel] for channel in range(3)], axis=-1)


def _extremes(pixels: Signal) -> Signal:
    """Return the first pixels with the least and the greatest value of the widest channel."""
    if pixels.shape[1] == 1:
        return stack([pixels.min(0), pixels.max(0)])
    widest = pixels.take((pixels.min(0) - pixels.max(0)).argmin())
    return stack([pixels.take(key.argmin(), axis=0) for key in (widest, -widest)])
