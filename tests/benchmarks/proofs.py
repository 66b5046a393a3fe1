"""`prove` on the designs of tests/rtl, beside Yosys's own SAT flow; and RTL read as a model, beside Verilator."""

import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

import hwmodel as hw
from hwmodel.api.rtl_models import rtl_model
from tests.benchmarks.race import Race
from tests.paths import LUMA, RTL
from tests.rtl.test_sim import BUGS

SAT_SECONDS = 60
DESIGN_FILES = {
    "jpeg_fdct": '[in]\nbeat = "row"\n[out]\nbeat = "row"\norder = "transposed"',
    "ycc_converter": """latency = 3
[pins]
clock = "@clock"
rst = "@reset"
rgb_i = { signal = "rgb", element0 = "high" }
ycc_o = { signal = "ycbcr", element0 = "high" }""",
}
MODELS = {
    "luma": LUMA,
    "ycc_converter": "color.rgb_to_ycbcr",
    "jpeg_fdct": "jpeg.fdct",
    "dwt_forward": "dwt.forward",
    "st_decode": "st.decode",
    "st_encode": "st.encode",
}


def design_file(top, folder):
    path = Path(folder, "design.toml")
    path.write_text(f'format = 1\ntop = "{top}"\n{DESIGN_FILES.get(top, "")}\n')
    return path


def by_yosys(top, source, folder):
    """Yosys gets the easier job: one vector's dataflow, as hwmodel read it, against the model's export."""
    model = hw.build(MODELS[top])
    read = rtl_model(model, source, design_file(top, folder), [])
    gold, gate = (hw.export(each, Path(folder, name), to="sv").files[0] for name, each in (("a", model), ("b", read)))
    script = (
        f"read_verilog -sv {gold}; rename {gold.stem} gold; read_verilog -sv {gate}; rename {gate.stem} gate; "
        "proc; memory; miter -equiv -flatten -make_assert gold gate miter; hierarchy -top miter; opt -fast; "
        "sat -verify -prove-asserts"
    )
    start = time.perf_counter()
    try:
        subprocess.run(["yosys", "-q", "-p", script], check=True, timeout=SAT_SECONDS, capture_output=True)
    except subprocess.TimeoutExpired:
        return f"undecided after {SAT_SECONDS} s"
    return f"{time.perf_counter() - start:.1f} s"


class Proof(NamedTuple):
    title: str
    top: str
    most_seconds: int

    def run(self):
        (source,) = RTL.glob(f"{self.top}.*")
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            result = hw.prove(MODELS[self.top], rtl=source, design=design_file(self.top, folder))
            taken, peer = time.perf_counter() - start, by_yosys(self.top, source, folder)
        met = result.passed and taken < self.most_seconds
        text = f"{result.verdict} in {taken:.1f} s of {self.most_seconds}; Yosys's SAT: {peer}"
        print(f"{'ok  ' if met else 'MISS'} {self.title}: {text}", flush=True)
        return met


class PlantedBugs(NamedTuple):
    """No planted bug may be proved."""

    title: str

    def run(self):
        verdicts = []
        for top, name, old, new in (bug for bug in BUGS if bug[0] in MODELS):
            (source,) = RTL.glob(f"{top}.*")
            with tempfile.TemporaryDirectory() as folder:
                planted, design = Path(folder, source.name), design_file(top, folder)
                planted.write_text(source.read_text().replace(old, new))
                try:
                    verdict = hw.prove(MODELS[top], rtl=planted, design=design, output=None).verdict
                except hw.HwmodelError:
                    verdict = "refused"
            print(f"     {top} {name}: {verdict}", flush=True)
            verdicts.append(verdict)
        is_sound = "proved" not in verdicts
        counts = ", ".join(f"{verdicts.count(each)} {each}" for each in ("differs", "undecided", "refused", "proved"))
        print(f"{'ok  ' if is_sound else 'MISS'} {self.title}: {counts}", flush=True)
        return is_sound


HARNESS = """#include "Vjpeg_fdct.h"
#include <cstdio>
int main() {
  Vjpeg_fdct d;
  auto tick = [&] { d.clk = 0; d.eval(); d.clk = 1; d.eval(); };
  d.rst_n = 0; tick(); d.rst_n = 1; d.out_ready = 1;
  for (int idle = 0; idle < 32; tick()) {
    d.in_valid = fread(&d.in_samples, 8, 1, stdin);
    idle += !d.in_valid;
    if (d.out_valid) fwrite(&d.out_coefficients, 14, 1, stdout);
  }
}
"""


def as_a_model():
    kept = tempfile.TemporaryDirectory()
    folder, source = Path(kept.name), RTL / "jpeg_fdct.sv"
    (folder / "main.cpp").write_text(HARNESS)
    build = [
        "verilator",
        "--cc",
        "--exe",
        "--build",
        "-O3",
        "-CFLAGS",
        "-O2",
        "--top-module",
        "jpeg_fdct",
        "-Wno-fatal",
    ]
    subprocess.run([*build, source, "main.cpp"], cwd=folder, check=True, capture_output=True)
    model = rtl_model(hw.build("jpeg.fdct"), source, design_file("jpeg_fdct", folder), [])
    blocks = np.random.default_rng(0).integers(-128, 128, (200_000, 8, 8), np.int8)

    def simulated():
        return subprocess.run(
            [Path(kept.name, "obj_dir/Vjpeg_fdct")], input=blocks.tobytes(), capture_output=True
        ).stdout

    def agree(ours, theirs):
        bits = np.unpackbits(np.frombuffer(theirs, np.uint8)[: 112 * 1000], bitorder="little").reshape(-1, 8, 8, 14)
        return len(theirs) == 112 * len(blocks) and np.array_equal(
            (bits @ (1 << np.arange(14))).swapaxes(1, 2), ours["coefficients"][:1000] % (1 << 14)
        )

    return lambda: model.run({"samples": blocks}, engine="fast"), simulated, agree


PROOFS = [
    *(Proof(f"prove {top}", top, 600 if top.startswith("st_") else 60) for top in MODELS),
    PlantedBugs("planted bugs under prove"),
    Race("the DCT's RTL as a model, against Verilator", 1, as_a_model),
]
