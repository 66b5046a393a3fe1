"""`check`."""

import os
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from hwmodel.api.arguments import ModelLike, PathLike, as_path, build_model, command, listed, require_choice
from hwmodel.api.models import read_inputs
from hwmodel.api.pack_models import explain, sources_of
from hwmodel.api.staleness import staleness_of
from hwmodel.catalog import BUILT_IN
from hwmodel.checking.dump_check import check_dumps
from hwmodel.checking.dump_text import RADICES
from hwmodel.errors import HwmodelError
from hwmodel.model import Definition, Model
from hwmodel.model.finder import split_source
from hwmodel.packs import store
from hwmodel.packs.pack import Pack, Purpose
from hwmodel.packs.reader import PackReader
from hwmodel.report.checks import CheckResult, Staleness
from hwmodel.report.junit import recording
from hwmodel.spelling import option


@command
def check(
    pack: ModelLike,
    dumps: Mapping[str, object],
    *,
    skip: str | Iterable[str] = (),
    radix: str | None = None,
    model: ModelLike | Iterable[ModelLike] = (),
    junit: PathLike | None = None,
    html: PathLike | None = None,
) -> CheckResult:
    """Compare a design's values with a pack or a model, and explain a difference.

    Args:
        pack: A pack's folder. Or a model, as for `describe`; `dumps` must then give its inputs too.
        dumps: The design's values by port: the path of a dump, an array of raw integers, or an `Fxp`. Every output
            needs one, unless it is skipped. Taps may be given too.
        skip: Outputs to leave out.
        radix: "hex", "dec" or "bin": how the files' numbers are written. The default goes by their form.
        model: For the pack of your own datapath: that datapath, its model or its file. Without it, slips in the
            arithmetic cannot be named, because a pack never runs code.
        junit: A file to write JUnit XML to.
        html: A file to write a page to, which draws the dumps for each whole image in the pack.

    Returns:
        Whether it `passed`, a verdict for each of the `ports`, and the `diagnosis`.
    """
    title = pack.name if isinstance(pack, Model | Definition) else pack
    with recording(None if junit is None else as_path(junit), f"hwmodel check {title}") as cases:
        require_choice("--radix", radix, RADICES)
        if not isinstance(dumps, Mapping):
            raise HwmodelError("dumps are a mapping by port, such as {'y': 'dump.hex'}")
        given = {name: Path(dump) if isinstance(dump, str | os.PathLike) else dump for name, dump in dumps.items()}
        if isinstance(pack, Model | Definition) or _names_a_model(as_path(pack, "a pack")):
            if html is not None:
                raise HwmodelError(f"{option('--html')} draws the whole images in a pack; give a pack, not a model")
            result = _check_against_model(build_model(pack), given, listed(skip), radix)
        else:
            result = _check_against_pack(Path(pack), given, listed(skip), radix, model)
            if html is not None:
                from hwmodel.report.check_page import write_check_page

                notes = write_check_page(as_path(html), PackReader(Path(pack)), given, repr(result), radix)
                result = replace(result, notes=[*result.notes, *notes])
        cases += result.junit_cases()
    return result


def _names_a_model(path: Path) -> bool:
    if path.is_dir():
        return False
    return str(path) in BUILT_IN or path.suffix.lower() == ".toml" or split_source(str(path))[0].endswith(".py")


def _check_against_pack(
    folder: Path, dumps: Mapping[str, object], skipped: list[str], radix: str | None, model: object
) -> CheckResult:
    reader, sources = PackReader(folder), sources_of(model)
    found = check_dumps(reader, dumps, skipped, radix)
    diagnosis, staleness = explain(folder, found, sources), staleness_of(reader, sources)
    notes = [
        f"{dump} is the pack's own file, not a dump of a design"
        for name, dump in dumps.items()
        if isinstance(dump, Path) and dump.resolve() == (folder / f"{name}.hex").resolve()
    ]
    ports = {verdict.name: verdict for verdict in found.verdicts}
    return CheckResult(reader.outline.count, ports, diagnosis, staleness, skipped, notes=notes + staleness.notes())


def _check_against_model(
    model: Model, values: Mapping[str, object], skipped: list[str], radix: str | None
) -> CheckResult:
    """The model's own results for the given inputs go into a temporary pack."""
    input_names = [name for name in values if model.is_input(name)]
    inputs, notes = read_inputs(model, {name: values[name] for name in input_names}, radix)
    dumps = {name: dump for name, dump in values.items() if name not in input_names}
    accepted = model.accept(inputs)
    count = len(next(iter(accepted.values())))
    if count == 0:
        raise HwmodelError("the inputs hold no vector, so nothing would be checked")
    taps = [name for name in dumps if name in model.taps]
    with tempfile.TemporaryDirectory(prefix="hwmodel-") as temporary:
        folder = Path(temporary, "pack")
        store.write_pack(folder, Pack.record(model, accepted, taps, [Purpose(0, count, "the given inputs")], 0), {})
        found = check_dumps(PackReader(folder), dumps, skipped, radix)
        diagnosis = explain(None, found, [model.definition])
    ports = {verdict.name: verdict for verdict in found.verdicts}
    return CheckResult(count, ports, diagnosis, Staleness(False), skipped, notes=notes)
