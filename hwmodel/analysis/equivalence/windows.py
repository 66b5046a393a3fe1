"""A window: the claim that a form is 0, with some atoms defined and all else free within its range.

If the claim holds in a window, it holds. Values for which it fails may be ones that no input gives.
"""

from collections.abc import Collection, Iterable
from fractions import Fraction
from typing import NamedTuple, assert_never

from hwmodel.analysis.equivalence.normal_forms import Atom, Atoms, Form, Kind, Terms, form_of

Range = tuple[int, int]


class Window(NamedTuple):
    """Its forms are over its own numbers: first the free variables, and then the steps. Equal windows decide alike.

    Attributes:
        variables: The range of each free variable.
        steps: The atoms that are defined, in order.
        facts: Forms, each with a range that it is known to lie in.
        claim: The form that should be 0.
    """

    variables: tuple[Range, ...]
    steps: tuple[Atom, ...]
    facts: tuple[tuple[Form, Range], ...]
    claim: Form

    def sizes(self) -> list[int]:
        """Return a bound on the magnitude of each variable and step, for any values of the variables."""
        sizes = [max(-low, high) for low, high in self.variables]
        for step in self.steps:
            sizes.append(_size_of_step(step, [size_of(form, sizes) for form in step.arguments]))
        return sizes


def size_of(form: Form, sizes: list[int]) -> int:
    """Return a bound on a form's magnitude, and on that of each partial sum."""
    return abs(form.constant) + sum(abs(weight) * max(sizes[atom], 1) for atom, weight in form.terms)


def _size_of_step(step: Atom, sizes: list[int]) -> int:
    match step.kind:
        case Kind.TABLE:
            return int(max(map(abs, step.detail)))
        case Kind.FLOOR:
            return int(sizes[0] >> step.detail) + 1
        case Kind.PRODUCT:
            return sizes[0] * sizes[1]
        case Kind.CHOICE:
            return max(sizes[1:])
        case Kind.NEGATIVE | Kind.INPUT:
            return 1
    assert_never(step.kind)


def leaves_of(atoms: Atoms, claim: Form, defined: Collection[int]) -> list[int]:
    """Return the atoms that a claim and some defined atoms read, other than those."""
    forms = [claim, *(form for atom in defined for form in atoms.definitions[atom].arguments)]
    return sorted({atom for form in forms for atom, _ in form.terms if atom not in defined})


def window_of(atoms: Atoms, claim: Form, defined: Collection[int], sums_are_free: bool) -> Window:
    """Return the window in which these atoms are defined. Its variables are the `leaves_of` them.

    With `sums_are_free`, its variables are instead the sums in which the leaves occur, which may be far fewer.
    """
    order = sorted(defined)
    forms = [*(form for atom in order for form in atoms.definitions[atom].arguments), claim]
    outer = {form: Form(0, tuple(term for term in form.terms if term[0] not in defined)) for form in forms}
    sums = list(dict.fromkeys(part.primitive()[1] for part in outer.values() if part.terms))
    if sums_are_free:
        basis, local_sums = _basis(sorted(sums, key=lambda terms: _span(atoms, terms)))
    else:
        numbers = {atom: number for number, atom in enumerate(leaves_of(atoms, claim, defined))}
        basis = [((atom, 1),) for atom in numbers]
        local_sums = {terms: Form(0, tuple((numbers[atom], weight) for atom, weight in terms)) for terms in sums}
    places = {atom: place for place, atom in enumerate(order, len(basis))}

    def local(form: Form) -> Form:
        inner = Form(form.constant, tuple((places[atom], weight) for atom, weight in form.terms if atom in places))
        if not outer[form].terms:
            return inner
        factor, terms = outer[form].primitive()
        return inner.plus(local_sums[terms], factor)

    steps = tuple(
        each._replace(arguments=tuple(map(local, each.arguments))) for each in map(atoms.definitions.__getitem__, order)
    )
    facts = {local_sums[terms]: atoms.range_of(Form(0, terms)) for terms in sums if len(local_sums[terms].terms) > 1}
    facts |= {local(form): atoms.range_of(form) for form in forms[:-1] if any(atom in places for atom, _ in form.terms)}
    variables = tuple(atoms.range_of(Form(0, terms)) for terms in basis)
    return Window(variables, steps, tuple(facts.items()), local(claim))


def _span(atoms: Atoms, terms: Terms) -> int:
    low, high = atoms.range_of(Form(0, terms))
    return high - low


def _basis(sums: Iterable[Terms]) -> tuple[list[Terms], dict[Terms, Form]]:
    """Return some of the sums, and each sum as a whole combination of those. Earlier sums are preferred."""
    basis: list[Terms] = []
    combinations: dict[Terms, Form] = {}
    # For each pivot atom: a row with a 1 there. Keys from 0 up are atoms, and ~n is the share of the nth of the basis.
    rows: dict[int, dict[int, Fraction]] = {}
    for terms in sums:
        row = {atom: Fraction(weight) for atom, weight in terms}
        for pivot, earlier in rows.items():
            if factor := row.get(pivot):
                for key, weight in earlier.items():
                    row[key] = row.get(key, Fraction(0)) - factor * weight
        row = {key: weight for key, weight in row.items() if weight}
        pivot = max(row)
        if pivot < 0 and all(weight.denominator == 1 for weight in row.values()):
            combinations[terms] = form_of(0, ((~key, -int(weight)) for key, weight in row.items()))
            continue
        combinations[terms] = Form(0, ((len(basis), 1),))
        if pivot >= 0:
            row[~len(basis)] = Fraction(1)
            rows[pivot] = {key: weight / row[pivot] for key, weight in row.items()}
        basis.append(terms)
    return basis, combinations
