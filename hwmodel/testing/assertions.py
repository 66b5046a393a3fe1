"""Asserting that a model is close to floating point, or equal to another integer model."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from hwmodel.api.arguments import ModelLike, listed
from hwmodel.engines.ideal import as_fractions, real_values
from hwmodel.errors import HwmodelError, unknown
from hwmodel.fixed import Array
from hwmodel.fixed.raw import as_integers, subscript
from hwmodel.model import Model, NetlistModel, Port, require_netlist
from hwmodel.model.port import RESTART
from hwmodel.model.ragged import Ragged
from hwmodel.testing.prepared import model_of, proved_bounds

Reference = Callable[..., Any]
Tolerance = float | Mapping[str, float] | None

_FLOAT_NOISE = 2.0**-40  # Of a signal's range: what a reference's own floating point may lose.
_MOST_VALUES_SHOWN = 256


def assert_close(
    model: ModelLike,
    data: Mapping[str, object],
    reference: Reference | None = None,
    *,
    tolerance: Tolerance = None,
    signals: str | Iterable[str] = (),
) -> None:
    """Assert that a model's results are close to its twin's, or to those of your own floating-point function.

    All values here are real, with any port's scale taken out.

    Args:
        model: As for `inputs`.
        data: Its inputs, as `Model.run` takes them.
        reference: Your function. It gets each input's real values as a keyword, in shape (n, *port shape). It returns
            real values by the outputs' names, or bare if there is one output. Any taps that it adds are compared too.
        tolerance: The largest error allowed: for all signals, or by name, and each signal named is compared.
            The default is the proved bound.
        signals: Compare these outputs and taps, in place of all the outputs. `*` is a wildcard.

    Raises:
        AssertionError: With the input, both values, and the first signal in the dataflow that went wrong.
        HwmodelError: If a signal has no tolerance and no proved bound, so that nothing could fail.
    """
    __tracebackhide__ = True
    built = require_netlist(model_of(model), may_have_registers=True)
    inputs = built.accept(data)
    names = built.select_taps(listed(signals)) or list(built.outputs)
    if isinstance(tolerance, Mapping):  # A tolerance that is never applied would seem to hold.
        if unknown_names := sorted(tolerance.keys() - built.signals.keys()):
            raise HwmodelError(f"tolerance=: {unknown('signal', unknown_names[0], built.signals)}")
        names = built.select_taps([*names, *tolerance])
    if reference is None:
        expected = _twin(built, inputs, names)
    else:
        arguments = {name: _real(raw, built.inputs[name]) for name, raw in inputs.items()}
        expected = _named_results(built, _called(built, reference, arguments), names, _vector_count(inputs), _as_floats)
    results = built.run(inputs, taps=list(expected))
    for name, wanted in expected.items():
        port = built.signals[name]
        errors = _errors(results[name], port, wanted)
        limits = np.broadcast_to(_limit(built, name, tolerance), errors.shape)
        noise = 0 if reference is None else _FLOAT_NOISE * np.abs(np.nan_to_num(wanted, posinf=0, neginf=0)).max()
        too_far = ~(errors <= limits + noise)  # A NaN is too far.
        if too_far.any():
            place = _worst(errors, too_far)
            vector, index = place[0], place[1:]
            other = "the twin" if reference is None else "the reference"
            allowed = "the proved bound" if _given_tolerance(name, tolerance) is None else "the tolerance"
            lines = [
                f"{name}{subscript(index)} is {_real(results[name], port)[place]:.10g}, "
                f"and {other} gives {float(wanted[place]):.10g}: "
                f"the error is {errors[place]:.4g}, where {allowed} is {limits[place]:.4g}",
                *_input_lines(built, inputs, vector),
                _first_inexact(built, _leading_to(built, inputs, vector), name, index, float(limits[place])),
            ]
            raise AssertionError("\n".join(lines))


def assert_equal(
    model: ModelLike, data: Mapping[str, object], reference: Reference | Model, *, signals: str | Iterable[str] = ()
) -> None:
    """Assert that a model's results equal those of your own integer model, bit for bit.

    Args:
        model: As for `inputs`.
        data: Its inputs, as `Model.run` takes them.
        reference: Your function. It gets each input's raw integers as a keyword, in shape (n, *port shape). It returns
            raw integers by the outputs' names, or bare if there is one output. Any taps that it adds are compared too,
            and show where a difference starts. It may also be another `Model` with the same ports.
        signals: As for `assert_close`.

    Raises:
        AssertionError: With the input, both values, and the first signal in the dataflow that differs.
    """
    __tracebackhide__ = True
    built = model_of(model)
    inputs = built.accept(data)
    names = built.select_taps(listed(signals)) or list(built.outputs)
    arguments = {name: _copied(raw) for name, raw in inputs.items()}
    returned = reference.run(inputs) if isinstance(reference, Model) else _called(built, reference, arguments)
    expected = _named_results(built, returned, names, _vector_count(inputs), as_integers)
    results = built.run(inputs, taps=list(expected))
    for vector in range(_vector_count(inputs)):
        differing = [name for name in expected if not np.array_equal(results[name][vector], expected[name][vector])]
        if differing:
            name = differing[0]
            lines = [
                _first_difference(name, np.asarray(results[name][vector]), np.asarray(expected[name][vector])),
                *_input_lines(built, inputs, vector),
                f"The first signal that differs is {name}{_site(built, name)}.",
            ]
            if differing[1:]:
                lines.append(f"Later in the dataflow, these differ too: {', '.join(differing[1:])}.")
            elif built.taps.keys() - expected.keys():
                lines.append("To see where it starts, let the reference return taps as well.")
            raise AssertionError("\n".join(lines))


def _called(model: Model, reference: Reference, arguments: Mapping[str, Any]) -> Any:
    if not callable(reference):
        raise HwmodelError(f"a reference is a function of {', '.join(arguments)}, not {type(reference).__name__}")
    if model.has_registers and RESTART not in inspect.signature(reference).parameters:
        if arguments[RESTART][1:].any():
            raise HwmodelError(f"the inputs hold several sequences; give the reference a parameter {RESTART}")
        arguments = {name: values for name, values in arguments.items() if name != RESTART}
    return reference(**arguments)


def _vector_count(inputs: Mapping[str, Any]) -> int:
    count = len(next(iter(inputs.values())))
    if count == 0:
        raise HwmodelError("the inputs hold no vector, so nothing would be compared")
    return count


def _leading_to(model: Model, inputs: Mapping[str, Array], vector: int) -> dict[str, Array]:
    """One vector; or with registers, those from the last restart up to it."""
    first = np.flatnonzero(inputs[RESTART][: vector + 1])[-1] if model.has_registers else vector
    return {name: values[first : vector + 1] for name, values in inputs.items()}


def _copied(raw: Any) -> Any:
    """Values that a reference may change, in a type wide enough for its sums."""
    if isinstance(raw, Ragged):
        return [_copied(values) for values in raw]
    return raw.astype(object if raw.dtype in (object, np.uint64) else np.int64)


def _scales(port: Port) -> Array:
    return np.resize(port.scale or 1.0, port.shape)


def _real(raw: Array, port: Port) -> Array:
    return np.asarray(real_values(raw.astype(object), port.format.frac) / _scales(port))


def _as_floats(values: object) -> Array:
    if np.iscomplexobj(np.asarray(values)):
        raise HwmodelError("the reference gives complex values; return their two parts as the model's signals")
    return np.asarray(values, np.float64)


def _twin(model: NetlistModel, inputs: Mapping[str, Array], names: list[str]) -> dict[str, Array]:
    """The twin's real values as fractions, so that a wide signal's small error is not lost."""
    _vector_count(inputs)
    declared, twin = model.netlist.as_declared.signals, model.twin_in_raw_units(inputs, names)
    values = {}
    for name in names:
        if name not in twin:
            raise HwmodelError(f"{name} has no twin; choose other signals, or use assert_equal")
        unit = Fraction(2) ** -declared[name].format.frac / as_fractions(_scales(model.signals[name]))
        values[name] = np.asarray(as_fractions(twin[name]) * unit)
    return values


def _errors(raw: Array, port: Port, wanted: Array) -> Array:
    if wanted.dtype != object:
        return np.asarray(np.abs(_real(raw, port) - wanted))
    unit = Fraction(2) ** -port.format.frac / as_fractions(_scales(port))
    return np.asarray(np.abs(raw.astype(object) * unit - wanted), np.float64)


def _named_results(
    model: Model, returned: Any, names: list[str], count: int, convert: Callable[[Any], Array]
) -> dict[str, Any]:
    """A reference's results in dataflow order, each in the shape that the model gives. All `names` must be there."""
    if not isinstance(returned, Mapping):
        if len(names) > 1:
            raise HwmodelError(f"the reference must return a mapping by name, with {', '.join(names)}")
        returned = {names[0]: returned}
    if unknown_names := sorted(returned.keys() - model.signals.keys()):
        raise HwmodelError(f"from the reference: {unknown('signal', unknown_names[0], model.signals)}")
    if missing := [name for name in names if name not in returned]:
        raise HwmodelError(f"the reference gives no {', '.join(missing)}; add that, or choose with signals=")
    results: dict[str, Any] = {}
    for name, port in model.signals.items():
        if name in returned and port.variable:
            results[name] = [convert(values) for values in returned[name]]
            if len(results[name]) != count:
                raise HwmodelError(f"the reference must give {name} as a list of {count} arrays, one for each vector")
        elif name in returned:
            values = convert(returned[name])
            if values.shape != (count, *port.shape) and not (count == 1 and values.shape == port.shape):
                raise HwmodelError(f"the reference gives {name} the shape {values.shape}, not {(count, *port.shape)}")
            results[name] = values.reshape(count, *port.shape)
    return results


def _given_tolerance(name: str, tolerance: Tolerance) -> float | None:
    return tolerance.get(name) if isinstance(tolerance, Mapping) else tolerance


def _limit(model: Model, name: str, tolerance: Tolerance) -> Array | float:
    if (given := _given_tolerance(name, tolerance)) is not None:
        if not 0 <= given < math.inf:
            raise HwmodelError(f"a tolerance must be finite, and 0 or more, not {given!r}")
        return given
    if name not in proved_bounds(model):
        raise HwmodelError(
            f"no bound is proved on the error of {name}, as it follows a choice or a possible overflow; "
            "give tolerance=, or compare earlier signals with signals="
        )
    return proved_bounds(model)[name]


def _worst(errors: Array, too_far: Array) -> tuple[int, ...]:
    ranked = np.where(too_far, np.nan_to_num(errors, nan=np.inf), -1)
    return tuple(int(i) for i in np.unravel_index(ranked.argmax(), ranked.shape))


def _first_inexact(
    model: NetlistModel, inputs: Mapping[str, Array], failed: str, index: tuple[int, ...], limit: float
) -> str:
    """Name the first signal on the way to `failed[index]` that is further than `limit` from the twin."""
    netlist = model.netlist
    cone = set(netlist.graph.cone([netlist.signals[failed].wires]))
    names = [
        name
        for name, port in model.signals.items()
        if name in netlist.as_declared.signals and cone.issuperset(netlist.signals[name].wires.nodes)
    ]
    results = {name: values[-1:] for name, values in model.run(inputs, taps=names).items()}
    twin = {name: values[-1:] for name, values in _twin(model, inputs, names).items()}
    errors = {name: _errors(results[name], model.signals[name], twin[name]) for name in names}
    if errors[failed][(0, *index)] <= limit:
        return f"There {failed} is close to the twin, so the datapath and the reference are different functions."
    name = next(name for name in names if not errors[name].max() <= limit)
    port, place = model.signals[name], _worst(errors[name], ~(errors[name] <= limit))
    wanted = float(twin[name][place])
    sentence = (
        f"The first signal that is so far from the twin is {name}{subscript(place[1:])}{_site(model, name)}: "
        f"{_real(results[name], port)[place]:.10g} for {wanted:.10g}"
    )
    in_raw_units = math.ldexp(wanted * _scales(port)[place[1:]], port.format.frac)
    if not port.format.min <= in_raw_units <= port.format.max:
        return f"{sentence}, which {port.format} cannot hold."
    return f"{sentence}."


def _first_difference(name: str, got: Array, wanted: Array) -> str:
    if got.shape != wanted.shape:
        return f"{name} has the shape {got.shape}, and the reference gives {wanted.shape}"
    index = tuple(int(i) for i in np.argwhere(got != wanted)[0])
    return f"{name}{subscript(index)} is {got[index]}, and the reference gives {wanted[index]}"


def _site(model: Model, name: str) -> str:
    if isinstance(model, NetlistModel) and name in model.netlist.signals:
        return f" ({model.netlist.signals[name].site})"
    return ""


def _input_lines(model: Model, inputs: Mapping[str, Any], vector: int) -> list[str]:
    which = f", vector {vector}" if _vector_count(inputs) > 1 else ""
    lines = [f"The input{which}, in raw integers:"]
    if model.has_registers:
        lines = [f"The inputs from the last restart up to vector {vector}, in raw integers:"]
        given = {name: values for name, values in _leading_to(model, inputs, vector).items() if name != RESTART}
    else:
        given = {name: np.asarray(values[vector]) for name, values in inputs.items()}
    for name, shown in given.items():
        if shown.size <= _MOST_VALUES_SHOWN:
            lines.append(f"  {name} = {shown.tolist()}")
        else:
            nonzero = [f"{subscript(tuple(index))}={shown[tuple(index)]}" for index in np.argwhere(shown).tolist()]
            more = " ..." if len(nonzero) > _MOST_VALUES_SHOWN else ""
            lines.append(f"  {name} is 0 except for: {' '.join(nonzero[:_MOST_VALUES_SHOWN]) or 'nothing'}{more}")
    return lines
