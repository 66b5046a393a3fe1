"""Turning a user's names and text into forms that are safe in generated code."""

import re
from collections.abc import Iterable
from pathlib import Path

import jinja2

from hwmodel.model.parameters import spelt
from hwmodel.packs.pack import summary
from hwmodel.rtl.template_cache import TemplateCache

_MOST_LITERAL_BITS = 1024


def module_name(model: str) -> str:
    """Return a module's name: `st_encode` for that built-in model, or the function's name for a user's."""
    name = re.sub(r"\W", "_", model.rpartition(":")[2], flags=re.ASCII)
    return name if re.match("[A-Za-z_]", name) else f"_{name}"


def plain_names(names: Iterable[str]) -> dict[str, str]:
    """Map each name to a distinct lower-case identifier, legal in C, SystemVerilog and VHDL with a suffix."""
    found: dict[str, str] = {}
    taken: set[str] = set()
    for name in names:
        base = re.sub("[^a-z0-9]+", "_", name.lower()).strip("_")
        if not re.match("[a-z]", base):
            base = f"n_{base}".rstrip("_")
        plain = base
        number = 1
        while plain in taken:
            number += 1
            plain = f"{base}_{number}"
        found[name] = plain
        taken.add(plain)
    return found


def plain_model_name(model: str) -> str:
    """Return the identifier that starts the names of a model's generated files, packages and functions."""
    name = module_name(model)
    return plain_names([name])[name]


def remark(text: object) -> str:
    """Return the text without any character that could end a comment, continue its line, or break a table."""
    return re.sub(r"[^\w .,:;=+/()\[\]<>'%-]", "_", str(text), flags=re.ASCII)


def quoted(text: object) -> str:
    """Return the text as a string that SystemVerilog and VHDL read alike. An unsafe character becomes `_`."""
    return '"' + re.sub(r"[^\w .,:;=+/()\[\]<>'!@$-]", "_", str(text).replace("`", ""), flags=re.ASCII) + '"'


def hex_words(value: int, width: int) -> list[str]:
    """Return a number's bits as SystemVerilog literals that are short enough for any tool, from the top down."""
    lows = range(0, width, _MOST_LITERAL_BITS)
    widths = [min(_MOST_LITERAL_BITS, width - low) for low in lows]
    return [f"{bits}'h{(value >> low) % (1 << bits):x}" for low, bits in zip(lows, widths, strict=True)][::-1]


TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("hwmodel.rtl"),
    bytecode_cache=TemplateCache(Path(__file__)),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
TEMPLATES.filters.update(spelt=spelt, summary=summary, remark=remark, quoted=quoted, hex_words=hex_words)
