"""The ways in which a datapath can declare that an image's pixels reach one of its inputs."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field

from hwmodel.errors import HwmodelError, unknown

EDGES = ("edge", "reflect", "symmetric", "wrap", "zero", "inside")


@dataclass(frozen=True)
class PixelFeed:
    """What the feeds share: the input that takes the pixels, and default values for the configuration inputs."""

    port: str
    _: KW_ONLY
    config: Mapping[str, object] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.port, str):
            raise HwmodelError(f"an image feed takes the name of the input that gets the pixels, not {self.port!r}")
        if not isinstance(self.config, Mapping):
            raise HwmodelError(f'config= is a mapping by input, such as {{"qp": 22}}, not {self.config!r}')

    def __str__(self) -> str:
        keywords = {name: value for name, value in vars(self).items() if name != "port"}
        given = [f"{name}={value!r}" for name, value in keywords.items() if value not in (None, {})]
        return f"{type(self).__name__}({', '.join([repr(self.port), *given])})"

    @property
    def marks(self) -> dict[str, str]:
        """The further inputs that the feed drives, each with the place in the image that it marks."""
        return {}


@dataclass(frozen=True)
class Blocks(PixelFeed):
    """An `image_feed` that cuts an image into blocks of one input's shape.

    Attributes:
        port: The input that takes the blocks.
        config: Values for the other inputs, which the user may replace. Each is as for `config` of `hwmodel.vectors`.
    """


@dataclass(frozen=True, kw_only=True)
class Windows(PixelFeed):
    """An `image_feed` that slides a window over an image, in raster order.

    Attributes:
        port: The input that takes a window. Its shape is (n,) for a part of a row, (h, w), or (h, w, 3) for RGB.
        edge: What lies beyond the image: "edge", "reflect", "symmetric" or "wrap", as for `Signal.pad`, or "zero".
            With "inside", only the windows that lie within the image are taken.
        stride: How many pixels the window moves at a time, across and down.
        config: As for `Blocks`.
    """

    edge: str
    stride: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.edge not in EDGES:
            raise HwmodelError(unknown("edge", self.edge, EDGES))
        if not isinstance(self.stride, int) or self.stride < 1:
            raise HwmodelError(f"stride= must be an integer, 1 or more, not {self.stride!r}")


@dataclass(frozen=True, kw_only=True)
class Raster(PixelFeed):
    """An `image_feed` that streams an image in raster order, a plane at a time. A cap takes stretches of whole rows.

    Attributes:
        port: The input that takes the pixels. Its shape is () or (n,) for one channel at a time, and (3,) or (n, 3)
            for RGB.
        rgb: Whether the last axis holds red, green and blue. It is needed only for the shape (3,).
        width: The width that an image must have, or the name of the parameter that gives it.
        first, last: The name of an input that is 1 in the first, or the last, vector of each plane or stretch.
        row_first, row_last: The same for each row.
        config: As for `Blocks`.
    """

    rgb: bool | None = None
    width: int | str | None = None
    first: str | None = None
    last: str | None = None
    row_first: str | None = None
    row_last: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.width, int | str | None):
            raise HwmodelError(f"width= is a number of pixels, or the name of a parameter, not {self.width!r}")
        names = [name for name in (self.port, self.first, self.last, self.row_first, self.row_last) if name is not None]
        if not all(isinstance(name, str) for name in names):
            raise HwmodelError('first=, last=, row_first= and row_last= each take the name of an input, such as "sof"')
        if len(set(names)) < len(names):
            raise HwmodelError(f"a raster drives each input once, and this names {', '.join(names)}; drop the repeat")

    @property
    def marks(self) -> dict[str, str]:
        """The further inputs that the feed drives, each with the place in the image that it marks."""
        places = {"first": self.first, "last": self.last, "row_first": self.row_first, "row_last": self.row_last}
        return {name: place for place, name in places.items() if name}
