"""IEEE 1180 for RTL: its stimulus as a pack, and a verdict on the dump."""

from pathlib import Path

from hwmodel.analysis import ieee1180
from hwmodel.errors import HwmodelError
from hwmodel.model import Model
from hwmodel.packs.dump import DumpFile
from hwmodel.packs.pack import Purpose
from hwmodel.workflows.vectors import write_inputs


def write_stimulus(model: Model, folder: Path, seed: int) -> None:
    """A pack of the six runs and the block of zeros, with the model's own outputs."""
    runs = [Purpose(i * ieee1180.BLOCKS, ieee1180.BLOCKS, f"IEEE 1180: {t}") for i, t in enumerate(ieee1180.TITLES)]
    purposes = [*runs, Purpose(len(runs) * ieee1180.BLOCKS, 1, "IEEE 1180: zeros")]
    write_inputs(folder, model, {"coefficients": ieee1180.stimulus(model, seed)}, purposes, seed=seed)


def judge_dump(model: Model, path: Path, radix: str | None, seed: int) -> ieee1180.Report:
    """The figures for a dump of `samples`, which need not equal the model's."""
    count = len(ieee1180.stimulus(model, seed))
    dump = DumpFile(path, model.outputs["samples"], count).open(radix).take()
    for place in dump.faulty.nonzero()[0]:
        raise HwmodelError(f"{path} line {dump.lines[place]}: holds {dump.faults[place]}; the test needs every sample")
    if len(dump.values) != 64 * count:
        raise HwmodelError(f"{path}: holds {len(dump.values):,} samples of {64 * count:,}; dump the whole pack's run")
    return ieee1180.judge(dump.values, seed)
