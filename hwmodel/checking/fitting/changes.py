"""The ways in which a design may differ from its model, and sets of them."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple


class Kind(IntEnum):
    """What a change sets. A report lists the changes in this order."""

    DELAY = 0
    """The value is how many words late a port's dump is. With the name "", it is vectors, and is for every port."""
    INPUT_ORDER = 1
    """The value is an `Order`."""
    OUTPUT_ORDER = 2
    """The value is an `Order`."""
    PARAMETER = 3
    FRACTION_BITS = 4
    """Of a cast or a constant, whose integer bits stay."""
    ROUNDING = 5
    """Of a cast or a constant."""
    RANGE = 6
    """The value is a `Range`."""
    ELEMENT = 7
    """The value is added to one raw integer of a constant."""


LAYOUT_KINDS = (Kind.DELAY, Kind.INPUT_ORDER, Kind.OUTPUT_ORDER)


class Order(NamedTuple):
    """An order of a port's elements: what it is called, and the element that goes in each place."""

    words: str
    places: tuple[int, ...]


class Range(NamedTuple):
    """A cast's overflow mode, and its integer bits with the sign, or None if those stay."""

    overflow: str
    integer_bits: int | None = None


class Knob(NamedTuple):
    """One thing that can be set: a parameter, a part of a signal's rule, an element, or a port's layout."""

    kind: Kind
    name: str
    element: tuple[int, ...] = ()


class Change(NamedTuple):
    """A knob, and the value that the design seems to have."""

    knob: Knob
    value: Any


@dataclass(frozen=True)
class Candidate:
    """A set of changes, sorted, with at most one for each knob. With none, it is the model as it was given."""

    changes: tuple[Change, ...] = ()

    def __len__(self) -> int:
        return len(self.changes)

    def plus(self, changes: Iterable[Change]) -> "Candidate":
        """Return the candidate with further changes. Steps of one element add up; any other knob takes the later."""
        values = dict(self.changes)
        for knob, value in changes:
            if knob.kind != Kind.ELEMENT:
                values[knob] = value
            elif total := values.pop(knob, 0) + value:
                values[knob] = total
        return Candidate(tuple(Change(knob, values[knob]) for knob in sorted(values)))

    def without(self, *changes: Change) -> "Candidate":
        """Return the candidate less some of its changes."""
        return Candidate(tuple(change for change in self.changes if change not in changes))

    def only(self, *kinds: Kind) -> "Candidate":
        """Return the candidate with only its changes of some kinds."""
        return Candidate(tuple(change for change in self.changes if change.knob.kind in kinds))

    @property
    def arithmetic(self) -> "Candidate":
        """The changes that a spec can hold: all but those of the layout."""
        return self.without(*self.only(*LAYOUT_KINDS).changes)

    def values(self, kind: Kind) -> dict[str, Any]:
        """Return the values of the changes of one kind, by name."""
        return {knob.name: value for knob, value in self.changes if knob.kind == kind}
