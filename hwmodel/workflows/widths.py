"""A width analysis from a user's options, and its witnesses as a pack or a picture."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hwmodel.analysis.views import Feed, View, encoder_of, view
from hwmodel.analysis.widths import Analysis, Width
from hwmodel.analysis.witness import Space, Witness
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.images.image import Image
from hwmodel.images.tiles import from_blocks
from hwmodel.images.write import write_image
from hwmodel.model import Model
from hwmodel.packs import stimulus
from hwmodel.packs.image_stimulus import picture_shape
from hwmodel.workflows.data import own_inputs
from hwmodel.workflows.vectors import write_inputs

COARSEST_STEP = 255


@dataclass(frozen=True)
class Findings:
    """The widths of one view of a model."""

    model: Model
    view: View
    widths: dict[str, Width]

    @property
    def overflowing(self) -> list[Width]:
        """In dataflow order."""
        return [width for width in self.widths.values() if width.overflow]

    def driving(self, *witnesses: Witness) -> dict[str, Array]:
        """The witnesses as inputs of the view: the encoder's, if there is one."""
        return Space(self.view).shaped(np.array([witness.vector for witness in witnesses]))

    def inputs(self, *witnesses: Witness) -> dict[str, Array]:
        """The witnesses as inputs of the model."""
        return own_inputs(self.model, self.view, self.driving(*witnesses))

    def distinct(self) -> dict[str, Witness]:
        """Each different witness under its purpose, those that overflow first."""
        cases = [(f"{w.name} overflows", w.overflow) for w in self.overflowing if w.overflow]
        for width in self.widths.values():
            cases += zip((f"{width.name} at its {end}" for end in ("least", "greatest")), width.witnesses, strict=True)
        firsts = {tuple(witness.vector.tolist()): i for i, (_, witness) in reversed(list(enumerate(cases)))}
        return dict(cases[i] for i in sorted(firsts.values()))


def find_widths(
    model: Model,
    ranges: Mapping[str, tuple[int, int]] | None = None,
    feed: Feed | None = None,
    progress: Callable[[Iterable[str]], Iterable[str]] = iter,
) -> Findings:
    """Analyse the model for any input within the ranges, or for what the feed can produce."""
    seen = view(model, ranges, feed)
    pool = (batch.inputs for batch in stimulus.corner_batches(feed.encoder if feed else model))
    return Findings(model, seen, {w.name: w for w in Analysis(seen, pool).refine(progress=progress).widths()})


def usual_feed(model: Model) -> Feed | None:
    """For a decoder: its source as it is, or for an inverse DCT, JPEG's encoder at its coarsest."""
    encoder = encoder_of(model)
    return Feed(encoder, 0 if model._source() else COARSEST_STEP) if encoder else None


def write_witnesses(findings: Findings, folder: Path) -> None:
    """A pack of the witnesses. A cast that would stop the run wraps there, as its hardware would."""
    cases, model = findings.distinct(), findings.model
    own, wrapping = model._netlist.casts(), findings.view.netlist.casts()
    stopping = [w.name for w in findings.overflowing if w.name in own and own[w.name].rule.overflow == "error"]
    if stopping:
        model = model._overridden(model.overrides | {name: str(wrapping[name].rule) for name in stopping})
    batches = [stimulus.Batch(f"witness: {purpose}", findings.inputs(witness)) for purpose, witness in cases.items()]
    write_inputs(folder, model, *stimulus.combine(batches))


def write_witness_image(findings: Findings, path: Path) -> list[str]:
    """The witnesses side by side, as the blocks of a picture. Returns notes for the user."""
    port, *others = findings.view.inputs.values()
    area, _ = picture_shape(port)
    if others or len(area) > 2 or port.format.frac or port.format.width > 16 or port.name == "coefficients":
        raise HwmodelError("a picture needs one input of pixels; for a decoder give --step, which shows its encoder's")
    blocks = findings.driving(*findings.distinct().values())[port.name] - port.format.min
    blocks = np.moveaxis(blocks.reshape(len(blocks), *(1, 1, *area)[-2:], -1), -1, 0)
    samples = from_blocks(blocks, blocks.shape[2], blocks.shape[1] * blocks.shape[3])
    return write_image(path, Image.of(samples, (1 << port.format.width) - 1))
