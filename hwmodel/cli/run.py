"""`hwmodel run`."""

from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np

from hwmodel.cli import options
from hwmodel.cli.output import report, table
from hwmodel.engines import ENGINES
from hwmodel.errors import HwmodelError, counted
from hwmodel.files import write_bytes
from hwmodel.fixed import Array
from hwmodel.model import Model


@click.command("run", epilog="Example: hwmodel run st.encode pixels=block.txt --tap sorted")
@options.with_model
@click.argument("files", nargs=-1, metavar="PORT=FILE...")
@options.taps
@options.radix
@click.option("-o", "--output", type=options.PATH, metavar="DIR", help="Write DIR/<port>.hex instead of printing.")
@click.option("--ideal", is_flag=True, help="Run the floating-point twin, and print real values.")
@click.option("--engine", type=click.Choice(ENGINES), help="[default: by the size of the job]")
@click.option("--threads", type=click.IntRange(1), help="For the fast engine. [default: every core]")
@options.as_json
def command(
    model: Model,
    files: tuple[str, ...],
    taps: tuple[str, ...],
    radix: str | None,
    output: Path | None,
    ideal: bool,
    engine: str | None,
    threads: int | None,
    as_json: bool,
) -> None:
    """Run a model on your own numbers.

    Each FILE is text or .npy, and holds an input port's raw integers: row-major, vector after vector.
    """
    from hwmodel.packs import hexfile, manifest
    from hwmodel.packs.pack import Column
    from hwmodel.packs.samples import read_input

    if output and ideal:
        raise HwmodelError("-o writes integers, and --ideal gives real values; use --ideal with --json instead")
    if output and (output / manifest.FILE).exists():
        raise HwmodelError(f"{output}: is a pack, whose golden files only `regress --bless` rewrites; choose another")
    paths = options.port_files(files)
    inputs = {name: read_input(path, model._input_port(name), radix) for name, path in paths.items()}
    results = model.ideal(inputs, taps=taps) if ideal else model.run(inputs, taps=taps, engine=engine, threads=threads)
    count = len(next(iter(results.values())))
    document: dict[str, object] = {"model": model.name, "count": count}
    if output is None:
        report(as_json, document | {"outputs": {k: v.tolist() for k, v in results.items() if as_json}}, _lines(results))
        return
    written = {name: output / f"{name}.hex" for name in results}
    for name, path in written.items():
        write_bytes(
            path,
            hexfile.encode(Column.of(model.signals[name], "out", results[name]).values, model.signals[name].format),
        )
    lines = [f"{path}: {counted(count, 'vector')}" for path in written.values()]
    report(as_json, document | {"files": {name: str(path) for name, path in written.items()}}, lines)


def _lines(results: dict[str, Array]) -> Iterator[str]:
    for vector in range(len(next(iter(results.values())))):
        yield f"vector {vector}"
        rows = []
        for name, values in results.items():
            block = np.atleast_1d(values[vector])
            lines = block.reshape(-1, block.shape[-1]).tolist()
            rows += [("" if i else name, " ".join(map(str, line))) for i, line in enumerate(lines)]
        yield from table(rows)
