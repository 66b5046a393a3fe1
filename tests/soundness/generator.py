"""Seeded random datapaths over the whole Builder and Signal API, small enough to run on every legal input."""

import math
import random
from dataclasses import replace

from tests.soundness import choice_recipes, circuit_recipes, operands, recipes
from tests.soundness.arithmetic import Format
from tests.soundness.draft import Draft, Unsuitable
from tests.soundness.instances import as_instance
from tests.soundness.program import STATEMENTS, Program, Step
from tests.soundness.random_overrides import random_overrides

FEWEST_STEPS, MOST_STEPS = 3, 14  # Ports, constants, words and corners do not count.
INSTANCE_ONE_IN = 7
PORT_SHAPES = [(), (), (), (), (1,), (2,), (2,), (3,), (4,), (2, 2), (2, 1), (2, 3), (2, 1, 2)]

# How often each recipe is tried.
LINEAR = {
    recipes.add_or_subtract: 5,
    recipes.scale: 5,
    recipes.matrix_product: 2,
    recipes.shift_or_negate: 2,
    recipes.total: 2,
    recipes.subscript: 1,
    recipes.rewire: 2,
    recipes.pad: 0.7,
    recipes.stack: 1,
    recipes.concatenate: 0.7,
    recipes.cast: 8,
    recipes.name: 1,
}
MIXED = LINEAR | {
    recipes.scale: 3,
    recipes.multiply: 2,
    recipes.divide: 2,
    recipes.logic: 3,
    recipes.select: 3,
    recipes.limit: 4,
    recipes.order: 4,
    recipes.take: 2,
    recipes.lookup: 2,
    recipes.read_bits: 6,
}
FLAVOURS = {
    "linear": LINEAR,
    "mixed": MIXED,
    "wrapping": LINEAR | {recipes.wrapping_chain: 15, recipes.read_bits: 3},
    "sorting": MIXED | {recipes.sorted_gaps: 50},
    "tables": MIXED | {recipes.lookup: 40},
    "circuits": MIXED | circuit_recipes.WEIGHTS,
    "choices": LINEAR | choice_recipes.WEIGHTS,
}
FLAVOUR_WEIGHTS = {"linear": 32, "mixed": 38, "wrapping": 9, "sorting": 9, "tables": 12}
# These flavours take the seeds that leave these remainders by 10, so that a new one changes no other seed's program.
FLAVOUR_BY_LAST_DIGIT = {3: "circuits", 7: "choices"}


def generate(seed: int) -> Program:
    """Return the program for a seed. It builds as declared; hwmodel may refuse its overrides."""
    program = generate_plain(seed)
    return as_instance(program) if seed % INSTANCE_ONE_IN == 0 else program


def generate_plain(seed: int) -> Program:
    """Return the program for a seed, never as an instance."""
    rng = random.Random(seed)
    flavour = FLAVOUR_BY_LAST_DIGIT.get(seed % 10, weighted_choice(rng, FLAVOUR_WEIGHTS))
    draft = Draft(rng, wide=rng.random() < 1 / 3, linear=flavour == "linear")
    add_inputs(draft)
    add_body(draft, FLAVOURS[flavour])
    add_outputs(draft)
    if draft.chance(0.2):
        add_word(draft)
    if draft.chance(0.15):
        add_corner(draft)
    program = Program(tuple(draft.steps), seed=seed, flavour=flavour)
    if draft.chance(0.53):
        return replace(program, overrides=random_overrides(rng, program))
    return program


def weighted_choice(rng: random.Random, weights: dict):
    return rng.choices(list(weights), list(weights.values()))[0]


def add_inputs(draft: Draft) -> None:
    """Add up to three ports, which share four to nine bits of freedom."""
    bits_left = draft.rng.choice([4, 5, 6, 6, 7, 7, 8, 8, 9])
    for ports_left in range(draft.rng.choice([1, 2, 2, 3]), 0, -1):
        if bits_left == 0:
            break
        shape = draft.rng.choice([shape for shape in PORT_SHAPES if math.prod(shape) <= bits_left])
        element_bits = max(1, bits_left // (math.prod(shape) * ports_left))
        add_input(draft, shape, element_bits)
        bits_left -= element_bits * math.prod(shape)


def add_input(draft: Draft, shape: tuple[int, ...], element_bits: int) -> None:
    rng = draft.rng
    width = element_bits
    if draft.wide and (not draft.steps or draft.chance(0.5)):
        width = rng.choice(operands.WIDE_WIDTHS)
    elif draft.chance(0.35):
        width += rng.randint(1, 5)
    port_format = Format(draft.chance(0.6), width, rng.choice([0, 0, 0, 0, 1, 1, 2, 3, -1, -2, width, width + 2]))

    limits = None
    if width > element_bits or (element_bits > 2 and draft.chance(0.15)):
        count = 2**element_bits
        if element_bits > 2:
            count -= rng.randint(0, 2)
        power = rng.choice([-1, 1]) * 2 ** rng.choice([rng.randrange(width), max(0, width - 2), min(53, width - 1)])
        centre = rng.choice([port_format.lowest, port_format.highest, 0, power, power])
        low = min(max(centre - count // 2, port_format.lowest), port_format.highest - count + 1)
        limits = (low, low + count - 1)
    draft.add("input", format=str(port_format), shape=shape or None, limits=limits, scale=port_scale(draft, shape))


def port_scale(draft: Draft, shape: tuple[int, ...]) -> object:
    if draft.chance(0.92):
        return None
    return operands.nested(draft.rng.choice([(), shape]), lambda: draft.rng.choice([0.5, 1.25, 2.0, 8.0]))


def body_length(steps: list[Step]) -> int:
    return sum(step.operation not in ("input", "constant", *STATEMENTS) for step in steps)


def add_body(draft: Draft, recipe_weights: dict) -> None:
    wanted = draft.rng.randint(FEWEST_STEPS, MOST_STEPS - 2)
    while body_length(draft.steps) < wanted:
        if draft.chance(0.1):
            draft.scopes = draft.rng.choice([(), (), ("rows",), ("columns",), ("rows", "even")])
        kept = len(draft.steps)
        try:
            weighted_choice(draft.rng, recipe_weights)(draft)
            if body_length(draft.steps) > MOST_STEPS:
                raise Unsuitable
        except Unsuitable:
            del draft.steps[kept:]
    if draft.chance(0.8):
        draft.scopes = ()


def add_outputs(draft: Draft) -> None:
    """Output the last signal, most others that nothing reads, and sometimes one that is read."""
    *others, last = draft.signals()
    unread = draft.unread()
    chosen = [step for step in others if draft.chance(0.9 if step in unread else 0.04)]
    for number, signal in enumerate([*chosen, last]):
        keeps_name = signal.name and signal.operation != "input" and not signal.scopes and draft.chance(0.8)
        draft.add("output", signal, name=None if keeps_name else f"out{number}", scale=port_scale(draft, signal.shape))


def add_word(draft: Draft) -> None:
    named = [step for step in draft.signals() if step.name]
    shape = draft.rng.choice(named).shape
    fields = [step for step in named if step.shape == shape]
    draft.add("word", *draft.rng.sample(fields, min(len(fields), 3)))


def add_corner(draft: Draft) -> None:
    vectors = {}
    for port in draft.steps:
        if port.operation == "input":
            vectors[port.name] = operands.nested(
                (2, *port.shape), lambda port=port: draft.rng.choice(port.legal_values)
            )
    draft.add("corner", **vectors)
