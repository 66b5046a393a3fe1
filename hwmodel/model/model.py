"""A datapath with its parameters and overrides settled."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Any

from hwmodel import engines
from hwmodel.engines import ideal
from hwmodel.errors import HwmodelError, counted, located, unknown
from hwmodel.fixed import Array, to_fxp
from hwmodel.model.port import Port, pack_fields, ports_of, unpack_fields
from hwmodel.netlist.graph import Graph, Wires
from hwmodel.netlist.overrides import Override, Overrides
from hwmodel.netlist.record import Netlist

if TYPE_CHECKING:
    from hwmodel.model.datapath import Datapath

Engine = Callable[[Graph, Mapping[str, Array], Sequence[Wires]], list[Array]]


class Model:
    """What `hwmodel.build` returns.

    `inputs`, `outputs` and `taps` map names to ports, and `signals` has them all, in dataflow order.
    """

    # What the caller of `Datapath.build` chose; defaults and the preset gave the rest. A derived model has None.
    _given: Mapping[str, object] | None = None
    _given_overrides: Sequence[Override] = ()

    def __init__(
        self, datapath: Datapath, parameters: dict[str, Any], overrides: dict[str, str | int], netlist: Netlist | None
    ) -> None:
        self.name = datapath.name
        self.parameters = parameters
        self.overrides = overrides
        self._datapath = datapath
        self._record = netlist
        self._mutant = ""
        netlist = netlist or Netlist()
        self.signals = dict(ports_of(netlist))
        self.inputs = {name: self.signals[name] for name, signal in netlist.signals.items() if signal.kind == "input"}
        self.outputs = {name: self.signals[name] for name in netlist.outputs}
        ports = self.inputs | self.outputs
        self.taps = {name: port for name, port in self.signals.items() if name not in ports}

    @property
    def _netlist(self) -> Netlist:
        if self._record is None:
            raise HwmodelError(
                f"{self.name} is a sequential coder, not a netlist, so this does not apply; "
                "it works with run, vectors, check, sim and regress"
            )
        return self._record

    @functools.cached_property
    def _digest(self) -> str:
        return self._record.digest() if self._record else ""

    def __repr__(self) -> str:
        keywords = self.parameters | ({"overrides": self.overrides} if self.overrides else {})
        return f"hwmodel.build({', '.join([repr(self.name), *(f'{k}={v!r}' for k, v in keywords.items())])})"

    def run(
        self,
        inputs: Mapping[str, object],
        *,
        taps: str | Iterable[str] = (),
        engine: str | None = None,
        threads: int | None = None,
        fxp: bool = False,
    ) -> dict[str, Any]:
        """The outputs and the requested taps, as raw integers of shape (n, *port shape), or as `Fxp` arrays.

        A tap is a name or a pattern, such as `candidate.*` or `*`.
        """
        names = [*self.outputs, *self._tapped(taps)]
        wires = [field for name in names for field in self.signals[name].fields or (name,)]
        results = self._evaluate(inputs, wires, lambda *job: engines.run(*job, engine=engine, threads=threads))
        for name in names:
            if fields := self.signals[name].fields:
                results[name] = pack_fields([(self._netlist.signals[f].format, results[f]) for f in fields])
        return {name: to_fxp(results[name], self.signals[name].format) if fxp else results[name] for name in names}

    def ideal(self, inputs: Mapping[str, object], *, taps: str | Iterable[str] = ()) -> dict[str, Array]:
        """The floating-point twin's real values, for the same raw inputs. Packed words have none."""
        declared = self._netlist.as_declared.signals
        results = self._twin(inputs, taps)
        return {name: ideal.real_values(values, declared[name].format.frac) for name, values in results.items()}

    def _twin(self, inputs: Mapping[str, object], taps: str | Iterable[str] = ()) -> dict[str, Array]:
        """The twin's values in units of each signal's declared last bit: floats, or exact fractions."""
        declared = self._netlist.as_declared
        names = [name for name in (*self.outputs, *self._tapped(taps)) if name in declared.signals]
        return self._evaluate(inputs, names, ideal.run, declared)

    def _pipe(self, inputs: Mapping[str, object], engine: str | None = None) -> dict[str, Any]:
        """The outputs for another model to read: in whichever integer type and memory order is quickest."""
        return self._evaluate(inputs, self.outputs, lambda *job: engines.run(*job, engine=engine, piped=True))

    def _overridden(self, overrides: Mapping[str, str | int]) -> Model:
        """The same parameters with these overrides instead, which are known to fit."""
        if self._mutant:
            raise HwmodelError("this builds the datapath again, which would lose the mutant; drop --mutant")
        changes = Overrides(Override.parse(key, value, "") for key, value in overrides.items())
        netlist = self._datapath._trace(self.parameters, changes, self._netlist.as_declared)
        return Model(self._datapath, self.parameters, dict(overrides), netlist)

    def _tapped(self, taps: str | Iterable[str]) -> list[str]:
        """The signals that the names and patterns choose, in dataflow order."""
        chosen: set[str] = set()
        for pattern in [taps] if isinstance(taps, str) else taps:
            matches = [name for name in self.signals if fnmatchcase(name, pattern)]
            if not matches:
                raise HwmodelError(f"in {self.name}: {unknown('tap', pattern, self.taps)}")
            chosen.update(name for name in matches if name in self.taps or name == pattern)
        return [name for name in self.signals if name in chosen]

    def _evaluate(
        self, inputs: Mapping[str, object], names: Iterable[str], engine: Engine, netlist: Netlist | None = None
    ) -> dict[str, Array]:
        netlist = netlist or self._netlist
        flat = {name: raw.reshape(len(raw), self.inputs[name].size) for name, raw in self._accept(inputs).items()}
        signals = [netlist.signals[name] for name in dict.fromkeys(names)]
        results = engine(netlist.graph, flat, [signal.wires for signal in signals])
        return {s.name: raw.reshape(len(raw), *s.shape) for s, raw in zip(signals, results, strict=True)}

    def _input_port(self, name: str) -> Port:
        """An input port, or a packed word of input ports."""
        words = {n: p for n, p in self.taps.items() if p.fields and set(p.fields) <= set(self.inputs)}
        ports = self.inputs | words
        if name not in ports:
            raise HwmodelError(f"in {self.name}: {unknown('input', name, ports)}")
        return ports[name]

    def _accept(self, inputs: Mapping[str, object]) -> dict[str, Any]:
        """The caller's inputs as raw integers for each input port."""
        if not isinstance(inputs, Mapping):
            raise HwmodelError(f"inputs are a mapping by name, such as {{{next(iter(self.inputs))!r}: array}}")
        accepted: dict[str, Any] = {}
        for name, values in inputs.items():
            port = self._input_port(name)
            with located(f"input {name}"):
                parts = {name: port.accept(values)}
                if port.fields:
                    fields = [self.inputs[field] for field in port.fields]
                    raws = unpack_fields(parts[name], [field.format for field in fields])
                    parts = {field.name: field.accept(raw) for field, raw in zip(fields, raws, strict=True)}
                if twice := accepted.keys() & parts.keys():
                    raise HwmodelError(f"{min(twice)} is given twice; give the packed word or its fields")
            accepted |= parts
        if missing := [name for name in self.inputs if name not in accepted]:
            raise HwmodelError(f"{self.name} needs every input; add {', '.join(missing)}")
        if len({len(raw) for raw in accepted.values()}) > 1:
            counts = ", ".join(f"{name} has {counted(len(raw), 'vector')}" for name, raw in accepted.items())
            raise HwmodelError(f"every input needs the same number of vectors, but {counts}")
        return {name: accepted[name] for name in self.inputs}

    def _source(self) -> Model | None:
        """The model that feeds this one, built with the parameters that the two share."""
        if (source := self._datapath.source) is None:
            return None
        return source.build({}, hints=self.parameters)
