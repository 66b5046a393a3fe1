"""`list_models`, `describe` and `run`."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from hwmodel.api.arguments import ModelLike, PathLike, Settings, as_path, build_model, command, listed, require_choice
from hwmodel.errors import HwmodelError
from hwmodel.files import write_bytes
from hwmodel.model import Model
from hwmodel.report.models import Description, ModelList, RunResult
from hwmodel.spelling import option


def list_models() -> ModelList:
    """List the built-in models.

    Returns:
        Their names, summaries and presets.
    """
    from hwmodel.catalog import BUILT_IN

    return ModelList(BUILT_IN)


@command
def describe(
    model: ModelLike, *, parameters: Settings = None, overrides: Settings = None, mutant: str | None = None
) -> Description:
    """Show a model's parameters, declarations, ports, signals and constants.

    Args:
        model: A `Model`, a function marked `@hwmodel.datapath`, a built-in name, `file.py:name`, or a spec's path.
        parameters: Values of its parameters, or its `preset`, by name.
        overrides: Changes to its casts and constants, as for `build`.
        mutant: The ID of a mutant to apply, as `score` lists them.

    Returns:
        The description.
    """
    return Description(build_model(model, parameters, overrides, mutant))


@command
def run(
    model: ModelLike,
    inputs: Mapping[str, object],
    *,
    parameters: Settings = None,
    overrides: Settings = None,
    mutant: str | None = None,
    taps: str | Iterable[str] = (),
    radix: str | None = None,
    output: PathLike | None = None,
    ideal: bool = False,
    engine: str | None = None,
    threads: int | None = None,
    rtl: PathLike | Iterable[PathLike] = (),
    design: PathLike | None = None,
) -> RunResult:
    """Run a model on your own numbers. For arrays alone, `Model.run` is the direct way.

    Args:
        model, parameters, overrides, mutant: As for `describe`.
        inputs: For each input port, what `Model.run` takes, or the path of a file of its values. A file with one
            vector, beside longer inputs, holds the value for all vectors.
        taps: Named signals to add. `*` is a wildcard.
        radix: "hex", "dec" or "bin": how the files' numbers are written. The default goes by their form.
        output: A folder in which to write `<port>.hex` for each result.
        ideal: Run the twin, which gives real values.
        engine, threads: As for `Model.run`.
        rtl, design: As for `sim`. That design is run in place of the model, which then only says what the ports are.

    Returns:
        The `outputs`, as arrays by name.
    """
    from hwmodel.packs import manifest

    built, folder = build_model(model, parameters, overrides, mutant), None if output is None else as_path(output)
    if folder and ideal:
        raise HwmodelError(f"{option('-o')} writes integers, and {option('--ideal', True)} gives real values; drop one")
    if folder and (folder / manifest.FILE).exists():
        raise HwmodelError(f"{folder}: is a pack, whose golden files only a regression may bless; choose another")
    values, notes = read_inputs(built, inputs, radix)
    if rtl or design is not None:
        from hwmodel.api.rtl_models import rtl_model

        if ideal:
            raise HwmodelError(f"RTL has no twin; drop {option('--ideal', True)}")
        built = rtl_model(built, rtl, design, notes)
    if ideal:
        results = built.ideal(values, taps=listed(taps))
    else:
        results = built.run(values, taps=listed(taps), engine=engine, threads=threads)
    return RunResult(built, results, _write_results(built, results, folder) if folder else {}, notes=notes)


def read_inputs(model: Model, inputs: Mapping[str, object], radix: str | None) -> tuple[dict[str, Any], list[str]]:
    """Return a model's inputs with each path replaced by the file's values, and notes on how they were taken."""
    from hwmodel.checking.dump_text import RADICES
    from hwmodel.checking.samples import read_input

    require_choice("--radix", radix, RADICES)
    if not isinstance(inputs, Mapping):
        raise HwmodelError(f"inputs are a mapping by name, such as {{{next(iter(model.inputs))!r}: array}}")
    values: dict[str, Any] = dict(inputs)
    paths = {name: Path(given) for name, given in inputs.items() if isinstance(given, str | os.PathLike)}
    notes: list[str] = []
    for name, path in paths.items():
        values[name] = read_input(path, model.input_port(name), radix, notes)
    batches = [given for name, given in values.items() if not model.input_port(name).is_one_value(given)]
    if any(len(batch) > 1 for batch in batches):
        for name, path in paths.items():
            if len(values[name]) == 1 and not model.input_port(name).variable:
                values[name] = values[name][0]
                notes.append(f"{path} holds one vector, which is taken for all")
    return values, notes


def _write_results(model: Model, results: Mapping[str, Any], folder: Path) -> dict[str, Path]:
    from hwmodel.packs import hexfile
    from hwmodel.packs.pack import Column

    files = {name: folder / f"{name}.hex" for name in results}
    for name, path in files.items():
        port = model.signals[name]
        write_bytes(path, hexfile.encode(Column.of(port, "out", results[name]).values, port.format))
    return files
