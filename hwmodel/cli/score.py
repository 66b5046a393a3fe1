"""`hwmodel score`."""

from pathlib import Path

import click

from hwmodel.cli import options
from hwmodel.cli.output import progress, report, table
from hwmodel.errors import located


@click.command("score", epilog="Example: hwmodel score pack --at-least 99")
@click.argument("folder", metavar="PACK", type=options.PATH)
@options.sources
@click.option("--at-least", type=click.FloatRange(0, 100), default=0, metavar="PERCENT", help="Exit with 1 below this.")
@options.as_json
def command(folder: Path, sources: tuple[str, ...], at_least: float, as_json: bool) -> None:
    """List the mutants that a pack catches, those proved equivalent, and those left open.

    A mutant is a slip that RTL might have. It is caught only if an output port differs.
    """
    from hwmodel.packs.pack import summary
    from hwmodel.packs.reader import PackReader
    from hwmodel.packs.regress import rebuild, require_current
    from hwmodel.packs.score import STATUSES, Scorer

    pack = PackReader(folder)
    with located(folder):
        scorer = Scorer(model := rebuild(pack.outline, sources), progress("rounds"))
    for part in pack.parts():
        with located(folder):
            require_current(part, model)
        scorer.watch(part.inputs())
    score = scorer.score()
    counts, fates = score.counts(), sorted(score.fates, key=lambda fate: STATUSES.index(fate.status))
    details = [f"by vector {f.vector}" if f.vector is not None else f.how or f.mutant.description for f in fates]
    lines = [
        *table([(fate.mutant.id, fate.status, detail) for fate, detail in zip(fates, details, strict=True)], ""),
        "",
        *table([("kind", *STATUSES), *((kind, *row.values()) for kind, row in score.kinds().items())], ""),
        f"{folder} {summary(counts)}",
    ]
    mutants = [
        {"id": f.mutant.id, "kind": f.mutant.kind, "description": f.mutant.description, "status": f.status}
        | {"vector": f.vector, "proof": f.how}
        for f in score.fates
    ]
    passed = 100 * counts["caught"] >= at_least * (counts["caught"] + counts["open"])
    report(as_json, {**counts, "passed": passed, "kinds": score.kinds(), "mutants": mutants}, lines, passed=passed)
