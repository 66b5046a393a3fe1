"""`check`: it chooses among the ways to read a design's values, and between a pack and a model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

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
from hwmodel.api.check_request import Values, dumps_by_port
from hwmodel.api.check_vectors import check_against_model, check_against_pack
from hwmodel.api.fitting import FitRequest
from hwmodel.api.pack_models import rebuild, sources_of
from hwmodel.api.tolerances import Limits, tolerance_for_model, tolerance_for_pack
from hwmodel.catalog import BUILT_IN
from hwmodel.checking.dump_text import RADICES
from hwmodel.errors import HwmodelError
from hwmodel.model import Definition, Model
from hwmodel.model.finder import split_source
from hwmodel.packs.reader import PackReader
from hwmodel.report.checks import CheckResult
from hwmodel.report.junit import recording
from hwmodel.spelling import option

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
    fit: PathLike | None = None,
    tell_apart: PathLike | None = None,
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
        fit: A spec to write, of the model that is closest to the design's values. It makes the search a longer one.
        tell_apart: A folder in which to write a pack, whose vectors tell apart the changes that these values cannot.
        junit: A file to write JUnit XML to.
        html: A file to write a page to, which draws the dumps for each whole image in the pack.

    Returns:
        Whether it `passed`, a verdict for each of the `ports`, the `diagnosis`, any other `failure`, and the `score`.
    """
    title = pack.name if isinstance(pack, Model | Definition) else pack
    with recording(None if junit is None else as_path(junit), f"hwmodel check {title}") as cases:
        require_choice("--radix", radix, RADICES)
        require_number("--latency", latency, 0, _MOST_LATENCY)
        values = Values(
            dumps=dumps_by_port(dumps),
            log=None if log is None else as_path(log, "a log"),
            waves=None if waves is None else as_path(waves, "a waveform"),
            columns=mapping("--column", columns),
            skipped=listed(skip),
            radix=radix,
            latency=latency or 0,
        )
        reference = _Reference(pack, parameters, overrides, mutant, model)
        fitting = FitRequest.given(fit, tell_apart, tolerance not in (None, {}), reference.model_and_pack)
        job = _Job(reference, values, tolerance, against, no_score, fitting, None if html is None else as_path(html))
        reads_pins = any(given is not None and given != {} for given in (waves, design, scope, beats, pins, reset))
        if reads_pins:
            from hwmodel.api.designs import short_options

            result = fitting.applied(job.check_pins(design, short_options(None, latency, beats, pins, reset), scope))
        elif reader := reference.open_pack():
            result = job.check_with_pack(reader)
        else:
            result = job.check_with_model()
        cases += result.junit_cases()
    return result


@dataclass(frozen=True)
class _Reference:
    """What the design is compared with: a pack or a model. The fields are as for `check`."""

    pack: ModelLike
    parameters: Settings
    overrides: Settings
    mutant: str | None
    model: ModelLike | Iterable[ModelLike]

    def open_pack(self) -> PackReader | None:
        """Return the pack, or None if the reference is a model."""
        if isinstance(self.pack, Model | Definition):
            return None
        path = as_path(self.pack, "a pack")
        is_a_models_file = path.suffix.lower() == ".toml" or split_source(str(path))[0].endswith(".py")
        if not path.is_dir() and (is_a_models_file or str(path) in BUILT_IN):
            return None
        reader = PackReader(path)
        settings = {"-p": self.parameters, "--set": self.overrides, "--mutant": self.mutant}
        if given := [flag for flag, value in settings.items() if value]:
            raise HwmodelError(
                f"{option(given[0])} changes a model, and a pack has its own settings; "
                "drop it, or give the model and its inputs in place of the pack"
            )
        return reader

    def build(self) -> Model:
        """Return the model, of a reference that is no pack."""
        return build_model(self.pack, self.parameters, self.overrides, self.mutant)

    def model_and_pack(self) -> tuple[Model, PackReader | None]:
        """Return the model, and the pack that names it if the reference is one."""
        if reader := self.open_pack():
            return rebuild(reader.outline, sources_of(self.model)), reader
        return self.build(), None


@dataclass(frozen=True)
class _Job:
    """One call of `check`, whose arguments the fields follow."""

    reference: _Reference
    values: Values
    tolerance: Limits
    against: str | None
    no_score: bool
    fitting: FitRequest
    html: Path | None

    def check_with_model(self) -> CheckResult:
        """Check whole vectors, among which are the inputs."""
        if self.html is not None:
            raise HwmodelError(f"{option('--html')} draws the whole images in a pack; give a pack, not a model")
        model = self.reference.build()
        tolerance = tolerance_for_model(self.tolerance, self.against, model)
        return self.fitting.applied(check_against_model(model, self.values, tolerance, self.no_score))

    def check_with_pack(self, reader: PackReader) -> CheckResult:
        """Check whole vectors, which are the results for a pack's inputs."""
        sources = sources_of(self.reference.model)
        tolerance = tolerance_for_pack(self.tolerance, self.against, reader, sources)
        if self.html is None:
            return self.fitting.applied(check_against_pack(reader, self.values, tolerance, sources))
        from hwmodel.report.check_page import write_check_page

        self.values.require_drawable()
        result = self.fitting.applied(check_against_pack(reader, self.values, tolerance, sources))
        notes = write_check_page(self.html, reader, self.values.dumps, repr(result), self.values.radix)
        return replace(result, notes=[*result.notes, *notes])

    def check_pins(self, design: PathLike | None, changes: Mapping[str, object], scope: str | None) -> CheckResult:
        """Check a waveform or a log of cycles. `changes` are the short options that amend the design."""
        from hwmodel.api.check_pins import PinCheck

        values = self.values
        values.require_pins(has_html=self.html is not None)
        model, reader = self.reference.model_and_pack()
        outline = reader.outline if reader else None
        pins = replace(
            PinCheck.given(model, outline, design, changes),
            skipped=values.skipped,
            tolerance=tolerance_for_model(self.tolerance, self.against, model),
            no_score=self.no_score,
        )
        if values.waves is not None:
            return pins.of_waveform(values.waves, scope)
        assert values.log is not None
        if scope is not None:
            raise HwmodelError(f"{option('--scope')} names an instance in a waveform; drop it for a log")
        return pins.of_log(values.log, values.picks(), values.radix)
