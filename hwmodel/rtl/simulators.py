"""Compiling and running a testbench on Icarus Verilog, Verilator or GHDL."""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from hwmodel.dut.sources import Sources, is_vhdl_file
from hwmodel.errors import HwmodelError
from hwmodel.packs.manifest import TESTBENCH, VHDL_TESTBENCH
from hwmodel.spelling import option


@dataclass(frozen=True)
class Options:
    """The settings for one run.

    Attributes:
        work: The folder from which the bench reads its vectors, and in which it leaves its dumps.
        stalls: Whether the bench stalls the handshake, and tries its other phases.
        cycles: How many cycles without a transfer fail the run.
        seconds: The limit on the run's real time, or None for no limit.
        waves: Whether to write `wave_file`.
        taps: Whether to write the simulator's `tap_file` in `work`, in place of that.
        fst: Whether `wave_file` is FST, and not VCD.
    """

    work: Path
    stalls: bool = True
    cycles: int = 10_000
    seconds: float | None = None
    waves: bool = False
    taps: bool = False
    fst: bool = False

    @property
    def wave_file(self) -> Path:
        """Where the simulator writes the waveforms."""
        return self.work / ("waves.fst" if self.fst else "waves.vcd")


def require_program(program: str, package: str = "") -> None:
    """Raise an error if `program` is not installed. `package` provides it, if that has another name."""
    if not shutil.which(program):
        package = package or program
        brew = "icarus-verilog" if package == "iverilog" else package
        raise HwmodelError(
            f"{program} is not on the PATH; install it with `apt-get install {package}` or `brew install {brew}`"
        )


def run_program(
    command: Sequence[object],
    seconds: float | None = None,
    folder: Path | None = None,
    scratch: Path | None = None,
    output: BinaryIO | None = None,
) -> tuple[int | None, str]:
    """Run `command` for at most `seconds`, in `folder` or else the current one.

    `scratch` is a folder for its temporary files, in place of the one that the environment names. `output` takes
    its standard output, which is then not returned.

    Returns the exit status, or None if the time ran out, and all that was printed.
    """
    environment = None
    if scratch:
        environment = os.environ | dict.fromkeys(("TMPDIR", "TMP", "TEMP"), str(scratch))
    try:
        done = subprocess.run(
            [*map(str, command)],
            stdin=subprocess.DEVNULL,
            stdout=output or subprocess.PIPE,
            stderr=subprocess.PIPE if output else subprocess.STDOUT,
            timeout=seconds,
            cwd=folder,
            env=environment,
        )
    except subprocess.TimeoutExpired as expired:
        return None, (expired.output or b"").decode(errors="replace")
    return done.returncode, (done.stderr if output else done.stdout).decode(errors="replace")


def temporary_root() -> str:
    """Return a folder for a run whose path every simulator, and make, can take, and in which programs can run."""
    usual = tempfile.gettempdir()
    if os.name != "posix":
        return usual
    for folder in map(os.path.realpath, (usual, "/tmp", "/var/tmp")):
        is_plain = re.fullmatch(r"[\w/.+-]{1,100}", folder, re.ASCII)
        if is_plain and os.access(folder, os.W_OK) and not os.statvfs(folder).f_flag & getattr(os, "ST_NOEXEC", 0):
            return folder
    raise HwmodelError(f"{usual}: a simulator cannot build here; set TMPDIR to a folder with a short, plain path")


class Simulator(ABC):
    """A simulator program. Call `compile` once, and then `run`.

    Attributes:
        name: Its name in options and design files.
        title: Its name in messages.
        program: The command that must be on the PATH.
        bench: The testbench file in its language.
        tap_file: The waveform that it writes for taps.
        complaint: Finds what the simulator prints when one of the design's own checks fails. It takes the simulator's
            whole form, so that the design's own text does not match.
        routine: Is found in the lines that the simulator prints on every run, which are not shown.
    """

    name: str
    title: str
    program: str
    complaint: re.Pattern[str]
    bench = TESTBENCH
    tap_file = "waves.vcd"
    routine = re.compile(
        r"\$finish|simulation finished|^(VCD|FST) (info|warning)|"
        r"^- S i m u l a t i o n   R e p o r t|^- Verilator: |^\s*$"
    )

    def require(self, sources: Sources) -> None:
        """Refuse to go on unless the program is installed, and the files are there and in its language."""
        require_program(self.program)
        for file in sources.files:
            if not file.is_file():
                raise HwmodelError(f"{file}: no such RTL file; check the path")
            if is_vhdl_file(file) != (self.bench == VHDL_TESTBENCH):
                raise HwmodelError(
                    f"{file}: {self.title} does not read this language; choose another {option('--simulator')}"
                )

    def compile(self, sources: Sources, options: Options) -> str:
        """Compile the bench in `work` with the design, and return the compiler's warnings."""
        self.require(sources)
        if options.fst and options.taps and self.bench == TESTBENCH:
            raise HwmodelError(
                f"{self.title} writes one waveform, and the design's taps need it as VCD; "
                f"give {option('--waves')} a .vcd file"
            )
        warnings = ""
        for command in self._compile_commands(sources, options):
            status, log = run_program(command, scratch=options.work)
            # Icarus only warns of a parameter that the module lacks, and would test the default design.
            if status != 0 or re.search(r"parameter \S+ not found", log):
                raise HwmodelError(
                    f"the design does not compile with the pack's testbench:\n{log.strip()}\n"
                    f"Check the list of files, {option('--top')} and {option('-P')}, or try another "
                    f"{option('--simulator')}"
                )
            warnings += self._warnings(log)
        return warnings

    def run(self, sources: Sources, options: Options) -> tuple[int | None, str]:
        """Run the compiled bench. Return the exit status, or None after a time-out, and what was printed."""
        command = [*self._run_command(sources, options), *sources.arguments.get(f"{self.name}_run", ())]
        return run_program(command, options.seconds, scratch=options.work)

    @abstractmethod
    def _compile_commands(self, sources: Sources, options: Options) -> list[list[object]]: ...

    @abstractmethod
    def _run_command(self, sources: Sources, options: Options) -> list[object]: ...

    def _warnings(self, log: str) -> str:
        return log


def _is_old_verilog(sources: Sources) -> bool:
    return sources.standard in ("1995", "2001", "2005")


def _verilog_arguments(sources: Sources) -> list[object]:
    folders = dict.fromkeys([*sources.includes, *(file.parent for file in sources.files)])
    arguments: list[object] = [f"-D{define}" for define in sources.defines]
    arguments += [f"-I{folder}" for folder in folders]
    for folder in sources.libraries:
        arguments += ["-y", folder]
    return arguments


def _as_argument(file: Path) -> Path:
    return file.absolute() if str(file)[0] in "-+" else file


def _plusargs(options: Options) -> list[object]:
    arguments: list[object] = [f"+pack={options.work}", f"+dump={options.work}", f"+timeout={options.cycles}"]
    if not options.stalls:
        arguments.append("+no_stalls")
    if options.waves or options.taps:
        arguments.append(f"+waves={options.wave_file}")
    if options.taps:
        arguments.append("+pins_only")
    return arguments


class Icarus(Simulator):
    """Four-state SystemVerilog."""

    name = "icarus"
    title = "Icarus Verilog"
    program = "iverilog"
    complaint = re.compile(r"(ERROR|FATAL): .+:\d+: .*(?=(\n.*){0,8}?\n +Time: \d+ +Scope: )")

    def _compile_commands(self, sources: Sources, options: Options) -> list[list[object]]:
        command: list[object] = ["iverilog", "-g2012", "-s", "hwmodel_tb", "-o", options.work / "bench"]
        command += [*_verilog_arguments(sources), *sources.arguments.get(self.name, ()), options.work / TESTBENCH]
        if sources.libraries:
            command += ["-Y", ".sv"]
        # Icarus has one standard for all files, but a file can switch the keywords for those after it.
        begin, end = options.work / "begin_keywords.v", options.work / "end_keywords.v"
        if _is_old_verilog(sources):
            begin.write_text(f'`begin_keywords "1364-{sources.standard}"\n', encoding="utf-8")
            end.write_text("`end_keywords\n", encoding="utf-8")
        for file in map(_as_argument, sources.files):
            is_old = _is_old_verilog(sources) and file.suffix.lower() not in (".sv", ".svh")
            command += [begin, file, end] if is_old else [file]
        return [command]

    def _run_command(self, sources: Sources, options: Options) -> list[object]:
        command: list[object] = ["vvp", "-n", options.work / "bench"]
        if options.fst:
            command.append("-fst")
        return [*command, *_plusargs(options)]


_VERILATOR_FLAGS = ["--binary", "-Wno-fatal", "-Wno-lint", "-Wno-style", "--timescale", "1ns/1ps"]


def _verilator_standard(sources: Sources) -> list[str]:
    return [f"+1364-{sources.standard}ext+v"] if _is_old_verilog(sources) else []


class Verilator(Simulator):
    """Two-state SystemVerilog. It has no x, so unknown and unset values are made random, with a fixed seed."""

    name = "verilator"
    title = "Verilator"
    program = "verilator"
    complaint = re.compile(r"\[\d+\] %(Error|Fatal): \S+:\d+: .*")

    def _compile_commands(self, sources: Sources, options: Options) -> list[list[object]]:
        command: list[object] = ["verilator", *_VERILATOR_FLAGS, *_verilator_standard(sources)]
        command += ["--assert", "-j", "0", "--x-assign", "unique", "--x-initial", "unique"]
        command += ["--top-module", "hwmodel_tb"]
        command += ["--Mdir", options.work / "build"]
        command += ["-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0"]
        if options.waves or options.taps:
            command += ["--trace-fst" if options.fst else "--trace", "--trace-max-width", 1 << 24]
        command += [*_verilog_arguments(sources), *sources.arguments.get(self.name, ()), options.work / TESTBENCH]
        return [[*command, *map(_as_argument, sources.files)]]

    def _run_command(self, sources: Sources, options: Options) -> list[object]:
        settings = ["+verilator+rand+reset+2", "+verilator+seed+1"]
        return [options.work / "build" / "Vhwmodel_tb", *settings, *_plusargs(options)]

    def _warnings(self, log: str) -> str:
        return "".join(line for line in log.splitlines(keepends=True) if line.startswith("%Warning"))


_GHDL_FLAGS = ["--std=08", "-fsynopsys", "-fexplicit", "-frelaxed"]
"""The bench is VHDL-2008, and GHDL cannot mix standards. Its relaxed rules take what older designs do."""


class Ghdl(Simulator):
    """VHDL-2008. The files may come in any order."""

    name = "ghdl"
    title = "GHDL"
    program = "ghdl"
    bench = VHDL_TESTBENCH
    tap_file = "waves.ghw"
    complaint = re.compile(r"\S+:\d+:\d+:@\w+:\((assertion|report) (error|failure)\).*")

    def _compile_commands(self, sources: Sources, options: Options) -> list[list[object]]:
        if sources.defines or sources.includes:
            raise HwmodelError(f"VHDL has no macros or includes; drop {option('-D')} and {option('-I')}")
        _, version = run_program(["ghdl", "--version"])
        target = [] if "mcode" in version else ["-o", options.work / "bench"]
        files = [file.absolute() for file in sources.files]
        flags = self._flags(sources, options)
        return [
            ["ghdl", "-i", *flags, *files, options.work / VHDL_TESTBENCH],
            ["ghdl", "-m", *flags, *target, "hwmodel_tb"],
        ]

    def _run_command(self, sources: Sources, options: Options) -> list[object]:
        generics = {"PACK": options.work, "DUMP": options.work, "TIMEOUT": options.cycles, "STALLS": options.stalls}
        command: list[object] = [options.work / "bench"]  # Only GHDL's compiling back ends make one.
        if not (options.work / "bench").exists():
            command = ["ghdl", "-r", *self._flags(sources, options), "hwmodel_tb"]
        command += [f"-g{name}={value}" for name, value in generics.items()]
        command += ["--ieee-asserts=disable", "--assert-level=none"]
        if options.taps:
            command.append(f"--wave={options.work / self.tap_file}")
        if options.waves:
            command.append(f"--{'fst' if options.fst else 'vcd'}={options.wave_file}")
        return command

    def _flags(self, sources: Sources, options: Options) -> list[str]:
        flags = [flag for flag in _GHDL_FLAGS if flag != "-frelaxed" or sources.relaxed]
        return [*flags, f"--workdir={options.work}", *sources.arguments.get(self.name, ())]

    def _warnings(self, log: str) -> str:
        return "".join(line for line in log.splitlines(keepends=True) if "warning" in line)


SIMULATORS: dict[str, Simulator] = {simulator.name: simulator for simulator in (Icarus(), Verilator(), Ghdl())}


def stand_alone_commands(sources: Sources) -> list[str]:
    """Return a command for each simulator that runs a pack's own testbench as `sim` would run it."""
    defines = [f"-D{define}" for define in sources.defines]
    icarus = ["iverilog", "-g2012", *defines, *(["-DHWMODEL_VERILOG_2005"] if _is_old_verilog(sources) else [])]
    verilator = ["verilator", *_VERILATOR_FLAGS, *_verilator_standard(sources), *defines]
    ghdl = ["ghdl", "-c", *(flag for flag in _GHDL_FLAGS if flag != "-frelaxed" or sources.relaxed)]
    return [
        f"{shlex.join(icarus)} -s hwmodel_tb -o bench {TESTBENCH} design.sv && vvp -n bench",
        f"{shlex.join(verilator)} --top-module hwmodel_tb {TESTBENCH} design.sv && obj_dir/Vhwmodel_tb",
        f"{shlex.join(ghdl)} design.vhd {VHDL_TESTBENCH} -r hwmodel_tb --ieee-asserts=disable",
    ]
