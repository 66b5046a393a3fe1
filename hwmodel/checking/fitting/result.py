"""The closest model that a search found, and how to say it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

from hwmodel.checking.fitting.changes import Candidate
from hwmodel.errors import counted
from hwmodel.model import NetlistModel
from hwmodel.model.parameters import spelt
from hwmodel.spelling import is_on_command_line, option

_MOST_ALTERNATIVES_SHOWN = 4


class Closeness(StrEnum):
    """How near the closest model is to the design."""

    EXACT = "exact"
    CLOSER = "closer"
    NOTHING_FITS = "nothing_fits"


class Alternative(NamedTuple):
    """Another change that gives the same values. `candidate` and `model` are the whole fit, with it in its place."""

    text: str
    candidate: Candidate
    model: NetlistModel


class FittedChange(NamedTuple):
    """One way in which the design differs from the model.

    Attributes:
        text: The change, in words.
        is_layout: Whether it is an order or a delay, which a spec cannot hold.
        alternatives: The changes that the data cannot tell from it.
    """

    text: str
    is_layout: bool
    alternatives: Sequence[Alternative] = ()


class Remainder(NamedTuple):
    """How far a model is from the design's values.

    Attributes:
        compared: The values that the design gave.
        differing: Those that differ from the model's, or are unknown.
        largest_error: The largest difference, in LSBs.
        absent: The model's values that lie beyond the ends of the dumps.
    """

    compared: int
    differing: int
    largest_error: int
    absent: int


class TellingPack(NamedTuple):
    """A pack that tells alternatives apart. It has no `folder` if no vector does. `untold` are those that it cannot."""

    folder: Path | None
    vectors: int
    untold: Sequence[str]


@dataclass(frozen=True, eq=False)
class Fit:
    """The closest model found.

    Attributes:
        model: The model with the changes, other than those of the layout.
        changes: Each change, with its `text` and its `alternatives`.
        remainder: How many values are still `differing`, and the `largest_error`.
        parameters, overrides: The settings in which `model` differs from the given model.
        candidate: The changes, as the search has them.
        is_thorough: Whether this was the long search.
        has_tried_all_alternatives: False if the search for them was cut short.
        scope: The vectors that were used, such as "vectors 0 to 99", or "" for all of them.
        spec: The file to which the model was written, or None.
        pack: The pack that tells the alternatives apart, if one was asked for.
    """

    model: NetlistModel
    changes: Sequence[FittedChange]
    remainder: Remainder
    parameters: dict[str, Any] = field(default_factory=dict)
    overrides: dict[str, str | int] = field(default_factory=dict)
    candidate: Candidate = field(default_factory=Candidate)
    is_thorough: bool = True
    has_tried_all_alternatives: bool = True
    scope: str = ""
    spec: Path | None = None
    pack: TellingPack | None = None

    @property
    def closeness(self) -> Closeness:
        """Whether the model gives every value, comes closer than the given one, or is the given one."""
        if not self.remainder.differing:
            return Closeness.EXACT
        return Closeness.CLOSER if self.changes else Closeness.NOTHING_FITS

    @property
    def alternatives(self) -> list[Alternative]:
        """The alternatives of all the changes."""
        return [alternative for change in self.changes for alternative in change.alternatives]

    def document(self) -> dict[str, Any]:
        """Return the fit as data for JSON."""
        changes = [
            {"text": text, "is_layout": is_layout, "alternatives": [each.text for each in alternatives]}
            for text, is_layout, alternatives in self.changes
        ]
        pack = None
        if self.pack:
            pack = self.pack._asdict() | {"folder": str(self.pack.folder) if self.pack.folder else None}
        return {
            "closeness": self.closeness,
            "changes": changes,
            "parameters": self.parameters,
            "overrides": self.overrides,
            **self.remainder._asdict(),
            "has_tried_all_alternatives": self.has_tried_all_alternatives,
            "scope": self.scope,
            "spec": str(self.spec) if self.spec else None,
            "pack": pack,
        }

    def headline(self) -> str:
        """Return the verdict, with no full stop."""
        compared, differing, largest_error, _ = self.remainder
        values = f"{compared:,} values of {self.scope}" if self.scope else f"{compared:,} values"
        changes = counted(len(self.changes), "change")
        if self.closeness == Closeness.EXACT:
            return f"All {values} match with {changes}" if self.changes else f"All {values} match the model as it is"
        wrong = f"{differing:,} of {values} wrong"
        if largest_error:
            wrong += f", by at most {counted(largest_error, 'LSB')}"
        if self.closeness == Closeness.CLOSER:
            return f"The closest model found leaves {wrong}. It has {changes}"
        return f"Nothing fits: no change that was tried comes clearly closer, which leaves {wrong}"

    def lines(self) -> Iterator[str]:
        """Yield the fit as lines of text."""
        yield self.headline() + (":" if self.changes else ".")
        for change in self.changes:
            yield f"  {change.text}"
            yield from (f"    or {each.text}" for each in change.alternatives[:_MOST_ALTERNATIVES_SHOWN])
            if (more := len(change.alternatives) - _MOST_ALTERNATIVES_SHOWN) > 0:
                yield f"    or {more} more, which the JSON lists"
        if settings := self._settings():
            yield f"  Settings: {settings}"
        if self.remainder.absent:
            yield f"The dumps end before {counted(self.remainder.absent, 'more value')}, which cannot be compared."
        yield from self._lines_on_alternatives()
        if self.spec:
            has_layout = any(change.is_layout for change in self.changes)
            yield f"Wrote {self.spec}." + (" A spec holds no order and no latency." if has_layout else "")
        elif not self.is_thorough and self.closeness != Closeness.EXACT:
            yield f"{option('--fit', 'SPEC.toml')} searches for longer, and writes the closest model."

    def _settings(self) -> str:
        parameters = self.parameters
        if is_on_command_line():
            parameters = {name: spelt(value) for name, value in parameters.items()}
        options = [option(flag, values) for flag, values in (("-p", parameters), ("--set", self.overrides)) if values]
        return (" " if is_on_command_line() else ", ").join(options)

    def _lines_on_alternatives(self) -> Iterator[str]:
        if not self.has_tried_all_alternatives:
            yield "Further changes may give the same values; not all were tried."
        if self.pack is None:
            if self.alternatives:
                cure = f"{option('--tell-apart', 'DIR')} writes a pack that tells them apart"
                yield f'A change and those after "or" give the same values here; {cure}.'
            return
        if self.pack.folder:
            yield f"Wrote {self.pack.folder}, whose {counted(self.pack.vectors, 'vector')} tell the changes apart."
        elif not self.alternatives:
            yield "There are no changes to tell apart, so no pack was written."
        for text in self.pack.untold:
            yield f"No vector was found that tells the fit from this, which may be the same arithmetic: {text}."
