"""Turning the API's arguments into models, images and checked numbers."""

import functools
import inspect
import numbers
import operator
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

import numpy as np

from hwmodel.errors import HwmodelError, unknown
from hwmodel.model import Definition, Model
from hwmodel.netlist.overrides import Override
from hwmodel.spelling import option

if TYPE_CHECKING:
    from hwmodel.images.image import Image

PathLike = str | os.PathLike[str]
ModelLike = Model | Definition[Model] | PathLike
"""A model, a decorated function, a built-in name, `file.py:name`, or the path of a spec."""
Settings = Mapping[str, object] | None
Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def command(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Wrap an API function, so that it gets Python's numbers for NumPy's, and only True or False for a switch."""
    parameters = inspect.signature(function).parameters

    @functools.wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        for name, value in keywords.items():
            if isinstance(value, np.generic):
                value = keywords[name] = value.item()
            if name in parameters and isinstance(parameters[name].default, bool) and value not in (True, False, None):
                raise HwmodelError(f"{name}= must be True or False, not {value!r}")
            if name == "seed" and not isinstance(value, int):
                raise HwmodelError(f"seed= must be an integer, not {value!r}")
        return function(*arguments, **keywords)

    return checked


def build_model(
    model: ModelLike, parameters: Settings = None, overrides: Settings = None, mutant: str | None = None
) -> Model:
    """Return the model, amended by the other arguments."""
    if isinstance(model, Model) and not parameters and not overrides:
        built = model
    else:
        built = recipe_for(model, parameters, overrides).build()
    if not mutant:
        return built
    from hwmodel.analysis.mutation.mutants import mutated
    from hwmodel.model import require_netlist

    return mutated(require_netlist(built, may_have_registers=True), mutant)


class Recipe:
    """How to build a model. Unlike the model, it can be sent to another process."""

    def __init__(self, source: str | Definition[Model], parameters: dict[str, Any], overrides: list[Override]) -> None:
        self.source, self.parameters, self.overrides = source, parameters, overrides

    def build(self, more_parameters: Settings = None) -> Model:
        """Build the model. `more_parameters` amend the recipe's own."""
        from hwmodel.catalog import resolve

        return resolve(self.source, {**self.parameters, **(more_parameters or {})}, self.overrides)


def recipe_for(model: ModelLike, parameters: Settings = None, overrides: Settings = None) -> Recipe:
    """Return the recipe of a model, amended by some parameters and overrides."""
    given = dict(mapping("-p", parameters))
    changes = parsed_overrides(overrides)
    if not isinstance(model, Model):
        return Recipe(portable(model), given, changes)
    if model.mutant:
        raise HwmodelError(f"this builds the datapath again, which would lose the mutant; drop {option('--mutant')}")
    if model.request and "preset" not in given:
        own_parameters, own_overrides = model.request
    else:
        own_parameters, own_overrides = model.parameters, parsed_overrides(model.overrides)
    known = {name: value for name, value in own_parameters.items() if name in (*model.parameters, "preset")}
    return Recipe(model.definition, known | given, [*own_overrides, *changes])


def portable(model: ModelLike) -> str | Definition[Model]:
    """Return a model's definition, or the text by which it is found."""
    if isinstance(model, Model):
        return model.definition
    if isinstance(model, Definition):
        return model
    if not isinstance(model, str | os.PathLike):
        raise HwmodelError(f"a model is a name, a path, or a function marked @hwmodel.datapath, not {model!r}")
    return os.fspath(model)


def parsed_overrides(overrides: Settings) -> list[Override]:
    """Return overrides that know how the user wrote them."""
    pairs = mapping("--set", overrides).items()
    return [Override.parse(key, value, option("--set", {key: value})) for key, value in pairs]


def mapping(flag: str, value: Mapping[str, Any] | None) -> Mapping[str, Any]:
    """Return the value of an option that maps names to values. None stands for no entries."""
    if value is not None and not isinstance(value, Mapping):
        raise HwmodelError(f"{option(flag)} takes a mapping by name, not {type(value).__name__}")
    return value or {}


def by_port(value: Mapping[str, object] | str | int | None) -> dict[str, str]:
    """Return a setting for each named port. One setting alone is for all ports, and has the name ""."""
    if value is None:
        return {}
    if isinstance(value, Mapping):
        return {name: str(item) for name, item in value.items()}
    return {"": str(value)}


def listed(value: Any) -> list[Any]:
    """Return the items of an option that may be repeated. One item may be given bare, and None stands for none."""
    if value is None:
        return []
    if isinstance(value, Mapping):
        raise HwmodelError(f"expected one item or a list of them, not a mapping with the keys {list(value)}")
    if isinstance(value, Iterable) and not isinstance(value, str) and not hasattr(value, "ndim"):
        return list(value)
    return [value]


def as_path(value: PathLike, what: str = "a file or a folder") -> Path:
    """Return a path. `what` says what it should name, for the error."""
    if not isinstance(value, str | os.PathLike):
        raise HwmodelError(f"expected the path of {what}, not {type(value).__name__}")
    return Path(value)


def require_number(flag: str, value: object, low: float, high: float | None = None, whole: bool = True) -> None:
    """Refuse an option's value unless it is None, or a number from `low` to `high`; an integer, if `whole`."""
    if value is None:
        return
    is_number = isinstance(value, numbers.Integral if whole else numbers.Real) and not isinstance(value, bool)
    number: Any = value
    if not (is_number and low <= number and (high is None or number <= high)):
        span = f"{low} or more" if high is None else f"from {low} to {high:,}"
        raise HwmodelError(f"{option(flag)} must be {'an integer' if whole else 'a number'}, {span}, not {value!r}")


def require_choice(flag: str, value: object, choices: Iterable[str]) -> None:
    """Refuse an option's value unless it is None, or one of the choices."""
    known = list(choices)
    if value is not None and value not in known:
        raise HwmodelError(f"{option(flag)}: {unknown('value', value, known)}")


def input_ranges(ranges: Mapping[str, Any] | None) -> dict[str, tuple[int, int]]:
    """Return the least and the greatest raw integer of some inputs, each given as a pair or a `range`."""
    found = {}
    for name, ends in mapping("--range", ranges).items():
        try:
            low, high = (ends[0], ends[-1]) if isinstance(ends, range) else ends
            found[name] = operator.index(low), operator.index(high)
        except (TypeError, ValueError, IndexError):
            problem = f"give {name} its least and greatest raw integer, not {ends!r}"
            raise HwmodelError(f"{option('--range')}: {problem}") from None
    return found


def image_name(image: object, number: int = 0) -> str:
    """Return what reports call an image: its path, or for an array its `number` among those given."""
    return os.fspath(image) if isinstance(image, str | os.PathLike) else f"array {number}"


def load_image(image: object, depth: int | None) -> "Image":
    """Return an image from a path or an array. `depth` declares the samples' bits, if it is not None."""
    from hwmodel.codecs import IMAGE_READERS
    from hwmodel.images.image import Image
    from hwmodel.images.read import image_from_array, read_image

    require_number("--image-depth", depth, 1, 16)
    if isinstance(image, str | os.PathLike):
        return read_image(Path(image), depth, IMAGE_READERS)
    if isinstance(image, Image):
        return image_from_array(image.samples, depth or image.depth)
    return image_from_array(image, depth)


def load_images(images: object, depth: int | None) -> dict[str, "Image"]:
    """Return each of some images by its name."""
    return {image_name(image, number): load_image(image, depth) for number, image in enumerate(listed(images))}


def image_notes(images: Mapping[str, "Image"]) -> list[str]:
    """Return the notes on how each image was read."""
    return [f"{name}: {note}" for name, image in images.items() for note in image.notes]
