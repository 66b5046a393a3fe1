"""`check` of the columns of one log or CSV, against a model or a pack."""

import contextlib
import itertools
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hwmodel.api.check_runs import check_runs
from hwmodel.api.models import read_inputs
from hwmodel.api.pack_models import Sources, explain
from hwmodel.api.staleness import staleness_of
from hwmodel.checking import dump_check
from hwmodel.checking.column_choice import Choice, Pick, choose_columns
from hwmodel.checking.diagnosis import Cause, Diagnosis
from hwmodel.checking.latency import MOST_LATENCY, fitting_latencies
from hwmodel.checking.log import Log
from hwmodel.checking.observed import ObservedRun, PortValues, RunQueue, aligned, as_one_run, regrouped
from hwmodel.checking.run_check import RunChecker, expected_for
from hwmodel.checking.tolerance import Tolerance
from hwmodel.errors import HwmodelError, counted, located, unknown
from hwmodel.model import Model, Port
from hwmodel.model.port import RESTART
from hwmodel.packs.pack import PART_VALUES, Pack
from hwmodel.packs.reader import PackReader
from hwmodel.report.checks import CheckResult, Staleness
from hwmodel.spelling import option

_MOST_LATENCIES_CONFIRMED = 3  # Each takes a reading of the whole log, unless it fails early.
_MOST_HEADERS_LISTED = 12


@dataclass(frozen=True)
class LogRequest:
    """A log, and the options of `check` that say how to read and judge it."""

    path: Path
    picks: Mapping[str, Pick]
    skipped: list[str]
    radix: str | None
    latency: int
    tolerance: Tolerance | None


def check_log_against_model(
    model: Model, request: LogRequest, other_inputs: Mapping[str, object], no_score: bool
) -> CheckResult:
    """Check a log that has the results, and each input that is not among `other_inputs`."""
    for name in other_inputs:
        if not model.is_input(name):
            raise HwmodelError(
                f"only inputs may be given beside a log, and {name} is none; "
                f"to name its column, give {option('--column', {name: 'NAME'})}"
            )
    inputs = {name: port for name, port in model.signals.items() if model.is_input(name)}
    results = {name: port for name, port in model.signals.items() if name not in inputs}
    given = _with_fields(other_inputs, model.signals)
    optional = [RESTART] if model.has_registers else []
    needed = [name for name in model.inputs if name not in given and name not in optional]
    choice = _choose(request, inputs, results, needed, model.outputs, given)
    if choice is None:
        return _empty(request)
    # A packed word is no input of its own where its fields are there too.
    words = [name for name, port in inputs.items() if port.fields and set(port.fields) <= {*choice.ports, *given}]
    choice = replace(choice, ports={name: each for name, each in choice.ports.items() if name not in words})
    log = Log(choice, request.radix, {})
    other_values, notes = read_inputs(model, other_inputs, request.radix)

    def rows() -> Iterator[ObservedRun]:
        return _with_inputs(log, model, other_values)

    def passes_with(latency: int) -> bool:
        checker = RunChecker(request.tolerance)
        runs = aligned(rows(), inputs, latency)
        for run in as_one_run(runs) if model.has_registers else regrouped(runs, PART_VALUES):
            checker.add(expected_for(model, run, checker.count), run.only(results))
            if checker.has_failed:
                return False
        return True

    try:
        result = check_runs(
            model,
            aligned(rows(), inputs, request.latency),
            skipped=request.skipped,
            tolerance=request.tolerance,
            no_score=no_score,
        )
    except HwmodelError as error:
        error.args = (f"{error}\nnote: {log.notes()[0]}",)  # A wrong column or radix is a likely cause.
        raise
    if not result.count:
        result = replace(result, failure=_no_results(log, request.latency))
    elif not result.passed:
        result = _with_better_latency(result, request, rows(), lambda run: expected_for(model, run, 0), passes_with)
    elif error_line := log.table.skipped.first_error:
        failure = (
            f"the rows are right, but {log.table.path} reports an error on {error_line}. The design's wrong value "
            "may not be in a row. If that is no error of the design, remove the report"
        )
        result = replace(result, failure=failure, score=None)
    return replace(result, notes=[*log.notes(), *notes, *_latency_notes(request.latency), *result.notes])


def check_log_against_pack(pack: PackReader, request: LogRequest, sources: Sources) -> CheckResult:
    """Check a log that has a row for each of the pack's vectors. It has the outputs, and perhaps inputs and taps."""
    pack.verify()
    columns = pack.outline.columns
    inputs = {name: column.port for name, column in pack.outline.facing("in").items()}
    results = {name: column.port for name, column in columns.items() if name not in inputs}
    choice = _choose(request, inputs, results, [], pack.outline.facing("out"), ())
    if choice is None:
        return _empty(request)
    log = Log(choice, request.radix, {name: column.layout for name, column in columns.items()})

    def compare(latency: int) -> tuple[RunChecker, str]:
        checker = RunChecker(request.tolerance)
        count = _compare_with_pack(pack, aligned(log.rows(), inputs, latency), checker)
        if not count:
            return checker, _no_results(log, latency)
        return checker, _wrong_row_count(log, count + latency, pack.outline.count, latency)

    def passes_with(latency: int) -> bool:
        checker, failure = compare(latency)
        return not checker.has_failed and not failure

    checker, failure = compare(request.latency)
    found = checker.check()
    staleness = staleness_of(pack, sources)
    result = CheckResult(
        count=checker.count,
        ports={verdict.name: verdict for verdict in found.verdicts},
        diagnosis=explain(pack.folder, found, sources),
        staleness=staleness,
        skipped=request.skipped,
        failure=failure,
        notes=[*log.notes(), *_latency_notes(request.latency), *staleness.notes()],
    )
    if result.passed or not result.count:
        return result
    return _with_better_latency(result, request, log.rows(), lambda _: next(pack.parts()), passes_with)


def _with_fields(names: Iterable[str], ports: Mapping[str, Port]) -> set[str]:
    """Return the names, and those of the fields of each packed word among them."""
    return {each for name in names for each in (name, *ports[name].fields)}


def _choose(
    request: LogRequest,
    inputs: Mapping[str, Port],
    results: Mapping[str, Port],
    needed_inputs: Collection[str],
    outputs: Collection[str],
    given_apart: Collection[str],
) -> Choice | None:
    """Return the log's columns, or None if the log is empty. Refuse one that lacks a port."""
    for name in request.skipped:
        if name not in results:
            raise HwmodelError(f"{option('--skip')}: {unknown('output', name, results)}")
    ports = {**inputs, **results}
    needed = [*needed_inputs, *(name for name in outputs if name not in request.skipped)]
    if variable := [name for name in needed if ports[name].variable]:
        raise HwmodelError(f"{variable[0]} has a variable length, so a row cannot hold it; give a dump of each port")
    choice = choose_columns(request.path, inputs, results, request.picks, [*request.skipped, *given_apart])
    table = choice.table
    if not table.names and not table.has_text:
        return None
    if not table.names:
        raise HwmodelError(
            f"{table.path}: has no table; it needs a header such as '{' '.join(needed)}', and below it a row of "
            "numbers for each vector"
        )
    covered = _with_fields(choice.ports, ports)
    if lacking := [name for name in needed if name not in covered]:
        headers = ", ".join(table.names[:_MOST_HEADERS_LISTED])
        if len(table.names) > _MOST_HEADERS_LISTED:
            headers += " ..."
        found = f"the header on line {table.header_line} has {headers}" if table.header_line else "there is no header"
        cure = f"give {option('--column', {lacking[0]: 'NAME'})} with a column's name or number"
        if lacking[0] in outputs:
            cure += f", or {option('--skip', [lacking[0]])} to leave it out"
        raise HwmodelError(f"{table.path}: no column for {', '.join(lacking)} ({found}); {cure}")
    if not any(name in results for name in choice.ports):
        raise HwmodelError(f"nothing that the design computes would be checked; {table.path} needs an output or a tap")
    return choice


def _empty(request: LogRequest) -> CheckResult:
    failure = "the log is empty, so nothing was checked"
    return CheckResult(0, {}, Diagnosis(), Staleness(None), request.skipped, failure)


def _no_results(log: Log, latency: int) -> str:
    rows = f"no more rows than the latency of {latency}" if latency else "no row of values"
    return f"{log.table.path} has {rows}, so nothing was checked"


def _latency_notes(latency: int) -> list[str]:
    if not latency:
        return []
    rows = counted(latency, "row")
    return [f"the results in the first {rows} belong to no input, and the inputs in the last {rows} have no result"]


def _with_inputs(log: Log, model: Model, values: Mapping[str, Any]) -> Iterator[ObservedRun]:
    """Yield the log's rows with further inputs, each of which has one vector for all the rows, or one for each."""
    vectors = {}
    for name, given in values.items():
        port = model.input_port(name)
        with located(f"input {name}"):
            vectors[name] = port.accept(given, port.is_one_value(given))
    first = 0
    for run in log.rows():
        ports = dict(run.ports)
        for name, given in vectors.items():
            part = given.repeat(run.count, axis=0) if len(given) == 1 else given[first : first + run.count]
            if len(part) < run.count:
                raise _count_mismatch(log, name, len(given))
            ports[name] = PortValues(np.reshape(part, -1), lambda _: "")
        first += run.count
        yield ObservedRun(run.count, ports)
    if longer := [name for name, given in vectors.items() if len(given) > max(first, 1)]:
        raise _count_mismatch(log, longer[0], len(vectors[longer[0]]))


def _count_mismatch(log: Log, name: str, count: int) -> HwmodelError:
    return HwmodelError(
        f"the input {name} has {counted(count, 'vector')}; "
        f"give one for all the rows of {log.table.path}, or one for each"
    )


def _compare_with_pack(pack: PackReader, runs: Iterator[ObservedRun], checker: RunChecker) -> int:
    """Compare the vectors that both the pack and the runs have. Return how many the runs have."""
    queue = RunQueue()
    for part in pack.parts(most=dump_check.EXCERPT_VALUES):
        while queue.count < part.count and (run := next(runs, None)):
            queue.add(run)
        if not queue.count:
            break
        count = min(queue.count, part.count)
        checker.add(part.head(count), queue.take(count))
    return checker.count + queue.count + sum(run.count for run in runs)


def _wrong_row_count(log: Log, rows: int, vectors: int, latency: int) -> str:
    """Return "" if there is a row for each vector, and at most `latency` more for the last results to come out."""
    counts = f"{log.table.path} has {counted(rows, 'row')} where the pack has {counted(vectors, 'vector')}"
    if rows < vectors:
        return f"{counts}: it stops early"
    if rows > vectors + latency:
        return f"{counts}: it is too long"
    return ""


def _with_better_latency(
    result: CheckResult,
    request: LogRequest,
    rows: Iterator[ObservedRun],
    expected_of: Callable[[ObservedRun], Pack],
    passes_with: Callable[[int], bool],
) -> CheckResult:
    """Return a failed result with another latency as its cause, if the whole log passes with that."""
    with contextlib.suppress(HwmodelError):  # Another latency may take in inputs that the model refuses.
        queue = RunQueue()
        while (queue.size < PART_VALUES or queue.count < 2 * MOST_LATENCY) and (run := next(rows, None)):
            queue.add(run)
        head = queue.take(queue.count)
        # The last rows may only flush the pipeline, with no legal input.
        expected = expected_of(head.between(0, max(head.count // 2, 1)))
        others = (each for each in fitting_latencies(expected, head, request.tolerance) if each != request.latency)
        for latency in itertools.islice(others, _MOST_LATENCIES_CONFIRMED):
            if passes_with(latency):
                text = f"the latency is {latency}, not {request.latency}: give {option('--latency', latency)}"
                if request.tolerance:  # A cause would say that all values match.
                    return replace(result, diagnosis=Diagnosis(remark=f"All values are within tolerance if {text}."))
                failed = result.diagnosis.failed_vectors
                return replace(result, diagnosis=Diagnosis(causes=[Cause(text)], failed_vectors=failed))
    return result
