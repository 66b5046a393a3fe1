"""A composed design as a spec for each of its instances."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hwmodel.catalog import BUILT_IN
from hwmodel.model import Definition, NetlistModel
from hwmodel.model.definition import UNSAVED_FILE
from hwmodel.model.finder import split_source
from hwmodel.model.inner_model import InnerDatapath
from hwmodel.model.spec import spec_text
from hwmodel.netlist.overrides import Override, Overrides, amended


def name_in_spec(definition: Definition[Any], folder: Path) -> str:
    """Return a built-in name, or a user's datapath by its path from the spec's folder."""
    if definition.name in BUILT_IN:
        return definition.name
    _, function = split_source(definition.name)
    if not definition.is_in_a_file:
        return f"{UNSAVED_FILE}:{function}"
    return f"{Path(os.path.relpath(definition.file, folder.resolve())).as_posix()}:{function}"


def stage_specs(model: NetlistModel, folder: Path) -> dict[str, str]:
    """Return the text of a spec in `folder` for each stage, by the instance's name."""
    overrides = Overrides(Override.parse(key, value, "") for key, value in model.overrides.items())
    specs = {}
    for name, stage in _stages(model):
        changes = amended(stage.overrides, overrides.inside(name, stage.netlist(()).signals))
        remark = f"The stage {name} of {model.name}. Its widths are proved only for what it gets there."
        settings = {change.key: change.value for change in changes}
        specs[name] = spec_text(name_in_spec(stage.definition, folder), stage.parameters, settings, remark)
    return specs


def changes_outside_stages(given: NetlistModel, found: NetlistModel) -> list[str]:
    """Return the casts and constants of no stage whose precision, rounding or values differ between two designs."""
    inside = {f"{name}.{signal}" for name, stage in _stages(found) for signal in stage.netlist(()).signals}
    names = dict.fromkeys(key.partition("[")[0] for key in found.overrides)
    return [name for name in names if name not in inside and _precision(given, name) != _precision(found, name)]


def _precision(model: NetlistModel, name: str) -> object:
    signal = model.netlist.signals[name]
    if cast := model.netlist.casts().get(name):
        return signal.format.frac, cast.rule.round if cast.shift > 0 else None
    return signal.format.frac, model.netlist.graph.bounds(signal.wires).low.tolist()


def _stages(model: NetlistModel) -> Iterator[tuple[str, InnerDatapath]]:
    """Yield the instances that lie within no other."""
    instances = model.netlist.instances
    nested = {f"{name}.{inner}" for name, each in instances.items() for inner in each.model.netlist(()).instances}
    for name, instance in instances.items():
        if name not in nested and isinstance(instance.model, InnerDatapath):
            yield name, instance.model
