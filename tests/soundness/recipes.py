"""Recipes: each adds one operation to a draft, with the steps that its operands need."""

import math

import numpy as np

from tests.soundness import operands
from tests.soundness.arithmetic import OVERFLOWS, ROUNDINGS, Format
from tests.soundness.draft import Draft, Unsuitable
from tests.soundness.operands import broadcasts, nested, random_axis
from tests.soundness.program import Array, Parabola, Step


def shape_of(operand: Step | int | Array) -> tuple[int, ...]:
    if isinstance(operand, Step):
        return operand.shape
    return np.shape(operand.values) if isinstance(operand, Array) else ()


def require_broadcast(*parts: Step | int | Array) -> None:
    if not all(broadcasts(shape_of(first), shape_of(second)) for first in parts for second in parts):
        raise Unsuitable


def pick_array(draft: Draft) -> Step:
    """Return a signal with at least one axis, by stacking if there is none."""
    if any(step.shape for step in draft.signals()):
        return draft.pick(lambda step: step.shape)
    return stack(draft)


def binary(draft: Draft, operator: str, signal: Step, other: Step | int | Array) -> Step:
    """Add an operator such as `sub`, with its operands in either order."""
    if draft.chance(0.5):
        return draft.add(f"__{operator}__", signal, other)
    return draft.add(f"__{operator}__" if isinstance(other, Step) else f"__r{operator}__", other, signal)


def add_or_subtract(draft: Draft) -> None:
    signal = draft.pick()
    binary(draft, draft.rng.choice(["add", "sub"]), signal, operands.partner(draft, signal))


def scale(draft: Draft) -> None:
    signal = draft.pick()
    if draft.chance(0.7):
        factor = operands.constant(draft, operands.partner_shape(draft, signal.shape))
    else:
        factor = operands.literal_operand(draft, signal.shape)
    binary(draft, "mul", signal, factor)


def multiply(draft: Draft) -> None:
    signal = draft.pick()
    binary(draft, "mul", signal, operands.other_signal(draft, signal))


def matrix_product(draft: Draft) -> None:
    signal = pick_array(draft)
    free_axes = draft.rng.choice([(), (2,), (2,), (3,)])
    signal_is_left = draft.chance(0.5)
    shape = (signal.shape[-1], *free_axes) if signal_is_left else (*free_axes, signal.shape[-2:][0])
    if not draft.linear and draft.chance(0.25) and len(signal.shape) <= 2:
        draft.add("__matmul__", signal, draft.add("T", signal))
        return
    matrix = operands.constant(draft, shape) if draft.chance(0.55) else operands.integer_array(draft, shape)
    if signal_is_left:
        draft.add("__matmul__", signal, matrix)
    else:
        draft.add("__matmul__" if isinstance(matrix, Step) else "__rmatmul__", matrix, signal)


def shift_or_negate(draft: Draft) -> None:
    signal = draft.pick()
    bits = draft.rng.choice([0, 1, 1, 2, 3])
    if draft.wide and draft.chance(0.5):
        bits = max(1, draft.rng.choice(operands.WIDE_WIDTHS) - signal.format.width)
    operation, options = draft.rng.choice(
        [("__lshift__", {"bits": bits}), ("__truediv__", {"divisor": 2**bits}), ("__neg__", {})]
    )
    draft.add(operation, signal, **options)


def total(draft: Draft) -> None:
    signal = pick_array(draft)
    draft.add("sum", signal, axis=draft.rng.choice([None, random_axis(draft, signal)]))


def subscript(draft: Draft) -> None:
    rng = draft.rng
    signal = pick_array(draft)
    from_the_end = draft.chance(0.3)
    size = signal.shape[-1] if from_the_end else signal.shape[0]
    places = [rng.randrange(size) for _ in range(rng.randint(1, 4))]
    index = rng.choice([str(rng.randrange(-size, size)), "::-1", "::2", f"{places[0]}:", str(places), "None"])
    draft.add("__getitem__", signal, index=f"..., {index}" if from_the_end else index)


def rewire(draft: Draft) -> None:
    rng = draft.rng
    signal = pick_array(draft)
    size, rank = math.prod(signal.shape), len(signal.shape)
    rows = rng.choice([count for count in range(1, size + 1) if size % count == 0])
    options = {
        "reshape": {"shape": rng.choice([(-1,), (rows, -1), (rows, 1, size // rows)])},
        "transpose": {"axes": tuple(rng.sample(range(rank), rank))},
        "moveaxis": {"source": random_axis(draft, signal), "destination": random_axis(draft, signal)},
    }
    operation = rng.choice([*options, "T", "shape", "ndim", "__len__", "__iter__"])
    draft.add(operation, signal, **options.get(operation, {}))


def pad(draft: Draft) -> None:
    signal = pick_array(draft)
    per_axis = tuple((draft.rng.randint(0, 2), draft.rng.randint(0, 1)) for _ in signal.shape)
    mode = draft.rng.choice(["reflect", "symmetric", "edge", "wrap"])
    draft.add("pad", signal, width=draft.rng.choice([1, (0, 3), per_axis, per_axis]), mode=mode)


def stack(draft: Draft) -> Step:
    signal = draft.pick()
    parts = [signal, *(operands.partner(draft, signal) for _ in range(draft.rng.randint(1, 2)))]
    require_broadcast(*parts)
    draft.rng.shuffle(parts)
    return draft.add("stack", *parts, axis=draft.rng.choice([None, -1, len(signal.shape)]))


def concatenate(draft: Draft) -> None:
    signal = pick_array(draft)
    other = draft.pick(lambda step: step.shape == signal.shape)
    if draft.chance(0.3):
        other = operands.integer_array(draft, signal.shape)
    draft.add("concatenate", *draft.rng.sample([signal, other], 2), axis=random_axis(draft, signal))


def cast(draft: Draft) -> None:
    if draft.chance(0.05 if draft.linear else 0.15):
        draft.add("to_integer", draft.pick(), round=draft.rng.choice(ROUNDINGS))
    else:
        operands.cast(draft, draft.pick())


def name(draft: Draft) -> None:
    draft.add("named", draft.pick())


def divide(draft: Draft) -> None:
    rng = draft.rng
    signal = draft.pick()
    shape = operands.partner_shape(draft, signal.shape)
    divisors = operands.integer_array(draft, shape, 1, 12) if shape else rng.choice([1, 2, 3, 3, 5, 6, 7, 10, 255])
    roundings = ["toward_zero", "half_away"]
    if not signal.format.signed:
        roundings += ["floor", "half_up"]
    added_bits = rng.randint(-1, 2)
    needed = Format(signal.format.signed, signal.format.width + max(added_bits, 0), signal.format.frac + added_bits)
    overflow = rng.choice(OVERFLOWS)
    draft.add(
        "divide",
        signal,
        divisor=divisors,
        format=str(operands.format_near(draft, needed, overflow)),
        round=rng.choice(roundings),
        overflow=overflow,
        keep_round=operands.maybe_true(draft, 0.4),
        keep_overflow=operands.maybe_true(draft, 0.3),
    )


def logic(draft: Draft) -> Step:
    first = operands.condition(draft)
    operator = draft.rng.choice(["and", "or", "xor", "and", "or", "xor", "invert"])
    if operator == "invert":
        return draft.add("__invert__", first)
    if draft.chance(0.4):
        mask = operands.integer_array(draft, first.shape, 0, 1) if first.shape else draft.rng.randint(0, 1)
        return draft.add(f"__r{operator}__", mask, first)
    second = operands.condition(draft)
    require_broadcast(first, second)
    return draft.add(f"__{operator}__", first, second)


def select(draft: Draft) -> None:
    signal = draft.pick()
    if signal.shape and draft.chance(0.2):
        condition = Array(nested(signal.shape, lambda: draft.chance(0.5)))
    else:
        condition = logic(draft) if draft.chance(0.3) else operands.condition(draft)
    choices = draft.rng.sample([signal, operands.partner(draft, signal)], 2)
    require_broadcast(condition, *choices)
    draft.add("select", condition, *choices)


def limit(draft: Draft) -> None:
    signal = draft.pick()
    operation = draft.rng.choice(["__abs__", "minimum", "maximum", "clamp"])
    if operation == "__abs__":
        draft.add(operation, signal)
    elif operation == "clamp":
        bounds = sorted(operands.threshold(draft, signal) + offset for offset in (-1, 1))
        if draft.chance(0.3):
            bounds[draft.rng.randrange(2)] = operands.other_signal(draft, signal)
        draft.add(operation, signal, *bounds)
    else:
        draft.add(operation, *draft.rng.sample([signal, operands.partner(draft, signal)], 2))


def order(draft: Draft) -> None:
    signal = pick_array(draft)
    operation = draft.rng.choice(["min", "max", "sort", "rank", "argmin"])
    draft.add(operation, signal, axis=draft.rng.choice([None, random_axis(draft, signal)]))


def sorted_gaps(draft: Draft) -> None:
    """Differences of sorted values are never negative, which intervals alone cannot show."""
    signal = pick_array(draft)
    if math.prod(signal.shape) < 4:
        signal = draft.add("stack", signal, binary(draft, "sub", signal, operands.partner(draft, signal)))
    if math.prod(signal.shape) < 4:
        raise Unsuitable
    if len(signal.shape) > 1:
        signal = draft.add("reshape", signal, shape=(-1,))
    rising = draft.add("sort", signal)
    places = draft.rng.choice([("1:", ":-1"), ("-1", "0"), ("2", "1"), ("2:", "1"), (":2", "-2:"), (":", "::-1")])
    upper, lower = (draft.add("__getitem__", rising, index=place) for place in places)
    gaps = draft.add("__sub__", upper, lower)
    if draft.chance(0.3):
        draft.add("cast", gaps, format=str(gaps.format._replace(signed=False)), round="floor", overflow="wrap")
    else:
        operands.cast(draft, gaps)


def wrapping_chain(draft: Draft) -> None:
    """Sums and products between wraps, where a later wrap may drop what an earlier one changed."""
    signal = operands.cast(draft, draft.pick(), overflow="wrap")
    for _ in range(draft.rng.randint(1, 2)):
        signal = binary(draft, draft.rng.choice(["add", "sub", "mul"]), signal, operands.partner(draft, signal))
        if draft.chance(0.6):
            narrow = signal.format._replace(width=max(1, signal.format.width - draft.rng.randint(1, 4)))
            signal = draft.add("cast", signal, format=str(narrow), round="floor", overflow="wrap")
        else:
            signal = operands.cast(draft, signal, overflow="wrap")


def take(draft: Draft) -> None:
    signal = pick_array(draft)
    axis = random_axis(draft, signal)
    other_axes = list(signal.shape)
    size = other_axes.pop(axis)
    if size < 2:
        raise Unsuitable
    index = draft.add("argmin", signal, axis=axis) if draft.chance(0.2) else operands.index(draft, size)
    if not broadcasts(tuple(other_axes), index.shape):
        raise Unsuitable
    draft.add("take", signal, index, axis=axis)


def computed_table(draft: Draft, size: int) -> Step:
    """Return a table that one operation computes from constants."""
    way = draft.rng.choice(["cast", "cast", "bits", "add", "sum", "sort", "select", "stack"])
    if way == "sum":
        return draft.add("sum", operands.constant(draft, (2, size)), axis=0)
    if way == "stack":
        entries = [operands.constant(draft, ()), *(operands.random_integer(draft) for _ in range(size - 1))]
        return draft.add("stack", *draft.rng.sample(entries, size))
    table = operands.constant(draft, (size,), exact=way == "bits")
    match way:
        case "cast":
            return operands.cast(draft, table)
        case "bits":
            return operands.bit_slice(draft, table, draft.rng.randint(1, 3))
        case "add":
            return binary(draft, draft.rng.choice(["add", "sub", "mul"]), table, operands.constant(draft, (size,)))
        case "sort":
            return draft.add("sort", table)
    is_low = draft.add("__lt__", table, operands.threshold(draft, table))
    return draft.add("select", is_low, operands.integer_array(draft, (size,)), table)


def lookup(draft: Draft) -> None:
    size = draft.rng.choice([2, 3, 4, 4, 5, 6, 8])
    index = operands.index(draft, size)
    table = computed_table(draft, size) if draft.chance(0.6) else operands.constant(draft, (size,))
    if draft.chance(0.15):
        table = operands.cast(draft, table)
    function = Parabola(draft.rng.randint(-3, 3), draft.rng.choice([1, 3, 4, 10])) if draft.chance(0.25) else None
    draft.add("lookup", table, index, function=function)


def read_bits(draft: Draft) -> None:
    signal = operands.bit_source(draft)
    operation = draft.rng.choice(["raw", "bits", "join"])
    if operation == "raw":
        draft.add("raw", signal)
    elif operation == "bits":
        operands.bit_slice(draft, signal, draft.rng.randint(1, signal.format.width + 1))
    else:
        fields = [signal, operands.other_signal(draft, signal)]
        if draft.chance(0.3):
            fields.append(operands.constant(draft, (), exact=True))
        draft.add("join", *draft.rng.sample(fields, len(fields)))
