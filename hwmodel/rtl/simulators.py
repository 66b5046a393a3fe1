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
from hwmodel.spelling import option


@dataclass(frozen=True)
class Sources:
    """The user's RTL, and how to read it."""

    files: Sequence[Path]
    defines: Sequence[str] = ()
    includes: Sequence[Path] = ()


@dataclass(frozen=True)
class Options:
    """The settings for one run.

    Attributes:
        work: The folder from which the bench reads its vectors, and in which it leaves its dumps.
        stalls: Whether the bench stalls the handshake at random.
        cycles: How many cycles without a transfer fail the run.
        seconds: The limit on the run's real time, or None for no limit.
        waves: Whether to write `waves.vcd` in `work`.
    """

    work: Path
    stalls: bool = True
    cycles: int = 10_000
    seconds: float | None = None
    waves: bool = False


def require_program(program: str, package: str = "") -> None:
    """Raise an error if `program` is not installed. `package` provides it, if that has another name."""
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
    """A simulator program. Call `compile` once, and then `run`.

    Attributes:
        title: Its name in messages.
        program: The command that must be on the PATH.
        bench: The testbench file in its language.
        complaint: Matches the line that a design prints when one of its own checks fails.
        routine: Is found in the lines that the simulator prints on every run, which are not shown.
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
                raise HwmodelError(
                    f"{file}: {self.title} does not read this language; choose another {option('--simulator')}"
                )
        warnings = ""
        for command in self._compile_commands(sources, options):
            status, log = run_program(command)
            # Icarus only warns of a parameter that the module lacks, and would test the default design.
            if status != 0 or re.search(r"parameter \S+ not found", log):
                raise HwmodelError(
                    f"the design does not compile with the pack's testbench:\n{log.strip()}\n"
                    f"Check {option('--top')} and {option('-P')}, and the ports against the pack's README.md; "
                    f"{option('--map')} renames them"
                )
            warnings += self._warnings(log)
        return warnings

    def run(self, options: Options) -> tuple[int | None, str]:
        """Run the compiled bench. Return the exit status, or None after a time-out, and what was printed."""
        return run_program(self._run_command(options), options.seconds)

    @abstractmethod
    def _compile_commands(self, sources: Sources, options: Options) -> list[list[object]]: ...

    @abstractmethod
    def _run_command(self, options: Options) -> list[object]: ...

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


def _plusargs(options: Options) -> list[object]:
    arguments: list[object] = [f"+pack={options.work}", f"+dump={options.work}", f"+timeout={options.cycles}"]
    if not options.stalls:
        arguments.append("+no_stalls")
    if options.waves:
        arguments.append(f"+waves={options.work}/waves.vcd")
    return arguments


class Icarus(Simulator):
    """Four-state SystemVerilog."""

    title = "Icarus Verilog"
    program = "iverilog"

    def _compile_commands(self, sources: Sources, options: Options) -> list[list[object]]:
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

    def _run_command(self, options: Options) -> list[object]:
        return ["vvp", "-n", options.work / "bench", *_plusargs(options)]


class Verilator(Simulator):
    """Two-state SystemVerilog. It has no x, so unknown and unset values are made random, with a fixed seed."""

    title = "Verilator"
    program = "verilator"

    def temporary_root(self) -> str:
        """Return a temporary folder with no space in its path, as Verilator's makefiles refuse any other."""
        usual = tempfile.gettempdir()
        for folder in map(os.path.realpath, (usual, "/tmp", "/var/tmp")):
            if not re.search(r"\s", folder) and os.access(folder, os.W_OK):
                return folder
        raise HwmodelError(f"{usual}: Verilator cannot build in a path with a space; set TMPDIR to another folder")

    def _compile_commands(self, sources: Sources, options: Options) -> list[list[object]]:
        flags = "--binary --assert -j 0 -Wno-fatal -Wno-lint -Wno-style --timescale 1ns/1ps"
        flags += " --x-assign unique --x-initial unique"
        command: list[object] = ["verilator", *flags.split()]
        command += ["--top-module", "hwmodel_tb"]
        command += ["--Mdir", options.work / "build"]
        command += ["-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0"]
        if options.waves:
            command.append("--trace")
        return [command + _verilog_arguments(sources, options.work)]

    def _run_command(self, options: Options) -> list[object]:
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

    title = "GHDL"
    program = "ghdl"
    bench = VHDL_TESTBENCH
    complaint = re.compile(r".*\((assertion|report) (error|failure)\)")

    def _compile_commands(self, sources: Sources, options: Options) -> list[list[object]]:
        if sources.defines or sources.includes:
            raise HwmodelError(f"VHDL has no macros or includes; drop {option('-D')} and {option('-I')}")
        _, version = run_program(["ghdl", "--version"])
        target = [] if "mcode" in version else ["-o", options.work / "bench"]
        files = [file.absolute() for file in sources.files]
        flags = self._flags(options)
        return [
            ["ghdl", "-i", *flags, *files, options.work / VHDL_TESTBENCH],
            ["ghdl", "-m", *flags, *target, "hwmodel_tb"],
        ]

    def _run_command(self, options: Options) -> list[object]:
        generics = {"PACK": options.work, "DUMP": options.work, "TIMEOUT": options.cycles, "STALLS": options.stalls}
        built = options.work / "bench"  # Only GHDL's compiling back ends make one.
        command: list[object] = [built] if built.exists() else ["ghdl", "-r", *self._flags(options), "hwmodel_tb"]
        command += [f"-g{name}={value}" for name, value in generics.items()]
        command.append("--ieee-asserts=disable")
        if options.waves:
            command.append(f"--vcd={options.work}/waves.vcd")
        return command

    def _flags(self, options: Options) -> list[str]:
        return ["--std=08", "-fsynopsys", f"--workdir={options.work}"]

    def _warnings(self, log: str) -> str:
        return "".join(line for line in log.splitlines(keepends=True) if "warning" in line)


SIMULATORS: dict[str, Simulator] = {"icarus": Icarus(), "verilator": Verilator(), "ghdl": Ghdl()}
