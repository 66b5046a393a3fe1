"""The interpreter, and its instruction set.

A register holds one wire of LANES transactions. Each instruction works on all of them at once.
"""

import numpy as np

from hwmodel.engines import jit, lanes
from hwmodel.engines.lanes import narrow_shifted, turn_square, where, wide_product
from hwmodel.fixed import Array

LANES = 128
get, put = lanes.row_access(LANES)
compiled = jit.compiler_watching(lanes)

# The columns of an instruction: an opcode, up to three operands (-1 for none), six numbers, and the result.
OP, A, B, C, K0, K1, K2, K3, K4, K5, RESULT = range(11)

(
    CONST,  # k0
    LOAD,  # input column k0
    STORE,  # a, to output column k0
    CHECK,  # stop unless k0 <= a <= k1
    SCALE,  # (a * k0 + k1) >> k2
    SCALE_WIDE,  # the same, in 64 bits
    SCALE_ADD,  # ((a * k0 + k1) >> k2) + b
    SCALE_SUB,  # b - ((a * k0 + k1) >> k2)
    SCALE_WRAP,  # (a * k0 + k1) >> k2 in 64 bits, wrapped into -k3..k3 - 1
    SCALE_BY_SIGN,  # (a * k0 + (k3 if a * k0 < 0 else k1)) >> k2, in 64 bits
    LIFT,  # c + (((a + b) * k0 + k1) >> k2), wrapped into -k3..k3 - 1 unless k3 is 0
    LIFT_WIDE,  # the same, with the product in 64 bits
    BLEND,  # (a * k0 + b * k3 + k1) >> k2, held within k4..k5
    BLEND_WRAP,  # the same sum, wrapped as WRAP does with k4 and k5
    ADD,  # a + b
    SUB,  # a - b
    MUL,  # a * b
    ROUND_BY_SIGN,  # (a + (k1 if a < 0 else k0)) >> k2
    ROUND_BY_PARITY,  # (a + (k1 if a >> k2 is odd else k0)) >> k2
    CLAMP,  # a, held within k0..k1
    WRAP,  # ((a - k0) & k1) + k0
    LESS,  # a < b
    LESS_EQUAL,  # a <= b
    EQUAL,  # a == b
    NOT_EQUAL,  # a != b
    SELECT,  # a if c else b
    MIN,  # min(a, b)
    MAX,  # max(a, b)
    DISTANCE,  # abs(a - b)
    LOOKUP,  # tables[k0 + a], with a held within 0..k1
) = range(30)


def register_file(registers: int, dtype: type) -> Array:
    """Return registers that hold 0."""
    return lanes.aligned_rows(registers, LANES, dtype)


@compiled
def execute(code: Array, tables: Array, r: Array, staged: Array, out: Array, start: int, rows: int) -> bool:
    """Run the code, and return False if a CHECK failed.

    Args:
        code: A row for each instruction.
        tables: The entries of every lookup table, end to end.
        r: The register file.
        staged: The inputs, with a row for each wire and a column for each transaction.
        out: Where to store the outputs, in the same layout.
        start: The column of `out` that takes the first transaction.
        rows: The number of transactions.
    """
    u = np.uint64  # An unsigned index spares each access a test for a negative one.
    for base in range(0, rows, LANES):
        used = u(min(LANES, rows - base))
        for n in range(u(len(code))):
            op, d, a, b = code[n, OP], u(code[n, RESULT]), u(code[n, A]), u(code[n, B])
            k0, k1, k2 = code[n, K0], code[n, K1], code[n, K2]
            if op == ADD:
                put(r, d, get(r, a) + get(r, b))
            elif op == SUB:
                put(r, d, get(r, a) - get(r, b))
            elif op == MUL:
                put(r, d, get(r, a) * get(r, b))
            elif op == SCALE:
                put(r, d, (get(r, a) * k0 + k1) >> k2)
            elif op == SCALE_WIDE:
                put(r, d, (wide_product(get(r, a), k0) + k1) >> k2)
            elif op == SCALE_ADD:
                put(r, d, get(r, b) + ((get(r, a) * k0 + k1) >> k2))
            elif op == SCALE_SUB:
                put(r, d, get(r, b) - ((get(r, a) * k0 + k1) >> k2))
            elif op == SCALE_WRAP:
                half = code[n, K3]
                scaled = narrow_shifted(wide_product(get(r, a), k0) + k1, k2, r)
                put(r, d, ((scaled + half) & (2 * half - 1)) - half)
            elif op == SCALE_BY_SIGN:
                product = wide_product(get(r, a), k0)
                put(r, d, (product + where(product < 0, code[n, K3], k1)) >> k2)
            elif op == LIFT:
                half = code[n, K3]
                term = ((get(r, a) + get(r, b)) * k0 + k1) >> k2
                put(r, d, ((get(r, code[n, C]) + term + half) & (2 * half - 1)) - half)
            elif op == LIFT_WIDE:
                half = code[n, K3]
                term = narrow_shifted(wide_product(get(r, a) + get(r, b), k0) + k1, k2, r)
                put(r, d, ((get(r, code[n, C]) + term + half) & (2 * half - 1)) - half)
            elif op == BLEND:
                blend = (get(r, a) * k0 + get(r, b) * code[n, K3] + k1) >> k2
                raised = where(blend < code[n, K4], code[n, K4], blend)
                put(r, d, where(raised <= code[n, K5], raised, code[n, K5]))
            elif op == BLEND_WRAP:
                blend = (get(r, a) * k0 + get(r, b) * code[n, K3] + k1) >> k2
                put(r, d, ((blend - code[n, K4]) & code[n, K5]) + code[n, K4])
            elif op == ROUND_BY_SIGN:
                put(r, d, (get(r, a) + where(get(r, a) < 0, k1, k0)) >> k2)
            elif op == ROUND_BY_PARITY:
                put(r, d, (get(r, a) + where((get(r, a) >> k2) & 1, k1, k0)) >> k2)
            elif op == CLAMP:
                raised = where(get(r, a) < k0, k0, get(r, a))
                put(r, d, where(raised <= k1, raised, k1))
            elif op == WRAP:
                put(r, d, ((get(r, a) - k0) & k1) + k0)
            elif op == LESS:
                put(r, d, get(r, a) < get(r, b))
            elif op == LESS_EQUAL:
                put(r, d, get(r, a) <= get(r, b))
            elif op == EQUAL:
                put(r, d, get(r, a) == get(r, b))
            elif op == NOT_EQUAL:
                put(r, d, get(r, a) != get(r, b))
            elif op == SELECT:
                put(r, d, where(get(r, code[n, C]), get(r, a), get(r, b)))
            elif op == MIN:
                put(r, d, where(get(r, a) < get(r, b), get(r, a), get(r, b)))
            elif op == MAX:
                put(r, d, where(get(r, a) < get(r, b), get(r, b), get(r, a)))
            elif op == DISTANCE:
                gap = get(r, a) - get(r, b)
                put(r, d, where(gap < 0, gap * -1, gap))
            elif op == CONST:
                put(r, d, k0)
            elif op == LOOKUP:
                for i in range(used):
                    r[d, i] = tables[u(k0 + min(max(r[a, i], 0), k1))]
            elif op == LOAD:
                for i in range(used):
                    r[d, i] = staged[u(k0), u(base) + i]
            elif op == STORE:
                for i in range(used):
                    out[u(k0), u(start + base) + i] = r[a, i]
            elif op == CHECK:
                spilled = False
                for i in range(used):
                    spilled |= (r[a, i] < k0) | (r[a, i] > k1)
                if spilled:
                    return False
    return True


@compiled
def execute_in_turn(
    code: Array, tables: Array, r: Array, loads: Array, inputs: Array, ages: Array, results: Array
) -> bool:
    """Run the code for one step after another, and return False if a CHECK failed.

    Args:
        code, tables, r: As for `execute`.
        loads: For each wire that the code loads: a column, a delay and a reset value. With a delay of 0 the column
            is one of `inputs`, and otherwise one of `results`.
        inputs: A row for each step.
        ages: For each step, the steps since the last restart.
        results: A row for each step, in which to store.
    """
    staged = np.empty((len(loads), 1), r.dtype)
    out = np.empty((results.shape[1], 1), r.dtype)
    for step in range(len(ages)):
        for wire in range(len(loads)):
            column, delay, reset = loads[wire, 0], loads[wire, 1], loads[wire, 2]
            if delay == 0:
                staged[wire, 0] = inputs[step, column]
            elif ages[step] >= delay:
                staged[wire, 0] = results[step - delay, column]
            else:
                staged[wire, 0] = reset
        if not execute(code, tables, r, staged, out, 0, 1):
            return False
        for column in range(results.shape[1]):
            results[step, column] = out[column, 0]
    return True


@compiled
def transpose(source: Array, target: Array, rows: int, columns: int) -> None:
    """target[j, i] = source[i, j] for the first rows and columns, in squares where they fit."""
    u = np.uint64
    tall, wide = rows - rows % 8, columns - columns % 8
    for band in range(0, wide, 64):
        for i in range(0, tall, 8):
            for j in range(band, min(band + 64, wide), 8):
                turn_square(source, target, i, j)
    for j in range(u(wide), u(columns)):
        for i in range(u(tall)):
            target[j, i] = source[i, j]
    for i in range(u(tall), u(rows)):
        for j in range(u(columns)):
            target[j, i] = source[i, j]
