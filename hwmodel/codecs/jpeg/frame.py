"""The content of a JPEG file, apart from its syntax (T.81, A.1 and A.2)."""

from dataclasses import dataclass, field
from typing import NamedTuple

from hwmodel.fixed import Array
from hwmodel.images.tiling import Grid


class Component(NamedTuple):
    """A channel: its id, its blocks down and across in an MCU, and the number of its quantiser table."""

    id: int
    down: int
    across: int
    table: int


class Scan(NamedTuple):
    """One scan. `components`, `steps` and `codes` (the DC and AC tables) have an entry for each of its components.

    Each entropy-coded segment has `restart` MCUs. If `restart` is 0, there is one segment.
    """

    components: list[int]
    steps: list[Array]
    codes: list[tuple[bytes, bytes]]
    restart: int
    segments: list[bytes]


@dataclass
class Frame:
    """One image. `ycbcr` is False where three components are R, G and B, `has_end` where EOI is missing."""

    depth: int
    height: int
    width: int
    components: list[Component]
    ycbcr: bool = True
    scans: list[Scan] = field(default_factory=list)
    has_end: bool = True

    @property
    def max_sampling(self) -> tuple[int, int]:
        """The greatest sampling factors, down and across."""
        return max(c.down for c in self.components), max(c.across for c in self.components)

    @property
    def mcus(self) -> tuple[int, int]:
        """MCUs down and across, in a scan of several components."""
        down, across = self.max_sampling
        return -(-self.height // (8 * down)), -(-self.width // (8 * across))

    def samples(self, component: Component) -> tuple[int, int]:
        """Return how many rows and columns of samples the component has."""
        down, across = self.max_sampling
        return -(-self.height * component.down // down), -(-self.width * component.across // across)

    def blocks(self, component: Component) -> tuple[int, int]:
        """Return how many blocks, down and across, cover the component's samples."""
        rows, columns = self.samples(component)
        return -(-rows // 8), -(-columns // 8)

    def grid(self, index: int, is_interleaved: bool, whole_mcus: bool) -> Grid:
        """Return the blocks of the component at `index`: those that cover it, or with `whole_mcus` all of its scan's.

        In a scan that is not interleaved, an MCU is one block (A.2.2).
        """
        component = self.components[index]
        if len(self.components) == 1:
            name = ""
        else:
            name = ("Y", "Cb", "Cr")[index] if self.ycbcr else "RGB"[index]
        if not (is_interleaved and whole_mcus):
            return Grid(name, *self.blocks(component), tile=(8, 8))
        rows, columns = self.mcus
        group = component.down, component.across
        return Grid(name, rows * component.down, columns * component.across, tile=(8, 8), group=group)


def segment_lengths(mcus: int, restart: int, blocks: int) -> list[int]:
    """Return the count of blocks in each segment, for `mcus` MCUs of `blocks` blocks and this restart interval."""
    interval = restart or mcus
    whole, rest = divmod(mcus, interval)
    lengths = [interval * blocks] * whole
    if rest:
        lengths.append(rest * blocks)
    return lengths
