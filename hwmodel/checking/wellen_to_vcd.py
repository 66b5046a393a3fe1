"""A program that prints an FST or GHW file as VCD: `FILE header`, or `FILE changes` with codes on standard input.

It runs in a process of its own, because pywellen answers a damaged file with a panic or an abort. It imports nothing
of hwmodel, so that it starts quickly. A variable's code is its number in the order of the header.
"""

import heapq
import operator
import os
import sys
from collections.abc import Iterator
from typing import Any, TextIO

LOST_INTEGER = "lost_integer"
"""The type given to an integer of which the file has only one bit, as in the FST files of GHDL 2."""


def _declarations(scope: Any) -> Iterator[str | Any]:
    """Yield the variables in and below a scope, between the VCD lines that open and close the inner scopes."""
    yield from scope.vars()
    for inner in scope.scopes():
        yield f"$scope module {inner.name} $end\n"
        yield from _declarations(inner)
        yield "$upscope $end\n"


def _write_header(waveform: Any, output: TextIO) -> None:
    output.write(f"$version {waveform.version} $end\n")
    if waveform.timescale:
        output.write(f"$timescale {waveform.timescale.factor} {waveform.timescale.unit} $end\n")
    code = 0
    for item in _declarations(waveform):
        if isinstance(item, str):
            output.write(item)
            continue
        kind, width = "wire", item.bitwidth or 0
        if str(item.var_type) == "Integer" and width == 1:
            kind, width = LOST_INTEGER, 32
        output.write(f"$var {kind} {width} {code} {item.name} $end\n")
        code += 1
    output.write("$enddefinitions $end\n")


def _write_changes(waveform: Any, codes: list[int], can_stream: bool, output: TextIO) -> None:
    variables = [item for item in _declarations(waveform) if not isinstance(item, str)]
    codes_of: dict[str, list[int]] = {}  # By the text of a signal's id, since equal ids do not compare as equal.
    for code in codes:
        codes_of.setdefault(str(variables[code].signal_id), []).append(code)
    wanted = [variables[same_signal[0]] for same_signal in codes_of.values()]
    last_time = -1

    def write_change(time: int, signal_id: Any, value: int | str) -> None:
        nonlocal last_time
        if time != last_time:
            output.write(f"#{time}\n")
            last_time = time
        digits = value if isinstance(value, str) else f"{value:b}"
        for code in codes_of[str(signal_id)]:
            output.write(f"b{digits} {code}\n")

    if can_stream:
        waveform.stream_changes(write_change, wanted)
    else:
        for change in heapq.merge(*map(_changes, wanted), key=operator.itemgetter(0)):
            write_change(*change)


def _changes(variable: Any) -> Iterator[tuple[int, Any, int | str]]:
    signal_id = variable.signal_id
    return ((time, signal_id, value) for time, value in variable.signal)


def _main(path: str, part: str) -> None:
    import pywellen

    with open(path, "rb") as file:  # noqa: PTH123
        can_stream = file.read(4) != b"GHDL"
    # pywellen prints its warnings on standard output, where they must not mix with the VCD.
    with os.fdopen(os.dup(1), "w", encoding="utf-8", newline="\n") as output:
        os.dup2(2, 1)
        waveform = pywellen.Waveform(path, multi_threaded=False, stream_only=can_stream)
        if part == "header":
            _write_header(waveform, output)
        else:
            _write_changes(waveform, [int(code) for code in sys.stdin.read().split()], can_stream, output)


if __name__ == "__main__":
    _main(*sys.argv[1:])
