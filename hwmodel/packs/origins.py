"""Where a pack's settings came from, so that a changed default or preset can be told from the user's own choice."""

import functools
import hashlib
import json
from pathlib import Path
from typing import Any, NamedTuple

from hwmodel.files import read_text
from hwmodel.model import Model, NetlistModel


class Preset(NamedTuple):
    """A preset's name, and the names of the parameters and overrides that it set and the user did not."""

    name: str
    parameters: list[str]
    overrides: list[str]


class Origins(NamedTuple):
    """The names of the parameters that took their defaults, and the preset. The user gave every other setting."""

    defaults: list[str]
    preset: Preset | None

    def document(self) -> dict[str, object]:
        """Return the keys that record this in a manifest."""
        if self.preset is None:
            return {"defaults": self.defaults}
        return {"defaults": self.defaults, "preset": self.preset._asdict()}


def origins_of(model: Model) -> Origins | None:
    """Return where the model's settings came from, or None for a model that was derived from another."""
    if model.request is None:
        return None
    not_given = [name for name in model.parameters if name not in model.request.parameters]
    if "preset" not in model.request.parameters:
        return Origins(not_given, None)
    preset_name = str(model.request.parameters["preset"])
    preset_values = model.definition.presets[preset_name]
    given_overrides = {override.key for override in model.request.overrides}
    preset = Preset(
        preset_name,
        parameters=[name for name in not_given if name in preset_values],
        overrides=[key for key in model.overrides if key not in given_overrides],
    )
    return Origins([name for name in not_given if name not in preset_values], preset)


def source_digest(model: Model) -> str:
    """Return a SHA-256 of the Python files in a sequential coder's folder, or "" for a model with a netlist."""
    if isinstance(model, NetlistModel):
        return ""
    return _folder_digest(model.definition.file.parent)


@functools.cache
def _folder_digest(folder: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted(folder.glob("*.py")):
        digest.update(read_text(path).encode())
    return digest.hexdigest()


def as_stored(value: object) -> Any:
    """Return a setting's value as it reads back from a manifest, with lists for tuples."""
    return json.loads(json.dumps(value))
