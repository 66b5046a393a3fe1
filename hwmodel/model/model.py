"""What every kind of model can do."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from hwmodel.errors import HwmodelError, counted, located, unknown
from hwmodel.model.definition import Definition, Request
from hwmodel.model.port import RESTART, Port, unpack_fields


class Model(ABC):
    """What `hwmodel.build` returns: a datapath's netlist, or a sequential coder, with its parameters settled.

    Attributes:
        name: A built-in name, or `file.py:function`.
        parameters: The value of every parameter.
        overrides: The changes to its casts and constants, by name.
        inputs, outputs, taps: Each maps a name to a port, which has a `format`, a `shape` and a `range`.
        signals: All three together, in dataflow order.
        definition: The decorated function that it was built from.
        request: The settings that the user gave. It is None for a model that hwmodel derived from another.
        mutant: The ID of the mutant that is applied, or "".
    """

    def __init__(
        self,
        definition: Definition[Any],
        parameters: dict[str, Any],
        overrides: dict[str, str | int],
        request: Request | None,
        signals: dict[str, Port],
        input_names: Iterable[str],
        output_names: Iterable[str],
        mutant: str = "",
    ) -> None:
        self.definition, self.name = definition, definition.name
        self.parameters, self.overrides, self.request, self.mutant = parameters, overrides, request, mutant
        self.signals = signals
        self.inputs = {name: signals[name] for name in input_names}
        self.outputs = {name: signals[name] for name in output_names}
        ports = self.inputs | self.outputs
        self.taps = {name: port for name, port in signals.items() if name not in ports}

    def __repr__(self) -> str:
        arguments = [repr(self.name), *(f"{name}={value!r}" for name, value in self.parameters.items())]
        if self.overrides:
            arguments.append(f"overrides={self.overrides!r}")
        return f"hwmodel.build({', '.join(arguments)})"

    @property
    @abstractmethod
    def digest(self) -> str:
        """A hash of the exact arithmetic, or "" if the model has no netlist."""

    @abstractmethod
    def run(
        self,
        inputs: Mapping[str, object],
        *,
        taps: str | Iterable[str] = (),
        engine: str | None = None,
        threads: int | None = None,
        fxp: bool = False,
    ) -> dict[str, Any]:
        """Compute the outputs, bit for bit.

        Args:
            inputs: For each input port, raw integers of shape (n, *port shape), or an `Fxp` of that shape. Beside
                such a batch, another input may be one value for all vectors: a number, or an array of the port's shape.
                A port of variable length takes a list of arrays. A model with registers runs the vectors in order
                from reset, and again from reset at each vector where the optional input `restart` is 1.
            taps: Named signals to return as well. Each is a name, or a pattern such as `candidate.*` or `*`.
            engine: "numpy" or "fast". Both give the same bits, and the default goes by the size of the job.
            threads: How many the fast engine may use. The default is every core.
            fxp: Return `Fxp` arrays in place of raw integers.

        Returns:
            For each output and tap, an array of shape (n, *port shape).
        """

    @abstractmethod
    def ideal(
        self, inputs: Mapping[str, object], *, taps: str | Iterable[str] = (), real: bool = False
    ) -> dict[str, Any]:
        """Compute the outputs of the twin: the same dataflow on real numbers.

        Args:
            inputs: As for `run`.
            taps: As for `run`. A packed word has no twin, and is left out.
            real: The inputs are real values, which need not lie on their ports' grids. Compare the result with
                `run` on the quantised values, and the difference includes the inputs' quantisation.

        Returns:
            For each output and tap, real values in float64.
        """

    @abstractmethod
    def run_piped(self, inputs: Mapping[str, object], engine: str | None = None) -> dict[str, Any]:
        """Compute the outputs for another model to read, in whichever integer type and memory order is quickest.

        Args:
            inputs: As for `run`.
            engine: As for `run`.
        """

    @property
    def has_registers(self) -> bool:
        """Whether it takes its vectors in order, as steps. It then has the further input `restart`."""
        return False

    def source_model(self) -> "Model | None":
        """Return the model whose outputs feed this one, built with the parameters that the two share."""
        source: Definition[Model] | None = self.definition.source
        return source.build({}, hints=self.parameters) if source else None

    def select_taps(self, taps: str | Iterable[str]) -> list[str]:
        """Return the signals that some names and patterns choose, in dataflow order.

        Args:
            taps: As for `run`. A pattern matches only taps, and a name may also be a port's.
        """
        chosen: set[str] = set()
        for pattern in [taps] if isinstance(taps, str) else taps:
            matches = [name for name in self.signals if fnmatchcase(name, pattern)]
            if not matches:
                raise HwmodelError(f"in {self.name}: {unknown('tap', pattern, self.taps)}")
            chosen.update(name for name in matches if name in self.taps or name == pattern)
        return [name for name in self.signals if name in chosen]

    def input_port(self, name: str) -> Port:
        """Return an input port, or a packed word whose fields are all input ports.

        Args:
            name: The port's or the word's.
        """
        if not self.is_input(name):
            raise HwmodelError(f"in {self.name}: {unknown('input', name, filter(self.is_input, self.signals))}")
        return self.signals[name]

    def is_input(self, name: str) -> bool:
        """Return whether `input_port` knows a name.

        Args:
            name: Any text.
        """
        fields = self.taps[name].fields if name in self.taps else ()
        return all(part in self.inputs for part in fields or (name,))

    def accept(self, inputs: Mapping[str, object], real: bool = False) -> dict[str, Any]:
        """Check a caller's inputs, and return an array of shape (n, *port shape) in raw units for each input port.

        Args:
            inputs: As for `run`.
            real: As for `ideal`.
        """
        if not isinstance(inputs, Mapping):
            raise HwmodelError(f"inputs are a mapping by name, such as {{{next(iter(self.inputs))!r}: array}}")
        unbatched = [name for name, values in inputs.items() if self.input_port(name).is_one_value(values)]
        if len(unbatched) == len(inputs):  # With no batch to go by, the missing axis is more likely a slip.
            unbatched = []
        accepted: dict[str, Any] = {}
        shared: set[str] = set()
        for name, values in inputs.items():
            with located(f"input {name}"):
                parts = self._accept_port(self.input_port(name), values, real, name in unbatched)
                if twice := accepted.keys() & parts.keys():
                    raise HwmodelError(f"{min(twice)} is given twice; give the packed word or its fields")
            accepted |= parts
            if name in unbatched:
                shared.update(parts)
        optional = [RESTART] if self.has_registers else []
        if missing := [name for name in self.inputs if name not in accepted and name not in optional]:
            raise HwmodelError(f"{self.name} needs every input; add {', '.join(missing)}")
        lengths = {name: len(values) for name, values in accepted.items() if name not in shared}
        if len(set(lengths.values())) > 1:
            counts = ", ".join(f"{name} has {counted(length, 'vector')}" for name, length in lengths.items())
            raise HwmodelError(f"every input needs the same number of vectors, but {counts}")
        for name in shared:
            accepted[name] = np.repeat(accepted[name], max(lengths.values()), axis=0)
        if self.has_registers:
            restarts = np.array(accepted.get(RESTART, np.zeros(max(lengths.values()))), np.int64)
            restarts[:1] = 1
            accepted[RESTART] = restarts
        return {name: accepted[name] for name in self.inputs}

    def _accept_port(self, port: Port, values: object, real: bool, is_one_value: bool) -> dict[str, Any]:
        """Return the values of one port, or of each field of a packed word."""
        if real and not port.fields:
            return {port.name: port.accept_real(values, is_one_value)}
        raw = port.accept(values, is_one_value)
        if not port.fields:
            return {port.name: raw}
        fields = [self.inputs[name] for name in port.fields]
        unpacked = unpack_fields(raw, [field.format for field in fields])
        return {field.name: field.accept(part) for field, part in zip(fields, unpacked, strict=True)}


def declared_inputs(model: Model) -> list[str]:
    """Return the inputs that the model declares, which leaves out the `restart` of its registers."""
    return [name for name in model.inputs if not (model.has_registers and name == RESTART)]


def shared_inputs(model: Model, source: Model) -> list[str]:
    """Return the inputs, such as a quantiser's step, that a model has in common with the `source` that feeds it."""
    names = declared_inputs(model)
    if not any(name in source.outputs for name in names):
        return []
    shared = []
    for name in names:
        if name in declared_inputs(source) and name not in source.outputs:
            own, other = model.inputs[name], source.inputs[name]
            if (own.format, own.shape, own.range) == (other.format, other.shape, other.range):
                shared.append(name)
    return shared
