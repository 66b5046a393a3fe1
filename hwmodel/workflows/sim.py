"""Running a pack's testbench on a design, and judging the run."""

import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hwmodel.errors import HwmodelError
from hwmodel.files import writing
from hwmodel.packs import manifest, store
from hwmodel.packs.check import check_dumps
from hwmodel.packs.compare import Verdict
from hwmodel.packs.diagnosis import Diagnosis
from hwmodel.packs.manifest import TESTBENCH
from hwmodel.rtl import icarus
from hwmodel.rtl.documents import default_top
from hwmodel.workflows.explain import explain


@dataclass(frozen=True)
class Simulation:
    """`failure` is the testbench's own verdict, empty for a pass. `ports` come from its dumps, judged apart."""

    vectors: int
    failure: str
    ports: list[Verdict]
    diagnosis: Diagnosis
    messages: list[str]
    """What the compiler and the design printed."""

    @property
    def passed(self) -> bool:
        """Both judges must agree."""
        return not self.failure and all(port.passed for port in self.ports)


def simulate(
    folder: Path,
    design: icarus.Design,
    *,
    keep: Path | None,
    stalls: bool,
    cycles: int,
    seconds: float | None,
    sources: Sequence[str],
) -> Simulation:
    """Run the bench. `keep` is where to leave the dumps and the log; the pack is never written to."""
    pack = store.read_pack(folder)
    if not (folder / TESTBENCH).is_file():
        raise HwmodelError(f"{folder}: the pack has no {TESTBENCH}; restore it, or write the pack again")
    with tempfile.TemporaryDirectory(prefix="hwmodel-") as name:
        work = Path(name)
        design = replace(design, top=design.top or default_top(pack.model))
        warnings = icarus.compile_bench(folder / TESTBENCH, design, work / "bench")
        for file in manifest.load(folder).files:  # Icarus cannot open a path that is not ASCII.
            if file.endswith(".hex"):
                shutil.copyfile(folder / file, work / file)
        plusargs = [f"+pack={work}", f"+dump={work}", f"+timeout={cycles}", *["+no_stalls"] * (not stalls)]
        status, log = icarus.run_bench(work / "bench", plusargs, seconds)
        dumps = {port: work / f"{port}.dump.hex" for port in pack.facing("out")}
        if keep is not None:
            with writing(keep):
                keep.mkdir(parents=True, exist_ok=True)
                (keep / "sim.log").write_text(warnings + log, encoding="utf-8")
                for port, dump in dumps.items():
                    dump.touch()
                    dumps[port] = Path(shutil.copyfile(dump, keep / dump.name))
        failure = _failure(status, log, pack.count)
        check = check_dumps(pack, dumps, radix="hex")
    ports, diagnosis = check.verdicts, explain(folder, pack, check, sources)
    if failure:  # The dumps of a run that stopped are short, which is no news.
        ports = [port for port in ports if port.differences or port.passed]
    if keep is None:
        ports = [replace(port, differences=[replace(d, place="") for d in port.differences]) for port in ports]
    messages = (warnings + log.partition("HWMODEL FAIL")[0]).splitlines()
    return Simulation(
        pack.count, failure, ports, diagnosis, [line for line in messages if not line.startswith("HWMODEL ")]
    )


def _failure(status: int | None, log: str, count: int) -> str:
    lines = log.splitlines()
    if status is None:
        return "the simulation ran out of time; look for a loop without delay, or raise --max-seconds"
    for line in lines:
        if line.startswith("HWMODEL FAIL: "):
            return line.removeprefix("HWMODEL FAIL: ")
    if status != 0 or f"HWMODEL PASS: {count} vectors" not in lines:
        return f"the simulation ended (status {status}) early; look for $finish or $fatal in the design"
    # A failed assertion or $error in the design leaves the exit status at 0.
    return next((f"the design reported {line}" for line in lines if line.startswith("ERROR: ")), "")
