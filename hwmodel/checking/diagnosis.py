"""Explaining a failed check: the first wrong stage, and each single change that reproduces every dump."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hwmodel.checking import patterns
from hwmodel.checking.dump import Dump
from hwmodel.checking.dump_check import Check
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.model import Model, NetlistModel
from hwmodel.model.parameters import spelt
from hwmodel.packs.pack import Pack
from hwmodel.spelling import is_on_command_line, option

if TYPE_CHECKING:
    from hwmodel.analysis.mutation.mutants import AnyMutant
    from hwmodel.checking.fitting.result import Fit

_MOST_SHOWN = 12


class Cause(NamedTuple):
    """One change that would make the expected values match every dump.

    Attributes:
        text: The change, in words.
        confirm: A shell command that prints the changed model's values, or "" if there is none.
        mutant: The ID of the mutant that makes the change, or "" if no mutant does, as for a wrong layout.
    """

    text: str
    confirm: str = ""
    mutant: str = ""


class FailedVectors(NamedTuple):
    """What a search for the closest model needs: the model, the check's excerpt, its dumps and its scope."""

    model: NetlistModel
    pack: Pack
    dumps: Mapping[str, Dump]
    scope: str


@dataclass
class Diagnosis:
    """The likely reasons for a failed check.

    Attributes:
        first_stage: The earliest wrong signal in dataflow order, or "" unless a tap and another port were dumped.
        causes: Each single change that explains every dump.
        remark: What was not tried, or that no cause fits. It may be "".
        scope: The vectors on which the causes were tried, such as "vectors 0 to 99", or "" for all of them.
        latency_hint: A sentence that names a better latency for a design's pins, or "".
        fit: The closest model found. It is None if a single change explains the dumps and no fit was asked for.
        failed_vectors: What that search needs. A command's result no longer has it.
    """

    first_stage: str = ""
    causes: list[Cause] = field(default_factory=list)
    remark: str = ""
    scope: str = ""
    latency_hint: str = ""
    fit: "Fit | None" = None
    failed_vectors: FailedVectors | None = field(default=None, repr=False, compare=False)

    def document(self) -> dict[str, object]:
        """Return the diagnosis as data for JSON."""
        return {
            "first_stage": self.first_stage,
            "causes": [cause._asdict() for cause in self.causes],
            "remark": self.remark,
            "scope": self.scope,
            "latency_hint": self.latency_hint,
            "fit": self.fit.document() if self.fit else None,
        }

    def lines(self) -> Iterator[str]:
        """Yield the diagnosis as lines of text."""
        if self.first_stage:
            yield f"The first wrong stage among the dumps is {self.first_stage}."
        if len(self.causes) > 1:
            yield f"{len(self.causes)} single changes each fit; a pack with more taps may tell them apart."
        values = f"All values of {self.scope}" if self.scope else "All values"
        for number, cause in enumerate(self.causes):
            yield f"{values} match if {cause.text}."
            if cause.confirm and number < _MOST_SHOWN:
                yield f"  Confirm: {cause.confirm}"
        if self.latency_hint:
            yield self.latency_hint
        elif self.remark:
            yield self.remark
        if self.fit:
            yield from self.fit.lines()


def diagnose(folder: Path | None, pack: Pack, check: Check, model: Model | HwmodelError, source: str) -> Diagnosis:
    """Look for the causes of a failed check.

    Args:
        folder: The pack's folder, or None for a pack in memory.
        pack: The check's excerpt.
        check: The failed check.
        model: The pack's model, or the error that prevented building it.
        source: The model's name on a command line. Without it or `folder`, no cause has a command to confirm it.
    """
    failed = [
        name
        for name, dump in check.dumps.items()
        if dump.faulty.any() or not np.array_equal(dump.values, pack.columns[name].values)
    ]
    if not failed:
        return Diagnosis(remark=_model_fails_too(check), scope=check.scope)
    # With a tolerance, a port may differ from the model and still pass.
    rejected = [verdict.name for verdict in check.verdicts if not verdict.passed and verdict.name in failed]
    result = Diagnosis(_first_wrong_stage(pack, check, model, rejected or failed), scope=check.scope)
    result.causes = _layout_causes(pack, check, failed)
    dumps = {name: dump.values for name, dump in check.dumps.items()}
    are_complete = all(
        len(dump.values) == len(pack.columns[name].values) and not dump.faulty.any()
        for name, dump in check.dumps.items()
    )
    if isinstance(model, NetlistModel) and not model.mutant:
        result.failed_vectors = FailedVectors(model, pack, check.dumps, check.scope)
    if isinstance(model, HwmodelError):
        result.remark = f"Slips in the arithmetic were not tried: {model}"
    elif are_complete and isinstance(model, NetlistModel):
        result.causes += _input_causes(pack, model, dumps)
        mutants = _fitting_mutants(pack, model, dumps, tries_wires=not result.causes)
        result.causes += [_mutant_cause(folder, pack, model, source, dumps, mutant) for mutant in mutants]
        if not result.causes:
            result.causes += _causes_without_idle_clamps(folder, pack, model, source, dumps)
    if not result.causes and not result.remark and any(verdict.differences for verdict in check.verdicts):
        result.remark = f"No single known slip gives this dump.{_advice_on_taps(pack, check)}"
    return result


def _fitting_mutants(
    pack: Pack, model: NetlistModel, dumps: Mapping[str, Array], tries_wires: bool
) -> Sequence["AnyMutant"]:
    """Return the mutants of whole signals that give every dump, or if there are none, those of single wires."""
    from hwmodel.checking.suspects import fitting_mutants

    if (mutants := fitting_mutants(pack, model, dumps)) or not tries_wires:
        return mutants
    from hwmodel.checking.wire_suspects import fitting_wire_mutants

    return fitting_wire_mutants(pack, model, dumps)


def _causes_without_idle_clamps(
    folder: Path | None, pack: Pack, model: NetlistModel, source: str, dumps: Mapping[str, Array]
) -> Iterator[Cause]:
    """Yield each mutant that gives every dump if the clamps that never act on these vectors are wraps.

    RTL often leaves out a clamp that it does not need. Then a bug before it can make the value wrap.
    """
    from hwmodel.checking.suspects import without_idle_clamps

    wrapping, names = without_idle_clamps(pack, model)
    for mutant in _fitting_mutants(pack, wrapping, dumps, tries_wires=True) if names else ():
        cause = _mutant_cause(folder, pack, wrapping, source, dumps, mutant)
        yield Cause(f"{cause.text}, and there is no clamp in {', '.join(names)}", cause.confirm)


def _advice_on_taps(pack: Pack, check: Check) -> str:
    """Return a sentence on the next step towards comparing taps, or "" if some are compared already."""
    taps = pack.facing("tap")
    if taps.keys() & check.dumps.keys():
        return ""
    if taps:
        return " To find the stage, dump the pack's taps too. For sim, name their signals in the design file."
    how = f"vectors {option('--tap')}" if is_on_command_line() else f"vectors with {option('--tap')}"
    return f" Dump taps ({how}) to find the stage."


def _model_fails_too(check: Check) -> str:
    """Return the remark for a failed check whose excerpt is bit-exact, as it may be against the twin."""
    if not any(verdict.errors and verdict.differences for verdict in check.verdicts):
        return ""
    values = f"The values of {check.scope}" if check.scope else "The values"
    return f"{values} match the model bit for bit, so the model is as far from the twin; see hwmodel accuracy."


def _first_wrong_stage(pack: Pack, check: Check, model: Model | HwmodelError, failed: list[str]) -> str:
    """Return the earliest of the `failed` ports, or "" unless a tap and another port were dumped."""
    has_tap = any(pack.columns[name].direction == "tap" for name in check.dumps)
    if not has_tap or len(check.dumps) < 2:
        return ""
    if isinstance(model, Model):
        order = list(model.signals)
    else:
        order = [*pack.facing("in"), *pack.facing("tap"), *pack.facing("out")]
    return min(failed, key=[*order, *failed].index)


def _layout_causes(pack: Pack, check: Check, failed: list[str]) -> list[Cause]:
    """Return the mistakes of radix, order or latency that explain all the `failed` ports."""
    texts_by_port = []
    for name in failed:
        dump = check.dumps[name]
        rearrangements = patterns.layout_causes(pack.columns[name], dump.values, ~dump.faulty, pack.columns)
        texts_by_port.append(check.misread.get(name) or list(rearrangements))
    if not all(texts_by_port):
        return []
    if len(texts_by_port) == 1:
        return [Cause(text) for text in texts_by_port[0]]
    return [Cause(", and ".join(texts[0] for texts in texts_by_port))]


def _input_causes(pack: Pack, model: Model, dumps: Mapping[str, Array]) -> Iterator[Cause]:
    """Yield each wrong order of an input's elements with which the model gives every dump."""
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


def _mutant_cause(
    folder: Path | None, pack: Pack, model: Model, source: str, dumps: Mapping[str, Array], mutant: "AnyMutant"
) -> Cause:
    """Return the mutant as a cause, with a command that confirms it if one can be given."""
    if folder is None or not source:
        return Cause(mutant.description, "", mutant.id)
    words = ["hwmodel", "run", source, *(f"{name}={folder / name}.hex" for name in model.inputs)]
    for name, value in model.parameters.items():
        if spelt(value) != spelt(model.definition.parameters[name].default):
            words += ["-p", f"{name}={spelt(value)}"]
    for key, value in model.overrides.items():
        words += ["--set", f"{key}={value}"]
    for name in dumps:
        if name in model.taps:
            words += ["--tap", name]
    settable = mutant.setting and mutant.setting.partition("=")[0] not in model.overrides
    words += ["--set", mutant.setting] if settable else ["--mutant", mutant.id]
    return Cause(mutant.description, shlex.join(words), mutant.id)
