"""Recipes for the operations that are recorded as circuits: gates, shifts by a signal, leading zeros and division."""

from tests.soundness import operands
from tests.soundness.arithmetic import ROUNDINGS, Format
from tests.soundness.draft import Draft, Unsuitable
from tests.soundness.program import Array, Step
from tests.soundness.recipes import require_broadcast

MOST_OPERAND_BITS = 70
MOST_DIVIDEND_BITS = 5  # A divider has a stage for each.


def integer(draft: Draft, most_bits: int = MOST_OPERAND_BITS) -> Step:
    """Return a signal without fraction bits."""
    signal = operands.bit_source(draft)
    if signal.format.frac != 0:
        signal = draft.add("raw", signal)
    if signal.format.width > most_bits:
        signal = operands.bit_slice(draft, signal, draft.rng.randint(2, most_bits))
    return signal


def integer_partner(draft: Draft, signal: Step) -> Step | int | Array:
    if draft.chance(0.3):
        return operands.literal_operand(draft, signal.shape)
    other = integer(draft)
    require_broadcast(signal, other)
    return other


def gates(draft: Draft) -> None:
    signal = integer(draft)
    if signal.format == Format(False, 1, 0):  # That is a condition, which has its own recipe.
        raise Unsuitable
    operator = draft.rng.choice(["and", "or", "xor", "invert"])
    if operator == "invert":
        draft.add("__invert__ bitwise", signal)
    else:
        draft.add(f"__{operator}__ bitwise", *draft.rng.sample([signal, integer_partner(draft, signal)], 2))


def shift(draft: Draft) -> None:
    value = draft.pick()
    amount = operands.index(draft, draft.rng.choice([2, 3, 4, 6, 8, 16]))
    require_broadcast(value, amount)
    way = draft.rng.choice(["left", "left", "integer left", "right", "right", "right"])
    if way == "left":
        draft.add("__lshift__ signal", value, amount)
    elif way == "integer left":
        draft.add("__rlshift__", operands.literal_operand(draft, amount.shape), amount)
    else:
        draft.add(
            "shift_right",
            value,
            amount if draft.chance(0.85) else operands.integer_array(draft, value.shape or (2,), 0, 5),
            round=draft.rng.choice(ROUNDINGS),
            frac=draft.rng.choice([None, None, value.format.frac - 1, value.format.frac + 2]),
            keep_round=operands.maybe_true(draft, 0.4),
        )


def leading_zeros(draft: Draft) -> None:
    draft.add("leading_zeros", operands.bit_source(draft))


def division(draft: Draft) -> None:
    dividend = integer(draft, MOST_DIVIDEND_BITS)
    divisor = integer_partner(draft, dividend)
    if isinstance(divisor, Step) and draft.chance(0.2):
        dividend = draft.rng.randint(-20, 40)
    is_unsigned = all(isinstance(operand, Step) and not operand.format.signed for operand in (dividend, divisor))
    rounding = None if is_unsigned and draft.chance(0.5) else draft.rng.choice(["floor", "toward_zero"])
    draft.add(draft.rng.choice(["divmod quotient", "divmod remainder"]), dividend, divisor, round=rounding)


WEIGHTS = {gates: 30, shift: 30, leading_zeros: 10, division: 20}
