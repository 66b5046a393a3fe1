"""What `check` and `sim` do when no single change explains a failure, or a fitted model is asked for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self, TypeVar

from hwmodel.api.arguments import PathLike, as_path
from hwmodel.errors import HwmodelError, located
from hwmodel.files import write_bytes
from hwmodel.model import Model, NetlistModel, require_netlist
from hwmodel.model.definition import UNSAVED_FILE
from hwmodel.model.spec import spec_text
from hwmodel.packs import atomic_replace
from hwmodel.packs.reader import PackReader
from hwmodel.report.checks import ComparedPorts
from hwmodel.spelling import option

if TYPE_CHECKING:
    from hwmodel.checking.fitting.result import Fit

Compared = TypeVar("Compared", bound=ComparedPorts)


@dataclass(frozen=True)
class FitRequest:
    """The files that the user asked for, and if there are any, the model to start from and the pack that it gave."""

    spec: Path | None = None
    pack_folder: Path | None = None
    model: NetlistModel | None = None
    source: PackReader | None = None

    @classmethod
    def given(
        cls,
        fit: PathLike | None,
        tell_apart: PathLike | None,
        has_tolerance: bool,
        reference: Callable[[], tuple[Model, PackReader | None]],
    ) -> Self:
        """Check the options before any work is done. `reference` gives the model, and its pack if there is one."""
        if fit is None and tell_apart is None:
            return cls()
        spec = None if fit is None else as_path(fit, "a spec")
        folder = None if tell_apart is None else as_path(tell_apart, "a pack")
        flag = option("--tell-apart" if spec is None else "--fit")
        if spec and spec.suffix.lower() != ".toml":
            raise HwmodelError(f"{spec}: a spec's name must end in .toml")
        if has_tolerance:
            raise HwmodelError(f"{flag} looks for a bit-exact model; drop {option('--tolerance')}")
        model, source = reference()
        with located(flag):
            netlist_model = require_netlist(model, may_have_registers=True)
        if model.mutant:
            raise HwmodelError(f"{flag} builds the datapath again, which would lose the mutant; start from the model")
        if folder:
            if source and folder.resolve() == source.folder.resolve():
                raise HwmodelError(
                    f"{option('--tell-apart')} would replace the pack that is checked; name another folder"
                )
            atomic_replace.owned_files(folder)
        return cls(spec, folder, netlist_model, source)

    def applied(self, result: Compared) -> Compared:
        """Return the result with the closest model in its diagnosis, if one is wanted. Write the files."""
        diagnosis = result.diagnosis
        fit = self._closest(result)
        result = replace(result, diagnosis=replace(diagnosis, failed_vectors=None))
        if fit is None:
            if self.model is None:
                return result
            return replace(result, notes=[*result.notes, "no model was fitted: the fault is not in the values"])
        notes = list(result.notes)
        if self.spec:
            notes += _write_spec(self.spec, fit)
            fit = replace(fit, spec=self.spec)
        if self.pack_folder:
            from hwmodel.api.telling_apart import write_telling_pack

            outline = self.source.outline if self.source else None
            fit = replace(fit, pack=write_telling_pack(self.pack_folder, fit, list(result.ports), outline))
        remark = diagnosis.remark if fit.remainder.differing else ""
        return replace(result, diagnosis=replace(result.diagnosis, fit=fit, remark=remark), notes=notes)

    def _closest(self, result: ComparedPorts) -> "Fit | None":
        failed = result.diagnosis.failed_vectors
        is_asked_for = self.model is not None
        is_explained = bool(result.diagnosis.causes or result.diagnosis.latency_hint)
        if not is_asked_for and (failed is None or is_explained or result.has_tolerance):
            return None
        from hwmodel.checking.fitting.closest import closest_model
        from hwmodel.checking.fitting.evidence import Evidence
        from hwmodel.checking.fitting.result import Fit, Remainder

        verdicts = result.ports.values()
        if self.model and verdicts and all(verdict.passed for verdict in verdicts):
            return Fit(self.model, [], Remainder(sum(verdict.compared for verdict in verdicts), 0, 0, 0))
        if failed is None or not any(verdict.largest_error for verdict in verdicts):
            return None
        evidence = Evidence.of(failed.model, failed.pack, failed.dumps)
        if not evidence.seen:
            return None
        fit = closest_model(evidence, is_thorough=is_asked_for)
        is_only_an_input_wrong = not fit.changes and not fit.remainder.differing
        return None if is_only_an_input_wrong else replace(fit, scope=failed.scope)


def _write_spec(path: Path, fit: "Fit") -> list[str]:
    """Write the fitted model, and return any notes on it."""
    from hwmodel.api.stage_specs import name_in_spec

    name = name_in_spec(fit.model.definition, path.parent)
    remark = f"{fit.headline()}."
    if layout := [change.text for change in fit.changes if change.is_layout]:
        remark += f" Not in this file: {'; '.join(layout)}."
    write_bytes(path, spec_text(name, fit.model.parameters, fit.model.overrides, remark).encode())
    if name.startswith(f"{UNSAVED_FILE}:"):
        return [f"the datapath is in no file, so the spec calls it {name}; save it there to use the spec"]
    return []
