"""Words as integer sums of atoms. Two words that are computed in different ways often have the same such form.

An atom is an input, a floor of a form, a sign test, a choice, a product or a table's entry. Atoms are shared by their
definitions, and all the arithmetic here is exact.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from enum import Enum, auto
from typing import Any, NamedTuple

Terms = tuple[tuple[int, int], ...]
"""Pairs of an atom's number and its weight, which is not 0. The numbers rise."""

_MOST_NESTED_CHOICES = 100
_MOST_MONOMIALS = 16  # A product of longer sums is not multiplied out.


class Form(NamedTuple):
    """A constant plus some weighted atoms."""

    constant: int
    terms: Terms = ()

    def plus(self, other: Form, factor: int = 1) -> Form:
        """Return this form, plus another times a factor."""
        weights = dict(self.terms)
        for atom, weight in other.terms:
            weights[atom] = weights.get(atom, 0) + factor * weight
        return form_of(self.constant + factor * other.constant, weights.items())

    def times(self, factor: int) -> Form:
        """Return a multiple of this form."""
        return form_of(self.constant * factor, ((atom, weight * factor) for atom, weight in self.terms))

    def offset(self, amount: int) -> Form:
        """Return this form plus a number."""
        return Form(self.constant + amount, self.terms)

    def primitive(self) -> tuple[int, Terms]:
        """Return a factor, and the terms divided by it. Those have no common factor, and start positive."""
        factor = math.gcd(*(weight for _, weight in self.terms))
        factor = -factor if self.terms[0][1] < 0 else factor
        return factor, self.terms if factor == 1 else tuple((atom, weight // factor) for atom, weight in self.terms)


def form_of(constant: int, terms: Iterable[tuple[int, int]]) -> Form:
    """Return a form from terms in any order, one for each atom."""
    return Form(constant, tuple(sorted(term for term in terms if term[1])))


class Kind(Enum):
    """What an atom is. Its `detail` and `arguments` follow each name."""

    INPUT = auto()  # Its place among the inputs; none.
    FLOOR = auto()  # The bits dropped; the form that loses them.
    NEGATIVE = auto()  # None; the form that is tested. The atom is 1 or 0.
    CHOICE = auto()  # None; a condition that is 1 or 0, the value if it is 1, and that if it is 0.
    PRODUCT = auto()  # None; two factors.
    TABLE = auto()  # The entries; an index, which is held within them.


class Atom(NamedTuple):
    """The definition of an atom."""

    kind: Kind
    detail: Any
    arguments: tuple[Form, ...]


class _Affine(NamedTuple):
    """An atom, times 2 to the `exponent`, as a sum of symbols: other atoms, and ~n for what the floor n drops."""

    exponent: int
    constant: int
    weights: dict[int, int]


class Atoms:
    """The atoms of some netlists, by number, and the ranges that are known of them and of their sums."""

    def __init__(self) -> None:
        self.definitions: list[Atom] = []
        self._numbers: dict[object, int] = {}
        self._ranges: dict[Terms, tuple[int, int]] = {}  # By primitive terms.
        self._wrapped_choices: dict[tuple[Form, int, bool], Form | None] = {}
        self._depth = 0
        self._affine: dict[int, _Affine] = {}
        self._affine_ranges: dict[Terms, tuple[int, int]] = {}

    def input(self, place: int, low: int, high: int) -> Form:
        """Return an input of this range."""
        if low == high:
            return Form(low)
        return self._atom((Kind.INPUT, place), Atom(Kind.INPUT, place, ()), low, high)

    def note_range(self, form: Form, low: int, high: int) -> None:
        """Record that a form lies within a range, for every input."""
        if form.terms:
            factor, terms = form.primitive()
            low, high = low - form.constant, high - form.constant
            if factor < 0:
                factor, low, high = -factor, -high, -low
            low, high = -(-low // factor), high // factor
            old_low, old_high = self._ranges.get(terms, (low, high))
            self._ranges[terms] = max(low, old_low), min(high, old_high)

    def range_of(self, form: Form, is_careful: bool = True) -> tuple[int, int]:
        """Return bounds on a form. If it `is_careful`, it sees what the floors in it have in common."""
        if not form.terms:
            return form.constant, form.constant
        factor, terms = form.primitive()
        candidates = [_span((weight, *self._ranges[((atom, 1),)]) for atom, weight in terms)]
        if terms in self._ranges:
            candidates.append(self._ranges[terms])
        if is_careful and any(self.definitions[atom].kind is Kind.FLOOR for atom, _ in terms):
            candidates.append(self._affine_range(terms))
        low, high = _span([(factor, max(low for low, _ in candidates), min(high for _, high in candidates))])
        return form.constant + low, form.constant + high

    def negative(self, form: Form) -> Form:
        """Return 1 where a form is less than 0, and otherwise 0."""
        low, high = self.range_of(form)
        if high < 0 or low >= 0:
            return Form(int(high < 0))
        if high - low == 1:
            return form.times(-1)
        factor, terms = form.primitive()
        if factor < 0:
            return Form(1).plus(self.negative(form.times(-1).offset(-1)), -1)
        tested = Form(form.constant // factor, terms)
        return self._atom((Kind.NEGATIVE, tested), Atom(Kind.NEGATIVE, None, (tested,)), 0, 1)

    def is_zero(self, form: Form) -> Form:
        """Return 1 where a form is 0, and otherwise 0."""
        result = self.negative(form.offset(-1)).plus(self.negative(form), -1)
        self.note_range(result, 0, 1)
        return result

    def floor(self, form: Form, bits: int) -> Form:
        """Return a form divided by two to a power, and rounded down."""
        common = min([bits, *((weight & -weight).bit_length() - 1 for _, weight in form.terms)])
        form = Form(form.constant >> common, tuple((atom, weight >> common) for atom, weight in form.terms))
        bits -= common
        if bits == 0:
            return form
        mask = (1 << bits) - 1
        whole = Form(0, tuple((atom, weight >> bits) for atom, weight in form.terms if not weight & mask))
        rest = Form(form.constant, tuple(term for term in form.terms if term[1] & mask))
        for part, outside in ((form, Form(0)), (rest, whole)):
            low, high = (end >> bits for end in self.range_of(part))
            if high - low <= 1:
                return (
                    outside.offset(high).plus(self.negative(part.offset(-high << bits)), -1)
                    if low < high
                    else outside.offset(low)
                )
        for atom, weight in rest.terms:
            inner = self.definitions[atom]
            if weight == 1 and inner.kind is Kind.FLOOR and len(rest.terms) == 1:  # A floor of a floor is one floor.
                return whole.plus(
                    self.floor(inner.arguments[0].offset(rest.constant << inner.detail), inner.detail + bits)
                )
        key = Kind.FLOOR, bits, rest.constant & mask, tuple((atom, weight & mask) for atom, weight in rest.terms)
        result = self._atom(key, Atom(Kind.FLOOR, bits, (rest,)), low, high)
        # An earlier floor has the same remainders, and so differs from this one by a whole form.
        gap = rest.plus(self.definitions[result.terms[0][0]].arguments[0], -1)
        result = result.plus(Form(gap.constant >> bits, tuple((atom, weight >> bits) for atom, weight in gap.terms)))
        self.note_range(result, low, high)
        return whole.plus(result)

    def wrap(self, form: Form, width: int, is_signed: bool) -> Form:
        """Return the low bits of a form, as a number."""
        half = 1 << width - 1 if is_signed else 0
        least, most = -half, (1 << width) - 1 - half
        low, high = self.range_of(form, is_careful=False)
        if least <= low and high <= most:
            return form
        # Weights count only modulo 2 to the width, so a sum that wrapped harmlessly gets the form of a wide one.
        middle = 1 << width - 1
        small = form_of(
            form.constant, ((atom, (weight + middle) % (2 * middle) - middle) for atom, weight in form.terms)
        )
        plain = Form(form.constant, tuple(term for term in form.terms if term[1] % (2 * middle)))
        form = min(form, plain, small, key=lambda each: (self._laps(each.offset(half), width), len(each.terms)))
        result = self._wrapped_choice(form, width, is_signed) if self._laps(form.offset(half), width) else None
        result = result or form.plus(self.floor(form.offset(half), width), -1 << width)
        self.note_range(result, least, most)
        return result

    def _wrapped_choice(self, form: Form, width: int, is_signed: bool) -> Form | None:
        """Return a choice between wrapped values, if the form is a choice and wrapping each value simplifies it."""
        atom, weight = form.terms[-1]
        kind, _, arguments = self.definitions[atom]
        if kind is not Kind.CHOICE or weight != 1 or self._depth > _MOST_NESTED_CHOICES:
            return None
        if (key := (form, width, is_signed)) not in self._wrapped_choices:
            values = [value.plus(Form(form.constant, form.terms[:-1])) for value in arguments[1:]]
            self._depth += 1
            wrapped = [self.wrap(value, width, is_signed) for value in values]
            self._depth -= 1
            is_simpler = all(len(new.terms) <= len(old.terms) for new, old in zip(wrapped, values, strict=True))
            self._wrapped_choices[key] = self.choice(arguments[0], *wrapped) if is_simpler else None
        return self._wrapped_choices[key]

    def choice(self, condition: Form, chosen: Form, other: Form) -> Form:
        """Return `chosen` where a condition is 1, and `other` where it is 0."""
        if not condition.terms:
            return chosen if condition.constant else other
        if condition.terms[0][1] < 0:
            condition, chosen, other = Form(1).plus(condition, -1), other, chosen
        gap = chosen.plus(other, -1)
        lows, highs = zip(self.range_of(chosen, is_careful=False), self.range_of(other, is_careful=False), strict=True)
        width = min(((weight & -weight).bit_length() - 1 for _, weight in gap.terms), default=0)
        half = 1 << width >> 1 if min(lows) < 0 else 0
        if width > 1 and -half <= min(lows) and max(highs) < (1 << width) - half:
            # The two have so many bits, and differ by a constant apart from their wraps.
            step = (gap.constant + (1 << width - 1)) % (1 << width) - (1 << width - 1)
            result = self.wrap(other.plus(condition, step), width, half > 0)
        elif gap.terms:
            definition = Atom(Kind.CHOICE, None, (condition, chosen, other))
            result = self._atom((Kind.CHOICE, condition, gap), definition, min(lows), max(highs))
            result = result.plus(other).plus(self.definitions[result.terms[0][0]].arguments[2], -1)
        else:
            result = other.plus(condition, gap.constant)
        self.note_range(result, min(lows), max(highs))
        return result

    def product(self, a: Form, b: Form) -> Form:
        """Return the product of two forms."""
        result = Form(a.constant * b.constant).plus(Form(0, a.terms), b.constant).plus(Form(0, b.terms), a.constant)
        if not a.terms or not b.terms:
            return result
        parts: list[list[tuple[int, Terms]]]
        if len(a.terms) * len(b.terms) <= _MOST_MONOMIALS:
            parts = [[(weight, ((atom, 1),)) for atom, weight in each.terms] for each in (a, b)]
        else:
            parts = [[a.primitive()], [b.primitive()]]
        for weight, terms in parts[0]:
            for other_weight, other_terms in parts[1]:
                factors = tuple(sorted([Form(0, terms), Form(0, other_terms)]))
                corners = [x * y for x in self.range_of(factors[0]) for y in self.range_of(factors[1])]
                atom = self._atom(
                    (Kind.PRODUCT, factors), Atom(Kind.PRODUCT, None, factors), min(corners), max(corners)
                )
                result = result.plus(atom, weight * other_weight)
        return result

    def table(self, entries: tuple[int, ...], index: Form) -> Form:
        """Return a table's entry. An index beyond the table reads its nearest end."""
        low, high = (min(max(end, 0), len(entries) - 1) for end in self.range_of(index))
        entries, index = entries[low : high + 1], index.offset(-low)
        if min(entries) == max(entries):
            return Form(entries[0])
        return self._atom((Kind.TABLE, entries, index), Atom(Kind.TABLE, entries, (index,)), min(entries), max(entries))

    def _atom(self, key: object, definition: Atom, low: int, high: int) -> Form:
        """Return the atom that has a key. If there is none yet, make it, with this definition and range."""
        if key not in self._numbers:
            self._numbers[key] = len(self.definitions)
            self._ranges[((len(self.definitions), 1),)] = low, high
            self.definitions.append(definition)
        return Form(0, ((self._numbers[key], 1),))

    def _laps(self, form: Form, bits: int) -> int:
        low, high = self.range_of(form)
        return (high >> bits) - (low >> bits)

    def _affine_range(self, terms: Terms) -> tuple[int, int]:
        if terms not in self._affine_ranges:
            exponent, constant, weights = self._affine_sum(Form(0, terms))
            low, high = _span((weight, *self._symbol_range(symbol)) for symbol, weight in weights.items())
            self._affine_ranges[terms] = -(-(constant + low) >> exponent), constant + high >> exponent
        return self._affine_ranges[terms]

    def _symbol_range(self, symbol: int) -> tuple[int, int]:
        if symbol >= 0:
            return self._ranges[((symbol, 1),)]
        bits = self.definitions[~symbol].detail
        return 0, (1 << bits) - 1

    def _affine_sum(self, form: Form) -> _Affine:
        for atom in range(len(self._affine), max(atom for atom, _ in form.terms) + 1):
            kind, bits, arguments = self.definitions[atom]
            self._affine[atom] = _Affine(0, 0, {atom: 1})
            if kind is Kind.FLOOR:
                inner = self._affine_sum(arguments[0])
                self._affine[atom] = _Affine(
                    inner.exponent + bits, inner.constant, inner.weights | {~atom: -1 << inner.exponent}
                )
        exponent = max(self._affine[atom].exponent for atom, _ in form.terms)
        constant, weights = form.constant << exponent, dict[int, int]()
        for atom, weight in form.terms:
            part = self._affine[atom]
            weight <<= exponent - part.exponent
            constant += weight * part.constant
            for symbol, share in part.weights.items():
                weights[symbol] = weights.get(symbol, 0) + weight * share
        return _Affine(exponent, constant, weights)


def _span(terms: Iterable[tuple[int, int, int]]) -> tuple[int, int]:
    """Return the range of a sum, given each term's weight and range."""
    least = most = 0
    for weight, low, high in terms:
        least += weight * (low if weight > 0 else high)
        most += weight * (high if weight > 0 else low)
    return least, most
