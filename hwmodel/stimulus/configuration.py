"""Values for the inputs that an image does not give, such as a quantiser's step: fixed, or random in each vector."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from hwmodel.analysis.randomness import Stream
from hwmodel.errors import HwmodelError, located, unknown
from hwmodel.fixed import Array
from hwmodel.fixed.raw import as_integers
from hwmodel.model import Model, Port
from hwmodel.model.model import declared_inputs
from hwmodel.spelling import option


class Setting(NamedTuple):
    """One input's raw integers: `fixed` for every vector, or else random within `span`."""

    port: Port
    fixed: Array | None = None
    span: tuple[int, int] = (0, 0)

    def values(self, count: int, seed: int) -> Array:
        """Return the input's values in `count` vectors."""
        shape = (count, *self.port.shape)
        if self.fixed is not None:
            return np.broadcast_to(self.fixed, shape)
        return Stream(seed, f"config {self.port.name}").integers(*self.span, shape)

    def __str__(self) -> str:
        if self.fixed is None:
            return f"{self.port.name} random in {self.span[0]}..{self.span[1]}"
        distinct = set(self.fixed.flat)
        return f"{self.port.name}={distinct.pop()}" if len(distinct) == 1 else f"{self.port.name} as given"


class Configuration(NamedTuple):
    """What the user `given` for configuration inputs, by name, and the seed for those that vary."""

    given: Mapping[str, object] = {}
    seed: int = 1

    @classmethod
    def of(cls, given: Mapping[str, object], seed: int, has_images: bool) -> "Configuration":
        """Return the configuration that a command was given. It is refused without an image to go with it."""
        if given and not has_images:
            raise HwmodelError(
                f"{option('--config')} gives the inputs that an image does not; add {option('--image')}, or drop it"
            )
        return cls(dict(given), seed)

    def settings(self, model: Model, driven: Collection[str], defaults: Mapping[str, object]) -> list[Setting]:
        """Return a setting for each input that is not `driven` by the image. The user's replace the `defaults`."""
        chosen: dict[str, Setting] = {}
        for origin, values in ((f"the image feed of {model.name}", defaults), (option("--config"), self.given)):
            with located(origin):
                chosen |= {name: _setting(model, name, value, driven) for name, value in values.items()}
        if missing := [name for name in declared_inputs(model) if name not in driven and name not in chosen]:
            fix, vary = (option("--config", {missing[0]: value}) for value in ("VALUE", "any"))
            raise HwmodelError(
                f"an image gives {model.name} no {', '.join(missing)}; fix it with {fix}, or let it vary with {vary}"
            )
        return [chosen[name] for name in model.inputs if name in chosen]


def _setting(model: Model, name: str, value: object, driven: Collection[str]) -> Setting:
    if name not in declared_inputs(model):
        raise HwmodelError(unknown("input", name, declared_inputs(model)))
    port = model.inputs[name]
    if name in driven:
        raise HwmodelError(f"the image gives {name}; drop it")
    if port.variable:
        raise HwmodelError(f"{name} varies in length, so it is no configuration input")
    with located(name):
        parsed = _parsed(value, port) if isinstance(value, str) else value
        if not isinstance(parsed, range):
            return Setting(port, fixed=_fixed(parsed, port))
        if parsed.step != 1 or parsed.stop <= parsed.start:
            raise HwmodelError(f"a range must rise in steps of 1, and {value!r} does not; put its low end first")
        _require_legal(parsed.start, parsed.stop - 1, port)
        return Setting(port, span=(parsed.start, parsed.stop - 1))


def _parsed(text: str, port: Port) -> range | list[int]:
    if text == "any":
        return range(port.range[0], port.range[1] + 1)
    try:
        if ".." in text:
            low, high = map(int, text.split(".."))
            return range(low, high + 1)
        return [int(item) for item in text.split(",")]
    except ValueError:
        raise HwmodelError(
            f"expected a raw integer in decimal, a list such as 1,2,3, LOW..HIGH or any, not {text!r}"
        ) from None


def _fixed(value: object, port: Port) -> Array:
    raw = as_integers(value)
    if raw.shape not in ((), (1,), (port.size,), port.shape):
        raise HwmodelError(
            f"this input has the shape {port.spelt_shape}, and got {raw.size} values in the shape "
            f"{raw.shape}; give one for all its elements, or one for each"
        )
    _require_legal(int(raw.min()), int(raw.max()), port)
    return np.resize(raw, port.shape)


def _require_legal(low: int, high: int, port: Port) -> None:
    least, most = port.range
    if low < least or high > most:
        outside = low if low < least else high
        raise HwmodelError(f"this {port.format} input takes the raw integers {least} to {most}, not {outside}")
