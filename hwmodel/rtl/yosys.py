"""A real count of cells, from Yosys on the exported module."""

import json
import tempfile
from pathlib import Path

from hwmodel.errors import HwmodelError
from hwmodel.model import NetlistModel
from hwmodel.rtl.export_sv import export_sv
from hwmodel.rtl.simulators import require_program, run_program
from hwmodel.spelling import option


def cell_count(model: NetlistModel) -> int:
    """Count two-input gates and multiplexers after generic synthesis, without ABC, which would take minutes."""
    require_program("yosys")
    ((name, text),) = export_sv(model).items()
    with tempfile.TemporaryDirectory(prefix="hwmodel-") as folder:
        Path(folder, name).write_text(text, encoding="utf-8")
        script = f"synth -flatten -noabc -top {Path(name).stem}; tee -q -o cells.json stat -json"
        # It runs in the folder, because a script cannot name a path that has a space.
        status, log = run_program(["yosys", "-q", "-p", script, name], folder=Path(folder))
        if status != 0:
            raise HwmodelError(
                f"Yosys could not synthesise {model.name}:\n{log.strip()}\nTry without {option('--yosys', True)}"
            )
        return int(json.loads(Path(folder, "cells.json").read_text(encoding="utf-8"))["design"]["num_cells"])
