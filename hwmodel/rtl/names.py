"""A user's names in generated code, where they must stay names."""

import re
from collections.abc import Iterable

import jinja2

from hwmodel.model.parameters import spelt
from hwmodel.packs.pack import summary


def module_name(model: str) -> str:
    """`st_encode` for a built-in model, and its function's name for a user's."""
    name = re.sub(r"\W", "_", model.rpartition(":")[2], flags=re.ASCII)
    return name if re.match("[A-Za-z_]", name) else f"_{name}"


def plain_names(names: Iterable[str]) -> dict[str, str]:
    """A distinct lower-case identifier for each, legal in C, SystemVerilog and VHDL once it has a suffix."""
    found: dict[str, str] = {}
    for name in names:
        base = re.sub("[^a-z0-9]+", "_", name.lower()).strip("_")
        base = plain = base if re.match("[a-z]", base) else f"n_{base}".rstrip("_")
        number = 1
        while plain in found.values():
            plain = f"{base}_{(number := number + 1)}"
        found[name] = plain
    return found


def remark(text: object) -> str:
    """Text that cannot end a comment, continue it onto the next line, or break a table."""
    return re.sub(r"[^\w .,:;=+/()\[\]<>'%-]", "_", str(text), flags=re.ASCII)


TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("hwmodel.rtl"),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
TEMPLATES.filters.update(spelt=spelt, summary=summary, remark=remark)
