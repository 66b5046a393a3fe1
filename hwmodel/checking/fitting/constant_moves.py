"""The moves that change constants: small steps, estimates by least squares, and other roundings."""

import itertools
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from hwmodel.checking.fitting.cast_moves import other_biases
from hwmodel.checking.fitting.changes import Candidate, Change, Kind, Knob
from hwmodel.checking.fitting.evidence import Results, as_floats
from hwmodel.checking.fitting.least_squares import sparse_solutions
from hwmodel.checking.fitting.models import Models, constant_of
from hwmodel.checking.fitting.screen import Sample, Screen, evenly
from hwmodel.fixed import Array

_MOST_ELEMENTS = 64  # Of a larger constant, only the entries behind wrong values are tried.
_MOST_TABLE_ENTRIES = 16
_MOST_STEP = 3
_ESTIMATES_WITH_A_ROUNDING = 2
_WIRES_IN_A_REGRESSION = 400_000
_MOST_VECTORS_IN_A_REGRESSION = 4096
_PROBE_SHARE = 64  # A slope is measured over this share of the constant's largest element.
_MOST_BITS_FEWER = 8
_MOST_BITS_MORE = 3


def _suspect_constants(screen: Screen) -> list[str]:
    return [name for name in screen.suspects if screen.model.netlist.signals[name].kind == "constant"]


def try_elements(screen: Screen) -> None:
    """Move the elements of constants: several at once as the errors suggest, and each alone by a few steps."""
    knobs = [knob for name in _suspect_constants(screen) for knob in _suspect_elements(screen, name)]
    if not knobs:
        return
    for number, changes in enumerate(_estimates(screen, knobs)):
        screen.try_changes(changes, Kind.ELEMENT)
        if number < _ESTIMATES_WITH_A_ROUNDING:  # The first ones leave any bias to be explained.
            for rounding in itertools.chain.from_iterable(other_biases(screen)):
                screen.try_changes([*changes, rounding], (Kind.ELEMENT, rounding.knob))
    for knob in knobs:
        for direction in (1, -1):
            for step in range(1, _MOST_STEP + 1):
                cost = screen.try_changes([Change(knob, direction * step)])
                if cost is None or cost > screen.cost:
                    break


def try_rounding_constants(screen: Screen) -> None:
    """Round each whole constant again: by other modes, and to other fraction bits."""
    for name in _suspect_constants(screen):
        netlist = screen.model.netlist
        if getattr(netlist.op(name), "real", None) is not None:
            for mode in ("floor", "toward_zero", "ceil", "half_up"):
                screen.try_changes([Change(Knob(Kind.ROUNDING, name), mode)])
        frac = netlist.signals[name].format.frac
        fewer = range(frac - 1, max(frac - _MOST_BITS_FEWER, 0) - 1, -1)
        more = range(frac + 1, frac + _MOST_BITS_MORE + 1)
        for values in (fewer, more):
            for value in values:
                cost = screen.try_changes([Change(Knob(Kind.FRACTION_BITS, name), value)])
                if cost is None or cost > 3 * screen.cost:
                    break


def with_constants_of(models: Models, fitted: Candidate, candidate: Candidate) -> Candidate | None:
    """Return the candidate with the elements that `fitted` changes, each at the nearest value that it can have.

    Many steps of elements may stand for one parameter, such as fewer fraction bits, and a few steps.
    """
    source, target = models.model(fitted), models.model(candidate.only(Kind.PARAMETER))
    if source is None or target is None:
        return None
    changes = []
    for name in fitted.values(Kind.ELEMENT):
        old, new = source.netlist.signals[name], target.netlist.signals.get(name)
        if new is None or (new.kind, new.shape) != (old.kind, old.shape) or len(new.wires.ids) > _MOST_ELEMENTS:
            return None
        wanted, raw = constant_of(source.netlist, name), constant_of(target.netlist, name)
        scale = Fraction(2) ** (new.format.frac - old.format.frac)
        for place in range(raw.size):
            changes.append(
                Change(_knob(name, raw, place), round(int(wanted.flat[place]) * scale) - int(raw.flat[place]))
            )
    return candidate.plus(changes)


def _flat(results: Results) -> Array:
    return np.concatenate([as_floats(values).reshape(-1) for values in results.values()])


def _errors(screen: Screen, results: Results) -> Array:
    return _flat({name: target.errors(results[name]) for name, target in screen.targets.items()})


def _probe_step(raw: Array) -> int:
    return max(int(np.abs(raw).max()) // _PROBE_SHARE, 1)


def _suspect_elements(screen: Screen, name: str) -> list[Knob]:
    raw = constant_of(screen.model.netlist, name)
    places = range(raw.size) if raw.size <= _MOST_ELEMENTS else _entries_behind_errors(screen, name, raw)
    return [_knob(name, raw, place) for place in places]


def _knob(name: str, raw: Array, place: int) -> Knob:
    return Knob(Kind.ELEMENT, name, tuple(map(int, np.unravel_index(place, raw.shape))))


def _entries_behind_errors(screen: Screen, name: str, raw: Array) -> list[int]:
    """Return the entries of a large constant that most wrong values depend on.

    For each bit of an entry's number, it disturbs all the entries with that bit set, and then all the others. A value
    that depends on one entry moves in just one run of each pair, which spells out that entry's number.
    """
    errors = _errors(screen, screen.results)
    is_decoded = errors != 0
    entries = np.zeros(len(errors), np.int64)
    steps = [-(int(value) // 2) or 1 for value in raw.flat]  # Towards zero, so that the formats still hold.
    changes = [Change(_knob(name, raw, place), step) for place, step in enumerate(steps)]
    for bit in range((raw.size - 1).bit_length()):
        has_moved = []
        for wanted in (0, 1):
            screen.models.effort.count_values(raw.size // 16, 0)
            results = screen.results_with([each for place, each in enumerate(changes) if place >> bit & 1 == wanted])
            if results is None:
                return []
            has_moved.append(_errors(screen, results) != errors)
        is_decoded &= has_moved[0] != has_moved[1]
        entries |= has_moved[1].astype(np.int64) << bit
    counts = np.bincount(entries[is_decoded & (entries < raw.size)])
    return [int(place) for place in np.argsort(-counts, kind="stable")[:_MOST_TABLE_ENTRIES] if counts[place]]


def _estimates(screen: Screen, knobs: list[Knob]) -> Iterator[list[Change]]:
    """Yield steps of ever more elements, each set being the one that explains most of the errors."""
    wide = _on_more_vectors(screen)
    errors = _errors(wide, wide.results)
    slopes = np.zeros((len(knobs), len(errors)))
    is_linear = np.ones(len(errors), bool)
    for row, knob in zip(slopes, knobs, strict=True):
        step = _probe_step(constant_of(screen.model.netlist, knob.name))
        above, below = (wide.results_with([Change(knob, each)]) for each in (step, -step))
        if above is not None and below is not None:
            rise, fall = errors - _errors(wide, above), _errors(wide, below) - errors
            row[:] = (rise + fall) / (2 * step)
            # Where the two sides disagree by more than rounding explains, a clamp or a wrap is near.
            is_linear &= np.abs(rise - fall) <= np.abs(rise + fall) / 4 + 4 + 4 * np.median(np.abs(rise - fall))
    for steps in sparse_solutions(slopes[:, is_linear], errors[is_linear], _lanes(wide)[is_linear]):
        yield [Change(knobs[place], step) for place, step in steps.items()]


def _on_more_vectors(screen: Screen) -> Screen:
    """Return a screen whose vectors are spread over all, since a regression on the wrong ones would be biased."""
    if screen.model.has_registers:
        return screen
    most = min(max(_WIRES_IN_A_REGRESSION // screen.model.netlist.graph.size, 2), _MOST_VECTORS_IN_A_REGRESSION)
    rows = evenly(np.arange(screen.models.evidence.count), most)
    return Screen(screen.models, screen.candidate, screen.model, Sample(rows, np.ones(len(rows), np.int64)))


def _lanes(screen: Screen) -> Array:
    """Return for each flat value a number, which is the same for one element of one port in every vector."""
    lanes = []
    first = 0
    for target in screen.targets.values():
        count, size = target.values.shape
        lanes.append(np.tile(first + np.arange(size), count))
        first += size
    return np.concatenate(lanes)
