"""The vectors that error is measured on, and a crop of a picture to show it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from hwmodel.analysis.error.reconstruction import Fidelity, SourcePicture
from hwmodel.analysis.ranges.findings import own_inputs
from hwmodel.analysis.search.requirements import Sample
from hwmodel.analysis.views import Feed, view
from hwmodel.api.arguments import load_images, mapping, require_number
from hwmodel.api.roles import image_feed_of, is_scanned, usual_feed
from hwmodel.engines.sequences import has_slow_twin
from hwmodel.errors import HwmodelError, located
from hwmodel.fixed import Array
from hwmodel.images.image import Image
from hwmodel.images.tiles import from_blocks, to_blocks
from hwmodel.model import NetlistModel
from hwmodel.stimulus.batches import Batch, combine
from hwmodel.stimulus.configuration import Configuration
from hwmodel.stimulus.corners import corner_batches
from hwmodel.stimulus.generated import random_batches
from hwmodel.stimulus.images import Sampling, image_batch, image_halves, route_remark
from hwmodel.stimulus.sequences import measuring_sequences

_GENERATED_WORDS = 1 << 18
_FEWEST_GENERATED = 64
_MOST_IMAGE_VALUES = 1 << 22
_MOST_SLOW_STEPS = 1 << 14
_CROP = 96


@dataclass(frozen=True)
class MeasurementData:
    """Images by name; or if there are none, `count` generated vectors, by default about 2^18 words."""

    images: Mapping[str, Image]
    count: int | None = None
    seed: int = 1
    config: Configuration = field(default_factory=Configuration)

    @classmethod
    def of(
        cls, images: object, image_depth: int | None, config: Mapping[str, object] | None, count: int | None, seed: int
    ) -> "MeasurementData":
        """Return the data that the API's keywords of these names ask for."""
        require_number("--count", count, 1)
        loaded = load_images(images, image_depth)
        return cls(loaded, count, seed, Configuration.of(mapping("--config", config), seed, bool(loaded)))

    def inputs(self, model: NetlistModel) -> dict[str, Array]:
        """Return the images' vectors; or corner cases and random ones, which a decoder gets through its encoder."""
        if self.images:
            return combine(self._image_batches(model))[0]
        words = sum(port.size * -(-port.format.width // 64) for port in model.inputs.values())
        count = self.count or max(_GENERATED_WORDS // words, _FEWEST_GENERATED)
        if model.has_registers:
            return combine([*corner_batches(model), *measuring_sequences(model, self.count, self.seed)])[0]
        feed = _unquantised_feed(model)
        first = feed.encoder if feed else model
        inputs, _ = combine([*corner_batches(first), *random_batches(first, count, self.seed)])
        return own_inputs(model, view(model, feed=feed), inputs) if feed else inputs

    def origin(self, model: NetlistModel) -> str:
        """Return where `inputs` come from, in words."""
        if self.images:
            return ", ".join(self.images) + route_remark(model, self.config, image_feed_of)
        generated = f"generated data (corner cases, and random vectors from the seed {self.seed})"
        feed = _unquantised_feed(model)
        return f"{generated}, through {feed.encoder.name}{feed.remark}" if feed else generated

    def samples(self, model: NetlistModel) -> list[Sample]:
        """Return what a search measures on: two halves of each image, or the vectors of two seeds."""
        if not self.images:
            return [Sample(self.inputs(model), replace(self, seed=self.seed + 1).inputs(model))]
        halves = []
        for name, image in self.images.items():
            with located(name):
                halves.append(image_halves(model, image, name, self._sampling(model), image_feed_of))
        if not any(second.vectors for _, second in halves):
            raise HwmodelError("each image gives one vector, and a search needs some to confirm on; give larger ones")
        return [
            Sample(first.inputs, second.inputs, image.maxval)
            for (first, second), image in zip(halves, self.images.values(), strict=True)
        ]

    def pictures(self, model: NetlistModel) -> dict[str, SourcePicture]:
        """Return the whole of each image, by name, if the model declares that it reconstructs its inputs."""
        if not model.definition.declarations.reconstructs:
            return {}
        pictures = {}
        for name, image in self.images.items():
            with located(name):
                inputs = image_batch(model, image, name, Sampling(config=self.config), image_feed_of).inputs
            pictures[name] = SourcePicture(model, inputs, image.maxval)
        return pictures

    def fidelities(self, model: NetlistModel) -> dict[str, Fidelity]:
        """Return the model's PSNR on each of the `pictures`."""
        return {name: picture.fidelity(model) for name, picture in self.pictures(model).items()}

    def crops(self, models: Mapping[str, NetlistModel]) -> dict[str, Array]:
        """Return the busiest part of the first image, as the twin and each of the models give it, by caption.

        There are none unless the models take a picture, by themselves or through their encoder, and give one.
        """
        model = next(iter(models.values()))
        feed = _unquantised_feed(model)
        first = feed.encoder if feed else model
        if is_scanned(first) or model.has_registers:
            return {}
        port, *other_ports = first.inputs.values()
        output = next(iter(model.outputs.values()))
        is_pixelwise = port.shape in ((), (3,)) and output.shape in ((), (3,))
        is_blockwise = len(port.shape) == 2 and output.shape == port.shape
        if not self.images or other_ports or not (is_pixelwise or is_blockwise):
            return {}
        channels = 3 if port.shape == (3,) else 1
        area = _busiest_area(next(iter(self.images.values())))[..., :channels] + port.format.min
        if area.shape[-1] != channels or area.max() > port.range[1] or area.min() < port.range[0]:
            return {}
        inputs = {port.name: area.reshape(-1, *port.shape) if is_pixelwise else to_blocks(area, *port.shape)[0]}
        if feed:
            inputs = own_inputs(model, view(model, feed=feed), inputs)
        results = {"the twin": model.ideal(inputs)[output.name]}
        for caption, other in models.items():
            results[caption] = other.run(inputs)[output.name] / 2.0 ** other.outputs[output.name].format.frac
        if is_pixelwise:
            return {caption: x.reshape(_CROP, _CROP, *output.shape).astype(float) for caption, x in results.items()}
        return {caption: from_blocks(x[None].astype(float), _CROP, _CROP)[..., 0] for caption, x in results.items()}

    def _sampling(self, model: NetlistModel) -> Sampling:
        size = sum(port.size for port in model.inputs.values())
        if has_slow_twin(model.netlist):
            return Sampling(self.count or _MOST_SLOW_STEPS, config=self.config)
        most = self.count or max(_MOST_IMAGE_VALUES // size // len(self.images), 1)
        return Sampling(most, config=self.config)

    def _image_batches(self, model: NetlistModel) -> list[Batch]:
        batches = []
        for name, image in self.images.items():
            with located(name):
                batches.append(image_batch(model, image, name, self._sampling(model), image_feed_of))
        return batches


def _unquantised_feed(model: NetlistModel) -> Feed | None:
    feed = None if model.has_registers else usual_feed(model)
    return feed._replace(step=0) if feed else None


def _busiest_area(image: Image) -> Array:
    """The square, of shape (side, side, channels), whose first channel changes most along its rows."""
    areas = to_blocks(image.samples, _CROP, _CROP)
    activity = np.abs(np.diff(areas[0].astype(np.int32))).sum(axis=(1, 2))
    return np.moveaxis(areas[:, activity.argmax()].astype(np.int64), 0, -1)
