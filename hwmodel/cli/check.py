"""`hwmodel check`."""

from pathlib import Path

import click

from hwmodel.cli import options
from hwmodel.cli.junit import Case, port_cases, recording
from hwmodel.cli.output import report
from hwmodel.errors import counted


@click.command("check", epilog="Example: hwmodel check pack pixels=dump.hex")
@click.argument("folder", metavar="PACK", type=options.PATH)
@click.argument("files", nargs=-1, metavar="PORT=FILE...")
@click.option("--skip", "skipped", multiple=True, metavar="PORT", help="Leave an output out of the check.")
@options.radix
@options.sources
@options.junit
@options.as_json
def command(
    folder: Path,
    files: tuple[str, ...],
    skipped: tuple[str, ...],
    radix: str | None,
    sources: tuple[str, ...],
    junit: Path | None,
    as_json: bool,
) -> None:
    """Compare RTL dumps with a pack, and explain a difference.

    Every output needs a dump, or --skip. Taps and inputs may be given too.
    """
    from hwmodel.packs.check import check_dumps
    from hwmodel.packs.reader import PackReader
    from hwmodel.workflows.explain import explain
    from hwmodel.workflows.staleness import staleness_of

    with recording(junit, f"hwmodel check {folder}") as cases:
        reader, dumps = PackReader(folder), options.port_files(files)
        pack, check = reader.outline, check_dumps(reader, dumps, skipped, radix)
        verdicts, diagnosis = check.verdicts, explain(folder, check, sources)
        staleness = staleness_of(reader, sources)
        cases += port_cases(verdicts, diagnosis.lines()) + [Case(name, "skipped", "--skip") for name in skipped]
    failed = sum(not verdict.passed for verdict in verdicts)
    notes = [
        f"{path} is the pack's own file, not a dump of a design"
        for name, path in dumps.items()
        if path.resolve() == (folder / f"{name}.hex").resolve()
    ]
    notes += staleness.notes()
    ports = counted(len(verdicts), "port")
    lines = [
        *(line for verdict in verdicts for line in verdict.lines()),
        *diagnosis.lines(),
        *(f"SKIP {name}: not checked" for name in skipped),
        f"FAIL: {failed} of {ports}" if failed else f"PASS: {counted(pack.count, 'vector')} on {ports}",
    ]
    document = {
        "passed": not failed,
        "count": pack.count,
        "ports": [v.document() for v in verdicts],
        "skipped": skipped,
        **diagnosis.document(),
        **staleness.document(),
    }
    report(as_json, document, lines, notes, passed=not failed)
