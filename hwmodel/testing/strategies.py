"""The Hypothesis strategy for a model's inputs.

Every example draws the same sequence: a kind, a number, and then an integer for each element. A prepared vector pins
each of those integers to its own value. When Hypothesis shrinks the kind to 0, the same integers become free, so a
witness shrinks element by element, like any other example.
"""

import functools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from hypothesis import strategies as st

from hwmodel.analysis.randomness import Stream
from hwmodel.analysis.ranges.over_time import analyse_widths_over_time
from hwmodel.analysis.ranges.witnesses import InputSpace
from hwmodel.analysis.views import Feed
from hwmodel.api.arguments import ModelLike, input_ranges, require_number
from hwmodel.errors import HwmodelError
from hwmodel.fixed import Array
from hwmodel.model import NetlistModel, require_netlist
from hwmodel.model.sequential import SequentialModel
from hwmodel.stimulus.batches import Batch, combine
from hwmodel.stimulus.corners import corner_batches
from hwmodel.stimulus.sequences import settling_steps
from hwmodel.testing.hard_vectors import HardVectors
from hwmodel.testing.prepared import model_of, proved_bounds

_MOST_DRAWS = 256  # For one example. Hypothesis slows down, and then gives up, on thousands.
_LEVELS = 16
_NUMBERS = st.integers(0, (1 << 20) - 1)
_RANDOM_KINDS = 2


def inputs(
    model: ModelLike, *, count: int = 1, ranges: Mapping[str, Iterable[int]] | None = None, source: bool = True
) -> st.SearchStrategy[dict[str, Any]]:
    """Make a strategy for a model's legal inputs.

    It favours extremes and rounding ties, and mixes in the model's corner cases and the witnesses of its ranges and
    errors. Examples shrink towards zero. The call analyses the model, which takes a second or two.

    Args:
        model: A `Model`, a function marked `@hwmodel.datapath`, a built-in name, `file.py:name`, or a spec's path.
        count: The number of vectors in each example. With registers, an example is one sequence of at least so many.
        ranges: For some of the driving inputs, the least and the greatest raw integer to allow.
        source: If the model declares a source, give only what that can produce; `ranges` are then for its inputs.

    Returns:
        A strategy whose examples map each input port to raw integers of shape (count, *port shape), as `Model.run`,
        `assert_close` and `assert_equal` take them.
    """
    require_number("--count", count, 1)
    built, narrowed = model_of(model), input_ranges(ranges)
    if isinstance(built, SequentialModel):
        if narrowed:
            raise HwmodelError(f"{built.name} is a sequential coder, which makes its own inputs; drop ranges=")
        return _coder_inputs(built, count)
    proved_bounds(built)  # Now, so that the first example of `assert_close` does not miss its deadline.
    if built.has_registers:
        return _sequences(require_netlist(built, may_have_registers=True), narrowed, count)
    hard = _hard_vectors(require_netlist(built), tuple(narrowed.items()), source)
    return _netlist_inputs(hard, count)


@functools.lru_cache(maxsize=256)
def _hard_vectors(model: NetlistModel, ranges: tuple[tuple[str, tuple[int, int]], ...], source: bool) -> HardVectors:
    encoder = model.source_model() if source else None
    return HardVectors(model, dict(ranges), Feed(require_netlist(encoder)) if encoder else None)


@st.composite
def _netlist_inputs(draw: st.DrawFn, hard: HardVectors, count: int) -> dict[str, Array]:
    return hard.as_inputs(np.array([_vector(draw, hard, max(_MOST_DRAWS // count, 1)) for _ in range(count)]))


def _vector(draw: st.DrawFn, hard: HardVectors, most_draws: int) -> Array:
    kind, number = draw(st.integers(0, len(hard.pools) + _RANDOM_KINDS)), draw(_NUMBERS)
    is_free = kind == 0
    if len(hard.space.low) > most_draws:
        return _large_vector(draw, hard, is_free, number, most_draws)
    if is_free:
        ends = zip(hard.space.low.tolist(), hard.space.high.tolist(), strict=True)
        return np.array([draw(_between(low, high)) for low, high in ends], hard.space.low.dtype)
    if kind <= len(hard.pools):
        vector = hard.pools[kind - 1][number % len(hard.pools[kind - 1])]
    else:
        vector = hard.random(number)
    return np.array([draw(_between(value, value)) for value in vector.tolist()], hard.space.low.dtype)


def _large_vector(draw: st.DrawFn, hard: HardVectors, is_free: bool, number: int, most_draws: int) -> Array:
    """There are too many elements to draw each. So runs of a prepared vector are scaled, each by a drawn level."""
    number, pool = divmod(number, len(hard.pools) + _RANDOM_KINDS)
    vector = hard.pools[pool][number % len(hard.pools[pool])] if pool < len(hard.pools) else hard.random(number)
    levels = [draw(_between(0 if is_free else _LEVELS, _LEVELS)) for _ in range(most_draws)]
    each = np.array(levels, object)[np.arange(len(vector)) * most_draws // len(vector)]
    scaled = np.sign(vector) * (np.abs(vector) * each // _LEVELS)
    return hard.space.within(scaled.astype(hard.space.low.dtype))


@functools.lru_cache(maxsize=4096)
def _between(low: int, high: int) -> st.SearchStrategy[int]:
    return st.integers(low, high)


def _sequences(
    model: NetlistModel, ranges: Mapping[str, tuple[int, int]], fewest: int
) -> st.SearchStrategy[dict[str, Any]]:
    """Drawn vectors, which shrink; or the witnesses of the ranges, or long random sequences."""
    findings = analyse_widths_over_time(model, ranges)
    space = InputSpace(findings.view)
    steps = max(settling_steps(model), fewest)
    prepared = [witness.vector for width in findings.widths.values() for witness in width.witnesses]
    prepared = [
        np.resize(rows, (max(len(rows), fewest), rows.shape[1])) for rows in prepared if len(rows) <= 16 * steps
    ]
    choices = [_NUMBERS.map(lambda seed: space.random(Stream(seed, "testing"), steps))]
    if prepared:
        choices.append(st.sampled_from(prepared))
    if (most := _MOST_DRAWS // len(space.low)) >= fewest:
        vector = st.tuples(*map(_between, space.low.tolist(), space.high.tolist()))
        drawn = st.lists(vector, min_size=fewest, max_size=most)
        choices.insert(0, drawn.map(lambda rows: np.array(rows, space.low.dtype)))
    return st.one_of(choices).map(space.shaped)


def _coder_inputs(model: SequentialModel, count: int) -> st.SearchStrategy[dict[str, Any]]:
    """A coder's legal inputs depend on each other, so they are its own corner cases and random vectors."""
    corners = [batch.at(slice(i, i + 1)) for batch in corner_batches(model) for i in range(batch.vectors)]

    def random(seed: int) -> Batch:
        return Batch("", model.accept(model.loop.random(Stream(seed, "testing").integers, 1)))

    model.run(corners[0].inputs)  # Loads the compiled loops before any deadline runs.
    vector = st.sampled_from(corners) | _NUMBERS.map(random)
    return st.lists(vector, min_size=count, max_size=count).map(lambda batches: combine(batches)[0])
