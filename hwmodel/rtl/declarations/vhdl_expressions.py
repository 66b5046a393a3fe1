"""Evaluating the integer expressions and ranges of VHDL (IEEE 1076-2008, 9.2)."""

import re
from typing import Protocol

from hwmodel.dut.ports import Range
from hwmodel.rtl.declarations.design import UnreadableSourceError
from hwmodel.rtl.declarations.vhdl_tokens import Cursor, Tokens

_INTEGER = re.compile(r"(?:(?P<base>\d+)#(?P<digits>\w+)#|(?P<decimal>\d+))(?:e\+?(?P<exponent>\d+))?")
_MOST_BITS = 1024


class NotStaticError(Exception):
    """The value cannot be worked out here, for example because it needs a function call."""


class Names(Protocol):
    """The names that an expression can use. Each method raises `NotStaticError` if it has no answer."""

    def value_of(self, name: Tokens) -> int:
        """Return the value of a constant or a generic."""

    def range_of(self, name: Tokens, dimension: int) -> Range:
        """Return an index range of an array or its type, or the range of an integer type. Dimensions count from 1."""


def evaluate(tokens: Tokens, names: Names) -> int:
    """Return the value of an integer expression, or raise `NotStaticError`."""
    cursor = Cursor(tokens)
    try:
        value = _sum(cursor, names)
    except UnreadableSourceError:
        raise NotStaticError from None
    if cursor.peek():
        raise NotStaticError
    return value


def evaluate_range(tokens: Tokens, names: Names) -> Range | None:
    """Return a range such as `7 downto 0`, `natural range 0 to 3` or `a'range`; None if it is unknown or empty."""
    try:
        return _range(tokens, names)
    except (NotStaticError, UnreadableSourceError):
        return None


def _range(tokens: Tokens, names: Names) -> Range | None:
    cursor = Cursor(tokens)
    first = cursor.until("to", "downto", "range")
    if direction := cursor.accept("to", "downto"):
        left, right = evaluate(first, names), evaluate(cursor.until(), names)
        is_empty = left > right if direction == "to" else left < right
        return None if is_empty else Range(left, right)
    if cursor.accept("range") and first and first[-1].key != "'":
        return _range(cursor.until(), names)

    cursor = Cursor(tokens)
    name = cursor.selected_name()
    attribute = cursor.name().key if cursor.accept("'") else "range"
    left, right = names.range_of(name, _dimension(cursor, names))
    if cursor.peek() or attribute not in ("range", "reverse_range"):
        return None
    return Range(left, right) if attribute == "range" else Range(right, left)


def _sum(cursor: Cursor, names: Names) -> int:
    sign = cursor.accept("+", "-")  # It applies to the whole first term: -7 mod 4 is -(7 mod 4).
    value = _product(cursor, names)
    if sign == "-":
        value = -value
    while operator := cursor.accept("+", "-"):
        term = _product(cursor, names)
        value += term if operator == "+" else -term
    return value


def _product(cursor: Cursor, names: Names) -> int:
    value = _factor(cursor, names)
    while operator := cursor.accept("*", "/", "mod", "rem"):
        right = _factor(cursor, names)
        if operator == "*":
            value *= right
        elif right == 0:
            raise NotStaticError
        elif operator == "mod":
            value %= right
        else:
            quotient = abs(value) // abs(right)  # Division rounds toward zero.
            if (value < 0) != (right < 0):
                quotient = -quotient
            value = quotient if operator == "/" else value - quotient * right
    return value


def _factor(cursor: Cursor, names: Names) -> int:
    if cursor.accept("abs"):
        return abs(_primary(cursor, names))
    value = _primary(cursor, names)
    if cursor.accept("**"):
        return _power(value, _primary(cursor, names))
    return value


def _power(base: int, exponent: int) -> int:
    if exponent < 0 or exponent * (abs(base).bit_length() - 1) > _MOST_BITS:
        raise NotStaticError
    return int(base**exponent)


def _primary(cursor: Cursor, names: Names) -> int:
    if cursor.peek() == "(":
        return evaluate(cursor.parenthesized(), names)
    if not cursor.is_at_name():
        return _literal(cursor.take().key)
    name = cursor.selected_name()
    has_tick = cursor.accept("'")
    if cursor.peek() == "(":
        if name[-1].key not in ("integer", "natural", "positive"):
            raise NotStaticError
        return evaluate(cursor.parenthesized(), names)
    if not has_tick:
        return names.value_of(name)
    attribute = cursor.name().key
    span = names.range_of(name, _dimension(cursor, names))
    attributes = {"length": span.length, "high": max(span), "low": min(span), "left": span.left, "right": span.right}
    if attribute not in attributes:
        raise NotStaticError
    return attributes[attribute]


def _dimension(cursor: Cursor, names: Names) -> int:
    """Read the argument of an attribute, as in `a'length(2)`."""
    return evaluate(cursor.parenthesized(), names) if cursor.peek() == "(" else 1


def _literal(text: str) -> int:
    match = _INTEGER.fullmatch(text.replace("_", ""))
    if not match:
        raise NotStaticError
    try:
        base = int(match["base"] or 10)
        return int(match["digits"] or match["decimal"], base) * _power(base, int(match["exponent"] or 0))
    except ValueError:
        raise NotStaticError from None
