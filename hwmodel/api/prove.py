"""`prove`."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from hwmodel.api.arguments import (
    ModelLike,
    PathLike,
    Settings,
    as_path,
    build_model,
    command,
    input_ranges,
    require_choice,
    require_number,
)
from hwmodel.api.designs import Design, given_sources, short_options
from hwmodel.api.proofs import ProofSettings, prove_models, prove_rtl
from hwmodel.api.rtl_models import RtlOfModel
from hwmodel.errors import HwmodelError
from hwmodel.model import require_netlist
from hwmodel.packs import atomic_replace
from hwmodel.report.progress import counter
from hwmodel.report.proof import ProofResult
from hwmodel.rtl.simulators import SIMULATORS
from hwmodel.spelling import option


@command
def prove(
    model: ModelLike,
    other: ModelLike | None = None,
    *,
    rtl: PathLike | Iterable[PathLike] = (),
    parameters: Settings = None,
    overrides: Settings = None,
    mutant: str | None = None,
    ranges: Mapping[str, Iterable[int]] | None = None,
    design: PathLike | None = None,
    simulator: str | None = None,
    top: str | None = None,
    latency: int | None = None,
    beats: Mapping[str, object] | str | int | None = None,
    pins: Settings = None,
    reset: str | None = None,
    rtl_parameters: Settings = None,
    defines: Mapping[str, object] | str | Iterable[str] = (),
    includes: PathLike | Iterable[PathLike] = (),
    effort: float = 1,
    no_stalls: bool = False,
    output: PathLike | None = "counterexample",
    progress: bool = False,
) -> ProofResult:
    """Prove that another model, or your RTL, equals a model on every input; or find an input for which it does not.

    Args:
        model, parameters, overrides, mutant: As for `describe`.
        other: A model with the same ports. The parameters, the overrides and the mutant do not apply to it.
        rtl, design, simulator, top, latency, beats, pins, reset, rtl_parameters, defines, includes: In place of
            `other`, a design, as for `sim`.
        ranges: For some inputs, the least and the greatest raw integer to assume.
        effort: A factor on the limits of exhaustion and of the solver.
        no_stalls: Skip the short simulation with stalls, which a proved design must otherwise pass too.
        output: A folder in which to write the pack of an input for which the two differ, or None.
        progress: Say on standard error how far a long run is.

    Returns:
        The `verdict`, its `assumptions`, and any `counterexample`. It has `passed` only if the two are proved equal.
    """
    require_number("--effort", effort, 0, 100, whole=False)
    require_choice("--simulator", simulator, SIMULATORS)
    built = require_netlist(build_model(model, parameters, overrides, mutant))
    folder = None if output is None else as_path(output, "a pack")
    if folder:
        atomic_replace.owned_files(folder)  # Refuse a wrong place before the work, not after.
    settings = ProofSettings(input_ranges(ranges), effort, folder, counter("wires", progress), no_stalls)
    changes, sources = (
        short_options(top, latency, beats, pins, reset, rtl_parameters),
        given_sources(rtl, defines, includes),
    )
    if (other is not None) == bool(sources.files or design is not None or changes):
        raise HwmodelError(
            f"say what to compare {built.name} with: either another model, or {option('--rtl')} or {option('--design')}"
        )
    if other is not None:
        return prove_models(built, require_netlist(build_model(other)), settings)
    described = Design.given(design, changes, None, sources)
    pair = RtlOfModel.of(built, described, simulator, settings.ranges)
    return prove_rtl(replace(pair, shows_progress=progress), settings)
