"""`score`."""

from collections.abc import Iterable

from hwmodel.api.arguments import ModelLike, PathLike, as_path, command, require_number
from hwmodel.api.pack_models import rebuild, sources_of
from hwmodel.checking.replay import require_current
from hwmodel.errors import located
from hwmodel.model import require_netlist
from hwmodel.packs.reader import PackReader
from hwmodel.report.progress import counter
from hwmodel.report.score import ScoreResult
from hwmodel.stimulus.aiming import Scorer
from hwmodel.stimulus.sequence_aiming import SequenceScorer


@command
def score(
    pack: PathLike, *, model: ModelLike | Iterable[ModelLike] = (), at_least: float = 0, progress: bool = False
) -> ScoreResult:
    """List the mutants that a pack catches, those proved equivalent, and those left open.

    Args:
        pack: The pack's folder.
        model: For the pack of your own datapath: that datapath, its model or its file.
        at_least: The result fails if the pack catches a lower percentage of the mutants that are not equivalent.
        progress: Say on standard error how far a long run is.

    Returns:
        The `counts`, and the status of each of the `mutants`.
    """
    require_number("--at-least", at_least, 0, 100, whole=False)
    reader = PackReader(as_path(pack, "a pack"))
    with located(reader.folder):
        built = require_netlist(rebuild(reader.outline, sources_of(model)), may_have_registers=True)
        scorer = (SequenceScorer if built.has_registers else Scorer)(built, counter("rounds", progress))
    for part in reader.parts():
        with located(reader.folder):
            require_current(part, built)
        scorer.watch(part.inputs())
    return ScoreResult(reader.folder, scorer.score(), at_least)
