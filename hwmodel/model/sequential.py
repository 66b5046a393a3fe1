"""Sequential coders: loops with state, behind the same interface as netlists."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from hwmodel.errors import HwmodelError, located
from hwmodel.fixed import Array, Format
from hwmodel.model.definition import Declarations, Definition, Presets, Request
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

    def __init__(self, coder: Definition[Any], parameters: dict[str, Any], request: Request) -> None:
        self.loop = loop = Loop()
        with located(coder.name):
            coder.call(loop, parameters)
        signals = loop.inputs | loop.outputs
        super().__init__(coder, parameters | loop.resolved, {}, request, signals, loop.inputs, loop.outputs)

    @property
    def digest(self) -> str:
        return ""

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
        self.select_taps(taps)
        if fxp:
            raise HwmodelError(f"{self.name} gives lists of integers; drop fxp=True")
        return {
            name: Ragged(raw.values.astype(np.int64), raw.lengths) if isinstance(raw, Ragged) else raw.astype(np.int64)
            for name, raw in self.run_piped(inputs).items()
        }

    def ideal(
        self, inputs: Mapping[str, object], *, taps: str | Iterable[str] = (), real: bool = False
    ) -> dict[str, Any]:
        """The coder's own twin, if it brings one."""
        if real:
            raise HwmodelError(f"{self.name} is a sequential coder, whose twin takes only integers; drop real=True")
        self.select_taps(taps)
        if self.loop.twin is None:
            raise HwmodelError(f"{self.name} is a sequential coder that loses nothing, so it has no twin")
        return dict(self.loop.twin(**self.accept(inputs)))

    def run_piped(self, inputs: Mapping[str, object], engine: str | None = None) -> dict[str, Any]:
        accepted = self.accept(inputs)
        ragged = {name: raw.lengths for name, raw in accepted.items() if isinstance(raw, Ragged)}
        if any(not np.array_equal(lengths, next(iter(ragged.values()))) for lengths in ragged.values()):
            raise HwmodelError(f"{', '.join(ragged)} travel together, so each vector must have as many of each")
        with located(self.name):
            return dict(self.loop.run(**accepted))


class Coder(Definition[SequentialModel]):
    """A function that fills in a `Loop`, with its parameters and presets."""

    def _model(self, values: dict[str, Any], overrides: Sequence[Override], request: Request) -> SequentialModel:
        if overrides:
            raise HwmodelError(f"{overrides[0].origin}: {self.name} is a sequential coder, with no cast to override")
        return SequentialModel(self, values, request)


def coder(presets: Presets | None = None, image_feed: str | None = None) -> Callable[[Callable[..., None]], Coder]:
    """Mark a function `f(loop: Loop, parameter=default, ...)` as a sequential coder. See `datapath` for the rest."""
    return lambda function: Coder(function, presets or {}, Declarations(image_feed=image_feed))
