"""A model whose arithmetic is a netlist, which every analysis can read."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any

from hwmodel import engines
from hwmodel.engines import ideal
from hwmodel.errors import DatapathError, HwmodelError
from hwmodel.fixed import Array, to_fxp
from hwmodel.model.definition import Definition, Request, pointing_at_source
from hwmodel.model.model import Model
from hwmodel.model.port import pack_fields, ports_of
from hwmodel.netlist.builder import Builder, netlist_of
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
        signals = dict(ports_of(netlist))
        super().__init__(definition, parameters, overrides, request, signals, input_names, netlist.outputs, mutant)
        self.netlist = netlist

    @functools.cached_property
    def digest(self) -> str:
        return self.netlist.digest()

    def run(
        self,
        inputs: Mapping[str, object],
        *,
        taps: str | Iterable[str] = (),
        engine: str | None = None,
        threads: int | None = None,
        fxp: bool = False,
    ) -> dict[str, Any]:
        ports = [self.signals[name] for name in (*self.outputs, *self.select_taps(taps))]
        names = list(dict.fromkeys(name for port in ports for name in port.fields or (port.name,)))
        flat = engines.run(
            self.netlist.graph, self._flat(inputs), _wires(self.netlist, names), engine=engine, threads=threads
        )
        computed = self._shaped(names, flat)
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
        flat = engines.run(
            self.netlist.graph, self._flat(inputs), _wires(self.netlist, names), engine=engine, piped=True
        )
        return self._shaped(names, flat)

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
        return self._shaped(names, ideal.run(declared.graph, self._flat(inputs, real), _wires(declared, names)))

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

    def _flat(self, inputs: Mapping[str, object], real: bool = False) -> dict[str, Array]:
        """Return the inputs as the engines take them: a row for each vector, and a column for each wire."""
        accepted = self.accept(inputs, real)
        return {name: values.reshape(len(values), self.inputs[name].size) for name, values in accepted.items()}

    def _shaped(self, names: list[str], flat: list[Array]) -> dict[str, Array]:
        signals = self.netlist.signals
        return {name: rows.reshape(len(rows), *signals[name].shape) for name, rows in zip(names, flat, strict=True)}


def _wires(netlist: Netlist, names: Iterable[str]) -> list[Wires]:
    return [netlist.signals[name].wires for name in names]


def require_netlist(model: Model) -> NetlistModel:
    """Return the model if it has a netlist, and refuse a sequential coder."""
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
    builder = Builder(overrides, declared, inexact)
    with pointing_at_source(definition.site):
        definition.call(builder, values)
    netlist = netlist_of(builder)
    if not any(signal.kind == "input" for signal in netlist.signals.values()):
        raise DatapathError(f"{definition.site}: a datapath needs an input; declare one with d.input")
    if not netlist.outputs:
        raise DatapathError(f"{definition.site}: a datapath needs an output; pass each result to d.output")
    if declared:
        require_same_twin(declared, netlist)
    return netlist
