"""A datapath's parameters: read from its signature, and checked in one place however they arrive."""

import contextlib
import dataclasses
import inspect
import math
import operator
import re
import types
import typing
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeVar, Union

from hwmodel.errors import HwmodelError, unknown

_Settings = TypeVar("_Settings")
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Parameter:
    """One keyword of a datapath. `Annotated[int, range(1, 17), "bits a sample"]` adds bounds and a meaning."""

    name: str
    kind: Any
    default: Any
    bounds: range | None
    meaning: str

    @property
    def values(self) -> str:
        """The legal values, in words."""
        if self.bounds is None:
            return _described(self.kind)
        return f"{_described(self.kind)} from {self.bounds[0]} to {self.bounds[-1]}"

    def accept(self, value: object) -> Any:
        """Return the value in its one stored form, from Python, a spec, a manifest or command-line text."""
        with contextlib.suppress(TypeError, ValueError, KeyError, OverflowError):
            result = _converted(value, self.kind)
            numbers = result if isinstance(result, tuple) else (result,)
            if self.bounds is None or result is None or all(number in self.bounds for number in numbers):
                return result
        raise HwmodelError(f"the parameter {self.name} must be {self.values}, not {value!r}")


def parameters_of(function: Callable[..., object]) -> dict[str, Parameter]:
    """Return the parameters that follow the builder."""
    hints = typing.get_type_hints(function, include_extras=True)
    arguments = list(inspect.signature(function).parameters.values())
    if not arguments:
        raise HwmodelError("a datapath takes the builder first: def name(d: hw.Builder, ...)")
    found = {}
    for argument in arguments[1:]:
        name, default = argument.name, argument.default
        if argument.kind not in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY):
            raise HwmodelError(f"every parameter must be a plain keyword, and {argument} is not")
        if name not in hints and default in (argument.empty, None):
            raise HwmodelError(f"the parameter {name} needs a type or a default, such as `{name}: int = 8`")
        found[name] = _parameter(name, hints.get(name) or _kind_of(default), default)
    return found


def bundle_of(function: Callable[..., object]) -> type | None:
    """Return the dataclass that a datapath takes after the builder, if it takes that in place of keywords."""
    names = list(inspect.signature(function).parameters)
    hints = typing.get_type_hints(function)
    kind = hints.get(names[1]) if len(names) == 2 else None
    return kind if isinstance(kind, type) and dataclasses.is_dataclass(kind) else None


def fields_of(kind: Any) -> dict[str, Parameter]:
    """Return a dataclass's fields, as parameters."""
    hints = typing.get_type_hints(kind, include_extras=True)
    defaults = {name: argument.default for name, argument in inspect.signature(kind).parameters.items()}
    return {name: _parameter(name, hints[name], default) for name, default in defaults.items()}


def settled(kind: type[_Settings], given: Mapping[str, object], besides: Collection[str] = ()) -> _Settings:
    """Return the dataclass `kind`, filled from `given` and checked as parameters are. It ignores names in `besides`."""
    fields = fields_of(kind)
    if unknown_names := sorted(given.keys() - fields.keys() - set(besides)):
        raise HwmodelError(unknown("parameter", unknown_names[0], [*fields, *besides]))
    return kind(**{name: fields[name].accept(given[name]) for name in given if name in fields})


def _parameter(name: str, kind: Any, default: object) -> Parameter:
    notes: list[object] = []
    if typing.get_origin(kind) is Annotated:
        kind, *notes = typing.get_args(kind)
    _described(kind)  # Raises if the type is not one that a parameter may have.
    bounds = next((note for note in notes if isinstance(note, range)), None)
    meaning = next((note for note in notes if isinstance(note, str)), "")
    return Parameter(name, kind, default, bounds, meaning)


def spelt(value: object) -> str:
    """Return a parameter's value as `-p` takes it."""
    if isinstance(value, tuple | list):
        nested = any(isinstance(item, tuple | list) for item in value)
        return (";" if nested else ",").join(map(spelt, value))
    return str(value).lower() if isinstance(value, bool | None) else str(value)


def _kind_of(default: object) -> Any:
    if isinstance(default, tuple | list) and default:
        kinds = [_kind_of(item) for item in default]
        return types.GenericAlias(tuple, (float if float in kinds else kinds[0], ...))
    return type(default)


def _described(kind: Any) -> str:
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin is Literal:
        return "one of " + ", ".join(map(spelt, parts))
    if origin in (Union, types.UnionType):
        return " or ".join(map(_described, reversed(parts)))
    if origin is tuple:
        length = "" if ... in parts else f" of {len(parts)}"
        return f"a list{length}, each {_described(parts[0])}"
    names = {int: "an integer", float: "a number", bool: "true or false", str: "text", types.NoneType: "none"}
    if kind not in names:
        raise HwmodelError(
            f"a parameter is stored in packs, so its type must be int, float, bool, str, a Literal, "
            f"or a tuple[...] or union of those, not {getattr(kind, '__name__', kind)}"
        )
    return names[kind]


def _converted(value: Any, kind: Any) -> Any:
    """Return the value as the type `kind`. Raise TypeError, ValueError or KeyError if it is not of that type."""
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    text = value.strip().lower() if isinstance(value, str) else None
    if origin is Literal:
        return {spelt(choice).lower(): choice for choice in parts}[spelt(value).strip().lower()]
    if origin in (Union, types.UnionType):
        # Try None first and text last, because any text would pass as text.
        for part in sorted(parts, key=lambda part: (part is not types.NoneType, part is str)):
            with contextlib.suppress(TypeError, ValueError, KeyError):
                return _converted(value, part)
    elif origin is tuple:
        separator = ";" if typing.get_origin(parts[0]) is tuple else r"\s*[,x]\s*|\s+"
        if text is not None:
            items = re.split(separator, text.strip("()[] ,"))
        else:
            items = [value] if isinstance(value, int) else list(value)
        kinds = parts[:1] * len(items) if ... in parts else parts
        return tuple(_converted(item, part) for item, part in zip(items, kinds, strict=True))
    elif kind is bool:
        return _TRUTHS[str(value).strip().lower()]
    elif kind is types.NoneType and (value is None or text == "none"):
        return None
    elif kind is str and text is not None:
        return value
    elif kind is int and not isinstance(value, bool):
        return operator.index(value) if text is None else int(text)
    elif kind is float and not isinstance(value, bool) and math.isfinite(float(value)):
        return float(value)
    raise ValueError(value)
