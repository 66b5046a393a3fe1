"""Random overrides for a program, aimed at the steps whose meaning an override could change."""

import random

from tests.soundness.arithmetic import OVERFLOWS, ROUNDINGS, Format, power_of_two
from tests.soundness.circuit_meanings import CIRCUITS
from tests.soundness.meanings import LEFT_SHIFTS
from tests.soundness.program import Program, Step
from tests.soundness.settings import element_name, real_values


def random_overrides(rng: random.Random, program: Program) -> dict[str, str | int]:
    """Return overrides of one to three casts or constants; none if the program has neither."""
    targets = program.steps_of("cast", "to_integer", "shift_right", "constant")
    if not targets:
        return {}
    sensitive = [step for step in program.steps if is_sensitive(step)]
    just_upstream = {source for step in sensitive for source in step.sources}
    upstream = program.upstream(sorted(just_upstream))
    weights = []
    for step in targets:
        if step.variable in just_upstream:
            weights.append(8)
        else:
            weights.append(3 if step.variable in upstream else 1)

    indices = {step.operands[1] for step in program.steps_of("lookup", "take")}
    indices |= {step.operands[0] for step in program.steps_of("clamp") if step.variable in indices}
    overrides: dict[str, str | int] = {}
    chosen = {step.variable: step for step in rng.choices(targets, weights, k=rng.choice([1, 1, 2, 3]))}
    for step in chosen.values():
        if step.operation == "constant":
            overrides |= constant_override(rng, step)
        else:
            overrides[step.name] = cast_override(rng, step, is_index=step.variable in indices)
    return overrides


def is_sensitive(step: Step) -> bool:
    if step.operation in ("raw", "bits", "join", "lookup", "take", "to_integer"):
        return True
    if step.operation in (*CIRCUITS, *LEFT_SHIFTS, "shift_right"):
        return True
    return "keep_round" in step.options or "keep_overflow" in step.options


def cast_override(rng: random.Random, step: Step, *, is_index: bool) -> str:
    if rng.random() < 0.25:
        return rng.choice([rng.choice(ROUNDINGS), rng.choice(OVERFLOWS[:-1])])
    signed, width, frac = step.format
    added_fraction_bits = rng.choice([-2, -1, -1, 0, 0, 1, 1, 2])
    added_integer_bits = rng.choice([-2, -1, 0, 0, 1, 2])
    if is_index and rng.random() < 0.9:  # Anything but a narrower integer is likely to be refused.
        added_fraction_bits, added_integer_bits = 0, rng.choice([-1, 0])
    elif rng.random() < 0.25:
        signed = not signed
    new_width = max(1, width + added_fraction_bits + added_integer_bits)

    parts = [str(Format(signed, new_width, frac + added_fraction_bits))]
    if "round" not in step.options or rng.random() < 0.4:
        parts.append(rng.choice(ROUNDINGS))
    may_overflow = added_integer_bits <= 0 or signed != step.format.signed
    if rng.random() < (0.85 if may_overflow else 0.3):
        parts.append(rng.choice(OVERFLOWS[:-1] if may_overflow else OVERFLOWS))
    return ":".join(parts)


def constant_override(rng: random.Random, step: Step) -> dict[str, str | int]:
    if rng.random() < 0.45:
        index = tuple(rng.randrange(size) for size in step.shape)
        lowest, highest = step.format.lowest, step.format.highest
        raw = rng.choice([0, -1, highest + 1, lowest - 1, rng.randint(lowest, highest), rng.randint(lowest, highest)])
        return {element_name(step.name, index): raw}
    if rng.random() < 0.15:
        return {step.name: rng.choice(ROUNDINGS)}
    frac = step.format.frac + rng.choice([-2, -1, 0, 1, 2, 3])
    scaled = list((real_values(step) * power_of_two(frac)).flat)
    signed = min(scaled) < 0 or rng.random() < 0.3
    width = (int(max(map(abs, scaled))) + 1).bit_length() + int(signed) + rng.randint(0, 1)
    parts = [str(Format(signed, width, frac))]
    if rng.random() < 0.5:
        parts.append(rng.choice(ROUNDINGS))
    return {step.name: ":".join(parts)}
