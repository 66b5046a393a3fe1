"""Vectors from an image: its blocks, windows or stream of pixels, with values for the configuration inputs."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from hwmodel.errors import HwmodelError, located, unknown
from hwmodel.fixed import Array
from hwmodel.images.image import Image
from hwmodel.images.tiling import Tiling
from hwmodel.model import Model, NetlistModel, Port
from hwmodel.model.model import declared_inputs
from hwmodel.model.pixel_feeds import Blocks, PixelFeed, Raster, Windows
from hwmodel.model.port import RESTART
from hwmodel.model.ragged import Ragged
from hwmodel.spelling import option
from hwmodel.stimulus.batches import Batch, VectorSource, evenly, parts, through_source
from hwmodel.stimulus.configuration import Configuration, Setting
from hwmodel.stimulus.scans import scan
from hwmodel.stimulus.sequences import settling_steps
from hwmodel.stimulus.stretches import stretches

_MOST_WINDOW_VALUES = 1 << 24  # That are searched for distinct windows.


class ImageInputs(NamedTuple):
    """All the `inputs` that an image gives, and the `pictures` that they make up, if that is known."""

    inputs: dict[str, Any]
    pictures: Sequence[Tiling] = ()


class ImageFeed(NamedTuple):
    """A model's own function from an image to its `inputs`. `remark` follows the image's name in a report."""

    inputs: Callable[[Image], ImageInputs]
    remark: str


FeedFinder = Callable[[Model], ImageFeed | None]


class Sampling(NamedTuple):
    """Which of an image's vectors to take, and the values of the inputs that the image does not give.

    Attributes:
        most: The cap on the vectors, which are then evenly spread. A stream gives stretches instead.
        distinct: With a cap, drop repeats first. A stream keeps them.
        config: What the user gave for configuration inputs.
    """

    most: int | None = None
    distinct: bool = False
    config: Configuration = Configuration()


class _Route(NamedTuple):
    """The way from an image to a model.

    Attributes:
        models: The model that takes the image, each that it is the source of in turn, and last the model itself.
        feed: How the first takes it.
        settings: The configuration inputs of the first.
    """

    models: list[Model]
    feed: ImageFeed | PixelFeed
    settings: list[Setting]

    @property
    def is_stream(self) -> bool:
        """Whether the vectors only make sense in order."""
        return isinstance(self.feed, Raster) or any(model.has_registers for model in self.models)

    @property
    def remark(self) -> str:
        """Text that follows the image's name in a report."""
        settings = "".join(f", with {setting}" for setting in self.settings)
        if isinstance(self.feed, ImageFeed):
            return self.feed.remark + settings
        if isinstance(self.feed, Windows):
            return f", as sliding windows{settings}"
        return f", in raster order{settings}" if self.is_stream else settings

    def configured(self, batch: Batch, seed: int) -> Batch:
        """Return the batch with the values of the configuration inputs."""
        values = {setting.port.name: setting.values(batch.vectors, seed) for setting in self.settings}
        return Batch(batch.purpose, batch.inputs | values)

    def inputs(self, batch: Batch, starts: Array | None = None) -> Batch:
        """Return what the last model gets from a configured batch. `starts` marks where a stream's sequences do."""
        first, values = self.models[0], dict(batch.inputs)
        if isinstance(self.feed, PixelFeed):
            port = first.inputs[self.feed.port]
            values[port.name] = values[port.name].astype(np.int32) + port.format.min
        if first.has_registers:
            values[RESTART] = starts
        if isinstance(self.feed, PixelFeed) or self.settings or first.has_registers:
            values = first.accept(values)
        batch = Batch(batch.purpose, values)
        for source, model in zip(self.models, self.models[1:], strict=False):
            batch = through_source(model, source, batch)
            if model.has_registers:
                batch.inputs[RESTART] = np.asarray(starts, np.int64)
        return batch


class _Stream(NamedTuple):
    """A stream's vectors, and a 1 in `starts` where each sequence does. `pictures` is empty unless all were kept."""

    batch: Batch
    starts: Array
    pictures: Sequence[Tiling]


def image_batch(model: Model, image: Image, name: str, sampling: Sampling, feed_of: FeedFinder) -> Batch:
    """Return an image's vectors, in order.

    `feed_of` gives the image feed of the model, or of its source, if it has one that is no `PixelFeed`.
    """
    route = _route(model, sampling.config, feed_of)
    if route.is_stream:
        return _stream(route, image, name, sampling).batch
    return route.inputs(_separate_vectors(route, image, name, sampling)[0])


def image_halves(model: Model, image: Image, name: str, sampling: Sampling, feed_of: FeedFinder) -> tuple[Batch, Batch]:
    """Return an image's vectors in two halves that share none: alternate vectors, or a stream's alternate stretches."""
    route = _route(model, sampling.config, feed_of)
    if not route.is_stream:
        batch = image_batch(model, image, name, sampling, feed_of)
        return batch.at(slice(0, None, 2)), batch.at(slice(1, None, 2))
    batch, starts, _ = _stream(route, image, name, sampling, in_halves=True)
    is_in_first = np.cumsum(starts) % 2 == 1
    return batch.at(np.flatnonzero(is_in_first)), batch.at(np.flatnonzero(~is_in_first))


def image_source(model: Model, image: Image, name: str, sampling: Sampling, feed_of: FeedFinder) -> VectorSource:
    """Return an image's vectors as a source. Unless they are a stream, they stay narrow until they are needed."""
    route = _route(model, sampling.config, feed_of)
    if route.is_stream:
        batch, _, pictures = _stream(route, image, name, sampling)
        return VectorSource(batch.purpose, [batch.inputs], [picture.of_image(name) for picture in pictures])
    blocks, pictures = _separate_vectors(route, image, name, sampling)
    runs = parts(blocks.inputs, model.inputs.values())
    purpose = route.inputs(blocks.at(slice(1))).purpose
    named = [picture.of_image(name) for picture in pictures] if sampling.most is None else []
    return VectorSource(purpose, (route.inputs(Batch("", run)).inputs for run in runs), named)


def route_remark(model: Model, config: Configuration, feed_of: FeedFinder) -> str:
    """Return how an image reaches the model, as text that follows its name in a report."""
    route = _route(model, config, feed_of)
    return route.remark + "".join(f", through {source.name}" for source in route.models[:-1])


def _route(model: Model, config: Configuration, feed_of: FeedFinder) -> _Route:
    if own_feed := feed_of(model):
        driven = [name for name in declared_inputs(model) if name not in config.given]
        _require_free_input(model, driven)
        return _Route([model], own_feed, config.settings(model, driven, {}))
    feed = model.definition.declarations.image_feed
    if not isinstance(feed, PixelFeed):
        if source := model.source_model():
            route = _route(source, config, feed_of)
            return route._replace(models=[*route.models, model])
        feed = Blocks(_only_free_input(model, config))
    driven = [feed.port, *feed.marks]
    with located(f"the image feed of {model.name}"):
        if unknown_names := [name for name in driven if name not in declared_inputs(model)]:
            raise HwmodelError(unknown("input", unknown_names[0], declared_inputs(model)))
        for name, kind in feed.marks.items():
            _require_flag(model.inputs[name], kind)
    return _Route([model], feed, config.settings(model, driven, feed.config))


def _only_free_input(model: Model, config: Configuration) -> str:
    """Return the input that takes the pixels of a model that declares no feed: the one that has no value."""
    names = declared_inputs(model)
    if unknown_names := [name for name in config.given if name not in names]:
        raise HwmodelError(f"{option('--config')}: {unknown('input', unknown_names[0], names)}")
    free = [name for name in names if name not in config.given]
    _require_free_input(model, free)
    if len(free) > 1:
        raise HwmodelError(
            f"an image feeds one input, and {model.name} has {len(free)} without a value ({', '.join(free)}); "
            f"give all but one a value, as in {option('--config', {free[-1]: 'any'})}, or "
            "declare how it gets them, with @hw.datapath(source=...) or @hw.datapath(image_feed=...)"
        )
    return free[0]


def _require_free_input(model: Model, free: Sequence[str]) -> None:
    if not free:
        raise HwmodelError(f"{option('--config')} leaves no input of {model.name} for the image; drop one")


def _require_flag(port: Port, kind: str) -> None:
    if port.shape or port.range != (0, 1) or port.format.frac:
        raise HwmodelError(f"{kind}= marks a vector, so {port.name} must be a single u1/0; declare it so")


def _level_remark(route: _Route) -> str:
    if isinstance(route.feed, PixelFeed) and (least := route.models[0].inputs[route.feed.port].format.min):
        return f", less {-least}"
    return ""


def _separate_vectors(route: _Route, image: Image, name: str, sampling: Sampling) -> tuple[Batch, Sequence[Tiling]]:
    """Return the configured vectors for the route's first model, and the pictures that all of them would make."""
    feed, remark = route.feed, _level_remark(route) + route.remark
    if isinstance(feed, ImageFeed):
        inputs, pictures = feed.inputs(image)
    else:
        scanned = scan(feed, route.models[0], image)
        places = None
        if isinstance(feed, Windows) and sampling.most is not None:
            searched = _MOST_WINDOW_VALUES // route.models[0].inputs[feed.port].size if sampling.distinct else 0
            places = evenly(scanned.vectors, max(sampling.most, searched))
            if len(places) < scanned.vectors:
                remark = f" that are spread over {scanned.vectors:,}{remark}"
        inputs, pictures = {feed.port: scanned.take(places)}, scanned.pictures
    batch, account = _sampled(Batch(name, inputs), sampling)
    return route.configured(Batch(f"image {name}: {account}{remark}", batch.inputs), sampling.config.seed), pictures


def _sampled(batch: Batch, sampling: Sampling) -> tuple[Batch, str]:
    """Return the vectors that the sampling keeps, and an account of how they were chosen."""
    total, most = batch.vectors, sampling.most
    if any(isinstance(values, Ragged) for values in batch.inputs.values()):
        batch = batch.thinned(most)
        return batch, f"{batch.vectors:,} of {total:,} segments"
    if most is None:
        return batch, f"all {total:,} blocks"
    if not sampling.distinct:
        batch = batch.thinned(most)
        return batch, f"{batch.vectors:,} of {total:,} blocks"
    rows = np.ascontiguousarray(np.hstack([values.reshape(total, -1) for values in batch.inputs.values()]))
    _, first_places = np.unique(rows.view(f"V{rows[0].nbytes}"), return_index=True)  # Each row as one item.
    distinct = np.sort(first_places)
    kept = f"{most:,} (the cap) of " if len(distinct) > most else ""
    return batch.at(distinct[evenly(len(distinct), most)]), f"{kept}{len(distinct):,} distinct blocks among {total:,}"


def _stream(route: _Route, image: Image, name: str, sampling: Sampling, in_halves: bool = False) -> _Stream:
    """Return the vectors for the route's last model, in sequences."""
    feed = route.feed
    if isinstance(feed, ImageFeed):  # Its rows are not known, so only its start is sure to make sense.
        inputs, pictures = feed.inputs(image)
        total = Batch("", inputs).vectors
        starts = _starts_of(route.models[0], ImageInputs(inputs, pictures))[: sampling.most]
        inputs = Batch("", inputs).at(slice(sampling.most)).inputs
    else:
        scanned = scan(feed, route.models[0], image)
        total, pictures = scanned.vectors, scanned.pictures
        settling = max((settling_steps(model) for model in route.models if isinstance(model, NetlistModel)), default=1)
        taken = stretches(scanned.layout, sampling.most, settling, in_halves)
        starts = taken.marks("first")
        inputs = {feed.port: scanned.take(taken.places)}
        inputs |= {port: taken.marks(kind) for port, kind in feed.marks.items()}
    if in_halves and starts.sum() == 1:
        starts[len(starts) // 2] = 1

    if len(starts) == total:
        account = f"all {total:,} vectors"
    else:
        count = int(starts.sum())
        account = f"{len(starts):,} of {total:,} vectors, in {count:,} {'stretch' if count == 1 else 'stretches'}"
        pictures = ()
    batch = Batch(f"image {name}: {account}{_level_remark(route)}{route.remark}", inputs)
    return _Stream(route.inputs(route.configured(batch, sampling.config.seed), starts), starts, pictures)


def _starts_of(model: Model, given: ImageInputs) -> Array:
    """Return 1 where a model's own feed restarts, and at the start of each plane that does not mix with another."""
    starts = np.zeros(Batch("", given.inputs).vectors, np.uint8)
    starts[:1] = 1
    if model.has_registers and RESTART in given.inputs:
        starts[given.inputs[RESTART] != 0] = 1
    for grid, (run, *other_runs) in given.pictures:
        if not other_runs and run.repeats == 1:
            starts[run.first : run.end : grid.vectors // grid.planes] = 1
    return starts
