"""Deciding a window by trying all its cases: every value of its variables, or every order of them."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple, assert_never

import numpy as np

from hwmodel.analysis.equivalence.normal_forms import Atom, Form, Kind
from hwmodel.analysis.equivalence.windows import Window, size_of
from hwmodel.fixed import Array
from hwmodel.fixed.raw import carrier

_VALUES_AT_ONCE = 1 << 22
_MOST_CASES_AT_ONCE = 1 << 15
_SLOWNESS_OF_WIDE_NUMBERS = 40
_ORDERED = range(3, 9)  # How many variables are worth ordering.


class Decision(NamedTuple):
    """The claim `holds`; or it fails for the variables' values in `example`; or neither is known."""

    holds: bool = False
    example: tuple[int, ...] | None = None


def _host(window: Window) -> type:
    sizes = window.sizes()
    forms = [window.claim, *(form for step in window.steps for form in step.arguments), *dict(window.facts)]
    return carrier(2 * max(*sizes, *(size_of(form, sizes) for form in forms)))


def _work_of_a_case(window: Window) -> int:
    return 4 + sum(len(form.terms) + 1 for step in window.steps for form in step.arguments) + len(window.claim.terms)


def _passed_through(window: Window) -> list[int]:
    """Return the variables that only choices and sums handle. The claim is affine in those."""
    is_tested = [False] * (len(window.variables) + len(window.steps))
    for place, step in reversed(list(enumerate(window.steps, len(window.variables)))):
        is_passing = step.kind is Kind.CHOICE and not is_tested[place]
        for form in step.arguments[:1] if is_passing else step.arguments:
            for atom, _ in form.terms:
                is_tested[atom] = True
    return [variable for variable in range(len(window.variables)) if not is_tested[variable]]


def work_of_exhaustion(window: Window) -> int:
    """Return about how many operations `by_exhaustion` takes."""
    passed = _passed_through(window)
    counts = [high - low + 1 for variable, (low, high) in enumerate(window.variables) if variable not in passed]
    slowness = _SLOWNESS_OF_WIDE_NUMBERS if _host(window) is object else 1
    return math.prod(counts) * (len(passed) + 1) * _work_of_a_case(window) * slowness


def by_exhaustion(window: Window) -> Decision:
    """Try every case. An affine function is 0 everywhere if it is at one point, and at one step along each axis."""
    host, passed = _host(window), _passed_through(window)
    counts = [1 if variable in passed else high - low + 1 for variable, (low, high) in enumerate(window.variables)]
    # A fact about variables that are passed through could rule out just the few points that are tried.
    is_passed = [variable in passed for variable in range(len(counts))]
    for step in window.steps:
        is_passed.append(any(is_passed[atom] for form in step.arguments for atom, _ in form.terms))
    facts = [(form, ends) for form, ends in window.facts if not any(is_passed[atom] for atom, _ in form.terms)]
    total = math.prod(counts) * (len(passed) + 1)
    at_once = min(_VALUES_AT_ONCE // len(is_passed) + 1, _MOST_CASES_AT_ONCE)
    for start in range(0, total, at_once):
        numbers, raised = np.divmod(np.arange(start, min(start + at_once, total)), len(passed) + 1)
        values: list[Array] = []
        for variable, (count, (low, high)) in enumerate(zip(counts, window.variables, strict=True)):
            numbers, offsets = np.divmod(numbers, count)
            if variable in passed and low < high:
                offsets = raised == passed.index(variable) + 1
            values.append(offsets.astype(np.int64).astype(host) + low)
        for step in window.steps:
            values.append(_value(step, [_sum(form, values) for form in step.arguments]).astype(host, copy=False))
        fails = _sum(window.claim, values) != 0
        for form, (low, high) in facts if fails.any() else ():
            fails &= (low <= _sum(form, values)) & (_sum(form, values) <= high)
        if fails.any():
            return Decision(example=tuple(int(column[fails.argmax()]) for column in values[: len(counts)]))
    return Decision(holds=True)


def _sum(form: Form, values: Sequence[Array]) -> Array:
    total = np.full_like(values[0], form.constant)
    for atom, weight in form.terms:
        total += values[atom] if weight == 1 else values[atom] * weight
    return total


def _value(step: Atom, x: list[Array]) -> Array:
    match step.kind:
        case Kind.FLOOR:
            return np.asarray(x[0] >> step.detail)
        case Kind.NEGATIVE:
            return (x[0] < 0).astype(np.int64)
        case Kind.CHOICE:
            return np.where(x[0] != 0, x[1], x[2])
        case Kind.PRODUCT:
            return np.asarray(x[0] * x[1])
        case Kind.TABLE:
            return np.asarray(
                np.array(step.detail, x[0].dtype)[np.clip(x[0], 0, len(step.detail) - 1).astype(np.int64)]
            )
        case Kind.INPUT:
            raise AssertionError("an input has no definition")
    assert_never(step.kind)


def work_of_orders(window: Window) -> int | None:
    """Return about how many operations `by_orders` takes, or None if it does not apply."""
    count = len(window.variables)
    if (
        count not in _ORDERED
        or len(set(window.variables)) > 1
        or window.variables[0][1] - window.variables[0][0] < count
    ):
        return None
    if _host(window) is object or any(step.kind in (Kind.PRODUCT, Kind.TABLE) for step in window.steps):
        return None
    return math.factorial(count) * (count + 1) * _work_of_a_case(window)


def by_orders(window: Window) -> Decision:
    """Try every order of the variables, as for a sort. This can show that a claim holds, but not that it fails.

    In one order, each variable is the least one plus some gaps. A value is then a row with a weight for each gap, and
    a constant. That holds as long as the order decides each sign, and each floor divides the weights.
    """
    count = len(window.variables)
    least = min(low for low, _ in window.variables)
    orders = np.array(list(itertools.permutations(range(count))))
    for ties_go_up in (True, False):
        # A tie belongs to the one order in which the variables' numbers rise, or fall. Elsewhere a gap is 1 or more.
        least_gaps = (orders[:, 1:] < orders[:, :-1]) == ties_go_up
        lowest = least + np.c_[np.zeros(len(orders), int), least_gaps.cumsum(axis=1)]
        ranks = orders.argsort(axis=1)
        rows = [
            np.r_[np.take_along_axis(lowest, rank[:, None], axis=1).T, np.arange(count)[:, None] <= rank].astype(
                np.int64
            )
            for rank in ranks.T
        ]
        few = [row[:, :: len(orders) // 16 + 1] for row in rows]  # Most windows that are not about order fail at once.
        parts = [few, *([row[:, start : start + 4096] for row in rows] for start in range(0, len(orders), 4096))]
        if all(_holds_in_orders(window, part) for part in parts):
            return Decision(holds=True)
    return Decision()


def _holds_in_orders(window: Window, values: list[Array]) -> bool:
    """A value has a column for each order. Its first row is the value where all the gaps are least."""
    values = list(values)

    def total(form: Form) -> Array:
        result = _sum(Form(0, form.terms), values)
        result[0] += form.constant
        return result

    for step in window.steps:
        x = [total(form) for form in step.arguments]
        if step.kind is Kind.FLOOR:
            if (x[0][1:] & (1 << step.detail) - 1).any():
                return False
            values.append(x[0] >> step.detail)
        elif step.kind is Kind.NEGATIVE:
            is_negative = x[0][0] < 0
            if np.where(is_negative, x[0][1:] > 0, x[0][1:] < 0).any():
                return False
            values.append(np.zeros_like(x[0]))
            values[-1][0] = is_negative
        elif x[0][1:].any():
            return False
        else:
            values.append(np.where(x[0][0] != 0, x[1], x[2]))
    return not total(window.claim).any()
