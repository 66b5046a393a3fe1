"""The arithmetic that the modes share."""

from hwmodel.netlist import Signal, join, select


def quotient(numerator: Signal, denominator: Signal, bits: int) -> Signal:
    """Return the nearest integer to a ratio, held within `bits` unsigned bits, by restoring division."""
    rest = (numerator << 1) + denominator
    digits = []
    for place in range(bits, 0, -1):
        part = denominator << place
        digits.append(rest >= part)
        if place > 1:
            rest = select(digits[-1], rest - part, rest)
    return join(*digits)


def rounded(total: Signal, name: str, divisor: int, bits: int = 8) -> Signal:
    """Return the nearest integer to `total / divisor`, held within `bits` unsigned bits."""
    return total.divide(
        name, divisor, f"u{bits}/0", round="half_away", overflow="saturate", keep_round=True, keep_overflow=True
    )


def distance(a: Signal, b: Signal) -> Signal:
    """Return the squared distance between colours, which lie along the last axis."""
    difference = a - b
    return (difference * difference).sum(-1)
