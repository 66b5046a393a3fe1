"""Recipes for selects whose condition says something of their operands, and for near misses of those patterns."""

from tests.soundness import operands
from tests.soundness.draft import Draft
from tests.soundness.meanings import COMPARISONS
from tests.soundness.program import Step
from tests.soundness.recipes import binary, require_broadcast

ORDERS = ("__lt__", "__le__", "__gt__", "__ge__")


def subject(draft: Draft) -> Step:
    """Return a signal to test; often one that was just rounded, so that the twin may choose differently."""
    signal = draft.pick()
    if draft.chance(0.4):
        return draft.add("cast", signal, frac=signal.format.frac - 1, round=draft.rng.choice(["floor", "half_up"]))
    return signal


def crossed_integer(draft: Draft, signal: Step) -> int:
    """Return an integer a little below the top of the signal's range."""
    return int(signal.highest * 2**-signal.format.frac) - draft.rng.randint(0, 5)


def nearly(draft: Draft, limit: Step | int) -> Step | int:
    if isinstance(limit, int) and draft.chance(0.25):
        return limit + draft.rng.choice([-2, -1, 1, 2])
    return limit


def choose(draft: Draft, condition: Step, *choices: Step | int) -> Step:
    """Add a select, with its operands in either order."""
    require_broadcast(condition, *choices)
    return draft.add("select", condition, *draft.rng.sample(choices, 2))


def shown(draft: Draft, signal: Step) -> None:
    """Name a result, so that its range and its error are checked."""
    if draft.chance(0.5):
        draft.add("named", signal)
    else:
        operands.cast(draft, signal)


def clamp(draft: Draft) -> None:
    signal = subject(draft)
    result = signal
    for _ in range(draft.rng.randint(1, 3)):
        limit = crossed_integer(draft, signal) if draft.chance(0.75) else operands.partner(draft, signal)
        tested = draft.rng.choice([signal, signal, result])
        require_broadcast(tested, limit)
        if draft.chance(0.2):
            result = draft.add(draft.rng.choice(["minimum", "maximum"]), tested, limit)
        else:
            result = choose(draft, draft.add(draft.rng.choice(ORDERS), tested, limit), nearly(draft, limit), result)
    shown(draft, result)


def magnitude(draft: Draft) -> None:
    signal = subject(draft)
    if draft.chance(0.5):
        signal = draft.add("__sub__", signal, crossed_integer(draft, signal))
    condition = draft.add(draft.rng.choice(ORDERS), signal, nearly(draft, 0))
    negated = draft.add("__rsub__", nearly(draft, 0), signal)
    if draft.chance(0.3):
        negated = draft.add("__mul__", negated, draft.rng.choice([2, 3]))
    shown(draft, choose(draft, condition, negated, signal))


def restoring_stages(draft: Draft) -> None:
    remainder = draft.pick()
    divisor = operands.other_signal(draft, remainder)
    for stage in range(draft.rng.randint(1, 3)):
        if stage:
            remainder = draft.add("__mul__", remainder, 2)
        difference = draft.add("__sub__", remainder, divisor)
        compared = draft.rng.choice([(remainder, divisor), (difference, 0)])
        fits = draft.add(draft.rng.choice(["__ge__", "__ge__", "__gt__"]), *compared)
        remainder = draft.add("select", fits, difference, remainder)
    shown(draft, remainder)


def by_top_bit(draft: Draft) -> None:
    signal = operands.bit_source(draft)
    place = max(signal.format.width - draft.rng.choice([0, 1, 1, 1, 2]), 0)
    other = binary(draft, draft.rng.choice(["add", "sub"]), signal, operands.partner(draft, signal))
    shown(draft, choose(draft, draft.add("bits", signal, high=place), signal, other))


def by_combined_conditions(draft: Draft) -> None:
    signal = subject(draft)
    first, second = (draft.add(draft.rng.choice(COMPARISONS), signal, crossed_integer(draft, signal)) for _ in range(2))
    if draft.chance(0.3):
        first = draft.add("__invert__", first)
    condition = draft.add(draft.rng.choice(["__and__", "__or__", "__xor__"]), first, second)
    if draft.chance(0.3):
        condition = draft.add("__invert__", condition)
    shown(draft, choose(draft, condition, signal, crossed_integer(draft, signal)))


WEIGHTS = {clamp: 50, magnitude: 20, restoring_stages: 35, by_top_bit: 15, by_combined_conditions: 25}
