"""The vectors that error is measured on, and a crop of a picture to show it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hwmodel.analysis.requirements import Sample
from hwmodel.analysis.views import Feed, View, encoder_of, view
from hwmodel.analysis.witness import Space, evaluate
from hwmodel.errors import HwmodelError, located
from hwmodel.fixed import Array
from hwmodel.images.image import Image
from hwmodel.images.tiles import from_blocks, to_blocks
from hwmodel.model import Model
from hwmodel.packs import stimulus
from hwmodel.packs.image_stimulus import image_batch

_VALUES = 1 << 18
_MOST_IMAGE_VALUES = 1 << 22
_CROP = 96


@dataclass(frozen=True)
class Data:
    """Images by name; or if there are none, `count` generated vectors, by default about 2^18 words."""

    images: Mapping[str, Image]
    count: int | None = None
    seed: int = 1

    def inputs(self, model: Model) -> dict[str, Array]:
        """Without images: corner cases and random vectors, which for a decoder come through its encoder."""
        if self.images:
            return stimulus.combine(list(self._image_batches(model)))[0]
        size = sum(port.size * -(-port.format.width // 64) for port in model.inputs.values())
        first = encoder_of(model) or model
        random = stimulus.random_batches(first, self.count or max(_VALUES // size, 64), self.seed)
        inputs = stimulus.combine([*stimulus.corner_batches(first), *random])[0]
        return inputs if first is model else own_inputs(model, view(model, feed=Feed(first)), inputs)

    def samples(self, model: Model) -> list[Sample]:
        """What a search measures on: alternate blocks of each image, or the vectors of two seeds."""
        if not self.images:
            return [Sample(self.inputs(model), replace(self, seed=self.seed + 1).inputs(model))]
        batches = list(self._image_batches(model))
        if all(batch.vectors < 2 for batch in batches):
            raise HwmodelError("each image gives one vector, and a search needs some to confirm on; give larger ones")
        return [
            Sample(batch.at(slice(0, None, 2)).inputs, batch.at(slice(1, None, 2)).inputs, image.maxval)
            for batch, image in zip(batches, self.images.values(), strict=True)
        ]

    def _image_batches(self, model: Model) -> Iterator[stimulus.Batch]:
        size = sum(port.size for port in model.inputs.values())
        most = self.count or max(_MOST_IMAGE_VALUES // size // len(self.images), 1)
        for name, image in self.images.items():
            with located(name):
                batch = image_batch(model, image, name, None).thinned(most)
            yield batch

    def __str__(self) -> str:
        return ", ".join(self.images) or "generated data"


def own_inputs(model: Model, seen: View, inputs: Mapping[str, Array]) -> dict[str, Array]:
    """What the model's own ports get when the view is driven by these inputs."""
    space, wires = Space(seen), [seen.netlist.signals[name].wires for name in model.inputs]
    values = evaluate(seen.netlist.graph, space, space.flat(inputs), wires)
    return {name: raw.reshape(-1, *port.shape) for (name, port), raw in zip(model.inputs.items(), values, strict=True)}


def crops(models: Mapping[str, Model], images: Sequence[Image]) -> dict[str, Array]:
    """The busiest part of the first image, as the twin and each model give it. Empty if no output is a picture."""
    model = next(iter(models.values()))
    first = encoder_of(model) or model
    (port, *others), out = first.inputs.values(), next(iter(model.outputs.values()))
    pixelwise = port.shape in ((), (3,)) and out.shape in ((), (3,))
    if not images or others or not (pixelwise or (len(port.shape) == 2 and out.shape == port.shape)):
        return {}
    areas = to_blocks(images[0].samples, _CROP, _CROP)
    area = (
        areas[:, np.abs(np.diff(areas[0].astype(np.int32))).sum(axis=(1, 2)).argmax()].astype(np.int64)
        + port.format.min
    )
    rows = np.moveaxis(area, 0, -1)[..., : 3 if port.shape == (3,) else 1]
    if pixelwise and rows.shape[-1] != port.size:
        return {}
    inputs = {port.name: rows.reshape(-1, *port.shape) if pixelwise else to_blocks(rows, *port.shape)[0]}
    if first is not model:
        inputs = own_inputs(model, view(model, feed=Feed(first)), inputs)
    results = {"the twin": model.ideal(inputs)[out.name]}
    results |= {name: m.run(inputs)[out.name] / 2.0 ** m.outputs[out.name].format.frac for name, m in models.items()}
    if pixelwise:
        return {name: x.reshape(_CROP, _CROP, *out.shape).astype(float) for name, x in results.items()}
    return {name: from_blocks(x[None].astype(float), _CROP, _CROP)[..., 0] for name, x in results.items()}
