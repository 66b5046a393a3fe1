"""`accuracy`."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from hwmodel.analysis.error import ieee1180 as standard
from hwmodel.analysis.error import measurement
from hwmodel.analysis.error.best_bounds import best_bounds
from hwmodel.analysis.ranges.range_proof import MOST_BITS, is_narrow_enough
from hwmodel.api.arguments import (
    ModelLike,
    PathLike,
    Settings,
    as_path,
    build_model,
    command,
    image_notes,
    listed,
    require_choice,
)
from hwmodel.api.measurement_data import MeasurementData
from hwmodel.api.overflow_notes import overflow_notes
from hwmodel.api.pack_writing import write_inputs
from hwmodel.checking.dump import ArrayDump, DumpFile
from hwmodel.checking.dump_text import RADICES
from hwmodel.errors import HwmodelError
from hwmodel.model import NetlistModel, require_netlist
from hwmodel.packs.pack import Purpose
from hwmodel.report.accuracy import AccuracyResult, Ieee1180Result
from hwmodel.report.progress import counter
from hwmodel.spelling import option


@command
def accuracy(
    model: ModelLike,
    *,
    parameters: Settings = None,
    overrides: Settings = None,
    mutant: str | None = None,
    images: object = (),
    image_depth: int | None = None,
    config: Mapping[str, object] | None = None,
    count: int | None = None,
    seed: int = 1,
    taps: str | Iterable[str] = (),
    ieee1180: bool = False,
    output: PathLike | None = None,
    dump: object = None,
    radix: str | None = None,
    rtl: PathLike | Iterable[PathLike] = (),
    design: PathLike | None = None,
    html: PathLike | None = None,
    progress: bool = False,
) -> AccuracyResult | Ieee1180Result:
    """Measure each signal's error against the twin, and bound it where that can be proved.

    Args:
        model, parameters, overrides, mutant: As for `describe`.
        images, image_depth, config: As for `vectors`. With images, the error is measured on them alone.
        count: The number of random vectors, or the cap on each image's. The default goes by the ports' size.
        seed: For all that is random.
        taps: Show only these taps. `*` is a wildcard, and the default is all.
        ieee1180: Test an 8x8 IDCT by IEEE 1180 instead.
        output: With `ieee1180`, a folder to write the test's stimulus to, as a pack.
        dump: With `ieee1180`, the samples that RTL gave for that pack, to judge in place of the model's: a path or an
            array.
        radix: "hex", "dec" or "bin": how the dump's numbers are written. The default goes by their form.
        rtl, design: With `ieee1180`, a design as for `sim`, to judge in place of the model.
        html: A file to write a page for a design review to.
        progress: Say on standard error how far a long run is.

    Returns:
        The measured errors of the `signals`, the `proved` bounds, and for a round trip the PSNR of the `images`; or
        with `ieee1180`, that test's figures.
    """
    built = require_netlist(build_model(model, parameters, overrides, mutant), may_have_registers=True)
    data = MeasurementData.of(images, image_depth, config, count, seed)
    if ieee1180:
        if data.images or count or taps:
            unwanted = f"{option('--image')}, {option('--count')} and {option('--tap')}"
            raise HwmodelError(f"IEEE 1180 has its own data and figures; drop {unwanted}")
        notes: list[str] = []
        if rtl or design is not None:
            from hwmodel.api.rtl_models import rtl_model

            if dump is not None or output is not None:
                raise HwmodelError(f"RTL is run directly; drop {option('-o')} and {option('--dump')}")
            dump = standard.samples_of(rtl_model(built, rtl, design, notes), standard.stimulus(built, seed), "fast")
        verdict = _by_ieee1180(built, output, dump, radix, seed)
        if rtl or design is not None:
            verdict = replace(verdict, dump="the RTL", notes=notes)
        if html is not None:
            verdict.write_html(as_path(html))
        return verdict
    if rtl or design is not None:
        raise HwmodelError(f"only IEEE 1180 takes RTL; add {option('--ieee1180', True)}")
    if output is not None or dump is not None:
        raise HwmodelError(
            f"{option('-o')} and {option('--dump')} belong to IEEE 1180; add {option('--ieee1180', True)}"
        )

    chunks = measurement.chunks(built, data.inputs(built), listed(taps) or ["*"])
    errors = measurement.measure(built, counter("batches", progress)(chunks))
    proved, shares, notes = dict.fromkeys(errors, math.inf), {}, image_notes(data.images)
    if is_narrow_enough(built.netlist.graph):
        bounds = best_bounds(built)
        proved = {name: float(bounds.of(name).max()) for name in errors}
        for name in built.outputs:
            if 0 < proved[name] < math.inf and (losses := bounds.shares(name)):
                shares[name] = losses
        if any(math.isinf(proved[name]) for name in built.outputs):
            notes += overflow_notes(built)
    else:
        notes.append(f"errors are proved only where no signal passes {MOST_BITS} bits")
    result = AccuracyResult(built, errors, proved, shares, data.origin(built), data.fidelities(built), notes=notes)
    if html is not None:
        result.write_html(as_path(html), data.crops({"fixed point": built}))
    return result


def _by_ieee1180(
    model: NetlistModel, output: PathLike | None, dump: object, radix: str | None, seed: int
) -> Ieee1180Result:
    require_choice("--radix", radix, RADICES)
    if dump is None:
        report, subject = standard.measure(model, seed), None
    else:
        report, subject = _judge_dump(model, dump, radix, seed)
    notes = []
    if output is not None:
        _write_stimulus(model, as_path(output, "a pack"), seed)
        notes.append(f"{output}: the stimulus; judge the RTL's samples with {option('--dump')}")
    return Ieee1180Result(model, report, subject, seed, notes=notes)


def _write_stimulus(model: NetlistModel, folder: Path, seed: int) -> None:
    """A pack of the six runs and the block of zeros, with the model's own outputs."""
    blocks, (port, _) = standard.BLOCKS, standard.ports_of(model)
    purposes = [Purpose(run * blocks, blocks, f"IEEE 1180: {title}") for run, title in enumerate(standard.TITLES)]
    purposes.append(Purpose(len(purposes) * blocks, 1, "IEEE 1180: zeros"))
    write_inputs(folder, model, {port.name: standard.stimulus(model, seed)}, purposes, seed=seed)


def _judge_dump(model: NetlistModel, given: object, radix: str | None, seed: int) -> tuple[standard.Report, str]:
    """The figures for a dump of the samples, which need not equal the model's, and what to call that dump."""
    count, (_, port) = len(standard.stimulus(model, seed)), standard.ports_of(model)
    source = DumpFile(Path(given), port, count) if isinstance(given, str | os.PathLike) else ArrayDump(given, port)
    dump, name = source.open(radix).take(), str(source.path or "the dump")
    if dump.faulty.any():
        place = dump.faulty.argmax()
        raise HwmodelError(f"{name} line {dump.lines[place]}: holds {dump.faults[place]}; the test needs every sample")
    if len(dump.values) != 64 * count:
        raise HwmodelError(f"{name}: holds {len(dump.values):,} samples of {64 * count:,}; dump the whole pack's run")
    return standard.judge(dump.values, seed), name
