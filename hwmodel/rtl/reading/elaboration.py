"""A design's word-level cells, from Yosys. GHDL first writes a VHDL design as Verilog."""

import json
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from hwmodel.dut.sources import Sources
from hwmodel.errors import HwmodelError
from hwmodel.rtl.reading.from_vhdl import as_verilog, last_lines
from hwmodel.rtl.simulators import require_program, run_program, temporary_root

_PASSES = "proc -norom; flatten; {drop_outputs}opt_clean; async2sync; dffunmap; opt_clean; write_json design.json"
_FROM_VHDL = "from_vhdl.v"


class Elaborated(NamedTuple):
    """The top `module` as Yosys's JSON has it, and the user's own `files` and `lines` for those that Yosys saw."""

    module: dict[str, Any]
    files: dict[str, str]
    lines: dict[int, str]

    def site(self, item: Mapping[str, Any]) -> str:
        """Return the file and the line of a cell or a net, or "" if they are not known."""
        places = re.findall(r"([^|]+?):(\d+)\.\d+-\d+\.\d+", item.get("attributes", {}).get("src", ""))
        # After flattening, the instances on the way are listed too. The item's own place is the one that no other has.
        for file, line in reversed(places):
            if file == _FROM_VHDL:
                return self.lines.get(int(line), "")
            if int(line):
                folder, _, rest = file.partition("/")
                return f"{Path(self.files.get(folder, folder), rest)}:{line}"
        return ""


def elaborate(sources: Sources, top: str, parameters: Mapping[str, str], unused_outputs: list[str]) -> Elaborated:
    """Return the flattened design, less what only the unused outputs need. `parameters` are text in its language."""
    require_program("yosys")
    with tempfile.TemporaryDirectory(prefix="hwmodel-", dir=temporary_root()) as name:
        work = Path(name)
        folders: dict[str, str] = {}
        lines: dict[int, str] = {}
        if sources.is_vhdl:
            text, top, lines = as_verilog(sources, top, parameters, work)
            (work / _FROM_VHDL).write_text(text, encoding="utf-8")
            script = [f"read_verilog {_FROM_VHDL}", f"hierarchy -check -top {top}"]
        else:
            folders, script = _verilog_script(sources, top, parameters, work)
        drop = "".join(f"delete -output {top}/{port}; " for port in unused_outputs if re.fullmatch(r"\w+", port))
        (work / "script.ys").write_text("\n".join([*script, _PASSES.format(drop_outputs=drop)]), encoding="utf-8")
        status, log = run_program(["yosys", "-q", "script.ys"], folder=work, scratch=work)
        if status != 0:
            for link, folder in folders.items():
                log = log.replace(f"{link}/", f"{folder}/")
            raise HwmodelError(
                f"Yosys cannot read the design:\n{last_lines(log)}\n"
                "Correct that. If it is right SystemVerilog, try a newer Yosys, or convert the files with sv2v"
            )
        modules = json.loads((work / "design.json").read_text(encoding="utf-8"))["modules"]
    (module,) = (each for each in modules.values() if "top" in each.get("attributes", {}))
    return Elaborated(module, folders, lines)


def _verilog_script(
    sources: Sources, top: str, parameters: Mapping[str, str], work: Path
) -> tuple[dict[str, str], list[str]]:
    """Return links to the design's folders, since a script cannot name every path, and the commands that read it."""
    links: dict[Path, str] = {}
    for folder in (*sources.includes, *(file.parent for file in sources.files), *sources.libraries):
        if folder not in links:
            links[folder] = f"folder{len(links)}"
            (work / links[folder]).symlink_to(folder.resolve(), target_is_directory=True)
            for table in folder.iterdir() if folder.is_dir() else ():  # For $readmemh.
                if table.suffix in (".hex", ".mem", ".dat", ".txt") and not (work / table.name).is_symlink():
                    (work / table.name).symlink_to(table.resolve())
    macros = (define.partition("=") for define in sources.defines)
    (work / "macros.v").write_text("".join(f"`define {name} {text}\n" for name, _, text in macros), encoding="utf-8")
    includes = " ".join(f"-I{link}" for link in links.values())
    script = ["read_verilog macros.v"]
    for file in sources.files:
        is_old = sources.standard in ("1995", "2001", "2005") and file.suffix.lower() not in (".sv", ".svh")
        script.append(f'read_verilog -defer {"" if is_old else "-sv"} {includes} "{links[file.parent]}/{file.name}"')
    if settings := " ".join(f"-set {name} {_yosys_value(text)}" for name, text in parameters.items()):
        script.append(f"chparam {settings} $abstract\\{top}")
    libraries = "".join(f" -libdir {links[folder]}" for folder in sources.libraries)
    return {link: str(folder) for folder, link in links.items()}, [*script, f"hierarchy -check -top {top}{libraries}"]


def _yosys_value(text: str) -> str:
    """Yosys takes a plain number to be unsigned, and has no minus."""
    return f"32'sh{int(text) % (1 << 32):x}" if re.fullmatch(r"[-+]?\d{1,9}", text) else text
