"""The `datapath` decorator, and the step from a decorated function to a model."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, overload

from hwmodel.errors import DatapathError, HwmodelError, located, unknown
from hwmodel.model.model import Model
from hwmodel.model.parameters import bundle_of, fields_of, parameters_of
from hwmodel.netlist import Builder
from hwmodel.netlist.overrides import Override, Overrides
from hwmodel.netlist.record import Netlist
from hwmodel.netlist.same_twin import require_same_twin
from hwmodel.netlist.sites import error_site, is_built_in

Function = Callable[..., object]
Presets = Mapping[str, Mapping[str, Any]]


@contextmanager
def pointing_at_source(fallback: str) -> Iterator[None]:
    """Turn whatever a user's code raises into an error that starts with the line that it was running."""
    try:
        yield
    except DatapathError:
        raise
    except SyntaxError as error:
        raise DatapathError(f"{error.filename}:{error.lineno}: SyntaxError: {error.msg}") from error
    except (Exception, SystemExit) as error:
        kind = "" if isinstance(error, HwmodelError) else f"{type(error).__name__}: "
        site = error_site(error) or fallback
        # A built-in model's own refusal is about its parameters, and its source is of no help.
        raise DatapathError(f"{error}" if is_built_in(site) and not kind else f"{site}: {kind}{error}") from error


class Datapath:
    """A function that records a netlist, with its parameters and presets. `hwmodel.build` makes a model of it."""

    def __init__(self, function: Function, presets: Presets, source: Datapath | None) -> None:
        code = inspect.unwrap(function).__code__
        self.function = function
        self.name = f"{Path(code.co_filename).name}:{function.__name__}"
        self.summary = (inspect.getdoc(function) or "").partition("\n\n")[0].replace("\n", " ")
        self.file = Path(code.co_filename).resolve()
        self.site = f"{code.co_filename}:{code.co_firstlineno}"
        self.presets = presets
        self.source = source
        with pointing_at_source(self.site):
            self._bundle = bundle_of(function)
            self.parameters = fields_of(self._bundle) if self._bundle else parameters_of(function)
            for name in self.parameters.keys() & {"preset", "overrides"}:
                raise HwmodelError(f"{name} is a keyword of hwmodel.build; give the parameter another name")

    def __call__(self, *_: object, **__: object) -> None:
        raise HwmodelError(
            f"{self.name} is a datapath: build it with hwmodel.build, and share arithmetic through plain functions"
        )

    def __repr__(self) -> str:
        return f"<Datapath {self.name}>"

    def accept(self, name: str, value: object) -> Any:
        """The stored form of one parameter's value, or of the name of a preset."""
        if name == "preset":
            if not isinstance(value, str) or value not in self.presets:
                raise HwmodelError(f"in {self.name}: {unknown('preset', value, self.presets)}")
            return value
        if name not in self.parameters:
            raise HwmodelError(f"in {self.name}: {unknown('parameter', name, self.parameters)}")
        return self.parameters[name].accept(value)

    def build(
        self, given: Mapping[str, object], overrides: Sequence[Override] = (), hints: Mapping[str, object] | None = None
    ) -> Model:
        """The model for these parameters. One of them may be `preset`, which the others then amend.

        `hints` replace the defaults of those parameters that the datapath has.
        """
        values, own = self.settle(given, hints)
        model = self._model(values, [*own, *overrides])
        model._given, model._given_overrides = {**(hints or {}), **given}, overrides
        return model

    def settle(
        self, given: Mapping[str, object], hints: Mapping[str, object] | None
    ) -> tuple[dict[str, Any], list[Override]]:
        """Every parameter's value, and the preset's overrides."""
        chosen = {name: self.accept(name, value) for name, value in given.items()}
        preset = chosen.pop("preset", None)
        base: dict[str, Any] = {name: value for name, value in (hints or {}).items() if name in self.parameters}
        base |= self.presets[preset] if preset else {}
        origin = f"{self.site}: preset {preset}"
        own = [Override.parse(key, value, origin) for key, value in base.pop("overrides", {}).items()]
        with located(origin):
            chosen = {name: self.accept(name, value) for name, value in base.items()} | chosen
        values = {}
        for name, parameter in self.parameters.items():
            if name not in chosen and parameter.default is inspect.Parameter.empty:
                raise HwmodelError(f"{self.name} has no default for {name}; give it with -p {name}=VALUE")
            with located(self.site):
                values[name] = chosen[name] if name in chosen else parameter.accept(parameter.default)
        return values, own

    def _model(self, values: dict[str, Any], overrides: Sequence[Override]) -> Model:
        netlist = self._trace(values)
        changes = Overrides(overrides)
        if overrides:
            changes.check(netlist.signals, f"{self.name} ({self.site})")
            with located(", ".join(dict.fromkeys(change.origin for change in changes))):
                netlist = self._trace(values, changes, netlist)
        return Model(self, values, {change.key: change.value for change in changes}, netlist)

    def _trace(
        self, values: Mapping[str, object], overrides: Overrides | None = None, declared: Netlist | None = None
    ) -> Netlist:
        """Record the netlist. With `overrides`, `declared` is the one that these values give without them."""
        builder = Builder(overrides, declared)
        netlist = builder._netlist
        with pointing_at_source(self.site):
            if self._bundle:
                self.function(builder, self._bundle(**values))
            else:
                self.function(builder, **values)
        if not any(signal.kind == "input" for signal in netlist.signals.values()):
            raise DatapathError(f"{self.site}: a datapath needs an input; declare one with d.input")
        if not netlist.outputs:
            raise DatapathError(f"{self.site}: a datapath needs an output; pass each result to d.output")
        if declared:
            require_same_twin(declared, netlist)
        return netlist


@overload
def datapath(function: Function, /) -> Datapath: ...
@overload
def datapath(*, presets: Presets | None = None, source: Datapath | None = None) -> Callable[[Function], Datapath]: ...
def datapath(
    function: Function | None = None, /, *, presets: Presets | None = None, source: Datapath | None = None
) -> Datapath | Callable[[Function], Datapath]:
    """Mark a function `f(d: Builder, parameter=default, ...)` as a datapath.

    `presets` names sets of parameter values, each of which may also hold `overrides`. `source` is the datapath
    whose outputs feed this one, such as a decoder's encoder: images reach this one through it.
    """

    def decorate(function: Function) -> Datapath:
        return Datapath(function, presets or {}, source)

    return decorate if function is None else decorate(function)
