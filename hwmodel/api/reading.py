"""`read_pack` and `read_image`: stored data as arrays."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from hwmodel.api.arguments import PathLike, as_path, command, load_image
from hwmodel.fixed import Array
from hwmodel.model import Port
from hwmodel.packs import store
from hwmodel.packs.pack import Purpose


@dataclass(frozen=True, eq=False)
class PackArrays(Mapping[str, Any]):
    """A pack in memory. It maps each port's name to its raw integers, of shape (count, *port shape).

    Attributes:
        inputs, outputs, taps: The same arrays by direction. `inputs` can go straight to `Model.run`.
        ports: Each one's format and shape, by name.
        model: The model's name.
        parameters, overrides: The model's settings.
        count: The number of vectors.
        purposes: Why each run of them is there.
    """

    inputs: dict[str, Any]
    outputs: dict[str, Any]
    taps: dict[str, Any]
    ports: dict[str, Port]
    model: str
    parameters: dict[str, Any]
    overrides: dict[str, str | int]
    count: int
    purposes: list[Purpose]

    def __getitem__(self, name: str) -> Any:
        return (self.inputs | self.outputs | self.taps)[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.ports)

    def __len__(self) -> int:
        return len(self.ports)

    def __repr__(self) -> str:
        return f"<pack of {self.count:,} vectors for {self.model}: {', '.join(self.ports)}>"


def read_pack(pack: PathLike) -> PackArrays:
    """Read a whole pack, in raster order whatever its layout. Every file must match its checksum.

    Args:
        pack: Its folder.

    Returns:
        Its arrays, by port. A port of variable length reads as a list of arrays.
    """
    stored = store.read_pack(as_path(pack, "a pack"))
    return PackArrays(
        inputs=stored.inputs(),
        outputs={name: column.vectors() for name, column in stored.facing("out").items()},
        taps={name: column.vectors() for name, column in stored.facing("tap").items()},
        ports={name: column.port for name, column in stored.columns.items()},
        model=stored.model,
        parameters=stored.parameters,
        overrides=stored.overrides,
        count=stored.count,
        purposes=stored.purposes,
    )


@command
def read_image(image: PathLike, *, image_depth: int | None = None) -> Array:
    """Read an image's samples as they are stored: never scaled, turned or colour-managed.

    Args:
        image: Its path. That of a video or of a bench's frame may end in options, as in
            `clip.yuv:1920x1080:nv12:frame=3` or `frame.hex:640x480:rgb24`.
        image_depth: The samples' real depth, such as 10 in a 16-bit PNG.

    Returns:
        An array of shape (height, width, channels), with 1 or 3 channels, in uint8 or uint16.
    """
    return load_image(as_path(image, "an image"), image_depth).samples
