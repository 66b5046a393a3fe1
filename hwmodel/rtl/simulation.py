"""Running a pack's testbench on a design, and judging the run."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from hwmodel.dut.plan import Plan
from hwmodel.dut.sources import Sources
from hwmodel.packs.pack import Pack
from hwmodel.packs.reader import PackReader
from hwmodel.rtl.bench import render_bench
from hwmodel.rtl.simulators import Options, Simulator, temporary_root
from hwmodel.spelling import option

VERDICT = "verdict.txt"
_MARK = re.compile(r"HWMODEL (RESET|RUN)\n")


class Run(NamedTuple):
    """One run of a bench.

    Attributes:
        failure: Why the testbench failed, or "" if it passed.
        log: All that the simulator printed.
    """

    failure: str
    log: str

    @property
    def only_values_differ(self) -> bool:
        """Whether the bench gave out the whole pack, and found no fault but wrong values."""
        return re.match(r"\d+ values differ", self.failure) is not None


class CompiledBench:
    """A bench that is compiled with a design, in the folder `options.work`. It can be run several times.

    Attributes:
        warnings: What the compiler printed.
    """

    def __init__(self, simulator: Simulator, sources: Sources, options: Options, plan: Plan, count: int) -> None:
        self.simulator = simulator
        self.options = options
        self.plan = plan
        self._sources = sources
        self._count = count
        self.warnings = simulator.compile(sources, options)

    def run(self, *, stalls: bool, taps: bool = False) -> Run:
        """Run the bench. It leaves a dump of each output in its folder, and with `taps` the simulator's `tap_file`."""
        options = replace(self.options, stalls=stalls, taps=taps)
        (options.work / VERDICT).unlink(missing_ok=True)
        status, log = self.simulator.run(self._sources, options)
        return Run(failure_of(self.simulator, status, log, options.work, self._count), log)

    def dumps(self) -> dict[str, Path]:
        """Return the dump of each output that the design has."""
        return {bus.name: self.options.work / f"{bus.name}.dump.hex" for bus in self.plan.outputs.buses}

    def messages(self, run: Run) -> list[str]:
        """Return the lines that the compiler and the design printed."""
        printed = self.warnings + _MARK.sub("", run.log).partition("HWMODEL FAIL")[0]
        routine = self.simulator.routine
        return [line for line in printed.splitlines() if not line.startswith("HWMODEL ") and not routine.search(line)]


@contextmanager
def compiled_bench(
    reader: PackReader, pack: Pack, plan: Plan, simulator: Simulator, sources: Sources, options: Options
) -> Iterator[CompiledBench]:
    """Compile a bench made afresh from the plan, so that no code in a pack is run. The pack is never written to.

    `pack` is the reader's outline with the design's interface. `options.work` is replaced by a temporary folder.
    """
    with tempfile.TemporaryDirectory(prefix="hwmodel-", dir=temporary_root()) as name:
        work = Path(name)
        # Icarus cannot open a path that is not ASCII, so the files are copied.
        for entry in reader.listing.entries:
            if entry.direction == "tap":
                continue
            shutil.copyfile(reader.path(entry.values.file), work / f"{entry.port.name}.hex")
            if entry.lengths:
                shutil.copyfile(reader.path(entry.lengths.file), work / f"{entry.port.name}-lengths.hex")
        text = render_bench(simulator.bench, pack, plan, with_taps=True)
        (work / simulator.bench).write_text(text, encoding="utf-8")
        yield CompiledBench(simulator, sources, replace(options, work=work), plan, pack.count)


def failure_of(simulator: Simulator, status: int | None, log: str, work: Path, count: int) -> str:
    """Return why a run of `count` vectors failed, or "" if it passed. A `status` of None is a time-out.

    The bench's verdict is in a file in `work`, where nothing that the design prints can touch it.
    """
    if status is None:
        return f"the simulation ran out of time; look for a loop without delay, or raise {option('--max-seconds')}"
    verdict = ""
    if (work / VERDICT).is_file():
        verdict = (work / VERDICT).read_text(encoding="utf-8", errors="replace").strip()
    if verdict.startswith("FAIL: "):
        return verdict.removeprefix("FAIL: ")
    # A failed assertion or $error in the design may leave the exit status at 0.
    pieces = _MARK.split(log)
    outside_resets = "".join(text for mark, text in zip(pieces[1::2], pieces[2::2], strict=True) if mark == "RUN")
    if complaint := simulator.complaint.search(outside_resets):
        return f"the design reported {complaint[0]}"
    if status != 0 or verdict != f"PASS: {count} vectors":
        return f"the simulation ended (status {status}) early; see what the simulator printed"
    return ""
