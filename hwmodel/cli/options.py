"""The options that commands share."""

import functools
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click
from click.shell_completion import CompletionItem

from hwmodel.errors import HwmodelError
from hwmodel.netlist.overrides import Override

PATH = click.Path(path_type=Path, readable=False)


def _models(_: click.Context, __: click.Parameter, start: str) -> list[CompletionItem]:
    """The built-in names that start so, or else files."""
    from hwmodel.catalog import BUILT_IN

    return [CompletionItem(name) for name in BUILT_IN if name.startswith(start)] or [CompletionItem(start, "file")]


model_name = click.argument("name", metavar="MODEL", shell_complete=_models)
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON document instead.")
parameters = click.option(
    "-p", "--parameter", "parameters", multiple=True, metavar="NAME=VALUE", help="Set a parameter, or the preset."
)
overrides = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="NAME=VALUE",
    help="Override a cast (y=s13/2:floor:wrap) or a constant (c[3]=4433).",
)
taps = click.option(
    "--tap", "taps", multiple=True, metavar="NAME", help="Add a named signal; * is a wildcard, and '*' adds all."
)
radix = click.option(
    "--radix", type=click.Choice(["hex", "dec", "bin"]), help="How numbers are written. [default: from their form]"
)
junit = click.option("--junit", type=PATH, metavar="FILE", help="Also write JUnit XML.")
sources = click.option("--model", "sources", multiple=True, metavar="FILE.py", help="The source of your own datapath.")
html = click.option("--html", type=PATH, metavar="FILE", help="Also write a page for a design review.")
stage_packs = click.option(
    "--vectors", "packs", type=PATH, metavar="DIR", help="Also write DIR/<stage>, a pack of all that each stage gets."
)
image_depth = click.option(
    "--image-depth",
    type=click.IntRange(1, 16),
    metavar="BITS",
    help="The samples' real depth, such as 10 in a 16-bit PNG. They are never scaled.",
)


def pairs(items: Iterable[str], form: str) -> dict[str, str]:
    """`name=value` arguments, in each of which the name is new."""
    found: dict[str, str] = {}
    for item in items:
        name, _, value = (part.strip() for part in item.partition("="))
        if not name or not value:
            raise HwmodelError(f"expected {form}, not {item!r}")
        if name in found:
            raise HwmodelError(f"{name} is given twice; keep one")
        found[name] = value
    return found


def port_files(items: Iterable[str]) -> dict[str, Path]:
    """`PORT=FILE` arguments."""
    return {name: Path(file).expanduser() for name, file in pairs(items, "PORT=FILE").items()}


def parsed_overrides(items: Iterable[str]) -> list[Override]:
    """`--set` arguments."""
    return [Override.parse(k, v, f"--set {k}={v}") for k, v in pairs(items, "--set NAME=VALUE").items()]


def with_model(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command MODEL, `-p`, `--set` and `--mutant`, and call it with the built model."""

    @model_name
    @parameters
    @overrides
    @click.option("--mutant", metavar="ID", help="Apply one of the mutants that score lists.")
    @functools.wraps(command)
    def wrapper(
        name: str, parameters: tuple[str, ...], overrides: tuple[str, ...], mutant: str | None, **rest: Any
    ) -> None:
        from hwmodel.catalog import resolve

        model = resolve(name, pairs(parameters, "-p NAME=VALUE"), parsed_overrides(overrides))
        if mutant:
            from hwmodel.analysis.mutation.mutants import mutated

            model = mutated(model, mutant)
        command(model, **rest)

    return wrapper


def with_data(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options that choose what error is measured on, and call it with `data`."""

    @click.option(
        "--image", "images", multiple=True, type=PATH, metavar="FILE", help="Measure on this, not on generated data."
    )
    @image_depth
    @click.option(
        "--count", type=click.IntRange(1), help="Random vectors, or the cap on each image's. [default: by size]"
    )
    @click.option("--seed", type=int, default=1, show_default=True, help="For all that is random.")
    @functools.wraps(command)
    def wrapper(
        *first: Any, images: tuple[Path, ...], image_depth: int | None, count: int | None, seed: int, **rest: Any
    ) -> None:
        from hwmodel.images.read import read_image
        from hwmodel.workflows.data import Data

        pictures = {str(path): read_image(path, image_depth) for path in images}
        for note in (f"{name}: {note}" for name, image in pictures.items() for note in image.notes):
            click.echo(f"note: {note}", err=True)
        command(*first, data=Data(pictures, count, seed), **rest)

    return wrapper


def with_farm(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command `--jobs` and `--scheduler`, and call it with `farm`."""

    @click.option("-j", "--jobs", type=click.IntRange(1, 1024), default=1, metavar="N", help="Run in N processes.")
    @click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead, such as tcp://head:8786.")
    @functools.wraps(command)
    def wrapper(*first: Any, jobs: int, scheduler: str | None, **rest: Any) -> None:
        from hwmodel.workflows.farm import Farm

        command(*first, farm=Farm(jobs, scheduler), **rest)

    return wrapper


def by_port(items: Iterable[str]) -> dict[str, str]:
    """`[PORT=]VALUE` arguments. One without a port, which is for all, has the empty name."""
    found = pairs((item if "=" in item else f"*={item}" for item in items), "[PORT=]VALUE")
    return {name.strip("*"): value for name, value in found.items()}


def with_design(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options that describe the design under test, and call it with those given, as `design`."""

    @click.option("--top", metavar="NAME", help="The design's module or entity. [default: as in st_encode]")
    @click.option(
        "--latency", type=int, metavar="CYCLES", help="It has no handshake and this latency; 0 is combinational."
    )
    @click.option(
        "--beat", "beats", multiple=True, metavar="[PORT=]AMOUNT", help="element, row, transaction or a number."
    )
    @click.option(
        "--map", "pins", multiple=True, metavar="OURS=THEIRS", help="Its name for a port, or several, or none."
    )
    @click.option("--reset", type=click.Choice(["low", "high"]), help="The level at which it resets. [default: low]")
    @functools.wraps(command)
    def wrapper(*first: Any, beats: tuple[str, ...], pins: tuple[str, ...], **rest: Any) -> None:
        given = {name: value for name in ("top", "latency", "reset") if (value := rest.pop(name)) is not None}
        tables = {"beats": by_port(beats), "pins": pairs(pins, "--map OURS=THEIRS")}
        command(*first, design=given | {name: table for name, table in tables.items() if table}, **rest)

    return wrapper
