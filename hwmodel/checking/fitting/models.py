"""Building and running the model of a candidate."""

import warnings
from collections.abc import Mapping
from dataclasses import replace

from hwmodel.checking.fitting.changes import Candidate, Change, Kind, Range
from hwmodel.checking.fitting.effort import Effort
from hwmodel.checking.fitting.evidence import Evidence, Results
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array, Format
from hwmodel.model import NetlistModel
from hwmodel.netlist import ops
from hwmodel.netlist.overrides import Override, amended
from hwmodel.netlist.record import Netlist

_MOST_WIRES_KEPT = 3_000_000
_RECORDINGS_TO_RUN_REGISTERS = 1  # Compiling their loop is about as much work as recording the netlist.


def constant_of(netlist: Netlist, name: str) -> Array:
    """Return a named constant's raw integers, in its shape."""
    op = netlist.op(name)
    assert isinstance(op, ops.Const)
    return op.raw.reshape(netlist.signals[name].shape)


def with_fraction_bits(format: Format, frac: int) -> Format:
    """Return the format with other fraction bits, and the same integer bits."""
    return Format(format.signed, format.width - format.frac + frac, frac)


def with_range(format: Format, range: Range) -> Format:
    """Return the format with the range's integer bits."""
    if range.integer_bits is None:
        return format
    return replace(format, width=range.integer_bits + format.frac)


def fits_netlist(change: Change, netlist: Netlist) -> bool:
    """Return whether the netlist has what a change of a cast or a constant sets. Parameters may have removed it."""
    kind, name, element = change.knob
    signal = netlist.signals.get(name)
    if signal is None:
        return False
    if kind == Kind.ELEMENT:
        has_element = len(element) == len(signal.shape) and all(map(int.__lt__, element, signal.shape))
        return signal.kind == "constant" and has_element
    return signal.kind == "cast" or (signal.kind == "constant" and kind != Kind.RANGE)


class Models:
    """The models of candidates. Each is built once, as long as there is room to keep it."""

    def __init__(self, evidence: Evidence, effort: Effort) -> None:
        self.evidence = evidence
        self.effort = effort
        self.given = evidence.model
        self._built: dict[Candidate, NetlistModel | None] = {}
        self._wires_kept = 0

    def model(self, candidate: Candidate) -> NetlistModel | None:
        """Return the candidate's model, or None if the datapath refuses it or it would have other ports."""
        key = candidate.arithmetic
        if not key:
            return self.given
        if key not in self._built:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # They would be about settings that the user never gave.
                try:
                    built = self._build(key)
                except HwmodelError:
                    built = None
            self._keep(key, built if built and self._has_dumped_ports(built) else None)
        return self._built[key]

    def run(self, model: NetlistModel, inputs: Mapping[str, Array]) -> Results | None:
        """Return the model's values for the dumped ports, or None if one of its casts stops the run."""
        graph = model.netlist.graph
        count = len(next(iter(inputs.values())))
        self.effort.count_values(len(graph.nodes), count * graph.size)
        engine = None
        if model.has_registers:
            self.effort.count_recording(graph, _RECORDINGS_TO_RUN_REGISTERS)
            engine = "fast"
        try:
            results = model.run(inputs, taps=list(self.evidence.seen), engine=engine)
        except HwmodelError:
            return None
        return {name: results[name].reshape(count, -1) for name in self.evidence.seen}

    def _keep(self, key: Candidate, model: NetlistModel | None) -> None:
        self._built[key] = model
        self._wires_kept += model.netlist.graph.size if model else 0
        while self._wires_kept > _MOST_WIRES_KEPT and len(self._built) > 1:
            oldest = self._built.pop(next(iter(self._built)))
            self._wires_kept -= oldest.netlist.graph.size if oldest else 0

    def _build(self, candidate: Candidate) -> NetlistModel | None:
        """Build in layers, because each gives the formats and values from which the next one's overrides count."""
        parameters = candidate.only(Kind.PARAMETER)
        if candidate == parameters:
            return self._with_parameters(candidate.values(Kind.PARAMETER))
        below = candidate.only(Kind.PARAMETER, Kind.FRACTION_BITS, Kind.ROUNDING)
        moves_formats_or_values = bool(candidate.only(Kind.FRACTION_BITS)) or self._rounds_a_constant(candidate)
        if below == candidate or not moves_formats_or_values:
            below = parameters
        base = self.model(below)
        changes = candidate.without(*below.changes).changes
        if base is None or not all(fits_netlist(change, base.netlist) for change in changes):
            return None
        overrides = _parsed(base.overrides)
        for change in changes:
            overrides = amended(overrides, [_override_for(change, base.netlist)])
        self.effort.count_recording(base.netlist.graph, 2)  # Its twin is compared too.
        return base.with_overrides({override.key: override.value for override in overrides})

    def _rounds_a_constant(self, candidate: Candidate) -> bool:
        base = self.model(candidate.only(Kind.PARAMETER))
        return base is not None and not candidate.values(Kind.ROUNDING).keys() <= base.netlist.casts().keys()

    def _with_parameters(self, values: Mapping[str, object]) -> NetlistModel | None:
        given = self.given
        recordings = 3 if given.overrides else 1
        try:
            model: NetlistModel = given.definition.build({**given.parameters, **values}, _parsed(given.overrides))
        except HwmodelError:
            self.effort.count_recording(given.netlist.graph, 1)
            raise
        self.effort.count_recording(model.netlist.graph, recordings)
        has_same_ports = model.inputs == given.inputs and model.outputs == given.outputs
        return model if has_same_ports else None

    def _has_dumped_ports(self, model: NetlistModel) -> bool:
        """Return whether the model has each dumped signal. A tap's format is free, but an output keeps its scale."""
        for name in self.evidence.seen:
            if name not in model.signals or model.signals[name].shape != self.given.signals[name].shape:
                return False
        return all(model.outputs[name].format.frac == port.format.frac for name, port in self.given.outputs.items())


def _parsed(overrides: Mapping[str, str | int]) -> list[Override]:
    return [Override.parse(key, value, "") for key, value in overrides.items()]


def _override_for(change: Change, netlist: Netlist) -> Override:
    """Return the override that makes a change to a cast or a constant of the netlist."""
    kind, name, element = change.knob
    signal = netlist.signals[name]
    value: str | int
    if kind == Kind.ELEMENT:
        value = int(constant_of(netlist, name)[element]) + change.value
    elif kind == Kind.ROUNDING:
        value = change.value
    elif kind == Kind.RANGE and change.value.integer_bits is None:
        value = change.value.overflow
    elif kind == Kind.RANGE:
        value = f"{with_range(signal.format, change.value)}:{change.value.overflow}"
    elif signal.kind == "constant":  # Rounding may carry into a further bit, and a constant's width has no effect.
        value = str(with_fraction_bits(replace(signal.format, width=signal.format.width + 1), change.value))
    elif netlist.casts()[name].rule.round is None:
        value = f"{with_fraction_bits(signal.format, change.value)}:floor"
    else:
        value = str(with_fraction_bits(signal.format, change.value))
    return Override(name, element, value, "")
