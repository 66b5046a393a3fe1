"""Compiling and running a pack's testbench on Icarus Verilog."""

import re
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from hwmodel.errors import HwmodelError

_IDENTIFIER = re.compile(r"[A-Za-z_][A-Za-z0-9_$]*")


@dataclass(frozen=True)
class Design:
    """The user's RTL, and how to elaborate it."""

    files: Sequence[Path]
    top: str
    parameters: Mapping[str, str] = field(default_factory=dict)
    defines: Sequence[str] = ()
    includes: Sequence[Path] = ()


def compile_bench(bench: Path, design: Design, program: Path) -> str:
    """Compile to `program`, and return the compiler's warnings."""
    if not (shutil.which("iverilog") and shutil.which("vvp")):
        raise HwmodelError(
            "Icarus Verilog is not on the PATH; install it with `apt-get install iverilog` "
            "or `brew install icarus-verilog`"
        )
    for name in (design.top, *design.parameters):
        if not _IDENTIFIER.fullmatch(name):
            raise HwmodelError(f"a module's or a parameter's name must be a Verilog identifier, not {name!r}")
    for file in design.files:
        if not file.is_file():
            raise HwmodelError(f"{file}: no such RTL file; check the path")
    defines = [f"HWMODEL_DUT={design.top}", *design.defines]
    if design.parameters:
        defines.append("HWMODEL_PARAMETERS=" + ",".join(f".{k}({v})" for k, v in design.parameters.items()))
    folders = dict.fromkeys([*design.includes, *(file.parent for file in design.files)])
    command = ["iverilog", "-g2012", "-s", "hwmodel_tb", "-o", str(program)]
    command += [*(f"-D{define}" for define in defines), *(f"-I{folder}" for folder in folders)]
    status, log = _run([*command, "--", str(bench), *map(str, design.files)], None)
    # Icarus only warns of a parameter that the module lacks, and would test the default design.
    if status != 0 or re.search(r"parameter \S+ not found", log):
        raise HwmodelError(
            f"the design does not compile with the pack's testbench:\n{log.strip()}\n"
            f"Check --top ({design.top}) and --rtl-parameter, and the ports against the pack's README.md"
        )
    return log


def run_bench(program: Path, plusargs: Sequence[str], seconds: float | None) -> tuple[int | None, str]:
    """The exit status, or None if the time ran out, and all that was printed."""
    return _run(["vvp", "-n", str(program), *plusargs], seconds)


def _run(command: list[str], seconds: float | None) -> tuple[int | None, str]:
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=seconds
        )
    except subprocess.TimeoutExpired as expired:
        return None, (expired.output or b"").decode(errors="replace")
    return done.returncode, done.stdout.decode(errors="replace")
