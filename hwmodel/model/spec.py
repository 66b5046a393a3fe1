"""A `.toml` spec: a model with its parameters and overrides."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hwmodel.errors import HwmodelError, unknown
from hwmodel.files import read_text
from hwmodel.netlist.overrides import Override

FORMAT = 1
_KEYS = ("format", "model", "parameters", "overrides")


@dataclass(frozen=True)
class Spec:
    """A spec's content. `places` has the `file:line` of `model` and of each parameter."""

    model: str
    parameters: dict[str, Any]
    overrides: list[Override]
    places: dict[str, str]


def read_spec(path: Path) -> Spec:
    """Read a spec and check its outline; the model checks the values."""
    text = read_text(path)

    def place(key: str) -> str:
        """Return the `file:line` at which a key is given, or only the file if it is not found."""
        match = re.search(rf"""(^|[{{,.])[ \t\[]*["']?{re.escape(key)}["']?[ \t]*[=\]]""", text, re.MULTILINE)
        if match is None:
            return str(path)
        line = text.count("\n", 0, match.end()) + 1
        return f"{path}:{line}"

    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        raise HwmodelError(
            f'{path}: not valid TOML: {error}; put text, and keys such as "weights[1]", in straight quotes'
        ) from None
    version = document.get("format")
    if type(version) is int and version > FORMAT:
        raise HwmodelError(
            f"{place('format')}: this release reads spec format {FORMAT}, not {version}; upgrade hwmodel"
        )
    for key in document:
        if key not in _KEYS:
            raise HwmodelError(f"{place(key)}: {unknown('key', key, _KEYS)}")
    if type(version) is not int or version != FORMAT:
        raise HwmodelError(f"{place('format')}: a spec needs the line `format = {FORMAT}` at its top")
    if not isinstance(document.get("model"), str):
        raise HwmodelError(f'{place("model")}: a spec needs a line such as `model = "st.encode"` at its top')
    for key in ("parameters", "overrides"):
        if not isinstance(document.setdefault(key, {}), dict):
            raise HwmodelError(f"{place(key)}: {key} must be a table; start it with the line [{key}]")
    return Spec(
        document["model"],
        document["parameters"],
        [Override.parse(key, value, place(key)) for key, value in _flattened(document["overrides"])],
        {key: place(key) for key in ("model", *document["parameters"])},
    )


def _flattened(table: dict[str, Any]) -> Iterator[tuple[str, object]]:
    """TOML reads an unquoted `rows.out` as nested tables; give the dotted name back."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from ((f"{key}.{rest}", leaf) for rest, leaf in _flattened(value))
        else:
            yield key, value


def spec_text(model: str, parameters: Mapping[str, Any], overrides: Mapping[str, str | int], remark: str) -> str:
    """Return a spec's text, under a comment of one line."""

    def lines(table: Mapping[str, Any]) -> str:
        keys = (key if key.isidentifier() and key.isascii() else json.dumps(key) for key in table)
        values = (json.dumps("none" if value is None else value, ensure_ascii=False) for value in table.values())
        return "".join(f"{key} = {value}\n" for key, value in zip(keys, values, strict=True))

    head = lines({"format": FORMAT, "model": model})
    return f"# {' '.join(remark.split())}\n{head}\n[parameters]\n{lines(parameters)}\n[overrides]\n{lines(overrides)}"
