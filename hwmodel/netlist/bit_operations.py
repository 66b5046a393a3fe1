"""Reading a signal's bits: as an integer, as a slice, or joined with others.

Each bit is read at the place that it has without overrides, so that an override changes precision and never meaning.
"""

from __future__ import annotations

import functools
import operator
from typing import TYPE_CHECKING

from hwmodel.errors import HwmodelError
from hwmodel.fixed import Format, Rule
from hwmodel.fixed.format import MAX_WIDTH
from hwmodel.netlist import ops
from hwmodel.netlist.casts import require_exact, roomy_format
from hwmodel.netlist.wiring import operands, record

if TYPE_CHECKING:
    from hwmodel.netlist.signal import Signal

_HEADROOM = 4


def raw(signal: Signal) -> Signal:
    """Return the same bits, read as an integer."""
    return as_integer(signal, signal.builder._declared_format(signal))


def bits(signal: Signal, high: int, low: int) -> Signal:
    """Return bits `high` down to `low` of the two's complement, as an unsigned integer."""
    high, low = operator.index(high), operator.index(low)
    if not 0 <= low <= high:
        raise HwmodelError(f"bits(high, low) needs high >= low >= 0, as in Verilog, not ({high}, {low})")
    if high >= 2 * MAX_WIDTH:
        raise HwmodelError(f"a signal has at most {MAX_WIDTH} bits, so there is no bit {high}")
    require_exact(signal, "a bit slice")
    return slice_of(raw(signal), high, low)


def join(*fields: Signal) -> Signal:
    """Return the fields' bits side by side as one unsigned integer, like Verilog's `{a, b}`.

    Args:
        *fields: The signals to join, most significant first. Each takes the width of its declared format, and must
            be a whole number of raw units in the twin too.
    """

    def join_two(high: Signal, low: Signal) -> Signal:
        width = high.format.width + low.format.width
        return record(ops.Join(low.format.width), [high, low], Format(False, width))

    signals = operands(*fields)
    for signal in signals:
        require_exact(signal, "a join")
    return functools.reduce(join_two, map(_field, signals))


def _field(signal: Signal) -> Signal:
    """Return the signal's bits as an unsigned integer of its declared width."""
    declared = signal.builder._declared_format(signal)
    integer = as_integer(signal, declared)
    target = Format(False, declared.width)
    if declared.signed:
        return slice_of(integer, declared.width - 1, 0)
    if integer.format.signed or integer.format.width > target.width:
        return record(ops.Cast.plain(0, Rule(target, None, "wrap")), [integer], target)
    return integer._like(integer._ids, target)


def as_integer(signal: Signal, declared: Format) -> Signal:
    """Return the value in units of the declared format's last bit."""
    own = signal.format
    added_bits = own.frac - declared.frac
    scaled = signal._like(signal._ids, Format(own.signed, own.width, added_bits))
    if not added_bits:
        return scaled
    target = roomy_format(scaled, 0, "floor", "wrap")
    if added_bits < 0:
        return record(ops.Shift(-added_bits), [scaled], target)
    # This is only wiring, so it must pass on the larger values that a mutant upstream gives.
    rule = Rule(Format(True, target.width + _HEADROOM), "floor", "wrap")
    return record(ops.Cast.plain(added_bits, rule), [scaled], target)


def slice_of(integer: Signal, high: int, low: int) -> Signal:
    """Return bits `high` down to `low` of an integer. The twin does the same."""
    rule = Rule(Format(False, high - low + 1), "floor", "wrap")
    op = ops.Cast(None, low, rule, declared=rule, keep_round=True, keep_overflow=True)
    return record(op, [integer], rule.format, exact=True)
