"""Loading a user's datapath from `file.py:name`."""

import importlib
import sys
import types
from pathlib import Path

from hwmodel.errors import HwmodelError, unknown
from hwmodel.files import read_text
from hwmodel.model.datapath import Datapath
from hwmodel.model.definition import pointing_at_source

_neighbours: set[str] = set()


def load_datapath(path: Path, name: str) -> Datapath:
    """Run the file, and take the datapath called `name`; an empty name takes the only one."""
    namespace = _run(path)
    found = {key: value for key, value in namespace.items() if isinstance(value, Datapath)}
    if not name and len(found) == 1:
        name = next(iter(found))
    if name in found:
        found[name].name = f"{path.name}:{name}"
        found[name].reference = f"{path.resolve()}:{name}"
        return found[name]
    if callable(namespace.get(name)) or not found:
        wanted = f"datapath {name}" if name else "datapath"
        raise HwmodelError(f"{path}: no {wanted} here; put @hwmodel.datapath above the function")
    if not name:
        raise HwmodelError(f"{path} has several datapaths; write {path}:NAME with one of {', '.join(found)}")
    raise HwmodelError(f"{path}: {unknown('datapath', name, found)}")


def _run(path: Path) -> dict[str, object]:
    # Compiled from the text each time: cached bytecode can miss an edit made within the same second.
    text = read_text(path)
    module = types.ModuleType(f"hwmodel_user_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    folder = str(path.resolve().parent)
    known = set(sys.modules)
    sys.path.insert(0, folder)  # As for a script, so that it can import its neighbours.
    try:
        with pointing_at_source(str(path)):
            exec(compile(text, str(path), "exec", dont_inherit=True), vars(module))
    finally:
        sys.path.remove(folder)
        for name in sys.modules.keys() - known:
            top = name.partition(".")[0]
            if top != "hwmodel" and (Path(folder, f"{top}.py").is_file() or Path(folder, top).is_dir()):
                _neighbours.add(name)
    return vars(module)


def forget_neighbours() -> None:
    """Make Python import again the modules that lie beside a datapath, which may be edited while a worker runs."""
    while _neighbours:
        sys.modules.pop(_neighbours.pop(), None)
    importlib.invalidate_caches()
