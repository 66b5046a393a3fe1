"""Operations that are recorded as their usual circuits: gates, barrel shifters, a leading-zero tree and a divider.

A circuit is built for its operands' formats without overrides, so that the twin stays the same under any override.
An override that lets an operand leave that format is refused. The twin or a mutant may still take it outside, and
the circuit then reads its low bits, as wires of that width would.
"""

from __future__ import annotations

import functools
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Format, Rule
from hwmodel.fixed.raw import as_integers
from hwmodel.netlist import ops
from hwmodel.netlist.bit_operations import as_integer, slice_of
from hwmodel.netlist.casts import require_exact
from hwmodel.netlist.library import require_bit, select
from hwmodel.netlist.wiring import common_shape, operands, range_of, record, stack

if TYPE_CHECKING:
    from hwmodel.netlist.signal import Signal

Gate = Literal["&", "|", "^"]

LONGEST_SHIFT = 255
_BIT = Format(False, 1)


def invert(signal: Signal) -> Signal:
    """Return `~signal`: every bit of its format flipped."""
    declared = signal.builder._declared_format(signal)
    if declared == _BIT:
        return select(require_bit(signal), 0, 1)
    all_ones = -1 if declared.signed else declared.max
    flipped = all_ones - _low_bits(_integer(signal, declared, "~"), declared)
    return flipped._like(flipped._ids, declared)


def bitwise(gate: Gate, signal: Signal, other: object) -> Signal:
    """Return a gate of each pair of bits. The result's format is the narrowest that holds both operands' formats."""
    a, b = operands(signal, other)
    a_format, b_format = (operand.builder._declared_format(operand) for operand in (a, b))
    if a_format == b_format == _BIT:
        return _gate(gate, require_bit(a), require_bit(b))
    common_shape([a, b])
    a, b = _integer(a, a_format, gate), _integer(b, b_format, gate)
    result = Format.holding(min(a_format.min, b_format.min), max(a_format.max, b_format.max))
    width, signed = result.width, result.signed
    if gate == "&" and (unsigned_widths := [format.width for format in (a_format, b_format) if not format.signed]):
        width, signed = min(unsigned_widths), False  # All higher bits are 0.

    a_bits = _bits(a, a_format, width)
    if isinstance(other, type(signal)):
        gated = _gate(gate, a_bits, _bits(b, b_format, width))
    else:
        gated = _masked(gate, a_bits, other)
    word = functools.reduce(_appended, [gated[..., place] for place in reversed(range(width))])
    if signed:
        word = _low_bits(word, result)
    return word._like(word._ids, result)


def _gate(gate: Gate, a: Signal, b: Signal) -> Signal:
    if gate == "&":
        return select(a, b, 0)
    if gate == "|":
        return select(a, 1, b)
    return a != b


def _masked(gate: Gate, bits: Signal, integers: object) -> Signal:
    """Return a gate of some bits with those of fixed integers. For & and |, that is only wiring."""
    places = np.arange(bits.shape[-1]).astype(object)
    is_set = (as_integers(integers).astype(object)[..., None] >> places & 1).astype(bool)
    if gate == "&":
        return select(is_set, bits, 0)
    if gate == "|":
        return select(is_set, 1, bits)
    return select(is_set, select(bits, 0, 1), bits)


def shift_left(value: object, amount: object) -> Signal:
    """Return `value * 2**amount`, from a selector for each bit of the amount."""
    shifted, amount = operands(value, amount)
    for place, bit in enumerate(_amount_bits(amount)):
        shifted = select(bit, shifted << 2**place, shifted)
    return shifted


def shift_right(value: Signal, amount: object) -> Signal:
    """Return `value / 2**amount` with no bit lost, from a selector for each bit of the amount."""
    shifted, amount = operands(value, amount)
    for place, bit in enumerate(_amount_bits(amount)):
        shifted = select(bit, shifted / 2**2**place, shifted)
    return shifted


def _amount_bits(amount: Signal) -> list[Signal]:
    """Return the bits that a shift amount's proved range needs, the lowest first."""
    low, high = range_of(amount)
    needed = Format.holding(low, high, amount.format.frac)
    declared = amount.builder._declared_format(amount._like(amount._ids, needed))
    if declared.frac == 0 and (declared.signed or declared.max > LONGEST_SHIFT):
        raise HwmodelError(
            f"a shift amount must stay within 0 to {LONGEST_SHIFT}, and this one may run from {low} to {high}; "
            "limit it with .clamp(0, most), or with limits= on its input"
        )
    integer = _integer(amount, declared, "a shift amount")
    return [slice_of(integer, place, place) for place in range(declared.width)]


def leading_zeros(signal: Signal) -> Signal:
    """Return the number of 0 bits above the highest 1 in the signal's format."""
    declared = signal.builder._declared_format(signal)
    integer = _raw_operand(signal, declared, "leading_zeros")
    has_one, place = _first_one([slice_of(integer, bit, bit) for bit in reversed(range(declared.width))])
    return select(has_one, place, declared.width)


def _first_one(bits: list[Signal]) -> tuple[Signal, Signal]:
    """Return whether any of the bits is 1, and the index of the first that is. This is a tree of priority encoders."""
    if len(bits) == 1:
        return bits[0], operands(bits[0], 0)[1]
    levels = (len(bits) - 1).bit_length() - 1
    in_front, front_place = _first_one(bits[: 1 << levels])
    in_back, back_place = _first_one(bits[1 << levels :])
    after_front = record(ops.Join(levels), operands(1, back_place), 0)  # 2**levels + back_place, with no adder.
    return _gate("|", in_front, in_back), select(in_front, front_place, after_front)


def divmod(dividend: object, divisor: object, *, round: str | None = None) -> tuple[Signal, Signal]:
    """Return the quotient and the remainder of two integers, from a restoring divider.

    Together they lose nothing: `dividend = quotient * divisor + remainder`. A divisor of 0 gives what the circuit
    gives. The quotient's magnitude is then all ones, as wide as the dividend. The remainder's magnitude is the low
    bits of the dividend's, as wide as the divisor. Both take the dividend's sign.

    Args:
        dividend, divisor: Signals without fraction bits, or integers. They broadcast, and at least one is a signal.
        round: "toward_zero", as in C and Verilog, or "floor", as in Python. It is needed if an operand is signed.
    """
    a, b = operands(dividend, divisor)
    common_shape([a, b])
    a_format, b_format = (operand.builder._declared_format(operand) for operand in (a, b))
    is_signed = a_format.signed or b_format.signed
    if round not in ("toward_zero", "floor") and (is_signed or round is not None):
        raise HwmodelError(
            f'divmod of {a_format} by {b_format} needs round="toward_zero", as in C and Verilog, '
            f'or round="floor", as in Python, not {round!r}'
        )
    a = _low_bits(_integer(a, a_format, "divmod"), a_format)
    b = _low_bits(_integer(b, b_format, "divmod"), b_format)
    if not is_signed:
        return _restoring_division(a, a_format.width, b, b_format.width)

    a_is_negative, a_magnitude = _sign_and_magnitude(a, a_format)
    b_is_negative, b_magnitude = _sign_and_magnitude(b, b_format)
    quotient, remainder = _restoring_division(a_magnitude, a_format.width, b_magnitude, b_format.width)
    signs_differ = a_is_negative != b_is_negative
    quotient = select(signs_differ, -quotient, quotient)
    if a_format.signed:
        remainder = select(a_is_negative, -remainder, remainder)
    if round == "floor":
        was_rounded_up = _gate("&", signs_differ, _gate("&", remainder != 0, b != 0))
        quotient, remainder = quotient - was_rounded_up, remainder + select(was_rounded_up, b, 0)
    return quotient, remainder


def _sign_and_magnitude(integer: Signal, format: Format) -> tuple[Signal, Signal]:
    if not format.signed:
        return operands(integer, 0)[1], integer
    is_negative = slice_of(integer, format.width - 1, format.width - 1)
    return is_negative, slice_of(select(is_negative, -integer, integer), format.width - 1, 0)


def _restoring_division(a: Signal, a_width: int, b: Signal, b_width: int) -> tuple[Signal, Signal]:
    """Divide unsigned integers, with a subtractor and a selector for each bit of the quotient."""
    remainder = operands(a, 0)[1]
    quotient_bits = []
    for place in reversed(range(a_width)):
        partial = _appended(remainder, slice_of(a, place, place))
        difference = partial - b
        borrow = slice_of(difference, b_width + 1, b_width + 1)
        remainder = select(borrow, slice_of(partial, b_width - 1, 0), slice_of(difference, b_width - 1, 0))
        quotient_bits.append(select(borrow, 0, 1))
    quotient = functools.reduce(_appended, quotient_bits)
    return (
        quotient._like(quotient._ids, Format(False, a_width)),
        remainder._like(remainder._ids, Format(False, b_width)),
    )


def _integer(signal: Signal, declared: Format, operation: str) -> Signal:
    """Return an operand that must have no fraction bits. `declared` is its format without overrides."""
    if declared.frac != 0:
        raise HwmodelError(f"{operation} needs an integer, not {declared}; use .to_integer, or .raw for its bits")
    return _raw_operand(signal, declared, operation)


def _raw_operand(signal: Signal, declared: Format, operation: str) -> Signal:
    """Return an operand in units of its declared last bit, and refuse an override that it could outgrow."""
    require_exact(signal, operation)
    integer = as_integer(signal, declared)
    low, high = range_of(integer)
    if low < declared.min or high > declared.max:
        raise HwmodelError(
            f"the circuit for {operation} is built for {declared}, which cannot hold the raw integers {low} to {high} "
            "that it may now get; change the format in the datapath, or make it a parameter"
        )
    return integer


def _low_bits(integer: Signal, format: Format) -> Signal:
    """Return the integer's low bits, read in a format. The twin does the same."""
    rule = Rule(replace(format, frac=0), "floor", "wrap")
    op = ops.Cast(None, 0, rule, declared=rule, keep_round=True, keep_overflow=True)
    return record(op, [integer], rule.format, exact=True)


def _bits(integer: Signal, format: Format, count: int) -> Signal:
    """Return `count` bits along a new last axis, the lowest first. Beyond the format, they extend its sign."""
    own = [slice_of(integer, place, place) for place in range(min(count, format.width))]
    extension = own[-1] if format.signed else 0
    return stack([*own, *[extension] * (count - len(own))], axis=-1)


def _appended(word: Signal, bit: Signal) -> Signal:
    """Return `2 * word + bit`, which is only wiring."""
    return record(ops.Join(1), [word, bit], 0)
