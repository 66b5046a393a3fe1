"""The model that a pack names. A user's datapath comes only from what the caller gives, never from the manifest."""

from collections.abc import Sequence
from pathlib import Path

from hwmodel.api.arguments import listed, portable
from hwmodel.catalog import BUILT_IN, find
from hwmodel.checking import replay
from hwmodel.checking.diagnosis import Diagnosis, diagnose
from hwmodel.checking.dump_check import Check
from hwmodel.errors import HwmodelError
from hwmodel.model import Definition, Model
from hwmodel.model.finder import split_source
from hwmodel.packs.pack import Pack
from hwmodel.spelling import is_on_command_line, option

Sources = Sequence[str | Definition[Model]]
"""Users' datapaths: decorated functions, or `file.py` or `file.py:name`."""


def sources_of(model: object) -> Sources:
    """Return the datapaths of a `model` keyword, which takes one or several."""
    return [portable(source) for source in listed(model)]


def find_definition(name: str, sources: Sources) -> Definition[Model]:
    """Return the definition that a pack calls `name`. If there is only one source, it may have any name."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    file, function = split_source(name)
    if not file.endswith(".py"):
        raise HwmodelError(f"this release has no model {name!r}; upgrade hwmodel")
    definitions = [source for source in sources if isinstance(source, Definition)]
    for definition in sorted(definitions, key=lambda definition: definition.name != name):
        if len(sources) == 1 or split_source(definition.name)[1] == function:
            return definition
    files = [split_source(source) for source in sources if isinstance(source, str)]
    for path, named in sorted(files, key=lambda source: source[1] != function):
        if len(sources) == 1 or (Path(path).name == file and named in ("", function)):
            return find(f"{path}:{named or function}", Path())
    cure = option("--model", file) if is_on_command_line() else f"the datapath or its file as {option('--model')}"
    raise HwmodelError(f"its model is the user's datapath {name}, and a pack never runs code; give {cure}")


def rebuild(pack: Pack, sources: Sources) -> Model:
    """Build the pack's model from today's source, with every setting as stored."""
    return replay.stored_model(pack, find_definition(pack.model, sources))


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
