"""A model whose arithmetic is a netlist, which every analysis can read."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any

from hwmodel import engines
from hwmodel.engines import ideal
from hwmodel.engines.sequences import Evaluate, ages_of, with_present_values
from hwmodel.errors import DatapathError, HwmodelError
from hwmodel.fixed import Array, to_fxp
from hwmodel.model.definition import Definition, Request, pointing_at_source
from hwmodel.model.model import Model
from hwmodel.model.port import RESTART, pack_fields, ports_of
from hwmodel.netlist.builder import Builder, inexact_registers_of, netlist_of
from hwmodel.netlist.graph import Wires
from hwmodel.netlist.overrides import Override, Overrides
from hwmodel.netlist.record import Netlist
from hwmodel.netlist.same_twin import require_same_twin
from hwmodel.spelling import option


class NetlistModel(Model):
    """A datapath's model. `netlist` is what the datapath recorded, with the overrides and any mutant."""

    def __init__(
        self,
        definition: Definition[Any],
        parameters: dict[str, Any],
        overrides: dict[str, str | int],
        netlist: Netlist,
        request: Request | None = None,
        mutant: str = "",
    ) -> None:
        input_names = [name for name, signal in netlist.signals.items() if signal.kind == "input"]
        if netlist.registers:
            input_names.append(RESTART)
        signals = dict(ports_of(netlist))
        super().__init__(definition, parameters, overrides, request, signals, input_names, netlist.outputs, mutant)
        self.netlist = netlist

    @functools.cached_property
    def digest(self) -> str:
        return self.netlist.digest()

    @property
    def has_registers(self) -> bool:
        return bool(self.netlist.registers)

    def run(
        self,
        inputs: Mapping[str, object],
        *,
        taps: str | Iterable[str] = (),
        engine: str | None = None,
        threads: int | None = None,
        fxp: bool = False,
    ) -> dict[str, Any]:
        ports = [self.signals[name] for name in (*self.outputs, *self._computed_taps(taps))]
        names = list(dict.fromkeys(name for port in ports for name in port.fields or (port.name,)))
        evaluate = functools.partial(engines.run, engine=engine, threads=threads)
        known = _with_registers(self.netlist, self._flat(inputs), functools.partial(evaluate, piped=True), engine)
        computed = self._shaped(names, evaluate(self.netlist.graph, known, _wires(self.netlist, names)))
        results = {}
        for port in ports:
            if port.fields:
                raw = pack_fields([(self.netlist.signals[name].format, computed[name]) for name in port.fields])
            else:
                raw = computed[port.name]
            results[port.name] = to_fxp(raw, port.format) if fxp else raw
        return results

    def run_piped(self, inputs: Mapping[str, object], engine: str | None = None) -> dict[str, Any]:
        names = list(self.outputs)
        evaluate = functools.partial(engines.run, engine=engine, piped=True)
        known = _with_registers(self.netlist, self._flat(inputs), evaluate, engine)
        return self._shaped(names, evaluate(self.netlist.graph, known, _wires(self.netlist, names)))

    def run_into(self, inputs: Mapping[str, Array], result: Array, engine: str) -> None:
        """Compute the only output of a model without registers, with no copy and no check of the inputs.

        Args:
            inputs: For each input port, a row for each vector and a column for each element. Every value must be legal.
            result: The array to fill, in the same form. Its type must hold the output. It may be one of the inputs.
            engine: As for `run`.
        """
        (target,) = _wires(self.netlist, self.outputs)
        engines.run_into(self.netlist.graph, inputs, target, result, engine)

    def ideal(
        self, inputs: Mapping[str, object], *, taps: str | Iterable[str] = (), real: bool = False
    ) -> dict[str, Array]:
        declared = self.netlist.as_declared.signals
        results = self.twin_in_raw_units(inputs, taps, real)
        return {name: ideal.real_values(values, declared[name].format.frac) for name, values in results.items()}

    def twin_in_raw_units(
        self, inputs: Mapping[str, object], taps: str | Iterable[str] = (), real: bool = False
    ) -> dict[str, Array]:
        """Return the twin's values in units of each signal's declared last bit: floats, or exact fractions if wide.

        Args:
            inputs, taps, real: As for `ideal`.
        """
        declared = self.netlist.as_declared
        names = [name for name in dict.fromkeys([*self.outputs, *self.select_taps(taps)]) if name in declared.signals]
        known = _with_registers(declared, self._flat(inputs, real), ideal.run, "twin")
        return self._shaped(names, ideal.run(declared.graph, known, _wires(declared, names)))

    def with_overrides(self, overrides: Mapping[str, str | int]) -> "NetlistModel":
        """Return the model with the same parameters, and other overrides in place of its own.

        Args:
            overrides: Values by key, as in `self.overrides`. Each must name a cast or a constant of the model.
        """
        if self.mutant:
            raise HwmodelError(
                f"this builds the datapath again, which would lose the mutant; drop {option('--mutant')}"
            )
        changes = Overrides(Override.parse(key, value, "") for key, value in overrides.items())
        netlist = record_netlist(self.definition, self.parameters, changes, self.netlist.as_declared)
        return NetlistModel(self.definition, self.parameters, dict(overrides), netlist)

    def _computed_taps(self, taps: str | Iterable[str]) -> list[str]:
        return [name for name in self.select_taps(taps) if name != RESTART or not self.has_registers]

    def _flat(self, inputs: Mapping[str, object], real: bool = False) -> dict[str, Array]:
        """Return the inputs as the engines take them: a row for each vector, and a column for each wire."""
        accepted = self.accept(inputs, real)
        return {name: values.reshape(len(values), self.inputs[name].size) for name, values in accepted.items()}

    def _shaped(self, names: list[str], flat: list[Array]) -> dict[str, Array]:
        signals = self.netlist.signals
        return {name: rows.reshape(len(rows), *signals[name].shape) for name, rows in zip(names, flat, strict=True)}


def _with_registers(
    netlist: Netlist, inputs: Mapping[str, Array], evaluate: Evaluate, engine: str | None
) -> Mapping[str, Array]:
    if not netlist.registers:
        return inputs
    return with_present_values(netlist, inputs, ages_of(inputs[RESTART][:, 0]), evaluate, engine)


def _wires(netlist: Netlist, names: Iterable[str]) -> list[Wires]:
    return [netlist.signals[name].wires for name in names]


def require_netlist(model: Model, *, may_have_registers: bool = False) -> NetlistModel:
    """Return the model if it has a netlist. Refuse a sequential coder, and registers unless the caller knows them."""
    if model.has_registers and not may_have_registers:
        raise HwmodelError(
            f"{model.name} has registers, and this takes each vector alone; use a model without them here"
        )
    if not isinstance(model, NetlistModel):
        raise HwmodelError(
            f"{model.name} is a sequential coder, not a netlist, so this does not apply; "
            "it works with run, vectors, check, sim and regress"
        )
    return model


def record_netlist(
    definition: Definition[Any],
    values: Mapping[str, object],
    overrides: Overrides | None = None,
    declared: Netlist | None = None,
    inexact: frozenset[str] = frozenset(),
) -> Netlist:
    """Call a datapath with the parameters' `values`, and return what it recorded.

    With `overrides`, `declared` is the netlist that the same values give without them. `inexact` is as for `Builder`.
    """
    # A register is read before it is given a value. It is taken to be exact until a recording shows that it is not.
    inexact_registers: frozenset[str] = frozenset()
    while True:
        builder = Builder(overrides, declared, inexact, inexact_registers)
        with pointing_at_source(definition.site):
            definition.call(builder, values)
        if inexact_registers_of(builder) == inexact_registers:
            break
        inexact_registers = inexact_registers_of(builder)
    netlist = netlist_of(builder)
    if netlist.registers and RESTART in netlist.signals:
        site = netlist.signals[RESTART].site
        raise DatapathError(f"{site}: a datapath with registers gains the input {RESTART}; choose another name")
    if not any(signal.kind == "input" for signal in netlist.signals.values()):
        raise DatapathError(f"{definition.site}: a datapath needs an input; declare one with d.input")
    if not netlist.outputs:
        raise DatapathError(f"{definition.site}: a datapath needs an output; pass each result to d.output")
    if declared:
        require_same_twin(declared, netlist)
    return netlist
