"""An RTL design with the faults that Yosys's `mutate` chooses, behind one stream interface, and a solver for them."""

import re
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tests.paths import RTL

FAULTS = 200
HARNESS = Path(__file__).with_name("fault_harness.cpp")
CONFLICTS = 20_000

STREAM = """
module stream (input clk, rst_n, in_valid, out_ready, input [7:0] fault, input [{in_top}:0] in_data,
               output in_ready, out_moves, output [{out_top}:0] out_data);
  assign out_data[{out_top}:{out_bits}] = 0;
  {body}
endmodule
"""
WITH_HANDSHAKE = """wire valid;
  assign out_moves = valid && out_ready;
  {name} dut (.clk(clk), .rst_n(rst_n), .fault(fault), .in_valid(in_valid), .in_ready(in_ready),
    .out_valid(valid), .out_ready(out_ready), {buses});"""
# The VHDL design has three stages that never stall, and has element 0 in the top byte.
WITHOUT_HANDSHAKE = """reg [2:0] valid;
  always @(posedge clk) valid <= rst_n ? {valid[1:0], in_valid} : 3'd0;
  assign {in_ready, out_moves} = {1'b1, valid[2]};
  ycc_converter dut (.clock(clk), .rst(!rst_n), .fault(fault), .rgb_i({in_data[7:0], in_data[15:8], in_data[23:16]}),
    .ycc_o({out_data[7:0], out_data[15:8], out_data[23:16]}));"""
# Verilator 5.006 gives wrong values for the DCT as Yosys writes it. So signed operands are extended first, and each
# cell gets wires of its own.
WRITE_SIMPLY = (
    "techmap -map unsigned.v; opt_clean -purge; splitnets -driver; opt_clean -purge; scatter; "
    "write_verilog -noattr -simple-lhs all.v"
)
UNSIGNED = """
(* techmap_celltype = "$add $sub $mul" *)
module unsigned_arithmetic (A, B, Y);
  parameter A_SIGNED = 0, B_SIGNED = 0, A_WIDTH = 1, B_WIDTH = 1, Y_WIDTH = 1, _TECHMAP_CELLTYPE_ = "";
  input [A_WIDTH-1:0] A;
  input [B_WIDTH-1:0] B;
  output [Y_WIDTH-1:0] Y;
  wire _TECHMAP_FAIL_ = !(A_SIGNED && B_SIGNED);
  wire [Y_WIDTH-1:0] a = {{Y_WIDTH{A[A_WIDTH-1]}}, A}, b = {{Y_WIDTH{B[B_WIDTH-1]}}, B};
  if (_TECHMAP_CELLTYPE_ == "$add") assign Y = a + b;
  else if (_TECHMAP_CELLTYPE_ == "$sub") assign Y = a - b;
  else assign Y = a * b;
endmodule
"""
MITER = """
module miter (input clk, input [7:0] fault, input [{in_top}:0] in_data, output differs);
  wire [{out_top}:0] right, wrong;
  wire valid;
  stream a (.clk(clk), .rst_n(1'b1), .in_valid(1'b1), .out_ready(1'b1), .fault(8'd0), .in_data(in_data),
            .out_data(right), .out_moves(valid));
  stream b (.clk(clk), .rst_n(1'b1), .in_valid(1'b1), .out_ready(1'b1), .fault(fault), .in_data(in_data),
            .out_data(wrong));
  assign differs = valid && right != wrong;
endmodule
"""


class Verdict(NamedTuple):
    """`beats` has the input that the solver found, if it found one."""

    is_decided: bool
    beats: np.ndarray | None = None


def padded(bits):
    """Return the width of a bus that Verilator keeps as an array of 32-bit words, with a bit to spare."""
    return max(bits // 32 + 1, 3) * 32


class MutatedRtl:
    """`inputs` and `outputs` give the bits of each port in a beat. A beat is a row of bits, the lowest first."""

    def __init__(self, name, inputs, outputs, folder, seed):
        self._folder = folder
        self._in_bits, self._out_bits = sum(inputs.values()), sum(outputs.values())
        self._tops = {"in_top": padded(self._in_bits) - 1, "out_top": padded(self._out_bits) - 1}
        (source,) = RTL.glob(f"{name}.*")
        if source.suffix == ".vhd":
            (folder / "design.v").write_text(
                self._run("ghdl", "synth", "--std=08", "--out=verilog", source, "-e", name)
            )
            source, body = "design.v", WITHOUT_HANDSHAKE
        else:
            body = WITH_HANDSHAKE.format(name=name, buses=", ".join([*_buses("in", inputs), *_buses("out", outputs)]))
        (folder / "stream.v").write_text(STREAM.format(body=body, out_bits=self._out_bits, **self._tops))
        (folder / "unsigned.v").write_text(UNSIGNED)
        self._yosys(
            f"read_verilog -sv {source}; prep -flatten -top {name}; "
            f"mutate -list {FAULTS} -seed {seed} -ctrl fault 8 1 -o faults.ys; script faults.ys; "
            "read_verilog stream.v; hierarchy -top stream; proc; write_rtlil stream.il; "
            + (WRITE_SIMPLY if name == "jpeg_fdct" else "write_verilog -noattr all.v")
        )
        self.faults = dict(enumerate((folder / "faults.ys").read_text().splitlines(), 1))
        options = "--cc --exe --build -Wno-fatal -Wno-lint -Wno-style --x-assign 0 --x-initial 0 --top-module stream"
        self._run("verilator", *options.split(), "--prefix", "Vstream", "-MAKEFLAGS", "OPT_FAST=-O1", "all.v", HARNESS)

    def simulate(self, beats, faults):
        """Return the beats that come out with no fault, and those of the faults that change them."""
        spare = padded(self._in_bits) - self._in_bits
        np.packbits(np.pad(beats, ((0, 0), (0, spare))), bitorder="little").tofile(self._folder / "in.bin")
        caught = self._run(self._folder / "obj_dir" / "Vstream", "in.bin", "out.bin", *sorted(faults))
        bits = np.unpackbits(np.fromfile(self._folder / "out.bin", np.uint8), bitorder="little")
        return bits.reshape(len(beats), -1)[:, : self._out_bits], set(map(int, caught.split()))

    def solve(self, fault, cycles):
        """Ask ABC for input on which a fault changes an output, within so many cycles from reset and with no stall."""
        miter = self._folder / "miter.blif"
        if not miter.exists():
            (self._folder / "miter.v").write_text(MITER.format(**self._tops))
            self._yosys(
                "read_rtlil stream.il; read_verilog miter.v; hierarchy -top miter; flatten; opt_expr; opt_clean; "
                "memory; async2sync; wreduce; techmap; dffunmap; setundef -zero -undriven -init; aigmap; "
                "opt_clean -purge; write_blif -noalias gates.blif"
            )
            self._run("yosys-abc", "-c", "read_blif gates.blif; strash; write_blif miter.blif")
        header, rest = miter.read_text().split(".names", 1)
        constants = "".join(f".names fault[{bit}]\n" + "1\n" * (fault >> bit & 1) for bit in range(8))
        (self._folder / "one.blif").write_text(re.sub(r" fault\[\d]", "", header) + constants + ".names" + rest)
        script = (
            f"read_blif one.blif; strash; frames -F {cycles} -i; orpos; ifraig -C 100; dsat -C {CONFLICTS}; "
            "write_cex -n found.txt"
        )
        answer = self._run("yosys-abc", "-c", script)
        (word,) = re.findall(r"^(SATISFIABLE|UNSATISFIABLE|UNDECIDED)", answer, re.MULTILINE)
        if word != "SATISFIABLE":
            return Verdict(is_decided=word == "UNSATISFIABLE")
        beats = np.zeros((cycles, padded(self._in_bits)), np.uint8)
        for bit, cycle in re.findall(r"in_data\[(\d+)]_(\d+)\S*=1", (self._folder / "found.txt").read_text()):
            beats[int(cycle), int(bit)] = 1
        return Verdict(True, beats[:, : self._in_bits])

    def _yosys(self, script):
        self._run("yosys", "-q", "-p", script)

    def _run(self, *words):
        done = subprocess.run(list(map(str, words)), cwd=self._folder, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"{words[0]} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
        return done.stdout


def _buses(side, ports):
    first = 0
    for name, bits in ports.items():
        yield f".{side}_{name}({side}_data[{first + bits - 1}:{first}])"
        first += bits
