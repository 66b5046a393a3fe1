"""`hwmodel check --waves` on a large VCD, against the simulation that wrote it. It needs Linux's /proc."""

import os
import subprocess
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from tests.benchmarks.frames import peak
from tests.benchmarks.scale import run, verdict
from tests.paths import LUMA, RTL

MOST_MEMORY = 500 * 10**6
BYTES_A_CYCLE = 80  # A little less than this bench writes.
# The design is tiny and little but its pins is dumped, so Icarus writes fast and `check` can skip almost nothing.
BENCH = """
`timescale 1ns / 1ps
module tb;
  parameter CYCLES = 0;
  logic clk = 0, rst_n = 0, in_valid = 0, out_ready = 0;
  logic [23:0] in_rgb = 0;
  logic [31:0] noise;
  wire in_ready, out_valid;
  wire [7:0] out_y;
  luma dut (.*);
  always #5 clk = !clk;
  always @(posedge clk) begin
    noise = $random;
    if (in_ready || !in_valid) {in_valid, in_rgb} <= {rst_n && noise[31:29] != 0 && $time < 10 * CYCLES, noise[23:0]};
    out_ready <= noise[28:26] != 0;
  end
  initial begin
    $dumpfile("run.vcd");
    $dumpvars(0, dut);
    #20 rst_n = 1;
    #(10 * CYCLES + 1000) $finish;
  end
endmodule
"""


class Cost(NamedTuple):
    """The seconds of a command: on the clock, and of the processor."""

    elapsed: float
    processor: float

    @classmethod
    def so_far(cls):
        times = os.times()
        return cls(time.perf_counter(), times.children_user + times.children_system)

    def since(self, start):
        return Cost(self.elapsed - start.elapsed, self.processor - start.processor)

    def __str__(self):
        return f"{self.elapsed:.1f} s ({self.processor:.1f} s of CPU)"


class LargeWaveform(NamedTuple):
    """A VCD of at least `size` bytes."""

    title: str
    size: int

    def run(self):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "tb.sv").write_text(BENCH)
            cycles = f"-Ptb.CYCLES={self.size // BYTES_A_CYCLE}"
            subprocess.run(["iverilog", "-g2012", cycles, "-o", "tb", "tb.sv", RTL / "luma.sv"], cwd=folder, check=True)
            start = Cost.so_far()
            run(["vvp", "-n", "tb"], folder)
            written = Cost.so_far()
            memory = peak(folder, "check", LUMA, "--waves", "run.vcd")
            mine, theirs = Cost.so_far().since(written), written.since(start)
            size = Path(folder, "run.vcd").stat().st_size
        return verdict(
            size >= self.size and memory < MOST_MEMORY and mine.elapsed <= theirs.elapsed,
            f"{self.title}: {size / 1e6:,.0f} MB checked in {mine}, and written by Icarus in {theirs}, "
            f"{theirs.elapsed / mine.elapsed:.2f} times as fast (target 1); "
            f"{memory / 1e6:.0f} MB of memory (limit {MOST_MEMORY / 1e6:.0f})",
        )


WAVEFORMS = [LargeWaveform("waveform of 1 GB", 10**9)]
