"""Running a model's exported C and SystemVerilog, under benches that share nothing with hwmodel's own."""

import subprocess
from pathlib import Path

import numpy as np

from hwmodel.api.designs import Design, signals_of
from hwmodel.rtl.export_c import export_c
from hwmodel.rtl.export_sv import export_sv

# Every kind of undefined behaviour that integers and arrays have. It stops the program with SIGILL.
SANITIZE = [
    "-fsanitize=signed-integer-overflow,shift,integer-divide-by-zero,bounds",
    "-fsanitize-undefined-trap-on-error",
]
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", *SANITIZE]


def run(folder, *command, given=None):
    done = subprocess.run([*map(str, command)], cwd=folder, input=given, capture_output=True, text=True)
    assert done.returncode == 0, f"status {done.returncode}: {done.stdout}{done.stderr}"
    return done.stdout + done.stderr


def written(files, folder):
    for name, text in files.items():
        Path(folder, name).write_text(text)
    return next(iter(files))


def from_c(model, inputs, folder):
    """A status and the outputs for each vector, from a program built with every check."""
    plan = Design.given(None, {}).plan(model.name, signals_of(model))
    source = written(export_c(model, plan), folder)
    ports = [*model.inputs.values(), *model.outputs.values()]
    starts = np.cumsum([0, *(port.size for port in ports)])
    taken, total = starts[len(model.inputs)], starts[-1]
    Path(folder, "main.c").write_text(f"""#include <stdio.h>
#include "{source[:-1]}h"
int main(void) {{
  static long long v[{total}];
  for (;;) {{
    for (int i = 0; i < {taken}; i++) if (scanf("%lld", v + i) != 1) return 0;
    printf("%d", {source[:-2]}({", ".join(f"v + {start}" for start in starts[:-1])}));
    for (int i = {taken}; i < {total}; i++) printf(" %lld", v[i]);
    puts("");
  }}
}}
""")
    run(folder, "gcc", *STRICT, "main.c", source, "-o", "main")
    rows = np.hstack([np.reshape(inputs[name], (-1, port.size)).astype(object) for name, port in model.inputs.items()])
    return [
        [*map(int, line.split())] for line in run(folder, "./main", given=" ".join(map(str, rows.flat))).splitlines()
    ]


def _word(values, width):
    return sum(int(value) % 2**width << width * place for place, value in enumerate(values))


def _elements(word, port):
    width, lowest = port.format.width, port.format.min
    return [((word >> width * place) - lowest) % 2**width + lowest for place in range(port.size)]


def from_systemverilog(model, inputs, folder, lint=False):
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
    run(folder, "iverilog", "-g2012", "-o", "bench", "bench.sv", name)
    if lint:
        assert run(folder, "verilator", "--lint-only", "-Wall", name) == ""
    printed = run(folder, "vvp", "-n", "bench")
    columns = zip(*(line.split() for line in printed.splitlines()), strict=True)
    return {
        port.name: np.array([_elements(int(word, 16), port) for word in words], object).reshape(count, *port.shape)
        for port, words in zip(model.outputs.values(), columns, strict=True)
    }
