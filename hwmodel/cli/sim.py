"""`hwmodel sim`."""

from pathlib import Path

import click

from hwmodel.cli import options
from hwmodel.cli.junit import Case, port_cases, recording
from hwmodel.cli.output import report
from hwmodel.errors import counted

_MOST_LOG_LINES = 20


class _Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Let `--rtl` take every file that follows it, so that a shell's `*.sv` works."""
        spread: list[str] = []
        for word in args:
            follows_file = spread[-2:-1] == ["--rtl"] and not word.startswith("-") and not Path(word).is_dir()
            spread += ["--rtl", word] if follows_file else [word]
        return super().parse_args(ctx, spread)


@click.command("sim", cls=_Command, epilog="Example: hwmodel sim pack --rtl rtl/*.sv --top st_encode")
@click.argument("folder", metavar="PACK", type=options.PATH)
@click.option("--rtl", "files", required=True, multiple=True, type=options.PATH, metavar="FILE...", help="The design.")
@click.option(
    "--simulator", type=click.Choice(["icarus", "verilator", "ghdl"]), help="[default: icarus, or ghdl for VHDL]"
)
@options.with_design
@click.option(
    "-P", "--rtl-parameter", "parameters", multiple=True, metavar="NAME=VALUE", help="Set one of its parameters."
)
@click.option("-D", "--define", "defines", multiple=True, metavar="NAME[=VALUE]", help="Define a macro.")
@click.option(
    "-I", "--include", "includes", multiple=True, type=options.PATH, metavar="DIR", help="Look for includes here."
)
@click.option("-o", "--output", type=options.PATH, metavar="DIR", help="Keep the dumps and the log here.")
@click.option("--waves", type=options.PATH, metavar="FILE.vcd", help="Write the waveforms.")
@click.option("--no-stalls", is_flag=True, help="Hold in_valid and out_ready high.")
@click.option(
    "--timeout",
    type=click.IntRange(1, 1 << 30),
    default=10_000,
    show_default=True,
    metavar="CYCLES",
    help="Fail after this many cycles without a transfer.",
)
@click.option("--max-seconds", type=click.FloatRange(0, min_open=True), help="Fail if the simulation takes longer.")
@options.sources
@options.junit
@options.as_json
def command(
    folder: Path,
    files: tuple[Path, ...],
    simulator: str | None,
    design: dict[str, object],
    waves: Path | None,
    parameters: tuple[str, ...],
    defines: tuple[str, ...],
    includes: tuple[Path, ...],
    output: Path | None,
    no_stalls: bool,
    timeout: int,
    max_seconds: float | None,
    sources: tuple[str, ...],
    junit: Path | None,
    as_json: bool,
) -> None:
    """Run a pack's testbench on your RTL, in Icarus Verilog, Verilator or GHDL."""
    from hwmodel.rtl.simulators import SIMULATORS, Options, Sources
    from hwmodel.workflows.sim import Job, simulate

    chosen = SIMULATORS[simulator or ("ghdl" if files[0].suffix.lower() in (".vhd", ".vhdl") else "icarus")]
    with recording(junit, f"hwmodel sim {folder}") as cases:
        rtl, settings = Sources(files, defines, includes), Options(Path(), not no_stalls, timeout, max_seconds)
        run = simulate(
            folder,
            Job(chosen, rtl, design, options.pairs(parameters, "-P NAME=VALUE"), settings, output, waves, sources),
        )
        cases += [
            Case("testbench", "failure" if run.failure else "passed", run.failure),
            *port_cases(run.ports, run.diagnosis.lines()),
        ]
    lines = [*(line for port in run.ports for line in port.lines()), *run.diagnosis.lines()]
    if run.passed:
        lines.append(f"PASS: {counted(run.vectors, 'vector')} on {chosen.title}")
    else:
        lines.append(f"FAIL: {run.failure or 'the testbench passed, but its dumps differ from the pack'}")
        if output is None:
            lines.append("      -o DIR keeps the dumps and the simulator's log.")
    document = {
        "passed": run.passed,
        "count": run.vectors,
        "failure": run.failure,
        "ports": [port.document() for port in run.ports],
        **run.diagnosis.document(),
        **run.staleness.document(),
    }
    notes = [*run.messages[-_MOST_LOG_LINES:], *run.staleness.notes()]
    report(as_json, document, lines, notes, passed=run.passed)
