"""Deciding a window with z3, in integers or in bit vectors. Its effort is limited by a count, never by the clock."""

from typing import Any, assert_never

import z3

from hwmodel.analysis.equivalence.normal_forms import Atom, Form, Kind
from hwmodel.analysis.equivalence.window_exhaustion import Decision
from hwmodel.analysis.equivalence.windows import Window, size_of

_MOST_DROPPED_BITS = 72  # Beyond it, z3 can work for minutes on huge integers while its count stands still.
_MOST_ENTRIES = 4096


def by_solver(window: Window, effort: int) -> Decision:
    """Ask z3, with so much effort for each of up to two attempts."""
    if any(step.kind is Kind.TABLE and len(step.detail) > _MOST_ENTRIES for step in window.steps):
        return Decision()
    is_linear = all(step.kind is not Kind.PRODUCT for step in window.steps)
    dropped = sum(step.detail for step in window.steps if step.kind is Kind.FLOOR)
    for encoding in (_Integers, _BitVectors) if is_linear and dropped <= _MOST_DROPPED_BITS else (_BitVectors,):
        decision = encoding(window).decide(effort)
        if decision != Decision():
            break
    return decision


class _Integers:
    """A window in integer arithmetic."""

    def __init__(self, window: Window) -> None:
        self._window = window
        self._context = z3.Context()
        self._sizes = window.sizes()
        self._terms: list[Any] = []
        self._facts: list[Any] = []

    def decide(self, effort: int) -> Decision:
        window = self._window
        for number, (low, high) in enumerate(window.variables):
            self._terms.append(variable := self._variable(number))
            self._facts += [variable >= low, variable <= high]
        for step in window.steps:
            self._terms.append(self._step(step))
        for form, (low, high) in window.facts:
            total = self._sum(form, max(size_of(form, self._sizes), -low, high))
            self._facts += [total >= low, total <= high]
        solver = self._solver()
        solver.set(rlimit=effort)
        solver.add(self._sum(window.claim, size_of(window.claim, self._sizes)) != 0, *self._facts)
        verdict = solver.check()
        if verdict != z3.sat:
            return Decision(holds=verdict == z3.unsat)
        model = solver.model()
        return Decision(
            example=tuple(self._number(model.eval(term, True)) for term in self._terms[: len(window.variables)])
        )

    def _step(self, step: Atom) -> Any:
        size = max(self._sizes[len(self._terms)], *(size_of(form, self._sizes) for form in step.arguments))
        if step.kind is Kind.TABLE:
            size = max(size, len(step.detail))
        x = [self._sum(form, size) for form in step.arguments]
        match step.kind:
            case Kind.FLOOR:
                return self._floor(x[0], step.detail)
            case Kind.NEGATIVE:
                return z3.If(x[0] < 0, self._constant(1, 1), self._constant(0, 1))
            case Kind.CHOICE:
                return z3.If(x[0] != 0, x[1], x[2])
            case Kind.PRODUCT:
                return x[0] * x[1]
            case Kind.TABLE:
                return self._entry(step.detail, 0, x[0], size)
            case Kind.INPUT:
                raise AssertionError("an input has no definition")
        assert_never(step.kind)

    def _entry(self, entries: tuple[int, ...], first: int, index: Any, size: int) -> Any:
        if min(entries) == max(entries):
            return self._constant(entries[0], size)
        half = len(entries) // 2
        lower, upper = (
            self._entry(entries[:half], first, index, size),
            self._entry(entries[half:], first + half, index, size),
        )
        return z3.If(index < first + half, lower, upper)

    def _sum(self, form: Form, size: int) -> Any:
        """Return a form, in a sort that holds any magnitude up to `size`."""
        total = self._constant(form.constant, size)
        for atom, weight in form.terms:
            term = self._resized(self._terms[atom], size)
            multiple = term if abs(weight) == 1 else term * abs(weight)
            total = total + multiple if weight > 0 else total - multiple
        return total

    def _solver(self) -> Any:
        return z3.SimpleSolver(ctx=self._context)

    def _variable(self, number: int) -> Any:
        return z3.Int(f"v{number}", self._context)

    def _constant(self, value: int, size: int) -> Any:
        return z3.IntVal(value, self._context)

    def _resized(self, term: Any, size: int) -> Any:
        return term

    def _floor(self, term: Any, bits: int) -> Any:
        quotient = self._variable(len(self._terms))
        self._facts += [quotient * (1 << bits) <= term, term < (quotient + 1) * (1 << bits)]
        return quotient

    def _number(self, value: Any) -> int:
        return int(value.as_long())


class _BitVectors(_Integers):
    """The same in signed bit vectors, each so wide that nothing wraps."""

    def _solver(self) -> Any:
        return z3.SolverFor("QF_BV", ctx=self._context)

    def _variable(self, number: int) -> Any:
        return z3.BitVec(f"v{number}", self._sizes[number].bit_length() + 1, self._context)

    def _constant(self, value: int, size: int) -> Any:
        return z3.BitVecVal(value, size.bit_length() + 1, self._context)

    def _resized(self, term: Any, size: int) -> Any:
        extra = size.bit_length() + 1 - term.size()
        return z3.SignExt(extra, term) if extra >= 0 else z3.Extract(size.bit_length(), 0, term)

    def _floor(self, term: Any, bits: int) -> Any:
        return z3.Extract(term.size() - 1, min(bits, term.size() - 1), term)

    def _number(self, value: Any) -> int:
        return int(value.as_signed_long())
