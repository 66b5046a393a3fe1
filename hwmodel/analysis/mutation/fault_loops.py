"""The compiled loops of the fault simulator.

Each wire has an instruction, and two rows of values for LANES vectors: the right ones, and those with a fault. A fault
is followed only through the wires that it changes.
"""

from typing import NamedTuple

from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

from hwmodel.engines import jit
from hwmodel.engines import lanes as simd
from hwmodel.engines.lanes import bits_set, lanes_set, where
from hwmodel.fixed import Array

LANES = 32

# The columns of an instruction. A, B and C are wires, and the rest are numbers.
OP, A, B, C, SHIFT, BEFORE, BIAS, OTHER_BIAS, TEST, FIT, LOW, HIGH = range(12)
COLUMNS = HIGH + 1
(
    KEEP,  # An input; or in a fault, no change.
    CONST,  # low
    ADD,  # (a << shift) + b
    SUB,  # a - b
    MUL,  # a * b
    CAST,  # (a + before + a bias) >> shift, fitted into low..high. A negative shift goes left.
    LESS,  # a < b + bias
    EQUAL,  # (a == b) ^ bias
    SELECT,  # b if a else c
    TAKE,  # c if bias else b
    LOOKUP,  # The wire tables[low + a], with a held within 0..high
    MASK,  # a & low | high
    OFFSET,  # a + bias
    OFFSET_AT,  # a + bias, where a == low
) = range(14)
BY_SIGN, BY_PARITY = 1, 2  # When a cast takes its other bias.
WRAP, CLAMP, KEEP_SIGN = 1, 2, 3

TOO_WIDE = -1
"""In place of a mask of lanes: with this fault, a value may not fit 64 bits."""
_LARGEST = 2.0**62

get, put = simd.row_access(LANES)
# These allocate nothing, and counting references would take longer than their work.
_light = jit.compiler_watching(simd, _nrt=False)
_inlined = jit.compiler_watching(simd, _nrt=False, forceinline=True, no_cpython_wrapper=True)


class Circuit(NamedTuple):
    """A netlist, a wire at a time, with room to run it. The inputs are the first wires.

    Attributes:
        code: An instruction for each wire.
        tables: The wires of every table, end to end.
        readers: Those of wire w are `readers[first_reader[w] : first_reader[w + 1]]`.
        output_masks: The bits of each wire that an output shows.
        sizes: For each row of `values`, a bound on its magnitudes.
        values: The right values of every wire, and then the faulty ones.
        rows: The row of `values` that each wire has under the last fault.
        changed: How many wires that fault changed, and then those wires.
        pending: A bit for each wire that the fault has yet to be followed through.
        furthest: One row, which has for each lane the last wire that the fault changed, or -1.
        blocked: For each cast, bit n is set if a fault's difference of about 2^n was rounded away there.
    """

    code: Array
    tables: Array
    first_reader: Array
    readers: Array
    output_masks: Array
    sizes: Array
    values: Array
    rows: Array
    changed: Array
    pending: Array
    furthest: Array
    blocked: Array


class Faults(NamedTuple):
    """Fault f is on `counts[f]` wires from `wires[f]`. `code[f]` has one instruction for theirs, and one after."""

    wires: Array
    counts: Array
    code: Array


@_inlined
def _compute(circuit: Circuit, k: Array, d: int, a: int, b: int, c: int) -> None:
    """Carry out the instruction `k` on the rows a, b and c of the values, into the row d."""
    v = circuit.values
    op, shift, bias, low, high = k[OP], k[SHIFT], k[BIAS], k[LOW], k[HIGH]
    if op == ADD:
        put(v, d, (get(v, a) << shift) + get(v, b))
    elif op == CAST:
        x = (get(v, a) << max(-shift, 0)) + k[BEFORE]
        if k[OTHER_BIAS] != bias:
            x = x + where(x >> (63 if k[TEST] == BY_SIGN else shift) & 1, k[OTHER_BIAS] - bias, 0)
        x = (x + bias) >> max(shift, 0)
        if k[FIT] == WRAP:
            x = ((x - low) & (high - low)) + low
        elif k[FIT] == CLAMP:
            x = where(x < low, low, where(x <= high, x, high))
        elif k[FIT] == KEEP_SIGN:
            x = (x & high) + ((x >> 63) & low)
        put(v, d, x)
    elif op == SUB:
        put(v, d, get(v, a) - get(v, b))
    elif op == MUL:
        put(v, d, get(v, a) * get(v, b))
    elif op == LESS:
        put(v, d, get(v, a) < get(v, b) + bias)
    elif op == EQUAL:
        put(v, d, (get(v, a) == get(v, b)) ^ bias)
    elif op == SELECT:
        put(v, d, where(get(v, a), get(v, b), get(v, c)))
    elif op == TAKE:
        put(v, d, get(v, c if bias else b))
    elif op == CONST:
        put(v, d, low)
    elif op == LOOKUP:
        for i in range(LANES):
            v[d, i] = v[circuit.rows[circuit.tables[low + min(max(v[a, i], 0), high)]], i]
    elif op == MASK:
        put(v, d, get(v, a) & low | high)
    elif op == OFFSET:
        put(v, d, get(v, a) + bias)
    elif op == OFFSET_AT:
        put(v, d, get(v, a) + where(get(v, a) == low, bias, 0))


@_inlined
def compute_if_narrow(circuit: Circuit, k: Array, d: int, a: int, b: int, c: int) -> bool:
    """Do as `_compute` does, and note the result's size. Return False if it, or the next, may not fit 64 bits."""
    sizes = circuit.sizes
    if k[OP] == MUL and sizes[a] * sizes[b] >= _LARGEST:
        return False
    if k[SHIFT] and sizes[a] * (1 << max(k[SHIFT] if k[OP] == ADD else -k[SHIFT], 0)) >= _LARGEST:
        return False
    _compute(circuit, k, d, a, b, c)
    values = get(circuit.values, d)
    sizes[d] = float(bits_set(values ^ (values >> 63))) + 1
    return bool(sizes[d] < _LARGEST / 2)


@_inlined
def forget_fault(circuit: Circuit) -> None:
    """Give every wire its right values again."""
    for place in range(1, circuit.changed[0] + 1):
        circuit.rows[circuit.changed[place]] = circuit.changed[place]
    circuit.changed[0] = 0


@_light
def settle(circuit: Circuit, wires: Array) -> None:
    """Compute the right values of these wires, in order."""
    forget_fault(circuit)
    code = circuit.code
    for wire in wires:
        _compute(circuit, code[wire], wire, code[wire, A], code[wire, B], code[wire, C])


@_light
def load(circuit: Circuit, wires: Array, vectors: Array, start: int) -> None:
    """Compute these wires, inputs first, for the vectors from `start`. The last vector fills any spare lanes."""
    for wire in wires:
        if wire >= vectors.shape[1]:
            break
        for lane in range(LANES):
            circuit.values[wire, lane] = vectors[min(start + lane, len(vectors) - 1), wire]
    settle(circuit, wires)


@_inlined
def _differing_lanes(circuit: Circuit, wire: int, bits: int) -> int:
    return int(lanes_set((get(circuit.values, wire) ^ get(circuit.values, wire + len(circuit.code))) & bits))


@_inlined
def with_fault(circuit: Circuit, faults: Faults, fault: int, wire: int) -> int:
    """Compute a wire's faulty values. Return the lanes in which they are wrong, or TOO_WIDE."""
    k, rows, v = circuit.code[wire], circuit.rows, circuit.values
    faulty = wire + len(circuit.code)
    a, b, c = rows[k[A]], rows[k[B]], rows[k[C]]
    has_second_step = False
    if faults.wires[fault] <= wire < faults.wires[fault] + faults.counts[fault]:
        has_second_step = faults.code[fault, 0, OP] != KEEP
        k = faults.code[fault, 0 if has_second_step else 1]
        a = a if has_second_step else wire
    while True:
        if not compute_if_narrow(circuit, k, faulty, a, b, c):
            return TOO_WIDE
        if not has_second_step:
            break
        k, a, has_second_step = faults.code[fault, 1], faulty, False
    wrong = int(lanes_set(get(v, faulty) ^ get(v, wire)))
    if wrong:
        rows[wire] = faulty
        circuit.changed[0] += 1
        circuit.changed[circuit.changed[0]] = wire
    return wrong


@_light
def follow(circuit: Circuit, faults: Faults, fault: int, with_detail: bool) -> int:
    """Return the lanes in which a fault reaches an output. `with_detail` also fills `furthest` and `blocked`."""
    forget_fault(circuit)
    pending, code, v = circuit.pending, circuit.code, circuit.values
    first = faults.wires[fault]
    last = first + faults.counts[fault] - 1
    for wire in range(first, last + 1):
        pending[wire >> 6] |= 1 << (wire & 63)
    if with_detail:
        put(circuit.furthest, 0, -1)
    caught, word = 0, first >> 6
    while word <= last >> 6:
        if not pending[word]:
            word += 1
            continue
        wire = 64 * word + trailing_zeros(pending[word])
        pending[word] &= pending[word] - 1
        lanes = with_fault(circuit, faults, fault, wire)
        if lanes == TOO_WIDE:
            for rest in range(word, len(pending)):
                pending[rest] = 0
            return TOO_WIDE
        if with_detail and not lanes and code[wire, OP] == CAST and code[wire, SHIFT] > 0:
            operand, difference = (
                code[wire, A],
                int(wire < first + faults.counts[fault] and faults.code[fault, 0, OP] == CAST),
            )
            gaps = get(v, circuit.rows[operand]) - get(v, operand)
            difference |= bits_set(where(gaps < 0, gaps * -1, gaps))
            if difference:
                circuit.blocked[wire] |= 1 << (63 - leading_zeros(difference))
        if lanes:
            if circuit.output_masks[wire]:
                caught |= _differing_lanes(circuit, wire, circuit.output_masks[wire])
            for place in range(circuit.first_reader[wire], circuit.first_reader[wire + 1]):
                reader = circuit.readers[place]
                pending[reader >> 6] |= 1 << (reader & 63)
                last = max(last, reader)
            if with_detail:
                put(
                    circuit.furthest, 0, where(get(v, wire) != get(v, wire + len(code)), wire, get(circuit.furthest, 0))
                )
    return caught


@_light
def run_faults(
    circuit: Circuit,
    wires: Array,
    faults: Faults,
    chosen: Array,
    vectors: Array,
    keeps_few: bool,
    work: Array,
    best: Array,
) -> None:
    """Put in `work[0]` a vector that catches each of the `chosen` faults: -1 if none does, and -2 if that is not known.

    It is the first such vector; or with `keeps_few`, one that catches many. `work` has three rows, and LANES columns
    more than there are faults. If `best` has a row for each fault, it keeps the last wire that any vector takes the
    fault to, and that vector.
    """
    catchers, masks, counts = work[0], work[1], work[1, len(chosen) :]
    waiting, left = work[2], len(chosen)
    for place in range(left):
        catchers[place], waiting[place] = -1, place
    for start in range(0, len(vectors), LANES):
        if not left:
            break
        load(circuit, wires, vectors, start)
        in_use = min(LANES, len(vectors) - start)
        any_lanes = 0
        for place in waiting[:left]:
            lanes = follow(circuit, faults, chosen[place], len(best) > 0)
            masks[place] = 0 if lanes == TOO_WIDE else lanes & (1 << in_use) - 1
            any_lanes |= masks[place]
            if lanes == TOO_WIDE:
                catchers[place] = -2
            elif lanes == 0 and len(best) and lanes_set((get(circuit.furthest, 0) <= best[place, 0]) ^ 1):
                for i in range(in_use):
                    if circuit.furthest[0, i] > best[place, 0]:
                        best[place, 0], best[place, 1] = circuit.furthest[0, i], start + i
        while True:
            lane = trailing_zeros(any_lanes)
            if keeps_few and any_lanes:
                for i in range(LANES):
                    counts[i] = 0
                for place in waiting[:left]:
                    for i in range(LANES if masks[place] else 0):
                        counts[i] += masks[place] >> i & 1
                for i in range(LANES):
                    lane = i if counts[i] > counts[lane] else lane
            still_waiting, any_lanes = 0, 0
            for place in waiting[:left]:
                if masks[place] and masks[place] >> lane & 1:
                    catchers[place] = start + lane
                if catchers[place] == -1:
                    waiting[still_waiting] = place
                    still_waiting += 1
                    any_lanes |= masks[place]
            left = still_waiting
            if not any_lanes:
                break


@_light
def note_extremes(circuit: Circuit, wires: Array, vectors: Array, low: Array, high: Array) -> None:
    """Widen each wire's range `low[0]` to `high[0]` to hold its values. Row 1 of each gets the vector that does so."""
    v = circuit.values
    for start in range(0, len(vectors), LANES):
        load(circuit, wires, vectors, start)
        for wire in wires:
            if lanes_set((get(v, wire) < low[0, wire]) | ((get(v, wire) <= high[0, wire]) ^ 1)):
                for i in range(min(LANES, len(vectors) - start)):
                    if v[wire, i] < low[0, wire]:
                        low[0, wire], low[1, wire] = v[wire, i], start + i
                    if v[wire, i] > high[0, wire]:
                        high[0, wire], high[1, wire] = v[wire, i], start + i


@_light
def read_wires(circuit: Circuit, wires: Array, vectors: Array, watched: Array, results: Array) -> None:
    """Fill `results` with a row for each watched wire, and a column for each vector."""
    for start in range(0, len(vectors), LANES):
        load(circuit, wires, vectors, start)
        for place in range(len(watched)):
            for i in range(min(LANES, len(vectors) - start)):
                results[place, start + i] = circuit.values[watched[place], i]


@_light
def exhaust(circuit: Circuit, faults: Faults, fault: int, free: Array, wires: Array, faulty: Array, bits: int) -> int:
    """Try every combination of some wires' values, for one in which these `bits` of the last faulty wire differ.

    `free` has a row for each such wire: its number, its least value, and its count of values. `wires` are computed
    from them, and those in `faulty` again with the fault. Return a lane that then holds the combination, LANES if
    there is none, or TOO_WIDE.
    """
    v, last, cases = circuit.values, faulty[-1], 1
    for place in range(len(free)):
        cases *= free[place, 2]
    for start in range(0, cases, LANES):
        rest = start
        for place in range(len(free)):
            v[free[place, 0], 0] = free[place, 1] + rest % free[place, 2]
            rest //= free[place, 2]
        for i in range(1, LANES):
            carry = 1
            for place in range(len(free)):
                wire, value = free[place, 0], v[free[place, 0], i - 1] + carry
                carry = 1 if value == free[place, 1] + free[place, 2] else 0
                v[wire, i] = free[place, 1] if carry else value
        settle(circuit, wires)
        for wire in faulty:
            if with_fault(circuit, faults, fault, wire) == TOO_WIDE:
                return TOO_WIDE
        lanes = _differing_lanes(circuit, last, bits)
        if lanes:
            return int(trailing_zeros(lanes))
    return LANES
