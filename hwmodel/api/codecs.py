"""`encode` and `decode`."""

from pathlib import Path

from hwmodel.api.arguments import (
    PathLike,
    Settings,
    as_path,
    command,
    image_name,
    image_notes,
    load_image,
    mapping,
    require_choice,
)
from hwmodel.codecs import Codec, codec_for
from hwmodel.codecs.probe import ORDERS, Probe
from hwmodel.errors import HwmodelError, located, unknown
from hwmodel.files import read_bytes, write_bytes
from hwmodel.images import metrics, pgx
from hwmodel.images.write import write_image
from hwmodel.packs.pack import Pack, Purpose
from hwmodel.report.images import CodecResult, EncodeResult
from hwmodel.spelling import option


@command
def encode(
    image: object,
    output: PathLike,
    *,
    parameters: Settings = None,
    image_depth: int | None = None,
    vectors: PathLike | None = None,
    order: str = "planes",
) -> EncodeResult:
    """Compress an image, and measure its real size and PSNR.

    Args:
        image: A path, or an array of shape (height, width) or (height, width, 3).
        output: The file to write. Its extension chooses the codec: .stc, .jpg, .j2k, .j2c or .jp2.
        parameters: The codec's settings by name, such as `quality`. For JPEG, a stage's name takes a model or a spec
            to use in its place.
        image_depth: The samples' real depth, such as 10 in a 16-bit PNG. They are never scaled.
        vectors: A folder in which to write, for each stage, a pack of all that it gets.
        order: Of the JPEG blocks in those packs: "planes", a component at a time, or "mcu", as in the scan. With
            "mcu", the blocks of an MCU that lie outside the image are coded from its repeated edge, in the file too.

    Returns:
        The file's `size`, its `bits_per_pixel` and its `psnr`.
    """
    target, name = as_path(output), image_name(image)
    codec, loaded = codec_for(target), load_image(image, image_depth)
    given, probe = mapping("-p", parameters), _probe(codec, vectors, order)
    with located(name):
        data = codec.encode(loaded, given, probe)
        decoding = {key: value for key, value in given.items() if key in codec.decoding}
        psnr = metrics.psnr(loaded, codec.decode(data, decoding, probe))
    packs = _write_stages(vectors, probe, name)
    write_bytes(target, data)
    notes = [*image_notes({name: loaded}), *sorted(probe.notes if probe else ())]
    return EncodeResult(target, loaded, packs, len(data), psnr, notes=notes)


@command
def decode(
    file: PathLike,
    output: PathLike | None = None,
    *,
    parameters: Settings = None,
    vectors: PathLike | None = None,
    order: str = "planes",
) -> CodecResult:
    """Decompress a file to an image.

    Args:
        file: A .stc, .jpg, .j2k, .j2c or .jp2 file.
        output: An image file to write: .png, .tif, .bmp, .pgm, .ppm, .pnm or .npy; or .pgx, for a file of each
            component as it is stored.
        parameters: For JPEG: `preset`, `upsampling`, and for a stage's name a model or a spec to use in its place.
        vectors, order: As for `encode`.

    Returns:
        The `image`, whose `samples` are an array of shape (height, width, channels). That of a JPEG 2000 file also has
        its `components`, each with `samples`, `depth` and `signed`.
    """
    source, target = as_path(file), None if output is None else as_path(output)
    codec, data = codec_for(source), read_bytes(source)
    given, probe = mapping("-p", parameters), _probe(codec, vectors, order)
    if unknown_names := sorted(given.keys() - {*codec.decoding}):
        raise HwmodelError(unknown("parameter of the decoder", unknown_names[0], codec.decoding))
    with located(source):
        image = codec.decode(data, given, probe)
    packs = _write_stages(vectors, probe, str(source))
    notes = [*image.notes, *sorted(probe.notes if probe else ())]
    if target and target.suffix.lower() == ".pgx":
        notes = [note for note in notes if not note.endswith(pgx.ADVICE)]
    if target:
        notes += write_image(target, image)
    return CodecResult(target, image, packs, notes=[f"{target or source}: {note}" for note in notes])


def _probe(codec: Codec, vectors: PathLike | None, order: str) -> Probe | None:
    """Return a probe if the stages' packs are wanted."""
    require_choice("--order", order, ORDERS)
    if order == "mcu" and vectors is None:
        raise HwmodelError(f"{option('--order', order)} orders the stages' packs; give {option('--vectors')} too")
    if order == "mcu" and not codec.has_mcus:
        raise HwmodelError(f"only JPEG has MCUs; drop {option('--order', order)}, or name a .jpg file")
    return None if vectors is None else Probe(in_mcus=order == "mcu")


def _write_stages(root: PathLike | None, probe: Probe | None, name: str) -> dict[Path, Pack] | None:
    """Write a pack below `root` for each stage that the probe saw, with all of its data in order."""
    if root is None or probe is None:
        return None
    from hwmodel.api.pack_writing import write_inputs
    from hwmodel.packs import atomic_replace

    stages = {as_path(root) / stage: job for stage, job in probe.stage_vectors().items()}
    for folder in stages:
        atomic_replace.owned_files(folder)  # Refuse a wrong place before any pack is written.
    packs = {}
    for folder, (model, inputs, pictures) in stages.items():
        purpose = Purpose(0, len(next(iter(inputs.values()))), f"image {Path(name).name}: all that {folder.name} gets")
        named = [picture.of_image(Path(name).name) for picture in pictures]
        packs[folder] = write_inputs(folder, model, inputs, [purpose], pictures=named)
    return packs
