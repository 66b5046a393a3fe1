"""A VHDL design as Verilog, from GHDL."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from hwmodel.dut.sources import Sources
from hwmodel.errors import HwmodelError
from hwmodel.rtl.reading.ghdl_faults import Mender, VhdlPlace
from hwmodel.rtl.simulators import require_program, run_program

_MOST_LOG_LINES = 12
_ONE_RESIZE = """library ieee; use ieee.numeric_std.all;
entity one_resize is port (a : in signed(3 downto 0); y : out signed(1 downto 0)); end;
architecture only of one_resize is begin y <= resize(a, 2); end;
"""


class Verilog(NamedTuple):
    """The `text`, its `top` module, and the VHDL's file and line for each of its `lines`."""

    text: str
    top: str
    lines: dict[int, str]


def as_verilog(sources: Sources, top: str, generics: Mapping[str, str], work: Path) -> Verilog:
    """Synthesise a design. `work` is an empty folder."""
    require_program("ghdl")
    arguments = ["-fsynopsys", "-fexplicit", *(["-frelaxed"] if sources.relaxed else [])]
    arguments += sources.arguments.get("ghdl", ())
    arguments += [f"-g{name}={text.strip(chr(34))}" for name, text in generics.items()]
    arguments += [*map(str, sources.files), "-e", top]
    text = _synthesised("verilog", arguments, work)
    mender = Mender({}, False)
    if "// trunc" in text:
        mender = Mender(_signed_truncations(arguments, work), _resize_loses_the_sign(work))

    lines, mended = {}, []
    place = VhdlPlace("", 0, 0)
    for number, line in enumerate(text.splitlines(), 1):
        if match := re.search(r"/\*\s*(\S.*?):(\d+):(\d+)\s*\*/", line):
            place = VhdlPlace(match[1], int(match[2]), int(match[3]))
        lines[number] = f"{place.file}:{place.row}" if place.file else ""
        mended.append(mender.mended(line, place))
    module = re.search(rf"^module ({re.escape(top)})\b", text, re.IGNORECASE | re.MULTILINE)
    return Verilog("\n".join(mended), module[1] if module else top, lines)


def _synthesised(form: str, arguments: Sequence[str], work: Path) -> str:
    path = work / f"synthesised.{form}"
    with path.open("wb") as output:
        command = ["ghdl", "synth", "--std=08", f"--workdir={work}", f"--out={form}", "--no-formal", *arguments]
        status, log = run_program(command, scratch=work, output=output)
    if status != 0:
        raise HwmodelError(f"GHDL cannot synthesise the design:\n{last_lines(log)}\nA proof needs RTL that it can")
    return path.read_text(encoding="utf-8", errors="replace")


def _signed_truncations(arguments: Sequence[str], work: Path) -> dict[str, int]:
    """Return the nets that truncate a signed value, with that value's width. The Verilog does not show the sign."""
    netlist = _synthesised("raw", arguments, work)
    found = re.findall(r"%(\d+):\S+ := \$strunc\S* \(\s*\.\$i\S* .*?\{n\d+w(\d+)\}", netlist)
    return {f"n{number}_o": int(width) for number, width in found}


def _resize_loses_the_sign(work: Path) -> bool:
    (work / "one_resize.vhd").write_text(_ONE_RESIZE, encoding="utf-8")
    return "$concat" not in _synthesised("raw", [str(work / "one_resize.vhd"), "-e", "one_resize"], work)


def last_lines(log: str) -> str:
    """Return the end of a tool's log, without its warnings."""
    lines = [line for line in log.splitlines() if line.strip() and not line.startswith("Warning")]
    return "\n".join(lines[-_MOST_LOG_LINES:])
