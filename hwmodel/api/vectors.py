"""`vectors`."""

import itertools
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hwmodel.api import arguments
from hwmodel.api.arguments import ModelLike, PathLike, Settings, command, listed, require_number
from hwmodel.api.designs import Design, short_options, signals_of, unconnected_notes
from hwmodel.api.models import read_inputs
from hwmodel.api.roles import image_feed_of, mcu_feed_of
from hwmodel.codecs.probe import ORDERS
from hwmodel.dut.layout import Layout
from hwmodel.errors import HwmodelError, located, unknown
from hwmodel.images.tiling import Tiling
from hwmodel.model import Model, NetlistModel, Port
from hwmodel.packs import atomic_replace, store
from hwmodel.packs.copies import ENCODINGS
from hwmodel.packs.pack import PART_VALUES, Pack, Purpose, counting_from
from hwmodel.report.packs import VectorsResult
from hwmodel.report.progress import counter
from hwmodel.rtl.bench import top_of
from hwmodel.rtl.documents import documents
from hwmodel.spelling import option
from hwmodel.stimulus import generated
from hwmodel.stimulus.batches import Batch, VectorSource, combine, parts
from hwmodel.stimulus.configuration import Configuration
from hwmodel.stimulus.corners import corner_batches
from hwmodel.stimulus.images import Sampling, image_source
from hwmodel.stimulus.sequences import settling_steps

if TYPE_CHECKING:
    from hwmodel.stimulus.aiming import Scorer
    from hwmodel.stimulus.sequence_aiming import SequenceScorer

MOST_AIMED_WIRES, MOST_AIMED_BITS = 300_000, 800


@command
def vectors(
    model: ModelLike,
    output: PathLike,
    *,
    parameters: Settings = None,
    overrides: Settings = None,
    mutant: str | None = None,
    inputs: Mapping[str, object] | None = None,
    radix: str | None = None,
    images: object = (),
    image_depth: int | None = None,
    config: Mapping[str, object] | None = None,
    max_blocks: int = 4096,
    all_blocks: bool = False,
    order: str = "planes",
    corners: int | None = None,
    count: int = 64,
    seed: int = 1,
    aim: bool = True,
    exhaustive: bool = False,
    taps: str | Iterable[str] = (),
    layouts: Mapping[str, object] | str | None = None,
    formats: str | Iterable[str] = (),
    bare: bool = False,
    design: PathLike | None = None,
    top: str | None = None,
    latency: int | None = None,
    beats: Mapping[str, object] | str | int | None = None,
    pins: Settings = None,
    reset: str | None = None,
    progress: bool = False,
) -> VectorsResult:
    """Write a pack of golden vectors, with testbenches.

    It holds your own vectors, corner cases, vectors aimed at the slips that RTL might have, the images' distinct
    blocks, and seeded random vectors, in that order.

    Args:
        model, parameters, overrides, mutant: As for `describe`.
        output: The pack's folder. A pack that is there is replaced.
        inputs: Your own vectors, as for `run`: for each input port a path, an array or an `Fxp`. For a pack of these
            alone, add `corners=0, count=0, aim=False`.
        radix: As for `run`.
        images: Images whose blocks to add: paths, or arrays of shape (height, width) or (height, width, 3).
        image_depth: The samples' real depth, such as 10 in a 16-bit PNG. They are never scaled.
        config: Values for the inputs that an image does not give, by name, as raw integers. One integer, or an array
            of the input's shape, is fixed. A `range`, text such as "20..30", or "any" is random in each vector.
        max_blocks: The cap on each image's blocks, windows or vectors of a stream.
        all_blocks: Keep every block, repeats included, in order. `check` can then draw the pack as pictures.
        order: With `all_blocks`: "planes", a channel at a time, or "mcu", the whole MCUs of a 4:2:0 JPEG scan.
        corners: The cap on each kind of corner case. The default keeps all.
        count: The number of random vectors.
        seed: For the random and the aimed vectors.
        aim: Add vectors that catch the mutants, and score the pack.
        exhaustive: Write every input in place of chosen ones, for up to 20 input bits.
        taps: Named signals to store too. `*` is a wildcard.
        layouts: The elements in a word, their end and their order, such as "8:high:zigzag": for all ports, or by port.
        formats: Further forms of each file: "bin", "dec", "csv", "npy", "coe" or "mif".
        bare: Leave out the testbenches and constants, as for a regression baseline.
        design: A design file. The pack stores it, and its taps, so that its testbenches fit that design.
        top: The design's module or entity. The default is the model's name, as in `st_encode`.
        latency: The design has no handshake, and this latency in cycles; 0 is combinational.
        beats: What a bus carries in a cycle: "element", "row", "transaction" or a number; for all ports, or by port.
        pins: The design's own name for each signal of the testbench that it calls differently, or "none".
        reset: The level at which the design resets: "low", the default, or "high".
        progress: Say on standard error how far a long run is.

    Returns:
        The pack's `count`, `purposes` and `score`.
    """
    for flag, value, least in (("--max-blocks", max_blocks, 1), ("--corners", corners, 0), ("--count", count, 0)):
        require_number(flag, value, least)
    for encoding in listed(formats):
        arguments.require_choice("--format", encoding, ["hex", *ENCODINGS])
    arguments.require_choice("--order", order, ORDERS)
    if order == "mcu" and not (all_blocks and listed(images)):
        needed = f"{option('--image')} and {option('--all-blocks', True)}"
        raise HwmodelError(f"{option('--order', order)} orders all the blocks of an image; give {needed} too")
    built, folder = arguments.build_model(model, parameters, overrides, mutant), arguments.as_path(output, "a pack")
    described = Design.given(design, short_options(top, latency, beats, pins, reset)).read(built.name)
    copies = [encoding for encoding in dict.fromkeys(listed(formats)) if encoding != "hex"]
    atomic_replace.owned_files(folder)  # Refuse a wrong place or tap before the work, not after.
    tap_names = built.select_taps([*listed(taps), *described.taps_of(built)])
    ports = [built.signals[name] for name in (*built.inputs, *built.outputs, *tap_names)]
    port_layouts = _layouts(built, ports, arguments.by_port(layouts))
    plan = described.plan(built.name, signals_of(built))  # Refuse a wrong design file before the work too.
    interface = described.interface

    notes = [*described.notes, *unconnected_notes(plan)]
    own = _own_vectors(built, inputs, radix, notes)
    configuration = Configuration.of(arguments.mapping("--config", config), seed, bool(listed(images)))
    sampling = Sampling(None if all_blocks else max_blocks, distinct=True, config=configuration)
    pictures: Iterable[VectorSource] = _pictures(built, listed(images), image_depth, sampling, order, notes)
    if not all_blocks:  # A bad image is then refused at once. Whole images are read one at a time.
        pictures = list(pictures)
    if exhaustive:
        own_sources = [VectorSource(batch.purpose, [batch.inputs]) for batch in own]
        sources = itertools.chain(own_sources, [generated.exhaustive(built)], pictures)
        scorer = _scorer(built, progress, notes) if aim else None
    else:
        batches = own + [batch.thinned(corners) for batch in corner_batches(built)]
        if isinstance(built, NetlistModel) and built.has_registers and count:
            count = max(count, 2 * settling_steps(built))
        random = generated.random_sources(built, count, seed)
        scorer = _scorer(built, progress, notes) if aim else None
        if scorer:
            batches += scorer.aim(batches, seed)
        sources = itertools.chain([VectorSource(batch.purpose, [batch.inputs]) for batch in batches], pictures, random)

    purposes: list[Purpose] = []
    tilings: list[Tiling] = []
    written = 0
    with store.drafting(folder) as draft:
        runs: Iterable[dict[str, Any]] = _parts(sources, ports, purposes, tilings)
        if built.has_registers:  # A part cannot start in the middle of a sequence.
            runs = [combine([Batch("", values) for values in runs])[0]]
        for values in runs:
            with counting_from(written):
                part = Pack.record(built, values, tap_names, purposes, seed).presented(port_layouts, copies, interface)
            draft.add(part)
            written += part.count
            if scorer:
                scorer.watch(values)
        if not written:
            raise HwmodelError(f"the pack would be empty; raise {option('--count')}, or give {option('--image')}")
        pack = replace(part, count=written, pictures=tuple(tilings), score=scorer.score().counts() if scorer else None)
        draft.finish(pack, {} if bare else documents(pack, built))
    design_path = None if design is None else arguments.as_path(design)
    return VectorsResult(
        folder, pack.model, pack.count, pack.purposes, pack.score, top_of(pack), design_path, notes=notes
    )


def _own_vectors(model: Model, inputs: Mapping[str, object] | None, radix: str | None, notes: list[str]) -> list[Batch]:
    """Return the user's vectors as one batch, or no batch if none are given. It adds to `notes`."""
    given = arguments.mapping("--inputs", inputs)
    values, read_notes = read_inputs(model, given, radix)
    if not given:
        return []
    notes += read_notes
    files = dict.fromkeys(Path(value).name for value in given.values() if isinstance(value, str | os.PathLike))
    batch = Batch(f"your own: {', '.join(files) or 'arrays'}", model.accept(values))
    if not batch.vectors:
        raise HwmodelError(f"the inputs {', '.join(given)} hold no vector; give at least one")
    return [batch]


def _layouts(model: Model, ports: list[Port], spellings: Mapping[str, str]) -> dict[str, Layout]:
    """Each port's layout. The spelling with the name "" is for the inputs and outputs that have none of their own."""
    names = [port.name for port in ports]
    if unknown_ports := sorted(spellings.keys() - {"", *names}):
        raise HwmodelError(f"{option('--layout')}: {unknown('port', unknown_ports[0], names)}")
    chosen = dict.fromkeys(model.inputs | model.outputs, spellings.get("", "raster")) | dict(spellings)
    return {port.name: Layout.parse(chosen[port.name], port) for port in ports if port.name in chosen}


def _scorer(model: Model, progress: bool, notes: list[str]) -> "Scorer | SequenceScorer | None":
    if not isinstance(model, NetlistModel):
        return None
    graph = model.netlist.graph
    if graph.size > MOST_AIMED_WIRES or max(node.peak for node in graph.nodes).bit_length() > MOST_AIMED_BITS:
        notes.append("the netlist is too large or wide to aim at, so the pack has no score; try a smaller shape")
        return None
    from hwmodel.stimulus.aiming import Scorer
    from hwmodel.stimulus.sequence_aiming import SequenceScorer

    return (SequenceScorer if model.has_registers else Scorer)(model, counter("rounds", progress))


def _pictures(
    model: Model, images: list[object], depth: int | None, sampling: Sampling, order: str, notes: list[str]
) -> Iterator[VectorSource]:
    feed_of = mcu_feed_of if order == "mcu" else image_feed_of
    for number, given in enumerate(images):
        name, image = arguments.image_name(given, number), arguments.load_image(given, depth)
        notes += arguments.image_notes({name: image})
        with located(name):
            source = image_source(model, image, Path(name).name, sampling, feed_of)
        del image
        yield source


def _parts(
    sources: Iterable[VectorSource], ports: list[Port], purposes: list[Purpose], tilings: list[Tiling]
) -> Iterator[dict[str, Any]]:
    """Yield the vectors in runs that are small enough to hold, and not needlessly small.

    It adds to `purposes` and `tilings`.
    """
    values_a_vector, has_variable_port = sum(port.size for port in ports), any(port.variable for port in ports)
    count = 0
    waiting: list[Batch] = []
    for purpose, batches, pictures in sources:
        first = count
        tilings += [picture.moved(first) for picture in pictures]
        for batch in batches:
            for inputs in parts(batch, ports):
                waiting.append(Batch(purpose, inputs))
                count += waiting[-1].vectors
                if has_variable_port or 4 * values_a_vector * sum(held.vectors for held in waiting) >= PART_VALUES:
                    yield combine(waiting)[0]
                    waiting = []
        if count > first:
            purposes.append(Purpose(first, count - first, purpose))
    if waiting:
        yield combine(waiting)[0]
