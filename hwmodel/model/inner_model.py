"""The model of an instance: found by name, settled, and recorded."""

import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hwmodel.errors import HwmodelError
from hwmodel.model.datapath import Datapath
from hwmodel.model.definition import Definition
from hwmodel.model.finder import ModelFinder
from hwmodel.model.model import Model
from hwmodel.model.netlist_model import record_netlist
from hwmodel.netlist.composition import InnerModel
from hwmodel.netlist.overrides import Override, Overrides, amended, expanded
from hwmodel.netlist.record import Netlist
from hwmodel.netlist.sites import call_site

_KEPT_NETLISTS = 8  # A search changes one instance at a time, and the others are then not recorded again.


class InnerDatapath(InnerModel):
    """A datapath with the `parameters` and `overrides` that an instance gave it, by a preset, a spec or keywords."""

    def __init__(
        self, definition: Datapath, parameters: dict[str, Any], overrides: Sequence[Override], inexact: frozenset[str]
    ) -> None:
        self.definition = definition
        self.parameters = parameters
        self._inexact = inexact
        self._declared = record_netlist(definition, parameters, inexact=inexact)
        self.overrides = list(Overrides(expanded(overrides, self._declared.signals)))
        Overrides(self.overrides).check(self._declared.signals, definition.name)
        self._recorded = functools.lru_cache(_KEPT_NETLISTS)(self._record)

    def netlist(self, overrides: tuple[Override, ...]) -> Netlist:
        return self._recorded(overrides)

    def _record(self, overrides: tuple[Override, ...]) -> Netlist:
        changes = amended(self.overrides, overrides)
        if not changes:
            return self._declared
        return record_netlist(self.definition, self.parameters, Overrides(changes), self._declared, self._inexact)


_being_opened: list[str] = []


def open_inner_model(
    finder: ModelFinder, model: object, keywords: Mapping[str, object], inexact: frozenset[str]
) -> InnerDatapath:
    """Return the model of an instance. The arguments after the first are those of an `Opener`."""
    site = call_site()
    given = {name: value for name, value in keywords.items() if not (name == "preset" and value is None)}
    written = given.pop("overrides", None) or {}
    if not isinstance(written, Mapping):
        raise HwmodelError(f"overrides= takes a mapping by name, not {type(written).__name__}")
    overrides = [Override.parse(key, value, "overrides") for key, value in written.items()]

    definition: Definition[Any]
    if isinstance(model, Model):
        if model.mutant:
            raise HwmodelError("a model with a mutant cannot be an instance; apply the mutant to the outer model")
        definition = model.definition
        given = model.parameters | given
        overrides = [*(Override.parse(key, value, "") for key, value in model.overrides.items()), *overrides]
    else:
        definition, given, overrides = finder.request(_beside(site, model), given, overrides)
    if not isinstance(definition, Datapath):
        raise HwmodelError(f"{definition.name} is a sequential coder, and only a datapath can be an instance")
    parameters, preset_overrides = definition.settle(given, None)

    request = f"{definition.file}:{definition.function.__qualname__}:{parameters}"
    if definition.is_in_a_file and request in _being_opened:
        raise HwmodelError(f"{definition.name} contains itself with the same parameters, so it would never end")
    _being_opened.append(request)
    try:
        return InnerDatapath(definition, parameters, [*preset_overrides, *overrides], inexact)
    finally:
        _being_opened.pop()


def _beside(site: str, model: Any) -> Any:
    """Make the path of a spec or a datapath start from the folder of the file that names it."""
    caller = Path(site.rpartition(":")[0])
    is_path = isinstance(model, str | Path) and (str(model).lower().endswith((".toml", ".py")) or ".py:" in str(model))
    return caller.parent / model if is_path and caller.is_file() else model
