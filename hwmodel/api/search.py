"""`search`."""

import functools
import os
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
from hwmodel.api.roles import role_of
from hwmodel.api.widths import find_widths
from hwmodel.api.workers import Workers
from hwmodel.catalog import BUILT_IN
from hwmodel.errors import HwmodelError
from hwmodel.files import write_bytes
from hwmodel.model import Model, NetlistModel, require_netlist
from hwmodel.model.definition import UNSAVED_FILE
from hwmodel.model.finder import split_source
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
    images: object = (),
    image_depth: int | None = None,
    count: int | None = None,
    seed: int = 1,
    effort: int = 2000,
    output: PathLike | None = None,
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
        images, image_depth, count, seed: As for `accuracy`.
        effort: The number of designs to try.
        output: A `.toml` file to write the design to, as a spec.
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
    spec_file, workers = None if output is None else as_path(output), Workers.of(jobs, scheduler)
    if spec_file and spec_file.suffix.lower() != ".toml":
        raise HwmodelError(f"{spec_file}: a spec's name must end in .toml")
    if yosys:
        require_program("yosys")
    given = require_netlist(build_model(model, parameters, overrides, mutant))
    limits = {"peak": peak_error, "SQNR": sqnr, "PSNR": psnr}
    data = MeasurementData.of(images, image_depth, count, seed)
    goal = _Goal(ieee1180, {kind: limit for kind, limit in limits.items() if limit is not None}, data)

    wanted = goal.requirements(given)
    annealing = Search(given, wanted, seed)
    with workers.pool(annealing.judge if workers.is_local else _SearchWorker(recipe_for(given), goal)) as pool:
        found = annealing.run(effort, counter("designs", progress), pool.map, pool.size)
    judged_on = "; and on ".join(dict.fromkeys(requirement.data for requirement in wanted))
    notes = image_notes(data.images)
    result = SearchResult(found.start, found.best, found.trials, wanted, judged_on, notes=notes)
    if found.best is None:
        return result

    name = _name_in_spec(given, spec_file.parent if spec_file else Path())
    if name.startswith(f"{UNSAVED_FILE}:"):
        notes.append(f"the datapath is in no file, so the spec calls it {name}; save it there to use the spec")
    titles = " and ".join(requirement.title for requirement in wanted)
    spec = spec_text(name, given.parameters, found.best.overrides, f"Meets {titles}.")
    if spec_file:
        write_bytes(spec_file, spec.encode())
    cells = [cell_count(found.start), cell_count(found.best)] if yosys else None
    result = replace(result, spec=spec, spec_file=spec_file, cells=cells)
    if html is not None:
        crops = data.crops({"before": found.start, "after": found.best})
        result.write_html(as_path(html), list(find_widths(found.best).widths.values()), crops)
    return result


@dataclass(frozen=True)
class _Goal:
    """What a design must meet: IEEE 1180, and `limits` on its `peak` error, `SQNR` and `PSNR`, measured on `data`."""

    ieee1180: bool
    limits: dict[str, float]
    data: MeasurementData

    def requirements(self, model: NetlistModel) -> list[Requirement]:
        """Return the requirements for designs that are derived from this model."""
        data, wanted = self.data, []
        if "PSNR" in self.limits and not data.images:
            raise HwmodelError(f"a PSNR is measured on pictures; add {option('--image')}")
        if self.ieee1180:
            wanted.append(requirements.ieee(model, data.seed))
        elif not self.limits:
            role = role_of(model, "standard")
            if role.value is None:
                choices = ", ".join(map(option, ("--peak-error", "--sqnr", "--psnr")))
                raise HwmodelError(f"say what the design must meet: {choices} or {option('--ieee1180', True)}")
            standard = requirements.ieee(model, data.seed)
            wanted.append(standard._replace(data=standard.data + role.remark))
        for kind, limit in self.limits.items():
            proved = requirements.proved_peak(model, limit) if kind == "peak" and not data.images else None
            wanted.append(proved or requirements.measured(model, kind, limit, data.samples(model), data.origin(model)))
        return wanted


@dataclass(frozen=True)
class _SearchWorker:
    """Judges proposals in another process, where it first sets the same search up for itself."""

    recipe: Recipe
    goal: _Goal

    @functools.cached_property
    def _search(self) -> Search:
        model = require_netlist(self.recipe.build())
        return Search(model, self.goal.requirements(model), self.goal.data.seed)

    def __call__(self, proposal: Proposal) -> tuple[Trial, bool]:
        return self._search.judge(proposal)


def _name_in_spec(model: Model, folder: Path) -> str:
    """A built-in name, or a user's datapath by its path from the spec's folder."""
    if model.name in BUILT_IN:
        return model.name
    _, function = split_source(model.name)
    if not model.definition.is_in_a_file:
        return f"{UNSAVED_FILE}:{function}"
    return f"{Path(os.path.relpath(model.definition.file, folder.resolve())).as_posix()}:{function}"
