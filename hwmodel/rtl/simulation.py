"""Running a pack's testbench on a design, and judging the run."""

import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from hwmodel.checking.dump_check import Check, check_dumps
from hwmodel.files import writing
from hwmodel.packs.reader import PackReader
from hwmodel.rtl.bench import render_bench
from hwmodel.rtl.simulators import Options, Simulator, Sources
from hwmodel.spelling import option


@dataclass(frozen=True)
class Simulation:
    """The result of a simulation.

    Attributes:
        failure: Why the testbench failed, or "" if it passed.
        check: A separate check of the testbench's dumps against the pack.
        messages: What the compiler and the design printed.
    """

    failure: str
    check: Check
    messages: list[str]


@dataclass(frozen=True)
class Job:
    """What to simulate, and how.

    Attributes:
        simulator: The simulator to use.
        sources: The design's RTL.
        design: Changes to the fields of the pack's `Interface`.
        parameters: Values for the RTL's parameters or generics.
        options: The settings for the run. `simulate` sets their `work` and `waves`.
        keep: A folder in which to keep the dumps and the log, or None.
        waves: The VCD file to write, or None.
    """

    simulator: Simulator
    sources: Sources
    design: Mapping[str, object]
    parameters: Mapping[str, str]
    options: Options
    keep: Path | None
    waves: Path | None


def simulate(reader: PackReader, job: Job) -> Simulation:
    """Run a bench made afresh from the manifest, so that no code in a pack is run. The pack is never written to."""
    simulator = job.simulator
    reader.verify()
    pack = replace(reader.outline, interface=reader.outline.interface.amended(job.design))
    with tempfile.TemporaryDirectory(prefix="hwmodel-", dir=simulator.temporary_root()) as name:
        work = Path(name)
        options = replace(job.options, work=work, waves=bool(job.waves))
        # Icarus cannot open a path that is not ASCII, so the files are copied.
        for entry in reader.listing.entries:
            if entry.direction == "tap":
                continue
            shutil.copyfile(reader.path(entry.values.file), work / f"{entry.port.name}.hex")
            if entry.lengths:
                shutil.copyfile(reader.path(entry.lengths.file), work / f"{entry.port.name}-lengths.hex")
        (work / simulator.bench).write_text(render_bench(simulator.bench, pack, job.parameters), encoding="utf-8")
        warnings = simulator.compile(job.sources, options)
        status, log = simulator.run(options)
        dumps = {port: work / f"{port}.dump.hex" for port in pack.facing("out")}
        if job.waves and (work / "waves.vcd").exists():
            with writing(job.waves):
                shutil.copyfile(work / "waves.vcd", job.waves)
        if keep := job.keep:
            with writing(keep):
                keep.mkdir(parents=True, exist_ok=True)
                (keep / "sim.log").write_text(warnings + log, encoding="utf-8")
                for port, dump in dumps.items():
                    dump.touch()
                    dumps[port] = Path(shutil.copyfile(dump, keep / dump.name))
        failure = failure_of(simulator, status, log, pack.count)
        check = check_dumps(reader, dumps, radix="hex")
    printed = (warnings + log.partition("HWMODEL FAIL")[0]).splitlines()
    messages = [line for line in printed if not line.startswith("HWMODEL ") and not simulator.routine.search(line)]
    return Simulation(failure, check, messages)


def failure_of(simulator: Simulator, status: int | None, log: str, count: int) -> str:
    """Return why a run of `count` vectors failed, or "" if it passed. A `status` of None is a time-out."""
    lines = log.splitlines()
    if status is None:
        return f"the simulation ran out of time; look for a loop without delay, or raise {option('--max-seconds')}"
    for line in lines:
        if line.startswith("HWMODEL FAIL: "):
            return line.removeprefix("HWMODEL FAIL: ")
    if status != 0 or f"HWMODEL PASS: {count} vectors" not in lines:
        return f"the simulation ended (status {status}) early; see what the simulator printed"
    # A failed assertion or $error in the design leaves the exit status at 0.
    return next((f"the design reported {line}" for line in lines if simulator.complaint.match(line)), "")
