"""Changing a datapath's casts and constants by name, from outside."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import NamedTuple

from hwmodel.errors import HwmodelError, located, unknown
from hwmodel.fixed import Array, Format, Rule
from hwmodel.fixed.overflow import is_overflow_mode, overflow_mode
from hwmodel.fixed.raw import compact, subscript
from hwmodel.fixed.rounding import rounding_mode
from hwmodel.netlist.record import Named

_KEY = re.compile(r"([^\[\]]+)((?:\[\d{1,9}(?:,\d{1,9})*\])*)")


class RuleParts(NamedTuple):
    """The parts of `format:rounding:overflow`. One that the user left out is None."""

    format: Format | None = None
    round: str | None = None
    overflow: str | None = None


@dataclass(frozen=True)
class Override:
    """One `name=value` or `name[index]=value`. `origin` says where the user wrote it."""

    name: str
    index: tuple[int, ...]
    value: str | int
    origin: str

    @classmethod
    def parse(cls, key: str, value: object, origin: str) -> "Override":
        """Check the spelling; what the value means depends on the signal that it meets."""
        match = _KEY.fullmatch("".join(str(key).split()))
        if not match:
            raise HwmodelError(f"{origin}: an override names a `signal` or a `constant[3]`, not {key!r}")
        name = match[1]
        index = tuple(map(int, re.findall(r"\d+", match[2])))
        text = str(value).strip()
        if re.fullmatch(r"[+-]?([0-9]+|0[xX][0-9a-fA-F]+)", text):
            return cls(name, index, int(text, 16 if "x" in text.lower() else 10), origin)
        if index or not isinstance(value, str | Format):
            cure = "a raw integer" if index else "a raw integer, or text such as s13/2:floor:wrap"
            raise HwmodelError(f"{origin}: the override of {key} must be {cure}, not {value!r}")
        return cls(name, index, text, origin)

    @property
    def key(self) -> str:
        """The left-hand side, spelt one way."""
        return self.name + subscript(self.index)

    @property
    def is_pattern(self) -> bool:
        """Whether the name has a wildcard."""
        return "*" in self.name or "?" in self.name

    def parts(self) -> RuleParts:
        """Return the format, rounding and overflow, of which any may be left out."""
        if isinstance(self.value, int):
            raise HwmodelError(f"{self.name} is a cast: give format:rounding:overflow, such as s13/2:floor:wrap")
        parts = [part.strip() for part in self.value.split(":") if part.strip()]
        formats = [Format.parse(part) for part in parts if re.search(r"\d", part)]
        modes = [part for part in parts if not re.search(r"\d", part)]
        overflows = [overflow_mode(part) for part in modes if is_overflow_mode(part)]
        if len(modes) == 2 and not overflows:
            overflow_mode(modes[1])  # Raises: the second of two modes is taken to be a misspelt overflow mode.
        roundings = [rounding_mode(part) for part in modes if not is_overflow_mode(part)]
        if not parts or max(len(formats), len(roundings), len(overflows)) > 1:
            raise HwmodelError(f"give format:rounding:overflow, each at most once, not {self.value!r}")
        return RuleParts(next(iter(formats), None), next(iter(roundings), None), next(iter(overflows), None))


def expanded(overrides: Iterable[Override], signals: Mapping[str, Named]) -> list[Override]:
    """Return the overrides, with one for each signal in place of a pattern.

    A pattern sets the casts that it matches. If it matches none, or gives a raw integer, it sets constants.
    """
    result = []
    for override in overrides:
        if not override.is_pattern:
            result.append(override)
            continue
        matches = [signal for name, signal in signals.items() if fnmatchcase(name, override.name)]
        casts = [signal.name for signal in matches if signal.kind == "cast"]
        constants = [signal.name for signal in matches if signal.kind == "constant"]
        names = constants or casts if isinstance(override.value, int) else casts or constants
        if not names:
            settable = [name for name, signal in signals.items() if signal.kind in ("cast", "constant")]
            with located(override.origin):
                raise HwmodelError(unknown("cast or constant", override.name, settable))
        result += [replace(override, name=name) for name in names]
    return result


def amended(own: Sequence[Override], changes: Sequence[Override]) -> list[Override]:
    """Return an instance's `own` overrides, with `changes` from outside laid over them.

    A part of a rule that a change leaves out stays. A constant that is rounded again loses its own elements.
    """
    result = {override.key: override for override in own}
    for change in changes:
        if isinstance(change.value, str):
            earlier = result.get(change.key)
            result = {key: override for key, override in result.items() if override.name != change.name}
            if earlier and isinstance(earlier.value, str):
                parts = (new or old for new, old in zip(change.parts(), earlier.parts(), strict=True))
                change = replace(change, value=":".join(str(part) for part in parts if part))
            result[change.key] = change
    result |= {change.key: change for change in changes if isinstance(change.value, int)}
    return list(result.values())


def _require_element(override: Override, shape: tuple[int, ...]) -> None:
    """Refuse an override whose index is not that of an element of a constant of this shape."""
    if len(override.index) == len(shape) and all(i < n for i, n in zip(override.index, shape, strict=True)):
        return
    first = subscript((0,) * len(shape))
    last = subscript(tuple(n - 1 for n in shape))
    raise HwmodelError(
        f"the elements of {override.name} run from {override.name}{first} to "
        f"{override.name}{last}; {override.key} is not one"
    )


class Overrides:
    """The overrides of one build. A later one replaces an earlier one of the same key."""

    def __init__(self, overrides: Iterable[Override] = ()) -> None:
        self._by_name: dict[str, dict[tuple[int, ...], Override]] = {}
        for override in overrides:
            self._by_name.setdefault(override.name, {})[override.index] = override

    def __iter__(self) -> Iterator[Override]:
        return (override for group in self._by_name.values() for override in group.values())

    def check(self, signals: Mapping[str, Named], datapath: str) -> None:
        """Refuse an override that fits none of the signals of `datapath`."""
        settable = [name for name, signal in signals.items() if signal.kind in ("cast", "constant")]
        for override in self:
            signal = signals.get(override.name)
            with located(override.origin):
                if signal is None:
                    raise HwmodelError(f"in {datapath}: {unknown('cast or constant', override.name, settable)}")
                if override.name not in settable:
                    raise HwmodelError(
                        f"only a cast or a constant can be overridden, and {override.name} ({signal.site}) is "
                        f"{'an input' if signal.kind == 'input' else 'just a name'}; "
                        f"choose from {', '.join(settable) or 'none'}"
                    )
                if signal.kind == "cast" or isinstance(override.value, str):
                    parts = override.parts()
                    if parts.overflow and signal.kind == "constant":
                        raise HwmodelError(f"{override.name} is a constant, which has no overflow mode")
                else:
                    _require_element(override, signal.shape)

    def inside(self, instance: str, signals: Mapping[str, Named]) -> tuple[Override, ...]:
        """Return the overrides of an instance's `signals`, under the names that they have inside it."""
        prefix = f"{instance}."
        own = (replace(each, name=each.name.removeprefix(prefix)) for each in self if each.name.startswith(prefix))
        return tuple(override for override in own if override.name in signals)

    def parts(self, name: str) -> RuleParts:
        """Return the format, rounding and overflow that the user gave the signal, if any."""
        override = self._by_name.get(name, {}).get(())
        return override.parts() if override and isinstance(override.value, str) else RuleParts()

    def rule(self, name: str, declared: Rule) -> Rule:
        """Return the rule of a cast: the user's parts, and the declared ones for the rest."""
        format, round, overflow = self.parts(name)
        return Rule(format or declared.format, round or declared.round, overflow or declared.overflow)

    def elements(self, name: str, raw: Array) -> Array:
        """Return a constant's raw integers, with the user's in place."""
        result = raw.astype(object)
        for override in self._by_name.get(name, {}).values():
            if isinstance(override.value, int):
                result[override.index] = override.value
        return compact(result)
