"""`widths`."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from hwmodel.analysis.ranges.findings import Findings, analyse_widths
from hwmodel.analysis.ranges.over_time import analyse_widths_over_time
from hwmodel.analysis.views import Feed
from hwmodel.api.arguments import (
    ModelLike,
    PathLike,
    Settings,
    as_path,
    build_model,
    command,
    input_ranges,
    require_number,
)
from hwmodel.api.pack_writing import write_inputs
from hwmodel.api.roles import image_feed_of, is_scanned, usual_feed
from hwmodel.errors import HwmodelError
from hwmodel.images.image import MAX_DEPTH, Image
from hwmodel.images.tiles import from_blocks
from hwmodel.images.write import write_image
from hwmodel.model import NetlistModel, require_netlist
from hwmodel.report.progress import Progress, counter
from hwmodel.report.widths import WidthsResult
from hwmodel.spelling import option
from hwmodel.stimulus.batches import Batch, combine
from hwmodel.stimulus.corners import corner_batches
from hwmodel.stimulus.scans import picture_shape


@command
def widths(
    model: ModelLike,
    *,
    parameters: Settings = None,
    overrides: Settings = None,
    mutant: str | None = None,
    ranges: Mapping[str, Iterable[int]] | None = None,
    step: float | None = None,
    dead_zone: bool = False,
    encoder: ModelLike | None = None,
    output: PathLike | None = None,
    witness_image: PathLike | None = None,
    html: PathLike | None = None,
    progress: bool = False,
) -> WidthsResult:
    """Prove each signal's range, and find the inputs that reach it.

    Args:
        model, parameters, overrides, mutant: As for `describe`.
        ranges: For some inputs, the least and the greatest raw integer to allow, as in `{"x": (-100, 100)}`.
        step: Take only what an encoder gives through a quantiser of this step; 0 for no quantiser.
        dead_zone: That quantiser is JPEG 2000's, not JPEG's.
        encoder: That encoder. The default is the model's source or its encoder.
        output: A folder to write the witnesses to, as a pack.
        witness_image: An image file to write them to, as its blocks.
        html: A file to write a page for a design review to.
        progress: Say on standard error how far a long run is.

    Returns:
        The width of each of the `signals`. It has not `passed` if an input overflows a cast that is not a deliberate
        clamp or wrap.
    """
    require_number("--step", step, 0, 1 << 20, whole=False)
    built = require_netlist(build_model(model, parameters, overrides, mutant), may_have_registers=True)
    narrowed = input_ranges(ranges)
    if built.has_registers and (step is not None or dead_zone or encoder or witness_image):
        raise HwmodelError(
            f"{built.name} has registers, so its witnesses are sequences of any inputs; "
            f"drop {option('--step')}, {option('--encoder')} and {option('--witness-image')}"
        )
    signals_done = counter("signals", progress)
    feed = _feed(built, step or 0, dead_zone, encoder) if step is not None or dead_zone or encoder else None
    findings = find_widths(built, narrowed, feed, signals_done)

    # The other view of a decoder tells a real overflow from one that no file can cause.
    other_view = None
    if feed:
        other_view = find_widths(built, progress=signals_done)
    elif findings.overflowing and not narrowed and not built.has_registers and (feed := usual_feed(built)):
        other_view = find_widths(built, None, feed, signals_done)

    notes = []
    if witness_image is not None:
        pictured = other_view if other_view and other_view.feed else findings
        notes = _write_witness_image(pictured, as_path(witness_image))
    if output is not None:
        _write_witnesses(findings, as_path(output, "a pack"))
    data = str(findings.feed) if findings.feed else "every legal input"
    if built.has_registers:
        data = "every sequence of legal inputs from reset"
    if narrowed:
        data += ", with " + " and ".join(f"{name} in {low}..{high}" for name, (low, high) in narrowed.items())
    result = WidthsResult(findings, other_view, feed, data, notes=notes)
    if html is not None:
        result.write_html(as_path(html))
    return result


def find_widths(
    model: NetlistModel,
    ranges: Mapping[str, tuple[int, int]] | None = None,
    feed: Feed | None = None,
    progress: Progress = iter,
) -> Findings:
    """Return `analyse_widths`, started from the corner cases."""
    if model.has_registers:
        return analyse_widths_over_time(model, ranges)
    pool = (batch.inputs for batch in corner_batches(feed.encoder if feed else model))
    return analyse_widths(model, pool, ranges, feed, progress)


def _feed(model: NetlistModel, step: float, dead_zone: bool, encoder: ModelLike | None) -> Feed:
    if encoder is not None:
        return Feed(require_netlist(build_model(encoder)), step, dead_zone)
    if (usual := usual_feed(model)) is None:
        raise HwmodelError(
            f"{model.name} names no encoder; give one with {option('--encoder')}, or drop {option('--step')}"
        )
    return usual._replace(step=step, dead_zone=dead_zone)


def _write_witnesses(findings: Findings, folder: Path) -> None:
    """A cast that would stop the run wraps in the pack, as its hardware would."""
    model, wrapping = findings.model, findings.view.netlist.casts()
    overflowing = {width.name for width in findings.overflowing}
    stopping = [
        name for name, op in model.netlist.casts().items() if name in overflowing and op.rule.overflow == "error"
    ]
    if stopping:
        model = model.with_overrides(model.overrides | {name: str(wrapping[name].rule) for name in stopping})
    batches = [
        Batch(f"witness: {purpose}", findings.inputs(witness)) for purpose, witness in findings.distinct().items()
    ]
    write_inputs(folder, model, *combine(batches))


def _write_witness_image(findings: Findings, path: Path) -> list[str]:
    """Write the witnesses side by side, and return notes for the user."""
    driven = findings.feed.encoder if findings.feed else findings.model
    port, *other_ports = findings.view.inputs.values()
    area, _ = picture_shape(port)
    takes_pixels = not driven.definition.source and not image_feed_of(driven) and not other_ports
    if is_scanned(driven):
        raise HwmodelError(f"{driven.name} takes no blocks to make a picture of; write a pack with {option('-o')}")
    if not takes_pixels or len(area) > 2 or port.format.frac or port.format.width > MAX_DEPTH:
        raise HwmodelError(
            f"a picture needs one input of pixels; for a decoder give {option('--step')}, which shows its encoder's"
        )
    height, width = (1, 1, *area)[-2:]
    blocks = findings.driving(*findings.distinct().values())[port.name] - port.format.min
    planes = np.moveaxis(blocks.reshape(len(blocks), height, width, -1), -1, 0)
    return write_image(path, Image.of(from_blocks(planes, height, len(blocks) * width), (1 << port.format.width) - 1))
