"""What a design was given and what it gave, and how far a model's results are from that."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hwmodel.checking.dump import Dump
from hwmodel.checking.fitting.changes import Candidate, Kind
from hwmodel.fixed import Array, Format
from hwmodel.fixed.overflow import fit
from hwmodel.fixed.raw import carrier, first_outside, magnitude
from hwmodel.model import NetlistModel
from hwmodel.model.port import unpack_fields
from hwmodel.packs.pack import Pack

Results = Mapping[str, Array]
"""Raw integers by port, with a row for each vector and a column for each element."""

COST_OF_A_BIT = 16
_LARGEST_COUNTED = 1 << 60


def costs_of(errors: Array) -> Array:
    """Return the cost of each error: about the bits that it takes to write down.

    So a few gross errors, as from a wrap, do not hide many small ones. Costs are integers, whose sums are exact.
    """
    return np.asarray(np.rint(COST_OF_A_BIT * np.log2(np.abs(as_floats(errors)) + 1)), np.int64)


def as_floats(errors: Array) -> Array:
    """Return integers of any size as floats. Huge ones are clamped."""
    if errors.dtype == object:
        errors = np.clip(errors, -_LARGEST_COUNTED, _LARGEST_COUNTED)
    return errors.astype(np.float64)


def low_bits(values: Array, format: Format) -> Array:
    """Return the values as a dump of this format would show them."""
    if first_outside(values, format.min, format.max) is None:
        return values
    return fit(values.astype(carrier(magnitude(values) + (2 << format.width))), format, "wrap")


class Seen(NamedTuple):
    """One port's values from the design. Where `is_known` is False, it gave no legal number."""

    format: Format
    values: Array
    is_known: Array

    def at(self, places: Array) -> "Target":
        """Return the values at some places of the dump, which may lie beyond its ends."""
        is_present = (places >= 0) & (places < len(self.values))
        inside = np.where(is_present, places, 0)
        return Target(self.format, self.values[inside], is_present & self.is_known[inside], is_present)


class Target(NamedTuple):
    """The design's values, arranged as the model gives them. `is_present` is False beyond the dump's ends."""

    format: Format
    values: Array
    is_known: Array
    is_present: Array

    def errors(self, results: Array) -> Array:
        """Return the design's values less the model's, and 0 where the design's are not known."""
        results = low_bits(results, self.format)
        if self.format.width > 61:  # The difference may not fit 64 bits.
            results = results.astype(object)
        return np.asarray(np.where(self.is_known, self.values - results, 0))


@dataclass(frozen=True, eq=False)
class Evidence:
    """The vectors of a failed check. `seen` has each output and tap that was dumped, and no packed word."""

    model: NetlistModel
    inputs: Mapping[str, Array]
    seen: Mapping[str, Seen]
    count: int

    @classmethod
    def of(cls, model: NetlistModel, pack: Pack, dumps: Mapping[str, Dump]) -> "Evidence":
        """Return the evidence in the dumps for a pack's vectors."""
        seen = {}
        for name, dump in dumps.items():
            if model.is_input(name) or not len(dump.values):
                continue
            names = model.signals[name].fields or (name,)
            formats = [model.signals[part].format for part in names]
            values = np.where(dump.faulty, 0, dump.values)
            parts = unpack_fields(values, formats) if model.signals[name].fields else [values]
            for part, format, raw in zip(names, formats, parts, strict=True):
                if part not in model.inputs and part not in seen:
                    seen[part] = Seen(format, raw, ~dump.faulty)
        return cls(model, pack.inputs(), seen, pack.count)

    def targets(self, candidate: Candidate, rows: Array) -> dict[str, Target]:
        """Return what the model must give for some vectors, if the design has the candidate's layout."""
        delays = candidate.values(Kind.DELAY)
        orders = candidate.values(Kind.OUTPUT_ORDER)
        targets = {}
        for name, seen in self.seen.items():
            size = self.model.signals[name].size
            lanes = np.argsort(orders[name].places) if name in orders else np.arange(size)
            delay = delays.get("", 0) * size + delays.get(name, 0)
            targets[name] = seen.at(rows[:, None] * size + lanes + delay)
        return targets

    def inputs_at(self, candidate: Candidate, rows: Array) -> dict[str, Array]:
        """Return some of the vectors, as a design with the candidate's layout takes them."""
        return reordered({name: values[rows] for name, values in self.inputs.items()}, candidate, Kind.INPUT_ORDER)


def reordered(values: Mapping[str, Array], candidate: Candidate, kind: Kind) -> dict[str, Array]:
    """Return the ports' vectors in the candidate's orders of this kind."""
    result = dict(values)
    for name, order in candidate.values(kind).items():
        vectors = values[name]
        result[name] = vectors.reshape(len(vectors), -1)[:, list(order.places)].reshape(vectors.shape)
    return result


def costs_by_vector(targets: Mapping[str, Target], results: Results) -> Array:
    """Return the cost of all the errors in each vector."""
    return np.asarray(sum(costs_of(target.errors(results[name])).sum(axis=1) for name, target in targets.items()))
