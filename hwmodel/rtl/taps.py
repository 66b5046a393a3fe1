"""Reading the taps of a design from a run of its bench."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from hwmodel.checking.monitor import Monitor
from hwmodel.checking.observed import PortValues
from hwmodel.checking.tap_timing import TRIAL_CYCLES, with_tap_timing
from hwmodel.checking.wave_cycles import full_name, read_cycles, with_head
from hwmodel.checking.waveform import Waveform
from hwmodel.dut.plan import Bits, Control, Plan
from hwmodel.dut.ports import DesignPort
from hwmodel.dut.roles import Role
from hwmodel.packs import hexfile
from hwmodel.packs.pack import Column
from hwmodel.packs.reader import PackReader
from hwmodel.rtl.bench import Bench
from hwmodel.rtl.simulation import CompiledBench

# Signals of the bench. The space keeps them apart from the design's pins.
_TAP_CLOCK, _TAP_VALID = "the tap_clock", "the tap_valid"


def dump_taps(bench: CompiledBench, reader: PackReader) -> tuple[dict[str, Path], list[str]]:
    """Run the bench with no stalls, and write a dump of each tap beside those of the outputs.

    Returns the dumps, and notes on the timing of each tap that the design file leaves open.
    """
    work = bench.options.work
    bench.run(stalls=False, taps=True)
    waves = Waveform(work / bench.simulator.tap_file)
    plan = _with_stand_ins(replace(bench.plan, rules=frozenset()))
    head, stream = with_head(read_cycles(waves, plan, names_in_bench(waves, plan)), TRIAL_CYCLES)
    names = [tap.bus.name for tap in plan.taps]
    notes: list[str] = []
    if head is not None:
        first_part = next(reader.parts(names))
        plan, notes = with_tap_timing(plan, head, lambda run, name: first_part.columns[name].values)
    dumps = {name: work / f"{name}.dump.hex" for name in names}
    for dump in dumps.values():
        dump.write_bytes(b"")
    left = reader.outline.count
    for run in Monitor(plan).runs(stream):
        if count := min(run.count, left):
            left -= count
            for name, dump in dumps.items():
                with dump.open("ab") as file:
                    file.write(_as_hex(reader.outline.columns[name], run.between(0, count).ports[name]))
    return dumps, notes


def _with_stand_ins(plan: Plan) -> Plan:
    """Return the plan with the bench's own clock, and with its own valid if nothing else marks an input."""
    roles = {_TAP_CLOCK: Role.CLOCK}
    if not plan.has(Role.IN_VALID) and not plan.has(Role.IN_FIRST):
        roles[_TAP_VALID] = Role.IN_VALID
    pins = {name: DesignPort(name, "in") for name in roles}
    controls = {role: [Control(Bits(name, 0, 1, name))] for name, role in roles.items()}
    return replace(plan, pins=plan.pins | pins, controls=plan.controls | controls)


def names_in_bench(waves: Waveform, plan: Plan) -> dict[str, str]:
    """Return each pin's full name in a waveform of one of hwmodel's benches; or nothing for any other waveform.

    A pin is read from the bench's own flat wire, which is dumped also where an array is not. An inner signal may have
    no such wire, and is then read where it is.
    """
    scope = next((scope for scope in waves.scopes() if scope.rpartition(".")[2] == "hwmodel_tb"), None)
    if scope is None:
        return {}
    bench = Bench(plan, {})
    dumped = {name.lower() for name in waves.signals(scope)}
    wires = {pin: bench.pin(pin) if bench.pin(pin).lower() in dumped else full_name("dut", pin) for pin in plan.pins}
    wires |= {_TAP_CLOCK: "tap_clock", _TAP_VALID: "tap_valid"}
    return {pin: f"{scope}.{wire}" for pin, wire in wires.items()}


def _as_hex(column: Column, seen: PortValues) -> bytes:
    port, layout = column.port, column.layout
    text = hexfile.encode(layout.words(port, seen.values), layout.word_format(port))
    lines = np.frombuffer(text, np.uint8).reshape(-1, hexfile.digits(layout.word_format(port).width) + 1).copy()
    lines[layout.rows(port, seen.unknown_mask()).any(axis=1), :-1] = ord("x")
    return lines.tobytes()
