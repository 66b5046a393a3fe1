"""`search`."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from hwmodel.analysis.search import requirements
from hwmodel.analysis.search.annealing import Proposal, Search, Trial
from hwmodel.analysis.search.requirements import Requirement
from hwmodel.api.arguments import (
    ModelLike,
    PathLike,
    Recipe,
    Settings,
    as_path,
    build_model,
    command,
    image_notes,
    recipe_for,
    require_number,
)
from hwmodel.api.measurement_data import MeasurementData
from hwmodel.api.overflow_notes import overflow_notes
from hwmodel.api.roles import role_of
from hwmodel.api.stage_specs import changes_outside_stages, name_in_spec, stage_specs
from hwmodel.api.widths import find_widths
from hwmodel.api.workers import Workers
from hwmodel.errors import HwmodelError
from hwmodel.files import write_bytes
from hwmodel.model import NetlistModel, require_netlist
from hwmodel.model.definition import UNSAVED_FILE
from hwmodel.model.spec import spec_text
from hwmodel.report.progress import counter
from hwmodel.report.search import SearchResult
from hwmodel.rtl.simulators import require_program
from hwmodel.rtl.yosys import cell_count
from hwmodel.spelling import option


@command
def search(
    model: ModelLike,
    *,
    parameters: Settings = None,
    overrides: Settings = None,
    mutant: str | None = None,
    ieee1180: bool = False,
    peak_error: float | None = None,
    sqnr: float | None = None,
    psnr: float | None = None,
    psnr_loss: float | None = None,
    images: object = (),
    image_depth: int | None = None,
    config: Mapping[str, object] | None = None,
    count: int | None = None,
    seed: int = 1,
    effort: int = 2000,
    output: PathLike | None = None,
    split: PathLike | None = None,
    yosys: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    html: PathLike | None = None,
    progress: bool = False,
) -> SearchResult:
    """Find the cheapest widths and constants that meet every requirement given. The ports stay as they are.

    Args:
        model, parameters, overrides: As for `describe`.
        mutant: It is refused, as a search builds the datapath again.
        ieee1180: Require IEEE 1180. With no requirement given, the model's standard test is taken.
        peak_error: Require this peak error: proved, if it can be and no image is given.
        sqnr: Require this SQNR against the twin, in dB.
        psnr: Require this PSNR against the twin, in dB, on each image.
        psnr_loss: For a round trip, require a PSNR against each image within so many dB of the twin's.
        images, image_depth, config, count, seed: As for `accuracy`.
        effort: The number of moves to draw. Only those that may be taken are built and measured.
        output: A `.toml` file to write the design to, as a spec.
        split: A folder to write a spec for each of the model's instances to, named after the instance.
        yosys: Add Yosys's count of cells, before and after.
        jobs, scheduler: As for `regress`.
        html: A file to write a page for a design review to.
        progress: Say on standard error how far a long run is.

    Returns:
        The `model` that was found, its `overrides` and its `saving`. It has not `passed` if no design meets them.
    """
    require_number("--effort", effort, 0)
    require_number("--peak-error", peak_error, 0, whole=False)
    require_number("--sqnr", sqnr, -300, 300, whole=False)
    require_number("--psnr", psnr, 0, 300, whole=False)
    require_number("--psnr-loss", psnr_loss, 0, 300, whole=False)
    split_folder = None if split is None else as_path(split, "a folder")
    spec_file, workers = None if output is None else as_path(output), Workers.of(jobs, scheduler)
    if spec_file and spec_file.suffix.lower() != ".toml":
        raise HwmodelError(f"{spec_file}: a spec's name must end in .toml")
    if yosys:
        require_program("yosys")
    given = require_netlist(build_model(model, parameters, overrides, mutant), may_have_registers=True)
    if split_folder and not given.netlist.instances:
        raise HwmodelError(f"{given.name} has no instance to write a spec for; drop {option('--split')}")
    limits = {"peak": peak_error, "SQNR": sqnr, "PSNR": psnr, "loss": psnr_loss}
    data = MeasurementData.of(images, image_depth, config, count, seed)
    goal = _Goal(ieee1180, {kind: limit for kind, limit in limits.items() if limit is not None}, data)

    wanted = goal.requirements(given)
    annealing = Search(given, wanted, seed)
    with workers.pool(annealing.judge if workers.is_local else _SearchWorker(recipe_for(given), goal)) as pool:
        found = annealing.run(effort, counter("moves", progress), pool.map, pool.size)
    judged_on = "; and on ".join(dict.fromkeys(requirement.data for requirement in wanted))
    notes = image_notes(data.images)
    result = SearchResult(found.start, found.best, found.trials, wanted, judged_on, notes=notes)
    if found.best is None:
        notes += overflow_notes(given, only_clamps=True)
        return result

    name = name_in_spec(given.definition, spec_file.parent if spec_file else Path())
    if name.startswith(f"{UNSAVED_FILE}:"):
        notes.append(f"the datapath is in no file, so the spec calls it {name}; save it there to use the spec")
    titles = " and ".join(requirement.title for requirement in wanted)
    spec = spec_text(name, given.parameters, found.best.overrides, f"Meets {titles}.")
    if spec_file:
        write_bytes(spec_file, spec.encode())
    cells = [cell_count(found.start), cell_count(found.best)] if yosys else None
    stages = stage_specs(found.best, split_folder or Path())
    stage_files = []
    if split_folder:
        for stage, text in stages.items():
            stage_files.append(split_folder / f"{stage}.toml")
            write_bytes(stage_files[-1], text.encode())
        if outside := changes_outside_stages(given, found.best):
            notes.append(f"the design also changes {', '.join(outside)}, which only the spec of the whole has")
    pictures = data.pictures(given)
    result = replace(
        result,
        spec=spec,
        spec_file=spec_file,
        cells=cells,
        stage_specs=stages,
        stage_files=stage_files,
        images={name: picture.fidelity(found.best) for name, picture in pictures.items()},
        given_images={name: picture.fidelity(given) for name, picture in pictures.items()},
    )
    if html is not None:
        crops = data.crops({"before": found.start, "after": found.best})
        result.write_html(as_path(html), list(find_widths(found.best).widths.values()), crops)
    return result


@dataclass(frozen=True)
class _Goal:
    """What a design must meet: IEEE 1180, and `limits` on its `peak` error, `SQNR`, `PSNR` and `loss` on `data`."""

    ieee1180: bool
    limits: dict[str, float]
    data: MeasurementData

    def requirements(self, model: NetlistModel) -> list[Requirement]:
        """Return the requirements for designs that are derived from this model."""
        data, wanted = self.data, []
        if "loss" in self.limits and not model.definition.declarations.reconstructs:
            raise HwmodelError(
                f"a PSNR loss is for a round trip, and {model.name} does not declare one; write "
                f'@hw.datapath(reconstructs={{"OUTPUT": "INPUT"}}), or use {option("--psnr")} against the twin'
            )
        if self.limits.keys() & {"PSNR", "loss"} and not data.images:
            raise HwmodelError(f"a PSNR is measured on pictures; add {option('--image')}")
        if self.ieee1180:
            wanted.append(requirements.ieee(model, data.seed))
        elif not self.limits:
            role = role_of(model, "standard")
            if role.value is None:
                flags = ["--peak-error", "--sqnr", "--psnr"]
                if model.definition.declarations.reconstructs:
                    flags.insert(0, "--psnr-loss")
                choices = ", ".join(map(option, flags))
                raise HwmodelError(f"say what the design must meet: {choices} or {option('--ieee1180', True)}")
            standard = requirements.ieee(model, data.seed)
            wanted.append(standard._replace(data=standard.data + role.remark))
        for kind, limit in self.limits.items():
            wanted.append(self._limit(model, kind, limit))
        return wanted

    def _limit(self, model: NetlistModel, kind: str, limit: float) -> Requirement:
        data = self.data
        if kind == "loss":
            return requirements.psnr_loss(model, limit, data.samples(model), data.pictures(model), data.origin(model))
        proved = requirements.proved_peak(model, limit) if kind == "peak" and not data.images else None
        return proved or requirements.measured(model, kind, limit, data.samples(model), data.origin(model))


@dataclass(frozen=True)
class _SearchWorker:
    """Judges proposals in another process, where it first sets the same search up for itself."""

    recipe: Recipe
    goal: _Goal

    @functools.cached_property
    def _search(self) -> Search:
        model = require_netlist(self.recipe.build(), may_have_registers=True)
        return Search(model, self.goal.requirements(model), self.goal.data.seed)

    def __call__(self, proposal: Proposal) -> tuple[Trial, bool]:
        return self._search.judge(proposal)
