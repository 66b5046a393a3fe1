"""Compiling and running a testbench on Icarus Verilog, Verilator or GHDL."""

import os
import re
import shutil
import subprocess
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hwmodel.errors import HwmodelError
from hwmodel.packs.manifest import TESTBENCH, VHDL_TESTBENCH


@dataclass(frozen=True)
class Sources:
    """The user's RTL, and how to read it."""

    files: Sequence[Path]
    defines: Sequence[str] = ()
    includes: Sequence[Path] = ()


@dataclass(frozen=True)
class Options:
    """For one run. The bench reads its vectors from `work`, and leaves its dumps and any `waves.vcd` there."""

    work: Path
    stalls: bool = True
    cycles: int = 10_000
    seconds: float | None = None
    waves: bool = False


def require_program(program: str, package: str = "") -> None:
    """Refuse to go on without it, and say how to get it."""
    if not shutil.which(program):
        package = package or program
        brew = "icarus-verilog" if package == "iverilog" else package
        raise HwmodelError(
            f"{program} is not on the PATH; install it with `apt-get install {package}` or `brew install {brew}`"
        )


def run_program(
    command: Sequence[object], seconds: float | None = None, folder: Path | None = None
) -> tuple[int | None, str]:
    """Run `command` for at most `seconds`, in `folder` or else the current one.

    Returns the exit status, or None if the time ran out, and all that was printed.
    """
    try:
        done = subprocess.run(
            [*map(str, command)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=seconds,
            cwd=folder,
        )
    except subprocess.TimeoutExpired as expired:
        return None, (expired.output or b"").decode(errors="replace")
    return done.returncode, done.stdout.decode(errors="replace")


class Simulator(ABC):
    """`compile` once, and then `run`. `complaint` matches what a design prints when its own check fails.

    `routine` is found in the lines that the simulator prints on every run, which are not shown.
    """

    title: str
    program: str
    bench = TESTBENCH
    complaint = re.compile(r"ERROR: |(\[\d+\] )?%(Error|Fatal)")
    routine = re.compile(r"\$finish|simulation finished|^VCD info|^- S i m u l a t i o n   R e p o r t|^- Verilator: ")

    def temporary_root(self) -> str:
        """Return the folder in which to make the one for a run."""
        return tempfile.gettempdir()

    def compile(self, sources: Sources, options: Options) -> str:
        """Compile the bench in `work` with the design, and return the compiler's warnings."""
        require_program(self.program)
        for file in sources.files:
            if not file.is_file():
                raise HwmodelError(f"{file}: no such RTL file; check the path")
            if (file.suffix.lower() in (".vhd", ".vhdl")) != (self.bench == VHDL_TESTBENCH):
                raise HwmodelError(f"{file}: {self.title} does not read this language; choose another --simulator")
        warnings = ""
        for command in self._build(sources, options):
            status, log = run_program(command)
            # Icarus only warns of a parameter that the module lacks, and would test the default design.
            if status != 0 or re.search(r"parameter \S+ not found", log):
                raise HwmodelError(
                    f"the design does not compile with the pack's testbench:\n{log.strip()}\n"
                    "Check --top and -P, and the ports against the pack's README.md; --map renames them"
                )
            warnings += self._warnings(log)
        return warnings

    def run(self, options: Options) -> tuple[int | None, str]:
        """As `run_program`."""
        return run_program(self._start(options), options.seconds)

    @abstractmethod
    def _build(self, sources: Sources, options: Options) -> list[list[object]]: ...

    @abstractmethod
    def _start(self, options: Options) -> list[object]: ...

    def _warnings(self, log: str) -> str:
        return log


def _verilog_arguments(sources: Sources, work: Path) -> list[object]:
    folders = dict.fromkeys([*sources.includes, *(file.parent for file in sources.files)])
    files = [file.absolute() if str(file)[0] in "-+" else file for file in sources.files]
    return [
        *(f"-D{define}" for define in sources.defines),
        *(f"-I{folder}" for folder in folders),
        work / TESTBENCH,
        *files,
    ]


def _plusargs(o: Options) -> list[object]:
    return [
        f"+pack={o.work}",
        f"+dump={o.work}",
        f"+timeout={o.cycles}",
        *["+no_stalls"] * (not o.stalls),
        *[f"+waves={o.work}/waves.vcd"] * o.waves,
    ]


class Icarus(Simulator):
    """Four-state SystemVerilog."""

    title, program = "Icarus Verilog", "iverilog"

    def _build(self, sources: Sources, options: Options) -> list[list[object]]:
        return [
            [
                "iverilog",
                "-g2012",
                "-s",
                "hwmodel_tb",
                "-o",
                options.work / "bench",
                *_verilog_arguments(sources, options.work),
            ]
        ]

    def _start(self, options: Options) -> list[object]:
        return ["vvp", "-n", options.work / "bench", *_plusargs(options)]


class Verilator(Simulator):
    """It has no x, so unknown and unset values are made random, with a fixed seed."""

    title, program = "Verilator", "verilator"

    def temporary_root(self) -> str:
        """Return a temporary folder with no space in its path, as Verilator's makefiles refuse any other."""
        usual = tempfile.gettempdir()
        for folder in map(os.path.realpath, (usual, "/tmp", "/var/tmp")):
            if not re.search(r"\s", folder) and os.access(folder, os.W_OK):
                return folder
        raise HwmodelError(f"{usual}: Verilator cannot build in a path with a space; set TMPDIR to another folder")

    def _build(self, sources: Sources, options: Options) -> list[list[object]]:
        flags = "--binary --assert -j 0 -Wno-fatal -Wno-lint -Wno-style --timescale 1ns/1ps"
        flags += " --x-assign unique --x-initial unique"
        places = [
            "--top-module",
            "hwmodel_tb",
            "--Mdir",
            options.work / "build",
            "-MAKEFLAGS",
            "OPT_FAST=-O0 OPT_GLOBAL=-O0",
        ]
        return [
            [
                "verilator",
                *flags.split(),
                *places,
                *["--trace"] * options.waves,
                *_verilog_arguments(sources, options.work),
            ]
        ]

    def _start(self, options: Options) -> list[object]:
        return [
            options.work / "build" / "Vhwmodel_tb",
            "+verilator+rand+reset+2",
            "+verilator+seed+1",
            *_plusargs(options),
        ]

    def _warnings(self, log: str) -> str:
        return "".join(line for line in log.splitlines(keepends=True) if line.startswith("%Warning"))


class Ghdl(Simulator):
    """VHDL-2008. The files may come in any order."""

    title, program, bench = "GHDL", "ghdl", VHDL_TESTBENCH
    complaint = re.compile(r".*\((assertion|report) (error|failure)\)")

    def _build(self, sources: Sources, options: Options) -> list[list[object]]:
        if sources.defines or sources.includes:
            raise HwmodelError("VHDL has no macros or includes; drop -D and -I")
        target = [] if "mcode" in run_program(["ghdl", "--version"])[1] else ["-o", options.work / "bench"]
        files, flags = [file.absolute() for file in sources.files], self._flags(options)
        return [
            ["ghdl", "-i", *flags, *files, options.work / VHDL_TESTBENCH],
            ["ghdl", "-m", *flags, *target, "hwmodel_tb"],
        ]

    def _start(self, options: Options) -> list[object]:
        generics = {"PACK": options.work, "DUMP": options.work, "TIMEOUT": options.cycles, "STALLS": options.stalls}
        built = options.work / "bench"  # Only GHDL's compiling back ends make one.
        start: list[object] = [built] if built.exists() else ["ghdl", "-r", *self._flags(options), "hwmodel_tb"]
        waves = [f"--vcd={options.work}/waves.vcd"] * options.waves
        return [*start, *(f"-g{name}={value}" for name, value in generics.items()), "--ieee-asserts=disable", *waves]

    def _flags(self, options: Options) -> list[str]:
        return ["--std=08", "-fsynopsys", f"--workdir={options.work}"]

    def _warnings(self, log: str) -> str:
        return "".join(line for line in log.splitlines(keepends=True) if "warning" in line)


SIMULATORS: dict[str, Simulator] = {"icarus": Icarus(), "verilator": Verilator(), "ghdl": Ghdl()}
