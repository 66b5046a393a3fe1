"""Recomputing a pack from its stored inputs, and comparing."""

import inspect
from collections.abc import Mapping

import numpy as np

from hwmodel.analysis.mutation.mutants import mutated
from hwmodel.checking.comparison import Comparison, Verdict
from hwmodel.errors import HwmodelError, located
from hwmodel.model import Definition, Model, require_netlist
from hwmodel.model.parameters import spelt
from hwmodel.netlist.overrides import Override
from hwmodel.packs import manifest
from hwmodel.packs.origins import as_stored
from hwmodel.packs.pack import Column, Pack, counting_from
from hwmodel.packs.reader import PackReader


def stored_model(pack: Pack, datapath: Definition[Model]) -> Model:
    """Build the pack's model from today's source, with every setting as stored."""
    return _build(pack, datapath, pack.parameters, pack.overrides)


def current_model(pack: Pack, datapath: Definition[Model]) -> Model:
    """Build what the pack's request gives today: the user's settings as stored, and today's defaults and preset.

    A setting whose default or preset is gone keeps its stored value, as do all in a pack without `origins`.
    """
    parameters = dict(pack.parameters)
    overrides = dict(pack.overrides)
    if pack.origins:
        not_given = list(pack.origins.defaults)
        preset = pack.origins.preset
        set_by_preset: Mapping[str, object] = {}
        if preset and preset.name in datapath.presets:
            parameters["preset"] = preset.name
            set_by_preset = datapath.presets[preset.name]
            not_given += preset.parameters
            overrides = {key: value for key, value in overrides.items() if key not in preset.overrides}
        required = {name for name, p in datapath.parameters.items() if p.default is inspect.Parameter.empty}
        for name in not_given:
            if name in set_by_preset or name not in required:
                parameters.pop(name, None)
    return _build(pack, datapath, parameters, overrides)


def _build(
    pack: Pack, datapath: Definition[Model], parameters: Mapping[str, object], overrides: Mapping[str, object]
) -> Model:
    model = datapath.build(parameters, [Override.parse(key, value, manifest.FILE) for key, value in overrides.items()])
    return mutated(require_netlist(model, may_have_registers=True), pack.mutant) if pack.mutant else model


def changed_settings(pack: Pack, model: Model) -> list[str]:
    """Return a line for each default, and each setting of the preset, that differs in the `current_model`.

    A parameter that only one of the two has is no change: the values decide.
    """
    if pack.origins is None:
        return []
    defaults, preset = pack.origins
    if preset and preset.name not in model.definition.presets:
        return [f"the model no longer has the preset {preset.name}"]
    lines = []
    set_by_preset = model.definition.presets[preset.name] if preset else {}
    for name in [*defaults, *(preset.parameters if preset else [])]:
        if name in model.parameters and as_stored(model.parameters[name]) != pack.parameters[name]:
            if preset and (name in preset.parameters or name in set_by_preset):
                subject = f"with the preset {preset.name}, {name}"
            else:
                subject = f"the default of {name}"
            lines.append(f"{subject} was {spelt(pack.parameters[name])}, and is now {spelt(model.parameters[name])}")
    if preset:
        for key in pack.overrides | model.overrides:
            was, now = pack.overrides.get(key, "none"), model.overrides.get(key, "none")
            if was != now:
                lines.append(f"with the preset {preset.name}, the override of {key} was {was}, and is now {now}")
    return lines


def require_current(pack: Pack, model: Model) -> None:
    """Refuse a model that no longer gives the pack's values."""
    results = model.run(pack.inputs(), taps=list(pack.facing("tap")), engine="numpy")
    for name, column in (pack.facing("out") | pack.facing("tap")).items():
        now = Column.of(column.port, "out", results[name]) if name in results else None
        if now is None or not np.array_equal(now.values, column.values):
            raise HwmodelError(f"the model no longer gives the pack's {name}; see hwmodel regress")


def replay(old: Pack, outline: Pack, model: Model) -> Pack:
    """Return the part `old` as today's model computes it from the same inputs.

    `outline` describes the stored pack. Its layouts are kept, and so are those of its taps that the model still has.
    """
    with counting_from(old.first):
        with located("the stored inputs no longer fit the model"):
            accepted = model.accept(old.inputs())
        taps = [name for name in outline.columns if name in model.taps]
        new = Pack.record(model, accepted, taps, old.purposes, old.seed)
    layouts = {name: column.layout for name, column in outline.columns.items()}
    return new.presented(layouts, old.copies, old.interface)


def changes(pack: PackReader, model: Model) -> list[Verdict]:
    """Return a failing verdict for each signal that differs from the stored pack, in dataflow order."""
    comparisons = {name: Comparison(column.port) for name, column in pack.outline.columns.items()}
    problems: dict[str, str] = {}
    for old in pack.parts(unverified=("out", "tap")):
        new = replay(old, pack.outline, model)
        for name in old.columns | new.columns:
            was, now = old.columns.get(name), new.columns.get(name)
            if was is None or now is None:
                problems[name] = "the model has it, and the pack does not" if now else "the model no longer has it"
            elif _port_summary(was) != _port_summary(now):
                problems[name] = f"was {_port_summary(was)}; is now {_port_summary(now)}"
            else:
                comparisons[name].add(was, now.values)
                if was.lengths is not None and (moved := np.flatnonzero(was.lengths != now.lengths)).size:
                    problems.setdefault(name, f"the length of vector {old.first + moved[0]} changed")
    verdicts = {name: comparison.verdict() for name, comparison in comparisons.items()}
    for name, problem in problems.items():
        verdicts.setdefault(name, Verdict(name)).problems.append(problem)
    names = [name for name in dict.fromkeys([*model.signals, *verdicts]) if name in verdicts]
    return [verdicts[name] for name in names if not verdicts[name].passed]


def _port_summary(column: Column) -> str:
    # A tap's width follows from the range analysis, and is no part of the hardware's interface.
    format = column.port.format
    kind = f"{format.frac} fraction bits" if column.direction == "tap" else format
    return f"{column.direction}, {kind}, shape {column.port.spelt_shape}"
