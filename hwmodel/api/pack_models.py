"""The model that a pack names. A user's datapath comes only from what the caller gives, never from the manifest."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from hwmodel.api.arguments import listed, portable
from hwmodel.catalog import BUILT_IN, find
from hwmodel.checking import replay
from hwmodel.checking.diagnosis import Diagnosis, diagnose
from hwmodel.checking.dump_check import Check
from hwmodel.errors import HwmodelError
from hwmodel.model import Definition, Model
from hwmodel.model.finder import split_source
from hwmodel.model.parameters import spelt
from hwmodel.packs.origins import as_stored
from hwmodel.packs.pack import Pack
from hwmodel.spelling import is_on_command_line, option


class BuiltSource(NamedTuple):
    """A model that the caller built, less what cannot be sent to another process."""

    definition: Definition[Model]
    settings: dict[str, Any]


Sources = Sequence[str | Definition[Model] | BuiltSource]
"""Users' datapaths: `file.py` or `file.py:name`, decorated functions, or models."""


def sources_of(model: object) -> Sources:
    """Return the datapaths of a `model` keyword, which takes one or several."""
    return [
        BuiltSource(source.definition, _settings(source)) if isinstance(source, Model) else portable(source)
        for source in listed(model)
    ]


def _settings(model: Model | Pack) -> dict[str, Any]:
    settings: dict[str, Any] = as_stored(model.parameters | model.overrides)
    return settings | {"the mutant": model.mutant or "none"}


def find_definition(pack: Pack, sources: Sources) -> Definition[Model]:
    """Return the definition of a pack's model. If there is only one source, it may have any name.

    A pack is replayed with its own settings, so a model with others is refused: it would seem to pass.
    """
    definition = _definition_named(pack.model, [s.definition if isinstance(s, BuiltSource) else s for s in sources])
    given = [s.settings for s in sources if isinstance(s, BuiltSource) and s.definition is definition]
    stored = _settings(pack)
    if given and stored not in given:
        key = next(key for key in stored | given[0] if stored.get(key) != given[0].get(key))
        raise HwmodelError(
            f"{key} is {spelt(given[0].get(key))} in the given model, and {spelt(stored.get(key))} in the pack; "
            "to replay the pack with its own settings, give the datapath itself, or else write the pack again"
        )
    return definition


def _definition_named(name: str, sources: Sequence[str | Definition[Model]]) -> Definition[Model]:
    if name in BUILT_IN:
        return BUILT_IN[name]
    file, function = split_source(name)
    if not file.endswith(".py"):
        raise HwmodelError(f"this release has no model {name!r}; upgrade hwmodel")
    definitions = list(dict.fromkeys(source for source in sources if isinstance(source, Definition)))
    if len(definitions) == 1 and not any(isinstance(source, str) for source in sources):
        return definitions[0]
    matching = [definition for definition in definitions if definition.name == name]
    matching = matching or [definition for definition in definitions if split_source(definition.name)[1] == function]
    if len(matching) > 1:
        raise HwmodelError(f"{len(matching)} of the given datapaths are called {function}; give only the pack's own")
    if matching:
        return matching[0]
    files = [split_source(source) for source in sources if isinstance(source, str)]
    for path, named in sorted(files, key=lambda source: source[1] != function):
        if len(sources) == 1 or (Path(path).name == file and named in ("", function)):
            return find(f"{path}:{named or function}", Path())
    cure = option("--model", file) if is_on_command_line() else f"the datapath or its file as {option('--model')}"
    raise HwmodelError(f"its model is the user's datapath {name}, and a pack never runs code; give {cure}")


def rebuild(pack: Pack, sources: Sources) -> Model:
    """Build the pack's model from today's source, with every setting as stored."""
    return replay.stored_model(pack, find_definition(pack, sources))


def explain(folder: Path | None, check: Check, sources: Sources) -> Diagnosis:
    """Diagnose a check of the pack in `folder`, or None if that is not kept. With no model, only layouts are tried."""
    if (pack := check.excerpt) is None:
        return Diagnosis()
    try:
        model = rebuild(pack, sources)
        replay.require_current(pack, model)
    except HwmodelError as error:
        return diagnose(folder, pack, check, error, "")
    return diagnose(folder, pack, check, model, _command_line_name(model))


def _command_line_name(model: Model) -> str:
    """What a command would call the model; "" if no command can reach it."""
    if model.name in BUILT_IN:
        return model.name
    if not model.definition.is_in_a_file:
        return ""
    return f"{model.definition.site.rpartition(':')[0]}:{split_source(model.name)[1]}"
