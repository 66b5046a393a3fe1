"""Checking values that come as whole vectors, in dumps or in the rows of a log, against a pack or a model."""

import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from hwmodel.api.check_request import Values
from hwmodel.api.models import read_inputs
from hwmodel.api.pack_models import Sources, explain
from hwmodel.api.staleness import staleness_of
from hwmodel.api.stimulus_score import StimulusWatch
from hwmodel.checking.diagnosis import Diagnosis, diagnose
from hwmodel.checking.dump_check import Check, check_dumps
from hwmodel.checking.tolerance import Tolerance
from hwmodel.errors import HwmodelError, unknown
from hwmodel.model import Model
from hwmodel.packs import store
from hwmodel.packs.pack import Pack, Purpose
from hwmodel.packs.reader import PackReader
from hwmodel.report.checks import CheckResult, Staleness

if TYPE_CHECKING:
    from hwmodel.api.check_log import LogRequest


def check_against_pack(pack: PackReader, values: Values, tolerance: Tolerance | None, sources: Sources) -> CheckResult:
    """Compare dumps or a log with a pack. `sources` may hold its model, for the diagnosis."""
    if values.log:
        from hwmodel.api.check_log import check_log_against_pack

        if values.dumps:
            raise HwmodelError("a pack is checked against one log, or against a dump for each port; give one kind")
        return check_log_against_pack(pack, _log_request(values, values.log, tolerance), sources)
    found = _compare(values, pack, values.dumps, tolerance)
    diagnosis, staleness = explain(pack.folder, found, sources), staleness_of(pack, sources)
    notes = [
        f"{dump} is the pack's own file, not a dump of a design"
        for name, dump in values.dumps.items()
        if isinstance(dump, Path) and dump.resolve() == (pack.folder / f"{name}.hex").resolve()
    ]
    ports = {verdict.name: verdict for verdict in found.verdicts}
    notes = [*found.notes, *notes, *staleness.notes()]
    return CheckResult(found.count, ports, diagnosis, staleness, values.skipped, notes=notes)


def check_against_model(model: Model, values: Values, tolerance: Tolerance | None, no_score: bool) -> CheckResult:
    """Compare dumps or a log with a model. For dumps, the model's own results go into a temporary pack."""
    if values.log:
        from hwmodel.api.check_log import check_log_against_model

        return check_log_against_model(model, _log_request(values, values.log, tolerance), values.dumps, no_score)
    given_inputs = {name: dump for name, dump in values.dumps.items() if model.is_input(name)}
    inputs, notes = read_inputs(model, given_inputs, values.radix)
    dumps = {name: dump for name, dump in values.dumps.items() if name not in given_inputs}
    for name in dumps:
        if name not in model.signals:
            raise HwmodelError(f"in {model.name}: {unknown('port', name, model.signals)}")
    accepted = model.accept(inputs)
    count = len(next(iter(accepted.values())))
    if count == 0:
        raise HwmodelError("the inputs hold no vector, so nothing would be checked")
    taps = [name for name in dumps if name in model.taps]
    expected = Pack.record(model, accepted, taps, [Purpose(0, count, "the given inputs")], 0)
    with tempfile.TemporaryDirectory(prefix="hwmodel-") as temporary:
        folder = Path(temporary, "pack")
        store.write_pack(folder, expected, {})
        found = _compare(values, PackReader(folder), dumps, tolerance)
    notes += found.notes
    diagnosis = diagnose(None, found.excerpt, found, model, "") if found.excerpt else Diagnosis()
    ports = {verdict.name: verdict for verdict in found.verdicts}
    result = CheckResult(found.count, ports, diagnosis, Staleness(False), values.skipped, notes=notes)
    if not result.passed:
        return result
    stimulus = StimulusWatch(model, values.skipped, tolerance, no_score)
    stimulus.watch(expected.head(found.count).inputs())
    return replace(result, score=stimulus.score(), notes=notes + stimulus.notes())


def _log_request(values: Values, log: Path, tolerance: Tolerance | None) -> "LogRequest":
    from hwmodel.api.check_log import LogRequest

    return LogRequest(log, values.picks(), values.skipped, values.radix, values.latency, tolerance)


def _compare(values: Values, pack: PackReader, dumps: Mapping[str, object], tolerance: Tolerance | None) -> Check:
    return check_dumps(
        pack, dumps, values.skipped, values.radix, tolerance=tolerance, latency=values.latency, refuse_unreadable=True
    )
