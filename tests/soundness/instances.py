"""A random datapath as an instance inside another. To the oracle, that only puts a prefix on its names."""

import random
from dataclasses import dataclass, replace

from tests.soundness.program import Program, Step

NAME = "part"


@dataclass(frozen=True)
class Composed(Program):
    """`steps` are those of `inner` under the prefix, between ports of the same names."""

    inner: Program | None = None

    @property
    def source(self) -> str:
        ports = self.steps_of("input")
        inputs = ", ".join(f"{port.name!r}: {port.variable}" for port in ports)
        lines = [port.statement for port in ports]
        lines.append(f"results = d.instance({NAME!r}, inner, {{{inputs}}})")
        for port in self.steps_of("output"):
            lines.append(f"d.output(results[{port.name!r}], {port.name!r}, scale={port.options.get('scale')})")
        inner = self.inner.source.replace("def case(d):", "def inner(d):")
        return "\n    ".join([f"{inner}\n\n@hw.datapath\ndef case(d):", *lines]) + "\n"

    @property
    def operations(self) -> set[str]:
        return self.inner.operations | {"instance"}


def as_instance(program: Program) -> Composed:
    """Return the program inside another, whose inputs may have narrower limits. No format inside may follow those."""
    rng = random.Random(program.seed)
    names = {step.variable: step.name for step in program.steps}
    steps = []
    for step in program.steps:
        if step.operation == "input":
            steps += [narrowed(rng, step), tap(step.variable, step.name, step)]
        elif step.operation == "output":
            (signal,) = step.operands
            name = step.name or names[signal]
            if step.name:
                steps.append(tap(signal, name, step))
            steps.append(replace(step, local_name=name, options=step.options | {"name": name}))
        elif step.operation != "corner":
            steps.append(replace(step, scopes=(NAME, *step.scopes)))
    overrides = {f"{NAME}.{key}": value for key, value in program.overrides.items()}
    return Composed(tuple(steps), overrides, program.seed, program.flavour, program)


def narrowed(rng: random.Random, port: Step) -> Step:
    values = port.legal_values
    if len(values) < 4 or rng.random() < 0.4:
        return port
    kept = rng.choice([values[: len(values) // 2], values[len(values) // 2 :], values[1:-1]])
    return replace(port, options=port.options | {"limits": (kept[0], kept[-1])})


def tap(variable: str, name: str, port: Step) -> Step:
    """Return the step by which a port of the instance is a tap."""
    return Step(f"{port.variable}_tap", "named", (variable,), {}, name, (NAME,), port.shape, port.format)
