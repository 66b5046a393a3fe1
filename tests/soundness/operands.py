"""Random formats, constants, operands and casts, from which the recipes are made."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from tests.soundness.arithmetic import OVERFLOWS, ROUNDINGS, Format
from tests.soundness.draft import Draft
from tests.soundness.meanings import COMPARISONS
from tests.soundness.program import Array, FormatOf, Step

WIDE_WIDTHS = (30, 31, 32, 33, 52, 53, 54, 62, 63, 64, 65)


def nested(shape: tuple[int, ...], make_element: Callable[[], object]) -> object:
    """Return nested lists of this shape, or one element for the shape ()."""
    if not shape:
        return make_element()
    return [nested(shape[1:], make_element) for _ in range(shape[0])]


def broadcasts(first: tuple[int, ...], second: tuple[int, ...]) -> bool:
    return all(a == b or 1 in (a, b) for a, b in zip(reversed(first), reversed(second), strict=False))


def random_axis(draft: Draft, signal: Step) -> int:
    return draft.rng.randrange(-len(signal.shape), len(signal.shape))


def random_integer(draft: Draft) -> int:
    if draft.wide and draft.chance(0.2):
        return draft.rng.choice([-1, 1]) * 2 ** (draft.rng.choice(WIDE_WIDTHS) - 1) + draft.rng.randint(-1, 1)
    return draft.rng.randint(-5, 8)


def integer_array(draft: Draft, shape: tuple[int, ...], low: int = -4, high: int = 6) -> Array:
    return Array(nested(shape, lambda: draft.rng.randint(low, high)))


def constant(draft: Draft, shape: tuple[int, ...], *, exact: bool = False) -> Step:
    """Add a constant of floats, Fractions or raw integers. An `exact` one has the same values in the twin."""
    rng = draft.rng
    frac = rng.choice([-1, 0, 1, 2, 3, 3, 4, 5, 6])
    if draft.wide and not exact and draft.chance(0.2):
        frac = rng.choice([20, 30, 31, 52])
    kind = "integer" if exact else rng.choice(["float", "float", "fraction", "integer", "integer with real"])
    rounding = rng.choice(ROUNDINGS) if draft.chance(0.4) else None
    if kind == "float":
        values = nested(shape, lambda: rng.randint(-2500, 3000) / 1000)
    elif kind == "fraction":
        values = nested(shape, lambda: Fraction(rng.randint(-12, 16), rng.choice([2, 3, 4, 5, 7, 8])))
    else:
        values = nested(shape, lambda: random_integer(draft))
    real = None
    if kind == "integer with real":
        near = [(raw + rng.randint(-4, 4) / 10) / 2**frac for raw in np.array(values, dtype=object).flat]
        real = np.reshape(near, shape).tolist()
    return draft.add("constant", values=values, frac=frac, round=rounding, real=real)


def partner_shape(draft: Draft, shape: tuple[int, ...]) -> tuple[int, ...]:
    """Return a shape that broadcasts against this one."""
    choices = [(), shape, shape, shape[-1:]]
    if math.prod(shape) <= 3:
        choices.append((draft.rng.randint(2, 3), *(1 for _ in shape)))
    return draft.rng.choice(choices)


def literal_operand(draft: Draft, shape: tuple[int, ...]) -> int | Array:
    shape = partner_shape(draft, shape)
    return integer_array(draft, shape) if shape else random_integer(draft)


def other_signal(draft: Draft, signal: Step) -> Step:
    """Return a signal that broadcasts against this one, and is seldom the same."""
    others = [step for step in draft.signals() if step is not signal and broadcasts(step.shape, signal.shape)]
    if not others or draft.chance(0.08):
        return signal
    return draft.pick(lambda step: step in others)


def partner(draft: Draft, signal: Step) -> Step | int | Array:
    """Return a second operand of any kind for this signal."""
    if draft.chance(0.6):
        return other_signal(draft, signal)
    if draft.chance(0.5):
        return constant(draft, partner_shape(draft, signal.shape))
    return literal_operand(draft, signal.shape)


def threshold(draft: Draft, signal: Step) -> int:
    """Return an integer that this signal may well cross."""
    raw = draft.rng.randint(signal.format.lowest, signal.format.highest) // draft.rng.choice([1, 2, 4])
    return draft.rng.choice([0, math.floor(raw / Fraction(2) ** signal.format.frac)])


def maybe_true(draft: Draft, probability: float) -> bool | None:
    """Return a flag's value, where None leaves the flag out of the source."""
    return True if draft.chance(probability) else None


def format_near(draft: Draft, needed: Format, overflow: str) -> Format:
    """Return a format that often overflows, unless the mode is `error` or the program is linear."""
    is_roomy = draft.chance(0.96) if overflow == "error" or draft.linear else draft.chance(0.25)
    signed, width, frac = needed
    if is_roomy:
        if not signed and draft.chance(0.3):
            signed, width = True, width + 1
        width += draft.rng.choice([0, 0, 1, 2])
    else:
        width = max(1, width - draft.rng.choice([0, 1, 1, 2, 3]))
        if draft.chance(0.25):
            signed = not signed
    if draft.wide and draft.chance(0.3):
        width = draft.rng.choice([wide for wide in WIDE_WIDTHS if wide >= width or not is_roomy] or [width])
    return Format(signed, width, frac)


def cast(draft: Draft, signal: Step, *, overflow: str | None = None, exact: bool = False) -> Step:
    """Add a cast of any form. An `exact` one keeps its rounding, so that its result is whole in the twin."""
    rng = draft.rng
    dropped = min(rng.choice([-2, -1, 0, 0, 1, 1, 1, 2, 2, 3]), signal.format.width)
    if signal.format.width > 12 and draft.chance(0.4):
        dropped = rng.randint(1, signal.format.width + 1)
    frac = signal.format.frac - dropped
    keep_round = True if exact else maybe_true(draft, 0.08 if draft.linear else 0.35)
    rounding = rng.choice(ROUNDINGS) if dropped > 0 or keep_round or draft.chance(0.8) else None
    form = "format" if overflow else rng.choices(["format", "frac", "bare", "follow"], [13, 4, 2, 1])[0]
    overflow = overflow or rng.choice([*OVERFLOWS, "error", "error"])

    target = {}
    if form == "follow":
        stated = [step for step in draft.steps if isinstance(step.options.get("format"), str)]
        target = {"format": FormatOf(rng.choice(stated).variable)}
        rounding = rng.choice(ROUNDINGS)
        overflow = rng.choice([mode for mode in OVERFLOWS if mode != "error"])
    elif form == "frac":
        target = {"frac": frac}
    elif form == "format":
        needed = draft.rehearse("cast", signal, frac=frac, round=rounding).format
        target = {"format": str(format_near(draft, needed, overflow))}
    return draft.add(
        "cast",
        signal,
        **target,
        round=rounding,
        overflow=None if overflow == "error" else overflow,
        keep_round=keep_round,
        keep_overflow=maybe_true(draft, 0.08 if draft.linear else 0.35),
        stored=maybe_true(draft, 0.1),
    )


def bit_slice(draft: Draft, signal: Step, width: int) -> Step:
    """Add a slice at the bottom, at the top or anywhere; it may pass the top."""
    top = signal.format.width
    low = draft.rng.choice([0, max(0, top - width), draft.rng.randrange(top)])
    return draft.add("bits", signal, high=low + width - 1, low=low if width > 1 else None)


def bit_source(draft: Draft) -> Step:
    """Return a signal whose bits are to be read; often a new cast, which an override can then change."""
    signal = draft.pick()
    return cast(draft, signal, exact=True) if draft.chance(0.5) else signal


def index(draft: Draft, size: int) -> Step:
    """Return an integer signal within 0 to size - 1. The size is at least 2."""
    rng = draft.rng
    signal = draft.pick()
    width = size.bit_length() - 1
    if signal.format.frac == 0 and not signal.format.signed and signal.format.highest < size:
        return signal
    way = rng.choice(["bits", "clamp", "cast", "cast"])
    if way == "bits":
        return bit_slice(draft, bit_source(draft), width)
    if way == "clamp":
        if signal.format.frac != 0 or draft.chance(0.5):
            signal = draft.add("to_integer", signal, round=rng.choice(ROUNDINGS))
        return draft.add("clamp", signal, 0, size - 1)
    if not 0 <= signal.format.frac < signal.format.width:
        signal = draft.add("raw", signal)
    return draft.add(
        "cast",
        signal,
        format=f"u{width}/0",
        round=rng.choice(ROUNDINGS),
        overflow="error" if draft.chance(0.04) else rng.choice(["wrap", "saturate", "keep_sign"]),
        keep_round=True,
        keep_overflow=maybe_true(draft, 0.5),
    )


def condition(draft: Draft) -> Step:
    """Return a signal of format u1/0."""
    if draft.chance(0.2):
        return index(draft, 2) if draft.chance(0.4) else bit_slice(draft, bit_source(draft), 1)
    signal = draft.pick()
    if signal.format == Format(False, 1, 0):
        return signal
    operands = [signal, threshold(draft, signal) if draft.chance(0.4) else partner(draft, signal)]
    if draft.chance(0.2):
        operands.reverse()
    return draft.add(draft.rng.choice(COMPARISONS), *operands)
