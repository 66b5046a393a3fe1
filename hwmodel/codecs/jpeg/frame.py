"""A JPEG file's content, less its syntax (T.81, A.1 and A.2)."""

from dataclasses import dataclass, field
from typing import NamedTuple

from hwmodel.fixed import Array


class Component(NamedTuple):
    """A channel: its id, its blocks down and across in an MCU, and the number of its quantiser table."""

    id: int
    down: int
    across: int
    table: int


class Scan(NamedTuple):
    """Entropy-coded segments of `restart` MCUs each, or one if that is 0. The rest has an entry for each component."""

    components: list[int]
    steps: list[Array]
    codes: list[tuple[bytes, bytes]]
    restart: int
    segments: list[bytes]


@dataclass
class Frame:
    """One image. `ycbcr` is False where three components are R, G and B."""

    depth: int
    height: int
    width: int
    components: list[Component]
    ycbcr: bool = True
    scans: list[Scan] = field(default_factory=list)

    @property
    def most(self) -> tuple[int, int]:
        """The greatest sampling factors, down and across."""
        return max(c.down for c in self.components), max(c.across for c in self.components)

    @property
    def mcus(self) -> tuple[int, int]:
        """MCUs down and across, in a scan of several components."""
        return -(-self.height // (8 * self.most[0])), -(-self.width // (8 * self.most[1]))

    def samples(self, component: Component) -> tuple[int, int]:
        """The component's rows and columns."""
        return -(-self.height * component.down // self.most[0]), -(-self.width * component.across // self.most[1])

    def blocks(self, component: Component) -> tuple[int, int]:
        """The blocks that cover them."""
        rows, columns = self.samples(component)
        return -(-rows // 8), -(-columns // 8)


def segment_lengths(mcus: int, restart: int, blocks: int) -> list[int]:
    """The count of blocks in each segment, where an MCU has `blocks`."""
    whole, rest = divmod(mcus, restart or mcus)
    return [(restart or mcus) * blocks] * whole + [rest * blocks] * (rest > 0)
