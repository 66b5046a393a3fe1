"""Finding a model by what users call it: a built-in name, `file.py:name`, or a `.toml` spec."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from hwmodel.errors import HwmodelError, located, unknown
from hwmodel.model.definition import Definition
from hwmodel.model.model import Model
from hwmodel.model.source_file import load_datapath
from hwmodel.model.spec import read_spec
from hwmodel.netlist.overrides import Override

ModelName = str | Path | Definition[Model]
"""A built-in name, `file.py:name`, the path of a spec, or a decorated function."""


class ModelFinder:
    """`built_in` has the definitions that go by a plain name."""

    def __init__(self, built_in: Mapping[str, Definition[Model]]) -> None:
        self._built_in = built_in

    def resolve(
        self,
        model: ModelName,
        parameters: Mapping[str, object],
        overrides: Sequence[Override],
        hints: Mapping[str, object] | None = None,
    ) -> Model:
        """Build a model. A spec's settings yield to those given here; see `Definition.build` for `hints`."""
        definition, all_parameters, all_overrides = self.request(model, parameters, overrides)
        return definition.build(all_parameters, all_overrides, hints)

    def request(
        self, model: ModelName, parameters: Mapping[str, object], overrides: Sequence[Override]
    ) -> tuple[Definition[Model], dict[str, object], list[Override]]:
        """Return a model's definition, and the parameters and overrides given here laid over those of its spec."""
        definition = self.definition_of(model)
        if not _is_spec(model):
            return definition, dict(parameters), list(overrides)
        spec = read_spec(Path(str(model)))
        for name, value in spec.parameters.items():
            with located(spec.places[name]):
                definition.accept(name, value)
        return definition, {**spec.parameters, **parameters}, [*spec.overrides, *overrides]

    def definition_of(self, model: ModelName) -> Definition[Model]:
        """Return the definition behind a name, a file or a spec."""
        if isinstance(model, Definition):
            return model
        if not isinstance(model, str | Path):
            raise HwmodelError(f"a model is a name, a path, or a function marked @hwmodel.datapath, not {model!r}")
        if not _is_spec(model):
            return self.find(str(model), Path())
        spec = read_spec(Path(model))
        with located(spec.places["model"]):
            return self.find(spec.model, Path(model).parent)

    def find(self, name: str, folder: Path) -> Definition[Model]:
        """Return the built-in definition of this name, or the user's, whose path starts from `folder`."""
        if name in self._built_in:
            return self._built_in[name]
        file, function = split_source(name)
        if not file.endswith(".py"):
            raise HwmodelError(f"{unknown('model', name, self._built_in)}, or give file.py:name or a .toml spec")
        return load_datapath(folder / file, function)


def split_source(name: str) -> tuple[str, str]:
    """Return the file and the function of `file.py:name`. A bare `file.py` has the function ""."""
    if name.endswith(".py"):
        return name, ""
    file, _, function = name.rpartition(":")
    return file, function


def _is_spec(model: ModelName) -> bool:
    return isinstance(model, str | Path) and str(model).lower().endswith(".toml")
