"""Random datapaths, each with the same arithmetic on plain fractions beside it."""

import itertools
import operator
from fractions import Fraction

import numpy as np
from hypothesis import strategies as st

import hwmodel as hw
from tests.reference import fixed as reference

LENGTH = 3
PROFILES = ([1, 2, 3, 5, 8], [8, 14, 15, 16, 17], [29, 30, 31, 32, 33], [4, 31, 52, 53, 54], [2, 61, 62, 63, 64, 65])
BINARY = {
    "add": (operator.add,) * 2,
    "sub": (operator.sub,) * 2,
    "mul": (operator.mul,) * 2,
    "min": (hw.minimum, min),
    "max": (hw.maximum, max),
    "distance": (lambda a, b: abs(a - b),) * 2,
}
RELATIONS = (operator.lt, operator.le, operator.eq, operator.ne, operator.gt, operator.ge)


def _each(function, *arrays):
    return np.frompyfunc(function, len(arrays), 1)(*arrays)


def _raw(values, format):
    return _each(lambda value: int(value * Fraction(2) ** format.frac), values)


def _real(raw, format):
    return np.asarray(raw, dtype=object) * Fraction(2) ** -format.frac


def _step(draw, d, name, pool, formats):
    """One more (signal, its real values), from earlier ones."""
    (a, x), (b, y) = (pool[-1 - draw(st.integers(0, len(pool) - 1))] for _ in "ab")
    kind = draw(st.sampled_from([*BINARY, *["cast"] * 4, "constant", "scale", "select", "bits", "lookup", "mix"]))
    if kind in BINARY:
        return BINARY[kind][0](a, b), _each(BINARY[kind][1], x, y)
    if kind == "cast":
        target = draw(formats)
        mode, overflow = draw(st.sampled_from(reference.ROUNDINGS)), draw(st.sampled_from(reference.OVERFLOWS))

        def cast(raw):
            rounded = reference.regrid(raw, a.format.frac - target.frac, mode)
            return reference.fit(rounded, target.signed, target.width, overflow)

        signal = a.cast(name, target, round=mode, overflow=overflow, keep_round=True)
        return signal, _real(_each(cast, _raw(x, a.format)), target)
    if kind in ("constant", "lookup"):
        format = draw(formats)
        values = st.one_of(st.sampled_from([0, 1, format.min, format.max]), st.integers(format.min, format.max))
        raws = draw(st.lists(values, min_size=4, max_size=4))
        table, reals = d.constant(name, raws, frac=format.frac), _real(raws, format)
        if kind == "lookup":
            return table.lookup(a.bits(1, 0)), reals[(_raw(x, a.format) % 4).astype(int)]
        combine = draw(st.sampled_from([operator.mul, operator.add, operator.sub, lambda p, q: q - p]))
        return combine(a, table[:LENGTH]), combine(x, reals[:LENGTH])
    if kind == "scale":
        bits = draw(st.integers(0, 33))
        return (a << bits, x * 2**bits) if draw(st.booleans()) else (a / 2**bits, x / 2**bits)
    if kind == "select":
        relation = draw(st.sampled_from(RELATIONS))
        return hw.select(relation(a, b), a, -b), np.where(relation(x, y), x, -y)
    if kind == "bits":
        low, width = draw(st.integers(0, a.format.width)), draw(formats).width
        field = _raw(x, a.format) // 2**low % 2**width
        joined = field * 2**b.format.width + _raw(y, b.format) % 2**b.format.width
        return hw.join(a.bits(low + width - 1, low), b), joined * Fraction(1)
    return hw.stack([a[2], b[0], a.sum()]), np.stack([x[:, 2], y[:, 0], x.sum(axis=1)], axis=1)


@st.composite
def netlists(draw):
    """(model, raw inputs, the raw integers that each output must have)."""
    widths = st.sampled_from(draw(st.sampled_from(PROFILES)))
    formats = st.builds(hw.Format, st.booleans(), widths, st.integers(-3, 9))
    random = draw(st.randoms(use_true_random=True))
    inputs, expected = {}, {}

    def datapath(d):
        pool = []
        for name in "ab":
            format = draw(formats)
            edges = [format.min, format.max, 0, format.max // 2, format.min // 2, -format.signed]
            raws = [
                random.choice(
                    [*edges, *(random.randint(format.min, format.max) >> random.randint(0, 9) for _ in edges)]
                )
                for _ in range(24 * LENGTH)
            ]
            inputs[name] = np.array(raws, dtype=object).reshape(-1, LENGTH)
            pool.append((d.input(name, format, shape=LENGTH), _real(inputs[name], format)))
        for step in range(draw(st.integers(1, 8))):
            pool.append(_step(draw, d, f"n{step}", pool, formats))
        # Steps that are not outputs let the fast engine fuse across them.
        for step, (signal, values) in enumerate(pool):
            if step == len(pool) - 1 or draw(st.integers(0, 3)) == 3:
                d.output(signal, f"out{step}")
                expected[f"out{step}"] = _raw(values, signal.format)

    return hw.build(hw.datapath(datapath)), inputs, expected


@st.composite
def linear_netlists(draw):
    """A model of 512 inputs at most: sums, real constants, casts of every kind, and now and then a choice."""

    def datapath(d):
        pool = list(d.input("x", hw.Format(draw(st.booleans()), 3, draw(st.integers(0, 2))), shape=3))
        for step in range(draw(st.integers(2, 9))):
            a, b = (pool[-1 - draw(st.integers(0, len(pool) - 1))] for _ in "ab")
            kind = draw(st.sampled_from([*BINARY, "add", "sub", *["constant", "round", "cast"] * 2]))
            modes = {"round": draw(st.sampled_from(reference.ROUNDINGS)), "keep_round": draw(st.integers(0, 4)) == 4}
            if kind == "constant":
                pool.append(a * d.constant(f"c{step}", draw(st.integers(-40, 40)) / 13, frac=draw(st.integers(1, 4))))
            elif kind == "round":
                pool.append(a.cast(f"n{step}", frac=a.format.frac - draw(st.integers(1, 3)), **modes))
            elif kind == "cast":
                format = hw.Format(draw(st.booleans()), draw(st.integers(2, 9)), draw(st.integers(-1, 2)))
                overflow = {
                    "overflow": draw(st.sampled_from(reference.OVERFLOWS)),
                    "keep_overflow": draw(st.booleans()),
                }
                pool.append(a.cast(f"n{step}", format, **modes, **overflow))
            else:
                pool.append(BINARY[kind][0](a, b).named(f"n{step}"))
        d.output(hw.stack(pool[-2:]), "y")

    return hw.build(hw.datapath(datapath))


def everything(model):
    values = [range(port.range[0], port.range[1] + 1) for port in model.inputs.values() for _ in range(port.size)]
    return {"x": np.array(list(itertools.product(*values)))}
