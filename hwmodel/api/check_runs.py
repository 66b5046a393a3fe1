"""Checking a stream of observed transactions against a model, in constant memory."""

from collections.abc import Callable, Iterable, Sequence

from hwmodel.api.stimulus_score import StimulusWatch
from hwmodel.checking import dump_check
from hwmodel.checking.diagnosis import Diagnosis, diagnose
from hwmodel.checking.observed import ObservedRun, as_one_run, regrouped
from hwmodel.checking.run_check import RunChecker, absent_outputs, expected_for
from hwmodel.checking.tolerance import Tolerance
from hwmodel.errors import HwmodelError, unknown
from hwmodel.model import Model
from hwmodel.report.checks import CheckResult, Staleness
from hwmodel.spelling import option


def check_runs(
    model: Model,
    runs: Iterable[ObservedRun],
    *,
    skipped: Sequence[str] = (),
    tolerance: Tolerance | None = None,
    no_score: bool = False,
    failure: Callable[[], str] | None = None,
) -> CheckResult:
    """Compare a design's results with the model's for the same inputs, and explain a difference.

    Args:
        model: The reference.
        runs: The transactions in order, in runs of any length. Each has every input, and the same outputs and taps.
        skipped: The outputs that the runs lack. One that they lack and that is not named here fails.
        tolerance: How far a value may be from the reference. The default is bit-exact.
        no_score: Do not look for the mutants that the stimulus would have missed.
        failure: Is called after the last run. It returns a fault that the caller found, such as a broken handshake,
            or "" if there is none.

    Returns:
        The result. With no vector at all, it fails.
    """
    checker = RunChecker(tolerance)
    stimulus = StimulusWatch(model, skipped, tolerance, no_score)
    results: list[str] = []
    # With registers, a vector's results depend on all those before it.
    for run in as_one_run(runs) if model.has_registers else regrouped(runs, dump_check.EXCERPT_VALUES):
        if not checker.count:
            results = _result_names(model, run, skipped)
        expected = expected_for(model, run, checker.count)
        checker.add(expected, run.only(results))
        if not checker.has_failed:
            stimulus.watch(expected.inputs())
    problem = failure() if failure else ""
    found = checker.check()
    if checker.count:
        cure = f"record it, or give {option('--skip')} to leave it out"
        found.verdicts += absent_outputs(model, results, skipped, cure)
    else:
        problem = problem or "there is no vector, so nothing was checked"
    passed = not problem and all(verdict.passed for verdict in found.verdicts)
    return CheckResult(
        count=checker.count,
        ports={verdict.name: verdict for verdict in found.verdicts},
        diagnosis=diagnose(None, found.excerpt, found, model, "") if found.excerpt else Diagnosis(),
        staleness=Staleness(False),
        skipped=list(skipped),
        failure=problem,
        score=stimulus.score() if passed else None,
        notes=stimulus.notes() if passed else [],
    )


def _result_names(model: Model, run: ObservedRun, skipped: Sequence[str]) -> list[str]:
    """Return the names of the run's outputs and taps. Refuse names that do not suit the model."""
    for name in [*run.ports, *skipped]:
        if name not in model.signals:
            raise HwmodelError(f"in {model.name}: {unknown('port', name, model.signals)}")
    results = [name for name in run.ports if not model.is_input(name) and name not in skipped]
    if not results:
        raise HwmodelError("nothing that the design computes would be checked; give at least one output or tap")
    return results
