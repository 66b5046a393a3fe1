"""The compiled loop for a model with registers. Each lane is a copy with a fault of its own; the last has none."""

from typing import NamedTuple

from numba.cpython.unsafe.numbers import trailing_zeros

from hwmodel.analysis.mutation import fault_loops as k
from hwmodel.analysis.mutation.fault_loops import LANES, Circuit, Faults, get, put
from hwmodel.engines import jit
from hwmodel.engines import lanes as simd
from hwmodel.engines.lanes import lanes_set
from hwmodel.fixed import Array

_light = jit.compiler_watching(k, simd, _nrt=False)

PRESENT, FOLLOWING, DELAY, RESET, LOW, MASK, FIRST_SLOT = range(7)


class Machine(NamedTuple):
    """What a circuit needs to run in steps.

    Attributes:
        registers: A row for each wire of a register, with the columns above. It holds `LOW` plus what fits `MASK`.
        slots: The values in the delay lines.
        outputs: The wires that an output shows.
        lanes_with_faults: For each wire, the lanes whose fault is on it.
    """

    registers: Array
    slots: Array
    outputs: Array
    lanes_with_faults: Array


@_light
def _settle_with_faults(circuit: Circuit, machine: Machine, wires: Array, faults: Faults, group: Array) -> bool:
    """Compute some wires in every lane. Return False if a value may not fit 64 bits."""
    v = circuit.values
    for wire in wires:
        code = circuit.code[wire]
        if not k.compute_if_narrow(circuit, code, wire, code[k.A], code[k.B], code[k.C]):
            return False
        lanes = machine.lanes_with_faults[wire]
        while lanes:
            lane = trailing_zeros(lanes)
            lanes &= lanes - 1
            if k.with_fault(circuit, faults, group[lane], wire) == k.TOO_WIDE:
                return False
            k.forget_fault(circuit)
            v[wire, lane] = v[wire + len(circuit.code), lane]
            circuit.sizes[wire] = max(circuit.sizes[wire], circuit.sizes[wire + len(circuit.code)])
    return True


@_light
def run_steps(
    circuit: Circuit,
    machine: Machine,
    fixed: Array,
    live: Array,
    faults: Faults,
    group: Array,
    vectors: Array,
    ages: Array,
    catchers: Array,
) -> bool:
    """Put in `catchers` the first step that catches each of a group of faults. Return False if that is not known.

    `fixed` are the wires that depend on no input, and `live` the rest. `ages` counts the steps since a restart.
    """
    v, waiting = circuit.values, (1 << len(group)) - 1
    if not _settle_with_faults(circuit, machine, fixed, faults, group):
        return False
    for step in range(len(vectors)):
        for wire in range(vectors.shape[1]):
            put(v, wire, vectors[step, wire])
        for register in machine.registers:
            if ages[step] < register[DELAY]:
                put(v, register[PRESENT], register[RESET])
            else:
                put(v, register[PRESENT], get(machine.slots, register[FIRST_SLOT] + step % register[DELAY]))
        if not _settle_with_faults(circuit, machine, live, faults, group):
            return False
        for register in machine.registers:
            held = ((get(v, register[FOLLOWING]) - register[LOW]) & register[MASK]) + register[LOW]
            put(machine.slots, register[FIRST_SLOT] + step % register[DELAY], held)
        for wire in machine.outputs:
            caught = lanes_set((get(v, wire) ^ v[wire, LANES - 1]) & circuit.output_masks[wire]) & waiting
            waiting ^= caught
            while caught:
                catchers[trailing_zeros(caught)] = step
                caught &= caught - 1
        if not waiting:
            break
    return True
