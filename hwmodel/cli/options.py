"""The options that commands share. Each gives its value under the name of the API's keyword."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click
from click.shell_completion import CompletionItem

from hwmodel.errors import HwmodelError

PATH = click.Path(path_type=Path, readable=False)
Decorator = Callable[[Any], Any]
Callback = Callable[[click.Context, click.Parameter, Any], Any]


def pairs(items: Iterable[str], form: str) -> dict[str, str]:
    """Parse `name=value` arguments, in each of which the name is new. `form` shows their form, for the error."""
    found: dict[str, str] = {}
    for item in items:
        name, _, value = (part.strip() for part in item.partition("="))
        if not name or not value:
            raise HwmodelError(f"expected {form}, not {item!r}")
        if name in found:
            raise HwmodelError(f"{name} is given twice; keep one")
        found[name] = value
    return found


def as_pairs(form: str) -> Callback:
    """Return a callback that parses an option's values by `pairs`."""
    return lambda context, parameter, items: {} if context.resilient_parsing else pairs(items, form)


def by_port(context: click.Context, parameter: click.Parameter, items: Iterable[str]) -> dict[str, str]:
    """Parse `[PORT=]VALUE` arguments. One without a port, which is for all, has the name ""."""
    found = pairs((item if "=" in item else f"*={item}" for item in items), "[PORT=]VALUE")
    return {name.strip("*"): value for name, value in found.items()}


def port_files(items: Iterable[str]) -> dict[str, Path]:
    """Parse `PORT=FILE` arguments."""
    return {name: Path(file).expanduser() for name, file in pairs(items, "PORT=FILE").items()}


def together(*decorators: Decorator) -> Decorator:
    """Return one decorator that adds several options, in this order."""

    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def _complete_model(context: click.Context, parameter: click.Parameter, start: str) -> list[CompletionItem]:
    """The built-in names that start so, or else files."""
    from hwmodel.catalog import BUILT_IN

    return [CompletionItem(name) for name in BUILT_IN if name.startswith(start)] or [CompletionItem(start, "file")]


model_name = click.argument("model", metavar="MODEL", shell_complete=_complete_model)
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON document instead.")
parameters = click.option(
    "-p",
    "--parameter",
    "parameters",
    multiple=True,
    callback=as_pairs("-p NAME=VALUE"),
    metavar="NAME=VALUE",
    help="Set a parameter, or the preset.",
)
overrides = click.option(
    "--set",
    "overrides",
    multiple=True,
    callback=as_pairs("--set NAME=VALUE"),
    metavar="NAME=VALUE",
    help="Override a cast (y=s13/2:floor:wrap) or a constant (c[3]=4433); * is a wildcard.",
)
mutant = click.option("--mutant", metavar="ID", help="Apply one of the mutants that score lists.")
model = together(model_name, parameters, overrides, mutant)
taps = click.option(
    "--tap", "taps", multiple=True, metavar="NAME", help="Add a named signal; * is a wildcard, and '*' adds all."
)
radix = click.option(
    "--radix", type=click.Choice(["hex", "dec", "bin"]), help="How numbers are written. [default: from their form]"
)
tolerance = together(
    click.option(
        "--tolerance",
        multiple=True,
        callback=by_port,
        metavar="[PORT=]LSBS",
        help="Pass values within this many LSBs, and print the error figures. [default: bit-exact]",
    ),
    click.option(
        "--against", type=click.Choice(["model", "twin"]), help="What --tolerance is measured from. [default: model]"
    ),
)
junit = click.option("--junit", type=PATH, metavar="FILE", help="Also write JUnit XML.")
own_datapaths = click.option("--model", multiple=True, metavar="FILE.py", help="The source of your own datapath.")
fitting = together(
    click.option("--fit", type=PATH, metavar="SPEC.toml", help="Search for longer, and write the closest model."),
    click.option(
        "--tell-apart", type=PATH, metavar="DIR", help="Write a pack that tells apart the changes that all fit."
    ),
)
html = click.option("--html", type=PATH, metavar="FILE", help="Also write a page for a design review.")
image_depth = click.option(
    "--image-depth",
    type=click.IntRange(1, 16),
    metavar="BITS",
    help="The samples' real depth, such as 10 in a 16-bit PNG. They are never scaled.",
)
config = click.option(
    "--config",
    multiple=True,
    callback=as_pairs("--config INPUT=VALUE"),
    metavar="INPUT=VALUE",
    help="An input that the image does not give: fixed (22, or 1,2,3), or random (20..30, or any).",
)
order = click.option(
    "--order",
    type=click.Choice(["planes", "mcu"]),
    default="planes",
    show_default=True,
    help="JPEG blocks go a component at a time, or in whole MCUs.",
)
measurement_data = together(
    click.option(
        "--image", "images", multiple=True, type=PATH, metavar="FILE", help="Measure on this, not on generated data."
    ),
    image_depth,
    config,
    click.option(
        "--count", type=click.IntRange(1), help="Random vectors, or the cap on each image's. [default: by size]"
    ),
    click.option("--seed", type=int, default=1, show_default=True, help="For all that is random."),
)
workers = together(
    click.option("-j", "--jobs", type=click.IntRange(1, 1024), default=1, metavar="N", help="Run in N processes."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead, such as tcp://head:8786."),
)
design_file = click.option("--design", type=PATH, metavar="FILE.toml", help="A design file, as connect drafts it.")
pin_options = together(
    click.option(
        "--beat",
        "beats",
        multiple=True,
        callback=by_port,
        metavar="[PORT=]AMOUNT",
        help="element, row, transaction or a number.",
    ),
    click.option(
        "--map",
        "pins",
        multiple=True,
        callback=as_pairs("--map OURS=THEIRS"),
        metavar="OURS=THEIRS",
        help="Its name for a port, or several, or none.",
    ),
    click.option("--reset", type=click.Choice(["low", "high"]), help="The level at which it resets. [default: low]"),
)
design = together(
    design_file,
    click.option("--top", metavar="NAME", help="The design's module or entity. [default: as in st_encode]"),
    click.option(
        "--latency", type=int, metavar="CYCLES", help="It has no handshake and this latency; 0 is combinational."
    ),
    pin_options,
)


def _parse_ranges(
    context: click.Context, parameter: click.Parameter, items: tuple[str, ...]
) -> dict[str, tuple[int, int]]:
    ranges = {}
    for name, text in pairs(items, "--range PORT=LOW..HIGH").items():
        if not (match := re.fullmatch(r"([+-]?\d{1,999})\s*\.\.\s*([+-]?\d{1,999})", text)):
            raise HwmodelError(f"expected --range {name}=LOW..HIGH, such as -100..100, not {text!r}")
        ranges[name] = int(match[1]), int(match[2])
    return ranges


ranges = click.option(
    "--range",
    "ranges",
    multiple=True,
    callback=_parse_ranges,
    metavar="PORT=LOW..HIGH",
    help="Narrow an input, in raw integers.",
)
rtl = click.option("--rtl", multiple=True, type=PATH, metavar="FILE...", help="The design's sources, or .f lists.")


class CommandWithRtlFiles(click.Command):
    """A command that has the option `rtl`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Let `--rtl` take every file that follows it, so that a shell's `*.sv` works."""
        spread: list[str] = []
        for word in args:
            follows_rtl_file = spread[-2:-1] == ["--rtl"]
            if (
                follows_rtl_file
                and not word.startswith("-")
                and not Path(word).is_dir()
                and (Path(word).exists() or "=" not in word)
            ):
                spread.append("--rtl")
            spread.append(word)
        return super().parse_args(ctx, spread)
