"""Running a model's exported SystemVerilog under a bench that shares nothing with hwmodel's own."""

import subprocess
from pathlib import Path

import numpy as np

from hwmodel.rtl.export_sv import export_sv


def _word(values, width):
    return sum(int(value) % 2**width << width * place for place, value in enumerate(values))


def _elements(word, port):
    width, lowest = port.format.width, port.format.min
    return [((word >> width * place) - lowest) % 2**width + lowest for place in range(port.size)]


def from_systemverilog(model, inputs, folder):
    """Each output's raw integers, from Icarus Verilog."""
    ((name, text),) = export_sv(model).items()
    count = len(next(iter(inputs.values())))
    lines = ["`timescale 1ns / 1ps", "module bench;"]
    for side, kind, ports in (("in", "reg", model.inputs), ("out", "wire", model.outputs)):
        lines += [f"{kind} [{port.size * port.format.width - 1}:0] {side}_{port.name};" for port in ports.values()]
    lines += [f"{Path(name).stem} dut (.*);", "initial begin"]
    shown = ", ".join(f"out_{name}" for name in model.outputs)
    for vector in range(count):
        for port in model.inputs.values():
            word = _word(np.ravel(inputs[port.name][vector : vector + 1]), port.format.width)
            lines.append(f"in_{port.name} = {port.size * port.format.width}'h{word:x};")
        lines.append(f'#1 $display("{" %h" * len(model.outputs)}", {shown});')
    Path(folder, name).write_text(text)
    Path(folder, "bench.sv").write_text("\n".join([*lines, "end", "endmodule", ""]))
    subprocess.run(["iverilog", "-g2012", "-o", "bench", "bench.sv", name], cwd=folder, check=True)
    printed = subprocess.run(["vvp", "-n", "bench"], cwd=folder, check=True, capture_output=True, text=True).stdout
    columns = zip(*(line.split() for line in printed.splitlines()), strict=True)
    return {
        port.name: np.array([_elements(int(word, 16), port) for word in words], object).reshape(count, *port.shape)
        for port, words in zip(model.outputs.values(), columns, strict=True)
    }
