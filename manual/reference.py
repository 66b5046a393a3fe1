"""Write the reference pages from the code: `python -m manual.reference`. A test fails if they are out of date."""

import inspect
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import click

import hwmodel
import hwmodel.cocotb
import hwmodel.testing
from hwmodel.catalog import BUILT_IN
from hwmodel.cli import main

DOCS = Path(__file__).parent.parent / "docs"
GENERATED = "<!-- Written by `python -m manual.reference`. Edit the source's help texts and docstrings instead. -->"
WIDTH = 88
FOR_THE_TOOLS = {"accept", "input_port", "is_input", "run_piped", "select_taps", "source_model", "document", "rows"}


def escaped(text: str) -> str:
    """Return text on one line, in which Markdown finds no markup but code spans."""
    parts = " ".join(text.split()).split("`")
    parts[::2] = [re.sub(r"([*\[\]])", r"\\\1", part).replace("<", "&lt;") for part in parts[::2]]
    return "`".join(parts)


def table(headings: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    lines = [" | ".join(cell.replace("|", "\\|") for cell in row) for row in (headings, *rows)]
    lines.insert(1, " | ".join(["---"] * len(headings)))
    return "\n".join(f"| {line} |" for line in lines)


def command_section(name: str, command: click.Command) -> Iterator[str]:
    context = click.Context(command, info_name=name)
    yield f"## {name}"
    yield f"```text\nhwmodel {name} {' '.join(command.collect_usage_pieces(context))}\n```"
    yield from map(escaped, inspect.cleandoc(command.help or "").split("\n\n"))
    records = (
        parameter.get_help_record(context) for parameter in command.params if isinstance(parameter, click.Option)
    )
    # A bar within a code span would end the table's cell.
    rows = [(f"`{flags.replace('|', ', ')}`", escaped(meaning)) for flags, meaning in filter(None, records)]
    yield table(("option", "meaning"), rows)
    yield f"Example: `{str(command.epilog).removeprefix('Example: ')}`"


def commands_page() -> Iterator[str]:
    context = click.Context(main)
    commands = {name: main.get_command(context, name) for name in main.list_commands(context)}
    yield "# Commands"
    yield "This page has every command and option. `hwmodel COMMAND --help` prints the same text."
    yield escaped(inspect.cleandoc(main.help or "").split("\n\n", 1)[1])
    rows = [(f"[{name}](#{name})", escaped(command.get_short_help_str(200))) for name, command in commands.items()]
    yield table(("command", "what it does"), rows)
    for name, command in commands.items():
        yield from command_section(name, command)


def models_page() -> Iterator[str]:
    yield "# Built-in models"
    yield "`hwmodel describe NAME` prints a model's parameters, ports, signals and constants."
    for family, names in itertools.groupby(BUILT_IN, lambda name: name.partition(".")[0]):
        yield f"## {family}"
        summaries = {name: str(inspect.getdoc(BUILT_IN[name].function)).split("\n\n")[0] for name in names}
        yield table(("model", "what it is"), [(f"`{name}`", escaped(text)) for name, text in summaries.items()])


def signature(name: str, function: Any) -> str:
    """Return a call as a reader would write it, with the defaults and without the types."""
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    text = str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))
    lines = [name]
    for part in re.split(r"(?<=, )", text):
        if len(lines[-1]) + len(part) > WIDTH:
            lines.append("    ")
        lines[-1] += part
    return "```python\n" + "\n".join(line.rstrip() for line in lines) + "\n```"


def docstring(thing: Any) -> Iterator[str]:
    """Yield a docstring's paragraphs, with each list of arguments or attributes as a list."""
    for paragraph in re.split(r"\n\n(?! )", inspect.getdoc(thing) or ""):
        heading, _, body = paragraph.partition(":\n")
        if heading in ("Args", "Attributes"):
            yield "**Arguments**" if heading == "Args" else "**Attributes**"
            entries = [entry.partition(": ") for entry in re.split(r"\n(?=\S)", inspect.cleandoc(f"\n{body}"))]
            yield "\n".join(f"- `{names}`: {escaped(meaning)}" for names, _, meaning in entries)
        elif heading in ("Returns", "Raises", "Yields"):
            yield f"**{heading}:** {escaped(body)}"
        elif paragraph:
            yield escaped(paragraph)


def class_section(name: str, kind: type) -> Iterator[str]:
    yield from docstring(kind)
    for member, value in vars(kind).items():
        if member == "__init__" and kind.__module__ == "hwmodel.cocotb":
            yield signature(name, value)
            yield from docstring(value) if value.__doc__ else ()
        if member.startswith("_") or member in FOR_THE_TOOLS:
            continue
        if isinstance(value, property):
            yield f"#### {name}.{member}"
            yield from docstring(value)
        elif inspect.isfunction(value) or isinstance(value, classmethod):
            yield f"#### {name}.{member}"
            yield signature(member, getattr(kind, member))
            yield from docstring(getattr(kind, member))


def names_section(title: str, module: ModuleType, names: list[str]) -> Iterator[str]:
    yield f"## {title}"
    for name in names:
        value = getattr(module, name)
        yield f"### {name}"
        if inspect.isclass(value):
            yield from class_section(name, value)
        else:
            yield signature(f"{module.__name__}.{name}", value)
            yield from docstring(value)


def api_page() -> Iterator[str]:
    commands = ["list_models" if name == "list" else name for name in main.list_commands(click.Context(main))]
    others = [name for name in hwmodel.__all__ if name not in commands and callable(getattr(hwmodel, name))]
    classes = [name for name in others if inspect.isclass(getattr(hwmodel, name))]
    yield "# Python reference"
    yield "This page has every public function and class. [The Python API](python.md) explains how they fit together."
    yield from names_section("A function for each command", hwmodel, commands)
    yield from names_section("Other functions", hwmodel, [name for name in others if name not in classes])
    yield from names_section("Classes", hwmodel, classes)
    for module in (hwmodel.testing, hwmodel.cocotb):
        yield from names_section(module.__name__, module, module.__all__)


def pages() -> dict[Path, str]:
    """Return the text of each generated page."""
    makers = {"commands.md": commands_page, "models.md": models_page, "api.md": api_page}
    return {DOCS / name: "\n\n".join([*make(), GENERATED]) + "\n" for name, make in makers.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
