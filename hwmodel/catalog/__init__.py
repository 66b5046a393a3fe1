"""The built-in models, and finding any model by name."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from hwmodel.catalog import st
from hwmodel.errors import HwmodelError, located, unknown
from hwmodel.model import Datapath, Model
from hwmodel.model.source_file import load_datapath
from hwmodel.model.spec import read_spec
from hwmodel.netlist.overrides import Override
from hwmodel.netlist.sites import call_site

BUILT_IN: dict[str, Datapath] = {"st.encode": st.encode, "st.decode": st.decode}
for _name, _datapath in BUILT_IN.items():
    _datapath.name = _name


def build(
    model: str | Path | Datapath,
    /,
    *,
    preset: str | None = None,
    overrides: Mapping[str, object] | None = None,
    **parameters: object,
) -> Model:
    """Build a model from a built-in name, `file.py:name`, a `.toml` spec, or a decorated function.

    `overrides` maps a cast to text such as `s13/2:floor:wrap`, and a constant's element to a raw integer.
    """
    changes = [Override.parse(key, value, call_site()) for key, value in (overrides or {}).items()]
    return resolve(model, parameters | ({} if preset is None else {"preset": preset}), changes)


def resolve(model: str | Path | Datapath, parameters: Mapping[str, object], overrides: Sequence[Override]) -> Model:
    """`build`, for overrides that know where they were written. A spec's values yield to those given here."""
    if isinstance(model, Datapath):
        return model.build(parameters, overrides)
    if not isinstance(model, str | Path):
        raise HwmodelError(f"a model is a name, a path, or a function marked @hwmodel.datapath, not {model!r}")
    if not str(model).lower().endswith(".toml"):
        return find(str(model), Path()).build(parameters, overrides)
    spec = read_spec(Path(model))
    with located(spec.places["model"]):
        datapath = find(spec.model, Path(model).parent)
    for name, value in spec.parameters.items():
        with located(spec.places[name]):
            datapath.accept(name, value)
    return datapath.build({**spec.parameters, **parameters}, [*spec.overrides, *overrides])


def find(name: str, folder: Path) -> Datapath:
    """The built-in datapath of this name, or the user's, whose path starts from `folder`."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    file, function = split_source(name)
    if not file.endswith(".py"):
        raise HwmodelError(f"{unknown('model', name, BUILT_IN)}, or give file.py:name or a .toml spec")
    return load_datapath(folder / file, function)


def split_source(name: str) -> tuple[str, str]:
    """The file and the function of `file.py:name`, or of a bare `file.py`."""
    file, _, function = name.rpartition(":")
    return (name, "") if name.endswith(".py") else (file, function)
