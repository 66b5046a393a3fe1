"""`check`."""

import os
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from hwmodel.api.arguments import (
    ModelLike,
    PathLike,
    Settings,
    as_path,
    build_model,
    command,
    listed,
    mapping,
    require_choice,
    require_number,
)
from hwmodel.api.models import read_inputs
from hwmodel.api.pack_models import Sources, explain, rebuild, sources_of
from hwmodel.api.staleness import staleness_of
from hwmodel.api.stimulus_score import StimulusWatch
from hwmodel.api.tolerances import Limits, tolerance_for_model, tolerance_for_pack
from hwmodel.catalog import BUILT_IN
from hwmodel.checking.diagnosis import Diagnosis, diagnose
from hwmodel.checking.dump_check import Check, check_dumps
from hwmodel.checking.dump_text import RADICES
from hwmodel.checking.tolerance import Tolerance
from hwmodel.errors import HwmodelError, unknown
from hwmodel.files import STANDARD_INPUT
from hwmodel.model import Definition, Model
from hwmodel.model.finder import split_source
from hwmodel.packs import store
from hwmodel.packs.pack import Pack, Purpose
from hwmodel.packs.reader import PackReader
from hwmodel.report.checks import CheckResult, Staleness
from hwmodel.report.junit import recording
from hwmodel.spelling import option

if TYPE_CHECKING:
    from hwmodel.api.check_log import LogRequest
    from hwmodel.api.check_pins import PinCheck
    from hwmodel.checking.column_choice import Pick

_MOST_LATENCY = 1 << 20


@command
def check(
    pack: ModelLike,
    dumps: Mapping[str, object] | None = None,
    *,
    log: PathLike | None = None,
    columns: Mapping[str, object] | None = None,
    waves: PathLike | None = None,
    scope: str | None = None,
    design: PathLike | None = None,
    latency: int | None = None,
    beats: Mapping[str, object] | str | int | None = None,
    pins: Settings = None,
    reset: str | None = None,
    skip: str | Iterable[str] = (),
    radix: str | None = None,
    tolerance: Limits = None,
    against: str | None = None,
    parameters: Settings = None,
    overrides: Settings = None,
    mutant: str | None = None,
    no_score: bool = False,
    model: ModelLike | Iterable[ModelLike] = (),
    junit: PathLike | None = None,
    html: PathLike | None = None,
) -> CheckResult:
    """Compare a design's values with a pack or a model, and explain a difference.

    Args:
        pack: A pack's folder. Or a model, as for `describe`; `dumps` or `log` must then give its inputs too.
        dumps: The design's values by port: the path of a dump, an array of raw integers, or an `Fxp`. Every output
            needs one, unless it is skipped. Taps may be given too. The path "-" is standard input.
        log: A log or a CSV with a row for each vector, whose header names the ports. With a model, `dumps` may give
            the inputs that it lacks.
        columns: For a port that the header does not name, or for "time": a column's name or its number from 1, or a
            list of them. Text may end in ":hex", ":dec" or ":bin".
        waves: A VCD, FST or GHW file that has the design's pins, in place of `dumps` and `log`. With a pack, it is
            checked against the pack's model, on its own inputs.
        scope: The design's instance in the waveform, such as "tb.dut". The default is the one that has its pins.
        design: A design file, for `waves`, or for a `log` with a row for each clock cycle and a column for each pin.
        beats, pins, reset: As for `vectors`. They amend the design file, or what the pack has.
        latency: The results belong to the inputs so many rows earlier. Those that it puts past the end are not missing.
        skip: Outputs to leave out.
        radix: "hex", "dec" or "bin": how the files' numbers are written. The default goes by their form.
        tolerance: Pass values within so many LSBs of the reference: one number, or one for each port by name.
        against: The reference for `tolerance`: "model", which is the default, or "twin".
        parameters, overrides, mutant: For a model, as for `describe`.
        no_score: After a pass against a model, do not look for the mutants that the stimulus would have missed.
        model: For the pack of your own datapath: that datapath, its model or its file. Without it, slips in the
            arithmetic cannot be named, because a pack never runs code.
        junit: A file to write JUnit XML to.
        html: A file to write a page to, which draws the dumps for each whole image in the pack.

    Returns:
        Whether it `passed`, a verdict for each of the `ports`, the `diagnosis`, any other `failure`, and the `score`.
    """
    title = pack.name if isinstance(pack, Model | Definition) else pack
    with recording(None if junit is None else as_path(junit), f"hwmodel check {title}") as cases:
        require_choice("--radix", radix, RADICES)
        require_number("--latency", latency, 0, _MOST_LATENCY)
        log_path = None if log is None else as_path(log, "a log")
        values = _Values(_by_port(dumps), log_path, mapping("--column", columns), listed(skip), radix, latency or 0)
        values.require_consistent()
        folder = _pack_folder(pack)
        if any(given is not None and given != {} for given in (waves, design, scope, beats, pins, reset)):
            from hwmodel.api.check_pins import PinCheck
            from hwmodel.api.designs import short_options

            values.require_pins(has_waves=waves is not None, has_html=html is not None)
            outline = None
            if folder is None:
                built = build_model(pack, parameters, overrides, mutant)
            else:
                _refuse_settings({"-p": parameters, "--set": overrides, "--mutant": mutant})
                outline = PackReader(folder).outline
                built = rebuild(outline, sources_of(model))
            pin_check = PinCheck.given(built, outline, design, short_options(None, latency, beats, pins, reset))
            limits = tolerance_for_model(tolerance, against, built)
            pin_check = replace(pin_check, skipped=values.skipped, tolerance=limits, no_score=no_score)
            result = values.check_pins(pin_check, waves, scope)
        elif folder is None:
            if html is not None:
                raise HwmodelError(f"{option('--html')} draws the whole images in a pack; give a pack, not a model")
            built = build_model(pack, parameters, overrides, mutant)
            result = _check_against_model(built, values, tolerance_for_model(tolerance, against, built), no_score)
        else:
            reader, sources = PackReader(folder), sources_of(model)
            _refuse_settings({"-p": parameters, "--set": overrides, "--mutant": mutant})
            limits = tolerance_for_pack(tolerance, against, reader, sources)
            if html is not None:
                values.require_drawable()
            result = _check_against_pack(reader, values, limits, sources)
            if html is not None:
                from hwmodel.report.check_page import write_check_page

                notes = write_check_page(as_path(html), reader, values.dumps, repr(result), radix)
                result = replace(result, notes=[*result.notes, *notes])
        cases += result.junit_cases()
    return result


@dataclass(frozen=True)
class _Values:
    """Where the design's values are, and how to read them. The fields are as for `check`."""

    dumps: Mapping[str, object]
    log: Path | None
    columns: Mapping[str, object]
    skipped: list[str]
    radix: str | None
    latency: int

    def _paths(self) -> list[Path]:
        return [source for source in (self.log, *self.dumps.values()) if isinstance(source, Path)]

    def require_drawable(self) -> None:
        """Refuse values that the page cannot read again as plain dumps."""
        if self.log or self.latency or STANDARD_INPUT in self._paths():
            raise HwmodelError(
                f"{option('--html')} draws a dump file for each port, and so takes no log, no standard input and no "
                f"{option('--latency')}; drop it, or give such dumps"
            )

    def require_consistent(self) -> None:
        """Refuse options that do not go together."""
        if self._paths().count(STANDARD_INPUT) > 1:
            raise HwmodelError("standard input can be read only once; name a file for the others")
        if self.columns and self.log is None:
            raise HwmodelError(f"{option('--column')} picks a column of a log or a CSV; give one, or drop it")

    def require_pins(self, has_waves: bool, has_html: bool) -> None:
        """Refuse anything but one waveform or one log, for a check that reads the design's pins."""
        if self.dumps or has_html or has_waves == (self.log is not None):
            raise HwmodelError(
                f"a design's pins are read from either {option('--waves')} or one log with a row for each cycle; "
                f"give one of the two, and no dump and no {option('--html')}"
            )

    def check_pins(self, check: "PinCheck", waves: PathLike | None, scope: str | None) -> CheckResult:
        """Check the log if there is one, and otherwise the waveform."""
        if self.log is not None:
            return check.of_log(self.log, self._picks(), self.radix)
        return check.of_waveform(as_path(waves or "", "a waveform"), scope)

    def _picks(self) -> dict[str, "Pick"]:
        from hwmodel.checking.column_choice import Pick

        return {name: Pick.parse(",".join(map(str, listed(names)))) for name, names in self.columns.items()}

    def log_request(self, log: Path, tolerance: Tolerance | None) -> "LogRequest":
        """Return the request to check the log."""
        from hwmodel.api.check_log import LogRequest

        return LogRequest(log, self._picks(), self.skipped, self.radix, self.latency, tolerance)

    def compare(self, pack: PackReader, dumps: Mapping[str, object], tolerance: Tolerance | None) -> Check:
        """Compare some of the dumps with a pack."""
        return check_dumps(
            pack, dumps, self.skipped, self.radix, tolerance=tolerance, latency=self.latency, refuse_unreadable=True
        )


def _by_port(dumps: Mapping[str, object] | None) -> dict[str, object]:
    if dumps is not None and not isinstance(dumps, Mapping):
        raise HwmodelError("dumps are a mapping by port, such as {'y': 'dump.hex'}; give one log or CSV as log=")
    return {name: Path(dump) if isinstance(dump, str | os.PathLike) else dump for name, dump in (dumps or {}).items()}


def _pack_folder(pack: ModelLike) -> Path | None:
    """Return the pack's folder, or None if the argument is a model."""
    if isinstance(pack, Model | Definition):
        return None
    path = as_path(pack, "a pack")
    is_a_models_file = path.suffix.lower() == ".toml" or split_source(str(path))[0].endswith(".py")
    if not path.is_dir() and (is_a_models_file or str(path) in BUILT_IN):
        return None
    return path


def _refuse_settings(settings: Mapping[str, object]) -> None:
    if given := [flag for flag, value in settings.items() if value]:
        raise HwmodelError(
            f"{option(given[0])} changes a model, and a pack has its own settings; "
            "drop it, or give the model and its inputs in place of the pack"
        )


def _check_against_pack(
    pack: PackReader, values: _Values, tolerance: Tolerance | None, sources: Sources
) -> CheckResult:
    if values.log:
        from hwmodel.api.check_log import check_log_against_pack

        if values.dumps:
            raise HwmodelError("a pack is checked against one log, or against a dump for each port; give one kind")
        return check_log_against_pack(pack, values.log_request(values.log, tolerance), sources)
    found = values.compare(pack, values.dumps, tolerance)
    diagnosis, staleness = explain(pack.folder, found, sources), staleness_of(pack, sources)
    notes = [
        f"{dump} is the pack's own file, not a dump of a design"
        for name, dump in values.dumps.items()
        if isinstance(dump, Path) and dump.resolve() == (pack.folder / f"{name}.hex").resolve()
    ]
    ports = {verdict.name: verdict for verdict in found.verdicts}
    return CheckResult(found.count, ports, diagnosis, staleness, values.skipped, notes=notes + staleness.notes())


def _check_against_model(model: Model, values: _Values, tolerance: Tolerance | None, no_score: bool) -> CheckResult:
    """Without a log, the model's own results for the given inputs go into a temporary pack."""
    if values.log:
        from hwmodel.api.check_log import check_log_against_model

        return check_log_against_model(model, values.log_request(values.log, tolerance), values.dumps, no_score)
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
        found = values.compare(PackReader(folder), dumps, tolerance)
    diagnosis = diagnose(None, found.excerpt, found, model, "") if found.excerpt else Diagnosis()
    ports = {verdict.name: verdict for verdict in found.verdicts}
    result = CheckResult(found.count, ports, diagnosis, Staleness(False), values.skipped, notes=notes)
    if not result.passed:
        return result
    stimulus = StimulusWatch(model, values.skipped, tolerance, no_score)
    stimulus.watch(expected.head(found.count).inputs())
    return replace(result, score=stimulus.score(), notes=notes + stimulus.notes())
