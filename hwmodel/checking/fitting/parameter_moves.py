"""The moves that change a parameter. The values to try follow from its declared type and bounds."""

import contextlib
import types
import typing
from collections.abc import Iterable, Iterator
from typing import Any, Literal, Union

from hwmodel.checking.fitting.cast_moves import OVERFLOWS, ROUNDINGS
from hwmodel.checking.fitting.changes import Candidate, Change, Kind, Knob
from hwmodel.checking.fitting.models import with_fraction_bits
from hwmodel.checking.fitting.screen import Screen
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Format
from hwmodel.fixed.overflow import is_overflow_mode
from hwmodel.fixed.rounding import rounding_mode
from hwmodel.model.parameters import Parameter

_FURTHEST = 24  # Steps of an integer from its present value.
_NEAR = (-1, 1, -2, 2, -3, 3)
_MOST_LIST_ITEMS = 16
_MOST_GROWTH = 8  # Of the netlist, past which an integer is not moved further.
_PATIENCE = 2  # Steps in a row that change nothing, or are clearly worse.


def _kinds(parameter: Parameter) -> tuple[Any, ...]:
    is_union = typing.get_origin(parameter.kind) in (Union, types.UnionType)
    return typing.get_args(parameter.kind) if is_union else (parameter.kind,)


def _legal_integers(parameter: Parameter) -> range:
    return parameter.bounds or range(2 * _FURTHEST)


def choices_of(parameter: Parameter) -> list[object]:
    """Return the values that a parameter's type lists one by one."""
    choices: list[object] = []
    for kind in _kinds(parameter):
        if typing.get_origin(kind) is Literal:
            choices += typing.get_args(kind)
        elif kind is bool:
            choices += [False, True]
    return choices


class ParameterMoves:
    """Tries other values of the parameters. It remembers what integer each default of None stands for."""

    def __init__(self) -> None:
        self._meanings_of_none: dict[str, int | None] = {}

    def try_all(self, screen: Screen) -> None:
        """Try each parameter."""
        for name, parameter in screen.model.definition.parameters.items():
            present = screen.model.parameters[name]
            for value in _listed_values(parameter, present):
                if value != present:
                    _try_value(screen, parameter, value)
            if int in _kinds(parameter):
                self._try_integers(screen, parameter, present)

    def try_choices_with_integers(self, screen: Screen) -> None:
        """Try each choice together with a step of each integer, as another structure may need other bit counts."""
        parameters = screen.model.definition.parameters.values()
        starts = [(each, self._present_integer(screen, each)) for each in parameters if int in _kinds(each)]
        for choice in parameters:
            for value in choices_of(choice):
                chosen = _with_value(screen, choice, value)
                if value == screen.model.parameters[choice.name] or screen.results_of(chosen) is None:
                    continue
                for parameter, start in starts:
                    for number in () if start is None else (start + 1, start - 1):
                        _try_value(screen, parameter, number, chosen)

    def _present_integer(self, screen: Screen, parameter: Parameter) -> int | None:
        """Return the parameter's value, or the integer that it stands for, or None if there is none."""
        present = screen.model.parameters[parameter.name]
        if isinstance(present, int):
            return present
        if parameter.name not in self._meanings_of_none:
            self._meanings_of_none[parameter.name] = _integer_with_same_netlist(screen, parameter)
        return self._meanings_of_none[parameter.name]

    def _try_integers(self, screen: Screen, parameter: Parameter, present: object) -> None:
        start = self._present_integer(screen, parameter)
        if start is None:
            for value in _legal_integers(parameter)[: 2 * _FURTHEST]:
                if _try_value(screen, parameter, value) is not None and _has_grown(screen, parameter, value):
                    break
            return
        if start != present:
            _try_value(screen, parameter, start)
        _walk(screen, parameter, range(start - 1, start - _FURTHEST - 1, -1), waits_for_an_effect=True)
        _walk(screen, parameter, range(start + 1, start + _FURTHEST + 1), waits_for_an_effect=False)


def _listed_values(parameter: Parameter, present: Any) -> Iterator[object]:
    """Yield the values to try, other than plain integers."""
    yield from choices_of(parameter)
    kinds = _kinds(parameter)
    if types.NoneType in kinds:
        yield None
    if str in kinds and (present is None or isinstance(present, str)):
        yield from _texts_like(present)
    if isinstance(present, tuple) and len(present) <= _MOST_LIST_ITEMS:
        for place, item in enumerate(present):
            if isinstance(item, int):
                yield from ((*present[:place], item + step, *present[place + 1 :]) for step in _NEAR[:4])


def _texts_like(text: str | None) -> Iterable[str]:
    """Return other texts of the same sort: rounding modes, overflow modes or formats. None may stand for a mode."""
    if text is None:
        return (*ROUNDINGS, *OVERFLOWS)
    if is_overflow_mode(text):
        return OVERFLOWS
    with contextlib.suppress(HwmodelError):
        rounding_mode(text)
        return ROUNDINGS
    formats = []
    for step in _NEAR:
        with contextlib.suppress(HwmodelError):
            format = Format.parse(text)
            formats.append(with_fraction_bits(format, format.frac + step))
            formats.append(Format(format.signed, format.width + step, format.frac))
    return map(str, formats)


def _with_value(screen: Screen, parameter: Parameter, value: object, base: Candidate | None = None) -> Candidate:
    """Return `base`, or else the screen's candidate, with the parameter set."""
    change = Change(Knob(Kind.PARAMETER, parameter.name), value)
    candidate = (screen.candidate if base is None else base).plus([change])
    return candidate.without(change) if value == screen.models.given.parameters[parameter.name] else candidate


def _try_value(screen: Screen, parameter: Parameter, value: object, base: Candidate | None = None) -> int | None:
    try:
        value = parameter.accept(value)
    except HwmodelError:
        return None
    return screen.try_candidate(_with_value(screen, parameter, value, base), Knob(Kind.PARAMETER, parameter.name))


def _has_grown(screen: Screen, parameter: Parameter, value: int) -> bool:
    model = screen.models.model(_with_value(screen, parameter, value).only(Kind.PARAMETER))
    return model is not None and model.netlist.graph.size > _MOST_GROWTH * screen.model.netlist.graph.size


def _walk(screen: Screen, parameter: Parameter, values: range, *, waits_for_an_effect: bool) -> None:
    """Try the values in turn, until they lead nowhere. Bits that are taken away may have no effect at first."""
    previous = screen.cost
    idle_steps = 0
    for value in values:
        cost = _try_value(screen, parameter, value)
        if cost is not None and _has_grown(screen, parameter, value):
            return
        is_worse = cost is None or (2 * cost > 3 * screen.cost and cost >= previous)
        is_flat = cost is not None and 50 * abs(cost - previous) <= previous
        idle_steps = idle_steps + 1 if is_worse or (is_flat and not waits_for_an_effect) else 0
        if idle_steps >= _PATIENCE:
            return
        previous = previous if cost is None else cost


def _integer_with_same_netlist(screen: Screen, parameter: Parameter) -> int | None:
    """Return the integer that gives the same netlist as the parameter's present value, if there is one.

    Such a parameter is nearly always a count of bits, so only the numbers that the netlist's formats have are tried.
    """
    plain = screen.models.model(screen.candidate.only(Kind.PARAMETER))
    assert plain is not None
    netlist = plain.netlist
    casts = [op.rule.format for op in netlist.casts().values() if op.shift > 0]
    constants = [signal.format for signal in netlist.signals.values() if signal.kind == "constant"]
    counts = [*(format.frac for format in (*constants, *casts)), *(format.width for format in casts)]
    for value in dict.fromkeys(counts):
        if value in _legal_integers(parameter):
            screen.models.effort.require_more()
            model = screen.models.model(_with_value(screen, parameter, value).only(Kind.PARAMETER))
            if model and model.digest == plain.digest:
                return value
    return None
