"""What a model is made from: a function with parameters, presets and declarations."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from hwmodel.errors import DatapathError, HwmodelError, located, unknown
from hwmodel.model.parameters import bundle_of, fields_of, parameters_of
from hwmodel.model.pixel_feeds import PixelFeed
from hwmodel.netlist.overrides import Override
from hwmodel.netlist.sites import error_site, is_built_in
from hwmodel.spelling import is_on_command_line, option

Function = Callable[..., object]
Presets = Mapping[str, Mapping[str, Any]]
BuiltModel = TypeVar("BuiltModel", covariant=True)

STANDARDS = ("ieee1180",)
UNSAVED_FILE = "unsaved.py"
"""Stands for the file of a function that has none, such as one in a notebook."""


@dataclass(frozen=True)
class Declarations:
    """What a model says of its place in a codec. `hwmodel.datapath` describes each field."""

    source: "Definition[Any] | None" = None
    encoder: "Definition[Any] | str | None" = None
    standard: str | None = None
    image_feed: PixelFeed | str | Callable[..., Mapping[str, Any]] | None = None
    reconstructs: Mapping[str, str] = field(default_factory=dict)


class Request(NamedTuple):
    """The settings that the user gave. Defaults and the preset gave the rest."""

    parameters: Mapping[str, object]
    overrides: Sequence[Override]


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
        site = error_site(error) or fallback
        if not isinstance(error, HwmodelError):
            raise DatapathError(f"{site}: {type(error).__name__}: {error}") from error
        if is_built_in(site):  # The refusal is about the parameters, so the source is of no help.
            raise DatapathError(str(error)) from error
        raise DatapathError(f"{site}: {error}") from error


class Definition(ABC, Generic[BuiltModel]):
    """A function from which `hwmodel.build` makes models.

    `name` is what packs call it. `reference` finds it again from any folder, and is None unless it was found by name.
    """

    def __init__(self, function: Function, presets: Presets, declarations: Declarations) -> None:
        code = inspect.unwrap(function).__code__
        self.function = function
        self.file = Path(code.co_filename).resolve()
        self.name = f"{self.file.name if self.file.is_file() else UNSAVED_FILE}:{function.__name__}"
        self.reference: str | None = None
        self.summary = (inspect.getdoc(function) or "").partition("\n\n")[0].replace("\n", " ")
        self.site = f"{code.co_filename}:{code.co_firstlineno}"
        self.presets = presets
        self.declarations = declarations
        with pointing_at_source(self.site):
            self._bundle = bundle_of(function)
            self.parameters = fields_of(self._bundle) if self._bundle else parameters_of(function)
            if reserved := sorted(self.parameters.keys() & {"preset", "overrides"}):
                raise HwmodelError(f"{reserved[0]} is a keyword of hwmodel.build; give the parameter another name")
            if not isinstance(declarations.source, Definition | None):
                raise HwmodelError(
                    f"source= takes a function marked @hwmodel.datapath, not {declarations.source!r}; "
                    "to name a built-in model, use encoder= or image_feed="
                )
            if not isinstance(declarations.reconstructs, Mapping):
                raise HwmodelError(
                    'reconstructs= maps an output to an input, as in {"decoded": "pixels"}, '
                    f"not {declarations.reconstructs!r}"
                )
            feed = declarations.image_feed
            if isinstance(feed, type) or not (isinstance(feed, PixelFeed | str | None) or callable(feed)):
                raise HwmodelError(
                    f'image_feed= takes a feed such as hw.Raster("pixel"), a stage of JPEG or a function, not {feed!r}'
                )
            if declarations.standard not in (None, *STANDARDS):
                raise HwmodelError(unknown("standard test", declarations.standard, STANDARDS))

    @property
    def source(self) -> "Definition[Any] | None":
        """The definition whose outputs are this one's inputs, if it declares one."""
        return self.declarations.source

    @property
    def is_in_a_file(self) -> bool:
        """Whether `file.py:name` can reach it: it is not in a notebook, nor inside another function."""
        return self.reference is not None or (self.file.is_file() and "<" not in self.function.__qualname__)

    def __call__(self, *_: object, **__: object) -> None:
        raise HwmodelError(
            f"{self.name} is a datapath: build it with hwmodel.build, and share arithmetic through plain functions"
        )

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"

    def accept(self, name: str, value: object) -> Any:
        """Return the stored form of one parameter's value, or of the name of a preset."""
        if name == "preset":
            if not isinstance(value, str) or value not in self.presets:
                raise HwmodelError(f"in {self.name}: {unknown('preset', value, self.presets)}")
            return value
        if name not in self.parameters:
            raise HwmodelError(f"in {self.name}: {unknown('parameter', name, self.parameters)}")
        return self.parameters[name].accept(value)

    def build(
        self, given: Mapping[str, object], overrides: Sequence[Override] = (), hints: Mapping[str, object] | None = None
    ) -> BuiltModel:
        """Return the model for the `given` parameters. One of them may be `preset`, which the others then amend.

        `hints` replace the defaults of those parameters that this definition has.
        """
        values, preset_overrides = self.settle(given, hints)
        request = Request({**(hints or {}), **given}, overrides)
        return self._model(values, [*preset_overrides, *overrides], request)

    def settle(
        self, given: Mapping[str, object], hints: Mapping[str, object] | None
    ) -> tuple[dict[str, Any], list[Override]]:
        """Return every parameter's value, and the preset's overrides. The arguments are those of `build`."""
        chosen = {name: self.accept(name, value) for name, value in given.items()}
        preset = chosen.pop("preset", None)
        base: dict[str, Any] = {name: value for name, value in (hints or {}).items() if name in self.parameters}
        if preset:
            base |= self.presets[preset]
        origin = f"{self.site}: preset {preset}"
        preset_overrides = [Override.parse(key, value, origin) for key, value in base.pop("overrides", {}).items()]
        with located(origin):
            chosen = {name: self.accept(name, value) for name, value in base.items()} | chosen
        values = {}
        for name, parameter in self.parameters.items():
            if name in chosen:
                values[name] = chosen[name]
            elif parameter.default is inspect.Parameter.empty:
                cure = f" with {option('-p', {name: 'VALUE'})}" if is_on_command_line() else " as a parameter"
                raise HwmodelError(f"{self.name} has no default for {name}; give it{cure}")
            else:
                with located(self.site):
                    values[name] = parameter.accept(parameter.default)
        return values, preset_overrides

    def call(self, first: object, values: Mapping[str, object]) -> None:
        """Call the function with `first`, on which it declares its ports, and the parameters' `values`."""
        if self._bundle:
            self.function(first, self._bundle(**values))
        else:
            self.function(first, **values)

    @abstractmethod
    def _model(self, values: dict[str, Any], overrides: Sequence[Override], request: Request) -> BuiltModel:
        """Return the model for these values of all the parameters."""
