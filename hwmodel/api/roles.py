"""A model's encoder, its standard test and its image feed: as it declares them, or as it is recognised."""

import functools
from typing import Any, NamedTuple

from hwmodel.analysis.views import Feed
from hwmodel.catalog import BUILT_IN, resolve
from hwmodel.catalog.recognition import Recognised, recognise
from hwmodel.errors import located
from hwmodel.images.image import Image
from hwmodel.model import Model, require_netlist
from hwmodel.model.definition import pointing_at_source
from hwmodel.stimulus.images import ImageFeed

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
    """Return how an image gives the model's inputs; None if it is simply cut into blocks."""
    role = role_of(model, "image_feed")
    if role.value is None:
        return None
    if callable(role.value):

        def inputs(image: Image) -> dict[str, Any]:
            with pointing_at_source(model.definition.site):
                given = role.value(image.samples.astype(int), model)
            with located(f"the image feed of {model.name}"):
                return model.accept(given)

        return ImageFeed(inputs, ", from its own image feed")
    from hwmodel.codecs.jpeg import feed

    stage, names = feed.stage_named(role.value), role.recognised.inputs if role.recognised else None
    stage_inputs = functools.partial(feed.stage_inputs, stage, model, names)
    return ImageFeed(stage_inputs, f", as JPEG's {stage} gets them{role.remark}")
