"""The compiled loops that look for vectors: at random, on a rounding's edge, and by improving one step by step."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

from hwmodel.analysis.mutation import fault_loops as k
from hwmodel.analysis.mutation.fault_loops import LANES, Circuit, Faults, follow, get, load
from hwmodel.engines import jit
from hwmodel.engines import lanes as simd
from hwmodel.engines.lanes import lanes_set
from hwmodel.fixed import Array

_light = jit.compiler_watching(k, simd, _nrt=False)
_inlined = jit.compiler_watching(k, simd, _nrt=False, forceinline=True, no_cpython_wrapper=True)


class Inputs(NamedTuple):
    """What random vectors are drawn from.

    Attributes:
        low, high: The limits of each input wire.
        port_ends: Where each port's wires end.
        repeats: A row for each pattern of repetition, with the wire, itself or an earlier one, that each wire copies.
        state: The one word of a SplitMix64 generator.
    """

    low: Array
    high: Array
    port_ends: Array
    repeats: Array
    state: Array


@_inlined
def _word(inputs: Inputs) -> int:
    """Return 63 random bits."""
    u = np.uint64
    inputs.state[0] += u(0x9E3779B97F4A7C15)
    z = inputs.state[0]
    z = (z ^ z >> u(30)) * u(0xBF58476D1CE4E5B9)
    z = (z ^ z >> u(27)) * u(0x94D049BB133111EB)
    return int(np.int64((z ^ z >> u(31)) >> u(1)))


@_inlined
def _below(inputs: Inputs, count: int) -> int:
    """Return a random number from 0 to count - 1."""
    if count < 1 << 24:
        return (_word(inputs) >> 25) * count >> 38
    return _word(inputs) % count


@_inlined
def _uniform(inputs: Inputs, wire: int) -> int:
    return int(inputs.low[wire] + _below(inputs, inputs.high[wire] - inputs.low[wire] + 1))


@_light
def draw(inputs: Inputs, vectors: Array) -> None:
    """Fill the vectors. In each, a port has an amplitude and a level of its own, and may be sparse or repeat itself."""
    low, high = inputs.low, inputs.high
    for vector in vectors:
        copied = inputs.repeats[_below(inputs, len(inputs.repeats)) if _below(inputs, 2) else 0]
        start = 0
        for end in inputs.port_ends:
            bits = 64 - leading_zeros(high[start] - low[start])
            style, shift = _below(inputs, 8), max(_below(inputs, bits + bits // 2 + 1) - bits // 2 - 1, 0)
            level = _uniform(inputs, start) if _below(inputs, 2) else 0
            rarity = 2 << _below(inputs, 4) if style == 0 else 1
            for wire in range(start, end):
                if copied[wire] < wire:
                    vector[wire] = vector[copied[wire]]
                elif style == 1:
                    vector[wire] = high[wire] if _below(inputs, 2) else low[wire]
                else:
                    is_flat = rarity > 1 and _below(inputs, rarity) > 0
                    value = level if is_flat else level + ((_uniform(inputs, wire) - level) >> shift)
                    vector[wire] = min(max(value, low[wire]), high[wire])
            start = end


@_light
def screen(
    circuit: Circuit, wires: Array, inputs: Inputs, edges: Array, blocks: int, block: Array, found: Array
) -> int:
    """Draw so many blocks of vectors, and keep in `found` those on an edge. Return how many there are.

    `edges` has a row for each: a wire, an offset, a mask, a distance, and how many more vectors are wanted. A vector is
    on it if the wire plus the offset, masked, is less than the distance.
    """
    v, count = circuit.values, 0
    for _ in range(blocks):
        draw(inputs, block)
        load(circuit, wires, block, 0)
        kept = 0
        for edge in edges:
            wire, offset, mask, distance = edge[0], edge[1], edge[2], edge[3]
            if edge[4] > 0:
                lanes = lanes_set((get(v, wire) + offset) & mask < distance)
                if lanes:
                    edge[4] -= 1
                    kept |= 0 if lanes & kept else lanes & -lanes
        for i in range(LANES):
            if kept >> i & 1 and count < len(found):
                for wire in range(block.shape[1]):
                    found[count, wire] = block[i, wire]
                count += 1
        if count == len(found):
            break
    return count


@_light
def _vary(inputs: Inputs, vector: Array, support: Array, acts: bool) -> None:
    """Change a few of the inputs in `support`. If a fault already `acts`, others may change too."""
    low, high, size = inputs.low, inputs.high, len(vector)
    move = _below(inputs, 8)
    if move == 0:  # All move together.
        step = (1 << _below(inputs, 64 - leading_zeros(high[support[0]] - low[support[0]] | 1))) * (
            _below(inputs, 2) * 2 - 1
        )
        for wire in support:
            vector[wire] = min(max(vector[wire] + step, low[wire]), high[wire])
        return
    anywhere = acts and _below(inputs, 2) == 0
    for _ in range(1 + _below(inputs, 1 << _below(inputs, 64 - leading_zeros(size if anywhere else len(support))))):
        wire = _below(inputs, size) if anywhere else support[_below(inputs, len(support))]
        if move == 1:
            value = high[wire] if _below(inputs, 2) else low[wire]
        elif move == 2:
            value = _uniform(inputs, wire)
        elif move == 3:
            value = vector[_below(inputs, size)] + _below(inputs, 3) - 1
        elif move == 4:
            value = vector[wire] >> 1 + _below(inputs, 4)
        else:
            bits = 64 - leading_zeros(high[wire] - low[wire] | 1)
            value = vector[wire] + (1 << _below(inputs, bits if move == 5 else min(bits, 3))) * (
                _below(inputs, 2) * 2 - 1
            )
        vector[wire] = min(max(value, low[wire]), high[wire])


@_inlined
def _gap(circuit: Circuit, wire: int, lane: int) -> int:
    """Return how far a comparison, or the one that steers a select, is from changing; or 0 for any other wire."""
    code = circuit.code
    if code[wire, k.OP] == k.SELECT:
        wire = code[wire, k.A]
    if code[wire, k.OP] not in (k.LESS, k.EQUAL):
        return 0
    return int(abs(circuit.values[code[wire, k.A], lane] - circuit.values[code[wire, k.B], lane]))


@_light
def _distance(circuit: Circuit, faults: Faults, fault: int, lane: int) -> int:
    """Return how far a fault is from acting; or if it acts, from getting past the nearest choice that stops it."""
    wire = circuit.furthest[0, lane]
    if wire >= 0:
        least = 1 << 62
        for place in range(circuit.first_reader[wire], circuit.first_reader[wire + 1]):
            least = min(least, _gap(circuit, circuit.readers[place], lane))
        return least
    wire, after = faults.wires[fault], faults.code[fault, 1]
    value = circuit.values[wire, lane]
    if after[k.OP] == k.CAST:
        return int(min(after[k.HIGH] - value, value - after[k.LOW] if after[k.LOW] else 1 << 62))
    if after[k.OP] == k.OFFSET_AT:
        return int(abs(value - after[k.LOW]))
    return _gap(circuit, wire, lane)


@_light
def improve(
    circuit: Circuit,
    wires: Array,
    inputs: Inputs,
    faults: Faults,
    fault: int,
    support: Array,
    steps: int,
    must_reach_output: bool,
    block: Array,
    best: Array,
) -> bool:
    """Change the vector `best` until it catches a fault, and return whether it does.

    Each step tries a block of variations, and keeps the one that takes the fault furthest. `support` has the inputs
    that decide whether it acts. Without `must_reach_output`, that is enough.
    """
    furthest, distance = -2, 0
    for step in range(steps):
        for lane in range(LANES):
            for wire in range(len(best)):
                block[lane, wire] = best[wire]
            if step or lane:
                _vary(inputs, block[lane], support, furthest >= 0)
        load(circuit, wires, block, 0)
        lanes = follow(circuit, faults, fault, True)
        if lanes == k.TOO_WIDE:
            return False
        chosen, is_done = -1, False
        for lane in range(LANES):
            is_done = lanes >> lane & 1 == 1 if must_reach_output else circuit.furthest[0, lane] >= 0
            own_distance = _distance(circuit, faults, fault, lane)
            if is_done or (circuit.furthest[0, lane], -own_distance) >= (furthest, -distance):
                chosen, furthest, distance = lane, circuit.furthest[0, lane], own_distance
            if is_done:
                break
        for wire in range(len(best) if chosen >= 0 else 0):
            best[wire] = block[chosen, wire]
        if is_done:
            return True
    return False
