"""Random datapaths with registers, against an oracle in plain fractions that visits every state that can be reached.

`python -m tests.soundness.test_registers FIRST COUNT` is the long run.
"""

import itertools
import math
import random
import subprocess
import sys
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest

import hwmodel as hw
from hwmodel.analysis.error.best_bounds import best_bounds

MOST_STATES = 1500
ROUNDINGS = {
    "floor": math.floor,
    "toward_zero": math.trunc,
    "half_up": lambda value: math.floor(value + Fraction(1, 2)),
    "half_even": round,
}


class Register(NamedTuple):
    """`terms` are its next value: each is a kind, a weight in eighths, and the names of two signals."""

    signed: bool
    width: int
    frac: int
    delay: int
    reset: int
    round: str
    overflow: str
    terms: list

    @property
    def format(self):
        return f"{'s' if self.signed else 'u'}{self.width}/{self.frac}"

    def fitted(self, raw):
        low = -(1 << (self.width - 1)) if self.signed else 0
        if self.overflow == "wrap":
            return (raw - low) % (1 << self.width) + low
        return min(max(raw, low), low + (1 << self.width) - 1)


def term(kind, a, b, count, select):
    if kind == "cleared":
        return select(count == 0, 0, a)
    if kind == "steered":
        return select(count > 0, b, a)
    if kind == "weighted":
        return a * (count - 1)
    if kind == "abs":
        return abs(a)
    if kind == "min":
        return select(a < b, a, b)
    return a * b if kind == "product" else a


class Machine:
    """One random design, with its input `x`, and its registers `r0` and so on. The output is a sum of some.

    In every third, a counter steers the terms.
    """

    def __init__(self, seed):
        draw = random.Random(seed)
        self.limits = draw.choice([(0, 1), (-2, 1), (0, 3), (1, 2)])
        names = [f"r{number}" for number in range(draw.randint(1, 3))]
        kinds = ["plain"] if draw.random() < 0.6 else ["plain", "plain", "abs", "min", "product"]
        self.period = 1
        if seed % 3 == 2:
            self.period, kinds = draw.randint(2, 5), ["plain", "cleared", "cleared", "steered", "weighted"]
        self.registers = {}
        for name in names:
            terms = [("plain", draw.choice([8, 8, -8, 3, 16]), "x", "x")][: draw.random() < 0.8]
            for _ in range(draw.randint(1, 2)):
                weight = draw.choice([-7, -5, -4, -2, 1, 3, 4, 6, 7, 8])
                terms.append((draw.choice(kinds), weight, draw.choice(names), draw.choice(["x", *names])))
            self.registers[name] = Register(
                *(draw.random() < 0.8, draw.randint(3, 9), draw.randint(0, 2), draw.choice([1, 1, 1, 2, 3])),
                *(draw.choice([0, 0, 1, 3]), draw.choice(list(ROUNDINGS)), draw.choice(["wrap", "saturate"]), terms),
            )
        self.bias = draw.choice([0, 0, 1, -3])

    def datapath(self):
        @hw.datapath
        def machine(d):
            values = {"x": d.input("x", "s3/0", limits=self.limits)}
            count = None
            if self.period > 1:
                count = d.state("count", "u3/0", reset=1)
                d.update(count, hw.select(count == self.period - 1, 0, count + 1))
            for name, each in self.registers.items():
                values[name] = d.state(name, each.format, reset=each.reset, delay=each.delay)
            for name, each in self.registers.items():
                weights = d.constant(f"{name}_weights", [weight for _, weight, _, _ in each.terms], frac=3)
                total = self.bias
                for weight, (kind, _, a, b) in zip(weights, each.terms, strict=True):
                    total = total + weight * term(kind, values[a], values[b], count, hw.select)
                d.update(values[name], total, round=each.round, overflow=each.overflow)
            d.output(d.delay("late", values["x"], 2, reset=1) + values["r0"] - values[name] * 2, "y")

        return machine

    def start(self):
        lines = ((Fraction(each.reset, 2**each.frac),) * each.delay for each in self.registers.values())
        return (*lines, 1 % self.period, (1, 1))

    def step(self, state, x, is_twin=False):
        """Return the next state, the output, and what each register was asked to hold, in raw units."""
        values = {"x": x} | {name: line[0] for name, line in zip(self.registers, state, strict=False)}
        lines, wanted = [], {}
        for (name, each), line in zip(self.registers.items(), state, strict=False):
            total = self.bias
            for kind, weight, a, b in each.terms:
                value = term(kind, values[a], values[b], state[-2], lambda c, p, q: p if c else q)
                total += Fraction(weight, 8) * value
            if not is_twin:
                wanted[name] = ROUNDINGS[each.round](total * 2**each.frac)
                total = Fraction(each.fitted(wanted[name]), 2**each.frac)
            lines.append((*line[1:], total))
        following = (*lines, (state[-2] + 1) % self.period, (state[-1][1], x))
        return following, state[-1][0] + values["r0"] - values[name] * 2, wanted

    def run(self, xs, restarts, is_twin=False):
        state = self.start()
        for x, restart in zip(xs, restarts, strict=True):
            if restart:
                state = self.start()
            state, y, wanted = self.step(state, x, is_twin)
            yield y, wanted


def check_values(machine, model, seed):
    draw = np.random.default_rng(seed)
    xs = draw.integers(machine.limits[0], machine.limits[1] + 1, 40)
    restarts = (draw.random(40) < 0.08).astype(int) | (np.arange(40) == 0)
    scale = 2 ** model.outputs["y"].format.frac
    expected = [y * scale for y, _ in machine.run(xs.tolist(), restarts)]
    for engine in ("numpy", "fast"):
        assert model.run({"x": xs, "restart": restarts}, engine=engine)["y"].tolist() == expected
    twin = [float(y) for y, _ in machine.run(xs[:6].tolist(), restarts[:6], is_twin=True)]
    assert model.ideal({"x": xs[:6], "restart": restarts[:6]})["y"] == pytest.approx(twin)
    return xs, restarts, expected


def check_ranges(machine, model):
    widths = hw.widths(model).signals
    scale = 2 ** model.outputs["y"].format.frac
    seen, frontier = {machine.start()}, [machine.start()]
    while frontier and len(seen) < MOST_STATES:
        steps = [machine.step(state, x) for state in frontier for x in range(machine.limits[0], machine.limits[1] + 1)]
        for _, y, wanted in steps:
            for name, value in (wanted | {"y": y * scale}).items():
                assert widths[name].proved[0] <= value <= widths[name].proved[1], name
        frontier = {state for state, _, _ in steps} - seen
        seen |= frontier
    witnesses = [(name, each) for name in (*machine.registers, "y") for each in widths[name].witnesses]
    for name, witness in witnesses:
        assert widths[name].proved[0] <= witness.value <= widths[name].proved[1], name
        if len(witness.vector) < 200:
            xs = witness.vector[:, 0].tolist()
            *_, (y, wanted) = machine.run(xs, [1] + [0] * (len(xs) - 1))
            assert (wanted | {"y": y * scale})[name] == witness.value, name
    verdicts = [f"registers: {widths[name].verdict}" for name in machine.registers]
    return Counter([*verdicts, "state spaces too large to finish" if frontier else "state spaces exhausted"])


def check_errors(machine, model, seed):
    """The twin's state is a fraction that never repeats, so this walks some long sequences."""
    bounds = best_bounds(model)
    if not np.isfinite(bound := bounds.of("y")[0]):
        return Counter(["errors with no bound"])
    draw = np.random.default_rng(seed)
    for stay in (1, 2, 5, 60):
        xs = np.repeat(draw.choice([*machine.limits, machine.limits[0] + 1], 60 // stay), stay).tolist()
        restarts = [1] + [0] * 59
        for (y, _), (twin, _) in zip(machine.run(xs, restarts), machine.run(xs, restarts, True), strict=True):
            assert abs(y - twin) <= bound
    return Counter(["errors bounded"])


def check_machine(seed):
    machine = Machine(seed)
    model = hw.build(machine.datapath())
    check_values(machine, model, seed)
    return check_ranges(machine, model) + check_errors(machine, model, seed)


def test_values_and_ranges_agree_with_every_state_that_can_be_reached():
    counts = sum(map(check_machine, range(30)), Counter())
    assert min(counts[what] for what in ("registers: safe", "registers: overflows", "state spaces exhausted")) >= 8
    assert counts["errors bounded"] >= 5


def test_a_rounding_register_is_not_proved_safe_by_assuming_that_it_is():
    @hw.datapath
    def growing(d):
        total = d.state("total", "s8/0")
        d.update(
            total, total * d.constant("gain", 1.125, frac=3) + d.input("x", "s3/0"), round="floor", overflow="wrap"
        )
        d.output(total, "y")

    width = hw.widths(growing).signals["total"]
    assert (width.verdict, width.proved) == ("overflows", (-148, 145))


@pytest.mark.parametrize("seed", range(4))
def test_the_exports_give_the_oracles_values(seed, program, tmp_path):
    for name in ("gcc", "iverilog", "verilator"):
        program(name)
    machine = Machine(seed)
    model = hw.build(machine.datapath())
    xs, restarts, expected = check_values(machine, model, seed)
    source = hw.export(model, tmp_path, to="c").files[0]
    prefix = source.name.removesuffix("_model.c")
    calls = (
        f'{f"{prefix}_reset(&state); " * restart}x = {x}; {prefix}_model(&state, &x, &y); printf("%lld\\n", y);'
        for x, restart in zip(xs, restarts, strict=True)
    )
    lines = ["#include <stdio.h>", f'#include "{source.name}"', f"int main(void) {{ struct {prefix}_state state;"]
    (tmp_path / "main.c").write_text("\n".join(itertools.chain(lines, ["long long x, y;"], calls, ["}"])))
    subprocess.run(["gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", "main.c"], cwd=tmp_path, check=True)
    assert [int(line) for line in subprocess.check_output(tmp_path / "a.out").split()] == expected

    module = hw.export(model, tmp_path, to="sv").files[0]
    subprocess.run(["verilator", "--lint-only", "-Wall", module], check=True)
    hw.vectors(model, tmp_path / "pack", inputs={"x": xs, "restart": restarts}, corners=0, count=0, aim=False)
    assert hw.check(tmp_path / "pack", {"y": np.array([int(y) for y in expected])}).passed
    assert hw.sim(tmp_path / "pack", module, top=module.stem).passed


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    print(sum(map(check_machine, range(first, first + count)), Counter()))
