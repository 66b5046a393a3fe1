"""The `.stc` methods of the lecture, the tutorial and the wavelet report. docs/methods.md lays out their payloads."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from hwmodel.codecs.probe import Probe
from hwmodel.codecs.stc import block_dct, chroma, dither, klt, row_dct, subbands
from hwmodel.codecs.stc.payload import Reader, Shape
from hwmodel.errors import HwmodelError, located
from hwmodel.fixed import Array
from hwmodel.images.image import Image
from hwmodel.model.parameters import fields_of, settled


class Method(NamedTuple):
    """A method's dataclass of settings, its writer and reader, its `depths`, and whether it takes `grey` images."""

    settings: type[Any]
    write: Callable[[Image, Any, Probe | None], bytes]
    read: Callable[[Reader, Any, Shape, int, Probe | None], Array]
    depths: range = range(1, 17)
    grey: bool = True

    def takes(self, channels: int, depth: int) -> bool:
        """Return whether the method can code such an image."""
        return depth in self.depths and (self.grey or channels == 3)

    def parameters_for(self, given: Mapping[str, object], image: Image) -> dict[str, Any]:
        """Return the parameters that the file's header records."""
        return dict(vars(self.settled(given, image.samples.shape[2], image.depth)))

    def settled(self, given: Mapping[str, object], channels: int, depth: int) -> Any:
        """Return the settings, for an image that the method takes."""
        if not self.takes(channels, depth):
            raise HwmodelError(
                f"this profile takes {'images' if self.grey else 'RGB'} of {self.depths[0]} to {self.depths[-1]} bits, "
                f"not {depth}-bit {'RGB' if channels == 3 else 'grey'}; choose another"
            )
        return settled(self.settings, given)

    def encode(self, image: Image, parameters: Mapping[str, Any], probe: Probe | None) -> bytes:
        """Encode the image, and return the payload."""
        return self.write(image, self.settings(**parameters), probe)

    def decode(
        self, payload: bytes, parameters: Mapping[str, Any], shape: Shape, depth: int, probe: Probe | None
    ) -> Array:
        """Decode the payload to samples of this `shape`."""
        with located("corrupt"):
            if parameters.keys() != fields_of(self.settings).keys():
                raise HwmodelError("the header's parameters are not this method's; encode the image again")
            settings = self.settled(parameters, shape[2], depth)
            reader = Reader(payload)
            samples = self.read(reader, settings, shape, depth, probe)
            reader.finish()
        return samples


METHODS = {
    "dither": Method(dither.Settings, dither.write, dither.read),
    "klt": Method(klt.Settings, klt.write, klt.read, grey=False),
    "chroma": Method(chroma.Settings, chroma.write, chroma.read, grey=False),
    "row_dct": Method(row_dct.Settings, row_dct.write, row_dct.read, range(4, 16)),
    "block_dct": Method(block_dct.Settings, block_dct.write, block_dct.read, range(4, 17)),
    "wavelet": Method(subbands.Settings, subbands.write, subbands.read),
}
