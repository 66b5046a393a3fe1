"""The testbench and the README that each pack carries."""

import json
import re

import jinja2

from hwmodel.model.parameters import spelt
from hwmodel.packs.manifest import README, TESTBENCH
from hwmodel.packs.pack import Pack, summary

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("hwmodel.rtl"),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters.update(spelt=spelt, summary=summary)
_TEMPLATES.filters["one_line"] = lambda text: json.dumps(str(text))[1:-1].replace("|", "\\|")


def default_top(model: str) -> str:
    """The module that a pack's testbench expects: `st_encode`, or a user's function's name."""
    return re.sub(r"\W", "_", model.rpartition(":")[2], flags=re.ASCII)


def documents(pack: Pack) -> dict[str, str]:
    """Each file's name and text."""
    inputs, outputs = ([column.port for column in pack.facing(side).values()] for side in ("in", "out"))
    context = {
        "pack": pack,
        "top": default_top(pack.model),
        "inputs": inputs,
        "outputs": outputs,
        "in_lengths": next((port.name for port in inputs if port.variable), ""),
        "out_lengths": next((port.name for port in outputs if port.variable), ""),
    }
    return {name: _TEMPLATES.get_template(f"{name}.j2").render(context) for name in (README, TESTBENCH)}
