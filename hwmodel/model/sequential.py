"""Sequential coders: loops with state, behind the same interface as netlists."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from hwmodel.errors import HwmodelError, located
from hwmodel.fixed import Array, Format
from hwmodel.model.datapath import Datapath, Presets
from hwmodel.model.model import Model
from hwmodel.model.port import Port
from hwmodel.model.ragged import Ragged
from hwmodel.netlist.overrides import Override

Values = Mapping[str, Any]
Draw = Callable[[int, int, tuple[int, ...]], Array]
"""Seeded integers from `low` to `high` inclusive, in a shape."""


class Loop:
    """What a coder's function declares, as a datapath's does on its builder.

    In one direction, all variable ports have the same lengths. `run` and `twin` take the inputs as keywords.
    A port's legal values depend on the others', so the coder makes its own `corners` and `random` inputs.
    `resolved` may give the parameters that it worked out.
    """

    run: Callable[..., Values]
    twin: Callable[..., Values] | None = None
    corners: Callable[[], Iterable[tuple[str, Values]]]
    random: Callable[[Draw, int], Values]

    def __init__(self) -> None:
        self.inputs: dict[str, Port] = {}
        self.outputs: dict[str, Port] = {}
        self.resolved: dict[str, Any] = {}


def stream(name: str, format: str, shape: tuple[int, ...] = ()) -> dict[str, Port]:
    """A port of variable length, by name."""
    return {name: Port(name, Format.parse(format), shape, variable=True)}


class SequentialModel(Model):
    """A coder with its parameters settled. A variable port takes and gives a list of arrays."""

    def __init__(self, coder: Datapath, parameters: dict[str, Any]) -> None:
        self._loop = loop = Loop()
        with located(coder.name):
            coder.function(loop, **parameters)
        super().__init__(coder, parameters | loop.resolved, {}, None)
        self.inputs, self.outputs, self.signals = loop.inputs, loop.outputs, loop.inputs | loop.outputs

    def run(
        self,
        inputs: Mapping[str, object],
        *,
        taps: str | Iterable[str] = (),
        engine: str | None = None,
        threads: int | None = None,
        fxp: bool = False,
    ) -> dict[str, Any]:
        """The outputs. There is one engine, on one thread, and nothing to tap."""
        self._tapped(taps)
        if fxp:
            raise HwmodelError(f"{self.name} gives lists of integers; drop fxp=True")
        return {
            name: Ragged(raw.values.astype(np.int64), raw.lengths) if isinstance(raw, Ragged) else raw.astype(np.int64)
            for name, raw in self._pipe(inputs).items()
        }

    def ideal(self, inputs: Mapping[str, object], *, taps: str | Iterable[str] = ()) -> dict[str, Any]:
        """The coder's own twin, if it brings one."""
        self._tapped(taps)
        if self._loop.twin is None:
            raise HwmodelError(f"{self.name} is a sequential coder that loses nothing, so it has no twin")
        return dict(self._loop.twin(**self._accept(inputs)))

    def _pipe(self, inputs: Mapping[str, object], engine: str | None = None) -> dict[str, Any]:
        accepted = self._accept(inputs)
        ragged = {name: raw.lengths for name, raw in accepted.items() if isinstance(raw, Ragged)}
        if any(not np.array_equal(lengths, next(iter(ragged.values()))) for lengths in ragged.values()):
            raise HwmodelError(f"{', '.join(ragged)} travel together, so each vector must have as many of each")
        with located(self.name):
            return dict(self._loop.run(**accepted))


class Coder(Datapath):
    """A function that fills in a `Loop`, with its parameters and presets."""

    def _model(self, values: dict[str, Any], overrides: Sequence[Override]) -> Model:
        for override in overrides:
            raise HwmodelError(f"{override.origin}: {self.name} is a sequential coder, with no cast to override")
        return SequentialModel(self, values)


def coder(presets: Presets | None = None) -> Callable[[Callable[..., None]], Datapath]:
    """Mark a function `f(loop: Loop, parameter=default, ...)` as a sequential coder."""
    return lambda function: Coder(function, presets or {}, None)
