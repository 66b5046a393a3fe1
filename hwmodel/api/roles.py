"""A model's encoder, its standard test and its image feed: as it declares them, or as it is recognised."""

import functools
from typing import Any, NamedTuple

from hwmodel.analysis.views import Feed
from hwmodel.catalog import BUILT_IN, resolve
from hwmodel.catalog.recognition import Recognised, recognise
from hwmodel.errors import HwmodelError, located
from hwmodel.images.image import Image
from hwmodel.model import Model, require_netlist
from hwmodel.model.definition import pointing_at_source
from hwmodel.model.pixel_feeds import PixelFeed, Raster, Windows
from hwmodel.spelling import option
from hwmodel.stimulus.images import ImageFeed, ImageInputs
from hwmodel.stimulus.scans import require_depth

COARSEST_STEP = 255


class Role(NamedTuple):
    """One field of a model's declarations. If the model has none, it is that of the model it is `recognised` as."""

    value: Any
    recognised: Recognised | None = None

    @property
    def remark(self) -> str:
        """Text to follow the role's use in a report."""
        return f" (its twin computes what {self.recognised.name}'s does)" if self.recognised else ""


def role_of(model: Model, field: str) -> Role:
    """Return the model's `encoder`, `standard` or `image_feed`. Its value is None if it has none."""
    declared = getattr(model.definition.declarations, field)
    if declared is not None or model.definition.source or model.name in BUILT_IN:
        return Role(declared)
    if (recognised := _recognised(model)) is None:
        return Role(None)
    return Role(getattr(BUILT_IN[recognised.name].declarations, field), recognised)


_recognised = functools.lru_cache(maxsize=8)(recognise)


def usual_feed(model: Model) -> Feed | None:
    """Return what feeds a decoder: its source as it is, or its encoder through JPEG's coarsest quantiser."""
    if source := model.source_model():
        return Feed(require_netlist(source))
    role = role_of(model, "encoder")
    if role.value is None:
        return None
    with located(f"the encoder of {model.name}"):
        encoder = resolve(role.value, {}, (), hints={"depth": model.parameters.get("depth", 8)})
    return Feed(require_netlist(encoder), COARSEST_STEP, remark=role.remark)


def image_feed_of(model: Model) -> ImageFeed | None:
    """Return how an image gives the model's inputs; None if one of them simply takes its pixels."""
    role = role_of(model, "image_feed")
    if role.value is None or isinstance(role.value, PixelFeed):
        return None
    if callable(role.value):

        def inputs(image: Image) -> ImageInputs:
            with pointing_at_source(model.definition.site):
                given = role.value(image.samples.astype(int), model)
            with located(f"the image feed of {model.name}"):
                return ImageInputs(model.accept(given))

        return ImageFeed(inputs, ", from its own image feed")
    return _stage_feed(model, role, in_mcus=False)


def is_scanned(model: Model) -> bool:
    """Return whether the model declares that it takes windows or a raster, so that its vectors are not blocks."""
    return isinstance(model.definition.declarations.image_feed, Windows | Raster)


def mcu_feed_of(model: Model) -> ImageFeed | None:
    """Return how an image gives the model's inputs in the order of a JPEG scan; None if its source gives them."""
    role = role_of(model, "image_feed")
    if isinstance(role.value, str):
        return _stage_feed(model, role, in_mcus=True)
    if role.value is None and model.definition.source:
        return None
    port, *other_ports = model.inputs.values()
    if role.value is not None or other_ports or port.variable or port.shape != (8, 8):
        raise HwmodelError(
            f"{option('--order', 'mcu')} is for a stage of JPEG, or a model whose one input is an 8x8 block of the "
            f"image, and {model.name} is neither; drop it"
        )
    from hwmodel.codecs.jpeg import feed

    def inputs(image: Image) -> ImageInputs:
        require_depth(model, port, image)
        blocks = feed.mcu_blocks(image)
        (samples,) = blocks.inputs.values()
        if not port.format.signed:  # The encoder's level shift is undone.
            samples = samples + (1 << image.depth - 1)
        return ImageInputs({port.name: samples}, blocks.pictures)

    return ImageFeed(inputs, ", as JPEG's encoder cuts them, in MCU order")


def _stage_feed(model: Model, role: Role, in_mcus: bool) -> ImageFeed:
    """Return the feed of a model whose `role` names a stage of JPEG."""
    from hwmodel.codecs.jpeg import feed

    stage, names = feed.stage_named(role.value), role.recognised.inputs if role.recognised else None

    def inputs(image: Image) -> ImageInputs:
        vectors = feed.stage_inputs(stage, model, names, image, in_mcus)
        return ImageInputs(vectors.inputs, vectors.pictures)

    order = ", in MCU order" if in_mcus else ""
    return ImageFeed(inputs, f", as JPEG's {stage} gets them{role.remark}{order}")
