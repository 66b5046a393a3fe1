"""Explaining a failed check: the first wrong stage, and each single change that reproduces every dump."""

import shlex
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hwmodel.checking import patterns
from hwmodel.checking.dump_check import Check
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.model import Model, NetlistModel
from hwmodel.model.parameters import spelt
from hwmodel.packs.pack import Pack

if TYPE_CHECKING:
    from hwmodel.analysis.mutation.mutants import Mutant

_MOST_SHOWN = 12


class Cause(NamedTuple):
    """`confirm` is a command that shows it, if there is one."""

    text: str
    confirm: str = ""
    mutant: str = ""


@dataclass
class Diagnosis:
    """`remark` says what was not tried, or that nothing fits. `scope` names the vectors tried, unless all were."""

    first_stage: str = ""
    causes: list[Cause] = field(default_factory=list)
    remark: str = ""
    scope: str = ""

    def document(self) -> dict[str, object]:
        """For JSON."""
        return asdict(self) | {"causes": [cause._asdict() for cause in self.causes]}

    def lines(self) -> Iterator[str]:
        """For people."""
        if self.first_stage:
            yield f"The first wrong stage among the dumps is {self.first_stage}."
        if len(self.causes) > 1:
            yield f"{len(self.causes)} single changes each fit; a pack with more taps would tell them apart."
        for number, cause in enumerate(self.causes):
            yield f"All values {self.scope and f'of {self.scope} '}match if {cause.text}."
            if cause.confirm and number < _MOST_SHOWN:
                yield f"  Confirm: {cause.confirm}"
        if self.remark:
            yield self.remark


def diagnose(folder: Path | None, pack: Pack, check: Check, model: Model | HwmodelError, source: str) -> Diagnosis:
    """`pack` is the check's excerpt. `model` is its model, or why that is not at hand; `source` is how a command
    names it. With no `source` or no `folder`, no command can confirm a cause.
    """
    failed = [
        name
        for name, dump in check.dumps.items()
        if dump.faulty.any() or not np.array_equal(dump.values, pack.columns[name].values)
    ]
    order = (
        [*model.signals] if isinstance(model, Model) else [*pack.facing("in"), *pack.facing("tap"), *pack.facing("out")]
    )
    tapped = len(check.dumps) > 1 and any(pack.columns[name].direction == "tap" for name in check.dumps)
    result = Diagnosis(min(failed, key=[*order, *failed].index) if tapped else "", scope=check.scope)
    each = [check.misread.get(name) or list(_layouts(pack, check, name)) for name in failed]
    if all(each):
        result.causes = (
            [Cause(text) for text in each[0]] if len(each) == 1 else [Cause(", and ".join(t[0] for t in each))]
        )
    dumps = {name: dump.values for name, dump in check.dumps.items()}
    whole = all(
        len(d.values) == len(pack.columns[name].values) and not d.faulty.any() for name, d in check.dumps.items()
    )
    if isinstance(model, HwmodelError):
        result.remark = f"Slips in the arithmetic were not tried: {model}"
    elif whole and isinstance(model, NetlistModel):
        from hwmodel.checking.suspects import fitting_mutants

        result.causes += _input_causes(pack, model, dumps)
        result.causes += [
            _confirmed(folder, pack, model, source, dumps, mutant) for mutant in fitting_mutants(pack, model, dumps)
        ]
    if not result.causes and not result.remark and any(verdict.differences for verdict in check.verdicts):
        result.remark = "No single known slip gives this dump. Dump taps (vectors --tap) to find the stage."
    return result


def _layouts(pack: Pack, check: Check, name: str) -> Iterator[str]:
    dump = check.dumps[name]
    return patterns.layout_causes(pack.columns[name], dump.values, ~dump.faulty, pack.columns)


def _input_causes(pack: Pack, model: Model, dumps: Mapping[str, Array]) -> Iterator[Cause]:
    inputs = pack.inputs()
    for name, values in inputs.items():
        for how, order in patterns.orders(model.inputs[name]):
            moved = inputs | {name: values.reshape(len(values), -1)[:, order].reshape(values.shape)}
            try:
                results = model.run(moved, taps=list(dumps), engine="numpy")
            except HwmodelError:
                continue
            if all(np.array_equal(results[port].reshape(-1), dumps[port]) for port in dumps):
                yield Cause(f"the design takes {name} {how}")


def _confirmed(
    folder: Path | None, pack: Pack, model: Model, source: str, dumps: Mapping[str, Array], mutant: "Mutant"
) -> Cause:
    if folder is None or not source:
        return Cause(mutant.description, "", mutant.id)
    words = ["hwmodel", "run", source, *(f"{name}={folder / name}.hex" for name in model.inputs)]
    for name, value in model.parameters.items():
        words += ["-p", f"{name}={spelt(value)}"] * (spelt(value) != spelt(model.definition.parameters[name].default))
    words += [word for key, value in model.overrides.items() for word in ("--set", f"{key}={value}")]
    words += [word for name in dumps if name in model.taps for word in ("--tap", name)]
    settable = mutant.setting and mutant.setting.partition("=")[0] not in model.overrides
    words += ["--set", mutant.setting] if settable else ["--mutant", mutant.id]
    return Cause(mutant.description, shlex.join(words), mutant.id)
